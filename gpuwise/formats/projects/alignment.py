"""Laying one floor over another, by places that are marked on both."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from PIL import Image

from gpuwise.building.layout import Point, Underlay, Wall

# Marks are clicked by hand. If a shift brings them all within this many metres, a turn would only fit the clicks.
_CLICK = 0.25


class RigidTransform(NamedTuple):
    """A turn in degrees anticlockwise about the origin, and then a shift."""

    offset: Point = (0.0, 0.0)
    turn: float = 0.0

    def point(self, point: Point) -> Point:
        placed = complex(*point) * np.exp(1j * math.radians(self.turn)) + complex(*self.offset)
        return float(placed.real), float(placed.imag)

    def wall(self, wall: Wall) -> Wall:
        return replace(wall, start=self.point(wall.start), end=self.point(wall.end))

    def underlay(self, underlay: Underlay) -> Underlay:
        corners = [(x, y) for x in (underlay.west, underlay.east) for y in (underlay.south, underlay.north)]
        placed = np.array([self.point(corner) for corner in corners])
        picture = Image.fromarray(underlay.pixels)
        if self.turn:
            aspect = (underlay.north - underlay.south) / (underlay.east - underlay.west)
            picture = picture.resize((picture.width, max(round(picture.width * aspect), 1)))
            picture = picture.rotate(self.turn, Image.Resampling.BICUBIC, expand=True, fillcolor=255)
        return Underlay(np.array(picture), *placed.min(axis=0).tolist(), *placed.max(axis=0).tolist())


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
