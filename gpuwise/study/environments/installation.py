"""What an installer needs to find a station's place in a building, read from the model."""

import math

import numpy as np
import shapely

from gpuwise.core.dimensions import HEADROOM
from gpuwise.geometry.shapes import grown
from gpuwise.result.record import WallDistance
from gpuwise.scene.floors.floor import FloorPart, part_at
from gpuwise.scene.scene import Scene
from gpuwise.study.environments.ceilings import faces_above
from gpuwise.study.environments.common import Installation
from gpuwise.study.environments.rooms import Rooms, dividing_walls, walls_at

# All in metres. A station that is this near to a wall is on it.
_ON_THE_WALL = 0.08
# One that is this near to a room, as in its wall, is found from that room.
_BESIDE_A_ROOM = 0.5
# A shorter face is a door's jamb or a frame, and nothing to measure from.
_SHORTEST_WALL = 0.35
# A tape that passes this near to a wall's end meets it, so that it doesn't slip between two panels.
_JOINT = 0.001
# A face that is this near to a column's outline is its own, or else that of a wall which it stands in.
_BESIDE_A_COLUMN = 0.05
_COMPASS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")


def installations(scene: Scene, rooms: Rooms, positions: np.ndarray, floors: np.ndarray) -> list[Installation]:
    """Each station's room, mount, drop from the ceiling and distances to two walls."""
    drops = faces_above(scene, positions)[1].tolist()
    sides: dict[tuple[float, float], tuple[np.ndarray, np.ndarray]] = {}
    found = []
    for position, floor, to_face in zip(positions, floors.tolist(), drops, strict=True):
        part = part_at(scene.floors[floor], *position[:2])
        under_stated = scene.stated_ceiling(part.level) - float(position[2])
        drop = min(to_face, under_stated) if under_stated >= 0 else to_face
        key = (part.level, position[2])
        if key not in sides:
            walls = _without_free_columns(scene, part, dividing_walls(scene, part))
            sides[key] = _sides_of(walls), _sides_of(walls_at(scene, position[2]))
        dividing, level_with_it = (ends - position[:2] for ends in sides[key])
        behind = level_with_it[_distances(level_with_it) <= _ON_THE_WALL]
        found.append(
            Installation(
                room=_room_at(rooms, floor, position),
                mount="wall" if len(behind) else "ceiling",
                drop=round(drop, 3) if math.isfinite(drop) and not len(behind) else None,
                walls=_two_walls(np.concatenate([behind, dividing])),
            )
        )
    return found


def _room_at(rooms: Rooms, floor: int, position: np.ndarray) -> str | None:
    named = [room for room in rooms.on(floor) if room.name]
    if not named:
        return None
    distances = shapely.distance([room.outline for room in named], shapely.Point(position[:2]))
    return named[int(distances.argmin())].name if distances.min() <= _BESIDE_A_ROOM else None


def _without_free_columns(scene: Scene, part: FloorPart, plans: np.ndarray) -> np.ndarray:
    """A column that a wall touches stays, or the tape would pass through that wall."""
    columns = grown(scene.sections.obstacles(part.level + HEADROOM, part.level + HEADROOM), _BESIDE_A_COLUMN)
    shapes = shapely.convex_hull(shapely.multipoints(plans))
    column, touching = shapely.STRtree(shapes).query(columns, "intersects")
    in_a_wall = column[~shapely.covers(columns[column], shapes[touching])]
    return np.delete(plans, touching[~np.isin(column, in_a_wall)], axis=0)


def _sides_of(plans: np.ndarray) -> np.ndarray:
    """(N, 2, 2): the two faces of each wall. The short ones count only where there are no others."""
    ends = plans.reshape(-1, 2, 2)
    is_long = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1) >= _SHORTEST_WALL
    return np.asarray(ends[is_long]) if is_long.any() else ends


def _distances(ends: np.ndarray) -> np.ndarray:
    """The distance from the origin to each of (N, 2, 2) lines."""
    along = ends[:, 1] - ends[:, 0]
    share = np.clip(-(ends[:, 0] * along).sum(axis=1) / (along**2).sum(axis=1), 0, 1)
    return np.asarray(np.linalg.norm(ends[:, 0] + share[:, None] * along, axis=1))


def _two_walls(ends: np.ndarray) -> list[WallDistance]:
    """The nearer wall each way from the origin: square to the nearest wall of all, and along it."""
    if not len(ends):
        return []
    start, end = ends[_distances(ends).argmin()]
    along = math.degrees(math.atan2(*(end - start)))
    found = []
    for axis in (along + 90, along):
        distance, bearing = min((_tape(ends, bearing), round(bearing, 1) % 360) for bearing in (axis, axis + 180))
        if math.isfinite(distance):
            direction = _COMPASS[int(bearing / 45 + 0.5) % len(_COMPASS)]
            found.append(WallDistance(direction=direction, bearing=round(bearing, 1), distance=round(distance, 2)))
    return sorted(found, key=lambda wall: wall.distance)


def _tape(ends: np.ndarray, bearing: float) -> float:
    """How far it is from the origin to the first line on a bearing."""
    east = math.sin(math.radians(bearing))
    north = math.cos(math.radians(bearing))
    ahead = ends @ (east, north)
    aside = ends @ (north, -east)
    width = aside[:, 1] - aside[:, 0]
    met = (aside.min(axis=1) <= _JOINT) & (aside.max(axis=1) >= -_JOINT) & (np.abs(width) > _JOINT)
    distances = ahead[met, 0] - aside[met, 0] / width[met] * (ahead[met, 1] - ahead[met, 0])
    return abs(float(distances[distances > -_JOINT].min(initial=math.inf)))
