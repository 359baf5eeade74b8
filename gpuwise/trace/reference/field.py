"""The electric field along a path: how it leaves an antenna, and what a wall does to it."""

from dataclasses import dataclass

import numpy as np

from gpuwise.geometry.vectors import cross, dot, norm
from gpuwise.trace.inputs import Transmitters
from gpuwise.trace.reference.limits import UNDER_ONE
from gpuwise.trace.tables import SLAB_STEPS, TraceModel

# A shorter vector has no direction that the kernels' single precision can tell.
_NO_DIRECTION = 1e-4


def unit_or(vectors: np.ndarray, otherwise: np.ndarray) -> np.ndarray:
    """Unit vectors, or `otherwise` where one is too short to have a direction."""
    length = norm(vectors)[:, None]
    return np.where(length > _NO_DIRECTION, vectors / np.maximum(length, _NO_DIRECTION), otherwise)


def free_space(model: TraceModel, length: np.ndarray) -> np.ndarray:
    """ITU-R P.525-5 (5), as a gain. It is held to 1 close to the station."""
    return model.settings.spreading / np.maximum(length**2, model.settings.spreading)


def through_air(model: TraceModel, gain: np.ndarray, length: np.ndarray) -> np.ndarray:
    """What is left of each gain after so many metres of air. Every kind of path pays this once."""
    return np.asarray(gain * np.exp(-model.settings.air_rate * length))


def slab_field(model: TraceModel, slab: np.ndarray, cosine: np.ndarray, *, reflected: bool) -> np.ndarray:
    """(N, 2): the TE and TM coefficients of slabs, at the cosines of incidence."""
    at = np.minimum(np.sqrt(cosine), UNDER_ONE) * SLAB_STEPS
    step = at.astype(np.int64)
    table = model.slab_fields.reshape(-1, 2)
    row = (2 * slab + reflected) * (SLAB_STEPS + 1) + step
    low = table.take(row, 0)
    return low + (table.take(row + 1, 0) - low) * (at - step)[:, None]


def antenna_gain(station: Transmitters, way: np.ndarray) -> np.ndarray:
    """The gain of a batch's only station in each direction, interpolated within its square degree."""
    if station.antenna[0] < 0:
        return np.ones(len(way))
    ahead, right, up = station.axes[0] @ way.T
    down = np.degrees(np.arctan2(np.hypot(ahead, right), up))
    around = np.degrees(np.arctan2(right, ahead)) + 180
    row = np.minimum(down, 179).astype(int)
    column = np.minimum(around, 359).astype(int)
    gains = station.patterns[station.antenna[0]]

    def along(row: np.ndarray) -> np.ndarray:
        return gains[row, column] + (gains[row, column + 1] - gains[row, column]) * (around - column)

    upper = along(row)
    return upper + (along(row + 1) - upper) * (down - row)


@dataclass
class Field:
    """The electric fields of some waves, each in two complex parts.

    For waves going `way`, `parts[:, 0]` lies along `across` and `parts[:, 1]` along across x way.
    """

    across: np.ndarray
    parts: np.ndarray

    @staticmethod
    def radiated(station: Transmitters, way: np.ndarray) -> "Field":
        _, right, up = station.axes[0]
        amplitude = np.sqrt(antenna_gain(station, way))
        return Field(across=unit_or(cross(way, up), right), parts=amplitude[:, None] * np.array([0, 1 + 0j]))

    @property
    def power(self) -> np.ndarray:
        return dot(self.parts.view(float), self.parts.view(float))

    def meet_wall(self, rows: np.ndarray, way: np.ndarray, normal: np.ndarray, coefficients: np.ndarray) -> None:
        """Resolve some of the fields into a wall's TE and TM, and scale each."""
        old = self.across.take(rows, 0)
        first, second = self.parts.take(rows, 0).T
        across = unit_or(cross(way, normal), old)
        cos = dot(across, old)
        sin = dot(across, cross(old, way))
        self.across[rows] = across
        self.parts[rows] = np.column_stack([first * cos + second * sin, second * cos - first * sin]) * coefficients
