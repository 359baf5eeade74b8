"""What a calibration is for: a saved file that gives the same levels again, and holds for other transmitters."""

import csv
import json
import re
import tomllib

import numpy as np
import pytest

import gpuwise
from tests.support import models
from tests.support.open_plan import levels_dbm

F = 2.4e9
SENDERS = {"a": (2, 3, 2), "b": (18, 5, 2), "c": (6, 7, 2), "d": (14, 1, 2)}
POINTS = np.random.default_rng(0).uniform((0.5, 0.5, 1), (19.5, 7.5, 2), (40, 3)).round(2)
FREE_DBM = levels_dbm(list(SENDERS.values()), POINTS, F)
IS_BEHIND = np.not_equal.outer(np.array(list(SENDERS.values()))[:, 0] < 10, POINTS[:, 0] < 10)
NOISE = np.random.default_rng(1).normal(0, 1, FREE_DBM.shape)
BRICK_OF_10_DB = {"materials": {"brick": {"loss_db": 10}}}
TRACING = {"frequency": F, "max_reflections": 0}


def rooms(folder, *walls):
    """A hall with a wall of each material, evenly spaced."""
    across = [models.wall_x(20 * i / (len(walls) + 1), (0, 8), (0, 3), name) for i, name in enumerate(walls, 1)]
    return models.write_obj(folder / "rooms.obj", [*models.box((0, 0, 0), (20, 8, 3), "metal"), *across])


def write_survey(folder, levels, points=POINTS, senders=SENDERS, phones=None):
    """A level of None has no row."""
    lines = ["tx,tx_x,tx_y,tx_z,x,y,z,level_dbm,phone"]
    for (name, position), own in zip(senders.items(), levels, strict=True):
        each = zip(points, own, [""] * len(points) if phones is None else phones, strict=True)
        lines += [",".join(map(str, [name, *position, *at, db, phone])) for at, db, phone in each if db is not None]
    (folder / "survey.csv").write_text("\n".join(lines))
    return folder / "survey.csv"


def losses(found):
    return {each.name: each.loss_db for each in found.materials if each.determined}


def calibrate_one_wall(folder, levels, phones=None, **settings):
    survey = write_survey(folder, levels, phones=phones)
    return gpuwise.calibrate(
        rooms(folder, "brick"), survey, materials=BRICK_OF_10_DB, furnished=False, **TRACING, **settings
    )


def test_each_device_gets_an_offset_and_they_average_zero(cli, tmp_path):
    phone = np.arange(len(POINTS)) % 3
    levels = FREE_DBM - 14 * IS_BEHIND + np.array([9, 2, 1])[phone] + NOISE / 2
    survey = write_survey(tmp_path, levels, phones=np.array(["x", "y", "z"])[phone])
    status, text = cli(
        "calibrate", rooms(tmp_path, "brick"), survey, "--frequency", F, "--max-reflections", 0, "--no-furnished"
    )
    stored = json.loads((tmp_path / "gpuwise-out/calibration.json").read_text())
    assert status == 0 and "over their average: x +5." in text
    assert stored["device_offsets_db"] == pytest.approx({"x": 5, "y": -2, "z": -3}, abs=0.2)
    assert stored["offsets_dbm"] == pytest.approx(dict.fromkeys(SENDERS, 24), abs=0.4)


@pytest.mark.parametrize(("mark", "dropped"), [("", 0), (None, 0.15)], ids=["blank", "no row"])
def test_links_that_were_not_heard_keep_a_wall_from_reading_too_light(tmp_path, mark, dropped):
    """Most links through the wall are under the floor. Some scans also drop a link at any level."""
    true_dbm = FREE_DBM - 20 * IS_BEHIND + 4 * NOISE
    unheard = (true_dbm < -58) | (np.random.default_rng(2).random(NOISE.shape) < dropped)
    levels = np.where(unheard, mark, true_dbm.astype(object))
    counted = calibrate_one_wall(tmp_path, levels, noise_floor_dbm=-58, count_missing=mark is None)
    assert losses(counted)["brick"] == pytest.approx(20, abs=1.5)
    assert -(true_dbm - FREE_DBM)[IS_BEHIND & ~unheard].mean() < 17.5  # What the heard links alone would say.


def test_a_fit_that_does_not_help_other_transmitters_is_not_kept(tmp_path, caplog):
    """The wall seems heavy to one transmitter and light to the others, as if that one faced away from it."""
    found = calibrate_one_wall(tmp_path, FREE_DBM - np.array([[26], [7], [7], [7]]) * IS_BEHIND + NOISE)
    assert found.materials_table == BRICK_OF_10_DB | {"furnished": False} and not losses(found)
    assert "left as it was" in found.verdict and found.verdict in caplog.text


def test_a_fit_that_helps_in_part_is_kept_in_part(tmp_path):
    levels = FREE_DBM - np.array([[14], [26], [24], [13]]) * IS_BEHIND + NOISE
    design = np.column_stack([-1.0 * IS_BEHIND.ravel(), np.eye(4).repeat(len(POINTS), axis=0)])
    whole_db = np.linalg.lstsq(design, (levels - FREE_DBM).ravel(), rcond=None)[0][0]
    found = calibrate_one_wall(tmp_path, levels)
    share = int(re.search(r"(\d+)% of each change", found.verdict)[1]) / 100
    assert losses(found)["brick"] == pytest.approx(10 + share * (whole_db - 10), abs=0.3)


def assert_predict_gives_the_same(model, found, folder, senders=SENDERS, points=POINTS):
    found.save(folder / "out")
    stations = [gpuwise.Station(at, found.offsets_dbm[name]) for name, at in senders.items()]
    result = gpuwise.predict(model, stations, points=points, materials=folder / "out/materials.toml", **TRACING)
    rows = csv.DictReader((folder / "out/calibration.csv").read_text().splitlines())
    assert result.received_dbm.ravel() == pytest.approx([float(row["fitted_dbm"]) for row in rows], abs=0.05)
    return tomllib.loads((folder / "out/materials.toml").read_text())


def through(*losses_db):
    """Levels behind the evenly spaced walls of `rooms`."""
    xs = 20 * np.arange(1, len(losses_db) + 1) / (len(losses_db) + 1)
    crossed = (np.array(list(SENDERS.values()))[:, :1, None] < xs) != (POINTS[:, :1] < xs)
    return FREE_DBM - crossed @ losses_db + NOISE / 2


@pytest.mark.parametrize("settings", [{}, {"furnished": False, "walls": "light"}])
def test_fitting_a_named_concrete_leaves_unnamed_walls_as_they_were(tmp_path, settings):
    model = rooms(tmp_path, "concrete", "wall")
    found = gpuwise.calibrate(model, write_survey(tmp_path, through(8, 2)), **TRACING, **settings)
    assert losses(found).keys() == {"concrete", "unnamed_inner_wall"}
    assert assert_predict_gives_the_same(model, found, tmp_path)["walls"] == settings.get("walls", "masonry")


def test_a_material_that_is_like_a_fitted_one_stays_as_it_was(tmp_path):
    given = {"materials": {"brick": {"thickness": 0.2}, "store": {"like": "brick"}}}
    model = rooms(tmp_path, "brick")
    found = gpuwise.calibrate(model, write_survey(tmp_path, through(12)), materials=given, **TRACING)
    saved = assert_predict_gives_the_same(model, found, tmp_path)["materials"]
    assert saved["store"]["conductivity"] == pytest.approx(0.0238 * 2.4**0.16, rel=1e-3)


@pytest.mark.parametrize(
    "given",
    [
        {"materials": {"mine": {"loss_db": {"2.4GHz": 3, "5GHz": 7}}}, "match": {"brick": "mine"}},
        {"match": {"brick": "coated_glass"}},
    ],
    ids=["the user's", "a wall type"],
)
def test_a_loss_by_frequency_is_fitted_in_the_surveys_band_alone(tmp_path, given):
    model = rooms(tmp_path, "brick")
    found = gpuwise.calibrate(model, write_survey(tmp_path, through(9)), materials=given, furnished=False, **TRACING)
    assert list(losses(found).values()) == pytest.approx([9], abs=0.3)
    assert_predict_gives_the_same(model, found, tmp_path)
    before, after = (
        gpuwise.Tracer(gpuwise.load_scene(model, materials=materials), 5.5e9, 0).path_gain([(2, 4, 2)], [(18, 4, 2)])
        for materials in (given, found.materials_table)
    )
    assert after == pytest.approx(before, abs=0.01)


def test_unnamed_inner_walls_outer_walls_and_slabs_are_fitted_apart(tmp_path):
    faces = [*models.box((0, 0, 0), (20, 8, 6), "wall"), models.level(3, (0, 20), (0, 8), "slab")]
    model = models.write_obj(tmp_path / "a.obj", [*faces, models.wall_x(10, (0, 8), (0, 6), "wall")])
    kind = np.arange(len(POINTS)) % 3
    points = np.where(kind[:, None] == 2, POINTS * (1, 0, 1) + (0, 8.5, 0), POINTS + np.outer(kind == 1, (0, 0, 3)))
    levels = levels_dbm(list(SENDERS.values()), points, F) - 4 * IS_BEHIND - np.array([0, 17, 11])[kind] + NOISE / 2
    found = gpuwise.calibrate(model, write_survey(tmp_path, levels, points), furnished=False, **TRACING)
    expected = {"unnamed_inner_wall": 4, "unnamed_slab": 17, "unnamed_outer_wall": 11}
    assert losses(found) == pytest.approx(expected, abs=0.5)
    assert_predict_gives_the_same(model, found, tmp_path, points=points)
