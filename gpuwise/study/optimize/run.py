"""A study's search: the problem that it poses, and how long it may take."""

import logging
import math
from collections.abc import Callable
from functools import partial

from gpuwise.core.errors import BackendError
from gpuwise.placement.convergence import Convergence
from gpuwise.placement.problem import Problem, SearchOptions
from gpuwise.placement.search.candidates import spread_start
from gpuwise.placement.search.run import search
from gpuwise.placement.stopping import Clock
from gpuwise.placement.variables import Site
from gpuwise.result.record import Record
from gpuwise.service.scorers import RemoteTracer
from gpuwise.study.assessment.robustness import Expectations
from gpuwise.study.optimize.finalize import finalize
from gpuwise.study.optimize.gpu_fallback import without_gpu
from gpuwise.study.optimize.scorers import scorers_for
from gpuwise.study.optimize.upper_bound import UpperBound
from gpuwise.study.study import SearchStudy

log = logging.getLogger(__name__)

# The numpy back end is this many times less patient than the others.
_NUMPY_SLOWNESS = 10
# The user is told if a start had to move by more than this many metres.
_NOTICEABLE_MOVE = 0.5
# A bound's lattice takes about this share of a run's time.
_LATTICE_SHARE = 0.7


class _Progress:
    """One fraction that never falls, for a search, its lattice, and the raising that takes whatever is left."""

    def __init__(self, report: Callable[[float], None] | None, *, has_lattice: bool) -> None:
        self._report = report
        self._lattice_share = _LATTICE_SHARE * has_lattice
        self._done = {"search": 0.0, "lattice": 0.0, "raising": 0.0}

    def of(self, stage: str) -> Callable[[float], None]:
        return partial(self._note, stage)

    def _note(self, stage: str, share: float) -> None:
        done = self._done
        done[stage] = max(done[stage], share)
        searched = 1 - (1 - done["search"]) * (1 - done["raising"])
        if self._report:
            self._report(self._lattice_share * done["lattice"] + (1 - self._lattice_share) * searched)


def convergence_of(study: SearchStudy, problem: Problem) -> Convergence:
    """The rule for when a study's search has converged, which depends on its budget and its back end."""
    usual = study.environment.convergence
    if study.placing.budget_was_asked:
        return usual.within(study.placing.max_evaluations, problem.start)
    if study.tracer.backend != "numpy":
        return usual
    log.warning("The numpy back end is slow, so the search waits a tenth as long as usual for a gain.")
    return usual.times(1 / _NUMPY_SLOWNESS)


def problem_of(study: SearchStudy) -> Problem:
    """The problem that a study poses: its scorers, its constraints and its start."""
    placing = study.placing
    goal = study.goal
    has_target = not placing.slots
    scorer, rough = scorers_for(study, goal.demands, budget=placing.max_evaluations, has_target=has_target)
    return Problem(
        scorer=scorer,
        constraints=study.constraints,
        start=_start(study),
        existing=study.existing,
        target=goal.target if has_target else None,
        types=placing.types,
        max_stations=placing.max_stations,
        rough=rough,
        perfect=math.inf if has_target or goal.custom else 1.0,
    )


def _start(study: SearchStudy) -> list[Site]:
    """The given positions, and for the other stations the middles of equal shares of the receivers."""
    slots = study.placing.slots
    wanted = study.receivers.points[study.goal.demands.counted]
    start = spread_start(wanted, [slot.kind for slot in slots] or study.placing.types[:1])
    for index, slot in enumerate(slots):
        if slot.start:
            start[index] = slot.kind.nearest(slot.start)
            moved = math.dist(start[index].station.position, slot.start)
            if moved > _NOTICEABLE_MOVE:
                message = "Station %s starts %.1f m from %s, at the nearest place that it may take."
                log.warning(message, slot.name or index + 1, moved, slot.start)
    return start


def run_search(
    study: SearchStudy,
    progress: Callable[[float], None] | None = None,
    remotes: tuple[RemoteTracer | None, RemoteTracer | None] = (None, None),
) -> Record:
    """Search for a study's stations, and make the record. If the GPU fails, the CPU finishes it."""
    placing = study.placing
    problem = problem_of(study)
    scores_served = study.goal.custom is None
    has_lattice = placing.wants_bound and scores_served
    stages = _Progress(progress, has_lattice=has_lattice)
    clock = Clock(placing.time_limit)
    upper_bound = UpperBound(study, clock, stages.of("lattice"))
    options = SearchOptions(
        convergence=convergence_of(study, problem),
        max_evaluations=placing.max_evaluations,
        method=placing.method,
        seed=placing.seed,
        starts=placing.starts,
        restarts=placing.restarts,
        clock=clock,
        advice=upper_bound.advice if has_lattice else None,
        expectation=Expectations(study) if scores_served else None,
        progress=stages.of("search"),
        remotes=remotes,
    )
    outcome = search(problem, options)
    fault = outcome.fault
    if fault is None:
        try:
            return finalize(study, options, outcome, upper_bound, stages.of("raising"))
        except BackendError as error:
            fault = error
    twin = without_gpu(study, fault)
    return finalize(twin, options, outcome, UpperBound(twin, clock, stages.of("lattice")), stages.of("raising"))
