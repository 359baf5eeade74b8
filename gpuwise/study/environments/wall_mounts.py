"""Where a station can be fixed to a wall, and which way it then faces."""

from dataclasses import dataclass

import numpy as np
import shapely

from gpuwise.geometry.shapes import NOTHING, grown, lines_in, merged, polygons, without
from gpuwise.placement.variables import Region
from gpuwise.radio.slab import core_of
from gpuwise.scene.floors.floor import FloorPart
from gpuwise.scene.receivers.grid import open_area
from gpuwise.scene.scene import Scene
from gpuwise.study.environments.ceilings import STAND_OFF, WALL_CLEARANCE

# A wall that turns by more than this many degrees has a corner. One that turns less is curved.
_CORNER = 30.0
# In metres: how far a room's rim may lie off its wall's line, and the shortest piece of wall that is worth having.
_SLACK = 0.01
_SHORTEST = 0.1


@dataclass(frozen=True)
class _Normals:
    """The azimuth into the room, for places on some lines."""

    lines: shapely.STRtree
    azimuths: np.ndarray

    def __call__(self, xy: np.ndarray) -> np.ndarray:
        return np.asarray(self.azimuths[self.lines.nearest(shapely.points(xy))])


def wall_mounts(scene: Scene, floor_part: FloorPart, low: float, high: float, shafts: shapely.Geometry) -> Region:
    """Lines along the walls, from `low` to `high` metres over a floor part."""
    bottom = round(floor_part.level + low, 6)
    top = round(floor_part.level + high, 6)
    rooms = without(open_area(scene, floor_part, low, high, STAND_OFF), shafts).simplify(_SLACK / 10)
    rings = shapely.get_rings(shapely.orient_polygons(polygons(rooms)))
    if not len(rings):
        return Region(NOTHING, bottom, top)
    ends = np.concatenate([_sides_off_corners(shapely.get_coordinates(ring)) for ring in rings])
    along = ends[:, 1] - ends[:, 0]
    # The room lies to the left of each side.
    azimuths = np.degrees(np.arctan2(-along[:, 1], along[:, 0])).round(1) % 360
    sides = shapely.linestrings(ends)
    backed = shapely.multilinestrings(sides)
    for z in {bottom, top}:
        backed = lines_in(backed, _beside_walls(scene, z))
    pieces = shapely.get_parts(backed)
    area = shapely.multilinestrings(pieces[shapely.length(pieces) >= _SHORTEST])
    return Region(area or NOTHING, bottom, top, azimuth_at=_Normals(shapely.STRtree(sides), azimuths))


def _sides_off_corners(ring: np.ndarray) -> np.ndarray:
    """(N, 2, 2): the sides of a closed ring, each stopping short of the walls that it meets."""
    along = np.diff(ring, axis=0)
    lengths = np.linalg.norm(along, axis=1)
    along /= np.maximum(lengths, 1e-9)[:, None]
    starts_at_corner = (along * np.roll(along, 1, axis=0)).sum(axis=1) < np.cos(np.radians(_CORNER))
    first = starts_at_corner * (WALL_CLEARANCE - STAND_OFF)
    last = lengths - np.roll(first, -1)
    ends = ring[:-1, None] + np.column_stack([first, last])[..., None] * along[:, None]
    return np.asarray(ends[last > first])


def _beside_walls(scene: Scene, z: float) -> shapely.Geometry:
    """The area within a bracket's length of a wall that takes a screw: no window, and no rack."""
    surfaces = scene.surfaces
    is_glass = np.array([core_of(slab).name == "glass" for slab in surfaces.slabs])[surfaces.slab]
    is_rack = np.array([part.role == "obstacle" for part in scene.parts])[surfaces.facets.part]
    lines = shapely.linestrings(scene.sections.faces(z, ~is_glass & ~is_rack))
    return merged(grown(lines, STAND_OFF + _SLACK))
