"""No outline is invalid, however nearly the shapes that make it touch."""

import numpy as np
import pytest
import shapely

from gpuwise.geometry.shapes import common, filled, grown, merged, rim_share_in, union, wide_parts, without

BOW_TIE = shapely.Polygon([(0, 0), (2, 2), (2, 0), (0, 2)])


def nearly_touching(seed):
    """Cells of a turned lattice, whose corners are off by anything from a rounding error to a crack's width."""
    rng = np.random.default_rng(seed)
    cells = np.argwhere(rng.random((7, 7)) < 0.6)[:, None] + np.array([(0, 0), (1, 0), (1, 1), (0, 1)])
    corners = cells * rng.choice([0.005, 0.05, 1], 2) + rng.normal(size=cells.shape) * 10 ** rng.uniform(-5, -2.3)
    angle = rng.choice([0, rng.uniform(0, np.pi)])
    return shapely.polygons(corners @ np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]]))


@pytest.mark.parametrize("seed", range(60))
def test_shapes_that_nearly_touch_make_valid_outlines(seed):
    cells = nearly_touching(seed)
    first, second = union(cells[::2]), union(cells[1::2])
    whole = merged([first, second])
    shared, rest = common(first, second), without(first, second)
    made = [first, second, whole, shared, rest, filled(whole), wide_parts(whole, 0.01), grown(whole, -0.002)]
    assert shapely.is_valid(made).all()
    assert shared.area + rest.area == pytest.approx(first.area, abs=1e-6)
    assert whole.area == pytest.approx(rest.area + second.area, abs=1e-6)


def test_an_outline_that_crosses_itself_keeps_both_its_halves():
    square = shapely.box(0, 0, 2, 2)
    assert merged([BOW_TIE, shapely.box(1.5, 0, 2, 2)]).area == pytest.approx(2.25)
    assert union([BOW_TIE]).area == pytest.approx(2, abs=0.01)
    assert common(square, BOW_TIE).area == without(square, BOW_TIE).area == pytest.approx(2)


def test_a_rim_is_held_against_only_the_area_of_a_mixed_collection():
    mixed = shapely.GeometryCollection([shapely.box(-1, -1, 1, 3), shapely.LineString([(2, 0), (2, 2)])])
    assert rim_share_in(shapely.box(0, 0, 2, 2), mixed) == pytest.approx(0.5)
