"""Opening a glTF or GLB file, and mending its JSON so that trimesh loads every shape and nothing else.

trimesh decodes every buffer and accessor, needed or not, and passes over what it doesn't know. So it is given only
the data of shapes. What it has no use for, such as joints and sparse values, it decodes as custom vertex attributes.
"""

import base64
import json
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np

from gpuwise.core.errors import import_extra
from gpuwise.core.files import MAX_FILE_BYTES, check_file, read_text
from gpuwise.formats.mesh.trimesh_loaders import load_with_trimesh
from gpuwise.model.raw import MAX_TRIANGLES, check_size

DRACO = "KHR_draco_mesh_compression"
INSTANCING = "EXT_mesh_gpu_instancing"
TRIANGLES, STRIP, FAN = 4, 5, 6
_GLB_HEADER_BYTES = 12
# Some exporters write signed indices, which glTF and trimesh have no type for.
_INT32, _UINT32 = 5124, 5125
_EMPTY_ACCESSOR: dict[str, Any] = {"componentType": _UINT32, "count": 0, "type": "VEC3"}
_EMPTY_PRIMITIVE = {"attributes": {"POSITION": 0}}
# A triangle's three corners may each have an index, a position, joints and weights.
_MOST_ROWS_A_TRIANGLE = 12
# trimesh copies each view, and views may overlap. At the limit on triangles, this is as much as the largest file.
_MOST_BYTES_A_TRIANGLE = MAX_FILE_BYTES / MAX_TRIANGLES
_MISFIT = "a buffer is not as long as it says, or an accessor doesn't fit it"


class GltfFile:
    """A file's JSON as `header`, and its data. `files` are the buffers beside it that have been read."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.files: list[Path] = []
        self._chunks = _glb_chunks(path) if path.suffix.lower() == ".glb" else {}
        self.header: Any = json.loads(bytes(self._chunks[b"JSON"]) if self._chunks else read_text(path))
        self._arrays: dict[str, np.ndarray] = {}

    def load(self, roots: list[int]) -> tuple[dict[str, Any], list[dict[str, Any]]]:
        """Load the nodes from `roots` down. Give trimesh's geometry by name, and its graph's edges, parents first.

        Each geometry gets its `primitive`, and each edge has its node's number as `metadata["node"]`.
        """
        nodes, roots = _mend_nodes(self.header, roots)
        placed = [self.header["nodes"][node["extras"]["node"]] for node in nodes if "extras" in node]
        accessors = self._mend_accessors(sorted({index for node in placed for index in self._accessors_of(node)}))
        meshes = self._mend_meshes({node["mesh"] for node in nodes if "mesh" in node}, accessors)
        # A last, empty mesh carries every array out.
        attributes = {name: index for index, name in enumerate(accessors)} | {"POSITION": 0}
        document = {
            "scenes": [{"nodes": roots}],
            "nodes": nodes,
            "meshes": [*meshes, {"primitives": [{"attributes": attributes}]}],
            "accessors": list(accessors.values()),
        }
        buffers = self._add_buffers(document)
        try:
            loaded = load_with_trimesh("gltf", json.dumps(document).encode(), resolver=buffers, skip_materials=True)
        except AssertionError as error:
            raise ValueError(_MISFIT) from error
        self._arrays = loaded["geometry"].popitem()[1]["vertex_attributes"]
        primitives = [each for mesh in self.header.get("meshes", []) for each in surfaces_of(mesh)]
        for geometry, primitive in zip(loaded["geometry"].values(), primitives, strict=True):
            geometry["primitive"] = primitive
        return loaded["geometry"], list(loaded["graph"])

    def array(self, index: int, decoded: np.ndarray | None = None) -> np.ndarray:
        """Finish an accessor's values, a row for each element: trimesh leaves out sparse values and normalisation."""
        accessor = self.header["accessors"][index]
        values = self._arrays[f"_{index}"] if decoded is None else decoded
        stride = self.header["bufferViews"][accessor["bufferView"]].get("byteStride") if "bufferView" in accessor else 0
        if stride and stride < values[:1].nbytes:
            raise ValueError(_MISFIT)
        if accessor.get("sparse"):
            values = values.copy()
            values[self._arrays[f"_{index}_rows"].ravel()] = self._arrays[f"_{index}_values"]
        if accessor["componentType"] == _INT32:
            values = values.astype(np.int32)
        if accessor.get("normalized") and values.dtype.kind != "f":
            return np.maximum(values / np.iinfo(values.dtype).max, -1.0)
        return values

    def is_compressed(self, primitive: Any) -> bool:
        """Tell whether a primitive's vertices are only in Draco's form, with no plain copy."""
        return DRACO in primitive.get("extensions", {}) and "bufferView" not in self._positions(primitive)

    def is_hollow(self, primitive: Any) -> bool:
        """Tell whether a primitive's vertices aren't in the file. trimesh would put them all at the origin."""
        return not ({"bufferView", "sparse"} & set(self._positions(primitive)) or self.is_compressed(primitive))

    def is_plain(self, primitive: Any) -> bool:
        """Tell whether trimesh gets a primitive's faces right. It drops fans, and keeps the joins of strips."""
        is_sparse = "indices" in primitive and "sparse" in self.header["accessors"][primitive["indices"]]
        return self.is_compressed(primitive) or (primitive.get("mode", TRIANGLES) == TRIANGLES and not is_sparse)

    def _positions(self, primitive: Any) -> Any:
        return self.header["accessors"][primitive["attributes"]["POSITION"]]

    def _accessors_of(self, node: Any) -> Iterator[int]:
        """List the accessors that shape or place a node's mesh."""
        if "mesh" not in node:
            return
        yield from instancing_of(node).values()
        if "skin" in node and "inverseBindMatrices" in (skin := self.header["skins"][node["skin"]]):
            yield skin["inverseBindMatrices"]
        for primitive in surfaces_of(self.header["meshes"][node["mesh"]]):
            yield from _shaping_attributes(primitive).values()
            yield from (target["POSITION"] for target in primitive.get("targets", []) if "POSITION" in target)
            if "indices" in primitive:
                yield primitive["indices"]

    def _mend_accessors(self, wanted: list[int]) -> dict[str, Any]:
        """Give an empty accessor, then the wanted ones and their sparse parts, by the names of custom attributes."""
        accessors = {"_": _EMPTY_ACCESSOR}
        for index in wanted:
            accessor = self.header["accessors"][index]
            accessors[f"_{index}"] = accessor if accessor["count"] else _EMPTY_ACCESSOR
            if sparse := accessor.get("sparse"):
                accessors[f"_{index}_rows"] = sparse["indices"] | {"count": sparse["count"], "type": "SCALAR"}
                accessors[f"_{index}_values"] = (
                    accessor | {"byteOffset": 0, "count": sparse["count"]} | sparse["values"]
                )
        check_size(self.path, sum(each["count"] for each in accessors.values()) / _MOST_ROWS_A_TRIANGLE)
        unsigned = {"componentType": _UINT32}
        return {name: each | (unsigned if each["componentType"] == _INT32 else {}) for name, each in accessors.items()}

    def _mend_meshes(self, placed: set[int], accessors: dict[str, Any]) -> list[dict[str, Any]]:
        """Give the meshes with their accessors renumbered. One that isn't placed keeps only its name."""
        numbers = {name: number for number, name in enumerate(accessors)}
        return [
            {
                "name": mesh.get("name", "GLTF"),
                "primitives": [
                    self._mend_primitive(each, numbers, accessors) if index in placed else _EMPTY_PRIMITIVE
                    for each in surfaces_of(mesh)
                ],
            }
            for index, mesh in enumerate(self.header.get("meshes", []))
        ]

    def _mend_primitive(self, primitive: Any, numbers: dict[str, int], accessors: dict[str, Any]) -> dict[str, Any]:
        """Give a primitive as triangles with only its shape. One whose faces trimesh would get wrong is given none."""
        if self.is_hollow(primitive):
            return _EMPTY_PRIMITIVE
        attributes = {name: numbers[f"_{index}"] for name, index in _shaping_attributes(primitive).items()}
        mended: dict[str, Any] = {"attributes": attributes}
        if self.is_compressed(primitive):
            import_extra("DracoPy", "draco", f"{self.path}: reading Draco compression")
            mended["extensions"] = {DRACO: dict(primitive["extensions"][DRACO])}
            # trimesh decompresses into these two, and leaves them empty if it fails.
            attributes["POSITION"], mended["indices"] = len(accessors), len(accessors) + 1
            accessors |= {f"_{kind}_{len(accessors)}": _EMPTY_ACCESSOR for kind in ("points", "faces")}
        elif not self.is_plain(primitive):
            mended["indices"] = 0
        elif "indices" in primitive:
            mended["indices"] = numbers[f"_{primitive['indices']}"]
        return mended

    def _add_buffers(self, document: dict[str, Any]) -> dict[str, bytes]:
        """Add the views and buffers that a mended document uses, renumbered. Give each buffer's data by its address."""
        primitives = [each for mesh in document["meshes"] for each in mesh["primitives"]]
        users = [each for each in document["accessors"] if "bufferView" in each]
        users += [each["extensions"][DRACO] for each in primitives if "extensions" in each]
        views = [dict(self.header["bufferViews"][index]) for index in _renumber(users, "bufferView")]
        check_size(self.path, sum(view["byteLength"] for view in views) / _MOST_BYTES_A_TRIANGLE)
        uris = [self.header["buffers"][index].get("uri") for index in _renumber(views, "buffer")]
        # A stride of 0 means rows with no gaps, for which trimesh wants no stride at all.
        document["bufferViews"] = [{k: v for k, v in view.items() if v or k != "byteStride"} for view in views]
        document["buffers"] = [{"uri": str(number)} for number in range(len(uris))]
        return {str(number): self._read_buffer(uri) for number, uri in enumerate(uris)}

    def _read_buffer(self, uri: str | None) -> bytes:
        if uri is None:
            return bytes(self._chunks.get(b"BIN\0", b""))
        if uri.startswith("data:"):
            return base64.b64decode(uri.partition(",")[2])
        file = self.path.parent / unquote(uri)
        check_file(file)
        self.files.append(file)
        return file.read_bytes()


def surfaces_of(mesh: Any) -> list[Any]:
    """List the primitives of a mesh that have an area."""
    with_vertices = [each for each in mesh["primitives"] if "POSITION" in each["attributes"]]
    return [each for each in with_vertices if each.get("mode", TRIANGLES) in (TRIANGLES, STRIP, FAN)]


def instancing_of(node: Any) -> dict[str, int]:
    """Give the accessors of the translations, rotations and scales of a node's instances."""
    return node.get("extensions", {}).get(INSTANCING, {}).get("attributes", {})


def _shaping_attributes(primitive: Any) -> dict[str, int]:
    shaping = ("POSITION", "JOINTS_", "WEIGHTS_")
    return {name: index for name, index in primitive["attributes"].items() if name.startswith(shaping)}


def _renumber(users: list[Any], key: str) -> list[int]:
    """Number the distinct values of a key from 0, in place, and give the old numbers in their new order."""
    numbers: dict[int, int] = {}
    for user in users:
        user[key] = numbers.setdefault(user[key], len(numbers))
    return list(numbers)


def _mend_nodes(header: Any, roots: list[int]) -> tuple[list[dict[str, Any]], list[int]]:
    """Give the nodes and the roots as a true tree with no cameras. A node that isn't placed keeps only its name.

    trimesh drops a node that has a camera or an empty mesh, and places the children of a shared node only once.
    """
    nodes = header.get("nodes", [])
    mended = [{"name": node.get("name", str(index))} for index, node in enumerate(nodes)]

    def place(index: int) -> int:
        node, number = nodes[index], index
        if "extras" in mended[index]:
            number = len(mended)
            mended.append({"name": mended[index]["name"]})
        keys = ["matrix"] if "matrix" in node else ["translation", "rotation", "scale"]
        if "mesh" in node and surfaces_of(header["meshes"][node["mesh"]]):
            keys.append("mesh")
        mended[number] |= {key: node[key] for key in keys if key in node} | {"extras": {"node": index}}
        mended[number]["children"] = [place(child) for child in node.get("children", [])]
        return number

    return mended, [place(root) for root in roots]


def _glb_chunks(path: Path) -> dict[bytes, memoryview]:
    """Cut a GLB file into its chunks, by their type."""
    data = memoryview(path.read_bytes())
    length = int.from_bytes(data[8:12], "little")
    if data[:4] != b"glTF" or length > len(data):
        raise ValueError("its header is wrong, or it is not as long as it says")
    chunks: dict[bytes, memoryview] = {}
    start = _GLB_HEADER_BYTES
    while start + 8 <= length:
        size, kind = struct.unpack_from("<I4s", data, start)
        chunks.setdefault(kind, data[start + 8 : start + 8 + size])
        start += 8 + size
    if b"JSON" not in chunks:
        raise ValueError("it is not glTF 2.0")
    return chunks
