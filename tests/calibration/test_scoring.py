"""How a calibration is judged: on points that its fits never saw, against a fair law, and in true figures."""

import csv
import json

import numpy as np
import pytest

import gpuwise
from gpuwise import Station
from tests.support import models
from tests.support.open_plan import levels_dbm

F = 2.4e9
SENDERS = {"west": (2, 3, 2), "east": (18, 5, 2)}
POINTS = np.random.default_rng(0).uniform((0.5, 0.5, 1), (19.5, 7.5, 2), (24, 3)).round(2)
METHODS = {"before": "before_dbm", "after": "after_dbm", "log-distance law": "log_distance_dbm"}
WALL_DB = 14


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("scoring")


@pytest.fixture(scope="module")
def two_rooms(folder):
    faces = [*models.box((0, 0, 0), (20, 8, 3), "metal"), models.wall_x(10, (0, 8), (0, 3), "brick")]
    materials = {"materials": {"brick": {"loss_db": 6}}}
    return gpuwise.load_scene(models.write_obj(folder / "rooms.obj", faces), materials=materials)


def is_behind_the_wall():
    return np.not_equal.outer(np.array(list(SENDERS.values()))[:, 0] < 10, POINTS[:, 0] < 10)


def readings():
    """(senders, points), with 2 dB of noise."""
    noise = np.random.default_rng(1).normal(0, 2, (len(SENDERS), len(POINTS)))
    return levels_dbm(list(SENDERS.values()), POINTS, F) - WALL_DB * is_behind_the_wall() + noise


def calibrate(scene, folder, levels, senders=SENDERS, points=POINTS, heading="level_dbm", **settings):
    """The calibration, and the columns of its table, each as (senders, points)."""
    lines = [f"tx,tx_x,tx_y,tx_z,x,y,z,{heading}"]
    for (name, position), own in zip(senders.items(), levels, strict=True):
        lines += [",".join(map(str, [name, *position, *at, level])) for at, level in zip(points, own, strict=True)]
    (folder / "survey.csv").write_text("\n".join(lines))
    found = gpuwise.calibrate(scene, folder / "survey.csv", frequency=F, max_reflections=0, furnished=False, **settings)
    found.save(folder / "out")
    rows = list(csv.DictReader((folder / "out/calibration.csv").read_text().splitlines()))
    numbers = [key for key in rows[0] if key != "tx"]
    return found, {key: np.reshape([float(row[key]) for row in rows], (len(senders), -1)) for key in numbers}


@pytest.fixture(scope="module")
def fitted(two_rooms, folder):
    return calibrate(two_rooms, folder, readings())


def test_no_reading_at_a_point_bears_on_the_predictions_there(two_rooms, tmp_path, fitted):
    spoilt = readings()
    spoilt[:, 5] += (12, 9)
    _, table = calibrate(two_rooms, tmp_path, spoilt)
    for column in METHODS.values():
        moved = np.abs(table[column] - fitted[1][column])
        assert moved[:, 5].max() <= 0.011
        assert np.median(moved) > 0.1


def test_the_bias_and_the_spread_are_those_of_the_table(fitted):
    found, table = fitted
    assert [each.method for each in found.errors] == list(METHODS)
    for each in found.errors:
        errors = table["level_dbm"] - table[METHODS[each.method]]
        assert each.count == errors.size
        assert (each.bias_db, each.spread_db) == pytest.approx((errors.mean(), errors.std(ddof=1)), abs=0.004)


def test_the_verdict_is_on_the_calibrated_model(fitted):
    """The wall starts 8 dB wrong, which leaves the law between the model before and the model after."""
    found, _ = fitted
    before, after, law = (each.spread_db for each in found.errors)
    assert after < law < before
    assert not found.law_is_better


def test_a_losss_uncertainty_is_the_standard_error_of_a_regression(fitted):
    behind = is_behind_the_wall()
    excess = readings() - levels_dbm(list(SENDERS.values()), POINTS, F)
    design = np.column_stack([-1.0 * behind.ravel(), np.eye(2).repeat(len(POINTS), axis=0)])
    solution, squares, _, _ = np.linalg.lstsq(design, excess.ravel())
    standard_error = np.sqrt(squares[0] / excess.size * np.linalg.inv(design.T @ design)[0, 0])
    (brick,) = [each for each in fitted[0].materials if each.determined]
    assert brick.loss_db == pytest.approx(solution[0], abs=0.2)
    assert brick.uncertainty_db == pytest.approx(standard_error, rel=0.05)


def test_readings_at_the_noise_floor_or_under_a_sign_are_bounds_and_are_not_scored(two_rooms, tmp_path):
    levels = np.maximum(readings(), -56).astype(object)
    levels[0, 0] = "<-20"
    found, table = calibrate(two_rooms, tmp_path, levels, noise_floor_dbm=-56)
    bounds = readings() <= -56
    bounds[0, 0] = True
    assert 3 < bounds.sum() < 24
    assert np.array_equal(table["at_noise_floor"], bounds)
    assert {each.count for each in found.errors} == {(~bounds).sum()}


def test_offsets_from_rsrp_are_the_whole_carriers_power(two_rooms, tmp_path):
    """LTE has 1,200 subcarriers in 20 MHz."""
    found, _ = calibrate(two_rooms, tmp_path, readings() - 10 * np.log10(1200), heading="rsrp")
    assert found.offsets_dbm == pytest.approx({"west": 20, "east": 20}, abs=1)
    assert json.loads((tmp_path / "out/calibration.json").read_text())["offsets_dbm"] == found.offsets_dbm


def test_the_law_has_the_antenna_and_a_loss_for_the_first_floor_and_for_each_further_one(scene_of, tmp_path):
    slabs = [models.level(z, (0, 20), (0, 8), "metal") for z in (3, 6, 9)]
    tower = scene_of(models.box((0, 0, 0), (20, 8, 12), "metal") + slabs)
    floor = np.arange(len(POINTS)) % 4
    points = POINTS + np.outer(floor, (0, 0, 3))
    sender = Station((0.2, 4, 2), antenna="sector", azimuth=90, name="A")
    x, y, z = (points - sender.position).T
    distance = np.sqrt(x**2 + y**2 + z**2)
    off_the_beam = np.degrees([np.arctan2(y, x), np.arcsin(z / distance)])
    antenna_db = -np.minimum(12 * np.sum((off_the_beam / 65) ** 2, axis=0), 30)
    levels = antenna_db - 27 * np.log10(distance) - np.array([0, 15, 21, 27])[floor]

    found, table = calibrate(tower, tmp_path, [levels], {"A": sender.position}, points, stations=[sender])
    assert table["log_distance_dbm"][0] == pytest.approx(levels, abs=0.05)
    counts = {each.links: each.count for each in found.errors}
    assert counts == {"all": 24, "same floor": 6, "across floors": 18}
