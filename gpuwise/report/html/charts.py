"""The report's charts: what each shows, and where that lies in its SVG drawing."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gpuwise.report.maps.ticks import ticks
from gpuwise.result.record import Record, Summary

# The plotting area within chart.svg.
_LEFT = 54
_RIGHT = 306
_TOP = 8
_BOTTOM = 180
_MOST_TICKS = 6
# The share of the data's range that is left free at each end of an axis.
_PADDING = 0.05


def _no_points() -> np.ndarray:
    return np.zeros((0, 2))


@dataclass(frozen=True, kw_only=True)
class Chart:
    """A line through (N, 2) points. `dots` and `crosses` mark points, and the crosses break a constraint."""

    title: str
    x_label: str
    y_label: str
    line: np.ndarray
    counts_along_x: bool = False
    y_range: tuple[float, float] | None = None
    dots: np.ndarray = field(default_factory=_no_points)
    crosses: np.ndarray = field(default_factory=_no_points)
    threshold: float | None = None
    target: float | None = None


def charts(record: Record) -> list[Chart]:
    """Each chart that the result has something for."""
    found = [_distribution(record)]
    if record.summary.history:
        found.append(_progress(record.summary))
    if len(record.summary.curve) > 1:
        found.append(_curve(record.summary))
    return found


def _distribution(record: Record) -> Chart:
    name, best, threshold = record.summary.all_bands[0].as_asked(record.arrays.received_dbm.max(axis=0))
    levels = np.linspace(threshold - 30, max(float(best.max()), threshold + 10), 120)
    order = np.argsort(best)
    below = np.append(0, np.cumsum(record.arrays.weights[order], dtype=float))
    shares = 1 - below[np.searchsorted(best[order], levels)] / below[-1]
    return Chart(
        title="Distribution of signal",
        x_label=f"{name} (dBm)",
        y_label="Area with at least this (%)",
        line=np.column_stack([levels, 100 * shares]),
        y_range=(0, 102),
        threshold=threshold,
    )


def _score_label(summary: Summary) -> str:
    return summary.score_name + ("" if summary.objective == "custom" else " (%)")


def _scored(summary: Summary, pairs: list[tuple[int, float]]) -> np.ndarray:
    """Pairs of a count and a score as (N, 2) points, with shares as percentages."""
    return np.reshape(pairs, (-1, 2)) * (1, 1 if summary.objective == "custom" else 100)


def _progress(summary: Summary) -> Chart:
    ends = [*(step.evaluations for step in summary.history[1:]), summary.evaluations]
    stairs = []
    for step, end in zip(summary.history, ends, strict=True):
        stairs += [(step.evaluations, step.score), (end, step.score)]
    return Chart(
        title="Progress of the search",
        x_label="Evaluations",
        y_label=_score_label(summary),
        line=_scored(summary, stairs),
        counts_along_x=True,
        crosses=_scored(summary, [(step.evaluations, step.score) for step in summary.history if not step.feasible]),
        target=summary.plan.get("target"),
    )


def _curve(summary: Summary) -> Chart:
    points = _scored(summary, summary.curve)
    return Chart(
        title="Coverage against count",
        x_label="New stations",
        y_label=_score_label(summary),
        line=points,
        counts_along_x=True,
        dots=points,
        target=summary.plan.get("target"),
    )


def _padded_range(values: np.ndarray) -> tuple[float, float]:
    finite = values[np.isfinite(values)]
    if not len(finite):
        return 0, 1
    low = float(finite.min())
    high = float(finite.max())
    padding = max(abs(high) * _PADDING, 1) if np.isclose(low, high, atol=0) else (high - low) * _PADDING
    return low - padding, high + padding


def layout(chart: Chart) -> dict[str, Any]:
    """What chart.svg needs, in the drawing's units."""
    x_range = _padded_range(chart.line[:, 0])
    y_range = chart.y_range or _padded_range(np.append(chart.line[:, 1], chart.target or np.nan))

    def across(x: float) -> float:
        return round(float(np.interp(x, x_range, (_LEFT, _RIGHT))), 1)

    def down(y: float) -> float:
        return round(float(np.interp(y, y_range, (_BOTTOM, _TOP))), 1)

    def placed(points: np.ndarray) -> list[tuple[float, float]]:
        return [(across(x), down(y)) for x, y in points[np.isfinite(points).all(axis=1)]]

    return {
        "chart": chart,
        "left": _LEFT,
        "right": _RIGHT,
        "top": _TOP,
        "bottom": _BOTTOM,
        "x_ticks": [(across(x), label) for x, label in ticks(*x_range, _MOST_TICKS, whole=chart.counts_along_x)],
        "y_ticks": [(down(y), label) for y, label in ticks(*y_range, _MOST_TICKS)],
        "line": placed(chart.line),
        "dots": placed(chart.dots),
        "crosses": placed(chart.crosses),
        "threshold_x": None if chart.threshold is None else across(chart.threshold),
        "target_y": None if chart.target is None else down(chart.target),
    }
