"""When the figures of robustness are given, and what a search may spend on them."""

import numpy as np
import pytest
from scipy.stats import norm

import gpuwise
from tests.support import models
from tests.support.open_plan import levels_dbm, sinr_db

STATIONS = [(4, 2, 2.5), (15, 7, 2.5)]


def test_the_error_goes_against_whichever_demand_has_least_to_spare_and_is_7_db(room):
    result = gpuwise.predict(
        room, STATIONS, threshold_dbm=-44, min_sinr_db=4, channels=1, max_reflections=0, furnished=False
    )
    levels = levels_dbm(STATIONS, result.points)
    spares = np.array([levels.max(axis=0) + 44, sinr_db(levels, [1, 1]) - 4])
    assert 0.2 < spares.argmin(axis=0).mean() < 0.8
    assert result.expected_score == pytest.approx(norm.cdf(spares.min(axis=0) / 7).mean(), abs=1e-4)


def test_no_error_serves_a_client_whose_station_has_no_room(room):
    """Every receiver is at the threshold, and half of the clients are too many."""
    zones = [{"kind": "demand", "box": [0, 0, 20, 10], "clients": 100}]
    points = np.array([(9, 6, 1)] * 100)
    threshold = levels_dbm(STATIONS[:1], points)[0, 0] + 0.01
    settings = {"points": points, "threshold_dbm": threshold, "zones": zones, "max_clients": 50, "max_reflections": 0}
    assert gpuwise.predict(room, STATIONS[:1], furnished=False, **settings).expected_score == pytest.approx(
        0.5 * 0.5, abs=0.01
    )


@pytest.mark.parametrize(
    ("count", "backend", "is_given"), [(10_000, "cpu", True), (10_001, "cpu", False), (1, "numpy", False)]
)
def test_predict_misplaces_stations_for_up_to_20_000_links_and_not_on_numpy(room, count, backend, is_given):
    points = np.linspace((1, 1, 1), (19, 9, 1), count)
    result = gpuwise.predict(room, STATIONS, points=points, max_reflections=0, backend=backend)
    assert (result.misplaced_score is not None) == is_given


@pytest.mark.parametrize(("stop", "is_given"), [({"max_evaluations": 1}, True), ({"time_limit": 1e-9}, False)])
def test_a_search_that_is_stopped_early_leaves_the_misplaced_score_out(room, stop, is_given):
    result = gpuwise.optimize(room, 1, spacing=4, max_reflections=0, **stop)
    assert (result.misplaced_score is not None) == is_given


def chosen_x(room, tmp_path, lost, **asked):
    """A station reaches 4.6 m. From x = 6 it just reaches all but one of 2,000 points.

    From x = 11 it loses some, and is right beside the rest.
    """
    (tmp_path / "two.csv").write_text("x,y,z\n6,5,2\n11,5,2")
    points = [(10.4, 5, 2)] * (1999 - lost) + [(3, 5, 2)] * lost + [(19, 9, 2)]
    settings = {"sites": tmp_path / "two.csv", "threshold_dbm": -40, "accuracy": "low", "max_reflections": 0}
    return gpuwise.optimize(room, points=points, furnished=False, **settings, **asked).stations[0].position[0]


@pytest.mark.parametrize(("lost", "x"), [(1, 11), (3, 6)])
def test_a_steadier_plan_may_cost_a_tenth_of_a_point(room, tmp_path, lost, x):
    assert chosen_x(room, tmp_path, lost, stations=[(11, 5, 2)]) == x


@pytest.mark.parametrize(("target", "x"), [(99.8, 11), (99.93, 6)])
def test_a_steadier_plan_never_costs_the_target(room, tmp_path, target, x):
    assert chosen_x(room, tmp_path, lost=1, target=target) == x


def test_a_steadier_plan_never_costs_a_constraint(room, tmp_path):
    zones = [{"kind": "leakage", "box": [12, 4, 13, 5], "max_dbm": -38}]
    assert chosen_x(room, tmp_path, lost=1, stations=[(11, 5, 2)], zones=zones) == 6


def test_an_objective_in_python_gets_no_steadier_plan(room, tmp_path):
    def coverage(received_dbm):
        return np.mean(received_dbm >= -40)

    assert chosen_x(room, tmp_path, lost=1, stations=[(11, 5, 2)], objective=coverage) == 6


def test_an_objective_in_python_gets_no_raised_plan(room):
    """Every place has the same value, so nothing else could move the station from its corner."""
    settings = {"spacing": 4, "height": 2.5, "max_reflections": 0, "accuracy": "low"}
    result = gpuwise.optimize(room, [(1, 1, 2.5)], objective=lambda received_dbm: 1.0, **settings)
    assert result.coverage == 1
    assert result.stations[0].position == (1, 1, 2.5)


@pytest.mark.parametrize(("demand", "sweeps"), [({}, 3), ({"min_sinr_db": 0}, 1.5)])
def test_raising_the_weakest_takes_at_most_three_sweeps_or_half_that_with_sinr(room, demand, sweeps):
    """The start serves everything, so all the other evaluations are for raising. A sweep here has 100."""
    result = gpuwise.optimize(room, [(1, 1, 2.95), (1, 2, 2.95)], spacing=4, max_reflections=0, **demand)
    assert result.to_dict()["start_score"] == 1
    assert 0.8 * 100 * sweeps < result.evaluations - 1 <= 100 * sweeps


def lattice_of(scene, stations=1, **settings):
    settings = {"points": [(1, 1, 1)], "max_reflections": 0, "diffraction": False, "scattering": False, **settings}
    settings |= {"furnished": False}
    return gpuwise.optimize(scene, stations, bound=True, max_evaluations=1, **settings).to_dict()["bound"]


def test_a_bounds_lattice_has_about_2000_sites_indoors_and_400_outdoors(room, scene_of):
    yard = scene_of(
        [models.level(0, (0, 100), (0, 80), "wet_ground"), *models.box((30, 30, 0), (60, 50, 12))], outdoor=True
    )
    assert 2000 <= lattice_of(room)["sites"] < 2300
    assert 400 <= lattice_of(yard, spacing=1)["sites"] < 460
    assert lattice_of(yard, spacing=20)["lattice"] == "a square lattice of 4 m"


@pytest.mark.parametrize(("tilt", "score"), [(25, 1), (0, 0)])
def test_a_bounds_lattice_has_the_given_tilt(room, tilt, score):
    """The point is 25 degrees down from the best site, and is served only in the middle of the beam."""
    point = np.array([(10, 8, 2.5 - 3 * np.tan(np.radians(25)))])
    threshold = levels_dbm([(10, 5, 2.5)], point)[0, 0] + 8 - 0.02
    station = {"position": (10, 1, 2.5), "antenna": "sector", "tilt": tilt, "vary": ["tilt"], "bounds": {"y": (1, 5)}}
    bound = lattice_of(room, [station], points=point, threshold_dbm=threshold)
    assert bound["score"] == pytest.approx(score, abs=0.01)
