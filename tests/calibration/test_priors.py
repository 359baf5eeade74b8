"""What a calibration assumes, what it leaves alone, and how it parts a survey into folds."""

import csv

import numpy as np
import pytest
from scipy.optimize import minimize

import gpuwise
from tests.support import models, oracle
from tests.support.open_plan import levels_dbm

F = 2.4e9
SENDER = (2, 3, 2)
POINTS = np.random.default_rng(0).uniform((3, 0.5, 2), (17, 7.5, 2), (24, 3)).round(2)
IS_BEHIND = POINTS[:, 0] > 10
FREE_DBM = levels_dbm([SENDER], POINTS, F)[0]
NOISE = np.random.default_rng(1).normal(0, 1, len(POINTS))


def two_rooms(scene_of, **brick):
    faces = [*models.box((0, 0, 0), (20, 8, 3), "metal"), models.wall_x(10, (0, 8), (0, 3), "brick")]
    return scene_of(faces, {"materials": {"brick": brick}} if brick else None)


@pytest.fixture
def calibrate(tmp_path):
    def run(scene, levels, points=POINTS, heading="level_dbm", **settings):
        rows = [",".join(map(str, ["A", *SENDER, *at, level])) for at, level in zip(points, levels, strict=True)]
        (tmp_path / "survey.csv").write_text("\n".join([f"tx,tx_x,tx_y,tx_z,x,y,z,{heading}", *rows]))
        return gpuwise.calibrate(
            scene, tmp_path / "survey.csv", frequency=F, max_reflections=0, furnished=False, **settings
        )

    return run


def likeliest(excess_db, amounts, mean, deviation):
    """The loss for each of some `amounts` that has the greatest posterior, with the offset and the spread unknown."""

    def cost(x):
        errors = excess_db + x[0] * deviation * amounts
        return len(errors) * np.log(errors.std()) + (x[0] - mean / deviation) ** 2 / 2

    return minimize(cost, [mean / deviation]).x[0] * deviation


@pytest.mark.parametrize(("start_db", "true_db", "noise_db"), [(2, 12, 5), (20, 40, 8)])
def test_a_losss_prior_is_its_starting_value_within_3_db_plus_40_percent(
    scene_of, calibrate, start_db, true_db, noise_db
):
    excess = noise_db * NOISE - true_db * IS_BEHIND
    found = calibrate(two_rooms(scene_of, loss_db=start_db), FREE_DBM + 30 + excess)
    (brick,) = [each for each in found.materials if each.determined]
    expected = likeliest(excess, IS_BEHIND, start_db, 3 + 0.4 * start_db)
    assert abs(expected - likeliest(excess, IS_BEHIND, start_db, 1000)) > 0.6
    assert (brick.loss_before_db, brick.loss_db) == pytest.approx((start_db, expected), abs=0.02)


def test_the_clutters_prior_is_0_within_3_db_in_100_metres(scene_of, calibrate):
    field = scene_of([models.level(0, (-50, 200), (-50, 100), "wet_ground")], outdoor=True)
    points = POINTS * (8, 8, 1)
    distances = np.linalg.norm(points - SENDER, axis=1)
    excess = 4 * NOISE - 0.1 * distances
    found = calibrate(field, levels_dbm([SENDER], points, F)[0] + 30 + excess, points)
    expected = likeliest(excess, distances, 0, 0.03)
    assert expected < 0.8 * likeliest(excess, distances, 0, 1000)
    assert found.materials_table["clutter"] == pytest.approx({"loss_db_per_m": expected}, abs=0.001)


def test_a_loss_that_is_the_same_at_every_angle_is_kept_only_if_it_fits_clearly_better(scene_of, calibrate):
    """Points far along the wall see it at a slant, where a conducting slab loses several dB more."""
    scene = scene_of([*models.box((0, 0, 0), (20, 40, 3), "metal"), models.wall_x(10, (0, 40), (0, 3), "brick")])
    points = POINTS * (1, 5, 1)
    flat = levels_dbm([SENDER], points, F)[0] + 30 - 12 * IS_BEHIND
    clear, blurred = (calibrate(scene, flat + noise_db * NOISE, points) for noise_db in (0.3, 2))
    assert clear.materials_table["materials"]["brick"]["loss_db"] == pytest.approx(12, abs=0.3)
    assert blurred.materials_table["materials"]["brick"].keys() == {"permittivity", "conductivity"}


def test_indoors_only_the_materials_that_the_survey_can_tell_are_written(scene_of, calibrate):
    faces = [*models.box((0, 0, 0), (20, 8, 3), "concrete"), models.wall_x(10, (0, 8), (0, 3), "brick")]
    found = calibrate(scene_of(faces), FREE_DBM - 12 * IS_BEHIND + NOISE)
    (concrete,) = [each for each in found.materials if not each.determined]
    assert concrete.name == "concrete"
    assert concrete.loss_db == pytest.approx(-oracle.through_db("concrete", F), abs=0.01)
    assert list(found.materials_table) == ["materials", "furnished"] and list(found.materials_table["materials"]) == [
        "brick"
    ]


def table_of(found, folder):
    found.save(folder / "out")
    rows = list(csv.DictReader((folder / "out/calibration.csv").read_text().splitlines()))
    return {key: np.array([float(row[key]) for row in rows]) for key in rows[0] if key != "tx"}


def test_before_is_the_unfitted_model_with_the_offset_of_the_other_three_of_four_folds(scene_of, calibrate, tmp_path):
    found = calibrate(two_rooms(scene_of, loss_db=6), FREE_DBM - 14 * IS_BEHIND + 2 * NOISE)
    table = table_of(found, tmp_path)
    unfitted = FREE_DBM - 6 * IS_BEHIND
    offsets = table["before_dbm"] - unfitted
    for offset in offsets:
        fold = np.abs(offsets - offset) < 0.015
        assert fold.sum() == len(POINTS) / 4
        assert offset == pytest.approx((table["level_dbm"] - unfitted)[~fold].mean(), abs=0.02)


@pytest.mark.parametrize(("bottom", "is_floor"), [(-61, True), (-59, False)])
def test_a_pile_of_readings_at_the_bottom_is_the_noise_floor_only_under_minus_60_dbm(
    scene_of, calibrate, tmp_path, bottom, is_floor
):
    levels = FREE_DBM - 10 * IS_BEHIND + NOISE
    levels = np.maximum(levels - np.sort(levels)[7], 0).round() + bottom
    found = calibrate(two_rooms(scene_of, loss_db=10), levels)
    assert np.array_equal(table_of(found, tmp_path)["at_noise_floor"], (levels == bottom) & is_floor)
    assert "noise" not in (tmp_path / "out/materials.toml").read_text()


def test_an_rsrp_surveys_offsets_go_by_the_bandwidth_and_the_subcarrier_spacing(scene_of, calibrate):
    """NR has 106 blocks of 12 subcarriers in 40 MHz at 30 kHz."""
    levels = FREE_DBM - 6 * IS_BEHIND - oracle.db(12 * 106)
    carrier = {"bandwidth": "40MHz", "subcarrier_spacing": "30kHz"}
    found = calibrate(two_rooms(scene_of, loss_db=6), levels, heading="rsrp", **carrier)
    assert found.offsets_dbm["A"] == pytest.approx(20, abs=0.05)


def test_a_law_that_does_better_is_warned_of(scene_of, calibrate, caplog):
    scene = two_rooms(scene_of, loss_db=6)
    calibrate(scene, FREE_DBM - 12 * IS_BEHIND + NOISE)
    assert "law does better" not in caplog.text
    found = calibrate(scene, 2 * FREE_DBM + 20 + NOISE)
    assert [record.levelname for record in caplog.records if record.message == found.verdict] == ["WARNING"]
