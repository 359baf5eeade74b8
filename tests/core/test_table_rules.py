"""How a CSV table and a frequency are read, on both sides of each limit in the manual."""

import pytest

from gpuwise import InputError, Tracer, load_scene, optimize, predict
from tests.support.maps import area, degrees, write_map
from tests.support.models import box, level, wall_x

QUICK = {"max_reflections": 0, "diffraction": False, "scattering": False}


@pytest.fixture
def points(tmp_path, scene_of):
    """Reads a table of points, in which " / " is a line break."""
    hall = scene_of(box((0, 0, 0), (30, 20, 4)))

    def read(text, scene=hall, encoding="utf-8"):
        (tmp_path / "a.csv").write_text(text.replace(" / ", "\n"), encoding=encoding)
        return predict(scene, [(1, 1, 2)], points=tmp_path / "a.csv", **QUICK).points[0].tolist()

    return read


def test_bars_may_part_the_cells_and_unknown_columns_are_ignored(points):
    assert points("Z|owner|Y|X / 1.5|me|7|12") == [12, 7, 1.5]


def test_the_header_must_be_within_the_first_30_rows(points):
    assert points("A title / " * 29 + "x,y,z / 12,7,1") == [12, 7, 1]
    with pytest.raises(InputError, match="no header row"):
        points("A title / " * 30 + "x,y,z / 12,7,1")


def test_a_table_that_is_not_unicode_is_read_as_windows_1252_with_a_warning(points, caplog):
    assert points("name;x (mètres);y;z / Büro;12;7;1", encoding="cp1252") == [12, 7, 1]
    assert "Windows-1252" in caplog.text


def test_a_yard_and_a_survey_foot_have_their_legal_lengths(points, scene_of):
    far_east = scene_of(box((1_200_000, 0, 0), (1_200_030, 20, 4)))
    assert points("x (usft),y (yd),z (mm) / 3937000,10,1500", far_east) == pytest.approx(
        [1_200_000, 9.144, 1.5], abs=0.01
    )


@pytest.mark.parametrize(("row", "x"), [("1.880;7,5;1", 18.8), ("1.880;7.5;1", 0.0188), ("1,880;7.5;1", 18.8)])
def test_the_other_numbers_tell_decimals_from_thousands(points, row, x):
    assert points(f"x (cm);y (cm);z / {row}")[0] == pytest.approx(x)


@pytest.mark.parametrize(("beyond", "is_degrees"), [(1900, True), (2100, False)])
def test_x_and_y_are_degrees_if_they_fall_within_2_kilometres_of_the_map(points, tmp_path, caplog, beyond, is_degrees):
    scene = load_scene(write_map(tmp_path, area(-20, -10, 20, 10, building="yes")))
    longitude, latitude = degrees((120 + beyond, 50))
    found = points(f"x,y,z / {longitude},{latitude},1", scene)
    assert found[:2] == pytest.approx((120 + beyond, 50) if is_degrees else (longitude, latitude), abs=0.01)
    assert ("read as longitude and latitude" in caplog.text) == is_degrees


@pytest.mark.parametrize(("longitude", "x"), [("0.011", 0.011 * 111_319.49), ("0.01", 0.01)])
def test_x_and_y_are_degrees_only_with_more_than_two_decimals(points, tmp_path, longitude, x):
    scene = load_scene(write_map(tmp_path, area(-20, -10, 20, 10, building="yes")))
    assert points(f"x,y,z / {longitude},0,1", scene)[0] == pytest.approx(x, abs=0.01)


def site(scene, folder, text):
    (folder / "sites.csv").write_text(text)
    return optimize(scene, 1, sites=folder / "sites.csv", spacing=4, max_reflections=0).stations[0].position


def test_a_sites_z_is_the_models_and_outranks_its_height_over_the_floor(scene_of, tmp_path):
    scene = scene_of(box((0, 0, 10), (12, 8, 13)))
    assert site(scene, tmp_path, "x,y,height\n7,3,2.2") == pytest.approx((7, 3, 12.2))
    assert site(scene, tmp_path, "x,y,z,height\n7,3,11.5,2.2") == pytest.approx((7, 3, 11.5))


def test_in_a_building_of_several_floors_a_site_needs_its_z(scene_of, tmp_path):
    with pytest.raises(InputError, match=r"line 2.*\bz\b"):
        site(scene_of([*box((0, 0, 0), (12, 8, 6)), level(3, (0, 12), (0, 8))]), tmp_path, "x,y,height\n7,3,2.2")


@pytest.mark.parametrize(("text", "hertz"), [("99,000 MHz", 99e9), ("101,000 MHz", 101e6), ("101,000 kHz", 101e6)])
def test_a_comma_is_read_in_the_way_that_gives_100_megahertz_to_100_gigahertz(scene_of, text, hertz):
    scene = scene_of([wall_x(9, material="mine")], {"materials": {"mine": {"loss_db": 3}}})
    gains = [Tracer(scene, each, 0).path_gain([(0, 0, 0)], [(4, 0, 0)]) for each in (text, hertz)]
    assert gains[0] == gains[1]
