"""A station's place from close up, with the dimensions that find it."""

import math
from typing import Any

import numpy as np

from gpuwise.report.html.svg import SvgFrame
from gpuwise.report.maps.canvas import meets_frame
from gpuwise.report.maps.layers import FloorView
from gpuwise.result.record import StationRow, WallDistance
from gpuwise.result.rooms import rings_of

# A close-up is this many units wide and high.
_SIZE = 240
# It shows at least this many metres, and its dimensions take at most this share of it.
_LEAST_INDOORS = 6.0
_LEAST_OUTDOORS = 120.0
_FILLED = 0.48
# A figure stands this many units from its line.
_BESIDE_THE_LINE = 9


def close_up(station: StationRow, view: FloorView | None) -> dict[str, Any] | None:
    """What the page needs to draw a station's close-up, or None on a floor that has no map."""
    if view is None:
        return None
    place = np.array(station.position[:2])
    feet = [place + wall.distance * _towards(wall.bearing) for wall in station.walls]
    shown = np.array([place, *feet])
    least = _LEAST_OUTDOORS if view.record.summary.outdoor else _LEAST_INDOORS
    side = max(least, float(np.ptp(shown, axis=0).max()) / _FILLED)
    frame = (shown.min(axis=0) + shown.max(axis=0)) / 2 + np.array([[-side / 2], [side / 2]])
    drawing = SvgFrame(frame, _SIZE)
    own_room = [room for room in view.rooms if room.name == station.room]
    return {
        "size": _SIZE,
        "walls": drawing.path(view.walls[meets_frame(view.walls, frame)], close=True),
        "room": drawing.path(rings_of(own_room), close=True),
        "at": drawing.at(place),
        "dimensions": [
            _dimension(drawing, place, foot, wall, away_from=shown.mean(axis=0))
            for foot, wall in zip(feet, station.walls, strict=True)
            if station.mount != "wall" or wall is not station.walls[0]
        ],
        "bar": drawing.scale_bar(),
    }


def _towards(bearing: float) -> np.ndarray:
    return np.array([math.sin(math.radians(bearing)), math.cos(math.radians(bearing))])


def _dimension(
    drawing: SvgFrame, place: np.ndarray, foot: np.ndarray, wall: WallDistance, *, away_from: np.ndarray
) -> dict[str, Any]:
    """A line to a wall with a tick at its end, and its figure on the side that the other line leaves free."""
    aside = _towards(wall.bearing + 90) / drawing.scale
    if aside @ (away_from - place) > 0:
        aside = -aside
    tick = aside * _BESIDE_THE_LINE / 2
    sideways = aside[0] * drawing.scale
    return {
        "path": drawing.path([np.array([place, foot]), np.array([foot - tick, foot + tick])]),
        "at": drawing.at((place + foot) / 2 + 1.4 * _BESIDE_THE_LINE * aside),
        "anchor": "middle" if abs(sideways) < 0.5 else "start" if sideways > 0 else "end",
        "distance": wall.distance,
    }
