"""`furnished` as a study, the commands and stored files meet it."""

import json
import logging
import shutil
from pathlib import Path

import numpy as np
import pytest

import gpuwise
from tests.support import models

FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.fixture
def screened(tmp_path):
    """Two rooms with a metal wall between, which only the tail gets past."""
    return models.write_obj(tmp_path / "screened.obj", models.rooms(2, material="metal"))


def test_a_study_is_furnished_and_says_so(screened, caplog):
    with caplog.at_level(logging.INFO):
        result = gpuwise.predict(screened, [(2, 3, 1.2)], points=[(12, 3, 1.2)])
    assert result.received_dbm[0, 0] == pytest.approx(20 - 66.77 - 21, abs=0.01) and ", furnished." in caplog.text
    bare = gpuwise.predict(screened, [(2, 3, 1.2)], points=[(12, 3, 1.2)], furnished=False)
    assert bare.received_dbm[0, 0] < -150


def test_a_search_and_its_bound_count_the_tail(screened):
    result = gpuwise.optimize(screened, target=100, threshold_dbm=-75, bound=True, max_evaluations=40)
    assert len(result.stations) == 1 and result.coverage == 1


def test_furnished_is_named_as_unused_outdoors(screened):
    asked = {"points": [(12, 3, 1.2)], "outdoor": True, "diffraction": False, "scattering": False}
    result = gpuwise.predict(screened, [(2, 3, 1.2)], furnished=True, **asked)
    assert result.received_dbm[0, 0] < -150 and any("furnished isn't used" in each for each in result.warnings)


@pytest.mark.parametrize("furnished", [True, False])
def test_explain_adds_up_to_the_predicted_level(cli, rooms, tmp_path, furnished):
    flag = "--furnished" if furnished else "--no-furnished"
    status, text = cli("explain", rooms, "--station", "2,3,2.5", "--receiver", "13,2,1.2", flag, "--out", "out")
    paths = json.loads((tmp_path / "out/paths.json").read_text())["paths"]
    level = gpuwise.predict(rooms, [(2, 3, 2.5)], points=[(13, 2, 1.2)], furnished=furnished).received_dbm[0, 0]
    assert 10 * np.log10(sum(10 ** (path["power_dbm"] / 10) for path in paths)) == pytest.approx(level, abs=0.01)
    assert status == 0 and ("diffuse tail" in text) == ("clutter" in text) == furnished


@pytest.mark.parametrize("name", ["format1/result", "release1.1/results/plan", "release1.1/results/drawing"])
def test_an_earlier_result_keeps_its_levels(tmp_path, name):
    shutil.copytree(FIXTURES, tmp_path / "stored")
    folder = tmp_path / "stored" / name
    stored = gpuwise.load_result(folder)
    again = gpuwise.what_if(folder, add=[stored.stations[0].position])
    for levels in (gpuwise.predict(folder).received_dbm, again.before.received_dbm, again.after.received_dbm[:-1]):
        assert levels == pytest.approx(stored.received_dbm, abs=0.01)


def test_a_batch_that_1_1_began_never_mixes_its_physics_with_todays(tmp_path, caplog):
    home = shutil.copytree(FIXTURES / "release1.1", tmp_path / "stored")
    study = home / "study.toml"

    def statuses():
        return [job.status for job in gpuwise.run_batch(study, home / "batch", dry_run=True)]

    assert statuses() == ["done", "done"] and "They are kept" in caplog.text
    shutil.rmtree(home / "batch/jobs/plan,seed=2")
    assert statuses() == ["pending", "pending"] and "They run again" in caplog.text
    study.write_text(study.read_text() + '\n[settings]\nwalls = "concrete"\nfurnished = false\n')
    assert statuses() == ["done", "pending"]
