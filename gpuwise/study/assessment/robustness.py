"""What a plan keeps when its stations hang a little off, and when the prediction is wrong."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gpuwise.placement.variables import Site
from gpuwise.radio.station import Station
from gpuwise.result.robustness import Robustness
from gpuwise.service.margins import Evaluation
from gpuwise.study.assessment.maps import Maps
from gpuwise.study.study import Study

# Someone on a ladder misses a place by about this many metres: half a ceiling tile.
MISPLACEMENT = 0.3
# Each station is moved in the first four of these directions in which no wall is in the way. None runs along an axis,
# since walls mostly do.
_BEARINGS = np.radians([20, 200, 110, 290, 65, 245, 155, 335])
_MOVES = 4
# The score is the mean over this many plans, in which each station takes each of its moves equally often.
_DRAWS = 16
# A prediction of up to this many links is quick enough to be traced again for each move.
_FEW_LINKS = 20_000
# An uncertainty of nothing is taken as this, so that a margin can be divided by it.
_NO_ERROR_DB = 1e-9


def is_cheap_to_misplace(study: Study, maps: Maps) -> bool:
    """Whether a prediction is small enough to be traced again for `misplaced_score`."""
    return maps.received_dbm.size <= _FEW_LINKS and study.tracer.backend != "numpy"


def robustness_of(study: Study, maps: Maps, *, misplace: bool) -> Robustness:
    """How a plan stands up to errors. Only with `misplace` does it trace anything."""
    weakest = maps.evaluation.least_margin_db
    has_new = len(maps.stations) > len(study.existing)
    return Robustness(
        prediction_error_db=study.goal.prediction_error_db,
        expected_score=maps.evaluation.expected_score(
            _deciding_error_db(study, maps) if maps.is_corrected else study.goal.prediction_error_db
        ),
        misplacement_m=MISPLACEMENT,
        misplaced_score=_misplaced_score(study, maps) if misplace and has_new else None,
        spare_db=weakest if weakest >= 0 else None,
        is_surveyed=maps.is_corrected,
    )


def _deciding_error_db(study: Study, maps: Maps) -> np.ndarray:
    """(R,): the uncertainty of each receiver's best station, in the band in which it has least to spare."""
    receivers = np.arange(maps.received_dbm.shape[2])
    errors_db = np.array([each.uncertainty_db[each.received_dbm.argmax(axis=0), receivers] for each in maps.bands])
    margins = maps.evaluation.margins
    band_of = np.array(
        [
            next(
                (number for number, band in enumerate(study.goal.demands.bands) if name.endswith(f" in {band.name}")), 0
            )
            for name in margins
        ]
    )
    return np.maximum(errors_db[band_of[np.argmin(list(margins.values()), axis=0)], receivers], _NO_ERROR_DB)


def _misplaced_score(study: Study, maps: Maps) -> float:
    """The mean score with each new station a little off its place. The existing ones hang already, and stay."""
    first = len(study.existing)
    new = maps.stations[first:]
    moved = [each for station in new for each in _moves(study, station)]
    traced = study.trace_received(moved)
    if maps.is_corrected:
        traced = _keeping_corrections(traced, study.trace_received(new), maps.received_dbm[:, first:])
    rng = np.random.default_rng(0)
    draws = rng.permuted(np.tile(np.arange(_DRAWS) % _MOVES, (len(new), 1)), axis=1)
    scores = []
    for draw in draws.T:
        received = np.concatenate([maps.received_dbm[:, :first], traced[:, _MOVES * np.arange(len(new)) + draw]], 1)
        scores.append(Evaluation(study.goal.demands, received, maps.stations).score)
    return float(np.mean(scores))


def _keeping_corrections(moved_dbm: np.ndarray, unmoved_dbm: np.ndarray, corrected_dbm: np.ndarray) -> np.ndarray:
    """The corrected maps with the change that each move makes to the trace. So small a move keeps the correction."""
    unmoved_dbm, corrected_dbm = (each.repeat(_MOVES, axis=1) for each in (unmoved_dbm, corrected_dbm))
    has_path = np.isfinite(unmoved_dbm)
    return np.where(has_path, corrected_dbm + moved_dbm - np.where(has_path, unmoved_dbm, 0), corrected_dbm)


def _moves(study: Study, station: Station) -> list[Station]:
    """The station at each of the places that an installer might take for its own."""
    facets = study.scene.surfaces.facets
    ways = np.column_stack([np.sin(_BEARINGS), np.cos(_BEARINGS), np.zeros(len(_BEARINGS))])
    origins = np.tile(station.position - facets.centre, (len(ways), 1))
    blocked, _, _ = facets.hits(origins, ways, MISPLACEMENT)
    steps = MISPLACEMENT * np.delete(ways, blocked, axis=0)
    if not len(steps):
        return [station] * _MOVES
    return [replace(station, position=station.position + steps[move % len(steps)]) for move in range(_MOVES)]


class Expectations:
    """The score to expect of a search's plans, from full maps. It keeps those of the last two plans' stations."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self._maps: dict[Station, np.ndarray] = {}
        self._last: list[Station] = []

    def __call__(self, sites: Sequence[Site]) -> float:
        study = self._study
        stations = [*study.existing, *(site.station for site in sites)]
        if fresh := [station for station in dict.fromkeys(stations) if station not in self._maps]:
            traced = study.trace_received(fresh)
            self._maps |= dict(zip(fresh, traced.swapaxes(0, 1), strict=True))
        self._maps = {station: self._maps[station] for station in (*self._last, *stations)}
        self._last = stations
        received = np.stack([self._maps[station] for station in stations], axis=1)
        return Evaluation(study.goal.demands, received, stations).expected_score(study.goal.prediction_error_db)
