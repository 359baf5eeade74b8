"""Reading OFF with trimesh. The file's name stands in for a material's.

trimesh fans polygons, which closes the notches of concave ones, so it is given the triangles and the polygons are cut
up here. It trips on comments and doesn't notice missing lines, so those are dealt with first.
"""

import re
from pathlib import Path

import numpy as np

from gpuwise.core.files import read_text
from gpuwise.formats.mesh.trimesh_loaders import load_with_trimesh
from gpuwise.formats.references import CUT_SHORT, PADDING, uncounted_data_warning
from gpuwise.geometry.triangulation import points_at, triangulate
from gpuwise.model.raw import Mesh, RawModel, check_size

# ST, C and N announce texture coordinates, colours and normals, which follow a vertex's place on its line.
_HEADER = re.compile(r"\s*(?:ST)?C?N?OFF\s*(\d+)\s+(\d+).*", re.IGNORECASE)


def read(path: Path) -> RawModel:
    """Read the file as one mesh."""
    text = re.sub("#.*", "", read_text(path)).rstrip(PADDING.decode("latin-1"))
    header = _HEADER.match(text)
    if not header:
        raise ValueError("it doesn't begin as a text OFF file in three dimensions does")
    vertex_count, face_count = map(int, header.groups())
    check_size(path, face_count)
    lines = [line for line in text[header.end() :].split("\n") if line.strip()]
    if len(lines) < vertex_count + face_count:
        raise ValueError(CUT_SHORT)
    faces = [_corners(line) for line in lines[vertex_count : vertex_count + face_count]]
    warnings = [uncounted_data_warning(path)] if len(lines) > vertex_count + face_count else []
    return RawModel([Mesh(_load_triangles(lines[:vertex_count], faces), name=path.stem)], warnings=warnings)


def _corners(line: str) -> list[str]:
    """Take a face's vertex numbers from between their count and the face's colour."""
    count, *words = line.split()
    if not 0 <= int(count) <= len(words):
        raise ValueError(CUT_SHORT)
    return words[: int(count)]


def _load_triangles(vertex_lines: list[str], faces: list[list[str]]) -> np.ndarray:
    triangle_lines = [f"3 {' '.join(face)}" for face in faces if len(face) == 3]
    mended = ["OFF", f"{len(vertex_lines)} {len(triangle_lines)} 0", *vertex_lines, *triangle_lines]
    loaded = load_with_trimesh("off", "\n".join(mended).encode())
    polygons = [face for face in faces if len(face) > 3]
    corners = np.array([corner for face in polygons for corner in face], dtype=np.int64)
    pieces, _ = triangulate(loaded["vertices"], corners, np.array([len(face) for face in polygons], dtype=np.int64))
    return np.concatenate([points_at(loaded["vertices"], loaded["faces"].reshape(-1, 3)), pieces])
