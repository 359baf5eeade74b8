"""From a building in plan view to the model that the 3D readers give."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import shapely

from gpuwise.building.model import AccessPoint, Building, BuildingElement, Opening, Storey, Wall
from gpuwise.building.segments import cross, middle_lines, moved_to
from gpuwise.building.solid_walls import is_solid, merge_blocks, wall_blocks
from gpuwise.core.dimensions import USUAL_CLEAR_HEIGHT
from gpuwise.geometry.prisms import Prism
from gpuwise.geometry.shapes import NOTHING, level_triangles, without
from gpuwise.model.parts import Part
from gpuwise.model.raw import Absorber, Block, Mesh, RawModel, Space

# A floor that is up to this many metres over a ceiling is that ceiling's own slab.
_DEEPEST_VOID = 2.0
# An opening lies along a wall if both its ends are within the wall's width, or this many metres of its middle line.
_ALONG_A_WALL = 0.1
# What is shorter or lower than this many metres is rounding.
_SLIVER = 1e-3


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
            roof = without(without(outline, above.outline or NOTHING), shapely.union_all(above.holes or NOTHING))
        walls = [wall for wall in standing_walls(storey) if wall.bottom < height]
        model.meshes += _wall_meshes([wall for wall in walls if not is_solid(wall)], storey.level, height)
        model.blocks += wall_blocks(list(filter(is_solid, walls)), storey.level, height)
        model.meshes.append(_slab(storey.floor, outline, storey.level))
        if not roof.is_empty:
            model.meshes.append(_slab(storey.ceiling, roof, storey.level + height))
        _add_areas(model, storey, height)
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


def standing_walls(storey: Storey) -> list[Wall]:
    """All that is upright on a storey: its walls less their openings, and its shut doors and windows."""
    cutting: dict[int, list[Opening]] = {}
    if storey.walls and storey.openings:
        reach = [_reach(wall) + _SLIVER for wall in storey.walls]
        tree = shapely.STRtree(middle_lines(storey.openings))
        for wall, opening in tree.query(middle_lines(storey.walls), "dwithin", reach).T.tolist():
            cutting.setdefault(wall, []).append(storey.openings[opening])
    standing: list[Wall] = []
    for number, wall in enumerate(storey.walls):
        pieces = [wall]
        for opening in cutting.get(number, ()):
            pieces = [rest for piece in pieces for rest in _round_opening(piece, opening)]
        standing += pieces
    return standing + [opening for opening in storey.openings if not opening.is_open]


def _reach(wall: Wall) -> float:
    return max(wall.resolved.drawn_width / 2, _ALONG_A_WALL)


def _round_opening(wall: Wall, opening: Opening) -> Iterator[Wall]:
    """The pieces of a wall that are beside, under and over an opening; or the whole, if that doesn't lie along it."""
    start = np.array(wall.start)
    length = float(np.linalg.norm(wall.end - start))
    way = (wall.end - start) / length
    ends = np.array([opening.start, opening.end]) - start
    first, last = np.clip(np.sort(ends @ way), 0, length)
    wall_top = wall.top or np.inf
    bottom = max(opening.bottom, wall.bottom)
    top = min(opening.top or np.inf, wall_top)
    # Glazing that runs on past a wall's face only passes it, as it does the piers of a facade.
    runs_past = np.ptp(ends @ way) > last - first + _SLIVER
    is_along = np.abs(cross(ends, way)).max() <= _reach(wall) + (-_SLIVER if runs_past else _SLIVER)
    if not is_along or last - first < _SLIVER or top - bottom < _SLIVER:
        yield wall
        return
    for low, high in ((0.0, first), (last, length)):
        if high - low >= _SLIVER:
            yield moved_to(wall, start + low * way, start + high * way)
    across = moved_to(wall, start + first * way, start + last * way)
    if bottom - wall.bottom >= _SLIVER:
        yield replace(across, top=bottom)
    if top < wall_top - _SLIVER:
        yield replace(across, bottom=top)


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


def _add_areas(model: RawModel, storey: Storey, height: float) -> None:
    blocks = []
    for area in storey.areas:
        top = min(area.top or height, height)
        if area.bottom >= top:
            continue
        prism = Prism(area.outline, storey.level + area.bottom, storey.level + top)
        if area.is_walkable:
            model.absorbers.append(Absorber(area.resolved.slab[0].material, prism))
        else:
            blocks.append(Block(area.resolved, prism))
    model.blocks += merge_blocks(blocks)
