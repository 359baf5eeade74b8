"""Leaving out what isn't the building: its site, and room volumes and furniture that have lost their names."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from gpuwise.core.dimensions import HEADROOM, NARROWEST_CLEAR_ROOM, TALLEST_COUNTER, UPRIGHT
from gpuwise.geometry.facets import Facets
from gpuwise.geometry.vectors import dot
from gpuwise.model.matching import element_of
from gpuwise.model.parts import Part
from gpuwise.model.raw import Mesh
from gpuwise.scene.geometry.solids import PARALLEL, meshes

# With fewer objects than this, a model was made by hand and everything in it is meant.
_FEWEST_OBJECTS = 20
# In metres. A chair is wider.
_THICKEST_SILL = 0.41
# Terrain that rises this many metres over the foot of the walls runs through the basement.
_BURIED = 0.5
# A room's girth is more than this many metres, which is a wall's thickness.
_LEAST_ROOM_GIRTH = 0.42
# A room's side lies within this many metres of a wall, which is no thicker than the next.
_LINING_GAP = 0.03
_THICKEST_LINING = 0.8
# Walls line at least this share of a room's sides. The rest may be glazing and openings.
_LEAST_LINED = 0.4
# Furniture is higher than a step, smaller than a stage in square metres, and stouter than a screen.
_LOWEST_FURNITURE = 0.25
_LARGEST_FURNITURE = 5
_LEAST_FURNITURE_GIRTH = 0.15
ROOM = "shaped like a room's volume"
_FURNITURE = "shaped like furniture"
_SITE = "terrain around the building"


def without_surroundings(objects: Sequence[Mesh], parts: Sequence[Part], facets: Facets) -> list[Part]:
    """An indoor model's parts, with its site, room volumes and furniture ignored, unless a pattern names them."""
    elements = [element_of(mesh) for mesh in objects]
    free = [not mesh.sheet and part.pattern in (None, "*") for mesh, part in zip(objects, parts, strict=True)]
    # Terrain that doesn't run through the basement is what the walls stand on, and stays.
    site = np.array([element == "terrain" for element in elements]) & free
    foot = facets.box[~site[facets.part], 0, 2].min(initial=np.inf)
    rising = facets.part[site[facets.part] & (facets.box[:, 1, 2] > foot + _BURIED)]
    reasons = dict.fromkeys(np.flatnonzero(site).tolist() if len(rising) else [], _SITE)
    nameless = [element is None and not mesh.transparent for element, mesh in zip(elements, objects, strict=True)]
    unknown = np.array(free) & nameless & [not part.matched or part.pattern == "*" for part in parts]
    if unknown.sum() >= _FEWEST_OBJECTS:
        measures = _measure_parts(facets, len(parts))
        reasons |= dict.fromkeys(np.flatnonzero(_are_rooms(facets, measures, unknown)).tolist(), ROOM)
        reasons |= dict.fromkeys(np.flatnonzero(_are_furniture(facets, measures, unknown)).tolist(), _FURNITURE)
    return [
        replace(part, role="ignored", reason=reasons[i], matched=True) if i in reasons else part
        for i, part in enumerate(parts)
    ]


class _PartMeasures(NamedTuple):
    """For each part: its box's size, whether it is closed, the area of its sides, and its girth.

    The girth is twice the plan's area over its perimeter: a wall's thickness, or about half a room's width.
    """

    size: np.ndarray
    is_closed: np.ndarray
    side_area: np.ndarray
    girth: np.ndarray


def _is_side(facets: Facets) -> np.ndarray:
    return np.abs(facets.normal[:, 2]) < UPRIGHT


def _measure_parts(facets: Facets, count: int) -> _PartMeasures:
    low = np.full((count, 3), np.inf)
    high = np.full((count, 3), -np.inf)
    np.minimum.at(low, facets.part, facets.corners.min(axis=1))
    np.maximum.at(high, facets.part, facets.corners.max(axis=1))
    size = np.maximum(high - low, 0)
    mesh, closed = meshes(facets, facets.part)
    is_closed = np.bincount(facets.part, ~closed[mesh], count) == 0
    side_area = np.bincount(facets.part, facets.area * _is_side(facets), count)
    plan_area = np.bincount(facets.part, facets.area * np.abs(facets.normal[:, 2]), count) / 2
    return _PartMeasures(size, is_closed, side_area, 2 * plan_area * size[:, 2] / np.maximum(side_area, 1e-9))


def _are_rooms(facets: Facets, measures: _PartMeasures, unknown: np.ndarray) -> np.ndarray:
    """Whether each part is a room's volume: a stout closed prism whose sides lie on slimmer things."""
    is_roomy = (measures.size[:, 2] > HEADROOM) & (measures.size[:, :2].min(axis=1) > NARROWEST_CLEAR_ROOM)
    stout = unknown & measures.is_closed & is_roomy & (measures.girth > _LEAST_ROOM_GIRTH)
    lined = _lined(facets, measures.girth[facets.part], np.flatnonzero(stout[facets.part] & _is_side(facets)))
    lined_area = np.bincount(facets.part[lined], facets.area[lined], len(unknown))
    return stout & (lined_area > _LEAST_LINED * measures.side_area)


def _lined(facets: Facets, girth: np.ndarray, faces: np.ndarray) -> np.ndarray:
    """Those of the faces that lie on a face of something slimmer. `girth` is that of each facet's part."""
    normal = facets.normal[faces]
    probe, met, _ = facets.hits(facets.corners[faces].mean(axis=1) - _LINING_GAP * normal, normal, 2 * _LINING_GAP)
    is_slimmer = girth[met] < np.minimum(girth[faces[probe]], _THICKEST_LINING)
    is_parallel = np.abs(dot(facets.normal[met], normal[probe])) > PARALLEL
    return faces[np.unique(probe[is_slimmer & is_parallel])]


def _are_furniture(facets: Facets, measures: _PartMeasures, unknown: np.ndarray) -> np.ndarray:
    is_low = (measures.size[:, 2] > _LOWEST_FURNITURE) & (measures.size[:, 2] < TALLEST_COUNTER)
    is_small = measures.size[:, :2].prod(axis=1) < _LARGEST_FURNITURE
    return _wider_than_a_wall(facets, unknown & is_low & is_small & (measures.girth > _LEAST_FURNITURE_GIRTH))


def _wider_than_a_wall(facets: Facets, chosen: np.ndarray) -> np.ndarray:
    """Which chosen parts are wider than a wall, however turned. The wall under a window is low and small too."""
    own = np.flatnonzero(chosen[facets.part])
    own = own[np.argsort(facets.part[own], kind="stable")]
    parts, number = np.unique(facets.part[own], return_inverse=True)
    wide = np.zeros(len(chosen), dtype=bool)
    if len(own):
        points = shapely.multipoints(facets.corners[own, :, :2].reshape(-1, 2), indices=np.repeat(number, 4))
        wide[parts] = ~shapely.is_empty(shapely.buffer(shapely.convex_hull(points), -_THICKEST_SILL / 2))
    return wide
