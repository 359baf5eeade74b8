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

from gpuwise.building.extrude import standing_walls
from gpuwise.building.model import Building, Storey, Wall
from gpuwise.building.naming import MaterialNames
from gpuwise.building.segments import as_lines, lengths, stack_segments, wall_along
from gpuwise.building.settings import DrawingOptions
from gpuwise.formats.dxf.linework import SOLID, list_layers
from gpuwise.formats.dxf.strokes import APPLICATION, FLOOR_LAYER, ModelSpace, Pen
from gpuwise.formats.dxf.writer import encode_dxf, layer_name, new_document
from gpuwise.radio.materials import Material
from gpuwise.radio.unnamed import INNER_WALL, OUTER_WALL, UNNAMED

# AutoCAD's colour numbers.
_COLOURS = {
    "concrete": 6,
    "brick": 1,
    "glass": 4,
    "wood": 30,
    "plasterboard": 3,
    "metal": 5,
    INNER_WALL: 7,
    OUTER_WALL: 1,
}
_OTHER_COLOUR = 2
_FLOOR_COLOUR = 8
# A string of extended data has at most 255 bytes, and this group code.
_LONGEST_STRING = 250
_STRING = 1000
_MATERIAL = TypeAdapter(Material)


def walls_as_dxf(building: Building, storey: Storey) -> bytes:
    """Write a storey's walls, in the unit of the DXF that they came from, or else in metres."""
    unit = storey.unit if storey.is_cad else 1.0
    document = new_document(unit, "Saving the walls as DXF")
    document.appids.add(APPLICATION)
    _add_layer(
        document, FLOOR_LAYER, _FLOOR_COLOUR, {"unit": unit, "height": storey.height, "walls": building.unnamed_walls}
    )
    space = document.modelspace()
    for ring in shapely.get_rings(shapely.get_parts(storey.outline)):
        corners = shapely.get_coordinates(ring)[:-1] / unit
        space.add_lwpolyline(corners.tolist(), close=True, dxfattribs={"layer": FLOOR_LAYER})
    names = MaterialNames(building)
    layers: dict[tuple[str, float | None], str] = {}
    for wall in standing_walls(storey):
        # A polyline's width is how wide the wall is drawn. Where that isn't its thickness, its layer says so.
        thickness, width = names.sizes_of(wall)
        kind = (names.of(wall), None if width is None else thickness or 0.0)
        if kind not in layers:
            layers[kind] = _add_material(document, *kind, names.changed.get(kind[0]))
        attributes = {
            "layer": layers[kind],
            "const_width": (width or thickness or 0.0) / unit,
            "elevation": wall.bottom / unit,
            "thickness": 0.0 if wall.top is None else (wall.top - wall.bottom) / unit,
        }
        space.add_lwpolyline((np.array([wall.start, wall.end]) / unit).tolist(), dxfattribs=attributes)
    return encode_dxf(document)


def _add_material(document: Any, material: str, thickness: float | None, constants: Material | None) -> str:
    """Add a material's layer, and return its name. A `thickness` is that of all its walls, and 0 the material's own."""
    name = layer_name(material)
    while name in document.layers:
        name += "_"
    facts = {"name": material, "thickness": thickness, "material": constants and asdict(constants)}
    stated = {key: value for key, value in facts.items() if value is not None}
    _add_layer(document, name, _COLOURS.get(material, _OTHER_COLOUR), stated)
    return name


def _add_layer(document: Any, name: str, colour: int, facts: dict[str, Any]) -> None:
    text = json.dumps(facts, separators=(",", ":"))
    pieces = textwrap.wrap(text, _LONGEST_STRING, drop_whitespace=False)
    document.layers.add(name, color=colour).set_xdata(APPLICATION, [(_STRING, piece) for piece in pieces])


def read_saved(path: Path, drawn: ModelSpace, options: DrawingOptions) -> Building:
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
            walls += _walls_of(pen, ends, unit, facts.get(pen.layer, {}))
        else:
            unread.add(pen.layer)
    outline = shapely.build_area(shapely.union_all(as_lines(rims)))
    warnings = []
    if unread:
        warnings.append(f"{path}: not read, as they are named for no material: the layers {list_layers(unread)}.")
    if len(rims) and outline.is_empty:
        warnings.append(f"{path}: the outline on {FLOOR_LAYER} isn't closed, so the floor is what the walls enclose.")
    height = float(facts[FLOOR_LAYER]["height"])
    changed = [
        _MATERIAL.validate_python(each["material"])
        for each in facts.values()
        if each.get("name") in UNNAMED and "material" in each
    ]
    return Building(
        [Storey(walls=walls, outline=outline or None, height=height, unit=unit, is_cad=True)],
        unnamed_walls=facts[FLOOR_LAYER].get("walls"),
        unnamed_materials=changed,
        notes=["These walls were saved by gpuwise: each line is one wall, as thick as it is wide."],
        warnings=warnings,
    )


def _walls_of(pen: Pen, segments: np.ndarray, unit: float, facts: dict[str, Any]) -> list[Wall]:
    """A pen's walls, by what was saved with its layer."""
    material = _MATERIAL.validate_python(facts["material"]) if "material" in facts else None
    bottom, height = (round(value * unit, 6) for value in pen.extrusion)
    name = material.name if material else facts.get("name", pen.layer)
    drawn = round(pen.width * unit, 6) or None
    thickness, width = (facts["thickness"] or None, drawn) if "thickness" in facts else (drawn, None)
    return [
        replace(
            wall_along(segment, thickness, material=name, layer=pen.layer),
            constants=None if name in UNNAMED else material,
            width=width,
            bottom=bottom,
            top=bottom + height if height > 0 else None,
        )
        for segment in segments[lengths(segments) > 0]
    ]
