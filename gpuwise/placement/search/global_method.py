"""The default method: trace candidate sites, choose among them, refine, and finish at the plan's own accuracy."""

import numpy as np

from gpuwise.placement.problem import NO_BUDGET, Problem, SearchOptions
from gpuwise.placement.search.candidates import mixed_candidates
from gpuwise.placement.search.fewest import find_fewest
from gpuwise.placement.search.local_search import additions, greedy, swap, without
from gpuwise.placement.search.pool import Pool, Selection
from gpuwise.placement.search.refine import FINE, find_local_optima, first_kicks, offer_feasible, refine_each_station
from gpuwise.placement.stopping import Stop, StopReason
from gpuwise.placement.variables import Site
from gpuwise.service.scorers import RemoteTracer, Scorer

# Candidate sites take at most this share of the budget.
_CANDIDATE_SHARE = 0.3
# With nothing to refine, the candidates are the whole search, and may be this many times as many.
_MORE_IF_LISTED = 8
# The choice among the candidates is made after this many, and again whenever they have grown by this factor.
_FIRST_BATCH = 20
_BATCH_GROWTH = 4
# This many fill a GPU twice over, and progress is reported between batches.
_LARGEST_BATCH = 128
# The share of all evaluations that the exact scorer gets.
_EXACT_SHARE = 0.12
# This share of those goes on runners-up. After a short search each station still has this many sites, with its own.
_RUNNERS_UP_SHARE = 1 / 3
_FEWEST_RUNNERS_UP = 3


def search_globally(
    pool: Pool, problem: Problem, options: SearchOptions, start: Selection, rng: np.random.Generator
) -> bool:
    """Run the default method, which leaves its best sites in the pool's history. True if it converged within budget."""
    try:
        return _search(pool, problem, options, start, rng)
    except Stop as stop:
        if stop.reason != StopReason.PERFECT or pool.scorer is problem.scorer:
            raise
    # The plan is perfect to the rough scorer, but the exact one may not agree.
    best = pool.history[-1].sites
    evaluations = min(pool.remaining, pool.convergence.sweep(best))
    _finish_exactly(pool, pool.add([best])[0], problem.scorer, options.remotes[0], evaluations, rng)
    return pool.remaining > 0


def _search(pool: Pool, problem: Problem, options: SearchOptions, start: Selection, rng: np.random.Generator) -> bool:
    sites = _candidates_for(pool, problem, rng, expects_advice=options.advice is not None)
    selection = _try_candidates(pool, start, sites, rng)
    if problem.target is None:
        return _place(pool, problem, options, selection, rng)
    _reach(pool, problem, problem.target, rng)
    if _took_advice(pool, options, pool.remaining // 2):
        _reach(pool, problem, problem.target, rng)
    return pool.remaining > 0


def _place(
    pool: Pool, problem: Problem, options: SearchOptions, selection: Selection, rng: np.random.Generator
) -> bool:
    """Improve a selection of a fixed size. Returns what `search_globally` does."""
    if afresh := greedy(pool, [], [site.kind for site in problem.start], rng):
        selection = max(selection, swap(pool, afresh, rng, offer_if_stopped=True)[0], key=pool.value)
    kept_back = round(_EXACT_SHARE * pool.budget) if problem.rough else 0
    if options.advice:
        selection = _refined(pool, selection, (pool.remaining - kept_back) // 2, rng)
        _took_advice(pool, options, (pool.remaining - kept_back) // 2)
    selection = _refined(pool, selection, pool.remaining - kept_back, rng)
    has_converged = pool.remaining > kept_back
    if problem.rough:
        evaluations = min(kept_back, round(pool.evaluations * _EXACT_SHARE / (1 - _EXACT_SHARE)))
        _finish_exactly(pool, selection, problem.scorer, options.remotes[0], evaluations, rng)
    return has_converged


def _candidates_for(pool: Pool, problem: Problem, rng: np.random.Generator, *, expects_advice: bool) -> list[Site]:
    kinds = problem.kinds
    count = pool.convergence.candidates(problem.start)
    if problem.is_tunable:
        count = min(count, round(_CANDIDATE_SHARE * pool.remaining))
        most = pool.remaining
    else:
        most = _MORE_IF_LISTED * count if pool.budget == NO_BUDGET else pool.remaining
        listed = sum(len(kind.regions) for kind in kinds)
        if expects_advice and listed > most:  # The advice knows the whole list, so it must get its turn.
            most //= 2
        count = min(most, listed)
    sites = mixed_candidates(kinds, count, problem.constraints, rng)
    return [site for site in sites if pool.places.is_open(site)][:most]


def _reach(pool: Pool, problem: Problem, target: float, rng: np.random.Generator) -> None:
    find_fewest(pool, [kind for kind in problem.kinds if len(pool.of_kind(kind))], target, problem.max_stations, rng)


def _refined(pool: Pool, selection: Selection, evaluations: int, rng: np.random.Generator) -> Selection:
    return refine_each_station(pool, find_local_optima(pool, selection, first_kicks(selection), rng), evaluations, rng)


def _took_advice(pool: Pool, options: SearchOptions, most: int) -> bool:
    advised = options.advice(pool.history[-1].sites) if options.advice else []
    groups = [[site] for site in advised if pool.places.is_open(site)][: max(most, 0)]
    for first in range(0, len(groups), _LARGEST_BATCH):
        pool.add(groups[first : first + _LARGEST_BATCH])
    return bool(groups)


def _try_candidates(pool: Pool, selection: Selection, sites: list[Site], rng: np.random.Generator) -> Selection:
    """Trace the candidate sites, and choose the best among them after each batch.

    Batches start small, so that a search that is stopped early has gained something, and then grow.
    """
    done = 0
    while done < len(sites):
        end = min(max(_BATCH_GROWTH * done, _FIRST_BATCH, pool.scorer.full_batch), len(sites))
        for first in range(done, end, _LARGEST_BATCH):
            pool.add([[site] for site in sites[first : min(first + _LARGEST_BATCH, end)]])
        selection = swap(pool, selection, rng, offer_if_stopped=True)[0]
        offer_feasible(pool, selection, rng)
        done = end
    return selection


def _finish_exactly(
    pool: Pool,
    selection: Selection,
    scorer: Scorer,
    remote: RemoteTracer | None,
    evaluations: int,
    rng: np.random.Generator,
) -> None:
    """Trace the best sites and their runners-up again with the exact scorer, and refine them finely."""
    best = [pool.sites[site] for site in selection]
    fewest_others = min(_FEWEST_RUNNERS_UP * len(selection), pool.remaining // 2)
    others = _runners_up(pool, selection, max(int(_RUNNERS_UP_SHARE * evaluations), fewest_others), rng)
    if pool.remaining <= len(others):
        return
    pool.start_over(scorer, remote)
    selection = pool.add([best])[0]
    pool.offer(selection)
    pool.add([[site] for site in others])
    refine_each_station(
        pool, find_local_optima(pool, selection, 0, rng), min(pool.remaining, evaluations), rng, sizes=FINE
    )


def _runners_up(pool: Pool, selection: Selection, count: int, rng: np.random.Generator) -> list[Site]:
    """The sites that come nearest to replacing each station."""
    found = []
    for slot, site in enumerate(selection):
        sites, values = additions(pool, without(selection, slot), pool.sites[site].kind, rng)
        found += [pool.sites[other] for other in sites[np.argsort(-values, kind="stable")[: count // len(selection)]]]
    return found
