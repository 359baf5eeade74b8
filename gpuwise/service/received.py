"""Full maps of the power that each receiver gets from each station."""

from collections.abc import Sequence

import numpy as np

from gpuwise.radio.station import Station, with_more_power
from gpuwise.scene.receivers.grid import Grid
from gpuwise.service.demands import BandDemands
from gpuwise.trace.tracer import Tracer


def as_received(gain_db: np.ndarray, grid: Grid, stations: Sequence[Station]) -> np.ndarray:
    """(S, R) powers in dBm, from the stations' gains at the points that the grid traces."""
    return (grid.gains(gain_db) + np.array([station.power_dbm for station in stations])[:, None]).astype(np.float32)


def trace_received(
    tracers: Sequence[Tracer], grid: Grid, bands: Sequence[BandDemands], stations: Sequence[Station]
) -> np.ndarray:
    """(B, S, R) powers in dBm, with a tracer for each of B bands."""
    in_bands = [with_more_power(stations, band.power_offset_db) for band in bands]
    pairs = zip(tracers, in_bands, strict=True)
    return np.array([as_received(tracer.path_gain(each, grid.traced), grid, each) for tracer, each in pairs])
