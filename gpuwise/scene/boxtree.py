"""A 16-way tree of boxes, over polygons or over tiles of receivers. The kernels walk the same arrays."""

from dataclasses import dataclass

import numpy as np

FAN = 16
# An empty slot is a box turned inside out by this much. It is finite, so that no product with it is NaN.
EMPTY = np.float32(1e15)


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
                order[start:stop], keys[:, start:stop] = order[moved], keys[:, moved]
        size //= 2
    return order


def padded(rows: np.ndarray, filler: float) -> np.ndarray:
    """The rows in groups of 16, the last filled up."""
    tail = np.full((-len(rows) % FAN, *rows.shape[1:]), filler, dtype=rows.dtype)
    return np.concatenate([rows, tail]).reshape(-1, FAN, *rows.shape[1:])


@dataclass(frozen=True)
class BoxTree:
    """`boxes[n]` is (6, 16): the low x, y, z and the high x, y, z of node n's children.

    Those are the nodes 16 n + 1 to 16 n + 16, and node `first_item + i` is item i.
    """

    boxes: np.ndarray
    first_item: int

    @staticmethod
    def over(low: np.ndarray, high: np.ndarray) -> "BoxTree":
        """The tree over boxes that are in spatial order already."""
        levels: list[np.ndarray] = []
        if len(low) == 0:
            low, high = np.full((1, 3), EMPTY), np.full((1, 3), -EMPTY)
        while not levels or len(low) > 1:
            low, high = padded(low.astype(np.float32), float(EMPTY)), padded(high.astype(np.float32), -float(EMPTY))
            levels.insert(0, np.concatenate([low, high], axis=2).transpose(0, 2, 1))
            low, high = low.min(axis=1), high.max(axis=1)
        starts = [(FAN**depth - 1) // (FAN - 1) for depth in range(len(levels) + 1)]
        boxes = np.empty((starts[-2] + len(levels[-1]), 6, FAN), dtype=np.float32)
        boxes[:, :3], boxes[:, 3:] = EMPTY, -EMPTY
        for start, level in zip(starts, levels, strict=False):
            boxes[start : start + len(level)] = level
        return BoxTree(boxes, starts[-1])

    def along(
        self, origin: np.ndarray, direction: np.ndarray, length: np.ndarray, radius: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The pairs (segment, item) where a segment comes within its `radius` of an item's box."""
        backwards = direction < 0
        inverse = (1 / np.where(np.abs(direction) < 1e-18, np.where(backwards, -1e-18, 1e-18), direction)).T
        slack = np.abs(inverse) * (0 if radius is None else radius)
        start, inverse, slack = (np.asarray(a, dtype=np.float32)[..., None] for a in (origin.T, inverse, slack))
        near = 3 * backwards.T + np.arange(3)[:, None]
        rows = self.boxes.reshape(-1, FAN)
        segment = np.arange(len(origin))
        node = np.zeros(len(origin), dtype=np.int64)
        while len(node) and node[0] < self.first_item:
            enter, leave = np.float32(0), length[segment, None].astype(np.float32)
            for axis in range(3):
                side, at, scale = near[axis].take(segment), start[axis].take(segment, 0), inverse[axis].take(segment, 0)
                first = (rows.take(6 * node + side, 0) - at) * scale
                last = (rows.take(6 * node + (side + 3) % 6, 0) - at) * scale
                if radius is not None:
                    first -= slack[axis].take(segment, 0)
                    last += slack[axis].take(segment, 0)
                enter, leave = np.maximum(enter, first, out=first), np.minimum(leave, last, out=last)
            touched = np.flatnonzero(enter <= leave)
            segment, node = segment[touched >> 4], FAN * node[touched >> 4] + 1 + (touched & 15)
        return segment, node - self.first_item
