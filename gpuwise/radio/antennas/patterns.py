"""Antenna patterns, as gains on a one-degree grid in the antenna's own frame.

Rows run from the zenith (0) to the nadir (180). Columns run clockwise, seen from above, from straight
behind (-180) through the boresight to straight behind again (+180).
"""

import re
import warnings
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path

import numpy as np

from gpuwise.core.errors import InputError, suggestion
from gpuwise.core.files import digest, read_text
from gpuwise.radio.antennas.adf import read_adf
from gpuwise.radio.antennas.ant import read_ant
from gpuwise.radio.antennas.beams import Beam
from gpuwise.radio.antennas.cuts import AZIMUTHS, PatternCuts
from gpuwise.radio.antennas.msi import read_msi
from gpuwise.radio.frequency import describe

_ZENITH = np.arange(181.0)[:, None]
# A pattern is taken to hold this far, as a ratio, beyond a stated band, and either side of a single frequency.
_BEYOND_BAND = 1.05
_AROUND_FREQUENCY = 1.15
_SHAPE = (181, 361)
# A half-wave dipole's directivity, which is 2.15 dBi.
_DIPOLE_GAIN = 1.6409
# The least sine of the angle from the dipole's axis, along which its gain is 0.
_ON_AXIS = 1e-6


def _beam_loss_db(off_peak: np.ndarray, *, width: float) -> np.ndarray:
    """The parabola of 3GPP TR 38.901, table 7.3-1, in degrees. It loses 3 dB at half the width."""
    return np.asarray(12 * (off_peak / width) ** 2)


def _dipole() -> np.ndarray:
    zenith = np.radians(_ZENITH)
    return _DIPOLE_GAIN * (np.cos(np.pi / 2 * np.cos(zenith)) / np.maximum(np.sin(zenith), _ON_AXIS)) ** 2


def _sector() -> np.ndarray:
    """3GPP TR 38.901, table 7.3-1: 8 dBi, 65 degrees wide both ways, 30 dB front to back."""
    return _beam(8, across=65, upright=65)


def _beam(peak_dbi: float, across: float, upright: float) -> np.ndarray:
    """The sector's shape at other widths. One that is 360 degrees across is the same all round."""
    across_db = _beam_loss_db(AZIMUTHS, width=across) * (across < 360)
    loss_db = np.minimum(_beam_loss_db(_ZENITH - 90, width=upright) + across_db, 30)
    return np.asarray(10 ** ((peak_dbi - loss_db) / 10))


def _ceiling() -> np.ndarray:
    """A lossless omni whose beam, 60 degrees wide, points 30 degrees down; nowhere under -15 dB of its peak."""
    shape = 10 ** (-np.minimum(_beam_loss_db(_ZENITH - 120, width=60), 15) / 10)
    return shape / np.average(shape, weights=np.sin(np.radians(_ZENITH)))


BUILT_IN: dict[str, Callable[[], np.ndarray]] = {
    "isotropic": lambda: np.ones((1, 1)),
    "dipole": _dipole,
    "sector": _sector,
    "ceiling": _ceiling,
}


def is_pattern_file(antenna: str) -> bool:
    return antenna.lower() not in BUILT_IN and Beam.named(antenna) is None


def is_directional(antenna: str) -> bool:
    """Whether the gain changes by more than 3 dB round the horizon."""
    horizon = pattern(antenna)[90]
    return bool(horizon.max() > 2 * horizon.min())


def pattern(antenna: str) -> np.ndarray:
    """Linear gains (181, 361) of a built-in antenna, or of a pattern file given by its path."""
    if not is_pattern_file(antenna):
        return _built_in(antenna.lower())
    return _pattern_file(antenna)[0]


def warn_if_out_of_band(antenna: str, frequency: float) -> None:
    """Warn if a pattern file states its frequencies, and this is not among them."""
    band = _pattern_file(antenna)[1] if is_pattern_file(antenna) else ()
    if not band:
        return
    low = min(band)
    high = max(band)
    margin = _AROUND_FREQUENCY if low == high else _BEYOND_BAND
    if not low / margin <= frequency <= high * margin:
        stated = describe(low) if low == high else f"{describe(low)} to {describe(high)}"
        warnings.warn(
            f"{antenna} is a pattern for {stated}, and is used at {describe(frequency)}. "
            "Get the file for this band, or check the frequency.",
            stacklevel=2,
        )


@lru_cache
def _built_in(name: str) -> np.ndarray:
    beam = Beam.named(name)
    if beam is None:
        gains = BUILT_IN[name]()
    elif beam.widths:
        gains = _beam(beam.peak_dbi, *beam.widths)
    else:
        shape = BUILT_IN[beam.shape]()
        gains = shape / shape.max() * 10 ** (beam.peak_dbi / 10)
    return np.broadcast_to(gains, _SHAPE)


def _pattern_file(antenna: str) -> tuple[np.ndarray, tuple[float, ...]]:
    """A file's gains, and the frequencies that it states."""
    path = Path(antenna)
    if not path.suffix and not path.is_absolute() and not path.is_file():
        raise InputError(
            f"unknown antenna '{antenna}'. {suggestion(antenna, BUILT_IN)} A pattern file's path works too."
        )
    return _read(path.absolute(), digest(path))


@lru_cache(maxsize=64)
def _read(path: Path, _contents: str) -> tuple[np.ndarray, tuple[float, ...]]:
    cuts = _read_cuts(path)
    return np.broadcast_to(cuts.gains(), _SHAPE), cuts.frequencies


def _read_cuts(path: Path) -> PatternCuts:
    """Read a file in the format that its contents tell. Vendors give all of them suffixes such as .txt."""
    text = read_text(path).upper()
    if re.search(r"^[ \t]*(REVNUM|GUNITS|PATCUT):", text, re.MULTILINE):
        return read_adf(path, text)
    if "HORIZONTAL" not in text and (path.suffix.lower() == ".ant" or not re.search(r"[A-Z]", text)):
        return read_ant(path, text)
    return read_msi(path, text)
