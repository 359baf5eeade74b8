"""Small helpers over (N, 2, 2) arrays of straight segments in plan, and over walls as such."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import shapely

from gpuwise.building.model import Wall
from gpuwise.geometry.facets import group_members
from gpuwise.geometry.vectors import label_linked

NONE = np.zeros((0, 2, 2))


def stack_segments(arrays: Iterable[np.ndarray]) -> np.ndarray:
    return np.concatenate([NONE, *arrays])


def ends_of(walls: Sequence[Wall]) -> np.ndarray:
    return np.array([(wall.start, wall.end) for wall in walls], dtype=float).reshape(-1, 2, 2)


def lengths(segments: np.ndarray) -> np.ndarray:
    return np.asarray(np.linalg.norm(segments[:, 1] - segments[:, 0], axis=1))


def directions(segments: np.ndarray) -> np.ndarray:
    return np.asarray((segments[:, 1] - segments[:, 0]) / np.maximum(lengths(segments), 1e-300)[:, None])


def outwards_at_tips(segments: np.ndarray) -> np.ndarray:
    """(2N, 2): the direction out of each segment at its start, and then at its end."""
    way = directions(segments)
    return np.stack([-way, way], axis=1).reshape(-1, 2)


def cross(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.asarray(first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0])


def as_lines(segments: np.ndarray) -> np.ndarray:
    return np.asarray(shapely.linestrings(segments))


def sides_of(shapes: Sequence[shapely.Geometry]) -> np.ndarray:
    rings = map(shapely.get_coordinates, shapely.get_rings(shapely.get_parts(np.array(shapes, dtype=object))))
    return stack_segments(np.stack([ring[:-1], ring[1:]], axis=1) for ring in rings)


def middle_lines(walls: Sequence[Wall]) -> np.ndarray:
    return as_lines(ends_of(walls))


def total_length(walls: Iterable[Wall]) -> float:
    return float(lengths(ends_of(list(walls))).sum())


def moved_to(wall: Wall, start: np.ndarray, end: np.ndarray) -> Wall:
    """The same kind of wall, between two other ends."""
    return replace(wall, start=(float(start[0]), float(start[1])), end=(float(end[0]), float(end[1])))


def wall_along(segment: np.ndarray, thickness: float | None = None, *, material: str = "", layer: str = "") -> Wall:
    (x0, y0), (x1, y1) = segment.tolist()
    return Wall(start=(x0, y0), end=(x1, y1), thickness=thickness, material=material, layer=layer)


def half_widths(walls: Sequence[Wall]) -> np.ndarray:
    return np.array([wall.thickness or 0.0 for wall in walls]) / 2


def footprints(walls: Sequence[Wall], margin: float, *, past_ends: bool = False) -> np.ndarray:
    """Each wall's rectangle with a margin all round. `past_ends` adds half its thickness at each end, for corners."""
    ends = ends_of(walls)
    half = half_widths(walls) + margin
    beyond = directions(ends) * (half[:, None] if past_ends else margin)
    longer = np.stack([ends[:, 0] - beyond, ends[:, 1] + beyond], axis=1)
    return np.asarray(shapely.buffer(as_lines(longer), half, cap_style="flat"))


def clip_outside(segments: np.ndarray, shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The pieces of the segments that lie in none of the shapes, and the segment that each is of."""
    lines = as_lines(segments)
    tree = shapely.STRtree(shapes)
    rests = [line.difference(shapely.union_all(shapes[tree.query(line)])) for line in lines]
    pieces, owners = shapely.get_parts(np.array(rests, dtype=object), return_index=True)
    is_line = shapely.length(pieces) > 0
    return end_to_end(pieces[is_line]), owners[is_line]


def end_to_end(lines: np.ndarray) -> np.ndarray:
    """The segment from each line's first point to its last."""
    tips = [shapely.get_coordinates(shapely.get_point(lines, index)) for index in (0, -1)]
    return np.stack(tips, axis=1)


def groups(shapes: np.ndarray, distance: float) -> list[np.ndarray]:
    """The indices of each set of shapes that are linked by steps of up to a distance."""
    if not len(shapes):
        return []
    first, second = shapely.STRtree(shapes).query(shapes, "dwithin", distance)
    return group_members(label_linked(first, second, len(shapes)))


def merge_intervals(intervals: Iterable[Sequence[float]], gap: float) -> list[list[float]]:
    """The intervals in order, with those merged that are at most `gap` apart."""
    merged: list[list[float]] = []
    for low, high in sorted(map(sorted, intervals)):
        if merged and low <= merged[-1][1] + gap:
            merged[-1][1] = max(merged[-1][1], high)
        else:
            merged.append([low, high])
    return merged


def drawn_in_ink(walls: Iterable[Wall]) -> list[Wall]:
    """Walls that were traced in a picture, with the width of their ink no longer taken for a thickness."""
    return [replace(wall, thickness=None, width=wall.thickness) for wall in walls]
