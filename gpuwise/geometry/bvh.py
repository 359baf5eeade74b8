"""A 16-way tree of boxes, over polygons or over tiles of receivers. The kernels walk the same arrays."""

from dataclasses import dataclass

import numpy as np

FAN = 16
# An empty slot is a box turned inside out by this much. It is finite, so that no product with it is NaN.
EMPTY = np.float32(1e15)
# A ray approaches a side at this rate at least, so that no division by it is by zero.
_SLOWEST_RATE = 1e-12


def spatial_order(keys: np.ndarray) -> np.ndarray:
    """An order of the (N, K) rows in which every aligned run of 16, 32, 64... rows is compact."""
    count = len(keys)
    order = np.arange(count)
    keys = np.ascontiguousarray(keys.T, dtype=np.float32)
    size = 1 << max(count - 1, 1).bit_length()
    while size > FAN:
        whole = count // size * size
        for start, stop, run in ((0, whole, size), (whole, count, count - whole)):
            if stop > start and run > size // 2:
                groups = keys[:, start:stop].reshape(len(keys), -1, run)
                widest = groups.var(axis=2).argmax(axis=0)
                split = np.argpartition(groups[widest, np.arange(len(widest))], size // 2, axis=1)
                moved = (split + start + run * np.arange(len(widest))[:, None]).ravel()
                order[start:stop] = order[moved]
                keys[:, start:stop] = keys[:, moved]
        size //= 2
    return order


def pad_to_nodes(rows: np.ndarray, filler: float) -> np.ndarray:
    """The rows in groups of 16, the last filled up."""
    tail = np.full((-len(rows) % FAN, *rows.shape[1:]), filler, dtype=rows.dtype)
    return np.concatenate([rows, tail]).reshape(-1, FAN, *rows.shape[1:])


@dataclass(frozen=True)
class Bvh:
    """A bounding volume hierarchy. `boxes[n]` is (6, 16): the low x, y, z and the high x, y, z of node n's children.

    Those are the nodes 16 n + 1 to 16 n + 16, and node `first_item + i` is item i.
    """

    boxes: np.ndarray
    first_item: int

    @staticmethod
    def over(low: np.ndarray, high: np.ndarray) -> "Bvh":
        """The tree over boxes that are in spatial order already."""
        levels: list[np.ndarray] = []
        if len(low) == 0:
            low = np.full((1, 3), EMPTY)
            high = np.full((1, 3), -EMPTY)
        while not levels or len(low) > 1:
            low = pad_to_nodes(low.astype(np.float32), float(EMPTY))
            high = pad_to_nodes(high.astype(np.float32), -float(EMPTY))
            levels.insert(0, np.concatenate([low, high], axis=2).transpose(0, 2, 1))
            low = low.min(axis=1)
            high = high.max(axis=1)
        starts = [(FAN**depth - 1) // (FAN - 1) for depth in range(len(levels) + 1)]
        boxes = np.empty((starts[-2] + len(levels[-1]), 6, FAN), dtype=np.float32)
        boxes[:, :3] = EMPTY
        boxes[:, 3:] = -EMPTY
        for start, level in zip(starts, levels, strict=False):
            boxes[start : start + len(level)] = level
        return Bvh(boxes, starts[-1])

    @property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        return self.boxes[0, :3].min(axis=1), self.boxes[0, 3:].max(axis=1)

    def along(
        self,
        origin: np.ndarray,
        direction: np.ndarray,
        end: np.ndarray,
        growth: float = 0,
        start: np.ndarray | None = None,
    ) -> tuple[np.ndarray, np.ndarray]:
        """The pairs (ray, item) where an item's box is within `growth` t of a ray at some t from `start` to `end`."""
        rays = _Rays(origin, direction, growth)
        limits = np.column_stack([0 * end if start is None else start, end]).astype(np.float32)
        sides = self.boxes.reshape(-1, FAN)
        ray = np.arange(len(origin))
        node = np.zeros(len(origin), dtype=np.int64)
        while len(node) and node[0] < self.first_item:
            enter = limits[ray, :1]
            leave = limits[ray, 1:]
            for axis in range(3):
                first, last = rays.between_sides(sides, ray, node, axis)
                enter = np.maximum(enter, first, out=first)
                leave = np.minimum(leave, last, out=last)
            parent, child = np.divmod(np.flatnonzero(enter <= leave), FAN)
            ray = ray[parent]
            node = FAN * node[parent] + 1 + child
        return ray, node - self.first_item


class _Rays:
    """Widening rays. Each of a box's six sides bounds t from below or from above, by the rate of approach to it."""

    def __init__(self, origin: np.ndarray, direction: np.ndarray, growth: float) -> None:
        rate = np.concatenate([direction + growth, direction - growth], axis=1).T
        outwards = np.repeat([1.0, -1.0], 3)[:, None]
        rate = np.where(np.abs(rate) < _SLOWEST_RATE, _SLOWEST_RATE * outwards, rate)
        # Sort each axis's two sides so that the one that bounds from below, if any, comes first.
        swap = rate[:3] < 0
        self._side = np.concatenate([3 * swap, 3 * ~swap]) + np.tile(np.arange(3), 2)[:, None]
        rate = np.take_along_axis(rate, self._side, axis=0)
        self._both_below = (rate[3:] * np.where(swap, 1, -1) > 0)[..., None]
        self._origin = origin.T.astype(np.float32)[..., None]
        self._inverse_rate = (1 / rate).astype(np.float32)[..., None]

    def between_sides(
        self, sides: np.ndarray, ray: np.ndarray, node: np.ndarray, axis: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """The first and last t at which each ray is between the two sides on an axis of its node's 16 boxes."""
        first = self._reaching(sides, ray, node, axis)
        last = self._reaching(sides, ray, node, axis + 3)
        endless = np.flatnonzero(self._both_below[axis].take(ray))
        first[endless] = np.maximum(first[endless], last[endless])
        last[endless] = np.inf
        return first, last

    def _reaching(self, sides: np.ndarray, ray: np.ndarray, node: np.ndarray, side: int) -> np.ndarray:
        t = sides.take(6 * node + self._side[side].take(ray), 0)
        t -= self._origin[side % 3].take(ray, 0)
        t *= self._inverse_rate[side].take(ray, 0)
        return t
