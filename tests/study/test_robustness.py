"""Room to spare, and what errors cost, against Friis's formula in an empty room of 20 x 10 m."""

import functools

import numpy as np
import pytest
from scipy.stats import norm

import gpuwise
from gpuwise.study.optimize import finalize
from tests.support import models

predict = functools.partial(gpuwise.predict, max_reflections=0, furnished=False)
optimize = functools.partial(gpuwise.optimize, max_reflections=0, furnished=False, height=2.5)
MIDDLE = (10, 5, 2.5)
WAVELENGTH = 299_792_458 / 5.2e9


def friis_dbm(station, points):
    return 20 - 20 * np.log10(4 * np.pi * np.linalg.norm(points - np.array(station), axis=1) / WAVELENGTH)


def spare_of(result):
    return result.to_dict()["robustness"]["spare_db"]


@pytest.mark.parametrize("error_db", [1, 5, 12])
def test_the_expected_score_is_the_mean_chance_of_being_served(room, error_db):
    result = predict(room, [(3, 4, 2.5)], threshold_dbm=-47, margin_db=2, prediction_error_db=error_db)
    chances = norm.cdf(friis_dbm((3, 4, 2.5), result.points), -45, error_db)
    assert result.expected_score == pytest.approx(chances.mean(), abs=2e-3)


def test_without_an_error_the_score_is_to_be_expected(room):
    result = predict(room, [(3, 4, 2.5)], threshold_dbm=-45, prediction_error_db=0)
    assert 0 < result.expected_score == result.score < 1


def test_the_expected_score_weighs_receivers_and_minds_the_second_station(room):
    stations = [(3, 4, 2.5), (15, 6, 2.5)]
    zones = [{"kind": "target", "box": [0, 0, 20, 10]}, {"kind": "target", "box": [0, 0, 5, 10], "weight": 4}]
    result = predict(room, stations, threshold_dbm=-40, secondary_dbm=-48, zones=zones)
    second, best = np.sort([friis_dbm(station, result.points) for station in stations], axis=0)
    errors = norm.ppf(np.arange(0.5, 2000) / 2000, scale=7)[:, None]
    chances = ((best + errors >= -40) & (second + errors >= -48)).mean(axis=0)
    weights = np.where(result.points[:, 0] < 5, 4, 1)
    assert result.expected_score == pytest.approx(np.average(chances, weights=weights), abs=2e-3)


def ring(centre, radius):
    angles = np.radians(np.arange(0.5, 360))
    return np.array(centre) + radius * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])


@pytest.mark.parametrize("reach", [3.0, 3.15, 3.25, 3.35])
def test_a_misplaced_station_keeps_the_arc_of_a_ring_that_is_still_in_reach(room, reach):
    threshold = friis_dbm((0, 0, 0), [(reach + 1e-3, 0, 0)])[0]
    result = predict(room, [MIDDLE], points=ring(MIDDLE, 3), threshold_dbm=threshold)
    cosine = (3**2 + 0.3**2 - reach**2) / (2 * 3 * 0.3)
    assert result.score == 1
    assert result.misplaced_score == pytest.approx(np.arccos(max(cosine, -1)) / np.pi, abs=0.01)


def test_existing_stations_are_not_misplaced(room):
    threshold = friis_dbm((0, 0, 0), [(3.01, 0, 0)])[0]
    result = predict(room, [(1, 1, 2.5)], existing=[MIDDLE], points=ring(MIDDLE, 3), threshold_dbm=threshold)
    assert result.misplaced_score == 1


def test_no_station_is_misplaced_through_a_wall(scene_of):
    scene = scene_of(models.rooms(material="metal"))
    result = predict(scene, [(7.95, 3, 2.5)], zones=[{"kind": "target", "box": [0, 0, 8, 6]}])
    assert result.misplaced_score == 1


def test_the_weakest_receivers_spare_is_given_only_if_all_are_served(room):
    result = predict(room, [(3, 4, 2.5)], margin_db=3)
    assert spare_of(result) == pytest.approx(friis_dbm((3, 4, 2.5), result.points).min() + 64, abs=0.05)
    assert spare_of(predict(room, [(3, 4, 2.5)], threshold_dbm=-45)) is None


@pytest.mark.parametrize("method", ["global", "nelder-mead"])
def test_when_all_are_served_the_weakest_are_raised(room, method):
    """A corner serves everything too, but the middle has 5.8 dB more for the farthest receiver."""
    result = optimize(room, [(1, 1, 2.5)], method=method)
    assert result.score == 1 and result.to_dict()["stop_reason"] == "nothing left to gain"
    assert spare_of(result) > friis_dbm(MIDDLE, result.points).min() + 67 - 1


def test_raising_keeps_the_constraints_and_the_budget(room):
    east = {"kind": "forbidden", "box": [6, -1, 21, 11]}
    result = optimize(room, [(1, 1, 2.5)], zones=[east], max_evaluations=80)
    assert result.success and result.evaluations <= 80
    assert 3.5 < result.stations[0].position[0] < 6


def test_a_target_that_serves_all_is_raised_with_no_more_stations(room):
    result = optimize(room, target=100, threshold_dbm=-44)
    assert len(result.stations) == 2
    assert spare_of(result) > friis_dbm((5, 5, 2.5), np.array([[0.5, 0.5, 1.2]]))[0] + 44 - 1


def test_an_interruption_while_raising_keeps_the_plan_so_far(room, monkeypatch):
    def one_round(*arguments, rounds=finalize.maximize_margin):
        yield next(rounds(*arguments))
        raise KeyboardInterrupt

    monkeypatch.setattr(finalize, "maximize_margin", one_round)
    result = optimize(room, [(1, 1, 2.5)])
    assert result.to_dict()["stop_reason"] == "interrupted" and result.score == 1
    assert spare_of(result) > friis_dbm((1, 1, 2.5), result.points).min() + 67 + 3


def test_of_equal_plans_the_one_that_errors_hurt_least_is_taken(room, tmp_path):
    """Either site serves the first point and neither the second, which an error may bring in reach of the nearer."""
    (tmp_path / "sites.csv").write_text("x,y,z\n1,5,2.5\n5,5,2.5\n")
    asked = {"sites": "sites.csv", "points": [(3, 5, 1.2), (11, 5, 1.2)], "threshold_dbm": -40}
    for start in (1, 5):
        result = optimize(room, [(start, 5, 2.5)], **asked)
        assert result.score == 0.5 and result.stations[0].position[0] == 5
