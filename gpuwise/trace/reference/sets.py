"""The `numpy` back end's covered sets."""

import numpy as np

from gpuwise.trace.engine import Engine
from gpuwise.trace.inputs import Tiles, Transmitters


class HostSets:
    """Covered sets as rows of bits."""

    def __init__(self, engine: Engine, tiles: Tiles, weights: np.ndarray | None) -> None:
        self._engine = engine
        self._tiles = tiles
        self._weights = weights
        self._covered = np.zeros((0, len(tiles)), dtype="<u2")

    def add(self, transmitters: Transmitters) -> None:
        factor = self._tiles.factor
        gains = self._engine.trace(transmitters, self._tiles)[0]
        covered = (gains >= transmitters.goal[:, None] * factor) & (factor > 0)
        self.extend(np.packbits(covered, axis=1, bitorder="little").view("<u2"))

    def take_all(self) -> np.ndarray:
        masks = self._covered
        self._covered = self._covered[:0]
        return masks

    def extend(self, masks: np.ndarray) -> None:
        self._covered = np.concatenate([self._covered, masks])

    def score(self, plans: np.ndarray, redundancy: int) -> np.ndarray:
        once, twice = np.zeros((2, len(plans), self._covered.shape[1]), dtype="<u2")
        for sites in plans.T:
            twice |= once & self._covered[sites]
            once |= self._covered[sites]
        covered = twice if redundancy > 1 else once
        if self._weights is None:
            return np.bitwise_count(covered).sum(axis=1)
        return np.array([np.unpackbits(row.view(np.uint8), bitorder="little") @ self._weights for row in covered])
