"""demo, predict, optimize and report: the commands that leave a result in a folder."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from gpuwise.cli import options as o
from gpuwise.cli import terminal
from gpuwise.core.errors import InputError
from gpuwise.core.files import installed_file

if TYPE_CHECKING:
    from gpuwise.result.record import Summary
    from gpuwise.study.result import Result


@o.add_flags("backend")
def demo(out: o.Out = o.DEFAULT_OUT, **settings: Any) -> None:
    """Place four stations in the built-in office."""
    optimize([installed_file("meshes/office/office.obj")], stations=4, height=2.7, out=out, **settings)


@o.add_flags("survey", *o.COVERAGE_FLAGS, *o.SCENE_FLAGS, *o.TRACING_FLAGS)
def predict(
    source: o.Source,
    station: Annotated[
        list[str] | None, Option(metavar="X,Y,Z", help="A station's position. Repeat it for each.")
    ] = None,
    out: o.Out = o.DEFAULT_OUT,
    **settings: Any,
) -> None:
    """Map the coverage of given stations, corrected by a survey if there is one."""
    settings["stations"] = [o.parse_point(text, "--station") for text in station or []] or None
    _run(source, settings, out, is_search=False)


@o.add_flags(*o.SEARCH_FLAGS, *o.COVERAGE_FLAGS, *o.SCENE_FLAGS, *o.TRACING_FLAGS)
def optimize(
    source: o.Source,
    stations: Annotated[int | None, Option(metavar="N", help="How many stations to place.")] = None,
    target: Annotated[
        str | None, Option(metavar="PERCENT", help="Find the fewest stations that cover this much.")
    ] = None,
    station: Annotated[
        list[str] | None, Option(metavar="X,Y,Z", help="Start a station here. Repeat it for each.")
    ] = None,
    existing: Annotated[
        list[str] | None,
        Option(metavar="X,Y,Z", help="A station that stays; repeat it for each. Or 'project', for its own."),
    ] = None,
    out: o.Out = o.DEFAULT_OUT,
    **settings: Any,
) -> None:
    """Find where stations should go. Ctrl-C keeps the best plan so far."""
    settings |= {"stations": stations, "target": target}
    if station:
        if stations not in (None, len(station)):
            raise InputError(
                f"--stations is {stations}, but {len(station)} starts are given. Give a --station for each."
            )
        settings["stations"] = [o.parse_point(text, "--station") for text in station]
    kept = [text if text.lower() == "project" else o.parse_point(text, "--existing") for text in existing or []]
    settings["existing"] = kept or None
    _run(source, settings, out, is_search=True)


def report(folder: Annotated[Path, Argument(metavar="DIR", help="A result's folder.")]) -> None:
    """Draw a stored result's report, maps and exports again, without tracing."""
    from gpuwise.report.folder import save_report
    from gpuwise.result.record import read_record

    record = read_record(folder)
    folder = folder if folder.is_dir() else folder.parent
    save_report(record, folder)
    terminal.say(f"Wrote {folder / 'report.html'}")


def _run(source: list[Path], settings: dict[str, Any], out: Path, *, is_search: bool) -> None:
    from gpuwise.report.folder import check_result_folder
    from gpuwise.study.commands import run, study_of
    from gpuwise.study.request.sources import read_request

    request = read_request(source, settings, is_search=is_search)
    check_result_folder(out, [*request.plan.model, *request.plan.named_files()])
    study = study_of(source, request)
    with terminal.progress("Searching" if is_search else "Tracing") as progress:
        result = run(study, progress)
    finish(result, out)


def finish(result: "Result", out: Path) -> None:
    """Save a result, print its figures, and exit by its verdict."""
    summary = result._record.summary
    # Neither a closed pipe nor a full disk may lose the plan.
    try:
        result.save(out)
    finally:
        _show(summary)
    terminal.say(f"Wrote {out / 'report.html'}, with result.json, maps and exports beside it")
    exit_by_verdict(result)


def exit_by_verdict(result: "Result") -> None:
    summary = result._record.summary
    for unmet in result.unmet:
        terminal.complain(f"Not met: {unmet}.")
    if "target" in summary.plan and not summary.requirements[0].met:
        for hole in summary.holes[:5]:
            terminal.complain(
                f"  A hole of {hole.area:,.0f} m2 around {hole.x:g},{hole.y:g} on {summary.floor_name(hole.floor)}"
            )
    if not result.success:
        raise typer.Exit(terminal.NOT_MET)


def _show(summary: "Summary") -> None:
    _show_stations(summary)
    _show_figures(summary)


def _show_stations(summary: "Summary") -> None:
    terminal.table(
        ["Station", "Floor", "Position (x,y,z)", "Power", "Azimuth", "Tilt", ""],
        [
            [
                s.name,
                summary.floor_name(s.floor),
                ",".join(f"{value:.12g}" for value in s.position),
                f"{s.power_dbm:g} dBm",
                f"{s.azimuth:g}",
                f"{s.tilt:g}",
                "existing" if s.existing else s.type or "",
            ]
            for s in summary.stations
        ],
    )


def _show_figures(summary: "Summary") -> None:
    name = summary.score_name
    if "target" in summary.plan and summary.curve:
        terminal.say(f"{name} by count: " + ", ".join(f"{count}: {score:.1%}" for count, score in summary.curve))
    elif summary.start_score is not None:
        before = f"{summary.start_score:g}" if summary.objective == "custom" else f"{summary.start_score:.1%}"
        terminal.say(f"{name} before: {before}")
    spent = f", in {summary.evaluations:,} evaluations" if summary.evaluations else ""
    terminal.say(
        f"Coverage{' after' * bool(spent)}: {summary.coverage:.1%} of {summary.receivers:,} receivers{spent}, on "
        f"the {summary.backend} back end"
    )
    if summary.has_several_demands:
        terminal.say("Demands met: " + ", ".join(f"{check.name} {check.share:.1%}" for check in summary.checks))
    for assurance in (*summary.corrections, summary.robustness, summary.wall_guess, summary.bound):
        for sentence in assurance.sentences if assurance else ():
            terminal.say(sentence)
    terminal.say(summary.headline)
