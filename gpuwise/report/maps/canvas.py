"""Drawing in pixels with Pillow, which takes a tenth of the time of a Matplotlib figure."""

import io
import math
from functools import cache, lru_cache
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont, ImageOps, features
from PIL.PngImagePlugin import PngInfo

from gpuwise.report.maps.fonts import font_runs

TEXT_SIZE = 18
# Pillow's shapes have hard edges, so they are drawn this many times too large and then shrunk.
_OVERSAMPLING = 2
_MARKER_OVERSAMPLING = 4
_MARKER_SIZE = 20
_MARKER_RIM = 2.5
_HALO = 2
_STRIP_OPACITY = 130
_DOT_RADIUS = 7
_HATCH_PERIOD = 8
# Pixels of ink, and from the start of one dash to the next.
_DASH = 12
_DASH_PERIOD = 18
# Higher levels take twice as long, for files that are a little smaller.
_PNG_COMPRESSION = 3


def can_shape() -> bool:
    return bool(features.check("raqm"))


def encode_png(image: Image.Image) -> bytes:
    out = io.BytesIO()
    about = PngInfo()
    about.add_text("Software", "gpuwise")
    image.save(out, format="png", compress_level=_PNG_COMPRESSION, pnginfo=about)
    return out.getvalue()


@cache
def _font(file: Path, size: int) -> ImageFont.FreeTypeFont:
    return ImageFont.truetype(str(file), size)


def text_width(text: str, size: int = TEXT_SIZE, bold: bool = False) -> float:
    return sum(_font(file, size).getlength(piece) for piece, file in font_runs(text, bold))


@cache
def _marker(colour: str, square: bool) -> Image.Image:
    side = _MARKER_SIZE * _MARKER_OVERSAMPLING
    image = Image.new("RGBA", (side, side), (255, 255, 255, 0))
    pen = ImageDraw.Draw(image)
    shape = pen.rectangle if square else pen.ellipse
    shape((0, 0, side - 1, side - 1), fill=colour, outline="white", width=round(_MARKER_RIM * _MARKER_OVERSAMPLING))
    return image.reduce(_MARKER_OVERSAMPLING)


@lru_cache(maxsize=1024)
def _ink(text: str, size: int) -> Image.Image:
    """One line as a mask. The same words recur from room to room."""
    strip = Canvas(math.ceil(text_width(text, size)) + 2 * _HALO, round(1.15 * size))
    strip.text(text, 0, strip.image.height / 2 - 0.08 * size, align=0, size=size)
    return ImageOps.invert(strip.image.convert("L"))


class Canvas:
    """A white picture. Places are in pixels from its top left corner."""

    def __init__(self, width: int, height: int) -> None:
        self.image = Image.new("RGB", (width, height), "white")
        self.pen = ImageDraw.Draw(self.image)

    def text(
        self,
        text: str,
        x: float,
        y: float,
        *,
        align: float = 0.5,
        size: int = TEXT_SIZE,
        colour: str = "black",
        bold: bool = False,
        halo: bool = False,
    ) -> None:
        """One line with its middle at `y`, kept within the picture. `align` is the share of it that is left of `x`."""
        width = text_width(text, size, bold)
        x = round(max(min(x - align * width, self.image.width - width - _HALO), _HALO))
        baseline = round(y + 0.36 * size)  # Capitals are 0.72 of the size high.
        for piece, file in font_runs(text, bold):
            font = _font(file, size)
            self.pen.text(
                (x, baseline), piece, colour, font, anchor="ls", stroke_width=_HALO if halo else 0, stroke_fill="white"
            )
            x += round(font.getlength(piece))

    def label(self, text: str, x: float, y: float, *, size: int) -> None:
        """One line about a place, on a pale strip. It reads on any colour, at a fraction of a halo's cost."""
        ink = _ink(text, size)
        corner = (round(x - ink.width / 2), round(y - ink.height / 2))
        self.image.paste("white", corner, Image.new("L", ink.size, _STRIP_OPACITY))
        self.image.paste("black", corner, ink)

    def upright_text(self, text: str, x: float, y: float) -> None:
        """One line about a place, read from bottom to top."""
        strip = Canvas(math.ceil(text_width(text)) + 2 * _HALO, TEXT_SIZE + 6)
        strip.text(text, 0, strip.image.height / 2, align=0)
        turned = strip.image.transpose(Image.Transpose.ROTATE_90)
        self.image.paste(turned, (round(x - turned.width / 2), round(y - turned.height / 2)))

    def marker(self, x: float, y: float, colour: str, *, square: bool) -> None:
        marker = _marker(colour, square)
        self.image.paste(marker, (round(x - _MARKER_SIZE / 2), round(y - _MARKER_SIZE / 2)), marker)

    def polygons(self, corners: np.ndarray, colour: str, *, edge: float) -> None:
        """Fill (N, K, 2) polygons. Their edges are `edge` pixels wide, so that one with no area still shows."""
        mask = Image.new("L", (self.image.width * _OVERSAMPLING, self.image.height * _OVERSAMPLING))
        pen = ImageDraw.Draw(mask)
        closed = np.concatenate([corners, corners[:, :1]], axis=1) * _OVERSAMPLING
        for outline in closed.reshape(len(closed), 2 * closed.shape[1]).tolist():
            pen.polygon(outline, fill=255)
            pen.line(outline, fill=255, width=round(edge * _OVERSAMPLING))
        self.image.paste(colour, mask=mask.reduce(_OVERSAMPLING))

    def area_mask(self, rings: list[np.ndarray]) -> Image.Image:
        """A mask of what some (N, 2) rings enclose. Rims run anticlockwise in plan, and holes the other way."""
        mask = Image.new("L", self.image.size)
        pen = ImageDraw.Draw(mask)
        # Twice each ring's area, which with y down is negative for a rim.
        areas = [float(ring[:-1, 0] @ ring[1:, 1] - ring[1:, 0] @ ring[:-1, 1]) for ring in rings]
        for index in np.argsort(-np.abs(areas)):
            pen.polygon(rings[index].ravel().tolist(), fill=255 if areas[index] < 0 else 0)
        return mask

    def hatch(self, mask: Image.Image) -> None:
        stripes = Image.new("RGB", self.image.size, "#e9ecef")
        pen = ImageDraw.Draw(stripes)
        for x in range(0, stripes.width + stripes.height, _HATCH_PERIOD):
            pen.line((x, 0, x - stripes.height, stripes.height), "#9aa0a8")
        self.image.paste(stripes, mask=mask)

    def dots(self, points: np.ndarray, colour: str) -> None:
        for x, y in points.tolist():
            self.pen.ellipse((x - _DOT_RADIUS, y - _DOT_RADIUS, x + _DOT_RADIUS, y + _DOT_RADIUS), colour, "#333333")

    def dashes(self, points: np.ndarray, colour: str) -> None:
        """A dashed line through (N, 2) points, on a white one."""
        along = np.append(0, np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1)))
        self.pen.line(points.ravel().tolist(), fill="white", width=5)
        for start in np.arange(0, along[-1], _DASH_PERIOD):
            bends = along[(along > start) & (along < start + _DASH)]
            stops = [start, *bends, start + _DASH]
            dash = np.column_stack([np.interp(stops, along, points[:, 0]), np.interp(stops, along, points[:, 1])])
            self.pen.line(dash.ravel().tolist(), fill=colour, width=3)
