"""One Lambertian bounce off lit patches, as in kernels/scattering/patches.h and kernels/scattering/lambertian.h."""

from typing import NamedTuple

import numpy as np

from gpuwise.geometry.vectors import dot, norm
from gpuwise.trace.inputs import Transmitters
from gpuwise.trace.patches import LIFT, Patches, bilinear
from gpuwise.trace.reference.crossings import in_sight
from gpuwise.trace.reference.field import Field, slab_field, through_air
from gpuwise.trace.reference.limits import SHORTEST_LEG
from gpuwise.trace.tables import TraceModel

# A patch is sampled on a square grid, which has a point for each of the kernels' lanes.
_GRID = 4
SAMPLES = _GRID**2
_ALONG = (np.arange(SAMPLES) % _GRID + 0.5) / _GRID
_ACROSS = (np.arange(SAMPLES) // _GRID + 0.5) / _GRID
# A path that brings this share of what a receiver needs isn't passed over for being weak.
_SHARE_OF_NEED = 0.125


class LitPatches(NamedTuple):
    """The patches that a station lights.

    Each shines from `point`, towards `normal`. `power` is 4 pi times the share of the station's that it scatters.
    """

    patch: np.ndarray
    point: np.ndarray
    normal: np.ndarray
    power: np.ndarray
    area: np.ndarray


class ScatteredPaths(NamedTuple):
    """Paths off a patch. Each adds `gain` to its receiver."""

    receiver: np.ndarray
    patch: np.ndarray
    point: np.ndarray
    length: np.ndarray
    gain: np.ndarray


def lit_patches(model: TraceModel, patches: Patches, station: Transmitters, chosen: np.ndarray) -> LitPatches:
    """Those of the `chosen` patches of which the station sees some part."""
    source = station.position[0]
    lift = LIFT * model.surfaces.facets.tolerance
    height = dot(patches.normal[chosen], source - patches.corners[chosen, 0])
    facing = np.abs(height) > lift
    patch = chosen[facing]
    normal = patches.normal[patch] * np.sign(height[facing])[:, None]
    points = bilinear(patches.corners[patch], _ALONG, _ACROSS) + lift * normal[:, None]
    area = _sample_areas(patches.corners[patch])
    area *= in_sight(model, points.reshape(-1, 3), source).reshape(area.shape)
    caught = _caught(model, station, points, normal, patches.slab[patch], area)

    lit = np.flatnonzero(caught.sum(axis=1) > 0)
    total = caught[lit].sum(axis=1)
    point = np.einsum("nk,nkj->nj", caught[lit], points[lit]) / total[:, None]
    kept = model.surfaces.volumes.unabsorbed(np.broadcast_to(source, point.shape), point)
    power = total * patches.share[patch[lit]] * kept
    return LitPatches(patch=patch[lit], point=point, normal=normal[lit], power=power, area=area[lit].sum(axis=1))


def scatter(
    model: TraceModel,
    patches: Patches,
    station: Transmitters,
    every: LitPatches,
    chosen: np.ndarray,
    *,
    points: np.ndarray,
    need: np.ndarray,
) -> ScatteredPaths:
    """The paths off the `chosen` lit patches to the points, which `need` a path to bring that much."""
    lit = LitPatches(*(column[chosen] for column in every))
    line = points - lit.point[:, None]
    before = norm(lit.point - station.position[0])[:, None]
    after = np.maximum(norm(line), SHORTEST_LEG)
    cosine = dot(line, lit.normal[:, None]) / after
    gain = model.settings.spreading * lit.power[:, None] * cosine / np.maximum(np.pi * after**2, lit.area[:, None])
    chance = np.minimum((patches.near * (1 / before + 1 / after)) ** 2, gain / (_SHARE_OF_NEED * need))
    row, receiver = np.nonzero(patches.rank[lit.patch, None] < chance)

    seen = in_sight(model, lit.point[row], points[receiver])
    row = row[seen]
    receiver = receiver[seen]
    kept = model.surfaces.volumes.unabsorbed(lit.point[row], points[receiver])
    brought = gain[row, receiver] / np.minimum(chance[row, receiver], 1) * kept
    length = (before + after)[row, receiver]
    return ScatteredPaths(receiver, lit.patch[row], lit.point[row], length, through_air(model, brought, length))


def _sample_areas(corners: np.ndarray) -> np.ndarray:
    """(N, 16): the area that each sample stands for."""
    ones = np.ones(SAMPLES)
    along = bilinear(corners, ones, _ACROSS) - bilinear(corners, 0 * ones, _ACROSS)
    across = bilinear(corners, _ALONG, ones) - bilinear(corners, _ALONG, 0 * ones)
    return norm(np.cross(along, across)) / SAMPLES


def _caught(
    model: TraceModel, station: Transmitters, points: np.ndarray, normal: np.ndarray, slab: np.ndarray, area: np.ndarray
) -> np.ndarray:
    """(N, 16): each sample's solid angle, times the antenna's gain and the share that the wall doesn't let through."""
    line = points.reshape(-1, 3) - station.position[0]
    distance = np.maximum(norm(line), SHORTEST_LEG)
    way = line / distance[:, None]
    normal = np.repeat(normal, SAMPLES, axis=0)
    cosine = np.abs(dot(way, normal))
    field = Field.radiated(station, way)
    arriving = field.power
    passing = slab_field(model, np.repeat(slab, SAMPLES), cosine, reflected=False)
    field.meet_wall(np.arange(len(way)), way, normal, passing)
    # However near, a surface fills no more than half the view.
    solid_angle = cosine * np.minimum(area.ravel() / distance**2, 2 * np.pi)
    return np.asarray(np.maximum(arriving - field.power, 0) * solid_angle).reshape(area.shape)
