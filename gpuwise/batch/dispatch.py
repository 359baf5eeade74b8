"""Handing jobs to a cluster's workers, or one search's sites to all of them."""

import os
import pickle
import threading
import time
import uuid
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from gpuwise.batch.cluster import Cluster
from gpuwise.batch.work import Delivery, Parcel, measure, run_job
from gpuwise.radio.station import Station

_POLL_SECONDS = 0.25
# Dask would fill each of a worker's threads, and a worker that it gave up for lost may still be at an earlier job.
_one_job_at_a_time = threading.Lock()


def _run_alone(threads: int, function: Callable[..., Any], *arguments: Any) -> Any:
    """Run a function on a worker, alone, so that it may use all the worker's threads."""
    os.environ.setdefault("GPUWISE_THREADS", str(threads))
    with _one_job_at_a_time:
        return function(*arguments)


@dataclass(frozen=True)
class _Running:
    parcel: Parcel
    future: Any
    sent_to: str


class _Dispatcher:
    def __init__(self, cluster: Cluster, scenes: Mapping[str, bytes]) -> None:
        self.cluster = cluster
        self._scenes = scenes
        self._sent: dict[str, Any] = {}

    def submit(self, worker: str, threads: int, function: Callable[..., Any], parcel: Parcel, *arguments: Any) -> Any:
        client = self.cluster.client
        if parcel.scene_key not in self._sent:
            # As a task, not scattered data, the scene outlives any worker. Jobs come grouped by scene.
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                self._sent = {parcel.scene_key: client.submit(pickle.loads, self._scenes[parcel.scene_key], pure=False)}
        scene = self._sent[parcel.scene_key]
        return client.submit(
            _run_alone,
            threads,
            function,
            parcel,
            scene,
            *arguments,
            workers=[worker],
            allow_other_workers=True,
            pure=False,
        )

    def wait(self, futures: Sequence[Any]) -> None:
        """Wait for any of the futures, but only for a moment, so that the workers stay looked after."""
        from distributed import wait

        if not futures:
            time.sleep(_POLL_SECONDS)
            return
        with suppress(TimeoutError), self.cluster.client.as_current():
            wait(futures, timeout=_POLL_SECONDS, return_when="FIRST_COMPLETED")

    def share_out(self, parcel: Parcel, progress: Callable[[float], None] | None) -> Delivery:
        """Run one search here, with its sites traced on all the workers."""
        remote = partial(self.trace_remotely, parcel, uuid.uuid4().hex)
        scene = pickle.loads(self._scenes[parcel.scene_key])
        return run_job(parcel, scene, (partial(remote, False), partial(remote, True)), progress)

    def trace_remotely(self, parcel: Parcel, search: str, rough: bool, stations: Sequence[Station]) -> np.ndarray:
        """Trace some stations, with a share of them on each worker."""
        while not (workers := self.cluster.workers()):
            self.wait([])
        shares = np.array_split(np.arange(len(stations)), min(len(workers), len(stations)))
        futures = [
            self.submit(worker, threads, measure, parcel, search, rough, tuple(stations[i] for i in share))
            for (worker, threads), share in zip(workers.items(), shares, strict=False)
        ]
        while unfinished := [future for future in futures if not future.done()]:
            self.wait(unfinished)
            self.cluster.workers()
        return np.concatenate([future.result() for future in futures])


def _free_workers(cluster: Cluster, workers: Mapping[str, int], running: Sequence[_Running]) -> list[str]:
    """The workers that can take a job. Dask moves a lost worker's job, so it is asked where each one is now."""
    # A lost worker's job keeps its place in the count, so that no other job is running where it is tried again.
    places = len(workers) - len(running)
    if places <= 0:
        return []
    whereabouts = cluster.whereabouts()
    busy = {whereabouts.get(each.future.key, each.sent_to) for each in running}
    return [worker for worker in workers if worker not in busy][:places]


def run_on(
    cluster: Cluster, parcels: Sequence[Parcel], scenes: Mapping[str, bytes], progress: Callable[[float], None] | None
) -> Iterator[tuple[Parcel, Delivery]]:
    """Run jobs on a cluster, and yield each with what came of it as it finishes.

    Dask gives a lost worker's job to another, a few times at most.
    """
    dispatcher = _Dispatcher(cluster, scenes)
    if len(parcels) == 1 and parcels[0].job.request.is_search and cluster.size > 1:
        yield parcels[0], dispatcher.share_out(parcels[0], progress)
        return
    queue = deque(parcels)
    running: list[_Running] = []
    while queue or running:
        finished = [each for each in running if each.future.done()]
        running = [each for each in running if not any(each is other for other in finished)]
        workers = cluster.workers()
        for worker in _free_workers(cluster, workers, running)[: len(queue)]:
            parcel = queue.popleft()
            future = dispatcher.submit(worker, workers[worker], run_job, parcel)
            running.append(_Running(parcel, future, sent_to=worker))
        for each in finished:
            yield each.parcel, _delivery_of(each.future)
        if not finished:
            dispatcher.wait([each.future for each in running])


def _delivery_of(future: Any) -> Delivery:
    from distributed import KilledWorker

    try:
        return future.result()
    except KilledWorker as error:
        return Delivery(None, f"its worker was lost {error.allowed_failures + 1} times; it may need more memory")
    except Exception as error:  # Such as a worker without this release of gpuwise.
        return Delivery(None, f"{type(error).__name__}: {error}")
