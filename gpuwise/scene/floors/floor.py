"""A floor as a scene holds it."""

from dataclasses import dataclass

import shapely


@dataclass(frozen=True)
class FloorPart:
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
    parts: tuple[FloorPart, ...]

    @property
    def area(self) -> float:
        return float(self.outline.area)

    @property
    def terraces(self) -> tuple[FloorPart, ...]:
        """`parts`, under the name that release 1.1 gave them."""
        return self.parts


def part_at(floor: Floor, x: float, y: float) -> FloorPart:
    """A floor's part at a place, or else its nearest."""
    place = shapely.Point(x, y)
    return min(floor.parts, key=lambda part: part.outline.distance(place))
