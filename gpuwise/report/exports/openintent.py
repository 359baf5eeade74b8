"""A result as OpenIntent 2.0.1: a zip of one JSON document, and a picture of each floor."""

import io
import json
import math
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely
from PIL import Image

from gpuwise.building.model import Area, BuildingElement, Point, Storey, Wall
from gpuwise.building.segments import ends_of
from gpuwise.building.standing import standing_walls
from gpuwise.core.files import write_file
from gpuwise.core.names import distinct_names
from gpuwise.formats.openintent.radios import BANDS, METRES, OURS
from gpuwise.geometry.shapes import NOTHING, polygons
from gpuwise.radio.antennas.patterns import is_directional, is_pattern_file, pattern
from gpuwise.radio.slab import Slab, normal_loss_db
from gpuwise.radio.standards.wifi import band_at, primary_channel
from gpuwise.report.maps.canvas import PlanCanvas, encode_png
from gpuwise.result.building import storeys_in
from gpuwise.result.record import BandRow, Record, Summary
from gpuwise.result.underlays import underlay_on

_VERSION = "2.0.1"
_BAND_NAMES = {ours: theirs for theirs, ours in BANDS.items()}
_WIDTHS_MHZ = (20, 40, 80, 160, 320)
# A floor with no drawing gets a picture of its walls, with this many pixels on its longer side and a margin in metres.
_DRAWN_SIDE = 1600
_MARGIN = 1.0
# A picture that would need more pixels than this on a side to hold a far station is drawn coarser.
_LONGEST_SIDE = 6000
_FLOOR_COLOUR = "#f0f0f0"
_DECIMALS = 4

Json = dict[str, Any]
Ring = list[Point]


class _WallType(NamedTuple):
    """What something costs in the first band: head-on, by the metre, or both. `top` is None at the ceiling."""

    name: str
    thickness: float | None
    loss_db: float | None
    loss_db_per_m: float | None
    bottom: float = 0.0
    top: float | None = None

    @staticmethod
    def of(element: BuildingElement, frequency: float) -> "_WallType":
        slab = element.resolved.slab
        material, thickness = slab[0]
        rate = material.in_band(frequency).loss_db_per_m
        heights = (element.bottom, element.top) if isinstance(element, Wall | Area) else ()
        if isinstance(element, Area):
            return _WallType(material.name, None, None, rate or _head_on_db(slab, frequency) / thickness, *heights)
        return _WallType(material.name, round(thickness, _DECIMALS), _head_on_db(slab, frequency), rate, *heights)

    @property
    def entry(self) -> Json:
        losses = _stated({"attenuation_flat": self.loss_db, "attenuation_per_m": self.loss_db_per_m})
        sizes = {"thickness_m": self.thickness, "bottom_height": self.bottom or None, "top_height": self.top}
        return {"name": self.name, "rf_properties": losses, **_stated(sizes)}


@lru_cache(maxsize=1024)
def _head_on_db(slab: Slab, frequency: float) -> float:
    return round(max(normal_loss_db(slab, frequency), 0.0), 2)


@dataclass(frozen=True)
class _Frame:
    """A floor's picture of square pixels. The format's coordinates start from its lower left corner."""

    picture: Image.Image
    corner: Point
    pixel: float

    @property
    def units(self) -> dict[str, float]:
        """The metres in each unit that places are given in, in the order that Hamina is reported to want."""
        return {"pixels": self.pixel, **METRES}

    def point(self, point: Sequence[float], metres: float) -> Json:
        x, y = (round((point[axis] - self.corner[axis]) / metres, _DECIMALS) for axis in (0, 1))
        return {"x": x, "y": y}

    def coordinates(self, point: Sequence[float], height: float | None = None) -> list[Json]:
        found = []
        for unit, metres in self.units.items():
            place = {axis: max(value, 0.0) for axis, value in self.point(point, metres).items()}
            place |= {} if height is None else {"z": round(height / metres, _DECIMALS)}
            found.append({"coordinate_xyz": place | {"unit": unit}})
        return found

    def area(self, ring: Ring) -> Json:
        return {"coordinates": [each for corner in ring for each in self.coordinates(corner)]}


def write_openintent(record: Record, path: Path) -> None:
    summary = record.summary
    frequency = summary.all_bands[0].frequency
    storeys = storeys_in(record)
    names = dict(zip(storeys, distinct_names(storey.name for storey in storeys.values()), strict=True))
    frames = {index: _frame(index, storey, record) for index, storey in storeys.items()}
    walls = [wall for storey in storeys.values() for wall in standing_walls(storey)]
    kinds = list(dict.fromkeys(_WallType.of(wall, frequency) for wall in walls))
    materials = dict(zip(kinds, distinct_names(_name_of(kind, kinds) for kind in kinds), strict=True))
    document = {
        "openintent_version": _VERSION,
        "floorplans": [
            {"name": names[index], "floor_id": str(index), "map_uri": f"file://{_picture_name(index)}"}
            | _floor(storey, frames[index], materials, frequency)
            for index, storey in storeys.items()
        ],
        "wall_materials": [kind.entry | {"name": name} for kind, name in materials.items()],
        "accesspoints": [
            _access_point(summary, number, frames[row.floor], storeys[row.floor].level)
            | {"name": name, "floorplan_name": names[row.floor]}
            for number, (row, name) in enumerate(
                zip(summary.stations, distinct_names(row.name for row in summary.stations), strict=True)
            )
        ],
    }
    members = {"openintent.json": json.dumps(document, separators=(",", ":")).encode()}
    members |= {_picture_name(index): encode_png(frame.picture) for index, frame in frames.items()}
    write_file(path, _zipped(members))


def _zipped(members: dict[str, bytes]) -> bytes:
    """A zip archive with no dates, so that one result always gives the same bytes."""
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, data in members.items():
            member = zipfile.ZipInfo(name)
            member.external_attr = 0o644 << 16
            archive.writestr(member, data, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def _picture_name(index: int) -> str:
    return f"images/floor-{index}.png"


def _name_of(kind: _WallType, kinds: Sequence[_WallType]) -> str:
    has_namesakes = any(other.name == kind.name and other.thickness != kind.thickness for other in kinds)
    return f"{kind.name} {1000 * (kind.thickness or 0):.0f} mm" if has_namesakes else kind.name


def _outer_rings(storey: Storey) -> list[Ring]:
    return [_ring(piece.exterior) for piece in polygons(storey.outline or NOTHING)]


def _holes(storey: Storey) -> list[Ring]:
    return [_ring(hole) for piece in polygons(storey.outline or NOTHING) for hole in piece.interiors]


def _solid_rings(shapes: Sequence[shapely.Geometry]) -> list[Ring]:
    """Outlines without holes, as the format has them. A piece that has one is cut into triangles."""
    pieces = polygons(shapely.union_all(shapes or NOTHING))
    pieces = [shapely.constrained_delaunay_triangles(piece) if piece.interiors else piece for piece in pieces]
    return [_ring(each.exterior) for piece in pieces for each in polygons(piece)]


def _ring(ring: shapely.LinearRing) -> Ring:
    return [(x, y) for x, y in shapely.get_coordinates(ring)[:-1].round(_DECIMALS).tolist()]


def _frame(index: int, storey: Storey, record: Record) -> _Frame:
    """A floor's drawing, or a picture of its walls. It grows to hold all on the floor, as no place may be negative."""
    shapes = [storey.outline, *storey.to_cover, *storey.left_out, *(area.outline for area in storey.areas)]
    places = shapely.get_coordinates(shapes).round(_DECIMALS).tolist()
    places += [row.position[:2] for row in record.summary.stations if row.floor == index]
    underlay = underlay_on(record.arrays, index)
    if underlay is None:
        places += ends_of(storey.walls).reshape(-1, 2).tolist()
        return _draw_walls(storey, np.min(places, axis=0) - _MARGIN, np.max(places, axis=0) + _MARGIN)
    corner = np.array([underlay.west, underlay.south])
    size = np.array([underlay.east, underlay.north]) - corner
    low = np.minimum(corner, np.min(places, axis=0))
    high = np.maximum(corner + size, np.max(places, axis=0))
    pixel = max(size[0] / underlay.pixels.shape[1], (high - low).max() / _LONGEST_SIDE)
    before = np.ceil(((corner - low) / pixel).round(2)).astype(int)
    after = np.ceil(((high - corner - size) / pixel).round(2)).astype(int)
    width, height = np.maximum(np.round(size / pixel), 1).astype(int).tolist()
    picture = Image.new("L", (before[0] + width + after[0], before[1] + height + after[1]), "white")
    picture.paste(Image.fromarray(underlay.pixels).resize((width, height)), (before[0], after[1]))
    west, south = (corner - before * pixel).tolist()
    return _Frame(picture, (west, south), float(pixel))


def _draw_walls(storey: Storey, low: np.ndarray, high: np.ndarray) -> _Frame:
    """Draw a floor that has no drawing of its own, between two corners."""
    canvas = PlanCanvas(np.array([low, high]), (_DRAWN_SIDE, _DRAWN_SIDE))
    for rings, colour in ((_outer_rings(storey), _FLOOR_COLOUR), (_holes(storey), "white")):
        for ring in rings:
            canvas.pen.polygon(canvas.pixels(np.array(ring)).ravel().tolist(), colour)
    walls = standing_walls(storey)
    widths = [max(wall.resolved.drawn_width * canvas.scale, 1) for wall in walls]
    canvas.lines(list(ends_of(walls)), "black", width=widths)
    return _Frame(canvas.image.convert("L"), (float(low[0]), float(low[1])), 1 / canvas.scale)


def _floor(storey: Storey, frame: _Frame, materials: dict[_WallType, str], frequency: float) -> Json:
    size = {"width": frame.picture.width * frame.pixel, "length": frame.picture.height * frame.pixel}
    size["height"] = storey.height or 0.0
    lists = {
        "wall_segments": [
            {
                "wall_type": materials[_WallType.of(wall, frequency)],
                "start_point": frame.point(wall.start, frame.pixel),
                "end_point": frame.point(wall.end, frame.pixel),
            }
            for wall in standing_walls(storey)
        ],
        "attenuation_areas": [
            {"area": frame.area(ring), "area_material": _WallType.of(area, frequency).entry}
            for area in storey.areas
            for ring in _solid_rings([area.outline])
        ],
        "coverage_areas": _marked(
            frame, "exclusion", yes=_solid_rings(storey.left_out), no=_solid_rings(storey.to_cover)
        ),
        "holes_in_floor": _marked(frame, "inverted", yes=_outer_rings(storey), no=_holes(storey)),
    }
    ours: Json = {"x": frame.corner[0], "y": frame.corner[1], "level": storey.level}
    return {
        "dimensions": [
            {side: round(length / metres, 6) for side, length in size.items()} | {"unit": unit}
            for unit, metres in frame.units.items()
        ],
        **{key: listed for key, listed in lists.items() if listed},  # The schema refuses some empty lists.
        OURS: ours | ({} if storey.floor.resolved.unnamed else {"slab": _WallType.of(storey.floor, frequency).entry}),
    }


def _marked(frame: _Frame, flag: str, *, yes: Sequence[Ring], no: Sequence[Ring]) -> list[Json]:
    return [{"area": frame.area(ring), flag: value} for rings, value in ((no, False), (yes, True)) for ring in rings]


def _stated(values: Json) -> Json:
    return {key: value for key, value in values.items() if value is not None}


def _access_point(summary: Summary, number: int, frame: _Frame, level: float) -> Json:
    row = summary.stations[number]
    return {
        "coordinates": frame.coordinates(row.position, row.position[2] - level),
        "orientation": {"rotation": row.azimuth, "tilt": 0.0 - row.tilt},
        "dot11_radios": [_radio(band, number) | {"id": index} for index, band in enumerate(summary.all_bands)],
        "antennas": [_antenna(row.antenna, summary.all_bands)],
    }


def _radio(band: BandRow, station: int) -> Json:
    """A station's radio in a band. The format has only Wi-Fi's bands and real channels, not those counted from 1."""
    power_dbm = band.powers_dbm[station]
    radio = {"radio_function": "CLIENT_ACCESS", "transmit_power": round(power_dbm), "mimo_chains": 1}
    wifi = band_at(band.frequency)
    if wifi is not None:
        radio["band"] = _BAND_NAMES[wifi]
        if band.bandwidth / 1e6 in _WIDTHS_MHZ:
            radio["channel_width"] = f"{band.bandwidth / 1e6:.0f}_MHz"
        if band.channel_set != list(range(1, len(band.channel_set) + 1)):
            radio["channel"] = primary_channel(wifi, band.channels[station], band.bandwidth)
    return radio | {OURS: {"power_dbm": power_dbm}}


def _antenna(name: str, bands: Sequence[BandRow]) -> Json:
    """An antenna's entry. A pattern file goes by its name alone, as a stored result is exported without its inputs."""
    if is_pattern_file(name):
        return {"vendor": "unknown", "model": Path(name).stem}
    gain = round(10 * math.log10(pattern(name).max()), 2)
    wifi = dict.fromkeys(filter(None, (band_at(band.frequency) for band in bands)))
    return {
        "vendor": OURS,
        "model": name,
        "antenna_type": "DIRECTIONAL" if is_directional(name) else "OMNIDIRECTIONAL",
        "bands": [{"band": _BAND_NAMES[band], "gain": gain} for band in wifi],
    }
