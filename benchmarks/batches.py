"""What a batch costs beyond its jobs."""

import os
import shutil
import time

import numpy as np
from common import OFFICE, RESULTS, UNFURNISHED, table

import gpuwise


def _run(jobs, evaluations):
    import psutil

    shutil.rmtree(RESULTS / "batch", ignore_errors=True)
    process = psutil.Process()
    memory = []

    def watch(done):
        workers = [child for child in process.children() if "gpuwise.batch.worker" in child.cmdline()]
        memory.append(sum(each.memory_info().rss for each in (process, *workers)) / 2**20)

    settings = {"stations": 2, "height": 2.7, "max_evaluations": evaluations, "spacing": 2} | UNFURNISHED
    study = {"plans": [OFFICE], "settings": settings, "sweep": {"seed": list(range(jobs))}}
    start = time.perf_counter()
    outcomes = gpuwise.run_batch(study, RESULTS / "batch", workers=os.cpu_count(), progress=watch)
    elapsed = time.perf_counter() - start
    each = np.mean([outcome.seconds for outcome in outcomes])
    overhead = elapsed / (each * jobs / os.cpu_count()) - 1
    return [
        jobs,
        f"{each:.2f} s",
        f"{elapsed:.0f} s",
        f"{overhead:.0%}",
        f"{memory[jobs // 10]:.0f} MB",
        f"{memory[-1]:.0f} MB",
    ]


def overhead(options):
    """Overhead is the time beyond the jobs' own, shared among the workers, with starting the cluster included."""
    header = ["Jobs", "Each", "In all", "Overhead", "Memory after a tenth", "At the end"]
    return table(header, [_run(200, 10), _run(60, 400)])
