"""map-N.png: a floor's signal under its walls, zones and stations, with axes in metres and a colour bar."""

import numpy as np
import shapely
from PIL import Image, ImageChops

from gpuwise.report.maps.canvas import PlanCanvas, encode_png
from gpuwise.report.maps.fonts import captioned, readable
from gpuwise.report.maps.layers import ZONE_COLOURS, FloorView, MapLayer, name_place
from gpuwise.report.maps.sheet import COLOUR_BAR_WIDTH, Sheet
from gpuwise.report.maps.ticks import with_minus
from gpuwise.result.rooms import LINE_HEIGHT

# A room's name is as large as fits between these sizes in pixels, or is left out.
_ROOM_NAME_SIZES = (7, 14)
# The blended colours stop up to this many pixels short of the last receivers, to the north and the east.
_RIM = 4
_WALL_COLOUR = "#222222"
_BUILDING_COLOUR = "#6b6b6b"


def draw_heat_map(view: FloorView, layer: MapLayer) -> bytes:
    plan = _draw_floor(view, layer)
    sheet = Sheet(plan, _title(view), beside=COLOUR_BAR_WIDTH)
    sheet.scale_bar()
    _draw_room_names(sheet, plan, view)
    _draw_zone_names(sheet, view)
    _draw_stations(sheet, plan, view)
    label = f"{layer.title} ({layer.unit}); covered from {with_minus(f'{layer.threshold:g}')}"
    sheet.colour_bar(layer.edges, layer.colours, label, layer.threshold)
    return encode_png(sheet.image)


def _title(view: FloorView) -> str:
    name = readable(view.floor.name, f"Floor {view.floor.index}")
    return name if view.floor.coverage is None else captioned(name, f"{view.floor.coverage:.1%} covered")


def _draw_floor(view: FloorView, layer: MapLayer) -> PlanCanvas:
    """Draw all that is cut off at the plan's edge: the colours, the walls and the zones' outlines."""
    plan = PlanCanvas(view.frame)
    ink = view.ink(plan.image.size)
    rooms = plan.area_mask([room.outline for room in view.rooms]) if view.rooms and not view.has_dots else None
    _draw_background(plan, view, rooms, ink)
    if not view.has_dots:
        _draw_colours(plan, view, layer, rooms)
    if ink:  # It shows through the colours.
        plan.image.paste("black", mask=ink)
    plan.polygons(view.walls, _WALL_COLOUR, edge=0.5 if view.record.summary.outdoor else 1.5)
    for colour, places in view.dots(layer) if view.has_dots else []:
        plan.dots(places, colour)
    for zone in view.zones:
        for ring in zone.rings:
            for piece in shapely.get_parts(shapely.clip_by_rect(shapely.LineString(ring), *plan.frame.ravel())):
                plan.dashes(shapely.get_coordinates(piece), ZONE_COLOURS[zone.kind])
    return plan


def _draw_background(plan: PlanCanvas, view: FloorView, rooms: Image.Image | None, ink: Image.Image | None) -> None:
    """Draw all that lies under the colours, and shows where there are none."""
    if view.record.summary.outdoor and not view.has_dots:  # Buildings mustn't look like holes.
        (left, bottom), (right, top) = plan.pixels(view.among_receivers).round().astype(int).tolist()
        plan.image.paste(_BUILDING_COLOUR, (left, top + _RIM, max(right - _RIM, left), max(bottom, top + _RIM)))
    if rooms:
        plan.hatch(rooms, "#9aa0a8", paper="#e9ecef")
    if ink:
        plan.image.paste("black", mask=ink)


def _draw_colours(plan: PlanCanvas, view: FloorView, layer: MapLayer, rooms: Image.Image | None) -> None:
    (left, bottom), (right, top) = plan.pixels(view.smoother.extent).round().astype(int).tolist()
    size = (max(right - left, 1), max(bottom - top, 1))
    colours = layer.picture(view.smooth(layer)).convert("RGBA").resize(size, Image.Resampling.BILINEAR)
    mask = colours.getchannel("A")
    if rooms:
        mask = ImageChops.darker(mask, rooms.crop((left, top, left + size[0], top + size[1])))
    plan.image.paste(colours, (left, top), mask)


def _draw_room_names(sheet: Sheet, plan: PlanCanvas, view: FloorView) -> None:
    smallest, largest = _ROOM_NAME_SIZES
    lacks_a_font = False
    for label in view.room_labels:
        size = min(int(label.size * plan.scale), largest)
        name = " ".join(label.lines)
        if size < smallest or not plan.shows(label.middle) or (lacks_a_font and not name.isascii()):
            continue
        if not readable(name, ""):  # One warning will do for a floor.
            lacks_a_font = True
            continue
        x, y = sheet.place(label.middle)
        for number, line in enumerate(label.lines):
            down = (number - (len(label.lines) - 1) / 2) * LINE_HEIGHT * size
            sheet.label(line, x, y + down, size=size)


def _draw_zone_names(sheet: Sheet, view: FloorView) -> None:
    numbers = {id(zone): number for number, zone in enumerate(view.record.summary.zones, 1)}
    for zone in view.zones:
        name = readable(zone.name, f"zone {numbers[id(zone)]}")
        sheet.text(name, *sheet.place(name_place(zone)), colour=ZONE_COLOURS[zone.kind], halo=True)


def _draw_stations(sheet: Sheet, plan: PlanCanvas, view: FloorView) -> None:
    """Mark the floor's stations. One whose name can't be drawn gets its row number in stations.csv."""
    for number, station in enumerate(view.record.summary.stations, 1):
        position = np.array(station.position)
        if station.floor == view.floor.index and plan.shows(position):
            sheet.marker(readable(station.name, f"#{number}"), *sheet.place(position), square=station.existing)
