"""The edges over which a taut string in a vertical plane can bend: roof edges, ridges and the folds of hills."""

from dataclasses import dataclass

import numpy as np

from gpuwise.geometry.bvh import Bvh, spatial_order
from gpuwise.geometry.facets import SAME_SURFACE, Facets
from gpuwise.geometry.vectors import best_of_each, dot, label_rows, norm, unit
from gpuwise.scene.geometry.wedges import FLATTEST

# A fold of fewer radians than this is rounding.
_LEAST_FOLD = 1e-5
# A crest's box reaches this many metres down, so that it is met by every line that passes under the crest.
_BOTTOMLESS = 1e9


@dataclass(frozen=True)
class Crests:
    """The edges that a string can bend over, in the order of their `tree`, each with one of its facets.

    A `gentle` one is a fold of the terrain that is too flat to be a wedge.
    """

    start: np.ndarray
    end: np.ndarray
    facet: np.ndarray
    gentle: np.ndarray
    tree: Bvh

    def __len__(self) -> int:
        return len(self.start)


def find_crests(facets: Facets, *, opaque: np.ndarray, terrain: np.ndarray) -> Crests:
    """The crests of the facets that are marked as `opaque`."""
    starts = facets.corners.reshape(-1, 3)
    ends = np.roll(facets.corners, -1, axis=1).reshape(-1, 3)
    sides = np.flatnonzero(np.repeat(opaque, 4) & (norm((ends - starts)[:, :2]) > SAME_SURFACE))
    vertices = np.column_stack([facets.vertex.ravel(), np.roll(facets.vertex, -1, axis=1).ravel()])
    edge = label_rows(np.sort(vertices[sides], axis=1))
    example = sides[best_of_each(edge, edge)]
    inward = facets.sides[..., :3].reshape(-1, 3)[sides]
    opening = _opening_to_the_sky(unit(ends[example] - starts[example]), edge, inward)

    convex = opening > np.pi + _LEAST_FOLD
    chosen = example[convex]
    gentle = terrain[chosen // 4] & (opening[convex] <= FLATTEST * np.pi)
    order = spatial_order((starts[chosen] + ends[chosen])[:, :2])
    chosen = chosen[order]
    tree = _tree_over(starts[chosen], ends[chosen], margin=8 * facets.tolerance)
    return Crests(starts[chosen], ends[chosen], chosen // 4, gentle[order], tree)


def _opening_to_the_sky(along: np.ndarray, edge: np.ndarray, inward: np.ndarray) -> np.ndarray:
    """The angle of the air over each edge. A face leaves its `edge` in the direction `inward`."""
    across = unit(np.cross(along, [0.0, 0.0, 1.0]))
    up = np.cross(across, along)
    from_above = np.arctan2(dot(inward, across[edge]), dot(inward, up[edge]))
    # With no face on one side, the air there reaches straight down.
    either_side = np.full((2, len(along)), np.pi)
    np.minimum.at(either_side, ((from_above < 0).astype(int), edge), np.abs(from_above))
    return np.asarray(either_side.sum(axis=0))


def _tree_over(start: np.ndarray, end: np.ndarray, *, margin: float) -> Bvh:
    low = np.minimum(start, end) - margin
    low[:, 2] = -_BOTTOMLESS
    return Bvh.over(low, np.maximum(start, end) + margin)
