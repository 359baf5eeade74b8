"""The surfaces that scatter, cut into patches. The radio model's page gives the method."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpuwise.geometry.facets import Facets
from gpuwise.geometry.vectors import area_vectors, dot, norm, rank_in_run
from gpuwise.radio.slab import Slab
from gpuwise.scene.geometry.solids import PARALLEL, Surfaces


class Detail(NamedTuple):
    """About how many patches the walls are cut into, and the least side of one. Within `near` of either end of a link
    no patch is passed over. Lengths are in metres.
    """

    patches: int
    least_side: float
    near: float


DETAIL = {
    "low": Detail(patches=4_000, least_side=2.0, near=100.0),
    "normal": Detail(patches=8_000, least_side=1.0, near=150.0),
    "high": Detail(patches=32_000, least_side=0.5, near=400.0),
    "highest": Detail(patches=128_000, least_side=0.25, near=1e6),
}
# A patch's legs start this many tolerances off its surface. As in kernels/scattering/patches.h.
LIFT = 4
# A facet is a wall if its normal's upward part is less than this.
_STEEP = 0.5
# Its multiples, less their whole part, spread evenly over 0 to 1 along any run of patches.
_GOLDEN = (math.sqrt(5) - 1) / 2


@dataclass(frozen=True)
class Patches:
    """Quads with (N, 4, 3) `corners`. Each scatters `share` of the power that its slab doesn't let through.

    Where only some are traced, those of lowest `rank`, from 0 to 1, stand for the rest.
    """

    corners: np.ndarray
    normal: np.ndarray
    slab: np.ndarray
    share: np.ndarray
    rank: np.ndarray
    near: float

    def __len__(self) -> int:
        return len(self.corners)


def scattering_shares(slabs: Sequence[Slab]) -> np.ndarray:
    """The share of each slab's reflection that is scattered, which is that of its face."""
    faces = [slab[0].material for slab in slabs]
    return np.array([face.scattering if face.reflects else 0.0 for face in faces])


def find_patches(surfaces: Surfaces, accuracy: str) -> Patches:
    """Cut the facets that scatter into patches, as finely as the accuracy asks."""
    detail = DETAIL[accuracy]
    facets = surfaces.facets
    share = scattering_shares(surfaces.slabs)[surfaces.slab]
    weight = np.zeros(len(facets))
    side = np.zeros(len(facets))
    # Level surfaces are counted apart, so that a wide ground doesn't coarsen the walls.
    steep = np.abs(facets.normal[:, 2]) < _STEEP
    for group in (steep & (share > 0), ~steep & (share > 0)):
        weight[group] = _stand_ins(facets.area[group], 2 * detail.patches)
        side[group] = max(math.sqrt(facets.area[group].sum() / detail.patches), detail.least_side)
    chosen = np.flatnonzero(weight)
    owner, corners = _cut(facets.corners[chosen], side[chosen])
    facet = chosen[owner]
    kept = ~_covered_by_twin(facets, facet, corners.mean(axis=1))
    facet = facet[kept]
    rank = (np.arange(1, len(facet) + 1) * _GOLDEN) % 1
    return Patches(
        corners=corners[kept],
        normal=facets.normal[facet],
        slab=surfaces.slab[facet],
        share=(share * weight)[facet],
        rank=rank,
        near=detail.near,
    )


def bilinear(corners: np.ndarray, along: np.ndarray, across: np.ndarray) -> np.ndarray:
    """(N, K, 3) points of (N, 4, 3) quads, at (N, K) or (K,) shares of their first and last sides."""
    first, second, third, fourth = corners.transpose(1, 0, 2)[:, :, None]
    near = first + (second - first) * along[..., None]
    far = fourth + (third - fourth) * along[..., None]
    return np.asarray(near + (far - near) * across[..., None])


def _stand_ins(area: np.ndarray, most: int) -> np.ndarray:
    """How many like itself each facet stands for, or 0. Beyond the `most` largest, as many again are drawn by area."""
    if len(area) <= most:
        return np.ones(len(area))
    small = np.sort(np.argsort(-area, kind="stable")[most:])
    stride = area[small].sum() / most
    chance = np.minimum(area[small] / stride, 1)
    drawn = np.diff(np.floor(np.cumsum(chance) + 0.5), prepend=0) > 0
    weight = np.ones(len(area))
    weight[small] = drawn / chance
    return weight


def _cut(quads: np.ndarray, side: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each piece's quad, and its corners. A piece's sides are about `side` long."""
    lengths = norm(np.roll(quads, -1, axis=1) - quads)
    columns = np.maximum(np.round(lengths[:, [0, 2]].max(axis=1) / side), 1).astype(np.int64)
    # A sliver has two long sides that meet, so its rows go by its area.
    area = norm(area_vectors(quads)) + norm(area_vectors(quads[:, [0, 2, 3]]))
    breadth = area / lengths[:, [0, 2]].mean(axis=1)
    rows = np.maximum(np.round(breadth / side), 1).astype(np.int64)
    owner = np.repeat(np.arange(len(quads)), columns * rows)
    row, column = np.divmod(rank_in_run(owner), columns[owner])
    along = (column[:, None] + [0, 1, 1, 0]) / columns[owner, None]
    across = (row[:, None] + [0, 0, 1, 1]) / rows[owner, None]
    return owner, bilinear(quads[owner], along, across)


def _covered_by_twin(facets: Facets, facet: np.ndarray, middle: np.ndarray) -> np.ndarray:
    """Whether an earlier facet lies in the same place. A wall that is drawn twice must scatter only once."""
    lift = LIFT * facets.tolerance
    normal = facets.normal[facet]
    patch, other, _ = facets.hits(middle - lift * normal, normal, 2 * lift)
    twin = (other < facet[patch]) & (np.abs(dot(normal[patch], facets.normal[other])) > PARALLEL)
    return np.bincount(patch[twin], minlength=len(facet)) > 0
