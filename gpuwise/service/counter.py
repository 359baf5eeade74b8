"""Counting covered receivers where they are traced."""

import math
from collections.abc import Sequence
from contextlib import ExitStack

import numpy as np

from gpuwise.radio.station import Station, with_more_power
from gpuwise.trace.device.demands import Demands
from gpuwise.trace.device.jury import Jury
from gpuwise.trace.device.pipeline import Pipeline
from gpuwise.trace.inputs import Tiles, whole_weights
from gpuwise.trace.tracer import Tracer

# The threads that 128 multiprocessors hold at once, at 96 registers each. It is not asked of the device, so that a seed
# gives the same search on every GPU.
_GPU_THREADS = 128 * 640


def full_batch(tracer: Tracer) -> int:
    """How many stations must be traced together to give each of the device's threads an SBR ray."""
    return math.ceil(_GPU_THREADS / len(tracer._model.settings.rays)) if tracer.backend == "cuda" else 1


class CoverageCounter:
    """Traces sites for a search, and counts what selections of them cover. The gains stay on the device.

    A receiver is traced no further once it is covered, and paths far too weak to decide anything are skipped, so a
    count can be a few receivers short of the full map's.
    """

    def __init__(self, tracer: Tracer, points: np.ndarray, threshold_dbm: np.ndarray, weights: np.ndarray) -> None:
        self._tracer = tracer
        self._lowest_dbm = float(threshold_dbm.min())
        factor = 10 ** ((threshold_dbm - self._lowest_dbm) / 10)
        tiles = Tiles.of(points - tracer._centre, factor)
        whole = whole_weights(weights)
        uniform = bool(np.ptp(whole) == 0)
        self._total = len(points) if uniform else int(whole.sum())
        self.sets = tracer._engine.covered_sets(tiles, None if uniform else tiles.spread(whole))

    def add(self, stations: Sequence[Station]) -> None:
        batch = self._tracer._transmitters(stations)
        goal = 10 ** ((self._lowest_dbm - np.array([station.power_dbm for station in stations])) / 10)
        min_gain = goal * self._tracer._model.settings.cut
        with self._tracer._lock:
            self.sets.add(batch.aiming_at(goal=goal, min_gain=min_gain))

    def coverage(self, selections: np.ndarray, redundancy: int = 1) -> np.ndarray:
        """The covered share for each row of site numbers."""
        with self._tracer._lock:
            return self.sets.score(selections, redundancy) / self._total


def can_judge_on_device(tracer: Tracer) -> bool:
    return isinstance(tracer._engine, Pipeline)


class ServiceCounter:
    """Like `CoverageCounter`, for several demands and with a tracer for each band."""

    def __init__(self, tracers: Sequence[Tracer], points: np.ndarray, loss_db: np.ndarray, demands: Demands) -> None:
        self._tracers = tracers
        self._bands = demands.bands
        pipelines = [tracer._engine for tracer in tracers if isinstance(tracer._engine, Pipeline)]
        self.jury = Jury(pipelines, points - tracers[0]._centre, loss_db, demands)

    def add(self, stations: Sequence[Station]) -> None:
        batches = [
            tracer._transmitters(with_more_power(stations, band.power_offset_db))
            for tracer, band in zip(self._tracers, self._bands, strict=True)
        ]
        with ExitStack() as stack:
            for tracer in self._tracers:
                stack.enter_context(tracer._lock)
            self.jury.add(batches, np.array([station.power_dbm for station in stations]))

    def shares(self, selections: np.ndarray) -> np.ndarray:
        with self._tracers[0]._lock:
            return self.jury.shares(selections)
