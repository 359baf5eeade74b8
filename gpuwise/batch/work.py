"""A job as it travels to a worker, and what the worker does with it."""

import pickle
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from time import perf_counter

import numpy as np

from gpuwise.batch.jobs import Job
from gpuwise.core.errors import GpuwiseError, InputError
from gpuwise.core.files import digest, shipped
from gpuwise.radio.station import Station
from gpuwise.result.record import Record
from gpuwise.scene.scene import Scene
from gpuwise.service.scorers import RemoteTracer, Scorer
from gpuwise.study.commands import run, study_of
from gpuwise.study.optimize.run import run_search
from gpuwise.study.optimize.scorers import scorer_of
from gpuwise.study.request.plan import SCENE_KEYS
from gpuwise.study.resolve.build import check_request, resolve, scene_of
from gpuwise.study.study import SearchStudy


@dataclass(frozen=True)
class Parcel:
    """A checked job with all that it needs but its scene. `digests` are of every file that it was made from."""

    job: Job
    scene_key: str
    files: Mapping[Path, bytes]
    digests: Mapping[Path, str]


@dataclass(frozen=True)
class Delivery:
    """What a worker sends back: a record, or the reason that there is none."""

    record: Record | None
    reason: str = ""
    seconds: float = 0.0
    warnings: tuple[str, ...] = ()


def pack(jobs: Sequence[Job]) -> tuple[list[Parcel], dict[str, bytes]]:
    """Check every job against its model. Each scene is prepared once, here, and pickled."""
    parcels = []
    scenes = {}
    contents = cache(Path.read_bytes)
    digest_of = cache(digest)
    groups: dict[str, list[Job]] = {}
    for job in jobs:
        groups.setdefault(job.request.plan.model_dump_json(include=SCENE_KEYS), []).append(job)
    for key, group in groups.items():
        scene = None
        checked = set()
        for job in group:
            try:
                check_request(job.request)
                scene = scene or scene_of(job.request.plan)
                # Jobs that differ only in these pass or fail together.
                alike = job.request.plan.model_dump_json(exclude={"seed", "frequency", "threshold_dbm", "power_dbm"})
                if alike not in checked:
                    checked.add(alike)
                    study_of(scene, job.request)
                digests = {path: digest_of(path) for path in job.request.plan.named_files()}
            except InputError as error:
                raise InputError(f"job {job.name}: {error}") from error
            files = {path: contents(path) for path in digests}
            parcels.append(Parcel(job, key, files, {**scene.files, **digests}))
        scenes[key] = pickle.dumps(scene)
    return parcels, scenes


@contextmanager
def _unpacked(parcel: Parcel) -> Iterator[None]:
    token = shipped.set(parcel.files)
    try:
        yield
    finally:
        shipped.reset(token)


def run_job(
    parcel: Parcel,
    scene: Scene,
    remotes: tuple[RemoteTracer | None, RemoteTracer | None] = (None, None),
    progress: Callable[[float], None] | None = None,
) -> Delivery:
    start = perf_counter()
    try:
        with _unpacked(parcel), warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            study = study_of(scene, parcel.job.request)
            record = run_search(study, progress, remotes) if isinstance(study, SearchStudy) else run(study)._record
    except Exception as error:  # Whatever stops one job must not stop the others.
        return Delivery(None, str(error) if isinstance(error, GpuwiseError) else f"{type(error).__name__}: {error}")
    if record.summary.stop_reason == "interrupted":
        raise KeyboardInterrupt  # Half a search must not pass for a finished job.
    said = tuple(dict.fromkeys(str(each.message) for each in caught if each.category is UserWarning))
    return Delivery(record, "", perf_counter() - start, said)


_scorers: dict[tuple[str, bool], Scorer] = {}


def measure(parcel: Parcel, scene: Scene, search: str, rough: bool, stations: Sequence[Station]) -> np.ndarray:
    """Trace a share of one search's sites. The worker keeps its scorer for that search's next share."""
    with _unpacked(parcel):
        if (search, rough) not in _scorers:
            _scorers.clear()
            _scorers[search, rough] = scorer_of(resolve(parcel.job.request, scene), rough=rough)
        return _scorers[search, rough].measure(stations)
