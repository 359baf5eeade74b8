"""Reading PLY, text or binary, with trimesh. The file's name stands in for a material's.

trimesh wants a tidy header, a line for each row of text, and a binary file that ends with its last face. It rounds text
to float32, fans text faces of mixed sizes, and fails on binary ones. So the body is first cut into tables whose rows
are all alike, and trimesh gets those under a new header.
"""

import re
from collections import defaultdict
from dataclasses import dataclass, field, replace
from itertools import accumulate
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gpuwise.formats.mesh.trimesh_loaders import load_with_trimesh
from gpuwise.formats.references import CUT_SHORT, PADDING, uncounted_data_warning
from gpuwise.geometry.triangulation import NO_SUCH_VERTEX, points_at, strip_corners, triangulate_equal
from gpuwise.model.raw import Mesh, RawModel, check_size

_TYPES_BY_BYTES = {
    1: "char uchar int8 uint8",
    2: "short ushort int16 uint16 float16",
    4: "int uint float int32 uint32 float32",
    8: "double int64 uint64 float64",
}
_BYTES = {name: size for size, names in _TYPES_BY_BYTES.items() for name in names.split()}
_FORMATS = ("ascii", "binary_little_endian", "binary_big_endian")
_SURFACES = ("face", "tristrips")
_CORNERS = "vertex_indices"
_SHAPING = ("x", "y", "z", _CORNERS)
# A triangle takes a count and three indices, of at least a byte each.
_SMALLEST_FACE = 4


class _Property(NamedTuple):
    """A column of an element. A list has a `count_type` too, for its length."""

    name: str
    type: str
    count_type: str | None


@dataclass
class _PlyElement:
    """An element of the header, or those of its rows that are alike. `data` is their bytes, or their words of text."""

    name: str
    count: int
    properties: list[_Property] = field(default_factory=list)
    data: Any = b""


def read(path: Path) -> RawModel:
    """Read the file's faces and triangle strips as one mesh."""
    header, rest = _split(path.read_bytes())
    form, elements = _parse_header(header)
    check_size(path, sum(element.count for element in elements if element.name == "face"))
    body = _PlyBody(rest, form)
    tables = [table for element in elements if element.count and element.properties for table in body.take(element)]
    warnings = [uncounted_data_warning(path)] if body.has_more_data() else []
    return RawModel([Mesh(_load_triangles(form, tables), name=path.stem)], warnings=warnings)


def _split(data: bytes) -> tuple[str, bytes]:
    """Part the header from the body."""
    start = re.match(rb"(?:\xef\xbb\xbf)?\s*ply[ \t]*(\r\n|\n|\r)", data, re.IGNORECASE)
    # A binary body may start with a byte that looks like a line end, so the header's own kind is looked for.
    end = start and re.search(rb"[\r\n][ \t]*end_header[ \t]*(?:" + start[1] + rb"|\r?\n)", data)
    if not end:
        raise ValueError("it has no PLY header")
    return data[: end.start()].decode("latin-1"), data[end.end() :]


def _parse_header(header: str) -> tuple[str, list[_PlyElement]]:
    """Give the format and the elements. Text is declared to be doubles, so that no digit is lost."""
    lines = [line.lower().split() for line in re.split(r"[\r\n]", header) if line.strip()]
    form = next((words[1] for words in lines if words[0] == "format"), "")
    if form not in _FORMATS:
        raise ValueError("its header names no known format")
    elements: list[_PlyElement] = []
    for key, *words in lines:
        if key == "element":
            if any(element.name == words[0] for element in elements) or int(words[1]) < 0:
                raise ValueError(f"its header is wrong about the element '{words[0]}'")
            elements.append(_PlyElement(words[0], int(words[1])))
        elif key == "property":
            types = ["double"] * len(words) if form == "ascii" else words
            name = _CORNERS if words[-1].startswith("vertex_ind") else words[-1]
            if name not in _SHAPING:  # trimesh would take two properties of one name for one.
                name = f"other{len(elements[-1].properties)}"
            elements[-1].properties.append(_Property(name, types[-2], types[1] if words[0] == "list" else None))
    return form, elements


class _PlyBody:
    """What follows the header, as bytes or as words of text, and how far it has been taken."""

    def __init__(self, data: bytes, form: str) -> None:
        self._form = form
        self._data: Any = data
        self._widths = _BYTES
        self._place = 0
        if form == "ascii":
            self._data = re.sub(rb"#[^\r\n]*|comment[^\r\n]*", b"", data).rstrip(PADDING).split()
            self._widths = {"double": 1}

    def take(self, element: _PlyElement) -> list[_PlyElement]:
        """Take an element's rows: as they are if all are alike, or else the columns of shape, by their length."""
        if element.count > len(self._data) - self._place:
            raise ValueError(CUT_SHORT)
        start = self._place
        first_row = list(accumulate((len(self._take_value(each)) for each in element.properties), initial=start))
        stride = self._place - start
        self._place = end = start + stride * element.count
        counts = [
            self._data[place + offset : end : stride]
            for each, place in zip(element.properties, first_row, strict=False)
            for offset in range(self._widths[each.count_type] if each.count_type else 0)
        ]
        if end <= len(self._data) and all(len(set(column)) == 1 for column in counts):
            return [replace(element, data=self._data[start:end])]
        self._place = start
        return self._take_unequal_rows(element)

    def has_more_data(self) -> bool:
        """Tell whether what is left could be a face, and is more than padding."""
        rest = self._data[self._place :]
        return bool(rest) if self._form == "ascii" else len(rest) >= _SMALLEST_FACE and bool(rest.strip(PADDING))

    def _take_unequal_rows(self, element: _PlyElement) -> list[_PlyElement]:
        kept = [each for each in element.properties if each.name in _SHAPING]
        by_length: dict[int, Any] = defaultdict(list if self._form == "ascii" else bytearray)
        for _ in range(element.count):
            row = self._data[:0]
            for each in element.properties:
                value = self._take_value(each)
                if each in kept:
                    row += value
            by_length[len(row)] += row
        return [
            _PlyElement(element.name, len(data) // (size or 1), kept, data) for size, data in sorted(by_length.items())
        ]

    def _take_value(self, column: _Property) -> Any:
        """Take one number, or one list with its count."""
        start = self._place
        count = 1
        if column.count_type:
            self._place += self._widths[column.count_type]
            written = self._data[start : self._place]
            if self._form == "ascii":
                count = int(float(written[0])) if written else 0
            else:
                count = int.from_bytes(written, "big" if "big" in self._form else "little")
        self._place += count * self._widths[column.type]
        if count < 0 or self._place > len(self._data):
            raise ValueError(CUT_SHORT)
        return self._data[start : self._place]


def _load_triangles(form: str, tables: list[_PlyElement]) -> np.ndarray:
    """Load the tables. Faces go under names that trimesh doesn't know, so that it leaves them as they are written."""
    surfaces = {f"{kind}{i}": table for kind in _SURFACES for i, table in enumerate(tables) if table.name == kind}
    if not surfaces:
        raise ValueError("it holds points but no faces")
    if not all(any(each.name == _CORNERS for each in table.properties) for table in surfaces.values()):
        raise ValueError(f"its faces have no {_CORNERS}")
    points = {table.name: table for table in tables if table.name == "vertex"}
    if not points:
        raise ValueError(NO_SUCH_VERTEX)
    loaded = load_with_trimesh("ply", _encode(form, points | surfaces), skip_materials=True)
    vertices = loaded["vertices"].astype(float)
    triangles = []
    for name, table in surfaces.items():
        lists = loaded["metadata"]["_ply_raw"][name]["data"][_CORNERS]
        rows = _whole_numbers(lists if form == "ascii" else lists["f1"], len(vertices)).reshape(table.count, -1)
        if table.name == "face":
            triangles.append(triangulate_equal(vertices, rows)[0])
        else:  # A strip ends with its row, or at -1.
            strips = (strip for row in rows for strip in np.split(row, np.flatnonzero(row == -1)))
            triangles += [points_at(vertices, strip_corners(strip[strip != -1])) for strip in strips]
    return np.concatenate(triangles)


def _encode(form: str, tables: dict[str, _PlyElement]) -> bytes:
    """Write tables as a PLY file, each as an element of the given name."""
    header = ["ply", f"format {form} 1.0"]
    body = []
    for name, table in tables.items():
        header.append(f"element {name} {table.count}")
        for each in table.properties:
            header.append(f"property {f'list {each.count_type}' if each.count_type else ''} {each.type} {each.name}")
        if form == "ascii":
            width = len(table.data) // table.count
            body += [b" ".join(table.data[at : at + width]) + b"\n" for at in range(0, len(table.data), width)]
        else:
            body.append(table.data)
    return "\n".join([*header, "end_header\n"]).encode() + b"".join(body)


def _whole_numbers(corners: np.ndarray, vertex_count: int) -> np.ndarray:
    """Turn vertex numbers into integers. A fraction is a coordinate, which a wrong header put among the faces."""
    if corners.dtype.kind == "f" and not (np.abs(corners) < vertex_count + 1).all():
        raise ValueError(NO_SUCH_VERTEX)
    if corners.dtype.kind == "f" and (corners % 1).any():
        raise ValueError("it has more vertices than its header says")
    return corners.astype(np.int64)
