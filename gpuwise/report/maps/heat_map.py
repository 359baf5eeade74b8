"""map-N.png: a floor's signal under its walls, zones and stations, with axes in metres and a colour bar."""

import numpy as np
import shapely
from PIL import Image, ImageChops

from gpuwise.report.maps.canvas import Canvas, can_shape, encode_png, text_width
from gpuwise.report.maps.fonts import readable
from gpuwise.report.maps.layers import ZONE_COLOURS, FloorView, MapLayer, name_place
from gpuwise.report.maps.ticks import bar_length, ticks, with_minus
from gpuwise.result.rooms import LINE_HEIGHT, rings_of

# All sizes are in pixels. The plan is as large as fits in this width and height.
_LARGEST_PLAN = np.array([1120, 1040])
# A narrow plan still leaves room for the title, and a low one for the colour bar and its label.
_LEAST_ROOM = np.array([420, 360])
_TOP_MARGIN = 48
_BOTTOM_MARGIN = 88
_BAR_MARGIN = 190
_BAR_GAP = 44
_BAR_WIDTH = 26
_TALLEST_BAR = 620
_TICK_LENGTH = 6
_TICK_SPACING = 60
_TITLE_SIZE = 22
# A room's name is as large as fits between these sizes, or is left out.
_ROOM_NAME_SIZES = (7, 14)
# The blended colours stop up to this far short of the last receivers, to the north and the east.
_RIM = 4
_STATION_COLOUR = "#d55e00"
_WALL_COLOUR = "#222222"
_BUILDING_COLOUR = "#6b6b6b"


class _MapArea:
    """The part of the picture that shows the floor, and the way from metres to its pixels."""

    def __init__(self, frame: np.ndarray) -> None:
        self.frame = frame
        metres = np.ptp(frame, axis=0)
        self.scale = float((_LARGEST_PLAN / metres).min())
        self.size = np.ceil(metres * self.scale).astype(int)

    def pixels(self, points: np.ndarray) -> np.ndarray:
        north_west = (self.frame[0, 0], self.frame[1, 1])
        return (points[..., :2] - north_west) * (self.scale, -self.scale)

    def ticks(self, axis: int, spacing: float) -> list[tuple[float, str]]:
        """Pixels along an axis with their labels, at least `spacing` apart."""
        found = ticks(self.frame[0, axis], self.frame[1, axis], most=min(int(self.size[axis] / spacing), 10))
        return [(float(self.pixels(np.array([value, value]))[axis]), label) for value, label in found]


def heat_map(view: FloorView, layer: MapLayer) -> bytes:
    plan = _MapArea(view.frame)
    room = np.maximum(plan.size, _LEAST_ROOM)
    # Survey coordinates have long labels.
    label_widths = [max(text_width(f"{value:.1f}") for value in ends) for ends in view.frame.T]
    left_margin = round(label_widths[1]) + 52
    canvas = Canvas(left_margin + room[0] + _BAR_MARGIN, _TOP_MARGIN + room[1] + _BOTTOM_MARGIN)
    corner = (left_margin, _TOP_MARGIN) + (room - plan.size) // 2

    canvas.image.paste(_draw_floor(view, layer, plan), tuple(corner.tolist()))
    _draw_x_axis(canvas, plan, corner, label_width=label_widths[0])
    _draw_y_axis(canvas, plan, corner, label_width=label_widths[1])
    _draw_scale_bar(canvas, plan, left=left_margin, y=canvas.image.height - 14)
    _draw_room_names(canvas, view, plan, corner)
    _draw_names(canvas, view, plan, corner)
    canvas.text(_title(view), corner[0] + plan.size[0] / 2, corner[1] - _TOP_MARGIN / 2, size=_TITLE_SIZE)
    _draw_colour_bar(
        canvas,
        layer,
        left=left_margin + room[0] + _BAR_GAP,
        middle=_TOP_MARGIN + room[1] / 2,
        height=min(0.9 * room[1], _TALLEST_BAR),
    )
    return encode_png(canvas.image)


def _title(view: FloorView) -> str:
    name = readable(view.floor.name, f"Floor {view.floor.index}", can_shape=can_shape())
    if view.floor.coverage is None:
        return name
    # The mark keeps the figure after a name that is written from right to left.
    mark = "" if name.isascii() or not can_shape() else "\N{LEFT-TO-RIGHT MARK}"
    return f"{mark}{name}{mark}: {view.floor.coverage:.1%} covered"


def _draw_floor(view: FloorView, layer: MapLayer, plan: _MapArea) -> Image.Image:
    """All that is cut off at the plan's edge: the colours, the walls and the zones' outlines."""
    canvas = Canvas(*plan.size.tolist())
    outdoor = view.record.summary.outdoor
    ink = view.ink(canvas.image.size)
    has_rooms = view.rooms and not view.has_dots
    rooms = canvas.area_mask([plan.pixels(ring) for ring in rings_of(view.rooms)]) if has_rooms else None
    _draw_underlay(canvas, view, plan, rooms, ink)
    if not view.has_dots:
        _draw_colours(canvas, view, layer, plan, rooms)
    if ink:  # It shows through the colours.
        canvas.image.paste("black", mask=ink)
    canvas.polygons(plan.pixels(view.walls), _WALL_COLOUR, edge=0.5 if outdoor else 1.5)
    for colour, places in view.dots(layer) if view.has_dots else []:
        canvas.dots(plan.pixels(places), colour)
    for zone in view.zones:
        for ring in zone.rings:
            outline = shapely.LineString(plan.pixels(np.array(ring)))
            for piece in shapely.get_parts(shapely.clip_by_rect(outline, 0, 0, *plan.size.tolist())):
                canvas.dashes(shapely.get_coordinates(piece), ZONE_COLOURS[zone.kind])
    return canvas.image


def _draw_underlay(
    canvas: Canvas, view: FloorView, plan: _MapArea, rooms: Image.Image | None, ink: Image.Image | None
) -> None:
    """All that lies under the colours, and shows where there are none."""
    if view.record.summary.outdoor and not view.has_dots:  # Buildings mustn't look like holes.
        (left, bottom), (right, top) = plan.pixels(view.among_receivers).round().astype(int).tolist()
        canvas.image.paste(_BUILDING_COLOUR, (left, top + _RIM, max(right - _RIM, left), max(bottom, top + _RIM)))
    if rooms:
        canvas.hatch(rooms)
    if ink:
        canvas.image.paste("black", mask=ink)


def _draw_colours(canvas: Canvas, view: FloorView, layer: MapLayer, plan: _MapArea, rooms: Image.Image | None) -> None:
    (left, bottom), (right, top) = plan.pixels(view.smoother.extent).round().astype(int).tolist()
    size = (max(right - left, 1), max(bottom - top, 1))
    colours = layer.picture(view.smooth(layer)).convert("RGBA").resize(size, Image.Resampling.BILINEAR)
    mask = colours.getchannel("A")
    if rooms:
        mask = ImageChops.darker(mask, rooms.crop((left, top, left + size[0], top + size[1])))
    canvas.image.paste(colours, (left, top), mask)


def _draw_scale_bar(canvas: Canvas, plan: _MapArea, *, left: float, y: float) -> None:
    metres = bar_length(float(np.ptp(plan.frame[:, 0])))
    right = left + metres * plan.scale
    canvas.pen.line((left, y, right, y), "black", width=4)
    canvas.text(f"{metres:g} m", right + 8, y, align=0)


def _draw_room_names(canvas: Canvas, view: FloorView, plan: _MapArea, corner: np.ndarray) -> None:
    smallest, largest = _ROOM_NAME_SIZES
    lacks_a_font = False
    for label in view.room_labels:
        size = min(int(label.size * plan.scale), largest)
        place = plan.pixels(label.middle)
        name = " ".join(label.lines)
        if size < smallest or (place < 0).any() or (place > plan.size).any() or (lacks_a_font and not name.isascii()):
            continue
        if not readable(name, "", can_shape=can_shape()):  # One warning will do for a floor.
            lacks_a_font = True
            continue
        x, y = corner + place
        for number, line in enumerate(label.lines):
            down = (number - (len(label.lines) - 1) / 2) * LINE_HEIGHT * size
            canvas.label(line, x, y + down, size=size)


def _draw_x_axis(canvas: Canvas, plan: _MapArea, corner: np.ndarray, label_width: float) -> None:
    left = corner[0]
    bottom = corner[1] + plan.size[1]
    canvas.pen.line((left, bottom, left + plan.size[0], bottom), "black")
    for offset, label in plan.ticks(0, spacing=max(_TICK_SPACING, 1.4 * label_width)):
        canvas.pen.line((left + offset, bottom, left + offset, bottom + _TICK_LENGTH), "black")
        canvas.text(label, left + offset, bottom + 20)
    canvas.text("x (m)", left + plan.size[0] / 2, bottom + 48)


def _draw_y_axis(canvas: Canvas, plan: _MapArea, corner: np.ndarray, label_width: float) -> None:
    left, top = corner
    canvas.pen.line((left, top, left, top + plan.size[1]), "black")
    for offset, label in plan.ticks(1, spacing=_TICK_SPACING):
        canvas.pen.line((left - _TICK_LENGTH, top + offset, left, top + offset), "black")
        canvas.text(label, left - 2 * _TICK_LENGTH, top + offset, align=1)
    canvas.upright_text("y (m)", left - label_width - 30, top + plan.size[1] / 2)


def _draw_names(canvas: Canvas, view: FloorView, plan: _MapArea, corner: np.ndarray) -> None:
    """The zones' names, and the stations with theirs. A station's number is its row in stations.csv."""
    summary = view.record.summary
    zone_numbers = {id(zone): number for number, zone in enumerate(summary.zones, 1)}
    for zone in view.zones:
        x, y = corner + np.clip(plan.pixels(name_place(zone)), 0, plan.size)
        name = readable(zone.name, f"zone {zone_numbers[id(zone)]}", can_shape=can_shape())
        canvas.text(name, x, y, colour=ZONE_COLOURS[zone.kind], halo=True)
    for number, station in enumerate(summary.stations, 1):
        place = plan.pixels(np.array(station.position))
        if station.floor == view.floor.index and (place >= 0).all() and (place <= plan.size).all():
            x, y = corner + place
            canvas.marker(x, y, _STATION_COLOUR, square=station.existing)
            name = readable(station.name, f"#{number}", can_shape=can_shape())
            canvas.text(name, x + 10, y - 17, align=0, bold=True, halo=True)


def _draw_colour_bar(canvas: Canvas, layer: MapLayer, *, left: float, middle: float, height: float) -> None:
    """A band for each colour. The first and the last have no limit, and are drawn as points."""
    right = left + _BAR_WIDTH
    levels = np.linspace(middle + height / 2 - _BAR_WIDTH, middle - height / 2 + _BAR_WIDTH, len(layer.edges)).round()
    for colour, bottom, top in zip(layer.colours[1:-1], levels[:-1], levels[1:], strict=True):
        canvas.pen.rectangle((left, top, right, bottom), colour)
    centre = left + _BAR_WIDTH / 2
    low_end = [(left, levels[0]), (centre, levels[0] + _BAR_WIDTH), (right, levels[0])]
    high_end = [(right, levels[-1]), (centre, levels[-1] - _BAR_WIDTH), (left, levels[-1])]
    canvas.pen.polygon(low_end, layer.colours[0])
    canvas.pen.polygon(high_end, layer.colours[-1])
    canvas.pen.polygon(low_end + high_end, outline="black")
    for edge, y in zip(layer.edges, levels, strict=True):
        canvas.pen.line((right, y, right + _TICK_LENGTH, y), "black")
        canvas.text(with_minus(f"{edge:g}"), right + 2 * _TICK_LENGTH, y, align=0, bold=edge == layer.threshold)
        if edge == layer.threshold:
            canvas.pen.line((left, y, right, y), "black", width=4)
    label = f"{layer.title} ({layer.unit}); covered from {with_minus(f'{layer.threshold:g}')}"
    canvas.upright_text(label, right + 98, middle)
