"""The full maps of some stations."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gpuwise.placement.variables import Site
from gpuwise.radio.station import Station
from gpuwise.service.margins import Evaluation
from gpuwise.study.assessment.corrections import BandMaps, band_maps, to_trace
from gpuwise.study.assessment.reflection_check import warnings_about_reflections
from gpuwise.study.study import SearchStudy, Study, named

_HALF_DB = 10 * math.log10(2)


@dataclass(frozen=True)
class Maps:
    """Some stations' levels at every receiver, and their score.

    `stations` are the existing ones and then the new, all named. `received_dbm` is (B, S, R), for B bands. `spread_ns`
    is from each receiver's best station in the first. `bands` has each band's uncertainty and correction.
    `from_tail` marks the receivers that have most of their best station's power from the diffuse tail.
    """

    stations: list[Station]
    received_dbm: np.ndarray
    spread_ns: np.ndarray
    evaluation: Evaluation
    score: float
    warnings: list[str]
    bands: list[BandMaps]
    from_tail: np.ndarray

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
    best = received[0].argmax(axis=0)
    from_best = np.take_along_axis(spread_ns, best[None], axis=0)[0].astype(np.float32)
    evaluation = Evaluation(demands, received, stations)
    warnings = warnings_about_reflections(study, stations, grid.traced, gain_db)
    warnings += [warning for each in bands for warning in each.warnings]
    from_tail = _from_tail(study, stations, best, gain_db)
    return Maps(stations, received, from_best, evaluation, study.goal.score(evaluation), warnings, bands, from_tail)


def _from_tail(study: Study, stations: Sequence[Station], best: np.ndarray, gain_db: np.ndarray) -> np.ndarray:
    """Whether the diffuse tail is over half of each receiver's gain from its `best` station."""
    found = np.zeros(len(best), dtype=bool)
    for number in np.unique(best) if study.tracer.is_furnished else ():
        own = best == number
        tail_db = study.tracer.tail_gain([stations[number]], study.receivers.points[own])[0]
        found[own] = tail_db > gain_db[number, own] - _HALF_DB
    return found


def named_stations(study: SearchStudy, sites: Sequence[Site]) -> list[Station]:
    """The stations at a search's sites, with the names that the plan gave them."""
    names = [slot.name for slot in study.placing.slots] or [""] * len(sites)
    return [replace(site.station, name=name) for site, name in zip(sites, names, strict=True)]
