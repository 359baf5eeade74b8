"""What a search costs the host: a real search is recorded, and then replayed on a device whose kernels take no time."""

import contextlib
import time
from dataclasses import replace
from unittest import mock

import numpy as np
from common import OFFICE, UNFURNISHED, table

import gpuwise
from gpuwise.placement.search.run import search
from gpuwise.service.device_scorer import DeviceScorer
from gpuwise.trace.device.devices import CpuDevice
from gpuwise.trace.level_tracer import LevelTracer

REPLAYS = 5
# A GPU takes a search's batch whole.
GPU_BATCH_BYTES = 2**30


class Caught(Exception):
    """Holds the arguments of a search."""


def problem_and_options(**asked):
    """The search that `optimize` would run in the office."""

    def catch(problem, options):
        # The choice among near-equal plans reads full maps, which are no part of the search's own batches.
        raise Caught(problem, replace(options, expectation=None))

    with mock.patch("gpuwise.placement.search.run._empty_pool", catch):
        try:
            gpuwise.optimize(OFFICE, height=2.7, backend="cpu", **UNFURNISHED, **asked)
        except Caught as caught:
            return caught.args


def gpu_batch(tracer, full_batch=LevelTracer.full_batch.fget):
    with mock.patch.object(type(tracer), "backend", "cuda"):
        return full_batch(tracer)


def record(problem, options):
    """The outcome, all that the search read from the device, and the size of each batch."""
    downloads, batches = [], []
    download, add = CpuDevice.download, DeviceScorer.add

    def recording(device, array):
        downloads.append(download(device, array))
        return downloads[-1]

    def counting(scorer, stations):
        batches.append(len(stations))
        add(scorer, stations)

    with mock.patch.object(CpuDevice, "download", recording), mock.patch.object(DeviceScorer, "add", counting):
        return search(problem, options), downloads, batches


class Unfilled(np.ndarray):
    """Filling device memory is a kernel too."""

    def fill(self, value):
        pass


def replay(asked, downloads, recorded):
    """CPU seconds of the same search, with every launch prepared but none run."""
    zeros, answers = CpuDevice.zeros, iter(downloads)
    with mock.patch.multiple(
        CpuDevice,
        launch=lambda *_: None,
        download=lambda *_: next(answers),
        zeros=lambda *arguments: zeros(*arguments).view(Unfilled),
    ):
        problem, options = problem_and_options(**asked)
        start = time.thread_time()
        outcome = search(problem, options)
        seconds = time.thread_time() - start
    assert (outcome.traces, outcome.history[-1].score) == (recorded.traces, recorded.history[-1].score)
    return seconds


def measure(asked, as_for_gpu):
    as_on_gpu = mock.patch.object(LevelTracer, "full_batch", property(gpu_batch))
    widths = as_on_gpu if as_for_gpu else contextlib.nullcontext()
    with widths, mock.patch.object(CpuDevice, "batch_bytes", GPU_BATCH_BYTES):
        outcome, downloads, batches = record(*problem_and_options(**asked))
        seconds = min(replay(asked, downloads, outcome) for _ in range(REPLAYS))
    # The batch that the middle trace is in, when batches are ordered by size.
    usual_batch = int(np.median(np.repeat(batches, batches)))
    score = f"{outcome.history[-1].score:.1%}"
    return [score, outcome.traces, usual_batch, f"{1000 * seconds:.0f} ms", f"{outcome.traces / seconds:,.0f}"]


def host_time(options):
    rows = [
        [f"{count} stations", device, *measure({"stations": count}, as_for_gpu=device == "cuda")]
        for count in (4, 8)
        for device in ("cuda", "cpu")
    ]
    return table(["Office", "Rounds as on", "Score", "Traces", "Median batch", "Host's time", "Traces a second"], rows)
