"""From loose lines to walls that meet, and from walls to a floor's outline."""

import numpy as np
import pytest
import shapely
from shapely import affinity, box

from gpuwise.building.outline import outline_and_warning
from gpuwise.building.segments import as_lines, ends_of, wall_along
from gpuwise.formats.wall_detection.double_lines import walls_from_lines


def sides(shape):
    lines = map(shapely.get_coordinates, shapely.get_parts(shape))
    return np.concatenate([np.stack([line[:-1], line[1:]], axis=1) for line in lines])


@pytest.mark.parametrize("seed", range(8))
def test_double_lines_give_one_closed_wall_of_their_thickness(seed):
    random = np.random.default_rng(seed)
    thickness = random.uniform(0.08, 0.9)
    room = affinity.rotate(box(0, 0, 12, 8) - box(7, 4, 12, 8), random.uniform(0, 360))
    walls = walls_from_lines(sides(room.exterior.buffer(thickness / 2, join_style="mitre").boundary))
    assert [wall.thickness for wall in walls] == pytest.approx([thickness] * 6, abs=0.002)
    middles = shapely.union_all(shapely.buffer(as_lines(ends_of(walls)), 1e-3))
    assert shapely.Polygon(middles.interiors[0]).area == pytest.approx(76, rel=0.005)


def test_an_outline_spans_doorways_and_keeps_out_of_a_recess():
    floor = box(0, 0, 20, 10) - box(7, 5, 13, 10)
    outline, warning = outline_and_warning([wall_along(side) for side in sides(floor.exterior - box(3, -1, 5, 1))])
    assert (outline.area, warning) == (pytest.approx(170, rel=0.01), "")


def test_walls_that_stand_free_are_doubted():
    outline, warning = outline_and_warning([wall_along(np.array([[0, y], [20, y]])) for y in (0, 15)])
    assert outline.area == pytest.approx(300) and "enclose only" in warning
