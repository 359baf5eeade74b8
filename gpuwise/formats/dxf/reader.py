"""A DXF as a storey, with what was taken for what, and why that may be wrong."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Literal

import shapely

from gpuwise.building.model import Area, Box, Building, Opening, Storey, Wall
from gpuwise.building.outline import outline_and_warning, share_outside
from gpuwise.building.segments import lengths, middle_lines, stack_segments, total_length
from gpuwise.building.settings import DrawingOptions
from gpuwise.core.dimensions import SMALLEST_USUAL_FLOOR, USUAL_CLEAR_HEIGHT
from gpuwise.core.errors import InputError
from gpuwise.formats.dxf import saved_walls, views
from gpuwise.formats.dxf.detect_walls import DOOR, GLASS, DetectedWalls, find_walls
from gpuwise.formats.dxf.layers import LayerRole, name_to_match, role_in, short_name
from gpuwise.formats.dxf.linework import Linework, list_layers
from gpuwise.formats.dxf.racks import find_racks
from gpuwise.formats.dxf.room_names import room_names
from gpuwise.formats.dxf.strokes import ModelSpace, read_model_space
from gpuwise.formats.dxf.underlay import underlay_of
from gpuwise.formats.dxf.units import choose_unit
from gpuwise.model.materials_file import MaterialRules
from gpuwise.model.vocabulary import material_in
from gpuwise.radio.unnamed import INNER_WALL

# The most lines that may be walls, on one sheet. An office floor has a thousand.
MAX_WALL_LINES = 100_000
# Metres of wall to a square metre of floor. Rooms of 2 x 2 m have 1, and a floor of offices 0.3.
_DENSEST_WALLS = 1.5
# A floor that leaves out this share of the walls may have lost a wing.
_STRAY_WALLS = 0.12
# Doors swing, and windows stand, up to this many metres outside a plan's other lines.
_SURROUND = 0.4
_OPENINGS: dict[str, Literal["door", "window"]] = {DOOR: "door", GLASS: "window"}
_NAME_THEM = 'Name the layers of the walls in a materials file, under [match]: "LAYER" = "brick".'
_LOOK = "Look at it with gpuwise inspect."


def read(path: Path, options: DrawingOptions) -> Building:
    if options.page not in (None, 1):
        raise InputError(f"{path}: a DXF has no pages. Choose a plan on its sheet with --region.")
    if options.unit and options.scale:
        raise InputError(f"{path}: units and scale both say how long its unit is. Give one of them.")
    drawn = read_model_space(path)
    if drawn.is_saved:
        return saved_walls.read_saved(path, drawn, options)
    linework = Linework.of(drawn.strokes, options.rules)
    _check_lines(path, drawn, linework)
    choice = choose_unit(path, linework, drawn.unit_code, options.unit or options.scale)
    linework = linework.scaled(choice.unit)
    views, notes, warnings = _choose_views(path, linework, options.region)
    area = shapely.union_all([view.hull for view in views]).buffer(_SURROUND)
    shapely.prepare(area)
    plan = linework.where(lambda points: shapely.contains_xy(area, *points.T))
    racks = find_racks(plan, options.rules, options.storey_height or USUAL_CLEAR_HEIGHT)
    found = find_walls(racks.rest)
    outline, outline_warning = _outline(found.walls, options.region)
    if outline.is_empty or (found.guessed and outline_warning):
        raise InputError(f"{path}: no walls that enclose a floor were found. {_layers_and_remedy(drawn)}")
    warnings += [choice.warning, *_warnings_about_file(drawn), *_warnings_about_layers(found, plan)]
    warnings.append(
        f"{outline_warning}. {_LOOK}" if outline_warning else _warning_about_floor(found, outline, options.region)
    )
    if racks.unclosed:
        warnings.append(
            f"lines on {list_layers(racks.unclosed)} enclose no racks, and aren't read. Close their outlines."
        )
    storey = Storey(
        walls=[_named(wall, options.rules) for wall in found.walls if wall.material not in _OPENINGS],
        openings=[_as_opening(_named(wall, options.rules)) for wall in found.walls if wall.material in _OPENINGS],
        areas=[*racks.areas, *(_named_mass(mass, options.rules) for mass in found.areas)],
        rooms=room_names(drawn.labels, choice.unit, outline),
        outline=outline,
        unit=choice.unit,
        is_cad=True,
        underlay=underlay_of(linework.strokes, _frame(area, options.region)),
    )
    return Building(
        [storey],
        notes=[choice.note, *notes, *_notes_on_layers(found, plan), *racks.notes],
        warnings=[f"{path}: {warning}" for warning in warnings if warning],
    )


def _check_lines(path: Path, drawn: ModelSpace, linework: Linework) -> None:
    segments = stack_segments(linework.possible_walls().values())
    if len(segments) > MAX_WALL_LINES:
        raise InputError(
            f"{path}: {len(segments):,} lines may be walls, over the limit of {MAX_WALL_LINES:,}. "
            f"Export one floor. {_layers_and_remedy(drawn)}"
        )
    if lengths(segments).any():
        return
    causes = " ".join(warning[0].upper() + warning[1:] for warning in _warnings_about_file(drawn))
    if not drawn.strokes:
        raise InputError(f"{path}: its model space has no lines to see. {causes or 'Export the plan itself as DXF.'}")
    raise InputError(f"{path}: no layer holds walls. {_layers_and_remedy(drawn)} {causes}".strip())


def _layers_and_remedy(drawn: ModelSpace) -> str:
    return f"Its layers are {list_layers(pen.layer for pen in drawn.strokes)}. {_NAME_THEM}"


def _choose_views(path: Path, linework: Linework, region: Box | None) -> tuple[list[views.View], list[str], list[str]]:
    """The views to read, with notes and warnings."""
    every = views.views_of(linework)
    whole = views.View(shapely.geometrycollections([view.hull for view in views.major_views(every)]), 0.0).region
    present = every if region is None else views.views_within(every, region)
    if not present:
        raise InputError(f"{path}: the region holds no walls. Give it in metres, within {views.flag_for(whole)}")
    chosen = views.major_views(present)
    if len(chosen) > 1 and region is None:
        raise views.several_plans(path, chosen, underlay_of(linework.strokes, whole))
    notes = []
    if minor := [view for view in present if view not in chosen]:
        largest = max(minor, key=lambda view: view.length)
        notes.append(
            f"Left out: {len(minor)} small group(s) of lines off the plan, as at {views.flag_for(largest.region)}"
        )
    warnings = [f"the region holds {len(chosen)} separate plans, which are read as one floor."] * (len(chosen) > 1)
    return chosen, notes, warnings


def _outline(walls: Sequence[Wall], region: Box | None) -> tuple[shapely.Geometry, str]:
    """The floor and any warning. It runs up to a region that cuts walls, and else only walls inside count."""
    if region is not None:
        box = shapely.box(*region)
        lines = middle_lines(walls)
        if not shapely.crosses(lines, box).any():
            walls = [wall for wall, is_in in zip(walls, shapely.intersects(lines, box), strict=True) if is_in]
    return outline_and_warning(walls)


def _frame(area: shapely.Geometry, region: Box | None) -> Box:
    return views.View(area if region is None else area.envelope & shapely.box(*region), 0.0).region


def _named(wall: Wall, rules: MaterialRules) -> Wall:
    """A wall with the names to match it by. Its layer's is looked up as a material's would be."""
    return replace(wall, layer=name_to_match(wall.layer, rules), material=wall.material or short_name(wall.layer))


def _named_mass(mass: Area, rules: MaterialRules) -> Area:
    material = material_in(short_name(mass.layer)) or INNER_WALL
    return replace(mass, layer=name_to_match(mass.layer, rules), material=material)


def _as_opening(wall: Wall) -> Opening:
    return Opening(**vars(wall), kind=_OPENINGS[wall.material])


def _notes_on_layers(found: DetectedWalls, plan: Linework) -> list[str]:
    kinds = {"Walls": "", "Glass": GLASS, "Doors": DOOR}
    layers = {kind: {wall.layer for wall in found.walls if wall.material == of} for kind, of in kinds.items()}
    layers["Walls"] |= {mass.layer for mass in found.areas}
    layers["Racks"] = {pen.layer for pen, role in plan.roles.items() if role == LayerRole.RACK and pen in plan.strokes}
    layers["Not used"] = {pen.layer for pen in plan.strokes}.difference(*layers.values())
    notes = ["Layers. " + " ".join(f"{kind}: {list_layers(names)}." for kind, names in layers.items() if names)]
    if found.masses:
        notes.append(f"Taken as solid: {found.masses} thick outline(s) that are hatched, or too narrow for a room.")
    if found.edges_left_out:
        notes.append(f"Left out: {found.edges_left_out:.0f} m of single lines outside the walls, like a deck's edges.")
    return notes


def _warnings_about_file(drawn: ModelSpace) -> list[str]:
    warnings = []
    if drawn.missing:
        warnings.append(
            f"it refers to drawings that aren't in it: {', '.join(drawn.missing)}. Bind them, and export it."
        )
    if hidden := [layer for layer in drawn.hidden if role_in(short_name(layer)) == LayerRole.WALL]:
        warnings.append(
            f"layers of walls are off or frozen, and aren't read: {list_layers(hidden)}. Turn on any that count."
        )
    if drawn.solids:
        warnings.append(
            f"{drawn.solids:,} 3D or custom objects aren't read. If they are walls, export a 2D plan with plain "
            "lines, or the model as IFC or OBJ."
        )
    if drawn.damaged:
        warnings.append(f"{drawn.damaged:,} damaged entities are left out. {_LOOK}")
    return warnings


def _warnings_about_layers(found: DetectedWalls, plan: Linework) -> list[str]:
    warnings = []
    if found.guessed:
        warnings.append(
            f"no layer's name tells the walls, so they were picked from the lines on {list_layers(found.guessed)}. "
            f"{_LOOK} Its layers are {list_layers(pen.layer for pen in plan.strokes)}. {_NAME_THEM}"
        )
    if found.passed_over:
        warnings.append(
            f"there are double lines like walls on {list_layers(found.passed_over)}, not read. {_NAME_THEM}"
        )
    return warnings


def _warning_about_floor(found: DetectedWalls, outline: shapely.Geometry, region: Box | None) -> str:
    length = total_length(found.walls)
    if outline.area < SMALLEST_USUAL_FLOOR or length > _DENSEST_WALLS * outline.area:
        return f"{length:,.0f} m of walls on {outline.area:,.0f} m2 is unlike a floor plan. Check its unit. {_LOOK}"
    walls = found.walls
    if region is not None:
        walls = [wall for wall in walls if shapely.box(*region).intersects(shapely.Point(wall.start))]
    if (share := share_outside(walls, outline)) > _STRAY_WALLS:
        return f"{share:.0%} of the walls stand outside the floor that was found, so a part may be missing. {_LOOK}"
    return ""
