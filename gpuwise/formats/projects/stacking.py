"""From a project's floors to a building: each with its outline and its height, and over the one before."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from gpuwise.building.edit import RigidTransform, move
from gpuwise.building.model import Building, Point, Storey
from gpuwise.building.outline import outline_and_warning
from gpuwise.building.segments import ends_of
from gpuwise.building.settings import DrawingOptions
from gpuwise.core.dimensions import HEADROOM, LONGEST_BUILDING, USUAL_CLEAR_HEIGHT
from gpuwise.core.errors import InputError
from gpuwise.core.names import distinct_names
from gpuwise.formats.projects.alignment import fit_transform
from gpuwise.formats.projects.json_objects import Remarks
from gpuwise.formats.projects.project_floors import ProjectFloor, slab_of
from gpuwise.geometry.shapes import NOTHING, without
from gpuwise.radio.materials import ITU_MATERIALS

_CONCRETE = ITU_MATERIALS["concrete"]
# It lies under a floor that isn't in the building below it.
_BETWEEN_BUILDINGS = replace(_CONCRETE, name="between buildings", loss_db=250.0)
# In metres: an access point hangs at least this far under the ceiling, and one on an outer wall this near the floor.
_UNDER_THE_CEILING = 0.02
_BESIDE_THE_FLOOR = 1.0
# Marks that miss each other by more metres than this weren't put on one place, or a scale is wrong.
_WORST_MISS = 1.0


def stack_floors(levels: Sequence[ProjectFloor], options: DrawingOptions, remarks: Remarks) -> Building:
    """Lay a project's floors over each other, building by building, from the lowest up."""
    storeys: list[Storey] = []
    moves = []
    for building in _buildings(_drawn_on(levels, remarks)):
        marks: dict[str, Point] = {}
        for level in building:
            _check_size(level, remarks)
            is_lowest = level is building[0]
            if is_lowest and storeys and level.origin is None:
                level.storey.floor = slab_of(_BETWEEN_BUILDINGS)
                remarks.warn(
                    "the project doesn't put {} in one building with the floors before, so no signal passes between "
                    "them. If it should, make them one building there.",
                    level.name,
                )
            transform = _align(level, marks, remarks, is_lowest=is_lowest)
            marks = {key: transform.point(point) for key, point in level.marks.items()} | marks
            storey = move(_finish(level, _height(level, options, remarks), remarks), transform)
            storey.level = _elevation(level, storeys, remarks)
            storeys.append(storey)
            moves += _moves(level, transform)
    _number_namesakes(storeys)
    return Building(storeys, notes=[_inventory(storeys), *remarks.notes, *moves], warnings=remarks.warnings)


def _drawn_on(levels: Sequence[ProjectFloor], remarks: Remarks) -> Sequence[ProjectFloor]:
    """The floors without site plans and cover sheets. A building's bare floor stays, for its height and slab."""
    drawn = [
        level
        for level in levels
        if level.storey.walls or level.storey.access_points or level.storey.areas or level.storey.to_cover
    ]
    buildings = {level.building for level in drawn} - {None}
    kept = [level for level in levels if level.building in buildings or any(level is each for each in drawn)]
    for level in levels if kept else ():
        if not any(level is each for each in kept):
            remarks.warn("left out, as nothing is drawn there: {}.", level.name)
    return kept or levels


def _buildings(levels: Sequence[ProjectFloor]) -> list[list[ProjectFloor]]:
    found: dict[str | int, list[ProjectFloor]] = {}
    for number, level in enumerate(levels):
        found.setdefault(number if level.building is None else level.building, []).append(level)
    return [sorted(building, key=lambda level: level.number) for building in found.values()]


def _check_size(level: ProjectFloor, remarks: Remarks) -> None:
    areas = [*level.built, *level.storey.to_cover, *(each.outline for each in level.storey.areas)]
    places = [*ends_of(level.storey.walls).reshape(-1, 2), *shapely.get_coordinates(areas or NOTHING)]
    span = float(np.ptp(places or np.reshape(level.frame, (2, 2)), axis=0).max())
    if span > LONGEST_BUILDING:
        raise InputError(
            f"{remarks.path}: {level.name} spans {span:,.0f} m, and the limit is {LONGEST_BUILDING:,.0f} m. "
            "Check its scale, and look for a wall or an area far off its picture."
        )


def _align(level: ProjectFloor, marks: dict[str, Point], remarks: Remarks, *, is_lowest: bool) -> RigidTransform:
    """The turn and shift that lay a floor's marks over those of the floors below."""
    if level.origin is not None:
        return RigidTransform(level.origin[:2])
    shared = [key for key in level.marks if key in marks]
    if not shared:
        if not is_lowest:
            remarks.warn(
                "nothing aligns {} with the floor below, so their pictures' lower left corners are laid over each "
                "other. Check the signal between floors, or plan each with --floor.",
                level.name,
            )
        return RigidTransform()
    transform, miss = fit_transform([level.marks[key] for key in shared], [marks[key] for key in shared])
    if miss > _WORST_MISS:
        remarks.warn("the alignment points of {} miss those below. Check them and the scales.", level.name)
    return transform


def _height(level: ProjectFloor, options: DrawingOptions, remarks: Remarks) -> float:
    """A floor's clear height, raised to hold its access points: their heights are meant, and its often isn't."""
    stated = options.storey_height or (level.storey.height if (level.storey.height or 0) >= HEADROOM else None)
    highest = max((each.position[2] for each in level.storey.access_points), default=0.0)
    if stated is None:
        tops = [wall.top or 0.0 for wall in level.storey.walls] + [area.top or 0.0 for area in level.storey.areas]
        height = max(USUAL_CLEAR_HEIGHT, highest + _UNDER_THE_CEILING, *tops)
        taken = f"{height:g} m on {level.name}"
        remarks.warn("the ceiling's height isn't stated, and is taken as {}. --storey-height sets it.", taken)
        return height
    if highest > stated + _UNDER_THE_CEILING:
        remarks.warn("the ceiling of {} is raised to hold its highest access point. Check their heights.", level.name)
    return max(stated, highest + _UNDER_THE_CEILING)


def _elevation(level: ProjectFloor, below: Sequence[Storey], remarks: Remarks) -> float:
    if level.origin is not None:
        return level.origin[2]
    if not below:
        return 0.0
    slab = level.storey.floor.constants
    if slab is None:
        remarks.warn(
            'the slab under {} isn\'t stated, and is taken as concrete. A materials file can match "floor".',
            level.name,
        )
    return round(below[-1].level + (below[-1].height or 0) + (slab or _CONCRETE).thickness, 6)


def _finish(level: ProjectFloor, height: float, remarks: Remarks) -> Storey:
    """A floor's storey with its outline and its height, still in its own frame."""
    holes = shapely.union_all(level.storey.holes or NOTHING)
    outline = without(_outline(level, remarks), holes)
    for each in level.storey.access_points:
        if not shapely.union(outline, holes).dwithin(shapely.Point(each.position[:2]), _BESIDE_THE_FLOOR):
            remarks.warn(
                "no floor was found under {}. If there is one, draw its outer walls or an area to cover.", each.name
            )
    return replace(
        level.storey,
        unit=1.0,
        outline=outline,
        height=height,
        walls=[replace(wall, top=_under(wall.top, height)) for wall in level.storey.walls],
        areas=[replace(area, top=_under(area.top, height)) for area in level.storey.areas],
    )


def _under(top: float | None, height: float) -> float | None:
    """A top, or None if it reaches the ceiling. It then goes on to the floor above, so that no ray slips over."""
    return top if top is not None and top < height - 2 * _UNDER_THE_CEILING else None


def _outline(level: ProjectFloor, remarks: Remarks) -> shapely.Geometry:
    """What is stated to be built; or else what the walls enclose, with the areas to cover."""
    if level.built:
        return shapely.union_all(level.built)
    enclosed, warning = outline_and_warning(level.storey.walls) if level.storey.walls else (NOTHING, "")
    if level.storey.to_cover:
        return shapely.union_all([enclosed, *level.storey.to_cover])
    remedy = "Draw its outer walls or an area to cover, or give --region."
    if warning:
        remarks.warn(f"on {{}}, {warning}. {remedy}", level.name)
    if enclosed.is_empty:
        remarks.warn(f"no walls enclose {{}}, so the whole picture is taken as the floor. {remedy}", level.name)
        return shapely.box(*level.frame)
    return enclosed


def _moves(level: ProjectFloor, transform: RigidTransform) -> list[str]:
    if transform == RigidTransform() or level.origin is not None:
        return []
    turn = f"turned {transform.turn:.1f} degrees anticlockwise and " if transform.turn else ""
    dx, dy = transform.offset
    return [f"{level.name} is {turn}moved by {dx:z.2f},{dy:z.2f} m, to lie over the floor below."]


def _number_namesakes(storeys: Sequence[Storey]) -> None:
    """Give each band's radios distinct names. Stations are known by theirs, and two radios may share a name."""
    radios = [each for storey in storeys for each in storey.access_points]
    bands = {each.band for each in radios}
    names = {band: iter(distinct_names(each.name for each in radios if each.band == band)) for band in bands}
    for storey in storeys:
        storey.access_points = [replace(each, name=next(names[each.band])) for each in storey.access_points]


def _inventory(storeys: Sequence[Storey]) -> str:
    counts = {
        "floor": len(storeys),
        "wall": sum(len(storey.walls) for storey in storeys),
        "attenuation area": sum(len(storey.areas) for storey in storeys),
        "access point": len({each.name for storey in storeys for each in storey.access_points}),
    }
    return f"The project has {', '.join(f'{count} {noun}' + 's' * (count != 1) for noun, count in counts.items())}."
