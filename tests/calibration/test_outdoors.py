"""Calibration on a campus, the law that it is compared with, and how both are judged."""

import json

import numpy as np
import pytest

import gpuwise
from gpuwise import InputError
from gpuwise.calibration.cross_validation import left_out_levels
from gpuwise.survey.survey import Survey, read_survey
from tests.support import models
from tests.support.models import box, level

F = 3.5e9
BLOCKS = [(x, y) for x in (40, 110, 180) for y in (-90, -25, 40)]
CAMPUS = [face for x, y in BLOCKS for face in box((x, y, 0), (x + 35, y + 40, 14 + x / 20), "metal")]
MAST = gpuwise.Station((0, 5, 20), 30, "sector", azimuth=80, tilt=4)
HEADER = "tx,tx_x,tx_y,tx_z,azimuth,tilt,antenna,x,y,z,"
GIVEN = {"materials": {"metal": {"scattering": 0.1}}}
SETTINGS = {"frequency": F, "max_reflections": 1, "accuracy": "low", "outdoor": True, "materials": GIVEN}


def in_the_open(count):
    points = np.random.default_rng(0).uniform((15, -110, 1.5), (260, 110, 1.5), (count, 3))
    inside = [(np.abs(points[:, :2] - (x + 17.5, y + 20)) < (19, 22)).all(axis=1) for x, y in BLOCKS]
    return points[~np.any(inside, axis=0)].round(1)


POINTS = in_the_open(500)


@pytest.fixture
def model(tmp_path):
    return models.write_obj(tmp_path / "campus.obj", [*CAMPUS, level(0, (-50, 300), (-150, 150), "wet_ground")])


def gains(model, materials):
    scene = gpuwise.load_scene(model, materials=materials, outdoor=True)
    tracer = gpuwise.Tracer(scene, F, 1, accuracy="low", diffraction=True, scattering=True, weakest_db=-220)
    return tracer.path_gain([MAST], POINTS)[0]


def survey(path, levels, column="level_dbm", noise_db=2):
    noisy = levels + np.random.default_rng(1).normal(0, noise_db, len(levels))
    rows = [
        f"A,0,5,20,80,4,sector,{x},{y},{z},{value:.1f}"
        for (x, y, z), value in zip(POINTS, noisy, strict=True)
        if value > -190
    ]
    path.write_text("\n".join([HEADER + column, *rows]))
    return path


def spreads(found):
    return {each.method: each.spread_db for each in found.errors if each.links == "all"}


@pytest.mark.parametrize("background", [{}, {"background_loss_db": 15, "background_exponent": 3}])
def test_the_share_and_the_clutter_are_recovered_and_a_tracer_uses_them(model, tmp_path, background):
    true_db = gains(
        model, {"materials": {"metal": {"scattering": 0.4}}, "clutter": {"loss_db_per_m": 0.06} | background}
    )
    found = gpuwise.calibrate(model, survey(tmp_path / "s.csv", 10 + true_db), **SETTINGS)
    clutter = found.materials_table["clutter"]
    assert clutter["loss_db_per_m"] == pytest.approx(0.06, abs=0.01)
    assert clutter.get("background_loss_db", 0) == pytest.approx(background.get("background_loss_db", 0), abs=2)
    assert found.materials_table["materials"]["metal"]["scattering"] == pytest.approx(0.4, rel=0.3)
    assert spreads(found)["after"] < 2.3 and not found.law_is_better

    found.save(tmp_path / "out")
    error = found.offsets_dbm["A"] + gains(model, tmp_path / "out/materials.toml") - (10 + true_db)
    assert np.percentile(np.abs(error[true_db > -190]), 90) < 1


def law_levels():
    """The sector's pattern by its formula, and an exponent of 3."""
    line = POINTS - MAST.position
    distance = np.linalg.norm(line, axis=1)
    off_azimuth = np.degrees(np.arctan2(line[:, 0], line[:, 1])) - 80
    off_tilt = np.degrees(np.arcsin(-line[:, 2] / distance)) - 4
    return -np.minimum(12 * (off_azimuth**2 + off_tilt**2) / 65**2, 30) - 15 * np.log10(distance)


def test_a_law_that_does_better_is_named_everywhere(cli, model, tmp_path):
    path = survey(tmp_path / "s.csv", law_levels() - 40, "RSRP (dBm)", noise_db=1)
    status, text = cli(
        "calibrate", model, path, "--frequency", "3.5GHz", "--outdoor", "--accuracy", "low", "--max-reflections", 0
    )
    stored = json.loads((tmp_path / "gpuwise-out/calibration.json").read_text())
    assert (
        status == 0 and stored["law_is_better"] and "law does better" in stored["verdict"] and stored["verdict"] in text
    )
    law = next(each for each in stored["errors"] if each["method"] == "log-distance law")
    assert law["spread_db"] == pytest.approx(1, abs=0.15)  # So it has the antenna's pattern.
    assert "The levels are RSRP" in text


def test_offsets_of_rsrp_are_the_carriers_power(model, tmp_path):
    levels = gains(model, GIVEN) + 10
    plain, rsrp = (
        gpuwise.calibrate(model, survey(tmp_path / "s.csv", levels, column), **SETTINGS) for column in ("rssi", "rsrp")
    )
    assert plain.rsrp_offset_db is None and 27 < rsrp.rsrp_offset_db < 31
    assert rsrp.offsets_dbm["A"] == pytest.approx(plain.offsets_dbm["A"] + rsrp.rsrp_offset_db)


def test_the_law_has_a_term_for_floors(tmp_path):
    faces = [*box((0, 0, 0), (20, 10, 9)), *(level(z, (0, 20), (0, 10)) for z in (3, 6))]
    rng = np.random.default_rng(0)
    rows = ["tx,tx_x,tx_y,tx_z,x,y,z,level_dbm"]
    for number, (x, y) in enumerate(rng.uniform(1, (19, 9), (120, 2))):
        floor = number % 3
        distance = np.linalg.norm([x - 2, y - 2, 3 * floor - 1])
        rows.append(
            f"a,2,2,2,{x},{y},{3 * floor + 1},{-20 - 25 * np.log10(distance) - (0, 18, 26)[floor] + rng.normal()}"
        )
    (tmp_path / "s.csv").write_text("\n".join(rows))
    found = gpuwise.calibrate(
        models.write_obj(tmp_path / "a.obj", faces), tmp_path / "s.csv", frequency=F, max_reflections=0
    )
    assert spreads(found)["log-distance law"] < 1.2


def test_a_method_that_learns_its_rows_by_heart_gains_nothing():
    points = np.repeat(np.arange(60.0).reshape(20, 3), 2, axis=0)
    data = Survey([], np.tile([0, 1], 20), points, np.zeros(40), np.zeros(40, dtype=bool), None, is_rsrp=False)

    def knows_the_point(rows):
        return np.isin(points[:, 0], points[rows, 0]) * 1.0

    assert (left_out_levels(data, knows_the_point) == 0).all()


def test_a_wild_reading_does_not_move_its_own_prediction(model, tmp_path):
    levels = gains(model, GIVEN) + 10
    strongest = np.argmax(levels)
    predictions = []
    for slip in (0, 40):
        path = survey(tmp_path / "s.csv", levels + slip * (np.arange(len(levels)) == strongest))
        gpuwise.calibrate(model, path, **SETTINGS).save(tmp_path / "out")
        table = np.loadtxt(tmp_path / "out/calibration.csv", delimiter=",", skiprows=1, usecols=range(1, 8))
        predictions.append(table[(table[:, :3] == POINTS[strongest]).all(axis=1), 4:])
    assert predictions[0] == pytest.approx(predictions[1], abs=0.03)


@pytest.mark.filterwarnings("ignore:.*extrapolated")
def test_the_floor_sinks_to_the_weakest_reading(model, tmp_path):
    """At 60 GHz and with the usual threshold, these shadows lie far under a study's floor."""
    scene = gpuwise.load_scene(model, materials=GIVEN, outdoor=True)
    tracer = gpuwise.Tracer(scene, 60e9, 1, accuracy="low", diffraction=True, scattering=True, weakest_db=-240)
    path = survey(tmp_path / "s.csv", 70 + tracer.path_gain([MAST], POINTS)[0], noise_db=1)
    found = gpuwise.calibrate(model, path, **SETTINGS | {"frequency": 60e9, "power_dbm": 0})
    assert spreads(found)["before"] < 1.2


def stations_of(model, path, columns, cells):
    path.write_text(
        "\n".join(
            [
                f"tx,tx_x,tx_y,tx_z,x,y,z,rssi,{columns}",
                *(f"A,0,5,20,{9 + i},0,1,{-50 - i},{cells(i)}" for i in range(14)),
            ]
        )
    )
    scene = gpuwise.load_scene(model, outdoor=True)
    return read_survey(path, {}, gpuwise.Station((0, 0, 0)), None, scene=scene, frequency=F).stations


def test_a_pattern_file_lies_beside_the_survey(model, tmp_path):
    models.write_msi(tmp_path / "panel.msi")
    (found,) = stations_of(model, tmp_path / "s.csv", "Azimuth (deg),downtilt,antenna", lambda _: "-30,6,panel.msi")
    assert (found.azimuth, found.tilt, found.antenna) == (330, 6, str(tmp_path / "panel.msi"))


def test_a_cars_heading_is_not_the_antennas(model, tmp_path, caplog):
    (found,) = stations_of(model, tmp_path / "s.csv", "azimuth,antenna", lambda i: f"{10 * i},dipole")
    assert found.azimuth == 0 and "left out the column 'azimuth'" in caplog.text


def test_a_sector_without_an_azimuth_is_warned_of(model, tmp_path, caplog):
    stations_of(model, tmp_path / "s.csv", "antenna", lambda _: "sector")
    assert "Add a column tx_azimuth" in caplog.text


@pytest.mark.parametrize(
    ("columns", "cells", "message"),
    [
        ("tx_azimuth", lambda i: 120 * (i % 3), "more than one azimuth"),
        ("tilt", lambda _: 96, "line 2: the tilt is 96"),
        ("antenna", lambda _: "sektor", "line 2: unknown antenna"),
        ("azimuth (rad)", lambda _: 1, "no unit that can be read"),
    ],
)
def test_a_bad_antenna_is_named(model, tmp_path, columns, cells, message):
    with pytest.raises(InputError, match=message):
        stations_of(model, tmp_path / "s.csv", columns, cells)
