"""From a search's outcome to its record: the full maps, and then whatever more there is time for."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace

from gpuwise.placement.problem import Outcome, SearchOptions
from gpuwise.placement.stopping import Stop, StopReason
from gpuwise.result.record import Record
from gpuwise.result.robustness import Bound, Robustness
from gpuwise.service.margins import Evaluation
from gpuwise.study.assessment.assess import assess, with_search
from gpuwise.study.assessment.maps import Maps, named_stations, trace_maps
from gpuwise.study.assessment.robustness import robustness_of
from gpuwise.study.optimize.maximize_margin import maximize_margin
from gpuwise.study.optimize.upper_bound import NoBound, UpperBound
from gpuwise.study.study import SearchStudy

log = logging.getLogger(__name__)


@dataclass
class _PartialResult:
    """What is known of a plan so far. Its parts are added in turn, so that an interruption loses only the last."""

    outcome: Outcome
    maps: Maps
    robustness: Robustness | None = None
    bound: Bound | None = None
    why_no_bound: str = "the run was stopped early"


def finalize(
    study: SearchStudy,
    options: SearchOptions,
    outcome: Outcome,
    upper_bound: UpperBound,
    progress: Callable[[float], None],
) -> Record:
    """Make a search's record, from the full maps of its best sites. `progress` is told of the raising of the margin."""
    maps = trace_maps(study, named_stations(study, outcome.history[-1].sites))
    start_score = _start_score(study, outcome, maps)
    if _start_was_as_good(study, outcome, start_score, maps):
        at_start = trace_maps(study, named_stations(study, outcome.history[0].sites))
        if not _is_as_good_and_more_robust(study, maps, at_start):
            outcome = replace(outcome, history=outcome.history[:1])
            maps = at_start
    if not outcome.evaluations:  # The time ran out before the search had scored its start.
        outcome = replace(outcome, history=[outcome.history[0]._replace(score=start_score)])
    found = _PartialResult(outcome, maps)
    try:
        _add_optional_steps(study, options, found, upper_bound, progress)
    except KeyboardInterrupt:
        found.outcome = replace(found.outcome, stop_reason=StopReason.INTERRUPTED.value)
    except Stop as stop:
        found.outcome = replace(found.outcome, stop_reason=stop.reason.value)
    _log_outcome(study, found.outcome, found.maps)
    return _record(study, found, start_score)


def _add_optional_steps(
    study: SearchStudy,
    options: SearchOptions,
    found: _PartialResult,
    upper_bound: UpperBound,
    progress: Callable[[float], None],
) -> None:
    """Raise the margin, and work out the robustness and the bound, as far as they are wanted and time allows."""
    if _can_raise_margin(study, found):
        for outcome, maps in maximize_margin(study, options, found.outcome, found.maps, progress):
            found.outcome = outcome
            found.maps = maps
    if StopReason(found.outcome.stop_reason).is_early:
        return
    found.robustness = robustness_of(study, found.maps, misplace=True)
    if study.placing.wants_bound:
        try:
            found.bound = upper_bound.bound(found.outcome.history[-1].sites, found.maps)
        except NoBound as reason:
            found.why_no_bound = str(reason)


def _can_raise_margin(study: SearchStudy, found: _PartialResult) -> bool:
    best = found.outcome.history[-1]
    is_all_served = found.maps.evaluation.served[study.goal.demands.counted].all()
    return not study.goal.custom and bool(is_all_served and best.sites) and best.violation == 0


def _record(study: SearchStudy, found: _PartialResult, start_score: float) -> Record:
    robustness = found.robustness or robustness_of(study, found.maps, misplace=False)
    record = assess(study, found.maps, robustness, placed=True)
    warnings = list(record.summary.warnings)
    if study.placing.wants_bound and not found.bound:
        warnings.append(f"There is no bound, because {found.why_no_bound}.")
        log.warning("%s", warnings[-1])
    record = replace(record, summary=record.summary.model_copy(update={"bound": found.bound, "warnings": warnings}))
    return with_search(record, found.outcome, start_score, is_priced=study.placing.is_priced)


def _start_score(study: SearchStudy, outcome: Outcome, best: Maps) -> float:
    """The start's score, from its full maps. After an early stop, the search's own count must do."""
    if len(outcome.history) == 1:
        return best.score
    if StopReason(outcome.stop_reason).is_early:
        return outcome.history[0].score
    stations = [*study.existing, *(site.station for site in outcome.history[0].sites)]
    return study.goal.score(Evaluation(study.goal.demands, study.trace_received(stations), stations))


def _start_was_as_good(study: SearchStudy, outcome: Outcome, start_score: float, best: Maps) -> bool:
    """Whether the full maps score the start as high as the best. A search's counts can be a few receivers short."""
    has_moved = len(outcome.history) > 1
    return bool(study.placing.slots) and has_moved and outcome.history[0].violation == 0 and start_score >= best.score


def _is_as_good_and_more_robust(study: SearchStudy, maps: Maps, other: Maps) -> bool:
    if study.goal.custom or maps.score < other.score:
        return False
    own, others = (robustness_of(study, each, misplace=False).expected_score for each in (maps, other))
    return own > others


def _log_outcome(study: SearchStudy, outcome: Outcome, maps: Maps) -> None:
    if maps.score <= 0 and not study.goal.custom:
        log.warning(
            "No site that was tried covers anything, so the search could not move. Check the power and the threshold."
        )
    if outcome.stop_reason == StopReason.PERFECT and len(outcome.history[-1].sites) > 1:
        log.info("Everything is covered, so fewer stations may do: --target finds how few.")
    if StopReason(outcome.stop_reason).is_early:
        log.warning("Stopped early (%s); keeping the best plan so far.", outcome.stop_reason)
