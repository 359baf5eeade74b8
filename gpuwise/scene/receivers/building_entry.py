"""The ways into hollow buildings: points just outside their walls, and what it costs from each to a receiver."""

import math
from dataclasses import dataclass

import numpy as np
import scipy
import shapely

from gpuwise.geometry.facets import group_members
from gpuwise.geometry.shapes import grown, polygons

# The signal is taken this many metres outside a wall, at some of the points that lie `_RIM_STEP` metres apart.
_OFF_THE_WALL = 0.5
_RIM_STEP = 1.0
# A building has enough points for all its sides, and at most so many that a map stays quick.
_FEWEST_POINTS = 8
_MOST_POINTS = 128
# Buildings get fewer points once there would be more pairs of a receiver and a point than this, at 12 bytes each.
_MOST_PAIRS = 20_000_000


@dataclass(frozen=True)
class EntryPaths:
    """Receiver i may be reached by the ways from `first[i]` up to the next receiver's first.

    A way starts at `probes[probe[way]]`, and costs `loss_db[way]` from there.
    """

    probes: np.ndarray
    first: np.ndarray
    probe: np.ndarray
    loss_db: np.ndarray

    def best(self, gain_db: np.ndarray) -> np.ndarray:
        """Each receiver's gain by its best way, from one station's gains at the probes."""
        return np.asarray(np.maximum.reduceat(gain_db[self.probe] - self.loss_db, self.first))

    def best_ways(self, gain_db: np.ndarray) -> np.ndarray:
        """The way that gives each receiver that gain."""
        counts = np.diff(self.first, append=len(self.probe))
        is_best = gain_db[self.probe] - self.loss_db == np.repeat(self.best(gain_db), counts)
        return np.asarray(np.maximum.reduceat(np.where(is_best, np.arange(len(self.probe)), 0), self.first))


@dataclass(frozen=True)
class WallPoints:
    """One building's `receivers`, by number, and the (N, 2) points round it that they all share."""

    receivers: np.ndarray
    xy: np.ndarray

    def depths(self, receivers_xy: np.ndarray) -> np.ndarray:
        """(receiver, point): the metres inside."""
        distance = scipy.spatial.distance.cdist(receivers_xy[self.receivers], self.xy)
        return np.asarray(np.maximum(distance - _OFF_THE_WALL, 0))


def wall_points(roofs: shapely.Geometry, xy: np.ndarray, inside: np.ndarray) -> list[WallPoints]:
    """The points round each building that holds some of the receivers `inside`. Buildings that touch are one.

    As they share their points, two receivers of a building differ by no more than the loss between them.
    """
    blocks = np.array(polygons(grown(roofs, _OFF_THE_WALL)), dtype=object)
    block_of = shapely.STRtree(blocks).nearest(shapely.points(xy[inside]))
    most = int(np.clip(_MOST_PAIRS // len(inside), _FEWEST_POINTS, _MOST_POINTS))
    return [
        WallPoints(inside[own], _points_round(blocks[block_of[own[0]]], xy[inside[own]], most))
        for own in group_members(block_of)
    ]


def _points_round(block: shapely.Polygon, xy: np.ndarray, most: int) -> np.ndarray:
    """The nearest point to each receiver, and a few spread all round."""
    rim = shapely.get_coordinates(shapely.segmentize(block.boundary, _RIM_STEP))
    nearest = scipy.spatial.KDTree(rim).query(xy)[1]
    spread = ((np.arange(_FEWEST_POINTS) + 0.5) * len(rim) / _FEWEST_POINTS).astype(np.int64)
    chosen = np.union1d(nearest, spread)
    return np.asarray(rim[chosen[:: math.ceil(len(chosen) / most)]])
