"""Every kernel's PTX, in the simulator, against the cpu back end."""

from dataclasses import replace

import numpy as np

from gpuwise import Station
from gpuwise.radio.clutter import Clutter
from gpuwise.service.device_scorer import ESTIMATED_FROM, DeviceScorer
from gpuwise.trace.device.devices import CUDA_OPTIONS, cuda_source
from gpuwise.trace.level_tracer import LevelTracer
from tests.support.demands import demands_of
from tests.support.models import box, level, rooms
from tests.support.warpsim.module import load

STATIONS = [Station((3, 2, 2.5), antenna="sector", azimuth=80), Station((20, 4, 2))]
# Not a whole number of tiles, so that some lanes are padding.
POINTS = np.random.default_rng(0).uniform((0.2, 0.2, 0.5), (23.8, 5.8, 2), (75, 3))


def everything(tracer):
    """Gains, delay spreads, and the coverage of some plans: plain, with redundancy, and by SINR."""
    gains, spreads = tracer.gain_and_spread(STATIONS, POINTS)
    weights = 1 + np.arange(len(POINTS)) % 3
    scores = []
    for asked in ({}, {"secondary_dbm": -75}, {"sinr_db": 10}):
        scorer = DeviceScorer([tracer], POINTS, demands_of(len(POINTS), weights, signal_dbm=-75, **asked))
        scorer.add(STATIONS)
        scores.append(scorer.score(np.array([[1, 1], *[[0, 0]] * ESTIMATED_FROM, [0, 1]]))[[1, 0, -1]].tolist())
    return gains, spreads, scores


def test_every_kernel_runs_and_agrees_with_cpu(scene_of, fake_gpu):
    ground = level(0, (-5, 29), (-5, 11), "medium_dry_ground")
    scene = scene_of([*rooms(), ground], Shelf=box((5, 1, 0), (6, 4, 2)), Screen=box((12, 2, 0), (12.5, 4, 2), "metal"))
    scene = replace(scene, clutter=Clutter(background_loss_db=70, background_exponent=3))
    options = {"accuracy": "low", "diffraction": True, "scattering": True}
    on_cpu, on_gpu = (LevelTracer(scene, 3.5e9, max_reflections=2, backend=name, **options) for name in ("cpu", "cuda"))
    fake_gpu.launches.clear()
    gains, spreads, coverage = everything(on_gpu)
    expected_gains, expected_spreads, expected_coverage = everything(on_cpu)
    assert {name for name, _ in fake_gpu.launches} == set(load(cuda_source(), CUDA_OPTIONS).kernels)
    # CUDA's logf and expf may differ from the host's in the last bit.
    np.testing.assert_allclose(gains, expected_gains, atol=1e-4, rtol=0)
    np.testing.assert_allclose(spreads, expected_spreads, atol=0.01, rtol=0)
    assert coverage == expected_coverage
    assert 0 < coverage[0][0] < coverage[0][2]
