"""What a trace is asked to do, and how hard it looks for paths."""

import math
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral
from typing import NamedTuple

import numpy as np

from gpuwise.core.errors import InputError, suggestion
from gpuwise.radio.clutter import NO_CLUTTER, Clutter
from gpuwise.radio.frequency import LIGHT_SPEED
from gpuwise.radio.gases import air_loss_db_per_m

# The kernels have room for this many reflections.
MAX_ORDER = 16
# Single precision holds no weaker gain.
WEAKEST_GAIN_DB = -250


class Accuracy(NamedTuple):
    """How hard a trace looks for paths.

    `rays` leave each station in a building. A path is dropped if it brings under `cut` of its receiver's gain so far,
    or has a gain under `min_gain_db`.
    """

    rays: int
    cut: float
    min_gain_db: float


ACCURACY = {
    "low": Accuracy(rays=1_500, cut=1e-2, min_gain_db=-115),
    "normal": Accuracy(rays=6_000, cut=3e-3, min_gain_db=-120),
    "high": Accuracy(rays=32_000, cut=3e-4, min_gain_db=-135),
    "highest": Accuracy(rays=200_000, cut=1e-6, min_gain_db=-170),
}
# Beyond a building of this radius in metres, SBR rays multiply with its area, up to a limit.
_BUILDING_RADIUS = 50.0
_MOST_MULTIPLIED = 40
_MOST_RAYS = 2_000_000
# The least gains suit a scene whose free space costs up to this over its radius. They sink by half of any further loss.
_BUILDING_LOSS_DB = 80
# A cone's radius over the mean spacing of the SBR rays. On a square grid, 0.71 would just leave no gap.
_CONE_OVERLAP = 0.9


@dataclass(frozen=True)
class TraceSettings:
    """The frequency and the effort of a trace, in a scene of some `radius`, and the numbers that follow from them."""

    frequency: float
    max_reflections: int
    accuracy: str
    radius: float
    weakest_db: float = 0
    clutter: Clutter = NO_CLUTTER

    def __post_init__(self) -> None:
        if not isinstance(self.max_reflections, Integral) or not 0 <= self.max_reflections <= MAX_ORDER:
            raise InputError(f"max_reflections is {self.max_reflections}. Give a whole number from 0 to {MAX_ORDER}.")
        if not self.weakest_db >= WEAKEST_GAIN_DB:
            raise InputError(f"weakest_db is {self.weakest_db}. Give a path gain of at least {WEAKEST_GAIN_DB} dB.")
        if self.accuracy not in ACCURACY:
            raise InputError(f"unknown accuracy '{self.accuracy}'. {suggestion(str(self.accuracy), ACCURACY)}")

    @property
    def wavenumber(self) -> float:
        return 2 * math.pi * self.frequency / LIGHT_SPEED

    @property
    def wavelength(self) -> float:
        return LIGHT_SPEED / self.frequency

    @cached_property
    def air_rate(self) -> float:
        """The air, with any clutter, makes the power fall by e to this in a metre."""
        return (air_loss_db_per_m(self.frequency) + self.clutter.loss_db_per_m) * math.log(10) / 10

    @property
    def spreading(self) -> float:
        """(wavelength / 4 pi)^2: the free-space gain at one metre, by ITU-R P.525-5 (5)."""
        return 1 / (2 * self.wavenumber) ** 2

    @property
    def cut(self) -> float:
        return ACCURACY[self.accuracy].cut

    @property
    def min_gain(self) -> float:
        """The weakest linear gain worth tracing. It sinks in large scenes and at high frequencies."""
        across_db = 10 * math.log10(self.spreading / max(self.radius, 1.0) ** 2)
        min_gain_db = ACCURACY[self.accuracy].min_gain_db + min(0.0, across_db + _BUILDING_LOSS_DB) / 2
        return float(10 ** (min(min_gain_db, self.weakest_db) / 10))

    @cached_property
    def rays(self) -> np.ndarray:
        """(N, 3): the SBR rays' first directions, a Fibonacci sphere."""
        multiplier = min(max((self.radius / _BUILDING_RADIUS) ** 2, 1), _MOST_MULTIPLIED)
        count = min(round(ACCURACY[self.accuracy].rays * multiplier), _MOST_RAYS)
        z = 1 - (2 * np.arange(count) + 1) / count
        turn = np.pi * (3 - math.sqrt(5)) * (np.arange(count) + 0.5)
        return np.column_stack([np.sqrt(1 - z**2) * np.cos(turn), np.sqrt(1 - z**2) * np.sin(turn), z])

    @property
    def cone(self) -> float:
        """The tangent of an SBR ray's half-angle: wide enough that neighbouring cones overlap."""
        return _CONE_OVERLAP * math.sqrt(4 * math.pi / len(self.rays))
