"""Units of length."""

import math
import re

from gpuwise.core.errors import InputError, suggestion

# The metres in each unit that a file may be in. "usft" is the US survey foot.
METRES_IN = {
    "m": 1.0,
    "cm": 0.01,
    "mm": 0.001,
    "km": 1e3,
    "ft": 0.3048,
    "usft": 1200 / 3937,
    "in": 0.0254,
    "yd": 0.9144,
}
# Those in which buildings are drawn. A user may name one, and a model's is guessed from among them.
UNITS = {name: METRES_IN[name] for name in ("m", "cm", "mm", "in", "ft")}
_SPELLINGS = {"met": "m", "cen": "cm", "mil": "mm", "inc": "in", "fee": "ft", "foo": "ft"}


def unit_name(scale: float) -> str:
    """The name of the unit that has so many metres, or else that length."""
    return next((name for name, size in UNITS.items() if math.isclose(size, scale, rel_tol=1e-4)), f"{scale:g} m")


def parse_units(units: str) -> float:
    """The metres in a unit that the user names, by its symbol or spelt out."""
    word = str(units).strip().lower()
    if word not in UNITS and not re.fullmatch(r"(milli|centi)?met(er|re)s?|inch(es)?|feet|foot", word):
        raise InputError(f"unknown units '{units}'. {suggestion(word, UNITS)}")
    return UNITS[_SPELLINGS.get(word[:3], word)]
