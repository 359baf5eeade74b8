"""Runs the benchmarks on the back ends that are present, and writes their tables and plots to benchmarks/results."""

import argparse
import os
import platform
from pathlib import Path

import accuracy
import batches
import counts
import rivals
import search
import search_host
import speed
from common import OFFICE, RESULTS, Sionna

import gpuwise

NEED_SIONNA = (speed.munich_map, accuracy.who_misses_paths, accuracy.shadow, accuracy.conducting_corner)
ALL = (
    *(speed.office_map, speed.whole_command, speed.campus_plans, speed.scaling, speed.loading, speed.million_receivers),
    *(accuracy.against_references, *NEED_SIONNA),
    *(search.office_plans, search.office_bounds),
    *(search.cost_of_sinr, rivals.against_optimisers),
    batches.overhead,
    counts.gpu_count,
    search_host.host_time,
)


def working_backends():
    scene = gpuwise.load_scene(OFFICE)
    for name in ("cuda", "cpu", "numpy"):
        try:
            yield gpuwise.Tracer(scene, backend=name).backend
        except gpuwise.BackendError as error:
            print(error)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=[each.__name__ for each in ALL])
    parser.add_argument("--sionna", type=Sionna, metavar="PYTHON", help="the Python of an environment with sionna-rt")
    parser.add_argument("--models", type=Path, nargs="+", default=[], help="further buildings to search in")
    parser.add_argument("--campuses", type=Path, nargs="+", default=[], help="further campuses to time it on")
    options = parser.parse_args()
    options.backends = list(working_backends())
    RESULTS.mkdir(exist_ok=True)
    machine = f"gpuwise {gpuwise.__version__}, {platform.machine()}, {os.cpu_count()} cores, {options.backends[0]}"
    for benchmark in ALL:
        if benchmark.__name__ in (options.only or [benchmark.__name__]) and (
            options.sionna or benchmark not in NEED_SIONNA
        ):
            text = f"## {benchmark.__name__}\n\n{machine}\n\n{benchmark(options)}"
            (RESULTS / f"{benchmark.__name__}.md").write_text(text)
            print(text, flush=True)
