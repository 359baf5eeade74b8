"""Which surfaces are made to be walked on, and which are things that stand on a floor."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from gpuwise.core.dimensions import HEADROOM
from gpuwise.geometry.shapes import grown, is_wider, merged, rim_share_in, union, wide_parts, without
from gpuwise.scene.floors.structure import Structure
from gpuwise.scene.floors.walkable import (
    RAMP_RISE,
    SAME_LEVEL,
    Flight,
    WalkableSurface,
    by_level,
    flights_of,
    level_surfaces,
    neighbours,
    plan_outline,
    sloping_surfaces,
)

# Widths in metres. Tables, beds, beams and stairs are narrower than a room. No furniture is as wide as a hall.
ROOM_WIDTH = 2.4
_HALL_WIDTH = 5.0
# A wheelchair's ramp is at least this wide.
_PASSAGE_WIDTH = 0.85
# The highest riser of a stair, and of a tier of seats, in metres.
_STAIR_RISER = 0.22
_TIER_RISER = 0.6
# A tier holds a row of seats, so it has at least this many square metres, which a chair hasn't.
_SMALLEST_TIER = 1.5
# A desk beside a bench is two levels. A raked floor has more.
_FEWEST_TIERS = 3
# A slab may end this many metres short of the walls round it.
_NEAR_A_WALL = 0.2
# Only faces of this many square metres make a low ceiling. The curves of a sofa are smaller.
_SMALLEST_CEILING_FACE = 0.3


@dataclass(frozen=True)
class SortedSurfaces:
    """A building's surfaces by their use. `slabs` has one for each level, from the lowest up."""

    slabs: tuple[WalkableSurface, ...]
    flights: tuple[Flight, ...]
    furniture: tuple[WalkableSurface, ...]


def sort_surfaces(structure: Structure) -> SortedSurfaces:
    """Sort the surfaces into slabs, flights and furniture, by their widths and by what leads up to them."""
    pieces = level_surfaces(structure)
    ramps = [flight for flight in flights_of(sloping_surfaces(structure), 1.5 * RAMP_RISE) if _is_ramp(flight)]
    stepped = _reached_by_a_step(pieces, [*pieces, *(surface for ramp in ramps for surface in ramp)])
    slabs = [surface for surface in pieces if _is_slab(structure, surface, surface in stepped)]
    rest = _without(pieces, slabs)
    tiers = [surface for surface in rest if surface.outline.area > _SMALLEST_TIER]
    rakes = [flight for flight in flights_of(tiers, _TIER_RISER) if _is_raked(flight)]
    flights = (*ramps, *rakes)
    slabs += _small_rooms(rest, slabs) + _landings(rest, ramps)
    return SortedSurfaces(by_level(slabs), flights, tuple(_without(pieces, slabs)))


def _without(surfaces: Sequence[WalkableSurface], taken: Sequence[WalkableSurface]) -> list[WalkableSurface]:
    gone = set(taken)
    return [surface for surface in surfaces if surface not in gone]


def _is_slab(structure: Structure, surface: WalkableSurface, has_steps: bool) -> bool:
    """Whether a surface is a floor. Short of a hall's width it needs walls or a way up, which desks haven't."""
    if not is_wider(surface.outline, ROOM_WIDTH):
        return False
    if has_steps or is_wider(surface.outline, _HALL_WIDTH):
        return True
    return rim_share_in(surface.outline, grown(structure.walls(surface.level), _NEAR_A_WALL)) > 0.5


def _reached_by_a_step(surfaces: Sequence[WalkableSurface], treads: Sequence[WalkableSurface]) -> set[WalkableSurface]:
    if not surfaces:
        return set()
    upper, _, rise = neighbours(surfaces, treads)
    return {surfaces[index] for index in upper[(rise > 0) & (rise <= _STAIR_RISER)]}


def _is_ramp(flight: Flight) -> bool:
    """Whether a slope is a ramp: gentle, or else wide. A steep and narrow one is a stair's underside."""
    gentle = sum(is_wider(surface.outline, _PASSAGE_WIDTH) for surface in flight) >= len(flight) / 2
    return gentle or is_wider(plan_outline(flight), ROOM_WIDTH)


def _is_raked(flight: Flight) -> bool:
    """Whether steps are tiers, side by side across a hall. Shelves lie over each other, and stairs are narrow."""
    whole = plan_outline(flight)
    side_by_side = whole.area > 0.5 * sum(surface.outline.area for surface in flight)
    return len(flight) >= _FEWEST_TIERS and side_by_side and is_wider(whole, _HALL_WIDTH)


def _small_rooms(narrow: Sequence[WalkableSurface], slabs: Sequence[WalkableSurface]) -> list[WalkableSurface]:
    """Corridors and closets with slabs of their own: they are level with a floor, and don't stand on another."""
    levels = {slab.level for slab in slabs}
    alike = [surface for surface in narrow if surface.level in levels and is_wider(surface.outline, _PASSAGE_WIDTH)]
    if not alike:
        return []
    middles = [WalkableSurface(surface.level, surface.outline.representative_point()) for surface in alike]
    upper, _, rise = neighbours(middles, slabs)
    return _without(alike, [alike[index] for index in upper[(rise > 0) & (rise < HEADROOM)]])


def _landings(narrow: Sequence[WalkableSurface], ramps: Sequence[Flight]) -> list[WalkableSurface]:
    """The narrow surfaces that a ramp leads to. They are floor, however short."""
    ends = [surface for ramp in ramps for surface in (ramp[0], ramp[-1])]
    roomy = [surface for surface in narrow if is_wider(surface.outline, _PASSAGE_WIDTH)]
    if not ends or not roomy:
        return []
    landing, _, rise = neighbours(roomy, ends)
    return [roomy[index] for index in np.unique(landing[np.abs(rise) <= RAMP_RISE])]


def with_headroom(structure: Structure, surfaces: SortedSurfaces, surface: WalkableSurface) -> shapely.Geometry:
    """The part of a surface where one can stand up. Furniture makes no hole in it."""
    bottom = surface.level + SAME_LEVEL + 0.01
    top = surface.level + HEADROOM - 0.01
    large = structure.built & (structure.facets.area > _SMALLEST_CEILING_FACE)
    low_ceilings = structure.cuts.shadow(bottom, top, large)
    if not low_ceilings.is_empty:
        furniture = union([thing.outline for thing in surfaces.furniture if bottom <= thing.level <= top])
        low_ceilings = wide_parts(without(low_ceilings, furniture), ROOM_WIDTH)
    higher = [slab.outline for slab in surfaces.slabs if surface.level < slab.level < top]
    return without(surface.outline, merged([low_ceilings, *higher]))
