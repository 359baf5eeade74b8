"""Small helpers over Shapely's shapes in plan."""

from collections.abc import Callable, Sequence

import numpy as np
import shapely

NOTHING = shapely.Polygon()
# A shape of fewer square metres than this is a line, but for rounding.
NO_AREA = 1e-6
# Rounding leaves cracks of up to twice this many metres between faces that meet.
_CRACK = 0.002


def union(shapes: np.ndarray | Sequence[shapely.Geometry]) -> shapely.Geometry:
    """The union of polygons, without the cracks that rounding leaves between them."""
    return grown(grown(shapely.union_all(shapes), _CRACK), -_CRACK).simplify(1e-4)


def grown(shape: shapely.Geometry, distance: float) -> shapely.Geometry:
    """A shape made wider by a distance on every side, with its corners kept sharp."""
    with np.errstate(divide="ignore", invalid="ignore"):  # GEOS divides by zero at a hairpin, and copes.
        return shapely.buffer(shape, distance, join_style="mitre", cap_style="square", mitre_limit=2)


def polygons(shape: shapely.Geometry) -> list[shapely.Polygon]:
    return [
        piece
        for piece in shapely.get_parts(shapely.get_parts(shape))
        if piece.geom_type == "Polygon" and not piece.is_empty
    ]


def common(first: shapely.Geometry, second: shapely.Geometry) -> shapely.MultiPolygon:
    """The area that two shapes share, without the lines along which they only touch."""
    return _overlay(shapely.intersection, first, second)


def without(first: shapely.Geometry, second: shapely.Geometry) -> shapely.MultiPolygon:
    """The area of the first shape that isn't the second's."""
    return _overlay(shapely.difference, first, second)


def _overlay(
    operation: Callable[..., shapely.Geometry], first: shapely.Geometry, second: shapely.Geometry
) -> shapely.MultiPolygon:
    """Apply a set operation to two shapes' areas. GEOS fails on some mixed collections and slightly invalid shapes."""
    areas = [_area_of(first), _area_of(second)]
    try:
        return _area_of(operation(*areas))
    except shapely.errors.GEOSException:
        return _area_of(operation(*(_area_of(shapely.make_valid(each)) for each in areas), grid_size=1e-6))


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
    return float(shape.exterior.intersection(other).length / shape.exterior.length)


def filled(shape: shapely.Geometry) -> shapely.Geometry:
    """A shape without its holes."""
    return shapely.union_all([shapely.Polygon(piece.exterior) for piece in polygons(shape)])


def level_triangles(shapes: shapely.Geometry | Sequence[shapely.Geometry], z: float) -> np.ndarray:
    """(N, 3, 3) triangles that tile some outlines at a height."""
    corners = shapely.get_coordinates(shapely.constrained_delaunay_triangles(shapes)).reshape(-1, 4, 2)[:, :3]
    return np.dstack([corners, np.full(corners.shape[:2], z)])
