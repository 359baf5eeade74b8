"""What every back end offers the tracer."""

from typing import Protocol

import numpy as np

from gpuwise.trace.inputs import Tiles, Transmitters


class CoveredSets(Protocol):
    """Which receivers each site covers. Sites are numbered as they are added."""

    def add(self, transmitters: Transmitters) -> None: ...

    def take_all(self) -> np.ndarray:
        """Remove the sets and return them, as (site, tile) masks of 16 bits."""

    def extend(self, masks: np.ndarray) -> None:
        """Add sets that were traced elsewhere."""

    def score(self, plans: np.ndarray, redundancy: int) -> np.ndarray:
        """For each row of sites, the weight of the receivers that at least `redundancy` of them cover."""


class Engine(Protocol):
    def trace(self, transmitters: Transmitters, tiles: Tiles, delays: bool = False) -> np.ndarray:
        """(1, S, slots) linear gains; with `delays` (3, S, slots), adding gain x excess length and x its square."""

    def sequences(self, transmitter: Transmitters, tile: Tiles) -> list[tuple[int, ...]]:
        """The sequences of planes that are traced from one station to one receiver."""

    def covered_sets(self, tiles: Tiles, weights: np.ndarray | None) -> CoveredSets:
        """`weights` holds a whole number for each slot."""
