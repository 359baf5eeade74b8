"""Lift shafts and risers, which have a floor but take no station."""

import shapely

from gpuwise.core.dimensions import TALLEST_COUNTER
from gpuwise.geometry.shapes import grown, polygons, rim_share_in, union, without
from gpuwise.scene.floors.floor import FloorPart
from gpuwise.scene.floors.voids import LARGEST_SHAFT, SHAFT_NAME
from gpuwise.scene.scene import Scene

# A shaft has nothing overhead up to this many metres over the usual ceiling.
_OVER_THE_CEILING = 1.0
# It has walls along this share of its rim.
_WALLED = 0.7
# A wall that is this many metres from the rim lies along it.
_ALONG = 0.05


def shafts_on(scene: Scene, part: FloorPart) -> shapely.Geometry:
    """The plan of the shafts: spaces that are named so, and small walled places that rise through the ceiling."""
    z = part.level + TALLEST_COUNTER
    named = [
        prism.outline for names, prism in scene.spaces if prism.reaches(z, z) and any(map(SHAFT_NAME.search, names))
    ]
    return union(named + _rising(scene, part))


def _rising(scene: Scene, part: FloorPart) -> list[shapely.Polygon]:
    ceiling = part.level + part.headroom
    tall = without(part.outline, scene.sections.shadow(part.level + TALLEST_COUNTER, ceiling + _OVER_THE_CEILING))
    if tall.area < _ALONG or tall.area > part.outline.area / 2:  # With no roof, every small room would be one.
        return []
    walls = scene.sections.blocked(ceiling - _ALONG, ceiling - _ALONG, _ALONG)
    small = [piece for piece in polygons(without(tall, walls)) if piece.area < LARGEST_SHAFT]
    beside_walls = grown(walls, _ALONG)
    return [grown(piece, _ALONG) for piece in small if rim_share_in(piece, beside_walls) > _WALLED]
