"""Radio Mobile's antenna patterns: a number on each line, in dB relative to the peak.

360 lines go clockwise round the horizon. The rest start at the zenith and go forwards and down: 360 of them in
version 3, and in version 2 only as far as the nadir.
"""

from pathlib import Path

import numpy as np

from gpuwise.core.errors import InputError
from gpuwise.radio.antennas.cuts import PatternCuts
from gpuwise.radio.antennas.notation import read_number

# Version 3, and version 2 with and without the nadir.
_LENGTHS = (720, 541, 540)
# Rounding may carry a value this far over the peak, in dB.
_SLACK_DB = 0.5


def read_ant(path: Path, text: str) -> PatternCuts:
    lines = [(number, line.strip()) for number, line in enumerate(text.splitlines(), 1) if line.strip()]
    values = np.array([read_number(line, path, number) for number, line in lines])
    if len(values) not in _LENGTHS:
        raise InputError(
            f"{path}: it has {len(values)} values, and a Radio Mobile pattern with both cuts has 720. "
            "Get the whole file, in version 3."
        )
    if values.max() > _SLACK_DB:
        raise InputError(
            f"{path}, line {lines[values.argmax()][0]}: {values.max():g} is above the peak. "
            "Give each value in dB relative to the peak: 0 or less."
        )
    horizontal = np.column_stack([np.arange(360), -values[:360]])
    vertical = np.column_stack([np.arange(len(values) - 360) - 90, -values[360:]])
    return PatternCuts(path, peak_dbi=None, horizontal=horizontal, vertical=vertical)
