"""The ceilings over a floor part: where a station can be fixed to them, and at what height."""

from dataclasses import dataclass, replace

import numpy as np
import shapely

from gpuwise.core.dimensions import HEADROOM, HIGHEST_CEILING, TALLEST_COUNTER
from gpuwise.geometry.shapes import NO_AREA, NOTHING, common, grown, merged, polygons, union, without
from gpuwise.geometry.vectors import best_of_each
from gpuwise.placement.variables import Region
from gpuwise.scene.floors.floor import FloorPart
from gpuwise.scene.receivers.grid import cell_centres, open_area
from gpuwise.scene.scene import Scene

# All in metres. An antenna is this far from what it is fixed to, and that far from walls.
STAND_OFF = 0.05
WALL_CLEARANCE = 0.3
# A station is over people's heads, wherever the ceiling allows it.
LOWEST_STATION = 2.0
# It is within reach of a ladder, unless it must hang clear over the racks.
_HIGHEST_STATION = 4.5
_OVER_THE_RACKS = 0.5
# A station's plate needs this much ceiling on every side, which no door's head or stair's tread has.
_PLATE = 0.15
# Ceilings are looked for from places this far apart, or from about this many on a large floor.
_PROBE_SPACING = 0.5
_MOST_PROBES = 4000
# Most are within this much over the usual one. Short rays find those, and are quicker in a tall building.
_NEAR_THE_USUAL = 1.0
# Faces that are nearer than this are one ceiling, and a face that rises less is level.
_SAME_CEILING = 0.005
# Where more than this share of a floor part is open to the sky, its roof wasn't modelled. Less is a light well.
_ROOFLESS = 0.25
# In square metres: a smaller opening in the floor above is a stairwell and no hall, and a smaller ceiling is a scrap.
_SMALLEST_HALL = 50.0
_SMALLEST_CEILING = 0.25
# Where under this share of a floor part has a smooth ceiling, it may have ribs, joists or trusses. Stations then hang
# under all but this percentage of what is overhead.
_MOSTLY_RIBBED = 0.4
_LOWER_THAN_RIBS = 10
_UP = np.array([0, 0, 1.0])


def faces_above(scene: Scene, points: np.ndarray, reach: float = HIGHEST_CEILING) -> tuple[np.ndarray, np.ndarray]:
    """The first facet over each of (N, 3) points and the distance to it, or -1 and infinity."""
    facets = scene.surfaces.facets
    ray, facet, distance = facets.hits(points - facets.centre, _UP, reach)
    first = best_of_each(ray, distance) if len(ray) else ray
    found = np.full(len(points), -1)
    found[ray[first]] = facet[first]
    distances = np.full(len(points), np.inf)
    distances[ray[first]] = distance[first]
    return found, distances


def ceiling_mounts(scene: Scene, floor_part: FloorPart) -> list[Region]:
    """Where stations can hang over a floor part: a region for each height, and one for all that slopes."""
    above, heights = _probe(scene, floor_part)
    ceilings = _Ceilings(scene, floor_part)
    regions = ceilings.regions(above[above >= 0])
    if (above < 0).mean() > _ROOFLESS:
        regions.append(_under_open_sky(scene, floor_part))
    regions = [_without_scraps(scene, floor_part, region) for region in regions]
    smooth_area = sum(region.area.area for region in regions)
    if smooth_area < _MOSTLY_RIBBED * floor_part.outline.area:
        hung = ceilings.under_ribs(heights)
        if hung.area.area > 2 * smooth_area:
            return [hung]
    return regions


def _without_scraps(scene: Scene, floor_part: FloorPart, region: Region) -> Region:
    """A region without the pieces that are too small for a station, or are a stairwell's ceiling."""
    is_in_an_opening = any(floor_part.level + HEADROOM < floor.level < region.high for floor in scene.floors)
    least = _SMALLEST_HALL if is_in_an_opening else _SMALLEST_CEILING
    return replace(region, area=shapely.MultiPolygon([each for each in polygons(region.area) if each.area >= least]))


def _probe(scene: Scene, floor_part: FloorPart) -> tuple[np.ndarray, np.ndarray]:
    """The first facet over each of many places on a floor part and its z, or -1 and infinity."""
    outline = floor_part.outline
    spacing = max(_PROBE_SPACING, np.sqrt(outline.envelope.area / _MOST_PROBES))
    xy = cell_centres(np.array(outline.bounds[:2]), outline.bounds, spacing)
    xy = np.vstack([xy[shapely.contains_xy(outline, xy)], outline.representative_point().coords])
    points = np.column_stack([xy, np.full(len(xy), floor_part.level + TALLEST_COUNTER)])
    above, distances = faces_above(scene, points, floor_part.headroom - TALLEST_COUNTER + _NEAR_THE_USUAL)
    missed = above < 0
    above[missed], distances[missed] = faces_above(scene, points[missed])
    return above, points[:, 2] + distances


def _under_open_sky(scene: Scene, floor_part: FloorPart) -> Region:
    """The region over a floor part with no roof, whose ceiling is taken to lie on top of the walls."""
    height = min(floor_part.headroom - STAND_OFF, _HIGHEST_STATION)
    area = open_area(scene, floor_part, min(LOWEST_STATION, height), height, WALL_CLEARANCE)
    z = round(floor_part.level + height, 3)
    return Region(without(area, scene.sections.shadow(z, scene.bounds[1, 2] + 1)), z, z)


@dataclass(frozen=True)
class _Slopes:
    """Sloping ceilings: the plan of each, and its z as (a, b, c) in a x + b y + c. No station is over `highest`."""

    plans: shapely.STRtree
    planes: np.ndarray
    highest: float

    def __call__(self, xy: np.ndarray) -> np.ndarray:
        planes = self.planes[self.plans.nearest(shapely.points(xy))]
        ceiling = (planes[:, :2] * xy).sum(axis=1) + planes[:, 2]
        return np.minimum(ceiling - STAND_OFF, self.highest)


class _Ceilings:
    def __init__(self, scene: Scene, floor_part: FloorPart) -> None:
        self._scene = scene
        self._cuts = scene.sections
        self._floor_part = floor_part
        self._lowest = floor_part.level + LOWEST_STATION
        if not floor_part.headroom > LOWEST_STATION + STAND_OFF:
            self._lowest = floor_part.level + floor_part.headroom - STAND_OFF - _SAME_CEILING
        self._overhead = np.flatnonzero(~self._cuts.upright & (self._cuts.high > floor_part.level + TALLEST_COUNTER))

    def regions(self, seen: np.ndarray) -> list[Region]:
        """The regions under the planes of some facets that are seen from the floor part."""
        seen = np.unique(seen)
        seen = seen[self._can_bear(seen)]
        if not len(seen):
            return []
        self._overhead = self._overhead[self._cuts.low[self._overhead] <= self._cuts.high[seen].max() + _SAME_CEILING]
        highest = self._highest_station(float(self._cuts.high[seen].max()))
        is_level = self._cuts.high[seen] - self._cuts.low[seen] < _SAME_CEILING
        regions = self._level(seen[is_level], highest) + self._sloping(seen[~is_level], highest)
        return self._clear_of_walls(regions)

    def under_ribs(self, heights: np.ndarray) -> Region:
        """One level region, under most of the heights of what is overhead."""
        heights = heights[np.isfinite(heights) & (heights - STAND_OFF >= self._lowest)]
        if not len(heights):
            return Region(NOTHING, self._lowest, self._lowest)
        ribs = float(np.percentile(heights, _LOWER_THAN_RIBS))
        z = round(min(ribs - STAND_OFF, self._highest_station(ribs)), 3)
        level = self._floor_part.level
        return Region(
            open_area(self._scene, self._floor_part, min(self._lowest, z) - level, z - level, WALL_CLEARANCE), z, z
        )

    def _can_bear(self, facets: np.ndarray) -> np.ndarray:
        """Whether each facet can hold a station: no rack's shelf, no solid's top from inside, none too low."""
        surfaces = self._scene.surfaces
        is_rack = np.array(
            [self._scene.parts[index].role == "obstacle" for index in surfaces.facets.part[facets]], bool
        )
        is_top = surfaces.depth[facets] * surfaces.facets.normal[facets, 2] > 0
        is_high_enough = self._cuts.high[facets] - STAND_OFF >= self._lowest
        return np.asarray(is_high_enough & ~is_rack & ~is_top & ~self._cuts.upright[facets])

    def _highest_station(self, ceiling: float) -> float:
        level = self._floor_part.level
        tops = [
            rack.top + _OVER_THE_RACKS
            for rack, index in self._scene.surfaces.obstacles
            if self._scene.parts[index].role == "obstacle"
            and rack.bottom < level + TALLEST_COUNTER
            and rack.top < ceiling
        ]
        return round(min(max([level + _HIGHEST_STATION, *tops]), self._scene.stated_ceiling(level) - STAND_OFF), 3)

    def _level(self, facets: np.ndarray, highest: float) -> list[Region]:
        areas: dict[float, list[shapely.Geometry]] = {}
        for ceiling in np.unique(self._cuts.low[facets].round(3)).tolist():
            area = grown(self._seen_part(np.array([0, 0, ceiling]), WALL_CLEARANCE - _PLATE), -_PLATE)
            areas.setdefault(round(min(ceiling - STAND_OFF, highest), 3), []).append(area)
        return [Region(merged(pieces), z, z) for z, pieces in areas.items()]

    def _sloping(self, facets: np.ndarray, highest: float) -> list[Region]:
        every = self._scene.surfaces.facets
        facets = facets[np.unique(every.plane[facets], return_index=True)[1]]
        gradients = -every.normal[facets, :2] / every.normal[facets, 2:]
        middles = self._cuts.corners[facets].mean(axis=1)
        planes = np.column_stack([gradients, middles[:, 2] - (gradients * middles[:, :2]).sum(axis=1)])
        plans = np.array([self._seen_part(plane) for plane in planes], dtype=object)
        area = grown(union(plans), -_PLATE) if len(plans) else NOTHING
        if area.is_empty:
            return []
        slopes = _Slopes(shapely.STRtree(plans), planes, highest)
        heights = slopes(shapely.get_coordinates([area, *plans]))
        return [Region(area, float(heights.min()), float(heights.max()), height_at=slopes)]

    def _seen_part(self, plane: np.ndarray, margin: float = 0) -> shapely.Geometry:
        """Where a plane is the first thing over the floor part, high enough, and `margin` from all that hangs lower."""
        corners = self._cuts.corners[self._overhead]
        over_plane = corners[..., 2] - corners[..., :2] @ plane[:2] - plane[2]
        own = corners[(np.abs(over_plane) < _SAME_CEILING).all(axis=1)]
        area = common(self._floor_part.outline, union(_plans_where(own, own[..., 2] - STAND_OFF - self._lowest)))
        if area.is_empty:
            return NOTHING
        west, south, east, north = grown(area.envelope, margin).bounds
        xy = corners[..., :2]
        is_near = ((xy.max(axis=1) > (west, south)) & (xy.min(axis=1) < (east, north))).all(axis=1)
        lower = is_near & (over_plane < -_SAME_CEILING).any(axis=1)
        under_the_plane = _plans_where(corners[lower], -over_plane[lower] - _SAME_CEILING)
        over_the_desks = _plans_where(corners[lower], corners[lower, :, 2] - self._floor_part.level - TALLEST_COUNTER)
        in_the_way = shapely.intersection(under_the_plane, over_the_desks)
        return without(area, grown(union(in_the_way[shapely.area(in_the_way) > 0]), margin))

    def _clear_of_walls(self, regions: list[Region]) -> list[Region]:
        """The regions less the clearance from walls, from low partitions and from a void's edge."""
        inner = grown(self._floor_part.outline, -WALL_CLEARANCE)
        cleared = []
        for region in regions:
            area = common(region.area, inner)
            if not area.is_empty:
                walls = _walls_near(self._scene, area, self._lowest, max(region.high, self._lowest))
                cleared.append(replace(region, area=without(area, walls)))
        return cleared


def _walls_near(scene: Scene, area: shapely.Geometry, bottom: float, top: float) -> shapely.Geometry:
    """The walls and racks between two heights with their clearance, as far as they matter to an area."""
    plans = shapely.convex_hull(shapely.multipoints(scene.sections.walls(bottom, top)[1]))
    plans = np.append(plans, scene.sections.obstacles(bottom, top))
    shapely.prepare(area)
    # Walls that bound the floor part have had their clearance, and are most of them.
    return union(grown(plans[shapely.dwithin(area, plans, WALL_CLEARANCE - 1e-4)], WALL_CLEARANCE))


def _plans_where(corners: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The plan of the part of each of (N, 4, 3) facets where a linear function, given at its corners, is positive."""
    following = np.roll(values, -1, axis=1)
    crosses = (values >= 0) != (following >= 0)
    share = values / np.where(crosses, values - following, 1)
    crossings = corners + share[..., None] * (np.roll(corners, -1, axis=1) - corners)
    points = np.concatenate([corners, crossings], axis=1)[..., :2]
    is_real = np.concatenate([values >= 0, crosses], axis=1)
    # The points that don't count are replaced by one that does. If none does, the plan is a point.
    stand_in = points[np.arange(len(points)), is_real.argmax(axis=1)]
    plans = shapely.convex_hull(shapely.multipoints(np.where(is_real[..., None], points, stand_in[:, None])))
    return np.where(shapely.area(plans) > NO_AREA, plans, NOTHING)
