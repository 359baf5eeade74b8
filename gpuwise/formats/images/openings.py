"""The doors and windows of a building that was found in a picture or on a page. Lengths are in metres."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import compress
from typing import Literal

import numpy as np
import shapely
from scipy import ndimage

from gpuwise.building.model import Opening, Wall
from gpuwise.building.outline import enclosed_by
from gpuwise.building.segments import ends_of, middle_lines
from gpuwise.core.dimensions import DOOR_HEIGHT, WIDEST_FRAME, WIDEST_OPENING
from gpuwise.formats.images.doors import has_door
from gpuwise.formats.images.marks import Marks
from gpuwise.formats.images.raster import Raster
from gpuwise.formats.wall_detection.gaps import NARROWEST_GAP, Gap, find_gaps
from gpuwise.formats.wall_detection.main_building import MainBuilding, is_on_the_rim, opening_along

Filling = Literal["door", "window", "wall"]

# Doors swing up to this far outside the floor.
_SURROUND = 2.0
# A pane's line runs along this share of its gap, and up to this far outside the wall's faces.
_UNBROKEN = 0.9
_SILL = 0.08
# A traced wall is not quite parallel to the lines, which wander over this many half pixels.
_WOBBLE = 3
# A wall is filled if ink covers this share of its width, about its middle, over this length.
_CORE = 0.6
_SHORTEST_PIER = 0.25
# A wall with less than this share of its length filled is an outlined one, with columns in it.
_FILLED_SHARE = 0.25


def add_openings(building: MainBuilding, raster: Raster) -> MainBuilding:
    """The building with its doors shut and its windows glazed. Each gets a wall, of which it takes the place."""
    marks = Marks(raster.within(building.outline.buffer(_SURROUND).bounds))
    fillings = list(_fillings(building, marks))
    outline = building.outline
    if fillings:  # They may close a room that stood open to the outdoors.
        outline |= enclosed_by([*building.walls, *building.openings, *(gap.wall for gap, _ in fillings)])
    walls = list(building.walls)
    openings = list(building.openings)
    for wall in compress(building.walls, is_on_the_rim(ends_of(walls), outline)):
        openings += [opening_along(each, "window") for each in _hollow_stretches(wall, marks)]
    for gap, kind in fillings:
        is_in_glazing = isinstance(gap.wall, Opening)
        if not is_in_glazing:
            walls.append(gap.wall)
        if kind == "door":
            openings.append(replace(opening_along(gap.clear, kind), top=None if is_in_glazing else DOOR_HEIGHT))
        elif kind == "window" or is_on_the_rim(gap.clear[None], outline)[0]:
            openings.append(opening_along(gap.clear, "window"))
    return replace(building, walls=walls, openings=openings, outline=outline)


def _fillings(building: MainBuilding, marks: Marks) -> Iterator[tuple[Gap, Filling]]:
    """Each gap in which something is drawn, once."""
    closed: list[shapely.LineString] = []
    for gap in find_gaps([*building.walls, *building.openings]):
        if shapely.dwithin(closed, shapely.Point(gap.clear.mean(axis=0)), WIDEST_FRAME).any():
            continue
        if kind := _kind_of(gap, building.outline, marks):
            closed.append(shapely.LineString(gap.clear))
            yield gap, kind


def _kind_of(gap: Gap, outline: shapely.Geometry, marks: Marks) -> Filling | None:
    """What is drawn in a gap. Indoors one line across it is only a threshold or a change of flooring."""
    thickness = gap.wall.thickness or 0.0
    if gap.width <= WIDEST_OPENING + 2 * WIDEST_FRAME and has_door(gap.clear, thickness, marks):
        return "door"
    strip = _sample(gap.clear, thickness + 2 * _SILL, marks)
    is_line = ndimage.maximum_filter1d(strip, _WOBBLE, axis=1).mean(axis=0) >= _UNBROKEN
    lines, count = ndimage.label(is_line)
    if isinstance(gap.wall, Opening) or is_on_the_rim(gap.clear[None], outline)[0]:
        return "window" if count else None
    if count < 2:
        return None
    # Two lines that only carry on its faces are the wall itself, where fittings were drawn over it.
    return "wall" if count == 2 and np.ptp(np.flatnonzero(lines)) * marks.pixel / 2 >= thickness else "window"


def _sample(segment: np.ndarray, width: float, marks: Marks) -> np.ndarray:
    """(along, across): where a strip about a segment is marked, in steps of half a pixel."""
    start, end = complex(*segment[0]), complex(*segment[1])
    length = abs(end - start)
    along = np.linspace(0, length, round(2 * length / marks.pixel) + 2)
    across = np.linspace(-width / 2, width / 2, round(2 * width / marks.pixel) + 2)
    return marks.at(start + (end - start) / length * (along[:, None] + 1j * across))


def _hollow_stretches(wall: Wall, marks: Marks) -> Iterator[np.ndarray]:
    """The (2, 2) stretches over which a filled wall is only outlined, as a window in it is drawn."""
    ends = ends_of([wall])[0]
    length = middle_lines([wall])[0].length
    if not wall.thickness or length < NARROWEST_GAP:
        return
    is_inked = np.asarray(_sample(ends, _CORE * wall.thickness, marks).all(axis=1))
    step = length / (len(is_inked) - 1)
    is_filled = ndimage.binary_opening(is_inked, np.ones(max(round(_SHORTEST_PIER / step), 1)))
    if is_filled.mean() < _FILLED_SHARE:
        return
    for (hollow,) in ndimage.find_objects(ndimage.label(~is_filled)[0]):
        first, last = hollow.start * step, (hollow.stop - 1) * step
        if last - first >= NARROWEST_GAP:
            yield ends[0] + np.outer([first, last], (ends[1] - ends[0]) / length)
