"""Exact paths by the image method.

kernels/specular/image_method.h and propagation/walls.h give the reasons for the rules at corners and solids.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gpuwise.geometry.facets import SAME_SURFACE
from gpuwise.geometry.vectors import dot, norm, rank_in_run
from gpuwise.scene.geometry.solids import PARALLEL
from gpuwise.trace.inputs import Transmitters
from gpuwise.trace.reference.crossings import Crossings, crossings
from gpuwise.trace.reference.field import Field, free_space, slab_field, through_air
from gpuwise.trace.reference.limits import ROUNDING_SPAN, SHORTEST_LEG, TINY_LENGTH, TINY_POWER
from gpuwise.trace.tables import TraceModel

# Thicknesses are compared with this many metres to spare, since faces are only nearly parallel.
DEPTH_SLACK = 0.01
# The faces by which a path enters and leaves a curved wall are within 45 degrees of parallel.
_SAME_CURVE = 0.7
# A path with less of its power left than this is dropped.
_DARK = 1e-25
# A corner is lifted this many tolerances off its wall, so that it lies on one side of any wall that it touches.
_LIFT = 3


class Meeting(NamedTuple):
    """Some paths meeting a wall each: where, and the share of their power that goes on."""

    path: np.ndarray
    facet: np.ndarray
    point: np.ndarray
    share: np.ndarray
    reflected: bool


@dataclass
class _Paid:
    """The last wall that each leg paid for. Its other faces, and its twins, are free."""

    at: np.ndarray
    depth: np.ndarray
    normal: np.ndarray
    tolerance: float

    def parallel(self, leg: np.ndarray, face: np.ndarray) -> np.ndarray:
        return np.abs(dot(face, self.normal.take(leg, 0))) > PARALLEL

    def includes(
        self, leg: np.ndarray, distance: np.ndarray, face: np.ndarray, rate: np.ndarray, depth: np.ndarray
    ) -> np.ndarray:
        """Whether a face met `distance` along a leg belongs to that wall. `rate` is the face's normal . way."""
        gap = distance - self.at[leg]
        deep = gap * np.abs(rate)
        within = np.maximum(self.depth[leg] + np.where(rate * depth < 0, -DEPTH_SLACK, DEPTH_SLACK), 0)
        twin = self.parallel(leg, face) & (deep <= SAME_SURFACE + within * (self.depth[leg] != 0))
        leaving = (rate * depth > 0) & (deep <= np.abs(depth) + DEPTH_SLACK)
        return (self.at[leg] >= 0) & ((gap <= ROUNDING_SPAN * self.tolerance) | twin | leaving)

    def curves_to(
        self, leg: np.ndarray, distance: np.ndarray, way: np.ndarray, face: np.ndarray, depth: np.ndarray
    ) -> np.ndarray:
        """Whether a leg leaves that wall by a face further round its curve, while still within its thickness."""
        normal = self.normal.take(leg, 0)
        within = (distance - self.at[leg]) * np.abs(dot(normal, way)) <= self.depth[leg] + DEPTH_SLACK
        leaving = dot(face, way) * depth > 0
        return (self.depth[leg] > 0) & leaving & within & (np.abs(dot(face, normal)) > _SAME_CURVE)


def image_paths(
    model: TraceModel, station: Transmitters, planes: np.ndarray, receiver: np.ndarray, log: list[Meeting] | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The gain, 0 if there is no such path, and the length of each path off a row of `planes` to its receiver."""
    order = planes.shape[1]
    routes = _routes(model, station.position[0], planes, receiver)
    waves = _Waves(model, Field.radiated(station, routes.way), routes.way, log)
    live = np.flatnonzero(routes.exists)
    for step in range(order + 1):
        live = waves.travel(
            live,
            start=routes.corners[step].take(live, 0),
            end=routes.corners[step + 1].take(live, 0),
            from_station=step == 0,
            mirror=planes[live, step] if step < order else None,
        )
    gain = np.zeros(len(receiver))
    gain[live] = through_air(model, waves.field.power * free_space(model, routes.length), routes.length)[live]
    for start, end in pairwise(routes.corners):
        gain[live] *= model.surfaces.volumes.unabsorbed(start[live], end[live])
    return gain, routes.length


class _Routes(NamedTuple):
    """(order + 2, N, 3) corners, lifted off their walls; each path's first direction and length; whether it exists."""

    corners: np.ndarray
    way: np.ndarray
    length: np.ndarray
    exists: np.ndarray


def _images(source: np.ndarray, normal: np.ndarray, offset: np.ndarray) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """The station's image before and after each plane in turn, and the height over each plane of the one before it."""
    images = [source]
    heights = []
    for each_normal, each_offset in zip(normal, offset, strict=True):
        heights.append(dot(each_normal, images[-1]) - each_offset)
        images.append(images[-1] - 2 * heights[-1][:, None] * each_normal)
    return images, heights


def _first_ways(line: np.ndarray, length: np.ndarray, normal: np.ndarray) -> np.ndarray:
    """The direction from the last image to the receiver, turned back off each plane."""
    way = np.where(length[:, None] > SHORTEST_LEG, line / np.maximum(length, SHORTEST_LEG)[:, None], [0, 1, 0])
    for each in normal[::-1]:
        way = way - 2 * dot(each, way)[:, None] * each
    return way


def _routes(model: TraceModel, source: np.ndarray, planes: np.ndarray, receiver: np.ndarray) -> _Routes:
    """Find the corners of the paths off each row of planes, from the receiver back."""
    facets = model.surfaces.facets
    order = planes.shape[1]
    tolerance = facets.tolerance
    normal = facets.planes[planes.T, :3]
    offset = facets.planes[planes.T, 3]
    images, heights = _images(np.broadcast_to(source, receiver.shape), normal, offset)
    corners = np.zeros((order + 2, *receiver.shape))
    corners[0] = source
    corners[-1] = receiver
    exists = np.ones(len(receiver), dtype=bool)
    point = receiver
    next_lift = np.zeros_like(receiver)
    for k in reversed(range(order)):
        side = np.where(heights[k] < 0, -1.0, 1.0)
        above = (dot(normal[k], point) - offset[k]) * side
        may_touch = planes[:, k] < planes[:, k + 1] if k + 1 < order else False
        exists &= (above > np.where(may_touch, -tolerance, tolerance)) & (heights[k] * side > tolerance)
        share = np.where(exists, above / np.maximum(above + heights[k] * side, TINY_LENGTH), 0)
        point = point + (images[k + 1] - point) * share[:, None]
        lift = _LIFT * tolerance * side[:, None] * normal[k]
        touching = (above < _LIFT * tolerance)[:, None] & (k + 1 < order)
        corners[k + 1] = point + lift + touching * next_lift
        corners[k + 2] += touching * lift
        next_lift = lift
    length = norm(receiver - images[-1])
    return _Routes(corners, _first_ways(receiver - images[-1], length, normal), length, exists)


class _Legs(NamedTuple):
    """One leg of each of some paths."""

    path: np.ndarray
    start: np.ndarray
    end: np.ndarray
    way: np.ndarray
    length: np.ndarray


@dataclass
class _Waves:
    """Each path's field and direction, as far as it has got. Every wall that one meets goes into the `log`."""

    model: TraceModel
    field: Field
    way: np.ndarray
    log: list[Meeting] | None

    def travel(
        self, live: np.ndarray, *, start: np.ndarray, end: np.ndarray, from_station: bool, mirror: np.ndarray | None
    ) -> np.ndarray:
        """Take the `live` paths through every wall of a leg, and then off any mirror. Returns those that get there."""
        way = self.way.take(live, 0)
        legs = _Legs(live, start, end, way, length=dot(end - start, way))
        walls = crossings(self.model, start, end, start_slack=from_station, end_slack=mirror is None, mirror=mirror)
        paid = self._go_through_walls(legs, walls)
        bright = self.field.power[live] > _DARK
        if mirror is None:
            return live[bright]
        leg = np.flatnonzero(bright & (walls.reflector >= 0))
        return self._reflect(legs, paid, leg, walls.reflector[leg])

    def _go_through_walls(self, legs: _Legs, walls: Crossings) -> _Paid:
        """Every leg's first wall, then every leg's second, and so on."""
        count = len(legs.path)
        tolerance = self.model.surfaces.facets.tolerance
        paid = _Paid(at=np.full(count, -1.0), depth=np.zeros(count), normal=legs.way.copy(), tolerance=tolerance)
        rank = rank_in_run(walls.leg)
        for step in range(rank.max(initial=-1) + 1):
            rows = np.flatnonzero(rank == step)
            leg = walls.leg[rows]
            distance = np.maximum(walls.fraction[rows] * legs.length[leg], 0)
            self._go_through(legs, paid, leg, walls.facet[rows], distance)
        return paid

    def _go_through(self, legs: _Legs, paid: _Paid, leg: np.ndarray, facet: np.ndarray, distance: np.ndarray) -> None:
        """Take some legs through a face each, unless it belongs to the wall last paid for."""
        normal = self.model.surfaces.facets.normal.take(facet, 0)
        depth = self.model.surfaces.depth[facet]
        way = legs.way.take(leg, 0)
        rate = dot(normal, way)
        free = paid.includes(leg, distance, normal, rate, depth) | paid.curves_to(leg, distance, way, normal, depth)
        pays = np.flatnonzero(~free)
        leg = leg[pays]
        point = legs.start.take(leg, 0) + legs.way.take(leg, 0) * distance[pays, None]
        self._meet(legs.path[leg], facet[pays], point, reflected=False)
        paid.at[leg] = distance[pays]
        paid.normal[leg] = normal[pays]
        paid.depth[leg] = (np.abs(depth) * (rate * depth < 0))[pays]

    def _reflect(self, legs: _Legs, paid: _Paid, leg: np.ndarray, facet: np.ndarray) -> np.ndarray:
        """Take some legs off the facets that they end on. Returns the paths that go on."""
        normal = self.model.surfaces.facets.normal.take(facet, 0)
        depth = self.model.surfaces.depth[facet]
        rate = dot(normal, legs.way.take(leg, 0))
        from_outside = rate * depth <= 0
        buried = paid.parallel(leg, normal) & paid.includes(leg, legs.length[leg], normal, rate, depth)
        reflects = from_outside & ~buried
        path = legs.path[leg[reflects]]
        self._meet(path, facet[reflects], legs.end.take(leg[reflects], 0), reflected=True)
        self.way[path] -= 2 * (rate[:, None] * normal)[reflects]
        return path

    def _meet(self, path: np.ndarray, facet: np.ndarray, point: np.ndarray, *, reflected: bool) -> None:
        surfaces = self.model.surfaces
        way = self.way.take(path, 0)
        normal = surfaces.facets.normal.take(facet, 0)
        coefficients = slab_field(self.model, surfaces.slab[facet], np.abs(dot(normal, way)), reflected=reflected)
        if self.log is None:
            self.field.meet_wall(path, way, normal, coefficients)
            return
        before = np.maximum(self.field.power[path], TINY_POWER)
        self.field.meet_wall(path, way, normal, coefficients)
        self.log.append(Meeting(path, facet, point, self.field.power[path] / before, reflected))
