"""Reading STL, binary or text, with trimesh. The file's name, and a text file's solids, stand in for material names.

trimesh takes a binary file for text unless its length and its count of faces agree, so they are made to. It drops a
text solid that has no end, so the facets are counted afterwards.
"""

import re
from pathlib import Path
from typing import Any

import numpy as np

from gpuwise.core.files import read_text
from gpuwise.formats.mesh.trimesh_loaders import load_with_trimesh
from gpuwise.formats.references import PADDING
from gpuwise.model.raw import Mesh, RawModel, check_size

_HEADER_BYTES = 84
_FACE = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attributes", "<u2")])
# Exporters round their normals, but not by this much.
_NORMAL_TOLERANCE = 0.01


def read(path: Path) -> RawModel:
    """Read a file as binary if it is long enough for its count of faces, and else as text."""
    data = path.read_bytes()
    count = int.from_bytes(data[80:_HEADER_BYTES], "little")
    # Four characters of text make a count of gigabytes, so a count that fits is a binary file's.
    if len(data) >= _HEADER_BYTES + _FACE.itemsize * count:
        return _read_binary(path, data, count)
    text = data.replace(b"\0", b"").lower()
    if b"solid" in text[:_HEADER_BYTES] and b"endsolid" in text:
        return _read_text(path)
    raise ValueError("it is not as long as it says")


def _read_binary(path: Path, data: bytes, count: int) -> RawModel:
    model = RawModel([])
    rest = data[_HEADER_BYTES + _FACE.itemsize * count :]
    if uncounted := _uncounted_faces(rest):
        model.notes.append(f"{path} says that it has {count:,} faces. All {count + uncounted:,} were read.")
    elif len(rest) >= _FACE.itemsize and rest.strip(PADDING):
        model.warnings.append(
            f"{path}: left out {len(rest):,} bytes after the {count:,} faces that it says it has. "
            "If a part of the building is missing, export it again."
        )
    check_size(path, count + uncounted)
    header = (count + uncounted).to_bytes(4, "little").rjust(_HEADER_BYTES)
    loaded = load_with_trimesh("stl", header + data[_HEADER_BYTES:][: _FACE.itemsize * (count + uncounted)])
    model.meshes = _meshes(path, loaded)
    return model


def _uncounted_faces(rest: bytes) -> int:
    """Count the faces that follow the counted ones: none, unless all that follows is faces and padding."""
    count = len(rest) // _FACE.itemsize
    if not rest.strip(PADDING) or rest[count * _FACE.itemsize :].strip(PADDING):
        return 0
    with np.errstate(invalid="ignore"):
        lengths = np.linalg.norm(np.frombuffer(rest, _FACE, count)["normal"].astype(float), axis=1)
    return count if ((lengths == 0) | (np.abs(lengths - 1) < _NORMAL_TOLERANCE)).all() else 0


def _read_text(path: Path) -> RawModel:
    text = read_text(path).encode()
    facets = len(re.findall(rb"\bouter\s+loop\b", text.lower()))
    check_size(path, facets)
    meshes = _meshes(path, load_with_trimesh("stl", text))
    if facets and facets != sum(len(mesh.triangles) for mesh in meshes):
        raise ValueError("a solid has no end, or a facet doesn't have three corners")
    return RawModel(meshes)


def _meshes(path: Path, loaded: dict[str, Any]) -> list[Mesh]:
    """Make a mesh of each solid. Only where there are several do their own names follow the file's."""
    return [
        Mesh(solid["vertices"].astype(float)[solid["faces"]], name=f"{path.stem} {name}".strip())
        for name, solid in loaded.get("geometry", {"": loaded}).items()
    ]
