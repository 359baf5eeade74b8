"""A batch's folder. A job is finished once its job.json, which is written last, vouches for its result."""

import json
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from gpuwise.batch.jobs import Job, relative
from gpuwise.batch.work import Delivery, Parcel
from gpuwise.core.errors import InputError
from gpuwise.core.files import digest, make_folder, read_text
from gpuwise.core.outputs import OutputFolder, OutputSet
from gpuwise.core.schema import FORMAT, check_format
from gpuwise.report.folder import RECORD_FILES, save_record
from gpuwise.result.record import ARRAYS_FILE, RESULT_FILE

JOB_FILE = "job.json"
_LOCK_FILE = ".lock"
_JOB_FILES = OutputSet({r"job\.json": rb'\Z|\{\s*"format": \d+,\s*"fingerprint"'})
SUMMARY_FILES = OutputSet(
    {
        r"summary\.csv": rb"job,plan,.*status,coverage,score,stations,evaluations,seconds,reason",
        # Release 1.0's names only Matplotlib, as a user's own plot would. It has 1,170 pixels a row, and 130 an inch.
        r"summary\.png": rb"(?s)\x89PNG(.*Software\x00gpuwise|.{14}\x04\x92.*Matplotlib.*pHYs\x00\x00\x13\xfe)",
    },
    companion=f"jobs/*/{JOB_FILE}",
)


@dataclass(frozen=True)
class JobOutcome:
    """What came of a job. `status` is "done", "not met", "failed" or "pending".

    `gpuwise.load_result(folder)` opens the whole result.
    """

    name: str
    folder: Path
    status: str = "pending"
    reason: str = ""
    coverage: float | None = None
    score: float | None = None
    stations: int = 0
    evaluations: int = 0
    seconds: float = 0.0


class Store:
    def __init__(self, folder: Path, home: Path) -> None:
        self.folder = folder
        self._home = home
        self._input_digest = cache(_digest_or_none)

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Hold the folder against other batches. The lock goes with the process, however that ends."""
        make_folder(self.folder)
        file = self.folder / _LOCK_FILE
        if os.path.lexists(file) and not (file.is_file() and file.stat().st_size == 0):  # Locking would empty it.
            raise InputError(
                f"{file} would be overwritten, and gpuwise didn't write it. Move it, or choose another --out."
            )
        lock = FileLock(file)
        try:
            lock.acquire(timeout=0)
        except Timeout:
            raise InputError(
                f"{self.folder}: another batch is running in this folder. Wait for it, or choose another --out."
            ) from None
        except OSError as error:
            raise InputError(
                f"{self.folder}: can't be locked ({error.strerror}). Free some space, or choose another --out."
            ) from error
        try:
            yield
        finally:
            lock.release()

    def check_room(self, jobs: Sequence[Job], parcels: Sequence[Parcel]) -> None:
        """Refuse to run the `parcels` among the jobs if that would replace an input or someone else's file."""
        plans = {self._home / job.swept["plan"] for job in jobs}
        inputs = plans | {plan / RESULT_FILE for plan in plans}  # A plan may be a result's folder.
        inputs.update(path for parcel in parcels for path in parcel.digests)
        OutputFolder(self.folder, inputs).refuse_others(SUMMARY_FILES, ["summary.csv", "summary.png"])
        for parcel in parcels:
            OutputFolder(self.folder / "jobs" / parcel.job.name, inputs).check(RECORD_FILES, _JOB_FILES)

    def outcome(self, job: Job) -> JobOutcome:
        """What is stored for a job, if it is whole and still answers the same question."""
        folder = self.folder / "jobs" / job.name
        try:
            data = dict(json.loads(read_text(folder / JOB_FILE)))
        except (ValueError, TypeError):
            return JobOutcome(job.name, folder)
        check_format(data, folder / JOB_FILE)
        try:
            valid = (
                data["fingerprint"] in (job.fingerprint, job.earlier_fingerprint)
                and data["outcome"]["status"] != "failed"
                and all(self._input_digest(self._home / name) == known for name, known in data["inputs"].items())
                and all(_digest_or_none(folder / name) == data["outputs"][name] for name in (RESULT_FILE, ARRAYS_FILE))
                and (data["fingerprint"] == job.fingerprint or self.is_of_earlier_release(job))
            )
            return JobOutcome(job.name, folder, **(data["outcome"] if valid else {}))
        except (KeyError, TypeError, AttributeError):
            return JobOutcome(job.name, folder)

    def is_of_earlier_release(self, job: Job) -> bool:
        """Whether release 1.0 or 1.1 wrote a finished job's result. Later ones store `furnished`."""
        return "furnished" not in self._summary(job)["plan"]

    def is_outdated(self, job: Job) -> bool:
        """Whether release 1.0 or 1.1 finished a job that would now be traced with other physics, as indoor ones are."""
        return job.earlier_fingerprint is None and self.is_of_earlier_release(job) and not self._summary(job)["outdoor"]

    def _summary(self, job: Job) -> dict[str, Any]:
        return dict(json.loads(read_text(self.folder / "jobs" / job.name / RESULT_FILE)))

    def save(self, parcel: Parcel, delivery: Delivery) -> JobOutcome:
        """Store a job's result, and then the job.json that vouches for it."""
        job = parcel.job
        folder = self.folder / "jobs" / parcel.job.name
        outputs = {}
        outcome = JobOutcome(job.name, folder, "failed", delivery.reason)
        if delivery.record is not None:
            save_record(delivery.record, folder)
            summary = delivery.record.summary
            outputs = {name: digest(folder / name) for name in (RESULT_FILE, ARRAYS_FILE)}
            status = "done" if summary.success else "not met"
            unmet = "; ".join(summary.unmet)
            numbers = (
                summary.coverage,
                summary.score,
                len(summary.stations),
                summary.evaluations,
                round(delivery.seconds, 3),
            )
            outcome = JobOutcome(job.name, folder, status, unmet, *numbers)
        data = {
            "format": FORMAT,
            "fingerprint": job.fingerprint,
            "outcome": {key: value for key, value in asdict(outcome).items() if key not in ("name", "folder")},
            "inputs": {relative(path, self._home): known for path, known in parcel.digests.items()},
            "outputs": outputs,
        }
        OutputFolder(folder).write(_JOB_FILES, {JOB_FILE: json.dumps(data, indent=1)})
        return outcome


def _digest_or_none(path: Path) -> str | None:
    try:
        return digest(path)
    except InputError:
        return None
