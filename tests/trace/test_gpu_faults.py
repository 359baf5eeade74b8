"""A GPU's failures, each injected into the double."""

import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import gpuwise
from gpuwise import BackendError, Station
from gpuwise.batch.cluster import gpus
from gpuwise.service import self_test
from gpuwise.service.device_scorer import DeviceScorer
from gpuwise.trace.device import devices
from gpuwise.trace.device.headers import constant
from gpuwise.trace.level_tracer import LevelTracer
from tests.support import models
from tests.support.demands import demands_of
from tests.support.warpsim.module import Module, load

RNG = np.random.default_rng(0)
POINTS = RNG.uniform((0.2, 0.2, 1), (23.8, 5.8, 2), (100, 3))
SITES = RNG.uniform((1, 1, 2), (23, 5, 2.8), (6, 3))
ILLEGAL_ADDRESS = RuntimeError("cudaErrorIllegalAddress: an illegal memory access was encountered")


@pytest.fixture
def tracer_on(scene_of):
    scene = scene_of(models.rooms())
    return lambda backend, **settings: LevelTracer(
        scene, 3.5e9, max_reflections=2, backend=backend, accuracy="low", **settings
    )


def fail(error):
    def raising(*args, **kwargs):
        raise error

    return raising


def count(tracer):
    """A step of a search, which makes every kind of call that the back end has."""
    scorer = DeviceScorer([tracer], POINTS, demands_of(len(POINTS), signal_dbm=-60))
    scorer.extend(scorer.measure([Station(SITES[0])]))
    return scorer.score(np.array([[0]]))


def kernel_names():
    return set(load(devices.cuda_source(), devices.CUDA_OPTIONS).kernels)


def skip_kernel(patch, skipped):
    launch = Module.launch

    def launch_others(module, name, *args, **kwargs):
        if name != skipped:
            launch(module, name, *args, **kwargs)

    patch.setattr(Module, "launch", launch_others)


@pytest.mark.parametrize("call", ["launch", "asarray", "zeros", "get", "fill", "__getitem__", "__setitem__"])
def test_a_late_failure_is_a_backend_error(tracer_on, fake_gpu, monkeypatch, call):
    tracer = tracer_on("cuda")
    owner = next(each for each in (Module, fake_gpu, fake_gpu.ndarray) if hasattr(each, call))
    monkeypatch.setattr(owner, call, fail(ILLEGAL_ADDRESS))
    with pytest.raises(BackendError, match=r"CUDA failed .*cudaErrorIllegalAddress.* cpu back end"):
        count(tracer)


@pytest.mark.parametrize("compiled", [True, False])
def test_a_search_keeps_its_best_plan_when_the_gpu_fails_and_says_so(rooms, fake_gpu, monkeypatch, caplog, compiled):
    def fail_from_now_on(done):
        if done > 0.2:
            monkeypatch.setattr(Module, "launch", fail(ILLEGAL_ADDRESS))

    if not compiled:
        monkeypatch.setattr(devices, "library_path", lambda: "/nowhere/libkernels.so")
    settings = {"max_reflections": 0, "spacing": 2, "threshold_dbm": -45}
    result = gpuwise.optimize(rooms, 2, backend="cuda", max_evaluations=60, progress=fail_from_now_on, **settings)
    assert result.backend == ("cpu" if compiled else "numpy") and result.to_dict()["stop_reason"] == "back end failed"
    expected = gpuwise.predict(rooms, result.stations, backend=result.backend, **settings)
    assert np.array_equal(result.received_dbm, expected.received_dbm) and result.evaluations > 10
    assert f"traced on the {result.backend} back end" in caplog.text
    assert "cudaErrorIllegalAddress" in caplog.text and "cudaErrorIllegalAddress" in result.warnings[0]


def test_a_failure_on_the_cpu_is_raised(rooms, monkeypatch):
    monkeypatch.setattr(devices.CpuDevice, "launch", fail(BackendError("too many rays")))
    with pytest.raises(BackendError, match="too many rays"):
        gpuwise.optimize(rooms, 1, backend="cpu")


def test_the_probe_notices_any_kernel_that_does_nothing(tracer_on, fake_gpu):
    for name in kernel_names():
        with pytest.MonkeyPatch.context() as patch:
            skip_kernel(patch, name)
            tracer = tracer_on("auto")
        assert tracer.backend == "cpu" and "wrong result" in tracer.backend_reason, name


def limit_memory(monkeypatch, cupy, most_bytes):
    """As if another process had taken the rest since the start."""
    zeros = cupy.zeros

    def limited(count, dtype):
        if count * np.dtype(dtype).itemsize > most_bytes:
            raise MemoryError("Out of memory allocating")
        return zeros(count, dtype)

    monkeypatch.setattr(cupy, "zeros", limited)


def test_memory_that_the_pool_holds_is_freed(tracer_on, fake_gpu, monkeypatch):
    tracer = tracer_on("cuda")
    zeros = fake_gpu.zeros
    full = fail(MemoryError("Out of memory allocating"))
    monkeypatch.setattr(fake_gpu, "zeros", lambda *args: (zeros if fake_gpu.traffic["pool_freed"] else full)(*args))
    assert count(tracer) == count(tracer_on("cpu"))
    assert fake_gpu.traffic["pool_freed"] == 1


def test_when_memory_runs_out_fewer_stations_go_at_once(tracer_on, fake_gpu, monkeypatch):
    tracer = tracer_on("cuda")
    limit_memory(monkeypatch, fake_gpu, 2**21)
    assert np.array_equal(tracer.path_gain(SITES, POINTS), tracer_on("cpu").path_gain(SITES, POINTS))
    assert fake_gpu.traffic["pool_freed"]


def test_when_one_station_is_too_much_fewer_receivers_go_at_once(tracer_on, fake_gpu, monkeypatch):
    tracer = tracer_on("cuda")
    buffer = tracer._engine.buffer

    def few_pairs(name, count, dtype):
        if name == "pairs" and count > 128 * constant("PAIR_WORDS"):
            raise devices.OutOfDeviceMemory
        return buffer(name, count, dtype)

    monkeypatch.setattr(tracer._engine, "buffer", few_pairs)
    monkeypatch.setattr("gpuwise.trace.device.pipeline._FEWEST_PAIRS", 64)
    assert np.array_equal(tracer.path_gain(SITES[:1], POINTS), tracer_on("cpu").path_gain(SITES[:1], POINTS))


def test_no_memory_at_all_is_said_plainly_and_can_pass(tracer_on, fake_gpu):
    tracer = tracer_on("cuda")
    with pytest.MonkeyPatch.context() as patch, pytest.raises(BackendError, match=r"out of memory .* Close other"):
        limit_memory(patch, fake_gpu, 1000)
        tracer.path_gain(SITES, POINTS)
    assert np.array_equal(tracer.path_gain(SITES[:1], POINTS), tracer_on("cpu").path_gain(SITES[:1], POINTS))


def test_another_thread_works_on_the_tracers_own_gpu(tracer_on, fake_gpu):
    with fake_gpu.cuda.Device(1):
        tracer = tracer_on("cuda")
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(count, tracer).result() == count(tracer_on("cpu"))


@pytest.mark.parametrize(
    ("capability", "cuda", "works"),
    [("61", 13000, False), ("70", 13010, False), ("70", 12090, True), ("75", 13000, True)],
)
def test_pascal_and_volta_are_sent_to_cuda12(tracer_on, fake_gpu, monkeypatch, capability, cuda, works):
    monkeypatch.setattr(fake_gpu, "compute_capability", capability)
    monkeypatch.setattr(fake_gpu.cuda.runtime, "runtimeGetVersion", lambda: cuda)
    tracer = tracer_on("auto")
    assert (tracer.backend == "cuda") == works
    assert ("cuda12" in tracer.backend_reason) != works


LISTING = """GPU 0: NVIDIA A100-SXM4-40GB (UUID: GPU-aa)
  MIG 3g.20gb     Device  0: (UUID: MIG-a0)
  MIG 3g.20gb     Device  1: (UUID: MIG-a1)
GPU 1: NVIDIA A100-SXM4-40GB (UUID: GPU-bb)
"""
WITHOUT_SLICES = "".join(line for line in LISTING.splitlines(keepends=True) if "MIG" not in line)


@pytest.mark.parametrize(
    ("visible", "listing", "counted", "expected"),
    [
        ("MIG-a0, MIG-a1", LISTING, 1, ["MIG-a0", "MIG-a1"]),
        ("GPU-bb,0", WITHOUT_SLICES, 2, ["GPU-bb", "0"]),
        ("1,-1,0", WITHOUT_SLICES, 1, ["1"]),
        (None, LISTING, 1, ["MIG-a0", "MIG-a1", "GPU-bb"]),
        (None, WITHOUT_SLICES, 2, ["0", "1"]),
    ],
    ids=["named slices", "uuid and index", "cut short", "listed slices", "whole"],
)
def test_each_gpu_or_slice_gets_a_worker(fake_gpu, monkeypatch, tmp_path, visible, listing, counted, expected):
    program = tmp_path / "nvidia-smi"
    program.write_text(f"#!/bin/sh\necho '{listing}'\n")
    program.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.delenv("CUDA_VISIBLE_DEVICES", raising=False)
    if visible:
        monkeypatch.setenv("CUDA_VISIBLE_DEVICES", visible)
    monkeypatch.setattr(fake_gpu.cuda.runtime, "getDeviceCount", lambda: counted, raising=False)
    assert gpus() == expected


@pytest.fixture
def doctor(cli, fake_gpu, monkeypatch):
    """Runs `doctor` without its timing, and returns its status and its text on one line."""
    monkeypatch.setattr(self_test, "maps_a_second", lambda office, backend: 1234.5)

    def run():
        status, text = cli("doctor")
        return status, " ".join(text.split())

    return run


def test_doctor_runs_every_kernel_against_cpu(doctor, fake_gpu, monkeypatch):
    monkeypatch.setattr("gpuwise.trace.backends.probe", lambda device: None)
    status, text = doctor()
    assert status == 0 and "cuda works 1,234.5 agrees with cpu" in text
    assert {name for name, _ in fake_gpu.launches} == kernel_names()


def test_doctor_fails_on_a_gpu_that_is_wrong_only_in_a_real_building(doctor, monkeypatch):
    monkeypatch.setattr("gpuwise.trace.backends.probe", lambda device: None)
    monkeypatch.setattr(Module, "launch", lambda *args, **kwargs: None)
    status, text = doctor()
    assert status != 0 and "DISAGREES with cpu" in text


def test_doctor_names_cuda12_for_pascal(doctor, fake_gpu, monkeypatch):
    monkeypatch.setattr(fake_gpu, "compute_capability", "61")
    assert "cuda12 extra" in doctor()[1]
