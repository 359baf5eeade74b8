"""An outdoor model's ground and roofs, found by rays from the sky."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy
import shapely

from gpuwise.core.dimensions import LEANING_WALL, LEVEL, LOWEST_ATTIC
from gpuwise.geometry.facets import SAME_SURFACE, Facets, group_members
from gpuwise.geometry.prisms import Prism
from gpuwise.geometry.shapes import polygons, union
from gpuwise.model.parts import Part

# Anything that stands this many metres over the ground is a building.
_BUILT = 2.0
# Roads and squares lie within this many metres of the ground.
_KERB = 0.3
# The box round the buildings takes in every face whose normal rises less than this, steep roofs too.
_STEEP = 0.5
# A model has ground if this share of so many rays along each side meet something.
_GROUND_SHARE = 0.8
_GROUND_RAYS = 24
# Buildings are counted by so many rays along each side. What fewer than the next meet is a mast or a chimney.
_SURVEY_RAYS = 120
_RAYS_A_BUILDING = 4
# A campus is at least this many metres long, and no more than this share of it is built on.
_SMALLEST_CAMPUS = 50
_MOST_BUILT = 0.85
# Blocks with no floors inside are shells of buildings, and not rooms, if they are over this many metres high.
_LOWEST_SHELL = 5
# Even with floors inside, this many buildings over this many metres are a campus.
_MANY_BUILDINGS = 3
_FAR_AND_WIDE = 200


class Heights(NamedTuple):
    """At each point: the ground, the highest surface, how many are above the ground, and whether any is there."""

    ground: np.ndarray
    top: np.ndarray
    layers: np.ndarray
    mapped: np.ndarray

    @property
    def built(self) -> np.ndarray:
        return self.top > self.ground + _BUILT


class GroundModel:
    """Where an outdoor model's ground and roofs are. `bounds` is the box round its buildings."""

    def __init__(self, facets: Facets, parts: Sequence[Part]) -> None:
        self._facets = facets
        self._terrain = np.array([part.role == "terrain" for part in parts])[facets.part]
        self._bottom = facets.box[:, 0, 2].min() - 1
        self._sky = facets.box[:, 1, 2].max() + 1
        walls = (np.abs(facets.normal[:, 2]) < _STEEP) & ~self._terrain
        corners = facets.corners[walls if walls.any() else slice(None)].reshape(-1, 3) + facets.centre
        # The box round the buildings.
        self.bounds = np.round([corners.min(axis=0), corners.max(axis=0)], 6)

    def _from_the_sky(self, xy: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        origin = np.column_stack([xy - self._facets.centre[:2], np.full(len(xy), self._sky)])
        ray, facet, distance = self._facets.hits(origin, np.array([0, 0, -1.0]), self._sky - self._bottom)
        return ray, facet, np.round(self._sky - distance + self._facets.centre[2], 6)

    def _samples(self, count: int) -> np.ndarray:
        steps = (np.arange(count) + 0.5) / count
        shares = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
        return self.bounds[0, :2] + shares * np.ptp(self.bounds, axis=0)[:2]

    @cached_property
    def has_ground(self) -> bool:
        """Whether there is a surface under nearly all of the model, or only its buildings."""
        ray, _, _ = self._from_the_sky(self._samples(_GROUND_RAYS))
        return len(np.unique(ray)) > _GROUND_SHARE * _GROUND_RAYS**2

    def heights(self, xy: np.ndarray) -> Heights:
        """The heights at (N, 2) places. The ground is the terrain, or the lowest surface, or the walls' foot."""
        ray, facet, z = self._from_the_sky(xy)
        low = np.full(len(xy), np.inf)
        top = np.full(len(xy), -np.inf)
        terrain = np.full(len(xy), -np.inf)
        np.minimum.at(low, ray, z)
        np.maximum.at(top, ray, z)
        np.maximum.at(terrain, ray[self._terrain[facet]], z[self._terrain[facet]])
        found = np.where(np.isfinite(terrain), terrain, low)
        ground = np.where(np.isfinite(found) & self.has_ground, found, self.bounds[0, 2])
        apart = (np.diff(ray, prepend=-1) != 0) | (np.diff(z, prepend=0) < -LOWEST_ATTIC)
        layers = np.bincount(ray, apart & (z > ground[ray] + _BUILT), len(xy))
        return Heights(ground, np.maximum(top, ground), layers, np.isfinite(low) | (not self.has_ground))

    def paving(self) -> np.ndarray:
        """Whether each facet lies level on the ground, as a road does, or is the ground under another name."""
        facets = self._facets
        middle = facets.corners.mean(axis=1) + facets.centre
        paved = (np.abs(facets.normal[:, 2]) > LEVEL) & ~self._terrain
        if self._terrain.any():  # This spares a map's roofs their rays.
            paved &= middle[:, 2] < facets.box[self._terrain, 1, 2].max() + facets.centre[2] + _KERB
        if paved.any():
            paved[paved] = np.abs(middle[paved, 2] - self.heights(middle[paved, :2]).ground) < _KERB
        return paved

    @cached_property
    def roofs(self) -> shapely.Geometry:
        """The plan of all the buildings."""
        facets = self._facets
        corners = facets.corners[(np.abs(facets.normal[:, 2]) > LEANING_WALL) & ~self._terrain] + facets.centre
        middle = corners.mean(axis=1)
        raised = middle[:, 2] > self.heights(middle[:, :2]).ground + _BUILT
        return union(shapely.convex_hull(shapely.multipoints(corners[raised, :, :2])))

    def hollows(self) -> list[list[Prism]]:
        """For each building with no floors inside, what lies between the ground and each face of its roof."""
        facets = self._facets
        faces = np.flatnonzero((np.abs(facets.normal[:, 2]) > LEANING_WALL) & ~self._terrain)
        corners = facets.corners[faces] + facets.centre
        middle = corners.mean(axis=1)
        found = self.heights(middle[:, :2])
        is_roof = found.built & (found.layers <= 1) & (middle[:, 2] > found.top - SAME_SURFACE)
        if not is_roof.any():
            return []
        middle = middle[is_roof]
        normal = facets.normal[faces[is_roof]]
        slope = -normal[:, :2] / normal[:, 2:]
        top = middle[:, 2] - (slope * middle[:, :2]).sum(axis=1)
        plans = shapely.convex_hull(shapely.multipoints(corners[is_roof, :, :2]))
        bottom = self._bottom + facets.centre[2]
        building = shapely.STRtree(polygons(self.roofs)).nearest(shapely.points(middle[:, :2]))
        return [[Prism(plans[i], bottom, top[i], tuple(slope[i])) for i in own] for own in group_members(building)]

    def looks_outdoor(self) -> bool:
        """Whether the model is of several buildings apart, that are hollow or spread far and wide."""
        length = np.ptp(self.bounds, axis=0)[:2].max()
        if length < _SMALLEST_CAMPUS:
            return False
        found = self.heights(self._samples(_SURVEY_RAYS))
        blobs, _ = scipy.ndimage.label(found.built.reshape(_SURVEY_RAYS, _SURVEY_RAYS))
        count = int((np.bincount(blobs.ravel())[1:] >= _RAYS_A_BUILDING).sum())
        if count < 2 or found.built.mean() > _MOST_BUILT:
            return False
        is_hollow = np.median(found.layers[found.built]) <= 1
        is_tall = np.median((found.top - found.ground)[found.built]) > _LOWEST_SHELL
        return bool((is_hollow and is_tall) or (count >= _MANY_BUILDINGS and length > _FAR_AND_WIDE))
