"""From the files of a floor plan to one building: read, cut to their regions, outlined, stacked and resolved."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from gpuwise.building.edit import RigidTransform, crop, move
from gpuwise.building.model import Building, Storey
from gpuwise.building.outline import outline_of
from gpuwise.building.resolve import resolve
from gpuwise.building.settings import DrawingOptions, DrawingSettings, StoreySettings
from gpuwise.core.dimensions import HEADROOM, USUAL_CLEAR_HEIGHT
from gpuwise.core.errors import InputError
from gpuwise.core.files import absolute, check_file
from gpuwise.core.units import parse_units
from gpuwise.formats.models import refusing_damage
from gpuwise.formats.suffixes import DRAWING_READERS, drawing_reader, import_reader
from gpuwise.geometry.shapes import merged, without


def files_of(paths: Sequence[Path], settings: DrawingSettings) -> list[Path]:
    """The model's files, and then the others that its storeys name."""
    named = dict.fromkeys(Path(storey.drawing) for storey in settings.storeys or [] if storey.drawing)
    return [*paths, *(path for path in named if path not in map(absolute, paths))]


def read_building(paths: Sequence[Path], options: DrawingOptions, settings: DrawingSettings) -> Building:
    """A resolved building, whose storeys go from the lowest up, each with its outline and its height."""
    if len(paths) > 1:
        raise InputError(
            f"{', '.join(map(str, paths))}: a floor plan is read by itself. For several floors, list their drawings "
            "in a plan file, under [[storeys]]."
        )
    options = replace(options, page=settings.page, scale=settings.scale, region=settings.region)
    options = replace(options, storey_height=settings.storey_height)
    if settings.storeys:
        own = [_read_storey(paths[0], options, storey) for storey in settings.storeys]
        building = _joined(own)
        if not options.rules.stated_walls and len({each.unnamed_walls or "masonry" for each in own}) > 1:
            building.warnings.append(
                f"{paths[0]}: the storeys' files differ in their unnamed walls, and the first one's are taken for all. "
                "Give walls, or name the others' materials."
            )
        _check_levels(paths[0], settings.storeys)
    else:
        building = read_drawing(paths[0], options)
        for storey in building.storeys:
            storey.height = settings.storey_height or storey.height
    building.storeys.sort(key=lambda storey: storey.level)
    _give_heights(building, settings.storey_height)
    building.notes = list(dict.fromkeys(building.notes))
    building.warnings = list(dict.fromkeys(building.warnings))
    return resolve(building, options.rules.or_walls(building.unnamed_walls, building.unnamed_materials))


def read_drawing(path: Path, options: DrawingOptions) -> Building:
    """One file's storeys within the region, each with its outline."""
    check_file(path)
    reader = drawing_reader(path)
    if reader is None:
        raise InputError(f"{path}: a storey needs a floor plan. Give one of: {', '.join(DRAWING_READERS)}.")
    with refusing_damage(path):
        building: Building = import_reader(reader).read(path, options)
        storeys = [storey if options.region is None else crop(storey, options.region) for storey in building.storeys]
        storeys = list(map(_outlined, storeys))
    building.storeys = [storey for storey in storeys if storey.outline]
    if not building.storeys and options.region is not None:
        raise InputError(
            f"{path}: no walls enclose a floor within the region. Give it in metres, as gpuwise inspect prints them."
        )
    if not building.storeys:
        raise InputError(f"{path}: no walls that enclose a floor were found. Check that it is a floor plan.")
    if left_out := [storey.name or "a floor" for storey in storeys if not storey.outline]:
        building.warnings.append(f"{path}: left out, as no floor was found there: {', '.join(left_out)}.")
    return building


def _outlined(storey: Storey) -> Storey:
    """The storey with its outline, which leaves out its holes."""
    outline = outline_of([*storey.walls, *storey.openings]) if storey.outline is None else storey.outline
    return replace(storey, outline=without(outline, merged(storey.holes)) if storey.holes else outline)


def _read_storey(model: Path, options: DrawingOptions, said: StoreySettings) -> Building:
    path = Path(said.drawing or model)
    own = replace(
        options,
        unit=options.unit if said.units is None else parse_units(said.units),
        page=said.page or options.page,
        scale=said.scale or options.scale,
        region=said.region or options.region,
        storey_height=said.height or options.storey_height,
    )
    building = read_drawing(path, own)
    if len(building.storeys) > 1:
        raise InputError(
            f"{path}: it has {len(building.storeys)} floors of its own. Give it as the model, without storeys."
        )
    storey = move(building.storeys[0], RigidTransform(said.offset))
    storey = replace(storey, name=said.name or storey.name, level=said.level, height=said.height or storey.height)
    # One file may serve for several storeys, so its ids would repeat.
    storey.walls = [replace(each, id="") for each in storey.walls]
    storey.openings = [replace(each, id="") for each in storey.openings]
    storey.areas = [replace(each, id="") for each in storey.areas]
    return replace(building, storeys=[storey])


def _joined(buildings: Sequence[Building]) -> Building:
    """The storeys of several files as one building. The first says what unnamed walls are."""
    return replace(
        buildings[0],
        storeys=[storey for each in buildings for storey in each.storeys],
        notes=[note for each in buildings for note in each.notes],
        warnings=[warning for each in buildings for warning in each.warnings],
        other_files=[path for each in buildings for path in each.other_files],
    )


def _check_levels(model: Path, storeys: Sequence[StoreySettings]) -> None:
    for lower, upper in pairwise(sorted(storey.level for storey in storeys)):
        if upper - lower < HEADROOM:
            raise InputError(
                f"{model}: the storeys at {lower:g} and {upper:g} m have no room between them. A level is the height "
                "of a floor in metres, such as 0, 3.2 and 6.4."
            )


def _give_heights(building: Building, stated: float | None) -> None:
    """Give each storey its clear height. None reaches through the floor over it."""
    for storey in building.storeys:
        room = [other.level - storey.level for other in building.storeys if other.level - storey.level >= HEADROOM]
        height = min([storey.height or stated or USUAL_CLEAR_HEIGHT, *room])
        if not (storey.height or stated):
            building.notes.append(f"Storey height: {height:g} m (assumed; --storey-height overrides).")
        storey.height = height
