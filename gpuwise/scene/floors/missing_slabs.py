"""Slabs for the floors that have none, as in an architect's file whose structure is in the engineer's."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import shapely

from gpuwise.core.dimensions import HEADROOM, TALLEST_COUNTER
from gpuwise.geometry.shapes import (
    NOTHING,
    common,
    filled,
    grown,
    is_wider,
    level_triangles,
    lines_in,
    merged,
    polygons,
    share_in,
    simplified,
    union,
    wide_parts,
    without,
)
from gpuwise.geometry.vectors import weighted_median
from gpuwise.model.matching import element_of
from gpuwise.model.materials_file import MaterialRules
from gpuwise.model.parts import Part
from gpuwise.model.raw import Mesh, RawModel
from gpuwise.radio.slab import Layer
from gpuwise.radio.unnamed import SLAB
from gpuwise.scene.floors.floor import Floor
from gpuwise.scene.floors.furniture import ROOM_WIDTH
from gpuwise.scene.floors.indoors import indoor_part
from gpuwise.scene.floors.structure import Structure
from gpuwise.scene.floors.voids import rooms_at, voids_at
from gpuwise.scene.floors.walkable import SAME_LEVEL, WalkableSurface
from gpuwise.scene.geometry.sections import Sections
from gpuwise.scene.scene import Scene

_NAME = "added slab"
# A slab is looked for from this many metres under a floor, which may be a raised one, to the next over it.
_UNDER = 1.2
_OVER = 0.3
# These only line a floor or a ceiling, unless a solid of them is over the next metres thick.
_LININGS = frozenset({"ceiling_board", "plasterboard", "vacuum", "carpet_tile", "vinyl_tile"})
_THICKEST_LINING = 0.1
# A solid with one of these is a floor's finish if it is under the next metres thick, and is no metal deck.
_FINISHES = frozenset({"wood", "floorboard", "marble"})
_THICKEST_FINISH = 0.035
# What is narrower than this many metres is a wall, a beam or the gap beside one.
_WALL_OR_BEAM = 1.0
# With a slab under less than this share of it, a floor has none but for landings and pads.
_SLABLESS = 0.2
# Walls that stand on nothing show a missing slab if they have this many metres of face, and the next a square metre.
_LEAST_HANGING = 6.0
_HANGING_PER_AREA = 0.06
# A wall rests on another that ends within this many metres of its foot.
_RESTING = 0.03


def with_missing_slabs(scene: Scene, model: RawModel, rules: MaterialRules) -> RawModel | None:
    """The model with the slabs that the floors of its scene lack, and a warning, or None if they lack none.

    The ground needs no slab to stop a signal. So the lowest floor gets one only if one above does too.
    """
    if len(scene.floors) < 2:
        return None
    search = _SlabSearch(scene, model.meshes)
    missing = [search.missing_under(floor) for floor in scene.floors[1:]]
    if not any(missing):
        return None
    missing.insert(0, search.missing_under(scene.floors[0]))
    added = [_slab_mesh(surface, rules) for surfaces in missing for surface in surfaces]
    areas = [sum(surface.outline.area for surface in surfaces) for surfaces in missing]
    listed = ", ".join(
        f"{floor.name} ({area:,.0f} m2)" for floor, area in zip(scene.floors, areas, strict=True) if area
    )
    warning = (
        f"{scene.source}: there is no slab under {listed}, so one was added. To use the real slabs, name the file that "
        f'has them too, such as the structural model. In [match] of a materials file, "{_NAME}" takes another '
        'material, or "ignore".'
    )
    warnings = [warning] if any(mesh.part for mesh in added) else []
    return replace(model, meshes=[*model.meshes, *added], warnings=[*model.warnings, *warnings])


class _SlabSearch:
    """Finds where a scene's floors lack a slab."""

    def __init__(self, scene: Scene, meshes: Sequence[Mesh]) -> None:
        self._scene = scene
        self._meshes = meshes
        self._structure = Structure(Sections(scene.surfaces.with_treads()), scene.parts)
        self._is_finish = _are_finishes(self._structure, scene.parts, meshes)

    @cached_property
    def _triangles(self) -> np.ndarray:
        pairs = zip(self._meshes, self._scene.parts, strict=False)
        return np.concatenate([mesh.triangles for mesh, part in pairs if part.role != "ignored"])

    def missing_under(self, floor: Floor) -> list[WalkableSurface]:
        """The top of each slab that a floor lacks."""
        parts = [part for part in floor.parts if is_wider(part.outline, ROOM_WIDTH)]
        missing: list[WalkableSurface] = []
        for part in sorted(parts, key=lambda part: -part.outline.area):
            others = merged(
                [other.outline for other in parts if other is not part] + [each.outline for each in missing]
            )
            outline = self._missing_at(part.level, part.outline, others)
            missing += [WalkableSurface(part.level, outline)] if outline.area else []
        return missing

    def _missing_at(self, level: float, floor: shapely.Geometry, others: shapely.Geometry) -> shapely.Geometry:
        """The slab that is missing at one level of a floor, whose other levels have the outline `others`."""
        structure = self._structure
        slabs = wide_parts(structure.cuts.shadow(level - _UNDER, level + _OVER, ~self._is_finish), _WALL_OR_BEAM)
        covering = structure.cuts.shadow(level - SAME_LEVEL, level + SAME_LEVEL, self._is_finish)
        if share_in(floor, slabs) >= _SLABLESS:  # A hole in a slab that is there is meant.
            floor = common(floor, merged([covering, without(rooms_at(self._scene.spaces, level), filled(slabs))]))
        bare = without(_closed(merged([floor, self._under_hanging_walls(level, merged([slabs, others]))])), slabs)
        if not is_wider(bare, ROOM_WIDTH):
            return NOTHING
        is_lowest = level - self._scene.floors[0].level < HEADROOM
        voids = NOTHING if is_lowest else voids_at(structure, self._triangles, self._scene.spaces, level)
        voids = without(voids, covering)
        needed = merged([piece for piece in polygons(without(bare, voids)) if is_wider(piece, ROOM_WIDTH)])
        walls = common(grown(needed, _WALL_OR_BEAM / 2), structure.solid_walls(level, HEADROOM))
        return simplified(without(union([needed, walls]), merged([slabs, others, voids])))

    def _under_hanging_walls(self, level: float, slabs: shapely.Geometry) -> shapely.Geometry:
        """The places indoors and beside the slabs in which a storey's walls stand on nothing. An atrium has none."""
        structure = self._structure
        cuts = structure.cuts
        starting = structure.built & cuts.upright & (np.abs(cuts.low - level) < _OVER)
        index, ends = cuts.lines(level + TALLEST_COUNTER, level + TALLEST_COUNTER, starting)
        beside_slabs = without(grown(structure.extent, -_WALL_OR_BEAM), grown(slabs, _WALL_OR_BEAM / 2))
        off_the_slabs = shapely.contains_xy(beside_slabs, ends.mean(axis=1))
        if not off_the_slabs.any():
            return NOTHING
        lines = shapely.multilinestrings(shapely.linestrings(ends[off_the_slabs]))
        index = index[off_the_slabs]
        under_the_feet = weighted_median(cuts.low[index], structure.facets.area[index]) - _RESTING
        supports = structure.walls(under_the_feet, (0, 0))
        if lines_in(lines, without(beside_slabs, supports)).length < _LEAST_HANGING:
            return NOTHING
        indoors = indoor_part(structure, structure.extent, level, structure.cover(level))
        places = []
        for place in polygons(wide_parts(without(indoors, slabs), ROOM_WIDTH)):
            hanging = lines_in(lines, without(grown(place, -_WALL_OR_BEAM), supports)).length
            places += [place] if hanging > max(_LEAST_HANGING, _HANGING_PER_AREA * place.area) else []
        return merged(places)


def _are_finishes(structure: Structure, parts: Sequence[Part], meshes: Sequence[Mesh]) -> np.ndarray:
    """Whether each facet is of a floor covering or a suspended ceiling. What a user's pattern makes heavy is not."""
    is_typed, is_lining, is_finish = np.zeros((3, len(parts)), dtype=bool)
    for number, (part, mesh) in enumerate(zip(parts, meshes, strict=False)):
        is_covering = mesh.kind.startswith("IfcCovering") or element_of(mesh) == "ceiling"
        is_typed[number] = is_covering and part.pattern in (None, "*")
        if part.matched and part.pattern != "*":
            names = {layer.material.name for layer in part.slab}
            is_lining[number] = names <= _LININGS
            is_finish[number] = not names.isdisjoint(_FINISHES) and "metal" not in names
    owner = structure.facets.part
    depth = np.abs(structure.cuts.surfaces.depth)
    is_thin = (depth > 0) & (depth < _THICKEST_FINISH)
    return np.asarray(is_typed[owner] | (is_lining[owner] & (depth <= _THICKEST_LINING)) | (is_finish[owner] & is_thin))


def _closed(floor: shapely.Geometry) -> shapely.Geometry:
    """A floor's outline without the gaps in which its walls stand."""
    return merged([floor, grown(grown(floor, _WALL_OR_BEAM / 2), -_WALL_OR_BEAM / 2)])


def _slab_mesh(top: WalkableSurface, rules: MaterialRules) -> Mesh:
    """A solid slab under a surface. It is of the unnamed slabs' material, unless a pattern names it."""
    material = rules.materials[SLAB]
    part: Part | None = Part(_NAME, (Layer(material, material.thickness),), "a floor had no slab", unnamed=SLAB)
    pattern, chosen = rules.find([_NAME]) or ("*", None)
    if pattern != "*":
        part, material = None, chosen or material
    bottom = top.level - material.thickness
    faces = [level_triangles(top.outline, z) for z in (top.level, bottom)]
    for ring in shapely.get_rings(polygons(top.outline)):
        xy = shapely.get_coordinates(ring)
        low, high = (np.column_stack([xy, np.full(len(xy), z)]) for z in (bottom, top.level))
        faces += [np.stack([low[:-1], low[1:], high[1:]], axis=1), np.stack([low[:-1], high[1:], high[:-1]], axis=1)]
    return Mesh(np.concatenate(faces), _NAME, _NAME, part=part)
