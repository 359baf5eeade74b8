"""A scene with the other guess for its unnamed inner walls, to show how much the guess matters."""

from dataclasses import replace

import numpy as np

from gpuwise.radio.unnamed import INNER_WALL, OUTER_WALL, unnamed_materials
from gpuwise.scene.materials.substitution import substituted
from gpuwise.scene.scene import Scene

_GUESSES = {"masonry": unnamed_materials("masonry")[INNER_WALL], "light": unnamed_materials("light")[INNER_WALL]}


def rests_on_a_guess(scene: Scene) -> bool:
    """Whether most of the walls are unnamed, by area, and some are inner ones that no materials file has settled."""
    surfaces = scene.surfaces
    guess = _GUESSES.get(scene.unnamed_walls)
    if not any(layer.material == guess for slab in surfaces.slabs for layer in slab):
        return False
    is_unnamed = [any(each.material.name in (INNER_WALL, OUTER_WALL) for each in slab) for slab in surfaces.slabs]
    areas = np.bincount(surfaces.slab, surfaces.one_sided_area * ~surfaces.facets.is_lying, len(surfaces.slabs))
    return bool(areas[is_unnamed].sum() > areas.sum() / 2)


def with_other_guess(scene: Scene) -> Scene:
    """The scene as it loads with light walls for masonry, or the other way round. Only its losses differ."""
    walls = "light" if scene.unnamed_walls == "masonry" else "masonry"
    old, new = _GUESSES[scene.unnamed_walls], _GUESSES[walls]
    return replace(substituted(scene, lambda material: new if material == old else material), unnamed_walls=walls)
