"""A base station."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from gpuwise.core.errors import InputError


@dataclass(frozen=True, init=False)
class Station:
    """A transmitter at `position`, in metres, polarised along its own vertical.

    `antenna` is "isotropic", "dipole", "sector", "ceiling" or the path of a pattern file. `azimuth` is in
    degrees clockwise from +Y, and a positive `tilt` points down.
    """

    position: tuple[float, float, float]
    power_dbm: float
    antenna: str
    azimuth: float
    tilt: float
    name: str

    def __init__(
        self,
        position: ArrayLike,
        power_dbm: float = 20,
        antenna: str | os.PathLike[str] = "isotropic",
        azimuth: float = 0,
        tilt: float = 0,
        *,
        name: str = "",
    ) -> None:
        try:
            x, y, z = np.asarray(position, dtype=float).tolist()
            numbers = {"power_dbm": float(power_dbm), "azimuth": float(azimuth), "tilt": float(tilt)}
            finite = all(map(math.isfinite, (x, y, z, *numbers.values())))
        except (TypeError, ValueError):
            finite = False
        if not finite:
            raise InputError(
                f"a station needs a position of three finite numbers, and a finite power, azimuth and tilt; "
                f"got {position!r}, {power_dbm}, {azimuth} and {tilt}."
            )
        self.__dict__.update(numbers, position=(x, y, z), antenna=os.fspath(antenna), name=name)


def with_more_power(stations: Sequence[Station], offset_db: float) -> Sequence[Station]:
    """The stations as they are in a band in which they send this much more."""
    return [replace(each, power_dbm=each.power_dbm + offset_db) for each in stations] if offset_db else stations


def antenna_axes(azimuth: np.ndarray, tilt: np.ndarray) -> np.ndarray:
    """(N, 3, 3): each antenna's boresight, its right and its up, as rows."""
    azimuth = np.radians(azimuth)
    tilt = np.radians(tilt)
    east = np.sin(azimuth)
    north = np.cos(azimuth)
    boresight = [east * np.cos(tilt), north * np.cos(tilt), -np.sin(tilt)]
    right = [north, -east, 0 * tilt]
    up = [east * np.sin(tilt), north * np.sin(tilt), np.cos(tilt)]
    return np.array([boresight, right, up]).transpose(2, 0, 1)
