"""Telling which objects of an outdoor model are whole buildings, whose names are proper names.

"Space Sciences" is no room, "Car Park" no car, and "Wood Library" needn't be wooden.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from gpuwise.core.dimensions import UPRIGHT
from gpuwise.geometry.vectors import area_vectors, norm
from gpuwise.model.raw import Mesh
from gpuwise.model.vocabulary import MATERIALS, element_in, material_in, pattern_of, says, without_ids, words

# In metres: taller than a person or a van, and wider each way than a wall, a rack or a lorry.
_LOWEST = 2.8
_NARROWEST = 3.0
# Walls are at least this share of the faces of even a wide, low shed. Of a hill they are less.
_LEAST_WALL_SHARE = 0.03
# A building that is named for a tree or a car must look more like one: a crown is narrower, or its faces lean all ways.
_WIDEST_CROWN = 8.0
_LEAST_SQUARE_SHARE = 0.5
# What covers more of the model's plan than this, and is named for ground, is its ground.
_GROUND_SHARE = 0.5
# Words that go with a material's in the name of a layer or a file, as in "red_brick_walls".
_FILLERS = frozenset(
    {"wall", "walls", "roof", "roofs", "facade", "facades", "buildings", "mesh", "mat", "material", "reinforced"}
    | {"red", "white", "grey", "gray", "dark", "light", "clear"}
)


def building_names(meshes: Sequence[Mesh]) -> set[str]:
    """The names of the objects that are buildings, if this model is an outdoor one."""
    objects: dict[str, list[np.ndarray]] = defaultdict(list)
    for mesh in meshes:
        if mesh.name and not mesh.kind and len(mesh.triangles):
            objects[mesh.name].append(mesh.triangles)
    if not objects:
        return set()
    site = _extent(np.concatenate([mesh.triangles for mesh in meshes]))
    return {name for name, pieces in objects.items() if _is_building(name, np.concatenate(pieces), site)}


def names_a_material(name: str) -> bool:
    """Whether a name is a material's and no more, as "brick" is, or holds one of Sionna's, as "x-itu_concrete" does."""
    if " itu " in words(name):
        return True
    telling = " ".join(word for word in _telling_words(name) if word not in _FILLERS)
    found = (match[0].strip() for sense in MATERIALS for match in pattern_of(sense).finditer(f" {telling} "))
    return any(telling in (word, f"{word}s") for word in found)


def _is_building(name: str, triangles: np.ndarray, site: np.ndarray) -> bool:
    size = _extent(triangles)
    if size[2] < _LOWEST or size[:2].min() < _NARROWEST or _ends_in_what_it_is(name):
        return False
    named_for_ground = element_in(name) == "terrain" or (material_in(name) or "").endswith("_ground")
    if named_for_ground and size[:2].prod() > _GROUND_SHARE * site[:2].prod():
        return False
    vectors = area_vectors(triangles)
    areas = norm(vectors)
    upward = np.abs(vectors[:, 2])
    walls = areas[upward < UPRIGHT * areas].sum()
    if says(name, "scenery"):
        level = areas[upward > (1 - UPRIGHT) * areas].sum()
        return bool(size[:2].max() > _WIDEST_CROWN and level > 0 and walls + level > _LEAST_SQUARE_SHARE * areas.sum())
    return bool(walls > _LEAST_WALL_SHARE * areas.sum())


def _ends_in_what_it_is(name: str) -> bool:
    """Whether a name's last word makes it something else: "Oak tree 3" is a tree, but "Oak Tree House" is not."""
    element = element_in(name)
    if element not in ("clutter", "rack", "shelf", "terrain", "roof"):
        return False
    telling = _telling_words(name)
    return telling[:1] == ["ifc"] or element_in("".join(telling[-1:])) == element


def _telling_words(name: str) -> list[str]:
    """The words of a name, without the numbers and letters that tell it from its like."""
    every = words(without_ids(name)).split()
    return [word for word in every if not word.isdigit() and not (len(word) == 1 and word.isascii())]


def _extent(triangles: np.ndarray) -> np.ndarray:
    return np.ptp(triangles.reshape(-1, 3), axis=0)
