"""The full maps of some stations."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gpuwise.placement.variables import Site
from gpuwise.radio.station import Station
from gpuwise.service.margins import Evaluation
from gpuwise.service.received import as_received, trace_received
from gpuwise.study.assessment.reflection_check import warnings_about_reflections
from gpuwise.study.study import SearchStudy, Study


@dataclass(frozen=True)
class Maps:
    """Some stations' levels at every receiver, and their score.

    `stations` are the existing ones and then the new, all named. `received_dbm` is (B, S, R), for B bands. `spread_ns`
    is from each receiver's best station in the first.
    """

    stations: list[Station]
    received_dbm: np.ndarray
    spread_ns: np.ndarray
    evaluation: Evaluation
    score: float
    warnings: list[str]


def trace_maps(study: Study, new: Sequence[Station], progress: Callable[[float], None] | None = None) -> Maps:
    """Trace the existing stations and some `new` ones to every receiver, and evaluate them."""
    stations = [replace(each, name=each.name or f"S{i}") for i, each in enumerate([*study.existing, *new], 1)]
    grid = study.receivers
    demands = study.goal.demands
    gain_db, spread_ns = study.tracer.gain_and_spread(stations, grid.traced, progress)
    first = as_received(gain_db, grid, stations)
    others = trace_received(study.tracers[1:], grid, demands.bands[1:], stations)
    received = np.array([first, *others])
    spread_ns = grid.at_receivers(spread_ns, gain_db)
    from_best = np.take_along_axis(spread_ns, first.argmax(axis=0)[None], axis=0)[0]
    evaluation = Evaluation(demands, received, stations)
    warnings = warnings_about_reflections(study, stations, grid.traced, gain_db)
    return Maps(stations, received, from_best.astype(np.float32), evaluation, study.goal.score(evaluation), warnings)


def named_stations(study: SearchStudy, sites: Sequence[Site]) -> list[Station]:
    """The stations at a search's sites, with the names that the plan gave them."""
    names = [slot.name for slot in study.placing.slots] or [""] * len(sites)
    return [replace(site.station, name=name) for site, name in zip(sites, names, strict=True)]
