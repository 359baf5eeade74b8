"""Trying a back end on the bundled office: what it finds, and how fast."""

import time
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gpuwise.radio.station import Station
from gpuwise.scene.receivers.grid import Grid
from gpuwise.scene.scene import Scene
from gpuwise.service.demands import BandDemands, Demands
from gpuwise.service.device_scorer import ESTIMATED_FROM
from gpuwise.service.scorers import scorer_for
from gpuwise.trace.level_tracer import LevelTracer
from gpuwise.trace.tracer import Tracer

_STATION = Station((14.3, 7.2, 2.5), antenna="sector", azimuth=70, tilt=10)
_POINTS = np.random.default_rng(0).uniform((0, 0, 0.5), (60, 30, 2), (300, 3))
# Gains under this are of no use to anyone, and are not compared.
_WEAKEST_DB = -130
# Metres. So low, a receiver's ray off the floor keeps step with its direct one.
_JUST_OVER_THE_FLOOR = 0.02
# Usual figures for Wi-Fi, which some of the points meet and some don't.
_FREQUENCY = 5.2e9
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
    """What a back end finds in the office, to be compared with another's."""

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
    tracer = LevelTracer(office, _FREQUENCY, max_reflections=3, backend=backend, diffraction=True, scattering=True)
    gains_db = np.maximum(tracer.path_gain([_STATION], _POINTS), _WEAKEST_DB)
    gains_db = np.append(gains_db, [_gains_along_the_ground(office, backend), _gains_furnished(office, backend)])
    coverage = _score(tracer, [_STATION], [[0]], signal_dbm=_THRESHOLD_DBM, sinr_db=-np.inf)
    return SelfTestResult(gains_db, coverage, _share_with_sinr(office, backend))


def _gains_along_the_ground(office: Scene, backend: str) -> np.ndarray:
    """The gains with the floor taken for terrain, at receivers so low that its ray keeps step with the direct one."""
    surfaces = office.surfaces
    floor = int(surfaces.slab[surfaces.facets.box[:, 1, 2].argmin()])
    on_terrain = replace(office, surfaces=replace(surfaces, terrain_slabs=(floor,)))
    points = np.column_stack([_POINTS[:, :2], np.full(len(_POINTS), _JUST_OVER_THE_FLOOR)])
    tracer = Tracer(on_terrain, max_reflections=1, backend=backend, accuracy="low")
    return np.maximum(tracer.path_gain([_STATION], points), _WEAKEST_DB)


def _gains_furnished(office: Scene, backend: str) -> np.ndarray:
    tracer = LevelTracer(office, _FREQUENCY, furnished=True, max_reflections=0, backend=backend)
    return np.maximum(tracer.path_gain([_STATION], _POINTS), _WEAKEST_DB)


def _share_with_sinr(office: Scene, backend: str) -> float:
    """The share at which one of two stations on one channel outweighs the other, by their direct paths."""
    tracer = LevelTracer(office, _FREQUENCY, max_reflections=0, backend=backend)
    selections = [[0, 0]] * ESTIMATED_FROM + [[0, 1]]  # So many that the kernel which estimates is run too.
    return _score(tracer, [_STATION, Station((20.5, 12, 2.5))], selections, signal_dbm=_NOISE_DBM, sinr_db=_SINR_DB)


def _score(
    tracer: LevelTracer, sites: list[Station], selections: list[list[int]], *, signal_dbm: float, sinr_db: float
) -> float:
    """The last selection's score by the back end's own scorer, where all the points demand the same."""
    everywhere = np.ones(len(_POINTS))
    band = BandDemands(
        name="",
        signal_dbm=signal_dbm * everywhere,
        secondary_dbm=-np.inf * everywhere,
        uplink_gain_db=-np.inf * everywhere,
        sinr_db=sinr_db * everywhere,
        channel_sinr_db=_SINR_DB * everywhere,
        noise_dbm=_NOISE_DBM,
        channel_count=1,
        power_offset_db=0,
    )
    demands = Demands(bands=(band,), weights=everywhere, clients=np.zeros(len(_POINTS)), most_clients=np.inf)
    scorer = scorer_for([tracer], Grid(1.0, _POINTS, np.zeros(len(_POINTS), dtype=int)), demands, custom=None)
    scorer.add(sites)
    return float(scorer.score(np.array(selections))[-1])


def maps_a_second(office: Scene, backend: str) -> float:
    """How many of the benchmarks' maps it traces in a second: 7,200 receivers, at the default settings."""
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
