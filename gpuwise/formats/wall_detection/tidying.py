"""From all the strokes of a drawing to its building's walls, in metres."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from gpuwise.building.model import Wall
from gpuwise.building.segments import ends_of, groups, middle_lines, total_length
from gpuwise.core.dimensions import LONGEST_FURNITURE

# Walls whose faces are this near are joined.
_TOUCHING = 0.05
# A small thing that stands alone is a pier if it is this nearly in line with a wall, and no further off than the next.
_IN_LINE = 0.15
_FURTHEST_PIER = 2.5
_SHORTEST_GUIDE = 0.5
# The stroke of a letter is shorter.
_SHORTEST_PIER = 0.35
# A frame spans this share of the sheet both ways, or else has at most this share of the plan's thickness.
_FRAME_SHARE = 0.75
_THIN_FRAME = 0.6
# A frame's lines lie within this share of its size from its box, and a title block leaves this share of them there.
_RIM_WIDTH = 0.02
_ON_THE_RIM = 0.6
# About a plan of single lines, a frame is up to this thick: 1.4 mm at 1:100.
_BOLD_FRAME = 0.14
# The walls inside a frame have at least this share of its length, and it is among the longest few groups.
_PLAN_IN_A_FRAME = 0.3
_MOST_FRAME_CANDIDATES = 8
# Thicknesses that differ by less than this share are one kind of wall, measured twice.
_SAME_THICKNESS = 0.15


def wall_networks(walls: Sequence[Wall]) -> list[list[Wall]]:
    """The sets of walls whose faces touch, the longest first."""
    bodies = shapely.buffer(
        middle_lines(walls), [(wall.thickness or _TOUCHING) / 2 for wall in walls], cap_style="flat"
    )
    networks = [[walls[index] for index in group] for group in groups(bodies, _TOUCHING)]
    return sorted(networks, key=total_length, reverse=True)


def _sides(walls: Sequence[Wall]) -> np.ndarray:
    return np.ptp(shapely.get_coordinates(middle_lines(walls)), axis=0)


def without_loose_things(walls: Sequence[Wall]) -> list[Wall]:
    """The walls without the words, symbols and furniture that stand alone. Piers stay."""
    kept: list[Wall] = []
    loose = []
    for group in wall_networks(walls):
        if np.hypot(*_sides(group)) > LONGEST_FURNITURE:
            kept += group
        else:
            loose.append(group)
    while piers := in_line_with(loose, kept):
        kept += [wall for number in piers for wall in loose[number]]
        loose = [group for number, group in enumerate(loose) if number not in piers]
    return kept


def in_line_with(candidates: list[list[Wall]], walls: Sequence[Wall]) -> set[int]:
    """The numbers of the groups that have a piece in line with one of the walls, past an opening."""
    ends = ends_of(walls)
    along = ends[:, 1] - ends[:, 0]
    lengths = np.linalg.norm(along, axis=1, keepdims=True)
    beyond = along / np.maximum(lengths, _SHORTEST_GUIDE) * _FURTHEST_PIER
    extended = shapely.linestrings(np.stack([ends[:, 0] - beyond, ends[:, 1] + beyond], axis=1))
    guides = shapely.STRtree(shapely.buffer(extended[lengths[:, 0] > _SHORTEST_GUIDE], _IN_LINE, quad_segs=1))
    found = set()
    for number, group in enumerate(candidates):
        lines = middle_lines(group)
        inside = np.unique(guides.query(lines, "within")[0])
        if shapely.length(lines[inside]).sum() > max(total_length(group) / 2, _SHORTEST_PIER):
            found.add(number)
    return found


def without_frame(walls: Sequence[Wall], sheet_size: np.ndarray) -> list[Wall]:
    """The walls without a frame, which stands clear of the plan inside it.

    So may a hall's walls of its offices, but they are no thinner than those, and seldom fill the sheet both ways.
    """
    networks = wall_networks(walls)
    for group in networks[:_MOST_FRAME_CANDIDATES]:
        box = shapely.multilinestrings(middle_lines(group)).envelope
        others = [wall for other in networks if other is not group for wall in other]
        inside = [wall for wall, is_in in zip(others, box.contains(middle_lines(others)), strict=True) if is_in]
        if total_length(inside) < _PLAN_IN_A_FRAME * box.length or not _is_rim(group):
            continue
        fills_the_sheet = (_sides(group) >= _FRAME_SHARE * sheet_size).all()
        allowed = 1 + _SAME_THICKNESS if fills_the_sheet else _THIN_FRAME
        if _usual_thickness(group, 50) <= allowed * (_usual_thickness(inside, 80) or _BOLD_FRAME):
            return without_frame(others, sheet_size)
    return list(walls)


def _is_rim(walls: Sequence[Wall]) -> bool:
    """Whether they lie along their box, with no more besides than a title block has."""
    lines = shapely.multilinestrings(middle_lines(walls))
    rim = lines.envelope.boundary.buffer(_RIM_WIDTH * _sides(walls).max())
    return lines.intersection(rim).length > _ON_THE_RIM * lines.length


def _usual_thickness(walls: Sequence[Wall], percentile: float) -> float:
    thicknesses = [wall.thickness or 0 for wall in walls]
    weights = shapely.length(middle_lines(walls))
    return float(np.percentile(thicknesses, percentile, weights=weights, method="inverted_cdf"))


def straighten(walls: Sequence[Wall], tolerance: float) -> list[Wall]:
    """Give the walls a few thicknesses in place of many, and join the pieces that run on within `tolerance`."""
    kinds: dict[float | None, list[Wall]] = defaultdict(list)
    for wall in sorted(walls, key=lambda wall: -np.hypot(*np.subtract(wall.end, wall.start))):
        kinds[_kind_of(wall.thickness, [each for each in kinds if each], tolerance)].append(wall)
    result = []
    for thickness, alike in kinds.items():
        runs = shapely.simplify(shapely.line_merge(shapely.multilinestrings(middle_lines(alike))), tolerance)
        for run in shapely.get_parts(runs):
            corners = run.coords[:]
            result += [
                replace(alike[0], start=corners[at], end=corners[at + 1], thickness=thickness)
                for at in range(len(corners) - 1)
            ]
    return result


def _kind_of(thickness: float | None, known: list[float], tolerance: float) -> float | None:
    if thickness is None:
        return None
    nearest = min(known, key=lambda each: abs(each - thickness), default=np.inf)
    is_same = abs(nearest - thickness) <= max(_SAME_THICKNESS * thickness, tolerance)
    return nearest if is_same else max(round(thickness, 2), 0.01)
