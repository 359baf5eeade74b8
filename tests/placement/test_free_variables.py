"""What a search may vary, and how far. An objective that rewards one extreme finds the end of each range."""

import numpy as np
import pytest

import gpuwise
from tests.support import models

AT = (10, 5, 2.5)


@pytest.fixture
def hall(scene_of):
    return scene_of(models.box((0, 0, 0), (20, 10, 3)))


def loudest(received_dbm):
    return received_dbm.max()


def quietest(received_dbm):
    return -received_dbm.max()


def tuned(hall, station, objective, towards=(3, 0, -1), **settings):
    """The station after a search that minds one point, which lies `towards` from AT."""
    points = [np.add(AT, towards)]
    return gpuwise.optimize(
        hall, [station], objective=objective, points=points, max_reflections=0, max_evaluations=70, **settings
    ).stations[0]


def test_a_free_power_runs_from_20_db_under_its_value(hall):
    assert tuned(hall, {"position": AT, "power_dbm": 13, "vary": ["power_dbm"]}, quietest).power_dbm == -7


@pytest.mark.parametrize(("towards", "tilt"), [((0, 1, -2), 30), ((0, 1, 0.4), 0)])
def test_a_free_tilt_runs_from_level_to_30_degrees_down(hall, towards, tilt):
    station = {"position": AT, "antenna": "sector", "tilt": 7, "vary": ["tilt"]}
    assert tuned(hall, station, loudest, towards).tilt == pytest.approx(tilt, abs=0.2)


@pytest.mark.parametrize("bearing", [90, 190, 300])
def test_a_directional_antennas_azimuth_is_free_all_round_without_being_named(hall, bearing):
    towards = 4 * np.array([np.sin(np.radians(bearing)), np.cos(np.radians(bearing)), 0])
    station = {"antenna": "sector", "bounds": {"x": (10, 10), "y": (5, 5)}}
    assert tuned(hall, station, loudest, towards, height=2.5).azimuth == pytest.approx(bearing, abs=20)


def test_power_and_tilt_are_fixed_unless_they_are_named(hall):
    found = tuned(hall, {"antenna": "sector", "power_dbm": 13, "tilt": 7}, quietest)
    assert (found.power_dbm, found.tilt) == (13, 7)


def test_a_variable_with_bounds_is_free_though_vary_leaves_it_out(hall):
    station = {"position": AT, "power_dbm": 13, "vary": ["x"], "bounds": {"power_dbm": (9, 26), "y": (2, 4)}}
    found = tuned(hall, station, loudest)
    assert found.power_dbm == pytest.approx(26, abs=0.5)
    assert found.position[1:] == pytest.approx((4, 2.5), abs=0.1)
