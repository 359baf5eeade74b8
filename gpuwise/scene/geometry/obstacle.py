"""What stands on a floor and holds no receivers or stations."""

from typing import NamedTuple

from gpuwise.geometry.prisms import Prism


class Obstacle(NamedTuple):
    """A rack, a shelf or a column, in the model's coordinates. `part` indexes the scene's parts."""

    prism: Prism
    part: int
