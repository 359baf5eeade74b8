"""Rooms as a result stores them, and where their names go on a map."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from gpuwise.geometry.shapes import polygons, without
from gpuwise.result.record import Arrays

# In units of the font's size: the width of an average letter, and the height of a line.
_LETTER_WIDTH = 0.6
LINE_HEIGHT = 1.15
# A name keeps this share of the map's size away from a station, whose own name is there.
_AROUND_A_STATION = 0.02
# A font of this share of the map's size is large enough.
_AMPLE = 0.013
# A room that fills this share of its box has no better place for a name than its middle.
_BOXY = 0.99


@dataclass(frozen=True)
class Room:
    """A part of a floor that a map fills by itself. Outdoors those are the open ground and the buildings, unnamed."""

    name: str
    floor: int
    outline: shapely.Geometry


def pack_rooms(rooms: Sequence[Room]) -> dict[str, np.ndarray]:
    """Pack rooms into the fields of `Arrays` that hold them."""
    shapes = [shapely.to_wkb(shapely.MultiPolygon(polygons(room.outline)), byte_order=1) for room in rooms]
    return {
        "room_names": np.array([room.name for room in rooms], dtype=str),
        "room_floor": np.array([room.floor for room in rooms], dtype=np.int16),
        "room_wkb": np.frombuffer(b"".join(shapes), dtype=np.uint8),
        "room_offsets": np.cumsum([0, *map(len, shapes)]),
    }


def rooms_on(arrays: Arrays, floor: int) -> list[Room]:
    rooms = []
    for index in np.flatnonzero(arrays.room_floor == floor):
        start, end = arrays.room_offsets[index : index + 2]
        outline = shapely.from_wkb(arrays.room_wkb[start:end].tobytes())
        rooms.append(Room(str(arrays.room_names[index]), floor, outline))
    return [room for room in rooms if not room.outline.is_empty]


def rings_of(rooms: Sequence[Room]) -> list[np.ndarray]:
    """The (N, 2) corners of each rim, anticlockwise, and each hole, clockwise."""
    parts = [part for room in rooms for part in polygons(room.outline)]
    rings = shapely.get_rings(shapely.orient_polygons(parts)) if parts else []
    return [shapely.get_coordinates(ring) for ring in rings]


@dataclass(frozen=True)
class RoomLabel:
    """A room's name as it lies on a map. `size` is that of the largest font in which the lines fit, in metres."""

    lines: list[str]
    middle: np.ndarray
    size: float


def room_labels(rooms: Sequence[Room], stations: np.ndarray, map_size: float) -> list[RoomLabel]:
    """A label for each named room, in the widest part of it that the (N, 2) stations leave free."""
    reach = _AROUND_A_STATION * map_size
    x, y = stations.T
    taken = shapely.union_all(shapely.box(x - reach / 2, y - reach / 2, x + 2 * reach, y + reach))
    labels = []
    for room in rooms:
        if room.name:
            free = without(room.outline, taken)
            area = free if free.area > room.outline.area / 4 else room.outline
            labels.append(_lay_out_name(room.name, area, ample=_AMPLE * map_size))
    return labels


def _lay_out_name(name: str, area: shapely.Geometry, ample: float) -> RoomLabel:
    """Put a name in an area's middle and on one line if that gives an `ample` size, or else where it is largest."""
    words = name.split() or [name]
    ways = [[" ".join(words)], *([" ".join(words[:count]), " ".join(words[count:])] for count in range(1, len(words)))]
    labels = []
    for middle in _middles(area):
        width, height = _space_about(middle, area)
        for lines in ways:
            size = min(width / (_LETTER_WIDTH * (max(map(len, lines)) + 1)), height / (LINE_HEIGHT * len(lines)))
            labels.append(RoomLabel(lines, middle, size))
            if size >= ample:
                return labels[-1]
    return max(labels, key=lambda label: label.size)


def _middles(area: shapely.Geometry) -> Iterator[np.ndarray]:
    """The places on which a name may be centred, the best first."""
    centroid = area.centroid
    is_boxy = area.area >= _BOXY * area.envelope.area
    if is_boxy or area.contains(centroid):
        yield shapely.get_coordinates(centroid)[0]
    if not is_boxy:
        yield shapely.get_coordinates(area.representative_point())[0]
        yield shapely.get_coordinates(shapely.maximum_inscribed_circle(area, np.sqrt(area.area) / 20))[0]


def _space_about(middle: np.ndarray, area: shapely.Geometry) -> tuple[float, float]:
    """The width and the height that a name centred on a place has."""
    rim = area.boundary
    place = shapely.Point(middle)
    across = shapely.LineString(middle + rim.length * np.array([[-1, 0], [1, 0]]))
    return 2 * rim.intersection(across).distance(place), 2 * rim.distance(place)
