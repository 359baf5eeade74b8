"""The demands as far as they can be met site by site: that so many stations reach a receiver."""

import numpy as np

from gpuwise.service.demands import BandDemands, Demands, LinkDemand
from gpuwise.service.margins import station_margins

# An SINR is summed in single precision, so a signal this many dB short of the noise's demand might still pass.
_ROUNDING_DB = 0.01


def needs_met(demands: Demands, received_dbm: np.ndarray, power_dbm: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(S, N, R): whether each station meets each of N needs of each receiver; and (N, R), how many must.

    Every receiver that is served has all its needs met. The reverse fails only by interference and client limits.
    """
    met = []
    wanted = []
    for band, received in zip(demands.bands, received_dbm, strict=True):
        for link in (*band.links, *_over_the_noise(band)):
            met.append(station_margins(link, received, power_dbm + band.power_offset_db) >= 0)
            wanted.append(link.stations * (np.isfinite(link.level_dbm) & demands.counted))
    return np.stack(met, axis=1), np.array(wanted)


def _over_the_noise(band: BandDemands) -> list[LinkDemand]:
    """The level that the SINR needs even without interference, if that is anywhere more than the signal's own."""
    level_dbm = band.noise_dbm + band.sinr_db - _ROUNDING_DB
    is_more = level_dbm > band.signal_dbm
    return [LinkDemand.downlink(np.where(is_more, level_dbm, -np.inf), stations=1)] if is_more.any() else []
