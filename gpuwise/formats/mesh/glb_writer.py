"""Writing triangles as binary glTF 2.0. Importing a mesh library for this would take longer than the whole report."""

import json
import struct
from typing import Any

import numpy as np

# glTF's codes for a component's type, and for what a buffer holds.
_COMPONENTS = {"uint8": 5121, "uint32": 5125, "float32": 5126}
_VERTEX_BUFFER = 34962
_INDEX_BUFFER = 34963
# The quaternion of a quarter turn about X, which takes Z up to glTF's Y up.
_Z_UP_TO_Y_UP = [-(0.5**0.5), 0, 0, 0.5**0.5]


class GlbWriter:
    """Collects meshes into a GLB file.

    Vertices are given with Z up and about `origin`, which keeps them precise. Their nodes put them back in place.
    """

    def __init__(self, origin: np.ndarray) -> None:
        x, y, z = origin.tolist()
        self._place = {"rotation": _Z_UP_TO_Y_UP, "translation": [x, z, -y]}
        self._data = bytearray()
        self._tables: dict[str, list[dict[str, Any]]] = {}

    def add_mesh(
        self,
        name: str,
        vertices: np.ndarray,
        triangles: np.ndarray,
        *,
        material: dict[str, Any] | None = None,
        colours: np.ndarray | None = None,
    ) -> None:
        """Add a mesh and its node. `colours` are (N, 4) bytes of linear RGBA, a row for each vertex."""
        if not len(triangles):  # The format allows no empty array.
            return
        vertices = vertices.astype("<f4")
        bounds = {"min": vertices.min(axis=0).tolist(), "max": vertices.max(axis=0).tolist()}
        attributes = {"POSITION": self._add_array(vertices, _VERTEX_BUFFER, type="VEC3", **bounds)}
        if colours is not None:
            attributes["COLOR_0"] = self._add_array(colours.astype("u1"), _VERTEX_BUFFER, type="VEC4", normalized=True)
        indices = self._add_array(triangles.astype("<u4").ravel(), _INDEX_BUFFER, type="SCALAR")
        primitive = {"attributes": attributes, "indices": indices}
        if material is not None:
            primitive["material"] = self._append("materials", material)
        mesh = self._append("meshes", {"name": name, "primitives": [primitive]})
        self._append("nodes", {"name": name, "mesh": mesh, **self._place})

    def encode(self) -> bytes:
        document = {
            "asset": {"version": "2.0", "generator": "gpuwise"},
            "scene": 0,
            "scenes": [{"nodes": list(range(len(self._tables["nodes"])))}],
            "buffers": [{"byteLength": len(self._data)}],
            **self._tables,
        }
        text = json.dumps(document, separators=(",", ":")).encode()
        text += b" " * (-len(text) % 4)
        chunks = struct.pack("<I4s", len(text), b"JSON") + text
        chunks += struct.pack("<I4s", len(self._data), b"BIN\0") + self._data
        header = struct.Struct("<4sII")
        return header.pack(b"glTF", 2, header.size + len(chunks)) + chunks

    def _append(self, table: str, entry: dict[str, Any]) -> int:
        entries = self._tables.setdefault(table, [])
        entries.append(entry)
        return len(entries) - 1

    def _add_array(self, array: np.ndarray, target: int, **accessor: Any) -> int:
        """Store an array and give its accessor's number. Rows are multiples of four bytes, so arrays stay aligned."""
        view = {"buffer": 0, "byteOffset": len(self._data), "byteLength": array.nbytes, "target": target}
        self._data += array.tobytes()
        accessor["bufferView"] = self._append("bufferViews", view)
        accessor["componentType"] = _COMPONENTS[array.dtype.name]
        accessor["count"] = len(array)
        return self._append("accessors", accessor)
