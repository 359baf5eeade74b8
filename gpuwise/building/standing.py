"""What stands on a storey, once doors, windows and later walls have taken the place of what they lie along."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import shapely

from gpuwise.building.model import Area, Opening, Storey, Wall
from gpuwise.building.segments import cross, middle_lines, moved_to
from gpuwise.geometry.shapes import grown, lines_in, merged, without

# An opening lies along a wall if both its ends are within the wall's width, or this many metres of its middle line.
_ALONG_A_WALL = 0.1
# Lines within this many metres are one. The tracer would take faces on them for one face that was drawn twice.
_SAME_LINE = 0.003
# An area keeps this many metres from a wall on its edge, which is more than the tracer allows a solid's far face.
_CLEAR_OF_A_WALL = 0.015
# What is shorter or lower than this many metres is rounding.
_SLIVER = 1e-3


def standing_walls(storey: Storey) -> list[Wall]:
    """All that is upright on a storey: its walls less their openings, and its shut doors and windows."""
    walls = _without_earlier(storey.walls)
    cutting = _near(walls, storey.openings, [_reach(wall) + _SLIVER for wall in walls])
    standing = [
        piece
        for wall, near in zip(walls, cutting, strict=True)
        for piece in _pieces_round(wall, [storey.openings[number] for number in near], _reach(wall))
    ]
    doors_last = sorted(storey.openings, key=lambda each: each.kind == "door")
    return standing + [each for each in _without_earlier(doors_last) if not _is_gap(each)]


def clear_of_walls(area: Area, walls: Sequence[Wall]) -> shapely.Geometry:
    """An area's outline, drawn back from any wall that runs along its edge, so that a path pays for both."""
    if not walls or not area.resolved.slab[0].material.acts_at_faces:
        return area.outline
    lines = middle_lines(walls)
    rim = grown(area.outline.boundary, _SAME_LINE)
    pieces = shapely.get_parts([lines_in(line, rim) for line in lines[shapely.intersects(lines, rim)]])
    along = [grown(piece, _CLEAR_OF_A_WALL) for piece in pieces if piece.length > _ALONG_A_WALL]
    return without(area.outline, merged(along)) if along else area.outline


def _is_gap(wall: Wall) -> bool:
    return isinstance(wall, Opening) and wall.is_open


def _without_earlier(walls: Sequence[Wall]) -> list[Wall]:
    """Of different walls that are on one line, the later takes the place of the earlier."""
    standing: list[Wall] = []
    for number, (wall, near) in enumerate(zip(walls, _near(walls, walls, [_SAME_LINE] * len(walls)), strict=True)):
        later = [walls[other] for other in near if other > number]
        others = [each for each in later if (each.resolved.slab, _is_gap(each)) != (wall.resolved.slab, _is_gap(wall))]
        standing += _pieces_round(wall, others, _SAME_LINE)
    return standing


def _near(walls: Sequence[Wall], others: Sequence[Wall], reach: Sequence[float]) -> list[list[int]]:
    """For each wall, the numbers of the others within its reach."""
    near: list[list[int]] = [[] for _ in walls]
    if walls and others:
        tree = shapely.STRtree(middle_lines(others))
        for wall, other in tree.query(middle_lines(walls), "dwithin", reach).T.tolist():
            near[wall].append(other)
    return near


def _reach(wall: Wall) -> float:
    return max(wall.resolved.drawn_width / 2, _ALONG_A_WALL)


def _pieces_round(wall: Wall, others: Sequence[Wall], reach: float) -> list[Wall]:
    pieces = [wall]
    for other in others:
        pieces = [rest for piece in pieces for rest in _round_one(piece, other, reach)]
    return pieces


def _round_one(wall: Wall, other: Wall, reach: float) -> Iterator[Wall]:
    """The pieces of a wall that are beside, under and over another; or the whole, if that doesn't lie along it."""
    start = np.array(wall.start)
    length = float(np.linalg.norm(wall.end - start))
    way = (wall.end - start) / length
    ends = np.array([other.start, other.end]) - start
    first, last = np.clip(np.sort(ends @ way), 0, length)
    wall_top = wall.top or np.inf
    bottom = max(other.bottom, wall.bottom)
    top = min(other.top or np.inf, wall_top)
    # Glazing that runs on past a wall's face only passes it, as it does the piers of a facade.
    runs_past = np.ptp(ends @ way) > last - first + _SLIVER
    is_along = np.abs(cross(ends, way)).max() <= reach + (-_SLIVER if runs_past else _SLIVER)
    if not is_along or last - first < _SLIVER or top - bottom < _SLIVER:
        yield wall
        return
    for low, high in ((0.0, first), (last, length)):
        if high - low >= _SLIVER:
            yield moved_to(wall, start + low * way, start + high * way)
    across = moved_to(wall, start + first * way, start + last * way)
    if bottom - wall.bottom >= _SLIVER:
        yield replace(across, top=bottom)
    if top < wall_top - _SLIVER:
        yield replace(across, bottom=top)
