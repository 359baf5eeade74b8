"""What the tags of a map's objects say: whether they are buildings, and how high."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import shapely

from gpuwise.core.units import METRES_IN

LEVEL_HEIGHT = 3.0
HEIGHT_KEYS = (
    "height",
    "building:height",
    "height_m",
    "height_ft",
    "building_height",
    "render_height",
    "measuredheight",
    "hgt",
    "est_height",
)
_LEVEL_KEYS = ("building:levels", "levels", "building_levels", "floors", "num_floors", "storeys", "stories")
# No building is this high, in metres: such a number stands for "unknown".
_TALLEST = 2000.0
# How tables write an empty cell, and how they say no.
_EMPTY = ("", "none", "null", "nan")
_NO = ("no", "false", "0")


@dataclass(frozen=True)
class Footprint:
    """An outline in longitude and latitude, with its `clean_tags`. `unit` is the metres of a bare height."""

    name: str
    outline: shapely.Geometry
    tags: Mapping[str, object]
    unit: float = 1.0


def clean_tags(tags: Mapping[str, object]) -> dict[str, object]:
    """Tags with their keys in lower case, and without the empty ones."""
    return {str(key).lower(): value for key, value in tags.items() if str(value).strip().lower() not in _EMPTY}


def says_yes(tags: Any, key: str) -> bool:
    return str(tags.get(key, "no")).strip().lower() not in _NO + _EMPTY


def is_building(tags: Any) -> bool:
    return says_yes(tags, "building") or says_yes(tags, "building:part")


def parse_length(value: object, unit: float = 1.0) -> float | None:
    """Metres from 12, "12,5 m", "40 ft" or 40'6"; None if it is none of those. A bare number is of `unit` metres."""
    text = str(value).strip().lower().split(";")[0].replace(",", ".")
    number = r"(\d{1,6}(?:\.\d*)?)\s*"
    if found := re.fullmatch(number + r"(m|meters?|metres?)?", text):
        return float(found[1]) * (1.0 if found[2] else unit)
    if found := re.fullmatch(number + rf"(?:ft\.?|feet|foot|')\s*(?:{number}(?:\"|in)?)?", text):
        return float(found[1]) * METRES_IN["ft"] + float(found[2] or 0) * METRES_IN["in"]
    return None


def length_under(tags: Mapping[str, object], keys: Sequence[str], unit: float) -> float | None:
    """The first usable length under these keys. A key that names its unit outranks `unit`."""
    for key in keys:
        if key in tags:
            metres = parse_length(tags[key], {"height_m": 1.0, "height_ft": METRES_IN["ft"]}.get(key, unit))
            if metres and metres < _TALLEST:
                return metres
    return None


def height_of(tags: Mapping[str, object], unit: float = 1.0) -> float | None:
    """The metres to the top of the roof. A height includes the roof, and a number of levels doesn't."""
    if height := length_under(tags, HEIGHT_KEYS, unit):
        return height
    if walls := length_under(tags, _LEVEL_KEYS, LEVEL_HEIGHT):
        return walls + (
            length_under(tags, ["roof:height"], unit) or length_under(tags, ["roof:levels"], LEVEL_HEIGHT) or 0
        )
    return None
