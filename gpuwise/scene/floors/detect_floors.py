"""From the evidence to the floors. Each rule has its own module, and this one applies them in turn."""

from collections.abc import Sequence
from dataclasses import replace

import shapely

from gpuwise.core.dimensions import HEADROOM
from gpuwise.geometry.shapes import NOTHING, common, is_wider, merged, polygons, share_in, union, without
from gpuwise.model.raw import Space
from gpuwise.scene.floors.floor import Floor
from gpuwise.scene.floors.furniture import SortedSurfaces, sort_surfaces, with_headroom
from gpuwise.scene.floors.indoors import enclosed_part, has_no_facade, indoor_part
from gpuwise.scene.floors.spaces import beside_spaces, space_surfaces
from gpuwise.scene.floors.storeys import SPLIT_LEVEL, Storeys, declared_name, group_into_storeys, make_floor
from gpuwise.scene.floors.structure import Structure
from gpuwise.scene.floors.walkable import RAMP_RISE, SAME_LEVEL, Flight, WalkableSurface, by_level, plan_outline
from gpuwise.scene.floors.wall_feet import WallFeet

# A level with slabs under less than this share of it has had none modelled: what is there is a pad or a step.
_SLABLESS = 0.2
# Walls may stand this many metres under or over the top of their slab.
_ON_THE_SLAB = 0.4
# A storey is a lift's machine room or a landing if it is under this share of the largest, and this many square metres.
_MINOR_SHARE = 0.08
_MINOR_AREA = 30.0
# What is left of a surface counts if it has this many square metres, in pieces of this many metres' width.
_LEAST_AREA = 1.0
_LEAST_WIDTH = 0.3
# The heights, in metres, between which the walls of a cut-away model are looked for.
_LOW_WALLS = (0.2, 2.7)


def find_floors(structure: Structure, storeys: Storeys, spaces: Sequence[Space]) -> tuple[Floor, ...]:
    """The floors from the lowest up: the indoor slabs, ramps and spaces, grouped into named storeys."""
    if not len(structure.facets):
        return ()
    surfaces = sort_surfaces(structure)
    rooms = space_surfaces(structure, spaces)
    flights = [inside for flight in surfaces.flights if (inside := _indoor_flight(structure, surfaces, flight))]
    surfaces = replace(surfaces, flights=tuple(flights))
    found = [_indoor_slab(structure, surfaces, slab) for slab in reversed(surfaces.slabs)]
    found = [surface for surface in found if surface.outline.area > _LEAST_AREA]
    wall_feet = WallFeet(structure).levels([level for _, level in storeys])
    found += _find_slabless(structure, surfaces, found, rooms, wall_feet)
    if not found and not rooms and not flights:
        found = _last_resort(structure, surfaces, wall_feet)
    found = _without_walls(structure, by_level(found))
    level_surfaces = [_clear_of_flights(surface, surfaces) for surface in _with_rooms(found, rooms)]
    grouped = group_into_storeys(_usable(level_surfaces), flights)
    kept = _without_minor(grouped, rooms)
    return tuple(
        make_floor(structure, storey, declared_name(storey, storeys) or f"Floor {index}")
        for index, storey in enumerate(kept)
    )


def _indoor_slab(structure: Structure, surfaces: SortedSurfaces, slab: WalkableSurface) -> WalkableSurface:
    """The part of a slab that is indoors and has headroom."""
    clear = with_headroom(structure, surfaces, slab)
    if clear.area <= _LEAST_AREA:
        return WalkableSurface(slab.level, NOTHING)
    cover = structure.cover(slab.level)
    inside = indoor_part(structure, clear, slab.level, cover)
    covered = common(clear, cover)
    return WalkableSurface(slab.level, covered if has_no_facade(slab.outline, covered, inside) else inside)


def _indoor_flight(structure: Structure, surfaces: SortedSurfaces, flight: Flight) -> Flight:
    """The part of a ramp or of a raked floor that is within the walls. A pitched roof has none."""
    whole = plan_outline(flight)
    foot = flight[0].level
    samples = flight[:: max(len(flight) // 5, 1)]
    heights = [structure.clear_heights(surface.outline, surface.level) for surface in samples]
    roofed = sum(float((each < float("inf")).mean()) for each in heights) > len(heights) / 2
    inside = indoor_part(structure, whole, foot, whole if roofed else NOTHING, rise=flight[-1].level - foot)
    if share_in(whole, inside) < 0.5:
        return ()
    taken = NOTHING
    parts = []
    for surface in reversed(flight):  # A nosing overhangs the tier below.
        if structure.headroom(surface.outline, surface.level) >= HEADROOM and not _is_under_slab(surface, surfaces):
            parts.append(WalkableSurface(surface.level, without(common(surface.outline, inside), taken)))
        taken = merged([taken, surface.outline])
    return tuple(surface for surface in _without_walls(structure, parts[::-1]) if not surface.outline.is_empty)


def _is_under_slab(surface: WalkableSurface, surfaces: SortedSurfaces) -> bool:
    above = [slab.outline for slab in surfaces.slabs if RAMP_RISE < slab.level - surface.level < HEADROOM]
    return share_in(surface.outline, union(above)) > 0.5


def _find_slabless(
    structure: Structure,
    surfaces: SortedSurfaces,
    found: Sequence[WalkableSurface],
    rooms: Sequence[WalkableSurface],
    wall_feet: Sequence[float],
) -> list[WalkableSurface]:
    """The floors whose slabs weren't modelled, told by the walls that stand on them."""
    added = []
    for foot in reversed(wall_feet):
        level = next((surface.level for surface in (*rooms, *found) if abs(surface.level - foot) < _ON_THE_SLAB), foot)
        if rooms and not any(abs(room.level - level) < SPLIT_LEVEL for room in rooms):
            continue  # The architect drew no room here either: these are foundations or parapets.
        is_ground = foot == wall_feet[0]
        slabs = [slab for slab in surfaces.slabs if slab.level < level + SPLIT_LEVEL]
        slabs = slabs if is_ground else [slab for slab in slabs if slab.level > level - SPLIT_LEVEL]
        slabs += [surface for flight in surfaces.flights for surface in flight if is_ground]
        bare = with_headroom(structure, surfaces, WalkableSurface(level, structure.extent).without(plan_outline(slabs)))
        if bare.area <= _LEAST_AREA:
            continue
        missing = indoor_part(structure, bare, level, structure.cover(level))
        present = plan_outline(
            [surface for surface in found if abs(surface.level - level) < SPLIT_LEVEL] + _rising(surfaces, level)
        )
        if present.area < _SLABLESS * (present.area + missing.area):
            added.append(WalkableSurface(level, missing))
        elif is_ground:
            added.append(WalkableSurface(level, _wing_without_slab(structure, missing, level, found)))
    return [surface for surface in added if surface.outline.area > _LEAST_AREA]


def _wing_without_slab(
    structure: Structure, missing: shapely.Geometry, level: float, found: Sequence[WalkableSurface]
) -> shapely.Geometry:
    """The roofed ground beside the slabs. Open ground is a yard, or lies under a higher wing."""
    return without(common(missing, structure.cover(level)), plan_outline(found))


def _last_resort(structure: Structure, surfaces: SortedSurfaces, wall_feet: Sequence[float]) -> list[WalkableSurface]:
    """The one floor of a model whose walls are too low or too few to make a room."""
    level = wall_feet[0] if wall_feet else float(structure.cuts.low.min())
    walled = enclosed_part(structure.walls(level, _LOW_WALLS), structure.extent, NOTHING)
    if walled.area > _SLABLESS * structure.extent.area:
        return [WalkableSurface(level, walled)]
    nearby = [
        surface for surface in (*surfaces.slabs, *surfaces.furniture) if abs(surface.level - level) < _ON_THE_SLAB
    ]
    return [WalkableSurface(level, plan_outline(nearby) if nearby else structure.extent)]


def _without_walls(structure: Structure, surfaces: Sequence[WalkableSurface]) -> list[WalkableSurface]:
    return [
        surface.without(structure.solid_walls(surface.level, structure.headroom(surface.outline, surface.level)))
        for surface in surfaces
        if surface.outline.area
    ]


def _with_rooms(found: Sequence[WalkableSurface], rooms: Sequence[WalkableSurface]) -> tuple[WalkableSurface, ...]:
    """The spaces, and whatever else was found beside them."""
    surfaces = []
    for room in rooms:
        higher = [other for other in rooms if 0 < other.level - room.level < HEADROOM]
        surfaces.append(room.without(plan_outline(higher)))
    for surface in found:
        near = [room for room in rooms if abs(room.level - surface.level) < HEADROOM]
        level = next((room.level for room in near if abs(room.level - surface.level) <= SAME_LEVEL), surface.level)
        rest = beside_spaces(surface.outline, plan_outline(near)) if near else surface.outline
        surfaces.append(WalkableSurface(level, rest))
    return by_level(surfaces)


def _rising(surfaces: SortedSurfaces, level: float) -> list[WalkableSurface]:
    """The surfaces of the flights that start from a storey."""
    return [surface for flight in surfaces.flights if abs(flight[0].level - level) < SPLIT_LEVEL for surface in flight]


def _clear_of_flights(surface: WalkableSurface, surfaces: SortedSurfaces) -> WalkableSurface:
    """A surface without the wedge under any ramp that starts from it."""
    return surface.without(plan_outline(_rising(surfaces, surface.level)))


def _usable(surfaces: Sequence[WalkableSurface]) -> list[WalkableSurface]:
    """The surfaces without the slivers that cutting leaves."""
    cleaned = []
    for surface in surfaces:
        wide = [piece for piece in polygons(surface.outline) if is_wider(piece, _LEAST_WIDTH)]
        cleaned.append(WalkableSurface(surface.level, shapely.MultiPolygon(wide)))
    return [surface for surface in cleaned if surface.outline.area > _LEAST_AREA]


def _without_minor(
    storeys: Sequence[tuple[WalkableSurface, ...]], rooms: Sequence[WalkableSurface]
) -> list[tuple[WalkableSurface, ...]]:
    """The storeys without landings and machine rooms, unless the architect drew a space there."""
    areas = [sum(surface.outline.area for surface in storey) for storey in storeys]
    least = min(_MINOR_SHARE * max(areas, default=0), _MINOR_AREA)
    room_levels = {room.level for room in rooms}
    return [
        storey
        for storey, area in zip(storeys, areas, strict=True)
        if area >= least or any(surface.level in room_levels for surface in storey)
    ]
