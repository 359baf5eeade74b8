"""From a picture to a building. Lengths are in metres."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely

from gpuwise.building.model import Building, Storey, Wall
from gpuwise.building.segments import drawn_in_ink, ends_of, middle_lines
from gpuwise.core.dimensions import WIDEST_FRAME
from gpuwise.core.errors import InputError
from gpuwise.formats.images import plausibility
from gpuwise.formats.images.colours import find_wall_colours, has_colour, split_by_colour, tint_edges
from gpuwise.formats.images.ink import THICKEST_INKED_WALL, Ink, find_ink
from gpuwise.formats.images.map_error import LONG_LINE
from gpuwise.formats.images.masks import wide_parts
from gpuwise.formats.images.openings import add_openings
from gpuwise.formats.images.raster import Raster
from gpuwise.formats.images.strokes import find_strokes
from gpuwise.formats.wall_detection.glazing import close_with_glazing
from gpuwise.formats.wall_detection.main_building import LAYER, MainBuilding, find_building
from gpuwise.formats.wall_detection.tidying import in_line_with, straighten
from gpuwise.geometry.shapes import polygons

# Pictures are resampled to this pixel, which puts four across the thinnest wall, as far as the next two limits allow.
WORKING_PIXEL = 0.025
MOST_WORKING_PIXELS = 12_000_000
_MOST_ENLARGEMENT = 3
# With larger pixels than this a door is three of them, and with the second size a partition is under two.
_LARGEST_PIXEL = 0.3
_COARSE_PIXEL = 0.06
# A large building is drawn small, so its lines are wide: 0.4 mm on A4, up to what the thinnest usual partition has.
_BOLDEST_LINE_SHARE = 1 / 700
_BOLDEST_LINE = 0.085
# More pieces than this are a texture.
_MOST_STROKES = 30_000
# A margin is blank if nothing in it is darker than this share of the paper's tone, as a scan's grain isn't.
_INK_TONE = 0.9


def read_raster(path: Path, raster: Raster) -> Building:
    """Find the walls and the floor in a picture that is dark on light. Refuse one that shows no plan."""
    plausibility.check_is_drawn(path, raster.image)
    working = _at_working_size(raster)
    pixel = max(raster.pixel, working.pixel)
    if pixel > _LARGEST_PIXEL:
        raise InputError(
            f"{path}: at this scale it is {raster.size[0]:,.0f} x {raster.size[1]:,.0f} m, too coarse to show walls. "
            "Check --scale, which is the metres in one pixel or point, or choose a part with --region."
        )
    if min(raster.size) < THICKEST_INKED_WALL:
        raise plausibility.no_plan(path, raster.size)
    ink, coloured, notes = _ink_of_walls(working, pixel)
    boldest_line = min(_BOLDEST_LINE_SHARE * working.size.max(), _BOLDEST_LINE)
    bold = [wall for wall in trace_walls(ink.walls, working) if (wall.thickness or 0) > boldest_line]
    if pixel > _COARSE_PIXEL:  # A partition is a pixel wide, and a pen's line only tints one.
        bold += _fine_lines(ink.dark_lines, bold, working)
    fine = _fine_lines(ink.lines, bold, working)
    building = find_building(bold, raster.size)
    if coloured.any() and plausibility.is_open(building):
        building = close_with_glazing(bold, _panes(coloured, working), raster.size) or building
    if not (plausibility.is_a_plan(building) and plausibility.has_rooms(building)):
        building = _better_of(building, find_building(bold + fine, raster.size))
    if not plausibility.is_a_plan(building):
        building = _from_tints(path, working, raster.size)
        notes = ["The walls are the edges of the tinted areas."]
    building = add_openings(building, working)
    warnings = plausibility.warnings_about(path, building, ends_of(fine))
    if pixel > _COARSE_PIXEL:
        warnings.append(
            f"{path}: it is read in pixels of {pixel:.2f} m, so walls under {2 * pixel:.2f} m thick may be missed. "
            "Check the picture that gpuwise inspect draws."
        )
    walls = drawn_in_ink(building.walls)
    storey = Storey(walls=walls, openings=building.openings, outline=building.outline, underlay=raster.underlay())
    return Building([storey], notes=notes, warnings=warnings)


def _ink_of_walls(working: Raster, source_pixel: float) -> tuple[Ink, np.ndarray, list[str]]:
    """The walls' ink, the mask of the strokes in other colours, and a note if the walls aren't black."""
    black, coloured = (
        split_by_colour(working) if has_colour(working) else (np.zeros(working.image.size[::-1], bool), {})
    )
    if colours := find_wall_colours(black, coloured, working.pixel):
        ink = find_ink(colours.grey, colours.grey, pixel=working.pixel, source_pixel=source_pixel)
        ink = replace(ink, lines=ink.lines | colours.passed_over)
        return ink, colours.others, [f"The walls are from the picture's {' and '.join(colours.names)} lines."]
    grey = np.asarray(working.image.convert("L"))
    brightest = np.maximum.reduce([np.asarray(channel) for channel in working.image.split()])
    ink = find_ink(grey, brightest, pixel=working.pixel, source_pixel=source_pixel)
    return ink, np.logical_or.reduce([np.zeros_like(black), *coloured.values()]), []


def _from_tints(path: Path, working: Raster, sheet_size: np.ndarray) -> MainBuilding:
    """The building whose rooms are tints side by side. Those that stand apart are shops, on a floor of unknown size."""
    edges = [replace(wall, thickness=None) for wall in trace_walls(tint_edges(working), working)]
    building = find_building(edges, sheet_size)
    is_one_floor = len(polygons(building.outline)) == 1 and not plausibility.is_open(building)
    if not (is_one_floor and plausibility.is_a_plan(building) and plausibility.has_rooms(building)):
        raise plausibility.no_plan(path, sheet_size)
    return building


def _panes(coloured: np.ndarray, raster: Raster) -> np.ndarray:
    """(N, 2, 2): the lines that may be glazing, with those that lie close together as one."""
    return ends_of(trace_walls(~wide_parts(~coloured, WIDEST_FRAME / 2 / raster.pixel), raster))


def _better_of(bold: MainBuilding, with_lines: MainBuilding) -> MainBuilding:
    """The building with its fine lines if they make the plan or give rooms to a bare shell, and else without."""
    if not plausibility.is_a_plan(bold):
        return with_lines
    return with_lines if plausibility.is_a_plan(with_lines) and plausibility.has_rooms(with_lines) else bold


def _at_working_size(raster: Raster) -> Raster:
    """The picture resampled for the search, without its blank margins, which would only take time."""
    lightest = int(np.flatnonzero(raster.darkest_channel().histogram())[-1])
    raster = raster.around(lambda tone: tone < _INK_TONE * lightest, margin=THICKEST_INKED_WALL)
    affordable = np.sqrt(raster.size.prod() / MOST_WORKING_PIXELS)
    return raster.resampled(max(WORKING_PIXEL, raster.pixel / _MOST_ENLARGEMENT, affordable))


def trace_walls(mask: np.ndarray, raster: Raster) -> list[Wall]:
    """Turn a mask of a raster's pixels into straight walls."""
    strokes = find_strokes(mask)
    if len(strokes) > _MOST_STROKES:
        return []
    walls = [
        Wall(
            start=raster.place(*stroke.start),
            end=raster.place(*stroke.end),
            thickness=min(stroke.width * raster.pixel, THICKEST_INKED_WALL),
            layer=LAYER,
        )
        for stroke in strokes
    ]
    return straighten([wall for wall in walls if wall.start != wall.end], tolerance=raster.pixel)


def _fine_lines(mask: np.ndarray, known: Sequence[Wall], raster: Raster) -> list[Wall]:
    """The straight lines besides the known walls. Their width says nothing of a wall's thickness."""
    return [replace(wall, thickness=None) for wall in _other_lines(trace_walls(mask, raster), known)]


def _other_lines(lines: Sequence[Wall], known: Sequence[Wall]) -> list[Wall]:
    """The lines that don't run along a known wall, and are long or run on from a long one."""
    taken = shapely.union_all(shapely.buffer(middle_lines(known), [wall.thickness or 0.1 for wall in known]))
    shapes = middle_lines(lines)
    lengths = shapely.length(shapes)
    is_new = shapely.length(shapely.difference(shapes, taken)) > lengths / 2
    is_long = lengths >= LONG_LINE
    long = [line for line, chosen in zip(lines, is_new & is_long, strict=True) if chosen]
    short = [[line] for line, chosen in zip(lines, is_new & ~is_long, strict=True) if chosen]
    return long + [short[number][0] for number in sorted(in_line_with(short, long))]
