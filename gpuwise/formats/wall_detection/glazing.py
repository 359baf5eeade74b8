"""Closing a floor with lines that are no walls, as glazing in a colour of its own is. Lengths are in metres."""

from collections.abc import Sequence

import numpy as np
import shapely

from gpuwise.building.model import Wall
from gpuwise.building.segments import (
    as_lines,
    clip_outside,
    footprints,
    groups,
    half_widths,
    lengths,
    middle_lines,
    outwards_at_tips,
)
from gpuwise.core.dimensions import WIDEST_DOOR, WIDEST_FRAME, WIDEST_OPENING
from gpuwise.formats.dxf.doors import clear_of
from gpuwise.formats.wall_detection.main_building import (
    MainBuilding,
    find_building,
    is_on_the_rim,
    opening_along,
)

_HAIR = 0.01
# A shorter line is the section of a frame, or a handle.
_CRUMB = 0.15


def close_with_glazing(walls: Sequence[Wall], lines: np.ndarray, sheet_size: np.ndarray) -> MainBuilding | None:
    """The building that some walls enclose with the help of (N, 2, 2) lines, or None if those add nothing.

    The lines on its rim become windows. The rest are furniture.
    """
    lines = _held(_away_from(lines, walls), walls)
    if not len(lines):
        return None
    outline = find_building([*walls, *(opening_along(line, "window") for line in lines)], sheet_size).outline
    panes = _without_repeats(lines[is_on_the_rim(lines, outline)])
    if not len(panes):
        return None
    return find_building([*walls, *(opening_along(pane, "window") for pane in panes)], sheet_size)


def _away_from(lines: np.ndarray, walls: Sequence[Wall]) -> np.ndarray:
    """The lines' pieces that aren't in or beside a wall. Crumbs are left out."""
    if not len(lines) or not walls:
        return lines[:0]
    beside = shapely.buffer(middle_lines(walls), half_widths(walls) + WIDEST_FRAME, cap_style="flat")
    lines = np.delete(lines, shapely.STRtree(beside).query(as_lines(lines), "within")[0], axis=0)
    pieces = clip_outside(lines, footprints(walls, _HAIR))[0] if len(lines) else lines
    return np.asarray(pieces[lengths(pieces) >= _CRUMB])


def _held(lines: np.ndarray, walls: Sequence[Wall]) -> np.ndarray:
    """The lines that lead from wall to wall, past any doors. An axis has a free end, and a site's edge stands apart."""
    bodies = footprints(walls, _HAIR)
    while len(lines):
        shapes = np.concatenate([as_lines(lines), bodies])
        tips = lines.reshape(-1, 2)
        outwards = outwards_at_tips(lines)
        ahead = as_lines(np.stack([tips, tips + WIDEST_OPENING * outwards], axis=1))
        tip, other = shapely.STRtree(shapes).query(ahead, "dwithin", WIDEST_FRAME)
        is_held = np.isin(np.arange(len(tips)), tip[tip // 2 != other]).reshape(-1, 2).all(axis=1)
        if is_held.all():
            linked = np.concatenate([group for group in groups(shapes, WIDEST_DOOR) if group.max() >= len(lines)])
            return np.asarray(lines[linked[linked < len(lines)]])
        lines = lines[is_held]
    return lines


def _without_repeats(panes: np.ndarray) -> np.ndarray:
    """One line for each pane, of its sills, frames and glass: the longest."""
    kept = panes[:0]
    for pane in panes[np.argsort(-lengths(panes), kind="stable")]:
        pieces = clear_of(pane[None], kept) if len(kept) else pane[None]
        kept = np.concatenate([kept, pieces[lengths(pieces) >= WIDEST_FRAME]])
    return kept
