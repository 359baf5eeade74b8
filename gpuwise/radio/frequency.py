"""Frequencies as people write them."""

import re

from gpuwise.errors import InputError

LIGHT_SPEED = 299_792_458.0
_UNITS = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}


def hertz(value: float | str, lowest: float = 1e6) -> float:
    """A frequency in Hz, from a number of Hz or from text such as "5.2GHz"."""
    match = re.fullmatch(r"([-+\d.,e]+)\s*([kmg]?hz)?", str(value).strip().lower())
    try:
        number = float(match[1].replace(",", ".")) if match else None
    except ValueError:
        number = None
    if match is None or number is None:
        raise InputError(f"'{value}' is not a frequency. Write it like 5.2GHz or 900MHz.")
    if match[2] is None and 0 < number < lowest:
        guess = "GHz" if number < 100 else "MHz"
        raise InputError(f"the frequency {value} needs a unit. Write {number:g}{guess} if that is what you mean.")
    result = round(number * _UNITS[match[2] or "hz"], 3)
    if not lowest <= result <= 450e9:
        raise InputError(f"the frequency {value} is out of range. Give one from {describe(lowest)} to 450 GHz.")
    return result


def describe(frequency: float) -> str:
    """A frequency with the unit that suits it."""
    unit = "GHz" if frequency >= 1e9 else "MHz" if frequency >= 1e6 else "kHz"
    return f"{frequency / _UNITS[unit.lower()]:g} {unit}"
