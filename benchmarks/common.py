"""What the benchmarks share."""

import json
import resource
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np

HERE = Path(__file__).parent
MESHES = HERE.parent / "meshes"
RESULTS = HERE / "results"
REFERENCE = HERE.parent / "tests" / "reference"
OFFICE = MESHES / "office" / "office.obj"
# Searches are measured on the traced paths alone, so that their figures say something of the search.
UNFURNISHED = {"furnished": False, "prediction_error_db": 5}


class Sionna:
    """Sionna RT in a process of its own, asked in turn with our own runs so that both meet the same machine."""

    def __init__(self, python):
        self._process = subprocess.Popen(
            [python, HERE / "sionna_peer.py"], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )

    def ask(self, task, **request):
        print(json.dumps({"task": task, **request}), file=self._process.stdin, flush=True)
        for line in self._process.stdout:
            if line.startswith("answer "):
                return json.loads(line[7:])
        raise SystemExit("Sionna RT stopped. Is DRJIT_LIBLLVM_PATH set?")


def grid(low, high, spacing, height):
    x, y = np.meshgrid(*(np.arange(a + spacing / 2, b, spacing) for a, b in zip(low, high, strict=True)))
    return np.column_stack([x.ravel(), y.ravel(), np.full(x.size, height)])


def timed(function, *arguments, **options):
    start = time.perf_counter()
    value = function(*arguments, **options)
    return time.perf_counter() - start, value


def _with_memory(function, arguments):
    value = function(*arguments)
    status = Path("/proc/self/status")
    # On Linux, getrusage would count the memory of the parent too.
    if status.exists():
        return value, int(status.read_text().split("VmHWM:")[1].split()[0]) / 1024
    return value, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def apart(function, *arguments):
    """A function's value and the peak memory in MB of a fresh process that runs it."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_with_memory, function, arguments).result()


def command(*arguments):
    """Seconds that the whole command takes, and its result.json."""
    out = RESULTS / "last"
    seconds, _ = timed(
        subprocess.run,
        [sys.executable, "-m", "gpuwise", *map(str, arguments), "--out", out],
        capture_output=True,
        check=True,
    )
    return seconds, json.loads((out / "result.json").read_text())


def table(header, rows):
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in [header, ["---"] * len(header), *rows]) + "\n"
