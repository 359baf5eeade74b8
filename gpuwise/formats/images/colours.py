"""Which colour a picture's walls are drawn in. A CAD plot has one for each layer. Lengths are in metres."""

from dataclasses import dataclass

import numpy as np
from PIL import Image
from scipy import ndimage

from gpuwise.core.dimensions import LONGEST_FURNITURE, NARROWEST_ROOM, SMALLEST_ROOM
from gpuwise.formats.images.ink import find_marks, find_paper
from gpuwise.formats.images.masks import Components, dilate, skeleton, thick_parts, wide_parts
from gpuwise.formats.images.raster import Raster

# A colour's channels differ by more than this many of 255 tones.
COLOURFUL = 60
# Hues are told apart in steps of 30 degrees, which parts the usual colours of CAD.
_HUES = ("red", "orange", "yellow", "lime", "green", "mint", "cyan", "azure", "blue", "violet", "magenta", "pink")
# A colour with less than this share of all the ink is too rare to be the walls'.
_RARE = 0.05
# Usual walls are between these thicknesses, and lines up to the second apart are a wall's faces.
_WALL_WIDTHS = (0.07, 0.35)
# What is wider than this is a pattern, a block of text or a piece of furniture.
_BULKY = 0.7
# The walls are black unless a colour draws this many times as much wall.
_CLEAR_LEAD = 2.0
# A second colour is the walls' too if it draws this share of what the first does.
_SECOND_COLOUR = 0.7
# Fittings are drawn over a wall's face, and hide its colour. They lie within this distance of its other face.
_HIDDEN_FACE = 0.22
# Within a flat tint, pixels side by side differ by up to this many tones.
_FLAT = 4


@dataclass(frozen=True)
class WallColours:
    """The `names` of the walls' colours, and a `grey` picture of what is drawn in them.

    `others` masks the other strokes, and `passed_over` what looks like wall among those.
    """

    names: list[str]
    grey: np.ndarray
    others: np.ndarray
    passed_over: np.ndarray


def has_colour(raster: Raster) -> bool:
    return bool((np.ptp([np.asarray(channel) for channel in raster.image.split()], axis=0) > COLOURFUL).any())


def split_by_colour(raster: Raster) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The mask of the black and grey strokes, and that of each colour's. A fine black line on a tint is black."""
    channels = np.stack([_on_white(np.asarray(channel), raster.pixel) for channel in raster.image.split()])
    marks = find_marks(channels.min(axis=0), raster.pixel)
    is_coloured = marks & (np.ptp(channels, axis=0) > COLOURFUL)
    if not is_coloured.any():
        return marks, {}
    hues = np.full(marks.shape, -1, dtype=np.int8)
    colours = Image.fromarray(np.ascontiguousarray(channels[:, is_coloured].T[None])).convert("HSV")
    hues[is_coloured] = np.round(np.asarray(colours)[0, :, 0] / 255 * len(_HUES)) % len(_HUES)
    return marks & ~is_coloured, {_HUES[hue]: hues == hue for hue in np.unique(hues[is_coloured])}


def _on_white(channel: np.ndarray, pixel: float) -> np.ndarray:
    """A channel as it would be on white paper."""
    paper = find_paper(channel, pixel)
    return (255 * (channel + np.float32(1)) / (paper + np.float32(1))).astype(np.uint8)


def find_wall_colours(black: np.ndarray, coloured: dict[str, np.ndarray], pixel: float) -> WallColours | None:
    """The colours that draw the most wall, or None if black and grey do."""
    marks = np.logical_or.reduce([black, *coloured.values()])
    strips = {name: _long_strips(mask, pixel) for name, mask in coloured.items() if mask.sum() > _RARE * marks.sum()}
    amounts = {name: skeleton(mask).sum() for name, mask in strips.items()}
    most = max(amounts.values(), default=0)
    if not most:
        return None
    strips_in_black = _long_strips(black, pixel)
    if most <= _CLEAR_LEAD * skeleton(strips_in_black).sum():
        return None
    names = [name for name, amount in amounts.items() if amount >= _SECOND_COLOUR * most]
    filled = thick_parts(black, 2 * _WALL_WIDTHS[0] / pixel)
    own = np.logical_or.reduce([filled, strips_in_black, *(coloured[name] for name in names)])
    lone_faces = own & ~dilate(_strips(own, pixel), 1)
    walls = _strips(own | marks & dilate(lone_faces, round(_HIDDEN_FACE / pixel)), pixel)
    passed_over = np.logical_or.reduce(list(strips.values())) & ~dilate(walls, 1)
    return WallColours(names, np.where(own | walls, 0, 255).astype(np.uint8), marks & ~own & ~walls, passed_over)


def tint_edges(raster: Raster) -> np.ndarray:
    """The mask of the borders between flat tints that are as large as rooms. What lies within a tint is left out."""
    is_flat = np.ones(raster.image.size[::-1], dtype=bool)
    for channel in raster.image.split():
        is_flat &= ndimage.morphological_gradient(np.asarray(channel), size=3) <= _FLAT
    patches = Components(is_flat, corners_touch=False)
    is_room = patches.pixels_in(wide_parts(is_flat, NARROWEST_ROOM / raster.pixel)) * raster.pixel**2 > SMALLEST_ROOM
    rooms = patches.only(is_room)
    if not rooms.any():
        return rooms
    nearest = patches.labels[*ndimage.distance_transform_edt(~rooms, return_distances=False, return_indices=True)]
    return np.asarray(ndimage.morphological_gradient(nearest, size=3) > 0)


def _strips(marks: np.ndarray, pixel: float) -> np.ndarray:
    """The mask of the filled strokes and double lines that are at least as wide as a wall."""
    return thick_parts(~wide_parts(~marks, _WALL_WIDTHS[1] / pixel), _WALL_WIDTHS[0] / pixel)


def _long_strips(marks: np.ndarray, pixel: float) -> np.ndarray:
    """The mask of the strips that are slender, and longer than furniture."""
    strips = _strips(marks, pixel)
    slender = Components(strips & ~wide_parts(strips, _BULKY / pixel))
    return slender.only(slender.spans() * pixel > LONGEST_FURNITURE)
