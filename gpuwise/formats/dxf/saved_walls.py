"""The walls that were found, as a DXF that can be mended and is read back as it stands.

Each wall is a polyline along its middle, on its material's layer. The polyline's width is the wall's thickness, its
elevation the wall's bottom, and its extrusion the wall's height if it doesn't reach the ceiling. Doors, windows and
areas have layers of their own, and an area is a closed polyline. The drawing beneath is a record in the file, out of
sight.
"""

import json
import textwrap
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely
from pydantic import TypeAdapter

from gpuwise.building.model import Area, Building, Opening, RoomName, Storey, Underlay, Wall
from gpuwise.building.naming import MaterialNames
from gpuwise.building.segments import as_lines, lengths, stack_segments, wall_along
from gpuwise.building.settings import DrawingOptions
from gpuwise.building.standing import standing_walls
from gpuwise.core.errors import InputError
from gpuwise.formats.building_json.pictures import decode_underlay, encode_underlay
from gpuwise.formats.dxf.linework import SOLID, list_layers
from gpuwise.formats.dxf.outlines import closed_runs, faces_between
from gpuwise.formats.dxf.strokes import APPLICATION, FLOOR_LAYER, ModelSpace, Pen
from gpuwise.formats.dxf.writer import encode_dxf, layer_name, new_document
from gpuwise.geometry.shapes import polygons
from gpuwise.model.materials_file import MaterialRules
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
# A record's strings have this one.
_RECORD_STRING = 1
_MATERIAL = TypeAdapter(Material)
_ROOMS_LAYER = "GPUWISE_ROOMS"
# In metres.
_LETTER_HEIGHT = 0.25
_DECIMALS = 6
# A line whose middle is this many metres from an area is one of its sides.
_ON_THE_RIM = 0.05


class _LayerKind(NamedTuple):
    """What all on one layer share. A `thickness` is that of all its walls, and 0 the material's own.

    It `holds` doors, windows, areas or walkable areas, and otherwise walls.
    """

    name: str
    thickness: float | None = None
    holds: str | None = None


def walls_as_dxf(building: Building, storey: Storey) -> bytes:
    """Write a storey, in the unit of the DXF that it came from, or else in metres."""
    unit = storey.unit if storey.is_cad else 1.0
    document = new_document(unit, "Saving the walls as DXF")
    document.appids.add(APPLICATION)
    facts = {"unit": unit, "height": storey.height, "walls": building.unnamed_walls, "has_areas": True}
    _add_layer(document, FLOOR_LAYER, _FLOOR_COLOUR, facts)
    space = document.modelspace()
    for ring in shapely.get_rings(shapely.get_parts(storey.outline)):
        corners = shapely.get_coordinates(ring)[:-1] / unit
        space.add_lwpolyline(corners.tolist(), close=True, dxfattribs={"layer": FLOOR_LAYER})
    names = MaterialNames(building)
    layers: dict[_LayerKind, str] = {}

    def add(element: Wall | Area, kind: _LayerKind, corners: Any, width: float = 0.0) -> None:
        if kind not in layers:
            layers[kind] = _add_material(document, kind, names.changed.get(kind.name))
        attributes = {
            "layer": layers[kind],
            "const_width": width / unit,
            "elevation": element.bottom / unit,
            "thickness": 0.0 if element.top is None else (element.top - element.bottom) / unit,
        }
        space.add_lwpolyline((np.array(corners) / unit).tolist(), close=len(corners) > 2, dxfattribs=attributes)

    for wall in standing_walls(storey):
        # A polyline's width is how wide the wall is drawn. Where that isn't its thickness, its layer says so.
        thickness, width = names.sizes_of(wall)
        holds = f"{wall.kind}s" if isinstance(wall, Opening) else None
        kind = _LayerKind(names.of(wall), None if width is None else thickness or 0.0, holds)
        add(wall, kind, [wall.start, wall.end], width or thickness or 0.0)
    for area in storey.areas:
        kind = _LayerKind(names.of(area), holds="walkable areas" if area.is_walkable else "areas")
        for piece in _without_holes(area.outline):
            add(area, kind, piece.exterior.coords[:-1])
    _add_room_names(document, storey.rooms, unit)
    if storey.underlay:
        _add_picture(document, storey.underlay, unit)
    return encode_dxf(document)


def _without_holes(outline: shapely.Geometry) -> list[shapely.Polygon]:
    """Pieces that tile an outline, as a polyline has one ring."""
    return [
        piece
        for whole in polygons(outline)
        for piece in (polygons(shapely.constrained_delaunay_triangles(whole)) if whole.interiors else [whole])
    ]


def _add_room_names(document: Any, rooms: list[RoomName], unit: float) -> None:
    if rooms:
        document.layers.add(_ROOMS_LAYER, color=_FLOOR_COLOUR)
    for room in rooms:
        place = shapely.get_coordinates(room.place.representative_point())[0] / unit
        attributes = {"layer": _ROOMS_LAYER, "insert": place.tolist(), "height": _LETTER_HEIGHT / unit}
        document.modelspace().add_text(" ".join(room.name.split()), dxfattribs=attributes)


def _add_picture(document: Any, underlay: Underlay, unit: float) -> None:
    box = [edge / unit for edge in (underlay.west, underlay.south, underlay.east, underlay.north)]
    text = json.dumps({"box": box, "png": encode_underlay(underlay)}, separators=(",", ":"))
    pieces = (text[start : start + _LONGEST_STRING] for start in range(0, len(text), _LONGEST_STRING))
    document.rootdict.add_xrecord(APPLICATION).reset([(_RECORD_STRING, piece) for piece in pieces])


def _add_material(document: Any, kind: _LayerKind, constants: Material | None) -> str:
    """Add a layer, and return its name. That is its material's, with more where that is taken or it holds areas."""
    name = layer_name(kind.name)
    if kind.holds and (name in document.layers or kind.holds.endswith("areas")):
        name += f" {kind.holds}"
    while name in document.layers:
        name += "_"
    facts = kind._asdict() | {"material": constants and asdict(constants)}
    stated = {key: value for key, value in facts.items() if value is not None}
    _add_layer(document, name, _COLOURS.get(kind.name, _OTHER_COLOUR), stated)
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
    outline = shapely.build_area(shapely.union_all(as_lines(rims)))
    height = float(facts[FLOOR_LAYER]["height"])
    storey = Storey(outline=outline or None, height=height, unit=unit, is_cad=True)
    unread = set()
    unclosed = set()
    for pen, ends in strokes.items():
        if pen.layer == FLOOR_LAYER:
            continue
        own = facts.get(pen.layer, {})
        if not (pen.layer in facts or pen.layer.lower() in options.rules.materials or options.rules.find([pen.layer])):
            unread.add(pen.layer)
        elif own.get("holds", "").endswith("areas"):
            areas, loose = _areas_of(pen, ends, unit, own)
            storey.areas += areas
            unclosed |= {pen.layer} if len(loose) else set()
        else:
            if not own and facts[FLOOR_LAYER].get("has_areas") and (filling := _filling(pen.layer, options.rules)):
                areas, ends = _areas_of(pen, ends, unit, {"name": filling})
                storey.areas += areas
            _add_walls(storey, _walls_of(pen, ends, unit, own), own.get("holds"))
    named = [(" ".join(text.split()), place) for text, place in drawn.labels]
    storey.rooms = [RoomName(name, shapely.Point(np.multiply(place, unit))) for name, place in named if name]
    warnings = []
    try:
        storey.underlay = _picture_in(path, drawn.picture, unit)
    except (InputError, ValueError, KeyError, TypeError):
        warnings.append(f"{path}: the drawing that was saved in it is damaged, so the maps have none under them.")
    if unread:
        warnings.append(f"{path}: not read, as they are named for no material: the layers {list_layers(unread)}.")
    if unclosed:
        warnings.append(f"{path}: lines on {list_layers(unclosed)} enclose no area, and aren't read. Close them.")
    if len(rims) and outline.is_empty:
        warnings.append(f"{path}: the outline on {FLOOR_LAYER} isn't closed, so the floor is what the walls enclose.")
    changed = [
        _MATERIAL.validate_python(each["material"])
        for each in facts.values()
        if each.get("name") in UNNAMED and "material" in each
    ]
    return Building(
        [storey],
        unnamed_walls=facts[FLOOR_LAYER].get("walls"),
        unnamed_materials=changed,
        notes=["These walls were saved by gpuwise: each line is one wall, as thick as it is wide."],
        warnings=warnings,
    )


def _picture_in(path: Path, record: str, unit: float) -> Underlay | None:
    if not record:
        return None
    saved = json.loads(record)
    west, south, east, north = (edge * unit for edge in saved["box"])
    return decode_underlay(path, saved["png"], (west, south, east, north))


def _filling(layer: str, rules: MaterialRules) -> str | None:
    """The material of a layer that the user has added, if it absorbs by the metre and so fills its outlines."""
    pattern, material = rules.find([layer]) or ("*", None)
    material = rules.materials.get(layer.lower()) if pattern == "*" else material
    return material.name if material and material.loss_db_per_m is not None else None


def _add_walls(storey: Storey, walls: list[Wall], holds: str | None) -> None:
    if holds is None:
        storey.walls += walls
    else:
        storey.openings += [Opening(**vars(wall), kind="door" if holds == "doors" else "window") for wall in walls]


def _shared_keys(pen: Pen, unit: float, facts: dict[str, Any]) -> dict[str, Any]:
    """The material and the heights of a pen's walls or areas, by what was saved with its layer."""
    material = _MATERIAL.validate_python(facts["material"]) if "material" in facts else None
    bottom, height = (round(value * unit, _DECIMALS) for value in pen.extrusion)
    name = material.name if material else facts.get("name", pen.layer)
    return {
        "material": name,
        "layer": pen.layer,
        "constants": None if name in UNNAMED else material,
        "bottom": bottom,
        "top": bottom + height if height > 0 else None,
    }


def _walls_of(pen: Pen, segments: np.ndarray, unit: float, facts: dict[str, Any]) -> list[Wall]:
    drawn = round(pen.width * unit, _DECIMALS) or None
    thickness, width = (facts["thickness"] or None, drawn) if "thickness" in facts else (drawn, None)
    keys = _shared_keys(pen, unit, facts)
    return [replace(wall_along(each, thickness), width=width, **keys) for each in segments[lengths(segments) > 0]]


def _areas_of(pen: Pen, segments: np.ndarray, unit: float, facts: dict[str, Any]) -> tuple[list[Area], np.ndarray]:
    """The areas that a pen's strokes enclose, and the strokes that enclose none."""
    shapes, loose = closed_runs(segments)
    faces = faces_between(loose)
    is_spare = ~shapely.dwithin(shapely.union_all(faces), shapely.points(loose.mean(axis=1)), _ON_THE_RIM)
    keys = _shared_keys(pen, unit, facts)
    keys["is_walkable"] = facts.get("holds") == "walkable areas"
    return [Area(outline=shape, **keys) for shape in (*shapes, *faces)], loose[is_spare & (lengths(loose) > 0)]
