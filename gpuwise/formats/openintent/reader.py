"""OpenIntent, versions 1 and 2: one JSON document, by itself or in a zip with its pictures.

Its coordinates are from the lower left of each floor's picture, with y up. No address in it is followed.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from posixpath import dirname, join, normpath
from urllib.parse import unquote

import shapely
from PIL import Image

from gpuwise.building.model import Building, Point, Storey, Wall
from gpuwise.building.settings import DrawingOptions
from gpuwise.core.errors import InputError
from gpuwise.formats.openintent.radios import BANDS, METRES, OURS, access_points, places
from gpuwise.formats.projects import project_floors
from gpuwise.formats.projects.archive import MOST_JSON_BYTES, Archive, open_archive, over_limit
from gpuwise.formats.projects.json_objects import JsonObject, Remarks
from gpuwise.formats.projects.project_floors import MOST_DB, TALLEST, THICKEST, ProjectFloor
from gpuwise.formats.projects.stacking import stack_floors
from gpuwise.model.vocabulary import material_in
from gpuwise.radio.materials import Material

_VERSION_KEYS = ("openintent_version", "floorplan_version", "accesspoint_version")
_NEWEST_VERSION = 2
_UNUSED_KEYS = ("switches", "building", "closets", "survey_paths", "reference_markers")
# The scales along x and y may differ by this share, and a wall may overshoot its picture by this one.
_SCALES_AGREE = 0.02
_OVERSHOOT = 0.05
# A wall that has only a flat loss is said to be this many metres thick. It changes nothing.
_NOMINAL_THICKNESS = 0.1

# The picture at an address, if the project holds it.
Pictures = Callable[[str], bytes | None]


def read(path: Path, options: DrawingOptions) -> Building:
    remarks = Remarks(path)
    if path.suffix.lower() == ".json":
        if path.stat().st_size > MOST_JSON_BYTES:
            raise over_limit(path, "its JSON", MOST_JSON_BYTES)
        document = JsonObject.parse(path, "the document", path.read_bytes())
        found = _OpenIntentDocument(document, lambda _: None, options, remarks).read()
    else:
        with open_archive(path) as archive:
            document = _find_document(archive, remarks)
            pictures = _pictures_in(archive, dirname(document.where))
            found = _OpenIntentDocument(document, pictures, options, remarks).read()
    return stack_floors(found, options, remarks)


def _find_document(archive: Archive, remarks: Remarks) -> JsonObject:
    """Find the OpenIntent document in a zip. Other JSON files may lie beside it, and needn't be whole."""
    names = [name for name in archive.names if name.lower().endswith(".json")]
    if "floorPlans.json" in names:
        raise InputError(f"{archive.path}: it looks like an Ekahau project. Rename it to end in .esx.")
    faults = []
    for name in sorted(names, key=lambda name: ("openintent" not in name.lower(), name.count("/"))):
        try:
            document = archive.document(name)
        except InputError as error:
            faults.append(error)
            continue
        if any(key in document for key in (*_VERSION_KEYS, "floorplans")):
            if len(names) > 1:
                remarks.note_unused(f"the JSON files other than {name}")
            return document
    raise next(iter(faults), None) or InputError(
        f"{archive.path}: it holds no OpenIntent document, which is the only kind of zip that is read. "
        "If there is a model in it, unpack that."
    )


def _pictures_in(archive: Archive, folder: str) -> Pictures:
    def picture(address: str) -> bytes | None:
        relative = address.removeprefix("file://").lstrip("/")
        names = [normpath(join(folder, spelt)) for spelt in (relative, unquote(relative))]
        return next((archive.picture(name) for name in names if name in archive), None)

    return picture


class _OpenIntentDocument:
    def __init__(self, document: JsonObject, pictures: Pictures, options: DrawingOptions, remarks: Remarks) -> None:
        self._document = document
        self._path = document.path
        self._pictures = pictures
        self._options = options
        self._remarks = remarks
        self._materials = {each.name(""): each for each in document.children("wall_materials")}
        self._unscaled: list[str] = []

    def read(self) -> list[ProjectFloor]:
        self._check_version()
        floors = self._document.children("floorplans")
        project_floors.check_floor_count(self._path, len(floors))
        found = [self._read_floor(floor, number) for number, floor in enumerate(floors)]
        project_floors.check_options(self._options, self._unscaled, self._remarks)
        for level, number in zip(found, _storey_numbers(floors), strict=True):
            level.number = number if level.origin is None else level.origin[2]
        for number, device in enumerate(self._document.children("accesspoints"), 1):
            self._add_access_point(device, device.name(f"AP {number}"), found)
        for key in _UNUSED_KEYS:
            if any(each.values.get(key) for each in (self._document, *floors)):
                self._remarks.note_unused(key.replace("_", " "))
        return found

    def _check_version(self) -> None:
        major = re.match(r"v?(\d{1,9})", str(self._document.values.get("openintent_version", "")))
        if major and int(major[1]) > _NEWEST_VERSION:
            self._remarks.warn(f"it is OpenIntent {major[1]}, and is read as version 2. Check it with gpuwise inspect.")

    def _read_floor(self, floor: JsonObject, number: int) -> ProjectFloor:
        name = floor.name(f"Floor {number}")
        picture = None
        if address := floor.text("map_uri", ""):
            picture = project_floors.read_picture(self._path, name, self._pictures(address), self._remarks)
        size, unit = self._size_and_unit(floor, name, picture)
        ours = floor.optional_child(OURS)
        slab = self._wall_type(ours.optional_child("slab"), "slab")
        storey = Storey(
            name=name,
            unit=unit,
            underlay=project_floors.underlay_of(picture, size, unit),
            height=_ceiling(floor),
            floor=project_floors.slab_of(slab and project_floors.with_reflection(slab, "concrete")),
        )
        level = ProjectFloor(
            storey=storey,
            frame=(0, 0, size[0] * unit, size[1] * unit),
            building=floor.text("building_name", ""),
            origin=(ours.number("x"), ours.number("y"), ours.number("level")) if "level" in ours else None,
        )
        walls = [self._read_wall(segment, unit) for segment in floor.children("wall_segments")]
        level.storey.walls = [wall for wall in walls if wall is not None]
        self._add_areas(floor, level)
        if floor.optional("rotation"):
            self._remarks.note_unused("the floors' rotation")
        return level

    def _size_and_unit(self, floor: JsonObject, name: str, picture: Image.Image | None) -> tuple[Point, float]:
        """A floor's size in the unit of its walls' points, and the metres in that unit."""
        sizes = {each.text("unit"): (each.number("width", 0), each.number("length", 0)) for each in _dimensions(floor)}
        sizes = {unit: size for unit, size in sizes.items() if min(size) > 0}
        true_unit = next((unit for unit in METRES if unit in sizes), None)
        pixels = sizes.get("pixels") or (None if picture is None else picture.size)
        if true_unit is None:
            if pixels is None:
                raise floor.fault("has no size in 'dimensions'")
            self._unscaled.append(name)
            return pixels, project_floors.asked_scale(self._path, name, picture, pixels, self._options)
        width, length = sizes[true_unit]
        if "pixels" not in sizes and _holds_its_walls(floor, sizes[true_unit]):
            if floor.children("wall_segments"):
                self._remarks.warn(f"{{}} has no size in pixels, so its walls are read as in {true_unit}.", name)
            return (width, length), METRES[true_unit]
        if pixels is None:
            raise floor.fault("has walls in pixels, but neither its picture nor a size in pixels in 'dimensions'")
        if abs(length / pixels[1] * pixels[0] / width - 1) > _SCALES_AGREE:
            self._remarks.warn("the width and the length of {} give two scales. The width's is used: check it.", name)
        return pixels, width * METRES[true_unit] / pixels[0]

    def _read_wall(self, segment: JsonObject, unit: float) -> Wall | None:
        name = segment.name("unnamed wall", "wall_type")
        start, end = (
            (point.number("x") * unit, point.number("y") * unit)
            for point in (segment.child("start_point"), segment.child("end_point"))
        )
        material = self._materials.get(name)
        if material is None:
            thickness = segment.optional("thickness", 0, THICKEST) or None
            bottom, top = project_floors.heights_of(segment, "bottom_height", "height")
            constants = None
        else:
            thickness = material.optional("thickness_m", 0, THICKEST) or segment.optional("thickness", 0, THICKEST)
            bottom, top = project_floors.heights_of(material, "bottom_height", "top_height")
            constants = self._wall_type(material, name, thickness)
        if constants and project_floors.is_lossless(constants):
            self._remarks.note_unused(f"lines of the type '{name}', which has no loss")
            return None
        like = ""
        if constants is None:
            like = (material and material_in(material.text("itu_material_type", ""))) or ""
            self._remarks.warn("no loss is stated for {}, so it follows from the material that is named.", f"'{name}'")
        wall = Wall(
            start=start, end=end, material=like or name, layer=name, constants=constants, bottom=bottom, top=top
        )
        return None if start == end else replace(wall, thickness=thickness or None)

    def _wall_type(self, material: JsonObject, name: str, thickness: float | None = None) -> Material | None:
        """A wall's or a slab's material. A flat loss grows at a slant if there is one by the metre too."""
        name = material.name(name)
        thickness = thickness or material.optional("thickness_m", 0, THICKEST)
        flat, rate = _losses(material)
        if rate and thickness:
            stated = _in_every_band(name, rate if flat is None else flat / thickness, thickness)
        elif flat is not None or rate == 0:
            stated = _in_every_band(name, 0.0, thickness or _NOMINAL_THICKNESS)
            stated = replace(stated, loss_db=flat or 0.0, loss_db_per_m=None)
        else:
            return None
        return project_floors.with_reflection(stated, material.text("itu_material_type", ""), name)

    def _add_areas(self, floor: JsonObject, level: ProjectFloor) -> None:
        for area, outline in self._outlines(floor, "attenuation_areas", level):
            material = area.child("area_material")
            name = material.name("unnamed area")
            flat, rate = _losses(material)
            if rate is None and flat is not None and material.optional("thickness_m", 0, THICKEST):
                rate = flat / material.number("thickness_m")
            if rate is None:
                self._remarks.warn("left out, as they have no loss by the metre: the areas of {}.", f"'{name}'")
                continue
            bottom, top = project_floors.heights_of(material, "bottom_height", "top_height")
            filling = _in_every_band(name, rate, 1.0)
            level.storey.areas.append(project_floors.attenuation_area(filling, outline, bottom, top))
        for area, outline in self._outlines(floor, "coverage_areas", level):
            (level.storey.left_out if area.flag("exclusion", default=False) else level.storey.to_cover).append(outline)
        for area, outline in self._outlines(floor, "holes_in_floor", level):
            (level.built if area.flag("inverted", default=False) else level.storey.holes).append(outline)

    def _outlines(self, floor: JsonObject, key: str, level: ProjectFloor) -> list[tuple[JsonObject, shapely.Geometry]]:
        found = []
        for area in floor.children(key):
            points, metres = places(area.child("area"), level)
            corners = [(point.number("x") * metres, point.number("y") * metres) for point in points]
            if outline := project_floors.area_within(corners, level.name, self._remarks):
                found.append((area, outline))
        return found

    def _add_access_point(self, device: JsonObject, name: str, found: Sequence[ProjectFloor]) -> None:
        floor = device.name("", "floorplan_name")
        if not floor and len(found) > 1:
            self._remarks.warn("left out, as they aren't placed on a floor: the access points {}.", name)
            return
        named = [level for level in found if level.name == floor or not floor]
        if len(named) > 1:
            named = [level for level in named if level.building == device.text("building_name", "")] or named
        if len(named) != 1:
            raise device.fault(f"is on the floor {floor[:40]!r}, and {len(named) or 'no'} floors have that name")
        named[0].storey.access_points += access_points(device, name, named[0], self._remarks)


def _dimensions(floor: JsonObject) -> list[JsonObject]:
    """A floor's dimensions, with those in true lengths first."""
    return sorted(floor.children("dimensions"), key=lambda each: (each.text("unit") != "meters", each.text("unit")))


def _ceiling(floor: JsonObject) -> float | None:
    """A floor's height in metres. That in pixels isn't read: programs put the metres or the picture's there."""
    for each in _dimensions(floor):
        if each.text("unit") in METRES and (height := each.optional("height", 0, TALLEST)):
            return height * METRES[each.text("unit")]
    return None


def _holds_its_walls(floor: JsonObject, size: Point) -> bool:
    points = [segment.child(key) for segment in floor.children("wall_segments") for key in ("start_point", "end_point")]
    return all(max(point.number("x") / size[0], point.number("y") / size[1]) <= 1 + _OVERSHOOT for point in points)


def _losses(material: JsonObject) -> tuple[float | None, float | None]:
    """A material's loss in dB for a crossing, and for a metre."""
    stated = material.optional_child("rf_properties")
    return stated.optional("attenuation_flat", 0, MOST_DB), stated.optional("attenuation_per_m", 0, MOST_DB)


def _in_every_band(name: str, rate: float, thickness: float) -> Material:
    return project_floors.absorbing_material(name, dict.fromkeys(BANDS.values(), rate), thickness)


def _storey_numbers(floors: Sequence[JsonObject]) -> list[int]:
    """Number the floors, which the format doesn't: by their labels if all are numbers, and else as listed."""
    labels = [re.fullmatch(r"(-?\d{1,4})(?:st|nd|rd|th)?|ground", each.text("floor_id", "").lower()) for each in floors]
    numbers = [int(label[1] or 0) for label in labels if label]
    return numbers if len(numbers) == len(floors) else list(range(len(floors)))
