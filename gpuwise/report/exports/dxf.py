"""The stations as layers of a DXF, in the coordinates and the unit of the drawing that they were planned on."""

import logging
import math
from pathlib import Path
from typing import Any

from gpuwise.core.errors import InputError
from gpuwise.core.files import write_file
from gpuwise.result.record import DrawingFrame, Record, StationRow

log = logging.getLogger(__name__)

LAYER = "GPUWISE_STATIONS"
# In metres: a station's circle, the line that shows its aim, and its name's letters.
_RADIUS = 0.3
_AIM = 0.9
_LETTERS = 0.3
# AutoCAD's colour numbers.
_RED = 1
_BLUE = 5
_NO_AIM = ("isotropic", "dipole", "ceiling")


def write_stations_dxf(record: Record, path: Path) -> None:
    """Write the stations as a DXF to lay over the drawing. With several floors, each has its own layer."""
    from gpuwise.formats.dxf.writer import encode_dxf, new_document

    frames = record.summary.cad_frames
    try:
        document = new_document(frames[0].unit, f"Writing {path.name}")
    except InputError as error:  # The rest of the report needs no extra.
        log.warning("%s", error)
        return
    for frame in frames:
        layer = LAYER if len(frames) == 1 else f"{LAYER}_{frame.floor}"
        document.layers.add(layer, color=_RED)
        for station in record.summary.stations:
            if station.floor == frame.floor:
                _draw(document.modelspace(), station, frame, layer)
    write_file(path, encode_dxf(document))


def _draw(space: Any, station: StationRow, frame: DrawingFrame, layer: str) -> None:
    def at(east: float, north: float) -> tuple[float, float]:
        x = station.position[0] - frame.offset[0] + east
        y = station.position[1] - frame.offset[1] + north
        return x / frame.unit, y / frame.unit

    style: dict[str, Any] = {"layer": layer, "color": _BLUE} if station.existing else {"layer": layer}
    space.add_point(at(0, 0), dxfattribs=style)
    space.add_circle(at(0, 0), _RADIUS / frame.unit, dxfattribs=style)
    if station.antenna not in _NO_AIM:
        bearing = math.radians(station.azimuth)
        space.add_line(at(0, 0), at(_AIM * math.sin(bearing), _AIM * math.cos(bearing)), dxfattribs=style)
    label = f"{_as_text(station.name)} ({station.height:.1f} m)"
    corner = at(1.5 * _RADIUS, -_LETTERS / 2)
    space.add_text(label, height=_LETTERS / frame.unit, dxfattribs=style | {"insert": corner})


def _as_text(name: str) -> str:
    """A name on one line, and without the codes that CAD programs would obey."""
    plain = " ".join("".join(letter if letter.isprintable() else " " for letter in name).split())
    return plain.replace("^", "^ ").replace("\\U+", "\\ U+").replace("%%", "%%%%%%")
