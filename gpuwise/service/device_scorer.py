"""Scoring on the device that traces, so that only stations go there and only scores come back."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from gpuwise.radio.station import Station, with_more_power
from gpuwise.service.demands import CLIENT_PARTS, BandDemands, Demands
from gpuwise.trace.device.site_store import DemandMask, SharedDemands, SiteStore
from gpuwise.trace.level_tracer import LevelTracer

# From this many selections that differ in their last site only, estimating them all is worth its extra launches.
ESTIMATED_FROM = 13
# Of those, this many of the best are then scored exactly.
_SHORT_LIST = 4
# Weights become whole numbers, so that their sums are the same in any order. The greatest is this.
_HEAVIEST = 2**16


class DeviceScorer:
    """A `Scorer` that runs in the scoring kernels. It has a tracer for each band, all on one device."""

    quick = True

    def __init__(self, tracers: Sequence[LevelTracer], points: np.ndarray, demands: Demands) -> None:
        self.full_batch = tracers[0].full_batch
        self._tracers = tracers
        self._needs_levels = demands.needs_levels
        self._bands = [band.of_receivers(demands.counted) for band in demands.bands]
        self._receivers = [
            tracer.prepare(points[demands.counted], None if demands.needs_levels else band.early_exit)
            for tracer, band in zip(tracers, self._bands, strict=True)
        ]
        weights = demands.weights[demands.counted]
        whole_weights = np.round(weights / weights.max() * _HEAVIEST).astype(np.int64)
        is_even = bool(np.ptp(whole_weights) == 0)
        self._total_weight = len(weights) if is_even else int(whole_weights.sum())
        assert tracers[0].device
        self._sites = SiteStore(
            tracers[0].device,
            self._receivers[0].tiles,
            _masks_of(self._bands),
            _shared_demands(demands, self._bands) if demands.needs_levels else None,
            None if is_even else whole_weights,
        )

    def clear(self) -> None:
        self._sites.count = 0

    def add(self, stations: Sequence[Station]) -> None:
        first_site = self._sites.add(len(stations))
        for number, (tracer, band) in enumerate(zip(self._tracers, self._bands, strict=True)):
            in_band = with_more_power(stations, band.power_offset_db)
            powers = _linear(np.array([station.power_dbm for station in in_band]) - band.noise_dbm)
            tracer.trace_on_device(in_band, self._receivers[number], partial(self._store, first_site, number, powers))

    def _store(self, first_site: int, band: int, powers: np.ndarray, rows: slice, gain: Any) -> None:
        self._sites.store(first_site + rows.start, band, gain, powers[rows])

    def measure(self, stations: Sequence[Station]) -> np.ndarray:
        self.clear()
        self.add(stations)
        return self._sites.take_all()

    def extend(self, rows: np.ndarray) -> None:
        self._sites.extend(rows)

    def score(self, selections: np.ndarray) -> np.ndarray:
        """The served share for each row of site numbers.

        SINR and room for clients are dear to work out. So where they are demanded, and many rows differ in their last
        site only, the best few are exact and the rest are estimates that are put under those.
        """
        if selections.size == 0:
            return np.zeros(len(selections))
        runs = _long_runs(selections) if self._needs_levels else []
        if not runs:
            return np.asarray(self._sites.served(selections) / self._total_weight)
        estimates = np.zeros(len(selections))
        is_exact = np.ones(len(selections), dtype=bool)
        for run in runs:
            estimates[run] = self._sites.estimate_served(selections[run]) / self._total_weight
            is_exact[run] = False
            is_exact[run.start + np.argsort(-estimates[run], kind="stable")[:_SHORT_LIST]] = True
        scores = estimates.copy()
        scores[is_exact] = self._sites.served(selections[is_exact]) / self._total_weight
        for run in runs:
            # Half a receiver more settles a tie for the one that is exact.
            overestimate = max((estimates[run] - scores[run])[is_exact[run]].max(), 0) + 1 / (2 * self._total_weight)
            scores[run] -= overestimate * ~is_exact[run]
        return scores


def _linear(decibels: np.ndarray) -> np.ndarray:
    return 10 ** (decibels / 10)


def _masks_of(bands: Sequence[BandDemands]) -> list[DemandMask]:
    """The demands on links, as the kernels take them."""
    return [
        DemandMask(number, _linear(link.level_dbm - band.noise_dbm), _linear(link.gain_db), link.stations)
        for number, band in enumerate(bands)
        for link in band.links
    ]


def _shared_demands(demands: Demands, bands: Sequence[BandDemands]) -> SharedDemands:
    """SINR and room for clients, as the kernels take them. `bands` are those of the receivers that count."""
    kept_channels = np.full((len(bands), max(len(band.kept_channels) for band in bands)), -1)
    for row, band in zip(kept_channels, bands, strict=True):
        row[: len(band.kept_channels)] = band.kept_channels
    return SharedDemands(
        sinr=_linear(np.array([band.sinr_db for band in bands])),
        channel_sinr=_linear(np.array([band.channel_sinr_db for band in bands])),
        channel_counts=[band.channel_count for band in bands],
        kept_channels=kept_channels,
        clients=demands.clients[demands.counted] * demands.limits_clients,
        lots=demands.lots[demands.counted],
        most_clients=demands.most_clients * CLIENT_PARTS if demands.limits_clients else np.inf,
    )


def _long_runs(selections: np.ndarray) -> list[slice]:
    """The long runs of rows that share all their sites but the last."""
    if selections.shape[1] < 2:
        return []
    others = selections[:, :-1]
    starts = [0, *(np.flatnonzero((others[1:] != others[:-1]).any(axis=1)) + 1).tolist()]
    runs = map(slice, starts, [*starts[1:], len(selections)])
    return [run for run in runs if run.stop - run.start >= ESTIMATED_FROM]
