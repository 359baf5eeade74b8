"""Each limit of an indoor mount, from both sides. A start that is out of bounds moves to the nearest allowed place."""

import pytest

import gpuwise
from tests.support import models
from tests.support.models import box, level, wall_x, wall_y

HALL = box((0, 0, 0), (20, 10, 3))


def mounted(scene, start, station=None, **settings):
    """The station of a search that gets no further than its start."""
    stations = [{"position": start, **(station or {})}]
    result = gpuwise.optimize(scene, stations, points=[(1, 1, 1)], max_reflections=0, max_evaluations=1, **settings)
    return result.stations[0]


def place(*arguments, **settings):
    return pytest.approx(mounted(*arguments, **settings).position, abs=0.011)


def walls(height, west="concrete"):
    return [
        wall_x(0, (0, 10), (0, height), west),
        wall_x(20, (0, 10), (0, height)),
        *(wall_y(y, (0, 20), (0, height)) for y in (0, 10)),
    ]


def slab(z, x=(0, 20), y=(0, 10)):
    return level(z, x, y)


@pytest.mark.parametrize(("west", "expected"), [("brick", (0.05, 4, 2.4)), ("glass", (1, 0.05, 2.4))])
def test_a_wall_mount_is_never_on_glass(scene_of, west, expected):
    scene = scene_of([slab(0), slab(3), *walls(3, west)])
    assert place(scene, (1, 4, 2.4), mount="wall") == expected


@pytest.mark.parametrize(("height", "expected"), [(1.5, (8, 0.05, 1.5)), (None, (7.3, 0.05, 2.4))])
def test_a_window_counts_only_at_the_height_of_the_mount(scene_of, height, expected):
    south = [wall_y(0, (0, 20), (0, 2)), wall_y(0, (0, 7.3), (2, 3)), wall_y(0, (12, 20), (2, 3))]
    window = wall_y(0, (7.3, 12), (2, 3), "glass")
    others = [face for face in walls(3) if face != wall_y(0, (0, 20), (0, 3))]
    station = mounted(scene_of([slab(0), slab(3), *others, *south, window]), (8, 1, 2), mount="wall", height=height)
    assert station.position == pytest.approx(expected, abs=0.07)


def test_a_wall_mount_is_never_on_a_rack(scene_of):
    scene = scene_of(HALL, rack=box((5, 4, 0), (15, 5, 2.8), "pallet rack"))
    assert place(scene, (9, 3.5, 2.4), mount="wall") == (9, 0.05, 2.4)


def test_a_wall_mount_is_30_centimetres_from_a_corner(scene_of):
    assert place(scene_of(HALL), (0.1, 0.02, 2.4), mount="wall") == (0.3, 0.05, 2.4)


@pytest.mark.parametrize(
    ("own", "azimuth"), [({}, 90), ({"vary": ["x", "y", "azimuth"]}, 25), ({"bounds": {"azimuth": (10, 40)}}, 25)]
)
def test_on_a_wall_an_antenna_faces_into_the_room_unless_its_azimuth_is_named(scene_of, own, azimuth):
    station = {"antenna": "sector", "azimuth": 25, **own}
    assert mounted(scene_of(HALL), (0.05, 4, 2.4), station, mount="wall").azimuth == azimuth


@pytest.mark.parametrize(
    ("settings", "z"),
    [
        ({}, 2.95),
        ({"mount": "ceiling"}, 2.95),
        ({"mount": "roof"}, 2.95),
        ({"mount": "mast"}, 2.95),
        ({"height": 2.2}, 2.2),
    ],
)
def test_under_the_ceiling_or_at_a_height_a_station_is_30_centimetres_from_walls(scene_of, settings, z):
    assert place(scene_of(HALL), (0.1, 4, 2.5), **settings) == (0.3, 4, z)


def test_at_a_height_a_station_is_30_centimetres_from_racks(scene_of):
    scene = scene_of(HALL, rack=box((5, 4, 0), (15, 5, 2.8), "pallet rack"))
    assert place(scene, (9, 3.9, 2.5), height=2.5) == (9, 3.7, 2.5)


@pytest.mark.parametrize(
    ("own", "lowest", "highest"), [({"vary": ["x", "y", "z"]}, 2, 2.8), ({"bounds": {"z": (1.3, 2.9)}}, 1.3, 2.9)]
)
def test_with_a_free_z_a_station_keeps_to_its_heights_and_is_10_centimetres_from_walls(scene_of, own, lowest, highest):
    scene = scene_of(HALL)
    assert place(scene, (0.01, 4, 0.5), own) == (0.1, 4, lowest)
    assert place(scene, (7, 4, 2.99), own) == (7, 4, highest)


@pytest.mark.parametrize(("rack_top", "z"), [(3.8, 4.5), (4.3, 4.8)])
def test_under_a_high_ceiling_a_station_hangs_at_4_5_metres_or_over_the_tallest_rack(scene_of, rack_top, z):
    racks = {
        "low": box((3, 7, 0), (9, 8, 2.5), "pallet rack"),
        "tall": box((11, 7, 0), (17, 8, rack_top), "pallet rack"),
    }
    assert place(scene_of(box((0, 0, 0), (20, 10, 8)), outdoor=False, **racks), (5, 3, 7)) == (5, 3, z)


@pytest.mark.parametrize(("soffit", "expected"), [(2.1, (4, 4, 2.05)), (2.0, (5.3, 4, 2.95))])
def test_a_ceiling_that_would_put_a_station_under_2_metres_is_passed_over(scene_of, soffit, expected):
    assert place(scene_of([*HALL, slab(soffit, x=(0, 5))]), (4, 4, 2)) == expected


def test_a_low_ceiling_is_used_where_it_is_the_floors_usual_one(scene_of):
    assert place(scene_of(box((0, 0, 0), (20, 10, 2)), outdoor=False), (4, 4, 1)) == (4, 4, 1.95)


@pytest.mark.parametrize(("open_m", "is_used"), [(4.5, False), (5.5, True)])
def test_stations_hang_under_the_open_sky_only_if_it_is_over_a_quarter_of_the_floor(tmp_path, open_m, is_used):
    model = models.write_obj(tmp_path / "a.obj", [slab(0), slab(3, x=(open_m, 20)), *walls(3)])
    floors = [{"level": 0, "outline": [(0, 0), (20, 0), (20, 10), (0, 10)]}]
    x, _, z = mounted(model, (2, 4, 2.95), floors=floors, outdoor=False).position
    assert z == 2.95
    assert x == 2 if is_used else x > open_m


def two_storeys(opening_x, opening_y=10):
    """The upper floor is missing in the south-west corner."""
    upper = [slab(3, x=(opening_x, 20)), *[slab(3, (0, opening_x), (opening_y, 10))] * (opening_y < 10)]
    return [*box((0, 0, 0), (20, 10, 6)), *upper]


@pytest.mark.parametrize("settings", [{}, {"height": 2.5}])
def test_no_station_is_over_a_void(scene_of, settings):
    x, y, _ = mounted(scene_of(two_storeys(7)), (3, 4, 5.9), floor=1, **settings).position
    assert (x, y) == pytest.approx((7.3, 4), abs=0.011)


@pytest.mark.parametrize(("opening_x", "is_used"), [(5, False), (6.5, True)])
def test_no_station_hangs_in_an_opening_of_under_50_square_metres(scene_of, opening_x, is_used):
    """Less the clearances, the openings have 41 and 55 square metres."""
    x, _, z = mounted(scene_of(two_storeys(opening_x)), (2, 4, 4.5), floor=0).position
    assert (x < opening_x, z) == ((True, 4.5) if is_used else (False, 2.95))


@pytest.mark.parametrize(("depth", "is_shaft"), [(3.7, True), (4.5, False)])
def test_a_walled_place_that_rises_through_the_ceiling_is_a_shaft_if_under_12_square_metres(scene_of, depth, is_shaft):
    sides = [wall_x(3, (0, depth), (0, 6)), wall_y(depth, (0, 3), (0, 6))]
    x, _, _ = mounted(scene_of(two_storeys(3, depth) + sides), (2, 1, 2.5), floor=0, height=2.5).position
    assert x == pytest.approx(3.3 if is_shaft else 2, abs=0.011)


@pytest.mark.parametrize(("top", "is_used"), [(0.75, True), (2.2, False)])
def test_no_station_is_over_tall_furniture(scene_of, top, is_used):
    scene = scene_of(HALL + box((8, 4, 0), (10, 6, top), "wood"))
    x, _, _ = mounted(scene, (8.5, 5, 2.95)).position
    assert x == 8.5 if is_used else x < 8


@pytest.mark.parametrize(("name", "is_shaft"), [("Lift 2", True), ("Riser", True), ("Lift lobby", False)])
def test_no_station_is_in_an_ifc_space_that_is_named_as_a_shaft(tmp_path, name, is_shaft):
    pytest.importorskip("ifcopenshell")
    model = models.write_ifc(tmp_path / "a.ifc")
    model.write_text(model.read_text().replace("'Labor'", f"'{name}'"))
    x, _, _ = mounted(model, (4, 4.5, 2.7), floor=0).position
    assert x > 5 if is_shaft else x == 4
