"""Drawing in pixels with Pillow, which takes a tenth of the time of a Matplotlib figure."""

import io
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache, lru_cache
from pathlib import Path

import numpy as np
import shapely
from PIL import Image, ImageDraw, ImageFont, ImageOps
from PIL.PngImagePlugin import PngInfo

from gpuwise.building.model import Underlay
from gpuwise.geometry.shapes import polygons
from gpuwise.report.maps.fonts import font_runs
from gpuwise.report.maps.ticks import ticks
from gpuwise.result.underlays import fit_to_frame

TEXT_SIZE = 18
_LARGEST_PLAN = (1120, 1040)
# Pillow's shapes have hard edges, so they are drawn this many times too large and then shrunk.
_OVERSAMPLING = 2
_MARKER_OVERSAMPLING = 4
_MARKER_SIZE = 20
_MARKER_RIM = 2.5
_MARKER_COLOUR = "#d55e00"
_HALO = 2
_STRIP_OPACITY = 130
_HATCH_PERIOD = 8
# Pixels of ink, and from the start of one dash to the next.
_DASH = 12
_DASH_PERIOD = 18
# Higher levels take twice as long, for files that are a little smaller.
_PNG_COMPRESSION = 3


def encode_png(image: Image.Image) -> bytes:
    """Encode a picture as a PNG that names gpuwise, by which an output folder knows it."""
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
def _marker(square: bool) -> Image.Image:
    side = _MARKER_SIZE * _MARKER_OVERSAMPLING
    image = Image.new("RGBA", (side, side), (255, 255, 255, 0))
    pen = ImageDraw.Draw(image)
    shape = pen.rectangle if square else pen.ellipse
    shape(
        (0, 0, side - 1, side - 1),
        fill=_MARKER_COLOUR,
        outline="white",
        width=round(_MARKER_RIM * _MARKER_OVERSAMPLING),
    )
    return image.reduce(_MARKER_OVERSAMPLING)


@lru_cache(maxsize=1024)
def _ink(text: str, size: int) -> Image.Image:
    """A line of text as a mask. It is cached, since the same words recur from room to room."""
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
        """Write a line with its middle at `y`, within the picture. `align` is the share of it that is left of `x`."""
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
        """Write a line about a place, on a pale strip. It reads on any colour, at a fraction of a halo's cost."""
        ink = _ink(text, size)
        corner = (round(x - ink.width / 2), round(y - ink.height / 2))
        self.image.paste("white", corner, Image.new("L", ink.size, _STRIP_OPACITY))
        self.image.paste("black", corner, ink)

    def upright_text(self, text: str, x: float, y: float) -> None:
        """Write a line about a place, to be read from bottom to top."""
        strip = Canvas(math.ceil(text_width(text)) + 2 * _HALO, TEXT_SIZE + 6)
        strip.text(text, 0, strip.image.height / 2, align=0)
        turned = strip.image.transpose(Image.Transpose.ROTATE_90)
        self.image.paste(turned, (round(x - turned.width / 2), round(y - turned.height / 2)))

    def marker(self, name: str, x: float, y: float, *, square: bool) -> None:
        """Mark a place with a disc or a square, and write its name beside it."""
        marker = _marker(square)
        self.image.paste(marker, (round(x - _MARKER_SIZE / 2), round(y - _MARKER_SIZE / 2)), marker)
        self.text(name, x + 10, y - 17, align=0, bold=True, halo=True)

    def hatch(self, mask: Image.Image, colour: str, *, paper: str = "white") -> None:
        stripes = Image.new("RGB", self.image.size, paper)
        pen = ImageDraw.Draw(stripes)
        for x in range(0, stripes.width + stripes.height, _HATCH_PERIOD):
            pen.line((x, 0, x - stripes.height, stripes.height), colour)
        self.image.paste(stripes, mask=mask)


class PlanCanvas(Canvas):
    """A picture of the ground between the (2, 2) corners of a `frame`, with north up, as large as fits in `largest`.

    The methods that it adds take places in metres, and widths in pixels.
    """

    def __init__(self, frame: np.ndarray, largest: tuple[int, int] = _LARGEST_PLAN) -> None:
        metres = np.ptp(frame, axis=0)
        self.scale = float((largest / metres).min())
        self.size = np.ceil((metres * self.scale).round(6)).astype(int)
        self.frame = np.array([frame[0], frame[0] + self.size / self.scale])
        super().__init__(*self.size.tolist())

    def pixels(self, points: np.ndarray) -> np.ndarray:
        north_west = (self.frame[0, 0], self.frame[1, 1])
        return (points[..., :2] - north_west) * (self.scale, -self.scale)

    def shows(self, point: np.ndarray) -> bool:
        return bool(((point[:2] >= self.frame[0]) & (point[:2] <= self.frame[1])).all())

    def ticks(self, axis: int, most: int) -> list[tuple[float, str]]:
        """The pixels along an axis at which round figures lie, with their labels."""
        found = ticks(self.frame[0, axis], self.frame[1, axis], most)
        return [(float(self.pixels(np.array([value, value]))[axis]), label) for value, label in found]

    def area_mask(self, shapes: Sequence[shapely.Geometry]) -> Image.Image:
        """A mask of what some shapes cover."""
        mask = Image.new("L", self.image.size)
        pen = ImageDraw.Draw(mask)
        parts = [part for shape in shapes for part in polygons(shape)]
        # What lies in another's hole is drawn after it.
        for part in sorted(parts, key=lambda each: -each.envelope.area):
            for ring, fill in [(part.exterior, 255), *((hole, 0) for hole in part.interiors)]:
                pen.polygon(self.pixels(shapely.get_coordinates(ring)).ravel().tolist(), fill=fill)
        return mask

    def underlay(self, drawing: Underlay, opacity: float = 1.0) -> None:
        """Print a drawing over what is there. Its paper is clear."""
        ink = Image.fromarray(drawing.pixels).point([round(opacity * (255 - grey)) for grey in range(256)])
        self.image.paste("black", mask=fit_to_frame(ink, drawing, self.frame, self.image.size))

    @contextmanager
    def _smooth_pen(self, colour: str) -> Iterator[ImageDraw.ImageDraw]:
        """A pen on a mask that is `_OVERSAMPLING` times too large, through which the colour is then painted."""
        mask = Image.new("L", (self.image.width * _OVERSAMPLING, self.image.height * _OVERSAMPLING))
        yield ImageDraw.Draw(mask)
        self.image.paste(colour, mask=mask.reduce(_OVERSAMPLING))

    def polygons(self, corners: np.ndarray, colour: str, *, edge: float) -> None:
        """Fill (N, K, 2) polygons. Their edges are `edge` pixels wide, so that one with no area still shows."""
        corners = corners[meets_frame(corners, self.frame)]
        closed = self.pixels(np.concatenate([corners, corners[:, :1]], axis=1)) * _OVERSAMPLING
        with self._smooth_pen(colour) as pen:
            for outline in closed.reshape(len(closed), 2 * closed.shape[1]).tolist():
                pen.polygon(outline, fill=255)
                pen.line(outline, fill=255, width=round(edge * _OVERSAMPLING))

    def lines(self, lines: Sequence[np.ndarray], colour: str, *, width: float | Sequence[float]) -> None:
        """Draw a line through each of some (N, 2) arrays of points, with one width for all or one for each."""
        with self._smooth_pen(colour) as pen:
            for points, pixels in zip(lines, np.broadcast_to(width, len(lines)), strict=True):
                pen.line((self.pixels(points) * _OVERSAMPLING).ravel().tolist(), 255, round(pixels * _OVERSAMPLING))

    def dots(self, points: np.ndarray, colour: str, *, radius: float = 7) -> None:
        for x, y in self.pixels(points).tolist():
            self.pen.ellipse((x - radius, y - radius, x + radius, y + radius), colour, "#333333")

    def dashes(self, line: np.ndarray, colour: str) -> None:
        """Draw a dashed line through (N, 2) points, on a white one."""
        points = self.pixels(line)
        along = np.append(0, np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1)))
        self.pen.line(points.ravel().tolist(), fill="white", width=5)
        for start in np.arange(0, along[-1], _DASH_PERIOD):
            bends = along[(along > start) & (along < start + _DASH)]
            stops = [start, *bends, start + _DASH]
            dash = np.column_stack([np.interp(stops, along, points[:, 0]), np.interp(stops, along, points[:, 1])])
            self.pen.line(dash.ravel().tolist(), fill=colour, width=3)


def meets_frame(corners: np.ndarray, frame: np.ndarray) -> np.ndarray:
    """Whether the box round each of (N, K, 2) polygons reaches into a (2, 2) frame."""
    return np.asarray(((corners.max(axis=1) >= frame[0]) & (corners.min(axis=1) <= frame[1])).all(axis=1))
