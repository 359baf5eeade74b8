"""Where legs cross facets, as in kernels/propagation/crossings.h."""

from typing import NamedTuple

import numpy as np

from gpuwise.geometry.vectors import dot
from gpuwise.trace.tables import TraceModel


class Crossings(NamedTuple):
    """Each crossing's leg and facet, and the `fraction` of the leg before it, in order along each leg.

    `reflector` has a value for each leg: the facet of its mirror that it ends on, or -1.
    """

    leg: np.ndarray
    facet: np.ndarray
    fraction: np.ndarray
    reflector: np.ndarray


def crossings(
    model: TraceModel,
    start: np.ndarray,
    end: np.ndarray,
    *,
    start_slack: bool,
    end_slack: bool,
    mirror: np.ndarray | None = None,
) -> Crossings:
    """The facets that each leg goes through.

    An end that has slack crosses no wall that it lies on. `mirror` is the plane that each leg ends on.
    """
    facets = model.surfaces.facets
    leg, facet = facets.near(start, end - start, np.ones(len(start)))
    normal = facets.normal.take(facet, 0)
    offset = facets.offset[facet]
    before = dot(normal, start.take(leg, 0)) - offset
    after = dot(normal, end.take(leg, 0)) - offset
    crosses = (before > 0) != (after > 0)
    if start_slack:
        crosses &= np.abs(before) > facets.tolerance
    if end_slack:
        crosses &= np.abs(after) > facets.tolerance
    reflector = np.full(len(start), -1)
    if mirror is not None:
        own = facets.plane[facet] == mirror[leg]
        crosses &= ~own
        rows = np.flatnonzero(own)
        foot = end.take(leg[rows], 0) - normal[rows] * after[rows, None]
        reflector = _reflectors(model, leg[rows], facet[rows], foot, leg_count=len(start))
    fraction = before[crosses] / (before[crosses] - after[crosses])
    return _on_their_facets(model, Crossings(leg[crosses], facet[crosses], fraction, reflector), start, end)


def in_sight(model: TraceModel, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Whether no facet lies between each point on an edge or a patch, and a station or a receiver at `end`."""
    blocked = crossings(model, start, np.broadcast_to(end, start.shape), start_slack=False, end_slack=True).leg
    return np.bincount(blocked, minlength=len(start)) == 0


def _reflectors(
    model: TraceModel, leg: np.ndarray, facet: np.ndarray, foot: np.ndarray, *, leg_count: int
) -> np.ndarray:
    """For each leg, the first of its facets that holds its foot, or -1."""
    facets = model.surfaces.facets
    holds = facets.contain(facet, foot)
    first = np.full(leg_count, len(facets))
    np.minimum.at(first, leg[holds], facet[holds])
    return np.where(first < len(facets), first, -1)


def _on_their_facets(model: TraceModel, of_planes: Crossings, start: np.ndarray, end: np.ndarray) -> Crossings:
    """Those crossings of a facet's plane that lie on the facet, in order."""
    leg, facet, fraction, reflector = of_planes
    origin = start.take(leg, 0)
    point = origin + (end.take(leg, 0) - origin) * fraction[:, None]
    rows = np.flatnonzero(model.surfaces.facets.contain(facet, point))
    rows = rows[np.lexsort((facet[rows], fraction[rows], leg[rows]))]
    return Crossings(leg[rows], facet[rows], fraction[rows], reflector)
