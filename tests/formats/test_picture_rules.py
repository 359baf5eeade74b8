"""Where a picture, a PDF's page and a robot's map lie, and what on them is taken for a wall."""

import numpy as np
import pytest
from PIL import Image

from gpuwise import InputError, load_scene
from tests.support.floor_pictures import paint, two_rooms
from tests.support.maps import excess_db
from tests.support.oracle import through_db

FLOOR = (1, 2, 13, 8)
MARKED = {"materials": {"marked": {"loss_db": 10}}, "match": {"walls": "marked"}}


def walls_between(scene, start=(7, 5), end=(12, 5)):
    """In a scene that was read with the materials `MARKED`."""
    return round(excess_db(scene, (*start, 1), (*end, 1)) / 10)


def says(texts, words):
    return any(words in text for text in texts)


@pytest.fixture
def read(tmp_path):
    def load(picture, suffix="png", scale=0.05, materials=MARKED, **options):
        picture.save(tmp_path / f"plan.{suffix}")
        return load_scene(tmp_path / f"plan.{suffix}", scale=scale, materials=materials, **options)

    return load


@pytest.mark.parametrize("suffix", ["jpeg", "bmp", "gif", "webp", "tiff", "pgm", "ppm", "pbm", "pnm"])
def test_each_kind_of_picture_lies_from_its_lower_left_corner_with_y_up(read, suffix):
    picture = paint(two_rooms(), (1.15, 6, 5, 6.2), 0)
    scene = read(picture.crop((0, 0, 280, 190)), suffix)
    assert scene.floors[0].outline.bounds == pytest.approx((1, 1.5, 13, 7.5), abs=0.05)
    assert [walls_between(scene, (3, y), (3, y + 2)) for y in (2.5, 5)] == [0, 1]


@pytest.mark.parametrize("ink", [0.15, 0.5])
def test_the_width_of_a_pictures_ink_is_no_thickness(read, ink):
    scene = read(two_rooms(partition=ink), materials=None)
    assert excess_db(scene, (3, 5, 1), (7, 5, 1)) == pytest.approx(-through_db("brick", 1e9, 0.24), abs=0.02)


def test_with_concrete_walls_a_pictures_wall_is_as_thick_as_it_is_drawn(read):
    scene = read(two_rooms(partition=0.5), materials=None, walls="concrete")
    assert excess_db(scene, (3, 5, 1), (7, 5, 1)) == pytest.approx(-through_db("concrete", 1e9, 0.5), abs=0.6)


@pytest.mark.parametrize(("width", "walls"), [(0.025, 0), (0.1, 1), (1.1, 1), (1.4, 0)])
def test_a_filled_stroke_is_a_wall_unless_it_is_a_fine_line_or_wider_than_120_centimetres(read, width, walls):
    picture = paint(two_rooms(0.025), (3, 2, 3.2, 8), 0, 0.025)
    assert walls_between(read(paint(picture, (9, 2, 9 + width, 8), 0, 0.025), scale=0.025)) == walls


@pytest.mark.parametrize(("apart", "walls"), [(0.5, 1), (0.65, 0)])
def test_two_fine_lines_up_to_55_centimetres_apart_are_a_wall(read, apart, walls):
    picture = paint(two_rooms(0.025), (3, 2, 3.2, 8), 0, 0.025)
    for x in (9, 9 + apart):
        paint(picture, (x, 2, x + 0.025, 8), 0, 0.025)
    assert walls_between(read(picture, scale=0.025)) == walls


@pytest.mark.parametrize(("length", "walls"), [(2.7, 0), (3.4, 1)])
def test_what_stands_alone_and_spans_under_3_metres_is_left_out(read, length, walls):
    assert walls_between(read(paint(two_rooms(), (9, 5 - length / 2, 9.2, 5 + length / 2), 0))) == walls


@pytest.mark.parametrize(("scale", "is_warned"), [(0.058, False), (0.063, True)])
def test_a_pixel_of_over_6_centimetres_is_warned_of(read, scale, is_warned):
    assert says(read(two_rooms(), scale=scale).warnings, "read in pixels of") == is_warned


def test_a_pixel_of_over_30_centimetres_is_refused(read):
    picture = two_rooms(0.15)
    assert read(picture, scale=0.29).floors
    with pytest.raises(InputError, match="too coarse"):
        read(picture, scale=0.31)


@pytest.mark.parametrize(("gap", "is_warned"), [(4.2, False), (5, True)])
def test_a_stretch_of_4_metres_of_the_floors_edge_without_a_wall_is_warned_of(read, gap, is_warned):
    """The first 0.3 m from each of the wall's ends count as walled."""
    scene = read(paint(two_rooms(), (6.5, 7.8, 6.5 + gap, 8.2), 255))
    assert says(scene.warnings, "edge has no wall") == is_warned


@pytest.mark.parametrize(("places", "is_warned"), [((11, 12), False), ((7.2, 8.4), True)])
def test_lines_that_may_be_partitions_are_warned_of_where_many_paths_cross_them(read, places, is_warned):
    """A share p along the floor, 2 p (1 - p) of all paths cross a line: 0.43 for both at the end, and 0.97 mid-way.

    At even odds and 5 dB a wall, that is 1.1 dB and 2.4 dB.
    """
    picture = paint(two_rooms(0.025), (3, 2, 3.2, 8), 0, 0.025)
    for x in places:
        paint(picture, (x, 2, x + 0.025, 8), 0, 0.025)
    warnings = read(picture, scale=0.025).warnings
    assert says(warnings, "may be misread") == is_warned
    assert says(warnings, "off by 2 dB or more: single lines from wall to wall") == is_warned
    assert says(warnings, "as at 7.2,5.0") == says(warnings, "building.json") == is_warned


@pytest.mark.parametrize(("west", "count", "is_warned"), [(12, 1, False), (6, 3, True)])
def test_scraps_are_warned_of_by_their_effect_and_not_by_their_number(read, west, count, is_warned):
    """Each is a comb that stands on the north wall."""
    picture = paint(two_rooms(0.025), (3, 2, 3.2, 8), 0, 0.025)
    for x in west + 1.7 * np.arange(count):
        paint(picture, (x, 4.4, x + 0.15, 8), 0, 0.025)
        for y in np.arange(4.6, 7.5, 0.7):
            paint(picture, (x - 0.35, y, x + 0.5, y + 0.15), 0, 0.025)
    assert says(read(picture, scale=0.025).warnings, "furniture, patterns or lettering") == is_warned


@pytest.mark.parametrize(("scale", "words"), [(0.02, "oddly small"), (0.15, "oddly large")])
def test_a_scale_that_makes_rooms_and_walls_odd_is_warned_of(read, scale, words):
    assert says(read(two_rooms(), scale=scale).warnings, words)


def test_a_tiff_of_several_pages_needs_one_chosen_from_1(tmp_path):
    two_rooms().save(tmp_path / "a.tif", save_all=True, append_images=[two_rooms().rotate(180)])
    with pytest.raises(InputError, match="2 pages"):
        load_scene(tmp_path / "a.tif", scale=0.05)
    assert load_scene(tmp_path / "a.tif", scale=0.05, page=1).floors[0].outline.bounds == pytest.approx(FLOOR, abs=0.05)


@pytest.fixture
def read_page(tmp_path):
    """The two rooms, in strokes on a page of 16 x 10 m whose corner isn't at zero, with more commands in metres."""

    def load(more="", colour="0 G"):
        rooms = "0.3 w 1 2 12 6 re S 0.2 w 3 2 m 3 8 l S 5 2 m 5 8 l S"
        content = f"20 0 0 20 50 30 cm {colour} {rooms} 0 G {more}"
        objects = [
            "<< /Type /Catalog /Pages 2 0 R >>",
            "<< /Type /Pages /Kids [3 0 R] /Count 1 >>",
            "<< /Type /Page /Parent 2 0 R /MediaBox [50 30 370 230] /Contents 4 0 R >>",
            f"<< /Length {len(content)} >>\nstream\n{content}\nendstream",
        ]
        body = "".join(f"{number} 0 obj\n{each}\nendobj\n" for number, each in enumerate(objects, 1))
        (tmp_path / "plan.pdf").write_text(f"%PDF-1.5\n{body}trailer << /Root 1 0 R >>\n%%EOF\n")
        return load_scene(tmp_path / "plan.pdf", scale=0.05, materials=MARKED)

    return load


def test_a_page_lies_from_its_lower_left_corner_and_colours_count_where_black_makes_no_plan(read_page):
    scene = read_page(colour="0 0 1 RG")
    assert scene.floors[0].outline.bounds == pytest.approx(FLOOR, abs=0.02) and says(scene.notes, "of all colours")


LINE = "9 2 m 9 8 l S"
STROKES = {
    "9 cm wide": (f"0.09 w {LINE}", 1),
    "7 cm wide": (f"0.07 w {LINE}", 0),
    "grey": (f"0.5 G 0.2 w {LINE}", 1),
    "red": (f"1 0 0 RG 0.2 w {LINE}", 0),
    "dashed": (f"[1.5 0.1] 0 d 0.2 w {LINE}", 0),
    "clipped away": (f"0 0 6 10 re W n 0.2 w {LINE}", 0),
}


@pytest.mark.parametrize("stroke", STROKES)
def test_a_stroke_is_a_wall_if_it_is_8_centimetres_wide_black_or_grey_unbroken_and_shown(read_page, stroke):
    commands, walls = STROKES[stroke]
    assert walls_between(read_page(commands)) == walls


@pytest.mark.parametrize(("share", "is_picture"), [(0.22, False), (0.28, True)])
def test_a_page_is_read_as_a_picture_if_images_cover_a_quarter_of_it(read_page, share, is_picture):
    """The image is one pixel that leaves the page as it is."""
    scene = read_page(f"{16 * share} 0 0 10 0 0 cm BI /W 1 /H 1 /IM true /F /AHx ID FF> EI")
    assert says(scene.notes, "read as a picture") == is_picture


def robots_room():
    """Free from (1, 2) to (13, 8), with its walls' faces round that, in a field of unknown."""
    picture = Image.new("L", (320, 200), 205)
    return paint(paint(picture, (0.9, 1.9, 13.1, 8.1), 0), FLOOR, 254)


@pytest.fixture
def read_map(tmp_path):
    def load(picture, keys="", **options):
        picture.save(tmp_path / "map.pgm")
        (tmp_path / "map.yml").write_text(f"image: map.pgm\nresolution: 0.05\n{keys}")
        return load_scene(tmp_path / "map.yml", materials=MARKED, **options)

    return load


def test_a_maps_floor_and_picture_turn_by_its_yaw_and_a_scale_overrides_its_resolution(read_map):
    scene = read_map(robots_room(), f"origin: [100, -40, {np.pi / 2}]", scale=0.025)
    assert scene.floors[0].outline.bounds == pytest.approx((96, -39.5, 99, -33.5), abs=0.06)
    marked = read_map(paint(robots_room(), (2, 3, 2.5, 3.5), 100), f"origin: [100, -40, {np.pi / 2}]").underlays[0]
    row, column = np.median(np.argwhere(marked.pixels == 100), axis=0) + 0.5
    assert (marked.west + 0.05 * column, marked.north - 0.05 * row) == pytest.approx((96.75, -37.75), abs=0.06)


@pytest.mark.parametrize(("apart", "walls"), [(0.4, 1), (0.65, 2)])
def test_two_faces_within_45_centimetres_with_nothing_seen_between_are_one_wall(read_map, apart, walls):
    picture = paint(paint(robots_room(), (9, 2, 9 + apart, 8), 0), (9.05, 2, 8.95 + apart, 8), 205)
    assert walls_between(read_map(picture)) == walls


@pytest.mark.parametrize(("length", "walls"), [(0.7, 0), (1.4, 1)])
def test_echoes_that_span_under_a_metre_are_left_out(read_map, length, walls):
    assert walls_between(read_map(paint(robots_room(), (9, 5 - length / 2, 9.1, 5 + length / 2), 0))) == walls


@pytest.mark.parametrize(
    ("free", "east"),
    [((13, 5, 15.5, 5.2), 13), ((13, 5, 15.5, 5.4), 15.5), ((14, 3, 15.5, 5.4), 13), ((14, 3, 15.5, 6), 15.5)],
    ids=["a ray", "a passage", "an island of 3.6 m2", "an island of 4.5 m2"],
)
def test_the_floor_is_the_free_space_without_rays_under_30_centimetres_and_islands_under_4_m2(read_map, free, east):
    assert read_map(paint(robots_room(), free, 254)).floors[0].outline.bounds[2] == pytest.approx(east, abs=0.15)


@pytest.mark.parametrize(
    ("grey", "keys", "area"),
    [(230, "free_thresh: 0.15", 72), (230, "free_thresh: 0.05", 48), (205, "free_thresh: 0.3", 48)],
)
def test_free_thresh_says_what_is_free_but_grey_205_is_always_unknown(read_map, grey, keys, area):
    assert read_map(paint(robots_room(), (9, 2, 13, 8), grey), keys).floors[0].area == pytest.approx(area, rel=0.03)


def test_a_raw_map_holds_percentages(read_map):
    raw = paint(robots_room(), (9, 2, 9.1, 8), 0).point(lambda grey: {0: 100, 254: 0}.get(grey, 255))
    scene = read_map(raw, "mode: raw")
    assert scene.floors[0].outline.bounds == pytest.approx(FLOOR, abs=0.1) and walls_between(scene) == 1


@pytest.mark.parametrize(("unseen", "is_warned"), [(0.22, False), (0.28, True)])
def test_a_robot_that_saw_under_three_quarters_of_the_area_is_warned_of(read_map, unseen, is_warned):
    picture = paint(robots_room(), (4, 4, 4 + 72 * unseen / 4, 8), 205)
    assert says(read_map(picture).warnings, "didn't see") == is_warned


def test_a_description_may_have_100_kilobytes(read_map):
    assert read_map(robots_room(), "#" * 99_000).floors
    with pytest.raises(InputError, match="more than 100,000 bytes"):
        read_map(robots_room(), "#" * 101_000)


@pytest.mark.parametrize(("grey", "keys", "walls"), [(150, "", 1), (203, "", 0), (203, "occupied_thresh: 0.2", 1)])
def test_a_maps_walls_are_occupied_or_darker_than_unknown_beside_free_space(read_map, grey, keys, walls):
    assert walls_between(read_map(paint(robots_room(), (9, 2, 9.1, 8), grey), keys)) == walls
