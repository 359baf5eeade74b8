"""Small pieces far from the building, such as a marker left at the origin. They would set the model's scale."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gpuwise.geometry.vectors import area_vectors, label_overlaps, norm
from gpuwise.model.raw import Mesh

# A piece is astray if it lies this many times the building's own size away, and has under this share of its area.
_FAR = 10.0
_SMALL = 0.25


def without_strays(meshes: Sequence[Mesh]) -> tuple[list[Mesh], list[str]]:
    """The meshes without their stray triangles, and the names of those that lost some."""
    triangles = np.concatenate([mesh.triangles for mesh in meshes])
    stray = _astray(triangles)
    if not stray.any():
        return list(meshes), []
    each_mesh = np.split(stray, np.cumsum([len(mesh.triangles) for mesh in meshes])[:-1])
    pairs = list(zip(meshes, each_mesh, strict=True))
    kept = [replace(mesh, triangles=mesh.triangles[~gone]) for mesh, gone in pairs if not gone.all()]
    return kept, [mesh.name or mesh.material or "(unnamed)" for mesh, gone in pairs if gone.any()]


def _astray(triangles: np.ndarray) -> np.ndarray:
    low = triangles.min(axis=1)
    high = triangles.max(axis=1)
    area = norm(area_vectors(triangles))
    body = np.all([_main_stretch(low[:, axis], high[:, axis], area) for axis in range(3)], axis=0)
    if area[body].sum() <= (1 - _SMALL) * area.sum():
        return np.zeros(len(triangles), dtype=bool)
    body_low = low[body].min(axis=0)
    body_high = high[body].max(axis=0)
    distance = norm(np.maximum(np.maximum(body_low - high, low - body_high), 0))
    return np.asarray(distance > _FAR * norm(body_high - body_low))


def _main_stretch(low: np.ndarray, high: np.ndarray, area: np.ndarray) -> np.ndarray:
    """The triangles in the unbroken stretch along one axis that has the most area."""
    stretch = label_overlaps(low, high)
    return np.asarray(stretch == np.bincount(stretch, area).argmax())
