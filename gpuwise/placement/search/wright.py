"""The method of Wright (1998): one simplex over the variables of all the stations."""

from collections.abc import Sequence

import numpy as np

from gpuwise.placement.convergence import StallCounter
from gpuwise.placement.search.candidates import random_start
from gpuwise.placement.search.pool import Pool, Selection
from gpuwise.placement.search.refine import OUT_OF_BOUNDS, raise_penalty
from gpuwise.placement.simplex import EDGE_TOLERANCE, VALUE_TOLERANCE, run_together, simplex_search
from gpuwise.placement.variables import Site, first_simplex, first_steps, mean_spacing, move_sites

# The first simplex, as a share of the distance between stations.
_LARGE = 0.4
_BLIND_STARTS = 10
# A simplex needs about this many evaluations for each of its vertices before it can be expected to improve.
_WAIT_A_VERTEX = 3
# The tolerances, or the wait for an improvement, end a simplex long before this.
_MOST_STEPS = 10_000


def search_joint_simplex(pool: Pool, starts: list[list[Site]], restarts: int, rng: np.random.Generator) -> None:
    """Run a large simplex from each start, and then large restarts from each end."""
    if not any(len(site.kind.free(site.region)) for site in starts[0]):
        return
    turn = blind = 0
    while True:
        ends = _descend(pool, starts, rng if turn else None)
        starts = [[pool.sites[site] for site in end] for end in ends]
        stricter = all(pool.evaluate(end)[1] > 0 for end in ends) and raise_penalty(pool)
        turn += 1
        if pool.history[-1].score == 0 and blind < _BLIND_STARTS:
            # Where nothing is covered, a simplex has no slope to follow.
            starts = [pool.places.separated(random_start(start, pool.constraints, rng)) for start in starts]
            turn = 0
            blind += 1
        elif turn > restarts and not stricter:
            return


def _descend(pool: Pool, starts: list[list[Site]], rng: np.random.Generator | None) -> list[Selection]:
    """The best selection that the simplex from each start finds."""
    ends: dict[int, tuple[float, Selection]] = {}

    def costs_of(owners: list[int], points: list[np.ndarray]) -> np.ndarray:
        groups, beyond = _sites_at([starts[owner] for owner in owners], points)
        selections = pool.add(groups)
        values = pool.values(selections)
        for owner, selection, value in zip(owners, selections, values.tolist(), strict=True):
            if owner not in ends or value > ends[owner][0]:
                ends[owner] = value, selection
            pool.clock.check()
            pool.offer(selection)
        return np.asarray(OUT_OF_BOUNDS * beyond - values)

    def evaluate(owners: list[int], points: list[np.ndarray]) -> np.ndarray:
        pieces = pool.clock.pieces("simplex", len(points))
        return np.concatenate([costs_of(owners[piece], points[piece]) for piece in pieces])

    simplexes = [first_simplex(start, first_steps(start, _LARGE * mean_spacing(start), rng)) for start in starts]
    wait = max(pool.convergence.wait(starts[0]), _WAIT_A_VERTEX * len(simplexes[0]))
    stall = StallCounter(improvement=pool.convergence.improvement, wait=wait * len(starts))

    def has_stalled() -> bool:
        return bool(ends) and stall.left(pool.evaluations, max(value for value, _ in ends.values())) <= 0

    searches = [simplex_search(each, EDGE_TOLERANCE, VALUE_TOLERANCE) for each in simplexes]
    run_together(searches, evaluate, _MOST_STEPS, has_stalled)
    return [selection for _, selection in ends.values()]


def _sites_at(starts: Sequence[list[Site]], points: Sequence[np.ndarray]) -> tuple[list[list[Site]], np.ndarray]:
    """Each start moved to its point, and how far out of bounds the point is."""
    pieces = []
    for start, point in zip(starts, points, strict=True):
        counts = [len(site.kind.free(site.region)) for site in start]
        pieces += np.split(point, np.cumsum(counts)[:-1])
    sites, beyond = move_sites([site for start in starts for site in start], pieces)
    size = len(starts[0])
    return [sites[first : first + size] for first in range(0, len(sites), size)], beyond.reshape(-1, size).sum(axis=1)
