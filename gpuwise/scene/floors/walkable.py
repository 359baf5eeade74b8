"""Evidence: the level and sloping surfaces that someone could stand on. Roofs and tables are still among them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy
import shapely

from gpuwise.geometry.shapes import polygons, union
from gpuwise.scene.floors.structure import Building

# Surfaces within this many metres of each other in height are one: a slab, its screed and its carpet.
SAME_LEVEL = 0.1
# A ramp is cut into terraces of this rise in metres, so a receiver on it is within half of that of its height.
RAMP_RISE = 0.2
# The steepest seating in a lecture hall or a stand.
_STEEPEST = math.cos(math.radians(30))
# A finish is the floor's level if it covers this share of the slab.
_FINISHED = 0.6
# In square metres. Less is a sill or a chair.
SMALLEST_DECK = 0.2
# Pieces meet if they are this near in plan, in metres.
TOUCHING = 0.05


@dataclass(frozen=True, eq=False)
class Deck:
    """A surface at one height."""

    level: float
    outline: shapely.Geometry


# A ramp or a raked floor, as decks from the lowest up.
Flight = tuple[Deck, ...]


def level_decks(building: Building) -> list[Deck]:
    """Every connected piece of level surface."""
    cuts = building.cuts
    facets = np.flatnonzero(building.bearing & _is_level(building))
    heights, which = np.unique(np.round((cuts.low + cuts.high)[facets] / 2, 3), return_inverse=True)
    areas = np.bincount(which, building.facets.area[facets], len(heights))
    decks = []
    while areas.max(initial=0) > SMALLEST_DECK:
        near = (np.abs(heights - heights[areas.argmax()]) <= SAME_LEVEL) & (areas > 0)
        level = float(heights[near & (areas > _FINISHED * areas.max())].max())
        pieces = polygons(building.plan_of(facets[near[which]]))
        decks += [Deck(level, piece) for piece in pieces if piece.area > SMALLEST_DECK]
        areas[near] = 0
    return decks


def sloping_decks(building: Building) -> list[Deck]:
    """Every slope that could be walked on, cut into level strips."""
    cuts = building.cuts
    sloping = building.bearing & building.built & ~_is_level(building)
    sloping &= np.abs(building.facets.normal[:, 2]) > _STEEPEST
    if not sloping.any():
        return []
    decks = []
    for bottom in np.arange(cuts.low[sloping].min(), cuts.high[sloping].max(), RAMP_RISE).tolist():
        pieces = polygons(cuts.shadow(bottom, bottom + RAMP_RISE, sloping))
        decks += [Deck(round(bottom + RAMP_RISE / 2, 3), piece) for piece in pieces if piece.area > SMALLEST_DECK]
    return decks


def _is_level(building: Building) -> np.ndarray:
    """A fall for drainage is level. So is no part of a ramp, however finely it is meshed."""
    rise = building.cuts.high - building.cuts.low
    gradient = np.hypot(*building.facets.normal[:, :2].T)
    return np.asarray((gradient < 1 / 40) & (rise < 2 * RAMP_RISE))


def neighbours(decks: Sequence[Deck], others: Sequence[Deck]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The pairs (deck, other) that meet or overlap in plan, and how far each deck is over the other."""
    tree = shapely.STRtree([deck.outline for deck in others])
    outlines = np.array([deck.outline for deck in decks], dtype=object)
    first, second = tree.query(outlines, "dwithin", TOUCHING)
    rise = np.array([deck.level for deck in decks])[first] - np.array([deck.level for deck in others])[second]
    return first, second, rise


def flights_of(decks: Sequence[Deck], highest_step: float) -> list[Flight]:
    """The decks in groups within which one can step from each to the next."""
    if not decks:
        return []
    first, second, rise = neighbours(decks, decks)
    step = np.abs(rise) <= highest_step
    graph = scipy.sparse.coo_array((np.ones(step.sum()), (first[step], second[step])), shape=(len(decks),) * 2)
    labels = scipy.sparse.csgraph.connected_components(graph, directed=False)[1]
    groups: dict[int, list[Deck]] = {}
    for deck, group in zip(decks, labels.tolist(), strict=True):
        groups.setdefault(group, []).append(deck)
    return [by_level(group) for group in groups.values()]


def by_level(decks: Sequence[Deck]) -> tuple[Deck, ...]:
    """One deck for each height, from the lowest up."""
    pieces: dict[float, list[shapely.Geometry]] = {}
    for deck in decks:
        pieces.setdefault(deck.level, []).append(deck.outline)
    return tuple(Deck(level, union(pieces[level])) for level in sorted(pieces))


def plan(decks: Sequence[Deck]) -> shapely.Geometry:
    return union([deck.outline for deck in decks])
