"""Whether what was found in a drawing is a floor plan. Lengths are in metres."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import shapely
from PIL import Image

from gpuwise.building.model import Wall
from gpuwise.building.segments import clip_outside, ends_of, footprints, lengths, middle_lines, total_length
from gpuwise.core.dimensions import SMALLEST_PICTURED_FLOOR
from gpuwise.core.errors import InputError
from gpuwise.formats.images.ink import THICKEST_INKED_WALL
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
# What is within this distance of a wall's face belongs to it.
_BESIDE = 0.3
# Clean drawings gave up to 0.04 pieces under this length for each metre of wall, and crowded ones from 0.13.
_SCRAP = 0.5
_MOST_SCRAPS_A_METRE = 0.1
# A fine line of this length may be a partition.
LONG_LINE = 2.0
# More wall than this outside the floor may be that of a room whose other walls were missed.
_MOST_WALLS_LEFT_OUT = 4.0
# Stairs, counters and a few dimensions come to less than this share of the walls' length.
_MOST_LINES_LEFT_OUT = 0.35
# Inner walls with less than this share of the rim's length make no rooms.
_FEW_INNER_WALLS = 0.2
# Single lines may be anything, so the user is told if they are more than this share of the walls.
_SINGLE_LINES = 0.1
# Few buildings have most of their walls thicker than this, or less room than this for each metre of wall.
_THICK = 0.7
_CRAMPED = 0.9
# In square metres. The largest airport terminals have a few times this.
_LARGEST_USUAL_FLOOR = 100_000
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
    return bool(is_straight and has_room and _rim_share(walls, outline) >= _LEAST_RIM)


def no_plan(path: Path, size: np.ndarray) -> InputError:
    return InputError(
        f"{path}: no walls that make a floor plan were found. At this scale the drawing is {size[0]:,.1f} x "
        f"{size[1]:,.1f} m: if that is wrong, correct --scale. If not, choose the plan with --region, or give a "
        "cleaner picture or a DXF."
    )


def warnings_about(path: Path, building: MainBuilding, lines: np.ndarray) -> list[str]:
    """Why the walls may be misread. `lines` are all the drawing's (N, 2, 2) straight lines, walls or not."""
    warnings = [f"{path}: {warning}" for warning in (_odd_size(building), _several_plans(building)) if warning]
    signs = [
        building.warning,
        _single_lines(building),
        _open_rim(building),
        _ragged(building),
        _walls_left_out(building),
        _lines_left_out(building, lines),
    ]
    if any(signs):
        warnings.append(
            f"{path}: the walls may be misread: {'; '.join(filter(None, signs))}. Check the picture that gpuwise "
            "inspect draws, and if need be give a plainer drawing or a DXF."
        )
    return warnings


def _single_lines(building: MainBuilding) -> str:
    single = total_length([wall for wall in building.walls if wall.thickness is None])
    return "long single lines were taken for walls" if single > _SINGLE_LINES * total_length(building.walls) else ""


def _open_rim(building: MainBuilding) -> str:
    walled = shapely.union_all(footprints(building.walls, _BESIDE))
    gaps = shapely.length(shapely.get_parts(shapely.line_merge(building.outline.boundary.difference(walled))))
    if gaps.sum() <= _USUAL_GAPS * building.outline.length and gaps.max(initial=0) <= _WIDEST_GATE:
        return ""
    return f"{gaps.sum():.0f} m of the floor's edge has no wall"


def _ragged(building: MainBuilding) -> str:
    pieces = lengths(ends_of(building.walls))
    scraps = np.count_nonzero(pieces < _SCRAP)
    if scraps <= _MOST_SCRAPS_A_METRE * pieces.sum():
        return ""
    return f"{scraps:,} of them are scraps, as furniture, patterns and lettering give"


def _walls_left_out(building: MainBuilding) -> str:
    if building.left_out <= _MOST_WALLS_LEFT_OUT:
        return ""
    return f"{building.left_out:.0f} m of walls outside the floor were left out"


def _lines_left_out(building: MainBuilding, lines: np.ndarray) -> str:
    long = lines[lengths(lines) >= LONG_LINE]
    indoors = long[shapely.contains_xy(building.outline, *long.mean(axis=1).T)]
    left_out = lengths(clip_outside(indoors, footprints(building.walls, _BESIDE))[0]).sum()
    if left_out <= _MOST_LINES_LEFT_OUT * total_length(building.walls):
        return ""
    return f"{left_out:.0f} m of long single lines on the floor were not taken for walls"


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
