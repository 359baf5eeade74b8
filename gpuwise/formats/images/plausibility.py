"""Whether what was found in a drawing is a floor plan. Lengths are in metres."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import shapely
from PIL import Image

from gpuwise.building.model import Wall
from gpuwise.building.segments import ends_of, lengths, middle_lines, total_length
from gpuwise.core.dimensions import SMALLEST_PICTURED_FLOOR, WIDEST_OPENING
from gpuwise.core.errors import InputError
from gpuwise.formats.images.ink import THICKEST_INKED_WALL
from gpuwise.formats.images.map_error import estimate_map_error
from gpuwise.formats.wall_detection.main_building import MainBuilding
from gpuwise.geometry.shapes import polygons

# A drawing is mostly paper and a few tints: the commonest fifth of all tones cover this share of it.
_LEAST_PAPER = 0.6
_TONES = 32
_PAPER_TONES = 6
# A building has this share of its walls, by length, in straight pieces of this length. Foliage and letters have not.
_STRAIGHT_SHARE = 0.55
_STRAIGHT = 1.0
# Toilet cubicles have 2 m of wall to the square metre, and a whole floor has well under 1.
MOST_WALL_AN_AREA = 1.6
# Walls run along this share of a floor's rim at least.
_LEAST_RIM = 0.4
_NEAR_THE_RIM = 0.8
# Unless walls were missed, the gaps in the rim are up to this share of it, and each is no wider than a gate.
_USUAL_GAPS = 0.15
_WIDEST_GATE = 4.0
# More wall than this outside the floor may be that of a room whose other walls were missed.
_MOST_WALLS_LEFT_OUT = 4.0
# The user is warned if the map's likely error is over this many dB, which is one wall in about every third path.
_MOST_ERROR_DB = 1.5
# The warning names each cause that gives this share of the error.
_MAIN_CAUSE = 0.25
# Inner walls with less than this share of the rim's length make no rooms.
_FEW_INNER_WALLS = 0.2
# Few buildings have most of their walls thicker than this, or less room than this for each metre of wall.
_THICK = 0.7
_CRAMPED = 0.9
# In square metres. The largest airport terminals have a few times this.
_LARGEST_USUAL_FLOOR = 100_000
# A drawing that is narrower than this has room for little more than one room.
_SMALLEST_USUAL_SHEET = 5.0
# A second building on the sheet has at least this share of the largest one's area.
_SECOND_PLAN = 0.1


def check_is_drawn(path: Path, image: Image.Image) -> None:
    """Refuse a blank page and a photograph."""
    grey = image.convert("L")
    darkest, lightest = np.flatnonzero(grey.histogram())[[0, -1]]
    if lightest - darkest < 256 / _TONES:
        raise InputError(f"{path}: it is blank. Give a picture of a floor plan.")
    tones = np.sort(np.reshape(grey.histogram(), (_TONES, -1)).sum(axis=1))
    if tones[-_PAPER_TONES:].sum() < _LEAST_PAPER * tones.sum():
        raise InputError(
            f"{path}: it looks like a photograph, not a floor plan. Give a drawing or a scan on plain paper."
        )


def _rim_share(walls: Sequence[Wall], outline: shapely.Geometry) -> float:
    """How much of a floor's outer rim has a wall along it."""
    rims = [part.exterior for part in polygons(outline)]
    points = shapely.points(shapely.get_coordinates(shapely.segmentize(rims, max(0.25, outline.length / 4000))))
    near = shapely.STRtree(middle_lines(walls)).query(points, "dwithin", distance=_NEAR_THE_RIM)[0]
    return len(np.unique(near)) / len(points)


def has_rooms(building: MainBuilding) -> bool:
    """Whether a building has inner walls, and is more than a shell."""
    lines = middle_lines(building.walls)
    inside = shapely.intersection(lines[shapely.length(lines) >= _STRAIGHT], building.outline.buffer(-_NEAR_THE_RIM))
    return bool(shapely.length(inside).sum() > _FEW_INNER_WALLS * building.outline.length)


def is_a_plan(building: MainBuilding) -> bool:
    """Whether the walls are straight, leave room between them, and run along the floor's rim."""
    walls = building.walls
    outline = building.outline
    if outline.area < SMALLEST_PICTURED_FLOOR:
        return False
    pieces = lengths(ends_of(walls))
    is_straight = pieces[pieces >= _STRAIGHT].sum() >= _STRAIGHT_SHARE * pieces.sum()
    has_room = pieces.sum() <= MOST_WALL_AN_AREA * outline.area
    return bool(is_straight and has_room and _rim_share([*walls, *building.openings], outline) >= _LEAST_RIM)


def no_plan(path: Path, size: np.ndarray) -> InputError:
    """The refusal. It doubts the scale only if few buildings have the size that this gives the drawing."""
    extent = f"{size[0]:,.1f} x {size[1]:,.1f} m"
    if size.min() < _SMALLEST_USUAL_SHEET or size.prod() > _LARGEST_USUAL_FLOOR:
        remedy = f"At this scale the drawing is {extent}: if that is wrong, correct --scale. If not, write"
    else:
        remedy = f"Choose the plan with --region if it is a small part of these {extent}, give a DXF, or write"
    return InputError(
        f"{path}: no walls that make a floor plan were found. {remedy} the walls in a building.json, which can have "
        "this picture beneath them (docs/building.md)."
    )


def is_open(building: MainBuilding) -> bool:
    """Whether the walls fail to close the floor, with gaps that are wider than a door."""
    if building.outline.is_empty or building.warning or building.left_out > _MOST_WALLS_LEFT_OUT:
        return True
    return bool(building.gaps_in_rim().max(initial=0) > WIDEST_OPENING)


def warnings_about(path: Path, building: MainBuilding, lines: np.ndarray) -> list[str]:
    """Why the map may be wrong. `lines` are all the drawing's (N, 2, 2) straight lines, walls or not."""
    warnings = [f"{path}: {warning}" for warning in (_odd_size(building), _several_plans(building)) if warning]
    if effects := [effect for effect in (_wrong_levels(building, lines), _wrong_floor(building)) if effect]:
        warnings.append(
            f"{path}: the walls may be misread. {' '.join(effects)} Compare them with the drawing in the picture that "
            "gpuwise inspect draws, and mend them in the building.json that it saves (docs/building.md)."
        )
    return warnings


def _wrong_levels(building: MainBuilding, lines: np.ndarray) -> str:
    doubts = estimate_map_error(building, lines)
    error = sum(doubt.error_db for doubt in doubts)
    if error <= _MOST_ERROR_DB:
        return ""
    causes = [
        f"{doubt.cause}, as at {doubt.place[0]:.1f},{doubt.place[1]:.1f}"
        for doubt in doubts
        if doubt.error_db >= _MAIN_CAUSE * error
    ]
    return f"Levels may be off by {error:.0f} dB or more: {'; '.join(causes)}."


def _wrong_floor(building: MainBuilding) -> str:
    causes = [building.warning] if building.warning else []
    gaps = building.gaps_in_rim()
    if gaps.sum() > _USUAL_GAPS * building.outline.length or gaps.max(initial=0) > _WIDEST_GATE:
        causes.append(f"{gaps.sum():.0f} m of the floor's edge has no wall")
    if building.left_out > _MOST_WALLS_LEFT_OUT:
        causes.append(f"{building.left_out:.0f} m of walls outside the floor were left out")
    return f"The map may not cover the right floor: {'; '.join(causes)}." if causes else ""


def _odd_size(building: MainBuilding) -> str:
    area = building.outline.area
    length = total_length(building.walls)
    thick = total_length([wall for wall in building.walls if (wall.thickness or 0) > _THICK])
    is_too_large = thick > length / 2 or area > _LARGEST_USUAL_FLOOR
    if not is_too_large and area >= _CRAMPED * length:
        return ""
    return (
        f"at this scale the floor has {area:,.0f} m2, and its rooms and walls are oddly "
        f"{'large' if is_too_large else 'small'}. Check --scale."
    )


def _several_plans(building: MainBuilding) -> str:
    parts = polygons(building.outline)
    largest = max(part.area for part in parts)
    plans = [part for part in parts if part.area >= _SECOND_PLAN * largest]
    if len(plans) < 2:
        return ""
    regions = [",".join(f"{each:.1f}" for each in part.buffer(THICKEST_INKED_WALL).bounds) for part in plans]
    return f"{len(plans)} separate plans were read as one floor. For one of them, give --region {' or '.join(regions)}."
