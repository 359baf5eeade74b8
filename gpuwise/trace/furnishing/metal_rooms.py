"""Finding the rooms that metal closes in, and which of them a point is in.

The metal is cut level once in each layer between the heights at which a piece of it starts or ends. A cut's free areas
are cells, and the first is the open air. Cells of neighbouring layers are one space where they overlap and nothing
covers the overlap. A space that doesn't reach the open air is a closed room. Its walls must be metal, but any slab will
do for its floor and its ceiling, since a floor plan can't give one room a slab of its own.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
import shapely

from gpuwise.core.dimensions import NARROWEST_CLEAR_ROOM, THICKEST_USUAL_SLAB
from gpuwise.geometry.facets import Facets
from gpuwise.geometry.shapes import common, filled, grown, is_wider, polygons, share_in, without
from gpuwise.geometry.vectors import label_linked
from gpuwise.radio.slab import Slab, normal_loss_db, slab_in_band
from gpuwise.scene.geometry.sections import Sections
from gpuwise.scene.scene import Scene

# A wall counts as metal if its conductors and its stated losses cost this many dB, head on.
SHIELDING_DB = 40.0
# Siemens a metre. Wet ground has under a hundred at any frequency, and metals have millions.
_CONDUCTOR = 1e3
# A gap of under this many metres is a joint or a flaw of the model, and not an opening.
_GAP = 0.05
# A point that is this many metres beyond a room's wall lies on it.
_ON_A_WALL = 1e-3
# The metal that may close a room lies within this many metres of it in plan: the thickest solid wall.
_THICKEST_WALL = 1.1
# A face whose unit normal rises by under this is plumb, so that it is cut alike at any height.
_PLUMB = 0.01
# Two outlines are about the same if each has this share of its area in the other.
_NEARLY_ALL = 0.9
_UP = np.array([0, 0, 1.0])


def is_shielding(slab: Slab, frequency: float) -> bool:
    """Whether a wall counts as metal. Masonry doesn't however thick, since the tail is what gets round it."""
    heavy = tuple(
        layer
        for layer in slab_in_band(slab, frequency)
        if not layer.material.in_volume
        and (layer.material.has_stated_loss or layer.material.conductivity(frequency) > _CONDUCTOR)
    )
    return bool(heavy) and round(normal_loss_db(heavy, frequency), 6) >= SHIELDING_DB


@dataclass(frozen=True)
class MetalRooms:
    """Closed rooms, numbered from 1, as prisms.

    `heights` part the layers, and `cuts` has a height within each. Cell i is `outlines[i]` in `layer[i]`, and belongs
    to `room[i]`. `lids` are the metal faces that aren't plumb.
    """

    heights: np.ndarray
    cuts: np.ndarray
    outlines: shapely.STRtree
    layer: np.ndarray
    room: np.ndarray
    lids: Facets

    def room_of(self, points: np.ndarray) -> np.ndarray:
        """The number of the room that each point is in, or 0."""
        point, cell = self.outlines.query(shapely.points(points[:, :2]), "intersects")
        rooms = np.zeros(len(points), dtype=np.int64)
        if len(point):
            near, index = np.unique(point, return_inverse=True)
            inside = self._layers_of(points[near])[index] == self.layer[cell]
            np.maximum.at(rooms, point[inside], self.room[cell[inside]])
        return rooms

    def _layers_of(self, points: np.ndarray) -> np.ndarray:
        """The layer whose cut tells each point's room: its own, or the next if a sloping roof hides that cut."""
        layer = np.searchsorted(self.heights, points[:, 2])
        rise = self.cuts[layer] - points[:, 2]
        way = np.where(rise < 0, -1, 1)
        start = points - self.lids.centre + way[:, None] * _UP * _ON_A_WALL
        hidden = np.unique(self.lids.hits(start, way[:, None] * _UP, np.abs(rise))[0]) if len(self.lids) else layer[:0]
        layer[hidden] -= way[hidden]
        return layer


def find_metal_rooms(scene: Scene, frequency: float) -> MetalRooms | None:
    """A scene's closed metal rooms, or None if it has none."""
    surfaces = scene.surfaces
    metal = np.array([is_shielding(slab, frequency) for slab in surfaces.slabs], dtype=bool)[surfaces.slab]
    if not metal.any():
        return None
    sections = Sections(surfaces)
    sections.upright = np.abs(surfaces.facets.normal[:, 2]) < _PLUMB
    rings = _find_rings(sections, metal)
    return _RoomFinder(scene, sections, metal, rings).rooms() if rings else None


def _closed_cells(sections: Sections, metal: np.ndarray, z: float) -> list[shapely.Polygon]:
    """The areas that some metal faces ring at a height."""
    lines = shapely.linestrings(sections.lines(z, z, metal)[1])
    sloping = sections.shadow(z - _GAP / 4, z + _GAP / 4, metal)
    walls = shapely.union_all(grown(np.array([*lines, sections.solids(z, z, metal), sloping]), _GAP / 2))
    cells = polygons(without(filled(walls), walls))
    return [cell for cell in cells if is_wider(cell, NARROWEST_CLEAR_ROOM - 2 * _GAP)]


def _find_rings(sections: Sections, metal: np.ndarray) -> list[shapely.Polygon]:
    """The plans of all that may be a room, from cuts so close that none lies between two. Most scenes have none."""
    tried = set()
    rings = []
    for z in np.arange(sections.low[metal].min() + 2 * _GAP, sections.high[metal].max(), NARROWEST_CLEAR_ROOM):
        cut = metal & (sections.low < z) & (z < sections.high)
        if (key := np.flatnonzero(cut).tobytes()) not in tried:
            tried.add(key)
            rings += _closed_cells(sections, cut, z)
    return rings


class _FreeArea(NamedTuple):
    """A free area of a layer's cut. All the open air has the number 0."""

    number: int
    outline: shapely.Geometry


class _RoomFinder:
    """Follows the spaces within some rings of metal up and down, to see which of them are closed."""

    def __init__(self, scene: Scene, sections: Sections, metal: np.ndarray, rings: list[shapely.Polygon]) -> None:
        self._scene = scene
        self._sections = sections
        self._parts = [part for floor in scene.floors for part in floor.parts]
        plans = sections.corners[..., :2]
        boxes = shapely.box(*plans.min(axis=1).T, *plans.max(axis=1).T)
        self._near = _are_near(boxes, rings)
        on_a_rim = _are_near(boxes, [ring.exterior for ring in rings])
        self._metal = metal & np.where(sections.upright, on_a_rim, self._near)
        self._frame = grown(shapely.box(*scene.bounds[:, :2].ravel()), _THICKEST_WALL)
        self._heights = self._find_heights(on_a_rim)
        edges = np.concatenate([self._heights[:1] - 1, self._heights, self._heights[-1:] + 1])
        self._cuts = (edges[:-1] + edges[1:]) / 2

    def rooms(self) -> MetalRooms | None:
        layers = self._cut_layers()
        cells = [(layer, cell) for layer, own in enumerate(layers) for cell in own[1:]]
        space = self._number_spaces(layers, len(cells) + 1)
        closed = [(layer, cell) for layer, cell in cells if space[cell.number] != space[0]]
        if not closed:
            return None
        return MetalRooms(
            heights=self._heights,
            cuts=self._cuts,
            outlines=shapely.STRtree([grown(cell.outline, _GAP / 2 + _ON_A_WALL) for _, cell in closed]),
            layer=np.array([layer for layer, _ in closed]),
            room=np.unique([space[cell.number] for _, cell in closed], return_inverse=True)[1] + 1,
            lids=self._scene.surfaces.facets.take(np.flatnonzero(self._metal & ~self._sections.upright)),
        )

    def _find_heights(self, on_a_rim: np.ndarray) -> np.ndarray:
        """Where the metal along the rims starts and ends, and the floors and ceilings between, a gap or more apart."""
        chosen = self._metal & on_a_rim
        ends = np.unique([self._sections.low[chosen], self._sections.high[chosen]])
        heights = [ends[0]]
        slabs = [z for part in self._parts for z in (part.level, part.level + part.headroom) if ends[0] < z < ends[-1]]
        for z in np.union1d(ends, slabs):
            if z >= heights[-1] + _GAP:
                heights.append(z)
        return np.array(heights)

    def _cut_layers(self) -> list[list[_FreeArea]]:
        """The cells of each layer, of which the first is the open air."""
        layers = []
        count = 0
        for z in self._cuts:
            closed = _closed_cells(self._sections, self._metal, z)
            air = without(self._frame, grown(filled(shapely.union_all(closed)), _GAP))
            air = without(air, self._sections.solids(z, z, self._metal))
            layers.append([_FreeArea(0, air), *(_FreeArea(count + n, outline) for n, outline in enumerate(closed, 1))])
            count += len(closed)
        return layers

    def _number_spaces(self, layers: list[list[_FreeArea]], count: int) -> np.ndarray:
        """A number for each cell, which those of one space share."""
        links = [(0, 0)]
        through_slabs = []
        for index in range(len(self._heights)):
            for lower, upper, is_open in self._contacts(index, layers[index], layers[index + 1]):
                if is_open or self._is_one_shell(lower, upper, self._heights[index]):
                    links.append((lower.number, upper.number))
                elif _are_alike(filled(lower.outline), filled(upper.outline)):
                    through_slabs.append((lower.number, upper.number))
        space = _linked(links, count)
        # The storeys of one shaft are one room. But one whose door is open doesn't open the others.
        links += [pair for pair in through_slabs if space[0] not in space[list(pair)]]
        return _linked(links, count)

    def _contacts(
        self, index: int, below: list[_FreeArea], above: list[_FreeArea]
    ) -> Iterator[tuple[_FreeArea, _FreeArea, bool]]:
        """The cells under and over a height that no metal parts, and whether no slab does either."""
        lids = cache(lambda: grown(self._sections.shadow(self._cuts[index], self._cuts[index + 1], self._metal), _GAP))
        slabs = cache(lambda: self._slabs_at(self._heights[index]))
        tree = shapely.STRtree([cell.outline for cell in above])
        for first, second in tree.query([cell.outline for cell in below], "intersects").T:
            lower, upper = below[first], above[second]
            if lower.number or upper.number:
                passage = without(common(lower.outline, upper.outline), lids())
                if is_wider(passage, _GAP):
                    yield lower, upper, is_wider(without(passage, slabs()), _GAP)

    def _slabs_at(self, z: float) -> shapely.Geometry:
        """Where something level closes a space at a height. So do the model's own ends, since many have no roof."""
        if not self._scene.bounds[0, 2] + _GAP < z < self._scene.bounds[1, 2] - _GAP:
            return self._frame
        sections = self._sections
        other_face = sections.low - sections.surfaces.depth * sections.surfaces.facets.normal[:, 2]
        reaches = (np.minimum(sections.low, other_face) < z + _GAP) & (np.maximum(sections.high, other_face) > z - _GAP)
        level = self._near & reaches & ~sections.pitched
        slabs = [sections.shadow(z - THICKEST_USUAL_SLAB, z + THICKEST_USUAL_SLAB, level)]
        if self._scene.building:  # A floor plan's ceiling has no face of its own under the next floor.
            slabs += [part.outline for part in self._parts if abs(part.level + part.headroom - z) < _GAP]
        return grown(shapely.union_all(slabs), _GAP)

    def _is_one_shell(self, lower: _FreeArea, upper: _FreeArea, z: float) -> bool:
        """Whether two cells are whole storeys, one over the other. Their metal is then the building's cladding."""
        floors = [self._floor_at(z - THICKEST_USUAL_SLAB), self._floor_at(z + THICKEST_USUAL_SLAB)]
        shared = common(common(lower.outline, upper.outline), common(*floors))
        return is_wider(shared, _THICKEST_WALL) and all(
            share_in(floor, filled(cell.outline)) > _NEARLY_ALL
            for cell, floor in zip((lower, upper), floors, strict=True)
        )

    def _floor_at(self, z: float) -> shapely.Geometry:
        """The plan of the floors whose storeys hold a height."""
        return shapely.union_all([part.outline for part in self._parts if 0 <= z - part.level <= part.headroom])


def _linked(links: list[tuple[int, int]], count: int) -> np.ndarray:
    first, second = np.array(links).T
    return label_linked(first, second, count)


def _are_near(boxes: np.ndarray, shapes: list[shapely.Geometry]) -> np.ndarray:
    near = np.zeros(len(boxes), dtype=bool)
    near[shapely.STRtree(boxes).query(shapes, "dwithin", _THICKEST_WALL)[1]] = True
    return near


def _are_alike(first: shapely.Geometry, second: shapely.Geometry) -> bool:
    return min(share_in(first, second), share_in(second, first)) > _NEARLY_ALL
