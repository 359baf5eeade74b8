"""Upright prisms of any outline, and the convex cells of them that paths are clipped against."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from gpuwise.geometry.facets import group_members
from gpuwise.geometry.vectors import dot, unit
from gpuwise.geometry.volumes import Cell

# Corners within this many metres of a straight line are dropped. Maps are full of them, and each would cost a cell.
_STRAIGHT = 0.002
# A piece with fewer square metres than this is a sliver left by rounding.
_SLIVER = 1e-4

Corner = tuple[float, float]


class Prism(NamedTuple):
    """An outline in plan between two heights, which may be infinite.

    Under a roof or over a hill the top has a `slope`, and is the plane z = `top` + `slope` . (x, y).
    """

    outline: shapely.Geometry
    bottom: float
    top: float
    slope: tuple[float, float] = (0.0, 0.0)

    def reaches(self, low: float, high: float) -> bool:
        """Whether some of it lies between two heights, for a prism with a level top."""
        return self.top >= low and self.bottom <= high


def cells_of(prisms: Sequence[Prism], centre: np.ndarray) -> list[list[Cell]]:
    """Each prism's cells, in metres from `centre`."""
    cells: list[list[Cell]] = [[] for _ in prisms]
    pieces, owner = _convex_pieces(np.array([prism.outline for prism in prisms], dtype=object))
    if not pieces:
        return cells
    counts = np.array([len(piece) for piece in pieces])
    first = np.cumsum(counts) - counts
    corners = np.array([corner for piece in pieces for corner in piece]) - centre[:2]
    following = np.arange(len(corners)) + 1
    following[first + counts - 1] = first
    along = corners[following] - corners
    outward = unit(np.column_stack([along[:, 1], -along[:, 0], np.zeros(len(along))]))
    walls = np.column_stack([outward, (outward[:, :2] * corners).sum(axis=1)])

    slope = np.array([prism.slope for prism in prisms])[owner]
    bottom = np.array([prism.bottom for prism in prisms])[owner] - centre[2]
    top = np.array([prism.top for prism in prisms])[owner] + slope @ centre[:2] - centre[2]
    lids = np.column_stack([-slope, np.ones(len(top)), top])
    lids /= np.sqrt(dot(lids[:, :3], lids[:, :3]))[:, None]
    floors = np.column_stack([np.zeros((len(top), 2)), -np.ones(len(top)), -bottom])
    caps = np.stack([lids, floors], axis=1)

    heights = np.repeat(top, counts) + (np.repeat(slope, counts, axis=0) * corners).sum(axis=1)
    low = np.column_stack([np.minimum.reduceat(corners, first), bottom])
    high = np.maximum.reduceat(np.column_stack([corners, heights]), first)
    boxes = np.stack([low, high], axis=1)
    for number, (start, count) in enumerate(zip(first.tolist(), counts.tolist(), strict=True)):
        cells[owner[number]].append(Cell(np.concatenate([walls[start : start + count], caps[number]]), boxes[number]))
    return cells


def _convex_pieces(outlines: np.ndarray) -> tuple[list[list[Corner]], list[int]]:
    """Anticlockwise convex polygons that tile the outlines, and the outline that each is of."""
    shapes, outline_of = shapely.get_parts(shapely.simplify(outlines, _STRAIGHT), return_index=True)
    real = shapely.area(shapes) > _SLIVER
    meshes = shapely.orient_polygons(shapely.constrained_delaunay_triangles(shapes[real]))
    coordinates, shape_of = shapely.get_coordinates(meshes, return_index=True)
    triangles = coordinates.reshape(-1, 4, 2)[:, :3]
    outline_of = outline_of[real][shape_of[::4]]
    pieces = []
    owner = []
    for own in group_members(shape_of[::4]):
        joined = _merge_triangles([[(x, y) for x, y in triangle] for triangle in triangles[own].tolist()])
        pieces += joined
        owner += [int(outline_of[own[0]])] * len(joined)
    return pieces, owner


def _merge_triangles(triangles: list[list[Corner]]) -> list[list[Corner]]:
    """Hertel and Mehlhorn's method: take out every diagonal whose two ends stay convex without it."""
    after = {(a, b): c for p, q, r in triangles for a, b, c in ((p, q, r), (q, r, p), (r, p, q))}
    before = dict(after)
    for a, b in list(after):
        if a > b or (b, a) not in after:
            continue
        into_a = before[a, b]
        from_a = after[b, a]
        into_b = before[b, a]
        from_b = after[a, b]
        if _turns_left(into_a, a, from_a) and _turns_left(into_b, b, from_b):
            after[into_a, a] = from_a
            before[a, from_a] = into_a
            after[into_b, b] = from_b
            before[b, from_b] = into_b
            del after[a, b], after[b, a]
    rings = []
    while after:
        side = next(iter(after))
        ring = []
        while side in after:
            ring.append(side[0])
            side = (side[1], after.pop(side))
        rings.append(ring)
    return rings


def _turns_left(a: Corner, b: Corner, c: Corner) -> bool:
    return (b[0] - a[0]) * (c[1] - b[1]) > (b[1] - a[1]) * (c[0] - b[0])
