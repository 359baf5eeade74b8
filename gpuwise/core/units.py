"""Units of length."""

import math
import re

from gpuwise.core.errors import InputError, suggestion

UNITS = {"m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254, "ft": 0.3048}
_SPELLINGS = {"met": "m", "cen": "cm", "mil": "mm", "inc": "in", "fee": "ft", "foo": "ft"}


def unit_name(scale: float) -> str:
    return next((name for name, size in UNITS.items() if math.isclose(size, scale, rel_tol=1e-4)), f"{scale:g} m")


def parse_units(units: str) -> float:
    word = str(units).strip().lower()
    if word not in UNITS and not re.fullmatch(r"(milli|centi)?met(er|re)s?|inch(es)?|feet|foot", word):
        raise InputError(f"unknown units '{units}'. {suggestion(word, UNITS)}")
    return UNITS[_SPELLINGS.get(word[:3], word)]
