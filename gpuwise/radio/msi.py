"""Vendors' antenna patterns in the MSI/Planet text format."""

import logging
import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gpuwise.errors import InputError
from gpuwise.files import read_text

log = logging.getLogger(__name__)

_DIPOLE_DBI = 2.15


@dataclass(frozen=True)
class Cuts:
    """A peak gain and two cuts of (degrees, loss in dB): clockwise from the boresight, and downwards from it."""

    peak_dbi: float
    horizontal: np.ndarray
    vertical: np.ndarray

    def gain(self, zenith: np.ndarray, azimuth: np.ndarray) -> np.ndarray:
        """Linear gain in any direction: the cuts' losses add, and the horizontal one fades towards the poles."""

        def loss(cut: np.ndarray, angle: np.ndarray | float) -> np.ndarray:
            return np.asarray(np.interp(angle, cut[:, 0], cut[:, 1], period=360))

        down = zenith - 90
        # Where the beam points sideways, the vertical cut misses it and carries that offset already.
        shared = min(float(loss(self.horizontal, 0.0)), self.vertical[:, 1].min())
        front = loss(self.vertical, down) - shared
        back = loss(self.vertical, 180 - down) - shared
        fade = np.sqrt(np.abs(np.sin(np.radians(zenith))))
        around = loss(self.horizontal, azimuth)
        summed = front + around * fade
        # Neither cut says how deep two nulls go together, so no direction is worse than the cuts themselves.
        worst = np.maximum(np.maximum(front, back), self.horizontal[:, 1].max())
        return 10 ** ((self.peak_dbi - np.minimum(summed, worst)) / 10)


def read_msi(path: Path) -> Cuts:
    peak_dbi = None
    cuts: dict[str, list[list[float]]] = {}
    counts: dict[str, str] = {}
    current = None
    for number, line in enumerate(read_text(path).splitlines(), 1):
        key, *rest = re.split(r"[\s;]+", line.strip().upper())
        if key in ("HORIZONTAL", "VERTICAL"):
            current = cuts.setdefault(key, [])
            counts[key] = "".join(rest[:1])
        elif key == "GAIN":
            peak_dbi = _peak_dbi("".join(rest), path, number)
        elif current is not None and re.match(r"[-+.\d]", key):
            current.append([_number(word, path, number) for word in [key, *rest, ""][:2]])
    for key in ("HORIZONTAL", "VERTICAL"):
        found = len(cuts.get(key, []))
        if found == 0 or (counts[key].isdecimal() and found < int(counts[key])):
            raise InputError(f"{path}: the {key} cut is missing or cut short. Get the whole MSI/Planet file.")
    if peak_dbi is None:
        raise InputError(f"{path}: there is no GAIN line. Add one, such as: GAIN 15.0 dBi")
    horizontal, vertical = (np.array(cuts[key]) for key in ("HORIZONTAL", "VERTICAL"))
    for cut in (horizontal, vertical):
        cut[:, 1] = np.abs(cut[:, 1])  # Some vendors write losses as negative gains.
    return Cuts(peak_dbi, horizontal, vertical)


def _peak_dbi(text: str, path: Path, line: int) -> float:
    value = _number(text.removesuffix("DBI").removesuffix("DBD"), path, line)
    if abs(value) > 60:
        raise InputError(f"{path}, line {line}: no antenna has a gain of {value:g} dB. Correct the GAIN line.")
    if not text.endswith(("DBI", "DBD")):
        log.warning("%s gives its gain no unit; taking dBd, as the format does. Add dBi if that is wrong.", path)
    return value if text.endswith("DBI") else value + _DIPOLE_DBI


def _number(word: str, path: Path, line: int) -> float:
    try:
        if math.isfinite(value := float(word.replace(",", "."))):
            return value
    except ValueError:
        pass
    raise InputError(f"{path}, line {line}: '{word}' is not a number. Correct the line.")
