"""Batches on a real scheduler and real worker processes, on loopback."""

import csv
import errno
import os
import shutil
import signal
import subprocess
import sys
import time

import psutil
import pytest

import gpuwise
from gpuwise import InputError
from gpuwise.batch.cluster import worker_environments
from tests.support import models

STUDY = """plans = ["rooms.obj"]
[settings]
stations = 2
threshold_dbm = -40
antenna = "panel.msi"
max_evaluations = 30
[sweep]
frequency = ["2.4GHz", "5.2GHz"]
seed = [0, 1, 2]
"""


def write_study(folder):
    models.write_obj(folder / "rooms.obj", models.rooms())
    models.write_msi(folder / "panel.msi")
    (folder / "study.toml").write_text(STUDY)
    return folder / "study.toml"


def plans(out):
    results = {
        folder.name: gpuwise.load_result(folder)
        for folder in (out / "jobs").iterdir()
        if (folder / "job.json").exists()
    }
    return {name: (each.coverage, [(s.position, s.azimuth) for s in each.stations]) for name, each in results.items()}


def stamps(out):
    return {file: file.stat().st_mtime_ns for file in out.glob("jobs/*/job.json")}


@pytest.fixture
def study(tmp_path):
    return write_study(tmp_path)


@pytest.fixture(scope="module")
def serial(tmp_path_factory):
    """The folder of an undisturbed run, one job after another."""
    folder = tmp_path_factory.mktemp("serial")
    gpuwise.run_batch(write_study(folder), folder / "out", workers=0)
    return folder


def wait_for(condition):
    deadline = time.monotonic() + 90
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return value


# The command, held after its first finished job until its input closes.
HELD_COMMAND = """
import signal, sys
from gpuwise.batch.store import Store
from gpuwise.cli import main

def save_and_wait(*arguments, save=Store.save):
    outcome = save(*arguments)
    print("held", flush=True)
    sys.stdin.read()
    return outcome

signal.signal(signal.SIGINT, signal.default_int_handler)  # A shell's background jobs ignore it.
Store.save = save_and_wait
main(sys.argv[1:])
"""


@pytest.fixture
def running(study):
    """The command and its workers. It has finished one job, and goes on when `communicate` is called."""
    command = [sys.executable, "-c", HELD_COMMAND, "batch", study, "--out", study.parent / "out", "--workers", "2"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with psutil.Popen(command, text=True, **pipes) as client:
        assert "held\n" in client.stdout
        yield client, client.children()
        if client.poll() is None:
            client.kill()


def gone(processes):
    def alive(process):
        try:
            return process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return wait_for(lambda: not any(map(alive, processes)))


@pytest.mark.slow
def test_batch_survives_a_killed_worker(running, study, serial):
    client, workers = running
    assert {each.laddr.ip for process in (client, *workers) for each in process.net_connections()} == {"127.0.0.1"}
    workers[0].kill()
    assert gone(workers[:1])
    text = client.communicate()[0]
    assert client.returncode == 0 and "worker was lost" in text and gone(workers)
    assert plans(study.parent / "out") == plans(serial / "out")


@pytest.mark.parametrize("how", [signal.SIGKILL, pytest.param(signal.SIGINT, marks=pytest.mark.slow)])
def test_batch_resumes_after_its_client_is_stopped(running, study, serial, how):
    (client, workers), out = running, study.parent / "out"
    with pytest.raises(InputError, match="another batch is running"):
        gpuwise.run_batch(study, out)
    client.send_signal(how)
    assert "Traceback" not in client.communicate()[0] and client.returncode != 0 and len(workers) == 2 and gone(workers)
    finished = stamps(out)
    assert 0 < len(finished) < 6 and plans(out).items() <= plans(serial / "out").items()
    gpuwise.run_batch(study, out, workers=0)
    assert finished.items() <= stamps(out).items() and plans(out) == plans(serial / "out")


@pytest.mark.slow
def test_batch_stops_cleanly_on_a_full_disk(study, serial, monkeypatch):
    out, sync, room = study.parent / "out", os.fsync, iter(range(7))

    def filling(descriptor):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")
        sync(descriptor)

    with monkeypatch.context() as patch, pytest.raises(InputError, match="No space left"):
        patch.setattr(os, "fsync", filling)
        gpuwise.run_batch(study, out, workers=2)
    assert len(plans(out)) == 2 and not list(out.rglob("*.tmp"))
    assert not [child for child in psutil.Process().children() if "gpuwise.batch.worker" in child.cmdline()]
    gpuwise.run_batch(study, out, workers=0)
    assert plans(out) == plans(serial / "out")


@pytest.fixture
def remote(tmp_path):
    import dask
    from distributed import LocalCluster

    # With stealing, which worker does a task would depend on which started up sooner.
    with (
        dask.config.set({"distributed.scheduler.work-stealing": False}),
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            silence_logs=60,
            local_directory=tmp_path,
        ) as cluster,
    ):
        yield cluster


def test_batch_on_another_cluster_needs_no_shared_files(study, serial, remote, monkeypatch):
    from gpuwise.batch import run

    def connect_without_files(*arguments, connect=run.connect):
        for name in ("rooms.obj", "panel.msi"):
            (study.parent / name).unlink()
        return connect(*arguments)

    monkeypatch.setattr(run, "connect", connect_without_files)
    gpuwise.run_batch(study, study.parent / "out", scheduler=remote.scheduler_address)
    assert plans(study.parent / "out") == plans(serial / "out")


@pytest.mark.slow
def test_batch_of_one_search_spreads_over_the_workers(study, serial, remote):
    study.write_text(STUDY.replace('"2.4GHz", ', "").replace("0, 1, 2", "1"))
    gpuwise.run_batch(study, study.parent / "out", scheduler=remote.scheduler_address)
    assert (
        len(plans(study.parent / "out")) == 1 and plans(study.parent / "out").items() <= plans(serial / "out").items()
    )
    with remote.get_client() as client:
        assert all(client.run(lambda: len(sys.modules["gpuwise.batch.work"]._scorers)).values())


@pytest.mark.slow
def test_batch_gives_up_on_a_job_that_kills_every_worker(study, remote, monkeypatch):
    def deadly(parcel, scene):
        from gpuwise.batch.work import run_job

        return os._exit(1) if parcel.job.request.plan.seed == 1 else run_job(parcel, scene)

    monkeypatch.setattr("gpuwise.batch.dispatch.run_job", deadly)
    study.write_text(STUDY.replace('"2.4GHz", ', ""))
    outcomes = gpuwise.run_batch(study, study.parent / "out", scheduler=remote.scheduler_address)
    assert [each.status for each in outcomes] == ["done", "failed", "done"] and "lost 4 times" in outcomes[1].reason


def test_batch_does_again_only_what_changed(serial, tmp_path):
    shutil.copytree(serial, tmp_path / "moved")
    study, out = tmp_path / "moved/study.toml", tmp_path / "moved/out"

    def pending():
        return [each.status for each in gpuwise.run_batch(study, out, dry_run=True)].count("pending")

    (study.parent / "rooms.obj").touch()
    assert pending() == 0
    os.truncate(next(out.glob("jobs/*/result.npz")), 1000)
    assert pending() == 1
    study.write_text(STUDY.replace("0, 1, 2", "0, 1, 2, 3"))
    assert pending() == 3
    models.write_msi(study.parent / "panel.msi", tilt=2)
    assert pending() == 8


def test_batch_goes_on_past_a_failed_job_and_its_status_tells(cli, study, monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)
    monkeypatch.setitem(sys.modules, "distributed", None)
    study.write_text(STUDY.split("[sweep]")[0] + '[sweep]\nbackend = ["cuda", "cpu"]')
    status, text = cli("batch", study, "--out", "out")
    failed, done = csv.DictReader((study.parent / "out/summary.csv").read_text().splitlines())
    assert status == 1 and "one after another" in text and (study.parent / "out/summary.png").exists()
    assert (failed["status"], done["status"]) == ("failed", "done") and "No cuda back end" in failed["reason"]


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        ("floor = [0, 4]", "job rooms,floor=4: .*no floor"),
        ("sed = [1]", "Did you mean 'seed'"),
        ("seed = [1, 1]", "2 times"),
    ],
)
def test_batch_checks_every_job_before_the_first(study, sweep, message):
    study.write_text(STUDY.split("[sweep]")[0] + f"[sweep]\n{sweep}")
    with pytest.raises(InputError, match=message):
        gpuwise.run_batch(study, study.parent / "out")
    assert not (study.parent / "out/jobs").exists()


def test_batch_dry_run_lists_and_writes_nothing(cli, study):
    status, text = cli("batch", study, "--dry-run", "--out", "out")
    assert status == 0 and text.count("pending") == 6 and not (study.parent / "out").exists()


def test_batch_workers_share_out_the_gpus_and_cores(monkeypatch, fake_gpu):
    from gpuwise.batch.cluster import gpus

    monkeypatch.setenv("GPUWISE_THREADS", "8")
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "3,GPU-abc")
    monkeypatch.setattr(fake_gpu.cuda, "runtime", type("runtime", (), {"getDeviceCount": lambda: 2}), raising=False)
    assert [
        (each["CUDA_VISIBLE_DEVICES"], each["GPUWISE_THREADS"]) for each in worker_environments(gpus(), None, 9)
    ] == [("3", "4"), ("GPU-abc", "4")]
    assert [each["GPUWISE_THREADS"] for each in worker_environments([], None, 3)] == ["2"] * 3
