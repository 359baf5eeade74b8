"""How many dB each receiver has to spare, and what that is worth when the prediction is wrong."""

import math
from collections.abc import Sequence

import numpy as np

from gpuwise.radio.station import Station
from gpuwise.service.host_scorer import Service
from gpuwise.trace.device.demands import BandDemands

# The normal distribution is read from a table that reaches this many standard deviations either way.
_DEVIATIONS = np.linspace(-6, 6, 1201)
_NORMAL_SHARES = np.array([(1 + math.erf(each / math.sqrt(2))) / 2 for each in _DEVIATIONS])


def margin_db(service: Service, received_dbm: np.ndarray, stations: Sequence[Station]) -> np.ndarray:
    """(R,): the most by which every demanded level could be raised with the receiver still served, or else lowered."""
    power_dbm = np.array([station.power_dbm for station in stations])
    spares = []
    for band, received in zip(service.bands, received_dbm, strict=True):
        spares.append(link_margin_db(band, received, power_dbm).max(axis=0))
        if np.isfinite(band.secondary_dbm).any():
            second = np.partition(received, -2, axis=0)[-2] if len(stations) > 1 else np.full(len(received[0]), -np.inf)
            spares.append(_over(second, band.secondary_dbm))
    if service.needs_levels:
        evaluation = service.evaluate(received_dbm, stations)
        spares += [_over(ratio, band.sinr_db) for band, ratio in zip(service.bands, evaluation.sinr_db, strict=True)]
        spares.append(np.where(evaluation.served | (np.min(spares, axis=0) < 0), np.inf, -np.inf))  # Turned away.
    return np.asarray(np.min(spares, axis=0))


def link_margin_db(band: BandDemands, received: np.ndarray, power_dbm: np.ndarray) -> np.ndarray:
    """(S, R): what each station's link has to spare, in the worse of its two directions."""
    spare = _over(received, band.signal_dbm)
    if np.isfinite(band.uplink_gain_db).any():
        gain_db = received - (power_dbm + band.power_offset_db)[:, None]
        spare = np.minimum(spare, _over(gain_db, band.uplink_gain_db))
    return spare


def _over(level: np.ndarray, demand: np.ndarray) -> np.ndarray:
    is_demanded = np.isfinite(demand)
    return np.where(is_demanded, level - np.where(is_demanded, demand, 0), np.inf)


def expected_share(spare: np.ndarray, weights: np.ndarray, error_db: float) -> float:
    """The share that is served on average, if each receiver's levels are off by a normal error of `error_db`."""
    chance = np.interp(spare / error_db, _DEVIATIONS, _NORMAL_SHARES, left=0, right=1) if error_db else spare >= 0
    return float((weights * chance).sum() / weights.sum())
