"""Reading a building file."""

import json
from collections import Counter
from functools import reduce
from itertools import combinations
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
from gpuwise.building.settings import DrawingOptions
from gpuwise.core.dimensions import HEADROOM, LONGEST_BUILDING
from gpuwise.core.errors import InputError, suggestion
from gpuwise.core.files import check_file, read_text
from gpuwise.core.schema import check_format, validate
from gpuwise.formats.building_json import schema
from gpuwise.formats.building_json.pictures import decode_underlay
from gpuwise.geometry.shapes import polygons
from gpuwise.model.definitions import define_material
from gpuwise.model.materials_file import MaterialRules, read_rules
from gpuwise.radio.clutter import Clutter
from gpuwise.radio.materials import Material
from gpuwise.radio.unnamed import UNNAMED


def read(path: Path, options: DrawingOptions) -> Building:
    if options.unit not in (None, 1) or options.scale is not None or options.page is not None:
        raise InputError(f"{path}: a building file is in metres, and has no pages. Leave out units, scale and page.")
    building = decode_building(path, read_text(path), options.rules)
    _check_ids(path, building)
    _check_places(path, building)
    return building


def decode_building(path: Path, text: str, rules: MaterialRules) -> Building:
    """The building that a file's text holds. It may name the materials of the user's `rules`."""
    try:
        data = json.loads(text)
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
        areas = [shapely.MultiPolygon(polygons(shapely.make_valid(shapely.Polygon(ring)))) for ring in rings]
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


def _check_ids(path: Path, building: Building) -> None:
    ids = Counter(each.id for storey in building.storeys for each in storey.elements if each.id)
    for name, count in ids.most_common(1):
        if count > 1:
            raise InputError(f"{path}: {count} things have the id '{name}'. Change it, or leave it out of the copies.")


def _check_places(path: Path, building: Building) -> None:
    """Refuse storeys that are too large for metres, or that stand in each other."""
    extents = []
    for storey in building.storeys:
        ends = [end for wall in storey.walls for end in (wall.start, wall.end)]
        extents.append(storey.outline or shapely.MultiPoint(ends).convex_hull)
        west, south, east, north = shapely.GeometryCollection([extents[-1], shapely.MultiPoint(ends)]).bounds
        if (span := max(east - west, north - south)) > LONGEST_BUILDING:
            raise InputError(f"{path}: {storey.name or 'a storey'} spans {span:,.0f} m. Give its lengths in metres.")
    for (one, plan), (other, other_plan) in combinations(zip(building.storeys, extents, strict=True), 2):
        if abs(one.level - other.level) < HEADROOM and plan.intersection(other_plan).area > plan.area / 2:
            raise InputError(
                f"{path}: the storeys at {one.level:g} and {other.level:g} m have no room between them. A level is the "
                "height of a floor in metres, such as 0, 3.2 and 6.4."
            )
