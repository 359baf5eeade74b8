"""Making a picture smaller without losing its hairlines, which a mean over many pixels would fade away."""

from itertools import pairwise

import numpy as np
from PIL import Image
from scipy import ndimage

# A line keeps over half of its darkness until a picture is shrunk this many times.
_LEAST_SHRINKING = 2
# A line has faded if it was this many of 255 tones darker than all that is left near it. A scan's grain is fainter.
_FADED = 50
# What is left of a line is at least this many tones darker than a pixel beside it.
_TRACE = 4


def shrink(image: Image.Image, size: tuple[int, int]) -> Image.Image:
    """A grey or RGB picture at a smaller size. A hairline keeps its colour, and becomes one pixel wide."""
    small = image.resize(size, Image.Resampling.HAMMING)
    if image.width < _LEAST_SHRINKING * size[0] or image.height < size[1]:
        return small
    means = np.stack([np.asarray(channel) for channel in small.split()])
    darkest = np.stack([_darkest_in_blocks(np.asarray(channel), size) for channel in image.split()])
    tone = means.min(axis=0).astype(np.int16)
    has_faded = ndimage.minimum_filter(tone, size=3) - darkest.min(axis=0) > _FADED
    is_middle = _is_valley(tone) | _is_valley(tone.T).T
    return Image.merge(image.mode, [Image.fromarray(each) for each in np.where(has_faded & is_middle, darkest, means)])


def _darkest_in_blocks(tones: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    rows = np.linspace(0, tones.shape[0], size[1] + 1).round().astype(int)
    columns = np.linspace(0, tones.shape[1], size[0], endpoint=False).round().astype(int)
    bands = np.stack([tones[top:bottom].min(axis=0) for top, bottom in pairwise(rows)])
    return np.minimum.reduceat(bands, columns, axis=1)


def _is_valley(tone: np.ndarray) -> np.ndarray:
    """Whether each pixel is the darkest of a line that runs along the rows."""
    padded = np.pad(tone, ((1, 1), (0, 0)), mode="edge")
    above = padded[:-2]
    below = padded[2:]
    return np.asarray((tone < above) & (tone <= below) & (np.maximum(above, below) - tone >= _TRACE))
