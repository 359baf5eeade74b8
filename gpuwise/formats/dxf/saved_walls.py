"""The walls that were found, as a DXF that can be mended and is read back as it stands.

Each wall is a polyline along its middle, on its material's layer. The polyline's width is the wall's thickness, its
elevation the wall's bottom, and its extrusion the wall's height if it doesn't reach the ceiling.
"""

import json
import textwrap
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from pydantic import TypeAdapter

from gpuwise.building.extrude import mesh_of
from gpuwise.building.layout import Drawing, DrawingOptions, Layout, Wall
from gpuwise.building.segments import as_lines, lengths, stack_segments, wall_along
from gpuwise.formats.dxf.linework import SOLID, list_layers
from gpuwise.formats.dxf.strokes import APPLICATION, FLOOR_LAYER, ModelSpace, Pen
from gpuwise.formats.dxf.writer import encode_dxf, layer_name, new_document
from gpuwise.model.matching import match_parts
from gpuwise.model.materials_file import MaterialRules
from gpuwise.radio.materials import Material

# AutoCAD's colour numbers.
_COLOURS = {"concrete": 6, "brick": 1, "glass": 4, "wood": 30, "plasterboard": 3, "metal": 5}
_OTHER_COLOUR = 2
_FLOOR_COLOUR = 8
# A string of extended data has at most 255 bytes, and this group code.
_LONGEST_STRING = 250
_STRING = 1000
_MATERIAL = TypeAdapter(Material)


def walls_as_dxf(drawing: Drawing, height: float, rules: MaterialRules) -> bytes:
    """Write a drawing's walls, in the unit of the DXF that they came from, or else in metres."""
    unit = drawing.unit if drawing.is_cad else 1.0
    document = new_document(unit, "Saving the walls as DXF")
    document.appids.add(APPLICATION)
    _add_layer(document, FLOOR_LAYER, _FLOOR_COLOUR, {"unit": unit, "height": height})
    space = document.modelspace()
    for ring in shapely.get_rings(shapely.get_parts(drawing.outline)):
        corners = shapely.get_coordinates(ring)[:-1] / unit
        space.add_lwpolyline(corners.tolist(), close=True, dxfattribs={"layer": FLOOR_LAYER})
    layers: dict[Material, str] = {}
    for wall, (material, thickness) in zip(drawing.walls, _made_of(drawing.walls, rules), strict=True):
        if material is None:
            continue
        if material not in layers:
            layers[material] = _add_material(document, material, rules)
        attributes = {
            "layer": layers[material],
            "const_width": thickness / unit,
            "elevation": wall.bottom / unit,
            "thickness": 0.0 if wall.top is None else (wall.top - wall.bottom) / unit,
        }
        space.add_lwpolyline((np.array([wall.start, wall.end]) / unit).tolist(), dxfattribs=attributes)
    return encode_dxf(document)


def _made_of(walls: tuple[Wall, ...], rules: MaterialRules) -> list[tuple[Material | None, float]]:
    """Each wall's material and thickness in the model. One that is ignored has no material."""
    meshes = [mesh_of(wall, np.zeros((0, 3, 3))) for wall in walls]
    return [
        (None if part.role == "ignored" else _plain(part.slab[0].material, rules), part.slab[0].thickness)
        for part in match_parts(meshes, rules)
    ]


def _plain(material: Material, rules: MaterialRules) -> Material:
    """A material without the thickness that a pattern gave it."""
    known = rules.materials.get(material.name)
    return known if known and replace(material, thickness=known.thickness) == known else material


def _add_material(document: Any, material: Material, rules: MaterialRules) -> str:
    """Add a material's layer, and return its name. It holds the constants, unless they are built in."""
    name = layer_name(material.name)
    while name in document.layers:
        name += "_"
    is_built_in = rules.materials.get(name) == material and name not in map(str.lower, rules.table.materials)
    facts = {} if is_built_in else {"material": asdict(material)}
    _add_layer(document, name, _COLOURS.get(name, _OTHER_COLOUR), facts)
    return name


def _add_layer(document: Any, name: str, colour: int, facts: dict[str, Any]) -> None:
    text = json.dumps(facts, separators=(",", ":"))
    pieces = textwrap.wrap(text, _LONGEST_STRING, drop_whitespace=False)
    document.layers.add(name, color=colour).set_xdata(APPLICATION, [(_STRING, piece) for piece in pieces])


def read_layout(path: Path, drawn: ModelSpace, options: DrawingOptions) -> Layout:
    """Read saved walls back. A layer counts if it was saved, or has a material's name or a pattern."""
    facts = {layer: json.loads(text) for layer, text in drawn.facts.items()}
    unit = options.unit or options.scale or float(facts[FLOOR_LAYER]["unit"])
    strokes = {pen: ends * unit for pen, ends in drawn.strokes.items() if pen.kind in SOLID}
    rims = stack_segments(ends for pen, ends in strokes.items() if pen.layer == FLOOR_LAYER)
    walls = []
    unread = set()
    for pen, ends in strokes.items():
        if pen.layer == FLOOR_LAYER:
            continue
        if pen.layer in facts or pen.layer.lower() in options.rules.materials or options.rules.find([pen.layer]):
            walls += _walls_of(pen, ends, unit, facts.get(pen.layer, {}).get("material"))
        else:
            unread.add(pen.layer)
    outline = shapely.build_area(shapely.union_all(as_lines(rims)))
    warnings = []
    if unread:
        warnings.append(f"{path}: not read, as they are named for no material: the layers {list_layers(unread)}.")
    if len(rims) and outline.is_empty:
        warnings.append(f"{path}: the outline on {FLOOR_LAYER} isn't closed, so the floor is what the walls enclose.")
    return Layout(
        walls=walls,
        outline=outline or None,
        height=float(facts[FLOOR_LAYER]["height"]),
        unit=unit,
        is_cad=True,
        notes=["These walls were saved by gpuwise: each line is one wall, as thick as it is wide."],
        warnings=warnings,
    )


def _walls_of(pen: Pen, segments: np.ndarray, unit: float, constants: dict[str, Any] | None) -> list[Wall]:
    material = None if constants is None else _MATERIAL.validate_python(constants)
    bottom, height = (round(value * unit, 6) for value in pen.extrusion)
    name = material.name if material else pen.layer
    return [
        replace(
            wall_along(segment, round(pen.width * unit, 6) or None, material=name, layer=pen.layer),
            constants=material,
            bottom=bottom,
            top=bottom + height if height > 0 else None,
        )
        for segment in segments[lengths(segments) > 0]
    ]
