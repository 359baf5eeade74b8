"""The drawing that a floor was read from, as a result stores it and as its maps show it."""

from collections.abc import Mapping

import numpy as np
from PIL import Image

from gpuwise.building.model import Underlay
from gpuwise.result.record import Arrays

# Black is this opaque. The drawing is laid under the colours and again over them, so it is fainter where they are.
_OPACITY = 0.4
# With few tones a scan's grain vanishes, and its PNG is small.
_TONES = 6


def pack_underlays(by_floor: Mapping[int, Underlay | None]) -> dict[str, np.ndarray]:
    """Pack the floors' drawings into the fields of `Arrays` that hold them."""
    drawn = {floor: each for floor, each in by_floor.items() if each is not None}
    return {
        "underlay_floor": np.array(list(drawn), dtype=np.int16),
        "underlay_box": np.reshape(
            [(each.west, each.south, each.east, each.north) for each in drawn.values()], (-1, 4)
        ),
        "underlay_shape": np.array([each.pixels.shape for each in drawn.values()], dtype=np.int64).reshape(-1, 2),
        "underlay_pixels": np.concatenate([np.zeros(0, np.uint8), *(each.pixels.ravel() for each in drawn.values())]),
    }


def underlay_on(arrays: Arrays, floor: int) -> Underlay | None:
    floors = arrays.underlay_floor.tolist()
    if floor not in floors:
        return None
    number = floors.index(floor)
    sizes = arrays.underlay_shape.prod(axis=1)
    start = sizes[:number].sum()
    pixels = arrays.underlay_pixels[start : start + sizes[number]].reshape(arrays.underlay_shape[number])
    return Underlay(pixels, *arrays.underlay_box[number].tolist())


def ink_within(underlay: Underlay, frame: np.ndarray, size: tuple[int, int]) -> Image.Image:
    """The opacity of the drawing's lines over a (2, 2) frame, in `size` pixels. Its paper has none."""
    paper = max(float(np.median(underlay.pixels[::4, ::4])), 1.0)
    darkness = np.clip(1 - np.arange(256) / paper, 0, 1)
    ink = Image.fromarray(underlay.pixels).point(np.round(255 * darkness).astype(int).tolist())
    opacities = np.round(np.linspace(0, _TONES, 256)) / _TONES * _OPACITY
    return fit_to_frame(ink, underlay, frame, size).point(np.round(255 * opacities).astype(int).tolist())


def fit_to_frame(ink: Image.Image, underlay: Underlay, frame: np.ndarray, size: tuple[int, int]) -> Image.Image:
    """The part of a mask of the drawing that lies within a (2, 2) frame, in `size` pixels."""
    (west, south), (east, north) = frame.tolist()
    # Pillow's transform skips pixels, which would break fine lines.
    ink = ink.resize(
        (
            int(np.clip(size[0] * (underlay.east - underlay.west) / (east - west), 1, ink.width)),
            int(np.clip(size[1] * (underlay.north - underlay.south) / (north - south), 1, ink.height)),
        ),
        Image.Resampling.HAMMING,
    )
    left, right = np.subtract([west, east], underlay.west) * ink.width / (underlay.east - underlay.west)
    top, bottom = np.subtract(underlay.north, [north, south]) * ink.height / (underlay.north - underlay.south)
    return ink.transform(size, Image.Transform.EXTENT, (left, top, right, bottom), Image.Resampling.BILINEAR)
