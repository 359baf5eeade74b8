"""Which level a threshold is, what a band takes from the plan, and who gets which channel."""

from pathlib import Path

import numpy as np
import pytest

import gpuwise
from gpuwise import InputError
from tests.support.open_plan import levels_dbm, sinr_db, spare_db
from tests.support.oracle import db

STATION = (4, 2, 2.5)
POINT = np.array([(9, 6, 1)])
# LTE has 1,200 subcarriers in 20 MHz.
LTE_DB = db(1200)


def predict(model, stations=(STATION,), points=POINT, **settings):
    return gpuwise.predict(model, list(stations), points=points, max_reflections=0, furnished=False, **settings)


def threshold_dbm(result, frequency):
    """The carrier's power that the point was held to."""
    return levels_dbm([STATION], POINT, frequency)[0, 0] - spare_db(result)


@pytest.mark.parametrize(
    ("plans", "bands", "expected"),
    [
        ({"rsrp_dbm": -100}, {"threshold_dbm": -60}, -60),
        ({"rsrp_dbm": -80}, {"threshold_dbm": -60}, -60),
        ({"threshold_dbm": -60}, {"rsrp_dbm": -100}, -100 + LTE_DB),
        ({"threshold_dbm": -80}, {"rsrp_dbm": -100}, -100 + LTE_DB),
        ({"threshold_dbm": -60}, {"threshold_dbm": -75}, -75),
        ({"rsrp_dbm": -90}, {"rsrp_dbm": -100}, -100 + LTE_DB),
        ({"threshold_dbm": -60}, {}, -60),
        ({"rsrp_dbm": -100}, {}, -100 + LTE_DB),
    ],
)
def test_a_bands_threshold_in_either_form_overrides_the_plans_in_either(room, plans, bands, expected):
    result = predict(room, bands=[{"frequency": 1.8e9, **bands}], **plans)
    assert threshold_dbm(result, 1.8e9) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(
    ("written", "keyword", "expected"),
    [("rsrp_dbm = -100", {"threshold_dbm": -60}, -60), ("threshold_dbm = -60", {"rsrp_dbm": -100}, -100 + LTE_DB)],
)
def test_a_keywords_threshold_overrides_the_plan_files_in_the_other_form(room, written, keyword, expected):
    Path("plan.toml").write_text(f'model = "room.obj"\nfrequency = "1.8GHz"\n{written}')
    assert threshold_dbm(predict("plan.toml", **keyword), 1.8e9) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(
    ("plans", "bands", "expected"),
    [({"threshold_dbm": -80}, {"rsrp_dbm": -110}, -90 + LTE_DB), ({"rsrp_dbm": -110}, {"threshold_dbm": -80}, -90)],
)
def test_a_zones_threshold_is_of_the_same_form_as_its_bands(room, plans, bands, expected):
    zones = [{"kind": "demand", "box": [0, 0, 20, 10], "threshold_dbm": -90}]
    result = predict(room, bands=[{"frequency": 1.8e9, **bands}], zones=zones, **plans)
    assert threshold_dbm(result, 1.8e9) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(
    ("frequency", "bandwidth", "spacing", "blocks"),
    [
        (2.99e9, "20MHz", None, 100),
        (3.01e9, "20MHz", None, 51),
        (23.9e9, "100MHz", None, 273),
        (24.1e9, "100MHz", None, 66),
        (1.8e9, "1.4MHz", None, 6),
        (1.8e9, "5MHz", None, 25),
        (1.8e9, "10MHz", None, 50),
        (1.8e9, "15MHz", None, 75),
        (1.8e9, "40MHz", "15kHz", 216),
        (1.8e9, "40MHz", "30kHz", 106),
        (3.5e9, "40MHz", "60kHz", 51),
        (28e9, "400MHz", None, 264),
    ],
)
def test_rsrp_lies_under_the_carrier_by_its_number_of_subcarriers(room, frequency, bandwidth, spacing, blocks):
    """The resource blocks, of 12 subcarriers each, are those of 3GPP TS 36.101 and TS 38.101."""
    result = predict(room, frequency=frequency, bandwidth=bandwidth, subcarrier_spacing=spacing, rsrp_dbm=-120)
    assert threshold_dbm(result, frequency) == pytest.approx(-120 + db(12 * blocks), abs=0.01)


def test_a_band_takes_what_it_leaves_out_from_the_plan(room):
    plans = {"power_dbm": 11, "bandwidth": 10e6, "subcarrier_spacing": 30e3, "channels": 5, "rsrp_dbm": -100}
    own = {"power_dbm": 17, "bandwidth": 5e6, "subcarrier_spacing": 15e3, "channels": 2}
    bands = predict(room, bands=[{"frequency": 3.5e9, **own}, {"frequency": 1.8e9}], **plans).to_dict()["bands"]
    assert [band["powers_dbm"] for band in bands] == [[17], [11]]
    assert [len(band["channel_set"]) for band in bands] == [2, 5]
    assert [band["threshold_dbm"] for band in bands] == pytest.approx([-100 + db(12 * 25), -100 + db(12 * 24)])


@pytest.mark.parametrize("frequencies", [(2.4e9, 5.2e9), (5.2e9, 2.4e9)])
def test_leakage_is_of_the_first_band(room, frequencies):
    zone = {"kind": "leakage", "box": [9, 6, 10, 7], "max_dbm": -70}
    (unmet,) = predict(room, bands=[{"frequency": each} for each in frequencies], zones=[zone]).unmet
    leak = levels_dbm([STATION], np.array([(9.5, 6.5, 1.2)]), frequencies[0])[0, 0]
    assert unmet.endswith(f": {leak:.1f} dBm against a cap of -70")


def channels_of(result):
    return [station["channel"] for station in result.to_dict()["stations"]]


def test_the_usual_channels_at_2_4_ghz_are_1_6_and_11(room):
    stations = [(x, 5, 2) for x in (2, 6, 11, 17)]
    assert set(channels_of(predict(room, stations, frequency="2.4GHz", channels="usual"))) == {1, 6, 11}


def test_listed_channels_must_be_a_whole_bandwidth_apart(room):
    """Channel numbers are 5 MHz apart."""
    assert channels_of(predict(room, frequency="2.4GHz", channels=[5, 1])) in ([1], [5])
    with pytest.raises(InputError, match="overlap"):
        predict(room, frequency="2.4GHz", channels=[4, 1])


WEST, MIDDLE, EAST = (2, 4, 2), (10, 6, 2), (17, 5, 2)


@pytest.mark.parametrize("existing", [[], [WEST], [WEST, EAST]])
def test_the_most_disturbed_station_chooses_its_channel_first(room, existing):
    """The middle one has two neighbours. It takes the first channel though it is listed last."""
    new = [WEST, EAST, MIDDLE][len(existing) :]
    assert channels_of(predict(room, new, points=None, existing=existing, channels=[36, 44, 52]))[-1] == 36


@pytest.mark.parametrize(("kept", "other"), [(36, 44), (44, 36)])
def test_an_existing_station_keeps_its_channel_and_its_neighbour_avoids_it(room, kept, other):
    existing = [{"position": WEST, "channel": kept}]
    result = predict(room, [EAST, MIDDLE], points=None, existing=existing, channels=[36, 44])
    assert channels_of(result) == [kept, kept, other]
    expected = sinr_db(levels_dbm([WEST, EAST, MIDDLE], result.points), [kept, kept, other])
    assert result.sinr_db == pytest.approx(expected, abs=0.01)


def test_stations_choose_their_channels_again_once_they_know_all_the_others(room):
    """Choosing only once leaves two neighbours on one channel, and an SINR of 8 dB under one of them."""
    stations = np.array([(1, 5, 2), (3, 2, 2), (14, 2, 2), (16, 7, 2), (17, 9, 2)])
    result = predict(room, stations, points=stations - (0, 0, 1), channels=[36, 44], min_sinr_db=14)
    assert sinr_db(levels_dbm(stations, result.points), channels_of(result)).min() > 14
