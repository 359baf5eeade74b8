"""Pictures that need the scene itself: its floors by material, and paths through it."""

from collections.abc import Sequence

import numpy as np
import shapely

from gpuwise.building.model import Building
from gpuwise.core.dimensions import ANKLE_HEIGHT
from gpuwise.core.outputs import DXF, PICTURE, OutputSet
from gpuwise.formats.dxf.saved_walls import walls_as_dxf
from gpuwise.geometry.shapes import common, polygons
from gpuwise.radio.slab import core_of
from gpuwise.radio.unnamed import UNNAMED
from gpuwise.report.maps.fonts import captioned, readable
from gpuwise.report.maps.pictures import draw_materials, draw_paths
from gpuwise.scene.geometry.blocks import is_wall
from gpuwise.scene.scene import Scene
from gpuwise.study.environments.common import Environment
from gpuwise.trace.explain import RayPath, is_background

FLOOR_PICTURES = OutputSet({r"floor-\d+\.png": PICTURE, r"(scale|plans)\.png": PICTURE})
WALL_FILES = OutputSet({r"walls-\d+\.dxf": DXF}, companion="floor-0.png")
BUILDING_FILE = OutputSet({r"building\.json": rb"(?!)"})  # Only the folder's list can show that one is ours.
PATH_FILES = OutputSet({r"paths\.json": rb'\{\s*"format": \d+,\s*"paths"', r"paths\.png": PICTURE})


def draw_floors(scene: Scene, environment: Environment) -> dict[str, bytes]:
    """Draw each floor's plan by material, as a PNG under its file's name."""
    titles = [
        (captioned(readable(floor.name, f"Floor {number}"), f"{floor.area:.0f} m\N{SUPERSCRIPT TWO}"), floor.outline)
        for number, floor in enumerate(scene.floors)
    ]
    pictures = {}
    for number, (title, outline) in enumerate([("Buildings", shapely.Polygon())] if scene.outdoor else titles):
        walls = _walls_by_material(scene, *environment.walls(number))
        obstacles = _obstacles_on(scene, number)
        if walls or obstacles or not outline.is_empty:
            underlay = None if scene.outdoor else scene.underlays[number]
            pictures[f"floor-{number}.png"] = draw_materials(title, outline, walls, obstacles, underlay)
    return pictures


def wall_drawings(building: Building) -> dict[str, bytes]:
    """Each storey's walls, as a DXF under its file's name."""
    return {f"walls-{number}.dxf": walls_as_dxf(building, storey) for number, storey in enumerate(building.storeys)}


def _walls_by_material(scene: Scene, facet: np.ndarray, outlines: np.ndarray) -> dict[str, np.ndarray]:
    names = np.array([core_of(slab).name for slab in scene.surfaces.slabs], dtype=object)
    marks = np.array(
        ["" if part.matched or core_of(part.slab).name in UNNAMED else " (default)" for part in scene.parts],
        dtype=object,
    )
    part = scene.surfaces.facets.part
    is_rack = np.array([each.role == "obstacle" for each in scene.parts])[part]
    is_shown = ~np.append(is_rack, True)[facet]  # The sides of obstacles have -1 for a facet.
    label = names[scene.surfaces.slab[facet[is_shown]]] + marks[part[facet[is_shown]]]
    return {str(name): outlines[is_shown][label == name] for name in np.unique(label)}


def _obstacles_on(scene: Scene, number: int) -> dict[str, list[shapely.Polygon]]:
    """The outlines of a floor's racks, shelves and columns, or of the woods on a map's ground, under their labels."""
    found: dict[str, list[shapely.Polygon]] = {}
    for obstacle in scene.surfaces.obstacles:
        if not scene.outdoor:
            floor = scene.floors[number]
            if (
                obstacle.prism.top < floor.level + ANKLE_HEIGHT
                or obstacle.prism.bottom > floor.level + floor.headroom - ANKLE_HEIGHT
            ):
                continue
        part = scene.parts[obstacle.part]
        if is_wall(part):  # Its faces show it.
            continue
        name = core_of(part.slab).name
        found.setdefault(name if part.role == "obstacle" else f"{name} column", []).append(obstacle.prism.outline)
    for material, prism in scene.absorbers:
        if scene.floors[number].level <= prism.bottom < scene.floors[number].level + scene.floors[number].headroom:
            found.setdefault(material.name, []).extend(polygons(prism.outline))
    near = shapely.box(*scene.bounds[:, :2].ravel())
    for stand in scene.woods:
        if shown := polygons(common(stand.outline, near)):
            found.setdefault(stand.material.name, []).extend(shown)
    return found


def draw_ray_paths(
    environment: Environment, paths: Sequence[RayPath], power_dbm: float, clutter_db_per_m: float
) -> bytes:
    receiver = np.array(paths[0].vertices[-1:])
    walls = environment.walls(int(environment.floors_of(receiver)[0]))[1]
    levels = [path.gain_db + power_dbm for path in paths]
    tail = next((index for index, path in enumerate(paths) if is_background(path)), None)
    note = f", with clutter of {clutter_db_per_m:g} dB/m" * bool(clutter_db_per_m)
    note += ". Dotted: the diffuse tail" * (tail is not None)
    vertices = [np.array(path.vertices) for path in paths]
    return draw_paths(walls, vertices, levels, [path.delay_ns for path in paths], tail=tail, note=note)
