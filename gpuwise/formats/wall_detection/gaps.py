"""The gaps in walls, where doors and windows may be. Lengths are in metres."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from gpuwise.building.model import Wall
from gpuwise.building.segments import (
    cross,
    directions,
    ends_of,
    footprints,
    lengths,
    merge_intervals,
    middle_lines,
    moved_to,
)
from gpuwise.core.dimensions import WIDEST_GATEWAY

NARROWEST_GAP = 0.5
# The walls on a gap's two sides may be this far out of line, beyond their faces.
_OUT_OF_LINE = 0.06
# A piece under the first length has no direction, and one under the second has no sure one.
_SHORTEST_JAMB = 0.2
_LONG_JAMB = 1.0
# Walls are in line, or square, within this sine, which is 10 degrees.
_SQUARE = 0.17
# A wall ends in the middle of the one that it meets, and so up to this far before the gap beyond that.
_THROUGH_A_CORNER = 0.7
# A wall that reaches this far past another one runs on, and makes no corner with it.
_RUNS_ON = 0.6


@dataclass(frozen=True)
class Gap:
    """The `wall` that would close a gap, from one middle line to another, and the (2, 2) `clear` part of it."""

    wall: Wall
    clear: np.ndarray

    @property
    def width(self) -> float:
        return float(lengths(self.clear[None])[0])


def find_gaps(walls: Sequence[Wall]) -> list[Gap]:
    """The way from each wall's end straight on to the next wall, the narrowest first.

    Most are found from both sides.
    """
    lines = middle_lines(walls)
    bodies = shapely.STRtree(footprints(walls, _OUT_OF_LINE))
    gaps = []
    for wall, tip, way in _tips(walls):
        ray = shapely.LineString([tip, tip + WIDEST_GATEWAY * way])
        met = bodies.query(ray, "intersects")
        free = _first_free_stretch(ray, bodies.geometries[met])
        if free is None or _ends_at_a_wall(tip, way, bodies):
            continue
        far_face = shapely.Point(tip + free[1] * way)
        far_wall = met[shapely.distance(bodies.geometries[met], far_face).argmin()]
        if not _is_sure_of_its_way(wall, walls[far_wall]):
            continue
        end = shapely.get_coordinates(shapely.shortest_line(far_face, lines[far_wall]))[1]
        across = (end - tip) / np.linalg.norm(end - tip)
        clear = tip + np.outer([free[0] - _OUT_OF_LINE, free[1] + _OUT_OF_LINE], across)
        gaps.append(Gap(moved_to(wall, tip, end), clear))
    return sorted((gap for gap in gaps if gap.width >= NARROWEST_GAP), key=lambda gap: gap.width)


def _tips(walls: Sequence[Wall]) -> Iterator[tuple[Wall, np.ndarray, np.ndarray]]:
    """Each wall with each of its ends, and the direction out of that."""
    ends = ends_of(walls)
    for wall, (start, end), way, length in zip(walls, ends, directions(ends), lengths(ends), strict=True):
        if length >= _SHORTEST_JAMB:
            yield wall, start, -way
            yield wall, end, way


def _is_sure_of_its_way(wall: Wall, far_wall: Wall) -> bool:
    """Whether a wall is long, or else in line with the far one or square to it. Scraps point anywhere."""
    ends = ends_of([wall, far_wall])
    one, other = directions(ends)
    return bool(lengths(ends)[0] >= _LONG_JAMB or min(abs(float(cross(one, other))), abs(float(one @ other))) < _SQUARE)


def _ends_at_a_wall(tip: np.ndarray, way: np.ndarray, bodies: shapely.STRtree) -> bool:
    """Whether a wall ends at one that runs on to both sides. What lies beyond that is a room or a corridor."""
    sides = tip + np.outer([-_RUNS_ON, _RUNS_ON], [-way[1], way[0]])
    return len(np.unique(bodies.query(shapely.points(sides), "within")[0])) == len(sides)


def _first_free_stretch(ray: shapely.LineString, bodies: np.ndarray) -> tuple[float, float] | None:
    """How far along a ray it leaves the walls at its start, and meets the next. None if it doesn't do both."""
    inside = shapely.get_parts(shapely.intersection(ray, bodies))
    spans = [np.linalg.norm(shapely.get_coordinates(each) - ray.coords[0], axis=1) for each in inside if each.length]
    blocked = merge_intervals(((span.min(), span.max()) for span in spans), _OUT_OF_LINE)
    if len(blocked) < 2 or blocked[0][1] > _THROUGH_A_CORNER:
        return None
    return blocked[0][1], blocked[1][0]
