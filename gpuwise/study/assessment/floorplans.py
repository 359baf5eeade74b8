"""A scene's floors as a planner's program knows them: walls in plan view, each with a loss."""

from collections.abc import Iterable, Iterator

import numpy as np
import shapely

from gpuwise.building.contents import StoreyContents
from gpuwise.building.extrude import mesh_of
from gpuwise.building.layout import Drawing
from gpuwise.core.dimensions import ANKLE_HEIGHT
from gpuwise.geometry.shapes import NOTHING, polygons
from gpuwise.model.matching import match_parts
from gpuwise.model.materials_file import read_rules
from gpuwise.model.raw import Absorber
from gpuwise.radio.slab import Layer, Slab, core_of, normal_loss_db
from gpuwise.result.floorplans import FloorPlan, Point, Ring, WallType
from gpuwise.scene.floors.floor import Floor
from gpuwise.scene.scene import Scene
from gpuwise.study.study import Study

# A solid has two faces. The one that looks this way, which no wall is likely to lie along, stands for it.
_ONE_WAY = np.array([0.8507, 0.5257])
_DECIMALS = 4

Segment = tuple[Point, Point]


def floor_plans(study: Study, indices: Iterable[int]) -> list[FloorPlan]:
    """The plans of some floors, for export. An outdoor study has none."""
    return [] if study.scene.outdoor else [_plan(study, index) for index in sorted(set(indices))]


def _plan(study: Study, index: int) -> FloorPlan:
    scene = study.scene
    floor = scene.floors[index]
    frequency = study.radio.frequency
    contents = scene.drawings[index].contents if scene.drawings else StoreyContents()
    walls: dict[WallType, list[Segment]] = {}
    pieces = _drawn_walls(scene, scene.drawings[index], frequency) if scene.drawings else _cut(study, index)
    for kind, segment in pieces:
        walls.setdefault(kind, []).append(segment)
    slab = contents.slab
    return FloorPlan(
        index=index,
        name=floor.name,
        level=floor.level,
        height=floor.headroom,
        slab=None if slab is None else _wall_type(slab.name, (Layer(slab, slab.thickness),), frequency),
        built=[_ring(piece.exterior) for piece in polygons(floor.outline)],
        holes=[_ring(hole) for piece in polygons(floor.outline) for hole in piece.interiors],
        to_cover=_solid_rings(contents.to_cover or NOTHING),
        left_out=_solid_rings(contents.left_out),
        walls=list(walls.items()),
        areas=list(_areas(scene, floor, frequency)),
    )


def _wall_type(name: str, slab: Slab, frequency: float, bottom: float = 0.0, top: float | None = None) -> WallType:
    """A slab as a planner's wall type, with its head-on loss. It has one by the metre only if that is stated."""
    rate = slab[0].material.in_band(frequency).loss_db_per_m if len(slab) == 1 else None
    return WallType(
        name=name,
        thickness=round(sum(layer.thickness for layer in slab), _DECIMALS),
        loss_db=round(max(normal_loss_db(slab, frequency), 0.0), 2),
        loss_db_per_m=rate,
        bottom=bottom,
        top=top,
    )


def _drawn_walls(scene: Scene, drawing: Drawing, frequency: float) -> Iterator[tuple[WallType, Segment]]:
    """A drawing's walls as they were drawn, each with the type of the material that it was matched to."""
    rules = read_rules(scene.options["materials"])
    kinds: dict[tuple[object, ...], WallType | None] = {}
    for wall in drawing.walls:
        key = (wall.layer, wall.material, wall.thickness, wall.constants, wall.bottom, wall.top)
        if key not in kinds:
            part = match_parts([mesh_of(wall, np.zeros((0, 3, 3)))], rules)[0]
            wall_type = _wall_type(core_of(part.slab).name, part.slab, frequency, wall.bottom, wall.top)
            kinds[key] = None if part.role == "ignored" else wall_type
        if kind := kinds[key]:
            yield kind, (wall.start, wall.end)


def _cut(study: Study, index: int) -> Iterator[tuple[WallType, Segment]]:
    """The middle lines of a model's walls, where its maps show them. Each is taken to reach from floor to ceiling."""
    surfaces = study.scene.surfaces
    facets, outlines = study.environment.walls(index)
    middles = ((outlines[:, :2] + outlines[:, :1:-1]) / 2).round(_DECIMALS).tolist()
    kinds: dict[int, WallType] = {}
    for facet, (start, end) in zip(facets.tolist(), middles, strict=True):
        if facet < 0 or surfaces.depth[facet] * (surfaces.facets.normal[facet, :2] @ _ONE_WAY) < 0:
            continue
        number = int(surfaces.slab[facet])
        slab = surfaces.slabs[number]
        if number not in kinds:
            kinds[number] = _wall_type(core_of(slab).name, slab, study.radio.frequency)
        if study.scene.parts[surfaces.facets.part[facet]].role != "obstacle" or not slab[0].material.in_volume:
            yield kinds[number], (tuple(start), tuple(end))


def _areas(scene: Scene, floor: Floor, frequency: float) -> Iterator[tuple[WallType, Ring]]:
    """A project's attenuation areas, and a model's racks and shelves."""
    obstacles = [Absorber(core_of(scene.parts[part].slab), prism) for prism, part in scene.surfaces.obstacles]
    for material, prism in (*scene.absorbers, *obstacles):
        bottom = round(max(prism.bottom - floor.level, 0.0), _DECIMALS)
        top = round(min(prism.top - floor.level, floor.headroom), _DECIMALS)
        rate = material.in_band(frequency).loss_db_per_m
        if rate and bottom < floor.headroom and top > ANKLE_HEIGHT:
            kind = WallType(name=material.name, loss_db_per_m=rate, bottom=bottom, top=top)
            yield from ((kind, ring) for ring in _solid_rings(prism.outline))


def _solid_rings(shape: shapely.Geometry) -> list[Ring]:
    """Outlines without holes. A piece that has one is cut into triangles."""
    pieces = [shapely.constrained_delaunay_triangles(piece) if piece.interiors else piece for piece in polygons(shape)]
    return [_ring(each.exterior) for piece in pieces for each in polygons(piece)]


def _ring(ring: shapely.LinearRing) -> Ring:
    return [(x, y) for x, y in shapely.get_coordinates(ring)[:-1].round(_DECIMALS).tolist()]
