"""A plan's zones as geometry: weights for the receivers, and constraints."""

import fnmatch
from collections.abc import Sequence

import numpy as np
import shapely

from gpuwise.core.errors import InputError, suggestion
from gpuwise.geometry.prisms import Prism
from gpuwise.placement.constraints import Leakage
from gpuwise.placement.zone_index import NamedPrism
from gpuwise.scene.receivers.grid import Grid, cell_centres
from gpuwise.scene.scene import Scene
from gpuwise.study.environments.common import Environment
from gpuwise.study.request.plan import Zone

Zones = Sequence[tuple[Zone, NamedPrism]]
Members = Sequence[tuple[Zone, np.ndarray]]

# In metres. A space may start at its slab's underside, and a station may hang in its suspended ceiling.
_UNDER_ITS_FLOOR = 0.5
_OVER_ITS_CEILING = 0.2


def resolve_zones(scene: Scene, environment: Environment, zones: Sequence[Zone]) -> Zones:
    """Each zone with its prisms: one, or one for each space of that name."""
    found = []
    for number, zone in enumerate(zones, 1):
        name = zone.name or zone.space or f"zone {number}"
        span = (-np.inf, np.inf) if zone.floor is None else environment.span_of(zone.floor)
        prisms = _prisms(scene, zone, *span)
        if not prisms or not all(prism.outline.is_valid and prism.outline.area > 0 for prism in prisms):
            raise InputError(
                f"the zone '{name}' has no area on its floor, or its outline crosses itself. Correct its corners."
            )
        found += [(zone, NamedPrism(name, prism)) for prism in prisms]
    return found


def _prisms(scene: Scene, zone: Zone, bottom: float, top: float) -> list[Prism]:
    if zone.space is not None:
        spaces = _spaces(scene, zone.space)
        return [prism for prism in spaces if bottom <= prism.bottom + _UNDER_ITS_FLOOR < top]
    if zone.box is None:
        return [Prism(shapely.Polygon(zone.polygon), bottom, top)]
    low, high = np.sort(np.reshape(zone.box, (2, -1)), axis=0)
    if len(low) == 3:
        bottom = low[2]
        top = high[2]
    return [Prism(shapely.box(*low[:2], *high[:2]), bottom, top)]


def _spaces(scene: Scene, pattern: str) -> list[Prism]:
    def fits(text: str) -> bool:
        return text.casefold() == pattern.casefold() or fnmatch.fnmatchcase(text.casefold(), pattern.casefold())

    if spaces := [space for space in scene.spaces if any(map(fits, space.names))]:
        return [prism._replace(top=prism.top + _OVER_ITS_CEILING) for _, prism in spaces]
    known = sorted({text for space in scene.spaces for text in space.names})
    hint = suggestion(pattern, known) if known else "Only IFC models name their spaces: give a box or a polygon."
    raise InputError(f"{scene.source} has no space '{pattern}'. {hint}")


def members_of(grid: Grid, zones: Zones) -> Members:
    """Each zone that says something of receivers, with the numbers of those in it."""
    by_x = np.argsort(grid.points[:, 0])
    x = grid.points[by_x, 0]
    found: dict[int, tuple[Zone, str, list[np.ndarray]]] = {}
    for zone, (name, prism) in zones:
        if zone.kind in ("target", "demand"):
            west, _, east, _ = prism.outline.bounds
            near = by_x[np.searchsorted(x, west) : np.searchsorted(x, east, side="right")]
            z = grid.points[near, 2]
            near = near[(z >= prism.bottom) & (z <= prism.top)]
            inside = shapely.intersects_xy(prism.outline, grid.points[near, :2])
            found.setdefault(id(zone), (zone, name, []))[2].append(near[inside])
    for zone, name, pieces in found.values():
        if not any(map(len, pieces)):
            raise InputError(
                f"the {zone.kind} zone '{name}' holds no receiver. Check its place and floor, or lower the spacing."
            )
    return [(zone, np.unique(np.concatenate(pieces))) for zone, _, pieces in found.values()]


def receiver_weights(count: int, members: Members) -> np.ndarray:
    """Each receiver's weight: 1, or with target zones that of the last which holds it, and 0 outside all."""
    if not any(zone.kind == "target" for zone, _ in members):
        return np.ones(count)
    weights = np.zeros(count)
    for zone, inside in sorted(members, key=lambda member: member[0].kind == "target"):
        weights[inside] = zone.weight
    if not weights.any():
        raise InputError("every target zone has a weight of 0. Give one a positive weight.")
    return weights


def leakage_zones(zones: Zones, environment: Environment, spacing: float, height: float) -> list[Leakage]:
    """Each zone that has a cap, as the points on a grid at which the cap is checked."""
    leakage = []
    for zone, (name, prism) in zones:
        if zone.max_dbm is not None:
            xy = cell_centres(np.array(prism.outline.bounds[:2]), prism.outline.bounds, spacing)
            xy = np.vstack([xy[shapely.intersects_xy(prism.outline, xy)], prism.outline.representative_point().coords])
            leakage.append(Leakage(name, environment.receivers_in(prism, xy, height), zone.max_dbm))
    return leakage
