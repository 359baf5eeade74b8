"""Horizontal cuts through a scene, as Shapely geometry in the model's coordinates."""

import numpy as np
import shapely

from gpuwise.core.dimensions import LEANING_WALL, THICKEST_SLAB
from gpuwise.geometry.shapes import NO_AREA, grown, union
from gpuwise.scene.geometry.solids import Surfaces

# A face of a pitched roof rises this many metres and has this many square metres, as no chair's back does.
_PITCHED_RISE = 0.1
_PITCHED_AREA = 0.5
# A height within this many metres of a slab is in it.
_SLAB_MARGIN = 0.02
# A wall shorter than this many metres in plan is a corner that the cut only touches.
_SHORTEST_LINE = 1e-3


class Sections:
    """Cuts through the surfaces. A facet on a wall's middle line fills its one of `widths`, half on each side."""

    def __init__(self, surfaces: Surfaces, widths: np.ndarray | None = None) -> None:
        facets = surfaces.facets
        self._widths = np.zeros(len(facets)) if widths is None else widths
        self.surfaces = surfaces
        self.corners = np.round(facets.corners + facets.centre, 7)
        self.low = self.corners[..., 2].min(axis=1)
        self.high = self.corners[..., 2].max(axis=1)
        self.upright = np.abs(facets.normal[:, 2]) < LEANING_WALL
        self.pitched = (self.high - self.low > _PITCHED_RISE) & (facets.area > _PITCHED_AREA)

    def _clipped(self, chosen: np.ndarray, bottom: float, top: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The facets that reach between two heights, (N, 12, 2) points that span each there, and which are real."""
        index = np.flatnonzero(chosen & (self.high >= bottom) & (self.low <= top))
        start = self.corners[index]
        span = np.roll(start, -1, axis=1) - start
        points = [start]
        real = [(start[..., 2] >= bottom) & (start[..., 2] <= top)]
        for z in (bottom, top):
            t = (z - start[..., 2]) / np.where(span[..., 2] == 0, 1e-30, span[..., 2])
            real.append((t >= 0) & (t <= 1))
            points.append(start + span * np.clip(t, 0, 1)[..., None])
        return index, np.concatenate(points, axis=1)[..., :2], np.concatenate(real, axis=1)

    def shadow(self, bottom: float, top: float, chosen: np.ndarray | bool = True) -> shapely.Geometry:
        """The plan of all that isn't upright between two heights."""
        _, points, real = self._clipped(~self.upright & chosen, bottom, top)
        if not len(points):
            return shapely.Polygon()
        hulls = shapely.convex_hull(shapely.multipoints(points[real], indices=np.nonzero(real)[0]))
        return union(hulls[shapely.area(hulls) > NO_AREA])

    def inside_slabs(self, z: float) -> shapely.Geometry:
        """Where a height is within a level solid, or within 2 cm of anything level."""
        other_face = (self.low + self.high) / 2 - self.surfaces.depth * self.surfaces.facets.normal[:, 2]
        starts_below = np.minimum(self.low, other_face) < z + _SLAB_MARGIN
        ends_above = np.maximum(self.high, other_face) > z - _SLAB_MARGIN
        return self.shadow(z - THICKEST_SLAB, z + THICKEST_SLAB, starts_below & ends_above)

    def lines(self, bottom: float, top: float, chosen: np.ndarray | bool = True) -> tuple[np.ndarray, np.ndarray]:
        """The upright facets between two heights, and the (N, 2, 2) ends of each in plan. Twins are left out."""
        index, points, real = self._clipped(self.upright & chosen, bottom, top)
        normal = self.surfaces.facets.normal[index]
        along = points[..., 1] * normal[:, :1] - points[..., 0] * normal[:, 1:2]
        ends = np.column_stack(
            [np.where(real, along, np.inf).argmin(axis=1), np.where(real, along, -np.inf).argmax(axis=1)]
        )
        lines = np.take_along_axis(points, ends[..., None], axis=1)
        _, first = np.unique(np.round(lines.reshape(-1, 4), 3), axis=0, return_index=True)
        first = np.sort(first[np.abs(lines[first, 0] - lines[first, 1]).max(axis=1) > _SHORTEST_LINE])
        return index[first], lines[first]

    def _wall_plans(self, bottom: float, top: float, chosen: np.ndarray | bool = True) -> tuple[np.ndarray, np.ndarray]:
        index, lines = self.lines(bottom, top, chosen)
        normal = self.surfaces.facets.normal[index, None, :2]
        half_width = self._widths[index, None, None] / 2
        front = lines + normal * half_width
        back = lines[:, ::-1] - normal * (half_width + self.surfaces.depth[index, None, None])
        return index, np.concatenate([front, back], axis=1)

    def faces(self, z: float, chosen: np.ndarray) -> np.ndarray:
        """(N, 2, 2): the ends of the faces that some upright facets show at a height."""
        index, plans = self._wall_plans(z, z, chosen)
        return np.concatenate([plans[:, :2], plans[self._widths[index] > 0, 2:]])

    def walls(self, bottom: float, top: float) -> tuple[np.ndarray, np.ndarray]:
        """The upright facets between two heights, and the (N, 4, 2) plan of each with the solid behind it.

        The sides of obstacles follow, with -1 for a facet.
        """
        index, wall_plans = self._wall_plans(bottom, top)
        plans = [wall_plans]
        for ring in shapely.get_rings(self.obstacles(bottom, top)):
            points = shapely.get_coordinates(ring)
            plans.append(np.stack([points[:-1], points[1:], points[1:], points[:-1]], axis=1))
        every = np.concatenate(plans)
        return np.append(index, np.full(len(every) - len(index), -1)), every

    def obstacles(self, bottom: float, top: float) -> np.ndarray:
        """The outlines of the obstacles that reach between two heights."""
        return np.array([prism.outline for prism, _ in self.surfaces.obstacles if prism.reaches(bottom, top)], object)

    def blocked(self, bottom: float, top: float, clearance: float = 0) -> shapely.Geometry:
        """Where solid walls and obstacles stand between two heights; with a clearance, all that is that near."""
        shapes = shapely.convex_hull(shapely.multipoints(self.walls(bottom, top)[1]))
        shapes = np.append(shapes, self.obstacles(bottom, top))
        return union(grown(shapes, clearance) if clearance else shapes[shapely.area(shapes) > NO_AREA])

    def solids(self, bottom: float, top: float, chosen: np.ndarray) -> shapely.Geometry:
        """Where the solids behind some of the upright facets stand between two heights."""
        shapes = shapely.convex_hull(shapely.multipoints(self._wall_plans(bottom, top, chosen)[1]))
        return union(shapes[shapely.area(shapes) > NO_AREA])
