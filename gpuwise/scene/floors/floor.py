"""A floor as a scene holds it."""

from dataclasses import dataclass

import shapely


@dataclass(frozen=True)
class Terrace:
    """The part of a floor that is at one level."""

    level: float
    headroom: float
    outline: shapely.Geometry


@dataclass(frozen=True)
class Floor:
    """A storey, whose `outline` is a Shapely geometry. `level` and `headroom` are those of its largest part.

    A split level has two `terraces`, and a ramp or a raked floor has many.
    """

    name: str
    level: float
    headroom: float
    outline: shapely.Geometry
    terraces: tuple[Terrace, ...]

    @property
    def area(self) -> float:
        return float(self.outline.area)


def terrace_at(floor: Floor, x: float, y: float) -> Terrace:
    """A floor's terrace at a place, or else its nearest."""
    place = shapely.Point(x, y)
    return min(floor.terraces, key=lambda terrace: terrace.outline.distance(place))
