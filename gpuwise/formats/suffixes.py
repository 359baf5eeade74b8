"""Which module of `gpuwise.formats` reads a file, by its suffix."""

import importlib
import re
from pathlib import Path
from types import ModuleType

from gpuwise.formats.projects import begins_with_key, is_project

# Each of these offers `read(path) -> RawModel`.
MODEL_READERS = {
    ".obj": "mesh.obj",
    ".ply": "mesh.ply",
    ".stl": "mesh.stl",
    ".off": "mesh.off",
    ".3mf": "mesh.three_mf",
    **dict.fromkeys([".glb", ".gltf"], "mesh.gltf"),
    ".dae": "mesh.collada",
    **dict.fromkeys([".ifc", ".ifczip"], "ifc.reader"),
    ".xml": "mesh.sionna",
    **dict.fromkeys([".osm", ".pbf"], "maps.osm"),
    **dict.fromkeys([".geojson", ".json"], "maps.geojson"),
}
# Each of these offers `read(path, options) -> Building`.
DRAWING_READERS = {
    ".dxf": "dxf.reader",
    ".dwg": "dxf.dwg",
    **dict.fromkeys([".png", ".jpg", ".jpeg", ".bmp", ".gif", ".webp", ".tif", ".tiff"], "images.reader"),
    **dict.fromkeys([".pgm", ".ppm", ".pbm", ".pnm"], "images.reader"),
    **dict.fromkeys([".yaml", ".yml"], "images.ros"),
    ".pdf": "pdf.reader",
    ".esx": "ekahau.reader",
    **dict.fromkeys([".zip", ".json"], "openintent.reader"),
}
_BUILDING_READER = "building_json.reader"
_BUILDING_KEY = re.compile(rb'"gpuwise-building"|"storeys"\s*:\s*\[')


def drawing_reader(path: Path) -> str | None:
    """The reader of a floor plan, a project or a building file. Most .json files are maps, so their contents decide."""
    suffix = path.suffix.lower()
    if suffix == ".json" and begins_with_key(path, _BUILDING_KEY):
        return _BUILDING_READER
    return None if suffix == ".json" and not is_project(path) else DRAWING_READERS.get(suffix)


def may_hold_access_points(path: Path) -> bool:
    return is_project(path) or drawing_reader(path) == _BUILDING_READER


def is_drawing(path: Path) -> bool:
    return drawing_reader(path) is not None


def import_reader(name: str) -> ModuleType:
    """Import a reader when it is first needed, since most of them bring a slow or optional library."""
    return importlib.import_module(f"gpuwise.formats.{name}")
