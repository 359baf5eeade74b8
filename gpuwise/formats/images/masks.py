"""Morphology on (rows, columns) masks. Lengths are in pixels."""

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from gpuwise.core.errors import import_extra

_CORNERS_TOUCH = np.ones((3, 3), dtype=bool)
# A small disc is this much less than its radius, or it would keep its corners and be a square.
_CORNER_TRIM = 0.1


def dilate(mask: np.ndarray, steps: int) -> np.ndarray:
    """Dilate by an octagon, which is near enough to a disc, and many times quicker than a distance transform."""
    for step in range(steps):
        wider = mask.copy()
        wider[:, 1:] |= mask[:, :-1]
        wider[:, :-1] |= mask[:, 1:]
        source = wider.copy() if step % 2 else mask  # A cross and a square take turns.
        wider[1:] |= source[:-1]
        wider[:-1] |= source[1:]
        mask = wider
    return mask


def wide_parts(mask: np.ndarray, width: float) -> np.ndarray:
    """Where a disc of this diameter fits in. For discs of many pixels."""
    steps = round(width / 2)
    return dilate(~dilate(~mask, steps), steps)


def thick_parts(mask: np.ndarray, width: float) -> np.ndarray:
    """As `wide_parts`, for discs of a few pixels, where each pixel counts."""
    size = max(round(width), 1)
    offsets = np.arange(size) - (size - 1) / 2
    disc = np.hypot(*np.meshgrid(offsets, offsets)) <= size / 2 - _CORNER_TRIM
    return ndimage.binary_opening(mask, disc)


class Components:
    """The connected parts of a mask. Arrays have an entry for each, after one for the background."""

    def __init__(self, mask: np.ndarray, *, corners_touch: bool = True) -> None:
        self.labels, self.count = ndimage.label(mask, _CORNERS_TOUCH if corners_touch else None)

    def spans(self) -> np.ndarray:
        """The longer side of each one's box."""
        boxes = ndimage.find_objects(self.labels)
        return np.array([0] + [max(side.stop - side.start for side in box) for box in boxes])

    def pixels_in(self, mask: np.ndarray) -> np.ndarray:
        return np.bincount(self.labels[mask], minlength=self.count + 1)

    def only(self, chosen: np.ndarray) -> np.ndarray:
        """The mask of the chosen ones."""
        return np.append(False, chosen[1:])[self.labels]


def skeleton(mask: np.ndarray) -> np.ndarray:
    return import_extra("skimage.morphology", "plans", "Reading a picture").skeletonize(mask)


def widths_at(mask: np.ndarray, pixels: np.ndarray) -> np.ndarray:
    """The width of a mask's strokes at (N, 2) rows and columns in their middles."""
    padded = np.pad(mask, 1)
    rim = np.argwhere(dilate(padded, 1) & ~padded) - 1
    # From centre to centre is a pixel too much across an odd width, and right across an even one.
    return 2 * KDTree(rim).query(pixels)[0] - 0.5
