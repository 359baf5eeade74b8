"""Floor plans in PDF: a page's vectors where they make a plan, and else its pixels."""

import math
import re
import zlib
from dataclasses import replace
from pathlib import Path
from typing import Any

from gpuwise.building.model import Box, Building
from gpuwise.building.settings import DrawingOptions
from gpuwise.core.errors import InputError, import_extra
from gpuwise.core.units import METRES_IN
from gpuwise.formats.images.detect_walls import MOST_WORKING_PIXELS, WORKING_PIXEL, read_raster
from gpuwise.formats.images.plausibility import check_is_drawn
from gpuwise.formats.images.raster import MOST_PIXELS, Raster, check_region, no_scale, on_paper, page_index

MOST_BYTES = 200_000_000
# Of one stream that is no image. Drawing commands take about 30 bytes a line.
MOST_UNPACKED_BYTES = 50_000_000
_CHUNK = 16_384
# An image's stream has its keys within this many bytes before it.
_LONGEST_KEYS = 2000
# A page is a scan if images cover this share of it.
_SCAN_SHARE = 0.25
_PREVIEW_PIXELS = 4_000_000
_POINT = METRES_IN["in"] / 72


def read(path: Path, options: DrawingOptions) -> Building:
    pdfium = import_extra("pypdfium2", "plans", f"{path}: reading a PDF")
    try:
        document = pdfium.PdfDocument(_read_bytes(path))
    except pdfium.PdfiumError as error:
        if "password" in str(error).lower():
            raise InputError(f"{path}: it needs a password. Save a copy without one.") from error
        raise
    with document:
        return _read_page(path, document[page_index(path, options.page, len(document))], options)


def _read_bytes(path: Path) -> bytes:
    """Read the file, refusing one that unpacks too far. PDFium unpacks a page whole, however large it is."""
    remedy = "Save the plan's page by itself, or as PNG."
    if path.stat().st_size > MOST_BYTES:
        raise InputError(f"{path}: it is larger than {MOST_BYTES // 10**6} MB. {remedy}")
    data = path.read_bytes()
    for start in re.finditer(rb">>\s*stream\r?\n", data):
        keys = data[max(start.start() - _LONGEST_KEYS, 0) : start.start()].rpartition(b" obj")[2]
        if not re.search(rb"/Subtype\s*/Image", keys) and _unpacks_too_far(memoryview(data)[start.end() :]):
            raise InputError(f"{path}: a part of it unpacks to more than {MOST_UNPACKED_BYTES // 10**6} MB. {remedy}")
    return data


def _unpacks_too_far(stream: memoryview) -> bool:
    inflater = zlib.decompressobj()
    size = 0
    for start in range(0, len(stream), _CHUNK):
        try:
            size += len(inflater.decompress(stream[start : start + _CHUNK]))
        except zlib.error:  # It is packed in another way, or not at all.
            break
        if inflater.eof or size > MOST_UNPACKED_BYTES:
            break
    return size > MOST_UNPACKED_BYTES


def _read_page(path: Path, page: Any, options: DrawingOptions) -> Building:
    from gpuwise.formats.pdf.detect_walls import read_vectors
    from gpuwise.formats.pdf.paths import read_contents, read_path

    contents = read_contents(path, page)
    if contents.largest_image > MOST_PIXELS:
        raise InputError(f"{path}: an image in it has more than {MOST_PIXELS:,} pixels. Scan it at fewer dpi.")
    width, height = page.get_size()
    scale = options.scale
    if scale is None:
        preview = _render(page, (0, 0, width, height), scale=1, pixel=math.sqrt(width * height / _PREVIEW_PIXELS))
        check_is_drawn(path, preview.image)
        raise no_scale(path, preview, "point", f" ({100 * _POINT:.5f} for a page that is plotted at 1:100)")
    note = (
        f"Scale: {scale:.5g} m a point (1:{scale / _POINT:,.0f}), so the page is {width * scale:.1f} x "
        f"{height * scale:.1f} m."
    )
    box = (0.0, 0.0, width * scale, height * scale)
    if (region := options.region) is not None:
        check_region(path, box, region)
        box = (max(region[0], 0), max(region[1], 0), min(region[2], box[2]), min(region[3], box[3]))
    affordable = math.sqrt((box[2] - box[0]) * (box[3] - box[1]) / MOST_WORKING_PIXELS)
    raster = _render(page, box, scale=scale, pixel=max(WORKING_PIXEL, affordable))
    found = None
    if contents.image_area < _SCAN_SHARE * width * height:
        found = read_vectors(path, [read_path(*each, scale=scale) for each in contents.paths], raster)
    if found:
        return replace(found, notes=[note, *found.notes])
    found = read_raster(path, raster)
    return replace(found, notes=[note, "The page was read as a picture.", *found.notes])


def _render(page: Any, box: Box, *, scale: float, pixel: float) -> Raster:
    """Render a box of the page. It and `pixel` are in units of which a point has `scale`."""
    width, height = page.get_size()
    crop = (box[0] / scale, box[1] / scale, max(width - box[2] / scale, 0), max(height - box[3] / scale, 0))
    bitmap = page.render(scale=scale / pixel, crop=crop, draw_annots=False, may_draw_forms=False)
    return Raster(on_paper(bitmap.to_pil().convert("RGB")), box)
