"""Reading Wavefront OBJ with trimesh, after sorting the faces by their number of corners.

trimesh fans faces of mixed sizes, which closes the notches of concave ones, but returns faces of one size whole. It
counts negative indices from the end of the file, and forgets materials' names without the MTL file. So it is given
absolute indices, and each face's names are kept here.
"""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from gpuwise.core.files import read_text
from gpuwise.core.units import UNITS
from gpuwise.formats.mesh.trimesh_loaders import load_with_trimesh
from gpuwise.formats.references import some_names
from gpuwise.geometry.triangulation import NO_SUCH_VERTEX, split_by, triangulate_equal
from gpuwise.model.raw import Mesh, RawModel, check_size

# Statements that bring geometry which isn't read, with what to tell the user.
_UNREAD = {
    "surf": "left out free-form surfaces, on lines {}. Convert them to meshes and export it again.",
    "call": "left out the files that it calls, on lines {}. Give them as further model files.",
}
# SketchUp and others name the unit in a comment, among this many first characters.
_HEADER_LENGTH = 2000
_UNIT_WORDS = {"millimet": "mm", "centimet": "cm", "met": "m", "inch": "in", "feet": "ft"}


def read(path: Path) -> RawModel:
    """Read a mesh for each pair of an object and a material, in the order in which the file first names them."""
    text = read_text(path)
    check_size(path, text.count("\nf "))
    statements = _Statements()
    for number, line in enumerate(text.replace("\\\n", " ").split("\n"), 1):
        statements.add(number, line)
    warnings = [f"{path}: {_UNREAD[key].format(some_names(lines))}" for key, lines in statements.unread.items()]
    return RawModel(_load_meshes(statements), scale=_declared_scale(text[:_HEADER_LENGTH]), warnings=warnings)


class _Statements:
    """A file's vertex and face lines, respelled in the one way that trimesh knows.

    `groups` numbers each pair of an object's name and a material's. `faces` holds the lines by their number of corners,
    and `face_groups` the group of each. `unread` holds the line numbers of what is left out.
    """

    def __init__(self) -> None:
        self.vertices: list[str] = []
        self.faces: dict[int, list[str]] = defaultdict(list)
        self.face_groups: dict[int, list[int]] = defaultdict(list)
        self.groups = {("", ""): 0}
        self.unread: dict[str, list[str]] = defaultdict(list)
        self._names = {"o": "", "g": "", "usemtl": ""}
        self._group = 0

    def add(self, number: int, line: str) -> None:
        key, *words = line.split() or [""]
        key = key.lower()
        if key == "v":
            if len(words) < 3:
                raise ValueError(f"the vertex on line {number} has fewer than three numbers")
            self.vertices.append(f"v {words[0]} {words[1]} {words[2]}")
        elif key in ("f", "fo"):
            self._add_face(number, line.partition("#")[0].split()[1:] if "#" in line else words)
        elif key in _UNREAD:
            self.unread[key].append(str(number))
        elif key in self._names:
            self._rename(key, " ".join(words))

    def _add_face(self, number: int, corners: list[str]) -> None:
        if len(corners) < 3:
            raise ValueError(f"the face on line {number} has fewer than three corners")
        face = " ".join(corners)
        if "-" in face:
            indices = (int(corner.partition("/")[0]) for corner in corners)
            face = " ".join(str(index + len(self.vertices) + 1 if index < 0 else index) for index in indices)
        self.faces[len(corners)].append(f"f {face}")
        self.face_groups[len(corners)].append(self._group)

    def _rename(self, key: str, value: str) -> None:
        if key == "o":
            self._names["g"] = ""
        self._names[key] = value
        name = " ".join(dict.fromkeys(filter(None, (self._names["o"], self._names["g"]))))
        self._group = self.groups.setdefault((name, self._names["usemtl"]), len(self.groups))


def _load_meshes(statements: _Statements) -> list[Mesh]:
    """Load the faces of each size as a material of their own, which trimesh keeps apart, and share them out by name."""
    if not statements.faces:
        return []
    faces = "".join(f"\nusemtl {size}\n" + "\n".join(lines) for size, lines in statements.faces.items())
    # trimesh would take an index under 1 for some other vertex, and drop a face that lacks one.
    if not statements.vertices or re.search(r" (?:[-/]|\+?0+\b)", faces):
        raise ValueError(f"{NO_SUCH_VERTEX}: they count from 1")
    faces = re.sub(r"/\S*", "", faces)  # Normals and texture coordinates.
    try:
        loaded = load_with_trimesh("obj", ("\n".join(statements.vertices) + faces).encode(), skip_materials=True)
    except IndexError as error:
        raise ValueError(NO_SUCH_VERTEX) from error
    triangles, groups = [], []
    for polygons in sorted(loaded["geometry"].values(), key=lambda each: each["faces"].shape[1]):
        pieces, face = triangulate_equal(polygons["vertices"], polygons["faces"])
        triangles.append(pieces)
        groups.append(np.array(statements.face_groups[polygons["faces"].shape[1]])[face])
    names = list(statements.groups)
    return [Mesh(part, *names[group]) for group, part in split_by(np.concatenate(triangles), np.concatenate(groups))]


def _declared_scale(header: str) -> float | None:
    """Find the metres in the unit that a comment names."""
    found = re.search(rf"^#.*units?\W+(?:are\W+)?({'|'.join(_UNIT_WORDS)})", header, re.IGNORECASE | re.MULTILINE)
    return UNITS[_UNIT_WORDS[found[1].lower()]] if found else None
