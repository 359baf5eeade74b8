"""Choosing a back end, and what the compiled ones must hold to."""

import sys

import numpy as np
import pytest

from gpuwise import BackendError, Station, Tracer
from gpuwise.service.device_scorer import DeviceScorer
from gpuwise.trace.device import devices
from gpuwise.trace.level_tracer import LevelTracer
from tests.support.demands import demands_of

RNG = np.random.default_rng(0)
POINTS, SITES = RNG.uniform((0, 0, 1), (60, 30, 2), (300, 3)), RNG.uniform((0, 0, 2), (60, 30, 2.9), (40, 3))


def test_back_ends_agree(office, backend):
    stations = [Station(SITES[0], antenna="sector", azimuth=100, tilt=5), Station(SITES[1], antenna="ceiling")]
    gains, expected = (
        Tracer(office, 3.5e9, 3, name, diffraction=True).path_gain(stations, POINTS)
        for name in (backend, "numpy" if backend == "cpu" else "cpu")
    )
    assert np.percentile(abs(np.maximum(gains, -130) - np.maximum(expected, -130)), 99) < 0.05


@pytest.mark.parametrize("variant", devices.cpu_variants())
def test_every_instruction_set_gives_the_gpu_sources_bits(office, fake_gpu, monkeypatch, variant):
    monkeypatch.setenv("GPUWISE_CPU", variant)
    stations = [Station(SITES[0], antenna="sector", azimuth=100)]
    gains = [Tracer(office, backend=name, diffraction=True).path_gain(stations, POINTS) for name in ("cpu", "cuda")]
    assert np.array_equal(*gains)


def test_a_batch_costs_the_same_traffic_whatever_its_size(office, fake_gpu):
    tracer = LevelTracer(office, 5.2e9, backend="cuda", accuracy="low")
    scorer = DeviceScorer([tracer], POINTS, demands_of(len(POINTS), signal_dbm=-67))
    scorer.add([Station(site) for site in SITES[:8]])  # The first batch learns how large its buffers must be.
    for size in (1, 8, 40):
        fake_gpu.traffic.clear()
        scorer.add([Station(site) for site in SITES[:size]])
        scorer.score(np.arange(size)[:, None])
        assert dict(fake_gpu.traffic) == {
            "launches": 20,
            "fills": 5,
            "uploads": 3,
            "waits": 2,
            "bytes_up": 72 * size + 4,
            "bytes_down": 16 + 8 * size,
        }


def test_too_little_memory_splits_the_work_and_loses_nothing(office, fake_gpu, monkeypatch):
    points = RNG.uniform((0, 0, 1), (60, 30, 2), (3000, 3))
    expected = Tracer(office, backend="cpu", accuracy="low").path_gain(SITES[:3], points)
    monkeypatch.setattr(fake_gpu, "free_bytes", 3 * 2**20)
    tracer = Tracer(office, backend="cuda", accuracy="low")
    tracer.path_gain(SITES[:1], points)
    next(iter(tracer._engine._resident.values())).capacity.pairs = 512
    tracer._engine.device.most_bytes = 2**15
    monkeypatch.setattr("gpuwise.trace.device.pipeline._RAY_ALLOWANCE", 1000)
    fake_gpu.traffic.clear()
    assert np.array_equal(tracer.path_gain(SITES[:3], points), expected)
    assert fake_gpu.traffic["launches"] > 3 * 3 * 14


def fail(error):
    def raising(*args, **kwargs):
        raise error

    return raising


@pytest.mark.parametrize("stage", ["import", "allocation", "compile"])
def test_a_broken_cupy_is_passed_over_by_auto_and_raised_by_cuda(office, fake_gpu, monkeypatch, stage):
    if stage == "import":
        monkeypatch.setitem(sys.modules, "cupy", None)
    elif stage == "allocation":
        monkeypatch.setattr(fake_gpu, "asarray", fail(MemoryError("allocation failed")))
    else:
        monkeypatch.setattr(fake_gpu.RawModule, "get_function", fail(Exception("compile failed")))
    why = "not installed" if stage == "import" else f"{stage} failed"
    tracer = Tracer(office)
    assert tracer.backend == "cpu" and why in tracer.backend_reason
    with pytest.raises(BackendError, match=why):
        Tracer(office, backend="cuda")


def test_auto_takes_a_gpu_that_works(office, fake_gpu):
    assert Tracer(office).backend == "cuda"


def test_without_compiled_kernels_auto_runs_on_numpy_and_says_so(office, monkeypatch, caplog):
    monkeypatch.setitem(sys.modules, "cupy", None)
    monkeypatch.setattr(devices, "library_path", lambda: "/nowhere/libkernels.so")
    assert Tracer(office).backend == "numpy" and "without a C++ compiler" in caplog.text
