"""Where a search starts, how long it goes on, and at what accuracy.

A sweep is the evaluations that try one station all over its share of the floor, at 2 square metres each.
"""

import itertools

import numpy as np
import pytest

import gpuwise
from gpuwise import Tracer
from tests.support import models, oracle

QUICK = {"points": [(1, 1, 1)], "max_reflections": 0, "accuracy": "low"}
# Two sweeps of candidates, and one and a half in vain.
SWEEPS = 3.5


def hall(scene_of, length=20, width=10):
    return scene_of(models.box((0, 0, 0), (length, width, 3)), outdoor=False)


def yard(scene_of):
    ground = models.level(0, (0, 100), (0, 80), "medium_dry_ground")
    return scene_of([ground, *models.box((30, 30, 0), (60, 50, 12))], outdoor=True)


def flat(received_dbm):
    return 1.0


def creeping(step=0.0, after=0):
    """An objective that gains a hair with every site that is traced, and a `step` once, `after` so many sites."""

    def objective(received_dbm):
        newest = max(order.setdefault(levels.tobytes(), len(order)) for levels in received_dbm)
        return 1 + 1e-7 * newest + step * (newest > after)

    order = {}
    return objective


def sweep_of(result):
    assert result.to_dict()["stop_reason"] == "converged"
    return result.evaluations / SWEEPS


@pytest.mark.parametrize(
    ("size", "stations", "settings", "sweep"),
    [
        ((10, 8), 2, {}, 100),
        ((30.6, 20.6), 2, {}, 30 * 20 / 2 / 2),
        ((60, 40), 2, {}, 250),
        ((60, 40), 2, {"backend": "numpy"}, 25),
        ((10, 8), 2, {"max_evaluations": 10**6}, 4 * 100),
    ],
    ids=["least", "2 m2 each", "most", "numpy", "four times at most"],
)
def test_the_length_of_a_sweep_indoors(scene_of, size, stations, settings, sweep):
    result = gpuwise.optimize(hall(scene_of, *size), stations, objective=creeping(), **QUICK, **settings)
    assert sweep_of(result) == pytest.approx(sweep, rel=0.12)


def test_a_sweep_stretches_to_a_quarter_of_a_budget_of_which_the_candidates_take_30_percent(scene_of):
    result = gpuwise.optimize(hall(scene_of, 10, 8), 2, objective=creeping(), max_evaluations=800, **QUICK)
    assert result.evaluations == pytest.approx(0.3 * 800 + 1.5 * 800 / 4, rel=0.07)


def test_a_search_that_gains_nothing_at_all_ends_before_its_wait_is_over(scene_of):
    result = gpuwise.optimize(hall(scene_of, 60, 40), 1, objective=flat, **QUICK)
    assert 2 * 250 < sweep_of(result) * SWEEPS < 3 * 250


@pytest.mark.parametrize(("stations", "sweep"), [(2, 35), (14, 49)])
def test_the_length_of_a_sweep_outdoors(scene_of, stations, sweep):
    settings = {"mount": "mast", "diffraction": False, "scattering": False, **QUICK}
    result = gpuwise.optimize(yard(scene_of), stations, objective=creeping(), **settings)
    assert sweep_of(result) == pytest.approx(sweep, rel=0.12)


@pytest.mark.parametrize(("is_outdoor", "least_gain"), [(False, 0.0025), (True, 0.01)])
def test_only_the_least_gain_renews_the_wait(scene_of, is_outdoor, least_gain):
    def evaluations(step):
        objective = creeping(step, after=2.6 * sweep)
        return gpuwise.optimize(scene, 1, objective=objective, **settings, **QUICK).evaluations

    scene, sweep = (yard(scene_of), 35) if is_outdoor else (hall(scene_of, 10, 8), 100)
    settings = {"mount": "mast", "diffraction": False, "scattering": False} if is_outdoor else {}
    assert evaluations(0.9 * least_gain) < 3.9 * sweep < evaluations(1.1 * least_gain)


@pytest.mark.parametrize(
    ("settings", "traced"), [({}, 16 * 35), ({"max_evaluations": 600}, 600), ({"max_evaluations": 900}, 700)]
)
def test_a_list_with_nothing_to_vary_is_traced_whole_up_to_the_limit_or_16_sweeps(scene_of, tmp_path, settings, traced):
    sites = list(itertools.product(range(35), range(20), [15]))
    np.savetxt(tmp_path / "sites.csv", sites, delimiter=",", header="x,y,z", comments="")
    settings = {"sites": tmp_path / "sites.csv", "diffraction": False, "scattering": False, **settings, **QUICK}
    assert gpuwise.optimize(yard(scene_of), 1, objective=flat, **settings).evaluations == pytest.approx(traced, abs=2)


@pytest.mark.parametrize("stop", [{"max_evaluations": 1}, {"time_limit": 1e-9}])
def test_a_search_that_gets_no_further_ends_at_the_middles_of_equal_shares(scene_of, stop):
    result = gpuwise.optimize(hall(scene_of, 32, 6), 4, max_reflections=0, threshold_dbm=-36, **stop)
    assert sorted(station.position for station in result.stations) == [(x, 3, 2.95) for x in (4, 12, 20, 28)]
    assert 0 < result.score == result.to_dict()["start_score"] < 1


@pytest.mark.parametrize(
    ("asked", "expected"),
    [
        ({"stations": 1, "max_evaluations": 100}, {"low", "high"}),
        ({"stations": 1, "max_evaluations": 99}, {"high"}),
        ({"target": 90, "max_evaluations": 100}, {"high"}),
    ],
)
def test_a_search_runs_at_low_accuracy_unless_it_has_a_target_or_a_budget_under_100(
    scene_of, monkeypatch, asked, expected
):
    def noting(tracer, *arguments, build=Tracer.__init__, **options):
        used.add(options["accuracy"])
        build(tracer, *arguments, **options)

    used = set()
    monkeypatch.setattr(Tracer, "__init__", noting)
    gpuwise.optimize(hall(scene_of), threshold_dbm=0, **QUICK | {"accuracy": "high"}, **asked)
    assert used == expected


def simplex_trail(scene, value_at, bounds=(2, 18)):
    """Each x that the paper's method tries for a station on a line. A point at its end tells x by the level."""

    def objective(received_dbm):
        x = float(np.sqrt(oracle.free_space(1, 5.2e9) / 10 ** ((received_dbm[0, 0] - 20) / 10)))
        tried[round(x, 3)] = None
        return value_at(x)

    tried = {}
    station = {"position": (3, 5, 2), "bounds": {"x": bounds}, "vary": ["x"]}
    settings = {"points": [(0, 5, 2)], "max_reflections": 0, "method": "nelder-mead", "restarts": 0}
    gpuwise.optimize(scene, [station], objective=objective, furnished=False, **settings)
    return np.array(list(tried))


def test_the_papers_first_simplex_reaches_40_percent_of_a_stations_share(scene_of):
    assert simplex_trail(hall(scene_of), flat)[:2] == pytest.approx([3, 3 + 0.4 * 16], abs=0.01)


def test_a_simplex_stops_when_its_longest_edge_is_under_10_centimetres(scene_of):
    """On a line, each contraction halves the edge: from 5.2 m, the first that is short enough has 0.081 m."""
    tried = simplex_trail(hall(scene_of), lambda x: 100 - abs(x - 11.87), bounds=(2, 15))
    assert np.diff(np.sort(tried)).min() == pytest.approx(5.2 / 64, abs=0.003)


@pytest.mark.parametrize(("rise", "goes_on"), [(0.0009, False), (0.0011, True)])
def test_a_simplex_stops_when_its_values_lie_within_a_thousandth(scene_of, rise, goes_on):
    tried = simplex_trail(hall(scene_of), lambda x: 1 + rise * (x > 6))
    assert (len(tried) > 2) == goes_on


def test_a_start_that_covers_nothing_is_replaced_up_to_ten_times(scene_of):
    """On level ground, a simplex on a line stops at its first two vertices."""
    assert len(simplex_trail(hall(scene_of), flat)) == 2
    assert len(simplex_trail(hall(scene_of), lambda x: 0.0)) == 2 * (1 + 10)
