"""The building among all that looks like wall on a sheet. Lengths are in metres."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import shapely

from gpuwise.building.model import Opening, Wall
from gpuwise.building.outline import outline_and_warning
from gpuwise.building.segments import footprints, middle_lines, total_length
from gpuwise.formats.wall_detection.tidying import without_frame, without_loose_things
from gpuwise.geometry.shapes import NOTHING, grown, polygons

# The name that a materials file's patterns see.
LAYER = "walls"
# An area under this share of the building's, apart from it, is a legend, a title or a logo.
_ASIDE = 0.05
# What is further than this outside the floor is a dimension's line or a symbol.
_BEYOND_THE_RIM = 0.3
# A short wall is kept if this share of it is on the floor, which is all of it but for rounding.
_WHOLE = 0.99
# What is within this distance of the floor's edge is a part of the outer wall.
_ON_THE_RIM = 0.35
# What is within this distance of a wall's face belongs to it.
_BESIDE = 0.3


@dataclass(frozen=True)
class MainBuilding:
    """A building's walls and outline, why that may be wrong, and the length of the walls `left_out` of it."""

    walls: list[Wall]
    outline: shapely.Geometry
    warning: str = ""
    left_out: float = 0.0
    openings: list[Opening] = field(default_factory=list)

    def gaps_in_rim(self) -> np.ndarray:
        """The length of each stretch of the floor's edge that has no wall, door or window."""
        walled = shapely.union_all(footprints([*self.walls, *self.openings], _BESIDE))
        return np.asarray(shapely.length(shapely.get_parts(shapely.line_merge(self.outline.boundary - walled))))


def opening_along(segment: np.ndarray, kind: Literal["door", "window"]) -> Opening:
    """A door or a window, on the layer "doors" or "windows"."""
    (x0, y0), (x1, y1) = segment.tolist()
    return Opening(start=(x0, y0), end=(x1, y1), kind=kind, layer=f"{kind}s")


def is_on_the_rim(segments: np.ndarray, outline: shapely.Geometry) -> np.ndarray:
    """Whether each of (N, 2, 2) segments runs along a floor's edge."""
    places = np.stack([segments[:, 0], segments.mean(axis=1), segments[:, 1]], axis=1)
    return np.asarray(shapely.dwithin(outline.boundary, shapely.points(places), _ON_THE_RIM).all(axis=1))


def find_building(walls: Sequence[Wall], sheet_size: np.ndarray) -> MainBuilding:
    """Find the building among some walls, without the frame, the lettering and all else that is no part of it.

    Any openings among the walls count as walls do.
    """
    walls = without_loose_things(without_frame(walls, sheet_size))
    floor, warning = outline_and_warning(walls) if walls else (NOTHING, "")
    parts = polygons(floor)
    if not parts:
        return MainBuilding([], NOTHING)
    largest = max(part.area for part in parts)
    outline = shapely.union_all([part for part in parts if part.area >= _ASIDE * largest])
    kept = _cut_to(walls, grown(outline, _BEYOND_THE_RIM))
    return MainBuilding(
        [each for each in kept if not isinstance(each, Opening)],
        outline,
        warning,
        left_out=total_length(walls) - total_length(kept),
        openings=[each for each in kept if isinstance(each, Opening)],
    )


def _cut_to(walls: Sequence[Wall], area: shapely.Geometry) -> list[Wall]:
    kept = []
    for wall, line in zip(walls, middle_lines(walls), strict=True):
        pieces = [each for each in shapely.get_parts(line.intersection(area)) if each.length]
        inside = sum(each.length for each in pieces)
        if inside > min(2 * _BEYOND_THE_RIM, _WHOLE * line.length):
            kept += [replace(wall, start=each.coords[0], end=each.coords[-1]) for each in pieces]
    return kept
