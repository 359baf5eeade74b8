"""The keys that steer or limit a search, in a room where every choice of listed sites can be tried."""

import itertools

import numpy as np
import pytest

import gpuwise
from tests.support import models
from tests.support.open_plan import levels_dbm, sinr_db

SITES = [(2.2, 2.1, 2), (3.1, 8.2, 2), (7.3, 5.1, 2), (10.2, 1.3, 2), (13.1, 7.4, 2), (17.2, 2.2, 2), (18.1, 8.3, 2)]
FREE = {"max_reflections": 0, "furnished": False, "threshold_dbm": -40}


@pytest.fixture(scope="module")
def hall(tmp_path_factory):
    path = tmp_path_factory.mktemp("hall") / "hall.obj"
    return gpuwise.load_scene(models.write_obj(path, models.box((0, 0, 0), (20, 10, 3))))


@pytest.fixture
def sites(tmp_path):
    (tmp_path / "sites.csv").write_text("\n".join(["x,y,z", *(",".join(map(str, site)) for site in SITES)]))
    return tmp_path / "sites.csv"


def best_share(points, count, threshold_dbm=-40, heard=1, weights=None):
    reaches = levels_dbm(SITES, points) >= threshold_dbm
    choices = itertools.combinations(reaches, count)
    return max(np.average(np.sum(chosen, axis=0) >= heard, weights=weights) for chosen in choices)


def test_a_target_takes_no_more_than_max_stations_and_gives_the_best_for_each_count(hall, sites):
    result = gpuwise.optimize(hall, target=99, max_stations=3, sites=sites, **FREE)
    assert len(result.stations) == 3
    assert not result.success
    expected = [(count, best_share(result.points, count)) for count in (1, 2, 3)]
    assert np.array(result.to_dict()["curve"]) == pytest.approx(np.array(expected))


def test_a_search_goes_by_weight_and_not_by_count(hall, sites):
    zones = [{"kind": "target", "box": [0, 0, 20, 10]}, {"kind": "target", "box": [18, 8, 20, 10], "weight": 50}]
    result = gpuwise.optimize(hall, 1, sites=sites, zones=zones, **FREE)
    weights = np.where((result.points[:, :2] > (18, 8)).all(axis=1), 50, 1)
    assert result.score == pytest.approx(best_share(result.points, 1, weights=weights))


def test_steadiness_costs_no_score(hall, tmp_path):
    """A station reaches 4.6 m. The first site just reaches 99 points, and the second is right beside 97 of them."""
    (tmp_path / "two.csv").write_text("x,y,z\n6,5,2\n11,5,2")
    points = [(10.4, 5, 2)] * 97 + [(3, 5, 2)] * 2 + [(19, 9, 2)]
    result = gpuwise.optimize(hall, 1, sites=tmp_path / "two.csv", points=points, accuracy="low", **FREE)
    assert result.score == 0.99


def test_a_search_counts_the_noise_in_an_sinr(hall, backend):
    settings = {
        "power_dbm": -20,
        "threshold_dbm": -100,
        "min_sinr_db": 12,
        "max_reflections": 0,
        "furnished": False,
        "backend": backend,
    }
    result = gpuwise.optimize(hall, SITES[2:3], height=2, max_evaluations=1, **settings)
    served = sinr_db(levels_dbm(SITES[2:3], result.points, power_dbm=-20), [1]) >= 12
    assert 0.2 < result.to_dict()["history"][0]["score"] == served.mean() < 0.8


def test_the_bound_for_one_station_fewer(hall, sites):
    result = gpuwise.optimize(hall, target=50, sites=sites, bound=True, **FREE)
    bound = result.to_dict()["bound"]
    assert (len(result.stations), bound["sites"], bound["fewer_could_do"]) == (2, len(SITES), False)
    assert bound["fewer_score"] == pytest.approx(best_share(result.points, 1), abs=0.006)


def test_the_bound_holds_for_a_second_station_and_is_rounded_up(hall, sites):
    result = gpuwise.optimize(hall, 2, sites=sites, objective="backup", bound=True, spacing=0.7, **FREE)
    bound = result.to_dict()["bound"]["score"]
    assert bound >= best_share(result.points, 2, heard=2) > 0
    printed = float(result._repr_html_().partition("serves more than ")[2].partition("%")[0])
    assert 100 * bound <= printed < 100 * bound + 0.1


def test_the_bound_takes_a_free_power_at_its_highest(hall, sites):
    """A search of one evaluation stays at its poor start, so the bound owes nothing to the plan's own site."""
    station = {"position": SITES[0], "bounds": {"power_dbm": (0, 20)}}
    result = gpuwise.optimize(hall, [station], sites=sites, bound=True, max_evaluations=1, **FREE)
    assert result.to_dict()["bound"]["score"] >= best_share(result.points, 1) > result.score


def test_a_station_far_under_a_listed_site_does_not_take_it(hall, tmp_path):
    (tmp_path / "one.csv").write_text("x,y,z\n5,5,2.8")
    result = gpuwise.optimize(hall, 1, existing=[(5, 5, 0.5)], sites=tmp_path / "one.csv", **FREE)
    assert result.stations[1].position == (5, 5, 2.8)


def test_a_free_power_goes_no_higher_than_the_stations_own(hall):
    station = {"position": (10, 5, 2), "power_dbm": 17, "vary": ["power_dbm"]}
    assert gpuwise.optimize(hall, [station], max_evaluations=20, **FREE).stations[0].power_dbm == 17


def test_a_simplex_turns_an_antenna_through_north(hall):
    station = {"position": (10, 0.5, 2), "antenna": "sector", "azimuth": 10, "vary": ["azimuth"]}
    # The points lie at a bearing of 330 degrees, and each degree towards them covers more.
    points = np.array(station["position"]) + np.outer(np.linspace(3, 9.5, 200), (-0.5, np.sqrt(0.75), 0))
    settings = {"points": points, "threshold_dbm": -38, "max_reflections": 0, "method": "nelder-mead", "restarts": 0}
    assert gpuwise.optimize(hall, [station], **settings).stations[0].azimuth == pytest.approx(330, abs=8)


@pytest.mark.parametrize("more", [{"starts": 3}, {"restarts": 3}])
def test_more_starts_or_restarts_try_more_places(hall, more):
    usual, longer = (gpuwise.optimize(hall, 1, method="nelder-mead", **FREE, **each) for each in ({}, more))
    assert longer.evaluations > usual.evaluations


def test_another_seed_tries_other_places(hall):
    first, second = (gpuwise.optimize(hall, 3, max_evaluations=30, seed=seed, **FREE) for seed in (1, 2))
    assert first.stations != second.stations
