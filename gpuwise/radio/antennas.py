"""Antenna patterns, as gains on a one-degree grid in the antenna's own frame.

Rows run from the zenith (0) to the nadir (180). Columns run clockwise, seen from above, from straight
behind (-180) through the boresight to straight behind again (+180).
"""

from collections.abc import Callable
from functools import lru_cache
from pathlib import Path

import numpy as np

from gpuwise.errors import InputError, suggestion
from gpuwise.files import digest
from gpuwise.radio.msi import read_msi

_ZENITH = np.arange(181.0)[:, None]
_AZIMUTH = np.arange(-180.0, 181.0)[None, :]


def _dipole() -> np.ndarray:
    theta = np.radians(_ZENITH)
    return 1.6409 * (np.cos(np.pi / 2 * np.cos(theta)) / np.maximum(np.sin(theta), 1e-6)) ** 2


def _sector() -> np.ndarray:
    """3GPP TR 38.901, table 7.3-1: 8 dBi, 65 degrees wide both ways, 30 dB front to back."""
    loss_db = np.minimum(12 * ((_ZENITH - 90) / 65) ** 2 + 12 * (_AZIMUTH / 65) ** 2, 30)
    return 10 ** ((8 - loss_db) / 10)


def _ceiling() -> np.ndarray:
    """A lossless omni whose beam, 60 degrees wide, points 30 degrees down; nowhere under -15 dB of its peak."""
    shape = 10 ** (-np.minimum(12 * ((_ZENITH - 120) / 60) ** 2, 15) / 10)
    return shape / np.average(shape, weights=np.sin(np.radians(_ZENITH)))


BUILT_IN: dict[str, Callable[[], np.ndarray]] = {
    "isotropic": lambda: np.ones((1, 1)),
    "dipole": _dipole,
    "sector": _sector,
    "ceiling": _ceiling,
}


def is_pattern_file(antenna: str) -> bool:
    return antenna.lower() not in BUILT_IN


def is_directional(antenna: str) -> bool:
    """Whether the gain changes by more than 3 dB round the horizon."""
    horizon = pattern(antenna)[90]
    return bool(horizon.max() > 2 * horizon.min())


def pattern(antenna: str) -> np.ndarray:
    """Linear gains (181, 361) of a built-in antenna, or of an MSI/Planet file given by its path."""
    if not is_pattern_file(antenna):
        return _pattern(antenna.lower(), "")
    path = Path(antenna)
    if not path.suffix and not path.is_absolute() and not path.is_file():
        raise InputError(f"unknown antenna '{antenna}'. {suggestion(antenna, BUILT_IN)} An MSI file's path works too.")
    return _pattern(str(path.absolute()), digest(path))


@lru_cache(maxsize=64)
def _pattern(antenna: str, _contents: str) -> np.ndarray:
    gain = BUILT_IN[antenna]() if antenna in BUILT_IN else read_msi(Path(antenna)).gain(_ZENITH, _AZIMUTH)
    return np.broadcast_to(gain, (181, 361))
