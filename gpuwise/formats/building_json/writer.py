"""Writing a resolved building as a building file, with a line for each wall so that it is easy to mend."""

import json
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
import shapely

from gpuwise.building.model import (
    AccessPoint,
    Area,
    Building,
    BuildingElement,
    Opening,
    RoomName,
    Storey,
    Underlay,
    Wall,
)
from gpuwise.building.naming import MaterialNames
from gpuwise.core.schema import FORMAT
from gpuwise.formats.building_json.pictures import encode_underlay
from gpuwise.formats.building_json.schema import TYPE
from gpuwise.geometry.shapes import NOTHING, polygons
from gpuwise.model.definitions import definition_of
from gpuwise.radio.clutter import NO_CLUTTER
from gpuwise.radio.unnamed import UNNAMED

# Places are written to a micrometre, which is finer than the tracer's own arithmetic.
_DECIMALS = 6

Json = dict[str, Any]


def encode_building(building: Building, *, with_drawings: bool = True) -> bytes:
    """The file's bytes. It reads back to the same levels, with no materials file."""
    names = MaterialNames(building)
    materials = {
        name: definition_of(material) | ({"thickness": material.thickness} if name in UNNAMED else {})
        for name, material in names.changed.items()
    }
    document = {
        "type": TYPE,
        "format": FORMAT,
        "unnamed_walls": building.unnamed_walls,
        "materials": materials,
        "clutter": None if building.clutter == NO_CLUTTER else _stated(asdict(building.clutter)),
        "storeys": [_storey(storey, names, with_drawing=with_drawings) for storey in building.storeys],
    }
    return f"{_as_text(_stated(document))}\n".encode()


def _stated(keys: Json) -> Json:
    """The keys that have a value. One that is empty or false is the default."""
    return {key: value for key, value in keys.items() if value not in (None, "", [], {}) and value is not False}


def _storey(storey: Storey, names: MaterialNames, *, with_drawing: bool) -> Json:
    keys = {
        "name": storey.name,
        "level": storey.level,
        "height": storey.height,
        "outline": _rings(storey.outline or NOTHING),
        "floor": _slab(storey.floor, names),
        "ceiling": _slab(storey.ceiling, names),
        "walls": [_wall(wall, names) for wall in storey.walls],
        "doors": [_wall(each, names) for each in storey.openings if each.kind == "door"],
        "windows": [_wall(each, names) for each in storey.openings if each.kind == "window"],
        "areas": [_area(area, names) for area in storey.areas],
        "holes": list(map(_rings, storey.holes)),
        "rooms": list(map(_room, storey.rooms)),
        "to_cover": list(map(_rings, storey.to_cover)),
        "left_out": list(map(_rings, storey.left_out)),
        "access_points": list(map(_access_point, storey.access_points)),
        "cad": {"unit": storey.unit, "offset": _rounded(storey.offset)} if storey.is_cad else None,
        "drawing": _drawing(storey.underlay) if storey.underlay and with_drawing else None,
    }
    return _stated(keys)


def _slab(slab: BuildingElement, names: MaterialNames) -> Json:
    return _stated({"material": names.of(slab), "thickness": names.thickness_of(slab)})


def _wall(wall: Wall, names: MaterialNames) -> Json:
    thickness, width = (size and round(size, _DECIMALS) for size in names.sizes_of(wall))
    keys = {"id": wall.id, "start": _rounded(wall.start), "end": _rounded(wall.end), "material": names.of(wall)}
    keys |= _stated({"thickness": thickness, "width": width, "open": isinstance(wall, Opening) and wall.is_open})
    return keys | _heights_and_layer(wall)


def _area(area: Area, names: MaterialNames) -> Json:
    keys = {"id": area.id, "polygon": _rings(area.outline), "material": names.of(area), "walkable": area.is_walkable}
    return _stated(keys) | _heights_and_layer(area)


def _heights_and_layer(element: Wall | Area) -> Json:
    return _stated({"bottom": element.bottom or None, "top": element.top, "layer": element.layer})


def _room(room: RoomName) -> Json:
    place = {"polygon": _rings(room.place)} if room.place.area else {"point": _rounded(room.place.coords[0])}
    return {"name": room.name} | place


def _access_point(radio: AccessPoint) -> Json:
    keys = asdict(radio) | {"position": _rounded(radio.position), "bandwidth": radio.width, "width": None}
    return _stated(keys)


def _drawing(underlay: Underlay) -> Json:
    box = _rounded([underlay.west, underlay.south, underlay.east, underlay.north])
    return {"box": box, "png": encode_underlay(underlay)}


def _rings(shape: shapely.Geometry) -> list[Any]:
    """A shape's rings, or the ring itself if it has just one."""
    rings = [_rounded(ring.coords[:-1]) for ring in shapely.get_rings(polygons(shape))]
    return rings[0] if len(rings) == 1 else rings


def _rounded(numbers: Sequence[Any]) -> list[Any]:
    return list((np.round(numbers, _DECIMALS) + 0.0).tolist())  # Adding zero takes the sign from -0.


def _as_text(value: Any, depth: int = 0, key: str = "") -> str:
    """JSON with a line for each key of the building and its storeys, and for each thing that those list."""
    indent = "\n" + "  " * depth
    if isinstance(value, dict) and key in ("", "storeys", "materials"):
        lines = [
            f"{json.dumps(name, ensure_ascii=False)}: {_as_text(each, depth + 1, '-' if key == 'materials' else name)}"
            for name, each in value.items()
        ]
        return "{" + ",".join(f"{indent}  {line}" for line in lines) + indent + "}"
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return "[" + ",".join(f"{indent}  {_as_text(each, depth + 1, key)}" for each in value) + indent + "]"
    return json.dumps(value, ensure_ascii=False)
