"""From files to a scene."""

import logging
import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from gpuwise.building.extrude import access_points_of, extrude
from gpuwise.building.model import Storey
from gpuwise.building.settings import DrawingOptions, DrawingSettings
from gpuwise.core.dimensions import USUAL_CLEAR_HEIGHT
from gpuwise.core.errors import InputError
from gpuwise.core.files import PathLike, absolute, check_file, digest
from gpuwise.core.schema import validate
from gpuwise.core.units import parse_units, unit_name
from gpuwise.formats.floor_plans import files_of, read_building
from gpuwise.formats.maps.elevation import companions, is_elevation
from gpuwise.formats.models import read_model
from gpuwise.formats.suffixes import is_drawing
from gpuwise.geometry.shapes import NOTHING
from gpuwise.model.matching import asked_for_by
from gpuwise.model.materials_file import MaterialRules, MaterialsSource, read_rules
from gpuwise.model.raw import Block, RawModel, check_size
from gpuwise.radio.clutter import NO_CLUTTER, Clutter
from gpuwise.radio.unnamed import UNNAMED
from gpuwise.scene.cache.store import CacheEntry
from gpuwise.scene.floors.checks import warnings_about
from gpuwise.scene.floors.detect_floors import find_floors
from gpuwise.scene.floors.floor import Floor, FloorPart
from gpuwise.scene.floors.missing_slabs import with_missing_slabs
from gpuwise.scene.floors.stated import FloorsSource, StatedFloor, make_stated_floors, read_floors
from gpuwise.scene.floors.structure import Structure
from gpuwise.scene.geometry.blocks import is_wall
from gpuwise.scene.geometry.obstacle import Obstacle
from gpuwise.scene.geometry.sections import Sections
from gpuwise.scene.geometry.solids import make_surfaces
from gpuwise.scene.materials.absorbers import find_indoor_absorbers, find_outdoor_absorbers, interior_of
from gpuwise.scene.materials.by_shape import with_likely_materials, with_walls_by_thickness
from gpuwise.scene.materials.classify import classify
from gpuwise.scene.orientation.normalize import StatedFrame, normalize
from gpuwise.scene.orientation.up_axis import parse_up
from gpuwise.scene.scene import Scene

log = logging.getLogger(__name__)

_UNMATCHED_NAMED = 4


@dataclass(frozen=True)
class _LoadOptions:
    """The arguments of `load_scene`, checked."""

    paths: Sequence[Path]
    units: str | None
    up: str | None
    rules: MaterialRules
    walls: str | None
    outdoor: bool | None
    floors: Sequence[StatedFloor]
    elevation: Path | None
    drawing: DrawingSettings

    @property
    def models(self) -> list[Path]:
        return [path for path in self.paths if not is_elevation(path, is_alone=len(self.paths) == 1)]

    @property
    def raster(self) -> Path | None:
        """The elevation file, whether it was named as such or among the model's files."""
        named = [*(path for path in self.paths if path not in self.models), *filter(None, [self.elevation])]
        if len(set(map(absolute, named))) > 1:
            raise InputError(f"{', '.join(map(str, named))}: a map takes one elevation file. Merge them into one.")
        return next(iter(named), None)

    @property
    def files(self) -> list[Path]:
        """All the files that are known to be read before any is opened."""
        if self.raster is None:
            return files_of(self.models, self.drawing)
        check_file(self.raster)
        return [*self.models, self.raster, *companions(self.raster)]

    @property
    def source(self) -> str:
        return ", ".join(map(str, self.paths))

    @property
    def plan_keys(self) -> dict[str, Any]:
        """The options as a plan's keys."""
        return {
            "model": [str(absolute(each)) for each in self.paths],
            "units": self.units,
            "up": self.up,
            "materials": self.rules.table.model_dump(exclude_defaults=True) or None,
            "walls": self.walls,
            "outdoor": self.outdoor,
            "floors": [floor.model_dump(mode="json", exclude_defaults=True) for floor in self.floors] or None,
            "elevation": self.elevation and str(absolute(self.elevation)),
            **dict.fromkeys(DrawingSettings.model_fields),
            **self.drawing.model_dump(mode="json", exclude_defaults=True),
        }


def load_scene(
    path: PathLike | Iterable[PathLike],
    units: str | None = None,
    up: str | None = None,
    materials: MaterialsSource = None,
    *,
    outdoor: bool | None = None,
    floors: FloorsSource = None,
    elevation: PathLike | None = None,
    page: int | None = None,
    scale: float | str | Sequence[Any] | None = None,
    region: Sequence[float] | str | None = None,
    storey_height: float | None = None,
    storeys: Sequence[Mapping[str, Any]] | None = None,
    walls: str | None = None,
) -> Scene:
    """Load a building or a campus from one file or several.

    `units` ("m", "cm", "mm", "in", "ft"), `up` ("x", "y", "z") and `outdoor` override what the file and its geometry
    say. `materials` is a materials file, or a mapping with the same keys. `floors` are mappings with a `level`, and
    perhaps an `outline`, a `name` and a `headroom`, in place of the floors that would be found. `elevation` is a
    GeoTIFF or an ESRI ASCII grid of the ground under a map. `walls` says what the walls are that name no material:
    "masonry" (the default), "light" or "concrete".

    The rest are for floor plans. `scale` is the metres in a pixel or a PDF's point, or (x0, y0, x1, y1, metres) for two
    points and the distance between them. `region` is the part to read, as (x0, y0, x1, y1) in metres. `storey_height`
    is the clear height. `storeys` are mappings with a `level`, and perhaps a `drawing`, a `region` and an `offset`.
    `page` is the one to read of a PDF or a TIFF, from 1.
    """
    paths = [Path(path)] if isinstance(path, str | os.PathLike) else list(map(Path, path))
    if not paths:
        raise InputError("no model was given. Name at least one file.")
    said = {"page": page, "scale": scale, "region": region, "storey_height": storey_height, "storeys": storeys}
    drawing = _with_absolute_paths(validate(DrawingSettings, said))
    walls = walls.lower() if isinstance(walls, str) else walls
    options = _LoadOptions(
        paths=paths,
        units=units,
        up=up,
        rules=read_rules(materials, walls),
        walls=walls,
        outdoor=outdoor,
        floors=read_floors(floors),
        elevation=None if elevation is None else Path(elevation),
        drawing=drawing,
    )
    entry = CacheEntry(options.files, options.plan_keys | {"elevation": None})
    scene = entry.read()
    if scene is None:
        scene = _prepare(options)
        entry.write(scene)
    scene = replace(scene, source=options.source, options=options.plan_keys)
    if walls and options.rules.table.walls not in (None, walls):
        unused = f"The materials' walls = \"{options.rules.table.walls}\" isn't used"
        scene = scene.warned_of([f'{unused}: the plan or the earlier result has "{walls}". --walls overrides that.'])
    _log_notes(scene)
    return scene


def _with_absolute_paths(drawing: DrawingSettings) -> DrawingSettings:
    storeys = [
        storey.model_copy(update={"drawing": storey.drawing and str(absolute(Path(storey.drawing)))})
        for storey in drawing.storeys or []
    ]
    return drawing.model_copy(update={"storeys": storeys or None})


def _prepare(options: _LoadOptions) -> Scene:
    if any(map(is_drawing, options.models)):
        return _build_from_drawings(options)
    if said := options.drawing.model_dump(exclude_none=True):
        raise InputError(f"{options.source}: {next(iter(said))} is for floor plans, not for 3D models. Leave it out.")
    model, indoor_warnings = _read(options)
    outdoor = False if options.floors and options.outdoor is None else options.outdoor
    scene = _build_from_model(options, model, outdoor, indoor_warnings)
    if completed := with_missing_slabs(scene, model, options.rules):
        scene = _build_from_model(options, completed, False, indoor_warnings)
    return scene if scene.outdoor else with_likely_materials(scene, options.rules)


def _build_from_model(
    options: _LoadOptions, model: RawModel, outdoor: bool | None, indoor_warnings: list[str]
) -> Scene:
    scene = _build_without_floors(options, model, outdoor, options.rules.clutter)
    scene = with_walls_by_thickness(scene, model.meshes, options.rules)
    return _mark_outdoor(scene, options) if scene.outdoor else _add_floors(scene, options, indoor_warnings)


def _build_from_drawings(options: _LoadOptions) -> Scene:
    """Build a scene from floor plans. They are indoors and seen from above, and their outlines are the floors."""
    if options.outdoor or (options.up is not None and parse_up(options.up) != "z"):
        raise InputError(f"{options.source}: a floor plan is indoors, and seen from above. Leave outdoor and up out.")
    if options.raster:
        raise InputError(f"{options.raster}: an elevation file is for maps, not for floor plans. Leave it out.")
    unit = None if options.units is None else parse_units(options.units)
    building = read_building(options.paths, DrawingOptions(rules=options.rules, unit=unit), options.drawing)
    scene = _build_without_floors(options, extrude(building), False, building.clutter)
    storeys = building.storeys
    if options.floors:
        scene = _add_floors(scene, options, [])
        storeys = [min(storeys, key=lambda each: abs(each.level - floor.level)) for floor in scene.floors]
    else:
        scene = replace(scene, floors=tuple(_floor_of(storey, index) for index, storey in enumerate(storeys)))
    return replace(
        scene,
        units=unit_name(building.storeys[0].unit),
        unnamed_walls=building.unnamed_walls or scene.unnamed_walls,
        building=replace(building, notes=[], warnings=[], other_files=[]),  # The scene has those itself.
        drawn_storeys=tuple(storeys),
        access_points=access_points_of(building),
    )


def _floor_of(storey: Storey, index: int) -> Floor:
    whole = FloorPart(storey.level, storey.height or USUAL_CLEAR_HEIGHT, storey.outline or NOTHING)
    return Floor(storey.name or f"Floor {index}", whole.level, whole.headroom, whole.outline, (whole,))


def _build_without_floors(options: _LoadOptions, model: RawModel, outdoor: bool | None, clutter: Clutter) -> Scene:
    """Build a scene's parts and surfaces from a model in metres. It has no floors yet."""
    triangle_count = sum(len(mesh.triangles) for mesh in model.meshes)
    check_size(options.paths[0], triangle_count)
    classified = classify(options.source, model, options.rules, outdoor, [each.stem for each in options.paths])
    corners = classified.facets.corners.reshape(-1, 3) + classified.facets.centre
    absorbing = find_indoor_absorbers(model, classified.facets)
    if classified.outdoor:
        absorbing = find_outdoor_absorbers(model, classified.parts, classified.facets, options.rules)
    parts = (*classified.parts, *(block.part for block in model.blocks))
    blocks = [Obstacle(block.prism, number) for number, block in enumerate(model.blocks, len(classified.parts))]
    scene = Scene(
        source=options.source,
        options=options.plan_keys,
        files={absolute(file): digest(file) for file in (*options.files, *model.other_files)},
        bounds=np.round([corners.min(axis=0), corners.max(axis=0)], 9),
        triangle_count=triangle_count,
        units=unit_name(model.scale or 1),
        up=model.up or "z",
        outdoor=classified.outdoor,
        notes=(*model.notes, *model.warnings),
        warnings=tuple(model.warnings),
        parts=parts,
        part_areas=np.append(classified.part_areas, [_area_of(block) for block in model.blocks]),
        surfaces=make_surfaces(classified.facets, parts, absorbing.bodies, blocks),
        storeys=tuple(sorted(model.storeys, key=lambda storey: storey[1])),
        spaces=classified.spaces,
        floors=(),
        georeference=model.georeference,
        clutter=clutter,
        unnamed_walls=options.rules.walls,
        woods=absorbing.woods,
        absorbers=absorbing.absorbers,
        interior_db_per_m=interior_of(options.rules).loss_db_per_m or 0.0,
    )
    if scene.clutter != NO_CLUTTER:
        scene = replace(scene, notes=(*scene.notes, f"The materials add clutter: {scene.clutter.describe()}."))
    return scene


def _area_of(block: Block) -> float:
    """One side of a solid wall, as for any other wall; or else the footprint."""
    prism = block.prism
    return float(prism.outline.length / 2 * (prism.top - prism.bottom) if is_wall(block.part) else prism.outline.area)


def _read(options: _LoadOptions) -> tuple[RawModel, list[str]]:
    """Read the files as one upright model in metres, with the warnings that hold only if it is indoors."""
    given = StatedFrame(
        scale=None if options.units is None else parse_units(options.units),
        up=None if options.up is None else parse_up(options.up),
    )
    models = [read_model(each, asked_for_by(options.rules), options.raster) for each in options.models]
    if options.raster and not any(model.is_map for model in models):
        raise InputError(
            f"{options.raster}: an elevation file gives the ground under a map, and no map was given. "
            "Name an OpenStreetMap or GeoJSON file too, or leave it out."
        )
    if len({model.georeference for model in models if model.is_map}) > 1:
        raise InputError(f"{options.source}: each map has its own origin. Merge them into one file.")
    return normalize(options.source, models, given)


def _mark_outdoor(scene: Scene, options: _LoadOptions) -> Scene:
    if options.floors:
        raise InputError(f"{scene.source}: an outdoor model has no floors. Leave floors or outdoor out.")
    note = "This is an outdoor model" + (", as given." if options.outdoor else " (--indoor overrides).")
    return replace(scene, notes=(*scene.notes, note))


def _add_floors(scene: Scene, options: _LoadOptions, warnings: list[str]) -> Scene:
    """Add the stated floors to a scene, or else find them. Only found ones can add to the `warnings`."""
    structure = Structure(Sections(scene.surfaces.with_treads()), scene.parts)
    if options.floors:
        floors = make_stated_floors(scene.source, structure, options.floors)
        return replace(scene, floors=floors).warned_of(warnings)
    floors = find_floors(structure, scene.storeys, scene.spaces)
    about_floors = [f"{scene.source}: {warning}" for warning in warnings_about(structure, floors, scene.spaces)]
    return replace(scene, floors=floors).warned_of([*warnings, *about_floors])


def _log_notes(scene: Scene) -> None:
    for note in scene.notes:
        log.log(logging.WARNING if note in scene.warnings else logging.INFO, "%s", note)
    if unmatched := [use for use in scene.materials if not use.matched]:
        areas: Counter[str] = Counter()
        for use in unmatched:
            areas["walls" if use.name in UNNAMED else use.name] += round(use.area)
        names = [f"'{name}' ({area:,} m2)" for name, area in areas.most_common(_UNMATCHED_NAMED)]
        listed = ", ".join(names + ["..."] * (len(areas) > _UNMATCHED_NAMED))
        if any(part.unnamed for part in scene.parts) and scene.unnamed_walls != "concrete":
            remedy = f"{'A' if scene.options['walls'] else '--walls or a'} materials file can set them"
            log.warning("No material matches %s; taking %s walls. %s.", listed, scene.unnamed_walls, remedy)
        else:
            taken = unmatched[0].material
            log.warning("No material matches %s; using %s. A materials file can set them.", listed, taken)
