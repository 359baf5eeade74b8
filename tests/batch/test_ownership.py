"""A batch replaces its own files, and nobody else's."""

import shutil
from pathlib import Path

import pytest
from matplotlib.figure import Figure

import gpuwise
from gpuwise import InputError

FORMAT_1 = Path(__file__).parents[1] / "fixtures" / "format1"


@pytest.fixture
def study(rooms):
    file = rooms.with_name("study.toml")
    file.write_text('plans = ["rooms.obj"]\n[settings]\nstations = 1\nmax_evaluations = 5\n')
    return file


def contents(folder):
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file() and file.stat().st_size}


def put(file, text="mine"):
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text(text)
    return file


@pytest.mark.parametrize(
    "name",
    [
        "summary.csv",
        "summary.png",
        "summary.csv/inside",
        ".lock",
        "jobs",
        "jobs/rooms",
        "jobs/rooms/job.json",
        "jobs/rooms/result.json",
        "jobs/rooms/result.npz",
    ],
)
def test_a_file_in_the_way_stops_the_batch_before_any_job(study, tmp_path, name):
    put(tmp_path / "out" / name, '{"format": 1}')
    before = contents(tmp_path)
    with pytest.raises(InputError, match=r"gpuwise didn't write it|is not a folder"):
        gpuwise.run_batch(study, tmp_path / "out", workers=0)
    assert contents(tmp_path) == before


def test_other_files_stay(study, tmp_path):
    names = ("notes.txt", ".summary.old.tmp", "jobs/rooms/.notes.tmp", "jobs/other/result.json")
    mine = [put(tmp_path / name) for name in names]
    gpuwise.run_batch(study, tmp_path, workers=0)
    assert all(file.read_text() == "mine" for file in mine)


def test_a_summary_that_the_user_has_changed_stays(study, tmp_path):
    gpuwise.run_batch(study, tmp_path / "out", workers=0)
    table = tmp_path / "out/summary.csv"
    put(table, table.read_text() + "my notes\n")
    with pytest.raises(InputError, match="changed since gpuwise wrote it"):
        gpuwise.run_batch(study, tmp_path / "out", workers=0)
    assert table.read_text().endswith("my notes\n")


def test_a_batch_that_is_killed_while_it_replaces_its_summary_runs_again(study, tmp_path, monkeypatch):
    gpuwise.run_batch(study, tmp_path / "out", workers=0)
    study.write_text(study.read_text() + "[sweep]\nseed = [1]\n")
    replace = Path.replace

    def killed(path, target):
        if target == tmp_path / "out/summary.csv":
            raise SystemExit
        return replace(path, target)

    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(Path, "replace", killed)
        gpuwise.run_batch(study, tmp_path / "out", workers=0)
    gpuwise.run_batch(study, tmp_path / "out", workers=0)
    assert "seed=1" in (tmp_path / "out/summary.csv").read_text()


@pytest.mark.parametrize("has_jobs", [True, False])
def test_a_summary_of_release_1_1_is_replaced_only_beside_its_jobs(tmp_path, has_jobs):
    stored = shutil.copytree(FORMAT_1.with_name("release1.1"), tmp_path / "stored")
    if has_jobs:
        jobs = gpuwise.run_batch(stored / "study.toml", stored / "batch", workers=0)
        assert [job.seconds for job in jobs] == [0.096, 0.081]
    else:
        shutil.rmtree(stored / "batch/jobs")
        with pytest.raises(InputError, match=r"summary\.csv would be overwritten"):
            gpuwise.run_batch(stored / "study.toml", stored / "batch", workers=0)


def test_a_job_that_was_cut_short_is_replaced(study, tmp_path):
    (job,) = gpuwise.run_batch(study, tmp_path / "out", workers=0)
    (job.folder / "job.json").unlink()
    (job.folder / "result.json").unlink()
    gpuwise.run_batch(study, tmp_path / "out", workers=0)
    assert gpuwise.load_result(job.folder).coverage == job.coverage


def test_a_job_never_replaces_its_own_input(study, tmp_path):
    (job,) = gpuwise.run_batch(study, tmp_path / "out", workers=0)
    with pytest.raises(InputError, match="it is an input of this run"):
        gpuwise.run_batch({"plans": [str(job.folder)], "command": "predict"}, tmp_path / "out", workers=0)


@pytest.mark.parametrize(("inches", "dpi", "ours"), [(9, 130, True), (6.4, 130, False), (11.7, 100, False)])
def test_a_folder_of_format_1_is_replaced_but_not_a_users_plot_in_it(tmp_path, inches, dpi, ours):
    stored = shutil.copytree(FORMAT_1, tmp_path / "stored")
    picture = stored / "batch/summary.png"
    Figure(figsize=(inches, 2)).savefig(picture, dpi=dpi)
    before = picture.read_bytes()
    if ours:
        jobs = gpuwise.run_batch(stored / "study.toml", stored / "batch", workers=0)
        assert [job.status for job in jobs] == ["done", "done"]
    else:
        with pytest.raises(InputError, match=r"summary\.png would be overwritten"):
            gpuwise.run_batch(stored / "study.toml", stored / "batch", workers=0)
    assert (picture.read_bytes() != before) == ours
