"""What stands on a floor and holds no receivers or stations."""

from typing import NamedTuple

import numpy as np

from gpuwise.geometry.prisms import Prism


class Obstacle(NamedTuple):
    """A rack, a shelf, a column or a solid wall, in the model's coordinates. `part` indexes the scene's parts."""

    prism: Prism
    part: int


class Face(NamedTuple):
    """A face of an obstacle: its (4, 3) corners, its outward normal, and how deep the obstacle is behind it."""

    corners: np.ndarray
    normal: np.ndarray
    depth: float
    part: int
