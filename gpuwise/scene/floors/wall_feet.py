"""Evidence: the heights at which walls stand, for floors whose slabs weren't modelled."""

from collections.abc import Sequence

import numpy as np

from gpuwise.core.dimensions import HEADROOM, THICKEST_USUAL_SLAB
from gpuwise.scene.floors.structure import Structure

# The walls' length is measured at heights this many metres apart, or at this many heights.
_STEP = 0.05
_MOST_STEPS = 20_000
# Upright faces that are lower than this, in metres, are the sides of ribs, beams and slabs.
_DEEPEST_RIB = 0.45
# The building starts where its walls have this share of their greatest length. Piles and footings have less.
_GROUND_SHARE = 0.3
# Walls go down to their foundations, up to this many metres under the storey that the file declares.
_DEEPEST_FOUNDATION = 1.5
# A missing slab leaves a slot in the walls, in which under this share of them is left.
_SLOT_SHARE = 0.6
# Walls stand on a declared storey if this share of them starts within a slab's thickness of it.
_STANDING_SHARE = 0.5


class WallFeet:
    """The walls' total length at each height, which jumps where a storey starts."""

    def __init__(self, structure: Structure) -> None:
        walls = structure.built & structure.cuts.upright
        tall = walls & (structure.cuts.high - structure.cuts.low > _DEEPEST_RIB)
        walls = tall if tall.any() else walls
        self._low = structure.cuts.low[walls]
        self._high = structure.cuts.high[walls]
        self._length = structure.facets.area[walls] / np.maximum(self._high - self._low, _STEP)

    def levels(self, storeys: Sequence[float]) -> list[float]:
        """From the ground up, the heights at which a storey's walls start."""
        if not len(self._low):
            return []
        span = float(self._high.max() - self._low.min())
        step = max(_STEP, span / _MOST_STEPS)
        heights = self._low.min() + step / 2 + np.arange(0, span, step)
        lengths = self._lengths_at(heights)
        foot = self._foot_under(heights[np.argmax(lengths >= _GROUND_SHARE * lengths.max())])
        levels = [min((z for z in storeys if -_STEP <= z - foot <= _DEEPEST_FOUNDATION), default=foot)]
        declared = [z for z in storeys if self._stand_on(z)]
        for level in sorted(declared or self._slots(heights, lengths, step)):
            if level > levels[-1] + HEADROOM:
                levels.append(level)
        return levels

    def _lengths_at(self, heights: np.ndarray) -> np.ndarray:
        changes = np.zeros(len(heights) + 1)
        np.add.at(changes, np.searchsorted(heights, self._low), self._length)
        np.subtract.at(changes, np.searchsorted(heights, self._high), self._length)
        return np.cumsum(changes)[:-1]

    def _foot_under(self, height: float) -> float:
        """The exact foot of the longest wall that starts just under a height."""
        depth = height - self._low
        near = (depth >= 0) & (depth <= depth[depth >= 0].min() + _STEP)
        return round(float(self._low[near][self._length[near].argmax()]), 3)

    def _slots(self, heights: np.ndarray, lengths: np.ndarray, step: float) -> list[float]:
        """Where the walls go on again, over the gap that a slab would fill."""
        window = max(round(THICKEST_USUAL_SLAB / step), 2)
        is_storey = lengths[1:] >= _GROUND_SHARE * lengths.max()
        resuming = np.flatnonzero(is_storey & (lengths[:-1] < _SLOT_SHARE * lengths[1:])) + 1
        return [
            self._foot_under(heights[index])
            for index in resuming.tolist()
            if lengths[index - 1] < _SLOT_SHARE * lengths[max(index - window, 0) : index].max()
        ]

    def _stand_on(self, level: float) -> bool:
        cut = (self._low < level + 1.0) & (self._high > level + 1.0)
        starting = cut & (self._low > level - THICKEST_USUAL_SLAB)
        return bool(self._length[starting].sum() > _STANDING_SHARE * self._length[cut].sum())
