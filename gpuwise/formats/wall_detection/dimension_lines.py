"""Dimension lines among a page's lines, told by their arrowheads and ticks. Segments are (N, 2, 2), in metres.

Left in, they pair with each other and with walls' faces, and make walls where there are none.
"""

from collections.abc import Sequence

import numpy as np
import shapely

from gpuwise.building.segments import as_lines, directions, lengths

# An arrowhead or a tick is 2 to 4 mm long, at 1:20 to 1:300.
_MARK_SIZES = (0.04, 1.0)
# An arrowhead is at least this many times as long as it is wide. Its sides are equal to within this share.
_SLENDER = 1.4
_EQUAL_SIDES = 0.1
# A line goes through a mark if it is within this share of the mark's size, and runs past it by up to this many sizes.
_THROUGH = 0.15
_OVERSHOOT = 2.0
# Directions agree if their cosines differ by less than this.
_SAME_COSINE = 0.03


def without_dimensions(segments: np.ndarray, fills: Sequence[np.ndarray]) -> np.ndarray:
    """The segments without dimension lines. Arrowheads and bold ticks are among `fills`, which are (N, 2) rims."""
    if not len(segments):
        return segments
    tree = shapely.STRtree(as_lines(segments))
    is_dimension = np.zeros(len(segments), dtype=bool)
    is_dimension[_at_arrows(segments, tree, _arrows(fills))] = True
    ticks = np.concatenate([_loose_strokes(segments, tree), _bars(fills)])
    is_dimension[_at_ticks(segments, tree, ticks)] = True
    return segments[~is_dimension]


def _arrows(fills: Sequence[np.ndarray]) -> np.ndarray:
    """Each slender triangle as a segment from the middle of its base to its tip."""
    corners = np.reshape([rim[:3] for rim in fills if len(rim) == 4], (-1, 3, 2))
    opposite = np.linalg.norm(np.roll(corners, 1, axis=1) - np.roll(corners, 2, axis=1), axis=2)
    base, side, longest = np.sort(opposite, axis=1).T
    tips = corners[np.arange(len(corners)), opposite.argmin(axis=1)]
    arrows = np.stack([(corners.sum(axis=1) - tips) / 2, tips], axis=1)
    return arrows[(side > _SLENDER * base) & (longest - side < _EQUAL_SIDES * side) & _is_mark_sized(arrows)]


def _bars(fills: Sequence[np.ndarray]) -> np.ndarray:
    """The middle line of each small filled shape with four sides, as a bold tick is drawn."""
    rims = np.reshape([rim for rim in fills if len(rim) == 5], (-1, 5, 2))
    middles = (rims[:, :-1] + rims[:, 1:]) / 2
    one_way = middles[:, ::2]
    other_way = middles[:, 1::2]
    bars = np.where((lengths(one_way) > lengths(other_way))[:, None, None], one_way, other_way)
    return bars[_is_mark_sized(bars)]


def _loose_strokes(segments: np.ndarray, tree: shapely.STRtree) -> np.ndarray:
    """The short segments with an end that touches nothing. Those of hatching end on a wall's faces."""
    short = np.flatnonzero(_is_mark_sized(segments))
    is_free = [_is_free(segments[short, end], short, segments, tree, lengths(segments[short])) for end in (0, 1)]
    return np.asarray(segments[short[is_free[0] | is_free[1]]])


def _is_mark_sized(segments: np.ndarray) -> np.ndarray:
    return (lengths(segments) >= _MARK_SIZES[0]) & (lengths(segments) <= _MARK_SIZES[1])


def _at_arrows(segments: np.ndarray, tree: shapely.STRtree, arrows: np.ndarray) -> np.ndarray:
    """The lines that end in an arrowhead, and the extension lines at which it points."""
    size = lengths(arrows)
    arrow, line = tree.query(as_lines(arrows), "dwithin", _THROUGH * size)
    cosine = np.abs((directions(arrows)[arrow] * directions(segments)[line]).sum(axis=1))
    end = _nearer_end(segments[line], arrows[arrow, 1])
    is_near = np.linalg.norm(end - arrows[arrow, 1], axis=1) <= _OVERSHOOT * size[arrow]
    is_shaft = cosine > 1 - _SAME_COSINE
    return np.asarray(line[is_near & (is_shaft | _is_free(end, line, segments, tree, size[arrow]))])


def _at_ticks(segments: np.ndarray, tree: shapely.STRtree, ticks: np.ndarray) -> np.ndarray:
    """The lines that end at a tick: a short stroke at 45 degrees, centred where two lines cross squarely."""
    size = lengths(ticks)
    middles = ticks.mean(axis=1)
    tick, line = tree.query(shapely.points(middles), "dwithin", _THROUGH * size)
    turn = _as_complex(directions(segments)[line]) / _as_complex(directions(ticks)[tick])
    side = (turn**2).imag  # It is 1 for a line at 45 degrees, and -1 for one at 135.
    is_slanted = np.abs(side) > 1 - _SAME_COSINE
    is_marked = is_slanted & np.isin(tick, np.intersect1d(tick[is_slanted & (side > 0)], tick[is_slanted & (side < 0)]))
    tick = tick[is_marked]
    line = line[is_marked]
    end = _nearer_end(segments[line], middles[tick])
    past = np.linalg.norm(end - middles[tick], axis=1) / size[tick]
    runs_out = (past <= _OVERSHOOT) & _is_free(end, line, segments, tree, size[tick])
    return np.asarray(line[(past <= _THROUGH) | runs_out])


def _as_complex(vectors: np.ndarray) -> np.ndarray:
    return vectors[:, 0] + 1j * vectors[:, 1]


def _nearer_end(segments: np.ndarray, places: np.ndarray) -> np.ndarray:
    nearer = np.linalg.norm(segments - places[:, None], axis=2).argmin(axis=1)
    return np.asarray(segments[np.arange(len(segments)), nearer])


def _is_free(
    ends: np.ndarray, owners: np.ndarray, segments: np.ndarray, tree: shapely.STRtree, size: np.ndarray
) -> np.ndarray:
    """Whether each end meets no line across its own. A wall's face, at which a dimension may stop too, always does."""
    end, other = tree.query(shapely.points(ends), "dwithin", _THROUGH * size)
    along = directions(segments)
    is_across = np.abs((along[owners[end]] * along[other]).sum(axis=1)) < 1 - _SAME_COSINE
    return ~np.isin(np.arange(len(ends)), end[is_across])
