"""A model's objects as parts, once it is known whether the model is of one building or of many."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gpuwise.core.errors import InputError
from gpuwise.geometry.facets import Facets, make_facets
from gpuwise.geometry.vectors import area_vectors, norm
from gpuwise.model.matching import match_parts
from gpuwise.model.materials_file import MaterialRules
from gpuwise.model.parts import Part
from gpuwise.model.raw import RawModel, Space, prism_around
from gpuwise.scene.materials.obstacles import with_obstacles
from gpuwise.scene.materials.surroundings import ROOM, without_surroundings
from gpuwise.scene.receivers.ground_model import GroundModel


@dataclass(frozen=True)
class Classification:
    """What a model was taken for. `facets` leave out ignored parts, and `spaces` include rooms told by shape."""

    outdoor: bool
    parts: tuple[Part, ...]
    part_areas: np.ndarray
    facets: Facets
    spaces: tuple[Space, ...]


class _FacetCache:
    """A model's triangles, which become facets anew only when other parts are kept."""

    def __init__(self, source: str, model: RawModel) -> None:
        self._source = source
        self._triangles = np.concatenate([mesh.triangles for mesh in model.meshes])
        self._owner = np.repeat(np.arange(len(model.meshes)), [len(mesh.triangles) for mesh in model.meshes])
        self._known: dict[tuple[bool, ...], Facets] = {}

    @cached_property
    def part_areas(self) -> np.ndarray:
        return np.bincount(self._owner, norm(area_vectors(self._triangles)))

    def facets(self, parts: Sequence[Part]) -> Facets:
        kept = tuple(part.role != "ignored" for part in parts)
        if kept not in self._known:
            chosen = np.array(kept)[self._owner]
            self._known[kept] = make_facets(self._triangles[chosen], self._owner[chosen])
        if not len(self._known[kept]):
            raise InputError(
                f"{self._source}: no walls or floors are left, as its faces have no area or were taken for furniture "
                "or spaces. Export the building itself, or name its materials in a materials file."
            )
        return self._known[kept]


def classify(
    source: str, model: RawModel, rules: MaterialRules, outdoor: bool | None, file_names: Sequence[str]
) -> Classification:
    """Decide whether a model is outdoors, unless the user's `outdoor` says, and match its objects to parts."""
    cache = _FacetCache(source, model)
    if outdoor or (outdoor is None and (model.is_map or not model.storeys)):
        # Buildings count towards the decision whatever their names, so the model is first read as an outdoor one.
        parts = match_parts(model.meshes, rules, outdoor=True, file_names=file_names)
        parts = with_obstacles(model.meshes, parts, rules)
        if outdoor or model.is_map or GroundModel(cache.facets(parts), parts).looks_outdoor():
            return Classification(True, tuple(parts), cache.part_areas, cache.facets(parts), tuple(model.spaces))
    if rules.walls != "concrete":
        rules = replace(rules, default=replace(rules.default, is_guess=True))
    parts = with_obstacles(model.meshes, match_parts(model.meshes, rules), rules)
    parts = without_surroundings(model.meshes, parts, cache.facets(parts))
    volumes = [
        Space((), prism_around(mesh.triangles))
        for mesh, part in zip(model.meshes, parts, strict=True)
        if part.reason == ROOM
    ]
    return Classification(False, tuple(parts), cache.part_areas, cache.facets(parts), (*model.spaces, *volumes))
