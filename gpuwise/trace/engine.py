"""What every back end offers the tracer."""

from typing import Protocol

import numpy as np

from gpuwise.trace.inputs import Tiles, Transmitters


class Engine(Protocol):
    """A back end, which holds a model and traces stations to tiles of receivers."""

    def trace(self, transmitters: Transmitters, tiles: Tiles, delays: bool = False) -> np.ndarray:
        """(1, S, slots) linear gains; with `delays` (3, S, slots), adding gain x excess length and x its square."""

    def sequences(self, transmitter: Transmitters, tile: Tiles) -> list[tuple[int, ...]]:
        """The sequences of planes that are traced from one station to one receiver."""
