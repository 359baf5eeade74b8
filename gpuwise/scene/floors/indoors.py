"""Which part of a surface is indoors: walls are round it, and a roof is over it if the model has one."""

import numpy as np
import shapely

from gpuwise.core.dimensions import WIDEST_DOOR, WIDEST_OPENING
from gpuwise.geometry.shapes import (
    NOTHING,
    common,
    filled,
    grown,
    is_wider,
    merged,
    polygons,
    rim_share_in,
    share_in,
    union,
    without,
)
from gpuwise.scene.floors.furniture import ROOM_WIDTH
from gpuwise.scene.floors.structure import TALL_WALLS, WALL_MARGIN, Structure

# What has only doors is inside. Behind openings of these widths in metres, it must be mostly walled.
_OPENINGS = (WIDEST_OPENING, 5.0)
_GATES = (10.0, 20.0)
# That share of its rim: a corridor with open ends has more, and a loggia or the nook between two wings has less.
_MOSTLY_WALLED = 0.7
# Whatever fits in a circle of this radius in metres is a column, and a row of columns is no wall.
_COLUMN_RADIUS = 0.6
# Where windows have no glass, only the sills and lintels are there to enclose a floor.
_LOWEST_SILL = 0.5
# They are looked for up to this quantile of the ceiling's height, which keeps out the next storey's walls.
_LOW_CEILINGS = 0.25
# Walls that enclose less than these shares of a covered surface are incomplete; and are only a core.
_INCOMPLETE = 0.6
_ONLY_A_CORE = 0.25
# A surface with this share under cover belongs to a building. One with less is its site.
_MOSTLY_COVERED = 0.7
# Eaves reach up to this many metres from a courtyard's walls.
_EAVES = 1.2
# Rooms have at least this many metres of partition for each square metre. A yard has fewer.
_PARTITIONED = 0.03
# Smaller pieces, in square metres, aren't worth closing a wider opening for.
_NEGLIGIBLE = 2.0


def indoor_part(
    structure: Structure, outline: shapely.Geometry, level: float, cover: shapely.Geometry, rise: float = 0.0
) -> shapely.Geometry:
    """The part of an outline that is in the building. A flight has its lowest `level`, and its `rise`."""
    covered = common(outline, cover)
    walls = structure.walls(level, (TALL_WALLS[0], TALL_WALLS[1] + rise))
    inside = enclosed_part(walls, outline, covered)
    if covered.area > _NEGLIGIBLE and share_in(covered, inside) < _INCOMPLETE:
        ceiling = float(np.quantile(structure.clear_heights(covered, level), _LOW_CEILINGS, method="lower"))
        any_walls = structure.walls(level, (_LOWEST_SILL, max(ceiling - WALL_MARGIN, TALL_WALLS[1]) + rise))
        inside = union([inside, enclosed_part(any_walls, covered, covered)])
    return without(inside, _yards(inside, cover, walls))


def has_no_facade(surface: shapely.Geometry, covered: shapely.Geometry, inside: shapely.Geometry) -> bool:
    """Whether a surface is a storey of a car park or of a bare frame, where all that is covered counts."""
    is_storey = covered.area > _MOSTLY_COVERED * surface.area and is_wider(covered, ROOM_WIDTH)
    return is_storey and inside.area < _ONLY_A_CORE * covered.area


def enclosed_part(walls: shapely.Geometry, outline: shapely.Geometry, covered: shapely.Geometry) -> shapely.Geometry:
    """The part of an outline that walls surround. Only what is `covered` is taken to lie behind a gate."""
    long_walls = _without_columns(walls)
    if long_walls.is_empty:
        return NOTHING
    inside = common(outline, _closed(long_walls, WIDEST_DOOR))
    for width in (*_OPENINGS, *_GATES):
        rest = without(covered if width in _GATES else outline, inside)
        if rest.area < _NEGLIGIBLE:
            continue
        lining = merged([walls, grown(inside, WALL_MARGIN)])
        pieces = polygons(common(rest, _closed(long_walls, width)))
        inside = union([inside, *(piece for piece in pieces if rim_share_in(piece, lining) > _MOSTLY_WALLED)])
    return inside


def _without_columns(walls: shapely.Geometry) -> shapely.Geometry:
    pieces = np.array(polygons(walls), dtype=object)
    return shapely.MultiPolygon(list(pieces[shapely.minimum_bounding_radius(pieces) > _COLUMN_RADIUS]))


def _closed(walls: shapely.Geometry, opening: float) -> shapely.Geometry:
    """All that is within the walls' outer faces, with openings up to this width taken as closed."""
    reach = opening / 2 - WALL_MARGIN
    widened = merged(grown(np.array(polygons(filled(walls)), dtype=object), reach))
    return grown(filled(widened), -opening / 2)


def _yards(inside: shapely.Geometry, cover: shapely.Geometry, walls: shapely.Geometry) -> shapely.Geometry:
    """The parts within the walls that are open to the sky by design, and not because a roof wasn't modelled."""
    if not is_wider(without(common(inside, cover), walls), ROOM_WIDTH):
        return NOTHING  # This storey has no roof at all.
    open_pieces = [piece for piece in polygons(without(inside, cover)) if piece.area > _NEGLIGIBLE]
    near_walls = grown(walls, _EAVES) if open_pieces else NOTHING
    return union([piece for piece in open_pieces if _is_yard(piece, walls, near_walls)])


def _is_yard(piece: shapely.Polygon, walls: shapely.Geometry, near_walls: shapely.Geometry) -> bool:
    """Whether an open piece is a yard: lined by walls, unlike a skylight, and undivided, unlike roofless rooms."""
    middle = grown(piece, -_EAVES)
    partition_length = common(middle, walls).length / 2
    return rim_share_in(piece, near_walls) > 0.5 and partition_length <= _PARTITIONED * middle.area
