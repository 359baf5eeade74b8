"""The unit and the up axis in which one file's faces lie within the building of another."""

import itertools
from collections.abc import Sequence

import numpy as np

from gpuwise.model.raw import Mesh
from gpuwise.scene.orientation.up_axis import ROTATIONS

# Footings, balconies and roofs reach up to this many metres beyond the rest of a building.
_OVERHANG = 5.0
# In a frame that its file doesn't declare, a part must span this share of the building each way in plan.
# Anything fits into a building once it is small enough.
_LEAST_SPAN = 0.6


def fitting_frame(
    part: Sequence[Mesh], building: Sequence[Mesh], scales: Sequence[float], axes: Sequence[str]
) -> tuple[float, str] | None:
    """The metres a unit and the up axis that put a part in a building, or None. The first of each is the declared."""
    own = _box(part)
    whole = _box(building)
    inside = []
    for scale, up in itertools.product(scales, axes):
        box = np.sort(own @ ROTATIONS[up].T * scale, axis=0)
        if (box[0] >= whole[0] - _OVERHANG).all() and (box[1] <= whole[1] + _OVERHANG).all():
            if (np.ptp(box, axis=0) >= _LEAST_SPAN * np.ptp(whole, axis=0))[:2].all():
                return scale, up
            inside.append((scale, up))
    return (scales[0], axes[0]) if (scales[0], axes[0]) in inside else None


def _box(meshes: Sequence[Mesh]) -> np.ndarray:
    corners = np.concatenate([mesh.triangles for mesh in meshes]).reshape(-1, 3)
    return np.array([corners.min(axis=0), corners.max(axis=0)])
