"""Reading 3MF. trimesh loads the meshes, and they are placed and given their materials here.

trimesh drops instances of nested components and items that share a part number, reads no materials, and unpacks the
whole archive, textures too. So it is given one model part that holds each mesh once.
"""

import io
import zipfile
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np

from gpuwise.core.errors import InputError
from gpuwise.core.units import UNITS
from gpuwise.formats.mesh.conventions import MOST_PARTS, NODE_COST, OPAQUE
from gpuwise.formats.mesh.trimesh_loaders import load_with_trimesh
from gpuwise.formats.references import some_names
from gpuwise.formats.safe_xml import parse_xml
from gpuwise.geometry.triangulation import points_at, split_by
from gpuwise.model.raw import Mesh, RawModel, check_nesting, check_size, transform_points

_METRES_IN = {
    "micron": 1e-6,
    "millimeter": UNITS["mm"],
    "centimeter": UNITS["cm"],
    "inch": UNITS["in"],
    "foot": UNITS["ft"],
    "meter": UNITS["m"],
}
_USUAL_PART = "3D/3dmodel.model"
_OTHER_PART = "{http://schemas.microsoft.com/3dmanufacturing/production/2015/06}path"
# Of all the XML that is unpacked. It takes about 20 times its size in memory.
_MOST_XML_BYTES = 256 * 2**20
# Python unpacks the other methods without regard to a member's stated size.
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
_TRIANGLES = "mesh/triangles/triangle"


def read(path: Path) -> RawModel:
    """Read a mesh for each base material of each object that the build places."""
    with zipfile.ZipFile(path) as archive:
        package = _Package(path, archive)
        root = package.part(package.root_name)
        items = [package.resolve(item, package.root_name) for item in root.findall("build/item")]
        check_size(path, sum(package.count(target, depth=0) for target, _ in items))
        placed = [each for target, matrix in items for each in package.flatten(target, matrix, above="")]
    if (unit := root.get("unit", "millimeter")) not in _METRES_IN:
        raise ValueError(f"its unit, '{unit}', isn't one of 3MF's")
    model = RawModel(list(_load_meshes(package, placed)), scale=_METRES_IN[unit], up="z")
    if package.unread:
        model.warnings.append(
            f"{path}: left out shapes that aren't triangle meshes: {some_names(package.unread)}. "
            "Convert them to meshes and export it again."
        )
    return model


class _Package:
    """The archive's model parts, each parsed when it is first needed. `unread` names the objects that lose a shape."""

    def __init__(self, path: Path, archive: zipfile.ZipFile) -> None:
        self.path = path
        self.unread: list[str] = []
        self._archive = archive
        self._members = {_part_key(member.filename): member for member in archive.infolist()}
        self._parts: dict[str, Element] = {}
        self._resources: dict[tuple[str, str | None], Element] = {}
        self._part_of: dict[Element, str] = {}
        self._counts: dict[Element, int] = {}
        links = list(self.part("_rels/.rels")) if "_rels/.rels" in self._members else []
        targets = (link.get("Target", "") for link in links if link.get("Type", "").endswith("/3dmodel"))
        self.root_name = next(targets, _USUAL_PART)

    def part(self, name: str) -> Element:
        """Give a part's root element, with no namespace on any tag."""
        key = _part_key(name)
        if key not in self._parts:
            root = self._parts[key] = parse_xml(self.path, self._unpack(key))
            for element in root.iter():
                element.tag = element.tag.rpartition("}")[2]
            for resource in root.findall("resources/*"):
                self._resources[key, resource.get("id")] = resource
                self._part_of[resource] = key
        return self._parts[key]

    def _unpack(self, key: str) -> bytes:
        member = self._members.get(key)
        if member is None or member.compress_type not in _METHODS:
            raise ValueError(f"its part {key} is missing, or is packed in an unusual way")
        if sum(self._members[each].file_size for each in (key, *self._parts)) > _MOST_XML_BYTES:
            raise InputError(
                f"{self.path}: it is over the limit of {_MOST_XML_BYTES // 2**20} MiB unpacked. Export it as GLB."
            )
        with self._archive.open(member) as stream:
            return stream.read(member.file_size + 1)  # A member that understates its size fails its checksum.

    def resolve(self, reference: Element, part: str) -> tuple[Element, np.ndarray]:
        """Find the object that an item or a component places, and the matrix that places it."""
        part = reference.get(_OTHER_PART, part)
        self.part(part)
        target = self._resources.get((_part_key(part), reference.get("objectid")))
        if target is None:
            raise ValueError(f"the object {reference.get('objectid')} is missing")
        matrix = np.eye(4)
        if "transform" in reference.attrib:
            matrix[:3] = np.array(reference.attrib["transform"].split(), dtype=float).reshape(4, 3).T
        return target, matrix

    def _components(self, target: Element) -> list[tuple[Element, np.ndarray]]:
        return [self.resolve(each, self._part_of[target]) for each in target.findall("components/component")]

    def count(self, target: Element, depth: int) -> int:
        """Count an object's triangles, with every instance, before any is placed."""
        check_nesting(self.path, depth)
        if target not in self._counts:
            below = sum(self.count(each, depth + 1) for each, _ in self._components(target))
            self._counts[target] = NODE_COST + below + len(target.findall(_TRIANGLES))
            if self._counts[target] == NODE_COST or target.find("mesh/beamlattice") is not None:
                self.unread.append(target.get("name") or f"object {target.get('id')}")
        return self._counts[target]

    def flatten(self, target: Element, matrix: np.ndarray, above: str) -> Iterator[tuple[Element, np.ndarray, str]]:
        """List the mesh objects from this one down, each with its matrix and its name after its parent's."""
        own = target.get("name", "")
        if target.find(_TRIANGLES) is not None:
            yield target, matrix, " ".join(dict.fromkeys(filter(None, (above, own))))
        components = self._components(target)
        for each, within in components:
            is_named_above = len(components) <= MOST_PARTS or not each.get("name")
            yield from self.flatten(each, matrix @ within, (own or above) if is_named_above else "")

    def materials(self, target: Element) -> tuple[list[tuple[str, bool]], np.ndarray]:
        """Give an object's materials, each as its name and whether it is transparent, and the one of each triangle."""
        keys: dict[tuple[str | None, str], int] = {}
        usual = (target.get("pid"), target.get("pindex", "0"))
        chosen = [
            keys.setdefault((each.get("pid", usual[0]), each.attrib["p1"]) if "p1" in each.attrib else usual, len(keys))
            for each in target.findall(_TRIANGLES)
        ]
        found = [_base_material(self._resources.get((self._part_of[target], group)), int(row)) for group, row in keys]
        distinct = list(dict.fromkeys(found))
        return distinct, np.array([distinct.index(each) for each in found])[chosen]


def _part_key(name: str) -> str:
    """Spell a part's name in one way. Case doesn't count, and a reference starts with a slash."""
    return name.replace("\\", "/").strip("/").lower()


def _base_material(group: Element | None, row: int) -> tuple[str, bool]:
    """Give a property's name and whether it is transparent. Colours and textures have no name."""
    if group is None or group.tag != "basematerials" or not 0 <= row < len(group):
        return "", False
    alpha = group[row].get("displaycolor", "")[7:9] or "FF"  # The colour is #RRGGBBAA.
    return group[row].get("name", ""), int(alpha, 16) / 255 < OPAQUE


def _load_meshes(package: _Package, placed: list[tuple[Element, np.ndarray, str]]) -> Iterator[Mesh]:
    """Load each mesh object once, and place its triangles by material wherever it stands."""
    numbers = {target: str(number) for number, target in enumerate(dict.fromkeys(each[0] for each in placed))}
    if not numbers:
        return
    loaded = load_with_trimesh("3mf", _encode(numbers), postprocess=False)["geometry"]
    shapes = {}
    for target, number in numbers.items():
        materials, chosen = package.materials(target)
        triangles = points_at(loaded[number]["vertices"], loaded[number]["faces"])
        shapes[target] = [(part, *materials[index]) for index, part in split_by(triangles, chosen)]
    for target, matrix, name in placed:
        for triangles, material, transparent in shapes[target]:
            yield Mesh(transform_points(triangles, matrix), name, material, transparent=transparent)


def _encode(numbers: dict[Element, str]) -> bytes:
    """Write mesh objects as a 3MF file that builds each once, under its number."""
    model = Element("model")
    resources, build = SubElement(model, "resources"), SubElement(model, "build")
    for target, number in numbers.items():
        SubElement(resources, "object", id=number).extend(target.findall("mesh"))
        SubElement(build, "item", objectid=number)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr(_USUAL_PART, tostring(model))
    return packed.getvalue()
