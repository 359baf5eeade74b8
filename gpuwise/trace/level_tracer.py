"""Tracing for a study, which asks about levels in dBm and not about gains."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gpuwise.radio.station import Station
from gpuwise.scene.scene import Scene
from gpuwise.trace.inputs import Tiles, Transmitters
from gpuwise.trace.settings import WEAKEST_GAIN_DB
from gpuwise.trace.tracer import Tracer


class LevelTracer(Tracer):
    """Looks for paths down to `weakest_dbm`. Each station's own power sets that, so no map depends on another."""

    def __init__(self, scene: Scene, frequency: float, *, weakest_dbm: float, **settings: Any) -> None:
        self._weakest_dbm = weakest_dbm
        super().__init__(scene, frequency, **settings)

    def gain_and_spread(
        self, stations: Sequence[Station], receivers: ArrayLike, progress: Callable[[float], None] | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """`path_gain` and `delay_spread` from one trace."""
        return self._gain_and_spread(stations, receivers, progress)

    def share_beyond(
        self, reflections: int, station: Station, receivers: np.ndarray, gain_db: np.ndarray
    ) -> np.ndarray:
        """The share of each receiver's known `gain_db` that comes by paths with more than so many reflections."""
        tiles = Tiles.of(receivers - self._centre)
        with self._lock:
            fewer = self._engine.trace(replace(self._transmitters([station]), most_reflections=reflections), tiles)
        return np.asarray(1 - fewer[0, 0, tiles.slot] / 10 ** (gain_db / 10))

    def _transmitters(self, stations: Sequence[Station]) -> Transmitters:
        batch = super()._transmitters(stations)
        weakest_db = self._weakest_dbm - np.array([station.power_dbm for station in stations])
        return replace(batch, min_gain=np.minimum(batch.min_gain, 10 ** (np.maximum(weakest_db, WEAKEST_GAIN_DB) / 10)))
