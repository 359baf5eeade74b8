"""From metres to the units of a drawing in the page."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from gpuwise.report.maps.ticks import bar_length


class SvgFrame:
    """An SVG drawing of the ground within a (2, 2) frame, whose longer side is `size` units."""

    def __init__(self, frame: np.ndarray, size: float) -> None:
        self.frame = frame
        self.scale = float(size / np.ptp(frame, axis=0).max())

    def at(self, points: ArrayLike) -> np.ndarray:
        north_west = (self.frame[0, 0], self.frame[1, 1])
        return np.asarray(np.round((np.asarray(points)[..., :2] - north_west) * (self.scale, -self.scale), 1))

    def box(self, extent: np.ndarray) -> list[float]:
        """The x, y, width and height of what lies between two corners."""
        (left, bottom), (right, top) = self.at(extent).tolist()
        return [left, top, round(right - left, 1), round(bottom - top, 1)]

    def path(self, lines: Iterable[ArrayLike], *, close: bool = False) -> str:
        """An SVG path through some lines. A point that a line has already been through is left out."""
        drawn = self.at(lines).tolist() if isinstance(lines, np.ndarray) else [self.at(each).tolist() for each in lines]
        return "".join("M" + "L".join(dict.fromkeys(f"{x:g} {y:g}" for x, y in line)) + "z" * close for line in drawn)

    def dots(self, points: np.ndarray) -> str:
        """A path of strokes without length, which round caps make into dots."""
        return "".join(f"M{x:g} {y:g}h0" for x, y in self.at(points).tolist())

    def scale_bar(self) -> tuple[float, float]:
        """The length of the drawing's scale bar, in metres and in units."""
        metres = bar_length(float(np.ptp(self.frame[:, 0])))
        return metres, round(metres * self.scale, 1)
