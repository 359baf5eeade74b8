"""A picture file as pixels, and where those lie in plan."""

import io
import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from pathlib import Path

import numpy as np
from PIL import Image, ImageChops, ImageOps

from gpuwise.building.model import Box, Underlay
from gpuwise.core.errors import InputError
from gpuwise.formats.images.shrinking import shrink

# An A1 sheet scanned at 300 dpi has 70 million.
MOST_PIXELS = 80_000_000
# Some of Pillow's other formats start programs, such as Ghostscript for EPS.
_FORMATS = ("PNG", "JPEG", "BMP", "TIFF", "PPM", "GIF", "WEBP")
_PAGED_FORMAT = "TIFF"
_GEOTIFF_KEYS_TAG = 34735
_UNDERLAY_SIDE = 2400


class NoScaleError(InputError):
    """A drawing has no scale. `picture` is the drawing in its own `unit`, for the user to measure."""

    request: str
    picture: Underlay
    unit: str


@dataclass(frozen=True)
class Raster:
    """A grey or RGB image that covers a box."""

    image: Image.Image
    box: Box

    @property
    def size(self) -> np.ndarray:
        return np.subtract(self.box[2:], self.box[:2])

    @property
    def pixel(self) -> float:
        return float(self.size[0] / self.image.width)

    def darkest_channel(self) -> Image.Image:
        """A grey image in which a bright colour, such as yellow, is as dark as black."""
        return reduce(ImageChops.darker, self.image.split())

    def within(self, region: Box) -> "Raster":
        """Its whole pixels that reach into a region, which must overlap it."""
        west, _, _, north = self.box
        left = max(math.floor((region[0] - west) / self.pixel), 0)
        right = min(math.ceil((region[2] - west) / self.pixel), self.image.width)
        top = max(math.floor((north - region[3]) / self.pixel), 0)
        bottom = min(math.ceil((north - region[1]) / self.pixel), self.image.height)
        x = [west + column * self.pixel for column in (left, right)]
        y = [north - row * self.pixel for row in (bottom, top)]
        return Raster(self.image.crop((left, top, right, bottom)), (x[0], y[0], x[1], y[1]))

    def around(self, is_marked: Callable[[int], bool], margin: float) -> "Raster":
        """The part that holds all the pixels whose darkest channel passes a test, with a margin in metres."""
        marked = Image.eval(self.darkest_channel(), lambda tone: 255 * is_marked(tone)).getbbox()
        if marked is None:
            return self
        west, north = self.place(marked[1], marked[0])
        east, south = self.place(marked[3], marked[2])
        return self.within((west - margin, south - margin, east + margin, north + margin))

    def resampled(self, pixel: float) -> "Raster":
        width, height = np.maximum(np.round(self.size / pixel), 1).astype(int).tolist()
        if pixel < self.pixel:
            return Raster(self.image.resize((width, height), Image.Resampling.BICUBIC), self.box)
        return Raster(shrink(self.image, (width, height)), self.box)

    def place(self, row: float, column: float) -> tuple[float, float]:
        """The x and y of a pixel's centre."""
        width, height = self.size.tolist()
        x = self.box[0] + (column + 0.5) * width / self.image.width
        y = self.box[3] - (row + 0.5) * height / self.image.height
        return float(x), float(y)

    def underlay(self) -> Underlay:
        grey = Image.blend(
            self.image.convert("L"), self.darkest_channel(), 0.5
        )  # Yellow lines show, and tints stay pale.
        if (share := _UNDERLAY_SIDE / max(grey.size)) < 1:
            grey = shrink(grey, (max(round(share * grey.width), 1), max(round(share * grey.height), 1)))
        return Underlay(np.array(grey), *self.box)


def no_scale(path: Path, raster: Raster, unit: str, hint: str = "") -> NoScaleError:
    request = (
        f"{path}: its scale isn't known. Give --scale with the metres in a {unit}{hint}, or with two points and the "
        f"metres between them: --scale X1,Y1,X2,Y2,METRES."
    )
    error = NoScaleError(f"{request} gpuwise inspect draws it with axes in {unit}s.")
    error.request = request
    error.picture = raster.underlay()
    error.unit = unit
    return error


def check_region(path: Path, whole: Box, region: Box) -> None:
    if region[0] >= whole[2] or region[2] <= whole[0] or region[1] >= whole[3] or region[3] <= whole[1]:
        raise InputError(
            f"{path}: the region is outside the drawing, which spans 0,0,{whole[2]:.1f},{whole[3]:.1f} at this "
            "scale. Give the region in metres."
        )


def page_index(path: Path, page: int | None, count: int) -> int:
    """The index of the page that was asked for. Refuse to choose among several."""
    if page is None and count > 1:
        raise InputError(f"{path}: it has {count} pages. Choose one with --page, or give each of [[storeys]] a page.")
    if page is not None and page > count:
        raise InputError(f"{path}: there is no page {page}, as it has {count}. Choose another with --page.")
    return (page or 1) - 1


def open_picture(path: Path, page: int | None = None, *, data: bytes | None = None) -> Image.Image:
    """Open a picture upright, as 8-bit L, RGB or RGBA. `data` is the picture itself, if the file is an archive."""
    too_large = f"{path}: it has more than {MOST_PIXELS:,} pixels. Crop it to the plan, or save it smaller."
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Pillow warns of odd metadata, and of sizes that are refused here.
        try:
            with Image.open(path if data is None else io.BytesIO(data), formats=_FORMATS) as image:
                if holds_mapped_heights(image):
                    raise InputError(f"{path}: it is an elevation file, not a floor plan. Give it together with a map.")
                image.seek(
                    page_index(path, page, getattr(image, "n_frames", 1) if image.format == _PAGED_FORMAT else 1)
                )
                if image.width * image.height > MOST_PIXELS:
                    raise InputError(too_large)
                return _in_bytes(ImageOps.exif_transpose(image))
        except Image.DecompressionBombError as error:
            raise InputError(too_large) from error
        except Image.UnidentifiedImageError as error:
            raise InputError(f"{path}: it isn't a picture that can be read. Save it again as PNG.") from error


def holds_mapped_heights(image: Image.Image) -> bool:
    """Whether an image is a GeoTIFF of numbers, and not of colours."""
    return image.format == _PAGED_FORMAT and _GEOTIFF_KEYS_TAG in getattr(image, "tag_v2", {}) and image.mode[0] in "FI"


def _in_bytes(image: Image.Image) -> Image.Image:
    if image.mode[0] in "FI":  # Deep greys seldom use all their bits, so the lightest is taken as white.
        values = np.nan_to_num(np.asarray(image, dtype=np.float32)).clip(0)
        return Image.fromarray(np.round(values * (255 / (values.max() or 1))).astype(np.uint8))
    if image.has_transparency_data:
        return image.convert("RGBA")
    return image.convert("L" if image.mode in ("1", "L") else "RGB")


def on_paper(image: Image.Image) -> Image.Image:
    """The image without transparency, and dark on light."""
    if image.mode == "RGBA":
        image = Image.alpha_composite(Image.new("RGBA", image.size, _backing(image)), image).convert("RGB")
    return ImageOps.invert(image) if _is_light_on_dark(image) else image


def _sample(image: Image.Image) -> np.ndarray:
    return np.asarray(image.resize((min(image.width, 1000), min(image.height, 1000)), Image.Resampling.NEAREST))


def _backing(image: Image.Image) -> str:
    """The colour to lay under an image: white, unless all that is drawn is nearly white."""
    grey, alpha = np.moveaxis(_sample(image.convert("LA")), -1, 0)
    drawn = grey[alpha > 127]
    return "black" if drawn.size and np.percentile(drawn, 1) > 200 else "white"


def _is_light_on_dark(image: Image.Image) -> bool:
    """Whether the paper, which is most of a drawing, is dark and nearer the darkest tone than the lightest."""
    darkest, paper, lightest = np.percentile(_sample(image.convert("L")), [0.2, 50, 99.8])
    return bool(paper < 128 and paper - darkest < lightest - paper)
