"""From the evidence to the floors. Each rule has its own module, and this one applies them in turn."""

from collections.abc import Sequence
from dataclasses import replace

import shapely

from gpuwise.core.dimensions import HEADROOM
from gpuwise.geometry.shapes import NOTHING, common, is_wider, polygons, share_in, union, without
from gpuwise.model.raw import Space
from gpuwise.scene.floors.floor import Floor
from gpuwise.scene.floors.furniture import SortedDecks, sort_decks, with_headroom
from gpuwise.scene.floors.indoors import enclosed, has_no_facade, indoors
from gpuwise.scene.floors.spaces import beside_spaces, space_decks
from gpuwise.scene.floors.storeys import SPLIT_LEVEL, Storeys, declared_name, group_into_storeys, make_floor
from gpuwise.scene.floors.structure import Building
from gpuwise.scene.floors.walkable import RAMP_RISE, SAME_LEVEL, Deck, Flight, by_level, plan
from gpuwise.scene.floors.wall_feet import WallFeet

# A level with slabs under less than this share of it has had none modelled: what is there is a pad or a step.
_SLABLESS = 0.2
# Walls may stand this many metres under or over the top of their slab.
_ON_THE_SLAB = 0.4
# A storey is a lift's machine room or a landing if it is under this share of the largest, and this many square metres.
_MINOR_SHARE = 0.08
_MINOR_AREA = 30.0
# What is left of a deck counts if it has this many square metres, in pieces of this many metres' width.
_LEAST_AREA = 1.0
_LEAST_WIDTH = 0.3
# The band of heights, in metres, in which the walls of a cut-away model are looked for.
_LOW_WALLS = (0.2, 2.7)


def find_floors(building: Building, storeys: Storeys, spaces: Sequence[Space]) -> tuple[Floor, ...]:
    if not len(building.facets):
        return ()
    decks = sort_decks(building)
    rooms = space_decks(building, spaces)
    flights = [inside for flight in decks.flights if (inside := _indoor_flight(building, decks, flight))]
    decks = replace(decks, flights=tuple(flights))
    found = [_indoor_slab(building, decks, slab) for slab in reversed(decks.slabs)]
    found = [deck for deck in found if deck.outline.area > _LEAST_AREA]
    wall_feet = WallFeet(building).levels([level for _, level in storeys])
    found += _unmodelled(building, decks, found, rooms, wall_feet)
    if not found and not rooms and not flights:
        found = _last_resort(building, decks, wall_feet)
    found = _without_walls(building, by_level(found))
    level_decks = [_clear_of_flights(deck, decks) for deck in _with_rooms(found, rooms)]
    grouped = group_into_storeys(_usable(level_decks), flights)
    kept = _without_minor(grouped, rooms)
    return tuple(
        make_floor(building, storey, declared_name(storey, storeys) or f"Floor {index}")
        for index, storey in enumerate(kept)
    )


def _indoor_slab(building: Building, decks: SortedDecks, slab: Deck) -> Deck:
    clear = with_headroom(building, decks, slab)
    if clear.area <= _LEAST_AREA:
        return Deck(slab.level, NOTHING)
    cover = building.cover(slab.level)
    inside = indoors(building, clear, slab.level, cover)
    covered = common(clear, cover)
    return Deck(slab.level, covered if has_no_facade(slab.outline, covered, inside) else inside)


def _indoor_flight(building: Building, decks: SortedDecks, flight: Flight) -> Flight:
    """The part of a ramp or of a raked floor that is within the walls. A pitched roof has none."""
    whole = plan(flight)
    foot = flight[0].level
    heights = [building.clear_heights(deck.outline, deck.level) for deck in flight[:: max(len(flight) // 5, 1)]]
    roofed = sum(float((each < float("inf")).mean()) for each in heights) > len(heights) / 2
    inside = indoors(building, whole, foot, whole if roofed else NOTHING, rise=flight[-1].level - foot)
    if share_in(whole, inside) < 0.5:
        return ()
    taken = NOTHING
    terraces = []
    for deck in reversed(flight):  # A nosing overhangs the tier below.
        if building.headroom(deck.outline, deck.level) >= HEADROOM and not _is_under_slab(deck, decks):
            terraces.append(Deck(deck.level, without(common(deck.outline, inside), taken)))
        taken = shapely.union(taken, deck.outline)
    return tuple(deck for deck in _without_walls(building, terraces[::-1]) if not deck.outline.is_empty)


def _is_under_slab(deck: Deck, decks: SortedDecks) -> bool:
    above = [slab.outline for slab in decks.slabs if RAMP_RISE < slab.level - deck.level < HEADROOM]
    return share_in(deck.outline, union(above)) > 0.5


def _unmodelled(
    building: Building, decks: SortedDecks, found: Sequence[Deck], rooms: Sequence[Deck], wall_feet: Sequence[float]
) -> list[Deck]:
    """Walls stand on a floor, even where its slab is missing."""
    added = []
    for foot in reversed(wall_feet):
        level = next((deck.level for deck in (*rooms, *found) if abs(deck.level - foot) < _ON_THE_SLAB), foot)
        if rooms and not any(abs(room.level - level) < SPLIT_LEVEL for room in rooms):
            continue  # The architect drew no room here either: these are foundations or parapets.
        is_ground = foot == wall_feet[0]
        slabs = [slab for slab in decks.slabs if slab.level < level + SPLIT_LEVEL]
        slabs = slabs if is_ground else [slab for slab in slabs if slab.level > level - SPLIT_LEVEL]
        slabs += [deck for flight in decks.flights for deck in flight if is_ground]
        bare = with_headroom(building, decks, Deck(level, without(building.extent, plan(slabs))))
        if bare.area <= _LEAST_AREA:
            continue
        missing = indoors(building, bare, level, building.cover(level))
        present = plan([deck for deck in found if abs(deck.level - level) < SPLIT_LEVEL] + _rising(decks, level))
        if present.area < _SLABLESS * (present.area + missing.area):
            added.append(Deck(level, missing))
        elif is_ground:
            added.append(Deck(level, _wing_without_slab(building, missing, level, found)))
    return [deck for deck in added if deck.outline.area > _LEAST_AREA]


def _wing_without_slab(
    building: Building, missing: shapely.Geometry, level: float, found: Sequence[Deck]
) -> shapely.Geometry:
    """Beside a slab, bare ground is floor only under a roof. The rest is a yard, or lies under a higher wing."""
    return without(common(missing, building.cover(level)), plan(found))


def _last_resort(building: Building, decks: SortedDecks, wall_feet: Sequence[float]) -> list[Deck]:
    """The one floor of a model whose walls are too low or too few to make a room."""
    level = wall_feet[0] if wall_feet else float(building.cuts.low.min())
    walled = enclosed(building.walls(level, _LOW_WALLS), building.extent, NOTHING)
    if walled.area > _SLABLESS * building.extent.area:
        return [Deck(level, walled)]
    surfaces = [deck for deck in (*decks.slabs, *decks.furniture) if abs(deck.level - level) < _ON_THE_SLAB]
    return [Deck(level, plan(surfaces) if surfaces else building.extent)]


def _without_walls(building: Building, decks: Sequence[Deck]) -> list[Deck]:
    return [
        Deck(deck.level, without(deck.outline, walls))
        for deck in decks
        if deck.outline.area
        for walls in [building.solid_walls(deck.level, building.headroom(deck.outline, deck.level))]
    ]


def _with_rooms(found: Sequence[Deck], rooms: Sequence[Deck]) -> tuple[Deck, ...]:
    """The spaces, and whatever else was found beside them."""
    decks = []
    for room in rooms:
        higher = [other for other in rooms if 0 < other.level - room.level < HEADROOM]
        decks.append(Deck(room.level, without(room.outline, plan(higher))))
    for deck in found:
        near = [room for room in rooms if abs(room.level - deck.level) < HEADROOM]
        level = next((room.level for room in near if abs(room.level - deck.level) <= SAME_LEVEL), deck.level)
        decks.append(Deck(level, beside_spaces(deck.outline, plan(near)) if near else deck.outline))
    return by_level(decks)


def _rising(decks: SortedDecks, level: float) -> list[Deck]:
    """The decks of the flights that start from a storey."""
    return [deck for flight in decks.flights if abs(flight[0].level - level) < SPLIT_LEVEL for deck in flight]


def _clear_of_flights(deck: Deck, decks: SortedDecks) -> Deck:
    """Without the wedge under a ramp that starts from it."""
    return Deck(deck.level, without(deck.outline, plan(_rising(decks, deck.level))))


def _usable(decks: Sequence[Deck]) -> list[Deck]:
    """Without the slivers that cutting leaves."""
    cleaned = [
        Deck(deck.level, shapely.MultiPolygon([p for p in polygons(deck.outline) if is_wider(p, _LEAST_WIDTH)]))
        for deck in decks
    ]
    return [deck for deck in cleaned if deck.outline.area > _LEAST_AREA]


def _without_minor(storeys: Sequence[tuple[Deck, ...]], rooms: Sequence[Deck]) -> list[tuple[Deck, ...]]:
    """Without landings and machine rooms, unless the architect drew a space there."""
    areas = [sum(deck.outline.area for deck in storey) for storey in storeys]
    least = min(_MINOR_SHARE * max(areas, default=0), _MINOR_AREA)
    room_levels = {room.level for room in rooms}
    return [
        storey
        for storey, area in zip(storeys, areas, strict=True)
        if area >= least or any(deck.level in room_levels for deck in storey)
    ]
