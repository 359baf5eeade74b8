"""Keeping what each traced site delivers, so that a selection is scored without tracing."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Protocol

import numpy as np

from gpuwise.radio.station import Station, with_more_power
from gpuwise.scene.receivers.grid import Grid
from gpuwise.service.counter import CoverageCounter, ServiceCounter, can_judge_on_device, full_batch
from gpuwise.service.host_scorer import Service
from gpuwise.service.objectives import Objective
from gpuwise.trace.tracer import Tracer

# Traces stations somewhere else, and returns what a scorer's `measure` gives for them there.
RemoteTracer = Callable[[Sequence[Station]], np.ndarray]


class Scorer(Protocol):
    """Sites are numbered as they are added. A `quick` scorer can afford thousands of selections at a time.

    `full_batch` sites, traced together, keep its device busy.
    """

    quick: bool
    full_batch: int

    def add(self, stations: Sequence[Station]) -> None: ...

    def clear(self) -> None:
        """Forget every site."""

    def measure(self, stations: Sequence[Station]) -> np.ndarray:
        """A row for each station, for another scorer's `extend`. Not for a scorer that holds sites itself."""

    def extend(self, rows: np.ndarray) -> None: ...

    def score(self, selections: np.ndarray) -> np.ndarray: ...


def as_received(gain_db: np.ndarray, grid: Grid, stations: Sequence[Station]) -> np.ndarray:
    return (grid.gains(gain_db) + np.array([station.power_dbm for station in stations])[:, None]).astype(np.float32)


def received_dbm(tracers: Sequence[Tracer], grid: Grid, service: Service, stations: Sequence[Station]) -> np.ndarray:
    """(B, S, R), with a tracer for each band."""
    in_bands = [with_more_power(stations, band.power_offset_db) for band in service.bands]
    pairs = zip(tracers, in_bands, strict=True)
    return np.array([as_received(tracer.path_gain(each, grid.traced), grid, each) for tracer, each in pairs])


def scorer_for(tracers: Sequence[Tracer], grid: Grid, service: Service, objective: Objective) -> Scorer:
    """The quickest scorer that can judge by an objective, which is the service itself or the user's own."""
    if grid.entries is not None:  # The device counts one probe a receiver, and these take the best of several.
        return HostScorer(tracers, grid, service, objective)
    if objective is service and (stations := _stations_to_hear(service)):
        return _Counting(tracers[0], grid, service, stations)
    if objective is service and can_judge_on_device(tracers[0]):
        return _Judging(tracers, grid, service)
    return HostScorer(tracers, grid, service, objective)


def _stations_to_hear(service: Service) -> int:
    """1 or 2 if all that is demanded is that so many stations reach one level in one band, and otherwise 0."""
    band = service.bands[0]
    if len(service.bands) > 1 or service.needs_levels or np.isfinite(band.uplink_gain_db).any():
        return 0
    if not np.isfinite(band.secondary_dbm).any():
        return 1
    return 2 if np.array_equal(band.secondary_dbm, band.signal_dbm) else 0


class _Counting:
    """Coverage needs only a bit for each receiver, and those stay on the device."""

    quick = True

    def __init__(self, tracer: Tracer, grid: Grid, service: Service, redundancy: int) -> None:
        wanted = service.weights > 0
        thresholds = service.bands[0].signal_dbm[wanted] + grid.loss_db[wanted]
        self._counter = CoverageCounter(tracer, grid.probes[wanted], thresholds, service.weights[wanted])
        self._redundancy = redundancy
        self.full_batch = full_batch(tracer)
        self._empty = True

    def clear(self) -> None:
        if not self._empty:
            self._counter.sets.take_all()
        self._empty = True

    def add(self, stations: Sequence[Station]) -> None:
        self._counter.add(stations)
        self._empty = False

    def measure(self, stations: Sequence[Station]) -> np.ndarray:
        self._counter.add(stations)
        return self._counter.sets.take_all()

    def extend(self, rows: np.ndarray) -> None:
        self._counter.sets.extend(rows)
        self._empty = False

    def score(self, selections: np.ndarray) -> np.ndarray:
        return self._counter.coverage(selections, self._redundancy)


class _Judging:
    """Several demands, or several bands. The levels stay on the device too."""

    quick = True

    def __init__(self, tracers: Sequence[Tracer], grid: Grid, service: Service) -> None:
        self._counter = ServiceCounter(tracers, grid.probes, grid.loss_db, service)
        self.full_batch = full_batch(tracers[0])

    def clear(self) -> None:
        self._counter.jury.clear()

    def add(self, stations: Sequence[Station]) -> None:
        self._counter.add(stations)

    def measure(self, stations: Sequence[Station]) -> np.ndarray:
        self._counter.add(stations)
        return self._counter.jury.take_all()

    def extend(self, rows: np.ndarray) -> None:
        self._counter.jury.extend(rows)

    def score(self, selections: np.ndarray) -> np.ndarray:
        return self._counter.shares(selections)


class HostScorer:
    """Any objective, on the host."""

    quick = False

    def __init__(self, tracers: Sequence[Tracer], grid: Grid, service: Service, objective: Objective) -> None:
        self._trace = partial(received_dbm, tracers, grid, service)
        self._objective = objective
        self._rows: list[np.ndarray] = []
        self._stations: list[Station] = []
        self.full_batch = full_batch(tracers[0])

    def clear(self) -> None:
        self._rows.clear()
        self._stations.clear()

    def add(self, stations: Sequence[Station]) -> None:
        self.extend(self.measure(stations))

    def measure(self, stations: Sequence[Station]) -> np.ndarray:
        rows = np.empty((len(stations), 2), dtype=object)
        for row, station, received in zip(rows, stations, self._trace(stations).swapaxes(0, 1), strict=True):
            row[0] = station
            row[1] = received
        return rows

    def extend(self, rows: np.ndarray) -> None:
        self._stations.extend(rows[:, 0])
        self._rows.extend(rows[:, 1])

    def score(self, selections: np.ndarray) -> np.ndarray:
        return np.array([self._score_of(selection) for selection in selections])

    def _score_of(self, selection: np.ndarray) -> float:
        received = np.stack([self._rows[site] for site in selection], axis=1)
        return self._objective(received, [self._stations[site] for site in selection])
