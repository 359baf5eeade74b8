"""The largest connected patches without service."""

import numpy as np

from gpuwise.result.record import Hole
from gpuwise.scene.receivers.grid import Grid

_HOLES_LISTED = 10


def largest_holes(grid: Grid, missing: np.ndarray) -> list[Hole]:
    """The largest patches of unserved receivers, each with its deepest point."""
    holes = [
        hole
        for floor in np.unique(grid.floor[missing]).tolist()
        for hole in _on_floor(floor, grid.points[missing & (grid.floor == floor), :2], grid.spacing)
    ]
    return sorted(holes, key=lambda hole: -hole.area)[:_HOLES_LISTED]


def _on_floor(floor: int, xy: np.ndarray, spacing: float) -> list[Hole]:
    from scipy import ndimage

    cells = np.round((xy - xy.min(axis=0)) / spacing).astype(int) + 1
    image = np.zeros(cells.max(axis=0) + 2, dtype=bool)
    image[*cells.T] = True
    patch = ndimage.label(image)[0][*cells.T]
    depth = ndimage.distance_transform_cdt(image)[*cells.T]
    sizes = np.bincount(patch)
    holes = []
    for label in np.argsort(-sizes, kind="stable")[: min(_HOLES_LISTED, len(sizes) - 1)]:
        x, y = xy[np.argmax(depth * (patch == label))].round(2).tolist()
        holes.append(Hole(floor=floor, x=x, y=y, area=round(float(sizes[label] * spacing**2), 2)))
    return holes
