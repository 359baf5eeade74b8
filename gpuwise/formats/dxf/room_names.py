"""The names of rooms, from the text on their layers."""

import re
from collections.abc import Sequence

import shapely

from gpuwise.building.model import RoomName
from gpuwise.core.names import distinct_names
from gpuwise.formats.dxf.strokes import Label

# A room's stamp also gives its area, its sides or its height.
_MEASURE = re.compile(
    r"\d\s*(m\s*[2²]|qm|sq|sf\b|ft|m\b|м|㎡|平|['\"]|[x\N{MULTIPLICATION SIGN}]\s*\d)|=|^[+±]", re.IGNORECASE
)
# Longer text is a remark.
_LONGEST_NAME = 40


def room_names(labels: Sequence[Label], unit: float, floor: shapely.Geometry) -> list[RoomName]:
    """The labels on a floor that may be names. A room takes the first in it, so words come before numbers."""
    named = [(name, shapely.Point(x * unit, y * unit)) for text, (x, y) in labels if (name := _name_in(text))]
    named = [(name, point) for name, point in named if floor.contains(point)]
    named.sort(key=lambda each: (any(map(str.isdigit, each[0])), -each[1].y, each[1].x))
    names = distinct_names(name for name, _ in named)
    return [RoomName(name, point) for name, (_, point) in zip(names, named, strict=True)]


def _name_in(text: str) -> str:
    lines = [line for line in text.splitlines() if any(map(str.isalnum, line)) and not _MEASURE.search(line.strip())]
    name = " ".join(" ".join(lines).split())
    return name if len(name) <= _LONGEST_NAME and name.isprintable() else ""
