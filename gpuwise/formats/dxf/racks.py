"""Racks and shelves, as the areas that their outlines enclose. Everything is in metres."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import shapely

from gpuwise.building.model import Area
from gpuwise.building.segments import as_lines, clip_outside, lengths, stack_segments
from gpuwise.core.dimensions import LONGEST_FURNITURE
from gpuwise.formats.dxf.layers import LayerRole, name_to_match, rack_material, short_name
from gpuwise.formats.dxf.linework import SOLID, Linework, list_layers
from gpuwise.formats.dxf.outlines import closed_runs, faces_between, hatched
from gpuwise.formats.dxf.strokes import Pen, StrokeKind, Strokes
from gpuwise.geometry.shapes import grown, is_wider, polygons, union, wide_parts
from gpuwise.model.materials_file import MaterialRules

# Racks take this share of the clear height where none is stated, which leaves room for lights and sprinklers.
_SHARE_OF_THE_HEIGHT = 0.75
# Shelves are stocked by hand, so they end about here.
_SHELF_HEIGHT = 2.0
# An extrusion that is lower than this is a board's or a slip of the hand, and not a rack's height.
_LOWEST = 0.4
# What is narrower than this is a post or a beam.
_SLIMMEST = 0.14
# No frame is deeper than the first between its beams, and no two racks back to back are deeper than the second.
_DEEPEST_FRAME = 1.5
_DEEPEST_ROW = 3.0
# Lines this near a rack are its own.
_BESIDE = 0.1
# Lines that enclose nothing are worth a warning if they are this share of all that is on their layer.
_WORTH_A_WARNING = 0.2


@dataclass(frozen=True)
class DrawnRacks:
    """A plan's racks, and the rest of its linework. `unclosed` are the layers on which many lines made none."""

    areas: list[Area]
    rest: Linework
    notes: list[str]
    unclosed: list[str]


def find_racks(plan: Linework, rules: MaterialRules, clear_height: float) -> DrawnRacks:
    """Fill the outlines on the racks' layers. On one that a pattern fits, the lines that enclose nothing are walls."""
    layers: dict[str, Strokes] = defaultdict(dict)
    for pen, ends in plan.chosen(LayerRole.RACK, kinds=[*SOLID, StrokeKind.FILL]).items():
        layers[pen.layer if rack_material(pen.layer, rules) else pen.host][pen] = ends
    areas: list[Area] = []
    notes = []
    unclosed = []
    walls: Strokes = {}
    for layer, strokes in layers.items():
        material = rack_material(layer, rules) or "rack"
        assumed = round(min(_SHARE_OF_THE_HEIGHT * clear_height, _SHELF_HEIGHT if material == "shelf" else np.inf), 2)
        taken = union([area.outline for area in areas])
        found = [(top, piece) for top, shape in _by_height(strokes) for piece in _pieces(shape.difference(taken))]
        name = name_to_match(layer, rules)
        areas += [Area(outline=piece, material=material, layer=name, top=top or assumed) for top, piece in found]
        notes += [_note(layer, material, [top for top, _ in found], assumed)] if found else []
        spare = _outside(strokes, [area.outline for area in areas])
        if rules.find([layer, short_name(layer)]) not in (None, rules.find([""])):
            walls |= spare
        elif _length(spare) > max(_WORTH_A_WARNING * _length(strokes), LONGEST_FURNITURE):
            unclosed.append(layer)
    rest = Linework(plan.strokes | walls, plan.roles | dict.fromkeys(walls, LayerRole.WALL))
    return DrawnRacks(areas, rest, notes, unclosed)


def filled_outlines(strokes: Strokes) -> shapely.Geometry:
    """All that some strokes fill, without the aisles between racks or the border round them."""
    runs = [closed_runs(ends) for pen, ends in strokes.items() if pen.kind in SOLID]
    outlines = np.array([shape for shapes, _ in runs for shape in shapes], dtype=object)
    loose = shapely.STRtree(as_lines(stack_segments(rest for _, rest in runs)))
    faces = np.array(faces_between(stack_segments(ends for pen, ends in strokes.items() if pen.kind in SOLID)), object)
    neighbours = np.bincount(shapely.STRtree(faces).query(faces, "dwithin", _SLIMMEST)[0], minlength=len(faces))
    bays = [
        face
        for face, count in zip(faces, neighbours, strict=True)
        if count == 1 or not is_wider(face, _deepest_bay(face, loose))
    ]
    # A border lies round racks that it doesn't touch, so they are islands in its face.
    islands = shapely.STRtree([shapely.Polygon(ring) for face in faces if _is_yard(face) for ring in face.interiors])
    holders = np.unique(islands.query(outlines, "contains_properly")[0])
    fills = [hatched(closed_runs(ends)[0]) for pen, ends in strokes.items() if pen.kind == StrokeKind.FILL]
    return union([*np.delete(outlines, holders), *(bay for bay in bays if not _is_yard(bay)), *fills])


def _deepest_bay(face: shapely.Geometry, loose: shapely.STRtree) -> float:
    """A space with only closed outlines round it is an aisle, unless they are a frame's beams."""
    return _DEEPEST_ROW if len(loose.query(face, "dwithin", _BESIDE)) else _DEEPEST_FRAME


def _is_yard(face: shapely.Polygon) -> bool:
    return len(face.interiors) > 0 and is_wider(face, _DEEPEST_FRAME) and is_wider(face.envelope, _DEEPEST_ROW)


def _by_height(strokes: Strokes) -> list[tuple[float | None, shapely.Geometry]]:
    """What is filled up to each stated height, the tallest first, and then what has none."""
    found: list[tuple[float | None, shapely.Geometry]] = []
    for top in sorted(set(map(_height_of, strokes)), reverse=True):
        shape = filled_outlines({pen: ends for pen, ends in strokes.items() if _height_of(pen) >= top})
        found.append((top or None, shape.difference(union([taller for _, taller in found]))))
    return found


def _height_of(pen: Pen) -> float:
    return round(pen.extrusion[1], 3) if pen.extrusion[1] >= _LOWEST else 0.0


def _pieces(shape: shapely.Geometry) -> list[shapely.Polygon]:
    return [piece.simplify(1e-3) for piece in polygons(wide_parts(shape, _SLIMMEST))]


def _outside(strokes: Strokes, shapes: list[shapely.Geometry]) -> Strokes:
    near = grown(np.array(shapes, dtype=object), _BESIDE)
    spare = {pen: clip_outside(ends, near)[0] for pen, ends in strokes.items() if pen.kind in SOLID}
    return {pen: ends for pen, ends in spare.items() if len(ends)}


def _length(strokes: Strokes) -> float:
    return float(lengths(stack_segments(strokes.values())).sum())


def _note(layer: str, material: str, tops: list[float | None], assumed: float) -> str:
    said = f"Racks: {len(tops)} outline(s) on {list_layers([layer])} are filled with {material}"
    if None not in tops:
        return f"{said}, as high as they are extruded."
    which = "up to" if set(tops) == {None} else "and those with no extrusion reach"
    return f'{said}, {which} {assumed:g} m (assumed; set their "top" in the building.json that gpuwise inspect saves).'
