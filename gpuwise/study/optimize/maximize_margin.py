"""When everything is served, the search goes on to raise the weakest receivers."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from gpuwise.placement.problem import Outcome, Problem, SearchOptions
from gpuwise.placement.search.run import search
from gpuwise.placement.stopping import StopReason
from gpuwise.study.assessment.maps import Maps, named_stations, trace_maps
from gpuwise.study.optimize.scorers import scorers_for
from gpuwise.study.study import SearchStudy

# Each round asks for this many dB more than the weakest receiver has. One that fails halves that, down to the second.
_FIRST_STEP_DB = 4.0
_LEAST_STEP_DB = 1.0
# All rounds together take at most this many of the search's sweeps, and one round a share of that.
_SWEEPS = 3
_SHARE_OF_A_ROUND = 0.5
# Where whole levels are needed, as for SINR, an evaluation costs twice as much, so the same time buys half as many.
_SWEEPS_WITH_LEVELS = _SWEEPS / 2
# A round needs this many evaluations for each station to have a chance.
_FEWEST_A_STATION = 3


def maximize_margin(
    study: SearchStudy, options: SearchOptions, outcome: Outcome, maps: Maps, progress: Callable[[float], None]
) -> Iterator[tuple[Outcome, Maps]]:
    """Search again with every level raised. Yields the best plan after each round, so that Ctrl-C loses little."""
    sites = outcome.history[-1].sites
    sweeps = _SWEEPS_WITH_LEVELS if study.goal.demands.needs_levels else _SWEEPS
    allowance = min(round(sweeps * options.convergence.sweep(sites)), options.max_evaluations - outcome.evaluations)
    until = outcome.evaluations + allowance
    margin_db = maps.evaluation.least_margin_db
    step = _FIRST_STEP_DB
    while step >= _LEAST_STEP_DB and not StopReason(outcome.stop_reason).is_early:
        budget = min(round(_SHARE_OF_A_ROUND * allowance), until - outcome.evaluations)
        if budget < _FEWEST_A_STATION * len(sites):
            return
        found = _round(study, options, outcome, margin_db=margin_db + step, budget=budget)
        if found.fault:
            raise found.fault
        outcome = _after(outcome, found)
        best = found.history[-1]
        if found.stop_reason != StopReason.PERFECT:
            step /= 2
        if len(found.history) > 1 and best.violation == 0 and not StopReason(found.stop_reason).is_early:
            trial = trace_maps(study, named_stations(study, best.sites))
            if (trial_margin_db := trial.evaluation.least_margin_db) > margin_db:
                margin_db = trial_margin_db
                maps = trial
                kept = best._replace(evaluations=outcome.evaluations, traces=outcome.traces, score=maps.score)
                outcome = replace(outcome, history=[*outcome.history, kept])
        yield outcome, maps
        progress(1 - (until - outcome.evaluations) / allowance)


def _round(study: SearchStudy, options: SearchOptions, so_far: Outcome, *, margin_db: float, budget: int) -> Outcome:
    demands = study.goal.demands.raised_by(margin_db)
    scorer, rough = scorers_for(study, demands, budget=budget, has_target=False)
    problem = Problem(
        scorer=scorer,
        rough=rough,
        constraints=study.constraints,
        start=so_far.history[-1].sites,
        existing=study.existing,
        perfect=1.0,
    )
    # A cluster's workers count for the plan's own levels, so these rounds trace here.
    plain = replace(options, progress=None, advice=None, expectation=None, remotes=(None, None))
    return search(problem, replace(plain, max_evaluations=budget, seed=options.seed + so_far.evaluations))


def _after(so_far: Outcome, found: Outcome) -> Outcome:
    """The outcome with a round's costs, and with its reason for stopping if that ends everything."""
    return replace(
        so_far,
        evaluations=so_far.evaluations + found.evaluations,
        traces=so_far.traces + found.traces,
        stop_reason=found.stop_reason if StopReason(found.stop_reason).is_early else so_far.stop_reason,
    )
