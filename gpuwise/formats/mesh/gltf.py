"""glTF and GLB. trimesh's reader drops fans, sparse accessors, skins and morphs, and misreads quantised vertices."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation
from trimesh.util import unique_name

from gpuwise.core.errors import InputError
from gpuwise.formats.mesh.gltf_data import DRACO, GltfData
from gpuwise.formats.references import some_names
from gpuwise.geometry.triangulation import fan_corners, points_at, strip_corners
from gpuwise.model.raw import MAX_TRIANGLES, Mesh, RawModel, check_nesting, check_size, transform_points

_INSTANCING = "EXT_mesh_gpu_instancing"
_UNDERSTOOD = (DRACO, _INSTANCING, "KHR_mesh_quantization")
# An extension with one of these in its name changes looks or labels, and no shape.
_COSMETIC = ("_materials_", "_texture_", "_lights_", "_technique", "_xmp", "_animation_", "_metadata", "_features")
_TRIANGLES = 4
_STRIP = 5
_FAN = 6
# A surface that stops less of the light than this is taken for glazing.
_OPAQUE = 0.9
# A parent with more children than this is a layer or a storey, and its name says nothing of each child.
_MOST_PARTS = 8


def read(path: Path) -> RawModel:
    data = GltfData(path)
    _check_supported(data)
    _check_limits(path, data.header)
    scene = _NodeTree(data)
    model = RawModel(list(scene.meshes()), scale=1.0, up="y", other_files=data.files)
    if unplaced := scene.unplaced_names():
        model.warnings.append(
            f"{path}: left out objects that aren't in its default scene: {some_names(unplaced)}. "
            "If they belong to the building, move them into that scene and export it again."
        )
    if scene.hollow:
        model.warnings.append(
            f"{path}: left out meshes whose vertices aren't in the file: {some_names(scene.hollow)}. "
            "Export it again without compression."
        )
    return model


class _NodeTree:
    """The default scene's nodes, each with its parent and its place in the world."""

    def __init__(self, data: GltfData) -> None:
        self.data = data
        self.header = data.header
        self.nodes = self.header.get("nodes", [])
        self.hollow: list[str] = []
        self._node_names = _UniqueNames()
        self.names = [self._node_names.add(node.get("name", str(index))) for index, node in enumerate(self.nodes)]
        mesh_names = _UniqueNames()
        self.parts = [
            [(mesh_names.add(mesh.get("name", "GLTF")), part) for part in mesh["primitives"] if _has_area(part)]
            for mesh in self.header.get("meshes", [])
        ]
        self.placed = list(self._walk(self._roots(), None, np.eye(4)))
        self.world = {index: matrix for index, _, matrix in self.placed}
        self._decoded: dict[int, tuple[dict[str, np.ndarray], np.ndarray]] = {}

    def meshes(self) -> Iterator[Mesh]:
        for index, parent, matrix in self.placed:
            node = self.nodes[index]
            parts = self.parts[node["mesh"]] if "mesh" in node else []
            placements = [matrix @ instance for instance in self._instances(node)] if parts else []
            for geometry, part in parts:
                name = self._name(index, parent, geometry, is_one_of_several=len(parts) > 1)
                material = self.header["materials"][part["material"]] if "material" in part else {}
                for triangles in self._triangles(node, part, placements, name):
                    yield Mesh(triangles, name, material.get("name") or "", transparent=_is_transparent(material))

    def unplaced_names(self) -> list[str]:
        """The objects that only another scene shows."""
        roots = {root for scene in self.header.get("scenes", []) for root in scene.get("nodes", [])}
        elsewhere = [index for index, _, _ in self._walk(sorted(roots - set(self.world)), None, np.eye(4))]
        return [self.names[index] for index in elsewhere if index not in self.world and "mesh" in self.nodes[index]]

    def _roots(self) -> list[int]:
        if scenes := self.header.get("scenes"):
            return scenes[self.header.get("scene", 0)].get("nodes", [])
        return _parentless(self.nodes)

    def _walk(
        self, indices: list[int], parent: int | None, above: np.ndarray
    ) -> Iterator[tuple[int, int | None, np.ndarray]]:
        for index in reversed(indices):
            matrix = above @ _local_matrix(self.nodes[index])
            yield index, parent, matrix
            yield from self._walk(self.nodes[index].get("children", []), index, matrix)

    def _name(self, index: int, parent: int | None, geometry: str, *, is_one_of_several: bool) -> str:
        """A node's name, after its parent's, which is where exporters put the name of an object of several parts."""
        words = [self.names[index]]
        if is_one_of_several:
            words.append(self._node_names.add(self.names[index]))
        elif parent is not None and len(self.nodes[parent]["children"]) <= _MOST_PARTS:
            words.insert(0, self.names[parent])
        return " ".join(dict.fromkeys([*words, geometry]))

    def _instances(self, node: Any) -> list[np.ndarray]:
        columns = {name.lower(): self.data.array(index) for name, index in _instancing(node).items()}
        if not columns:
            return [np.eye(4)]
        return [_local_matrix(dict(zip(columns, row, strict=True))) for row in zip(*columns.values(), strict=True)]

    def _triangles(self, node: Any, part: Any, placements: list[np.ndarray], name: str) -> list[np.ndarray]:
        accessor = self.header["accessors"][part["attributes"]["POSITION"]]
        if not ({"bufferView", "sparse"} & set(accessor) or DRACO in part.get("extensions", {})):
            self.hollow.append(name)
            return []
        if id(part) not in self._decoded:
            self._decoded[id(part)] = self._decode(part)
        attributes, faces = self._decoded[id(part)]
        if not len(faces):
            return []
        points = self._morphed(node, part, attributes["POSITION"].astype(float))
        if "skin" in node and "JOINTS_0" in attributes:
            # The joints alone place a skinned mesh: its own node's transform doesn't count.
            return [points_at(self._skinned(self.header["skins"][node["skin"]], points, attributes), faces)]
        return [points_at(transform_points(points, matrix), faces) for matrix in placements]

    def _decode(self, part: Any) -> tuple[dict[str, np.ndarray], np.ndarray]:
        attributes, indices = self.data.primitive(part)
        corners = np.arange(len(attributes["POSITION"])) if indices is None else indices.astype(np.int64)
        mode = part.get("mode", _TRIANGLES)
        # Draco hands back whole triangles, whatever the mode.
        if mode == _TRIANGLES or self.data.is_compressed(part):
            return attributes, corners.reshape(-1, 3)
        return attributes, strip_corners(corners) if mode == _STRIP else fan_corners(corners)

    def _morphed(self, node: Any, part: Any, points: np.ndarray) -> np.ndarray:
        weights = node.get("weights", self.header["meshes"][node["mesh"]].get("weights", []))
        for weight, target in zip(weights, part.get("targets", []), strict=False):
            if weight and "POSITION" in target:
                points = points + weight * self.data.array(target["POSITION"]).astype(float)
        return points

    def _skinned(self, skin: Any, points: np.ndarray, attributes: dict[str, np.ndarray]) -> np.ndarray:
        if not set(skin["joints"]) <= set(self.world):
            raise ValueError("a skin's joints aren't in its scene")
        matrices = np.array([self.world[joint] for joint in skin["joints"]])
        if "inverseBindMatrices" in skin:
            inverse_bind = self.data.array(skin["inverseBindMatrices"]).reshape(-1, 4, 4).transpose(0, 2, 1)
            matrices = matrices @ inverse_bind[: len(matrices)]
        moved = np.zeros_like(points)
        total = np.zeros(len(points))
        for name in (name for name in attributes if name.startswith("JOINTS_")):
            weights = attributes[name.replace("JOINTS", "WEIGHTS")]
            for joint, weight in zip(attributes[name].T.astype(int), weights.T, strict=True):
                by_joint = np.einsum("nij,nj->ni", matrices[joint, :3, :3], points) + matrices[joint, :3, 3]
                moved += weight[:, None] * by_joint
                total += weight
        return np.divide(moved, total[:, None], out=points.copy(), where=total[:, None] > 0)


class _UniqueNames:
    """Hands out names, with a number after one that is taken."""

    def __init__(self) -> None:
        self._taken: set[str] = set()
        self._counts: dict[str | None, int] = {}

    def add(self, name: str) -> str:
        unique = unique_name(name, self._taken, counts=self._counts)
        self._taken.add(unique)
        return unique


def _has_area(part: Any) -> bool:
    return part.get("mode", _TRIANGLES) in (_TRIANGLES, _STRIP, _FAN) and "POSITION" in part["attributes"]


def _parentless(nodes: list[Any]) -> list[int]:
    children = {child for node in nodes for child in node.get("children", [])}
    return [index for index in range(len(nodes)) if index not in children]


def _instancing(node: Any) -> dict[str, int]:
    return node.get("extensions", {}).get(_INSTANCING, {}).get("attributes", {})


def _local_matrix(node: Any) -> np.ndarray:
    if "matrix" in node:
        return np.array(node["matrix"], dtype=float).reshape(4, 4).T
    matrix = np.eye(4)
    if np.any(node.get("rotation", 0)):
        matrix[:3, :3] = Rotation.from_quat(np.array(node["rotation"], dtype=float)).as_matrix()
    matrix[:3, :3] *= node.get("scale", 1)
    matrix[:3, 3] = node.get("translation", 0)
    return matrix


def _is_transparent(material: Any) -> bool:
    extensions = material.get("extensions", {})
    transmission = extensions.get("KHR_materials_transmission", {}).get("transmissionFactor", 0)
    colour = material.get("pbrMetallicRoughness", {}).get("baseColorFactor")
    colour = extensions.get("KHR_materials_pbrSpecularGlossiness", {}).get("diffuseFactor", colour)
    alpha = colour[3] if colour and material.get("alphaMode") == "BLEND" else 1
    return alpha * (1 - transmission) < _OPAQUE


def _check_supported(data: GltfData) -> None:
    if data.version != 2:
        raise InputError(f"{data.path}: it is glTF {data.version}, which isn't read. Export it as glTF 2.0.")
    unknown = [
        name
        for name in data.header.get("extensionsRequired", [])
        if name not in _UNDERSTOOD and not any(word in name for word in _COSMETIC)
    ]
    if unknown:
        raise InputError(f"{data.path}: {some_names(unknown)} isn't supported. Export it again without that option.")


def _check_limits(path: Path, header: Any) -> None:
    """Count the triangles of every instance before any is made. A node counts as one, so a flood of them is refused."""
    nodes = header.get("nodes", [])
    counts = [accessor["count"] for accessor in header.get("accessors", [])]
    if max(counts, default=0) > 3 * MAX_TRIANGLES:
        check_size(path, np.inf)

    def triangles_of(part: Any) -> int:
        corners = counts[part.get("indices", part["attributes"]["POSITION"])]
        return corners // 3 if part.get("mode", _TRIANGLES) == _TRIANGLES else corners

    sizes = [sum(map(triangles_of, filter(_has_area, mesh["primitives"]))) for mesh in header.get("meshes", [])]
    known: dict[int, tuple[int, int]] = {}

    def measure(index: int, depth: int) -> tuple[int, int]:
        check_nesting(path, depth)
        if index not in known:
            node = nodes[index]
            below = [measure(child, depth + 1) for child in node.get("children", [])]
            copies = max((counts[accessor] for accessor in _instancing(node).values()), default=1)
            own = max(sizes[node["mesh"]], 1) * copies if "mesh" in node else 1
            known[index] = own + sum(size for size, _ in below), 1 + max((deep for _, deep in below), default=0)
        return known[index]

    for index in range(len(nodes)):
        check_nesting(path, measure(index, 0)[1])
    check_size(path, sum(known[index][0] for index in _parentless(nodes)))
    for scene in header.get("scenes", []):
        check_size(path, sum(known[index][0] for index in scene.get("nodes", [])))
