"""What a search may change about a station, and where it may put one."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from gpuwise.radio.station import Station

VARIABLES = ("x", "y", "z", "power_dbm", "azimuth", "tilt")
X, Y, Z, POWER, AZIMUTH, TILT = range(6)
# How much of each variable the simplex takes for one metre.
_PER_METRE = np.array([1.0, 1.0, 1.0, 2.0, 10.0, 5.0])
# A metre of height counts as this many in plan, so that a station stays on its floor.
_RISE_WEIGHT = 5
# A variable with less room than this is fixed.
_LEAST_RANGE = 1e-3
# Rounding may move a point this many simplex metres without it being out of bounds.
_ROUNDING = 0.05
# A first simplex reaches between these shares of the range of a variable other than x and y.
_LEAST_SHARE, _MOST_SHARE = 0.15, 0.5
# A random step is at least this share of the full one.
_SHORTEST_STEP = 0.6


@dataclass(frozen=True, eq=False)
class Region:
    """An `area` in plan where a station can be at any z from `low` to `high`, or with a `surface` that far above it.

    Where the place in plan settles z, as under a sloping ceiling, `height_at` gives it. Likewise `azimuth_at`.
    """

    area: shapely.Geometry
    low: float
    high: float
    surface: Callable[[np.ndarray], np.ndarray] | None = None
    height_at: Callable[[np.ndarray], np.ndarray] | None = None
    azimuth_at: Callable[[np.ndarray], np.ndarray] | None = None

    @cached_property
    def corner(self) -> tuple[float, float, float]:
        """The lowest x, y and z. For a listed site, that is its position."""
        west, south, _, _ = self.area.bounds
        return west, south, self.low

    def nearest(self, xy: np.ndarray) -> np.ndarray:
        """The nearest point of the area to each of (N, 2) points."""
        outside = np.flatnonzero(~shapely.intersects_xy(self.area, xy))
        nearest = xy.copy()
        if len(outside):
            lines = shapely.shortest_line(self.area, shapely.points(xy[outside]))
            nearest[outside] = shapely.get_coordinates(lines)[::2]
        return nearest


class Site(NamedTuple):
    """A station as the search sees it: its kind, its region, and the six variables."""

    kind: "StationKind"
    region: Region
    values: np.ndarray
    station: Station


@dataclass(frozen=True, eq=False)
class StationKind:
    """Stations that are alike: a template, the bounds of the variables that are free, and where they may stand.

    `metre` is the distance that counts as one to the simplex, which is more outdoors.
    """

    template: Station
    bounds: Mapping[str, tuple[float, float]]
    regions: Sequence[Region]
    price: float = 1.0
    metre: float = 1.0

    @cached_property
    def scale(self) -> np.ndarray:
        return _PER_METRE * [self.metre, self.metre, 1, 1, 1, 1]

    @cached_property
    def given(self) -> np.ndarray:
        return np.array([*self.template.position, self.template.power_dbm, self.template.azimuth, self.template.tilt])

    @cached_property
    def pinned(self) -> bool:
        """Whether the user fixed its place in plan. Several such stations may share a mast."""
        return all(axis in self.bounds and self.bounds[axis][0] == self.bounds[axis][1] for axis in "xy")

    @cached_property
    def listed(self) -> bool:
        """Whether it chooses among single places, as from a list of sites."""
        return not self.pinned and all(region.area.geom_type == "Point" for region in self.regions)

    @cached_property
    def footprint(self) -> float:
        """The area of its regions' boxes in plan."""
        return float(shapely.area(shapely.envelope(self._areas)).sum())

    @cached_property
    def _areas(self) -> np.ndarray:
        return np.array([region.area for region in self.regions], dtype=object)

    @cached_property
    def _heights(self) -> np.ndarray:
        """(2, regions): the lowest and highest z of each. One that follows a surface suits any."""
        return np.array([(-np.inf, np.inf) if each.surface else (each.low, each.high) for each in self.regions]).T

    @cached_property
    def _ranges(self) -> dict[Region, tuple[np.ndarray, np.ndarray]]:
        return {}

    def limits(self, region: Region) -> np.ndarray:
        """(2, 6): the lowest and highest value of each variable in a region."""
        return self._range_in(region)[0]

    def free(self, region: Region) -> np.ndarray:
        """The numbers of the variables that have room to change in a region."""
        return self._range_in(region)[1]

    def _range_in(self, region: Region) -> tuple[np.ndarray, np.ndarray]:
        if region not in self._ranges:
            west, south, east, north = region.area.bounds
            rest = [
                self.bounds.get(name, (value, value))
                for name, value in zip(VARIABLES[POWER:], self.given[POWER:], strict=True)
            ]
            heights = (region.high if region.height_at else region.low, region.high)
            limits = np.array([(west, east), (south, north), heights, *rest]).T
            limits.flags.writeable = False
            self._ranges[region] = limits, np.flatnonzero(limits[1] - limits[0] > _LEAST_RANGE)
        return self._ranges[region]

    def place(self, region: Region, values: np.ndarray) -> tuple[list[Site], np.ndarray]:
        """The nearest possible sites to rows of variables, and how far off each row was, in simplex metres."""
        low, high = self.limits(region)
        wanted = values.copy()
        if high[AZIMUTH] - low[AZIMUTH] >= 360:
            wanted[:, AZIMUTH] = low[AZIMUTH] + (wanted[:, AZIMUTH] - low[AZIMUTH]) % 360
        placed = np.clip(wanted, low, high)
        placed[:, :2] = region.nearest(placed[:, :2])
        # Millimetres and tenths, so that the figures printed for a plan are the very ones that were traced.
        rounded = np.column_stack([np.round(placed[:, :POWER], 3), np.round(placed[:, POWER:], 1)])
        placed = np.where(high > low, np.clip(rounded, low, high), placed)
        absolute = placed.copy()
        if region.surface:
            absolute[:, Z] = np.round(placed[:, Z] + region.surface(placed[:, :2]), 3)
        if region.height_at:
            absolute[:, Z] = np.round(region.height_at(placed[:, :2]), 3)
        if region.azimuth_at:
            absolute[:, AZIMUTH] = region.azimuth_at(placed[:, :2])
        sites = [
            Site(self, region, row, self._station(numbers))
            for row, numbers in zip(placed, absolute.tolist(), strict=True)
        ]
        return sites, np.maximum(np.abs(wanted - placed) / self.scale - _ROUNDING, 0).sum(axis=1)

    def _station(self, values: list[float]) -> Station:
        like = self.template
        return Station(values[:POWER], values[POWER], like.antenna, values[AZIMUTH], values[TILT], name=like.name)

    def nearest(self, position: Sequence[float]) -> Site:
        """The template, at the possible site nearest to a position."""
        low, high = self._heights
        rise = np.maximum(np.maximum(low - position[Z], position[Z] - high), 0)
        distances = shapely.distance(self._areas, shapely.Point(position[:2])) + _RISE_WEIGHT * rise
        region = self.regions[int(distances.argmin())]
        values = np.array([[*position, *self.given[POWER:]]])
        if region.surface:
            values[:, Z] -= region.surface(values[:, :2])
        return self.place(region, values)[0][0]


def mean_spacing(sites: Sequence[Site]) -> float:
    """About how many metres apart stations stand when spread evenly."""
    area = max(kind.footprint for kind in {site.kind for site in sites})
    ranges = [kind.limits(region) for kind, region in {(site.kind, site.region) for site in sites}]
    length = max(float((high - low)[:Z].max()) for low, high in ranges)
    return max(float(np.sqrt(area / len(sites))), length / len(sites), 1.0)


def first_steps(sites: Sequence[Site], size: float, rng: np.random.Generator | None) -> np.ndarray:
    """(N, 6): how far a first simplex that reaches `size` metres in plan steps in each variable of each site.

    Each step goes towards the side with more room, so a start on a bound or in a corner still moves. With `rng` the
    steps take either side that has room, and vary in length.
    """
    values = np.array([site.values for site in sites])
    low, high = np.stack([site.kind.limits(site.region) for site in sites], axis=1)
    room = high - low
    span = np.maximum(room[:, :Z].max(axis=1, keepdims=True), 1e-9)
    steps = room * np.clip(2 * size / span, _LEAST_SHARE, _MOST_SHARE)
    steps[:, :Z] = np.minimum(size, room[:, :Z] / 2)
    upwards = high - values >= values - low
    if rng is not None:
        steps *= rng.uniform(_SHORTEST_STEP, 1, steps.shape)
        either_way = (values + steps <= high) & (values - steps >= low)
        upwards = np.where(either_way, rng.random(steps.shape) < 0.5, upwards)
    return np.where(upwards, steps, -steps)


def first_simplex(sites: Sequence[Site], steps: np.ndarray) -> np.ndarray:
    """A simplex about the free variables of all the sites, in simplex metres."""
    centre, edges = [], []
    for site, step in zip(sites, steps, strict=True):
        free = site.kind.free(site.region)
        centre += (site.values / site.kind.scale)[free].tolist()
        edges += (step / site.kind.scale)[free].tolist()
    return np.asarray(np.eye(len(edges) + 1, len(edges), -1) * edges + centre)


def move_sites(sites: Sequence[Site], points: Sequence[np.ndarray]) -> tuple[list[Site], np.ndarray]:
    """Each site with its free variables at its point, in simplex metres; and how far out of bounds each point is."""
    alike: dict[tuple[StationKind, Region], list[int]] = {}
    for row, site in enumerate(sites):
        alike.setdefault((site.kind, site.region), []).append(row)
    found = list(sites)
    beyond = np.zeros(len(sites))
    for (kind, region), rows in alike.items():
        free = kind.free(region)
        values = np.array([sites[row].values for row in rows])
        values[:, free] = np.array([points[row] for row in rows]) * kind.scale[free]
        placed, beyond[rows] = kind.place(region, values)
        for row, site in zip(rows, placed, strict=True):
            found[row] = site
    return found, beyond
