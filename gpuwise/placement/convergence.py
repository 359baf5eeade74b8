"""How long a search goes on: until its score stops improving."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from gpuwise.placement.variables import Site, mean_spacing

# One trace speaks for about this many square metres about its site, in the metres of the station's kind.
_AREA_A_TRACE = 2.0
# The shortest sweep lets this many stations each have one short descent. More stations need longer.
_STATIONS_IN_THE_SHORTEST = 10
# A round of descents takes about a sweep. One in vain proves little, since the next has simplexes of another size.
_SWEEPS_TO_WAIT = 1.5
# The candidate sites are this many sweeps' worth. More than the second number add little but time spent choosing.
_SWEEPS_OF_CANDIDATES = 2
_MOST_CANDIDATES = 1500
# A sweep stretches to this share of a budget that the user gave, but to at most this many times its usual length.
_SHARE_OF_A_BUDGET = 0.25
_MOST_STRETCH = 4.0


@dataclass(frozen=True, kw_only=True)
class Convergence:
    """When a search has converged: once its score has not risen by `improvement` for a sweep and a half.

    `shortest` and `longest` limit the evaluations of a sweep.
    """

    improvement: float
    shortest: int
    longest: int

    def sweep(self, sites: Sequence[Site]) -> int:
        """The evaluations that try one station all over its share of the floor, which may hide more if it is large."""
        share = (mean_spacing(sites) / min(site.kind.metre for site in sites)) ** 2
        for_many = self.shortest * len(sites) // _STATIONS_IN_THE_SHORTEST
        return max(min(round(share / _AREA_A_TRACE), self.longest), self.shortest, for_many)

    def wait(self, sites: Sequence[Site]) -> int:
        """The evaluations for which a search waits for an improvement."""
        return round(_SWEEPS_TO_WAIT * self.sweep(sites))

    def candidates(self, sites: Sequence[Site]) -> int:
        """How many candidate sites a search begins with."""
        return min(_SWEEPS_OF_CANDIDATES * self.sweep(sites), _MOST_CANDIDATES)

    def times(self, factor: float) -> "Convergence":
        return replace(self, shortest=round(factor * self.shortest), longest=round(factor * self.longest))

    def within(self, budget: int, sites: Sequence[Site]) -> "Convergence":
        """The rule with its sweep stretched to suit a budget, since whoever gives a large one wants a longer search."""
        factor = min(_SHARE_OF_A_BUDGET * budget / self.sweep(sites), _MOST_STRETCH)
        if factor <= 1:
            return self
        return replace(self.times(factor), shortest=round(factor * min(self.sweep(sites), self.longest)))


class StallCounter:
    """Counts the evaluations since a value last rose by `improvement`, be it in one step or in several."""

    def __init__(self, *, improvement: float, wait: int) -> None:
        self._improvement = improvement
        self._wait = wait
        self._value = -float("inf")
        self._since = 0

    def left(self, evaluations: int, value: float) -> int:
        """How many more evaluations it will wait, given the count so far and the best value."""
        if value >= self._value + self._improvement:
            self._value = value
            self._since = evaluations
        return self._since + self._wait - evaluations
