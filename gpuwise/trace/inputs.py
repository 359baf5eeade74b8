"""Stations and receivers as the back ends take them: arrays about the scene's centre."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from gpuwise.core.errors import InputError
from gpuwise.geometry.bvh import FAN, Bvh, spatial_order
from gpuwise.radio.antennas.patterns import pattern
from gpuwise.radio.station import Station, antenna_axes
from gpuwise.trace.settings import MAX_ORDER

Stations = Sequence[Station] | Station | ArrayLike

# Single precision means nothing further from the scene than this, in metres.
_FURTHEST = 1e8
# A gain that no receiver reaches, and that single precision still holds when a receiver's factor multiplies it.
_OUT_OF_REACH = 1e20
# Bounds round receivers have this many metres to spare, and this share of their distance from the centre.
_SPARE_METRES = 1e-3
_SPARE_SHARE = 1e-5


def as_points(values: ArrayLike, what: str) -> np.ndarray:
    """Any array-like of points as a float (N, 3) array."""
    try:
        points = np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must be rows of three numbers, x, y and z in metres.") from error
    if points.shape in ((0,), (3,)):
        points = points.reshape(-1, 3)
    if points.ndim != 2 or points.shape[1] != 3:
        raise InputError(f"{what} have the shape {points.shape}. Give rows of three numbers, x, y and z in metres.")
    if not (np.abs(points) < _FURTHEST).all():
        row = int(np.argmin((np.abs(points) < _FURTHEST).all(axis=1)))
        raise InputError(f"row {row} of the {what} is {points[row].tolist()}. Give finite coordinates in metres.")
    return points


def as_stations(stations: Stations) -> list[Station]:
    """One station or several, given as `Station`s or as positions, as a list of `Station`s."""
    if isinstance(stations, Station):
        return [stations]
    if isinstance(stations, Sequence) and any(isinstance(station, Station) for station in stations):
        return [station if isinstance(station, Station) else Station(station) for station in stations]
    return [Station(position) for position in as_points(stations, "stations")]  # type: ignore[arg-type]


@dataclass(frozen=True)
class Transmitters:
    """A batch of stations, as arrays. `antenna` indexes `patterns`, or is -1 if isotropic.

    `goal` and `min_gain` are linear gains: a receiver that has its goal is traced no further, and a path under
    `min_gain` isn't traced at all. With `most_reflections`, the whole batch stops there, short of the settings' limit.
    """

    position: np.ndarray
    axes: np.ndarray
    antenna: np.ndarray
    patterns: tuple[np.ndarray, ...]
    peak: np.ndarray
    goal: np.ndarray
    min_gain: np.ndarray
    most_reflections: int = MAX_ORDER

    @staticmethod
    def of(stations: Sequence[Station], centre: np.ndarray, min_gain: float) -> "Transmitters":
        names = sorted({station.antenna for station in stations} - {"isotropic"})
        patterns = tuple(pattern(name) for name in names)
        index = {name: number for number, name in enumerate(names)}
        antenna = np.array([index.get(station.antenna, -1) for station in stations], dtype=np.int64)
        azimuth = np.array([station.azimuth for station in stations])
        tilt = np.array([station.tilt for station in stations])
        return Transmitters(
            position=as_points([station.position for station in stations], "stations") - centre,
            axes=antenna_axes(azimuth, tilt),
            antenna=antenna,
            patterns=patterns,
            peak=np.array([*(gains.max() for gains in patterns), 1.0])[antenna],
            goal=np.full(len(stations), _OUT_OF_REACH),
            min_gain=np.full(len(stations), min_gain),
        )

    def aiming_at(self, *, goal: np.ndarray, min_gain: np.ndarray) -> "Transmitters":
        """The batch with these goals, and with its least gains raised to these."""
        raised = np.maximum(self.min_gain, min_gain)
        return replace(self, goal=np.minimum(goal, _OUT_OF_REACH), min_gain=np.minimum(raised, _OUT_OF_REACH))

    def __len__(self) -> int:
        return len(self.position)

    def __getitem__(self, piece: slice) -> "Transmitters":
        rows = ("position", "axes", "antenna", "peak", "goal", "min_gain")
        return replace(self, **{name: getattr(self, name)[piece] for name in rows})


def rounding_margin(tiles: np.ndarray) -> np.ndarray:
    """(N, 3): what a bound round each of (N, 16, 3) tiles leaves to spare, so that single precision culls no point."""
    return np.asarray(_SPARE_METRES + _SPARE_SHARE * np.abs(tiles).max(axis=1))


@dataclass(frozen=True, eq=False)
class Tiles:
    """Receivers in compact tiles of 16, the last one padded.

    `points[slot[i]]` is receiver i. `factor` multiplies a station's goal, and is -1 in padding.
    """

    points: np.ndarray
    factor: np.ndarray
    slot: np.ndarray
    tree: Bvh

    @staticmethod
    def of(points: np.ndarray, factor: np.ndarray | float = 1.0) -> "Tiles":
        order = spatial_order(points)
        slot = np.empty(len(order), dtype=np.int64)
        slot[order] = np.arange(len(order))
        tiled = points[np.pad(order, (0, -len(order) % FAN), mode="edge")]
        factors = np.full(len(tiled), -1.0)
        factors[slot] = factor
        groups = tiled.reshape(-1, FAN, 3)
        margin = rounding_margin(groups)
        return Tiles(tiled, factors, slot, Bvh.over(groups.min(axis=1) - margin, groups.max(axis=1) + margin))

    def __len__(self) -> int:
        return len(self.points) // FAN

    @cached_property
    def lanes(self) -> np.ndarray:
        """(tile, axis, 16) coordinates in single precision."""
        return np.ascontiguousarray(self.points.reshape(-1, FAN, 3).transpose(0, 2, 1), dtype=np.float32)

    def spread(self, values: np.ndarray) -> np.ndarray:
        """One value a receiver as one a slot, with zeros in the padding."""
        tiled = np.zeros(len(self.points), dtype=values.dtype)
        tiled[self.slot] = values
        return tiled
