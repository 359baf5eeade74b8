"""The bytes of a glTF file: its JSON, its buffers, and the arrays that its accessors describe."""

import base64
import json
import struct
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np

from gpuwise.core.errors import InputError, import_extra
from gpuwise.core.files import check_file, read_text
from gpuwise.formats.references import is_remote

DRACO = "KHR_draco_mesh_compression"
_COMPONENTS = {5120: "i1", 5121: "u1", 5122: "<i2", 5123: "<u2", 5124: "<i4", 5125: "<u4", 5126: "<f4"}
_WIDTHS = {"SCALAR": 1, "VEC2": 2, "VEC3": 3, "VEC4": 4, "MAT4": 16}
_GLB_HEADER_BYTES = 12


class GltfData:
    """`header` is the file's JSON. `files` are the buffers beside it that have been read."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.files: list[Path] = []
        self._buffers: dict[int, memoryview] = {}
        self._chunks = _glb_chunks(path) if path.suffix.lower() == ".glb" else {}
        self.header: Any = json.loads(bytes(self._chunks[b"JSON"]) if self._chunks else read_text(path))
        for buffer in self.header.get("buffers", []) if self.version == 2 else []:
            uri = buffer.get("uri", "data:")
            if not uri.startswith("data:") and is_remote(unquote(uri)):
                raise InputError(
                    f"{path}: its data is at {uri}, and gpuwise reads no network address. Export it as GLB."
                )

    @property
    def version(self) -> int:
        return int(float(self.header.get("asset", {}).get("version", 2)))

    def array(self, index: int) -> np.ndarray:
        """An accessor's values, one row for each element."""
        accessor = self.header["accessors"][index]
        width = _WIDTHS[accessor["type"]]
        component = accessor["componentType"]
        if "bufferView" in accessor:
            values = self._rows(accessor, component, accessor["count"], width)
        else:
            values = np.zeros((accessor["count"], width), dtype=_COMPONENTS[component])
        if sparse := accessor.get("sparse"):
            rows = self._rows(sparse["indices"], sparse["indices"]["componentType"], sparse["count"], width=1)
            values = values.copy()
            values[rows.ravel()] = self._rows(sparse["values"], component, sparse["count"], width)
        return _normalised(values, accessor)

    def primitive(self, primitive: Any) -> tuple[dict[str, np.ndarray], np.ndarray | None]:
        """The attributes that shape a primitive, and its vertex numbers if it has any."""
        wanted = {
            name: index
            for name, index in primitive["attributes"].items()
            if name.startswith(("POSITION", "JOINTS_", "WEIGHTS_"))
        }
        if self.is_compressed(primitive):
            return self._decompressed(primitive["extensions"][DRACO], wanted)
        attributes = {name: self.array(index) for name, index in wanted.items()}
        return attributes, self.array(primitive["indices"]).ravel() if "indices" in primitive else None

    def is_compressed(self, primitive: Any) -> bool:
        has_plain_copy = "bufferView" in self.header["accessors"][primitive["attributes"]["POSITION"]]
        return DRACO in primitive.get("extensions", {}) and not has_plain_copy

    def _decompressed(self, draco: Any, wanted: dict[str, int]) -> tuple[dict[str, np.ndarray], np.ndarray]:
        library = import_extra("DracoPy", "draco", f"{self.path}: reading Draco compression")
        mesh = library.decode(bytes(self._view(draco["bufferView"])))
        attributes = {}
        for name, index in wanted.items():
            if name in draco["attributes"]:
                values = mesh.get_attribute_by_unique_id(draco["attributes"][name])["data"]
                attributes[name] = _normalised(np.asarray(values), self.header["accessors"][index])
            else:
                attributes[name] = self.array(index)
        return attributes, np.asarray(mesh.faces).ravel()

    def _rows(self, place: Any, component: int, count: int, width: int) -> np.ndarray:
        dtype = np.dtype(_COMPONENTS[component])
        stride = self.header["bufferViews"][place["bufferView"]].get("byteStride") or width * dtype.itemsize
        data = self._view(place["bufferView"])[place.get("byteOffset", 0) :]
        if stride < width * dtype.itemsize or (count - 1) * stride + width * dtype.itemsize > len(data):
            raise ValueError("an accessor doesn't fit its buffer")
        return np.ndarray((count, width), dtype, buffer=data, strides=(stride, dtype.itemsize))

    def _view(self, index: int) -> memoryview:
        view = self.header["bufferViews"][index]
        if view["buffer"] not in self._buffers:
            self._buffers[view["buffer"]] = self._load(self.header["buffers"][view["buffer"]].get("uri"))
        start = view.get("byteOffset", 0)
        data = self._buffers[view["buffer"]][start : start + view["byteLength"]]
        if len(data) < view["byteLength"]:
            raise ValueError("a buffer is not as long as it says")
        return data

    def _load(self, uri: str | None) -> memoryview:
        if uri is None:
            return self._chunks.get(b"BIN\0", memoryview(b""))
        if uri.startswith("data:"):
            return memoryview(base64.b64decode(uri.partition(",")[2]))
        file = self.path.parent / unquote(uri)
        check_file(file)
        self.files.append(file)
        return memoryview(file.read_bytes())


def _glb_chunks(path: Path) -> dict[bytes, memoryview]:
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


def _normalised(values: np.ndarray, accessor: Any) -> np.ndarray:
    """Normalised integers stand for -1 to 1, or 0 to 1 if they have no sign."""
    if not accessor.get("normalized") or values.dtype.kind == "f":
        return values
    return np.maximum(values / np.iinfo(_COMPONENTS[accessor["componentType"]]).max, -1.0)
