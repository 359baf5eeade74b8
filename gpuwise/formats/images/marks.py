"""Asking a picture whether something is drawn at a place. Places are complex numbers, x + iy, in metres."""

import numpy as np

from gpuwise.formats.images.ink import find_marks
from gpuwise.formats.images.masks import dilate
from gpuwise.formats.images.raster import Raster

# A line that is looked for may be this far from where it is drawn.
_NEAR = 0.03


class Marks:
    """The strokes of a picture, in all colours."""

    def __init__(self, raster: Raster) -> None:
        self.pixel = raster.pixel
        self._raster = raster
        self._drawn = find_marks(np.asarray(raster.darkest_channel()), raster.pixel)
        self._near = dilate(self._drawn, max(round(_NEAR / raster.pixel), 1))

    def at(self, places: np.ndarray) -> np.ndarray:
        return self._look_up(self._drawn, places)

    def near(self, places: np.ndarray) -> np.ndarray:
        return self._look_up(self._near, places)

    def _look_up(self, mask: np.ndarray, places: np.ndarray) -> np.ndarray:
        west, _, _, north = self._raster.box
        width, height = self._raster.size
        rows = ((north - places.imag) * (mask.shape[0] / height)).astype(int)
        columns = ((places.real - west) * (mask.shape[1] / width)).astype(int)
        return np.asarray(mask[rows.clip(0, mask.shape[0] - 1), columns.clip(0, mask.shape[1] - 1)])
