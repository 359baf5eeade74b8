"""Numbers, gains and frequencies as pattern files write them."""

import re
from pathlib import Path

from gpuwise.core.csv.numerals import readings
from gpuwise.core.errors import InputError
from gpuwise.radio.frequency import HERTZ_PER_UNIT

# A half-wave dipole's gain, which is what dBd are counted from.
DIPOLE_DBI = 2.15
# No angle or loss is this large, and no base station's antenna has more gain than this.
_LARGEST_NUMBER = 1e6
_HIGHEST_GAIN_DB = 60.0
# Such antennas aren't made for under this many MHz, so a smaller number with no unit is in GHz.
_LOWEST_MHZ = 30


def read_number(word: str, path: Path, line: int) -> float:
    """A number in a pattern file, where a comma is a decimal mark."""
    numbers = readings(word)
    if not numbers or abs(numbers[0]) > _LARGEST_NUMBER:
        raise InputError(f"{path}, line {line}: '{word}' is not a number of degrees or dB. Correct the line.")
    return numbers[0]


def read_gain(word: str, path: Path, line: int) -> float:
    gain = read_number(word, path, line)
    if abs(gain) > _HIGHEST_GAIN_DB:
        raise InputError(f"{path}, line {line}: no antenna has a gain of {gain:g} dB. Correct the line.")
    return gain


def read_frequencies(text: str) -> tuple[float, ...]:
    """The frequencies in a field such as "1710-1880" or "2.4 GHz". With no unit they are MHz, or GHz if under 30."""
    unit = re.search(r"[kmg]hz", text.lower())
    frequencies = []
    for word in re.findall(r"(?<![\w.,])\d+(?:[.,]\d{1,3}(?!\d)|\.\d+)?", text):
        meanings = readings(word)
        if meanings and meanings[0] > 0:
            is_small = meanings[0] < _LOWEST_MHZ
            name = unit[0] if unit else "ghz" if is_small else "mhz"
            # In "1,880 MHz" the comma parts thousands.
            number = meanings[-1] if name == "mhz" and is_small else meanings[0]
            frequencies.append(number * HERTZ_PER_UNIT[name])
    return tuple(frequencies)
