"""Zones as prisms, and a spatial index that makes a thousand of them cost what a few do."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from gpuwise.geometry.prisms import Prism

# A station on a forbidden zone's very border is in it.
_BORDER = 0.005


class NamedPrism(NamedTuple):
    """A zone, or one piece of it, with the name that the reports give it."""

    name: str
    prism: Prism


class PrismIndex:
    """Answers questions about (N, 3) points from the prisms near them alone."""

    def __init__(self, prisms: Sequence[Prism]) -> None:
        self.outlines = np.array([prism.outline for prism in prisms], dtype=object)
        self.bottoms = np.array([prism.bottom for prism in prisms])
        self.tops = np.array([prism.top for prism in prisms])
        self._borders = shapely.boundary(self.outlines)
        self._tree = shapely.STRtree(self.outlines)

    def near(self, area: shapely.Geometry) -> np.ndarray:
        """The numbers of the prisms whose boxes in plan meet an area's box."""
        return np.sort(self._tree.query(area))

    def depths(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each point in each prism that holds it: their numbers, and how far in plan it must go to leave."""
        places = shapely.points(points[:, :2])
        point, prism = self._tree.query(places, predicate="intersects")
        inside = self._rise(points[point], prism) == 0
        point = point[inside]
        prism = prism[inside]
        return point, prism, shapely.distance(self._borders[prism], places[point]) + _BORDER

    def distance(self, points: np.ndarray) -> np.ndarray:
        """The distance from each point to the nearest prism, which is 0 inside one."""
        places = shapely.points(points[:, :2])
        nearest = self._tree.nearest(places)
        least = np.hypot(shapely.distance(self.outlines[nearest], places), self._rise(points, nearest))
        # The nearest in plan may be on another floor, but a nearer prism can't be further off in plan than that.
        x, y = points[:, :2].T
        point, prism = self._tree.query(shapely.box(x - least, y - least, x + least, y + least))
        in_plan = shapely.distance(self.outlines[prism], places[point])
        np.minimum.at(least, point, np.hypot(in_plan, self._rise(points[point], prism)))
        return np.asarray(least)

    def _rise(self, points: np.ndarray, prisms: np.ndarray) -> np.ndarray:
        """How far each point is over or under its prism."""
        z = points[:, 2]
        return np.asarray(np.maximum(np.maximum(self.bottoms[prisms] - z, z - self.tops[prisms]), 0))
