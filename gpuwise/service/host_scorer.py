"""Scoring on the host: for the `numpy` back end, receivers inside hollow buildings, and objectives in Python."""

from collections.abc import Sequence

import numpy as np

from gpuwise.radio.station import Station, with_more_power
from gpuwise.scene.receivers.grid import Grid
from gpuwise.service.demands import Demands
from gpuwise.service.margins import Evaluation, station_margins
from gpuwise.service.objectives import CustomObjective
from gpuwise.service.received import trace_received
from gpuwise.trace.level_tracer import LevelTracer


class HostScorer:
    """A `Scorer` that keeps each site's full maps, and evaluates one selection at a time.

    Where each demand is on a single link, it keeps only whether the site meets it, and is `quick`.
    """

    def __init__(
        self, tracers: Sequence[LevelTracer], grid: Grid, demands: Demands, custom: CustomObjective | None = None
    ) -> None:
        self.quick = not custom and not demands.needs_levels and grid.entries is None
        self.full_batch = tracers[0].full_batch
        self._tracers = tracers
        self._grid = grid
        self._demands = demands
        self._custom = custom
        self._counted_bands = [band.of_receivers(demands.counted) for band in demands.bands]
        self._receivers = [
            tracer.prepare(grid.points[demands.counted], band.early_exit)
            for tracer, band in zip(tracers, self._counted_bands, strict=True)
            if self.quick
        ]
        self._stations: list[Station] = []
        self._delivered: list[np.ndarray] = []

    def clear(self) -> None:
        self._stations.clear()
        self._delivered.clear()

    def add(self, stations: Sequence[Station]) -> None:
        self.extend(self.measure(stations))

    def measure(self, stations: Sequence[Station]) -> np.ndarray:
        if self.quick:
            delivered = self._trace_masks(stations)
        else:
            delivered = trace_received(self._tracers, self._grid, self._demands.bands, stations)
        rows = np.empty((len(stations), 2), dtype=object)
        for row, station, own in zip(rows, stations, delivered.swapaxes(0, 1), strict=True):
            row[0] = station
            row[1] = own
        return rows

    def extend(self, rows: np.ndarray) -> None:
        self._stations.extend(rows[:, 0])
        self._delivered.extend(rows[:, 1])

    def score(self, selections: np.ndarray) -> np.ndarray:
        if self.quick:
            return self._count_served(selections)
        return np.array([self._evaluate(selection) for selection in selections])

    def _evaluate(self, selection: np.ndarray) -> float:
        received = np.stack([self._delivered[site] for site in selection], axis=1)
        if self._custom:
            return self._custom(received)
        return Evaluation(self._demands, received, [self._stations[site] for site in selection]).score

    def _trace_masks(self, stations: Sequence[Station]) -> np.ndarray:
        """(links, S, bytes): a bit for each counted receiver, which is set where a station meets a link's demand."""
        masks = []
        for tracer, band, receivers in zip(self._tracers, self._counted_bands, self._receivers, strict=True):
            in_band = with_more_power(stations, band.power_offset_db)
            power_dbm = np.array([station.power_dbm for station in in_band])
            received = tracer.trace_to_host(in_band, receivers) + power_dbm[:, None]
            masks += [station_margins(link, received, power_dbm) >= 0 for link in band.links]
        return np.packbits(masks, axis=2)

    def _count_served(self, selections: np.ndarray) -> np.ndarray:
        """The scores from the masks: a receiver is served if enough of a selection's sites meet each link's demand."""
        masks = np.array(self._delivered)
        by_one, by_two = np.zeros((2, len(selections), *masks.shape[1:]), dtype=np.uint8)
        for sites in selections.T:
            by_two |= by_one & masks[sites]
            by_one |= masks[sites]
        links = [link for band in self._counted_bands for link in band.links]
        met = [
            (by_one if link.stations == 1 else by_two)[:, number] | np.packbits(np.isinf(link.level_dbm))
            for number, link in enumerate(links)
        ]
        served = np.bitwise_and.reduce(met)
        weights = self._demands.weights[self._demands.counted]
        if np.ptp(weights) == 0:
            return np.asarray(np.bitwise_count(served).sum(axis=1) / len(weights))
        return np.array([weights[np.unpackbits(row, count=len(weights)) > 0].sum() for row in served]) / weights.sum()
