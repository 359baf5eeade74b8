"""report.html: one file that needs no network."""

import base64
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from PIL import Image

from gpuwise.radio.frequency import describe
from gpuwise.report.html.charts import charts, layout
from gpuwise.report.html.close_ups import close_up
from gpuwise.report.html.svg import SvgFrame
from gpuwise.report.maps.canvas import encode_png
from gpuwise.report.maps.layers import ZONE_COLOURS, FloorView, MapLayer, floor_views, layers, name_place
from gpuwise.report.maps.service_layers import rates_of
from gpuwise.result.record import Record, Summary
from gpuwise.result.rooms import LINE_HEIGHT, rings_of

# A map's drawing is this many units wide, whatever the floor's size.
_WIDTH = 1000
# The picture of a floor plan has this many pixels to a unit, so that its lettering can be read.
_INK_PIXELS = 1.6
_NO_RECEIVER = -32768
# A room's name that would be under this many units high is left out.
_SMALLEST_NAME = 4
_DEMANDS = {
    "secondary_dbm": "a second station at {:g} dBm",
    "min_sinr_db": "an SINR of {:g} dB",
    "client_power_dbm": "an uplink from a client of {:g} dBm",
    "uplink_dbm": "heard at {:g} dBm",
    "margin_db": "a margin of {:g} dB",
    "max_clients": "at most {} clients a station",
}


def render_page(record: Record, views: Sequence[FloorView] = ()) -> str:
    """Render the report as HTML. A caller that has more use for the record's `views` may pass them."""
    views = views or floor_views(record)
    by_floor = {view.floor.index: view for view in views}
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "percent": lambda share: f"{share:.1%}",
        "base": lambda path: Path(path).name,
        "hertz": describe,
    }
    shown = layers(record)
    drawing = environment.get_template("chart.svg")
    return environment.get_template("report.html").render(
        s=record.summary,
        plan=record.summary.plan,
        demands=[
            words.format(record.summary.plan[key]) for key, words in _DEMANDS.items() if key in record.summary.plan
        ],
        rate_sources=list(dict.fromkeys(rates_of(record.summary, band).source for band in record.summary.all_bands)),
        layers=shown,
        legend=[{"key": each.key, "title": each.title, "unit": each.unit, "labels": each.labels} for each in shown],
        maps=[_map(view, shown) for view in views],
        places=[(each, close_up(each, by_floor.get(each.floor))) for each in record.summary.stations],
        line_height=LINE_HEIGHT,
        charts=[(chart.title, _base64(drawing.render(layout(chart)).encode())) for chart in charts(record)],
        zone_colours=ZONE_COLOURS,
    )


def _base64(data: bytes) -> str:
    return base64.b64encode(data).decode()


def _map(view: FloorView, shown: list[MapLayer]) -> dict[str, Any]:
    drawing = SvgFrame(view.frame, _WIDTH)
    names = [(each.lines, drawing.at(each.middle), round(each.size * drawing.scale, 1)) for each in view.room_labels]
    return {
        "floor": view.floor,
        "size": drawing.box(view.frame)[2:],
        "box": drawing.box(view.extent if view.has_dots else view.smoother.extent),
        "images": {} if view.has_dots else {layer.key: _image(view, layer) for layer in shown},
        "dots": {layer.key: _dots(view, layer, drawing) for layer in shown} if view.has_dots else {},
        "surveyed": drawing.dots(view.survey_points),
        "ink": _ink(view, drawing),
        "rooms": drawing.path(rings_of(view.rooms), close=True),
        "names": [(lines, at, size) for lines, at, size in names if size >= _SMALLEST_NAME],
        "walls": drawing.path(view.walls, close=True),
        "zones": [(zone, drawing.path(zone.rings, close=True), drawing.at(name_place(zone))) for zone in view.zones],
        "stations": [(station, drawing.at(station.position)) for station in view.stations],
        "trail": drawing.path(_trails(view.record.summary, view.floor.index)),
        "bar": drawing.scale_bar(),
        "data": _readings(view, shown, drawing),
    }


def _image(view: FloorView, layer: MapLayer) -> str:
    return _base64(encode_png(layer.picture(view.smooth(layer))))


def _ink(view: FloorView, drawing: SvgFrame) -> str:
    """The floor plan's lines as a PNG with clear paper, or "" for a floor that has none."""
    width, height = np.ceil(_INK_PIXELS * drawing.scale * np.ptp(view.frame, axis=0)).astype(int).tolist()
    ink = view.ink((width, height))
    return _base64(encode_png(Image.merge("LA", [Image.new("L", ink.size), ink]))) if ink else ""


def _dots(view: FloorView, layer: MapLayer, drawing: SvgFrame) -> list[tuple[str, str]]:
    return [(colour, drawing.dots(places)) for colour, places in view.dots(layer)]


def _readings(view: FloorView, shown: list[MapLayer], drawing: SvgFrame) -> dict[str, Any]:
    """What the pointer reads: each receiver's own values, in tenths."""
    cells = np.stack([view.image(layer.values) for layer in shown])
    tenths = np.where(np.isnan(cells), _NO_RECEIVER, np.round(np.clip(cells * 10, -32000, 32000))).astype("<i2")
    return {
        "shape": cells.shape[1:],
        "extent": view.extent.tolist(),
        "box": drawing.box(view.extent),
        "values": _base64(zlib.compress(tenths.tobytes())),
    }


def _trails(summary: Summary, floor: int) -> list[np.ndarray]:
    """Where each station of a floor has been. Stations are alike, so each is followed back to the nearest before it."""
    new = [station for station in summary.stations if not station.existing]
    trails = [[np.array(station.position)] for station in new]
    for step in summary.history[-2::-1] if new else []:
        if step.positions:
            ends = np.array([trail[-1] for trail in trails])
            apart = np.linalg.norm(ends[:, None] - np.array(step.positions), axis=2)
            for _ in range(min(apart.shape)):
                row, column = divmod(int(apart.argmin()), apart.shape[1])
                trails[row].append(np.array(step.positions[column]))
                apart[row] = np.inf
                apart[:, column] = np.inf
    return [np.array(trail) for trail, station in zip(trails, new, strict=True) if station.floor == floor]
