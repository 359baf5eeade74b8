"""Constraints, each measured by how far it is broken: in metres, or in dB for leakage."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import shapely

from gpuwise.radio.station import Station
from gpuwise.trace.tracer import Tracer

# A station on a forbidden zone's very border is in it.
_BORDER = 0.005


@dataclass(frozen=True)
class Prism:
    """A named outline in plan, between two heights."""

    name: str
    outline: shapely.Geometry
    bottom: float = -np.inf
    top: float = np.inf

    def distance(self, points: np.ndarray) -> np.ndarray:
        """From each (N, 3) point to the prism; 0 inside."""
        rise = np.maximum(np.maximum(self.bottom - points[:, 2], points[:, 2] - self.top), 0)
        return np.hypot(shapely.distance(self.outline, shapely.points(points[:, :2])), rise)

    def depth(self, points: np.ndarray) -> np.ndarray:
        """How far in plan each point must go to leave the prism; 0 outside."""
        inside = self.distance(points) == 0
        return inside * (shapely.distance(self.outline.boundary, shapely.points(points[:, :2])) + _BORDER)


class Leakage(NamedTuple):
    """No station may deliver more than `max_dbm` to any of the points."""

    name: str
    points: np.ndarray
    max_dbm: float


class Verdict(NamedTuple):
    name: str
    met: bool
    detail: str


@dataclass(frozen=True)
class Constraints:
    tracer: Tracer
    forbidden: Sequence[Prism] = ()
    allowed: Sequence[Prism] = ()
    leakage: Sequence[Leakage] = field(default_factory=tuple)
    separation: float = 0.0

    def of_each(self, stations: Sequence[Station], movable: np.ndarray) -> np.ndarray:
        """The sum of each station's own violations: the sum in equation 6 of Wright (1998).

        Zones say where stations may be put, so they don't bind those that exist already.
        """
        total = self.of_zones(np.array([station.position for station in stations])) * movable
        return sum((np.maximum(self._leak_dbm(zone, stations) - zone.max_dbm, 0) for zone in self.leakage), total)

    def of_zones(self, points: np.ndarray) -> np.ndarray:
        return sum((zone.depth(points) for zone in self.forbidden), self._outside_allowed(points))

    def of_pairs(self, points: np.ndarray, movable: np.ndarray) -> np.ndarray:
        """For (plans, stations, 3) positions, the metres by which each plan's pairs are too close."""
        first, second = np.triu_indices(points.shape[1], 1)
        short = np.maximum(self.separation - np.linalg.norm(points[:, first] - points[:, second], axis=2), 0)
        return np.asarray((short * (movable[:, first] | movable[:, second])).sum(axis=1))

    def verdicts(self, stations: Sequence[Station], movable: np.ndarray) -> list[Verdict]:
        points, found = np.array([station.position for station in stations]), []

        def offenders(name: str, amounts: np.ndarray, word: str) -> None:
            names = [station.name for station, amount in zip(stations, amounts * movable, strict=True) if amount > 0]
            found.append(Verdict(name, not names, f"{', '.join(names) or 'no station'} {word}"))

        for prism in self.forbidden:
            offenders(f"forbidden zone '{prism.name}'", prism.depth(points), "inside")
        if self.allowed:
            offenders(
                f"allowed zones {', '.join(repr(zone.name) for zone in self.allowed)}",
                self._outside_allowed(points),
                "outside",
            )
        for zone in self.leakage:
            worst = float(self._leak_dbm(zone, stations).max())
            found.append(
                Verdict(
                    f"leakage zone '{zone.name}'",
                    worst <= zone.max_dbm,
                    f"{worst:.1f} dBm against a cap of {zone.max_dbm:g}",
                )
            )
        if self.separation:
            short = float(self.of_pairs(points[None], movable[None])[0])
            detail = f"pairs are {short:.2f} m too close in all" if short else "no pair is closer"
            found.append(Verdict(f"min_separation of {self.separation:g} m", short == 0, detail))
        return found

    def _outside_allowed(self, points: np.ndarray) -> np.ndarray:
        return (
            np.min([zone.distance(points) for zone in self.allowed], axis=0) if self.allowed else np.zeros(len(points))
        )

    def _leak_dbm(self, zone: Leakage, stations: Sequence[Station]) -> np.ndarray:
        return self.tracer.path_gain(stations, zone.points).max(axis=1) + [station.power_dbm for station in stations]
