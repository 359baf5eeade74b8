import os
import re
import sys

import numpy as np
import pytest

from gpuwise import Station
from gpuwise.service.device_scorer import DeviceScorer
from gpuwise.trace.device.devices import cuda_source
from gpuwise.trace.level_tracer import LevelTracer
from tests.support import fake_cupy, nvrtc
from tests.support.demands import demands_of

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning:cupy")


@pytest.fixture(autouse=True)
def needs_cupy(needs_nvrtc):
    if not os.environ.get("REQUIRE_NVRTC"):
        pytest.importorskip("cupy", reason="CuPy is not installed")


@pytest.mark.parametrize("architecture", nvrtc.ARCHITECTURES)
@pytest.mark.slow
def test_cupy_makes_a_binary(architecture):
    assert nvrtc.compile_for(architecture, "cubin")[:4] == b"\x7fELF"


@pytest.mark.parametrize("architecture", nvrtc.ARCHITECTURES)
def test_kernels_compile_without_spills(architecture):
    figures = nvrtc.resources(architecture)
    assert len(figures) == len(re.findall(r"X\(\w+, \w+, \d+, \w+\)", cuda_source()))
    assert not {name: each for name, each in figures.items() if each["spills"]}
    assert max(each["registers"] for each in figures.values()) <= 96


def test_every_launch_fits_the_ptx_and_nothing_is_double(office, monkeypatch):
    ptx = nvrtc.compile_for(75, "ptx").decode()
    assert ".f64" not in ptx
    entries = re.findall(r"\.entry (\w+)\((.*?)\)", ptx, flags=re.DOTALL)
    widths = {
        name: [int(bits) // 8 * int(count or 1) for bits, count in re.findall(r"\.[busf](\d+) \w+(?:\[(\d+)\])?", body)]
        for name, body in entries
    }
    monkeypatch.setitem(sys.modules, "cupy", fake_cupy)
    fake_cupy.launches.clear()
    tracer = LevelTracer(office, 5.2e9, backend="cuda", diffraction=True)
    scorer = DeviceScorer([tracer], np.ones((1, 3)), demands_of(1, signal_dbm=0))
    scorer.add([Station((5, 5, 2))])
    scorer.score(np.zeros((1, 1)))
    assert {name for name, _ in fake_cupy.launches} == set(widths)
    assert all(given == widths[name] for name, given in fake_cupy.launches)
