"""A scene with the same shapes in other materials."""

from collections.abc import Callable
from dataclasses import replace

from gpuwise.radio.materials import Material
from gpuwise.radio.slab import with_materials
from gpuwise.scene.scene import Scene


def substituted(scene: Scene, change: Callable[[Material], Material]) -> Scene:
    """The scene with each material of its parts and its slabs changed. Every layer keeps its thickness."""
    parts = tuple(replace(part, slab=with_materials(part.slab, change)) for part in scene.parts)
    slabs = tuple(with_materials(slab, change) for slab in scene.surfaces.slabs)
    return replace(scene, parts=parts, surfaces=replace(scene.surfaces, slabs=slabs))
