"""A table's headings: which column each one names, and in what unit."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

_UNIT_SPELLINGS = {
    "m": "meter meters metre metres mètres",
    "cm": "centimeter centimeters centimetre centimetres",
    "mm": "millimeter millimeters millimetre millimetres",
    "km": "kilometer kilometers kilometre kilometres",
    "ft": "foot feet '",
    "usft": "ftus",
    "in": 'inch inches "',
    "yd": "yard yards",
    "deg": "degree degrees ° dd wgs84",
    "dbm": "db",
    "uw": "µw μw",
    **dict.fromkeys(("dbw", "w", "mw", "nw", "pw", "hz", "khz", "mhz", "ghz", "px", "%"), ""),
}
_UNITS = {spelling: unit for unit, others in _UNIT_SPELLINGS.items() for spelling in (unit, *others.split())}
# Words in brackets that say nothing of the unit, as in "X (east)".
_ASIDES = {"east", "north", "up", "easting", "northing", "local", "model", "optional", "avg", "mean", "median"}
_WORD = re.compile(r"[^\W_]+|[°%'\"]")


class Heading(NamedTuple):
    """`column` is a standard name, or empty for a column that isn't read. `unit` is empty if none is stated."""

    text: str
    column: str
    unit: str


def plain(name: str) -> str:
    """A name without its case, spaces, punctuation or brackets."""
    return re.sub(r"[\W_]", "", re.sub(r"[(\[].*", "", name.lower()))


def read_headings(cells: Sequence[str], columns: Mapping[str, Sequence[str]]) -> list[Heading]:
    """A unit stands in brackets or as the last word: "x (ft)", "x_ft", "x in ft"."""
    spellings = {plain(other): name for name, others in columns.items() for other in (name, *others)}
    named = {spellings.get(plain(cell)) for cell in cells}
    headings = []
    for cell in cells:
        if plain(cell) in spellings:
            headings.append(Heading(cell, spellings[plain(cell)], _bracketed_unit(cell)))
            continue
        name, unit = _trailing_unit(cell)
        column = spellings.get(name, "")
        # Beside "x", a column "x_ft" only repeats it.
        headings.append(Heading(cell, "" if column in named else column, unit))
    return headings


def _bracketed_unit(cell: str) -> str:
    """The standard name of the unit in brackets. What is there and isn't a known unit is returned as it is."""
    brackets = re.sub(r"^[^(\[]*", "", cell.lower())
    words = [word for word in _WORD.findall(brackets) if word not in _ASIDES]
    if len(words) > 1 and words[0] == "in":
        words = words[1:]
    units = [_UNITS[word] for word in words if word in _UNITS]
    if units[:1] == ["ft"] and "us" in words:
        return "usft"
    is_scaled = any(word.isdecimal() for word in words)
    return units[0] if units and not is_scaled else " ".join(words)


def _trailing_unit(cell: str) -> tuple[str, str]:
    """The plain name before a last word that is a unit, and that unit. Both are empty if there is none."""
    words = _WORD.findall(cell.lower())
    if len(words) < 2 or words[-1] not in _UNITS:
        return "", ""
    name = words[:-2] if words[-2] == "in" else words[:-1]
    return plain("".join(name)), _UNITS[words[-1]]
