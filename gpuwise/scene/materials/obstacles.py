"""Telling racks, shelves and columns by their names. Their shapes are judged later, with the geometry."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from gpuwise.model.matching import element_of
from gpuwise.model.materials_file import MaterialRules
from gpuwise.model.parts import Core, Part
from gpuwise.model.raw import Mesh
from gpuwise.model.vocabulary import words
from gpuwise.radio.materials import OBSTACLE_MATERIALS
from gpuwise.radio.slab import Layer
from gpuwise.scene.geometry.racks import LOWEST_RACK, WIDEST_BOARD_GAP

_HOLLOW = re.compile(
    r"shaft|schacht| lifts? |elevator|aufzug|ascens| core | rooms? |closet| wc |booth|cabin | ducts? |riser| gaine "
    r"|chimney"
)


def with_obstacles(meshes: Sequence[Mesh], parts: Sequence[Part], rules: MaterialRules) -> list[Part]:
    """The parts, with racks and shelves made obstacles, and with what each name says of a column."""
    marked = [_marked(mesh, part, rules) for mesh, part in zip(meshes, parts, strict=True)]
    for index in _lone_boards(meshes, marked):
        if _is_users(parts[index]):
            marked[index] = parts[index]
        else:
            marked[index] = replace(parts[index], role="ignored", reason="a single board", matched=True)
    return marked


def _is_users(part: Part) -> bool:
    """Whether the user's pattern settled it. A bare * sets what walls are made of, and says nothing of racks."""
    return part.pattern not in (None, "*")


def _marked(mesh: Mesh, part: Part, rules: MaterialRules) -> Part:
    if mesh.sheet or not len(mesh.triangles) or rules.find([mesh.name]) == ("*", None):
        return part
    element = element_of(mesh)
    if _is_users(part):
        is_rack = element in OBSTACLE_MATERIALS or part.slab[0].material.name in OBSTACLE_MATERIALS
        if is_rack and part.role != "ignored":
            return replace(part, role="obstacle")
    elif element is not None and element in OBSTACLE_MATERIALS:
        material = rules.materials[element]
        return Part(part.label, (Layer(material, material.thickness),), f"named as a {element}", role="obstacle")
    return replace(part, core=_core(mesh, element))


def _core(mesh: Mesh, element: str | None) -> Core:
    if element == "column":
        return "solid"
    if element in ("door", "window", "partition") or _HOLLOW.search(words(mesh.name)):
        return "hollow"
    return "unknown"


def _lone_boards(meshes: Sequence[Mesh], parts: Sequence[Part]) -> list[int]:
    """The obstacles that are too low to be one, and have no other piece beside, over or under them."""
    racks = np.flatnonzero([part.role == "obstacle" for part in parts])
    if not len(racks):
        return []
    low = np.array([meshes[index].triangles.min(axis=(0, 1)) for index in racks.tolist()])
    high = np.array([meshes[index].triangles.max(axis=(0, 1)) for index in racks.tolist()])
    plans = shapely.box(low[:, 0], low[:, 1], high[:, 0], high[:, 1])
    own, other = shapely.STRtree(plans).query(plans)
    gap = np.maximum(low[own, 2] - high[other, 2], low[other, 2] - high[own, 2])
    pieces_near = np.bincount(own[gap <= WIDEST_BOARD_GAP], minlength=len(racks))
    return [int(index) for index in racks[(pieces_near <= 1) & (high[:, 2] - low[:, 2] < LOWEST_RACK)]]
