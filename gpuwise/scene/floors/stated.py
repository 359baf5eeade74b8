"""Floors that the user states, in place of those that would be found."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, Self

import shapely
from pydantic import Field, model_validator

from gpuwise.core.dimensions import HEADROOM
from gpuwise.core.errors import InputError
from gpuwise.core.schema import Table, validate
from gpuwise.geometry.shapes import common, without
from gpuwise.scene.floors.floor import Floor
from gpuwise.scene.floors.indoors import enclosed_part
from gpuwise.scene.floors.storeys import make_floor
from gpuwise.scene.floors.structure import Structure
from gpuwise.scene.floors.walkable import WalkableSurface

# A stated floor may lie this many metres outside the model's box, as a floor does under walls on a kerb.
_LEEWAY = 1.0


class StatedFloor(Table):
    """One of a plan's [[floors]]. Without an `outline`, it is all that the walls enclose at its level."""

    level: float
    outline: list[tuple[float, float]] | None = Field(default=None, min_length=3)
    name: str = ""
    headroom: float | None = Field(default=None, ge=1, le=200)

    @model_validator(mode="after")
    def _simple(self) -> Self:
        if self.outline is not None and not shapely.Polygon(self.outline).is_valid:
            raise ValueError("its outline has no area, or crosses itself. List its corners in order.")
        return self


class _Stated(Table):
    floors: list[StatedFloor] = Field(max_length=1000)


FloorsSource = Sequence[Mapping[str, Any] | StatedFloor] | None


def read_floors(floors: FloorsSource) -> list[StatedFloor]:
    """Check the floors that the user states, and sort them from the lowest up."""
    return sorted(validate(_Stated, {"floors": floors or []}).floors, key=lambda floor: floor.level)


def make_stated_floors(source: str, structure: Structure, stated: Sequence[StatedFloor]) -> tuple[Floor, ...]:
    """Make the floors that the user states, less their walls. Refuse any that the model has no room for."""
    floors = []
    for index, each in enumerate(stated):
        outline = _outline(source, structure, each)
        walls = structure.solid_walls(each.level, each.headroom or structure.headroom(outline, each.level))
        surface = WalkableSurface(each.level, without(outline, walls))
        if not surface.outline.area:
            raise InputError(f"{source}: the floor at {each.level:g} m lies within a wall. Correct its outline.")
        floors.append(make_floor(structure, [surface], each.name or f"Floor {index}", each.headroom))
    for lower, upper in pairwise(floors):
        if upper.level - lower.level < HEADROOM and common(lower.outline, upper.outline).area > 1:
            raise InputError(
                f"{source}: the floors at {lower.level:g} and {upper.level:g} m overlap, with no room between them. "
                "Correct their levels or outlines."
            )
    return tuple(floors)


def _outline(source: str, structure: Structure, floor: StatedFloor) -> shapely.Geometry:
    points = structure.cuts.corners.reshape(-1, 3)
    low = points.min(axis=0)
    high = points.max(axis=0)
    if not low[2] - _LEEWAY <= floor.level <= high[2] + _LEEWAY:
        raise InputError(
            f"{source}: the floor's level of {floor.level:g} m is outside the model, which spans z from {low[2]:g} "
            f"to {high[2]:g}. Give it in metres, as gpuwise inspect prints them."
        )
    if floor.outline is None:
        outline = enclosed_part(structure.walls(floor.level), structure.extent, structure.extent)
        if not outline.area:
            raise InputError(f"{source}: no walls enclose a floor at {floor.level:g} m. Give its outline.")
        return outline
    outline = shapely.Polygon(floor.outline)
    if outline.distance(shapely.box(*low[:2], *high[:2])) > _LEEWAY:
        raise InputError(
            f"{source}: the outline of the floor at {floor.level:g} m is outside the model, which spans x from "
            f"{low[0]:g} to {high[0]:g} and y from {low[1]:g} to {high[1]:g}. Give it in those metres."
        )
    return outline
