"""The Nelder-Mead method, step for step as in section IV of Wright (1998)."""

import math
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gpuwise.core.errors import InputError

_REFLECT, _EXPAND, _CONTRACT, _SHRINK = 1.0, 2.0, 0.5, 0.5
# The paper's stopping rules, in metres and in coverage ratio.
EDGE_TOLERANCE, VALUE_TOLERANCE = 0.1, 0.001

# Yields (N, n) points, is sent their N values, and returns its reason for stopping.
Search = Generator[np.ndarray, np.ndarray, str]


@dataclass(frozen=True)
class Minimum:
    """The best point seen. `reason` is "small simplex", "equal values" or "budget"."""

    x: np.ndarray
    value: float
    evaluations: int
    reason: str


def simplex_search(vertices: np.ndarray, edge_tolerance: float, value_tolerance: float) -> Search:
    """Minimise by asking for points, so that several searches can share one batch."""
    x = np.array(vertices, dtype=float)
    f = np.array((yield x.copy()), dtype=float)
    while True:
        # A stable sort puts a new vertex after its equals, and keeps the best first after a shrink: the tie-breaking
        # rules of Lagarias, Reeds, Wright and Wright.
        order = f.argsort(kind="stable")
        x, f = x[order], f[order]
        if _is_small(x, edge_tolerance):
            return "small simplex"
        if f[-1] == f[0] or f[-1] - f[0] <= value_tolerance:
            return "equal values"
        centroid = x[:-1].sum(axis=0) / (len(x) - 1)
        reflected = centroid + _REFLECT * (centroid - x[-1])
        (f_reflected,) = yield reflected[None]
        if f[0] <= f_reflected < f[-2]:
            x[-1], f[-1] = reflected, f_reflected
        elif f_reflected < f[0]:
            expanded = centroid + _EXPAND * (reflected - centroid)
            (f_expanded,) = yield expanded[None]
            x[-1], f[-1] = (expanded, f_expanded) if f_expanded < f_reflected else (reflected, f_reflected)
        else:
            outside = f_reflected < f[-1]
            contracted = centroid + _CONTRACT * ((reflected if outside else x[-1]) - centroid)
            (f_contracted,) = yield contracted[None]
            if f_contracted <= f_reflected if outside else f_contracted < f[-1]:
                x[-1], f[-1] = contracted, f_contracted
            else:
                x[1:] = x[0] + _SHRINK * (x[1:] - x[0])
                f[1:] = yield x[1:].copy()


def _is_small(vertices: np.ndarray, tolerance: float) -> bool:
    """Whether every edge is shorter than the tolerance. One edge settles most cases."""
    if math.dist(vertices[0].tolist(), vertices[-1].tolist()) >= tolerance:
        return False
    return all(np.linalg.norm(vertices - vertex, axis=1).max() < tolerance for vertex in vertices)


def run_together(
    searches: Sequence[Search],
    evaluate: Callable[[list[int], list[np.ndarray]], np.ndarray],
    most_steps: int,
    is_over: Callable[[], bool] = lambda: False,
) -> None:
    """Advance searches in step. `evaluate` gets the number of the search that asks for each point, and the points."""
    pending = {number: next(search) for number, search in enumerate(searches)}
    for _ in range(most_steps):
        if not pending or is_over():
            return
        owners = [number for number, points in pending.items() for _ in range(len(points))]
        values = evaluate(owners, [point for points in pending.values() for point in points])
        end = 0
        for number, points in list(pending.items()):
            first = end
            end += len(points)
            try:
                pending[number] = searches[number].send(values[first:end])
            except StopIteration:
                del pending[number]


def nelder_mead(
    function: Callable[[np.ndarray], float],
    start: ArrayLike,
    *,
    step: ArrayLike = 1.0,
    max_evaluations: int = 10_000,
    edge_tolerance: float = 1e-6,
    value_tolerance: float = 0.0,
) -> Minimum:
    """Minimise a function of n numbers. NaN counts as infinity.

    `start` is a point, from which the first simplex reaches `step` along each axis, or a whole (n + 1, n) simplex.
    It stops when the longest edge is under `edge_tolerance`, when the values lie within `value_tolerance`, or after
    exactly `max_evaluations`.
    """
    vertices = np.atleast_1d(np.asarray(start, dtype=float))
    if vertices.ndim == 1:
        vertices = np.vstack([vertices, vertices + np.eye(len(vertices)) * np.asarray(step, dtype=float)])
    if (
        vertices.ndim != 2
        or vertices.shape[0] != vertices.shape[1] + 1
        or not vertices.size
        or not np.isfinite(vertices).all()
    ):
        raise InputError("start must be n finite numbers, or a simplex of n + 1 rows of them.")
    if max_evaluations < 1:
        raise InputError(f"max_evaluations is {max_evaluations}. Give at least 1.")
    search = simplex_search(vertices, edge_tolerance, value_tolerance)
    best, lowest, count, points = vertices[0], np.inf, 0, next(search)
    while True:
        values = []
        for point in points:
            if count == max_evaluations:
                return Minimum(best, lowest, count, "budget")
            value, count = float(function(point.copy())), count + 1
            values.append(np.inf if np.isnan(value) else value)
            if value < lowest:
                best, lowest = point.copy(), value
        try:
            points = search.send(np.array(values))
        except StopIteration as stop:
            return Minimum(best, lowest, count, stop.value)
