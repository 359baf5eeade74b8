"""Evidence: the level and sloping surfaces that someone could stand on. Roofs and tables are still among them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from gpuwise.geometry.facets import group_members
from gpuwise.geometry.shapes import polygons, union, without
from gpuwise.geometry.vectors import label_linked
from gpuwise.scene.floors.structure import Structure

# Surfaces within this many metres of each other in height are one: a slab, its screed and its carpet.
SAME_LEVEL = 0.1
# A ramp is cut into level strips of this rise in metres, so a receiver on it is within half of that of its height.
RAMP_RISE = 0.2
# The steepest seating in a lecture hall or a stand.
_STEEPEST = math.cos(math.radians(30))
# A finish is the floor's level if it covers this share of the slab.
_FINISHED = 0.6
# In square metres. Less is a sill or a chair.
SMALLEST_SURFACE = 0.2
# Pieces meet if they are this near in plan, in metres.
TOUCHING = 0.05


@dataclass(frozen=True, eq=False)
class WalkableSurface:
    """A surface at one height."""

    level: float
    outline: shapely.Geometry

    def without(self, shape: shapely.Geometry) -> "WalkableSurface":
        return WalkableSurface(self.level, without(self.outline, shape))


# A ramp or a raked floor, as surfaces from the lowest up.
Flight = tuple[WalkableSurface, ...]


def level_surfaces(structure: Structure) -> list[WalkableSurface]:
    """Every connected piece of level surface."""
    cuts = structure.cuts
    facets = np.flatnonzero(structure.bearing & _is_level(structure))
    heights, which = np.unique(np.round((cuts.low + cuts.high)[facets] / 2, 3), return_inverse=True)
    areas = np.bincount(which, structure.facets.area[facets], len(heights))
    surfaces = []
    while areas.max(initial=0) > SMALLEST_SURFACE:
        near = (np.abs(heights - heights[areas.argmax()]) <= SAME_LEVEL) & (areas > 0)
        level = float(heights[near & (areas > _FINISHED * areas.max())].max())
        pieces = polygons(structure.plan_of(facets[near[which]]))
        surfaces += [WalkableSurface(level, piece) for piece in pieces if piece.area > SMALLEST_SURFACE]
        areas[near] = 0
    return surfaces


def sloping_surfaces(structure: Structure) -> list[WalkableSurface]:
    """Every slope that could be walked on, cut into level strips."""
    cuts = structure.cuts
    sloping = structure.bearing & structure.built & ~_is_level(structure)
    sloping &= np.abs(structure.facets.normal[:, 2]) > _STEEPEST
    if not sloping.any():
        return []
    surfaces = []
    for bottom in np.arange(cuts.low[sloping].min(), cuts.high[sloping].max(), RAMP_RISE).tolist():
        pieces = polygons(cuts.shadow(bottom, bottom + RAMP_RISE, sloping))
        level = round(bottom + RAMP_RISE / 2, 3)
        surfaces += [WalkableSurface(level, piece) for piece in pieces if piece.area > SMALLEST_SURFACE]
    return surfaces


def _is_level(structure: Structure) -> np.ndarray:
    """Whether each facet is level. A fall for drainage is, and no part of a ramp is, however finely meshed."""
    rise = structure.cuts.high - structure.cuts.low
    gradient = np.hypot(*structure.facets.normal[:, :2].T)
    return np.asarray((gradient < 1 / 40) & (rise < 2 * RAMP_RISE))


def neighbours(
    surfaces: Sequence[WalkableSurface], others: Sequence[WalkableSurface]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The pairs (surface, other) that meet or overlap in plan, and how far each surface is over the other."""
    tree = shapely.STRtree([surface.outline for surface in others])
    outlines = np.array([surface.outline for surface in surfaces], dtype=object)
    first, second = tree.query(outlines, "dwithin", TOUCHING)
    levels, other_levels = (np.array([surface.level for surface in each]) for each in (surfaces, others))
    return first, second, levels[first] - other_levels[second]


def flights_of(surfaces: Sequence[WalkableSurface], highest_step: float) -> list[Flight]:
    """The surfaces in groups within which one can step from each to the next."""
    if not surfaces:
        return []
    first, second, rise = neighbours(surfaces, surfaces)
    step = np.abs(rise) <= highest_step
    groups = group_members(label_linked(first[step], second[step], len(surfaces)))
    return [by_level([surfaces[index] for index in group]) for group in groups]


def by_level(surfaces: Sequence[WalkableSurface]) -> tuple[WalkableSurface, ...]:
    """One surface for each height, from the lowest up."""
    pieces: dict[float, list[shapely.Geometry]] = {}
    for surface in surfaces:
        pieces.setdefault(surface.level, []).append(surface.outline)
    return tuple(WalkableSurface(level, union(pieces[level])) for level in sorted(pieces))


def plan_outline(surfaces: Sequence[WalkableSurface]) -> shapely.Geometry:
    return union([surface.outline for surface in surfaces])
