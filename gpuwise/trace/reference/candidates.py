"""Which receivers the rays pass, with enough power to matter to them, as in kernels/specular/candidates.h."""

import numpy as np

from gpuwise.geometry.bvh import FAN
from gpuwise.geometry.vectors import dot, norm
from gpuwise.trace.inputs import Tiles
from gpuwise.trace.reference.sbr import SbrRays, Stretches
from gpuwise.trace.tables import TraceModel

# Bounds that only cull are this much nearer, or further and wider, than the exact tests, against rounding.
_CULL_NEARER = 0.99
_CULL_FURTHER = 1.01


def candidate_receivers(
    model: TraceModel, rays: SbrRays, stretches: Stretches, tiles: Tiles, need: np.ndarray
) -> np.ndarray:
    """The distinct values of sequence x slots + slot, for each receiver in a cone that may bring it enough."""
    cone = model.settings.cone
    strength = stretches.power * model.settings.spreading
    image = rays.image.take(stretches.ray, 0)
    way = rays.way.take(stretches.ray, 0)
    near, far = _reach(stretches, image, tiles, cone)
    stretch, tile = tiles.tree.along(image, way, far, growth=cone * _CULL_FURTHER, start=near)
    least_need = need.reshape(-1, FAN).min(axis=1)
    hopeful = np.flatnonzero(least_need[tile] * near[stretch] ** 2 < strength[stretch])

    stretch, slot, distance = _in_cones(image, way, cone, tiles, stretch=stretch[hopeful], tile=tile[hopeful])
    beside = (stretches.start[stretch] <= distance * (1 + cone)) & (distance * (1 - cone) <= stretches.end[stretch])
    served = np.flatnonzero(beside & (need[slot] * distance**2 < strength[stretch]))
    ray = stretches.ray[stretch[served]]
    slot = slot[served]
    in_front = _in_front(model, rays.plane[ray], rays.image.take(ray, 0), tiles.points.take(slot, 0))
    return np.unique((rays.sequence[ray] * len(need) + slot)[in_front])


def _reach(stretches: Stretches, image: np.ndarray, tiles: Tiles, cone: float) -> tuple[np.ndarray, np.ndarray]:
    """The least and the greatest distance along each stretch's ray of a receiver in its cone."""
    low, high = tiles.tree.bounds
    to_furthest_corner = norm(np.maximum(np.abs(image - low), np.abs(image - high)))
    near = _CULL_NEARER * stretches.start / (1 + cone)
    return near, np.minimum(_CULL_FURTHER * stretches.end / (1 - cone), to_furthest_corner)


def _in_cones(
    image: np.ndarray, way: np.ndarray, cone: float, tiles: Tiles, *, stretch: np.ndarray, tile: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For pairs of a stretch and a tile, the stretch, slot and distance along the ray of each receiver in the cone."""
    line = tiles.lanes.take(tile, 0) - image.astype(np.float32).take(stretch, 0)[..., None]
    along = np.einsum("nil,ni->nl", line, way.astype(np.float32).take(stretch, 0))
    row, lane = np.nonzero(np.einsum("nil,nil->nl", line, line) <= along**2 * np.float32(1 + cone**2))
    return stretch[row], tile[row] * FAN + lane, along[row, lane]


def _in_front(model: TraceModel, plane: np.ndarray, image: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Whether each point is on the side of its plane that is away from the image."""
    rows = model.surfaces.facets.planes.take(plane, 0)
    normal = rows[:, :3]
    offset = rows[:, 3]
    return np.asarray((dot(normal, points) - offset) * (dot(normal, image) - offset) < 0)
