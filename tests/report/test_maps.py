"""Maps are smooth within rooms, and stop at walls."""

import dataclasses
from pathlib import Path

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import gpuwise
from gpuwise.report.maps.layers import floor_views, layers
from gpuwise.report.maps.smoothing import Smoother
from gpuwise.result.rooms import Room

GRID = np.mgrid[0.5:10, 0.5:6].reshape(2, -1).T
FLOOR = shapely.box(0, 0, 10, 6)


def drawn(values, rooms, walls=(), **options):
    """The x, y and value of each pixel on the floor."""
    plans = np.reshape([[start, end, end, start] for start, end in walls], (-1, 4, 2))
    smoother = Smoother(GRID, 1.0, [Room("", 0, outline) for outline in rooms], plans, pixels=40_000)
    image = smoother.image(values, are_classes=options.get("are_classes", False))
    (west, south), (east, north) = smoother.extent
    rows, columns = np.indices(image.shape) + 0.5
    x = west + (east - west) * columns / image.shape[1]
    y = north - (north - south) * rows / image.shape[0]
    on_floor = shapely.contains_xy(FLOOR, x, y)
    assert on_floor.sum() * (east - west) * (north - south) / image.size == pytest.approx(FLOOR.area, rel=0.02)
    return x[on_floor], y[on_floor], image[on_floor]


def test_a_slope_is_drawn_as_one():
    x, y, values = drawn(GRID @ (2, 3), [FLOOR])
    between = (np.abs(x - 5) < 4.5) & (np.abs(y - 3) < 2.5)
    assert values[between] == pytest.approx((2 * x + 3 * y)[between], abs=0.01)


@settings(max_examples=20)
@given(st.floats(2, 8), st.floats(2, 8), st.booleans())
def test_colour_reaches_a_wall_and_does_not_cross_it(foot, head, are_classes):
    west = shapely.Polygon([(0, 0), (foot, 0), (head, 6), (0, 6)])
    is_west = shapely.intersects_xy(west, GRID)
    wall = [(foot, 0), (head, 6)]
    x, y, values = drawn(is_west * 1.0, [FLOOR - west, west], [wall], are_classes=are_classes)
    off_the_wall = shapely.distance(shapely.LineString(wall), shapely.points(x, y)) > 0.075
    assert not np.isnan(values).any()
    assert values[off_the_wall] == pytest.approx(shapely.contains_xy(west, x, y)[off_the_wall] * 1.0, abs=1e-5)


def test_a_wall_that_stands_free_in_a_room_stops_colour_too():
    x, y, values = drawn((GRID[:, 0] < 5.2) * 1.0, [FLOOR], [[(5.2, 0), (5.2, 4)]])
    beside = (y < 3.4) & (np.abs(x - 5.2) > 0.075)
    assert values[beside] == pytest.approx((x[beside] < 5.2) * 1.0, abs=1e-5)


def test_the_colours_fit_a_house_that_is_far_over_the_threshold(rooms):
    signal = layers(gpuwise.predict(rooms, [[4, 3, 2], [12, 3, 2], [20, 3, 2]], threshold_dbm=-85)._record)[0]
    assert signal.values.min() > -60 and signal.edges[3] == -85
    assert len(np.unique(signal.bands(signal.values))) >= 4


def test_a_result_without_rooms_is_drawn_up_to_its_walls():
    record = gpuwise.load_result(Path(__file__).parents[1] / "fixtures/format1/result")._record
    (view,) = floor_views(record)
    assert not view.rooms
    layer = layers(record)[0]
    assert np.isfinite(view.smooth(layer)[3:-3, 3:-3]).all()
    assert view.smoother.extent == pytest.approx(np.array([[0, 0], [24, 6]]), abs=0.15)
    nothing = dataclasses.replace(layer, values=np.full_like(layer.values, -np.inf))
    assert np.nanmax(view.smooth(nothing)) < layer.edges[0]
