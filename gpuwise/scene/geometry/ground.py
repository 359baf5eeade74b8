"""The planes of the ground, off which a ray can keep step with the direct one."""

from dataclasses import dataclass

import numpy as np

from gpuwise.geometry.bvh import Bvh, spatial_order
from gpuwise.geometry.vectors import best_of_each
from gpuwise.scene.geometry.solids import Surfaces


@dataclass(frozen=True)
class Ground:
    """For each of the scene's planes, whether it is the ground's, and the `slab` of its largest facet if so.

    Item i of the `tree` is facet `facet_of[i]`. It holds every facet in those planes.
    """

    is_plane: np.ndarray
    slab: np.ndarray
    facet_of: np.ndarray
    tree: Bvh

    def __len__(self) -> int:
        return len(self.facet_of)

    @staticmethod
    def of(surfaces: Surfaces, on_ground: np.ndarray) -> "Ground":
        """The ground that is made of the facets marked `on_ground`, and of all others in their planes."""
        facets = surfaces.facets
        is_plane = np.bincount(facets.plane[on_ground], minlength=len(facets.planes)) > 0
        members = np.flatnonzero(is_plane[facets.plane])
        largest = members[best_of_each(facets.plane[members], -facets.area[members])]
        slab = np.zeros(len(is_plane), dtype=np.int64)
        slab[facets.plane[largest]] = surfaces.slab[largest]
        members = members[spatial_order(facets.box[members].reshape(-1, 6))]
        margin = 4 * facets.tolerance
        tree = Bvh.over(facets.box[members, 0] - margin, facets.box[members, 1] + margin)
        return Ground(is_plane, slab, members, tree)
