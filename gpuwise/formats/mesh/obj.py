"""Wavefront OBJ. trimesh's reader fans concave faces and forgets material names when the MTL file is missing."""

import re
from pathlib import Path

import numpy as np

from gpuwise.core.files import read_text
from gpuwise.formats.references import some_names
from gpuwise.geometry.triangulation import split_by, triangulate
from gpuwise.model.raw import Mesh, RawModel, check_size

# Statements that bring geometry which isn't read, with what to tell the user.
_UNREAD = {
    "surf": "left out free-form surfaces, on lines {}. Convert them to meshes and export it again.",
    "call": "left out the files that it calls, on lines {}. Give them as further model files.",
}
# SketchUp and others name the unit in a comment, among this many first characters.
_HEADER_LENGTH = 2000
_METRES_IN = {"millimet": 0.001, "centimet": 0.01, "met": 1.0, "inch": 0.0254, "feet": 0.3048}


def read(path: Path) -> RawModel:
    text = read_text(path)
    check_size(path, text.count("\nf "))
    statements = _Statements()
    for number, line in enumerate(text.replace("\\\n", " ").split("\n"), 1):
        statements.add(number, line)
    warnings = [f"{path}: {_UNREAD[key].format(some_names(lines))}" for key, lines in statements.unread.items()]
    return RawModel(statements.meshes(), scale=_declared_scale(text[:_HEADER_LENGTH]), warnings=warnings)


class _Statements:
    """A file's lines so far. Numbers stay text, because NumPy converts them faster all at once."""

    def __init__(self) -> None:
        self.unread: dict[str, list[str]] = {}
        self._coordinates: list[str] = []
        self._corners: list[str] = []
        # For each face: how many corners it has, how many vertices came before it, and its group.
        self._faces: list[tuple[int, int, int]] = []
        self._names = {"o": "", "g": "", "usemtl": ""}
        # A number for each pair of an object's name and a material's.
        self._groups = {("", ""): 0}
        self._group = 0

    def add(self, number: int, line: str) -> None:
        key, *words = line.split() or [""]
        key = key.lower()
        if key == "v":
            if len(words) < 3:
                raise ValueError(f"the vertex on line {number} has fewer than three numbers")
            self._coordinates += words[:3]
        elif key in ("f", "fo"):
            self._add_face(number, line, words)
        elif key in _UNREAD:
            self.unread.setdefault(key, []).append(str(number))
        elif key in self._names:
            self._rename(key, " ".join(words))

    def _add_face(self, number: int, line: str, words: list[str]) -> None:
        if "#" in line:
            words = line.partition("#")[0].split()[1:]
        if len(words) < 3:
            raise ValueError(f"the face on line {number} has fewer than three corners")
        self._corners += [word.partition("/")[0] for word in words] if "/" in line else words
        self._faces.append((len(words), len(self._coordinates) // 3, self._group))

    def _rename(self, key: str, value: str) -> None:
        if key == "o":
            self._names["g"] = ""
        self._names[key] = value
        name = " ".join(dict.fromkeys(filter(None, (self._names["o"], self._names["g"]))))
        self._group = self._groups.setdefault((name, self._names["usemtl"]), len(self._groups))

    def meshes(self) -> list[Mesh]:
        sizes, vertices_before, group = np.array(self._faces, dtype=np.int64).reshape(-1, 3).T
        index = np.array(self._corners, dtype=np.int64)
        if not index.all():
            raise ValueError("a face refers to vertex 0, and they count from 1")
        index = np.where(index < 0, index + np.repeat(vertices_before, sizes), index - 1)
        triangles, face = triangulate(np.array(self._coordinates, dtype=float).reshape(-1, 3), index, sizes)
        names = list(self._groups)
        return [Mesh(part, *names[number]) for number, part in split_by(triangles, group[face])]


def _declared_scale(header: str) -> float | None:
    found = re.search(rf"^#.*units?\W+(?:are\W+)?({'|'.join(_METRES_IN)})", header, re.IGNORECASE | re.MULTILINE)
    return _METRES_IN[found[1].lower()] if found else None
