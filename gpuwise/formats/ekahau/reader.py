"""Ekahau's .esx: a zip of JSON tables. It isn't documented, and its keys differ by version, so each is looked for.

Its coordinates are in each floor's own units, from the top left of the uncropped picture, with y down.
"""

from dataclasses import replace
from pathlib import Path

import shapely
from PIL import Image

from gpuwise.building.model import Box, Building, Point, Storey, Wall
from gpuwise.building.settings import DrawingOptions
from gpuwise.formats.ekahau.radios import radios_by_access_point, read_radio
from gpuwise.formats.ekahau.tables import BANDS, Tables
from gpuwise.formats.projects import project_floors
from gpuwise.formats.projects.archive import open_archive
from gpuwise.formats.projects.json_objects import JsonObject, Remarks
from gpuwise.formats.projects.project_floors import MOST_DB, TALLEST, THICKEST, ProjectFloor
from gpuwise.formats.projects.stacking import stack_floors
from gpuwise.radio.materials import Material

# A wall of no thickness has its loss in one this many metres thick.
_THINNEST = 0.001


def read(path: Path, options: DrawingOptions) -> Building:
    remarks = Remarks(path)
    with open_archive(path) as archive:
        found = _EsxProject(path, Tables(archive), options, remarks).read()
    return stack_floors(found, options, remarks)


class _EsxProject:
    def __init__(self, path: Path, tables: Tables, options: DrawingOptions, remarks: Remarks) -> None:
        self._path = path
        self._tables = tables
        self._options = options
        self._remarks = remarks
        # By the floor's id: the floor, and its picture's height in its own units.
        self._levels: dict[str, ProjectFloor] = {}
        self._rows: dict[str, float] = {}

    def read(self) -> list[ProjectFloor]:
        self._read_floors()
        self._read_buildings()
        self._read_marks()
        self._read_walls()
        self._read_areas()
        self._read_access_points()
        for table in self._tables.unread():
            self._remarks.note_unused(table)
        return list(self._levels.values())

    def _read_floors(self) -> None:
        floors = self._tables.records("floorPlans")
        project_floors.check_floor_count(self._path, len(floors))
        drawn_on = self._floors_drawn_on()
        unscaled = []
        for number, floor in enumerate(floors):
            name = floor.name(f"Floor {number}")
            unit = floor.optional("metersPerUnit", 0, 1000)
            if not unit and drawn_on and floor.text("id") not in drawn_on:
                self._remarks.warn("left out, as nothing is drawn there: {}.", name)
                continue
            size = (floor.number("width", 1e-6), floor.number("height", 1e-6))
            picture = self._picture(floor, name)
            if not unit:
                unit = project_floors.asked_scale(self._path, name, picture, size, self._options)
                unscaled.append(name)
            underlay = project_floors.underlay_of(picture, size, unit)
            storey = Storey(name=name, unit=unit, underlay=underlay)
            self._levels[floor.text("id")] = ProjectFloor(storey=storey, frame=_crop(floor, unit))
            self._rows[floor.text("id")] = size[1]
            if floor.children("gpsReferencePoints"):
                self._remarks.note_unused("GPS reference points")
        project_floors.check_options(self._options, unscaled, self._remarks)

    def _floors_drawn_on(self) -> set[str]:
        located = [
            each.optional_child("location") for name in ("wallPoints", "accessPoints") for each in self._records(name)
        ]
        areas = [*self._records("areas"), *self._records("attenuationAreas")]
        return {each.text("floorPlanId") for each in (*located, *areas) if "floorPlanId" in each}

    def _records(self, table: str) -> list[JsonObject]:
        return self._tables.records(table)

    def _picture(self, floor: JsonObject, name: str) -> Image.Image | None:
        """A floor's picture. For an SVG it is the bitmap that lies beside it."""
        data = self._tables.picture(floor.text("bitmapImageId", "") or floor.text("imageId", ""))
        return project_floors.read_picture(self._path, name, data, self._remarks)

    def _level(self, record: JsonObject) -> ProjectFloor | None:
        """The floor that something is on, unless that has been deleted or left out."""
        self._tables.find("floorPlans", record.text("floorPlanId"), record)
        return self._levels.get(record.text("floorPlanId"))

    def _metres(self, coord: JsonObject, floor: str) -> Point:
        unit = self._levels[floor].storey.unit
        return coord.number("x") * unit, (self._rows[floor] - coord.number("y")) * unit

    def _place(self, location: JsonObject) -> Point:
        return self._metres(location.child("coord"), location.text("floorPlanId"))

    def _read_buildings(self) -> None:
        for storey in self._records("buildingFloors"):
            if level := self._level(storey):
                level.building = storey.text("buildingId", "")
                level.number = storey.number("floorNumber")
                level.storey.height = storey.optional("height", 0, TALLEST)
                level.storey.floor = project_floors.slab_of(self._slab(storey))

    def _slab(self, storey: JsonObject) -> Material | None:
        if "floorTypeId" not in storey:
            return None
        kind = self._tables.type_of(storey, "floorTypeId", "floorTypes")
        thickness = max(storey.number("thickness", 0, THICKEST), _THINNEST)
        material = project_floors.absorbing_material(
            f"{kind.name('unnamed')} slab", self._rates(kind, "attenuationPerMeter"), thickness
        )
        return project_floors.with_reflection(material, "concrete")

    def _rates(self, kind: JsonObject, old_key: str, old_thickness: float = 1.0) -> dict[str, float]:
        """A type's dB a metre in each band. The older key has one figure, for some thickness."""
        rates = {}
        for each in kind.children("propagationProperties"):
            if each.text("band") in BANDS:
                rates[BANDS[each.text("band")]] = each.number("attenuationFactor", 0, MOST_DB)
            if "reflectionCoefficient" in each or "diffractionCoefficient" in each:
                self._remarks.note_unused("the coefficients of reflection and diffraction")
        if not rates and old_key not in kind:
            raise kind.fault(f"has no loss: it lacks both 'propagationProperties' and '{old_key}'")
        return rates or dict.fromkeys(BANDS.values(), kind.number(old_key, 0, MOST_DB) / old_thickness)

    def _read_marks(self) -> None:
        for number, mark in enumerate(self._records("referencePoints")):
            for projection in mark.children("projections"):
                if level := self._level(projection):
                    level.marks[str(number)] = self._place(projection)

    def _read_walls(self) -> None:
        patterns: dict[str, Wall] = {}
        for segment in self._records("wallSegments"):
            ends = self._ends(segment)
            level = self._level(ends[0]) if ends else None
            if level is None:
                continue
            if segment.text("wallTypeId") not in patterns:
                kind = self._tables.type_of(segment, "wallTypeId", "wallTypes")
                patterns[segment.text("wallTypeId")] = self._wall_of(kind)
            wall = replace(patterns[segment.text("wallTypeId")], start=self._place(ends[0]), end=self._place(ends[1]))
            if wall.constants and project_floors.is_lossless(wall.constants):
                self._remarks.note_unused(f"lines of the type '{wall.material}', which has no loss")
            elif wall.start != wall.end:
                level.storey.walls.append(wall)

    def _ends(self, segment: JsonObject) -> list[JsonObject]:
        """The locations of a wall's two ends, or of none if one has been deleted."""
        if "wallPoints" in segment or "point1Id" not in segment:
            identities = segment.texts("wallPoints")
        else:
            identities = [segment.text("point1Id"), segment.text("point2Id")]
        if len(identities) != 2:
            raise segment.fault("lacks its two ends, as 'wallPoints' or as 'point1Id' and 'point2Id'")
        points = [self._tables.find("wallPoints", identity, segment) for identity in identities]
        ends = [point.child("location") for point in points if point is not None]
        if len({end.text("floorPlanId") for end in ends}) > 1:
            raise segment.fault("has its ends on two floors")
        return ends if len(ends) == 2 else []

    def _wall_of(self, kind: JsonObject) -> Wall:
        """A wall of a type, without its place."""
        name = kind.name("unnamed wall")
        thickness = max(kind.number("thickness", 0, THICKEST), _THINNEST)
        material = project_floors.absorbing_material(name, self._rates(kind, "totalAttenuation", thickness), thickness)
        bottom, top = project_floors.heights_of(kind, "lowerEdge", "upperEdge")
        return Wall(
            start=(0, 0),
            end=(0, 0),
            thickness=thickness,
            material=name,
            layer=name,
            constants=project_floors.with_reflection(material, name, kind.text("key", "")),
            bottom=bottom,
            top=top,
        )

    def _read_areas(self) -> None:
        for area, level, outline in self._outlines("attenuationAreas"):
            kind = self._tables.type_of(area, "attenuationAreaTypeId", "attenuationAreaTypes")
            material = project_floors.absorbing_material(kind.name("unnamed area"), self._rates(kind, "attenuation"))
            bottom, top = project_floors.heights_of(kind, "lowerEdge", "upperEdge")
            level.storey.areas.append(project_floors.attenuation_area(material, outline, bottom, top))
        for _, level, outline in self._outlines("areas"):
            level.storey.to_cover.append(outline)
        for _, level, outline in self._outlines("exclusionAreas"):
            level.storey.left_out.append(outline)

    def _outlines(self, table: str) -> list[tuple[JsonObject, ProjectFloor, shapely.Geometry]]:
        found = []
        for area in self._records(table):
            if level := self._level(area):
                corners = [self._metres(corner, area.text("floorPlanId")) for corner in area.children("area")]
                if outline := project_floors.area_within(corners, level.name, self._remarks):
                    found.append((area, level, outline))
        return found

    def _read_access_points(self) -> None:
        radios = radios_by_access_point(self._tables, self._remarks)
        for number, each in enumerate(self._records("accessPoints"), 1):
            name = each.name(f"AP {number}")
            level = self._level(each.child("location")) if "location" in each else None
            if level is None:
                self._remarks.warn("left out, as they aren't placed on a floor: the access points {}.", name)
            elif each.text("id") not in radios:
                self._remarks.warn(
                    "left out, as they are only surveyed or have no Wi-Fi radio that is on: the access points {}.", name
                )
            else:
                place = self._place(each.child("location"))
                level.storey.access_points += [
                    read_radio(radio, name, place, self._tables, self._remarks) for radio in radios[each.text("id")]
                ]


def _crop(floor: JsonObject, unit: float) -> Box:
    rows = floor.number("height")
    west = floor.optional("cropMinX") or 0.0
    east = floor.optional("cropMaxX") or floor.number("width")
    south = rows - (floor.optional("cropMaxY") or rows)
    north = rows - (floor.optional("cropMinY") or 0.0)
    return west * unit, south * unit, east * unit, north * unit
