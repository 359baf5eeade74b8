"""What absorbs by the metre and has no faces: the insides of buildings, a map's trees, and a project's areas."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from gpuwise.core.errors import InputError
from gpuwise.geometry.facets import Facets
from gpuwise.geometry.prisms import Prism, cells_of
from gpuwise.geometry.shapes import merged, without
from gpuwise.geometry.volumes import Body
from gpuwise.model.materials_file import MaterialRules
from gpuwise.model.parts import Part
from gpuwise.model.raw import Absorber, RawModel, Wood
from gpuwise.radio.foliage import WOODLAND
from gpuwise.radio.materials import BUILDING_INTERIOR, Material
from gpuwise.scene.receivers.ground_model import GroundModel


class TreeStand(NamedTuple):
    """Trees where no taller ones and no building stand, `height` metres over the ground."""

    material: Material
    outline: shapely.Geometry
    height: float


class AbsorbingBodies(NamedTuple):
    """All that absorbs and has no faces. `bodies`, about the facets' centre, include `woods` and `absorbers`."""

    bodies: Sequence[Body] = ()
    woods: tuple[TreeStand, ...] = ()
    absorbers: tuple[Absorber, ...] = ()


def interior_of(rules: MaterialRules) -> Material:
    """The material that fills the buildings of an outdoor model."""
    return _users_or(BUILDING_INTERIOR, rules)


def _users_or(usual: Material, rules: MaterialRules) -> Material:
    material = rules.materials.get(usual.name, usual)
    if material is not usual and material.loss_db_per_m is None:
        raise InputError(f"materials.{usual.name} fills a volume, so it needs loss_db_per_m. Add it, or 0 for no loss.")
    return material


def find_outdoor_absorbers(
    model: RawModel, parts: Sequence[Part], facets: Facets, rules: MaterialRules
) -> AbsorbingBodies:
    """Fill the woods and buildings. A mesh's stay empty, as in other tracers, unless the user fills them."""
    interior = interior_of(rules)
    buildings: list[Sequence[Prism]]
    if model.is_map:
        buildings = [mesh.inside for mesh, part in zip(model.meshes, parts, strict=True) if part.role != "ignored"]
    else:
        buildings = [] if interior is BUILDING_INTERIOR else list(GroundModel(facets, parts).hollows())
    woods = _stands(model.woods, [prism.outline for prisms in buildings for prism in prisms], rules)
    filled = [(interior, prisms) for prisms in buildings if interior.loss_db_per_m]
    filled += [(stand.material, prisms) for stand, prisms in zip(woods, _canopies(woods, model), strict=True)]
    cells = iter(cells_of([prism for _, prisms in filled for prism in prisms], facets.centre))
    bodies = [Body(material, [cell for _ in prisms for cell in next(cells)]) for material, prisms in filled]
    return AbsorbingBodies([body for body in bodies if body.cells], woods)


def find_indoor_absorbers(model: RawModel, facets: Facets) -> AbsorbingBodies:
    """Fill a building's attenuation areas."""
    absorbers = model.absorbers
    cells = cells_of([prism for _, prism in absorbers], facets.centre) if absorbers else []
    bodies = [Body(material, own) for (material, _), own in zip(absorbers, cells, strict=True) if own]
    return AbsorbingBodies(bodies, absorbers=tuple(absorbers))


def _stands(
    woods: Sequence[Wood], buildings: Sequence[shapely.Geometry], rules: MaterialRules
) -> tuple[TreeStand, ...]:
    """The woods cut apart, so that no place is paid for twice: buildings displace trees, and tall trees low ones."""
    stands = [
        TreeStand(material, wood.outline, wood.height) for wood in woods if (material := _material_of(wood, rules))
    ]
    stands.sort(key=lambda stand: -stand.height)
    outlines = np.array([*buildings, *(stand.outline for stand in stands)], dtype=object)
    tree = shapely.STRtree(outlines)
    kept = []
    for number, stand in enumerate(stands, len(buildings)):
        near = tree.query(stand.outline, "intersects")
        earlier = outlines[near[near < number]]
        outline = without(stand.outline, merged(earlier)) if len(earlier) else stand.outline
        if not outline.is_empty and stand.material.loss_db_per_m != 0:
            kept.append(stand._replace(outline=outline))
    return tuple(kept)


def _material_of(wood: Wood, rules: MaterialRules) -> Material | None:
    """A wood's material, or None if it is ignored. A wall's, as from "*" = "brick", isn't meant for trees."""
    names = [wood.name, wood.name.rpartition(" (")[0], wood.tag, wood.tag.partition("=")[2], WOODLAND.name]
    found = rules.for_volumes.find(filter(None, names))
    return _users_or(WOODLAND, rules) if found is None else found[1]


def _canopies(woods: Sequence[TreeStand], model: RawModel) -> list[list[Prism]]:
    if model.terrain is None or not woods:
        return [[Prism(stand.outline, 0.0, stand.height)] for stand in woods]
    outlines = np.array([stand.outline for stand in woods], dtype=object)
    return model.terrain.layers_over(outlines, np.array([stand.height for stand in woods]))
