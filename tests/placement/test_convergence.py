"""A search stops when it has ceased to gain, and says whether that or its budget ended it."""

import pytest

import gpuwise
from gpuwise.placement.convergence import Convergence, StallCounter
from gpuwise.study.environments.indoors import Indoors
from gpuwise.study.optimize import scorers

ASKED = {"threshold_dbm": -38, "height": 2.5, "max_reflections": 0}


def test_small_gains_add_up_to_renew_the_wait():
    stall = StallCounter(improvement=1, wait=100)
    steps = [(10, 5.0), (50, 5.4), (80, 5.8), (100, 6.1), (190, 7.0), (200, 7.05)]
    assert [stall.left(*step) for step in steps] == [100, 60, 30, 100, 10, 0]


def evaluations_with(convergence, rooms, monkeypatch):
    monkeypatch.setattr(Indoors, "convergence", convergence)
    result = gpuwise.optimize(rooms, 2, **ASKED)
    assert result.to_dict()["stop_reason"] == "converged"
    return result.evaluations


def test_a_search_goes_on_only_while_its_gains_count(rooms, monkeypatch):
    nothing_counts = evaluations_with(Convergence(improvement=1, shortest=30, longest=30), rooms, monkeypatch)
    all_counts = evaluations_with(Convergence(improvement=1e-6, shortest=30, longest=30), rooms, monkeypatch)
    # Two sweeps of candidates, one and a half in vain, and the exact finish.
    assert 90 < nothing_counts < 145
    assert all_counts > nothing_counts + 15


@pytest.mark.parametrize("method", ["global", "nelder-mead"])
@pytest.mark.parametrize("budget", [20, 30, 45, 110, 130])
def test_a_budget_that_ends_a_search_is_named(rooms, method, budget):
    result = gpuwise.optimize(rooms, 4, max_evaluations=budget, method=method, starts=2, **ASKED)
    assert result.to_dict()["stop_reason"] == "budget" and result.evaluations <= budget


def test_a_large_budget_buys_a_longer_wait_but_need_not_be_spent(rooms):
    usual = gpuwise.optimize(rooms, 1, **ASKED)
    longer = gpuwise.optimize(rooms, 1, max_evaluations=10**6, **ASKED)
    assert 2 * usual.evaluations < longer.evaluations < 10 * usual.evaluations
    assert longer.to_dict()["stop_reason"] == "converged"


@pytest.mark.parametrize("start", [(1, 1, 2.5), (12, 3, 2.5)])
def test_only_the_exact_scorer_may_say_that_nothing_is_left_to_gain(rooms, monkeypatch, start):
    def hopeful_if_rough(study, demands, *, rough, scorer=scorers._scorer):
        demands = demands.raised_by(-25 * rough)
        return scorer(study, demands, rough=rough)

    monkeypatch.setattr(scorers, "_scorer", hopeful_if_rough)
    result = gpuwise.optimize(rooms, [start], **ASKED | {"threshold_dbm": -50})
    assert result.score < 1 and result.to_dict()["stop_reason"] == "converged"
