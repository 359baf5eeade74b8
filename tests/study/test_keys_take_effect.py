"""A plan's keys reach the physics and the verdict, each to the figure that it should."""

import numpy as np
import pytest

import gpuwise
from gpuwise import Station
from tests.support import models, oracle
from tests.support.open_plan import levels_dbm

POSITIONS = [(3.2, 4.1, 2), (11.3, 6.2, 2), (17.1, 2.9, 2)]
WEST = {"kind": "demand", "box": [0, 0, 6, 10]}


def predict(model, stations=POSITIONS, **settings):
    return gpuwise.predict(model, stations, max_reflections=0, furnished=False, **settings)


def assert_serves(result, expected):
    assert 0.05 < np.mean(expected) < 0.95
    assert np.array_equal(result.covered, expected)


def test_a_stations_aim_and_the_receivers_height(room):
    station = Station((1, 5, 2.8), antenna="sector", azimuth=90, tilt=25)
    result = predict(room, [station], receiver_height=0.8, spacing=2)
    ahead = result.points[:, 1] == 5
    x = result.points[ahead, 0][1:] - 1
    off_the_beam = np.degrees(np.arctan2(2, x)) - 25
    expected = 20 + 8 - 12 * (off_the_beam / 65) ** 2 + oracle.db(oracle.free_space(np.hypot(x, 2), 5.2e9))
    assert result.received_dbm[0, ahead][1:] == pytest.approx(expected, abs=0.02)


def test_diffraction_indoors(scene_of):
    """On the rim of a screen's shadow, a knife edge leaves a quarter of the power."""
    scene = scene_of([*models.box((0, 0, 0), (20, 10, 3), "metal"), models.wall_x(10, (0, 5), (0, 3), "metal")])
    link = {"stations": [(1, 5, 1.5)], "points": [(19, 4.99, 1.5)]}
    free = 20 + oracle.db(oracle.free_space(18, 5.2e9))
    assert predict(scene, **link).received_dbm < free - 100
    assert predict(scene, **link, diffraction=True).received_dbm == pytest.approx(free - 6, abs=0.5)


def test_accuracy_decides_whether_a_faint_echo_counts(scene_of):
    """The echo has 0.16% of the power, which is under what `normal` keeps and over what `high` does."""
    faint = {"materials": {"faint": {"permittivity": 1, "conductivity": 0}}}
    faces = [*models.box((0, 0, 0), (30, 10, 3), "faint"), models.wall_x(25, (0, 10), (0, 3), "metal")]
    scene = scene_of(faces, faint)
    link = {"stations": [(1, 5, 1.5)], "points": [(3, 5, 1.5)], "max_reflections": 1, "furnished": False}
    share = (2 / 46) ** 2
    spread_ns = np.sqrt(share) / (1 + share) * 44 / oracle.LIGHT * 1e9
    assert gpuwise.predict(scene, **link, accuracy="high").delay_spread_ns == pytest.approx(spread_ns, rel=0.01)
    assert gpuwise.predict(scene, **link, accuracy="low").delay_spread_ns == 0


def test_the_margin_holds_for_the_uplink(room):
    result = predict(room, client_power_dbm=10, uplink_dbm=-52, margin_db=3)
    assert_serves(result, levels_dbm(POSITIONS, result.points, power_dbm=10).max(axis=0) >= -49)


def test_the_uplink_does_not_depend_on_a_bands_power(room):
    bands = [{"frequency": 2.4e9, "power_dbm": 14}, {"frequency": 5.2e9, "power_dbm": 20}]
    result = predict(room, bands=bands, client_power_dbm=10, uplink_dbm=-49)
    assert_serves(result, levels_dbm(POSITIONS, result.points, power_dbm=10).max(axis=0) >= -49)


def test_the_station_that_hears_a_client_must_be_one_that_reaches_it(room):
    stations = [Station(POSITIONS[0], 20), Station(POSITIONS[2], -30)]
    result = predict(room, stations, client_power_dbm=10, uplink_dbm=-53)
    assert_serves(result, levels_dbm(POSITIONS[:1], result.points, power_dbm=10)[0] >= -53)


def test_with_rsrp_a_zones_levels_are_rsrp_at_the_given_subcarrier_spacing(room):
    """At 15 kHz there are 1,200 subcarriers in 20 MHz."""
    zones = [WEST | {"threshold_dbm": -66}]
    result = predict(room, rsrp_dbm=-71, secondary_dbm=-78, subcarrier_spacing="15kHz", zones=zones)
    second, best = np.sort(levels_dbm(POSITIONS, result.points), axis=0)[-2:] - oracle.db(1200)
    assert_serves(result, (best >= np.where(result.points[:, 0] < 6, -66, -71)) & (second >= -78))


def test_what_is_to_spare_is_the_second_strongest_stations(room):
    result = predict(room, secondary_dbm=-60)
    second = np.sort(levels_dbm(POSITIONS, result.points), axis=0)[-2]
    assert result.to_dict()["robustness"]["spare_db"] == pytest.approx(second.min() + 60, abs=0.01)


@pytest.mark.parametrize(("clients", "is_served"), [(30, True), (31, False)])
def test_a_station_takes_exactly_its_limit_of_clients(room, backend, clients, is_served):
    settings = {"zones": [WEST | {"clients": clients}], "max_clients": 30, "max_reflections": 0, "backend": backend}
    searched = gpuwise.optimize(room, POSITIONS[:1], max_evaluations=1, **settings)
    assert (searched.score == 1) == is_served
    assert (searched.to_dict()["history"][0]["score"] == 1) == is_served


def test_a_misplaced_station_is_30_centimetres_off(room):
    """Whichever way it moves, it covers a disc of 3 m about its new place. A ring of points shows how far that is."""
    turns = np.radians(np.arange(0, 360, 0.5))
    ring = (10, 5, 2) + 2.9 * np.column_stack([np.cos(turns), np.sin(turns), 0 * turns])
    result = predict(room, [(10, 5, 2)], points=ring, threshold_dbm=20 + oracle.db(oracle.free_space(3, 5.2e9)))
    half_arc = np.arccos((2.9**2 + 0.3**2 - 3**2) / (2 * 2.9 * 0.3))
    assert result.score == 1
    assert result.misplaced_score == pytest.approx(half_arc / np.pi, abs=0.003)
