"""The covered sets of the `cuda` and `cpu` back ends."""

from typing import TYPE_CHECKING

import numpy as np

from gpuwise.trace.inputs import Tiles, Transmitters

if TYPE_CHECKING:
    from gpuwise.trace.device.pipeline import Pipeline

# There is room for this many sites at first. It doubles as they come.
_FIRST_ROOM = 64


class DeviceSets:
    """Covered sets that stay on the device: stations and plans go there, and only scores come back."""

    def __init__(self, pipeline: "Pipeline", tiles: Tiles, weights: np.ndarray | None) -> None:
        self._pipeline = pipeline
        self._tiles = tiles
        self._count = 0
        self._weights = None if weights is None else pipeline.device.upload(weights.astype(np.uint32))
        self._covered = pipeline.device.zeros(_FIRST_ROOM * len(tiles), np.uint16)

    def _make_room(self, sites: int) -> slice:
        room = slice(self._count * len(self._tiles), (self._count + sites) * len(self._tiles))
        if room.stop > self._covered.size:
            larger = self._pipeline.device.zeros(2 * room.stop, np.uint16)
            larger[: self._covered.size] = self._covered
            self._covered = larger
        return room

    def take_all(self) -> np.ndarray:
        count = self._count
        self._count = 0
        return self._pipeline.device.download(self._covered[: count * len(self._tiles)]).reshape(count, -1)

    def extend(self, masks: np.ndarray) -> None:
        room = self._make_room(len(masks))
        self._covered[room] = self._pipeline.device.upload(masks.ravel())
        self._count += len(masks)

    def add(self, transmitters: Transmitters) -> None:
        pipeline = self._pipeline
        width = len(self._tiles)
        self._make_room(len(transmitters))
        for rows in pipeline.batches(transmitters, self._tiles, delays=False):
            pipeline.bind(covered=self._covered)
            pipeline.launch("cover", first_site=self._count + rows.start, tile_from=0, tile_to=width)
        self._count += len(transmitters)

    def score(self, plans: np.ndarray, redundancy: int) -> np.ndarray:
        pipeline = self._pipeline
        if plans.size == 0:
            return np.zeros(len(plans), dtype=np.uint64)
        scores = pipeline.buffer("scores", len(plans), np.uint64)
        scores.fill(0)
        sites = pipeline.device.upload(plans.astype(np.int32).ravel())
        pipeline.bind(covered=self._covered, weights=self._weights, plans=sites, exempt=None, allowed=None)
        pipeline.set(plane_count=1, twice=redundancy - 1)
        pipeline.launch("count_served", tile_count=len(self._tiles), plan_count=len(plans), plan_size=plans.shape[1])
        return pipeline.device.download(scores)
