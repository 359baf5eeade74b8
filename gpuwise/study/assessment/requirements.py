"""The one list of requirements, from which the terminal, the report, `success` and the exit status all come."""

import math

import numpy as np

from gpuwise.result.record import Requirement
from gpuwise.study.assessment.maps import Maps
from gpuwise.study.study import Study


def requirements_of(study: Study, maps: Maps) -> list[Requirement]:
    """Whether the target and each constraint are met.

    The target first. What the user didn't ask for is listed only if it is broken, since meeting it is no success.
    """
    movable = np.arange(len(maps.stations)) >= len(study.existing)
    verdicts = [Requirement(**verdict._asdict()) for verdict in study.constraints.verdicts(maps.stations, movable)]
    if study.rules.separation and not study.rules.separation_was_asked and verdicts[-1].met:
        verdicts.pop()
    target = study.goal.target
    if not math.isfinite(target):
        return verdicts
    reached = Requirement(
        name=f"target of {100 * target:g}%", met=maps.score >= target, detail=_reached(maps.score, target)
    )
    return [reached, *verdicts]


def _reached(score: float, target: float) -> str:
    """The score in words, with as many decimals as it takes to show that a target was missed."""
    decimals = next((count for count in range(1, 6) if score >= target or round(100 * score, count) < 100 * target), 6)
    return f"reached {100 * score:.{decimals}f}%"
