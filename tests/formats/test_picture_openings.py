"""Doors, windows, colours and tints in pictures and on PDF pages."""

import numpy as np
import pytest
import shapely
from matplotlib.patches import Arc
from PIL import Image, ImageDraw

import gpuwise
from gpuwise.building.segments import middle_lines
from gpuwise.formats.images.colours import split_by_colour
from gpuwise.formats.images.raster import Raster
from gpuwise.formats.images.shrinking import shrink
from tests.formats.test_images import check, warnings
from tests.support.floor_pictures import DEPTH, POINT, WIDTH, Building, crossings, drawn, paint, pixels, two_rooms
from tests.support.maps import excess_db

FINE = 0.025
GREEN = "#00ff00"


def load(figure, path, scale=0.03):
    if path.suffix == ".pdf":
        figure.savefig(path)
        return gpuwise.load_scene(path, scale=POINT)
    pixels(figure, scale).save(path, compress_level=0)
    return gpuwise.load_scene(path, scale=scale)


def openings(scene, kind):
    return [each for each in scene.drawn_storeys[0].openings if each.kind == kind]


def assert_along(found, expected, tolerance):
    assert len(found) == len(expected)
    for line in expected:
        assert shapely.hausdorff_distance(middle_lines(found), line).min() < tolerance


@pytest.mark.parametrize(("seed", "suffix"), [(1, "png"), (2, "pdf"), (3, "pdf")])
def test_each_door_is_shut_at_any_angle_and_nothing_else_is(tmp_path, seed, suffix):
    building = Building(seed, np.random.default_rng(seed).uniform(-30, 30))
    scene = load(drawn(building, doors=["black", GREEN][seed % 2]), tmp_path / f"plan.{suffix}")
    assert_along(openings(scene, "door"), building.doorways(), 0.15)
    assert not openings(scene, "window") and not warnings(scene)


def with_gap(width):
    """The partition at x = 5 has a gap from y = 4 up."""
    picture = paint(two_rooms(FINE), (9, 2, 9.2, 8), 0, FINE)
    return paint(picture, (4.8, 4, 5.2, 4 + width), 255, FINE)


def draw_line(picture, *points, colour=0):
    ImageDraw.Draw(picture).line([(x / FINE, picture.height - y / FINE) for x, y in points], fill=colour)
    return picture


def arc(y, radius, way=1):
    turns = np.linspace(0, np.pi / 2, 30)
    return np.column_stack([5.1 + radius * np.sin(turns), y + way * radius * np.cos(turns)])


@pytest.fixture
def read(tmp_path):
    def load_picture(picture, scale=FINE, **options):
        picture.save(tmp_path / "plan.png", compress_level=0)
        return gpuwise.load_scene(tmp_path / "plan.png", scale=scale, **options)

    return load_picture


SYMBOLS = {
    "nothing": (0.9, [], 0),
    "a swing": (0.9, [arc(4, 0.9)], 1),
    "a leaf": (0.9, [[(5.1, 4), (6, 4)]], 1),
    "a leaf ajar": (0.9, [[(4.9, 4.9), (4.26, 4.26)]], 1),
    "a pair": (1.8, [arc(4, 0.9), arc(5.8, 0.9, -1)], 1),
    "a threshold": (0.9, [[(5, 4), (5, 4.9)]], 0),
    "a long line": (0.9, [[(5.1, 4), (6.8, 4)]], 0),
    "a cupboard": (0.9, [[(5.1, 4), (6, 4), (6, 2.2)]], 0),
    "a swing too small": (2.4, [arc(4, 0.7)], 0),
}


@pytest.mark.parametrize("symbol", SYMBOLS)
def test_a_gap_is_a_door_only_if_a_swing_or_a_leaf_fits_it(read, symbol):
    width, lines, doors = SYMBOLS[symbol]
    picture = with_gap(width)
    for line in lines:
        draw_line(picture, *line)
    scene = read(picture)
    assert_along(scene.drawn_storeys[0].openings, [shapely.LineString([(5, 4), (5, 4 + width)])] * doors, 0.1)
    assert (excess_db(scene, (3, 4.45, 2.5), (7, 4.45, 2.5)) > 1) == bool(doors)


def test_a_door_has_wall_over_it_from_210_centimetres(read):
    losses = {"marked": {"loss_db": 10}, "leaf": {"loss_db": 4}}
    materials = {"materials": losses, "match": {"walls": "marked", "doors": "leaf"}}
    scene = read(draw_line(with_gap(0.9), *arc(4, 0.9)), materials=materials)
    assert [excess_db(scene, (3, 4.45, z), (7, 4.45, z)) for z in (2.05, 2.15)] == pytest.approx([4, 10], abs=0.1)


def test_a_door_that_swings_into_a_corridor_does_not_close_the_corridor(tmp_path):
    """Each partition points across the corridor, and a door beside it has a leaf nearly as long as that is wide."""
    building = Building()
    figure = drawn(building, doors=None)
    for x in building.partitions[:4]:
        hinge = building.placed((x, 5.47))[0]
        figure.axes[0].add_patch(Arc(hinge, 3.1, 3.1, theta2=90, linewidth=0.02 / POINT))
    assert not openings(load(figure, tmp_path / "plan.pdf"), "door")


@pytest.mark.parametrize("lines", [[8], [7.87, 8, 8.13]], ids=["one line", "outlined"])
def test_a_window_in_a_filled_outer_wall_is_glass(read, lines):
    picture = paint(with_gap(0), (6, 7.8, 8, 8.2), 255, FINE)
    for y in lines:
        draw_line(picture, (6, y), (8, y))
    assert_along(openings(read(picture), "window"), [shapely.LineString([(6, 8), (8, 8)])], 0.15)


@pytest.mark.parametrize("suffix", ["png", "pdf"])
def test_green_glazing_closes_the_floor_round_a_corner_and_green_axes_do_not(tmp_path, suffix):
    building = Building(2, 10)
    glazed = building.line((12, DEPTH), (WIDTH, DEPTH), (WIDTH, 0))
    building.outer_walls[2:] = [building.line((12, DEPTH), (0, DEPTH))]
    figure = drawn(building, doors=GREEN, furniture=GREEN)
    axes = [building.line((-3, DEPTH + 1.5), (WIDTH + 3, DEPTH + 1.5)), building.line((2, -1), (2, DEPTH + 3))]
    for line in [glazed.offset_curve(0.03), glazed.offset_curve(-0.03), *axes]:
        figure.axes[0].plot(*line.xy, color=GREEN, linewidth=0.02 / POINT)
    scene = load(figure, tmp_path / f"plan.{suffix}")
    assert scene.floors[0].area == pytest.approx(building.area, rel=0.02)
    panes = shapely.multilinestrings(middle_lines(openings(scene, "window")))
    assert panes.hausdorff_distance(glazed) < 0.3 and panes.length == pytest.approx(glazed.length, rel=0.1)
    assert len(openings(scene, "door")) == len(building.doors)


@pytest.mark.parametrize(
    ("colour", "name", "angle"), [pytest.param(GREEN, "green", 0, marks=pytest.mark.slow), ("yellow", "yellow", 20)]
)
def test_walls_in_coloured_hairlines_are_told_from_furniture_in_another_colour(read, colour, name, angle):
    """Each line is one pixel of 8 mm. Beds with double outlines stand against the partitions."""
    building = Building(3, angle)
    scale = 0.008
    picture = Image.new("RGB", (round(32 / scale), round(26 / scale)), "white")
    beds = [
        shapely.Polygon(building.placed(*shapely.box(x + 0.07, 1, x + 2, 2.6).exterior.coords))
        for x in building.partitions[:4]
    ]
    for shapes, ink in (([building.solid()], colour), ([*beds, *shapely.buffer(beds, -0.12)], "magenta")):
        for ring in shapely.get_rings(shapely.get_parts(shapes)):
            ImageDraw.Draw(picture).line([(x / scale, picture.height - y / scale) for x, y in ring.coords], fill=ink)
    scene = read(picture, scale)
    check(scene, building, shut=False)
    assert f"The walls are from the picture's {name} lines." in scene.notes


@pytest.mark.parametrize("row", range(50, 55))
def test_a_hairline_keeps_its_colour_and_is_one_pixel_wide_however_it_falls_when_shrunk(row):
    picture = Image.new("RGB", (100, 100), "white")
    picture.paste(GREEN, (0, row, 100, row + 1))
    column = np.asarray(shrink(picture, (21, 21)))[:, 10]
    assert column[column[:, 0] < 128].tolist() == [[0, 255, 0]]


def outline(picture, box, colour):
    return draw_line(picture, *shapely.box(*box).exterior.coords, colour=colour)


def test_grey_lines_on_a_strong_tint_are_not_taken_for_its_colour():
    picture = Image.new("RGB", (200, 200), (255, 160, 20))
    black, coloured = split_by_colour(Raster(outline(picture, (1, 1, 4, 4), (127, 80, 10)), (0, 0, 5, 5)))
    assert black.sum() == pytest.approx(12 / FINE, rel=0.02) and not coloured


@pytest.mark.parametrize(("colour", "is_wall"), [("black", True), ("blue", False)])
def test_among_red_walls_black_ones_are_kept_and_those_of_a_rarer_colour_are_warned_of(read, colour, is_wall):
    picture = Image.new("RGB", (640, 400), "white")
    for box in [(0.85, 1.85, 13.15, 8.15), (1.15, 2.15, 2.9, 7.85), (3.1, 2.15, 4.9, 7.85), (5.1, 2.15, 12.85, 7.85)]:
        outline(picture, box, "red")
    for x in (7, 8.5):
        outline(picture, (x, 2.2, x + 0.15, 7.8), colour)
    scene = read(picture)
    assert crossings(scene.drawn_storeys[0].walls, shapely.LineString([(6, 5), (12, 5)])) == 2 * is_wall
    assert bool(warnings(scene)) != is_wall


def tinted(*boxes):
    picture = Image.new("RGB", (400, 200), "white")
    for box, tint in zip(boxes, ["#ffe0c0", "#d0d0ff", "#d0ffd0"], strict=True):
        paint(picture, box, tint)
    return picture


def test_rooms_that_are_only_tints_have_walls_at_their_edges_with_a_warning(read):
    scene = read(tinted((1, 2, 5, 8), (5, 2, 9, 8), (9, 2, 13, 8)), 0.05)
    assert scene.floors[0].outline.bounds == pytest.approx((1, 2, 13, 8), abs=0.1)
    assert (
        shapely.intersects(middle_lines(scene.drawn_storeys[0].walls), shapely.LineString([(2, 5), (12, 5)])).sum() == 2
    )
    assert "building.json" in warnings(scene)[0]


def test_tints_that_stand_apart_are_refused_without_doubting_a_likely_scale(read):
    with pytest.raises(gpuwise.InputError, match=r"no walls.*building\.json") as refusal:
        read(tinted((1, 2, 4, 8), (8, 2, 11, 8), (15, 2, 19, 8)), 0.05)
    assert "scale" not in str(refusal.value).rpartition("plan.png")[2]
