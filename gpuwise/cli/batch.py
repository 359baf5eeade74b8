"""batch: many studies, resumably."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import gpuwise
from gpuwise.cli import options as o
from gpuwise.cli import terminal

_JOB_FAILED = 1


def batch(
    study: Annotated[Path, Argument(metavar="STUDY.toml", help="The plans to run and the settings to sweep.")],
    out: o.Out = o.DEFAULT_OUT,
    dry_run: Annotated[bool, Option("--dry-run", help="Check and list the jobs, and run none.")] = False,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Use this Dask scheduler.")] = None,
    workers: Annotated[
        int | None, Option(metavar="N", min=0, help="Local workers; 0 runs the jobs in this process.")
    ] = None,
) -> None:
    """Run a study's jobs on every GPU or core. Running it again does only what is missing or changed."""
    try:
        with terminal.progress("Jobs") as progress:
            jobs = gpuwise.run_batch(
                study, out, dry_run=dry_run, scheduler=scheduler, workers=workers, progress=progress
            )
    except KeyboardInterrupt:
        terminal.complain("Interrupted. Finished jobs are kept: run the same command to go on.")
        raise typer.Exit(130) from None
    rows = [
        [job.name, job.status, job.stations or "", "" if job.coverage is None else f"{job.coverage:.1%}", job.reason]
        for job in jobs
    ]
    terminal.table(["Job", "Status", "Stations", "Coverage", ""], rows)
    if not dry_run:
        terminal.say(
            f"Wrote {out / 'summary.csv'} and {out / 'summary.png'}; each job's result is under {out / 'jobs'}"
        )
    states = {job.status for job in jobs}
    raise typer.Exit(
        _JOB_FAILED if "failed" in states else terminal.NOT_MET if "not met" in states and not dry_run else 0
    )
