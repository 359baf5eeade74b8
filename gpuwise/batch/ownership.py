"""Which files in a batch's folder a batch wrote. They are known by their contents, as the first release's must be."""

import csv
import json
import os
import re
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from PIL import Image

from gpuwise.core.errors import InputError
from gpuwise.result.record import ARRAYS_FILE, RESULT_FILE

JOB_FILE = "job.json"
LOCK_FILE = ".lock"
TABLE_FILE = "summary.csv"
PICTURE_FILE = "summary.png"
OUTCOME_COLUMNS = ("status", "coverage", "score", "stations", "evaluations", "seconds", "reason")
PICTURE_SOFTWARE = "gpuwise batch"

_JOB_FILES = (JOB_FILE, RESULT_FILE, ARRAYS_FILE)
# The first release's summary.png has no mark of ours, but it is always Matplotlib's, of this width and resolution.
_UNMARKED_WIDTH = 1170
_UNMARKED_DPI = 130


def check_lock(folder: Path) -> None:
    """Taking the lock empties its file."""
    lock = folder / LOCK_FILE
    if _holds_something(lock):
        raise _not_ours(lock)


def check_outputs(folder: Path, job_folders: Sequence[Path], inputs: Iterable[Path]) -> None:
    """Refuse a batch whose summary, or whose jobs in `job_folders`, would replace an input or someone else's file."""
    outputs = [folder / TABLE_FILE, folder / PICTURE_FILE]
    outputs += [job_folder / name for job_folder in job_folders for name in _JOB_FILES]
    read = {os.path.realpath(path) for path in inputs}
    for path in outputs:
        if os.path.realpath(path) in read:
            raise InputError(f"{path}: the study reads this file, and would replace it. Choose another --out.")
    for path in _foreign_files(folder, job_folders):
        raise _not_ours(path)


def drafts(folder: Path) -> Iterator[Path]:
    """The half-written files that a killed batch left, as `atomic_writer` names them."""
    for pattern, names in ((".*.tmp", (TABLE_FILE, PICTURE_FILE)), ("jobs/*/.*.tmp", _JOB_FILES)):
        for path in folder.glob(pattern):
            match = re.fullmatch(r"\.(.+)\.[0-9a-f]{8}\.tmp", path.name)
            if match and match[1] in names:
                yield path


def _not_ours(path: Path) -> InputError:
    return InputError(f"{path}: no batch wrote this, and this one would replace it. Move it, or choose another --out.")


def _foreign_files(folder: Path, job_folders: Sequence[Path]) -> Iterator[Path]:
    if _holds_something(folder / TABLE_FILE) and not _is_summary_table(folder / TABLE_FILE):
        yield folder / TABLE_FILE
    if _holds_something(folder / PICTURE_FILE) and not _is_summary_picture(folder / PICTURE_FILE):
        yield folder / PICTURE_FILE
    for path in (folder / "jobs", *job_folders):
        if os.path.lexists(path) and not path.is_dir():
            yield path
    for job_folder in job_folders:
        taken = [job_folder / name for name in _JOB_FILES if _holds_something(job_folder / name)]
        yield from (path for path in taken if not path.is_file())
        if taken and not _is_job_folder(job_folder):
            yield from taken


def _holds_something(path: Path) -> bool:
    return path.stat().st_size > 0 if path.is_file() else os.path.lexists(path)


def _is_job_folder(folder: Path) -> bool:
    """One file of ours vouches for the folder, since the others may be damaged or not yet written."""
    return (
        _has_keys(folder / JOB_FILE, {"format", "fingerprint", "outcome"})
        or _has_keys(folder / RESULT_FILE, {"format", "arrays_sha256", "stations"})
        or _is_result_arrays(folder / ARRAYS_FILE)
    )


def _has_keys(path: Path, keys: set[str]) -> bool:
    try:
        data = json.loads(path.read_bytes())
    except (OSError, ValueError, RecursionError):
        return False
    return isinstance(data, dict) and keys <= data.keys()


def _is_result_arrays(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return {"received_dbm.npy", "wall_floor.npy", "mesh_origin.npy"} <= set(archive.namelist())
    except (OSError, zipfile.BadZipFile):
        return False


def _is_summary_table(path: Path) -> bool:
    try:
        with path.open(encoding="utf-8", newline="") as file:
            header = next(csv.reader(file), [])
    except (OSError, ValueError, csv.Error):
        return False
    return header[:2] == ["job", "plan"] and tuple(header[-len(OUTCOME_COLUMNS) :]) == OUTCOME_COLUMNS


def _is_summary_picture(path: Path) -> bool:
    try:
        with Image.open(path, formats=["PNG"]) as image:
            software = str(image.info.get("Software"))
            shape = (image.width, round(image.info.get("dpi", [0])[0]))
    except (OSError, ValueError, Image.DecompressionBombError):
        return False
    if software == PICTURE_SOFTWARE:
        return True
    looks_unmarked = software.startswith("Matplotlib") and shape == (_UNMARKED_WIDTH, _UNMARKED_DPI)
    return looks_unmarked and any(map(_is_job_folder, path.parent.glob("jobs/*")))
