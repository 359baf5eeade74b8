"""Nelder-Mead on one station at a time against the rest, with many simplexes sharing each batch."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gpuwise.placement.convergence import StallCounter
from gpuwise.placement.search.local_search import additions, iterated_local_search, swap, without
from gpuwise.placement.search.pool import Pool, Selection
from gpuwise.placement.simplex import EDGE_TOLERANCE, VALUE_TOLERANCE, run_together, simplex_search
from gpuwise.placement.stopping import Stop, StopReason
from gpuwise.placement.variables import first_simplex, first_steps, mean_spacing, move_sites

# What leaving the building or a bound costs for each metre. Such a point is traced at the nearest possible one.
OUT_OF_BOUNDS = 0.01
_PENALTY_GROWTH = 10.0
_HIGHEST_PENALTY = 1e9
# First simplexes of successive rounds, as shares of the distance between stations.
COARSE = (0.12, 0.05, 0.2, 0.03)
FINE = (0.015, 0.03)
# Coverage is rugged, so many short descents gain more than a few long ones.
_STEPS_A_VARIABLE = 3
# Simplexes start from up to this many stations of the other local optima too.
_FROM_OTHER_PEAKS = 6
# Up to this many stations, choosing among traced sites is cheap beside tracing.
FEW_STATIONS = 16
# Kicks find little that is new until the pool has grown by this many sites.
_NEW_SITES_A_SHAKE = 100
# Kicks after a round, after the last round, and at most after the penalty is raised.
_KICKS_A_ROUND = 8
_LAST_KICKS = 10
_KICKS_IF_INFEASIBLE = 3
# So many stations get a rival in each round, or a lone station gets so many.
_RIVALLED = 2
_RIVALS_OF_ONE = 4
# A good site is taken as a rival with this chance, so that rounds differ.
_RIVAL_CHANCE = 0.6


class _Start(NamedTuple):
    """Where a simplex starts. It moves the station in `slot`, and the rest of the selection stays."""

    selection: Selection
    slot: int

    @property
    def site(self) -> int:
        return self.selection[self.slot]


def raise_penalty(pool: Pool) -> bool:
    """Raise the penalty on broken constraints. False if it is at its highest already."""
    if pool.penalty >= _HIGHEST_PENALTY:
        return False
    pool.penalty *= _PENALTY_GROWTH
    return True


def find_local_optima(pool: Pool, selection: Selection, kicks: int, rng: np.random.Generator) -> list[Selection]:
    """Local optima among the traced sites, best first. The penalty rises while the best breaks a constraint."""
    while True:
        peaks = iterated_local_search(pool, selection, kicks, rng)
        selection = peaks[0]
        if pool.offer(selection)[1] == 0 or not raise_penalty(pool):
            return peaks
        kicks = min(kicks, _KICKS_IF_INFEASIBLE)


def first_kicks(selection: Selection) -> int:
    """How many kicks a selection gets before it is refined. Each costs more with more stations."""
    return 30 if len(selection) <= FEW_STATIONS else 10


def offer_feasible(pool: Pool, selection: Selection, rng: np.random.Generator) -> None:
    """Offer a selection and, if it breaks a constraint, a neighbour that breaks least: the search may be stopped."""
    if pool.offer(selection)[1] == 0:
        return
    penalty = pool.penalty
    pool.penalty = _HIGHEST_PENALTY
    pool.offer(swap(pool, selection, rng, offer_if_stopped=True)[0])
    pool.penalty = penalty


def refine_each_station(
    pool: Pool,
    peaks: list[Selection],
    evaluations: int,
    rng: np.random.Generator,
    *,
    enough: float = np.inf,
    sizes: Sequence[float] = COARSE,
) -> Selection:
    """Improve on the first of some local optima by rounds of simplexes, while they gain and `evaluations` last.

    Every point that they try joins the pool, from which the selection is then chosen again.
    """
    began_at = pool.evaluations
    until = began_at + evaluations
    kicked_at = pool.evaluations
    idle = 0
    stall = StallCounter(
        improvement=pool.convergence.improvement, wait=pool.convergence.wait([pool.sites[site] for site in peaks[0]])
    )
    for share in itertools.cycle(sizes):
        selection = peaks[0]
        score, violation = pool.offer(selection)
        wait = stall.left(pool.evaluations, pool.value(selection))
        left = min(wait, until - pool.evaluations)
        if left <= 0 or idle >= 2 * len(sizes) or (violation == 0 and score >= enough):
            break
        size = share * mean_spacing([pool.sites[site] for site in selection])
        starts = [_Start(selection, slot) for slot in range(len(selection))]
        if sizes == COARSE:
            starts += itertools.islice(_other_stations(peaks), _FROM_OTHER_PEAKS)
            starts += _rivals(pool, selection, size, rng)
        starts = [start for start in starts if _variables(pool, start)]
        if not starts or (wait < len(starts) and pool.evaluations > began_at):
            break
        before = pool.value(selection)
        try:
            starts, steps = _fit_round(pool, starts, left)
            _round(pool, starts, size, steps, rng)
        except Stop as stop:
            if stop.reason == StopReason.BUDGET:
                find_local_optima(pool, selection, _LAST_KICKS, rng)
            raise
        if sizes == COARSE and pool.evaluations - kicked_at >= _NEW_SITES_A_SHAKE:
            peaks = find_local_optima(pool, selection, _KICKS_A_ROUND, rng)
            kicked_at = pool.evaluations
        else:
            peaks = [*find_local_optima(pool, selection, 0, rng), *peaks[1:]]
        idle = 0 if pool.value(peaks[0]) > before else idle + 1
    return peaks[0]


def _variables(pool: Pool, start: _Start) -> int:
    site = pool.sites[start.site]
    return len(site.kind.free(site.region))


def _fit_round(pool: Pool, starts: list[_Start], evaluations: int) -> tuple[list[_Start], int]:
    """The starts of a round and its number of steps, to suit the device and the evaluations that are left.

    A step traces one site for each simplex. Where that would leave a device partly idle, the round is instead one
    batch of first simplexes, several about each start.
    """
    variables = max(_variables(pool, start) for start in starts)
    if len(starts) >= pool.scorer.full_batch:
        return starts, min(max(evaluations // len(starts) - 1, 1), _STEPS_A_VARIABLE * variables)
    count = max(math.ceil(min(pool.scorer.full_batch, evaluations) / variables), len(starts))
    return list(itertools.islice(itertools.cycle(starts), count)), 1


def _other_stations(peaks: list[Selection]) -> Iterator[_Start]:
    """The stations of the lesser optima that no better one has. A small move may make such an optimum the best."""
    seen = set(peaks[0])
    for peak in peaks[1:]:
        for slot, site in enumerate(peak):
            if site not in seen:
                seen.add(site)
                yield _Start(peak, slot)


def _rivals(pool: Pool, selection: Selection, apart: float, rng: np.random.Generator) -> Iterator[_Start]:
    """Good sites elsewhere for a few of the stations. They are the restarts that may find another optimum."""
    for slot in rng.permutation(len(selection))[:_RIVALLED].tolist():
        rival = selection[slot]
        sites, values = additions(pool, without(selection, slot), pool.sites[rival].kind, rng)
        sites = sites[np.argsort(-values, kind="stable")]
        sites = sites[rng.random(len(sites)) < _RIVAL_CHANCE]
        for _ in range(_RIVALS_OF_ONE if len(selection) == 1 else 1):
            sites = sites[np.linalg.norm(pool.positions(sites) - pool.positions([rival]), axis=1) > apart]
            if len(sites):
                rival = int(sites[0])
                yield _Start([*selection[:slot], rival, *selection[slot + 1 :]], slot)


def _round(pool: Pool, starts: list[_Start], size: float, steps: int, rng: np.random.Generator) -> None:
    """Advance a simplex from each start, with one batch of traces a step."""
    sites = [pool.sites[start.site] for start in starts]
    selections = np.array([start.selection for start in starts])
    slots = np.array([start.slot for start in starts])

    def evaluate(owners: list[int], points: list[np.ndarray]) -> np.ndarray:
        placed, beyond = move_sites([sites[owner] for owner in owners], points)
        trials = selections[owners]
        trials[np.arange(len(trials)), slots[owners]] = np.ravel(pool.add([[site] for site in placed]))
        return np.asarray(OUT_OF_BOUNDS * beyond - pool.values(trials))

    reaches = first_steps(sites, size, rng)
    simplexes = [first_simplex([site], reach[None]) for site, reach in zip(sites, reaches, strict=True)]
    tolerance = VALUE_TOLERANCE / selections.shape[1]
    searches = [simplex_search(simplex, EDGE_TOLERANCE, tolerance) for simplex in simplexes]
    run_together(searches, evaluate, steps)
