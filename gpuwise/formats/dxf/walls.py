"""From the strokes of the walls' layers to walls, each with the layer that it was drawn on. All is in metres."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np
import shapely

from gpuwise.building.model import Wall
from gpuwise.building.segments import (
    as_lines,
    cross,
    directions,
    ends_of,
    footprints,
    groups,
    lengths,
    moved_to,
    sides_of,
    stack_segments,
)
from gpuwise.formats.dxf.doors import without_doors
from gpuwise.formats.dxf.strokes import Pen, Strokes
from gpuwise.formats.wall_detection.double_lines import doubled_length, walls_from_lines
from gpuwise.formats.wall_detection.parallel_lines import NARROWEST_PASSAGE, THICKEST_WALL, THINNEST_WALL

Layers = dict[str, np.ndarray]

# A column that is thinner than this is a post, which radio goes round.
_THINNEST_COLUMN = 0.2
# A layer holds walls if its double lines are at least this share of those on the layer with the most.
_FAIR_SHARE = 0.15
# A layer's longest strokes tell whether it has double lines.
_STROKES_TRIED = 3000
_PARALLEL = 0.1


def by_layer(strokes: Strokes, swings: np.ndarray) -> Layers:
    """The walls' faces, without the doors that are drawn among them."""
    found = defaultdict(list)
    for pen, ends in strokes.items():
        found[pen.layer].append(_faces(pen, ends))
    return {layer: without_doors(stack_segments(arrays), swings) for layer, arrays in found.items()}


def _faces(pen: Pen, ends: np.ndarray) -> np.ndarray:
    """The faces that a pen's strokes stand for. A polyline that is as wide as a wall is the wall itself."""
    if pen.width <= THINNEST_WALL:
        return ends
    paths = shapely.line_merge(shapely.multilinestrings(as_lines(ends.round(6))))
    return sides_of([shapely.buffer(paths, pen.width / 2, cap_style="flat", join_style="mitre")])


def column_faces(segments: np.ndarray) -> np.ndarray:
    """The sides of a rectangle round each column, whatever its shape."""
    lines = as_lines(segments)
    boxes = [shapely.multilinestrings(lines[group]).oriented_envelope for group in groups(lines, THINNEST_WALL)]
    sides = [sides_of([box]) for box in boxes if box.area]
    return stack_segments(each for each in sides if _THINNEST_COLUMN <= lengths(each).min() <= THICKEST_WALL)


def double_lines_on(layers: Layers) -> dict[str, float]:
    """The metres of wall that each layer's double lines would make."""
    long = {layer: ends[lengths(ends) > NARROWEST_PASSAGE] for layer, ends in layers.items()}
    longest = {layer: ends[np.argsort(-lengths(ends))[:_STROKES_TRIED]] for layer, ends in long.items()}
    return {layer: doubled_length(ends) if len(ends) else 0.0 for layer, ends in longest.items()}


def likeliest_wall_layers(layers: Layers) -> Layers:
    """Of layers whose names say nothing, those with a fair share of the double lines. All, if none has any."""
    doubled = double_lines_on(layers)
    most = max(doubled.values(), default=0.0)
    return {layer: ends for layer, ends in layers.items() if doubled[layer] >= _FAIR_SHARE * most}


def find_walls_on(layers: Layers, *, cluttered: bool) -> list[Wall]:
    """Find the walls on some layers. They are read together, as a wall's two faces may be on two of them."""
    segments = stack_segments(layers.values())
    if not len(segments):
        return []
    walls = walls_from_lines(segments, cluttered=cluttered)
    names = sorted(layers, key=lambda layer: -lengths(layers[layer]).sum())
    if len(names) == 1:
        return [replace(wall, layer=names[0]) for wall in walls]
    segments = stack_segments(layers[name] for name in names)
    owner = np.repeat(np.arange(len(names)), [len(layers[name]) for name in names])
    tree = shapely.STRtree(as_lines(segments))
    pieces = []
    for wall, shape in zip(walls, footprints(walls, THINNEST_WALL), strict=True):
        near = tree.query(shape, "intersects")
        pieces += _split_by_layer(wall, segments[near], owner[near], names)
    return pieces


def _split_by_layer(wall: Wall, segments: np.ndarray, owner: np.ndarray, names: Sequence[str]) -> list[Wall]:
    """Cut a wall into stretches, each on the layer with the most lines along it, or the first of equals."""
    ends = ends_of([wall])
    along = directions(ends)[0]
    length = lengths(ends)[0]
    is_face = (np.abs(cross(directions(segments), along)) < _PARALLEL) & (lengths(segments) > NARROWEST_PASSAGE)
    reach = np.sort((segments[is_face] - ends[0, 0]) @ along, axis=1)
    stops = [0.0]
    for stop in np.unique(reach).tolist():
        if stops[-1] + NARROWEST_PASSAGE < stop < length - NARROWEST_PASSAGE:
            stops.append(stop)

    def layer_of(stretch: tuple[float, float]) -> str:
        middle = sum(stretch) / 2
        present = owner[is_face][(reach[:, 0] <= middle) & (middle <= reach[:, 1])]
        return names[int(np.bincount(present if len(present) else owner, minlength=1).argmax())]

    pieces = []
    for layer, run in groupby(pairwise([*stops, length]), layer_of):
        stretches = list(run)
        start, end = (ends[0, 0] + along * stop for stop in (stretches[0][0], stretches[-1][1]))
        pieces.append(replace(moved_to(wall, start, end), layer=layer))
    return pieces
