"""Walls from pictures of plans whose walls are known."""

import struct
import zlib

import numpy as np
import pytest
import shapely
from PIL import Image, ImageDraw, ImageOps

import gpuwise
from tests.support.floor_pictures import SHEET, Building, drawn, pixels, scanned

SCALE = 0.05


def read(image, path, scale=SCALE, **settings):
    image.save(path, quality=45)
    return gpuwise.load_scene(path, scale=scale, **settings)


def warnings(scene):
    return [warning for warning in scene.warnings if "No material matches" not in warning]


def check(scene, building, share=0.95, *, shut=True):
    assert scene.floors[0].area == pytest.approx(building.area, rel=0.03)
    assert building.share_right(scene.drawn_storeys[0].walls, shut=shut) >= share


@pytest.fixture(scope="module")
def plain():
    return pixels(drawn(Building()), SCALE)


@pytest.mark.parametrize(
    ("seed", "angle", "style", "suffix", "scale", "looks"),
    [
        (0, 0, "filled", "png", 0.05, {"tint": "#ffd0a0"}),
        (1, 27, "filled", "jpg", 0.04, {"colour": "0.55", "frame": True}),
        (3, 20, "outlined", "jpg", 0.02, {}),
        (5, 0, "hatched", "png", 0.02, {}),
    ],
)
def test_walls_are_found_among_text_furniture_and_dimensions(tmp_path, seed, angle, style, suffix, scale, looks):
    building = Building(seed, angle)
    scene = read(pixels(drawn(building, style, **looks), scale), tmp_path / f"plan.{suffix}", scale)
    check(scene, building)
    assert not warnings(scene)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_scans_at_any_angle(tmp_path, seed):
    building = Building(seed, np.random.default_rng(seed).uniform(-30, 30))
    image = scanned(pixels(drawn(building, ["filled", "outlined"][seed % 2]), 0.02), seed)
    check(read(image, tmp_path / "scan.jpg", 0.02), building, share=0.9)


def test_a_wall_is_as_wide_as_it_is_drawn(tmp_path, plain):
    thicknesses = sorted({wall.width for wall in read(plain, tmp_path / "plan.png").drawn_storeys[0].walls})
    assert (thicknesses[0], thicknesses[-1]) == pytest.approx((0.14, 0.35), abs=SCALE)


def test_clear_paper_whose_hidden_colour_is_black(tmp_path, plain):
    image = Image.merge("LA", [Image.new("L", plain.size), ImageOps.invert(plain.convert("L"))])
    check(read(image, tmp_path / "plan.png"), Building())


def test_light_walls_on_a_dark_sheet(tmp_path, plain):
    check(read(ImageOps.invert(plain), tmp_path / "plan.png"), Building())


def test_single_lines_in_a_frame_are_read_with_a_warning(tmp_path):
    building = Building(2)
    scene = read(pixels(drawn(building, "single", frame=True), 0.04), tmp_path / "plan.png", 0.04)
    check(scene, building, share=0.9)
    assert "single lines were taken for walls" in warnings(scene)[0]


def test_partitions_of_one_pixel_are_read_with_a_warning(tmp_path):
    building = Building(7)
    scene = read(pixels(drawn(building), 0.1), tmp_path / "plan.png", 0.1)
    check(scene, building)
    assert any("pixels of 0.10 m" in warning for warning in warnings(scene))


def test_many_long_lines_that_are_left_out_are_warned_of(tmp_path):
    building = Building()
    figure = drawn(building)
    for y in (1, 4.4, 8.9, 12):
        figure.axes[0].plot(*building.line((0, y), (22, y)).xy, color="black", linewidth=0.6)
    assert "were not taken for walls" in warnings(read(pixels(figure, 0.04), tmp_path / "plan.png", 0.04))[0]


@pytest.mark.parametrize(
    ("side", "rest", "words"),
    [(1, ((6, 0), (22, 0)), "outside the floor were left out"), (1, ((0, 0), (0.2, 0)), "may be misread")],
)
def test_a_missing_outer_wall_is_warned_of(tmp_path, side, rest, words):
    building = Building()
    building.outer_walls[side] = building.line(*rest)
    assert words in warnings(read(pixels(drawn(building), SCALE), tmp_path / "plan.png"))[0]


def test_two_plans_on_a_sheet_are_warned_of_with_regions_that_work(tmp_path, plain):
    both = Image.fromarray(np.hstack([plain, plain]))
    (warning,) = warnings(read(both, tmp_path / "two.png"))
    region = warning.removesuffix(".").split(" or ")[-1]
    one = gpuwise.load_scene(tmp_path / "two.png", scale=SCALE, region=region)
    assert one.floors[0].area == pytest.approx(Building().area, rel=0.03)
    assert shapely.box(*map(float, region.split(","))).contains(one.floors[0].outline)


def test_a_scale_is_never_guessed_and_inspect_draws_axes_for_it(cli, plain):
    plain.save("plan.png", dpi=(300, 300))
    status, printed = cli("inspect", "plan.png", "--out", "seen")
    assert status == 2 and "--scale" in printed and "scale.png" in printed
    assert Image.open("seen/scale.png").width > plain.width
    status, printed = cli("inspect", "plan.png", "--scale", "100,100,400,500,25", "--out", "seen")
    assert status == 0 and "0.05 m a pixel" in printed


def test_a_tiff_by_itself_is_a_floor_plan_and_no_elevation_file(tmp_path, plain):
    as_tiff = tmp_path / "plan.tif"
    plain.save(as_tiff)
    assert gpuwise.load_scene(as_tiff, scale=SCALE).floors[0].area == read(plain, tmp_path / "plan.png").floors[0].area


def lettering():
    image = Image.new("L", (600, 400), "white")
    ImageDraw.Draw(image).multiline_text((20, 20), "Minutes of the meeting\n" * 8, font_size=36)
    return image


@pytest.mark.parametrize(
    ("image", "words"),
    [
        (Image.new("L", (300, 300), "white"), "blank"),
        (Image.fromarray(np.random.default_rng(0).integers(0, 256, (300, 300), dtype=np.uint8)), "photograph"),
        (lettering(), "no walls"),
    ],
    ids=["blank", "noise", "text"],
)
def test_what_is_no_plan_is_refused(tmp_path, image, words):
    with pytest.raises(gpuwise.InputError, match=f"other.png: .*{words}"):
        read(image, tmp_path / "other.png")


@pytest.mark.parametrize("scale", [SCALE / 100, SCALE / 10, SCALE * 10, 100])
def test_a_scale_that_is_far_out_is_refused(tmp_path, plain, scale):
    with pytest.raises(gpuwise.InputError, match="--scale"):
        read(plain, tmp_path / "plan.png", scale)


def test_a_region_off_the_sheet_is_refused_with_the_sheets_size(tmp_path, plain):
    with pytest.raises(gpuwise.InputError, match=f"spans 0,0,{SHEET[0]},{SHEET[1]}"):
        read(plain, tmp_path / "plan.png", region=(100, 100, 400, 300))


@pytest.mark.parametrize("side", [9000, 60_000])
def test_a_huge_picture_is_refused_by_its_header(tmp_path, side):
    def chunk(content):
        return struct.pack(">I", len(content) - 4) + content + struct.pack(">I", zlib.crc32(content))

    header = chunk(b"IHDR" + struct.pack(">IIBBBBB", side, side, 8, 0, 0, 0, 0))
    (tmp_path / "huge.png").write_bytes(b"\x89PNG\r\n\x1a\n" + header + chunk(b"IDAT"))
    with pytest.raises(gpuwise.InputError, match="more than 80,000,000 pixels"):
        gpuwise.load_scene(tmp_path / "huge.png", scale=SCALE)


def test_a_picture_that_is_cut_short_is_refused(tmp_path, plain):
    path = tmp_path / "plan.png"
    plain.save(path)
    path.write_bytes(path.read_bytes()[:3000])
    with pytest.raises(gpuwise.InputError, match="cut short"):
        gpuwise.load_scene(path, scale=SCALE)
