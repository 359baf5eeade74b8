"""Running a study."""

import importlib.util
import logging
import pickle
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from functools import lru_cache
from pathlib import Path
from typing import Any

from gpuwise.batch.cluster import connect
from gpuwise.batch.dispatch import run_on
from gpuwise.batch.jobs import Job, read_jobs
from gpuwise.batch.store import JobOutcome, Store
from gpuwise.batch.summary import write_summary
from gpuwise.batch.work import Delivery, Parcel, pack, run_job
from gpuwise.core.errors import InputError
from gpuwise.core.files import PathLike

log = logging.getLogger(__name__)

# More local workers than any machine has cores are a typing mistake.
_MOST_WORKERS = 1024


def run_batch(
    study: PathLike | Mapping[str, Any],
    out: PathLike,
    *,
    dry_run: bool = False,
    scheduler: str | None = None,
    workers: int | None = None,
    progress: Callable[[float], None] | None = None,
) -> list[JobOutcome]:
    """Run the jobs of a study, a file or a mapping with its keys, that aren't finished in `out` already.

    They run on the Dask `scheduler`, or on local workers: one for each GPU or core, or as many as `workers` says.
    With 0 workers, or without the cluster extra, they run one after another. A job that fails raises nothing.
    """
    if workers is not None and (scheduler or not 0 <= workers <= _MOST_WORKERS):
        raise InputError(f"workers counts the local workers, from 0 to {_MOST_WORKERS}. Leave it out with a scheduler.")
    jobs, home = read_jobs(study)
    store = Store(Path(out), home)
    with ExitStack() as stack:
        if not dry_run:
            stack.enter_context(store.locked())
        outcomes = _stored_outcomes(store, jobs)
        parcels, scenes = pack([job for job in jobs if outcomes[job.name].status == "pending"])
        store.check_room(jobs, parcels)
        log.info("%d jobs: %d finished already, %d to run.", len(jobs), len(jobs) - len(parcels), len(parcels))
        if dry_run:
            return list(outcomes.values())
        deliveries = _run_jobs(stack, parcels, scenes, scheduler=scheduler, workers=workers, progress=progress)
        for count, (parcel, delivery) in enumerate(deliveries, 1):
            outcome = outcomes[parcel.job.name] = store.save(parcel, delivery)
            for text in delivery.warnings:
                warnings.warn(text, stacklevel=2)
            log.info("[%d/%d] %s: %s, %s", count, len(parcels), outcome.name, outcome.status, _detail(outcome))
            if progress:
                progress(count / len(parcels))
        write_summary(store.folder, jobs, list(outcomes.values()))
    return list(outcomes.values())


def _stored_outcomes(store: Store, jobs: Sequence[Job]) -> dict[str, JobOutcome]:
    """What is finished already. Jobs with an earlier release's physics are so only if it finished the whole study."""
    outcomes = {job.name: store.outcome(job) for job in jobs}
    finished = [job for job in jobs if outcomes[job.name].status != "pending"]
    outdated = [job.name for job in finished if store.is_outdated(job)]
    if not outdated:
        return outcomes
    said = f"An earlier release finished {len(outdated)} of the jobs, unfurnished and with concrete for unnamed walls."
    if len(finished) == len(jobs) and all(map(store.is_of_earlier_release, jobs)):
        log.warning("%s They are kept. For today's physics, choose another --out.", said)
        return outcomes
    log.warning(
        '%s They run again, so that all compare. To keep them, put walls = "concrete" and furnished = false in the '
        "study's settings.",
        said,
    )
    return outcomes | {name: JobOutcome(name, outcomes[name].folder) for name in outdated}


def _run_jobs(
    stack: ExitStack,
    parcels: Sequence[Parcel],
    scenes: Mapping[str, bytes],
    *,
    scheduler: str | None,
    workers: int | None,
    progress: Callable[[float], None] | None,
) -> Iterator[tuple[Parcel, Delivery]]:
    """Run the jobs, on a cluster that closes with the `stack` or in this process. Each comes with its delivery."""
    if scheduler is None and workers is None and importlib.util.find_spec("distributed") is None:
        log.info("Running the jobs one after another. The 'cluster' extra would run them side by side.")
        workers = 0
    if workers == 0 or not parcels:
        return _run_serially(parcels, scenes)
    return run_on(stack.enter_context(connect(scheduler, workers, len(parcels))), parcels, scenes, progress)


def _detail(outcome: JobOutcome) -> str:
    return outcome.reason if outcome.coverage is None else f"{outcome.coverage:.1%} in {outcome.seconds:.1f} s"


def _run_serially(parcels: Sequence[Parcel], scenes: Mapping[str, bytes]) -> Iterator[tuple[Parcel, Delivery]]:
    scene = lru_cache(maxsize=1)(lambda key: pickle.loads(scenes[key]))
    for parcel in parcels:
        yield parcel, run_job(parcel, scene(parcel.scene_key))
