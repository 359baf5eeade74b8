"""Frequencies as people write them."""

import re

from gpuwise.core.csv.numerals import readings
from gpuwise.core.errors import InputError

LIGHT_SPEED = 299_792_458.0
HERTZ_PER_UNIT = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}
# A lower number was most likely meant in GHz or MHz.
_LOWEST_CARRIER = 1e6
# The materials' constants end here.
_HIGHEST = 450e9
# Where networks are planned. These settle whether the mark in "1,880 MHz" parts decimals or thousands.
_USUAL_CARRIERS = (100e6, 100e9)
_USUAL_BANDWIDTHS = (1e3, 10e9)


def hertz(value: float | str, lowest: float = _LOWEST_CARRIER) -> float:
    """A frequency in Hz, from a number of Hz or from text such as "5.2GHz". A bandwidth has a lower `lowest`."""
    digits, unit = split_unit(str(value))
    numbers = readings(digits)
    if not numbers:
        raise InputError(f"'{value}' is not a frequency. Write it like 5.2GHz or 900MHz.")
    if not unit and 0 < numbers[0] < lowest:
        guess = "GHz" if numbers[0] < 100 else "MHz"
        raise InputError(f"the frequency {value} needs a unit. Write {numbers[0]:g}{guess} if that is what you mean.")
    meanings = [round(number * HERTZ_PER_UNIT[unit or "hz"], 3) for number in numbers]
    possible = [each for each in meanings if lowest <= each <= _HIGHEST]
    if not possible:
        raise InputError(
            f"the frequency {value} is out of range. Give one from {describe(lowest)} to {describe(_HIGHEST)}."
        )
    if len(meanings) == 1 or possible == meanings[:1]:
        return possible[0]
    usual = _USUAL_CARRIERS if lowest >= _LOWEST_CARRIER else _USUAL_BANDWIDTHS
    return _meant(str(value), as_decimals=meanings[0], as_thousands=meanings[1], usual=usual)


def split_unit(text: str) -> tuple[str, str]:
    """A frequency's digits, and its unit in lower case, which may be empty."""
    text = text.strip().lower()
    unit = re.search(r"[kmg]?hz$", text)
    return (text[: unit.start()], unit[0]) if unit else (text, "")


def _meant(text: str, *, as_decimals: float, as_thousands: float, usual: tuple[float, float]) -> float:
    """Settle an ambiguous mark. A comma is read the way that gives a usual frequency, and a point as decimal."""
    likely = [each for each in (as_decimals, as_thousands) if usual[0] <= each <= usual[1]]
    if "." in text and likely != [as_thousands]:
        return as_decimals
    if "," in text and len(likely) == 1:
        return likely[0]
    raise InputError(
        f"'{text}' may mean {describe(as_decimals)} or {describe(as_thousands)}. "
        f"Write {as_decimals / 1e3:.0f}kHz or {as_thousands / 1e6:.12g}MHz."
    )


def describe(frequency: float) -> str:
    """A frequency with the unit that suits it."""
    unit = "GHz" if frequency >= 1e9 else "MHz" if frequency >= 1e6 else "kHz"
    return f"{frequency / HERTZ_PER_UNIT[unit.lower()]:g} {unit}"
