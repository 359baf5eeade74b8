"""Tracing for a study, which asks about levels in dBm and not about gains."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gpuwise.radio.clutter import Clutter
from gpuwise.radio.station import Station
from gpuwise.scene.scene import Scene
from gpuwise.trace.device.devices import Device
from gpuwise.trace.device.pipeline import Pipeline
from gpuwise.trace.furnishing.compartments import compartments_of
from gpuwise.trace.inputs import Stations, Tiles, Transmitters, as_points, as_stations
from gpuwise.trace.reference.background import background
from gpuwise.trace.settings import WEAKEST_GAIN_DB, TraceSettings
from gpuwise.trace.tables import TraceModel
from gpuwise.trace.tracer import Tracer

# The threads that 128 multiprocessors hold at once, at 96 registers each. It is not asked of the device, so that a seed
# gives the same search on every GPU.
_GPU_THREADS = 128 * 640


class EarlyExit(NamedTuple):
    """Lets a trace skip the paths that decide nothing, where it only matters whether certain levels are reached.

    A receiver is traced no further once it has its `enough_dbm` and its `enough_gain_db`. Paths that are too weak to
    count beside `lowest_dbm` are left out, so a count can be a few receivers short of a full map's.
    """

    enough_dbm: np.ndarray
    enough_gain_db: np.ndarray
    lowest_dbm: float


class SearchReceivers(NamedTuple):
    """Receivers that are made ready once, for the many traces of a search."""

    tiles: Tiles
    early_exit: EarlyExit | None


class LevelTracer(Tracer):
    """A tracer that looks for paths down to a level of `weakest_dbm`.

    Each station's own power turns that into a gain, so no station's map depends on another. With `furnished`, an indoor
    scene gets clutter and a diffuse tail. Those of `scene.clutter` take the place of the usual ones.
    """

    def __init__(
        self, scene: Scene, frequency: float, *, weakest_dbm: float = math.inf, furnished: bool = False, **settings: Any
    ) -> None:
        self._weakest_dbm = weakest_dbm
        self.is_furnished = furnished and not scene.outdoor
        super().__init__(scene, frequency, **settings)

    @property
    def clutter(self) -> Clutter:
        """The clutter and the background that it traces with."""
        return self._model.settings.clutter

    @property
    def device(self) -> Device | None:
        """What runs the kernels. The `numpy` back end has none."""
        return self._engine.device if isinstance(self._engine, Pipeline) else None

    @property
    def full_batch(self) -> int:
        """How many stations must be traced together to give each of the device's threads an SBR ray."""
        return math.ceil(_GPU_THREADS / len(self._model.settings.rays)) if self.backend == "cuda" else 1

    def gain_and_spread(
        self, stations: Sequence[Station], receivers: ArrayLike, progress: Callable[[float], None] | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """`path_gain` and `delay_spread` from one trace."""
        return self._gain_and_spread(stations, receivers, progress)

    def tail_gain(self, stations: Stations, receivers: ArrayLike) -> np.ndarray:
        """(S, R): the part of `path_gain` that is the diffuse tail or a calibrated background, in dB; -inf for none.

        It traces nothing.
        """
        points = as_points(receivers, "receivers") - self._centre
        with self._lock, np.errstate(divide="ignore"):
            return np.asarray(10 * np.log10(background(self._model, self._transmitters(as_stations(stations)), points)))

    def share_beyond(
        self, reflections: int, station: Station, receivers: np.ndarray, gain_db: np.ndarray
    ) -> np.ndarray:
        """The share of each receiver's known `gain_db` that comes by paths with more than so many reflections."""
        tiles = Tiles.of(receivers - self._centre)
        with self._lock:
            fewer = self._engine.trace(replace(self._transmitters([station]), most_reflections=reflections), tiles)
        return np.asarray(1 - fewer[0, 0, tiles.slot] / 10 ** (gain_db / 10))

    def prepare(self, points: np.ndarray, early_exit: EarlyExit | None) -> SearchReceivers:
        """Sort receivers into tiles, for `trace_to_host` and `trace_on_device`."""
        over_lowest_db = early_exit.enough_dbm - early_exit.enough_dbm.min() if early_exit else 0.0
        return SearchReceivers(Tiles.of(points - self._centre, 10 ** (over_lowest_db / 10)), early_exit)

    def trace_to_host(self, stations: Sequence[Station], receivers: SearchReceivers) -> np.ndarray:
        """Trace some stations, and return their (S, R) gains in dB."""
        with self._lock:
            gain = self._engine.trace(self._with_goals(stations, receivers.early_exit), receivers.tiles)
        with np.errstate(divide="ignore"):
            return np.asarray(10 * np.log10(gain[0].take(receivers.tiles.slot, axis=1), dtype=float))

    def trace_on_device(
        self, stations: Sequence[Station], receivers: SearchReceivers, use: Callable[[slice, Any], None]
    ) -> None:
        """Call `use` with each batch's rows of the stations, and with its linear gains while the device has them."""
        transmitters = self._with_goals(stations, receivers.early_exit)
        with self._lock:
            assert isinstance(self._engine, Pipeline)
            for rows, gain in self._engine.batches(transmitters, receivers.tiles, delays=False):
                use(rows, gain)

    def _make_model(self, scene: Scene, settings: TraceSettings, *, diffraction: bool, scattering: bool) -> TraceModel:
        model = super()._make_model(scene, settings, diffraction=diffraction, scattering=scattering)
        if not self.is_furnished:
            return model
        stated = (scene.options.get("materials") or {}).get("clutter", {})
        furnished = replace(settings, clutter=scene.clutter.furnished(states_loss="loss_db_per_m" in stated))
        return replace(model, settings=furnished, compartments=compartments_of(scene, settings.frequency))

    def _with_goals(self, stations: Sequence[Station], early_exit: EarlyExit | None) -> Transmitters:
        """The stations, each with the gain at which the receiver that needs least has enough. Tiles scale that up."""
        batch = self._transmitters(stations)
        if early_exit is None:
            return batch
        power_dbm = np.array([station.power_dbm for station in stations])
        least_enough_dbm = early_exit.enough_dbm.min()
        for_uplink_db = (early_exit.enough_gain_db - early_exit.enough_dbm).max() + least_enough_dbm
        goal_db = np.maximum(least_enough_dbm - power_dbm, for_uplink_db)
        min_gain = 10 ** ((early_exit.lowest_dbm - power_dbm) / 10) * self._model.settings.cut
        return batch.aiming_at(goal=10 ** (goal_db / 10), min_gain=min_gain)

    def _transmitters(self, stations: Sequence[Station]) -> Transmitters:
        batch = super()._transmitters(stations)
        weakest_db = self._weakest_dbm - np.array([station.power_dbm for station in stations])
        return replace(batch, min_gain=np.minimum(batch.min_gain, 10 ** (np.maximum(weakest_db, WEAKEST_GAIN_DB) / 10)))
