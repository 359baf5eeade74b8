"""Whose demands hold at a receiver: the plan's, a zone's, or a later zone's."""

import numpy as np
import pytest

import gpuwise
from gpuwise import Station
from tests.support import models, oracle
from tests.support.open_plan import levels_dbm, sinr_db, spare_db

STATIONS = [(4, 2, 2.5), (15, 7, 2.5)]
EARLIER = {"box": [0, 0, 10, 10]}
LATER = {"box": [5, 0, 15, 10]}
# In the earlier zone alone, in both, in the later alone, and in neither.
POINTS = np.array([(2, 5, 1), (7, 5, 1), (12, 5, 1), (18, 5, 1)])
IN_BOTH = POINTS[1:2]
# For each key: a value that every point meets, one that none does, and what else the key needs.
KEYS = {
    "threshold_dbm": (-70, -20, {}),
    "secondary_dbm": (-70, -20, {}),
    "min_sinr_db": (3, 90, {}),
    "client_power_dbm": (20, -30, {}),
    "uplink_dbm": (-70, -20, {"client_power_dbm": 15}),
    "margin_db": (1, 50, {}),
}


def predict(model, stations=STATIONS, points=POINTS, **settings):
    return gpuwise.predict(model, stations, points=points, max_reflections=0, furnished=False, **settings)


@pytest.mark.parametrize("kind", ["demand", "target"])
@pytest.mark.parametrize("key", KEYS)
def test_a_zone_overrides_the_plan_and_a_later_zone_an_earlier_one(room, key, kind):
    def served(plans, earlier, later):
        zones = [{"kind": kind, **EARLIER, key: earlier}, {"kind": kind, **LATER, key: later}]
        return predict(room, zones=zones, **needed, **{key: plans}).covered.tolist()

    easy, hard, needed = KEYS[key]
    assert served(plans=easy, earlier=easy, later=hard) == [True, False, False, True]
    assert served(plans=hard, earlier=hard, later=easy) == [False, True, True, False]


@pytest.mark.parametrize("key", KEYS)
def test_a_later_zone_overrides_only_the_keys_that_it_gives(room, key):
    _, hard, needed = KEYS[key]
    zones = [{"kind": "demand", **EARLIER, key: hard}, {"kind": "demand", **LATER, "clients": 1}]
    assert predict(room, zones=zones, **needed).covered.tolist() == [False, False, True, True]


@pytest.mark.parametrize(("earlier", "later"), [(2, 7), (7, 2), (7, 0)])
def test_a_later_targets_weight_overrides_an_earlier_one(room, earlier, later):
    zones = [
        {"kind": "target", **EARLIER, "weight": earlier, "threshold_dbm": -20},
        {"kind": "target", **LATER, "weight": later, "threshold_dbm": -70},
    ]
    assert predict(room, zones=zones).score == pytest.approx(2 * later / (earlier + 2 * later))


def test_a_polygon_holds_only_what_is_within_its_sides(room):
    zone = {"kind": "demand", "polygon": [(0, 0), (20, 0), (0, 10)], "threshold_dbm": -20}
    assert predict(room, zones=[zone]).covered.tolist() == [False, False, True, True]


@pytest.mark.parametrize("order", [1, -1])
def test_a_zones_threshold_holds_in_every_band(room, order):
    bands = [{"frequency": 2.4e9, "threshold_dbm": -80}, {"frequency": 5.2e9, "threshold_dbm": -75}][::order]
    result = predict(room, points=IN_BOTH, bands=bands, zones=[{"kind": "demand", **LATER, "threshold_dbm": -55}])
    assert spare_db(result) == pytest.approx(levels_dbm(STATIONS, IN_BOTH, 5.2e9).max() + 55, abs=0.01)


def test_the_uplink_is_by_default_held_to_the_zones_own_threshold(room):
    zones = [{"kind": "demand", **LATER, "threshold_dbm": -55}]
    result = predict(room, points=IN_BOTH, client_power_dbm=12, zones=zones)
    assert spare_db(result) == pytest.approx(levels_dbm(STATIONS, IN_BOTH, power_dbm=12).max() + 55, abs=0.01)


def test_a_backup_is_held_to_the_zones_own_threshold(room):
    zones = [{"kind": "demand", **LATER, "threshold_dbm": -55}]
    result = predict(room, points=IN_BOTH, objective="backup", zones=zones)
    assert spare_db(result) == pytest.approx(levels_dbm(STATIONS, IN_BOTH).min() + 55, abs=0.01)


@pytest.mark.parametrize("demand", [{"min_sinr_db": 2}, {"objective": "sinr", "sinr_threshold_db": 2}])
def test_the_margin_holds_for_the_sinr(room, demand):
    result = predict(room, points=IN_BOTH, channels=1, margin_db=1.5, **demand)
    assert spare_db(result) == pytest.approx(sinr_db(levels_dbm(STATIONS, IN_BOTH), [1, 1])[0] - 3.5, abs=0.01)


@pytest.mark.parametrize(
    ("settings", "least_m"),
    [
        ({"secondary_dbm": -70}, 3),
        ({"zones": [{"kind": "demand", **LATER, "secondary_dbm": -70}]}, 3),
        ({"secondary_dbm": -70, "min_separation": 1}, 1),
    ],
)
def test_a_second_station_must_by_default_be_3_metres_from_the_first(room, settings, least_m):
    def is_allowed(apart):
        return predict(room, [(4, 2, 2.5), (4, 2 + apart, 2.5)], **settings).success

    assert not is_allowed(least_m - 0.05)
    assert is_allowed(least_m + 0.05)


def test_without_a_second_station_stations_may_be_side_by_side(room):
    assert predict(room, [(4, 2, 2.5), (4, 2.1, 2.5)]).success


def clients_of(result):
    return [station["clients"] for station in result.to_dict()["stations"]]


def test_clients_are_spread_evenly_over_their_zone_and_add_up_where_zones_overlap(room):
    """The first station is the nearer at the first two points."""
    zones = [{"kind": "demand", **EARLIER, "clients": 10}, {"kind": "demand", **LATER, "clients": 6}]
    assert clients_of(predict(room, zones=zones)) == [13, 3]


def test_a_station_with_too_many_clients_serves_its_share_all_over_its_cell(room):
    zones = [{"kind": "demand", "box": [0, 0, 20, 10], "clients": 100}]
    result = predict(room, STATIONS[:1], points=None, zones=zones, max_clients=30)
    x, y, _ = result.points.T
    assert result.coverage == 1
    assert result.score == pytest.approx(0.3, abs=0.01)
    for half in (x < 10, y < 5):
        assert result.covered[half].mean() == pytest.approx(0.3, abs=0.05)


@pytest.mark.parametrize(("frequencies", "clients"), [((2.4e9, 5.2e9), [8, 0]), ((5.2e9, 2.4e9), [0, 8])])
def test_clients_go_to_the_best_station_in_the_first_band(scene_of, frequencies, clients):
    """The first station is behind a wall, and is so loud that it wins at 2.4 GHz but not at 5.2."""
    scene = scene_of(models.rooms(count=2))
    louder_db = -np.mean([oracle.through_db("concrete", frequency) for frequency in frequencies])
    stations = [Station((6, 3, 1), louder_db), Station((14, 3, 1), 0)]
    zones = [{"kind": "demand", "box": [8, 0, 16, 6], "clients": 8}]
    bands = [{"frequency": frequency} for frequency in frequencies]
    assert clients_of(predict(scene, stations, points=[(10, 3, 1)], zones=zones, bands=bands)) == clients
