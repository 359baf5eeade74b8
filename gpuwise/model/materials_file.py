"""The user's materials file: materials of their own, thicknesses, and patterns that override the matching."""

import fnmatch
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from pydantic import Field

from gpuwise.core.errors import InputError, suggestion
from gpuwise.core.files import PathLike
from gpuwise.core.schema import Table, check_format, read_toml, validate
from gpuwise.radio.clutter import FREE_SPACE_EXPONENT, USUAL_EXPONENT, Clutter
from gpuwise.radio.materials import BUILT_IN_MATERIALS, LIKE_AIR, LIKE_MASONRY, Material, constant_bands

IGNORE = "ignore"
MaterialsSource = PathLike | Mapping[str, Any] | None


class MaterialDefinition(Table):
    """A material of the user's, or changes to a built-in one. `like` is the one to start from."""

    like: str | None = None
    permittivity: float | None = Field(default=None, ge=1, le=1000)
    conductivity: float | None = Field(default=None, ge=0, le=1e9)
    loss_db: float | None = Field(default=None, ge=0, le=300)
    loss_db_per_m: float | None = Field(default=None, ge=0, le=10_000)
    scattering: float | None = Field(default=None, ge=0, le=1)
    thickness: float | None = Field(default=None, ge=1e-4, le=5)


class ClutterTable(Table):
    """The fields of `Clutter`."""

    loss_db_per_m: float = Field(default=0.0, ge=0, le=10)
    background_loss_db: float | None = Field(default=None, ge=0, le=200)
    background_exponent: float = Field(default=USUAL_EXPONENT, ge=FREE_SPACE_EXPONENT, le=8)


class Assignment(Table):
    material: str
    thickness: float | None = Field(default=None, ge=1e-4, le=5)


class MaterialsFile(Table):
    default: str = "concrete"
    materials: dict[str, MaterialDefinition] = Field(default_factory=dict)
    match: dict[str, Assignment | str] = Field(default_factory=dict)
    clutter: ClutterTable = ClutterTable()


@dataclass(frozen=True)
class MaterialRules:
    """A materials file, resolved. `patterns` are (pattern, material) in its order, and None ignores a match."""

    materials: Mapping[str, Material]
    default: Material
    patterns: tuple[tuple[str, Material | None], ...]
    thickness_set: frozenset[str]
    table: MaterialsFile

    @property
    def clutter(self) -> Clutter:
        return Clutter(**self.table.clutter.model_dump())

    @cached_property
    def for_volumes(self) -> "MaterialRules":
        """The rules with only the patterns that ignore something, or fill it with what absorbs by the metre."""
        patterns = tuple(
            (pattern, material)
            for pattern, material in self.patterns
            if pattern != "*" and (material is None or material.loss_db_per_m is not None)
        )
        return replace(self, patterns=patterns)

    def states_thickness(self, pattern: str) -> bool:
        given = self.table.match[pattern]
        return isinstance(given, Assignment) and given.thickness is not None

    def find(self, names: Iterable[str]) -> tuple[str, Material | None] | None:
        """The first pattern that fits any of the names, whatever their case."""
        lowered = [name.casefold() for name in names]
        for pattern, material in self.patterns:
            if any(name == pattern.casefold() or fnmatch.fnmatchcase(name, pattern.casefold()) for name in lowered):
                return pattern, material
        return None


def read_rules(source: MaterialsSource) -> MaterialRules:
    """Rules from a TOML file, or from a mapping with its keys. A mapping without them is taken as `match`."""
    if source is None or isinstance(source, Mapping):
        where = "materials"
        data = dict(source or {})
        check_format(data, where)
        data.pop("format", None)
        data = {"match": data} if _holds_only_patterns(data) else data
    else:
        where = str(source)
        data = read_toml(Path(source))
    table = validate(MaterialsFile, data, where)
    materials = dict(BUILT_IN_MATERIALS)

    def named(name: str) -> Material:
        if name.lower() not in materials:
            raise InputError(
                f"{where}: unknown material '{name}'. {suggestion(name, materials)} Define others under [materials]."
            )
        return materials[name.lower()]

    for name, given in table.materials.items():
        known = given.like or (name if name.lower() in materials else None)
        _check_complete(given, f"{where}: materials.{name}", has_base=bool(known))
        materials[name.lower()] = _define(name.lower(), given, named(known) if known else None)
    patterns: list[tuple[str, Material | None]] = []
    for pattern, value in table.match.items():
        rule = Assignment(material=value) if isinstance(value, str) else value
        material = None if rule.material.lower() == IGNORE else named(rule.material)
        patterns.append((pattern, material and replace(material, thickness=rule.thickness or material.thickness)))
    thick = frozenset(name.lower() for name, given in table.materials.items() if given.thickness)
    return MaterialRules(materials, named(table.default), tuple(patterns), thick, table)


def _holds_only_patterns(data: Mapping[str, Any]) -> bool:
    """Whether a mapping is a bare `match` table. "clutter" may be an object's name, and so a pattern."""
    clutter = data.get("clutter")
    names_an_object = isinstance(clutter, str) or (isinstance(clutter, Mapping) and "material" in clutter)
    return not data.keys() & (MaterialsFile.model_fields.keys() - ({"clutter"} if names_an_object else set()))


def _check_complete(given: MaterialDefinition, where: str, *, has_base: bool) -> None:
    constants = (given.permittivity, given.conductivity)
    has_loss = given.loss_db is not None or given.loss_db_per_m is not None
    if constants.count(None) == 1 or (None in constants and not has_loss and not has_base):
        raise InputError(
            f"{where} needs both permittivity and conductivity, or loss_db, or loss_db_per_m, or like. Add them."
        )


def _define(name: str, given: MaterialDefinition, base: Material | None) -> Material:
    """Make the user's material. A loss that they state, in dB or by constants, replaces that of its `base`."""
    if base is None:
        # What has a loss for each crossing is a wall, and reflects like masonry. What only absorbs doesn't reflect.
        base = Material(name, 0.1, LIKE_AIR if given.loss_db is None else LIKE_MASONRY)
    material = replace(base, name=name, thickness=given.thickness or base.thickness)
    if given.scattering is not None:
        material = replace(material, scattering=given.scattering)
    if given.permittivity is not None and given.conductivity is not None:
        material = replace(material, bands=constant_bands(given.permittivity, given.conductivity))
    elif given.loss_db is None and given.loss_db_per_m is None:
        return material
    return replace(material, loss_db=given.loss_db, loss_db_per_m=given.loss_db_per_m)
