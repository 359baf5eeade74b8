"""Trying a back end on the bundled office: what it finds, and how fast."""

import time
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gpuwise.radio.clutter import Clutter
from gpuwise.radio.station import Station
from gpuwise.scene.scene import Scene
from gpuwise.service.counter import CoverageCounter, ServiceCounter, can_judge_on_device
from gpuwise.trace.device.demands import Demands
from gpuwise.trace.device.jury import AUDITIONED
from gpuwise.trace.tracer import Tracer

_STATION = Station((14.3, 7.2, 2.5), antenna="sector", azimuth=70, tilt=10)
_POINTS = np.random.default_rng(0).uniform((0, 0, 0.5), (60, 30, 2), (300, 3))
# Gains under this are of no use to anyone, and are not compared.
_WEAKEST_DB = -130
# Metres. So low, a receiver's ray off the floor keeps step with its direct one.
_JUST_OVER_THE_FLOOR = 0.02
# Usual figures for Wi-Fi, which some of the points meet and some don't.
_THRESHOLD_DBM = -67.0
_NOISE_DBM = -94.0
_SINR_DB = 10.0
# Rounding may decide differently whether a path at the very cut-off is kept, or a receiver at the threshold covered.
_AGREEMENT_DB = 0.1
_AGREEMENT_IN_COVERAGE = 0.01
# Batches grow until one takes this many seconds. The largest fills any GPU.
_LONG_ENOUGH = 0.25
_BATCHES = (1, 4, 16, 64, 256, 1024)


class SelfTestResult(NamedTuple):
    gains_db: np.ndarray
    coverage: float
    served: float

    def difference_db(self, other: "SelfTestResult") -> float:
        """What 99% of the gains are within."""
        return float(np.percentile(np.abs(self.gains_db - other.gains_db), 99))

    def agrees_with(self, other: "SelfTestResult") -> bool:
        apart = max(abs(self.coverage - other.coverage), abs(self.served - other.served))
        same_coverage = apart <= _AGREEMENT_IN_COVERAGE
        return same_coverage and self.difference_db(other) <= _AGREEMENT_DB


def run_self_test(office: Scene, backend: str) -> SelfTestResult:
    """The results of work that needs every kernel: reflections, diffraction, scattering and a search's count."""
    tracer = Tracer(office, max_reflections=3, backend=backend, diffraction=True, scattering=True)
    gains_db = np.maximum(tracer.path_gain([_STATION], _POINTS), _WEAKEST_DB)
    counter = CoverageCounter(tracer, _POINTS, np.full(len(_POINTS), _THRESHOLD_DBM), np.ones(len(_POINTS)))
    counter.add([_STATION])
    coverage = float(counter.coverage(np.zeros((1, 1), dtype=np.int64))[0])
    gains_db = np.append(gains_db, [_gains_along_the_ground(office, backend), _gains_in_clutter(office, backend)])
    return SelfTestResult(gains_db, coverage, _served(office, backend))


def _gains_along_the_ground(office: Scene, backend: str) -> np.ndarray:
    """With the floor taken for terrain, and receivers so near it that its ray keeps step with the direct one."""
    surfaces = office.surfaces
    floor = int(surfaces.slab[surfaces.facets.box[:, 1, 2].argmin()])
    on_terrain = replace(office, surfaces=replace(surfaces, terrain_slabs=(floor,)))
    points = np.column_stack([_POINTS[:, :2], np.full(len(_POINTS), _JUST_OVER_THE_FLOOR)])
    tracer = Tracer(on_terrain, max_reflections=1, backend=backend, accuracy="low")
    return np.maximum(tracer.path_gain([_STATION], points), _WEAKEST_DB)


def _gains_in_clutter(office: Scene, backend: str) -> np.ndarray:
    cluttered = replace(office, clutter=Clutter(background_loss_db=10, background_exponent=3))
    return np.maximum(Tracer(cluttered, max_reflections=0, backend=backend).path_gain([_STATION], _POINTS), _WEAKEST_DB)


def _served(office: Scene, backend: str) -> float:
    """The share at which one of two stations on one channel outweighs the other, by their direct paths."""
    tracer = Tracer(office, max_reflections=0, backend=backend)
    pair = [_STATION, Station((20.5, 12, 2.5))]
    if not can_judge_on_device(tracer):
        over_noise_db = tracer.path_gain(pair, _POINTS) + _STATION.power_dbm - _NOISE_DBM
        weaker, stronger = np.sort(10 ** (over_noise_db / 10), axis=0)
        return float(np.mean(stronger >= 10 ** (_SINR_DB / 10) * (weaker + 1)))
    demands = Demands.of_sinr(len(_POINTS), _SINR_DB, noise_dbm=_NOISE_DBM, channel_count=1)
    counter = ServiceCounter([tracer], _POINTS, np.zeros(len(_POINTS)), demands)
    counter.add(pair)
    return float(counter.shares(np.array([[0, 0]] * AUDITIONED + [[0, 1]]))[-1])


def maps_a_second(office: Scene, backend: str) -> float:
    """For the benchmarks' map: 7,200 receivers, at the default settings."""
    x, y = np.meshgrid(np.arange(0.25, 60, 0.5), np.arange(0.25, 30, 0.5))
    receivers = np.column_stack([x.ravel(), y.ravel(), np.full(x.size, 1.2)])
    sites = np.random.default_rng(0).uniform((1, 1, 2.5), (59, 29, 2.5), (max(_BATCHES), 3))
    tracer = Tracer(office, backend=backend)
    if backend != "numpy":
        tracer.path_gain(sites[:1], receivers)  # Buffers find their size.
    best = 0.0
    for count in _BATCHES:
        start = time.perf_counter()
        tracer.path_gain(sites[:count], receivers)
        seconds = time.perf_counter() - start
        best = max(best, count / seconds)
        if seconds > _LONG_ENOUGH:
            break
    return best
