"""A floor's rooms: the architect's spaces, and else what the walls enclose."""

from collections import Counter
from functools import cached_property, partial

import numpy as np
import shapely

from gpuwise.core.dimensions import SMALLEST_CLOSET, TALLEST_COUNTER
from gpuwise.geometry.shapes import common, grown, merged, polygons, union, without
from gpuwise.model.raw import Space
from gpuwise.result.rooms import Room
from gpuwise.scene.floors.floor import Floor, FloorPart
from gpuwise.scene.scene import Scene

# Walls are cut this many metres high: over doors and cupboards, and under beams. It is at least that far under the top.
_OVER_THE_DOORS = 2.3
_UNDER_THE_CEILING = 0.1
# What doesn't stand at this height too is a lintel if it spans up to that many metres, and else a beam.
_UNDER_THE_WINDOWS = 0.5
_LONGEST_LINTEL = 3.0
# A wall that is a sheet gets twice this thickness, in metres.
_HALF_A_SHEET = 0.005
# An opening up to this many metres wide is a door, even with no lintel over it. Corridors are wider.
_WIDEST_BARE_DOORWAY = 1.1


def dividing_walls(scene: Scene, floor_part: FloorPart) -> np.ndarray:
    """(N, 4, 2): the plans of the walls that part rooms."""
    high = walls_at(scene, floor_part.level + min(_OVER_THE_DOORS, floor_part.headroom - _UNDER_THE_CEILING))
    standing = shapely.STRtree(shapely.linestrings(walls_at(scene, floor_part.level + _UNDER_THE_WINDOWS)))
    borne, _ = standing.query(shapely.points(high.mean(axis=1)), "dwithin", _LONGEST_LINTEL / 2)
    return np.asarray(high[np.unique(borne)])


def walls_at(scene: Scene, z: float) -> np.ndarray:
    """(N, 4, 2): the plans of what is upright at a height, without racks."""
    facets, plans = scene.sections.walls(z, z)
    is_rack = np.array([part.role == "obstacle" for part in scene.parts])
    is_wall = facets >= 0
    is_wall[is_wall] = ~is_rack[scene.surfaces.facets.part[facets[is_wall]]]
    return np.asarray(plans[is_wall])


class Rooms:
    """The rooms of a scene's floors. Each floor's are found when they are first asked for."""

    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        self._found: dict[int, list[Room]] = {}

    def on(self, floor: int) -> list[Room]:
        if floor not in self._found:
            self._found[floor] = self._find(floor)
        return self._found[floor]

    def _find(self, index: int) -> list[Room]:
        floor = self._scene.floors[index]
        named = self._spaces_on(floor)
        rest = without(floor.outline, union([outline for _, outline in named]))
        pieces = self._enclosed(floor, rest)
        enclosed = sorted((piece for piece in pieces if piece.area >= SMALLEST_CLOSET), key=_reading_order)
        prefix = f"{index}." if len(self._scene.floors) > 1 else ""
        names = [name for name, _ in named] + [f"Room {prefix}{number + 1}" for number in range(len(enclosed))]
        names[len(named) :] = map(partial(self._stated_name, index), enclosed, names[len(named) :])
        scraps = [piece for piece in pieces if piece.area < SMALLEST_CLOSET]
        outlines = _with_scraps([outline for _, outline in named] + enclosed, scraps)
        # What joins no room is a cupboard or a duct, and gets no name.
        names += [""] * (len(outlines) - len(names))
        return [Room(name, index, outline) for name, outline in zip(names, outlines, strict=True)]

    def _stated_name(self, floor: int, room: shapely.Geometry, otherwise: str) -> str:
        """The name that a drawn storey gives to a point in a room."""
        names = self._scene.drawn_storeys[floor].rooms if self._scene.building else []
        return next((each.name for each in names if not each.place.area and room.intersects(each.place)), otherwise)

    @cached_property
    def _namesakes(self) -> Counter[str]:
        return Counter(space.names[0] for space in self._scene.spaces if space.names)

    def _name_of(self, space: Space) -> str:
        """A space's long name, with its number if others have that name too."""
        is_unique = self._namesakes[space.names[0]] == 1
        return space.names[0] if is_unique else " ".join(dict.fromkeys(space.names))

    def _spaces_on(self, floor: Floor) -> list[tuple[str, shapely.Geometry]]:
        """A floor's named spaces. Where they overlap, as a flat and its rooms do, the smaller has the place."""
        heights = [floor_part.level + TALLEST_COUNTER for floor_part in floor.parts]
        named = [space for space in self._scene.spaces if space.names]
        spaces = [space for space in named if any(space.prism.reaches(z, z) for z in heights)]
        spaces.sort(key=lambda space: space.prism.outline.area)
        tree = shapely.STRtree([space.prism.outline for space in spaces])
        found = []
        for number, space in enumerate(spaces):
            smaller = [spaces[other].prism.outline for other in tree.query(space.prism.outline) if other < number]
            outline = without(common(space.prism.outline, floor.outline), merged(smaller))
            if outline.area > min(SMALLEST_CLOSET, space.prism.outline.area / 2):
                found.append((self._name_of(space), outline))
        return found

    def _enclosed(self, floor: Floor, area: shapely.Geometry) -> list[shapely.Geometry]:
        if area.is_empty:
            return []
        # A ramp has many floor parts, whose walls are the same.
        by_metre = {round(floor_part.level): floor_part for floor_part in floor.parts}
        plans = np.concatenate([dividing_walls(self._scene, floor_part) for floor_part in by_metre.values()])
        walls = merged(grown(shapely.convex_hull(shapely.multipoints(plans)), _HALF_A_SHEET))
        return [room for piece in polygons(without(area, walls)) for room in _parted_at_doors(piece.simplify(1e-3))]


def _parted_at_doors(piece: shapely.Geometry) -> list[shapely.Geometry]:
    cores = polygons(grown(piece, -_WIDEST_BARE_DOORWAY / 2))
    if len(cores) < 2:
        return [piece]
    rooms: list[shapely.Geometry] = []
    for core in cores:
        room = common(piece, grown(core, _WIDEST_BARE_DOORWAY / 2))
        # Two rooms may both reach into the doorway between them.
        rooms.append(without(room, union([other for other in rooms if other.intersects(room)])))
    return rooms + polygons(without(piece, union(rooms)))


def _with_scraps(rooms: list[shapely.Geometry], scraps: list[shapely.Geometry]) -> list[shapely.Geometry]:
    """The rooms, each with the scraps that touch it, and then the scraps that touch none."""
    scraps = [scrap for scrap in scraps if scrap.area > _HALF_A_SHEET]
    touching = shapely.STRtree(rooms).query(np.array(scraps, dtype=object), "dwithin", _HALF_A_SHEET)
    owners = dict(touching.T.tolist())
    joined = list(rooms)
    for scrap, room in owners.items():
        joined[room] = union([joined[room], scraps[scrap]])
    return joined + [scrap for number, scrap in enumerate(scraps) if number not in owners]


def _reading_order(room: shapely.Geometry) -> tuple[float, float]:
    """A key that sorts rooms from the top left of the map, row by row."""
    west, _, _, north = room.bounds
    return -round(north), west
