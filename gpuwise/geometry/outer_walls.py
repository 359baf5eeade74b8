"""Telling a building's outer walls from its inner ones."""

import numpy as np
import shapely

from gpuwise.geometry.shapes import grown

# An outline runs along the middle or the inner face of the outer walls. One drawn by hand may be this many metres off.
_NEAR_THE_OUTLINE = 0.35


def are_outer(corners: np.ndarray, built: shapely.Geometry) -> np.ndarray:
    """Whether each wall runs along the edge of what is built, or beyond it. `corners` is (walls, corners, 2 or 3)."""
    inside = grown(built, -_NEAR_THE_OUTLINE)
    shapely.prepare(inside)
    samples = np.concatenate([corners, corners.mean(axis=1, keepdims=True)], axis=1)
    return np.asarray(~shapely.contains_xy(inside, samples[..., 0], samples[..., 1]).any(axis=1))
