"""How many floors lie between two points.

A point has a span: the level of the floor under it, and a top, which is the lowest level that counts as overhead. So
two wings at about one level have no floor between them, and nor have a hall and its mezzanine.
"""

from collections.abc import Sequence

import numpy as np
import shapely

from gpuwise.core.dimensions import HEADROOM, LOWEST_ATTIC, SMALLEST_ROOM, THICKEST_USUAL_SLAB
from gpuwise.geometry.shapes import common, grown
from gpuwise.scene.floors.floor import Floor

# A floor alongside is overhead from this many metres under the ceiling, since wings differ in their storeys' heights.
_UNDER_THE_CEILING = 1.0
# A point on or in an outer wall is up to this many metres from its floor in plan.
_BESIDE_A_FLOOR = 0.5
# A point on a floor may be this many metres under it, by rounding.
_ON_A_FLOOR = 1e-6


class FloorStack:
    """The level parts of a building's floors, from the lowest up."""

    def __init__(self, floors: Sequence[Floor]) -> None:
        parts = sorted((part for floor in floors for part in floor.parts), key=lambda part: part.level)
        self._level = np.array([part.level for part in parts])
        self._ceiling = self._level + [part.headroom for part in parts]
        self._open_top = np.maximum(self._ceiling - _UNDER_THE_CEILING, self._level + HEADROOM)
        self._is_flat = not parts or self._level[-1] < self._level[0] + LOWEST_ATTIC
        self._outlines = np.array([] if self._is_flat else [grown(part.outline, _BESIDE_A_FLOOR) for part in parts])
        self._top = np.minimum(self._open_top, _covering_levels(self._level, [part.outline for part in parts]))
        if not self._is_flat:
            shapely.prepare(self._outlines)

    def spans(self, points: np.ndarray) -> np.ndarray:
        """(N, 2): each point's level and top. One outside the building, or in a void, goes by its height alone."""
        if self._is_flat:
            return np.tile([0, np.inf], (len(points), 1))
        x, y, z = points.T
        z = z + _ON_A_FLOOR
        in_plan = shapely.contains_xy(self._outlines[:, None], x, y)
        level = self._level[:, None]
        stands_on = in_plan & (level <= z) & (z < self._ceiling[:, None] + THICKEST_USUAL_SLAB)
        own = np.where(stands_on, np.arange(len(level))[:, None], -1).max(axis=0)
        overhead = np.where(in_plan & (level >= self._level[own] + LOWEST_ATTIC), level, np.inf).min(axis=0)
        inside = np.column_stack([self._level[own], np.minimum(self._open_top[own], overhead)])
        by_height = np.maximum(np.searchsorted(self._level, z, side="right") - 1, 0)
        return np.where(own[:, None] >= 0, inside, np.column_stack([self._level, self._top])[by_height])

    def between(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """(A, B): the number of floors between each of A spans and each of B."""
        return np.maximum(self._up_to(first[:, 1], second[:, 0]), self._up_to(second[:, 1], first[:, 0]).T)

    def _up_to(self, tops: np.ndarray, levels: np.ndarray) -> np.ndarray:
        """(A, B): the most floors that stand one over another from each of A tops up to each of B levels."""
        count = np.zeros((len(tops), len(levels)), dtype=np.int64)
        while (reached := tops[:, None] <= levels).any():
            count += reached
            tops = np.where(self._level >= tops[:, None], self._top, np.inf).min(axis=1)
        return count


def _covering_levels(levels: np.ndarray, outlines: Sequence[shapely.Geometry]) -> np.ndarray:
    """For each part of a floor, from the lowest up, the level of the next that lies over some of it, or infinity."""
    covering = np.full(len(levels), np.inf)
    for own, outline in enumerate(outlines):
        higher = np.flatnonzero(levels >= levels[own] + LOWEST_ATTIC).tolist()
        over = (levels[other] for other in higher if common(outline, outlines[other]).area > SMALLEST_ROOM)
        covering[own] = next(over, np.inf)
    return covering
