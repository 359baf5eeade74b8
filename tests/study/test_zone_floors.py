"""Where a zone lies in a building of three storeys, for each kind of zone."""

import numpy as np
import pytest

import gpuwise
from tests.support import models
from tests.support.open_plan import levels_dbm

# The western half of the middle floor, said in each way.
MIDDLE = {
    "box": {"box": [0, 0, 5, 6], "floor": 1},
    "polygon": {"polygon": [(0, 0), (5, 0), (5, 6), (0, 6)], "floor": 1},
    "heights": {"box": [0, 0, 3, 5, 6, 5.9]},
}
ONE_ON_EACH = [(2, 3, 2.5), (2, 3, 5.5), (2, 3, 8.5)]


@pytest.fixture(scope="module")
def house(tmp_path_factory):
    slabs = [models.level(z, (0, 10), (0, 6)) for z in (3, 6)]
    path = models.write_obj(tmp_path_factory.mktemp("house") / "house.obj", models.box((0, 0, 0), (10, 6, 9)) + slabs)
    return gpuwise.load_scene(path)


@pytest.fixture(params=MIDDLE)
def middle(request):
    return MIDDLE[request.param]


def predict(house, stations, **settings):
    return gpuwise.predict(house, stations, max_reflections=0, furnished=False, **settings)


def is_in_the_middle(points):
    return (points[:, 0] < 5) & (points[:, 2] > 3) & (points[:, 2] < 6)


def test_a_demand_holds_on_its_floor_alone(house, middle):
    result = predict(house, ONE_ON_EACH, zones=[{"kind": "demand", "threshold_dbm": 0, **middle}])
    assert np.array_equal(result.covered, ~is_in_the_middle(result.points))
    assert [floor.served for floor in result.floors] == [1, 0.5, 1]


@pytest.mark.parametrize(("floor", "served"), [(0, [0, 1, 1]), (2, [1, 1, 0])])
def test_the_lowest_and_the_highest_floor(house, floor, served):
    zone = {"kind": "demand", "threshold_dbm": 0, "box": [0, 0, 10, 6], "floor": floor}
    assert [each.served for each in predict(house, ONE_ON_EACH, zones=[zone]).floors] == served


def test_a_target_counts_its_floor_alone(house, middle):
    result = predict(house, ONE_ON_EACH[1:2], threshold_dbm=-35, zones=[{"kind": "target", **middle}])
    inside = result.points[is_in_the_middle(result.points)]
    assert 0 < result.coverage == np.mean(levels_dbm(ONE_ON_EACH[1:2], inside) >= -35) < 1


@pytest.mark.parametrize(("kind", "verdict"), [("forbidden", "S2 inside"), ("allowed", "S1, S3 outside")])
def test_stations_are_bound_by_floor(house, middle, kind, verdict):
    (unmet,) = predict(house, ONE_ON_EACH, zones=[{"kind": kind, **middle}]).unmet
    assert unmet.endswith(f": {verdict}")


@pytest.mark.parametrize("kind", ["forbidden", "allowed"])
def test_existing_stations_are_not_bound(house, kind):
    new = (8, 3, 5.5) if kind == "forbidden" else (4, 3, 5.5)
    settings = {"existing": ONE_ON_EACH, "zones": [{"kind": kind, **MIDDLE["box"]}], "max_reflections": 0}
    assert gpuwise.predict(house, [new], **settings).success
    # A search that found them at fault would take itself to be infeasible.
    searched = gpuwise.optimize(house, [new], max_evaluations=1, **settings)
    assert searched.to_dict()["history"][0]["feasible"]


def test_leakage_is_the_strongest_stations_at_receiver_height_on_its_floor(house, middle):
    stations = [(8.5, 2.5, 5.5), (2.5, 2.5, 2.5)]
    (unmet,) = predict(house, stations, zones=[{"kind": "leakage", "max_dbm": -60, **middle}]).unmet
    nearest = levels_dbm(stations[:1], np.array([(4.5, 2.5, 4.2)]))[0, 0]
    assert unmet.endswith(f": {nearest:.1f} dBm against a cap of -60")


def test_a_search_keeps_to_the_allowed_floor(house):
    zones = [{"kind": "allowed", **MIDDLE["box"]}]
    result = gpuwise.optimize(house, 2, zones=zones, max_reflections=0, max_evaluations=20)
    assert is_in_the_middle(np.array([station.position for station in result.stations])).all()


def test_a_stations_height_is_over_its_own_floor(house):
    stations = predict(house, ONE_ON_EACH).to_dict()["stations"]
    assert [(station["floor"], station["height"]) for station in stations] == [(0, 2.5), (1, 2.5), (2, 2.5)]


def test_separation_counts_the_height_and_the_existing_stations(house):
    (unmet,) = predict(house, [(6, 3, 5.5)], existing=[(2, 3, 2.5), (1, 3, 2.5)], min_separation=5.5).unmet
    assert "pairs are 0.50 m too close" in unmet
