"""The materials of a 3D model that wait for its shape: those chosen by a wall's thickness, and those of unnamed faces.

Faces are paired into solids with the materials that their names give. Only then is a wall's thickness known, and only
with the floors is it known which walls are the outer ones.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np
import shapely

from gpuwise.core.dimensions import HEADROOM
from gpuwise.geometry.facets import SAME_SURFACE, Facets
from gpuwise.geometry.outer_walls import are_outer
from gpuwise.geometry.shapes import grown, polygons, union
from gpuwise.model.matching import element_of, match_parts
from gpuwise.model.materials_file import MaterialRules
from gpuwise.model.parts import Part
from gpuwise.model.raw import Mesh
from gpuwise.radio.slab import Layer, Slab, core_of, with_materials
from gpuwise.radio.unnamed import INNER_WALL, OUTER_WALL, SLAB, UNNAMED
from gpuwise.scene.floors.floor import Floor
from gpuwise.scene.materials.substitution import substituted
from gpuwise.scene.scene import Scene

T = TypeVar("T")

# A floor's outline has gaps where its walls stand. They are up to this many metres wide.
_THICKEST_WALL = 1.0
# A hole in a floor with fewer square metres is a shaft or a stair well, and the walls round it are inner ones.
_SMALLEST_COURTYARD = 40.0


def with_walls_by_thickness(scene: Scene, meshes: Sequence[Mesh], rules: MaterialRules) -> Scene:
    """The scene with the materials that the user's patterns give to solid walls of some thickness."""
    if not rules.chooses_by_thickness:
        return scene
    surfaces = scene.surfaces
    is_solid_wall = (surfaces.depth != 0) & ~surfaces.facets.is_lying & ~_are_columns(scene)
    millimetres = np.round(np.abs(surfaces.depth) * 1000).astype(int)
    changes = _Changes(scene)
    for (number, depth), facets in _groups(is_solid_wall, surfaces.facets.part, millimetres):
        part = scene.parts[number]
        if _is_opening(meshes[number], part):
            continue
        chosen = match_parts([meshes[number]], rules.for_thickness(depth / 1000))[0]
        if chosen.pattern is not None and (chosen.pattern, chosen.slab) != (part.pattern, part.slab):
            changes.add(facets, chosen, chosen.solid(depth / 1000, reverse=False))
    return changes.applied()


def _is_opening(mesh: Mesh, part: Part) -> bool:
    return element_of(mesh) in ("door", "window") or core_of(part.slab).name == "glass"


def with_likely_materials(scene: Scene, rules: MaterialRules) -> Scene:
    """The scene with what `walls` makes of its unnamed inner walls, outer walls and slabs. Columns keep the default."""
    surfaces = scene.surfaces
    has_guess = np.array([_has_guess(slab) for slab in surfaces.slabs], dtype=bool)[surfaces.slab]
    if not has_guess.any():
        return _settled(scene)
    kind = np.where(_are_outer(surfaces.facets, scene.floors), UNNAMED.index(OUTER_WALL), UNNAMED.index(INNER_WALL))
    kind[surfaces.facets.is_lying] = UNNAMED.index(SLAB)
    changes = _Changes(scene)
    for (number, slab, index, is_sheet), facets in _groups(
        has_guess & ~_are_columns(scene), surfaces.facets.part, surfaces.slab, kind, surfaces.depth == 0
    ):
        name = UNNAMED[index]
        part = scene.parts[number]
        if _has_guess(part.slab):
            reason = f'no name: walls = "{rules.walls}"' if len(part.slab) == 1 else part.reason
            part = replace(part, slab=_likely(part.slab, rules, name, is_sheet=True), reason=reason, unnamed=name)
        changes.add(facets, part, _likely(surfaces.slabs[slab], rules, name, is_sheet=bool(is_sheet)))
    return _settled(changes.applied())


def _settled(scene: Scene) -> Scene:
    """The scene with the plain default for any guess that is left."""
    return substituted(scene, lambda material: replace(material, is_guess=False) if material.is_guess else material)


def _has_guess(slab: Slab) -> bool:
    return any(layer.material.is_guess for layer in slab)


def _likely(slab: Slab, rules: MaterialRules, name: str, *, is_sheet: bool) -> Slab:
    """A slab with the material `name` for each guess. A sheet takes that one's thickness, unless it states its own."""
    material = rules.materials[name]
    if is_sheet and len(slab) == 1 and slab[0].thickness == slab[0].material.thickness:
        return (Layer(material, material.thickness),)
    return with_materials(slab, lambda own: material if own.is_guess else own)


def _are_outer(facets: Facets, floors: Sequence[Floor]) -> np.ndarray:
    """Whether each facet is at the edge of the floors that it stands beside. Without floors, none is."""
    corners = facets.corners + facets.centre
    low, high = corners[..., 2].min(axis=1), corners[..., 2].max(axis=1)
    is_inner = np.full(len(facets), not floors)
    for floor, above in zip(floors, [*floors[1:], None], strict=False):
        top = max(floor.level + max(floor.headroom, HEADROOM), above.level if above else np.inf)
        beside = np.flatnonzero((high > floor.level + SAME_SURFACE) & (low < top - SAME_SURFACE))
        is_inner[beside] |= ~are_outer(corners[beside], _built(floor))
    return ~is_inner


def _built(floor: Floor) -> shapely.Geometry:
    """A floor's outline with its inner walls and its shafts."""
    closed = grown(grown(floor.outline, _THICKEST_WALL / 2), -_THICKEST_WALL / 2)
    holes = [shapely.Polygon(ring) for piece in polygons(closed) for ring in piece.interiors]
    return union([closed, *(hole for hole in holes if hole.area < _SMALLEST_COURTYARD)])


def _are_columns(scene: Scene) -> np.ndarray:
    """Whether each facet is a column's or a rack's."""
    facets = scene.surfaces.facets
    obstacles = scene.surfaces.obstacles
    found = np.zeros(len(facets), dtype=bool)
    if obstacles:
        middles = facets.corners.mean(axis=1) + facets.centre
        tree = shapely.STRtree([each.prism.outline for each in obstacles])
        facet, obstacle = tree.query(shapely.points(middles[:, :2]), "dwithin", SAME_SURFACE)
        part, bottom, top = np.array([(each.part, each.prism.bottom, each.prism.top) for each in obstacles])[obstacle].T
        found[facet[(facets.part[facet] == part) & (middles[facet, 2] > bottom) & (middles[facet, 2] < top)]] = True
    return found


def _groups(chosen: np.ndarray, *keys: np.ndarray) -> list[tuple[list[int], np.ndarray]]:
    """Each row of whole numbers that the chosen facets have in `keys`, with the facets that have it."""
    facets = np.flatnonzero(chosen)
    rows, group, counts = np.unique(np.column_stack(keys)[facets], axis=0, return_inverse=True, return_counts=True)
    members = np.split(facets[np.argsort(group.ravel(), kind="stable")], np.cumsum(counts)[:-1])
    return list(zip(rows.tolist(), members, strict=False))


class _Changes:
    """Moves facets to other parts and slabs. A new part takes its facets' share of the old one's area."""

    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        facets = scene.surfaces.facets
        self._part = facets.part.copy()
        self._slab = scene.surfaces.slab.copy()
        self._kept = np.ones(len(facets), dtype=bool)
        self._new_parts: dict[Part, int] = {}
        self._new_slabs: dict[Slab, int] = {}

    def add(self, facets: np.ndarray, part: Part, slab: Slab) -> None:
        self._part[facets] = _number_of(part, self._new_parts, len(self._scene.parts))
        self._slab[facets] = _number_of(slab, self._new_slabs, len(self._scene.surfaces.slabs))
        self._kept[facets] = part.role != "ignored"

    def applied(self) -> Scene:
        scene = self._scene
        surfaces = scene.surfaces
        slabs = (*surfaces.slabs, *self._new_slabs)
        used, slab = np.unique(self._slab[self._kept], return_inverse=True)
        changed = replace(
            surfaces,
            facets=replace(surfaces.facets, part=self._part).take(np.flatnonzero(self._kept)),
            slab=slab,
            depth=surfaces.depth[self._kept],
            slabs=tuple(slabs[index] for index in used),
            terrain_slabs=tuple(np.flatnonzero(np.isin(used, surfaces.terrain_slabs)).tolist()),
        )
        return replace(scene, parts=(*scene.parts, *self._new_parts), part_areas=self._part_areas(), surfaces=changed)

    def _part_areas(self) -> np.ndarray:
        facets = self._scene.surfaces.facets
        areas = self._scene.part_areas
        traced = np.bincount(facets.part, facets.area, len(areas))
        of_facet = facets.area * areas[facets.part] / traced[facets.part]
        shared_out = np.bincount(self._part, of_facet, len(areas) + len(self._new_parts))
        return shared_out + np.pad(np.where(traced > 0, 0, areas), (0, len(self._new_parts)))


def _number_of(key: T, numbers: dict[T, int], first: int) -> int:
    return numbers.setdefault(key, first + len(numbers))
