"""The ground as few triangles, from heights on a grid."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy
import shapely

from gpuwise.geometry.prisms import Prism
from gpuwise.geometry.shapes import NO_AREA
from gpuwise.geometry.vectors import area_vectors, best_of_each

# The mesh keeps within this many metres of every height, unless that takes more corners than tracing can afford.
TOLERANCE = 0.5
_MOST_CORNERS = 10_000


@dataclass(frozen=True)
class Terrain:
    """(N, 3, 3) triangles that don't overlap in plan."""

    triangles: np.ndarray

    @cached_property
    def _plans(self) -> shapely.STRtree:
        return shapely.STRtree(shapely.polygons(self.triangles[..., :2]))

    @cached_property
    def _planes(self) -> np.ndarray:
        """(N, 3): each triangle lies in z = a x + b y + c."""
        normal = area_vectors(self.triangles)
        slope = -normal[:, :2] / normal[:, 2:]
        corner = self.triangles[:, 0]
        return np.column_stack([slope, corner[:, 2] - (slope * corner[:, :2]).sum(axis=1)])

    def _pieces(self, outlines: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The outlines cut along the triangles' sides, with each piece's outline and triangle."""
        outline, triangle = self._plans.query(outlines, "intersects")
        return shapely.intersection(outlines[outline], self._plans.geometries[triangle]), outline, triangle

    def range_under(self, outlines: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The lowest and the highest ground under each outline. Both are 0 for an empty one."""
        pieces, outline, triangle = self._pieces(outlines)
        xy, piece = shapely.get_coordinates(pieces, return_index=True)
        planes = self._planes[triangle[piece]]
        z = (planes[:, :2] * xy).sum(axis=1) + planes[:, 2]
        low = np.full(len(outlines), np.inf)
        high = np.full(len(outlines), -np.inf)
        np.minimum.at(low, outline[piece], z)
        np.maximum.at(high, outline[piece], z)
        return np.nan_to_num(low, posinf=0), np.nan_to_num(high, neginf=0)

    def layers_over(self, outlines: np.ndarray, heights: np.ndarray) -> list[list[Prism]]:
        """For each outline, the prisms that reach from under the ground to its height over it."""
        layers: list[list[Prism]] = [[] for _ in outlines]
        bottoms = self.triangles[..., 2].min(axis=1)
        for piece, outline, triangle in zip(*self._pieces(outlines), strict=True):
            east, north, level = self._planes[triangle]
            layers[outline].append(Prism(piece, bottoms[triangle], level + heights[outline], (east, north)))
        return layers


def simplify_heights(x: np.ndarray, y: np.ndarray, heights: np.ndarray) -> tuple[Terrain, float]:
    """The mesh through some of the (y, x) heights, and its greatest error in metres.

    It starts from the four corners. In each round, every triangle that is too far off gains its worst point.
    """
    xy = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
    z = heights.ravel()
    chosen = np.array([0, len(x) - 1, len(z) - len(x), len(z) - 1])
    while True:
        mesh = scipy.spatial.Delaunay(xy[chosen])
        error = np.nan_to_num(np.abs(scipy.interpolate.LinearNDInterpolator(mesh, z[chosen])(xy) - z))
        error[chosen] = 0
        off = np.flatnonzero(error > TOLERANCE)
        room = _MOST_CORNERS - len(chosen)
        if not len(off) or not room:
            break
        triangle = np.unique(mesh.find_simplex(xy[off]), return_inverse=True)[1]
        worst = off[best_of_each(triangle, -error[off])]
        chosen = np.append(chosen, worst[np.argsort(-error[worst])[:room]])
    triangles = np.column_stack([xy, z])[chosen][mesh.simplices]
    return Terrain(triangles[np.abs(area_vectors(triangles)[:, 2]) > NO_AREA]), float(error.max())
