"""One search from start to end: its method, its budget, and what it leaves when it is stopped."""

import contextlib

import numpy as np

from gpuwise.core.errors import BackendError
from gpuwise.placement.problem import Outcome, Problem, SearchOptions
from gpuwise.placement.search.candidates import make_feasible, random_start
from gpuwise.placement.search.fewest import score_by_count
from gpuwise.placement.search.global_method import search_globally
from gpuwise.placement.search.pool import Pool, Step
from gpuwise.placement.search.robust_tiebreak import break_ties_by_robustness
from gpuwise.placement.search.wright import search_joint_simplex
from gpuwise.placement.site_list import SiteList
from gpuwise.placement.stopping import Stop, StopReason
from gpuwise.placement.variables import Site

# A whole search takes about this many times as many evaluations as its candidates.
_LENGTH_IN_CANDIDATES = 3
# A rough score is seldom further than this under the exact one.
_ROUGH_ERROR = 0.03


def search(problem: Problem, options: SearchOptions) -> Outcome:
    """Find the best sites, until the score stops improving, the budget or the time runs out, or the user interrupts."""
    rng = np.random.default_rng(options.seed)
    pool = _empty_pool(problem, options)
    start = pool.places.separated([site for site in problem.start if _can_start(site, problem, pool)])
    points = []
    fault = None
    try:
        reason = _run(pool, problem, options, start, rng)
        if options.method == "global" and reason != StopReason.TIME_LIMIT:
            with contextlib.suppress(Stop):
                points = score_by_count(pool, pool.add([pool.history[-1].sites])[0], rng)
    except KeyboardInterrupt:
        reason = StopReason.INTERRUPTED
    except BackendError as error:
        reason = StopReason.BACKEND_FAILED
        fault = error
    history = pool.history or [Step(0, pool.traces, 0.0, 0.0, start)]
    return Outcome(history, pool.evaluations, pool.traces, reason.value, points, fault)


def _empty_pool(problem: Problem, options: SearchOptions) -> Pool:
    def rank(score: float, violation: float, price: float) -> tuple[float, ...]:
        enough = problem.target is not None and score >= problem.target
        return -violation, enough, -price * enough, score, -price

    pinned = [site.station for site in problem.start if site.kind.pinned]
    return Pool(
        constraints=problem.constraints,
        existing=problem.existing,
        places=SiteList(problem.kinds, [*problem.existing, *pinned]),
        budget=options.max_evaluations,
        convergence=options.convergence,
        rank=rank,
        clock=options.clock,
    )


def _can_start(site: Site, problem: Problem, pool: Pool) -> bool:
    """Whether a site joins the start. A search for a target does without one whose listed places are all taken."""
    return problem.target is None or not problem.existing or pool.places.has_room(site.kind)


def _run(
    pool: Pool, problem: Problem, options: SearchOptions, start: list[Site], rng: np.random.Generator
) -> StopReason:
    try:
        pool.start_over(problem.rough or problem.scorer, options.remotes[bool(problem.rough)])
        selection = pool.add([start])[0]
        pool.perfect = np.inf if problem.rough else problem.perfect
        score, violation = pool.offer(selection)
        if problem.rough and violation == 0 and score >= problem.perfect - _ROUGH_ERROR:
            _stop_if_perfect(pool, problem, options, start)
        pool.perfect = problem.perfect
        pool.progress = options.progress
        pool.likely_length = _LENGTH_IN_CANDIDATES * pool.convergence.candidates(problem.start)
        if options.method == "nelder-mead" and problem.is_tunable:
            others = [random_start(start, problem.constraints, rng) for _ in range(options.starts - 1)]
            starts = [make_feasible(start, problem.constraints, pool.clock, rng), *others]
            search_joint_simplex(pool, [pool.places.separated(each) for each in starts], options.restarts, rng)
            has_converged = pool.remaining > 0
        else:
            has_converged = search_globally(pool, problem, options, selection, rng)
            if options.expectation:
                break_ties_by_robustness(pool, options.expectation, problem.target, rng)
    except Stop as stop:
        return stop.reason
    return StopReason.CONVERGED if has_converged else StopReason.BUDGET


def _stop_if_perfect(pool: Pool, problem: Problem, options: SearchOptions, start: list[Site]) -> None:
    """Ask the exact scorer about a start that the rough one finds nearly perfect."""
    exact = _empty_pool(problem, options)
    exact.start_over(problem.scorer, options.remotes[0])
    score, _ = exact.evaluate(exact.add([start])[0])
    pool.traces += exact.traces
    if score >= problem.perfect:
        pool.history[0] = pool.history[0]._replace(score=score)
        raise Stop(StopReason.PERFECT)
