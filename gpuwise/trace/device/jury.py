"""Counting the receivers that meet several demands, on the device. kernels/scoring/sites.h describes the work."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpuwise.geometry.bvh import FAN
from gpuwise.trace.device.demands import CLIENT_PARTS, BandDemands, Demands
from gpuwise.trace.device.packing import constant
from gpuwise.trace.device.pipeline import Pipeline
from gpuwise.trace.inputs import Tiles, Transmitters, whole_weights
from gpuwise.trace.reference.limits import HUGE_VALUE

# This many selections that differ in their last site only are auditioned, and then this many judged in full.
AUDITIONED = 13
_SHORT_LIST = 4
# Working memory for one launch, in bytes.
_BYTES_AT_ONCE = 2**27
# There is room for this many sites at first.
_FIRST_ROOM = 64


def _linear(decibels: np.ndarray | float) -> Any:
    return 10 ** (np.asarray(decibels) / 10)


@dataclass(frozen=True)
class _DemandMask:
    """For each receiver, the level in units of the noise and the path gain that one station, or two, must have."""

    band: int
    level: np.ndarray
    gain: np.ndarray
    stations: int


def _masks_of(number: int, band: BandDemands) -> list[_DemandMask]:
    planes = [_DemandMask(number, _linear(band.signal_dbm - band.noise_dbm), _linear(band.uplink_gain_db), stations=1)]
    if np.isfinite(band.secondary_dbm).any():
        level = _linear(band.secondary_dbm - band.noise_dbm)
        planes.append(_DemandMask(number, level, np.zeros(len(level)), stations=2))
    return planes


class _Shelf:
    """A row on the device for each site, in memory that doubles as it fills."""

    def __init__(self, pipeline: Pipeline, width: int, dtype: type) -> None:
        self._device = pipeline.device
        self._dtype = dtype
        self.width = width
        self.array = self._device.zeros(max(_FIRST_ROOM * width, 1), dtype)

    def make_room(self, sites: int) -> None:
        if sites * self.width > self.array.size:
            larger = self._device.zeros(2 * sites * self.width, self._dtype)
            larger[: self.array.size] = self.array
            self.array = larger

    def read(self, sites: int) -> np.ndarray:
        """As rows of bytes."""
        rows = self._device.download(self.array[: max(sites * self.width, 1)])[: sites * self.width]
        return rows.view(np.uint8).reshape(sites, -1)

    def write(self, first: int, rows: np.ndarray) -> None:
        if rows.size:
            values: np.ndarray = np.ascontiguousarray(rows).view(self._dtype).ravel()
            self.array[first * self.width : first * self.width + values.size] = self._device.upload(values)


class Jury:
    """Has a pipeline for each band. Sites are numbered as they are added, and only counts come back to the host.

    `points` are about the scene's centre, and each receiver gets its point's signal less `loss_db`.
    """

    def __init__(
        self, pipelines: Sequence[Pipeline], points: np.ndarray, loss_db: np.ndarray, demands: Demands
    ) -> None:
        self._pipelines = pipelines
        self._demands = demands
        self._counted = demands.weights > 0
        self._passed = _linear(-loss_db)
        self._planes = [plane for number, band in enumerate(demands.bands) for plane in _masks_of(number, band)]
        self._tiles = [self._tiles_of(points, number) for number in range(len(demands.bands))]
        self._slots = len(self._tiles[0].points)
        self._count = 0
        self._bits = _Shelf(pipelines[0], len(self._planes) * len(self._tiles[0]), np.uint16)
        self._levels = _Shelf(pipelines[0], len(demands.bands) * self._slots * demands.needs_levels, np.float32)
        weights = whole_weights(demands.weights)
        is_even = bool(np.ptp(weights[self._counted]) == 0)
        self._total = int(self._counted.sum() if is_even else weights.sum(dtype=np.int64))
        arrays = self._tables() | ({} if is_even else {"weights": self._rows([weights], np.uint32)})
        self._arrays = {"weights": None} | {name: pipelines[0].device.upload(each) for name, each in arrays.items()}

    def _enough(self, band: int) -> np.ndarray:
        """The level, in units of the noise and before the receiver's own loss, past which nothing more is demanded."""
        levels = np.max([plane.level for plane in self._planes if plane.band == band], axis=0)
        return np.asarray(levels / self._passed)[self._counted]

    def _tiles_of(self, points: np.ndarray, band: int) -> Tiles:
        enough = self._enough(band)
        return Tiles.of(points[self._counted], enough / enough.min())

    def _rows(self, rows: Sequence[np.ndarray], dtype: type = np.float32) -> np.ndarray:
        return np.concatenate([self._tiles[0].spread(row[self._counted].astype(dtype)) for row in rows])

    def _tables(self) -> dict[str, np.ndarray]:
        demands = self._demands
        exempt = self._rows([plane.level == 0 for plane in self._planes], bool).reshape(-1, FAN)
        return {
            "demands": self._rows([row for plane in self._planes for row in (plane.level, plane.gain)]),
            "exempt": np.packbits(exempt, axis=1, bitorder="little").view(np.uint16).ravel(),
            "ratios": self._rows([_linear(row) for band in demands.bands for row in (band.sinr_db, band.tuning_db)]),
            "receiver_notes": self._rows([self._passed, demands.clients * demands.limits_clients, demands.lots]),
            "channel_counts": np.array([band.channel_count for band in demands.bands], dtype=np.int32),
        }

    def _bind(self, pipeline: Pipeline) -> None:
        demands = self._demands
        pipeline.bind(covered=self._bits.array, levels=self._levels.array if demands.needs_levels else None)
        pipeline.bind(**self._arrays)
        pipeline.set(
            tile_count=len(self._tiles[0]),
            plane_count=len(self._planes),
            band_count=len(demands.bands),
            twice=sum(1 << number for number, plane in enumerate(self._planes) if plane.stations == 2),
            most_clients=demands.most_clients * CLIENT_PARTS if demands.limits_clients else HUGE_VALUE,
        )

    def add(self, batches: Sequence[Transmitters], power_dbm: np.ndarray) -> None:
        """Trace some sites, given as a batch for each band and their powers in the first."""
        self._make_room(len(power_dbm))
        for number, (pipeline, band) in enumerate(zip(self._pipelines, self._demands.bands, strict=True)):
            powers = _linear(power_dbm + band.power_offset_db - band.noise_dbm)
            on_device = pipeline.device.upload(powers.astype(np.float32))
            planes = [index for index, plane in enumerate(self._planes) if plane.band == number]
            batch = self._with_goals(batches[number], number, powers)
            for rows in pipeline.batches(batch, self._tiles[number], delays=False):
                self._bind(pipeline)
                pipeline.bind(powers=on_device)
                pipeline.set(band=number, first_plane=planes[0], end_plane=planes[-1] + 1, first_power=self._count)
                pipeline.launch(
                    "store_site", first_site=self._count + rows.start, tile_from=0, tile_to=len(self._tiles[0])
                )
        self._count += len(power_dbm)

    def _with_goals(self, batch: Transmitters, band: int, powers: np.ndarray) -> Transmitters:
        """Where only bits are kept, a receiver is traced no further once it has all that it demands."""
        if self._demands.needs_levels:
            return batch
        planes = [plane for plane in self._planes if plane.band == band]
        enough = self._enough(band)
        for_uplink = ((planes[0].gain / self._passed)[self._counted] * enough.min() / enough).max()
        least = min(plane.level[plane.level > 0].min() for plane in planes)
        min_gain = least / powers * self._pipelines[band].model.settings.cut
        goal = np.maximum(enough.min() / powers, for_uplink)
        return batch.aiming_at(goal=goal, min_gain=min_gain)

    def _make_room(self, sites: int) -> None:
        self._bits.make_room(self._count + sites)
        self._levels.make_room(self._count + sites)

    def clear(self) -> None:
        self._count = 0

    def take_all(self) -> np.ndarray:
        """Remove the sites, and return a row of bytes for each, for another jury's `extend`."""
        rows = np.hstack([self._bits.read(self._count), self._levels.read(self._count)])
        self.clear()
        return rows

    def extend(self, rows: np.ndarray) -> None:
        self._make_room(len(rows))
        split = self._bits.width * np.dtype(np.uint16).itemsize
        self._bits.write(self._count, rows[:, :split])
        self._levels.write(self._count, rows[:, split:])
        self._count += len(rows)

    def shares(self, selections: np.ndarray) -> np.ndarray:
        """The served share for each row of site numbers.

        Of many rows that differ in their last site only, the best few are exact and the rest are put under them.
        """
        if selections.size == 0:
            return np.zeros(len(selections))
        self._bind(self._pipelines[0])
        if not self._demands.needs_levels:
            self._pipelines[0].bind(allowed=None)
            return self._count_served(selections)
        return self._audition_and_judge(selections)

    def _audition_and_judge(self, selections: np.ndarray) -> np.ndarray:
        runs = _long_runs(selections)
        shares = np.zeros(len(selections))
        exact = np.ones(len(selections), dtype=bool)
        for run in runs:
            shares[run] = self._audition(selections[run])
            exact[run] = False
            exact[run.start + np.argsort(-shares[run], kind="stable")[:_SHORT_LIST]] = True
        hoped = shares.copy()
        shares[exact] = np.concatenate([self._judge(piece) for piece in self._pieces(selections[exact])])
        for run in runs:
            # Half a receiver more settles a tie for the one that was judged.
            shortfall = max((hoped[run] - shares[run])[exact[run]].max(), 0) + 1 / (2 * self._total)
            shares[run] -= shortfall * ~exact[run]
        return shares

    def _most_channels(self, stations: int) -> int:
        return min(max(band.channel_count for band in self._demands.bands), stations + 1)

    def _pieces(self, selections: np.ndarray) -> Iterator[np.ndarray]:
        size = selections.shape[1]
        floats = size**2 + (constant("MUSTER_ROWS") + self._most_channels(size)) * self._slots
        step = max(_BYTES_AT_ONCE // (4 * floats * len(self._demands.bands)), 1)
        for first in range(0, len(selections), step):
            yield selections[first : first + step]

    def _muster(self, selections: np.ndarray) -> None:
        """Assign each selection's channels, and note what its receivers hear."""
        pipeline = self._pipelines[0]
        count, size = selections.shape
        plans = count * len(self._demands.bands)
        channels = self._most_channels(size)
        pipeline.bind(plans=pipeline.device.upload(selections.astype(np.int32).ravel()))
        pipeline.set(plan_count=count, plan_size=size, most_channels=channels)
        pipeline.buffer("clashes", plans * size**2, np.uint32).fill(0)
        pipeline.buffer("tunings", plans * constant("TUNING_ROWS") * size, np.uint64)
        pipeline.buffer("musters", plans * (constant("MUSTER_ROWS") + channels) * self._slots, np.float32)
        pipeline.buffer("allowed", count * len(self._tiles[0]), np.uint16)
        for kernel in ("count_conflicts", "assign_channels", "evaluate_sinr"):
            pipeline.launch(kernel)

    def _judge(self, selections: np.ndarray) -> np.ndarray:
        self._muster(selections)
        return self._count_served(selections)

    def _audition(self, selections: np.ndarray) -> np.ndarray:
        pipeline = self._pipelines[0]
        self._muster(selections[:1, :-1])
        pipeline.bind(trials=pipeline.device.upload(selections[:, -1].astype(np.int32)))
        pipeline.buffer("allowed", len(selections) * len(self._tiles[0]), np.uint16)
        pipeline.launch("estimate_added_site", trial_count=len(selections))
        return self._count_served(selections)

    def _count_served(self, selections: np.ndarray) -> np.ndarray:
        pipeline = self._pipelines[0]
        scores = pipeline.buffer("scores", len(selections), np.uint64)
        scores.fill(0)
        pipeline.bind(plans=pipeline.device.upload(selections.astype(np.int32).ravel()))
        pipeline.launch("count_served", plan_count=len(selections), plan_size=selections.shape[1])
        return np.asarray(pipeline.device.download(scores) / self._total)


def _long_runs(selections: np.ndarray) -> list[slice]:
    """The long runs of rows that share all their sites but the last."""
    if selections.shape[1] < 2:
        return []
    others = selections[:, :-1]
    starts = [0, *(np.flatnonzero((others[1:] != others[:-1]).any(axis=1)) + 1).tolist()]
    runs = map(slice, starts, [*starts[1:], len(selections)])
    return [run for run in runs if run.stop - run.start >= AUDITIONED]
