"""The envelopes of racks and shelves: the room that their boards, posts and goods take up, however they are drawn."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from gpuwise.core.dimensions import LEVEL
from gpuwise.geometry.facets import Facets, connected_meshes, group_members
from gpuwise.geometry.prisms import Prism
from gpuwise.geometry.vectors import label_linked, label_rows, unit
from gpuwise.geometry.volumes import Body, cell_under
from gpuwise.model.parts import Part
from gpuwise.radio.materials import Material
from gpuwise.scene.geometry.obstacle import Face, Obstacle

# All in metres. What is lower than this is a single shelf with its brackets.
LOWEST_RACK = 0.4
# Boards that are drawn without posts are one rack up to this far over each other, which is a loaded pallet's height.
WIDEST_BOARD_GAP = 1.8
# Pieces this near to each other touch.
_TOUCHING = 0.02
# What is narrower than this in plan is a post, a beam or a panel.
_SLIMMEST = 0.14
# No frame is deeper than this between its beams. A wider opening is an aisle or a room.
_DEEPEST_FRAME = 1.5
# A top that is lower than the highest by this much belongs to a lower rack.
_STEP_DOWN = 0.3
# In square metres: a smaller level face is the end of a post.
_SMALLEST_BOARD = 0.04


class Racks(NamedTuple):
    """The envelopes, and which facets they stand in for."""

    obstacles: tuple[Obstacle, ...]
    replaced: np.ndarray


def find_racks(facets: Facets, parts: Sequence[Part]) -> Racks:
    """Find the racks, joining those of one material that touch. With no stated loss they keep their faces too."""
    kinds: dict[Material, list[int]] = {}
    for index, part in enumerate(parts):
        if part.role == "obstacle":
            kinds.setdefault(part.slab[0].material, []).append(index)
    is_named_only = np.array([part.pattern is None for part in parts])
    replaced = np.zeros(len(facets), dtype=bool)
    obstacles: list[Obstacle] = []
    for material, indices in kinds.items():
        chosen = np.flatnonzero(np.isin(facets.part, indices))
        for rack in _assemblies(facets.take(chosen)) if len(chosen) else []:
            own = chosen[rack]
            envelopes = _envelopes(facets.take(own))
            obstacles += envelopes
            # Odd boards are left out like other furniture, unless the user asked for them.
            replaced[own] = material.has_stated_loss if envelopes else is_named_only[facets.part[own]]
    return Racks(tuple(obstacles), replaced)


def _assemblies(facets: Facets) -> list[np.ndarray]:
    """The facets of each set of pieces that touch, or that are loose boards over each other."""
    piece = connected_meshes(facets, facets.part)[0]
    corners = [facets.corners[own].reshape(-1, 3) for own in group_members(piece)]
    plans = shapely.convex_hull([shapely.multipoints(points[:, :2]) for points in corners])
    low = np.array([points[:, 2].min() for points in corners])
    high = np.array([points[:, 2].max() for points in corners])
    own, other = shapely.STRtree(plans).query(plans, "dwithin", _TOUCHING)
    gap = np.maximum(low[own] - high[other], low[other] - high[own])

    touching = gap <= _TOUCHING
    assembly = label_linked(own[touching], other[touching], len(plans))
    height = np.array([high[each].max() - low[each].min() for each in group_members(assembly)])
    loose = height[assembly] < LOWEST_RACK
    stacked = loose[own] & loose[other] & (gap <= WIDEST_BOARD_GAP)
    linked = touching | stacked
    return group_members(label_linked(own[linked], other[linked], len(plans))[piece])


def _envelopes(facets: Facets) -> list[Obstacle]:
    """One assembly as prisms that don't overlap: its tallest racks, and any lower ones beside them."""
    corners = facets.corners + facets.centre
    bottom = float(corners[..., 2].min())
    top = float(corners[..., 2].max())
    if top - bottom < LOWEST_RACK:
        return []
    part = int(facets.part[facets.area.argmax()])
    tallest = _footprint(corners)
    tiers = []
    is_board = (np.abs(facets.normal[:, 2]) > LEVEL) & (facets.area > _SMALLEST_BOARD)
    for level, plan in _lower_tops(corners[is_board]):
        tallest = tallest.difference(plan)
        if level - bottom >= LOWEST_RACK:
            tiers.append((level, plan))
    return [
        Obstacle(Prism(_tidied(outline), bottom, level), part)
        for level, plan in [(top, tallest), *tiers]
        for outline in shapely.get_parts(plan)
        if _is_stout(outline)
    ]


def _grown(shape: shapely.Geometry, distance: float) -> shapely.Geometry:
    # Corners that only rounding made would give mitres with no direction.
    return shapely.buffer(shapely.simplify(shape, 1e-6), distance, join_style="mitre", cap_style="square")


def _is_stout(shape: shapely.Geometry, width: float = _SLIMMEST) -> bool:
    return not _grown(shape, -width / 2).is_empty


def _plan(corners: np.ndarray) -> shapely.Geometry:
    """What (N, 4, 3) facets cover from above, with the cracks between them closed."""
    distinct = np.unique(np.round(corners[..., :2], 5), axis=0)
    shadows = shapely.convex_hull(shapely.multipoints(distinct))
    return shapely.union_all(_grown(shadows, _TOUCHING / 2))


def _footprint(corners: np.ndarray) -> shapely.Geometry:
    """The plan of an assembly, with the openings of its frames filled."""
    filled = []
    for polygon in shapely.get_parts(_plan(corners)):
        # Side panels alone enclose a rack of any depth. Racks round an open space don't.
        is_casing = not _is_stout(polygon)
        spaces = [ring for ring in polygon.interiors if _is_stout(shapely.Polygon(ring), _DEEPEST_FRAME)]
        filled.append(shapely.Polygon(polygon.exterior, [] if is_casing else spaces))
    return _grown(shapely.union_all(filled), -_TOUCHING / 2)


def _lower_tops(boards: np.ndarray) -> list[tuple[float, shapely.Geometry]]:
    """The level and plan of the boards that are well under the highest and have no other over them."""
    levels = np.round(boards[..., 2].max(axis=1), 3)
    covered = shapely.Polygon()
    found = []
    for level in np.unique(levels)[::-1].tolist():
        plan = _grown(_plan(boards[levels == level]), -_TOUCHING / 2)
        bare = plan.difference(covered)
        if level < levels.max() - _STEP_DOWN and _is_stout(bare):
            found.append((level, _grown(_grown(bare, -_TOUCHING), _TOUCHING)))
        covered = covered.union(plan)
    return found


def _tidied(outline: shapely.Polygon) -> shapely.Polygon:
    """An outline without the shallow recesses between posts."""
    hull = outline.convex_hull
    return (outline if _is_stout(hull.difference(outline)) else hull).simplify(1e-3)


def _convex_pieces(outline: shapely.Polygon) -> list[np.ndarray]:
    """(N, 2) corners of convex polygons that tile an outline."""
    is_convex = math.isclose(outline.area, outline.convex_hull.area)
    pieces = [outline] if is_convex else shapely.get_parts(shapely.constrained_delaunay_triangles(outline))
    return [shapely.get_coordinates(piece)[:-1] for piece in pieces]


def _at_level(points: np.ndarray, level: float) -> np.ndarray:
    return np.column_stack([points, np.full(len(points), level)])


def rack_bodies(racks: Sequence[Obstacle], parts: Sequence[Part], centre: np.ndarray) -> list[Body]:
    """The insides of the racks that absorb by the metre."""
    bodies = []
    for rack, part in racks:
        material = parts[part].slab[0].material
        if material.loss_db_per_m is not None:
            tops = [_at_level(piece, rack.top) - centre for piece in _convex_pieces(rack.outline)]
            cells = [cell_under(top, np.array([0, 0, 1.0]), rack.bottom - centre[2]) for top in tops]
            bodies.append(Body(material, cells))
    return bodies


def has_envelope_faces(part: Part) -> bool:
    """Whether rays meet the faces of a rack's envelope, to reflect or to pay for a crossing."""
    material = part.slab[0].material
    return material.loss_db is not None or (material.loss_db_per_m is not None and material.reflects)


def as_facets(faces: Sequence[Face], frame: Facets) -> tuple[Facets, np.ndarray]:
    """The faces about the centre of `frame`, and the depth behind each."""
    corners, normal, depth, part = map(np.array, zip(*faces, strict=True))
    corners = corners - frame.centre
    equations = np.column_stack([normal, (normal * corners[:, 0]).sum(axis=1)])
    plane = label_rows(np.round(equations, 5))
    planes = np.zeros((plane.max() + 1, 4))
    planes[plane] = equations
    return replace(frame, corners=corners, plane=plane, planes=planes, part=part), depth


def envelope_faces(obstacle: Obstacle) -> list[Face]:
    """A rack's faces. Each is as deep as the whole rack."""
    rack, part = obstacle
    outline = shapely.orient_polygons(rack.outline)
    points = shapely.get_coordinates(outline)
    faces = []
    for ring in map(shapely.get_coordinates, shapely.get_rings(outline)):
        for ends in np.stack([ring[:-1], ring[1:]], axis=1):
            normal = unit(np.cross([*(ends[1] - ends[0]), 0], [0, 0, 1.0]))
            corners = np.vstack([_at_level(ends, rack.bottom), _at_level(ends[::-1], rack.top)])
            faces.append(Face(corners, normal, float(((ends[0] - points) @ normal[:2]).max()), part))
    for triangle in shapely.get_parts(shapely.constrained_delaunay_triangles(outline)):
        plan = shapely.get_coordinates(triangle)[[0, 1, 2, 2]]
        for level, upward in ((rack.top, 1.0), (rack.bottom, -1.0)):
            faces.append(Face(_at_level(plan, level), np.array([0, 0, upward]), rack.top - rack.bottom, part))
    return faces
