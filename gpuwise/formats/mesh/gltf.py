"""Reading glTF and GLB with trimesh, and applying what it passes over: fans, morphs, skins and instancing."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np

from gpuwise.core.errors import InputError
from gpuwise.formats.mesh.conventions import MOST_PARTS, NODE_COST, OPAQUE
from gpuwise.formats.mesh.gltf_file import DRACO, FAN, INSTANCING, STRIP, GltfFile, instancing_of, surfaces_of
from gpuwise.formats.references import is_remote, some_names
from gpuwise.geometry.triangulation import fan_corners, points_at, strip_corners
from gpuwise.model.raw import MAX_TRIANGLES, Mesh, RawModel, check_nesting, check_size, transform_points

_UNDERSTOOD = (DRACO, INSTANCING, "KHR_mesh_quantization")
# An extension with one of these in its name changes looks or labels, and no shape.
_COSMETIC = ("_materials_", "_texture_", "_lights_", "_technique", "_xmp", "_animation_", "_metadata", "_features")
# What trimesh calls the frame above the root nodes.
_WORLD = "world"


def read(path: Path) -> RawModel:
    """Read a mesh for each primitive of each instance in the default scene."""
    file = GltfFile(path)
    _check_supported(path, file.header)
    _check_limits(path, file.header)
    scene = _DefaultScene(file)
    model = RawModel(list(scene.meshes()), scale=1.0, up="y", other_files=file.files)
    if unplaced := list(scene.unplaced_names()):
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


class _DefaultScene:
    """The scene as trimesh loads it. `hollow` names the meshes whose vertices aren't in the file."""

    def __init__(self, file: GltfFile) -> None:
        self.file = file
        self.header = file.header
        self.nodes = self.header.get("nodes", [])
        self.hollow: list[str] = []
        scenes = self.header.get("scenes")
        roots = scenes[self.header.get("scene", 0)].get("nodes", []) if scenes else _parentless(self.nodes)
        self._geometry, self._edges = file.load(roots)
        # trimesh has a frame for each node, and below it one for each primitive, if there are several.
        self._node_at = {edge["frame_to"]: edge["metadata"]["node"] for edge in self._edges}
        self._frames = {_WORLD: np.eye(4)}
        for edge in self._edges:
            self._frames[edge["frame_to"]] = self._frames[edge["frame_from"]] @ edge["matrix"]
        self._world = {node: self._frames[frame] for frame, node in self._node_at.items()}

    def meshes(self) -> Iterator[Mesh]:
        for edge in (edge for edge in self._edges if "geometry" in edge):
            node, geometry = self.nodes[edge["metadata"]["node"]], self._geometry[edge["geometry"]]
            primitive = geometry["primitive"]
            name = self._name(edge)
            if self.file.is_hollow(primitive):
                self.hollow.append(name)
                continue
            material = self.header["materials"][primitive["material"]] if "material" in primitive else {}
            for triangles in self._triangles(node, geometry, self._frames[edge["frame_to"]]):
                yield Mesh(triangles, name, material.get("name") or "", transparent=_is_transparent(material))

    def unplaced_names(self) -> Iterator[str]:
        """Name the objects that only another scene shows."""
        waiting = sorted({root for scene in self.header.get("scenes", []) for root in scene.get("nodes", [])})
        while waiting:
            if (index := waiting.pop()) not in self._world:
                waiting += self.nodes[index].get("children", [])
                if "mesh" in self.nodes[index]:
                    yield self.nodes[index].get("name") or str(index)

    def _name(self, edge: Any) -> str:
        """Name a primitive by its node's parent, its node and its mesh. The parent often has the object's name."""
        frames = [edge["frame_to"]]
        if (parent := self._node_at.get(edge["frame_from"])) is not None:
            is_own_node = parent == edge["metadata"]["node"]
            if is_own_node or len(self.nodes[parent]["children"]) <= MOST_PARTS:
                frames.insert(0, edge["frame_from"])
        # trimesh renames a node that has its own top frame's name.
        words = [_WORLD if self.nodes[self._node_at[frame]].get("name") == _WORLD else frame for frame in frames]
        return " ".join(dict.fromkeys([*words, edge["geometry"]]))

    def _triangles(self, node: Any, geometry: Any, matrix: np.ndarray) -> list[np.ndarray]:
        """Give a primitive's (N, 3, 3) triangles in the world, for each of the node's instances."""
        primitive = geometry["primitive"]
        attributes = primitive["attributes"]
        points = self.file.array(attributes["POSITION"], geometry["vertices"]).astype(float)
        if self.file.is_compressed(primitive) and not len(points):
            raise ValueError("a mesh's Draco data is damaged")
        faces = geometry["faces"] if self.file.is_plain(primitive) else self._faces(primitive, len(points))
        if not len(faces):
            return []
        points = self._morphed(node, primitive, points)
        if "skin" in node and "JOINTS_0" in attributes:
            # The joints alone place a skinned mesh: its own node's transform doesn't count.
            return [points_at(self._skinned(self.header["skins"][node["skin"]], points, attributes), faces)]
        return [points_at(transform_points(points, matrix @ instance), faces) for instance in self._instances(node)]

    def _faces(self, primitive: Any, vertex_count: int) -> np.ndarray:
        """Make the faces of a fan, of a strip, or of triangles whose indices are sparse."""
        corners = self.file.array(primitive["indices"]).ravel() if "indices" in primitive else np.arange(vertex_count)
        unroll = {STRIP: strip_corners, FAN: fan_corners}.get(primitive.get("mode"))
        return unroll(corners) if unroll else corners.reshape(-1, 3)

    def _instances(self, node: Any) -> Iterator[np.ndarray]:
        """Give the matrix of each instance within its node."""
        from trimesh.transformations import quaternion_matrix

        columns = {name: self.file.array(index).astype(float) for name, index in instancing_of(node).items()}
        for row in zip(*columns.values(), strict=True) if columns else [()]:
            instance = dict(zip(columns, row, strict=True))
            matrix = quaternion_matrix(np.roll(instance["ROTATION"], 1)) if "ROTATION" in instance else np.eye(4)
            matrix[:3, :3] *= instance.get("SCALE", 1)
            matrix[:3, 3] = instance.get("TRANSLATION", 0)
            yield matrix

    def _morphed(self, node: Any, primitive: Any, points: np.ndarray) -> np.ndarray:
        """Add each morph target at its default weight, which the node may override."""
        weights = node.get("weights", self.header["meshes"][node["mesh"]].get("weights", []))
        for weight, target in zip(weights, primitive.get("targets", []), strict=False):
            if weight and "POSITION" in target:
                points = points + weight * self.file.array(target["POSITION"]).astype(float)
        return points

    def _skinned(self, skin: Any, points: np.ndarray, attributes: dict[str, int]) -> np.ndarray:
        """Move each vertex to the weighted mean of where its joints put it."""
        if not set(skin["joints"]) <= set(self._world):
            raise ValueError("a skin's joints aren't in its scene")
        matrices = np.array([self._world[joint] for joint in skin["joints"]])
        if "inverseBindMatrices" in skin:
            inverse_bind = self.file.array(skin["inverseBindMatrices"]).reshape(-1, 4, 4).transpose(0, 2, 1)
            matrices = matrices @ inverse_bind[: len(matrices)]
        moved = np.zeros_like(points)
        total = np.zeros(len(points))
        for name in (name for name in attributes if name.startswith("JOINTS_")):
            weights = self.file.array(attributes[name.replace("JOINTS", "WEIGHTS")])
            for joint, weight in zip(self.file.array(attributes[name]).T.astype(int), weights.T, strict=True):
                by_joint = np.einsum("nij,nj->ni", matrices[joint, :3, :3], points) + matrices[joint, :3, 3]
                moved += weight[:, None] * by_joint
                total += weight
        return np.divide(moved, total[:, None], out=points.copy(), where=total[:, None] > 0)


def _parentless(nodes: list[Any]) -> list[int]:
    children = {child for node in nodes for child in node.get("children", [])}
    return [index for index in range(len(nodes)) if index not in children]


def _is_transparent(material: Any) -> bool:
    """Tell whether a material lets light through, by its blended alpha or its transmission."""
    extensions = material.get("extensions", {})
    transmission = extensions.get("KHR_materials_transmission", {}).get("transmissionFactor", 0)
    colour = material.get("pbrMetallicRoughness", {}).get("baseColorFactor")
    colour = extensions.get("KHR_materials_pbrSpecularGlossiness", {}).get("diffuseFactor", colour)
    alpha = colour[3] if colour and material.get("alphaMode") == "BLEND" else 1
    return alpha * (1 - transmission) < OPAQUE


def _check_supported(path: Path, header: Any) -> None:
    """Refuse another version, data at a network address, and a required extension that may change shapes."""
    if (version := int(float(header.get("asset", {}).get("version", 2)))) != 2:
        raise InputError(f"{path}: it is glTF {version}, which isn't read. Export it as glTF 2.0.")
    for uri in (buffer.get("uri", "data:") for buffer in header.get("buffers", [])):
        if not uri.startswith("data:") and is_remote(unquote(uri)):
            raise InputError(f"{path}: its data is at {uri}, and gpuwise reads no network address. Export it as GLB.")
    unknown = [
        name
        for name in header.get("extensionsRequired", [])
        if name not in _UNDERSTOOD and not any(word in name for word in _COSMETIC)
    ]
    if unknown:
        raise InputError(f"{path}: {some_names(unknown)} isn't supported. Export it again without that option.")


def _check_limits(path: Path, header: Any) -> None:
    """Count the triangles of every instance, and the depth of every node, before trimesh is given any."""
    nodes = header.get("nodes", [])
    counts = [accessor["count"] for accessor in header.get("accessors", [])]
    if max(counts, default=0) > 3 * MAX_TRIANGLES:
        check_size(path, np.inf)

    def triangles_of(primitive: Any) -> int:
        corners = counts[primitive.get("indices", primitive["attributes"]["POSITION"])]
        return corners if primitive.get("mode") in (STRIP, FAN) else corners // 3

    sizes = [sum(map(triangles_of, surfaces_of(mesh))) for mesh in header.get("meshes", [])]
    known: dict[int, tuple[int, int]] = {}

    def measure(index: int, depth: int) -> tuple[int, int]:
        check_nesting(path, depth)
        if index not in known:
            node = nodes[index]
            below = [measure(child, depth + 1) for child in node.get("children", [])]
            copies = max((counts[accessor] for accessor in instancing_of(node).values()), default=1)
            own = NODE_COST + (max(sizes[node["mesh"]], 1) * copies if "mesh" in node else 0)
            known[index] = own + sum(size for size, _ in below), 1 + max((deep for _, deep in below), default=0)
        return known[index]

    for index in range(len(nodes)):
        check_nesting(path, measure(index, 0)[1])
    check_size(path, sum(known[index][0] for index in _parentless(nodes)))
    for scene in header.get("scenes", []):
        check_size(path, sum(known[index][0] for index in scene.get("nodes", [])))
