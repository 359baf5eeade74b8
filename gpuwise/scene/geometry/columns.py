"""Columns: slim convex tubes that are solid inside, with or without caps, and of any number of sides.

Each side is given the column's whole width behind it. A path then pays for one slab where it enters, and leaves free.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from gpuwise.core.dimensions import UPRIGHT
from gpuwise.geometry.facets import Facets, connected_meshes, group_members
from gpuwise.geometry.prisms import Prism
from gpuwise.geometry.vectors import dot
from gpuwise.model.parts import Part
from gpuwise.radio.materials import ITU_MATERIALS
from gpuwise.scene.geometry.obstacle import Obstacle

# Metres by which rounded coordinates may stray from a convex shape.
_ROUNDING = 0.005
# Flutes and chamfers may stray from it too, by this share of the column's width.
_FLUTING = 0.05
# A shaft's lining has a wall behind this share of it. The rest may be its doors.
_LINED = 0.75
# The sides of a whole tube have at least this share of its perimeter times its height. A doorway takes more.
_WHOLE = 0.93
# In metres: nothing wider is a column, whatever its name.
_WIDEST = 5.0
# Without a name, in metres: a column is higher than furniture, and a flat-sided one narrower than a lift or a closet.
_LOWEST = 1.8
_WIDEST_FLAT_SIDED = 1.45
# Rooms are seldom round, so a tube of this many sides may be wider.
_ROUND_SIDES = 7
_WIDEST_ROUND = 2.1
# Up to this width, a closed shape is solid in any material. Over it, only in those that bear a building.
_WIDEST_OF_ANY_MATERIAL = 1.05
_LIGHT_MATERIALS = ITU_MATERIALS.keys() - {"concrete", "brick", "marble"}
# Length over width: beyond the first it is a wall, and beyond the second it is a piece of any wall that it touches.
_LONGEST = 4.05
_LONGEST_IN_A_WALL = 1.5


class _Tube(NamedTuple):
    """Upright facets that close round a convex plan, and the signed depth of the tube behind each."""

    facet: np.ndarray
    depth: np.ndarray
    outline: shapely.Polygon
    bottom: float
    top: float

    @property
    def is_round(self) -> bool:
        corners = len(self.outline.simplify(_ROUNDING).exterior.coords) - 1
        return corners >= _ROUND_SIDES


def find_columns(facets: Facets, parts: Sequence[Part], depth: np.ndarray) -> tuple[tuple[Obstacle, ...], np.ndarray]:
    """The columns, and the signed depth of their sides (0 for other facets). `depth` is what probing found."""
    may_be = np.array([part.role == "structure" and not part.sheet and part.core != "hollow" for part in parts])
    upright = np.abs(facets.normal[:, 2]) < UPRIGHT
    chosen = np.flatnonzero(upright & may_be[facets.part])
    column_depth = np.zeros(len(facets))
    if not len(chosen):
        return (), column_depth
    walls = _Walls(facets, np.flatnonzero(upright))
    columns = []
    for own in group_members(connected_meshes(facets.take(chosen), facets.part[chosen])[0]):
        index = int(facets.part[chosen[own[0]]])
        named = parts[index].core == "solid"
        tube = _find_tube(facets, chosen[own], lowest=0 if named else _LOWEST)
        if tube is None or _lines_a_shaft(facets, tube, depth):
            continue
        if named or (_is_slim(tube, parts[index]) and _stands_alone(tube, walls)):
            column_depth[tube.facet] = tube.depth
            outline = shapely.transform(tube.outline, lambda points: points + facets.centre[:2])
            level = float(facets.centre[2])
            columns.append(Obstacle(Prism(outline, tube.bottom + level, tube.top + level), index))
    return tuple(columns), column_depth


class _Walls:
    """The upright facets, to be looked up in plan."""

    def __init__(self, facets: Facets, upright: np.ndarray) -> None:
        self._upright = upright
        self._heights = facets.box[upright, :, 2]
        self._tree = shapely.STRtree(shapely.linestrings(facets.corners[upright, :, :2]))

    def meet(self, tube: _Tube, margin: float) -> bool:
        """Whether any but its own comes within a margin of the tube, half way up it."""
        near = self._tree.query(tube.outline.buffer(margin), "intersects")
        middle = (tube.bottom + tube.top) / 2
        near = near[(self._heights[near, 0] < middle) & (self._heights[near, 1] > middle)]
        return not np.isin(self._upright[near], tube.facet).all()


def _find_tube(facets: Facets, own: np.ndarray, *, lowest: float) -> _Tube | None:
    """The tube that some upright facets make, or None if they aren't closed, convex and of a column's size."""
    points = facets.corners[own].reshape(-1, 3)
    size = np.ptp(points, axis=0)
    if len(own) < 3 or size[2] < lowest or size[:2].max() > _WIDEST * np.sqrt(2):
        return None
    outline = shapely.multipoints(points[:, :2]).convex_hull
    if outline.area == 0 or facets.area[own].sum() < _WHOLE * outline.length * size[2]:
        return None
    rim = shapely.get_coordinates(outline)
    if not shapely.dwithin(
        outline.exterior, shapely.points(points[:, :2]), _ROUNDING + _FLUTING * size[:2].min()
    ).all():
        return None
    normal = facets.normal[own, :2]
    heights = normal @ rim.T - dot(normal, facets.corners[own, :, :2].mean(axis=1))[:, None]
    behind = -heights.min(axis=1)
    ahead = heights.max(axis=1)
    width = behind + ahead
    is_convex = (np.minimum(behind, ahead) <= _ROUNDING + _FLUTING * width).all()
    if not is_convex or width.max() > min(_LONGEST * width.min(), _WIDEST):
        return None
    bottom = float(points[:, 2].min())
    top = float(points[:, 2].max())
    return _Tube(own, np.where(behind > ahead, width, -width), outline, bottom, top)


def _lines_a_shaft(facets: Facets, tube: _Tube, depth: np.ndarray) -> bool:
    """Whether nearly all of the tube has a solid outside it, so that it is the inner face of walls."""
    area = facets.area[tube.facet]
    return bool(area[depth[tube.facet] * tube.depth < 0].sum() > _LINED * area.sum())


def _is_slim(tube: _Tube, part: Part) -> bool:
    """Whether it is too narrow to be a room."""
    width = np.abs(tube.depth).min()
    if width <= _WIDEST_OF_ANY_MATERIAL:
        return bool(np.abs(tube.depth).max() < tube.top - tube.bottom)
    if part.slab[0].material.name in _LIGHT_MATERIALS:
        return False
    widest = _WIDEST_ROUND if tube.is_round else _WIDEST_FLAT_SIDED
    return bool(width <= widest and np.abs(tube.depth).max() < tube.top - tube.bottom)


def _stands_alone(tube: _Tube, walls: _Walls) -> bool:
    """Whether nothing is inside it. One that could be a piece of wall, or a closet, must touch no wall either."""
    width = np.abs(tube.depth)
    is_stubby = width.max() <= min(_LONGEST_IN_A_WALL * width.min(), _WIDEST_OF_ANY_MATERIAL)
    return not walls.meet(tube, -2 * _ROUNDING if is_stubby or tube.is_round else 2 * _ROUNDING)
