"""Which module of `gpuwise.formats` reads a file, by its suffix."""

import importlib
from pathlib import Path
from types import ModuleType

from gpuwise.formats.projects import is_project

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
# Each of these offers `read(path, options) -> list[Layout]`, with a layout for each storey.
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


def is_drawing(path: Path) -> bool:
    """Tell whether a file is a floor plan or a planner's project. Most .json files are maps, so its contents decide."""
    return is_project(path) if path.suffix.lower() == ".json" else path.suffix.lower() in DRAWING_READERS


def import_reader(name: str) -> ModuleType:
    """Import a reader when it is first needed, since most of them bring a slow or optional library."""
    return importlib.import_module(f"gpuwise.formats.{name}")
