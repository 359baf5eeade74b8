"""Which pixels of a drawing are walls: filled strokes, and the strips between close lines."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from gpuwise.core.dimensions import LONGEST_FURNITURE
from gpuwise.formats.images.masks import Components, dilate, skeleton, thick_parts, wide_parts

# Lengths are in metres.
# A darker area that is wider than this is a tinted room, a stair or a shadow, and no wall.
THICKEST_INKED_WALL = 1.2
_THINNEST_INKED_WALL = 0.06
# Lines further apart than this have a cupboard or a desk between them.
_WIDEST_HOLLOW = 0.55
# Lines are drawn up to 0.6 mm wide at 1:100, or about a pixel wide. The finest strokes are walls if they are wider.
_WIDEST_PEN = 0.06
_WIDEST_PEN_PIXELS = 1.05
# A stroke must be this many pens wide to be told from a line, and a strip this many, since it has two lines.
_PENS_IN_A_STROKE = 1.6
_PENS_IN_A_STRIP = 2.4
# The pen is the width that this percentage of all strokes, by length, stays under.
_PEN_PERCENTILE = 20
_PEN_WINDOW = 11
# Where lines run together they are as wide as a thin wall, but seldom as wide as this.
_SURELY_A_WALL = 0.12
# A letter, an arrow or a chair that touches nothing is smaller than this.
_LARGEST_SYMBOL = 1.3
# A hollow that is open at an end is the gap behind a piece of furniture, unless it is longer than furniture is,
# and no wider than a usual wall.
_WIDEST_OPEN_HOLLOW = 0.35
# Hollows that are this wide together, and no longer than furniture, are cushions or drawers.
_BULKY = 0.7
# The cells of a wall's hatching are no longer than this.
_LONGEST_CELL = 0.7
# A hollow with a filled wall along one side has about half of its rim on it.
_ONE_SIDE = (0.3, 0.75)
# A hollow that lies this much within a block of hollows is a stair's tread or a tile.
_WITHIN_A_BLOCK = 0.6
# Marks are this much darker than the paper about them. The grain of a scan and JPEG's ringing are fainter.
_FAINTEST_MARK = 0.17
# This much is more than the blur between two black lines.
_PLAIN_MARK = 0.33
# A smeared line has less than this share of the walls' darkness.
_SMEARED = 0.6
# Lines in colour are furniture, provided that at least this share of all lines is black or grey.
_LEAST_BLACK_SHARE = 0.3


@dataclass(frozen=True)
class Ink:
    """Masks of a drawing. `walls` has the filled and outlined walls, and `lines` all long strokes, however fine.

    `dark_lines` are those of them that are as dark as the walls.
    """

    walls: np.ndarray
    lines: np.ndarray
    dark_lines: np.ndarray


def find_ink(grey: np.ndarray, brightest: np.ndarray, *, pixel: float, source_pixel: float) -> Ink:
    """Find the walls' pixels. `grey` is dark on light, and in `brightest`, its lightest channel, colours fade.

    `pixel` is the metres in their pixels, and `source_pixel` in those of the picture that they were resampled from.
    """
    contrast = _contrast(grey, pixel)
    marks = _marks(contrast, source_pixel / pixel)
    strokes = _without_symbols(marks, pixel)
    if not strokes.any():
        return Ink(strokes, strokes, strokes)
    pen = min(_pen_width(strokes), max(_WIDEST_PEN, _WIDEST_PEN_PIXELS * source_pixel) / pixel)
    thinnest = max(_PENS_IN_A_STROKE * pen, _THINNEST_INKED_WALL / pixel)
    filled = _filled(contrast, marks, thinnest)
    surely_filled = _without_symbols(thick_parts(filled, max(thinnest, _SURELY_A_WALL / pixel)), pixel)
    black = strokes & (_contrast(brightest, pixel) > _FAINTEST_MARK)
    lines = (black if black.sum() > _LEAST_BLACK_SHARE * strokes.sum() else strokes) | surely_filled
    strips = thick_parts(lines | _hollows(lines, surely_filled, pixel), max(_PENS_IN_A_STRIP * pen, thinnest))
    walls = surely_filled | _without_furniture(strips | filled, surely_filled, pixel)
    walls = _without_slits(walls, pixel)
    is_dark = contrast > _SMEARED * np.median(contrast[filled if filled.any() else strokes])
    return Ink(walls, lines | walls, lines & is_dark | walls)


def find_marks(grey: np.ndarray, pixel: float) -> np.ndarray:
    """The mask of every stroke, however small."""
    return _marks(_contrast(grey, pixel), blur=1)


def find_paper(grey: np.ndarray, pixel: float) -> np.ndarray:
    """The tone that each pixel would have without the strokes."""
    return np.asarray(ndimage.grey_closing(grey, size=2 * round(THICKEST_INKED_WALL / pixel / 2) + 1))


def _contrast(grey: np.ndarray, pixel: float) -> np.ndarray:
    """From 0 to 1: how much darker each pixel is than the paper about it, which may be tinted or unevenly lit."""
    paper = find_paper(grey, pixel).astype(np.float32)
    contrast = (paper - grey) / np.maximum(paper, 1)
    grain = np.median(contrast[::4, ::4])  # The closing follows the grain's lightest specks.
    return contrast - grain


def _marks(contrast: np.ndarray, blur: float) -> np.ndarray:
    """Every stroke, out to where it has half its own darkness. An edge is `blur` pixels wide."""
    darkest = ndimage.maximum_filter(contrast, size=2 * int(np.ceil(blur)) + 1)
    marks = contrast > np.maximum(darkest / 2, _FAINTEST_MARK)
    # A pale stroke would stop short of a darker one that it meets.
    on_its_own = contrast > np.maximum(ndimage.maximum_filter(contrast, size=3) / 2, _FAINTEST_MARK)
    gaps = ~wide_parts(~marks, 2 * np.ceil(blur) + 2)
    return marks | (gaps & (on_its_own | (contrast > _PLAIN_MARK)))


def _pen_width(marks: np.ndarray) -> float:
    """The width of the finest usual stroke: its area over its length, in a window about its middle."""
    middles = skeleton(marks)
    area = ndimage.uniform_filter(marks.astype(np.float32), _PEN_WINDOW)[middles]
    length = ndimage.uniform_filter(middles.astype(np.float32), _PEN_WINDOW)[middles]
    return float(np.percentile(area / length, _PEN_PERCENTILE))


def _filled(contrast: np.ndarray, marks: np.ndarray, thinnest: float) -> np.ndarray:
    """The thick strokes. A fine line that is smeared over two pixels is as wide as they, but paler."""
    thick = thick_parts(marks, thinnest)
    if not thick.any():
        return thick
    full_tone = np.median(contrast[thick])
    return thick_parts(thick & (contrast > _SMEARED * full_tone), thinnest)


def _without_symbols(marks: np.ndarray, pixel: float) -> np.ndarray:
    patches = Components(marks)
    return patches.only(patches.spans() * pixel > _LARGEST_SYMBOL)


def _without_furniture(strips: np.ndarray, filled: np.ndarray, pixel: float) -> np.ndarray:
    """The strips without beds and shelves, which are bulky or lie along a wall that a partition would abut."""
    beside = dilate(filled, 2)
    patches = Components(strips & ~beside)
    contact = strips & ~beside & dilate(beside, 1)
    contacts = Components(contact)
    lies_along = patches.pixels_in(contacts.only(contacts.spans() * pixel > _WIDEST_HOLLOW)) > 0
    is_bulky = patches.pixels_in(wide_parts(strips & ~beside, _BULKY / pixel)) > 0
    kept = patches.only(~(lies_along | is_bulky) | (patches.spans() * pixel > LONGEST_FURNITURE))
    return strips & dilate(kept, 3)


def _without_slits(walls: np.ndarray, pixel: float) -> np.ndarray:
    """The walls with their narrow holes filled. A hole, however small, would part a wall into two."""
    holes = Components(~walls, corners_touch=False)
    return walls | holes.only(holes.pixels_in(wide_parts(~walls, _WIDEST_OPEN_HOLLOW / pixel)) == 0)


def _hollows(lines: np.ndarray, filled: np.ndarray, pixel: float) -> np.ndarray:
    """The paper inside outlined and hatched walls."""
    rooms = wide_parts(~lines, _WIDEST_HOLLOW / pixel)
    narrow = ~lines & ~rooms
    patches = Components(narrow, corners_touch=False)
    span = patches.spans() * pixel
    is_closed = patches.pixels_in(narrow & dilate(rooms, 1)) == 0
    rim = patches.pixels_in(narrow & dilate(lines, 1))
    on_filled = patches.pixels_in(narrow & dilate(filled, 2) & dilate(lines, 1)) / np.maximum(rim, 1)
    is_beside_a_wall = (on_filled > _ONE_SIDE[0]) & (on_filled < _ONE_SIDE[1]) & (span > _LONGEST_CELL)
    width = 2 * patches.pixels_in(narrow) / np.maximum(rim, 1) * pixel
    is_open_wall = (span > LONGEST_FURNITURE) & (width < _WIDEST_OPEN_HOLLOW)
    chosen = (is_closed | is_open_wall) & ~is_beside_a_wall
    blocks = wide_parts(lines | patches.only(chosen), THICKEST_INKED_WALL / pixel)
    chosen &= patches.pixels_in(narrow & blocks) < _WITHIN_A_BLOCK * patches.pixels_in(narrow)
    return patches.only(chosen)
