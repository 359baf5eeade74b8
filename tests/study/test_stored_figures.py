"""What a result stores, exports and says, for a plan whose every figure has a closed form."""

import csv
import re

import numpy as np
import pytest
from scipy.stats import norm

import gpuwise
from gpuwise import Station
from gpuwise.report.maps.layers import layers
from gpuwise.result.record import read_record
from tests.support import models
from tests.support.open_plan import levels_dbm, sinr_db

POSITIONS = [(3.2, 4.1, 2), (11.3, 6.2, 2), (17.1, 2.9, 2)]
# So weak that the noise matters beside the interference.
POWERS = np.array([-14, -17, -12])
SETTINGS = {
    "max_reflections": 0,
    "furnished": False,
    "noise_figure_db": 9,
    "prediction_error_db": 3,
    "margin_db": 1,
    "spacing": 0.5,
    "bands": [
        {"name": "high", "frequency": 5.2e9, "power_dbm": 20, "threshold_dbm": -76, "channels": [36, 44]},
        {"name": "low", "frequency": 2.4e9, "power_dbm": 15, "threshold_dbm": -73, "channels": [6], "bandwidth": 10e6},
    ],
    "zones": [{"kind": "target", "box": [0, 0, 18, 10]}, {"kind": "target", "box": [0, 0, 6, 10], "weight": 4}],
}


class Expected:
    def __init__(self, result):
        x = result.points[:, 0]
        self.weights = np.select([x < 6, x < 18], [4, 1], 0)
        self.high = levels_dbm(POSITIONS, result.points, 5.2e9, POWERS)
        self.low = levels_dbm(POSITIONS, result.points, 2.4e9, POWERS - 5)
        self.channels = [station["channel"] for station in result.to_dict()["stations"]]
        self.high_sinr = sinr_db(self.high, self.channels, 20e6, noise_figure_db=9)
        self.low_sinr = sinr_db(self.low, [6, 6, 6], 10e6, noise_figure_db=9)
        self.covered = self.high.max(axis=0) >= -76
        self.spare = np.minimum(self.high.max(axis=0) + 75, self.low.max(axis=0) + 72)

    def share(self, values):
        return np.average(values, weights=self.weights)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stored")
    room = models.write_obj(folder / "room.obj", models.box((0, 0, 0), (20, 10, 3)))
    stations = [Station(position, power) for position, power in zip(POSITIONS, POWERS, strict=True)]
    gpuwise.predict(room, stations, **SETTINGS).save(folder)
    return folder


@pytest.fixture(scope="module")
def result(folder):
    return gpuwise.load_result(folder)


@pytest.fixture(scope="module")
def expected(result):
    return Expected(result)


def columns(path):
    rows = list(csv.DictReader(path.read_text().splitlines()))
    return {key: np.array([row[key] for row in rows]) for key in rows[0]}


def test_the_stored_sinr_counts_the_noise_and_the_stations_on_one_channel(room, backend):
    settings = {
        "max_reflections": 0,
        "furnished": False,
        "channels": 1,
        "noise_figure_db": 4,
        "bandwidth": "40MHz",
        "backend": backend,
    }
    gpuwise.predict(room, POSITIONS, power_dbm=-20, **settings).save("out", report=False)
    stored = gpuwise.load_result("out")
    levels = levels_dbm(POSITIONS, stored.points, power_dbm=-20)
    assert stored.sinr_db == pytest.approx(sinr_db(levels, [1, 1, 1], 40e6, noise_figure_db=4), abs=0.01)


def test_the_arrays(folder, expected):
    with np.load(folder / "result.npz") as arrays:
        assert arrays["received_dbm"] == pytest.approx(expected.high, abs=0.01)
        assert arrays["sinr_db"] == pytest.approx(expected.high_sinr, abs=0.01)
        assert arrays["other_signal_dbm"][0] == pytest.approx(expected.low.max(axis=0), abs=0.01)
        assert arrays["other_sinr_db"][0] == pytest.approx(expected.low_sinr, abs=0.01)
        assert np.array_equal(arrays["weights"], expected.weights)
        assert np.array_equal(arrays["covered"], expected.spare >= 0)


def test_the_shares_are_by_weight(result, expected):
    (floor,) = result.floors
    assert [result.coverage, floor.coverage] == pytest.approx([expected.share(expected.covered)] * 2)
    assert [result.score, floor.served] == pytest.approx([expected.share(expected.spare >= 0)] * 2)
    assert result.expected_score == pytest.approx(expected.share(norm.cdf(expected.spare / 3)), abs=1e-4)


def test_each_band_has_its_own_coverage_and_channels(result, expected):
    high, low = result.to_dict()["bands"]
    assert low["coverage"] == pytest.approx(expected.share(expected.low.max(axis=0) >= -73))
    assert high["channels"] == expected.channels
    assert set(high["channels"]) == {36, 44}
    assert low["channels"] == [6, 6, 6]


def test_the_receivers_table(folder, expected):
    table = columns(folder / "receivers.csv")
    assert table["signal_dbm"].astype(float) == pytest.approx(expected.high.max(axis=0), abs=0.01)
    assert table["sinr_db"].astype(float) == pytest.approx(expected.high_sinr, abs=0.01)
    assert list(table["server"]) == [f"S{number + 1}" for number in expected.high.argmax(axis=0)]
    assert np.array_equal(table["covered"] == "1", expected.covered)
    assert np.array_equal(table["served"] == "1", expected.spare >= 0)
    assert np.array_equal(table["weight"].astype(float), expected.weights)


def test_the_stations_table(folder):
    table = columns(folder / "stations.csv")
    assert np.array_equal(np.column_stack([table[axis] for axis in "xyz"]).astype(float), POSITIONS)
    assert np.array_equal(table["power_dbm"].astype(float), POWERS)
    assert np.array_equal(table["power_dbm low"].astype(float), POWERS - 5)
    assert list(table["channel low"]) == ["6", "6", "6"]


def test_the_maps_of_the_report(folder, expected):
    shown = {layer.title: layer.values for layer in layers(read_record(folder))}
    assert shown["Signal, low"] == pytest.approx(expected.low.max(axis=0), abs=0.01)
    assert shown["SINR, high"] == pytest.approx(expected.high_sinr, abs=0.01)
    # 802.11ax has 17.2 Mbit/s at MCS 1, from 12 dB up to 14.
    at_mcs_1 = np.abs(expected.high_sinr - 13) < 0.99
    assert at_mcs_1.any()
    assert shown["Data rate, high"][at_mcs_1] == pytest.approx(17.2, abs=0.05)


def test_the_figures_of_the_report(folder, expected):
    text = re.sub(r"\s+", " ", (folder / "report.html").read_text())
    assert f"{expected.share(expected.spare >= 0):.1%} served by 3 stations" in text
    assert f"{expected.share(expected.covered):.1%} have that in the first band" in text
    assert f"signal in low ({expected.share(expected.low.max(axis=0) >= -72):.1%} do)" in text
    assert f"error of 3 dB, expect {expected.share(norm.cdf(expected.spare / 3)):.1%} to be served" in text


def test_the_holes_add_up_to_the_area_that_counts_and_is_not_served(result, expected):
    holes = result.to_dict()["holes"]
    assert len(holes) < 10
    assert sum(hole["area"] for hole in holes) == 0.25 * np.sum((expected.spare < 0) & (expected.weights > 0))


def test_what_if_gives_the_quantiles_of_the_signal(result, expected):
    changes = {change.name: change for change in gpuwise.what_if(result, remove="S2").changes}
    for name, quantile in (("Median signal", 0.5), ("Signal of the weakest 5%", 0.05)):
        levels = [np.quantile(each.max(axis=0), quantile) for each in (expected.high, expected.high[::2])]
        assert [changes[name].before, changes[name].after] == pytest.approx(levels, abs=0.1)
