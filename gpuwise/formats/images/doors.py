"""Whether a door is drawn at a gap in a wall. Places are complex numbers, x + iy, in metres."""

import numpy as np

from gpuwise.core.dimensions import WIDEST_DOOR, WIDEST_FRAME
from gpuwise.formats.images.marks import Marks

# A leaf's width. Plans that are meant for visitors draw doors larger than they are.
_LEAF_WIDTHS = (0.55, 1.25 * WIDEST_DOOR)
# Hinges and widths are tried in steps of this size, from a little inside the jamb.
_STEP = 0.04
_INTO_THE_JAMB = 0.12
# A frame, and a nib of wall that is too short to be traced, take up to this much of a gap at each side.
_WIDEST_NIB = 0.5
# A swing is looked for at these angles from the shut door, clear of the wall and the leaf. This share of it is drawn.
_SWING = np.exp(1j * np.radians(np.linspace(12, 78, 36)))
_DRAWN = 0.9
# A line is no part of a pattern or a dark area if under this share of the paper this far beside it is marked.
_CLEAR = 0.3
_BESIDE = 0.14
# A leaf is drawn open at one of these angles, and is looked for at these shares of its width.
_OPEN = np.exp(1j * np.radians([30, 45, 60, 90]))
_ALONG_A_LEAF = np.linspace(0.15, 0.95, 20)
# Nothing stands in a leaf's way: at these shares of its width, under this share of the paper is marked.
_WITHIN_A_SWING = np.array([0.5, 0.65, 0.8])
_SWEPT = 0.2


def has_door(gap: np.ndarray, thickness: float, marks: Marks) -> bool:
    """Whether one leaf or two are drawn at a (2, 2) gap in a wall of a thickness, on either side."""
    start, end = complex(*gap[0]), complex(*gap[1])
    middle = (start + end) / 2
    return any(
        _hangs(start, end, side, thickness, marks)
        or _hangs(end, start, -side, thickness, marks)
        or (
            _hangs(start, middle, side, thickness, marks, is_half=True)
            and _hangs(end, middle, -side, thickness, marks, is_half=True)
        )
        for side in (1, -1)
    )


def _hangs(jamb: complex, latch: complex, side: int, thickness: float, marks: Marks, *, is_half: bool = False) -> bool:
    """Whether a leaf hangs at a jamb and shuts towards a latch. It opens to the left if `side` is 1.

    One that `is_half` of a pair meets the other with no frame between.
    """
    swing = _SWING if side > 0 else _SWING.conj()
    turns = _OPEN if side > 0 else _OPEN.conj()
    if _has_swing(
        *_shut_leaves(jamb, latch, thickness, (_WIDEST_NIB, WIDEST_FRAME / 2 if is_half else _WIDEST_NIB)), swing, marks
    ):
        return True
    # One straight line says less than an arc, so it must fit the gap more closely.
    hinges, leaves = _shut_leaves(jamb, latch, thickness, (WIDEST_FRAME / 2, WIDEST_FRAME / 2))
    is_swept = marks.near(hinges + leaves * np.outer(_WITHIN_A_SWING, swing[::3]).ravel()).mean(axis=1) < _SWEPT
    return any(_has_leaf(hinges[is_swept], leaves[is_swept] * turn, side, marks) for turn in turns)


def _shut_leaves(
    jamb: complex, latch: complex, thickness: float, slack: tuple[float, float]
) -> tuple[np.ndarray, np.ndarray]:
    """(N, 1) each: the hinges that would suit a gap with some slack at each end, and from each to its leaf's tip."""
    width = abs(latch - jamb)
    way = (latch - jamb) / width
    insets = [np.arange(-_INTO_THE_JAMB, each, _STEP) for each in slack]
    reach = thickness / 2 + _INTO_THE_JAMB
    at_hinge, at_latch, aside = np.meshgrid(*insets, np.arange(-reach, reach, _STEP))
    leaf = width - at_hinge - at_latch
    fits = (leaf >= max(_LEAF_WIDTHS[0], width / 2)) & (leaf <= _LEAF_WIDTHS[1])
    return (jamb + way * (at_hinge + 1j * aside))[fits, None], way * leaf[fits, None]


def _has_swing(hinges: np.ndarray, leaves: np.ndarray, swing: np.ndarray, marks: Marks) -> bool:
    """Whether the tip of one of these shut leaves would follow a drawn arc, with clear paper on both sides of it."""
    is_drawn = marks.near(hinges + leaves * swing).mean(axis=1) >= _DRAWN
    hinges = hinges[is_drawn]
    leaves = leaves[is_drawn]
    outwards = _BESIDE * leaves / np.abs(leaves)
    flanks = np.hstack([(leaves - outwards) * swing, (leaves + outwards) * swing])
    return bool((marks.near(hinges + flanks).mean(axis=1) < _CLEAR).any())


def _has_leaf(hinges: np.ndarray, leaves: np.ndarray, side: int, marks: Marks) -> bool:
    """Whether one of these open leaves is drawn. It ends at its tip, where a wall or a desk's edge would go on."""
    is_drawn = marks.near(hinges + leaves * _ALONG_A_LEAF).all(axis=1)
    hinges = hinges[is_drawn]
    leaves = leaves[is_drawn]
    ahead = _BESIDE * leaves / np.abs(leaves)
    behind = 1j * side * ahead
    flanks = [marks.near(hinges + leaves * _ALONG_A_LEAF + each).mean(axis=1) < _CLEAR for each in (behind, -behind)]
    round_the_tip = ahead + behind * np.linspace(-1, 1, 9), behind + ahead * np.linspace(-1, 1, 9)
    goes_on = marks.near(hinges + leaves + np.hstack(round_the_tip)).any(axis=1)
    return bool((flanks[0] & flanks[1] & ~goes_on).any())
