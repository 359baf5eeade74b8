"""From a building in plan view to the model that the 3D readers give."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from gpuwise.building.model import AccessPoint, Building, BuildingElement, Storey, Wall
from gpuwise.building.solid_walls import is_solid, merge_blocks, wall_blocks
from gpuwise.building.standing import clear_of_walls, standing_walls
from gpuwise.core.dimensions import USUAL_CLEAR_HEIGHT
from gpuwise.geometry.prisms import Prism
from gpuwise.geometry.shapes import NOTHING, level_triangles, merged, without
from gpuwise.model.parts import Part
from gpuwise.model.raw import Absorber, Block, Mesh, RawModel, Space

# A floor that is up to this many metres over a ceiling is that ceiling's own slab.
_DEEPEST_VOID = 2.0


def extrude(building: Building) -> RawModel:
    """Make the meshes of a resolved building's walls and slabs. Its storeys go from the lowest up."""
    model = RawModel([], scale=1.0, up="z", trusted=True)
    model.notes = list(building.notes)
    model.warnings = list(building.warnings)
    model.other_files = list(building.other_files)
    for storey, above in zip(building.storeys, [*building.storeys[1:], None], strict=True):
        height = storey.height or USUAL_CLEAR_HEIGHT
        outline = storey.outline or NOTHING
        roof = outline
        if above is not None and 0 < above.level - storey.level <= height + _DEEPEST_VOID:
            height = above.level - storey.level
            roof = without(without(outline, above.outline or NOTHING), merged(above.holes))
        walls = [wall for wall in standing_walls(storey) if wall.bottom < height]
        model.meshes += _wall_meshes([wall for wall in walls if not is_solid(wall)], storey.level, height)
        model.blocks += wall_blocks(list(filter(is_solid, walls)), storey.level, height)
        model.meshes.append(_slab(storey.floor, outline, storey.level))
        if not roof.is_empty:
            model.meshes.append(_slab(storey.ceiling, roof, storey.level + height))
        _add_areas(model, storey, walls, height)
        model.storeys.append((storey.name, storey.level))
        rooms = [((room.name,), room.place) for room in storey.rooms if room.place.area]
        for names, place in [((), outline), *rooms]:
            model.spaces.append(Space(names, Prism(place, storey.level, storey.level + height)))
    return model


def access_points_of(building: Building) -> tuple[AccessPoint, ...]:
    """The access points of all the storeys, at their heights in the model."""
    return tuple(
        replace(each, position=(*each.position[:2], storey.level + each.position[2]))
        for storey in building.storeys
        for each in storey.access_points
    )


def _wall_meshes(walls: Sequence[Wall], level: float, height: float) -> list[Mesh]:
    """A mesh for each part, with a sheet on the middle line of each of its walls."""
    alike: dict[Part, list[np.ndarray]] = {}
    for wall in walls:
        heights = level + np.array([wall.bottom, min(wall.top or height, height)])
        corners = np.column_stack([[wall.start, wall.end, wall.end, wall.start], np.repeat(heights, 2)])
        alike.setdefault(wall.resolved, []).append(corners[[[0, 1, 2], [0, 2, 3]]])
    return [_mesh(part, pieces) for part, pieces in alike.items()]


def _slab(slab: BuildingElement, outline: shapely.Geometry, z: float) -> Mesh:
    return _mesh(slab.resolved, [level_triangles(outline, z)])


def _mesh(part: Part, triangles: Sequence[np.ndarray]) -> Mesh:
    return Mesh(np.concatenate(triangles), part.label, sheet=True, part=part)


def _add_areas(model: RawModel, storey: Storey, walls: Sequence[Wall], height: float) -> None:
    blocks = []
    for area in storey.areas:
        top = min(area.top or height, height)
        if area.bottom >= top:
            continue
        prism = Prism(area.outline, storey.level + area.bottom, storey.level + top)
        if area.is_walkable:
            model.absorbers.append(Absorber(area.resolved.slab[0].material, prism))
        else:
            blocks.append(Block(area.resolved, prism._replace(outline=clear_of_walls(area, walls))))
    model.blocks += merge_blocks(blocks)
