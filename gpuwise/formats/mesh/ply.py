"""PLY, text or binary. trimesh's parser needs binary faces of one size, and a file that ends with its last face."""

import re
import struct
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from gpuwise.formats.references import PADDING
from gpuwise.geometry.triangulation import points_at, strip_corners, triangulate
from gpuwise.model.raw import Mesh, RawModel, check_size

_TYPE_NAMES = {
    "b": "char int8",
    "B": "uchar uint8",
    "h": "short int16",
    "H": "ushort uint16",
    "i": "int int32",
    "I": "uint uint32",
    "q": "int64",
    "Q": "uint64",
    "e": "float16",
    "f": "float float32",
    "d": "double float64",
}
_TYPES = {name: code for code, names in _TYPE_NAMES.items() for name in names.split()}
_BYTE_ORDERS = {"ascii": "=", "binary_little_endian": "<", "binary_big_endian": ">"}
# A triangle takes a count and three indices, of at least a byte each.
_SMALLEST_FACE = 4
_CUT_SHORT = "it has fewer vertices or faces than its header says"


@dataclass(frozen=True)
class _Property:
    """`code` is the struct format of a value. A list has a `count_code` too, for its length."""

    name: str
    code: str
    count_code: str | None


@dataclass
class _Element:
    """`values` holds each property's values, row after row, and `sizes` how many each row has."""

    count: int
    properties: list[_Property] = field(default_factory=list)
    values: dict[str, np.ndarray] = field(default_factory=dict)
    sizes: dict[str, np.ndarray] = field(default_factory=dict)


def read(path: Path) -> RawModel:
    header, body = _split(path.read_bytes())
    elements, is_text = _parse_header(header)
    if "face" in elements:
        check_size(path, elements["face"].count)
    if is_text:
        # As doubles, text is read just as a binary file is.
        body = _text_numbers(body).tobytes()
    end = 0
    for element in elements.values():
        end = _read_element(element, body, end)
    model = RawModel([Mesh(_triangles(elements), name=path.stem)])
    if len(body) - end >= _SMALLEST_FACE and body[end:].strip(PADDING):
        model.warnings.append(
            f"{path}: left out data after the last face that its header counts. "
            "If a part of the building is missing, export it again."
        )
    return model


def _split(data: bytes) -> tuple[str, bytes]:
    start = re.match(rb"(?:\xef\xbb\xbf)?\s*ply[ \t]*(\r\n|\n|\r)", data, re.IGNORECASE)
    # A binary body may start with a byte that looks like a line end, so the header's own kind is looked for.
    end = start and re.search(rb"[\r\n][ \t]*end_header[ \t]*(?:" + start[1] + rb"|\r?\n)", data)
    if not end:
        raise ValueError("it has no PLY header")
    return data[: end.start()].decode("latin-1"), data[end.end() :]


def _parse_header(header: str) -> tuple[dict[str, _Element], bool]:
    """The elements in their order, and whether the body is text."""
    lines = [line.lower().split() for line in re.split(r"[\r\n]", header) if line.strip()]
    form = next((words[1] for words in lines if words[0] == "format"), "")
    if form not in _BYTE_ORDERS:
        raise ValueError("its header names no known format")

    def code(name: str) -> str:
        return _BYTE_ORDERS[form] + ("d" if form == "ascii" else _TYPES[name])

    elements: dict[str, _Element] = {}
    for key, *words in lines:
        if key == "element":
            if words[0] in elements or int(words[1]) < 0:
                raise ValueError(f"its header is wrong about the element '{words[0]}'")
            element = elements[words[0]] = _Element(int(words[1]))
        elif key == "property":
            count_code = code(words[1]) if words[0] == "list" else None
            element.properties.append(_Property(words[-1], code(words[-2]), count_code))
    return elements, form == "ascii"


def _text_numbers(body: bytes) -> np.ndarray:
    if b"#" in body or b"comment" in body:
        body = re.sub(rb"(?:#|comment)[^\r\n]*", b"", body)
    return np.array(body.rstrip(PADDING).split(), dtype=float)


def _read_element(element: _Element, body: bytes, start: int) -> int:
    """Fill in an element's values from `start` on, and give the place where they end."""
    if not element.count or not element.properties:
        return start
    if element.count > len(body) - start:
        raise ValueError(_CUT_SHORT)
    return _read_equal_rows(element, body, start) or _read_unequal_rows(element, body, start)


def _read_equal_rows(element: _Element, body: bytes, start: int) -> int | None:
    """The quick way, for rows that are all laid out like the first. None if they aren't."""
    places, sizes, first_end = _walk(element.properties, body, start, rows=1)
    stride = first_end - start
    end = start + stride * element.count
    if end > len(body):
        return None
    for each, place, size in zip(element.properties, places[0].tolist(), sizes[0].tolist(), strict=True):
        if each.count_code:
            offset = place - struct.calcsize(each.count_code)
            if (np.ndarray(element.count, each.count_code, body, offset, strides=(stride,)) != size).any():
                return None
        strides = (stride, struct.calcsize(each.code))
        element.values[each.name] = np.ndarray((element.count, size), each.code, body, place, strides).ravel()
        element.sizes[each.name] = np.full(element.count, size)
    return end


def _read_unequal_rows(element: _Element, body: bytes, start: int) -> int:
    places, sizes, end = _walk(element.properties, body, start, element.count)
    for each, place, size in zip(element.properties, places.T, sizes.T, strict=True):
        width = struct.calcsize(each.code)
        at_every_byte = np.ndarray(len(body) - width + 1, each.code, body, strides=(1,))
        within_row = np.arange(size.sum()) - np.repeat(np.cumsum(size) - size, size)
        element.values[each.name] = at_every_byte[np.repeat(place, size) + width * within_row]
        element.sizes[each.name] = size
    return end


def _walk(properties: list[_Property], body: bytes, place: int, rows: int) -> tuple[np.ndarray, np.ndarray, int]:
    """Where each row's properties start, how many values they have, and where the last row ends."""
    layout = [(each.count_code and struct.Struct(each.count_code), struct.calcsize(each.code)) for each in properties]
    places = []
    sizes = []
    for _ in range(rows):
        for counter, width in layout:
            size = 1
            if counter:
                if place + counter.size > len(body):
                    raise ValueError(_CUT_SHORT)
                size = int(counter.unpack_from(body, place)[0])
                place += counter.size
            places.append(place)
            sizes.append(size)
            place += size * width
            if size < 0 or place > len(body):
                raise ValueError(_CUT_SHORT)
    return np.reshape(places, (rows, -1)), np.reshape(sizes, (rows, -1)), place


def _triangles(elements: dict[str, _Element]) -> np.ndarray:
    surfaces = {name: elements[name] for name in ("face", "tristrips") if name in elements and elements[name].count}
    if not surfaces:
        raise ValueError("it holds points but no faces")
    vertices = np.column_stack([elements["vertex"].values[axis] for axis in "xyz"]).astype(float)
    triangles = []
    for kind, element in surfaces.items():
        name = next((name for name in element.values if name.startswith("vertex_ind")), None)
        if name is None:
            raise ValueError("its faces have no vertex_indices")
        corners = element.values[name]
        if corners.dtype.kind == "f" and not (np.abs(corners) < len(vertices) + 1).all():
            raise ValueError("a face refers to a vertex that isn't there")
        if corners.dtype.kind == "f" and (corners % 1).any():
            raise ValueError("it has more vertices than its header says")
        corners = corners.astype(np.int64)
        if kind == "face":
            triangles.append(triangulate(vertices, corners, element.sizes[name])[0])
        else:
            # A strip ends with its row, or at -1.
            ends = np.union1d(np.cumsum(element.sizes[name]), np.flatnonzero(corners == -1))
            triangles += [points_at(vertices, strip_corners(run[run != -1])) for run in np.split(corners, ends)]
    return np.concatenate(triangles)
