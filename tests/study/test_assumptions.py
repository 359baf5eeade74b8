"""A result says how much of it rests on the guess for unnamed walls, and on the diffuse tail."""

import re
from pathlib import Path

import numpy as np
import pytest

import gpuwise
from tests.support import models
from tests.support.building_files import building, storey, write

STATION = [(1, 5, 2.5)]
QUICK = {"max_reflections": 0, "power_dbm": 10}


def offices(folder, **keys):
    """Ten rooms in a row."""
    return write(folder, building(storey(*({"start": [x, 0], "end": [x, 10]} | keys for x in range(2, 20, 2)))))


def meshed_offices(folder):
    return models.write_obj(folder / "offices.obj", models.rooms(10, 2, 10, material="x"))


@pytest.mark.parametrize("model", [offices, meshed_offices])
@pytest.mark.parametrize("walls", ["masonry", "light"])
def test_the_two_scores_are_those_of_the_two_settings(tmp_path, model, walls):
    path = model(tmp_path)
    light, masonry = (gpuwise.predict(path, STATION, walls=each, **QUICK).score for each in ("light", "masonry"))
    guess = gpuwise.predict(path, STATION, walls=walls, **QUICK).to_dict()["wall_guess"]
    assert guess == {"walls": walls, "light_score": light, "masonry_score": masonry} and light > masonry + 0.1


def test_the_terminal_and_the_report_give_both(cli, tmp_path):
    _, printed = cli("optimize", offices(tmp_path), "--stations", 1, "--power", 10, "--max-evaluations", 30)
    (sentence,) = re.findall(r"serve [\d.]+% with light walls, and [\d.]+% with masonry", " ".join(printed.split()))
    assert sentence in Path("gpuwise-out/report.html").read_text()


@pytest.mark.parametrize(
    ("keys", "settings"),
    [
        ({"material": "dry_wall"}, {}),
        ({}, {"walls": "concrete"}),
        ({}, {"materials": {"materials": {"unnamed_inner_wall": {"loss_db": 5}}}}),
    ],
    ids=["named", "as in release 1.1", "settled by a materials file"],
)
def test_nothing_is_said_where_the_walls_are_no_guess(tmp_path, keys, settings):
    assert gpuwise.predict(offices(tmp_path, **keys), STATION, **QUICK, **settings).to_dict()["wall_guess"] is None


@pytest.mark.parametrize(("unnamed", "is_said"), [(1, False), (2, True)])
def test_it_is_said_from_half_of_the_walls(tmp_path, unnamed, is_said):
    """The shell has 60 m of unnamed wall, and the nine partitions 90 m."""
    walls = [{"start": [2 * i, 0], "end": [2 * i, 10], "material": "wood" * (i > unnamed)} for i in range(1, 10)]
    result = gpuwise.predict(write(tmp_path, building(storey(*walls))), STATION, **QUICK)
    assert (result.to_dict()["wall_guess"] is not None) == is_said


@pytest.mark.parametrize("threshold_dbm", [-67, -120])
def test_the_report_says_where_the_tail_sets_the_level(tmp_path, threshold_dbm):
    """Behind a wall of 30 dB. The tail is at most 13 + 8 log10(20) = 23.4 dB under free space."""
    path = write(tmp_path, building(storey({"start": [15, 0], "end": [15, 10], "material": "lift_shaft"})))
    result = gpuwise.predict(path, STATION, threshold_dbm=threshold_dbm, **QUICK)
    assert result.to_dict()["tail"] == pytest.approx({"share": 0.25, "served": 0.25 * (threshold_dbm == -120)})
    result.save(tmp_path / "out")
    assert (np.load(tmp_path / "out/result.npz")["from_tail"] == (result.points[:, 0] > 15)).all()
    page = (tmp_path / "out/report.html").read_text()
    assert "sets the level in 25.0% of the area" in page and 'data-layer="tail"' in page
    assert gpuwise.predict(path, STATION, furnished=False, **QUICK).to_dict()["tail"] is None


def test_new_materials_overrule_a_results_default_furniture_and_are_named_if_its_walls_overrule_them(tmp_path):
    first = gpuwise.predict(offices(tmp_path), STATION, walls="masonry", **QUICK)
    again = gpuwise.predict(first, materials={"furnished": False, "walls": "light"})
    assert again.to_dict()["tail"] is None and 'walls = "light" isn\'t used' in again.warnings[0]
