"""The shapes that strokes enclose. Segments are (N, 2, 2) arrays in metres."""

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np
import shapely

from gpuwise.building.segments import as_lines
from gpuwise.geometry.shapes import NO_AREA, NOTHING, filled, grown, polygons, within_ring, without

# Ends that are this many metres apart are one corner of a polyline.
_SAME_CORNER = 1e-6
# Loose lines that miss each other by up to twice this many metres were meant to meet.
_SLACK = 0.02


def closed_runs(segments: np.ndarray) -> tuple[list[shapely.Geometry], np.ndarray]:
    """The shape in each run of strokes that ends where it began, as a closed polyline's does; and the rest."""
    shapes: list[shapely.Geometry] = []
    is_loose = np.ones(len(segments), dtype=bool)
    ends = segments.tolist()
    first = 0
    for index, (start, end) in enumerate(ends):
        if index > first and math.dist(start, ends[index - 1][1]) > _SAME_CORNER:
            first = index
        if math.dist(end, ends[first][0]) > _SAME_CORNER or math.dist(start, end) <= _SAME_CORNER:
            continue
        if index - first >= 2:
            shape = within_ring(segments[first : index + 1, 0])
            if shape.area > NO_AREA:
                shapes.append(shape)
                is_loose[first : index + 1] = False
        first = index + 1
    return shapes, segments[is_loose]


def faces_between(segments: np.ndarray) -> list[shapely.Geometry]:
    """Each space that the strokes enclose, however they are ordered, cross or overshoot."""
    ink = shapely.union_all(grown(as_lines(segments), _SLACK))
    return [grown(face, _SLACK) for face in polygons(without(filled(ink), ink))]


def hatched(rims: Sequence[shapely.Geometry]) -> shapely.Geometry:
    """What the rims of hatches fill. A rim that lies wholly within another is an island in it."""
    shapes = np.array(rims, dtype=object)
    inner, _ = shapely.STRtree(grown(shapes, -_SLACK)).query(shapes, "within")
    depth = np.bincount(inner, minlength=len(shapes))
    nested = [shapely.union_all(shapes[depth == each]) for each in np.unique(depth)]
    return reduce(shapely.symmetric_difference, nested, NOTHING)
