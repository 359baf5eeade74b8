import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize, rosen

from gpuwise import nelder_mead


def recording(function):
    def wrapped(x):
        wrapped.points.append(x.copy())
        return function(x)

    wrapped.points = []
    return wrapped


@pytest.mark.parametrize(
    "function", [rosen, lambda x: x @ x + np.sin(9 * x).sum(), lambda x: np.cosh(x).sum() - x[0] * x[1] / 2]
)
@pytest.mark.parametrize("size", [2, 5])
def test_the_trajectory_is_scipys(function, size):
    simplex = np.random.default_rng(size).normal(size=(size + 1, size))
    ours, theirs = recording(function), recording(function)
    nelder_mead(ours, simplex, max_evaluations=90, edge_tolerance=0)
    minimize(
        theirs,
        simplex[0],
        method="Nelder-Mead",
        options={"initial_simplex": simplex, "maxfev": 90, "xatol": 0, "fatol": 0},
    )
    assert np.array(ours.points) == pytest.approx(np.array(theirs.points), rel=1e-9, abs=1e-9)


@given(st.integers(1, 40), st.lists(st.floats(-3, 3), min_size=2, max_size=4))
def test_the_budget_holds_and_the_best_point_seen_is_returned(budget, start):
    function = recording(lambda x: np.floor(rosen(x)))
    found = nelder_mead(function, start, max_evaluations=budget)
    assert found.evaluations == len(function.points) <= budget
    assert found.value == min(np.floor(rosen(x)) for x in function.points) == np.floor(rosen(found.x))


def test_each_stopping_rule_is_named():
    assert nelder_mead(rosen, [0, 0]).x == pytest.approx([1, 1], abs=1e-5)
    assert nelder_mead(rosen, [-1, 2], edge_tolerance=0.1).reason == "small simplex"
    assert nelder_mead(rosen, [-1, 2], value_tolerance=1e-3).reason == "equal values"
    assert nelder_mead(rosen, [-1, 2], max_evaluations=5).reason == "budget"


def test_ties_keep_the_older_vertex():
    function = recording(lambda x: float(x[1] > 0.5))
    nelder_mead(function, [[0, 0], [1, 0], [0, 1]], max_evaluations=5)
    # The reflected point only equals the second worst, so an outside contraction follows.
    assert np.array(function.points[3:]).tolist() == [[1, -1], [0.75, -0.5]]


def test_nan_counts_as_worst():
    assert nelder_mead(lambda x: np.nan if x[0] < 0 else (x[0] - 0.1) ** 2, [3.0]).x == pytest.approx([0.1], abs=1e-4)
