"""The openings that a floor has by design: atria, stair wells and shafts."""

import re
from collections.abc import Sequence

import numpy as np
import shapely

from gpuwise.core.dimensions import HEADROOM, TALLEST_COUNTER, THICKEST_USUAL_SLAB
from gpuwise.geometry.facets import SAME_SURFACE
from gpuwise.geometry.shapes import NO_AREA, filled, grown, is_wider, merged, polygons, rim_share_in, union, without
from gpuwise.geometry.vectors import area_vectors
from gpuwise.model.raw import Space
from gpuwise.scene.floors.furniture import ROOM_WIDTH
from gpuwise.scene.floors.storeys import SPLIT_LEVEL
from gpuwise.scene.floors.structure import WALL_MARGIN, Structure
from gpuwise.scene.floors.walkable import SAME_LEVEL, WalkableSurface, flights_of, plan_outline

# What a space's name ends in, before any number. A "lift lobby" is no shaft.
SHAFT_NAME = re.compile(
    r"(shaft|schacht|\briser|\blift|\belev(ator)?|\bhoistway|aufzug|\bascenseur|\bascensor|\bgaine)[\W\d]*$",
    re.IGNORECASE,
)
_WELL_NAME = re.compile(
    r"open to below|\bvoid\b|luftraum|\bvide\b|tr[eé]mie|doble altura|(atrium|light ?well|stair(s|case|way| ?well)?"
    r"|treppe(nhaus|nraum)?|escalier|escalera|escada|\bscala|trappenhuis|лестница|клетка)([\W_]+\w)?[\W\d_]*$",
    re.IGNORECASE,
)
# A shaft is smaller than this many square metres, which holds a pair of lifts.
LARGEST_SHAFT = 12.0
# Walls that rise through the floor line this share of it. The rest is the side with its doors.
_LINED = 0.6
# A tread has at least this many square metres, and is no more than the next metres over the one before.
_SMALLEST_TREAD = 0.1
_HIGHEST_RISER = 0.25
_FEWEST_TREADS = 4


def voids_at(structure: Structure, triangles: np.ndarray, spaces: Sequence[Space], level: float) -> shapely.Geometry:
    """Where a floor is meant to be open. `triangles` are the model's own, since rays meet few of a stair's treads."""
    named = [prism.outline for names, prism in spaces if _is_void(names) and prism.reaches(level + 1, level + 1)]
    rising = [prism.outline for _, prism in spaces if prism.bottom < level - SPLIT_LEVEL < level + 1 < prism.top]
    # A room's space is often drawn too high, and then reaches into the room above.
    tall_rooms = without(merged(rising), rooms_at(spaces, level))
    return union([*named, tall_rooms, *_stair_wells(triangles, level), *_shafts(structure, level)])


def rooms_at(spaces: Sequence[Space], level: float) -> shapely.Geometry:
    """The plan of the spaces that someone stands in at a level."""
    standing = [space for space in spaces if abs(space.prism.bottom - level) < THICKEST_USUAL_SLAB]
    return merged([prism.outline for names, prism in standing if not _is_void(names)])


def _is_void(names: Sequence[str]) -> bool:
    return any(SHAFT_NAME.search(name) or _WELL_NAME.search(name) for name in names)


def _stair_wells(triangles: np.ndarray, level: float) -> list[shapely.Geometry]:
    """The plans of the stairs that lead up to a level, as far down as they need an opening for headroom."""
    z = triangles[..., 2]
    is_level = (np.ptp(z, axis=1) < SAME_SURFACE) & (np.abs(area_vectors(triangles)[:, 2]) > NO_AREA)
    near = triangles[is_level & (z[:, 0] > level - HEADROOM - THICKEST_USUAL_SLAB) & (z[:, 0] < level - SAME_LEVEL)]
    heights = np.round(near[:, 0, 2], 2)
    treads = [
        WalkableSurface(height, piece)
        for height in np.unique(heights).tolist()
        for piece in polygons(union(shapely.polygons(near[heights == height, :, :2])))
        if piece.area > _SMALLEST_TREAD and not is_wider(piece, ROOM_WIDTH) and _is_compact(piece)
    ]
    return [
        plan_outline(flight).convex_hull
        for flight in flights_of(treads, _HIGHEST_RISER)
        if len(flight) >= _FEWEST_TREADS
        and flight[-1].level > level - 2 * _HIGHEST_RISER
        and flight[-1].level - flight[0].level > _FEWEST_TREADS * _HIGHEST_RISER
    ]


def _is_compact(piece: shapely.Polygon) -> bool:
    """Whether a surface fills most of its hull, as a tread or a landing does, and the tops of joined walls don't."""
    return bool(piece.area > piece.convex_hull.area / 2)


def _shafts(structure: Structure, level: float) -> list[shapely.Geometry]:
    """Small places whose walls rise through a level unbroken, where those of rooms stop for the slab."""
    cuts = structure.cuts
    unbroken = structure.built & (cuts.low < level - TALLEST_COUNTER) & (cuts.high > level + TALLEST_COUNTER)
    lining = merged(grown(shapely.linestrings(cuts.lines(level, level, unbroken)[1]), 2 * WALL_MARGIN))
    walls = structure.walls(level, (-SAME_LEVEL, -SAME_LEVEL))
    small = [piece for piece in polygons(without(filled(walls), walls)) if piece.area < LARGEST_SHAFT]
    return [grown(piece, WALL_MARGIN) for piece in small if rim_share_in(piece, lining) > _LINED]
