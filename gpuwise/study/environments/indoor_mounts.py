"""Where stations can be put in a building: on its ceilings or its walls, at a given height, or anywhere in the air."""

import logging
from dataclasses import replace

import shapely

from gpuwise.core.dimensions import HEADROOM
from gpuwise.geometry.shapes import NOTHING, common, grown, merged, without
from gpuwise.placement.variables import Region
from gpuwise.scene.floors.floor import Floor, FloorPart
from gpuwise.scene.receivers.grid import open_area
from gpuwise.scene.scene import Scene
from gpuwise.study.environments.ceilings import LOWEST_STATION, WALL_CLEARANCE, ceiling_mounts
from gpuwise.study.environments.common import Limits
from gpuwise.study.environments.shafts import shafts_on
from gpuwise.study.environments.wall_mounts import wall_mounts

log = logging.getLogger(__name__)

# In metres, for a station whose z is the search's or the user's: the least gap to a wall, and the usual one overhead.
_FREE_CLEARANCE = 0.1
_UNDER_CEILING = 0.2
# Bounds may bring a station this near to the ceiling, and to a slab above a suspended one.
_OFF_THE_CEILING = 0.03
# A station on a wall is this many metres high, which is over the doors, unless the ceiling is too low.
_ON_A_WALL = 2.4
# The void over the top floor's suspended ceiling is taken to be this many metres high.
_CEILING_VOID = 0.6
# With no roof there is no ceiling to stay under, but this many metres over the walls there is nothing to hang from.
_OVER_THE_WALLS = 1.0
# A height is above the ceiling if it leaves under this share of the floor.
_LITTLE_ROOM = 0.1


class IndoorMounts:
    """Finds the regions in which stations can be put. `height` is the plan's, over the floor."""

    def __init__(self, scene: Scene, height: float | None, *, on_walls: bool) -> None:
        self._scene = scene
        self._height = height
        self._on_walls = on_walls

    def over(self, floor: Floor, part: FloorPart, z: Limits | None, *, z_is_free: bool) -> list[Region]:
        """The regions over one floor part, outside its shafts, and between the limits of `z` if there are any."""
        low, high = self._heights_over(part, z, z_is_free=z_is_free)
        if part.outline.is_empty or not low <= high < part.headroom + _OVER_THE_WALLS:
            return []
        shafts = shafts_on(self._scene, part)
        if self._on_walls:
            return [wall_mounts(self._scene, part, low, high, shafts)]
        if z is None and self._height is not None:
            regions = [_region(self._at_height(floor, part, low), part, low, high)]
        elif z is not None or z_is_free:
            regions = [_region(open_area(self._scene, part, low, high, _FREE_CLEARANCE), part, low, high)]
        else:
            regions = ceiling_mounts(self._scene, part)
        return regions if shafts.is_empty else [replace(each, area=without(each.area, shafts)) for each in regions]

    def _heights_over(self, part: FloorPart, z: Limits | None, *, z_is_free: bool) -> Limits:
        if z is not None:
            low = max(z[0] - part.level, _FREE_CLEARANCE)
            return low, min(z[1] - part.level, part.headroom - _OFF_THE_CEILING)
        if self._height is not None:
            return self._height, self._height
        top = round(part.headroom - _UNDER_CEILING, 2)
        if z_is_free:
            return min(LOWEST_STATION, top), top
        # Most of an attic is too low to stand in, but its gables aren't.
        height = LOWEST_STATION if part.headroom < HEADROOM else min(_ON_A_WALL, top)
        return height, height

    def _at_height(self, floor: Floor, part: FloorPart, height: float) -> shapely.Geometry:
        area = open_area(self._scene, part, height, height, WALL_CLEARANCE)
        if area.area < _LITTLE_ROOM * part.outline.area:
            return max(area, self._in_the_void(floor, part, height), key=lambda each: each.area)
        return area

    def _in_the_void(self, floor: Floor, part: FloorPart, height: float) -> shapely.Geometry:
        """The air at a height above a suspended ceiling, as long as the slab is higher still."""
        cuts = self._scene.sections
        z = part.level + height
        above = [other.level for other in self._scene.floors if other.level > part.level + HEADROOM]
        top = min(above, default=part.level + part.headroom + _CEILING_VOID)
        if z >= top:
            return NOTHING
        void = common(grown(part.outline, -WALL_CLEARANCE), cuts.shadow(z + 0.02, top - 0.02))
        void = without(void, merged([cuts.inside_slabs(z), cuts.blocked(z, z, WALL_CLEARANCE)]))
        if void.area > _LITTLE_ROOM * part.outline.area:
            log.warning("On %s, a height of %g m is above the ceiling at %.2f m.", floor.name, height, part.headroom)
        return void


def _region(area: shapely.Geometry, part: FloorPart, low: float, high: float) -> Region:
    return Region(area, round(part.level + low, 6), round(part.level + high, 6))
