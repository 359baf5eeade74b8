"""How a search uses its device: the size of its batches, and how often it asks for scores."""

import numpy as np
import pytest

from gpuwise.service.device_scorer import DeviceScorer
from gpuwise.trace.level_tracer import LevelTracer
from tests.placement.test_search import optimize


@pytest.fixture
def calls(monkeypatch):
    """The length of what each call of the scorer's two methods was given."""
    calls = {"add": [], "score": []}
    for name, lengths in calls.items():
        original = getattr(DeviceScorer, name)

        def counted(scorer, items, *rest, original=original, lengths=lengths):
            lengths.append(len(items))
            return original(scorer, items, *rest)

        monkeypatch.setattr(DeviceScorer, name, counted)
    return calls


def test_a_full_batch_has_a_ray_for_each_thread_of_a_gpu(office, monkeypatch):
    tracer = LevelTracer(office, 5.2e9, backend="cpu", accuracy="low")
    assert tracer.full_batch == 1
    monkeypatch.setattr(LevelTracer, "backend", "cuda")
    assert tracer.full_batch == 55  # 128 multiprocessors x 640 threads / 1,500 SBR rays


def test_a_wide_device_gets_wide_batches_and_as_good_a_plan(office, calls, monkeypatch):
    asked = {"threshold_dbm": -70, "max_reflections": 0, "accuracy": "low", "max_evaluations": 600}
    narrow = optimize(office, 4, **asked)
    assert np.median(calls["add"]) < 20
    monkeypatch.setattr(LevelTracer, "full_batch", 55)
    calls["add"].clear()
    calls["score"].clear()
    wide = optimize(office, 4, **asked)
    assert np.median(calls["add"]) >= 50
    assert len(calls["score"]) < wide.evaluations / 2
    assert wide.coverage > narrow.coverage - 0.02
    assert optimize(office, 4, **asked).stations == wide.stations
