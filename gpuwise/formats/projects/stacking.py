"""From a project's floors to layouts: each with its outline and its height, and over the one before."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely
import shapely.affinity

from gpuwise.building.contents import StoreyContents
from gpuwise.building.layout import DrawingOptions, Layout, Point
from gpuwise.building.outline import outline_and_warning
from gpuwise.building.segments import ends_of
from gpuwise.core.dimensions import HEADROOM, LONGEST_BUILDING, USUAL_CLEAR_HEIGHT
from gpuwise.core.errors import InputError
from gpuwise.core.names import distinct_names
from gpuwise.formats.projects.alignment import RigidTransform, fit_transform
from gpuwise.formats.projects.json_objects import Remarks
from gpuwise.formats.projects.project_floors import Level
from gpuwise.geometry.shapes import NOTHING, without
from gpuwise.model.raw import Absorber
from gpuwise.radio.materials import ITU_MATERIALS

_CONCRETE = ITU_MATERIALS["concrete"]
# It lies under a floor that isn't in the building below it.
_BETWEEN_BUILDINGS = replace(_CONCRETE, name="between buildings", loss_db=250.0)
# In metres: an access point hangs at least this far under the ceiling, and one on an outer wall this near the floor.
_UNDER_THE_CEILING = 0.02
_BESIDE_THE_FLOOR = 1.0
# Marks that miss each other by more metres than this weren't put on one place, or a scale is wrong.
_WORST_MISS = 1.0


def stack_floors(levels: Sequence[Level], options: DrawingOptions, remarks: Remarks) -> list[Layout]:
    """Lay a project's floors over each other, building by building, as layouts from the lowest up."""
    layouts: list[Layout] = []
    for building in _buildings(_drawn_on(levels, remarks)):
        marks: dict[str, Point] = {}
        for level in building:
            _check_size(level, remarks)
            is_lowest = level is building[0]
            if is_lowest and layouts and level.origin is None:
                level.slab = _BETWEEN_BUILDINGS
                remarks.warn(
                    "the project doesn't put {} in one building with the floors before, so no signal passes between "
                    "them. If it should, make them one building there.",
                    level.name,
                )
            transform = _align(level, marks, remarks, is_lowest=is_lowest)
            marks = {key: transform.point(point) for key, point in level.marks.items()} | marks
            layout = _make_layout(level, transform, _height(level, options, remarks), remarks)
            layout.level = _elevation(level, layouts, remarks)
            layouts.append(layout)
    _number_namesakes(layouts)
    layouts[0].notes[:0] = [_inventory(layouts), *remarks.notes]
    layouts[0].warnings += remarks.warnings
    return layouts


def _drawn_on(levels: Sequence[Level], remarks: Remarks) -> Sequence[Level]:
    """The floors without site plans and cover sheets. A building's bare floor stays, for its height and slab."""
    drawn = [level for level in levels if level.walls or level.access_points or level.absorbers or level.to_cover]
    buildings = {level.building for level in drawn} - {None}
    kept = [level for level in levels if level.building in buildings or any(level is each for each in drawn)]
    for level in levels if kept else ():
        if not any(level is each for each in kept):
            remarks.warn("left out, as nothing is drawn there: {}.", level.name)
    return kept or levels


def _buildings(levels: Sequence[Level]) -> list[list[Level]]:
    found: dict[str | int, list[Level]] = {}
    for number, level in enumerate(levels):
        found.setdefault(number if level.building is None else level.building, []).append(level)
    return [sorted(building, key=lambda level: level.number) for building in found.values()]


def _check_size(level: Level, remarks: Remarks) -> None:
    areas = [*level.built, *level.to_cover, *(each.prism.outline for each in level.absorbers)]
    places = [*ends_of(level.walls).reshape(-1, 2), *shapely.get_coordinates(areas or NOTHING)]
    span = float(np.ptp(places or np.reshape(level.frame, (2, 2)), axis=0).max())
    if span > LONGEST_BUILDING:
        raise InputError(
            f"{remarks.path}: {level.name} spans {span:,.0f} m, and the limit is {LONGEST_BUILDING:,.0f} m. "
            "Check its scale, and look for a wall or an area far off its picture."
        )


def _align(level: Level, marks: dict[str, Point], remarks: Remarks, *, is_lowest: bool) -> RigidTransform:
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


def _height(level: Level, options: DrawingOptions, remarks: Remarks) -> float:
    """A floor's clear height, raised to hold its access points: their heights are meant, and its often isn't."""
    stated = options.storey_height or (level.height if (level.height or 0) >= HEADROOM else None)
    highest = max((each.position[2] for each in level.access_points), default=0.0)
    if stated is None:
        tops = [wall.top or 0.0 for wall in level.walls]
        tops += [prism.top for _, prism in level.absorbers if prism.top < math.inf]
        height = max(USUAL_CLEAR_HEIGHT, highest + _UNDER_THE_CEILING, *tops)
        taken = f"{height:g} m on {level.name}"
        remarks.warn("the ceiling's height isn't stated, and is taken as {}. --storey-height sets it.", taken)
        return height
    if highest > stated + _UNDER_THE_CEILING:
        remarks.warn("the ceiling of {} is raised to hold its highest access point. Check their heights.", level.name)
    return max(stated, highest + _UNDER_THE_CEILING)


def _elevation(level: Level, below: Sequence[Layout], remarks: Remarks) -> float:
    if level.origin is not None:
        return level.origin[2]
    if not below:
        return 0.0
    if level.slab is None:
        remarks.warn(
            f"the slab under {{}} isn't stated, and is taken as {_CONCRETE.thickness:g} m of concrete. "
            'A materials file can match "floor".',
            level.name,
        )
    return round(below[-1].level + (below[-1].height or 0) + (level.slab or _CONCRETE).thickness, 6)


def _make_layout(level: Level, transform: RigidTransform, height: float, remarks: Remarks) -> Layout:
    holes = shapely.union_all(level.holes or NOTHING)
    outline = without(_outline(level, remarks), holes)
    for each in level.access_points:
        if not shapely.union(outline, holes).dwithin(shapely.Point(each.position[:2]), _BESIDE_THE_FLOOR):
            remarks.warn(
                "no floor was found under {}. If there is one, draw its outer walls or an area to cover.", each.name
            )
    contents = StoreyContents(
        slab=level.slab,
        holes=holes,
        to_cover=shapely.union_all(level.to_cover) if level.to_cover else None,
        left_out=shapely.union_all(level.left_out or NOTHING),
        absorbers=tuple(
            Absorber(material, prism._replace(top=_under(prism.top, height) or math.inf))
            for material, prism in level.absorbers
        ),
        access_points=tuple(level.access_points),
    )
    return Layout(
        walls=[transform.wall(replace(wall, top=_under(wall.top, height))) for wall in level.walls],
        outline=shapely.affinity.translate(
            shapely.affinity.rotate(outline, transform.turn, origin=(0, 0)), *transform.offset
        ),
        name=level.name,
        height=height,
        offset=transform.offset,
        underlay=level.underlay and transform.underlay(level.underlay),
        contents=contents.moved(*transform),
        notes=_moves(level, transform),
    )


def _under(top: float | None, height: float) -> float | None:
    """A top, or None if it reaches the ceiling. It then goes on to the floor above, so that no ray slips over."""
    return top if top is not None and top < height - 2 * _UNDER_THE_CEILING else None


def _outline(level: Level, remarks: Remarks) -> shapely.Geometry:
    """What is stated to be built; or else what the walls enclose, with the areas to cover."""
    if level.built:
        return shapely.union_all(level.built)
    enclosed, warning = outline_and_warning(level.walls) if level.walls else (NOTHING, "")
    if level.to_cover:
        return shapely.union_all([enclosed, *level.to_cover])
    remedy = "Draw its outer walls or an area to cover, or give --region."
    if warning:
        remarks.warn(f"on {{}}, {warning}. {remedy}", level.name)
    if enclosed.is_empty:
        remarks.warn(f"no walls enclose {{}}, so the whole picture is taken as the floor. {remedy}", level.name)
        return shapely.box(*level.frame)
    return enclosed


def _moves(level: Level, transform: RigidTransform) -> list[str]:
    if transform == RigidTransform() or level.origin is not None:
        return []
    turn = f"turned {transform.turn:.1f} degrees anticlockwise and " if transform.turn else ""
    dx, dy = transform.offset
    return [f"{level.name} is {turn}moved by {dx:z.2f},{dy:z.2f} m, to lie over the floor below."]


def _number_namesakes(layouts: Sequence[Layout]) -> None:
    """Give each band's radios distinct names. Stations are known by theirs, and two radios may share a name."""
    radios = [each for layout in layouts for each in layout.contents.access_points]
    bands = {each.band for each in radios}
    names = {band: iter(distinct_names(each.name for each in radios if each.band == band)) for band in bands}
    for layout in layouts:
        named = tuple(replace(each, name=next(names[each.band])) for each in layout.contents.access_points)
        layout.contents = replace(layout.contents, access_points=named)


def _inventory(layouts: Sequence[Layout]) -> str:
    counts = {
        "floor": len(layouts),
        "wall": sum(len(layout.walls) for layout in layouts),
        "attenuation area": sum(len(layout.contents.absorbers) for layout in layouts),
        "access point": len({each.name for layout in layouts for each in layout.contents.access_points}),
    }
    return f"The project has {', '.join(f'{count} {noun}' + 's' * (count != 1) for noun, count in counts.items())}."
