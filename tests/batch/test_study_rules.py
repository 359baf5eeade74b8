"""Which jobs a study makes, with which settings, and when one is run again."""

import csv
import sys
from pathlib import Path

import numpy as np
import pytest

import gpuwise
from tests.support import models
from tests.support.open_plan import levels_dbm

STATION = (3, 4, 2)
PLAN = 'model = "../room.obj"\nstations = [[3, 4, 2]]\nfurnished = false\nmax_reflections = 0\nspacing = 2\n'


@pytest.fixture
def study(cli):
    """Writes a study that predicts, in a folder of its own, and returns its path."""
    Path("studies/plans").mkdir(parents=True)
    models.write_obj(Path("studies/room.obj"), models.box((0, 0, 0), (20, 10, 3)))

    def write(text="", **plans):
        plans = plans or {"a": ""}
        for name, own in plans.items():
            Path(f"studies/plans/{name}.toml").write_text(PLAN + own)
        listed = [f"plans/{name}.toml" for name in plans]
        Path("studies/study.toml").write_text(f'plans = {listed}\ncommand = "predict"\n{text}')
        return "studies/study.toml"

    return write


def run(study):
    return gpuwise.run_batch(study, "out", workers=0)


def statuses(study):
    return [job.status for job in gpuwise.run_batch(study, "out", dry_run=True)]


def test_the_sweep_overrides_the_settings_and_they_the_plan_but_not_a_stations_own(study):
    plan = "power_dbm = 1\nthreshold_dbm = -61\nmargin_db = 1\nexisting = [{position = [9, 9, 2], power_dbm = 4}]"
    (job,) = run(study("[settings]\npower_dbm = 2\nthreshold_dbm = -62\n[sweep]\npower_dbm = [3]", a=plan))
    result = gpuwise.load_result(job.folder)
    assert [station.power_dbm for station in result.stations] == [4, 3]
    assert [result.to_dict()["plan"][key] for key in ("threshold_dbm", "margin_db")] == [-62, 1]


def test_each_plan_runs_with_every_combination_and_has_its_row_in_the_summary(study):
    sweep = '[sweep]\nfrequency = ["2.4GHz", "5.2GHz"]\nthreshold_dbm = [-45, -41]'
    jobs = run(study(sweep, a="power_dbm = 14", b="power_dbm = 17\nmargin_db = 2"))
    points = gpuwise.load_result(jobs[0].folder).points
    expected = {}
    for plan, power_dbm, margin_db in (("a", 14, 0), ("b", 17, 2)):
        for ghz in (2.4, 5.2):
            for threshold in (-45, -41):
                spare = levels_dbm([STATION], points, ghz * 1e9, power_dbm) - threshold
                name = f"{plan},frequency={ghz}GHz,threshold_dbm={threshold}"
                expected[name] = (threshold, np.mean(spare >= 0), np.mean(spare >= margin_db))
    rows = csv.DictReader(Path("out/summary.csv").read_text().splitlines())
    assert {
        row["job"]: tuple(float(row[key]) for key in ("threshold_dbm", "coverage", "score")) for row in rows
    } == expected
    assert {job.name: (job.coverage, job.score) for job in jobs} == {name: each[1:] for name, each in expected.items()}


def test_a_job_has_its_result_without_the_report(study):
    (job,) = run(study())
    assert {path.name for path in job.folder.glob("[!.]*")} == {"job.json", "result.json", "result.npz"}


@pytest.mark.parametrize("table", ["[settings]\npoints = 'points.csv'", "[sweep]\npoints = ['points.csv']"])
def test_paths_in_settings_and_sweeps_start_from_the_studys_folder(study, table):
    Path("studies/points.csv").write_text("x,y,z\n4,5,1")
    (job,) = run(study(table))
    assert gpuwise.load_result(job.folder).points.tolist() == [[4, 5, 1]]


@pytest.mark.parametrize(
    ("thresholds", "backends", "status"), [([-67], ["cpu"], 0), ([-67, -30], ["cpu"], 3), ([-30], ["cpu", "cuda"], 1)]
)
def test_the_exit_status_is_1_if_a_job_failed_and_else_3_if_one_missed_its_target(
    cli, study, monkeypatch, thresholds, backends, status
):
    monkeypatch.setitem(sys.modules, "cupy", None)
    path = study(f"[sweep]\nthreshold_dbm = {thresholds}\nbackend = {backends}", a="target = 90")
    assert cli("batch", path, "--workers", 0)[0] == status


def test_the_exit_status_is_130_after_ctrl_c(cli, study, monkeypatch):
    def interrupted(*arguments, **options):
        raise KeyboardInterrupt

    monkeypatch.setattr(gpuwise.Tracer, "__init__", interrupted)
    assert cli("batch", study(), "--workers", 0)[0] == 130


def test_a_failed_job_is_run_again_and_one_that_missed_its_target_is_not(study, monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)
    path = study("[sweep]\nbackend = ['cpu', 'cuda']", a="target = 90\nthreshold_dbm = -30")
    assert [job.status for job in run(path)] == ["not met", "failed"]
    assert statuses(path) == ["not met", "pending"]


def test_a_job_is_run_again_once_its_settings_its_plan_or_its_model_have_changed(study):
    run(study("[settings]\npower_dbm = 2", a="", b=""))
    assert statuses(study("[settings]\npower_dbm = 3", a="", b="")) == ["pending", "pending"]
    assert statuses(study("[settings]\npower_dbm = 2", a="", b="margin_db = 1")) == ["done", "pending"]
    models.write_obj(Path("studies/room.obj"), models.box((0, 0, 0), (21, 10, 3)))
    assert statuses(study("[settings]\npower_dbm = 2", a="", b="")) == ["pending", "pending"]


def test_jobs_that_read_one_model_in_different_ways_get_different_scenes(study):
    models.write_obj(Path("studies/room.obj"), models.rooms())
    for name in ("brick", "wood"):
        Path(f"studies/{name}.toml").write_text(f'[match]\n"*" = "{name}"')
    jobs = run(study("[sweep]\nmaterials = ['brick.toml', 'wood.toml']"))
    used = [gpuwise.load_result(job.folder).to_dict()["materials"][0]["material"] for job in jobs]
    assert used == ["brick", "wood"]
