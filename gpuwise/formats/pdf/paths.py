"""The lines that a PDF's page draws, from the lower left corner of the page as it is shown."""

import ctypes
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pypdfium2.raw as pdfium

from gpuwise.core.errors import InputError

MOST_OBJECTS = 300_000
MOST_POINTS = 2_000_000
_DEEPEST_FORM = 20
# A CAD layer's name has up to 255 characters.
_LONGEST_NAME = 256
# A Bezier curve becomes this many straight pieces.
_CURVE_PIECES = 6
_ALONG = np.linspace(0, 1, _CURVE_PIECES + 1)[1:, None]
_BERNSTEIN = np.array([1, 3, 3, 1]) * _ALONG ** np.arange(4) * (1 - _ALONG) ** np.arange(4)[::-1]

Colour = tuple[int, int, int]


@dataclass(frozen=True, kw_only=True)
class PdfPath:
    """A path's runs of (N, 2) points. `stroke` and `fill` are its colours, where it has them."""

    runs: list[np.ndarray]
    stroke: Colour | None
    fill: Colour | None
    width: float
    is_dashed: bool
    layer: str


@dataclass
class PageContents:
    """What a page holds. `paths` are handles, each with the matrix from its form's (x, y, 1) to the shown page.

    `image_area` is in square points, and `largest_image` in pixels.
    """

    paths: list[tuple[Any, np.ndarray]] = field(default_factory=list)
    image_area: float = 0.0
    largest_image: int = 0


def read_contents(path: Path, page: Any) -> PageContents:
    """List a page's paths and measure its images. Refuse a page that is past the limits."""
    contents = PageContents()
    points = 0
    top = (pdfium.FPDFPage_GetObject(page, at) for at in range(pdfium.FPDFPage_CountObjects(page)))
    for count, (handle, outer) in enumerate(_objects(top, _page_matrix(page), depth=0)):
        kind = pdfium.FPDFPageObj_GetType(handle)
        if kind == pdfium.FPDF_PAGEOBJ_PATH:
            contents.paths.append((handle, outer))
            points += pdfium.FPDFPath_CountSegments(handle)
        elif kind == pdfium.FPDF_PAGEOBJ_IMAGE:
            contents.image_area += _area_factor(_matrix(handle) @ outer)  # An image fills the unit square.
            contents.largest_image = max(contents.largest_image, _pixel_count(handle))
        if count >= MOST_OBJECTS or points > MOST_POINTS:
            raise InputError(
                f"{path}: the page has more than {MOST_OBJECTS:,} objects or {MOST_POINTS:,} points. Plot it again "
                "without hatching and furniture, or save it as PNG."
            )
    return contents


def _area_factor(matrix: np.ndarray) -> float:
    return float(abs(matrix[0, 0] * matrix[1, 1] - matrix[0, 1] * matrix[1, 0]))


def _pixel_count(image: Any) -> int:
    width = ctypes.c_uint()
    height = ctypes.c_uint()
    pdfium.FPDFImageObj_GetImagePixelSize(image, width, height)
    return width.value * height.value


def _objects(handles: Iterator[Any], outer: np.ndarray, depth: int) -> Iterator[tuple[Any, np.ndarray]]:
    for handle in handles:
        yield handle, outer
        if pdfium.FPDFPageObj_GetType(handle) == pdfium.FPDF_PAGEOBJ_FORM and depth < _DEEPEST_FORM:
            count = pdfium.FPDFFormObj_CountObjects(handle)
            inner = iter([pdfium.FPDFFormObj_GetObject(handle, at) for at in range(count)])
            yield from _objects(inner, _matrix(handle) @ outer, depth + 1)


def _page_matrix(page: Any) -> np.ndarray:
    """The matrix that moves a page to its crop box's corner, and then turns it clockwise by its rotation."""
    left, bottom, right, top = page.get_bbox()
    width = right - left
    height = top - bottom
    matrix = np.array([[1, 0, 0], [0, 1, 0], [-left, -bottom, 1]], dtype=float)
    for _ in range(page.get_rotation() // 90):
        matrix = matrix @ np.array([[0, -1, 0], [1, 0, 0], [0, width, 1]])
        width, height = height, width
    return matrix


def _matrix(handle: Any) -> np.ndarray:
    found = pdfium.FS_MATRIX()
    pdfium.FPDFPageObj_GetMatrix(handle, found)
    return np.array([[found.a, found.b, 0], [found.c, found.d, 0], [found.e, found.f, 1]])


def read_path(handle: Any, outer: np.ndarray, *, scale: float) -> PdfPath:
    """Read a path in metres, of which a point has `scale`."""
    matrix = _matrix(handle) @ outer * scale
    is_filled = ctypes.c_int()
    is_stroked = ctypes.c_int()
    pdfium.FPDFPath_GetDrawMode(handle, is_filled, is_stroked)
    width = ctypes.c_float()
    pdfium.FPDFPageObj_GetStrokeWidth(handle, width)
    return PdfPath(
        runs=[np.array(run) @ matrix[:2, :2] + matrix[2, :2] for run in _runs(handle) if len(run) > 1],
        stroke=_colour(pdfium.FPDFPageObj_GetStrokeColor, handle) if is_stroked.value else None,
        fill=_colour(pdfium.FPDFPageObj_GetFillColor, handle) if is_filled.value else None,
        width=width.value * _area_factor(matrix) ** 0.5,
        is_dashed=pdfium.FPDFPageObj_GetDashCount(handle) > 0,
        layer=_layer(handle),
    )


def _layer(handle: Any) -> str:
    """The name of its optional content group, as which CAD programs plot a layer, or ""."""
    name = (ctypes.c_ushort * _LONGEST_NAME)()
    size = ctypes.c_ulong()
    for at in range(pdfium.FPDFPageObj_CountMarks(handle)):
        mark = pdfium.FPDFPageObj_GetMark(handle, at)
        if pdfium.FPDFPageObjMark_GetParamStringValue(mark, b"Name", name, ctypes.sizeof(name), size):
            return bytes(name)[: size.value].decode("utf-16-le", "replace").rstrip("\0")
    return ""


def _colour(getter: Any, handle: Any) -> Colour:
    red, green, blue, alpha = (ctypes.c_uint() for _ in range(4))
    getter(handle, red, green, blue, alpha)
    return red.value, green.value, blue.value


def _runs(handle: Any) -> list[list[tuple[float, float]]]:
    runs: list[list[tuple[float, float]]] = []
    controls: list[tuple[float, float]] = []
    x = ctypes.c_float()
    y = ctypes.c_float()
    for at in range(pdfium.FPDFPath_CountSegments(handle)):
        segment = pdfium.FPDFPath_GetPathSegment(handle, at)
        pdfium.FPDFPathSegment_GetPoint(segment, x, y)
        kind = pdfium.FPDFPathSegment_GetType(segment)
        if kind == pdfium.FPDF_SEGMENT_MOVETO or not runs:
            runs.append([(x.value, y.value)])
        elif kind == pdfium.FPDF_SEGMENT_LINETO:
            runs[-1].append((x.value, y.value))
        else:
            controls.append((x.value, y.value))
        if len(controls) == 3:
            runs[-1] += map(tuple, _BERNSTEIN @ [runs[-1][-1], *controls])
            controls = []
        if pdfium.FPDFPathSegment_GetClose(segment) and runs[-1][-1] != runs[-1][0]:
            runs[-1].append(runs[-1][0])
    return runs
