"""The report's charts, as SVG."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from gpuwise.report.figures import encode, figure
from gpuwise.report.layers import DISTINCT
from gpuwise.report.record import Record

SCORE_NAMES = {
    "coverage": "Coverage",
    "backup": "Coverage by two stations",
    "sinr": "Coverage with enough SINR",
    "custom": "Objective",
}


def charts(record: Record) -> list[tuple[str, bytes]]:
    """(title, SVG) for each chart that the result has something for."""
    summary = record.summary
    wanted: list[tuple[str, Callable[[Axes, Record], None], bool]] = [
        ("Distribution of signal", _distribution, True),
        ("Progress of the search", _progress, bool(summary.history)),
        ("Coverage against count", _curve, len(summary.curve) > 1),
    ]
    found = []
    for title, draw, present in wanted:
        if present:
            with figure(4.4, 3, fitted=False) as drawn:
                axes = drawn.add_axes((0.16, 0.16, 0.81, 0.81))
                axes.grid(color="#e6e6e6")
                draw(axes, record)
                found.append((title, encode(drawn, "svg")))
    return found


def _distribution(axes: Axes, record: Record) -> None:
    best, threshold = record.arrays.received_dbm.max(axis=0), record.summary.plan["threshold_dbm"]
    levels = np.linspace(threshold - 30, max(float(best.max()), threshold + 10), 120)
    order = np.argsort(best)
    below = np.append(0, np.cumsum(record.arrays.weights[order], dtype=float))
    axes.plot(levels, 100 * (1 - below[np.searchsorted(best[order], levels)] / below[-1]), color=DISTINCT[0])
    axes.axvline(threshold, color="black", linestyle="--", linewidth=1, label=f"threshold, {threshold:g} dBm")
    axes.set(xlabel="Signal (dBm)", ylabel="Area with at least this (%)", ylim=(0, 102))
    axes.legend(loc="upper right")


def _score_axis(axes: Axes, record: Record) -> float:
    """Labels the score's axis, and returns what to multiply scores by."""
    summary = record.summary
    axes.set_ylabel(SCORE_NAMES[summary.objective] + " (%)" * (summary.objective != "custom"))
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    if "target" in summary.plan:
        axes.axhline(summary.plan["target"], color="black", linestyle="--", linewidth=1, label="target")
        axes.legend(loc="lower right")
    return 1 if summary.objective == "custom" else 100


def _progress(axes: Axes, record: Record) -> None:
    steps, factor = record.summary.history, _score_axis(axes, record)
    spent, scores = [step.evaluations for step in steps], [factor * step.score for step in steps]
    axes.step([*spent, record.summary.evaluations], [*scores, scores[-1]], where="post", color=DISTINCT[0])
    if broken := [(x, y) for x, y, step in zip(spent, scores, steps, strict=True) if not step.feasible]:
        axes.plot(*np.transpose(broken), "x", color=DISTINCT[5], label="breaks a constraint")
        axes.legend(loc="lower right")
    axes.set_xlabel("Evaluations")


def _curve(axes: Axes, record: Record) -> None:
    counts, scores = np.transpose(record.summary.curve)
    axes.plot(counts, _score_axis(axes, record) * scores, "o-", color=DISTINCT[0], markersize=4)
    axes.set_xlabel("New stations")
