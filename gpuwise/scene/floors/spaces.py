"""The architect's spaces are floor, slab or no slab."""

from collections.abc import Sequence

import numpy as np
import shapely

from gpuwise.core.dimensions import LOWEST_ATTIC, SMALLEST_ROOM
from gpuwise.geometry.prisms import Prism
from gpuwise.geometry.shapes import common, grown, is_wider, polygons, rim_share_in, union, without
from gpuwise.model.raw import Space
from gpuwise.scene.floors.structure import Structure
from gpuwise.scene.floors.walkable import SAME_LEVEL, WalkableSurface, by_level

# A space is under a roof if this share of it is. A room under a sloping roof reaches into the eaves.
_ROOFED = 0.4
# Beside the spaces, what is narrower than this many metres is a doorway or a window's recess.
_DEEPEST_RECESS = 0.9


def space_surfaces(structure: Structure, spaces: Sequence[Space]) -> tuple[WalkableSurface, ...]:
    """The floors of all the spaces that are rooms, one surface for each level."""
    high_enough = [
        prism for _, prism in spaces if not 0 < prism.top - prism.bottom < LOWEST_ATTIC and prism.outline.area
    ]
    rooms = [prism for prism in high_enough if _is_indoors(structure, prism)] or high_enough
    levels: list[float] = []
    surfaces = []
    for prism in sorted(rooms, key=lambda prism: -prism.outline.area):
        level = next((z for z in levels if abs(z - prism.bottom) <= SAME_LEVEL), round(prism.bottom, 3))
        if level not in levels:
            levels.append(level)
        surfaces.append(WalkableSurface(level, prism.outline))
    return by_level(surfaces)


def _is_indoors(structure: Structure, prism: Prism) -> bool:
    """Whether a space has a roof or tall walls. One with neither is a terrace, a plot or the roof itself."""
    if np.isfinite(structure.clear_heights(prism.outline, prism.bottom)).mean() > _ROOFED:
        return True
    largest = max(polygons(prism.outline), key=lambda piece: piece.area)
    return rim_share_in(largest, structure.walls(prism.bottom)) > 0.5


def beside_spaces(found: shapely.Geometry, rooms: shapely.Geometry) -> shapely.Geometry:
    """Of the floor that was found, what the architect gave no space and is more than a doorway."""
    rest = polygons(without(found, grown(rooms, 0.01)))
    kept = [piece for piece in rest if piece.area > SMALLEST_ROOM and is_wider(piece, _DEEPEST_RECESS)]
    return common(without(found, rooms), grown(union(kept), 0.01))
