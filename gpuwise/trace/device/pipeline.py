"""The host side of the `cuda` and `cpu` back ends: buffers, launches, and retries when a buffer fills."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from gpuwise.core.errors import BackendError
from gpuwise.geometry.bvh import FAN
from gpuwise.trace.device.devices import Device, OutOfDeviceMemory
from gpuwise.trace.device.diffraction import add_diffraction, most_stations
from gpuwise.trace.device.headers import constant
from gpuwise.trace.device.launcher import Launcher
from gpuwise.trace.device.packing import pack_model, pack_patterns, pack_tiles, pack_transmitters
from gpuwise.trace.device.scattering import add_scattering
from gpuwise.trace.inputs import Tiles, Transmitters
from gpuwise.trace.tables import TraceModel

_PACKET_BYTES = 4 * constant("PACKET_FLOATS")
# A slot of the set of pairs, its place in their list, and one bundle.
_PAIR_BYTES = 8 * constant("PAIR_WORDS") + 4 + 4 * constant("BUNDLE_FLOATS")
# A link's gain, need, sums and moments.
_LINK_BYTES = 4 + 4 + 8 * constant("SUM_ROWS") + 2 * 4
# Halving the pairs below this saves no memory worth having.
_FEWEST_PAIRS = 2**11
# Slots are numbered in 32 bits, with some to spare for the counts that pass a full buffer's end.
_MOST_SLOTS = 2**27
# SBR rays can't be split by receivers, so one station's may take this many times the memory that a batch may.
_RAY_ALLOWANCE = 2


@dataclass
class _Capacity:
    """How many entries each buffer holds for one station. They double when found too small."""

    packets: int
    sequences: int
    pairs: int
    pairs_may_grow: bool = True

    @property
    def bytes(self) -> int:
        """The memory that those take.

        There are two queues of packets, and a hash set may be rounded up to twice its capacity.
        """
        return 2 * (_PACKET_BYTES * self.packets + 8 * self.sequences + _PAIR_BYTES * self.pairs)


class _Full(NamedTuple):
    """Which buffers were too small for a try."""

    packets: bool
    sequences: bool
    pairs: bool


@dataclass
class _Resident:
    """Receivers on the device, and the capacity that tracing to them has needed.

    In a furnished building, `compartments` are the distinct ones that they lie in.
    """

    arrays: dict[str, Any]
    capacity: _Capacity
    compartments: np.ndarray | None


def _first_capacity(rays: int, tiles: int) -> _Capacity:
    """The capacity to start with, which is about what a building needs.

    Few rays make few packets, which fill the shards of their queue unevenly.
    """
    return _Capacity(packets=rays + min(rays, 2**14), sequences=2 * rays, pairs=min(1024 + 8 * tiles, 2**18))


def _power_of_two(count: int) -> int:
    return 1 << (count - 1).bit_length()


def _planes_of(pair_key: int, sequence_keys: np.ndarray) -> tuple[int, ...]:
    """The planes of a pair's sequence, in a batch of one station. kernels/specular/pairs.h makes the keys."""
    sequence = (pair_key >> 32) - 1
    planes = []
    while sequence > 0:
        parent, plane = divmod(int(sequence_keys[sequence - 1]), 2**32)
        planes.append(plane)
        sequence = parent - 1
    return tuple(planes[::-1])


class Pipeline(Launcher):
    """Traces a model on a device, by launching the tracing kernels in their order."""

    def __init__(self, model: TraceModel, device: Device) -> None:
        super().__init__(device, "Job")
        self.model = model
        arrays, numbers = pack_model(model)
        self._patterns: tuple[np.ndarray, ...] = ()
        self._resident: WeakKeyDictionary[Tiles, _Resident] = WeakKeyDictionary()
        self._wedge_count = int(numbers["wedge_count"])
        self._patch_count = int(numbers["patch_count"])
        self.upload(**arrays)
        self.set(**numbers)

    def trace(self, transmitters: Transmitters, tiles: Tiles, delays: bool = False) -> np.ndarray:
        result = np.empty((3 if delays else 1, len(transmitters), len(tiles.points)), dtype=np.float32)
        for rows, gain in self.batches(transmitters, tiles, delays=delays):
            result[0, rows] = self.device.download(gain).reshape(result[0, rows].shape)
            if delays:
                moments = self.device.download(self._bound["moments"]).reshape(result[1:, rows].shape)
                length_unit = constant("DELAY_SCALE") * self.model.extent
                result[1:, rows] = moments * length_unit ** np.array([1, 2])[:, None, None]
        return result

    def sequences(self, transmitter: Transmitters, tile: Tiles) -> list[tuple[int, ...]]:
        found: set[tuple[int, ...]] = set()

        def collect() -> None:
            keys = self.device.download(self._bound["sequences"])
            pair_keys = self.device.download(self._bound["pairs"])[:: constant("PAIR_WORDS")]
            found.update(_planes_of(key, keys) for key in pair_keys[pair_keys != 0].tolist())

        for _ in self.batches(transmitter, tile, delays=False, after_rays=collect):
            pass
        return sorted(found - {()})  # A try that ran out of sequences names the station itself.

    def batches(
        self, transmitters: Transmitters, tiles: Tiles, *, delays: bool, after_rays: Callable[[], None] | None = None
    ) -> Iterator[tuple[slice, Any]]:
        """Trace as many stations at a time as memory suits, and yield each batch's rows and its gains on the device."""
        capacity = self._load(transmitters, tiles)
        start = 0
        while start < len(transmitters):
            bytes_each = capacity.bytes + _LINK_BYTES * len(tiles.points)
            count = min(self.device.batch_bytes // bytes_each, most_stations(max(self._wedge_count, self._patch_count)))
            rows = slice(start, start + max(count, 1))
            try:
                whole = self._batch(transmitters[rows], tiles, capacity, delays, after_rays)
            except OutOfDeviceMemory:
                if not self._ask_for_less(len(transmitters[rows]), bytes_each, capacity):
                    raise
                continue
            if whole:
                yield slice(start, min(rows.stop, len(transmitters))), self._bound["gain"]
                start = rows.stop

    def _ask_for_less(self, stations: int, bytes_each: int, capacity: _Capacity) -> bool:
        """Give the buffers back, and halve the stations of a batch, or else its pairs. False if neither can be."""
        self.bind(**dict.fromkeys(self._buffers))
        self._buffers.clear()
        self.device.batch_bytes = stations * bytes_each // 2
        if stations == 1 and capacity.pairs > _FEWEST_PAIRS:
            capacity.pairs //= 2
            capacity.pairs_may_grow = False
            return True
        return stations > 1

    def _load(self, transmitters: Transmitters, tiles: Tiles) -> _Capacity:
        if tiles not in self._resident:
            self._resident[tiles] = self._upload_tiles(tiles)
        if list(map(id, transmitters.patterns)) != list(map(id, self._patterns)):
            self._patterns = transmitters.patterns
            self.upload(patterns=pack_patterns(self._patterns))
        self.bind(**self._resident[tiles].arrays)
        low, high = tiles.tree.bounds
        self.set(
            tile_count=len(tiles),
            first_tile_item=tiles.tree.first_item,
            lowest_receiver=low[2],
            highest_receiver=high[2],
        )
        return self._resident[tiles].capacity

    def _upload_tiles(self, tiles: Tiles) -> _Resident:
        arrays = pack_tiles(tiles)
        distinct = None
        if self.model.compartments:
            located = self.model.compartments.locate(tiles.points)
            distinct, number = np.unique(located, axis=0, return_inverse=True)
            arrays["compartments"] = number.ravel().astype(np.float32)
        uploaded = {name: self.device.upload(array) for name, array in arrays.items()}
        return _Resident(uploaded, _first_capacity(len(self.model.settings.rays), len(tiles)), distinct)

    def _batch(
        self,
        batch: Transmitters,
        tiles: Tiles,
        capacity: _Capacity,
        delays: bool,
        after_rays: Callable[[], None] | None,
    ) -> bool:
        """Trace a batch whole. False if the capacity had to grow, so that fewer stations may now fit."""
        self._start_batch(batch, len(tiles), delays)
        self._upload_passing(batch, self._resident[tiles].compartments)
        ranges = [(0, len(tiles))]
        while ranges:
            first, last = ranges.pop()
            self.set(tile_from=first, tile_to=last)
            full = self._orders(len(batch), capacity, after_rays)
            if self._grow(capacity, full):
                return False
            if full.pairs:  # They can't grow, so the tiles are taken in halves.
                if last - first == 1:
                    raise BackendError("one receiver's paths don't fit in memory. Lower accuracy or max_reflections.")
                middle = (first + last) // 2
                ranges += [(first, middle), (middle, last)]
        return True

    def _start_batch(self, batch: Transmitters, tile_count: int, delays: bool) -> None:
        """Send the stations, and make room for what each link gets."""
        links = len(batch) * tile_count * FAN
        self.bind(stations=self.device.upload(pack_transmitters(batch)), moments=None)
        self.set(station_count=len(batch), last_order=min(self.model.settings.max_reflections, batch.most_reflections))
        self.buffer("gain", links, np.float32)
        self.buffer("need", links, np.float32)
        self.buffer("least_need", len(batch) * tile_count, np.float32)
        only_power = not delays and self.model.wedges is None
        self.buffer("sums", links if only_power else constant("SUM_ROWS") * links, np.uint64).fill(0)
        if delays:
            self.buffer("moments", 2 * links, np.float32)

    def _upload_passing(self, batch: Transmitters, of_receivers: np.ndarray | None) -> None:
        """In a furnished building, send the share of each station's background that reaches each compartment."""
        if (compartments := self.model.compartments) and of_receivers is not None:
            shares = compartments.passing(compartments.locate(batch.position), of_receivers)
            self.upload(passing=shares.astype(np.float32).ravel())
            self.set(compartment_count=len(of_receivers))

    def _grow(self, capacity: _Capacity, full: _Full) -> bool:
        """Double the capacity of each buffer that was full and may grow. False if there is none."""
        more_pairs = full.pairs and self._can_double_pairs(capacity)
        if not (full.packets or full.sequences or more_pairs):
            return False
        if full.packets:
            capacity.packets *= 2
        if full.sequences:
            capacity.sequences *= 2
        if more_pairs:
            capacity.pairs *= 2
        queue_bytes = 2 * _PACKET_BYTES * capacity.packets
        if queue_bytes > _RAY_ALLOWANCE * self.device.most_bytes or capacity.sequences > _MOST_SLOTS:
            raise BackendError("one station's rays don't fit in memory. Lower accuracy or max_reflections.")
        return True

    def _can_double_pairs(self, capacity: _Capacity) -> bool:
        doubled = 2 * capacity.pairs
        most_bytes = 2 * _PAIR_BYTES * doubled  # The set may be rounded up to twice its capacity.
        return capacity.pairs_may_grow and most_bytes <= self.device.most_bytes and doubled <= _MOST_SLOTS

    def _clear_ray_buffers(self, stations: int, capacity: _Capacity) -> None:
        """Make room for a batch's packets, sequences, pairs and bundles. Culling empties the pairs after each order."""
        shards = constant("SHARDS")
        shard_room = -(-stations * capacity.packets // shards)
        sequence_room = min(_power_of_two(stations * capacity.sequences), _MOST_SLOTS)
        pair_room = _power_of_two(stations * capacity.pairs)
        self.buffer("packets", 2 * shards * shard_room * constant("PACKET_FLOATS"), np.float32)
        self.buffer("sequences", sequence_room, np.uint64).fill(0)
        self.buffer("pairs", pair_room * constant("PAIR_WORDS"), np.uint64).fill(0)
        self.buffer("pair_list", pair_room, np.int32)
        self.buffer("bundles", pair_room * constant("BUNDLE_FLOATS"), np.float32)
        self.set(shard_room=shard_room, sequence_room=sequence_room, pair_room=pair_room)

    def _orders(self, stations: int, capacity: _Capacity, after_rays: Callable[[], None] | None) -> _Full:
        """Launch every order without waiting, and then ask once which buffers were too small."""
        orders = int(self._job["last_order"][0])
        counter_count = constant("SHARD_COUNTS") + constant("LINE") * (orders + 1) * constant("SHARDS")
        counters = self.buffer("counters", counter_count, np.uint32)
        counters.fill(0)
        self.launch("trace_direct", order=0, diffracting=0)
        tiles = int(self._job["tile_to"][0] - self._job["tile_from"][0])
        if orders and len(self.model.ground):
            self.launch("ground_reflection", order=1)
        if self.model.wedges is not None:
            add_diffraction(self, counters, edges=stations * self._wedge_count, tiles=tiles)
        if orders:
            self._clear_ray_buffers(stations, capacity)
            self._add_reflections(orders, after_rays)
        if self.model.settings.clutter.background_loss_db is not None:
            self.launch("add_background")
        if self._patch_count:
            add_scattering(self, counters, patches=stations * self._patch_count, tiles=tiles)
        flags = self.device.download(counters[: constant("LIT_COUNT") + 1])
        return _Full(*(bool(flags[constant(f"FULL_{name.upper()}")]) for name in _Full._fields))

    def _add_reflections(self, orders: int, after_rays: Callable[[], None] | None) -> None:
        """Add the reflected paths one order at a time, since each raises what a path of the next must bring."""
        self.launch("launch_rays", order=0, diffracting=0)
        for order in range(1, orders + 1):
            self.launch("launch_rays", order=order)
            if after_rays:
                after_rays()
            self.launch("cull_candidates")
            self.launch("trace_images")
            self.launch("accumulate_order")
