"""Reaching a Dask cluster: the user's, or one of our own on loopback."""

import logging
import os
import re
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from types import ModuleType
from typing import Any

from gpuwise.core.cores import thread_count
from gpuwise.core.errors import BackendError, InputError, import_extra

log = logging.getLogger(__name__)

# Seconds to wait for a scheduler, and for any worker at all.
_CONNECT = 10
_PATIENCE = 120


def gpus() -> list[str]:
    """The values of CUDA_VISIBLE_DEVICES that give each GPU that we may use to one worker."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            import cupy

        count = cupy.cuda.runtime.getDeviceCount()
    except Exception:  # No CuPy, no driver or no device.
        return []
    visible = os.environ.get("CUDA_VISIBLE_DEVICES")
    if not visible:
        return _slices_and_whole_gpus() or [str(i) for i in range(count)]
    names = [name.strip() for name in visible.split(",") if name.strip()]
    # CUDA stops at the first name that it doesn't know. Of MIG slices it may count only one, however many are named.
    return [name for i, name in enumerate(names) if i < count or name.startswith("MIG-")]


def _slices_and_whole_gpus() -> list[str]:
    """The UUIDs of the MIG slices, which have no index, and of the other GPUs. Empty if no GPU is cut into slices."""
    try:
        listing = subprocess.run(["nvidia-smi", "-L"], capture_output=True, text=True, timeout=_CONNECT, check=True)
    except (OSError, subprocess.SubprocessError):
        return []
    # Each GPU's line is followed by those of its slices.
    cards = [re.findall(r"UUID: ([^)\s]+)", card) for card in re.split(r"^GPU ", listing.stdout, flags=re.MULTILINE)]
    if all(len(uuids) <= 1 for uuids in cards):
        return []
    return [uuid for uuids in cards for uuid in uuids[1:] or uuids]


def worker_environments(devices: list[str], workers: int | None, jobs: int) -> list[dict[str, str]]:
    """Each local worker's environment variables: one for each GPU, or CPU workers that share the cores out."""
    cores = thread_count()
    count = workers or len(devices) or min(cores, jobs)
    threads = dict.fromkeys(("GPUWISE_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), str(max(cores // count, 1)))
    return [threads | ({"CUDA_VISIBLE_DEVICES": devices[i % len(devices)]} if devices else {}) for i in range(count)]


def _ask(question: Callable[[], Any]) -> Any:
    """Ask the scheduler something, with a plain error if it is lost."""
    try:
        return question()
    except Exception as error:  # Dask reports a closed connection in several ways.
        raise BackendError(
            f"the scheduler was lost ({error}). Finished jobs are kept: run the same command again."
        ) from error


class Cluster:
    def __init__(self, client: Any, environments: list[dict[str, str]], folder: str) -> None:
        self.client = client
        self._environments = environments
        self._folder = folder
        self._processes = [self._start(each) for each in environments]
        self._last_seen = time.monotonic()

    def _start(self, environment: dict[str, str]) -> subprocess.Popen[bytes]:
        command = [
            sys.executable,
            "-P",
            "-m",
            "gpuwise.batch.worker",
            self.client.scheduler.address,
            environment["GPUWISE_THREADS"],
            self._folder,
        ]
        # In a session of its own, so that Ctrl-C reaches only us, and we end it in good order.
        return subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=os.environ | environment,
            start_new_session=True,
        )

    @property
    def size(self) -> int:
        return len(self._environments) or len(self.workers())

    def workers(self) -> dict[str, int]:
        """The address and threads of each worker that is up. Our own are started again if they have died."""
        for i, process in enumerate(self._processes):
            if process.poll() is not None:
                log.warning("A worker was lost; starting another.")
                self._end(process)
                self._processes[i] = self._start(self._environments[i])
        found: dict[str, int] = _ask(self.client.nthreads)
        if found:
            self._last_seen = time.monotonic()
        elif time.monotonic() - self._last_seen > _PATIENCE:
            raise BackendError(
                f"no worker has been up for {_PATIENCE} s. Start some, or pass --workers 0 to run the jobs here."
            )
        return found

    def whereabouts(self) -> dict[str, str]:
        """The worker that has each task, by the task's key."""
        return {key: worker for worker, keys in _ask(self.client.processing).items() for key in keys}

    @staticmethod
    def _end(process: subprocess.Popen[bytes]) -> None:
        process.kill()
        process.communicate()

    def close(self) -> None:
        for process in self._processes:
            self._end(process)


def _start_scheduler(distributed: ModuleType) -> Any:
    """Start a scheduler that listens on loopback only, with no workers yet."""
    try:
        return distributed.LocalCluster(
            n_workers=0,
            silence_logs=False,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
        )
    except (OSError, ValueError, RuntimeError) as error:
        raise BackendError(
            f"a local cluster can't start ({error}). Check Dask's configuration, or pass --workers 0."
        ) from error


@contextmanager
def connect(scheduler: str | None, workers: int | None, jobs: int) -> Iterator[Cluster]:
    distributed = import_extra("distributed", "cluster", "Running jobs on workers")
    chatter = logging.getLogger("distributed")
    with ExitStack() as stack:
        stack.callback(chatter.setLevel, chatter.level)
        chatter.setLevel(logging.CRITICAL + 1)  # We report lost workers and failed jobs ourselves.
        environments = []
        folder = ""
        if scheduler is None:
            scheduler = stack.enter_context(_start_scheduler(distributed)).scheduler_address
            environments = worker_environments(gpus(), workers, jobs)
            folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="gpuwise-", ignore_cleanup_errors=True))
            log.info("Starting %d local worker%s.", len(environments), "s" * (len(environments) > 1))
        try:
            client = stack.enter_context(distributed.Client(scheduler, timeout=_CONNECT, set_as_default=False))
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(
                f"no Dask scheduler answers at {scheduler} ({error}). Check the address, and that it is running."
            ) from error
        cluster = Cluster(client, environments, folder)
        stack.callback(cluster.close)
        yield cluster
