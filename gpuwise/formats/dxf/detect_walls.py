"""One plan's walls, windows and doors, from its linework in metres."""

from collections import defaultdict
from dataclasses import dataclass, field, replace

import numpy as np
import shapely

from gpuwise.building.model import Area, Wall
from gpuwise.building.outline import enclosed_by
from gpuwise.building.segments import (
    as_lines,
    ends_of,
    footprints,
    groups,
    lengths,
    middle_lines,
    moved_to,
    stack_segments,
    total_length,
    wall_along,
)
from gpuwise.core.dimensions import WIDEST_FRAME
from gpuwise.formats.dxf import doors, openings
from gpuwise.formats.dxf.layers import LayerRole, names_a_gate, role_in
from gpuwise.formats.dxf.linework import SOLID, Linework
from gpuwise.formats.dxf.masses import fill_masses
from gpuwise.formats.dxf.strokes import StrokeKind, Strokes
from gpuwise.formats.dxf.walls import by_layer, column_faces, double_lines_on, find_walls_on, likeliest_wall_layers

GLASS = "glass"
DOOR = "wood"
# Where this share of the walls is double, a single line outside them is the edge of a deck, a porch or a step.
_MOSTLY_DOUBLE = 0.8
# Unless the floor would shrink to less than this share without such lines.
_MOST_OF_THE_FLOOR = 0.75
# What is within this many metres of the floor's edge is in an outer wall.
_OUTER_WALL = 0.5
# What stands alone, with less than this many metres of wall, is a post.
_POST = 2.0
# An unread layer is worth a warning if its double lines would add this share to the walls.
_WORTH_A_WARNING = 0.3


@dataclass
class DetectedWalls:
    """A plan's walls. `guessed` layers were read for their double lines alone, and `passed_over` have some too.

    `masses` counts the outlines that were taken to be solid. Those that aren't made of straight walls are the `areas`.
    """

    walls: list[Wall]
    guessed: list[str] = field(default_factory=list)
    passed_over: list[str] = field(default_factory=list)
    edges_left_out: float = 0.0
    areas: list[Area] = field(default_factory=list)
    masses: int = 0


def find_walls(linework: Linework) -> DetectedWalls:
    """Find the walls on the layers named for them, or else on the likeliest, and set in the doors and windows."""
    swings = _swings(linework)
    named = by_layer(linework.named_walls(), swings)
    unnamed = by_layer(linework.chosen(LayerRole.UNKNOWN) if named else linework.possible_walls(), swings)
    columns = {layer: column_faces(ends) for layer, ends in by_layer(linework.chosen(LayerRole.COLUMN), swings).items()}
    masses = fill_masses(find_walls_on(columns | named, cluttered=False) if named else [], linework, swings)
    solid = masses.walls
    doubled = double_lines_on(unnamed) if named else {}
    rivals = [layer for layer, metres in doubled.items() if metres > _WORTH_A_WARNING * total_length(solid)]
    found = DetectedWalls(
        _with_openings(solid, linework, swings), passed_over=rivals, areas=masses.areas, masses=masses.count
    )
    if not named or (rivals and enclosed_by(found.walls).is_empty):
        guessed = likeliest_wall_layers(unnamed)
        solid = find_walls_on(columns | guessed | named, cluttered=True)
        found = DetectedWalls(_with_openings(solid, linework, swings), guessed=list(guessed))
    edges = _outer_edges(solid, found.walls)
    return replace(found, walls=[wall for wall in found.walls if wall not in edges], edges_left_out=total_length(edges))


def _swings(linework: Linework) -> np.ndarray:
    others = (LayerRole.WALL, LayerRole.GLASS, LayerRole.UNKNOWN)
    unnamed = doors.with_leaves(doors.door_sized(linework.swings(*others)), _long(linework.segments(*others)))
    return np.concatenate([doors.door_sized(linework.swings(LayerRole.OPENING)), unnamed])


def _long(segments: np.ndarray) -> np.ndarray:
    return np.asarray(segments[lengths(segments) >= openings.SHORTEST_PANE])


def _with_openings(solid: list[Wall], linework: Linework, swings: np.ndarray) -> list[Wall]:
    glazing = _panes(linework.chosen(LayerRole.GLASS), solid, swings, GLASS)
    shapes = footprints([*solid, *glazing], 1e-3)
    roles = (LayerRole.OPENING, LayerRole.WALL, LayerRole.GLASS, LayerRole.UNKNOWN)
    lines = _long(linework.segments(*roles, kinds=[StrokeKind.LINE]))
    leaves = openings.merge_panes(doors.closed_leaves(swings, lines, shapes))
    hinged = _on_nearest_layer(leaves, linework.chosen(*LayerRole, kinds=[StrokeKind.SWING]))
    others = _panes(linework.chosen(LayerRole.OPENING, kinds=[*SOLID, StrokeKind.DASHED]), solid, swings, DOOR)
    others = _in_gaps(others, solid, [*glazing, *hinged])
    windows = _windows_among(others, [*solid, *glazing, *hinged, *others], linework)
    sliding = [each for each in others if each not in windows]
    return openings.set_into(
        solid, [*glazing, *(replace(each, material=GLASS) for each in windows)], [*sliding, *hinged]
    )


def _panes(strokes: Strokes, solid: list[Wall], swings: np.ndarray, material: str) -> list[Wall]:
    layers = defaultdict(list)
    for pen, ends in strokes.items():
        layers[pen.layer].append(_long(ends))
    found: list[Wall] = []
    for layer, arrays in layers.items():
        lines = openings.without_jambs(doors.without_doors(stack_segments(arrays), swings), solid)
        # Sills, frames and glass are often on layers of their own.
        panes = _long(doors.clear_of(openings.merge_panes(lines), ends_of(found)))
        found += [wall_along(pane, material=material, layer=layer) for pane in panes]
    return found


def _on_nearest_layer(leaves: np.ndarray, swings: Strokes) -> list[Wall]:
    if not len(leaves):
        return []
    layers = np.repeat([pen.layer for pen in swings], [len(ends) for ends in swings.values()])
    nearest = shapely.STRtree(as_lines(stack_segments(swings.values()))).nearest(shapely.points(leaves.mean(axis=1)))
    return [wall_along(leaf, material=DOOR, layer=str(layers[at])) for leaf, at in zip(leaves, nearest, strict=True)]


def _in_gaps(panes: list[Wall], solid: list[Wall], filled: list[Wall]) -> list[Wall]:
    """Of the lines on the doors' layers, those that close a gap which nothing else does."""
    free = [
        moved_to(pane, *piece) for pane in panes for piece in _long(doors.clear_of(ends_of([pane]), ends_of(filled)))
    ]
    is_held = openings.spanning(ends_of(free), footprints([*solid, *filled], 1e-3))
    return [pane for pane, held in zip(free, is_held, strict=True) if held]


def _windows_among(panes: list[Wall], everything: list[Wall], linework: Linework) -> list[Wall]:
    """The panes in outer walls that don't swing. They are taken for glass, as doors and windows share layers."""
    if not panes:
        return []
    inner = enclosed_by(everything).buffer(-_OUTER_WALL)
    named = linework.chosen(LayerRole.OPENING, kinds=[StrokeKind.LINE, StrokeKind.DASHED])
    gates = stack_segments(
        _long(ends) for pen, ends in named.items() if names_a_gate(pen.layer) or role_in(pen.block) == LayerRole.OPENING
    )
    tree = shapely.STRtree(as_lines(gates))
    middles = shapely.points(ends_of(panes).mean(axis=1))
    return [
        pane
        for pane, middle in zip(panes, middles, strict=True)
        if not inner.contains(middle) and not len(tree.query(middle, "dwithin", WIDEST_FRAME))
    ]


def _without_posts(walls: list[Wall]) -> list[Wall]:
    sets = [[walls[index] for index in group] for group in groups(middle_lines(walls), _OUTER_WALL)]
    return [wall for each in sets if total_length(each) > _POST for wall in each]


def _outer_edges(solid: list[Wall], walls: list[Wall]) -> set[Wall]:
    """The single lines and posts outside a plan of double walls: the edges of decks, porches and steps."""
    single = {wall for wall in solid if wall.thickness is None}
    if not single or total_length(single) > (1 - _MOSTLY_DOUBLE) * total_length(solid):
        return set()
    standing = _without_posts([wall for wall in walls if wall not in single])
    floor = enclosed_by(standing)
    if floor.is_empty or floor.area < _MOST_OF_THE_FLOOR * enclosed_by(walls).area:
        return set()
    near = floor.buffer(_OUTER_WALL)
    posts = set(solid) - single - set(standing)
    return {wall for wall in single | posts if not near.contains(shapely.LineString([wall.start, wall.end]).centroid)}
