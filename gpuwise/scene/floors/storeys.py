"""Surfaces into floors: near levels are one storey, which takes the name that the file gives it."""

from collections.abc import Sequence

from gpuwise.scene.floors.floor import Floor, FloorPart
from gpuwise.scene.floors.structure import Structure
from gpuwise.scene.floors.walkable import Flight, WalkableSurface, by_level, plan_outline

# Levels less than half a storey apart, in metres, are split levels of one floor.
SPLIT_LEVEL = 1.5
# A declared storey may lie at its slab's underside, or at the other half of a split level.
_NAMING_RANGE = 1.0

Storeys = Sequence[tuple[str, float]]


def group_into_storeys(
    surfaces: Sequence[WalkableSurface], flights: Sequence[Flight]
) -> list[tuple[WalkableSurface, ...]]:
    """The surfaces of each storey, from the lowest storey up. A flight belongs to the storey at its foot."""
    units = [(surface,) for surface in sorted(surfaces, key=lambda surface: -surface.outline.area)]
    storeys: dict[float, list[WalkableSurface]] = {}
    for unit in (*units, *flights):
        level = unit[0].level
        nearest = min(storeys, key=lambda main: abs(main - level), default=level)
        storeys.setdefault(nearest if abs(nearest - level) < SPLIT_LEVEL else level, []).extend(unit)
    return [by_level(storeys[level]) for level in sorted(storeys)]


def make_floor(
    structure: Structure, surfaces: Sequence[WalkableSurface], name: str, headroom: float | None = None
) -> Floor:
    """Make one storey's floor of its surfaces. Each part's headroom is measured, unless one is given."""
    parts = tuple(
        FloorPart(surface.level, headroom or structure.headroom(surface.outline, surface.level), surface.outline)
        for surface in surfaces
    )
    main = max(parts, key=lambda part: round(part.outline.area, 3))
    return Floor(name, main.level, main.headroom, plan_outline(surfaces) if len(surfaces) > 1 else main.outline, parts)


def declared_name(surfaces: Sequence[WalkableSurface], storeys: Storeys) -> str:
    """The name of the file's storey that is nearest to the lowest surface that has one near it, or ""."""
    for surface in surfaces:
        name, level = min(storeys, key=lambda storey: abs(storey[1] - surface.level), default=("", surface.level))
        if abs(level - surface.level) < _NAMING_RANGE:
            return name
    return ""
