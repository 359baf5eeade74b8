"""What the user may say of a drawing: its scale, the part to read, and how its storeys lie."""

import math
import os
import re
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from gpuwise.building.model import Box
from gpuwise.core.schema import Table
from gpuwise.model.materials_file import MaterialRules

Coordinate = Annotated[float, Field(gt=-1e8, lt=1e8)]


def _numbers(value: Any) -> list[float]:
    """The finite numbers in a text, or in lists within lists. There are none if anything else is among them."""
    try:
        numbers = [float(word) for word in re.findall(r"[^\s,;()\[\]]+", _spelt(value))]
    except ValueError:
        return []
    return numbers if all(map(math.isfinite, numbers)) else []


def _spelt(value: Any) -> str:
    value = value.tolist() if hasattr(value, "tolist") else value
    return " ".join(map(_spelt, value)) if isinstance(value, list | tuple) else str(value)


def _as_scale(value: Any) -> float:
    match _numbers(value):
        case [metres] if metres > 0:
            return metres
        case [x0, y0, x1, y1, metres] if metres > 0 and (x0, y0) != (x1, y1):
            return metres / math.hypot(x1 - x0, y1 - y0)
    raise ValueError(
        f"'{value}' is no scale. Give the metres in a pixel or a point, such as 0.05, or two points and the metres "
        "between them, such as 120,80,520,80,20."
    )


def _as_box(value: Any) -> list[float]:
    numbers = _numbers(value)
    if len(numbers) != 4:
        raise ValueError(f"'{value}' is no region. Give two opposite corners in metres, such as 0,0,50,22.")
    return numbers


def _ordered(box: Box) -> Box:
    x0, y0, x1, y1 = box
    if x0 == x1 or y0 == y1:
        raise ValueError("it has no area. Give two opposite corners in metres, such as 0,0,50,22.")
    return min(x0, x1), min(y0, y1), max(x0, x1), max(y0, y1)


def _as_text(value: Any) -> Any:
    return os.fspath(value) if isinstance(value, os.PathLike) else value


Scale = Annotated[float, Field(gt=0, le=1000), BeforeValidator(_as_scale)]
Region = Annotated[
    tuple[Coordinate, Coordinate, Coordinate, Coordinate], BeforeValidator(_as_box), AfterValidator(_ordered)
]
Page = Annotated[int, Field(ge=1)]
StoreyHeight = Annotated[float, Field(ge=2, le=100)]


class StoreySettings(Table):
    """One storey's drawing. `offset` is added to its coordinates. What it leaves out is taken from the plan."""

    level: float = Field(gt=-1e4, lt=1e4)
    drawing: Annotated[str, BeforeValidator(_as_text)] | None = None
    region: Region | None = None
    offset: tuple[Coordinate, Coordinate] = (0.0, 0.0)
    name: str = ""
    height: StoreyHeight | None = None
    page: Page | None = None
    scale: Scale | None = None
    units: str | None = None


class DrawingSettings(Table):
    """The plan's keys that only drawings have."""

    page: Page | None = None
    scale: Scale | None = None
    region: Region | None = None
    storey_height: StoreyHeight | None = None
    storeys: Annotated[list[StoreySettings], Field(min_length=1, max_length=200)] | None = None


@dataclass(frozen=True, kw_only=True)
class DrawingOptions:
    """What a reader is told of one drawing, or None.

    `unit` is the metres in a DXF's unit, and `scale` those in a pixel or a PDF's point. `region` is in metres.
    """

    rules: MaterialRules
    unit: float | None = None
    page: int | None = None
    scale: float | None = None
    region: Box | None = None
    storey_height: float | None = None
