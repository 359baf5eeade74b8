"""Telling room volumes and furniture from the building by their shape, where an export has lost their names."""

import numpy as np

from gpuwise.scene.facets import Facets
from gpuwise.scene.solids import PARALLEL, meshes
from gpuwise.scene.vectors import dot

# With fewer objects than this, a model was made by hand and everything in it is meant.
FEWEST_OBJECTS = 20


def spaces_and_furniture(facets: Facets, unknown: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Which of the `unknown` parts are room volumes, and which are furniture."""
    count = len(unknown)
    low, high = np.full((count, 3), np.inf), np.full((count, 3), -np.inf)
    np.minimum.at(low, facets.part, facets.corners.min(axis=1))
    np.maximum.at(high, facets.part, facets.corners.max(axis=1))
    size = np.maximum(high - low, 0)
    mesh, closed = meshes(facets, facets.part)
    is_closed = np.bincount(facets.part, ~closed[mesh], count) == 0
    upright = np.abs(facets.normal[:, 2]) < 0.1
    sides = np.bincount(facets.part, facets.area * upright, count)
    plan = np.bincount(facets.part, facets.area * np.abs(facets.normal[:, 2]), count) / 2
    # Twice the plan's area over its perimeter: a wall's thickness, or about half a room's width.
    girth = 2 * plan * size[:, 2] / np.maximum(sides, 1e-9)

    # A room volume is a stout closed prism whose sides lie on the faces of slimmer things.
    stout = unknown & is_closed & (size[:, 2] > 1.8) & (girth > 0.42) & (size[:, :2].min(axis=1) > 0.7)
    faces = np.flatnonzero(stout[facets.part] & upright)
    probe, met, _ = facets.hits(
        facets.corners[faces].mean(axis=1) - 0.03 * facets.normal[faces], facets.normal[faces], 0.06
    )
    slimmer = girth[facets.part[met]] < np.minimum(girth[facets.part[faces[probe]]], 0.8)
    lining = slimmer & (np.abs(dot(facets.normal[met], facets.normal[faces[probe]])) > PARALLEL)
    lined = faces[np.unique(probe[lining])]
    spaces = stout & (np.bincount(facets.part[lined], facets.area[lined], count) > 0.4 * sides)

    low_and_small = (size[:, 2] > 0.25) & (size[:, 2] < 1.3) & (size[:, :2].prod(axis=1) < 5) & (girth > 0.15)
    return spaces, unknown & low_and_small & (size[:, :2].min(axis=1) > 0.3)
