"""Reading Sionna RT's scenes: Mitsuba XML that lists mesh files and radio materials.

Every surface is a sheet, as it is in Sionna RT. trimesh has no reader for the XML, but loads the files that it names.
"""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np
from scipy.spatial.transform import Rotation

from gpuwise.core.errors import InputError
from gpuwise.formats.mesh.conventions import NODE_COST
from gpuwise.formats.mesh.mitsuba_xml import MitsubaScene
from gpuwise.formats.models import read_model
from gpuwise.model.raw import Mesh, RawModel, check_nesting, check_size, transform_points
from gpuwise.radio.materials import Material, constant_bands

_RECTANGLE = np.array([[[-1, -1, 0], [1, -1, 0], [1, 1, 0]], [[-1, -1, 0], [1, 1, 0], [-1, 1, 0]]], dtype=float)
_LID = _RECTANGLE + np.array([0, 0, 1])
_CUBE = np.concatenate([np.roll(face, turn, axis=2) for face in (_LID, -_LID[:, ::-1]) for turn in range(3)])
_BUILT_IN = {"rectangle": _RECTANGLE, "cube": _CUBE}
_GROUPS = ("shapegroup", "merge", "instance")


def read(path: Path) -> RawModel:
    """Read a mesh for each placed shape, in metres with Z up."""
    scene = MitsubaScene(path)
    shapes = _ShapeLibrary(scene)
    # A group is only a pattern, which its instances place.
    placed = [shape for shape in scene.root.findall("shape") if shape.get("type") != "shapegroup"]
    check_size(path, sum(shapes.count(shape, depth=0) for shape in placed))
    return RawModel(
        [mesh for shape in placed for mesh in shapes.meshes(shape, np.eye(4))],
        scale=1.0,
        up="z",
        trusted=True,
        warnings=shapes.warnings,
        other_files=list(dict.fromkeys([*scene.included, *shapes.files])),
    )


class _ShapeLibrary:
    """A scene's shapes and materials by id. `files` holds the triangles of each mesh file that has been read."""

    def __init__(self, scene: MitsubaScene) -> None:
        self.scene = scene
        self.files: dict[Path, np.ndarray] = {}
        self.warnings: list[str] = []
        self._counts: dict[Element, int] = {}
        self._by_id: dict[tuple[str, str], Element] = {}
        for element in scene.root.iter():
            if element.tag in ("bsdf", "shape") and "id" in element.attrib:
                self._by_id[element.tag, element.attrib["id"]] = element
        for alias in scene.root.iter("alias"):
            for tag in ("bsdf", "shape"):
                if (target := self._by_id.get((tag, alias.get("id", "")))) is not None:
                    self._by_id[tag, alias.get("as", "")] = target

    def count(self, shape: Element, depth: int) -> int:
        """Count a shape's triangles, with every instance, before any is placed."""
        check_nesting(self.scene.path, depth)
        if shape not in self._counts:
            if shape.get("type") in _GROUPS:
                own = sum(self.count(member, depth + 1) for member in self._members(shape))
            else:
                own = len(self._triangles(shape))
            self._counts[shape] = NODE_COST + own
        return self._counts[shape]

    def meshes(self, shape: Element, above: np.ndarray) -> Iterator[Mesh]:
        matrix = above @ _matrix(shape)
        if shape.get("type") in _GROUPS:
            for member in self._members(shape):
                yield from self.meshes(member, matrix)
            return
        name = Path(_file_name(shape)).stem or shape.get("id", "")
        reference = next((ref.get("id", "") for ref in shape.findall("ref")), "")
        mesh = Mesh(transform_points(self._triangles(shape), matrix), name, reference, sheet=True)
        wrappers = self._materials(shape)
        yield _with_material(mesh, wrappers) if wrappers else mesh

    def _inside(self, element: Element, tag: str) -> list[Element]:
        """List the elements of a kind that this one holds or refers to."""
        referred = [self._by_id.get((tag, ref.get("id", ""))) for ref in element.findall("ref")]
        return [each for each in referred if each is not None] + element.findall(tag)

    def _members(self, group: Element) -> list[Element]:
        members = self._inside(group, "shape")
        if group.get("type") == "instance" and not members:
            raise InputError(
                f"{self.scene.path}: an instance refers to a shape group that isn't there. Add it, or export it again."
            )
        return members

    def _materials(self, shape: Element) -> list[Element]:
        """List a shape's material, then those that it wraps, as `twosided` does."""
        chain: list[Element] = []
        while inner := self._inside(chain[-1] if chain else shape, "bsdf"):
            chain.append(inner[0])
            check_nesting(self.scene.path, len(chain))
        return chain

    def _triangles(self, shape: Element) -> np.ndarray:
        """Give a shape's (N, 3, 3) triangles before its transform. Each file is read once."""
        if shape.get("type") in _BUILT_IN:
            return _BUILT_IN[shape.attrib["type"]]
        name = _file_name(shape)
        if Path(name).suffix.lower() not in (".ply", ".obj"):
            raise InputError(
                f"{self.scene.path}: the shape '{shape.get('id') or shape.get('type')}' is not a local PLY or OBJ "
                "file. Export it as a mesh beside the scene."
            )
        file = self.scene.locate(name, shape)
        if file not in self.files:
            try:
                model = read_model(file)
            except InputError as error:
                raise InputError(f"{self.scene.path} needs {error}") from error
            self.files[file] = np.concatenate([mesh.triangles for mesh in model.meshes])
            self.warnings += model.warnings
            check_size(self.scene.path, sum(map(len, self.files.values())))
        return self.files[file]


def _value(element: Element, name: str) -> str:
    return next((child.get("value", "") for child in element if child.get("name") == name), "")


def _file_name(shape: Element) -> str:
    return _value(shape, "filename").replace("\\", "/")


def _numbers(text: str) -> np.ndarray:
    if "$" in text:
        raise ValueError(f"no <default> gives a value to {text}")
    return np.array(text.replace(",", " ").split(), dtype=float)


def _number(element: Element, name: str, default: float) -> float:
    text = _value(element, name)
    return _numbers(text).item() if text else default


def _with_material(mesh: Mesh, wrappers: list[Element]) -> Mesh:
    """Give a mesh its material: the outermost name among the wrappers, and the innermost of each property."""
    name = next((each.attrib["id"] for each in wrappers if each.get("id")), "")
    bsdf = wrappers[-1]
    thickness = next(filter(None, (_number(each, "thickness", 0) for each in reversed(wrappers))), None)
    if bsdf.get("type") == "radio-material":
        bands = constant_bands(_number(bsdf, "relative_permittivity", 1), _number(bsdf, "conductivity", 0))
        return replace(mesh, material=name, constants=Material(name, thickness or 0.1, bands))
    return replace(mesh, material=_value(bsdf, "type") or name, thickness=thickness)


def _matrix(shape: Element) -> np.ndarray:
    """Multiply a shape's transforms into one matrix. The first that is written is applied first."""
    total = np.eye(4)
    for step in shape.findall("transform/*"):
        total = _step_matrix(step) @ total
    return total


def _step_matrix(step: Element) -> np.ndarray:
    matrix = np.eye(4)
    absent = "1" if step.tag == "scale" else "0"
    values = _numbers(step.get("value") or " ".join(step.get(axis, absent) for axis in "xyz"))
    if step.tag == "matrix":
        size = 3 if len(values) == 9 else 4
        matrix[:size, :size] = values.reshape(size, size)
    elif step.tag == "translate":
        matrix[:3, 3] = values
    elif step.tag == "scale":
        matrix[:3, :3] *= values
    elif step.tag == "rotate":
        turn = _unit(values) * _numbers(step.get("angle", "0"))
        matrix[:3, :3] = Rotation.from_rotvec(turn, degrees=True).as_matrix()
    elif step.tag.lower() == "lookat":
        origin, target, up = (_numbers(step.get(key, "0 0 0")) for key in ("origin", "target", "up"))
        ahead = _unit(target - origin)
        left = _unit(np.cross(up, ahead))
        matrix[:3] = np.column_stack([left, np.cross(ahead, left), ahead, origin])
    else:
        raise ValueError(f"the transform <{step.tag}> isn't supported")
    return matrix


def _unit(vector: np.ndarray) -> np.ndarray:
    if not vector.any():
        raise ValueError("a rotation has no axis, or a lookat has no target or no up")
    return vector / np.linalg.norm(vector)
