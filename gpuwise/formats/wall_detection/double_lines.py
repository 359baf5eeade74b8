"""From loose line segments to walls: a double line is one wall, as thick as its lines are apart.

Segments are (N, 2, 2) arrays in metres.
"""

from dataclasses import replace

import numpy as np
import shapely

from gpuwise.building.model import Wall
from gpuwise.building.segments import (
    as_lines,
    clip_outside,
    cross,
    directions,
    ends_of,
    footprints,
    groups,
    lengths,
    total_length,
    wall_along,
)
from gpuwise.core.dimensions import LONGEST_FURNITURE, NARROWEST_CLEAR_ROOM, WIDEST_DOOR
from gpuwise.formats.wall_detection.junctions import join_walls
from gpuwise.formats.wall_detection.parallel_lines import (
    NARROWEST_PASSAGE,
    THICKEST_WALL,
    THINNEST_WALL,
    pair_parallel_lines,
)

# Shorter strokes, in metres, are dots and the facets of fittings.
_SHORTEST_STROKE = 0.02
# A drawing has double lines if this share of its lines' length has a partner. Sketches with single lines have a little.
DOUBLED = 0.5
# A pair of lines that is shorter than this many times its width may be the two jambs of an opening, or a pier.
_SQUAT = 1.5
# Among other things, a pair of lines that is wider than this is a desk or a cupboard, unless it is this long.
_SHALLOWEST_FURNITURE = 0.45
# The chords of a curved wall's two faces are within this sine of each other, which is 15 degrees.
_NEARLY_PARALLEL = 0.26


def walls_from_lines(segments: np.ndarray, *, cluttered: bool = False) -> list[Wall]:
    """Walls that meet at their corners. A single line gives a wall with no thickness.

    If the lines are `cluttered` with furniture, door leaves and dimensions, only the double ones count, or the long
    ones where few are double.
    """
    segments = np.asarray(segments, dtype=float).reshape(-1, 2, 2)
    segments = segments[lengths(segments) >= _SHORTEST_STROKE]
    double = _double_walls(segments, THICKEST_WALL, cluttered)
    if cluttered and _outline_the_lines(double, segments):
        return _without_furniture(join_walls(double))
    if _share_of(double, segments) < DOUBLED:  # In a sketch, lines that are a closet's depth apart are two walls.
        thin = _double_walls(segments, NARROWEST_PASSAGE, cluttered)
        double = thin + _piers_among(double, thin, segments)
    walls = join_walls([*double, *_single_walls(segments, join_walls(double))])
    return _without_furniture(walls) if cluttered else walls


def doubled_length(segments: np.ndarray) -> float:
    """How many metres of wall the double lines among other things would make."""
    segments = segments[lengths(segments) >= _SHORTEST_STROKE]
    return total_length(_without_furniture(_double_walls(segments, THICKEST_WALL, True)))


def _share_of(double: list[Wall], segments: np.ndarray) -> float:
    """How much of the lines' length lies in these walls."""
    if not double:
        return 0.0
    rest, _ = clip_outside(segments, footprints(double, THINNEST_WALL))
    return float(1 - lengths(rest).sum() / lengths(segments).sum())


def _outline_the_lines(double: list[Wall], segments: np.ndarray) -> bool:
    """Whether there are enough double lines to be the walls. Clutter may well be two thirds of a drawing."""
    return _share_of(_without_furniture(double), segments) >= DOUBLED / 2


def _double_walls(segments: np.ndarray, thickest: float, cluttered: bool) -> list[Wall]:
    found = [wall for wall in pair_parallel_lines(segments, thickest, lined=not cluttered) if wall.thickness]
    length = lengths(ends_of(found))
    width = np.array([wall.thickness for wall in found], dtype=float)
    is_long = length >= _SQUAT * width
    wanted = length >= width / 2
    if cluttered:
        wanted &= (width < _SHALLOWEST_FURNITURE) | (length > LONGEST_FURNITURE)
    long = [wall for wall, chosen in zip(found, wanted & is_long, strict=True) if chosen]
    squat = [wall for wall, chosen in zip(found, wanted & ~is_long, strict=True) if chosen]
    return long + _piers(squat, long, segments)


def _piers(squat: list[Wall], long: list[Wall], segments: np.ndarray) -> list[Wall]:
    """The squat walls that are closed at an end, and aren't part of a longer one. A doorway is open at both."""
    ends = ends_of(squat)
    capped = shapely.STRtree(as_lines(segments)).query(shapely.points(ends.reshape(-1, 2)), "dwithin", THINNEST_WALL)
    within = shapely.STRtree(footprints(long, 0.0)).query(shapely.points(ends.mean(axis=1)), "intersects")
    return [squat[index] for index in np.setdiff1d(capped[0] // 2, within[0]).tolist()]


def _piers_among(double: list[Wall], thin: list[Wall], segments: np.ndarray) -> list[Wall]:
    """Of a sketch's wider pairs of lines, the closed ones that adjoin a thin wall and are too small for a closet."""
    small = [
        wall
        for wall, length in zip(double, lengths(ends_of(double)), strict=True)
        if NARROWEST_PASSAGE < (wall.thickness or 0.0) < NARROWEST_CLEAR_ROOM and length <= THICKEST_WALL
    ]
    closed = _piers(small, thin, segments)
    adjoining = shapely.STRtree(footprints(thin, THINNEST_WALL)).query(footprints(closed, 0.0), "intersects")[0]
    piers = [closed[index] for index in np.unique(adjoining).tolist()]
    # A pier has a pair of lines each way. The larger takes in the wall behind it too.
    shapes = footprints(piers, 0.0)
    return [piers[group[shapely.area(shapes[group]).argmax()]] for group in groups(shapes, 0.0)]


def _single_walls(segments: np.ndarray, double: list[Wall]) -> list[Wall]:
    """The lines that are no double wall's face or end, without the crumbs."""
    rest, _ = clip_outside(segments, footprints(double, THINNEST_WALL, past_ends=True))
    rest = ends_of(pair_parallel_lines(rest[lengths(rest) >= _SHORTEST_STROKE], NARROWEST_PASSAGE))
    smallest = THICKEST_WALL if double else NARROWEST_PASSAGE
    kept = [group for group in groups(as_lines(rest), THINNEST_WALL) if _span(rest[group]) > smallest]
    return _one_face(rest[np.concatenate(kept)]) if kept else []


def _one_face(segments: np.ndarray) -> list[Wall]:
    """Of the faces of a curved or tapering wall, which are not quite parallel, one stands for the wall."""
    segments = segments[np.argsort(-lengths(segments), kind="stable")]
    lines = as_lines(segments)
    along = directions(segments)
    beside = shapely.buffer(lines, NARROWEST_PASSAGE, cap_style="flat")
    tree = shapely.STRtree(beside)
    is_kept = np.zeros(len(segments), dtype=bool)
    walls: dict[int, list[Wall]] = {}
    for index, line in enumerate(lines):
        near = tree.query(line, "intersects")
        near = near[is_kept[near] & (np.abs(cross(along[near], along[index])) < _NEARLY_PARALLEL)]
        near = near[shapely.distance(lines[near], line) >= THINNEST_WALL]
        for other in near.tolist():
            thickness = round(float(line.distance(lines[other])), 2)
            walls[other] = [replace(wall, thickness=thickness) for wall in walls[other]]
        pieces, _ = clip_outside(segments[index : index + 1], beside[near])
        walls[index] = [wall_along(piece) for piece in pieces[lengths(pieces) > 2 * THINNEST_WALL]]
        is_kept[index] = not len(near) or lengths(pieces).sum() > line.length / 2
    return [wall for pieces in walls.values() for wall in pieces]


def _without_furniture(walls: list[Wall]) -> list[Wall]:
    """The walls without the small things that stand apart."""
    ends = ends_of(walls)
    networks = [group for group in groups(as_lines(ends), WIDEST_DOOR) if _span(ends[group]) > LONGEST_FURNITURE]
    return [walls[index] for group in networks for index in group.tolist()]


def _span(segments: np.ndarray) -> float:
    return float(np.linalg.norm(np.ptp(segments.reshape(-1, 2), axis=0)))
