"""A batch's summary, as a table and a plot."""

from collections.abc import Sequence
from pathlib import Path

from matplotlib.patches import Patch

from gpuwise.batch.jobs import Job
from gpuwise.batch.store import SUMMARY_FILES, JobOutcome
from gpuwise.core.csv.tables import write_table
from gpuwise.core.files import write_file
from gpuwise.core.outputs import OutputFolder
from gpuwise.report.maps.canvas import encode_png
from gpuwise.report.plots import figure, render

_OUTCOME_COLUMNS = ("status", "coverage", "score", "stations", "evaluations", "seconds", "reason")
_COLOURS = {"done": "#0072b2", "not met": "#e69f00"}
# With more jobs than this, their names wouldn't fit beside the bars.
_MOST_NAMED = 60


def write_summary(folder: Path, jobs: Sequence[Job], outcomes: Sequence[JobOutcome]) -> None:
    with OutputFolder(folder).replacing(SUMMARY_FILES) as drafts:
        _write_rows(drafts / "summary.csv", jobs, outcomes)
        write_file(drafts / "summary.png", _draw_bars(outcomes))


def _write_rows(path: Path, jobs: Sequence[Job], outcomes: Sequence[JobOutcome]) -> None:
    swept = [key if key not in _OUTCOME_COLUMNS else f"{key}_asked" for key in jobs[0].swept]
    rows = [
        [job.name, *map(_cell, job.swept.values()), *(getattr(outcome, key) for key in _OUTCOME_COLUMNS)]
        for job, outcome in zip(jobs, outcomes, strict=True)
    ]
    write_table(path, ["job", *swept, *_OUTCOME_COLUMNS], rows)


def _draw_bars(outcomes: Sequence[JobOutcome]) -> bytes:
    named = len(outcomes) <= _MOST_NAMED
    with figure(9, 1.4 + 0.26 * len(outcomes) if named else 8) as drawn:
        axes = drawn.add_subplot(
            xlabel="Coverage (%)",
            xlim=(0, 128 if named else 100),
            xticks=range(0, 101, 20),
            ylim=(len(outcomes) + 0.6, 0.4),
        )
        places = range(1, len(outcomes) + 1)
        bars = axes.barh(
            places,
            [100 * (each.coverage or 0) for each in outcomes],
            0.75 if named else 1,
            color=[_COLOURS.get(each.status, "none") for each in outcomes],
        )
        if named:
            axes.set_yticks(places, [each.name[:60] for each in outcomes], fontsize=8)
            labels = [
                each.status if each.coverage is None else f"{each.coverage:.1%} with {each.stations}"
                for each in outcomes
            ]
            axes.bar_label(bars, labels, padding=3, fontsize=8)
        else:
            axes.set_ylabel("Job, in the order of summary.csv")
        drawn.legend(
            handles=[Patch(color=colour, label=status) for status, colour in _COLOURS.items()],
            loc="outside upper right",
            ncols=2,
        )
        return encode_png(render(drawn))


def _cell(text: str) -> object:
    """A swept value for the table. A negative number must stay a number, though it starts as a formula does."""
    try:
        return float(text) if text.startswith("-") else text
    except ValueError:
        return text
