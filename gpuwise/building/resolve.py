"""Settling what each wall, door, area and slab of a building is made of, and giving each an id."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import TypeVar

import numpy as np

from gpuwise.building.model import Area, Building, BuildingElement, Opening, Storey, Wall
from gpuwise.building.segments import ends_of
from gpuwise.geometry.outer_walls import are_outer
from gpuwise.geometry.shapes import NOTHING, merged
from gpuwise.model.matching import match_parts
from gpuwise.model.materials_file import MaterialRules
from gpuwise.model.parts import Part
from gpuwise.model.raw import Mesh
from gpuwise.radio.materials import Material
from gpuwise.radio.slab import Layer
from gpuwise.radio.unnamed import INNER_WALL, OUTER_WALL, SLAB, UNNAMED
from gpuwise.radio.wall_types import WALL_TYPES

E = TypeVar("E", bound=BuildingElement)
W = TypeVar("W", bound=Wall)

_USUAL_MATERIALS = {"door": "wood", "window": "glass"}


def resolve(building: Building, rules: MaterialRules) -> Building:
    """The building with a part and an id for everything in it. Its storeys have their outlines and heights.

    What the user's patterns ignore is left out, but for a door or a window, which then stands open.
    """
    matcher = _Matcher(rules)
    storeys = [_resolve_storey(storey, matcher) for storey in building.storeys]
    taken = {each.id for storey in storeys for each in (*storey.walls, *storey.openings, *storey.areas)}
    ids = {letter: _free_ids(letter, taken) for letter in "woa"}
    for storey in storeys:
        storey.walls = _with_ids(storey.walls, ids["w"])
        storey.openings = _with_ids(storey.openings, ids["o"])
        storey.areas = _with_ids(storey.areas, ids["a"])
    return replace(
        building,
        storeys=storeys,
        unnamed_walls=rules.walls,
        unnamed_materials=[rules.materials[name] for name in UNNAMED],
        clutter=rules.clutter if "clutter" in rules.table.model_fields_set else building.clutter,
    )


def _resolve_storey(storey: Storey, matcher: "_Matcher") -> Storey:
    is_outer = are_outer(ends_of(storey.walls), merged([storey.outline or NOTHING, *storey.holes]))
    walls = [
        matcher.wall(wall, OUTER_WALL if outer else INNER_WALL)
        for wall, outer in zip(storey.walls, is_outer, strict=True)
    ]
    areas = map(matcher.area, storey.areas)
    return replace(
        storey,
        floor=matcher.slab(storey.floor),
        ceiling=matcher.slab(storey.ceiling),
        walls=[wall for wall in walls if wall.resolved.role != "ignored"],
        openings=list(map(matcher.opening, storey.openings)),
        areas=[area for area in areas if area.part],
    )


def _free_ids(letter: str, taken: set[str]) -> Iterator[str]:
    return (name for number in itertools.count(1) if (name := f"{letter}{number}") not in taken)


def _with_ids(elements: Sequence[E], ids: Iterator[str]) -> list[E]:
    return [each if each.id else replace(each, id=next(ids)) for each in elements]


class _Matcher:
    """Finds each element's part as a 3D model's object would get it, once for all that are alike."""

    def __init__(self, rules: MaterialRules) -> None:
        self._rules = rules
        self._part = cache(self._match)

    def wall(self, wall: W, unnamed: str) -> W:
        """The wall with its part, which is of the material `unnamed` if nothing names another."""
        # Release 1.1 took the width of ink for a thickness.
        thickness = wall.thickness or (wall.width if self._rules.walls == "concrete" else None)
        chosen_by = None if isinstance(wall, Opening) else wall.thickness or wall.width
        part = self._part(wall.layer, wall.material, wall.constants, thickness, unnamed, chosen_by)
        width = wall.width or wall.thickness or part.slab[0].thickness
        return replace(
            wall, part=replace(part, drawn_width=width, role=part.role if part.role == "ignored" else "structure")
        )

    def opening(self, opening: Opening) -> Opening:
        named = replace(opening, material=opening.material or _USUAL_MATERIALS[opening.kind])
        resolved = self.wall(named, INNER_WALL)
        if resolved.resolved.role != "ignored":
            return resolved
        shut = _Matcher(replace(self._rules, patterns=())).wall(named, INNER_WALL)
        return replace(shut, is_open=True)

    def slab(self, slab: BuildingElement) -> BuildingElement:
        part = self._part(slab.layer, slab.material or SLAB, slab.constants, slab.thickness, SLAB, None)
        # No drawing names its slabs, so that is nothing to warn of.
        return replace(slab, part=replace(part, matched=True, label=slab.material or slab.layer))

    def area(self, area: Area) -> Area:
        """The area with its part, or with none if it is ignored. A pattern for all walls doesn't fill it."""
        rules = self._rules.for_volumes if area.is_walkable else self._rules
        rule = next((found for name in (area.layer, area.material) if name and (found := rules.find([name]))), None)
        if rule and rule[0] != "*":
            material = rule[1]
            reason = f"the pattern '{rule[0]}'"
        else:
            is_users = area.material.lower() in map(str.lower, rules.table.materials)
            material = rules.materials[area.material.lower()] if is_users or not area.constants else area.constants
            reason = "its name"
        if material is None:
            return area
        slab = (Layer(material, material.thickness),)
        return replace(area, part=Part(area.layer or area.material, slab, reason, role="obstacle", sheet=True))

    def _match(
        self,
        layer: str,
        material: str,
        constants: Material | None,
        thickness: float | None,
        unnamed: str,
        chosen_by: float | None,
    ) -> Part:
        """`chosen_by` is the thickness that patterns see, which for a picture's wall is the width of its ink."""
        is_said_unnamed = material in UNNAMED
        is_measured = not constants
        if material.lower() in WALL_TYPES:
            constants = constants or self._rules.materials[material.lower()]
        no_faces = np.zeros((0, 3, 3))
        mesh = Mesh(
            no_faces, layer, material, sheet=True, thickness=thickness, constants=constants, is_measured=is_measured
        )
        part = match_parts([mesh], self._rules.for_thickness(chosen_by))[0]
        if is_measured and constants and part.pattern is None:
            return replace(part, reason="its name")
        if part.pattern is not None or (part.matched and not is_said_unnamed):
            return part
        name = material if is_said_unnamed else unnamed
        likely = self._rules.materials[name]
        if thickness is None or likely.name in self._rules.thickness_set:
            thickness = likely.thickness
        reason = f'no name: walls = "{self._rules.walls}"' if likely.name in UNNAMED else "no match: the default"
        return replace(part, slab=(Layer(likely, thickness),), reason=reason, matched=False, unnamed=name)
