"""A drawing's strokes as a picture to lay the results over."""

import numpy as np
from PIL import Image, ImageDraw

from gpuwise.building.model import Box, Underlay
from gpuwise.building.segments import stack_segments
from gpuwise.formats.dxf.strokes import StrokeKind, Strokes

_LONGER_SIDE = 2000
_LINE_WIDTH = 2


def underlay_of(strokes: Strokes, box: Box) -> Underlay:
    """Draw the strokes in a box. Hatches are left out, as their rims repeat the outlines or stray."""
    west, south, east, north = box
    pixel = max(east - west, north - south) / _LONGER_SIDE
    size = np.ceil(np.array([east - west, north - south]) / pixel).astype(int)
    segments = stack_segments(
        ends for pen, ends in strokes.items() if pen.kind not in (StrokeKind.SWING, StrokeKind.FILL)
    )
    places = np.floor((segments - [west, north]) * [1, -1] / pixel)
    is_seen = ((places.max(axis=1) >= 0) & (places.min(axis=1) < size)).all(axis=1)
    # Pillow walks the whole of a line, however little of it is in the picture.
    is_near = (np.abs(places) < 100 * _LONGER_SIDE).all(axis=(1, 2))
    image = Image.new("L", tuple(size.tolist()), 255)
    pen = ImageDraw.Draw(image)
    for line in set(map(tuple, places[is_seen & is_near].reshape(-1, 4).tolist())):
        pen.line(line, fill=0, width=_LINE_WIDTH)
    return Underlay(np.array(image), west, float(north - size[1] * pixel), float(west + size[0] * pixel), north)
