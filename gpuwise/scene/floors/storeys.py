"""Decks into floors: near levels are one storey, which takes the name that the file gives it."""

from collections.abc import Sequence

from gpuwise.scene.floors.floor import Floor, Terrace
from gpuwise.scene.floors.structure import Building
from gpuwise.scene.floors.walkable import Deck, Flight, by_level, plan

# Levels less than half a storey apart, in metres, are split levels of one floor.
SPLIT_LEVEL = 1.5
# A declared storey may lie at its slab's underside, or at the other half of a split level.
_NAMING_RANGE = 1.0

Storeys = Sequence[tuple[str, float]]


def group_into_storeys(decks: Sequence[Deck], flights: Sequence[Flight]) -> list[tuple[Deck, ...]]:
    """The decks of each storey, from the lowest storey up. A flight belongs to the storey at its foot."""
    units = [(deck,) for deck in sorted(decks, key=lambda deck: -deck.outline.area)]
    storeys: dict[float, list[Deck]] = {}
    for unit in (*units, *flights):
        level = unit[0].level
        nearest = min(storeys, key=lambda main: abs(main - level), default=level)
        storeys.setdefault(nearest if abs(nearest - level) < SPLIT_LEVEL else level, []).extend(unit)
    return [by_level(storeys[level]) for level in sorted(storeys)]


def make_floor(building: Building, decks: Sequence[Deck], name: str, headroom: float | None = None) -> Floor:
    terraces = tuple(
        Terrace(deck.level, headroom or building.headroom(deck.outline, deck.level), deck.outline) for deck in decks
    )
    main = max(terraces, key=lambda terrace: round(terrace.outline.area, 3))
    return Floor(name, main.level, main.headroom, plan(decks) if len(decks) > 1 else main.outline, terraces)


def declared_name(decks: Sequence[Deck], storeys: Storeys) -> str:
    """The name of the file's storey that is nearest to the lowest deck that has one near it, or ""."""
    for deck in decks:
        name, level = min(storeys, key=lambda storey: abs(storey[1] - deck.level), default=("", deck.level))
        if abs(level - deck.level) < _NAMING_RANGE:
            return name
    return ""
