"""Doors, from the arcs that they swing through. A swing is (3, 2): its hinge and its arc's two ends, in metres."""

import numpy as np
import shapely

from gpuwise.building.segments import as_lines, clip_outside, directions, lengths
from gpuwise.core.dimensions import WIDEST_DOOR, WIDEST_FRAME

# A leaf's width in metres.
DOOR_WIDTHS = (0.55, WIDEST_DOOR)
# A leaf is drawn within this many metres of its radius, along at least this share of it.
_LEAF = 0.06
_DRAWN = 0.7
# The ends of an arc's chords lie within this many metres of its radius.
_CHORD = 0.03


def door_sized(swings: np.ndarray) -> np.ndarray:
    width = lengths(swings[:, :2])
    return np.asarray(swings[(width >= DOOR_WIDTHS[0]) & (width <= DOOR_WIDTHS[1])])


def _radii(swings: np.ndarray) -> np.ndarray:
    """(N, 2, 2, 2): from each hinge to each end."""
    return np.stack([swings[:, [0, 1]], swings[:, [0, 2]]], axis=1)


def _drawn(swings: np.ndarray, lines: np.ndarray, within: np.ndarray | float = _LEAF) -> np.ndarray:
    """(N, 2): whether a line lies along each radius, and ends with it. A wall that the door opens against runs on."""
    radii = _radii(swings).reshape(-1, 2, 2)
    zones = shapely.buffer(as_lines(radii), within, cap_style="square")
    radius, line = shapely.STRtree(as_lines(lines)).query(zones, "contains")
    is_leaf = lengths(lines)[line] >= _DRAWN * lengths(radii)[radius]
    return np.isin(np.arange(len(radii)), radius[is_leaf]).reshape(-1, 2)


def with_leaves(swings: np.ndarray, lines: np.ndarray) -> np.ndarray:
    """The swings whose leaves are drawn. Among other things only those are doors: a rounded corner has none."""
    return np.asarray(swings[_drawn(swings, lines).any(axis=1)])


def with_leaves_in_any_unit(swings: np.ndarray, lines: np.ndarray) -> np.ndarray:
    """The swings whose leaves are drawn, as they would be if each were a usual door's."""
    within = np.repeat(lengths(swings[:, :2]), 2) * _LEAF / np.mean(DOOR_WIDTHS)
    return np.asarray(swings[_drawn(swings, lines, within).any(axis=1)])


def without_doors(segments: np.ndarray, swings: np.ndarray) -> np.ndarray:
    """The segments without the strokes of the doors' arcs and leaves."""
    if not len(swings) or not len(segments):
        return segments
    radii = _radii(swings).reshape(-1, 2, 2)
    tree = shapely.STRtree(as_lines(segments))
    leaves = tree.query(shapely.buffer(as_lines(radii), _LEAF, cap_style="square"), "contains")
    is_along = np.abs((directions(radii)[leaves[0]] * directions(segments)[leaves[1]]).sum(axis=1)) > _DRAWN
    swing, stroke = tree.query(shapely.buffer(shapely.multipoints(swings), DOOR_WIDTHS[1] / 2))
    from_hinge = np.linalg.norm(segments[stroke] - swings[swing, :1], axis=2)
    is_on_arc = (np.abs(from_hinge - lengths(swings[:, :2])[swing, None]) < _CHORD).all(axis=1)
    return np.delete(segments, np.concatenate([leaves[1][is_along], stroke[is_on_arc]]), axis=0)


def closed_leaves(swings: np.ndarray, lines: np.ndarray, walls: np.ndarray) -> np.ndarray:
    """(N, 2, 2): where each door that hangs on one of the walls' shapes is when it is shut.

    Its leaf is drawn open. Where the `lines` don't tell, it shuts towards a wall or the other half of a double door.
    """
    if not len(swings) or not len(walls):
        return np.zeros((0, 2, 2))
    tree = shapely.STRtree(walls)
    swings = swings[np.unique(tree.query(shapely.points(swings[:, 0]), "dwithin", WIDEST_FRAME)[0])]
    tips = shapely.points(swings[:, 1:].reshape(-1, 2))
    gap = shapely.distance(tips, walls[tree.nearest(tips)])
    first, second = shapely.STRtree(tips).query(tips, "dwithin", _LEAF)
    gap[first[first // 2 != second // 2]] = 0
    radii = _radii(swings)
    # A leaf that is open against a wall is near it all along. One that is shut has a gap at its middle.
    middles = shapely.points(radii.mean(axis=2).reshape(-1, 2))
    clear = np.minimum(shapely.distance(middles, walls[tree.nearest(middles)]), WIDEST_FRAME)
    unlikeliness = (gap - clear).reshape(-1, 2) + WIDEST_FRAME / 2 * _drawn(swings, lines)
    return np.asarray(radii[np.arange(len(swings)), unlikeliness.argmin(axis=1)])


def clear_of(segments: np.ndarray, taken: np.ndarray) -> np.ndarray:
    """The pieces of the segments that lie beside none of those that are taken."""
    return clip_outside(segments, shapely.buffer(as_lines(taken), WIDEST_FRAME, cap_style="flat"))[0]
