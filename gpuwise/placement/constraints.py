"""Constraints, each measured by how far it is broken: in metres, or in dB for leakage."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from gpuwise.geometry.shapes import merged
from gpuwise.placement.variables import Region
from gpuwise.placement.zone_index import NamedPrism, PrismIndex
from gpuwise.radio.station import Station
from gpuwise.trace.tracer import Tracer

# Candidate sites keep this many metres from a zone's border, so that rounding can't take them over it.
_MARGIN = 0.01


class Leakage(NamedTuple):
    """No station may deliver more than `max_dbm` to any of the points."""

    name: str
    points: np.ndarray
    max_dbm: float


class ConstraintCheck(NamedTuple):
    """Whether a plan keeps to one constraint, with the particulars for its report."""

    name: str
    met: bool
    detail: str


class _LeakagePoints(NamedTuple):
    """The points of all leakage zones, each once. Zone i has `points[members[starts[i] : starts[i + 1]]]`."""

    points: np.ndarray
    members: np.ndarray
    starts: np.ndarray
    caps_dbm: np.ndarray


@dataclass(frozen=True)
class Constraints:
    """Where stations may stand, how far apart, and how much they may deliver to leakage zones."""

    tracer: Tracer
    forbidden: Sequence[NamedPrism] = ()
    allowed: Sequence[NamedPrism] = ()
    leakage: Sequence[Leakage] = ()
    separation: float = 0.0

    def of_each(self, stations: Sequence[Station], movable: np.ndarray) -> np.ndarray:
        """The sum of each station's own violations: the sum in equation 6 of Wright (1998).

        Zones say where stations may be put, so they don't bind those that exist already.
        """
        total = self.of_zones(np.array([station.position for station in stations])) * movable
        if self.leakage:
            total += np.maximum(self._leaks_dbm(stations) - self._leakage_points.caps_dbm, 0).sum(axis=1)
        return np.asarray(total)

    def of_zones(self, points: np.ndarray) -> np.ndarray:
        """The metres by which each of (N, 3) points is in forbidden zones or outside the allowed ones."""
        total = self._allowed.distance(points) if self.allowed else np.zeros(len(points))
        if self.forbidden:
            point, _, depth = self._forbidden.depths(points)
            np.add.at(total, point, depth)
        return total

    def shortfalls(self, points: np.ndarray, others: np.ndarray) -> np.ndarray:
        """(N, M): the metres by which each of N positions is too close to each of M others."""
        squares = sum((points[:, None, axis] - others[:, axis]) ** 2 for axis in range(3))
        return np.asarray(np.maximum(self.separation - np.sqrt(squares), 0))

    def of_pairs(self, points: np.ndarray, movable: np.ndarray) -> float:
        """The metres by which the pairs among (N, 3) positions are too close, if one of the two can move."""
        binding = np.triu(movable[:, None] | movable, 1)
        return float(self.shortfalls(points, points)[binding].sum())

    def permitted(self, region: Region) -> shapely.Geometry:
        """The part of a region's area that the zones leave to stations."""
        if region not in self._permitted:
            self._permitted[region] = self._less_forbidden(self._within_allowed(region.area, region), region)
        return self._permitted[region]

    def verdicts(self, stations: Sequence[Station], movable: np.ndarray) -> list[ConstraintCheck]:
        """Check a plan against each zone and against the separation."""
        points = np.array([station.position for station in stations])
        found = self._forbidden_verdicts(stations, points, movable)
        if self.allowed:
            outside = np.flatnonzero(self._allowed.distance(points) * movable).tolist()
            name = f"allowed zones {', '.join(repr(zone.name) for zone in self.allowed)}"
            found.append(_naming(name, [stations[i] for i in outside], "outside"))
        if self.leakage:
            for zone, worst in zip(self.leakage, self._leaks_dbm(stations).max(axis=0).tolist(), strict=True):
                detail = f"{worst:.1f} dBm against a cap of {zone.max_dbm:g}"
                found.append(ConstraintCheck(f"leakage zone '{zone.name}'", worst <= zone.max_dbm, detail))
        if self.separation:
            short = self.of_pairs(points, movable)
            detail = f"pairs are {short:.2f} m too close in all" if short else "no pair is closer"
            found.append(ConstraintCheck(f"min_separation of {self.separation:g} m", short == 0, detail))
        return found

    def _forbidden_verdicts(
        self, stations: Sequence[Station], points: np.ndarray, movable: np.ndarray
    ) -> list[ConstraintCheck]:
        inside: list[list[Station]] = [[] for _ in self.forbidden]
        for station, zone, _ in zip(*self._forbidden.depths(points), strict=True):
            if movable[station]:
                inside[zone].append(stations[station])
        return [
            _naming(f"forbidden zone '{zone.name}'", offenders, "inside")
            for zone, offenders in zip(self.forbidden, inside, strict=True)
        ]

    def _within_allowed(self, area: shapely.Geometry, region: Region) -> shapely.Geometry:
        if not self.allowed:
            return area
        low, high = _heights(region)
        near = self._allowed.near(area)
        near = near[(self._allowed.bottoms[near] <= high) & (self._allowed.tops[near] >= low)]
        return area.intersection(merged(self._allowed.outlines[near]).buffer(-_MARGIN))

    def _less_forbidden(self, area: shapely.Geometry, region: Region) -> shapely.Geometry:
        low, high = _heights(region)
        near = self._forbidden.near(area)
        near = near[(self._forbidden.bottoms[near] <= low) & (self._forbidden.tops[near] >= high)]
        if not len(near):
            return area
        grown = shapely.buffer(self._forbidden.outlines[near], _MARGIN, join_style="mitre")
        return area.difference(merged(grown))

    def _leaks_dbm(self, stations: Sequence[Station]) -> np.ndarray:
        """(stations, zones): the most that each station delivers to each leakage zone. One trace serves all zones."""
        zones = self._leakage_points
        gains = self.tracer.path_gain(stations, zones.points)
        highest = np.array([np.maximum.reduceat(row[zones.members], zones.starts) for row in gains])
        return np.asarray(highest + [[station.power_dbm] for station in stations])

    @cached_property
    def _leakage_points(self) -> _LeakagePoints:
        points, members = np.unique(np.vstack([zone.points for zone in self.leakage]), axis=0, return_inverse=True)
        starts = np.cumsum([0, *(len(zone.points) for zone in self.leakage)])[:-1]
        return _LeakagePoints(points, members.ravel(), starts, np.array([zone.max_dbm for zone in self.leakage]))

    @cached_property
    def _forbidden(self) -> PrismIndex:
        return PrismIndex([zone.prism for zone in self.forbidden])

    @cached_property
    def _allowed(self) -> PrismIndex:
        return PrismIndex([zone.prism for zone in self.allowed])

    @cached_property
    def _permitted(self) -> dict[Region, shapely.Geometry]:
        return {}


def _heights(region: Region) -> tuple[float, float]:
    """The lowest and highest z that a region's stations may have."""
    return (-np.inf, np.inf) if region.surface else (region.low, region.high)


def _naming(name: str, offenders: Sequence[Station], word: str) -> ConstraintCheck:
    names = ", ".join(station.name for station in offenders)
    return ConstraintCheck(name, not offenders, f"{names or 'no station'} {word}")
