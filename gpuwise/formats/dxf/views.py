"""The plans and other views that share a sheet. Everything is in metres."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely

from gpuwise.building.model import Box, Underlay
from gpuwise.building.segments import as_lines, cross, directions, groups, lengths, stack_segments
from gpuwise.core.dimensions import WIDEST_GATEWAY
from gpuwise.core.errors import InputError
from gpuwise.formats.dxf.doors import door_sized
from gpuwise.formats.dxf.layers import LayerRole
from gpuwise.formats.dxf.linework import Linework

# Lines that are up to this far apart are in one view.
_APART = 1.5
# A view with less than this share of the largest one's wall lines is a legend, a detail or a stray.
_MINOR = 0.08
# Shorter lines of floors and furniture link nothing that longer ones don't.
_SHORTEST_LINK = 0.5
# Two walls whose ends face each other, and are in line within this much, have a gateway between.
_HAND = 0.1
# A wall's end is a stroke up to this long, with no other wall this near it.
_WALL_END = 0.6
_MARGIN = 0.5
_VIEWS_LISTED = 30


@dataclass(frozen=True)
class View:
    """One group of lines on a sheet: its hull, and the length of its walls' lines."""

    hull: shapely.Geometry
    length: float

    @property
    def region(self) -> Box:
        """The box round it, with a margin, and to a tenth of a metre."""
        west, south, east, north = self.hull.bounds
        return (
            math.floor((west - _MARGIN) * 10) / 10,
            math.floor((south - _MARGIN) * 10) / 10,
            math.ceil((east + _MARGIN) * 10) / 10,
            math.ceil((north + _MARGIN) * 10) / 10,
        )


class SeveralPlansError(InputError):
    """A sheet has several plans. `request` lists their `regions` from 1, and `picture` is the whole sheet."""

    request: str
    picture: Underlay
    regions: list[Box]


def views_of(linework: Linework) -> list[View]:
    """The groups of lines that stand apart on a sheet, from west to east."""
    walls = stack_segments(linework.possible_walls().values())
    contents = linework.segments(
        LayerRole.GLASS, LayerRole.OPENING, LayerRole.FABRIC, LayerRole.FURNITURE, LayerRole.RACK
    )
    lines = as_lines(stack_segments([walls, _gateways(walls), contents[lengths(contents) >= _SHORTEST_LINK]]))
    wall_length = np.zeros(len(lines))
    wall_length[: len(walls)] = lengths(walls)
    views = [
        View(shapely.multilinestrings(lines[group]).convex_hull, float(wall_length[group].sum()))
        for group in groups(lines, _APART)
    ]
    if not linework.named_walls():
        views = _without_frames(views, linework)
    views = [view for view in _merged(views) if view.length]
    return sorted(views, key=lambda view: (view.hull.bounds[0] // WIDEST_GATEWAY, view.hull.bounds[1]))


def _gateways(walls: np.ndarray) -> np.ndarray:
    """Lines across the wide gaps in double walls, from the end of one to the end that faces it."""
    short = walls[(lengths(walls) <= _WALL_END) & (lengths(walls) > _HAND / 2)]
    middles = shapely.points(short.mean(axis=1))
    first, second = shapely.STRtree(middles).query(middles, "dwithin", WIDEST_GATEWAY)
    links = np.stack([short[first].mean(axis=1), short[second].mean(axis=1)], axis=1)
    across = directions(short[first])
    is_facing = np.abs(((links[:, 1] - links[:, 0]) * across).sum(axis=1)) < _HAND / 2
    is_alike = np.abs(lengths(short[first]) - lengths(short[second])) < _HAND / 2
    is_parallel = np.abs(cross(across, directions(short[second]))) < _HAND
    links = links[is_facing & is_alike & is_parallel & (lengths(links) > _APART)]
    # Each end has its wall behind it. The sides of two buildings have jambs too, but in walls that run across.
    tree = shapely.STRtree(as_lines(walls[lengths(walls) > _WALL_END]))
    is_gateway = np.ones(len(links), dtype=bool)
    for side, sense in ((0, -1), (1, 1)):
        behind = shapely.points(links[:, side] + sense * _WALL_END * directions(links))
        link, wall = tree.query(behind, "dwithin", _WALL_END / 2)
        long = shapely.get_coordinates(tree.geometries[wall]).reshape(-1, 2, 2)
        is_in_line = np.abs(cross(directions(long), directions(links)[link])) < _HAND
        is_gateway &= np.isin(np.arange(len(links)), link[is_in_line])
    return np.asarray(links[is_gateway])


def _without_frames(views: Sequence[View], linework: Linework) -> list[View]:
    """The views without the sheet's border, which lies round the plans and has no doors of its own."""
    hinges = shapely.points(door_sized(linework.swings(*LayerRole))[:, 0])

    def is_frame(view: View) -> bool:
        inner = [other.hull for other in views if other is not view and view.hull.contains(other.hull)]
        own = hinges[shapely.intersects(view.hull, hinges)]
        return bool(inner and len(own) and shapely.dwithin(shapely.union_all(inner), own, _MARGIN).all())

    longest = max((view.length for view in views), default=0.0)
    return [view for view in views if view.length < _MINOR * longest or not is_frame(view)]


def _merged(views: Sequence[View]) -> list[View]:
    """The views with those that overlap joined. What stands free within a view belongs to it."""
    while True:
        hulls = np.array([view.hull for view in views], dtype=object)
        sets = groups(hulls, 0.0)
        if len(sets) == len(views):
            return list(views)
        views = [
            View(shapely.geometrycollections(hulls[each]).convex_hull, sum(views[index].length for index in each))
            for each in sets
        ]


def major_views(views: Sequence[View]) -> list[View]:
    longest = max((view.length for view in views), default=0.0)
    return [view for view in views if view.length >= _MINOR * longest]


def views_within(views: Sequence[View], region: Box) -> list[View]:
    """The views that are mostly in a region, or else those that it cuts a part from."""
    box = shapely.box(*region)
    touched = [view for view in views if view.hull.intersects(box)]
    mostly = [view for view in major_views(touched) if view.hull.intersection(box).area >= view.hull.area / 2]
    return mostly or touched


def flag_for(region: Sequence[float]) -> str:
    return "--region " + ",".join(f"{number:z.1f}" for number in region)


def several_plans(path: Path, views: Sequence[View], picture: Underlay) -> SeveralPlansError:
    regions = [view.region for view in views]
    rows = [
        f"  {number}: {flag_for(box)}  ({box[2] - box[0]:.0f} x {box[3] - box[1]:.0f} m)"
        for number, box in enumerate(regions[:_VIEWS_LISTED], 1)
    ]
    whole = View(shapely.geometrycollections([view.hull for view in views]), 0.0).region
    request = "\n".join(
        [
            f"{path}: the sheet holds {len(views)} plans or views. Choose one, or list them as [[storeys]] in a plan:",
            *rows,
            f"If they are all parts of one floor, give {flag_for(whole)}",
        ]
    )
    error = SeveralPlansError(f"{request}\ngpuwise inspect numbers them in a picture.")
    error.request = request
    error.picture = picture
    error.regions = regions
    return error
