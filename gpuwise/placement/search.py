"""One search from start to end: its method, its budget, and what it leaves when it is stopped."""

import itertools
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from gpuwise.placement.candidates import candidates, random_start
from gpuwise.placement.combine import additions, greedy, swap
from gpuwise.placement.constraints import Constraints
from gpuwise.placement.fewest import curve, fewest
from gpuwise.placement.pool import Plan, Pool, Step, Stop
from gpuwise.placement.refine import FINE, all_together, one_at_a_time, settle
from gpuwise.placement.scorers import Farm, Scorer
from gpuwise.placement.variables import Kind, Site
from gpuwise.radio.station import Station

# The share of the budget that goes on candidate sites, and how many are traced between looks at the clock.
_CANDIDATE_SHARE, _MOST_CANDIDATES = 0.3, 1500
_BATCHES = 8
# The share that is kept for the exact scorer.
_EXACT_SHARE = 0.12


@dataclass(frozen=True)
class Problem:
    """Place stations like those of `start`; or with a `target`, as few of the `types` as reach it.

    A `rough` scorer, if there is one, does most of the search, and `scorer` has the last word.
    """

    scorer: Scorer
    constraints: Constraints
    start: Sequence[Site]
    existing: Sequence[Station] = ()
    target: float | None = None
    types: Sequence[Kind] = ()
    max_stations: int = 100
    rough: Scorer | None = None
    perfect: float = np.inf


@dataclass(frozen=True)
class Effort:
    max_evaluations: int
    method: str = "global"
    seed: int = 0
    starts: int = 1
    restarts: int = 1
    time_limit: float | None = None
    progress: Callable[[float], None] | None = None
    # For the scorer and for the rough one.
    farms: tuple[Farm | None, Farm | None] = (None, None)


@dataclass(frozen=True)
class Outcome:
    """`history` ends with the best plan. `curve` holds (count, score) for smaller plans."""

    history: list[Step]
    evaluations: int
    traces: int
    stop_reason: str
    curve: list[tuple[int, float]] = field(default_factory=list)


def search(problem: Problem, effort: Effort) -> Outcome:
    def rank(score: float, violation: float, price: float) -> tuple[float, ...]:
        enough = problem.target is not None and score >= problem.target
        return -violation, enough, -price * enough, score, -price

    rng = np.random.default_rng(effort.seed)
    deadline = time.monotonic() + (effort.time_limit or np.inf)
    pool = Pool(
        problem.rough or problem.scorer,
        problem.constraints,
        problem.existing,
        effort.max_evaluations,
        rank,
        deadline,
        farm=effort.farms[bool(problem.rough)],
    )
    start = pool.add([problem.start])[0]
    pool.offer(start)
    pool.perfect, pool.progress = problem.perfect, effort.progress
    reason, points = "converged", []
    try:
        try:
            if effort.method == "nelder-mead":
                others = [random_start(problem.start, problem.constraints, rng) for _ in range(effort.starts - 1)]
                all_together(pool, [_permitted(problem, rng), *others], effort.restarts, rng)
            else:
                _global(pool, problem, start, effort.farms[0], rng)
            reason = "converged" if pool.remaining else "budget"
        except Stop as stop:
            reason = str(stop)
        if effort.method == "global" and reason != "time limit":
            pool.deadline = np.inf
            points = curve(pool, pool.add([pool.history[-1].sites])[0], rng)
    except KeyboardInterrupt:
        reason = "interrupted"
    return Outcome(pool.history, pool.evaluations, pool.traces, reason, points)


def _permitted(problem: Problem, rng: np.random.Generator) -> list[Site]:
    """The start, with any station that breaks a zone moved to a site near by that doesn't.

    The way out of a zone that the penalty shows may lead through an outer wall, where a simplex would stay stuck.
    """
    start = list(problem.start)
    for i in np.flatnonzero(problem.constraints.of_zones(np.array([site.station.position for site in start]))).tolist():
        sites = candidates(start[i].kind, 200, problem.constraints, rng)
        start[i] = min(sites, key=lambda site: math.dist(site.station.position, problem.start[i].station.position))
    return start


def _global(pool: Pool, problem: Problem, plan: Plan, farm: Farm | None, rng: np.random.Generator) -> None:
    slots = [site.kind for site in problem.start]
    kinds = list(dict.fromkeys(problem.types or slots))
    # With nothing to tune, as on a list of permitted sites, all the budget can go on the candidates.
    tunable = any(len(kind.free(region)) for kind in kinds for region in kind.regions)
    count = min(round(_CANDIDATE_SHARE * pool.remaining), _MOST_CANDIDATES) if tunable else pool.remaining
    shares = [1.0 if any(region.area.area for region in kind.regions) else 0.2 for kind in kinds]
    each = [
        candidates(kind, max(round(count * share / sum(shares)), 1), problem.constraints, rng)
        for kind, share in zip(kinds, shares, strict=True)
    ]
    # Every kind gets its first site first, in case the budget is tiny.
    sites = [
        site
        for _, site in sorted(
            ((i / len(some), site) for some in each for i, site in enumerate(some)), key=lambda pair: pair[0]
        )
    ]
    sites = list({(site.kind, site.station): site for site in sites}.values())[: pool.remaining]
    # Batches start small, so that a search that is stopped early has a plan, and grow, so that a GPU stays full.
    ends = np.unique(np.ceil(len(sites) * (np.arange(_BATCHES + 1) / _BATCHES) ** 2).astype(int))
    for first, last in itertools.pairwise(ends):
        pool.add([[site] for site in sites[first:last]])
        plan = swap(pool, plan, rng)[0]
        pool.offer(plan)
    if problem.target is not None:
        fewest(pool, [kind for kind in kinds if len(pool.of_kind(kind))], problem.target, problem.max_stations, rng)
        return
    plan = max([plan, swap(pool, greedy(pool, [], slots, rng), rng)[0]], key=lambda each: pool.values([each])[0])
    plan = settle(pool, plan, 30 if len(plan) <= 16 else 10, rng)
    if problem.rough:
        kept_back = round(_EXACT_SHARE * pool.budget)
        plan = one_at_a_time(pool, plan, pool.remaining - kept_back, rng)
        best, others = [pool.sites[site] for site in plan], _runners_up(pool, plan, kept_back // 3, rng)
        if pool.remaining <= len(others):
            return
        pool.start_over(problem.scorer, farm)
        plan = pool.add([best])[0]
        pool.offer(plan)
        pool.add([[site] for site in others])
        one_at_a_time(pool, settle(pool, plan, 0, rng), min(pool.remaining, kept_back), rng, sizes=FINE)
    else:
        one_at_a_time(pool, plan, pool.remaining, rng)


def _runners_up(pool: Pool, plan: Plan, count: int, rng: np.random.Generator) -> list[Site]:
    """The sites that come nearest to replacing each station."""
    found = []
    for slot, site in enumerate(plan):
        sites, values = additions(pool, plan[:slot] + plan[slot + 1 :], pool.sites[site].kind, rng)
        found += [pool.sites[other] for other in sites[np.argsort(-values, kind="stable")[: count // len(plan)]]]
    return found
