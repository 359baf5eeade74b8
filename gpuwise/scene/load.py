"""From files to a scene."""

import logging
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from gpuwise.building.extrude import USUAL_HEIGHT, access_points_of, drawing_of, raised
from gpuwise.building.layout import DrawingOptions, Layout
from gpuwise.building.settings import DrawingSettings
from gpuwise.core.errors import InputError
from gpuwise.core.files import PathLike, absolute, check_file, digest
from gpuwise.core.schema import validate
from gpuwise.core.units import parse_units, unit_name
from gpuwise.formats.floor_plans import files_of, read_layouts
from gpuwise.formats.maps.elevation import companions, is_elevation
from gpuwise.formats.models import read_model
from gpuwise.formats.suffixes import is_drawing
from gpuwise.geometry.shapes import NOTHING
from gpuwise.model.matching import asked_for_by
from gpuwise.model.materials_file import MaterialsSource, Rules, read_rules
from gpuwise.model.raw import RawModel, check_size
from gpuwise.radio.clutter import NO_CLUTTER
from gpuwise.scene.cache import Entry
from gpuwise.scene.floors.checks import doubts_about
from gpuwise.scene.floors.detect_floors import find_floors
from gpuwise.scene.floors.floor import Floor, Terrace
from gpuwise.scene.floors.stated import FloorsSource, StatedFloor, read_floors, stated_floors
from gpuwise.scene.floors.structure import Building
from gpuwise.scene.geometry.sections import Sections
from gpuwise.scene.geometry.solids import make_surfaces
from gpuwise.scene.materials.absorbers import find_absorbers, find_fillings, interior_of
from gpuwise.scene.materials.classify import understand
from gpuwise.scene.orientation.normalize import Given, stand_up
from gpuwise.scene.orientation.up_axis import parse_up
from gpuwise.scene.scene import Scene

log = logging.getLogger(__name__)

_UNMATCHED_NAMED = 4


@dataclass(frozen=True)
class _Request:
    """The arguments of `load_scene`, checked."""

    paths: Sequence[Path]
    units: str | None
    up: str | None
    rules: Rules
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
        """All that are known to be read before any is opened."""
        if self.raster is None:
            return files_of(self.models, self.drawing)
        check_file(self.raster)
        return [*self.models, self.raster, *companions(self.raster)]

    @property
    def source(self) -> str:
        return ", ".join(map(str, self.paths))

    @property
    def options(self) -> dict[str, Any]:
        """As a plan's keys."""
        return {
            "model": [str(absolute(each)) for each in self.paths],
            "units": self.units,
            "up": self.up,
            "materials": self.rules.table.model_dump(exclude_defaults=True) or None,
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
) -> Scene:
    """Load a building or a campus from one file or several.

    `units` ("m", "cm", "mm", "in", "ft"), `up` ("x", "y", "z") and `outdoor` override what the file and its geometry
    say. `materials` is a materials file, or a mapping with the same keys. `floors` are mappings with a `level`, and
    perhaps an `outline`, a `name` and a `headroom`, in place of the floors that would be found. `elevation` is a
    GeoTIFF or an ESRI ASCII grid of the ground under a map.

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
    request = _Request(
        paths=paths,
        units=units,
        up=up,
        rules=read_rules(materials),
        outdoor=outdoor,
        floors=read_floors(floors),
        elevation=None if elevation is None else Path(elevation),
        drawing=drawing,
    )
    entry = Entry(request.files, request.options | {"elevation": None})
    scene = entry.read()
    if scene is None:
        scene = _prepare(request)
        entry.write(scene)
    scene = replace(scene, source=request.source, options=request.options)
    _tell(scene, request.rules)
    return scene


def _with_absolute_paths(drawing: DrawingSettings) -> DrawingSettings:
    storeys = [
        storey.model_copy(update={"drawing": storey.drawing and str(absolute(Path(storey.drawing)))})
        for storey in drawing.storeys or []
    ]
    return drawing.model_copy(update={"storeys": storeys or None})


def _prepare(request: _Request) -> Scene:
    if any(map(is_drawing, request.models)):
        return _from_drawings(request)
    if said := request.drawing.model_dump(exclude_none=True):
        raise InputError(f"{request.source}: {next(iter(said))} is for floor plans, not for 3D models. Leave it out.")
    model, indoor_warnings = _read(request)
    outdoor = False if request.floors and request.outdoor is None else request.outdoor
    scene = _without_floors(request, model, outdoor)
    return _outdoors(scene, request) if scene.outdoor else _indoors(scene, request, indoor_warnings)


def _from_drawings(request: _Request) -> Scene:
    """A drawing is indoors and seen from above, and its floors are its outlines."""
    if request.outdoor or (request.up is not None and parse_up(request.up) != "z"):
        raise InputError(f"{request.source}: a floor plan is indoors, and seen from above. Leave outdoor and up out.")
    if request.raster:
        raise InputError(f"{request.raster}: an elevation file is for maps, not for floor plans. Leave it out.")
    unit = None if request.units is None else parse_units(request.units)
    layouts = read_layouts(request.paths, DrawingOptions(rules=request.rules, unit=unit), request.drawing)
    scene = _without_floors(request, raised(layouts), outdoor=False)
    scene = replace(scene, units=unit_name(layouts[0].unit), access_points=access_points_of(layouts))
    if request.floors:
        scene = _indoors(scene, request, [])
        layouts = [min(layouts, key=lambda each: abs(each.level - floor.level)) for floor in scene.floors]
    else:
        scene = replace(scene, floors=tuple(_floor_of(layout, index) for index, layout in enumerate(layouts)))
    return replace(scene, drawings=tuple(map(drawing_of, layouts)))


def _floor_of(layout: Layout, index: int) -> Floor:
    terrace = Terrace(layout.level, layout.height or USUAL_HEIGHT, layout.outline or NOTHING)
    return Floor(layout.name or f"Floor {index}", terrace.level, terrace.headroom, terrace.outline, (terrace,))


def _without_floors(request: _Request, model: RawModel, outdoor: bool | None) -> Scene:
    triangle_count = sum(len(mesh.triangles) for mesh in model.meshes)
    check_size(request.paths[0], triangle_count)
    understood = understand(request.source, model, request.rules, outdoor, [each.stem for each in request.paths])
    corners = understood.facets.corners.reshape(-1, 3) + understood.facets.centre
    fillings = find_absorbers(model, understood.facets, request.rules)
    if understood.outdoor:
        fillings = find_fillings(model, understood.parts, understood.facets, request.rules)
    scene = Scene(
        source=request.source,
        options=request.options,
        files={absolute(file): digest(file) for file in (*request.files, *model.other_files)},
        bounds=np.round([corners.min(axis=0), corners.max(axis=0)], 9),
        triangle_count=triangle_count,
        units=unit_name(model.scale or 1),
        up=model.up or "z",
        outdoor=understood.outdoor,
        notes=(*model.notes, *model.warnings),
        warnings=tuple(model.warnings),
        parts=understood.parts,
        part_areas=understood.part_areas,
        surfaces=make_surfaces(understood.facets, understood.parts, fillings.bodies),
        storeys=tuple(sorted(model.storeys, key=lambda storey: storey[1])),
        spaces=understood.spaces,
        floors=(),
        georeference=model.georeference,
        clutter=request.rules.clutter,
        woods=fillings.woods,
        absorbers=fillings.absorbers,
        interior_db_per_m=interior_of(request.rules).loss_db_per_m or 0.0,
    )
    if scene.clutter != NO_CLUTTER:
        scene = replace(scene, notes=(*scene.notes, f"The materials add clutter: {scene.clutter.describe()}."))
    return scene


def _read(request: _Request) -> tuple[RawModel, list[str]]:
    given = Given(
        scale=None if request.units is None else parse_units(request.units),
        up=None if request.up is None else parse_up(request.up),
    )
    models = [read_model(each, asked_for_by(request.rules), request.raster) for each in request.models]
    if request.raster and not any(model.is_map for model in models):
        raise InputError(
            f"{request.raster}: an elevation file gives the ground under a map, and no map was given. "
            "Name an OpenStreetMap or GeoJSON file too, or leave it out."
        )
    if len({model.georeference for model in models if model.is_map}) > 1:
        raise InputError(f"{request.source}: each map has its own origin. Merge them into one file.")
    return stand_up(request.source, models, given)


def _outdoors(scene: Scene, request: _Request) -> Scene:
    if request.floors:
        raise InputError(f"{scene.source}: an outdoor model has no floors. Leave floors or outdoor out.")
    note = "This is an outdoor model" + (", as given." if request.outdoor else " (--indoor overrides).")
    return replace(scene, notes=(*scene.notes, note))


def _indoors(scene: Scene, request: _Request, warnings: list[str]) -> Scene:
    """With its floors. Those that the user states aren't doubted."""
    building = Building(Sections(scene.surfaces.with_treads()), scene.parts)
    if request.floors:
        floors = stated_floors(scene.source, building, request.floors)
        return replace(scene, floors=floors).warned_of(warnings)
    floors = find_floors(building, scene.storeys, scene.spaces)
    doubts = [f"{scene.source}: {doubt}" for doubt in doubts_about(building, floors, scene.spaces)]
    return replace(scene, floors=floors).warned_of([*warnings, *doubts])


def _tell(scene: Scene, rules: Rules) -> None:
    for note in scene.notes:
        log.log(logging.WARNING if note in scene.warnings else logging.INFO, "%s", note)
    if unmatched := [use for use in scene.materials if not use.matched]:
        names = [f"'{use.name}' ({use.area:,.0f} m2)" for use in unmatched[:_UNMATCHED_NAMED]]
        listed = ", ".join(names + ["..."] * (len(unmatched) > _UNMATCHED_NAMED))
        log.warning("No material matches %s; using %s. A materials file can set them.", listed, rules.default.name)
