"""The host side of the scoring kernels, which keep traced sites on the device and count what selections serve."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gpuwise.geometry.bvh import FAN
from gpuwise.trace.device.devices import Device
from gpuwise.trace.device.headers import constant
from gpuwise.trace.device.launcher import Launcher
from gpuwise.trace.inputs import Tiles
from gpuwise.trace.reference.limits import HUGE_VALUE

# Working memory for one launch, in bytes.
_BYTES_AT_ONCE = 2**27
# There is room for this many sites at first.
_FIRST_CAPACITY = 64


class DemandMask(NamedTuple):
    """So many `stations` must each deliver a receiver's `level` in a band, over a path with its `gain`.

    Both are linear, and the level is in units of the noise. A receiver whose level is 0 is exempt.
    """

    band: int
    level: np.ndarray
    gain: np.ndarray
    stations: int


class SharedDemands(NamedTuple):
    """The demands that depend on all of a selection's stations together: SINR, and room for clients.

    `sinr` and `channel_sinr` are linear and (bands, R): what is demanded, and what channels are chosen for.
    `kept_channels` is (bands, K), for the first K sites of every selection, with -1 for one that is free.
    """

    sinr: np.ndarray
    channel_sinr: np.ndarray
    channel_counts: Sequence[int]
    kept_channels: np.ndarray
    clients: np.ndarray
    lots: np.ndarray
    most_clients: float


class _SiteRows:
    """A row on the device for each site, in memory that doubles as it fills."""

    def __init__(self, device: Device, width: int, dtype: type) -> None:
        self._device = device
        self._dtype = dtype
        self._width = width
        self.row_bytes = width * np.dtype(dtype).itemsize
        self.array = device.zeros(max(_FIRST_CAPACITY * width, 1), dtype)

    def reserve(self, sites: int) -> None:
        if sites * self._width > self.array.size:
            larger = self._device.zeros(2 * sites * self._width, self._dtype)
            larger[: self.array.size] = self.array
            self.array = larger

    def read(self, sites: int) -> np.ndarray:
        """The first sites' rows, as bytes."""
        rows = self._device.download(self.array[: max(sites * self._width, 1)])[: sites * self._width]
        return rows.view(np.uint8).reshape(sites, self.row_bytes)

    def write(self, first: int, rows: np.ndarray) -> None:
        """Set the rows from site `first` on, from bytes."""
        if rows.size:
            values: np.ndarray = np.ascontiguousarray(rows).view(self._dtype).ravel()
            self.array[first * self._width : first * self._width + values.size] = self._device.upload(values)


class SiteStore(Launcher):
    """Keeps what each site delivers to the receivers of some tiles. Only counts come back to the host.

    Sites are numbered as they are added. The `masks` of one band follow each other. Without `shared` demands a site
    takes a few bits a receiver, and with them its levels too. `weights` are whole numbers, or None for all ones.
    """

    def __init__(
        self,
        device: Device,
        tiles: Tiles,
        masks: Sequence[DemandMask],
        shared: SharedDemands | None = None,
        weights: np.ndarray | None = None,
    ) -> None:
        super().__init__(device, "ScoringJob")
        self.count = 0
        self._tiles = tiles
        self._mask_bands = [mask.band for mask in masks]
        self._band_count = masks[-1].band + 1
        self._shared = shared
        self._masks = _SiteRows(device, len(masks) * len(tiles), np.uint16)
        self._levels = _SiteRows(device, self._band_count * len(tiles.points) if shared else 0, np.float32)
        self.set(receiver_count=len(tiles.slot), tile_count=len(tiles), band_count=self._band_count)
        self._upload_masks(masks)
        if shared:
            self._upload_shared(shared)
        if weights is not None:
            self.upload(weights=self._rows([weights], np.uint32))

    def _rows(self, rows: Sequence[np.ndarray], dtype: type = np.float32) -> np.ndarray:
        """Rows of a value for each receiver, flat and in the tiles' order."""
        return np.concatenate([self._tiles.spread(row.astype(dtype)) for row in rows])

    def _upload_masks(self, masks: Sequence[DemandMask]) -> None:
        self.upload(link_demands=self._rows([row for mask in masks for row in (mask.level, mask.gain)]))
        exempt = self._rows([mask.level == 0 for mask in masks], bool).reshape(-1, FAN)
        if exempt.any():
            self.upload(exempt=np.packbits(exempt, axis=1, bitorder="little").view(np.uint16).ravel())
        needs_two = sum(1 << number for number, mask in enumerate(masks) if mask.stations == 2)
        self.set(mask_count=len(masks), needs_two=needs_two)

    def _upload_shared(self, shared: SharedDemands) -> None:
        self.upload(
            sinr_demands=self._rows(
                [row for rows in zip(shared.sinr, shared.channel_sinr, strict=True) for row in rows]
            ),
            client_rows=self._rows([shared.clients, shared.lots]),
            channel_counts=np.array(shared.channel_counts, dtype=np.int32),
            kept_channels=shared.kept_channels.astype(np.int32).ravel(),
        )
        self.set(kept_count=shared.kept_channels.shape[1], most_clients=min(shared.most_clients, HUGE_VALUE))

    def add(self, count: int) -> int:
        """Make room for more sites, and return the number of the first. `store` or `extend` then fills them in."""
        first = self.count
        self._masks.reserve(first + count)
        self._levels.reserve(first + count)
        self.bind(masks=self._masks.array, levels=self._levels.array if self._shared else None)
        self.count += count
        return first

    def store(self, first_site: int, band: int, gain: Any, powers: np.ndarray) -> None:
        """Keep a batch that was traced in one band. `gain` is on the device, and `powers` are in units of the noise."""
        first_mask = self._mask_bands.index(band)
        self.set(band=band, first_mask=first_mask, end_mask=first_mask + self._mask_bands.count(band))
        self.upload(powers=powers.astype(np.float32))
        self.bind(gain=gain)
        self.launch("store_site", first_site=first_site, station_count=len(powers))
        self.bind(gain=None)  # The pipeline must be free to give that memory back.

    def take_all(self) -> np.ndarray:
        """Remove the sites, and return a row of bytes for each, for another store's `extend`."""
        rows = np.hstack([self._masks.read(self.count), self._levels.read(self.count)])
        self.count = 0
        return rows

    def extend(self, rows: np.ndarray) -> None:
        """Add sites that were traced elsewhere."""
        first = self.add(len(rows))
        self._masks.write(first, rows[:, : self._masks.row_bytes])
        self._levels.write(first, rows[:, self._masks.row_bytes :])

    def served(self, selections: np.ndarray) -> np.ndarray:
        """The weight of the receivers that each row of site numbers serves."""
        if not self._shared:
            self._upload_selections(selections)
            return self._count_served(len(selections))
        size = selections.shape[1]
        rows = constant("RECEPTION_ROWS") + self._most_channels(self._shared, size)
        bytes_each = 4 * self._band_count * (size**2 + rows * len(self._tiles.points))
        step = max(_BYTES_AT_ONCE // bytes_each, 1)
        weights = []
        for piece in np.split(selections, range(step, len(selections), step)):
            self._evaluate_shared(piece)
            weights.append(self._count_served(len(piece)))
        return np.concatenate(weights)

    def estimate_served(self, selections: np.ndarray) -> np.ndarray:
        """Roughly `served`, and far sooner, for rows that differ in their last site only. It needs shared demands.

        The other sites keep the channels and the clients that they have without the last.
        """
        self._evaluate_shared(selections[:1, :-1])
        self.upload(added_sites=selections[:, -1].astype(np.int32))
        self.buffer("allowed", len(selections) * len(self._tiles), np.uint16)
        self.launch("estimate_added_site", added_count=len(selections))
        self._upload_selections(selections)
        return self._count_served(len(selections))

    @staticmethod
    def _most_channels(shared: SharedDemands, stations: int) -> int:
        """How many channels to make room for.

        Free stations take the lowest channels, with one more for an added site. A kept channel may be any.
        """
        return max(min(max(shared.channel_counts), stations + 1), int(shared.kept_channels.max(initial=-1)) + 1)

    def _upload_selections(self, selections: np.ndarray) -> None:
        self.upload(selections=selections.astype(np.int32).ravel())
        self.set(selection_count=len(selections), selection_size=selections.shape[1])

    def _evaluate_shared(self, selections: np.ndarray) -> None:
        """Assign each selection's channels, and mask the receivers that its SINR and its room for clients allow."""
        assert self._shared
        count, size = selections.shape
        in_bands = count * self._band_count
        channels = self._most_channels(self._shared, size)
        self._upload_selections(selections)
        self.buffer("conflicts", in_bands * size**2, np.uint32).fill(0)
        self.buffer("assignments", in_bands * constant("ASSIGNMENT_ROWS") * size, np.uint64)
        rows = in_bands * (constant("RECEPTION_ROWS") + channels)
        self.buffer("reception", rows * len(self._tiles.points), np.float32)
        self.buffer("allowed", count * len(self._tiles), np.uint16)
        self.launch("count_conflicts", most_channels=channels)
        self.launch("assign_channels")
        self.launch("evaluate_sinr")

    def _count_served(self, count: int) -> np.ndarray:
        """Count for the selections that were uploaded last."""
        scores = self.buffer("scores", count, np.uint64)
        scores.fill(0)
        self.launch("count_served")
        return self.device.download(scores)
