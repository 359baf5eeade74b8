"""Cutting a layout to a region, and moving it."""

import math
from dataclasses import replace

import shapely
from shapely.affinity import translate

from gpuwise.building.layout import Box, Layout, Point, Underlay, Wall
from gpuwise.geometry.shapes import common


def crop(layout: Layout, region: Box) -> Layout:
    box = shapely.box(*region)
    return replace(
        layout,
        walls=[piece for wall in layout.walls if (piece := _wall_within(wall, box))],
        outline=layout.outline and common(layout.outline, box),
        underlay=layout.underlay and _underlay_within(layout.underlay, region),
        contents=layout.contents.within(box),
    )


def _wall_within(wall: Wall, box: shapely.Polygon) -> Wall | None:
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


def shift(layout: Layout, offset: Point) -> Layout:
    dx, dy = offset

    def moved(point: Point) -> Point:
        return point[0] + dx, point[1] + dy

    underlay = layout.underlay
    if underlay is not None:
        underlay = Underlay(
            underlay.pixels, *moved((underlay.west, underlay.south)), *moved((underlay.east, underlay.north))
        )
    return replace(
        layout,
        walls=[replace(wall, start=moved(wall.start), end=moved(wall.end)) for wall in layout.walls],
        outline=layout.outline and translate(layout.outline, dx, dy),
        offset=moved(layout.offset),
        underlay=underlay,
        contents=layout.contents.moved(offset),
    )
