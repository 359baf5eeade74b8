"""A scene's floors as a building in plan view, each wall with its loss, for other planners' programs."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from gpuwise.building.model import Area, Building, Storey, Wall
from gpuwise.building.resolve import resolve
from gpuwise.core.dimensions import ANKLE_HEIGHT
from gpuwise.model.materials_file import read_rules
from gpuwise.radio.materials import Material
from gpuwise.radio.slab import Slab, core_of, normal_loss_db
from gpuwise.scene.floors.floor import Floor
from gpuwise.scene.scene import Scene

# A solid has two faces. The one that looks this way, which no wall is likely to lie along, stands for it.
_ONE_WAY = np.array([0.8507, 0.5257])
_DECIMALS = 4

# For a floor's index: the facets that its map shows as walls, and the (N, 4, 2) plan of each.
WallCut = Callable[[int], tuple[np.ndarray, np.ndarray]]


def section(scene: Scene, floors: Iterable[int], cut: WallCut, frequency: float) -> Building:
    """A resolved building with a storey for each of some floors: as it was drawn, or else cut from the 3D model."""
    if scene.building:
        storeys = [_as_floor(scene.drawn_storeys[index], scene.floors[index]) for index in floors]
        return replace(scene.building, storeys=storeys)
    storeys = []
    for index in floors:
        floor = scene.floors[index]
        storey = Storey(walls=list(_walls(scene, *cut(index), frequency)), areas=list(_racks(scene, floor)))
        storeys.append(_as_floor(storey, floor))
    return resolve(Building(storeys), read_rules(None, scene.unnamed_walls))


def _as_floor(storey: Storey, floor: Floor) -> Storey:
    return replace(storey, name=floor.name, level=floor.level, height=floor.headroom, outline=floor.outline)


def _walls(scene: Scene, facets: np.ndarray, plans: np.ndarray, frequency: float) -> Iterator[Wall]:
    """The middle lines of a model's walls. Each is taken to reach from floor to ceiling."""
    surfaces = scene.surfaces
    middles = ((plans[:, :2] + plans[:, :1:-1]) / 2).round(_DECIMALS).tolist()
    materials: dict[int, Material] = {}
    for facet, (start, end) in zip(facets.tolist(), middles, strict=True):
        if facet < 0 or start == end or surfaces.depth[facet] * (surfaces.facets.normal[facet, :2] @ _ONE_WAY) < 0:
            continue
        number = int(surfaces.slab[facet])
        slab = surfaces.slabs[number]
        if number not in materials:
            materials[number] = _as_one_material(slab, frequency)
        material = materials[number]
        if scene.parts[surfaces.facets.part[facet]].role != "obstacle" or not slab[0].material.in_volume:
            yield Wall(start=tuple(start), end=tuple(end), thickness=material.thickness, constants=material)


def _as_one_material(slab: Slab, frequency: float) -> Material:
    """A slab's material at its whole thickness. Several layers become one, with their head-on loss."""
    thickness = round(sum(layer.thickness for layer in slab), _DECIMALS)
    core = replace(core_of(slab), thickness=thickness, in_volume=False)
    if len(slab) == 1:
        return core
    loss_db = round(max(normal_loss_db(slab, frequency), 0.0), 2)
    return replace(core, name=f"layered {core.name}", loss_db=loss_db, loss_db_per_m=None, by_band=())


def _racks(scene: Scene, floor: Floor) -> Iterator[Area]:
    """A floor's racks and shelves that absorb by the metre."""
    for prism, part in scene.surfaces.obstacles:
        material = core_of(scene.parts[part].slab)
        bottom = round(max(prism.bottom - floor.level, 0.0), _DECIMALS)
        top = round(min(prism.top - floor.level, floor.headroom), _DECIMALS)
        if material.loss_db_per_m and bottom < floor.headroom and top > ANKLE_HEIGHT:
            yield Area(outline=prism.outline, material=material.name, constants=material, bottom=bottom, top=top)
