"""The lie of the land in an outdoor model: ground and roofs, found by rays from the sky."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from gpuwise.scene.facets import Facets
from gpuwise.scene.parts import Part

# Anything that stands this many metres over the ground is a building.
_BUILT = 2.0


class Heights(NamedTuple):
    """At each point: the ground, the highest surface, how many surfaces there are, and whether there is any."""

    ground: np.ndarray
    top: np.ndarray
    layers: np.ndarray
    mapped: np.ndarray

    @property
    def built(self) -> np.ndarray:
        return self.top > self.ground + _BUILT


def wall_bounds(facets: Facets) -> np.ndarray:
    """(2, 3): the box round the walls, or round everything if there are none."""
    walls = np.abs(facets.normal[:, 2]) < 0.5
    corners = facets.corners[walls if walls.any() else slice(None)].reshape(-1, 3) + facets.centre
    return np.array([corners.min(axis=0), corners.max(axis=0)])


def heights(facets: Facets, xy: np.ndarray, parts: Sequence[Part] = ()) -> Heights:
    """The ground is terrain where there is any, and otherwise the lowest surface that isn't a roof on its own."""
    bottom, sky = facets.box[:, 0, 2].min(), facets.box[:, 1, 2].max() + 1
    origin = np.column_stack([xy - facets.centre[:2], np.full(len(xy), sky)])
    ray, facet, distance = facets.hits(origin, np.array([0, 0, -1.0]), sky - bottom + 1)
    z = np.round(sky - distance + facets.centre[2], 6)
    low, top, land = np.full(len(xy), np.inf), np.full(len(xy), -np.inf), np.full(len(xy), -np.inf)
    np.minimum.at(low, ray, z)
    np.maximum.at(top, ray, z)
    if parts:
        terrain = np.array([part.role == "terrain" for part in parts])[facets.part[facet]]
        np.maximum.at(land, ray[terrain], z[terrain])
    layers = np.bincount(ray, (np.diff(ray, prepend=-1) != 0) | (np.diff(distance, prepend=0) > 1.5), len(xy))
    mapped = np.isfinite(low)
    if has_ground(facets):
        ground = np.where(np.isfinite(land), land, np.where(mapped, low, bottom + facets.centre[2]))
    else:
        ground, mapped = np.full(len(xy), wall_bounds(facets)[0, 2]), np.ones(len(xy), dtype=bool)
    return Heights(ground, np.maximum(top, ground), layers, mapped)


def has_ground(facets: Facets) -> bool:
    """Whether there is a surface under nearly all of the model, or only its buildings."""
    origin = np.column_stack([_samples(facets, 24) - facets.centre[:2], np.full(24**2, facets.box[:, 1, 2].max() + 1)])
    return len(np.unique(facets.hits(origin, np.array([0, 0, -1.0]), 1e5)[0])) > 0.7 * len(origin)


def _samples(facets: Facets, count: int) -> np.ndarray:
    (west, south, _), (east, north, _) = wall_bounds(facets)
    steps = (np.arange(count) + 0.5) / count
    return np.stack(np.meshgrid(west + steps * (east - west), south + steps * (north - south)), axis=-1).reshape(-1, 2)


def looks_outdoor(facets: Facets) -> bool:
    """Several buildings apart, with no floors inside them or spread far and wide."""
    length = np.ptp(wall_bounds(facets), axis=0)[:2].max()
    if length < 50:
        return False
    found = heights(facets, _samples(facets, 120))
    blobs = ndimage.label(found.built.reshape(120, 120))[0]
    count = int((np.bincount(blobs.ravel())[1:] >= 4).sum())
    if count < 2 or found.built.mean() > 0.85:
        return False
    hollow = np.median(found.layers[found.built]) <= 2 and np.median((found.top - found.ground)[found.built]) > 5
    return bool(hollow or (count >= 3 and length > 200))
