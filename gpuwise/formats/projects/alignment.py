"""Laying one floor over another, by places that are marked on both."""

import math

import numpy as np

from gpuwise.building.edit import RigidTransform
from gpuwise.building.model import Point

# Marks are clicked by hand. If a shift brings them all within this many metres, a turn would only fit the clicks.
_CLICK = 0.25


def fit_transform(own: list[Point], wanted: list[Point]) -> tuple[RigidTransform, float]:
    """Fit the first places to the second by least squares. Also give the metres by which the worst misses."""
    shift = _with_turn(own, wanted, 0.0)
    if _miss(shift, own, wanted) <= _CLICK:
        return shift, _miss(shift, own, wanted)
    first = np.array([complex(*point) for point in own])
    second = np.array([complex(*point) for point in wanted])
    turn = np.angle(np.vdot(first - first.mean(), second - second.mean()), deg=True)
    turned = _with_turn(own, wanted, float(turn))
    return turned, _miss(turned, own, wanted)


def _with_turn(own: list[Point], wanted: list[Point], turn: float) -> RigidTransform:
    turned = [RigidTransform(turn=turn).point(point) for point in own]
    dx, dy = np.subtract(wanted, turned).mean(axis=0).tolist()
    return RigidTransform((dx, dy), turn)


def _miss(transform: RigidTransform, own: list[Point], wanted: list[Point]) -> float:
    return max(math.dist(transform.point(point), goal) for point, goal in zip(own, wanted, strict=True))
