"""Reading a building file."""

import json
from collections import Counter
from functools import reduce
from pathlib import Path
from typing import Any, Literal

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
from gpuwise.building.outline import outline_and_warning
from gpuwise.building.segments import middle_lines
from gpuwise.building.settings import DrawingOptions
from gpuwise.core.dimensions import SMALLEST_ROOM
from gpuwise.core.errors import InputError, suggestion
from gpuwise.core.files import check_file, read_text
from gpuwise.core.schema import check_format, validate
from gpuwise.formats.building_json import schema
from gpuwise.formats.building_json.checks import check_ids, check_places, doubts_about
from gpuwise.formats.building_json.pictures import decode_underlay
from gpuwise.geometry.shapes import polygons, within_ring
from gpuwise.model.definitions import define_material
from gpuwise.model.materials_file import MaterialRules, read_rules
from gpuwise.radio.clutter import Clutter
from gpuwise.radio.materials import Material
from gpuwise.radio.unnamed import UNNAMED


def read(path: Path, options: DrawingOptions) -> Building:
    if options.unit not in (None, 1) or options.scale is not None or options.page is not None:
        raise InputError(f"{path}: a building file is in metres, and has no pages. Leave out units, scale and page.")
    building = decode_building(path, read_text(path), options.rules)
    check_ids(path, building)
    check_places(path, building)
    for storey in building.storeys:
        storey.outline, doubt = _outline_of(storey)
        building.warnings += [f'{path}: {doubt}. Give the storey an "outline".'] if doubt else []
    building.warnings += [f"{path}: {doubt}" for doubt in doubts_about(building, options.storey_height)]
    return building


def _outline_of(storey: Storey) -> tuple[shapely.Geometry, str]:
    """A storey's outline, and why it may be wrong or "".

    If its walls enclose nothing, a box round them serves.
    """
    if storey.outline:
        return storey.outline, ""
    walls = [*storey.walls, *storey.openings]
    outline, doubt = outline_and_warning(walls)
    box = shapely.GeometryCollection([*middle_lines(walls), *(area.outline for area in storey.areas)]).envelope
    if outline or box.area < SMALLEST_ROOM:
        return outline, doubt
    return box, f"the walls enclose no floor, so it is taken to be the {box.area:,.0f} m2 round them and the areas"


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """An object's keys. JSON alone would keep the last of two that are the same, without a word."""
    keys = dict(pairs)
    if len(keys) < len(pairs):
        raise _RepeatedKeyError(Counter(key for key, _ in pairs).most_common(1)[0][0])
    return keys


class _RepeatedKeyError(Exception):
    pass


def decode_building(path: Path, text: str, rules: MaterialRules) -> Building:
    """The building that a file's text holds. It may name the materials of the user's `rules`."""
    try:
        data = json.loads(text, object_pairs_hook=_without_repeats)
    except _RepeatedKeyError as error:
        raise InputError(f'{path}: the key "{error}" comes twice in one place. Join the two.') from error
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path}: not valid JSON: {error}. Look there for a missing or a spare comma, bracket or straight quote."
        ) from error
    if not isinstance(data, dict):
        raise InputError(f'{path}: it holds no JSON object. Begin it with {{"type": "{schema.TYPE}".')
    check_format(data, path)
    file = validate(schema.BuildingFile, data, path)
    reader = _StoreyReader(path, _materials(path, file), rules)
    return Building(
        [reader.storey(entry, f"storeys[{number}]") for number, entry in enumerate(file.storeys, 1)],
        other_files=reader.pictures,
        unnamed_walls=file.unnamed_walls,
        unnamed_materials=[material for name, material in reader.materials.items() if name in UNNAMED],
        clutter=Clutter(**file.clutter.model_dump(exclude_none=True)),
    )


def _materials(path: Path, file: schema.BuildingFile) -> dict[str, Material]:
    """The file's own materials. `like` means a built-in one as it comes, even if the file has changed that too."""
    built_in = read_rules(None, file.unnamed_walls).materials
    materials = {}
    for name, given in file.materials.items():
        where = f"{path}: materials.{name}"
        if given.like and given.like.lower() not in built_in:
            raise InputError(
                f"{where} is like '{given.like}', which isn't built in. {suggestion(given.like, built_in)}"
            )
        is_whole = given.permittivity is not None and name not in UNNAMED
        base = built_in.get((given.like or ("" if is_whole else name)).lower())
        materials[name] = define_material(name, given, base, where)
    return materials


class _StoreyReader:
    """Makes storeys of their entries. `pictures` are the files that it has read for their drawings."""

    def __init__(self, path: Path, materials: dict[str, Material], rules: MaterialRules) -> None:
        self._path = path
        self._rules = rules
        self.materials = materials
        self.pictures: list[Path] = []

    def storey(self, entry: schema.StoreyEntry, where: str) -> Storey:
        def each(key: str) -> list[tuple[Any, str]]:
            return [(item, f"{where}.{key}[{number}]") for number, item in enumerate(getattr(entry, key), 1)]

        return Storey(
            name=entry.name,
            level=entry.level,
            height=entry.height,
            outline=entry.outline and self._shape(entry.outline, f"{where}.outline"),
            floor=self._slab(entry.floor, "floor", where),
            ceiling=self._slab(entry.ceiling, "ceiling", where),
            walls=[Wall(**self._keys(*wall)) for wall in each("walls")],
            openings=[
                *(self._opening(*door, kind="door") for door in each("doors")),
                *(self._opening(*window, kind="window") for window in each("windows")),
            ],
            areas=[self._area(*area) for area in each("areas")],
            holes=[self._shape(*hole) for hole in each("holes")],
            rooms=[self._room(*room) for room in each("rooms")],
            to_cover=[self._shape(*area) for area in each("to_cover")],
            left_out=[self._shape(*area) for area in each("left_out")],
            access_points=[
                AccessPoint(**radio.model_dump(exclude={"bandwidth"}), width=radio.bandwidth)
                for radio in entry.access_points
            ],
            underlay=self._underlay(entry.drawing, f"{where}.drawing") if entry.drawing else None,
            unit=entry.cad.unit if entry.cad else 1.0,
            offset=entry.cad.offset if entry.cad else (0.0, 0.0),
            is_cad=entry.cad is not None,
        )

    def _keys(self, entry: Any, where: str, *left_out: str) -> dict[str, Any]:
        """An entry's keys, with the constants of its material if the file defines that."""
        keys = {key: value for key, value in entry if key not in left_out}
        name = entry.material
        own = self._own_material(name)
        if name and not own and name.lower() not in self._rules.materials and not self._rules.find([name]):
            known = [*self.materials, *self._rules.materials]
            raise InputError(
                f"{self._path}: {where} has the unknown material '{name}'. {suggestion(name, known)} "
                'Define others under "materials".'
            )
        return keys | {"constants": None if name in UNNAMED else own}

    def _own_material(self, name: str) -> Material | None:
        """The file's material of a name, in any case. A project's "Brick" leaves "brick" to mean the built-in one."""
        if name in self.materials or name in self._rules.materials:
            return self.materials.get(name)
        return next((each for key, each in self.materials.items() if key.lower() == name.lower()), None)

    def _slab(self, entry: schema.SlabEntry, layer: str, where: str) -> BuildingElement:
        return BuildingElement(layer=layer, **self._keys(entry, f"{where}.{layer}"))

    def _opening(self, entry: schema.OpeningEntry, where: str, kind: Literal["door", "window"]) -> Opening:
        return Opening(**self._keys(entry, where, "open"), kind=kind, is_open=entry.open)

    def _area(self, entry: schema.AreaEntry, where: str) -> Area:
        keys = self._keys(entry, where, "polygon", "walkable")
        material = keys["constants"] or self._rules.materials.get(entry.material.lower())
        if entry.walkable and material and material.loss_db_per_m is None:
            raise InputError(
                f"{self._path}: {where} is walkable, so it needs a material with a loss_db_per_m, such as shelf."
            )
        return Area(**keys, outline=self._shape(entry.polygon, where), is_walkable=entry.walkable)

    def _room(self, entry: schema.RoomEntry, where: str) -> RoomName:
        return RoomName(entry.name, self._shape(entry.polygon, where) if entry.polygon else shapely.Point(entry.point))

    def _shape(self, rings: schema.Rings, where: str) -> shapely.Geometry:
        """What lies within an odd number of the rings. A ring may cross itself."""
        areas = [within_ring(ring) for ring in rings]
        shape = shapely.MultiPolygon(polygons(reduce(shapely.symmetric_difference, areas)))
        if shape.is_empty:
            raise InputError(f"{self._path}: the corners of {where} enclose nothing. Give them in order, round it.")
        return shape

    def _underlay(self, entry: schema.DrawingEntry, where: str) -> Underlay:
        from gpuwise.formats.images.raster import Raster, on_paper, open_picture

        if entry.file is not None:
            self.pictures.append(self._path.parent / entry.file)
            check_file(self.pictures[-1])
            return Raster(on_paper(open_picture(self.pictures[-1])), entry.box).underlay()
        try:
            return decode_underlay(self._path, entry.png or "", entry.box)
        except InputError as error:
            raise InputError(
                f"{self._path}: the picture of {where} is damaged. Delete that key, or save it again."
            ) from error
