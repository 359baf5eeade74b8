"""Deciding what each mesh is made of, and whether it is part of the building at all."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from gpuwise.model.building_names import building_names, names_a_material
from gpuwise.model.materials_file import MaterialRules
from gpuwise.model.parts import Part, Role
from gpuwise.model.raw import Mesh, NameTest
from gpuwise.model.vocabulary import USUAL, element_in, material_in, says, without_ids
from gpuwise.radio.materials import Material
from gpuwise.radio.slab import Layer

OBSTACLES = ("rack", "shelf")
STRUCTURAL = ("structure", "column", "stair", "ramp", "floor")
# What stands between the names of an IFC element's materials.
MIXTURE = " + "
# Of materials in unstated shares, the first of these is taken for the bulk. The rest are finishes, fixings or filling.
_BULK = (
    "concrete",
    "brick",
    "wood",
    "plywood",
    "chipboard",
    "plasterboard",
    "ceiling_board",
    "marble",
    "glass",
    "metal",
)


def element_of(mesh: Mesh) -> str | None:
    """What kind of element a mesh is. A file's own type for it outranks its name, which can only narrow it."""
    if mesh.kind == "building" or (mesh.constants and mesh.constants.has_stated_loss):
        return "structure"  # A planner's wall has its loss whatever it is called.
    typed = element_in(mesh.kind)
    named = element_in(mesh.name) or element_in(mesh.material)
    if re.match("Ifc(System)?Furni", mesh.kind):
        stated = element_in(mesh.kind.partition(" ")[2])
        return next((each for each in (element_in(mesh.name), stated) if each in OBSTACLES), "clutter")
    if mesh.kind.startswith("IfcCovering") and typed == "structure" and says(f"{mesh.name} {mesh.material}", "ceiling"):
        return "ceiling"
    if typed in STRUCTURAL and named == "partition":
        return named
    return typed or named


def asked_for_by(rules: MaterialRules) -> NameTest | None:
    """A test of whether the user's patterns give a material to an object. A bare * brings nothing back."""

    def asked_for(names: Sequence[str]) -> bool:
        rule = rules.find(filter(None, names))
        return rule is not None and rule[0] != "*" and rule[1] is not None

    return asked_for if rules.patterns else None


def match_parts(
    meshes: Sequence[Mesh], rules: MaterialRules, *, outdoor: bool = False, file_names: Sequence[str] = ()
) -> list[Part]:
    """A part for each mesh. If `outdoor`, the names of whole buildings say nothing of what they are or are made of.

    `file_names` are the stems of the model's files, with which the names of an STL's solids begin.
    """
    glazed = {_object(mesh) for mesh in meshes if mesh.transparent or material_in(_main_material(mesh)) == "glass"}
    buildings = building_names(meshes) if outdoor else set()
    parts = []
    for mesh in meshes:
        element: str | None
        if mesh.name in buildings:
            element = _element_of_building(mesh)
            telling_name = _material_name_of_building(mesh, file_names)
        else:
            element = element_of(mesh)
            telling_name = "" if mesh.kind == "building" else mesh.name
        parts.append(mesh.part or _match(mesh, rules, element, telling_name, glazed=_object(mesh) in glazed))
    return parts


def _element_of_building(mesh: Mesh) -> str:
    """What a piece of a building is, which only its material's name can tell."""
    element = element_in(mesh.material) or ""
    return element if element in ("window", "door", "roof") else "structure"


def _material_name_of_building(mesh: Mesh, file_names: Sequence[str]) -> str:
    """A building's name or its file's, if that is only a material's name."""
    names = [mesh.name, *(stem for stem in file_names if mesh.name.startswith(f"{stem} "))]
    return next(filter(names_a_material, names), "")


def _main_material(mesh: Mesh) -> str:
    """The name of a mesh's material. Of an IFC element's several, it is that of its bulk."""
    if not mesh.kind.startswith("Ifc") or MIXTURE not in mesh.material:
        return mesh.material

    def rank(name: str) -> int:
        material = material_in(name)
        if material in _BULK:
            return _BULK.index(material)
        return len(_BULK) + (material == "vacuum")  # An unknown material is likelier to be the bulk than air is.

    return min(mesh.material.split(MIXTURE), key=rank)


def _object(mesh: Mesh) -> str:
    return mesh.name.split(" ")[0] if not mesh.kind else mesh.name


def _family(name: str) -> str:
    """An object's name without the numbers that tell it from its like."""
    words = [word.strip("-_.#") for word in re.sub(r"[_.#-]*\d+\b", "", without_ids(name)).split()]
    return " ".join(dict.fromkeys(filter(None, words))) or "(unnamed)"


def _match(mesh: Mesh, rules: MaterialRules, element: str | None, telling_name: str, *, glazed: bool) -> Part:
    """Make a mesh's part: by the user's patterns first, then by what the file states, then by guesses.

    `telling_name` is the object's name, or nothing where that is no guide to its material.
    """
    maker = _PartMaker(mesh, rules, element)
    pattern, material = rules.find(_names_for_patterns(mesh)) or (None, None)
    # A bare * sets what things are made of, not which things there are.
    if pattern in (None, "*") and (reason := _reason_to_ignore(mesh, element, glazed=glazed)):
        return maker.ignored(reason)
    if pattern is not None:
        return maker.by_pattern(pattern, material)
    if mesh.constants is not None and mesh.material.lower() not in map(str.lower, rules.table.materials):
        return maker.of(mesh.constants, "constants in the file")
    if len(mesh.layers) > 1:
        return _layered(mesh, rules, element, maker.of(rules.default, "its layers"))
    for name, reason in _guesses(mesh, rules, element, telling_name):
        if name is not None:
            return maker.of(rules.materials[name], reason)
    return replace(maker.of(rules.default, "no match: the default"), matched=False)


@dataclass(frozen=True)
class _PartMaker:
    mesh: Mesh
    rules: MaterialRules
    element: str | None

    def of(self, material: Material, reason: str) -> Part:
        thickness = self.mesh.thickness
        if thickness is None or material.name in self.rules.thickness_set:
            thickness = material.thickness
        role = self._role(material)
        label = self.mesh.material or self.mesh.kind or _family(self.mesh.name)
        return Part(
            label,
            (Layer(material, thickness),),
            reason,
            role=role,
            sheet=self.mesh.sheet or role == "terrain",
        )

    def ignored(self, reason: str) -> Part:
        return replace(self.of(self.rules.materials["vacuum"], reason), role="ignored")

    def by_pattern(self, pattern: str, material: Material | None) -> Part:
        """The part in a pattern's material, or ignored. The material sets the thickness, unless one is drawn."""
        reason = f"the pattern '{pattern}'"
        if material is None:
            return replace(self.ignored(reason), pattern=pattern)
        part = replace(self.of(material, reason), pattern=pattern)
        if self.mesh.is_measured and not self.rules.states_thickness(pattern):
            return part
        return replace(part, slab=(Layer(material, material.thickness),))

    def _role(self, material: Material) -> Role:
        if self.element == "terrain" or material.name.endswith("_ground"):
            return "terrain"
        return "roof" if self.element == "roof" else "structure"


def _names_for_patterns(mesh: Mesh) -> list[str]:
    names = [mesh.name, mesh.name.rpartition(" #")[0], mesh.kind, mesh.kind.partition(" ")[0]]
    material_names = [""] if len(mesh.layers) > 1 else [mesh.material, _main_material(mesh)]
    return [*filter(None, names), *material_names]


def _reason_to_ignore(mesh: Mesh, element: str | None, *, glazed: bool) -> str | None:
    if element in ("clutter", *OBSTACLES) and not mesh.sheet:
        return "furniture, a fitting or a space"
    is_pane_or_wall = mesh.transparent or material_in(_main_material(mesh)) in ("glass", "concrete", "brick")
    return "a window's frame" if element == "window" and glazed and not is_pane_or_wall else None


def _guesses(
    mesh: Mesh, rules: MaterialRules, element: str | None, telling_name: str
) -> Iterator[tuple[str | None, str]]:
    """A material's name or None, with its reason, from the surest sign to the weakest."""
    main = _main_material(mesh)
    if rules.is_named_by_models(main):
        yield main.lower(), "its name"
    found = material_in(main)
    if found == "vacuum" and says(mesh.material, "framing"):
        yield "plasterboard", "a framed wall"
    if element == "window" and not mesh.sheet and (mesh.kind or found in (None, "metal")):
        yield "glass", "a window"
    yield found, "its name"
    if mesh.transparent:
        yield "glass", "transparent"
    if (in_name := material_in(telling_name)) != "vacuum":
        yield in_name, "the object's name"
    yield USUAL.get(element or ""), f"usual for a {element}"


def _layered(mesh: Mesh, rules: MaterialRules, element: str | None, part: Part) -> Part:
    # An unnamed layer of a suspended ceiling is its grid and the air in it, and no layer of a door is concrete.
    usual = USUAL[element] if element in ("ceiling", "door") else None
    layers = []
    unmatched = []
    for name, thickness in mesh.layers:
        rule = rules.find([name])
        found = name.lower() if rules.is_named_by_models(name) else material_in(name)
        found = found or usual
        if rule is not None:
            material = rule[1] or rules.materials["vacuum"]
        else:
            material = rules.materials[found] if found else rules.default
            unmatched += [] if found else [name]
        layers.append(Layer(material, thickness))
    reason = f"its layers; the default for {', '.join(unmatched)}" if unmatched else "its layers"
    return replace(part, slab=tuple(layers), reason=reason, matched=not unmatched, layer_axis=mesh.layer_axis)
