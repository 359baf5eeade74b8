"""The public face of tracing."""

import logging
import os
import threading
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from weakref import WeakSet

import numpy as np
from numpy.typing import ArrayLike

from gpuwise.core.cores import thread_count
from gpuwise.core.errors import InputError
from gpuwise.radio.antennas.patterns import warn_if_out_of_band
from gpuwise.radio.frequency import LIGHT_SPEED, describe, hertz
from gpuwise.radio.station import Station
from gpuwise.scene.scene import Scene
from gpuwise.trace.backends import choose_backend
from gpuwise.trace.engine import Engine
from gpuwise.trace.explain import RayPath
from gpuwise.trace.inputs import Stations, Tiles, Transmitters, as_points, as_stations
from gpuwise.trace.patches import find_patches
from gpuwise.trace.paths import find_paths
from gpuwise.trace.settings import TraceSettings
from gpuwise.trace.tables import TraceModel

log = logging.getLogger(__name__)

# Receivers go through in pieces of this many, and stations so that a piece has at most this many gains.
_RECEIVERS_AT_ONCE = 2**18
_GAINS_AT_ONCE = 2**24
# Pieces are smaller where progress is reported, so that it moves often.
_GAINS_A_REPORT = 2**16
# This many sets of receivers are kept as tiles, since callers go back and forth among a few.
_SETS_KEPT = 3


class Tracer:
    """Traces a scene at one frequency, in Hz or as text such as "5.2GHz".

    `backend` is "cuda", "cpu", "numpy", or "auto" for the best that works. `accuracy` is "low", "normal", "high" or
    "highest". Paths down to a gain of `weakest_db` are looked for, if that is lower than the accuracy's own floor.
    With `scattering`, walls spread a share of their reflection in all directions. `threads` defaults to every core.
    """

    def __init__(
        self,
        scene: Scene,
        frequency: float | str = 5.2e9,
        max_reflections: int = 4,
        backend: str = "auto",
        *,
        accuracy: str = "normal",
        diffraction: bool = False,
        scattering: bool = False,
        weakest_db: float | None = None,
        threads: int | None = None,
    ) -> None:
        if not isinstance(scene, Scene):
            raise InputError(f"a Tracer needs a scene, not {scene!r}. Pass it what gpuwise.load_scene returns.")
        settings = TraceSettings(
            frequency=hertz(frequency),
            max_reflections=max_reflections,
            accuracy=accuracy,
            radius=scene.surfaces.facets.radius,
            weakest_db=weakest_db or 0,
            clutter=scene.clutter,
        )
        _warn_of_bands(scene, settings.frequency)
        self._centre = scene.surfaces.facets.centre
        self._model = self._make_model(scene, settings, diffraction=diffraction, scattering=scattering)
        self._threads = thread_count(threads)
        self._backend, self._reason, engine = choose_backend(backend, self._model, self._threads)
        self._sound_engine: Engine | None = engine
        self._prepared: list[tuple[np.ndarray, list[Tiles]]] = []
        self._antennas_seen: set[str] = set()
        self._lock = threading.RLock()
        _tracers.add(self)
        if backend == "auto":
            log.info("Back end: %s. %s", self._backend, self._reason)

    @property
    def backend(self) -> str:
        """The back end in use."""
        return self._backend

    @property
    def backend_reason(self) -> str:
        """Why that back end is in use."""
        return self._reason

    def path_gain(
        self, stations: Stations, receivers: ArrayLike, *, progress: Callable[[float], None] | None = None
    ) -> np.ndarray:
        """(S, R) gains in dB, with the station's antenna gain but not its power; -inf where no path is found.

        `progress` is called now and then with the fraction done.
        """
        return _to_db(self._sums(stations, receivers, delays=False, progress=progress)[0])

    def delay_spread(self, stations: Stations, receivers: ArrayLike) -> np.ndarray:
        """(S, R) RMS delay spreads in nanoseconds; NaN where no path is found."""
        return self._gain_and_spread(stations, receivers, progress=None)[1]

    def paths(self, station: Station | ArrayLike, receiver: ArrayLike) -> list[RayPath]:
        """The paths from one station to one point, strongest first. Their powers add up to `path_gain`."""
        stations = as_stations(station)
        points = as_points(receiver, "receivers")
        if len(stations) != 1 or len(points) != 1:
            raise InputError("paths takes one station and one receiver. Call it once for each pair.")
        with self._lock:
            return find_paths(self._model, self._engine, self._transmitters(stations), points[0] - self._centre)

    @property
    def _engine(self) -> Engine:
        if self._sound_engine is None:
            self._sound_engine = choose_backend(self._backend, self._model, self._threads).engine
        return self._sound_engine

    def _make_model(self, scene: Scene, settings: TraceSettings, *, diffraction: bool, scattering: bool) -> TraceModel:
        surfaces = replace(scene.surfaces, volumes=scene.surfaces.volumes.at(settings.frequency))
        wedges = scene.wedges if diffraction else None
        patches = find_patches(surfaces, settings.accuracy) if scattering else None
        return TraceModel(surfaces, wedges, settings, paving=scene.paving, patches=patches)

    def _recover_from_fork(self) -> None:
        """Replace the lock and the engine in a child process, if a trace was under way.

        A thread that was tracing doesn't exist in the child. It left the lock held and the buffers half written.
        """
        if self._lock.acquire(blocking=False):
            self._lock.release()
        else:
            self._lock = threading.RLock()
            self._sound_engine = None

    def _gain_and_spread(
        self, stations: Stations, receivers: ArrayLike, progress: Callable[[float], None] | None
    ) -> tuple[np.ndarray, np.ndarray]:
        gain, by_length, by_square = self._sums(stations, receivers, delays=True, progress=progress)
        with np.errstate(divide="ignore", invalid="ignore"):
            spread_ns = np.sqrt(np.maximum(by_square / gain - (by_length / gain) ** 2, 0)) / LIGHT_SPEED * 1e9
        return _to_db(gain), spread_ns

    def _transmitters(self, stations: Sequence[Station]) -> Transmitters:
        for antenna in sorted({station.antenna for station in stations} - self._antennas_seen):
            warn_if_out_of_band(antenna, self._model.settings.frequency)
            self._antennas_seen.add(antenna)
        return Transmitters.of(stations, self._centre, self._model.settings.min_gain)

    def _sums(
        self, stations: Stations, receivers: ArrayLike, *, delays: bool, progress: Callable[[float], None] | None
    ) -> np.ndarray:
        batch = self._transmitters(as_stations(stations))
        points = as_points(receivers, "receivers")
        try:
            sums = np.empty((3 if delays else 1, len(batch), len(points)))
        except MemoryError as error:
            raise InputError(
                f"{len(batch)} x {len(points)} gains don't fit in memory. Ask for them in parts."
            ) from error
        with self._lock:
            first = 0
            for tiles in self._prepare(points):
                count = len(tiles.slot)
                step = max((_GAINS_A_REPORT if progress else _GAINS_AT_ONCE) // count, 1)
                for row in range(0, len(batch), step):
                    traced = self._engine.trace(batch[row : row + step], tiles, delays)
                    sums[:, row : row + step, first : first + count] = traced.take(tiles.slot, axis=2)
                    if progress:
                        progress((first + count * min((row + step) / len(batch), 1)) / len(points))
                first += count
        return sums

    def _prepare(self, points: np.ndarray) -> list[Tiles]:
        """The receivers as tiles. The last few sets are remembered by their values."""
        for known, pieces in self._prepared:
            if np.array_equal(known, points):
                return pieces
        starts = range(0, len(points), _RECEIVERS_AT_ONCE)
        pieces = [Tiles.of(points[start : start + _RECEIVERS_AT_ONCE] - self._centre) for start in starts]
        self._prepared = [(points.copy(), pieces), *self._prepared[: _SETS_KEPT - 1]]
        return pieces


_tracers: WeakSet[Tracer] = WeakSet()


def _recover_tracers() -> None:
    for tracer in _tracers:
        tracer._recover_from_fork()
    # In Python 3.11 a cached property has one lock for all instances, which the lost thread may have held too.
    for owner in (TraceModel, TraceSettings, Tiles):
        for member in vars(owner).values():
            if isinstance(member, cached_property) and "lock" in vars(member):
                vars(member)["lock"] = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_recover_tracers)


def _to_db(gain: np.ndarray) -> np.ndarray:
    """Turn linear gains into dB, in place, since a map may be large."""
    with np.errstate(divide="ignore"):
        return np.multiply(np.log10(gain, out=gain), 10, out=gain)


def _warn_of_bands(scene: Scene, frequency: float) -> None:
    used = {layer.material for slab in scene.surfaces.slabs for layer in slab if layer.material.name != "vacuum"}
    for material in sorted(used, key=lambda material: material.name):
        band = material.band(frequency)
        if band.octaves_outside(frequency) > 0:
            warnings.warn(
                f"{material.name} is specified from {band.from_ghz:g} to {band.to_ghz:g} GHz, and is extrapolated to "
                f"{describe(frequency)}. A materials file can give it measured constants.",
                stacklevel=3,
            )
