"""From the files of a floor plan to finished layouts: read, cut to their regions, outlined and stacked."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from gpuwise.building.edit import crop, shift
from gpuwise.building.layout import DrawingOptions, Layout
from gpuwise.building.outline import outline_of
from gpuwise.building.settings import DrawingSettings, Storey
from gpuwise.core.dimensions import HEADROOM, USUAL_CLEAR_HEIGHT
from gpuwise.core.errors import InputError
from gpuwise.core.files import absolute, check_file
from gpuwise.core.units import parse_units
from gpuwise.formats.models import refusing_damage
from gpuwise.formats.suffixes import DRAWING_READERS, import_reader, is_drawing


def files_of(paths: Sequence[Path], settings: DrawingSettings) -> list[Path]:
    """The model's files, and then the others that its storeys name."""
    named = dict.fromkeys(Path(storey.drawing) for storey in settings.storeys or [] if storey.drawing)
    return [*paths, *(path for path in named if path not in map(absolute, paths))]


def read_layouts(paths: Sequence[Path], options: DrawingOptions, settings: DrawingSettings) -> list[Layout]:
    """Every storey from the lowest up, each with its outline and its height."""
    if len(paths) > 1:
        raise InputError(
            f"{', '.join(map(str, paths))}: a floor plan is read by itself. For several floors, list their drawings "
            "in a plan file, under [[storeys]]."
        )
    options = replace(options, page=settings.page, scale=settings.scale, region=settings.region)
    options = replace(options, storey_height=settings.storey_height)
    if settings.storeys:
        layouts = [_read_storey(paths[0], options, storey) for storey in settings.storeys]
        _check_levels(paths[0], settings.storeys)
    else:
        layouts = read_drawing(paths[0], options)
        layouts = [replace(layout, height=settings.storey_height or layout.height) for layout in layouts]
    return _with_heights(sorted(layouts, key=lambda layout: layout.level), settings.storey_height)


def read_drawing(path: Path, options: DrawingOptions) -> list[Layout]:
    """One file's layouts within the region, each with its outline."""
    check_file(path)
    if not is_drawing(path):
        raise InputError(f"{path}: a storey needs a floor plan. Give one of: {', '.join(DRAWING_READERS)}.")
    with refusing_damage(path):
        reader = import_reader(DRAWING_READERS[path.suffix.lower()])
        layouts: list[Layout] = reader.read(path, options)
        if options.region is not None:
            layouts = [crop(layout, options.region) for layout in layouts]
        layouts = [_outlined(layout) for layout in layouts]
    kept = [layout for layout in layouts if layout.outline]
    if not kept and options.region is not None:
        raise InputError(
            f"{path}: no walls enclose a floor within the region. Give it in metres, as gpuwise inspect prints them."
        )
    if not kept:
        raise InputError(f"{path}: no walls that enclose a floor were found. Check that it is a floor plan.")
    if left_out := [layout.name or "a floor" for layout in layouts if not layout.outline]:
        kept[0].warnings.append(f"{path}: left out, as no floor was found there: {', '.join(left_out)}.")
    return kept


def _outlined(layout: Layout) -> Layout:
    return layout if layout.outline is not None else replace(layout, outline=outline_of(layout.walls))


def _read_storey(model: Path, options: DrawingOptions, storey: Storey) -> Layout:
    path = Path(storey.drawing or model)
    own = replace(
        options,
        unit=options.unit if storey.units is None else parse_units(storey.units),
        page=storey.page or options.page,
        scale=storey.scale or options.scale,
        region=storey.region or options.region,
    )
    layouts = read_drawing(path, own)
    if len(layouts) > 1:
        raise InputError(f"{path}: it has {len(layouts)} floors of its own. Give it as the model, without storeys.")
    layout = shift(layouts[0], storey.offset)
    return replace(layout, name=storey.name or layout.name, level=storey.level, height=storey.height or layout.height)


def _check_levels(model: Path, storeys: Sequence[Storey]) -> None:
    for lower, upper in pairwise(sorted(storey.level for storey in storeys)):
        if upper - lower < HEADROOM:
            raise InputError(
                f"{model}: the storeys at {lower:g} and {upper:g} m have no room between them. A level is the height "
                "of a floor in metres, such as 0, 3.2 and 6.4."
            )


def _with_heights(layouts: Sequence[Layout], stated: float | None) -> list[Layout]:
    """The layouts, each with its clear height. None reaches through the floor over it."""
    finished = []
    for layout in layouts:
        room = [other.level - layout.level for other in layouts if other.level - layout.level >= HEADROOM]
        height = min([layout.height or stated or USUAL_CLEAR_HEIGHT, *room])
        notes = list(layout.notes)
        if not (layout.height or stated):
            notes.append(f"Storey height: {height:g} m (assumed; --storey-height overrides).")
        finished.append(replace(layout, height=height, notes=notes))
    return finished
