"""Every site traced so far. The pool scores selections of them, remembers the best, and keeps the budget."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from gpuwise.placement.constraints import Constraints
from gpuwise.placement.convergence import Convergence
from gpuwise.placement.site_list import SiteList
from gpuwise.placement.stopping import Clock, Stop, StopReason
from gpuwise.placement.variables import Site, StationKind
from gpuwise.radio.station import Station
from gpuwise.service.scorers import RemoteTracer, Scorer

# The number of a site in the pool for each new station.
Selection = list[int]
# Orders selections by their score, violation and price. The highest is best.
Rank = Callable[[float, float, float], tuple[float, ...]]

# The first penalty parameter of Wright's equations 5 and 6, in score for each metre or dB.
_FIRST_PENALTY = 0.05


class Step(NamedTuple):
    """Sites that were the best so far, after this many evaluations and traces."""

    evaluations: int
    traces: int
    score: float
    violation: float
    sites: list[Site]


class Pool:
    """The sites of one search, with a scorer that holds what they deliver.

    `existing` stations join every selection. Call `start_over` with a scorer before anything else.
    """

    scorer: Scorer

    def __init__(
        self,
        *,
        constraints: Constraints,
        existing: Sequence[Station],
        places: SiteList,
        budget: int,
        convergence: Convergence,
        rank: Rank,
        clock: Clock,
    ) -> None:
        self.constraints = constraints
        self.existing = existing
        self.places = places
        self.budget = budget
        self.convergence = convergence
        self.clock = clock
        self._rank = rank
        self.progress: Callable[[float], None] | None = None
        # About how many evaluations the search will take, if the budget allows.
        self.likely_length = budget
        self.penalty = _FIRST_PENALTY
        # A score that can't be bettered.
        self.perfect = np.inf
        self.evaluations = 0
        self.traces = 0
        self.history: list[Step] = []

    def start_over(self, scorer: Scorer, remote: RemoteTracer | None) -> None:
        """Forget the sites and go on with another scorer, whose scores can't be compared with those so far."""
        scorer.clear()
        self.scorer = scorer
        self._remote = remote
        self.sites: list[Site] = []
        self._numbers: dict[tuple[StationKind, Station], int] = {}
        self._by_kind: dict[StationKind, np.ndarray] = {}
        self._is_of_kind: dict[StationKind, np.ndarray] = {}
        self._place = np.zeros(0, dtype=np.int64)
        # These two and the scorer have a row for each existing station, and then one for each site.
        self._violation = np.zeros(0)
        self._position = np.zeros((0, 3))
        self._any_violation = False
        self._evaluated: dict[tuple[int, ...], tuple[float, float]] = {}
        self._best: tuple[float, ...] = (-np.inf,)
        self._trace(self.existing, movable=False)

    @property
    def remaining(self) -> int:
        return self.budget - self.evaluations

    def of_kind(self, kind: StationKind) -> np.ndarray:
        return self._by_kind.get(kind, np.zeros(0, dtype=np.int64))

    def positions(self, sites: np.ndarray | Selection) -> np.ndarray:
        return self._position[len(self.existing) :][sites]

    def open_to(self, kind: StationKind, others: Selection) -> np.ndarray:
        """The sites of a kind that may join the others. There may be none if its sites come from a list."""
        sites = self.of_kind(kind)
        if kind.listed:
            return sites[~np.isin(self._place[sites], self._place[others])]
        is_unused = self._is_of_kind[kind].copy()
        is_unused[others] = False
        unused = is_unused.nonzero()[0]
        return unused if len(unused) else sites

    def add(self, groups: Sequence[Sequence[Site]]) -> list[Selection]:
        """Trace what is new, as one batch, and number the sites. A group with anything new is one evaluation."""
        self.clock.check()
        fresh: dict[tuple[StationKind, Station], Site] = {}
        spent = 0
        out_of_budget = False
        for group in groups:
            keyed = {(site.kind, site.station): site for site in group}
            new = {key: site for key, site in keyed.items() if key not in self._numbers and key not in fresh}
            if new and spent == self.remaining:
                out_of_budget = True
                break
            spent += bool(new)
            fresh |= new
        self._trace([site.station for site in fresh.values()], movable=True)
        self._register(list(fresh.values()))
        self.evaluations += spent
        if self.progress:
            self.progress(self._share_done())
        if out_of_budget:
            raise Stop(StopReason.BUDGET)
        return [[self._numbers[site.kind, site.station] for site in group] for group in groups]

    def _share_done(self) -> float:
        """The progress to report.

        A search has no set length, so this slows as it nears 1: it is 86% at the likely length.
        """
        return max(self.evaluations / self.budget, 1 - math.exp(-2 * self.evaluations / self.likely_length))

    def evaluate(self, selection: Selection) -> tuple[float, float]:
        """A selection's score and total violation."""
        key = tuple(selection)
        if key not in self._evaluated:
            rows = self._rows(np.array([selection], dtype=np.int32))
            self._evaluated[key] = float(self.scorer.score(rows)[0]), float(self._violations(rows)[0])
        return self._evaluated[key]

    def value(self, selection: Selection) -> float:
        """The score less the penalty."""
        self.clock.check()
        score, violation = self.evaluate(selection)
        return score - self.penalty * violation

    def values(self, selections: np.ndarray | Sequence[Selection]) -> np.ndarray:
        """The values of some selections of one size."""
        rows = self._rows(np.asarray(selections, dtype=np.int32))
        values = np.empty(len(rows))
        for piece in self.clock.pieces("scoring", len(rows)):
            values[piece] = self.scorer.score(rows[piece])
            if self._any_violation or self.constraints.separation:
                values[piece] -= self.penalty * self._violations(rows[piece])
        return values

    def price(self, selection: Selection) -> float:
        return sum(self.sites[site].kind.price for site in selection)

    def offer(self, selection: Selection) -> tuple[float, float]:
        """Keep a selection if it is the best so far. Returns its score and violation."""
        score, violation = self.evaluate(selection)
        rank = self._rank(score, violation, self.price(selection))
        if rank > self._best:
            self._best = rank
            self.keep(selection)
        if violation == 0 and score >= self.perfect:
            raise Stop(StopReason.PERFECT)
        return score, violation

    def keep(self, selection: Selection) -> None:
        """Make a selection the search's result, whatever its rank."""
        score, violation = self.evaluate(selection)
        sites = [self.sites[site] for site in selection]
        self.history.append(Step(self.evaluations, self.traces, score, violation, sites))

    def _rows(self, selections: np.ndarray) -> np.ndarray:
        """The scorer's rows for each selection, those of the existing stations first."""
        fixed = len(self.existing)
        if not fixed:
            return selections
        return np.column_stack([np.tile(np.arange(fixed), (len(selections), 1)), selections + fixed])

    def _violations(self, rows: np.ndarray) -> np.ndarray:
        violations = self._violation[rows].sum(axis=1)
        return violations + self._crowding(rows) if self.constraints.separation else violations

    def _crowding(self, rows: np.ndarray) -> np.ndarray:
        """The metres by which each row's pairs are too close. Stations that all rows share are measured once."""
        shared = (rows == rows[0]).all(axis=0)
        still = self._position[rows[0, shared]]
        total = np.full(len(rows), self.constraints.of_pairs(still, rows[0, shared] >= len(self.existing)))
        moving = self._position[rows[:, ~shared]]
        for column in range(moving.shape[1]):
            total += self.constraints.shortfalls(moving[:, column], still).sum(axis=1)
            apart = np.linalg.norm(moving[:, :column] - moving[:, column, None], axis=2)
            total += np.maximum(self.constraints.separation - apart, 0).sum(axis=1)
        return total

    def _register(self, sites: Sequence[Site]) -> None:
        by_kind: dict[StationKind, list[int]] = {}
        for number, site in enumerate(sites, len(self.sites)):
            self._numbers[site.kind, site.station] = number
            by_kind.setdefault(site.kind, []).append(number)
        for kind, numbers in by_kind.items():
            self._by_kind[kind] = np.concatenate([self.of_kind(kind), numbers])
        self._place = np.concatenate([self._place, np.array([self.places.place_of(site) for site in sites], dtype=int)])
        self.sites += sites
        for kind, own in self._by_kind.items():
            self._is_of_kind[kind] = np.bincount(own, minlength=len(self.sites)) > 0

    def _trace(self, stations: Sequence[Station], *, movable: bool) -> None:
        for piece in self.clock.pieces("tracing", len(stations)):
            batch = stations[piece]
            if self._remote:
                self.scorer.extend(self._remote(batch))
            else:
                self.scorer.add(batch)
            self.traces += len(batch)
            violation = self.constraints.of_each(batch, np.full(len(batch), movable))
            self._violation = np.concatenate([self._violation, violation])
            self._any_violation |= bool(violation.any())
            self._position = np.concatenate([self._position, [station.position for station in batch]])
