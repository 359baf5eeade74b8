"""Sites worth trying first."""

import functools
import itertools
from collections import Counter
from collections.abc import Sequence

import numpy as np
import shapely

from gpuwise.geometry.vectors import best_of_each
from gpuwise.placement.constraints import Constraints
from gpuwise.placement.stopping import Clock
from gpuwise.placement.variables import AZIMUTH, POWER, TILT, Region, Site, StationKind, Z

# A random start is drawn from this many more sites than it needs.
_SPARE_CHOICES = 20
# A kind that is held to points or lines needs fewer candidates than one that has an area.
_SHARE_WITHOUT_AREA = 0.2
# A start that breaks a constraint moves to the nearest of this many sites.
_WAYS_OUT = 200


def spread_start(points: np.ndarray, kinds: Sequence[StationKind]) -> list[Site]:
    """Stations in the middles of equal shares of the receivers."""
    # A floor costs about as much signal as several times its height in plan.
    stretch, centre = np.array([1, 1, 3.0]), points.mean(axis=0)
    sample = (points[:: max(len(points) // 5000, 1)] - centre) * stretch
    groups = [sample]
    while len(groups) < len(kinds):
        largest = groups.pop(int(np.argmax(list(map(len, groups)))))
        ordered = largest[np.argsort(largest[:, (largest.var(axis=0) * [1, 1.1, 1]).argmax()], kind="stable")]
        groups += [ordered[: (len(ordered) + 1) // 2], ordered[len(ordered) // 2 :]]
    middles = [group.mean(axis=0) for group in groups]
    return [kind.nearest(middle / stretch + centre + [0, 0, 1.5]) for kind, middle in zip(kinds, middles, strict=True)]


def candidates(kind: StationKind, count: int, constraints: Constraints, rng: np.random.Generator) -> list[Site]:
    """About `count` sites, evenly over where a kind may stand, in random order."""
    areas = [constraints.permitted(region) for region in kind.regions]
    if all(area.is_empty for area in areas):
        areas = [region.area for region in kind.regions]
    total, sites = sum(area.area for area in areas), []
    for region, area in zip(kind.regions, areas, strict=True):
        if area.is_empty:
            continue
        wanted = max(round(count * (area.area / total if total else 1 / len(areas))), 1)
        xy = _rooftops(region, area, wanted, rng) if region.surface and area.area else _spread(area, wanted, rng)
        low, high = kind.limits(region)
        values = rng.uniform(low, high, (len(xy), 6))
        values[:, :2] = xy
        # Where the place is free, it matters most. The rest start high, loud and as given, for the simplex to tune.
        if area.area:
            values[:, Z], values[:, TILT] = high[Z], kind.given[TILT]
            values[:, POWER] = np.where(
                rng.random(len(xy)) < (0.5 if constraints.leakage else 1), high[POWER], values[:, POWER]
            )
        values[:, AZIMUTH] = np.round(values[:, AZIMUTH])
        sites += kind.place(region, values)[0]
    return [sites[i] for i in rng.permutation(len(sites))]


def mixed_candidates(
    kinds: Sequence[StationKind], count: int, constraints: Constraints, rng: np.random.Generator
) -> list[Site]:
    """About `count` different sites, in an order that gives each kind its share of any first few."""
    shares = [1.0 if any(region.area.area for region in kind.regions) else _SHARE_WITHOUT_AREA for kind in kinds]
    ranked = []
    for kind, share in zip(kinds, shares, strict=True):
        sites = candidates(kind, max(round(count * share / sum(shares)), 1), constraints, rng)
        ranked += [(number / len(sites), site) for number, site in enumerate(sites)]
    ranked.sort(key=lambda pair: pair[0])
    return list({(site.kind, site.station): site for _, site in ranked}.values())


def random_start(like: Sequence[Site], constraints: Constraints, rng: np.random.Generator) -> list[Site]:
    """A random site of the same kind for each."""
    counts = Counter(site.kind for site in like)
    choices = {
        kind: itertools.cycle(candidates(kind, count + _SPARE_CHOICES, constraints, rng))
        for kind, count in counts.items()
    }
    return [next(choices[site.kind]) for site in like]


def make_feasible(
    start: Sequence[Site], constraints: Constraints, clock: Clock, rng: np.random.Generator
) -> list[Site]:
    """The start, with any station that breaks a zone or the separation moved to a site near by that doesn't.

    The way out that the penalty shows may lead through an outer wall, where a simplex would stay stuck.
    """
    moved = list(start)
    positions = np.array([site.station.position for site in start])
    breaks_zone = constraints.of_zones(positions) > 0
    ways_out = functools.cache(lambda kind: candidates(kind, _WAYS_OUT, constraints, rng))
    for slot, site in enumerate(start):
        clock.check()
        others = np.delete(positions, slot, axis=0)
        if breaks_zone[slot] or constraints.shortfalls(positions[slot, None], others).any():
            places = np.array([each.station.position for each in ways_out(site.kind)])
            crowding = constraints.shortfalls(places, others).sum(axis=1)
            best = np.lexsort([np.linalg.norm(places - positions[slot], axis=1), crowding])[0]
            moved[slot] = ways_out(site.kind)[best]
            positions[slot] = places[best]
    return moved


def _spread(area: shapely.Geometry, count: int, rng: np.random.Generator) -> np.ndarray:
    """A jittered grid within an area, or random points about a line or a point."""
    low, high = np.reshape(area.bounds, (2, 2))
    if area.area == 0:
        return rng.uniform(low, high, (count, 2))
    step = max(np.sqrt(area.area / count), (high - low).max() / 2000)
    xy = np.stack(np.meshgrid(*(np.arange(a, b, step) for a, b in zip(low, high, strict=True))), axis=-1).reshape(-1, 2)
    xy = xy + rng.uniform(0.15 * step, 0.85 * step, xy.shape)
    xy = xy[shapely.contains_xy(area, xy)]
    return xy if len(xy) else np.array(area.representative_point().coords)


def _rooftops(region: Region, area: shapely.Geometry, count: int, rng: np.random.Generator) -> np.ndarray:
    """The highest point near an edge in each cell of a grid: from there a station looks down on the streets."""
    assert region.surface
    edges = area.boundary
    rim = shapely.get_coordinates(shapely.segmentize(edges, max(edges.length / (40 * count), 1.0)))
    xy = np.vstack([rim, _spread(area, 4 * count, rng)])
    height = region.surface(xy) + rng.uniform(0, 1, len(xy)) + 2 * (np.arange(len(xy)) < len(rim))
    step, shift = float(np.ptp(xy, axis=0).max()), rng.random(2)
    while True:
        cells = np.floor((xy - xy.min(axis=0)) / step + shift).astype(np.int64)
        best = best_of_each(cells[:, 0] * 2**20 + cells[:, 1], -height)
        if len(best) >= min(count, len(xy) // 2) or step < 0.5:
            return xy[best[np.argsort(-height[best])[:count]]]
        step *= 0.9
