"""A map's woods, rows of trees and single trees: which tags mark them, and how high and wide they are."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import shapely

from gpuwise.formats.maps.tags import HEIGHT_KEYS, Footprint, is_building, length_under
from gpuwise.geometry.shapes import common
from gpuwise.model.raw import Wood

# The metres to the treetops, under each tag that marks trees, where the map gives no height.
_USUAL_HEIGHTS = {"natural=wood": 15.0, "landuse=forest": 15.0, "natural=tree_row": 10.0, "natural=tree": 10.0}
_USUAL_CROWN = 6.0
# No tree is higher or wider than this, in metres: such a number is in another unit, or a slip.
_LARGEST_TREE = 120.0
# A crown is a polygon with four times this many sides.
_CROWN_STEPS = 3


def tree_tag(tags: Any) -> str | None:
    """The tag that marks trees, such as "natural=wood". A building is never a wood."""
    for key in ("natural", "landuse"):
        tag = f"{key}={str(tags.get(key, '')).strip().lower()}"
        if tag in _USUAL_HEIGHTS and not is_building(tags):
            return tag
    return None


def is_woodland(tags: Any) -> bool:
    """Whether the tags mark an area of trees, and not a tree or a row."""
    return tree_tag(tags) in ("natural=wood", "landuse=forest")


def make_woods(
    stands: Sequence[Footprint], to_metres: Callable[..., Any], within: shapely.Polygon, notes: list[str]
) -> list[Wood]:
    """Make the woods that reach `within` an area, in metres and cut off at its edge."""
    shapes = shapely.transform(np.array([each.outline for each in stands], dtype=object), to_metres, interleaved=False)
    woods = []
    guessed = 0
    for stand, shape in zip(stands, shapes, strict=True):
        if not np.isfinite(shapely.get_coordinates(shape)).all():
            continue
        outline = _crowns(stand, shape)
        if not within.contains(outline):
            outline = common(outline, within)
        if outline.is_empty:
            continue
        tag = str(tree_tag(stand.tags))
        height = _size(stand, HEIGHT_KEYS)
        guessed += height is None
        woods.append(Wood(stand.name, tag, outline, height or _USUAL_HEIGHTS[tag]))
    if woods:
        notes.append(
            f"{len(woods)} woods, rows and single trees absorb; {guessed} have no usable height and were guessed at "
            f"{_USUAL_HEIGHTS['natural=wood']:g} m for a wood and {_USUAL_HEIGHTS['natural=tree']:g} m for a tree."
        )
    return woods


def _size(stand: Footprint, keys: Sequence[str]) -> float | None:
    metres = length_under(stand.tags, keys, stand.unit)
    return metres if metres and metres <= _LARGEST_TREE else None


def _crowns(stand: Footprint, shape: shapely.Geometry) -> shapely.Geometry:
    if shapely.get_dimensions(shape) == 2:
        return shapely.make_valid(shape, method="structure", keep_collapsed=False)
    width = _size(stand, ("diameter_crown", "width")) or _USUAL_CROWN
    return shapely.buffer(shape, width / 2, quad_segs=_CROWN_STEPS)
