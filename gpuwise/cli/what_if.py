"""what-if: move, add or remove stations of a result."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import gpuwise
from gpuwise.cli import options as o
from gpuwise.cli import studies, terminal
from gpuwise.core.errors import InputError


def what_if(
    folder: Annotated[Path, Argument(metavar="DIR", help="A result's folder.")],
    move: Annotated[list[str] | None, Option(metavar="NAME=X,Y,Z", help="Move a station. Repeat it for each.")] = None,
    add: Annotated[list[str] | None, Option(metavar="[NAME=]X,Y,Z", help="Add a station.")] = None,
    remove: Annotated[list[str] | None, Option(metavar="NAME", help="Remove a station.")] = None,
    out: Annotated[Path | None, Option(metavar="DIR", help="Where to save the changed plan. Default: nowhere.")] = None,
) -> None:
    """Move, add or remove stations of a result, and see the change in each figure."""
    from gpuwise.report.folder import check_result_folder

    if not (move or add or remove):
        raise InputError("nothing is to change. Give --move NAME=X,Y,Z, --add X,Y,Z or --remove NAME.")
    if out is not None:
        check_result_folder(out)
    moves = [_named_point(text, "--move") for text in move or []]
    if not all(name for name, _ in moves):
        raise InputError("--move needs the station's name, as in: --move S1=14.3,7.2,2.5")
    additions = [_named_point(text, "--add") for text in add or []]
    with terminal.progress("Tracing") as progress:
        compared = gpuwise.what_if(
            folder,
            move=dict(moves),
            add=[{"name": name, "position": position} for name, position in additions],
            remove=remove or [],
            progress=progress,
        )
    terminal.table(["Figure", "Before", "After", "Change"], map(_row, compared.changes))
    terminal.say()
    if out is not None:
        studies.finish(compared.after, out)
    else:
        terminal.say(compared.after._record.summary.headline)
        studies.exit_by_verdict(compared.after)


def _named_point(text: str, flag: str) -> tuple[str, tuple[float, float, float]]:
    name, _, position = text.rpartition("=")
    return name.strip(), o.parse_point(position, flag)


def _row(change: "gpuwise.Change") -> list[str]:
    digits = 1 if change.unit else 0
    unit = "" if change.unit in ("", "%") else " "
    step = 0.0 if change.after == change.before else change.after - change.before
    values = [f"{value:.{digits}f}{unit}{change.unit}" for value in (change.before, change.after)]
    return [change.name, *values, f"{step:+z.{digits}f}"]
