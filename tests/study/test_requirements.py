"""Several requirements, bands and clients. In free space every level has a closed form."""

import csv
import itertools
import json
from pathlib import Path

import numpy as np
import pytest

import gpuwise
from gpuwise import InputError, Station
from gpuwise.radio.standards.rates import rate_table
from gpuwise.radio.standards.rsrp import rsrp_offset_db
from gpuwise.study.commands import study_of
from gpuwise.study.optimize.scorers import scorer_of
from gpuwise.study.request.sources import read_request
from tests.support import models, oracle

STATIONS = [(3, 4, 2), (11, 6, 2), (17, 3, 2)]
FREE = {"max_reflections": 0, "furnished": False, "threshold_dbm": -42}
NOISE_DBM = -174 + 10 * np.log10(20e6) + 7
ZONE = {"kind": "demand", "box": [0, 0, 6, 10]}


def levels(result, frequency=5.2e9, power_dbm=20):
    positions = np.array([station.position for station in result.stations])
    return power_dbm + oracle.db(
        oracle.free_space(np.linalg.norm(positions[:, None] - result.points, axis=2), frequency)
    )


def sinr(received, channels):
    power = 10 ** (received / 10)
    same = np.equal.outer(channels, np.array(channels)[power.argmax(axis=0)])
    return oracle.db(power.max(axis=0) / ((power * same).sum(axis=0) - power.max(axis=0) + 10 ** (NOISE_DBM / 10)))


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"secondary_dbm": -45}, lambda dbm, x: (dbm.max(0) >= -42) & (np.sort(dbm, 0)[-2] >= -45)),
        ({"secondary_dbm": -45, "margin_db": 1}, lambda dbm, x: (dbm.max(0) >= -41) & (np.sort(dbm, 0)[-2] >= -44)),
        ({"margin_db": 3}, lambda dbm, x: dbm.max(0) >= -39),
        ({"client_power_dbm": 16}, lambda dbm, x: dbm.max(0) - 4 >= -42),
        ({"client_power_dbm": 10, "uplink_dbm": -49}, lambda dbm, x: dbm.max(0) - 10 >= -49),
        ({"min_sinr_db": 4, "channels": 1}, lambda dbm, x: (dbm.max(0) >= -42) & (sinr(dbm, [1, 1, 1]) >= 4)),
        ({"zones": [ZONE | {"threshold_dbm": -37}]}, lambda dbm, x: dbm.max(0) >= np.where(x < 6, -37, -42)),
        (
            {"zones": [ZONE | {"secondary_dbm": -45}]},
            lambda dbm, x: (dbm.max(0) >= -42) & ((x > 6) | (np.sort(dbm, 0)[-2] >= -45)),
        ),
    ],
)
def test_a_receiver_is_served_if_it_meets_all_that_is_given(room, settings, expected):
    result = gpuwise.predict(room, STATIONS, **FREE, **settings)
    served = expected(levels(result), result.points[:, 0])
    assert np.array_equal(result.covered, served) and 0.1 < result.score == served.mean() < result.coverage
    assert result.coverage == np.mean(levels(result).max(axis=0) >= -42) and result.warnings == []


@pytest.mark.parametrize(
    ("short", "long"), [({"objective": "backup"}, {"secondary_dbm": -42}), ({"objective": "sinr"}, {"min_sinr_db": 10})]
)
def test_the_older_objectives_are_shorthands(room, short, long):
    first, second = (gpuwise.optimize(room, 4, max_evaluations=40, **FREE, **each) for each in (short, long))
    assert first.stations == second.stations and first.score == second.score


DEMANDS = {
    "bits": {"secondary_dbm": -62, "client_power_dbm": 17, "margin_db": 1, "zones": [ZONE | {"threshold_dbm": -45}]},
    "a zone's second": {
        "zones": [ZONE | {"secondary_dbm": -65}, {"kind": "target", "box": [6, 0, 16, 6], "weight": 3}]
    },
    "sinr": {"min_sinr_db": 12, "channels": 2},
    "clients": {"max_clients": 20, "zones": [ZONE | {"clients": 45}]},
    "bands": {
        "min_sinr_db": 8,
        "bands": [{"frequency": "5.2GHz"}, {"frequency": "2.4GHz", "power_dbm": 5, "channels": 2}],
    },
}


@pytest.mark.parametrize("demands", DEMANDS)
def test_a_searchs_counts_are_those_of_the_full_maps(rooms, backend, demands):
    settings = {"threshold_dbm": -58, "max_reflections": 0, "backend": backend, **DEMANDS[demands]}
    rng = np.random.default_rng(1)
    sites = [Station(rng.uniform((1, 1, 2), (23, 5, 2.8)), rng.uniform(12, 20)) for _ in range(18)]
    scene = gpuwise.load_scene(rooms)
    study = study_of(scene, read_request(scene, {"stations": 4, **settings}, is_search=True))
    scorer, elsewhere = (scorer_of(study, rough=False) for _ in range(2))
    scorer.add(sites[:9])
    scorer.extend(elsewhere.measure(sites[9:]))

    def exact(selection):
        return gpuwise.predict(scene, [sites[i] for i in selection], **settings | {"backend": "cpu"}).score

    selections = np.array([rng.permutation(18)[:4] for _ in range(5)])
    assert scorer.score(selections) == pytest.approx([exact(each) for each in selections], abs=0.008)
    gap = np.array([[0, 1, 2, last] for last in range(3, 18)])
    scores = scorer.score(gap)
    truths = np.array([exact(each) for each in gap])
    assert scores.max() == pytest.approx(truths[scores.argmax()], abs=0.008) and np.ptp(truths) > 0.05
    assert truths[scores.argmax()] >= truths.max() - 0.03


def test_channels_are_real_and_neighbours_get_different_ones(room):
    row = [(x, 5, 2) for x in (1, 5, 9, 13, 17)]
    result = gpuwise.predict(room, row, frequency="2.4GHz", channels=[1, 6, 11], **FREE)
    channels = [station["channel"] for station in result.to_dict()["stations"]]
    assert set(channels) == {1, 6, 11} and all(a != b for a, b in itertools.pairwise(channels))
    assert result.sinr_db == pytest.approx(sinr(levels(result, 2.4e9), channels), abs=0.01)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"frequency": "2.4GHz", "channels": [1, 3]}, "overlap"),
        ({"frequency": "3.5GHz", "channels": "usual"}, "no usual set"),
        ({"rsrp_dbm": -95, "threshold_dbm": -67}, "Leave one out"),
        ({"zones": [{"kind": "forbidden", "box": [0, 0, 1, 1], "clients": 3}]}, "belongs in a zone"),
        ({"bands": [{"frequency": "2.4GHz"}] * 2}, "two bands"),
    ],
)
def test_a_requirement_that_cannot_be_is_refused(room, settings, message):
    with pytest.raises(InputError, match=message):
        gpuwise.predict(room, STATIONS, **settings)


def test_every_band_must_be_served_and_each_is_written_out(room):
    bands = [
        {"frequency": "5.2GHz", "channels": "usual"},
        {"frequency": "2.4GHz", "power_dbm": 8, "threshold_dbm": -45},
    ]
    result = gpuwise.predict(room, STATIONS, bands=bands, **FREE)
    assert np.array_equal(result.covered, (levels(result).max(0) >= -42) & (levels(result, 2.4e9, 8).max(0) >= -45))
    result.save("two")
    first = next(csv.DictReader(Path("two/stations.csv").read_text().splitlines()))
    assert int(first["channel"]) in range(36, 65, 4) and float(first["power_dbm 2.4 GHz"]) == 8
    assert "lacks signal in 2.4 GHz" in Path("two/report.html").read_text()
    again = gpuwise.predict("two", power_dbm=23).to_dict()["bands"]
    assert [band["powers_dbm"][0] for band in again] == [23, 8] and gpuwise.predict("two").score == result.score


def test_a_target_finds_enough_stations_for_the_clients(room):
    zones = [{"kind": "demand", "box": [0, 0, 20, 10], "clients": 100}]
    result = gpuwise.optimize(room, target=98, zones=zones, max_clients=30, max_reflections=0, max_evaluations=200)
    loads = np.bincount(result.best_server) / 2
    assert result.success and len(loads) == 4 and loads.max() <= 32
    assert [station["clients"] for station in result.to_dict()["stations"]] == pytest.approx(loads, abs=0.06)


@pytest.mark.parametrize(
    ("bandwidth", "spacing", "offset_db"), [(20e6, 15e3, 30.8), (20e6, 30e3, 27.9), (100e6, 30e3, 35.15)]
)
def test_rsrp_is_one_subcarriers_power(bandwidth, spacing, offset_db):
    assert rsrp_offset_db(bandwidth, spacing) == pytest.approx(offset_db, abs=0.04)


def test_the_level_is_named_and_can_be_given_as_rsrp(cli):
    campus = (models.MESHES / "campus.geojson", "--station", "0,0,30", "--spacing", 40, "--max-reflections", 0)
    text = cli("predict", *campus, "--out", "a")[1]
    said = "-95 dBm of the whole carrier's power, which is an RSRP of -122.9 dBm"
    assert said in text and said.replace("'", "&#39;") in Path("a/report.html").read_text()
    assert "an RSRP of -95 dBm" in cli("predict", "a", "--rsrp", -95, "--out", "b")[1]
    for result in (gpuwise.load_result("b"), gpuwise.predict("b")):
        assert result.coverage == np.mean(result.received_dbm[0] - oracle.db(612) >= -95) < 1
    assert gpuwise.predict("b", threshold_dbm=-95).coverage == json.loads(Path("a/result.json").read_text())["coverage"]
    assert cli("init", campus[0])[0] == 0 and "\nrsrp_dbm = -95" in Path("plan.toml").read_text()


def test_rates_are_the_standards():
    wifi = rate_table(20e6, is_cellular=False).rate_mbps(np.array([-np.inf, 8.9, 9, 27, 60]))
    assert wifi == pytest.approx([0, 0, 8.6, 86.0, 143.4], abs=0.05)
    assert rate_table(80e6, is_cellular=False).mbps[-1] == pytest.approx(600.5, abs=0.05)
    # 1,200 subcarriers, 14 symbols a millisecond, 64-QAM at a rate of 948 in 1,024.
    assert rate_table(20e6, is_cellular=True).mbps[-1] == pytest.approx(1200 * 14e3 * 6 * 948 / 1024 / 1e6, rel=1e-4)


def test_what_if_moves_adds_and_removes_by_name(room):
    before = gpuwise.predict(room, STATIONS[1:], existing=[Station(STATIONS[0], name="Old")], **FREE)
    compared = gpuwise.what_if(before, move={"Old": (1, 1, 2)}, remove="S2", add=[(19, 9, 2)])
    after = compared.after
    assert [(s.name, s.position) for s in after.stations] == [
        ("Old", (1, 1, 2)),
        ("S3", (17, 3, 2)),
        ("S4", (19, 9, 2)),
    ]
    coverage = next(change for change in compared.changes if change.name == "Coverage")
    assert coverage[1:3] == pytest.approx([100 * np.mean(levels(each).max(0) >= -42) for each in (before, after)])


def test_what_if_from_the_command_line(cli, room):
    gpuwise.predict(room, STATIONS, **FREE).save("a", report=False)
    status, text = cli("what-if", "a", "--add", "Hall=10,1,2", "--remove", "S1", "--out", "b")
    assert status == 0 and "Median SINR" in text
    assert [station.name for station in gpuwise.load_result("b").stations] == ["S2", "S3", "Hall"]
    for arguments, message in (
        (["--remove", "S9"], "no station 'S9'"),
        (["--add", "S1=1,1,1"], "already"),
        ([], "nothing"),
    ):
        status, text = cli("what-if", "a", *arguments)
        assert status == 2 and message in text
