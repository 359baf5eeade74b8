"""The slips that people make in a building file: those that are refused, and those that are warned of."""

from collections import Counter
from collections.abc import Iterator
from itertools import combinations
from pathlib import Path

import shapely

from gpuwise.building.model import Area, Building, Storey, Wall
from gpuwise.core.dimensions import HEADROOM, LONGEST_BUILDING, USUAL_CLEAR_HEIGHT
from gpuwise.core.errors import InputError
from gpuwise.radio.unnamed import SLAB

# A wall of more metres than this is likelier to be in centimetres.
_THICKEST_LIKELY = 3.0


def doubts_about(building: Building, storey_height: float | None) -> Iterator[str]:
    """What is read as it stands, but is likely not what was meant. The storeys have their outlines."""
    for number, storey in enumerate(building.storeys, 1):
        where = storey.name or f"storeys[{number}]"
        height = storey_height or storey.height or USUAL_CLEAR_HEIGHT
        standing: list[Wall | Area] = [*storey.walls, *storey.openings, *storey.areas]
        if aloft := [each for each in standing if each.bottom >= height]:
            yield (
                f"{_first_of(aloft)} on {where} starts over its ceiling at {height:g} m, and may be left out. "
                "Give bottom and top over the storey's own floor."
            )
        if thick := [wall for wall in storey.walls if (wall.thickness or 0) > _THICKEST_LIKELY]:
            yield f"{_first_of(thick)} on {where} is {thick[0].thickness:g} m thick. Give its thickness in metres."
        for room in storey.rooms:
            if storey.outline and not storey.outline.intersects(room.place):
                yield f"the room '{room.name}' isn't on the floor of {where}. Move it there."
        if storey.ceiling.material not in ("", SLAB) and any(_hides(above, storey) for above in building.storeys):
            yield (
                f"the ceiling of {where} is {storey.ceiling.material} only where no storey is over it. "
                "Give that as the floor of the storey above, too."
            )


def _first_of(elements: list[Wall] | list[Wall | Area]) -> str:
    first = elements[0]
    x, y = first.start if isinstance(first, Wall) else first.outline.representative_point().coords[0]
    others = f" (and {len(elements) - 1} more)" if len(elements) > 1 else ""
    return f"the {getattr(first, 'kind', type(first).__name__.lower())} at {x:g}, {y:g}{others}"


def _hides(above: Storey, storey: Storey) -> bool:
    """Whether a storey's unnamed floor lies over another's ceiling."""
    is_over = above.level > storey.level and bool(above.outline and above.outline.intersects(storey.outline))
    return is_over and above.floor.material in ("", SLAB)


def check_ids(path: Path, building: Building) -> None:
    ids = Counter(each.id for storey in building.storeys for each in storey.elements if each.id)
    for name, count in ids.most_common(1):
        if count > 1:
            raise InputError(f"{path}: {count} things have the id '{name}'. Change it, or leave it out of the copies.")


def check_places(path: Path, building: Building) -> None:
    """Refuse storeys that are too large for metres, or that stand in each other."""
    extents = []
    for storey in building.storeys:
        ends = [end for wall in storey.walls for end in (wall.start, wall.end)]
        extents.append(storey.outline or shapely.MultiPoint(ends).convex_hull)
        west, south, east, north = shapely.GeometryCollection([extents[-1], shapely.MultiPoint(ends)]).bounds
        if (span := max(east - west, north - south)) > LONGEST_BUILDING:
            raise InputError(f"{path}: {storey.name or 'a storey'} spans {span:,.0f} m. Give its lengths in metres.")
    for (one, plan), (other, other_plan) in combinations(zip(building.storeys, extents, strict=True), 2):
        if abs(one.level - other.level) < HEADROOM and plan.intersection(other_plan).area > plan.area / 2:
            raise InputError(
                f"{path}: the storeys at {one.level:g} and {other.level:g} m have no room between them. A level is the "
                "height of a floor in metres, such as 0, 3.2 and 6.4."
            )
