"""The full maps of some stations."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gpuwise.placement.variables import Site
from gpuwise.radio.station import Station
from gpuwise.service.margins import Evaluation
from gpuwise.study.assessment.corrections import BandMaps, band_maps, to_trace
from gpuwise.study.assessment.reflection_check import warnings_about_reflections
from gpuwise.study.study import SearchStudy, Study, named


@dataclass(frozen=True)
class Maps:
    """Some stations' levels at every receiver, and their score.

    `stations` are the existing ones and then the new, all named. `received_dbm` is (B, S, R), for B bands. `spread_ns`
    is from each receiver's best station in the first. `bands` has each band's uncertainty and correction.
    """

    stations: list[Station]
    received_dbm: np.ndarray
    spread_ns: np.ndarray
    evaluation: Evaluation
    score: float
    warnings: list[str]
    bands: list[BandMaps]

    @property
    def is_corrected(self) -> bool:
        return any(each.row for each in self.bands)


def trace_maps(study: Study, new: Sequence[Station], progress: Callable[[float], None] | None = None) -> Maps:
    """Trace the existing stations and some `new` ones to every receiver. Apply any survey, and evaluate them."""
    stations = named([*study.existing, *new])
    grid = study.receivers
    demands = study.goal.demands
    gain_db, spread_ns = study.tracer.gain_and_spread(to_trace(study, 0, stations), grid.traced, progress)
    bands = [band_maps(study, 0, stations, gain_db)]
    for band, tracer in enumerate(study.tracers[1:], 1):
        bands.append(band_maps(study, band, stations, tracer.path_gain(to_trace(study, band, stations), grid.traced)))
    received = np.array([each.received_dbm for each in bands])
    spread_ns = grid.at_receivers(spread_ns, gain_db)
    from_best = np.take_along_axis(spread_ns, received[0].argmax(axis=0)[None], axis=0)[0]
    evaluation = Evaluation(demands, received, stations)
    warnings = warnings_about_reflections(study, stations, grid.traced, gain_db)
    warnings += [warning for each in bands for warning in each.warnings]
    return Maps(
        stations, received, from_best.astype(np.float32), evaluation, study.goal.score(evaluation), warnings, bands
    )


def named_stations(study: SearchStudy, sites: Sequence[Site]) -> list[Station]:
    """The stations at a search's sites, with the names that the plan gave them."""
    names = [slot.name for slot in study.placing.slots] or [""] * len(sites)
    return [replace(site.station, name=name) for site, name in zip(sites, names, strict=True)]
