"""The floors held against the rest of the evidence. Each mismatch is a warning that names the remedy."""

from collections.abc import Sequence

import shapely

from gpuwise.geometry.shapes import NOTHING, common, merged, share_in, union
from gpuwise.geometry.vectors import weighted_median
from gpuwise.model.raw import Space
from gpuwise.scene.floors.floor import Floor
from gpuwise.scene.floors.indoors import enclosed_part
from gpuwise.scene.floors.storeys import SPLIT_LEVEL
from gpuwise.scene.floors.structure import Structure
from gpuwise.scene.floors.wall_feet import WallFeet

# Courtyards and the walls themselves seldom leave less than this share of what the walls enclose.
_LEAST_OF_ENCLOSED = 0.6
# Spaces also stand for roofs and terraces, and some rooms have none, but seldom by more than this factor.
_SPACES_FACTOR = 2.0
# The heights over a floor, in metres, between which any wall counts as enclosing it.
_ANY_WALLS = (1.5, 3.2)
REMEDY = (
    "Look at it with gpuwise inspect. If it is wrong, try --up or --units, or state the floors in a plan: [[floors]]."
)


def warnings_about(structure: Structure, floors: Sequence[Floor], spaces: Sequence[Space]) -> list[str]:
    """Why the floors that were found may be wrong, each reason with its remedy."""
    if not floors:
        return [f"no floor was found. {REMEDY}"]
    warnings = [_against_spaces(floors, spaces), _against_walls(structure, floors, bool(spaces))]
    return [f"{warning}. {REMEDY}" for warning in warnings if warning]


def _against_spaces(floors: Sequence[Floor], spaces: Sequence[Space]) -> str:
    """A warning if the floors' area is far from that of the architect's spaces, or ""."""
    by_storey: dict[int, list[shapely.Geometry]] = {}
    for _, prism in spaces:  # A whole storey's space may lie over its rooms' own.
        by_storey.setdefault(round(prism.bottom / SPLIT_LEVEL), []).append(prism.outline)
    drawn = sum(merged(outlines).area for outlines in by_storey.values())
    found = sum(floor.area for floor in floors)
    if drawn and not 1 / _SPACES_FACTOR < found / drawn < _SPACES_FACTOR:
        return f"the floors have {found:,.0f} m2, but the model's spaces have {drawn:,.0f} m2"
    return ""


def _against_walls(structure: Structure, floors: Sequence[Floor], has_spaces: bool) -> str:
    """A warning if the floors are unlike what the walls enclose, or "". In plan, so that a gallery passes."""
    footprint = union([floor.outline for floor in floors])
    largest = max(floors, key=lambda floor: floor.area)
    levels = {largest.level, floors[0].level, *WallFeet(structure).levels([])[:1], *_under_the_waist(structure)}
    within = union([_within_walls(structure, level) for level in sorted(levels, reverse=True)])
    if footprint.area < _LEAST_OF_ENCLOSED * within.area:
        return f"the floors cover {footprint.area:,.0f} m2 in plan, but the walls enclose {within.area:,.0f} m2"
    if not has_spaces and share_in(largest.outline, within) < 1 / 2 and len(largest.parts) < 3:
        return f"{largest.name} has {largest.area:,.0f} m2, but walls enclose only {within.area:,.0f} m2"
    return ""


def _under_the_waist(structure: Structure) -> list[float]:
    """The level whose walls are cut half way up the building. It owes nothing to the rules for floors."""
    cuts = structure.cuts
    if not cuts.upright.any():
        return []
    middles = (cuts.low + cuts.high)[cuts.upright] / 2
    return [weighted_median(middles, structure.facets.area[cuts.upright]) - _ANY_WALLS[0]]


def _within_walls(structure: Structure, level: float) -> shapely.Geometry:
    if not structure.extent.area:
        return NOTHING
    covered = common(structure.extent, structure.cover(level))
    return enclosed_part(structure.walls(level, _ANY_WALLS), structure.extent, covered)
