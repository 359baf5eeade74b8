"""What a map would cost a GPU, counted by running its PTX in the tests' simulator. Nothing here is a timing."""

import sys
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from common import HERE, MESHES, OFFICE, apart, grid, table

import gpuwise
from gpuwise.trace.device.devices import CUDA_OPTIONS, cuda_source

sys.path.append(str(HERE.parent))
from tests.support import fake_cupy
from tests.support.warpsim import compiler, module

# An RTX 4090 has 128 multiprocessors at 2.5 GHz. Each issues four warp instructions a cycle, and serves about one line.
CYCLES_A_SECOND = 128 * 2.5e9
INSTRUCTIONS_A_CYCLE = 4
# Weaker gains are not compared with the cpu back end's.
HEARD_DB = -105
COSTLIEST_LINES = 8


@dataclass
class Case:
    model: Path
    stations: list[tuple[float, float, float]]
    receivers: np.ndarray
    frequency: float = 5.2e9
    diffraction: bool = False


CASES = {
    "office": Case(
        OFFICE,
        [(14.3, 7.2, 2.5), (44.1, 17.3, 2.5), (30.2, 27.4, 2.5), (8.6, 12.1, 2.5)],
        grid((0, 0), (60, 30), 0.5, 1.2),
    ),
    "terrace": Case(MESHES / "terrace.obj", [(9.3, 4.1, 5.7), (25.6, 7.2, 2.5)], grid((0, 0), (36, 14), 0.25, 4.4)),
    "campus": Case(
        MESHES / "campus.geojson",
        [(60, 55, 30)],
        grid((-200, -150), (200, 150), 4, 1.5),
        frequency=3.5e9,
        diffraction=True,
    ),
}


def _simulate(case):
    """The tally of a case's maps, their worst difference from the cpu back end in dB, and the kernels' resources."""
    sys.modules["cupy"] = fake_cupy
    scene = gpuwise.load_scene(case.model)
    simulated, on_cpu = (
        gpuwise.Tracer(scene, case.frequency, backend=name, diffraction=case.diffraction) for name in ("cuda", "cpu")
    )
    simulated.path_gain(case.stations, case.receivers)  # Buffers find their size.
    fake_cupy.tally = module.Tally(counts_lines=True)
    gains = simulated.path_gain(case.stations, case.receivers)
    expected = on_cpu.path_gain(case.stations, case.receivers)
    difference = np.abs(np.maximum(gains, HEARD_DB) - np.maximum(expected, HEARD_DB)).max()
    return fake_cupy.tally, difference, module.load(cuda_source(), CUDA_OPTIONS).resources


def _busy(counts):
    return f"{counts['lanes'] / counts['issued'] / 32:.0%}"


def _costs(counts, maps):
    return [f"{counts['issued'] / maps / 1e6:.1f}", _busy(counts), f"{counts['lines'] / maps / 1e6:.1f}"]


def _ceiling(counts, maps):
    """Maps a second, if nothing ever waited."""
    return maps * CYCLES_A_SECOND / max(counts["issued"] / INSTRUCTIONS_A_CYCLE, counts["lines"])


def _source_lines(tally, total):
    costliest = sorted(tally.by_source_line.items(), key=lambda item: -item[1]["issued"])[:COSTLIEST_LINES]
    return [[kernel, line, f"{counts['issued'] / total:.0%}", _busy(counts)] for (kernel, line), counts in costliest]


def gpu_count(options):
    if compiler.nvrtc_path() is None:
        return compiler.MISSING
    columns = ["M instructions a map", "Threads busy", "M lines a map"]
    summary = []
    details = []
    for name, case in CASES.items():
        (tally, difference, resources), _ = apart(_simulate, case)
        maps = len(case.stations)
        total = sum(tally.by_kernel.values(), Counter())
        ceiling = f"{_ceiling(total, maps):,.0f}"
        summary.append([name, f"{len(case.receivers):,}", *_costs(total, maps), ceiling, f"{difference:.4f} dB"])
        kernels = [[each, *_costs(counts, maps), *resources[each].values()] for each, counts in tally.by_kernel.items()]
        details += [
            f"### {name}\n",
            table(["Kernel", *columns, "Registers", "Stack", "Spills"], kernels),
            table(["Kernel", "Blocks that end at", "Share", "Threads busy"], _source_lines(tally, total["issued"])),
        ]
    note = "The ceiling is in maps a second on an RTX 4090. It comes from a simulator, and is not a timing.\n"
    return "\n".join([table(["Scene", "Receivers", *columns, "Ceiling", "From cpu"], summary), note, *details])
