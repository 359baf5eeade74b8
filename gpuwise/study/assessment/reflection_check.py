"""Noticing that the reflections ran out before the signal did, as they do in a tunnel or a metal hall."""

from collections.abc import Sequence

import numpy as np

from gpuwise.radio.frequency import LIGHT_SPEED
from gpuwise.radio.station import Station
from gpuwise.study.resolve.radio import Radio
from gpuwise.study.study import Study
from gpuwise.trace.settings import MAX_ORDER

# A receiver matters down to this many dB under the threshold, since the missing paths can bring as much.
_MOST_MISSING_DB = 15.0
# Walls guide the signal where it is this many dB over free space. In a shadow, a late order may bring most of the
# power merely by being the first to arrive.
_GUIDED_DB = 5.0
# Between walls that lose nothing, the last of n orders brings about 2 / n of the power. At this over n, the orders
# that weren't traced hold about 1 dB.
_LAST_ORDER_LIMIT = 0.7
# Where paths with more than this many reflections bring this share, each is so weak that a lower accuracy drops many.
_FEW_REFLECTIONS = 3
_MANY_PATHS_LIMIT = 0.5
# The warning is given from this share of the receivers that matter.
_WORTH_A_WARNING = 0.1
# The evidence is another trace, so it is taken from a few stations and some of their receivers.
_STATIONS_TRIED = 3
_RECEIVERS_TRIED = 256


def warnings_about_reflections(
    study: Study, stations: Sequence[Station], points: np.ndarray, gain_db: np.ndarray
) -> list[str]:
    """A warning if more reflections or accuracy would raise these (station, point) gains, or else nothing."""
    radio = study.radio
    level_dbm = gain_db + np.array([[station.power_dbm] for station in stations])
    matters = level_dbm.max(axis=0) > radio.threshold_dbm - _MOST_MISSING_DB
    best = level_dbm.argmax(axis=0)
    best_gain_db = gain_db[best, np.arange(len(points))]
    distance = np.linalg.norm(points - np.array([station.position for station in stations])[best], axis=1)
    guided = matters & (10 ** ((best_gain_db - _GUIDED_DB) / 20) * 4 * np.pi * distance > LIGHT_SPEED / radio.frequency)
    if radio.max_reflections == 0 or guided.sum() <= _WORTH_A_WARNING * matters.sum():
        return []

    verdicts = []
    counts = np.bincount(best[guided])
    tried = [index for index in np.argsort(-counts, kind="stable")[:_STATIONS_TRIED] if counts[index]]
    stride = -(-counts[tried].sum() // _RECEIVERS_TRIED)
    for index in tried:
        sample = np.flatnonzero(guided & (best == index))[::stride]
        verdicts.append(_is_cut_short(study, stations[index], points[sample], best_gain_db[sample]))
    share = np.concatenate(verdicts).mean() * guided.sum() / matters.sum()
    return [_warning(radio, share)] if share > _WORTH_A_WARNING else []


def _is_cut_short(study: Study, station: Station, points: np.ndarray, gain_db: np.ndarray) -> np.ndarray:
    orders = study.radio.max_reflections
    cut_short = study.tracer.share_beyond(orders - 1, station, points, gain_db) > _LAST_ORDER_LIMIT / orders
    if orders - 1 > _FEW_REFLECTIONS and study.radio.accuracy != "highest":
        cut_short |= study.tracer.share_beyond(_FEW_REFLECTIONS, station, points, gain_db) > _MANY_PATHS_LIMIT
    return cut_short


def _warning(radio: Radio, share: float) -> str:
    finding = (
        f"The reflections run out before the signal does, at about {share:.0%} of the receivers in reach, as in a "
        f"tunnel or a metal hall. Levels there read too low with max_reflections = {radio.max_reflections} and "
        f'accuracy = "{radio.accuracy}".'
    )
    if radio.max_reflections == MAX_ORDER and radio.accuracy == "highest":
        return f"{finding} Neither can be raised, so take those levels as a lower bound."
    return f'{finding} Raise max_reflections (up to {MAX_ORDER}) and accuracy (up to "highest") until they settle.'
