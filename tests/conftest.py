import functools
import itertools
import os
import subprocess
import sys

# Before NumPy starts. On a busy machine, OpenBLAS's threads wait on each other for far longer than small fits take.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import settings

import gpuwise
from gpuwise.cli import main
from gpuwise.trace.device import devices
from tests.support import fake_cupy, models
from tests.support.warpsim import compiler
from tests.support.warpsim.module import Tally

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--kernels", help="a build of the CPU kernels to test in place of the installed one")


def pytest_configure(config):
    if config.getoption("--kernels"):
        devices.library_path = lambda: config.getoption("--kernels")


# Tests whose million SBR rays take the simulator seconds a case. All their cases but the first are slow there.
LONG_IN_THE_SIMULATOR = ("test_one_floor_reflects_tm",)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "fake_gpu" in item.fixturenames or "cuda-double" in item.name:
            item.extra_keyword_matches.add("simulated")  # For -k.
    for name in LONG_IN_THE_SIMULATOR:
        cases = [item for item in items if item.name.startswith(name) and "cuda-double" in item.name]
        for item in cases[1:]:
            item.add_marker(pytest.mark.slow)


# The user's own cache is neither read nor filled. The tests of the cache give it a folder.
os.environ["GPUWISE_CACHE"] = "off"


@functools.cache
def gpu_fault():
    try:
        gpuwise.Tracer(gpuwise.load_scene(models.OFFICE), backend="cuda")
    except gpuwise.BackendError as error:
        return str(error)
    return None


@pytest.fixture
def needs_nvrtc():
    if compiler.nvrtc_path() is None:
        if os.environ.get("REQUIRE_NVRTC"):
            pytest.fail(compiler.MISSING)
        pytest.skip(compiler.MISSING)


@pytest.fixture
def fake_gpu(needs_nvrtc, monkeypatch):
    """CuPy's double, which runs the GPU's own code in the simulator."""
    monkeypatch.setattr(fake_cupy, "tally", Tally())
    monkeypatch.setitem(sys.modules, "cupy", fake_cupy)
    fake_cupy.traffic.clear()
    fake_cupy.launches.clear()
    return fake_cupy


@pytest.fixture(
    params=["numpy", "cpu", "cuda-double", *["cuda"] * bool(os.environ.get("REQUIRE_GPU") or not gpu_fault())]
)
def backend(request):
    """Every back end: `cuda` on the test double, and on a real GPU too where there is one."""
    if request.param == "cuda-double":
        request.getfixturevalue("fake_gpu")
    return request.param.removesuffix("-double")


@pytest.fixture(scope="session")
def office():
    return gpuwise.load_scene(models.OFFICE)


@pytest.fixture
def scene_of(tmp_path):
    """Loads faces through an OBJ file."""
    numbers = itertools.count()

    def load(faces=(), materials=None, outdoor=None, **objects):
        path = models.write_obj(tmp_path / f"model{next(numbers)}.obj", faces, **objects)
        return gpuwise.load_scene(path, materials=materials, outdoor=outdoor)

    return load


@pytest.fixture
def rooms(tmp_path):
    """The file of three concrete rooms in a row, each 8 x 6 m."""
    return models.write_obj(tmp_path / "rooms.obj", models.rooms())


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs the command in the test's folder, and returns its exit status and all that it printed."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(each) for each in arguments])
        printed = capsys.readouterr()
        return stop.value.code or 0, printed.out + printed.err

    return run


@pytest.fixture
def capped(tmp_path):
    """Runs the command in a process that has 2 GB of address space and 20 seconds of processor time."""

    def run(*arguments):
        shell = 'ulimit -v 2000000 -t 20; exec "$@"'
        command = ["bash", "-c", shell, "-", sys.executable, "-m", "gpuwise", *map(str, arguments)]
        done = subprocess.run(
            command, cwd=tmp_path, capture_output=True, text=True, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"}
        )
        return done.returncode, done.stdout + done.stderr

    return run
