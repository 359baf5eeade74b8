"""Small helpers over Shapely's shapes in plan.

GEOS may turn valid shapes that nearly touch into an invalid one, and then fail on that in a later step. So these
helpers mend what they are given and what they return.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike

NOTHING = shapely.Polygon()
# A shape of fewer square metres than this is a line, but for rounding.
NO_AREA = 1e-6
# Rounding leaves cracks of up to twice this many metres between faces that meet.
_CRACK = 0.002
# A corner within this many metres of the line between its neighbours is none.
_STRAIGHT = 1e-4
# Where exact arithmetic fails, corners are moved to a grid of this many metres, on which it can't.
_GRID = 1e-6


def valid(shapes: Any) -> Any:
    """A shape, or an array of them, with any that crosses itself mended. What has collapsed to a line is dropped."""
    is_valid = shapely.is_valid(shapes)
    if is_valid.all():
        return shapes
    mended = np.array(shapes, dtype=object)
    mended[~is_valid] = shapely.make_valid(mended[~is_valid], method="structure", keep_collapsed=False)
    return mended[()]


def merged(shapes: np.ndarray | Sequence[shapely.Geometry]) -> shapely.Geometry:
    """The area that any of some shapes covers, with every crack between them kept."""
    whole = _robustly(shapely.union_all, np.array(shapes, dtype=object))
    return whole if whole.geom_type == "Polygon" else _area_of(whole) or NOTHING


def union(shapes: np.ndarray | Sequence[shapely.Geometry]) -> shapely.Geometry:
    """The union of polygons, without the cracks that rounding leaves between them."""
    return simplified(grown(grown(merged(shapes), _CRACK), -_CRACK))


def simplified(shape: shapely.Geometry) -> shapely.Geometry:
    """A shape without the corners that only rounding made."""
    return valid(shape.simplify(_STRAIGHT))


def grown(shape: shapely.Geometry, distance: float) -> shapely.Geometry:
    """A shape made wider by a distance on every side, with its corners kept sharp."""
    with np.errstate(divide="ignore", invalid="ignore"):  # GEOS divides by zero at a hairpin, and copes.
        return valid(shapely.buffer(valid(shape), distance, join_style="mitre", cap_style="square", mitre_limit=2))


def polygons(shape: shapely.Geometry) -> list[shapely.Polygon]:
    return [
        piece
        for piece in shapely.get_parts(shapely.get_parts(shape))
        if piece.geom_type == "Polygon" and not piece.is_empty
    ]


def within_ring(corners: ArrayLike) -> shapely.MultiPolygon:
    """The area that a ring of corners encloses. It may cross itself."""
    return shapely.MultiPolygon(polygons(shapely.make_valid(shapely.Polygon(corners))))


def common(first: shapely.Geometry, second: shapely.Geometry) -> shapely.MultiPolygon:
    """The area that two shapes share, without the lines along which they only touch."""
    return _overlay(shapely.intersection, first, second)


def without(first: shapely.Geometry, second: shapely.Geometry) -> shapely.MultiPolygon:
    """The area of the first shape that isn't the second's."""
    return _overlay(shapely.difference, first, second)


def lines_in(lines: shapely.Geometry, shape: shapely.Geometry) -> shapely.Geometry:
    """The parts of some lines that lie in a shape's area."""
    return _robustly(shapely.intersection, lines, _area_of(shape))


def _overlay(
    operation: Callable[..., shapely.Geometry], first: shapely.Geometry, second: shapely.Geometry
) -> shapely.MultiPolygon:
    """Apply a set operation to two shapes' areas. GEOS fails on some mixed collections."""
    return _area_of(_robustly(operation, _area_of(first), _area_of(second)))


def _robustly(operation: Callable[..., shapely.Geometry], *operands: Any) -> shapely.Geometry:
    mended = [valid(each) for each in operands]
    try:
        return valid(operation(*mended))
    except shapely.errors.GEOSException:
        return valid(operation(*mended, grid_size=_GRID))


def _area_of(shape: shapely.Geometry) -> shapely.MultiPolygon:
    return shape if shape.geom_type == "MultiPolygon" else shapely.MultiPolygon(polygons(shape))


def is_wider(shape: shapely.Geometry, width: float) -> bool:
    """Whether a shape is somewhere wider than this in every direction."""
    return shape.area > width**2 / 2 and not grown(shape, -width / 2).is_empty


def wide_parts(shape: shapely.Geometry, width: float) -> shapely.Geometry:
    """A shape without all that is narrower than this."""
    return common(shape, grown(grown(shape, -width / 2), width / 2 + _CRACK))


def share_in(shape: shapely.Geometry, other: shapely.Geometry) -> float:
    """How much of a shape's area lies in another, from 0 to 1."""
    return float(common(shape, other).area / shape.area) if shape.area else 0.0


def rim_share_in(shape: shapely.Polygon, other: shapely.Geometry) -> float:
    """How much of a polygon's outer rim lies in another shape, from 0 to 1."""
    return float(lines_in(shape.exterior, other).length / shape.exterior.length)


def filled(shape: shapely.Geometry) -> shapely.Geometry:
    """A shape without its holes."""
    return merged([shapely.Polygon(piece.exterior) for piece in polygons(shape)])


def level_triangles(shapes: shapely.Geometry | Sequence[shapely.Geometry], z: float) -> np.ndarray:
    """(N, 3, 3) triangles that tile some outlines at a height."""
    corners = shapely.get_coordinates(shapely.constrained_delaunay_triangles(shapes)).reshape(-1, 4, 2)[:, :3]
    return np.dstack([corners, np.full(corners.shape[:2], z)])
