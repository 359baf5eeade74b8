"""What the rules for floors ask of a building: what is overhead, and where walls stand."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import shapely

from gpuwise.core.dimensions import HEADROOM, HIGHEST_CEILING, TALLEST_COUNTER, USUAL_CLEAR_HEIGHT
from gpuwise.geometry.shapes import NOTHING, common, grown, merged, simplified, union
from gpuwise.geometry.vectors import weighted_quantile
from gpuwise.model.parts import Part
from gpuwise.scene.geometry.sections import Sections

# Faces of less than this many square metres are bolts and handles. They are most of a model and decide nothing.
_TINY_FACE = 0.005
# Nobody stands on these: the top of a suspended ceiling is no floor, however high the void over it.
_BEARS_NO_WEIGHT = {"ceiling_board", "plasterboard", "vacuum"}
# A line in plan is given half this width in metres, so that walls that nearly meet are joined.
WALL_MARGIN = 0.15
# Heights over a floor, in metres, between which a wall is tall: over parapets and fences, and up to the lintels.
TALL_WALLS = (1.9, 2.4)
# A solid that ends this many metres under the ceiling, or under the tall walls' top, is a cupboard and no wall.
_GAP_OVER_FURNITURE = 0.1
# Walls are looked for from this height, which clears kerbs and a ramp's own rise.
_KNEE = 0.4
_HEADROOM_SAMPLES = 200

HeightRange = tuple[float, float]


class Structure:
    """A building's sections, with the facets that are `built`, and those `bearing` someone who stands on them."""

    def __init__(self, cuts: Sections, parts: Sequence[Part]) -> None:
        self.cuts = cuts
        self.facets = cuts.surfaces.facets
        roles = np.array([part.role for part in parts])[self.facets.part]
        flimsy = np.array([all(layer.material.name in _BEARS_NO_WEIGHT for layer in part.slab) for part in parts])
        substantial = (self.facets.area > _TINY_FACE) & (roles != "obstacle")
        faces_up = cuts.surfaces.depth * self.facets.normal[:, 2] >= 0  # Not the underside of a solid.
        self.built = substantial & (roles != "terrain")
        self.bearing = substantial & faces_up & (roles != "roof") & ~flimsy[self.facets.part]
        self.top = float(cuts.high.max(initial=-1e9))
        self._covers: dict[float, shapely.Geometry] = {self.top + 1: NOTHING}
        self._walls: dict[HeightRange, shapely.Geometry] = {}

    @cached_property
    def extent(self) -> shapely.Geometry:
        """The convex hull of all that is upright, in plan."""
        return shapely.convex_hull(shapely.multipoints(self.cuts.corners[self.cuts.upright, :, :2].reshape(-1, 2)))

    def cover(self, level: float) -> shapely.Geometry:
        """Where something is overhead. It is quickest to ask from the top down."""
        bottom = min(level + HEADROOM, self.top + 1)
        if bottom not in self._covers:
            known = min(height for height in self._covers if height > bottom)
            self._covers[bottom] = merged([self._covers[known], self.cuts.shadow(bottom, known, self.built)])
        return self._covers[bottom]

    def walls(self, level: float, between: HeightRange = TALL_WALLS) -> shapely.Geometry:
        """The plan of the walls that reach between two heights over a level, grown by `WALL_MARGIN`."""
        heights = (round(level + between[0], 3), round(level + between[1], 3))
        if heights not in self._walls:
            lines = shapely.linestrings(self.cuts.lines(*heights, self.built)[1])
            self._walls[heights] = simplified(merged(grown(lines, WALL_MARGIN)))
        return self._walls[heights]

    def solid_walls(self, level: float, headroom: float) -> shapely.Geometry:
        """Where solids stand both low down and high up. Cupboards, beams and doorways have only one of the two."""
        low = self.cuts.solids(level + _KNEE, level + HEADROOM, self.built)
        high = level + max(min(headroom, TALL_WALLS[1]) - _GAP_OVER_FURNITURE, TALLEST_COUNTER)
        return common(low, self.cuts.solids(high, high, self.built))

    def clear_heights(self, outline: shapely.Geometry, level: float) -> np.ndarray:
        """The ceiling's height at places all over an outline; infinite under the open sky."""
        west, south, east, north = outline.bounds
        xy = np.random.default_rng(0).uniform((west, south), (east, north), (3 * _HEADROOM_SAMPLES, 2))
        xy = xy[shapely.contains_xy(outline, xy)][:_HEADROOM_SAMPLES]
        xy = np.vstack([xy, outline.representative_point().coords])
        origin = np.column_stack([xy, np.full(len(xy), level + TALLEST_COUNTER)]) - self.facets.centre
        ray, facet, distance = self.facets.hits(origin, np.array([0, 0, 1.0]), HIGHEST_CEILING)
        heights = np.full(len(xy), np.inf)
        np.minimum.at(heights, ray[self.built[facet]], distance[self.built[facet]] + TALLEST_COUNTER)
        return heights

    def headroom(self, outline: shapely.Geometry, level: float) -> float:
        """The median height of the ceiling, or with none that of the walls."""
        heights = self.clear_heights(outline, level)
        roofed = np.isfinite(heights)
        if roofed.mean() > 0.5:
            return round(float(np.median(heights[roofed])), 3)
        standing = self.built & self.cuts.upright & (self.cuts.low < level + HEADROOM)
        standing &= self.cuts.high > level + HEADROOM
        if not standing.any():
            return USUAL_CLEAR_HEIGHT
        return round(weighted_quantile(self.cuts.high[standing], self.facets.area[standing], 0.75) - level, 3)

    def plan_of(self, chosen: np.ndarray) -> shapely.Geometry:
        """Some facets seen from above."""
        return union(shapely.convex_hull(shapely.multipoints(self.cuts.corners[chosen, :, :2])))
