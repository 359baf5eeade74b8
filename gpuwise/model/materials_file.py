"""The user's materials file: materials of their own, thicknesses, and patterns that override the matching."""

import fnmatch
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, NamedTuple, Self

from pydantic import Field, model_validator

from gpuwise.core.errors import InputError, suggestion
from gpuwise.core.files import PathLike
from gpuwise.core.schema import Lower, Table, check_format, read_toml, validate
from gpuwise.model.definitions import MaterialDefinition, define_material
from gpuwise.radio.clutter import FREE_SPACE_EXPONENT, USUAL_EXPONENT, Clutter
from gpuwise.radio.materials import BUILT_IN_MATERIALS, Material
from gpuwise.radio.unnamed import INNER_WALL, OUTER_WALL, SLAB, UNNAMED, WALLS_SETTINGS, WallsSetting, unnamed_materials
from gpuwise.radio.wall_types import WALL_TYPES

IGNORE = "ignore"
MaterialsSource = PathLike | Mapping[str, Any] | None


class ClutterTable(Table):
    """The fields of `Clutter`."""

    loss_db_per_m: float | None = Field(default=None, ge=0, le=10)
    background_loss_db: float | None = Field(default=None, ge=0, le=200)
    background_exponent: float = Field(default=USUAL_EXPONENT, ge=FREE_SPACE_EXPONENT, le=8)


Thickness = Annotated[float, Field(ge=1e-4, le=5)]


class Assignment(Table):
    """What a pattern gives. With `thinner_than` or `at_least` it is only for walls that are drawn so thick."""

    material: str
    thickness: Thickness | None = None
    thinner_than: Thickness | None = None
    at_least: Thickness | None = None

    @model_validator(mode="after")
    def _fits_some_wall(self) -> Self:
        if (self.at_least or 0) >= (self.thinner_than or math.inf):
            raise ValueError("no wall is both so thin and so thick. Make thinner_than larger than at_least.")
        return self

    @property
    def is_by_thickness(self) -> bool:
        return self.thinner_than is not None or self.at_least is not None

    def is_for(self, thickness: float | None) -> bool:
        """Whether it holds for a wall of a thickness. None stands for no wall, or one whose thickness isn't known."""
        if thickness is None:
            return not self.is_by_thickness
        return (self.at_least or 0) <= round(thickness, 3) < (self.thinner_than or math.inf)


class Pattern(NamedTuple):
    """One choice of the `match` table. Without a `material` it ignores what it fits."""

    text: str
    material: Material | None
    assignment: Assignment


class MaterialsFile(Table):
    default: str = "concrete"
    walls: Annotated[WallsSetting | None, Lower] = None
    furnished: bool | None = None
    materials: dict[str, MaterialDefinition] = Field(default_factory=dict)
    match: dict[str, Assignment | str | list[Assignment | str]] = Field(default_factory=dict)
    clutter: ClutterTable = ClutterTable()

    @property
    def assignments(self) -> list[tuple[str, Assignment]]:
        """Each pattern with each of its choices, in the file's order."""
        return [
            (text, Assignment(material=choice) if isinstance(choice, str) else choice)
            for text, given in self.match.items()
            for choice in (given if isinstance(given, list) else [given])
        ]

    @property
    def stated_walls(self) -> WallsSetting | None:
        """What the file says unnamed walls are, if anything.

        One that gives a default, or changes concrete as a calibration by release 1.1 does, means that for them.
        """
        sets_the_default = self.default != "concrete" or "concrete" in map(str.lower, self.materials)
        return self.walls or ("concrete" if sets_the_default else None)


@dataclass(frozen=True)
class MaterialRules:
    """A materials file, resolved. `patterns` are in its order, and are tried on walls of `wall_thickness`."""

    materials: Mapping[str, Material]
    default: Material
    patterns: tuple[Pattern, ...]
    thickness_set: frozenset[str]
    table: MaterialsFile
    stated_walls: str | None = None
    wall_thickness: float | None = None

    @property
    def walls(self) -> str:
        """What unnamed walls are."""
        return self.stated_walls or "masonry"

    def or_walls(self, walls: str | None, unnamed: Iterable[Material]) -> "MaterialRules":
        """The rules with a building file's own unnamed walls and slabs, where the user has said nothing of them."""
        if self.stated_walls:
            return self
        rules = _resolve(self.table, "materials", walls)
        saved = {each.name: each for each in unnamed if each.name not in map(str.lower, self.table.materials)}
        return replace(rules, materials={**rules.materials, **saved})

    @property
    def clutter(self) -> Clutter:
        return Clutter(**self.table.clutter.model_dump(exclude_none=True))

    @cached_property
    def for_volumes(self) -> "MaterialRules":
        """The rules with only the patterns that ignore something, or fill it with what absorbs by the metre."""
        patterns = tuple(
            each
            for each in self.patterns
            if each.text != "*" and (each.material is None or each.material.loss_db_per_m is not None)
        )
        return replace(self, patterns=patterns)

    @property
    def chooses_by_thickness(self) -> bool:
        return any(each.assignment.is_by_thickness for each in self.patterns)

    def for_thickness(self, thickness: float | None) -> "MaterialRules":
        """The rules for a wall that is drawn so thick."""
        return replace(self, wall_thickness=thickness)

    @cached_property
    def _in_force(self) -> list[Pattern]:
        return [each for each in self.patterns if each.assignment.is_for(self.wall_thickness)]

    def states_thickness(self, pattern: str) -> bool:
        return next(each for each in self._in_force if each.text == pattern).assignment.thickness is not None

    def is_named_by_models(self, name: str) -> bool:
        """Whether a model's own material of this name is taken for ours. A wall type has to be asked for."""
        name = name.lower()
        return name in self.materials and (name not in WALL_TYPES or name in map(str.lower, self.table.materials))

    def find(self, names: Iterable[str]) -> tuple[str, Material | None] | None:
        """The first pattern that fits any of the names, whatever their case."""
        lowered = [name.casefold() for name in names]
        for pattern, material, _ in self._in_force:
            if any(name == pattern.casefold() or fnmatch.fnmatchcase(name, pattern.casefold()) for name in lowered):
                return pattern, material
        return None


def read_rules(source: MaterialsSource, walls: str | None = None) -> MaterialRules:
    """Rules from a TOML file, or from a mapping with its keys. A mapping without them is taken as `match`.

    `walls` says what unnamed walls are, and overrides the file's.
    """
    if walls is not None and walls not in WALLS_SETTINGS:
        raise InputError(f"unknown walls '{walls}'. {suggestion(str(walls), WALLS_SETTINGS)}")
    if source is None or isinstance(source, Mapping):
        where = "materials"
        data = dict(source or {})
        check_format(data, where)
        data.pop("format", None)
        data = {"match": data} if _holds_only_patterns(data) else data
    else:
        where = str(source)
        data = read_toml(Path(source))
    return _resolve(validate(MaterialsFile, data, where), where, walls)


def _resolve(table: MaterialsFile, where: str, walls: str | None) -> MaterialRules:
    materials = BUILT_IN_MATERIALS | WALL_TYPES

    def named(name: str) -> Material:
        if name.lower() not in materials:
            raise InputError(
                f"{where}: unknown material '{name}'. {suggestion(name, materials)} Define others under [materials]."
            )
        return materials[name.lower()]

    def define(name: str) -> None:
        given = table.materials[name]
        # A whole definition owes nothing to a wall type that happens to have its name.
        is_fresh = name.lower() in WALL_TYPES and (given.has_loss or given.permittivity is not None)
        known = given.like or (name if name.lower() in materials and not is_fresh else None)
        base = named(known) if known else None
        materials[name.lower()] = define_material(name.lower(), given, base, f"{where}: materials.{name}")

    for name in table.materials:
        if name.lower() not in UNNAMED:
            define(name)
    default = named(table.default)
    stated_walls = walls or table.stated_walls
    if stated_walls == "concrete":
        materials |= {INNER_WALL: default, OUTER_WALL: default, SLAB: materials["concrete"]}
    else:
        materials |= unnamed_materials("light" if stated_walls == "light" else "masonry")
    for name in table.materials:
        if name.lower() in UNNAMED:
            define(name)
    patterns = []
    for text, rule in table.assignments:
        material = None if rule.material.lower() == IGNORE else named(rule.material)
        material = material and replace(material, thickness=rule.thickness or material.thickness)
        patterns.append(Pattern(text, material, rule))
    thick = frozenset(name.lower() for name, given in table.materials.items() if given.thickness)
    return MaterialRules(materials, default, tuple(patterns), thick, table, stated_walls)


def _holds_only_patterns(data: Mapping[str, Any]) -> bool:
    """Whether a mapping is a bare `match` table. "clutter" and "walls" may be objects' names, and so patterns."""
    clutter = data.get("clutter")
    names_an_object = isinstance(clutter, str) or (isinstance(clutter, Mapping) and "material" in clutter)
    patterns = {"clutter"} if names_an_object else set()
    patterns |= set() if data.get("walls") in ("masonry", "light") else {"walls"}
    patterns |= set() if isinstance(data.get("furnished"), bool) else {"furnished"}
    return not data.keys() & (MaterialsFile.model_fields.keys() - patterns)
