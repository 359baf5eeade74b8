"""What is drawn solid on the walls' layers, and is too thick to be told by its double lines. All is in metres."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely

from gpuwise.building.model import Area, Wall
from gpuwise.building.segments import (
    as_lines,
    clip_outside,
    ends_of,
    footprints,
    lengths,
    middle_lines,
    moved_to,
    sides_of,
    stack_segments,
    wall_along,
)
from gpuwise.core.dimensions import WIDEST_FRAME
from gpuwise.formats.dxf.layers import LayerRole
from gpuwise.formats.dxf.linework import Linework
from gpuwise.formats.dxf.outlines import closed_runs, faces_between, hatched
from gpuwise.formats.dxf.strokes import StrokeKind
from gpuwise.formats.wall_detection.junctions import draw_out_to_corners
from gpuwise.formats.wall_detection.parallel_lines import NARROWEST_PASSAGE, THICKEST_WALL, pair_parallel_lines
from gpuwise.geometry.shapes import grown, is_wider, polygons, share_in, union, wide_parts

# A hatch that is wider than this tints a room.
_THICKEST_HATCHED = 4.0
# A bare outline with no door is no room if it is narrower than the first, or than the second and that many times as
# long.
_NARROWEST_SHUT_ROOM = 1.25
_THICKEST_BARE = 2.5
_SLENDER = 4.0
# Walls stand for a shape if they cover this share of it.
_COVERED = 0.9
# An outline with this share of it in another is that one again.
_SAME_SHAPE = 0.5
# Lines that are this near are on each other.
_TOUCHING = 0.05


@dataclass(frozen=True)
class Masses:
    """A plan's walls with the solids among them, the solids of other shapes, and how many there are of both."""

    walls: list[Wall]
    areas: list[Area]
    count: int


def fill_masses(walls: Sequence[Wall], linework: Linework, swings: np.ndarray) -> Masses:
    """Put thick walls in the place of the rings that were read round hatches, and round outlines that are no rooms."""
    shapes = _hatched_masses(linework)
    filled = union([shape for _, shape in shapes])
    shapes += [
        (layer, face) for layer, face in _bare_masses(walls, linework, swings) if share_in(face, filled) < _SAME_SHAPE
    ]
    thick: list[Wall] = []
    areas = []
    taken = []
    for layer, shape in shapes:
        found = [replace(wall, layer=layer) for wall in _walls_filling(shape)]
        # A ring of another shape may be the building's shell, whose faces must stay to bound the floor.
        if found or not is_wider(shape.convex_hull.difference(shape), _THICKEST_HATCHED):
            thick += found
            areas += [] if found else [Area(outline=shape, layer=layer)]
            taken.append(shape)
    if not taken:
        return Masses(list(walls), [], 0)
    return Masses(draw_out_to_corners([*_outside(walls, taken), *thick]), areas, len(taken))


def _hatched_masses(linework: Linework) -> list[tuple[str, shapely.Geometry]]:
    fills = linework.chosen(LayerRole.WALL, LayerRole.PATTERN, kinds=[StrokeKind.FILL])
    found: list[tuple[str, shapely.Geometry]] = []
    lines = shapely.STRtree(as_lines(linework.segments(LayerRole.WALL)))
    for pen, ends in fills.items():
        rims = [rim for rim in closed_runs(ends)[0] if not _strays(rim, lines)]
        fresh = hatched(rims).difference(union([shape for _, shape in found]))
        for piece in polygons(wide_parts(fresh, THICKEST_WALL)):
            if is_wider(piece, THICKEST_WALL) and not is_wider(piece, _THICKEST_HATCHED):
                found.append((pen.layer, piece.simplify(_TOUCHING / 5)))
    return found


def _strays(rim: shapely.Geometry, lines: shapely.STRtree) -> bool:
    """Whether a hatch runs across the walls' lines, as one with a damaged rim does."""
    entering = lines.geometries[lines.query(grown(rim, -_TOUCHING), "intersects")]
    return not shapely.covers(grown(rim, _TOUCHING), entering).all()


def _bare_masses(walls: Sequence[Wall], linework: Linework, swings: np.ndarray) -> list[tuple[str, shapely.Geometry]]:
    """The narrow outlines that are closed, have no door, and meet no other single line."""
    single = [wall for wall in walls if wall.thickness is None]
    if not single:
        return []
    lines = middle_lines(single)
    tree = shapely.STRtree(lines)
    doors = shapely.STRtree(as_lines(stack_segments([swings[:, :2], linework.segments(LayerRole.OPENING)])))
    # Where one abuts on a double wall, that wall has taken a side of it. Then only its polyline shows it closed.
    polylines = [shape for ends in linework.chosen(LayerRole.WALL).values() for shape in closed_runs(ends)[0]]
    found: list[tuple[str, shapely.Geometry]] = []
    for face in filter(
        _is_too_narrow, [*faces_between(ends_of(single)), *polygons(shapely.GeometryCollection(polylines))]
    ):
        own = tree.query(face, "dwithin", _TOUCHING)
        is_alone = shapely.covers(grown(face.exterior, THICKEST_WALL / 2), lines[own]).all()
        is_single = shapely.length(lines[own]).sum() > face.length / 2
        is_new = all(share_in(face, other) < _SAME_SHAPE for _, other in found)
        if is_alone and is_single and is_new and not len(doors.query(face, "dwithin", WIDEST_FRAME)):
            found.append((single[own[0]].layer, face.simplify(_TOUCHING / 5)))
    return found


def _is_too_narrow(face: shapely.Polygon) -> bool:
    if face.interiors or is_wider(face, _THICKEST_BARE) or not is_wider(face, NARROWEST_PASSAGE):
        return False
    width = 2 * shapely.maximum_inscribed_circle(face).length
    return bool(width < _NARROWEST_SHUT_ROOM or face.area >= _SLENDER * width**2)


def _walls_filling(shape: shapely.Polygon) -> list[Wall]:
    """The straight walls that make up a shape, or none if it isn't made of such."""
    sides = sides_of([shape.oriented_envelope])
    if shape.area >= _COVERED * shape.oriented_envelope.area:
        first = int(lengths(sides[:2]).argmin())
        return [wall_along(sides[first::2].mean(axis=1), round(float(lengths(sides)[first]), 3))]
    thickest = 2 * shapely.maximum_inscribed_circle(shape).length + _TOUCHING
    walls = [
        wall
        for wall in pair_parallel_lines(sides_of([shape]), thickest)
        if wall.thickness
        and math.dist(wall.start, wall.end) >= wall.thickness / 2
        and share_in(footprints([wall], 0.0)[0], shape) >= _COVERED
    ]
    is_filled = (
        walls and share_in(shape, union(footprints(draw_out_to_corners(walls), 0.0, past_ends=True))) >= _COVERED
    )
    return walls if is_filled else []


def _outside(walls: Sequence[Wall], shapes: Sequence[shapely.Geometry]) -> list[Wall]:
    """The walls without the single lines in the shapes or on their rims, and the double ones that are wholly so."""
    ends = ends_of(walls)
    pieces, owners = clip_outside(ends, grown(np.array(shapes, dtype=object), _TOUCHING))
    kept = [walls[owner] for owner in np.unique(owners).tolist() if walls[owner].thickness]
    for piece, length, owner in zip(pieces, lengths(pieces), owners.tolist(), strict=True):
        # A side of an outline was drawn out into the wall that it abuts on, and leaves a stub there.
        is_stub = length < min(THICKEST_WALL / 2, math.dist(*ends[owner]) - _TOUCHING)
        if walls[owner].thickness is None and not is_stub:
            kept.append(moved_to(walls[owner], *piece))
    return kept
