"""A worker has one job at a time, whatever Dask has done with a lost worker's."""

import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

from gpuwise.batch.dispatch import _free_workers, _run_alone, _Running


def test_a_worker_that_is_still_at_a_job_makes_the_next_one_wait(monkeypatch):
    monkeypatch.setenv("GPUWISE_THREADS", "1")
    first_began = threading.Event()
    second_began = threading.Event()

    def first():
        first_began.set()
        return second_began.wait(0.3)

    with ThreadPoolExecutor(2) as threads:
        overlapped = threads.submit(_run_alone, 1, first)
        first_began.wait()
        threads.submit(_run_alone, 1, second_began.set)
    assert second_began.is_set() and not overlapped.result()


def test_a_worker_that_returns_gets_the_next_job_since_its_own_has_moved():
    job = _Running(parcel=None, future=SimpleNamespace(key="job"), sent_to="returned")
    workers = {"other": 2, "returned": 2}
    moved = SimpleNamespace(whereabouts=lambda: {"job": "other"})
    not_yet_placed = SimpleNamespace(whereabouts=dict)
    assert _free_workers(moved, workers, [job]) == ["returned"]
    assert _free_workers(not_yet_placed, workers, [job]) == ["other"]
    assert _free_workers(not_yet_placed, {"other": 2}, [job]) == []
