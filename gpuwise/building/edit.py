"""Cutting a storey to a region, and moving it."""

import math
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np
import shapely
from PIL import Image
from shapely import affinity

from gpuwise.building.model import AccessPoint, Box, Point, Storey, Underlay, Wall
from gpuwise.geometry.shapes import common

W = TypeVar("W", bound=Wall)


def crop(storey: Storey, region: Box) -> Storey:
    """The part of a storey that is within a region."""
    box = shapely.box(*region)
    areas = [replace(area, outline=common(area.outline, box)) for area in storey.areas]
    return replace(
        storey,
        outline=storey.outline and common(storey.outline, box),
        walls=[piece for wall in storey.walls if (piece := _wall_within(wall, box))],
        openings=[piece for opening in storey.openings if (piece := _wall_within(opening, box))],
        areas=[area for area in areas if not area.outline.is_empty],
        rooms=[room for room in storey.rooms if room.place.intersects(box)],
        access_points=[each for each in storey.access_points if shapely.intersects_xy(box, *each.position[:2])],
        underlay=storey.underlay and _underlay_within(storey.underlay, region),
    )


def _wall_within(wall: W, box: shapely.Polygon) -> W | None:
    inside = shapely.LineString([wall.start, wall.end]).intersection(box)
    return replace(wall, start=inside.coords[0], end=inside.coords[-1]) if inside.length else None


def _underlay_within(underlay: Underlay, region: Box) -> Underlay | None:
    """An underlay's whole pixels that reach into a region, or None."""
    west, south, east, north = region
    rows, columns = underlay.pixels.shape
    width = (underlay.east - underlay.west) / columns
    height = (underlay.north - underlay.south) / rows
    left = max(math.floor((west - underlay.west) / width), 0)
    right = min(math.ceil((east - underlay.west) / width), columns)
    top = max(math.floor((underlay.north - north) / height), 0)
    bottom = min(math.ceil((underlay.north - south) / height), rows)
    if left >= right or top >= bottom:
        return None
    return Underlay(
        underlay.pixels[top:bottom, left:right].copy(),
        west=underlay.west + left * width,
        south=underlay.north - bottom * height,
        east=underlay.west + right * width,
        north=underlay.north - top * height,
    )


class RigidTransform(NamedTuple):
    """A turn in degrees anticlockwise about the origin, and then a shift."""

    offset: Point = (0.0, 0.0)
    turn: float = 0.0

    def point(self, point: Point) -> Point:
        placed = complex(*point) * np.exp(1j * math.radians(self.turn)) + complex(*self.offset)
        return float(placed.real), float(placed.imag)

    def shape(self, shape: shapely.Geometry) -> shapely.Geometry:
        return affinity.translate(affinity.rotate(shape, self.turn, origin=(0, 0)), *self.offset)

    def access_point(self, each: AccessPoint) -> AccessPoint:
        x, y, z = each.position
        return replace(each, position=(*self.point((x, y)), z), azimuth=(each.azimuth - self.turn) % 360)

    def wall(self, wall: W) -> W:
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


def move(storey: Storey, transform: RigidTransform) -> Storey:
    """A storey with all that is on it turned and shifted."""
    return replace(
        storey,
        outline=storey.outline and transform.shape(storey.outline),
        walls=list(map(transform.wall, storey.walls)),
        openings=list(map(transform.wall, storey.openings)),
        areas=[replace(area, outline=transform.shape(area.outline)) for area in storey.areas],
        holes=list(map(transform.shape, storey.holes)),
        rooms=[replace(room, place=transform.shape(room.place)) for room in storey.rooms],
        to_cover=list(map(transform.shape, storey.to_cover)),
        left_out=list(map(transform.shape, storey.left_out)),
        access_points=list(map(transform.access_point, storey.access_points)),
        underlay=storey.underlay and transform.underlay(storey.underlay),
        offset=transform.point(storey.offset),
    )
