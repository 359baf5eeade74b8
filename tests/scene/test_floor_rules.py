"""Units, the up axis, floors and their warnings, on both sides of each limit in the manual."""

import math

import numpy as np
import pytest

from gpuwise import InputError, Tracer, load_scene, optimize, predict
from tests.scene.test_floors import areas, walls
from tests.support.models import box, level, moved, rooms, wall_x, wall_y, write_dae, write_obj

HALL = box((0, 0, 0), (30, 20, 7))


@pytest.fixture
def read(tmp_path):
    """With nothing left to guess about the unit and the axis."""

    def load(faces, floors=None, **objects):
        return load_scene(write_obj(tmp_path / "a.obj", faces, **objects), "m", "z", outdoor=False, floors=floors)

    return load


def receivers(scene, **settings):
    return predict(scene, [(1, 1, 2)], max_reflections=0, **settings).points


def says(texts, words):
    return any(words in text for text in texts)


def lying(faces):
    """As a program with Y up would write them."""
    return moved(faces, lambda xyz: xyz[:, [0, 2, 1]] * [1, 1, -1])


def test_a_y_up_point_becomes_x_minus_z_y_and_nothing_is_shifted(tmp_path):
    scene = load_scene(write_obj(tmp_path / "a.obj", box((100, 20, 5), (112, 23, 13))), up="y")
    assert scene.bounds.tolist() == [[100, -13, 20], [112, -5, 23]]


def test_several_files_make_one_model(tmp_path):
    files = [
        write_obj(tmp_path / "walls.obj", walls((0, 0, 0), (12, 8, 6))),
        write_obj(tmp_path / "slabs.obj", [level(z, (0, 12), (0, 8)) for z in (0, 3, 6)]),
    ]
    assert areas(load_scene(files)) == [(0, 96), (3, 96)]


@pytest.mark.parametrize(("declared", "up"), [("Y_UP", "y"), ("Z_UP", "z")])
def test_where_the_geometry_cannot_tell_the_files_axis_holds(tmp_path, declared, up):
    assert load_scene(write_dae(tmp_path / "a.dae", box((0, 0, 0), (9, 3, 3)), up=declared)).up == up


TUNNEL = box((0, 0, 0), (9, 3, 3))
COS, SIN = math.cos(0.5), math.sin(0.5)
# None is lower than it is wide, so that one rule alone can tell that it was written with Y up.
ONE_SIGN = {
    "a named floor": {"model": TUNNEL[:2] + TUNNEL[3:], "Floor": TUNNEL[2:3]},
    "a named door": {"model": TUNNEL, "Door": [wall_y(0.01, (4, 5), (0, 2), "wood")]},
    "askew walls": {
        "model": moved(box((0, 0, 0), (5, 5, 12)), lambda p: p @ [[COS, SIN, 0], [-SIN, COS, 0], [0, 0, 1]])
    },
    "no roof": {"model": TUNNEL[:-1]},
    "a wide ground": {"model": TUNNEL, "plane": [level(0, (-20, 30), (-20, 30))]},
}


@pytest.mark.parametrize("sign", ONE_SIGN)
def test_one_sign_is_enough_to_turn_a_model_to_y_up(scene_of, sign):
    assert scene_of(**{name: lying(faces) for name, faces in ONE_SIGN[sign].items()}).up == "y"


@pytest.mark.parametrize(("height", "unit"), [(2, "m"), (1.8, "m"), (78, "m"), (82, "in")])
def test_the_metre_is_taken_unless_storeys_would_be_over_80_metres(tmp_path, height, unit):
    scene = load_scene(write_obj(tmp_path / "a.obj", box((0, 0, 0), (4 * height, 3 * height, height))), up="z")
    assert scene.units == unit and says(scene.warnings, "storeys are 1.8 m high") == (height == 1.8)


@pytest.mark.parametrize(("height", "unit"), [(195, "cm"), (185, "in"), (2900, "cm"), (9000, "mm")])
def test_the_files_unit_is_taken_unless_storeys_would_be_under_190_centimetres(tmp_path, height, unit):
    path = write_dae(tmp_path / "a.dae", box((0, 0, 0), (4 * height, 3 * height, height)), metres=0.01)
    assert load_scene(path, up="z").units == unit


@pytest.mark.parametrize(("height", "unit"), [(120, "in"), (300, "cm"), (3000, "mm")])
def test_a_guessed_unit_makes_storeys_nearest_to_3_metres(tmp_path, height, unit):
    path = write_obj(tmp_path / "a.obj", box((0, 0, 0), (4 * height, 3 * height, height)))
    assert load_scene(path, up="z").units == unit


@pytest.mark.parametrize(("sizes_away", "east"), [(9, None), (11, 12)])
def test_a_small_piece_over_ten_times_the_buildings_size_away_is_dropped(read, sizes_away, east):
    """The building's diagonal is 13 m."""
    x = 12 + 13 * sizes_away
    scene = read(box((0, 0, 0), (12, 4, 3)), marker=[wall_x(x, (0, 1), (0, 1))])
    assert scene.bounds[1, 0] == (east or x) and says(scene.warnings, "far away") == bool(east)


@pytest.mark.parametrize(("share", "is_warned"), [(0.55, True), (0.65, False)])
def test_floors_under_60_percent_of_what_the_walls_enclose_are_warned_of(read, share, is_warned):
    scene = read([level(0), *walls((0, 0, 0), (30, 20, 3)), *box((0, 0, 0), (30 * share, 20, 3))])
    assert areas(scene) == [(0, round(600 * share))] and says(scene.warnings, "but the walls enclose") == is_warned


@pytest.mark.parametrize(("headroom", "count"), [(1.7, 1), (1.9, 2)])
def test_a_floor_needs_180_centimetres_of_headroom(read, headroom, count):
    assert len(read([*HALL, level(7 - headroom, (0, 10), (0, 20))]).floors) == count


@pytest.mark.parametrize(("rise", "floors"), [(1.4, [(0, 84)]), (1.6, [(0, 48), (1.6, 36)])])
def test_levels_under_150_centimetres_apart_are_one_storey(read, rise, floors):
    assert areas(read(box((0, 0, 0), (8, 6, 3)) + box((8, 0, rise), (14, 6, 3 + rise)))) == floors


@pytest.mark.parametrize(
    ("hall", "landing", "count"), [((30, 20), 28, 1), ((30, 20), 32, 2), ((20, 10), 15, 1), ((20, 10), 17, 2)]
)
def test_a_landing_is_under_30_square_metres_and_8_percent_of_the_largest_floor(read, hall, landing, count):
    assert len(read(box((0, 0, 0), (*hall, 3)) + box((0, 0, 3), (4, landing / 4, 6))).floors) == count


@pytest.mark.parametrize(
    ("width", "has_step", "is_floor"), [(2.3, True, False), (2.5, True, True), (4.9, False, False), (5.1, False, True)]
)
def test_furniture_is_under_240_centimetres_wide_or_under_5_metres_without_a_step(read, width, has_step, is_floor):
    step = box((5, 2.7, 0), (6, 3, 0.2), "wood") if has_step else []
    scene = read(box((0, 0, 0), (14, 12, 6)), a=box((3, 3, 0), (10, 3 + width, 0.4), "wood"), b=step)
    assert receivers(scene)[:, 2].max() == pytest.approx(1.6 if is_floor else 1.2)


@pytest.mark.parametrize(("degrees", "is_floor"), [(28, True), (32, False)])
def test_a_slope_of_up_to_30_degrees_is_cut_into_terraces_of_20_centimetres(read, degrees, is_floor):
    top = 6 * math.tan(math.radians(degrees))
    ramp = ("wood", [(8, 0, 0), (14, 0, top), (14, 10, top), (8, 10, 0)])
    heights = np.unique(receivers(read([*box((0, 0, 0), (14, 10, 8)), ramp]), spacing=0.25)[:, 2])
    assert (heights.max() > 4) == is_floor and np.diff(heights[1:]) == pytest.approx(0.2)


@pytest.mark.parametrize(
    ("opening", "is_roofed", "is_indoors"),
    [(4.8, False, True), (5.4, False, False), (19, True, True), (21, True, False)],
)
def test_openings_count_as_closed_up_to_5_metres_or_20_under_a_roof(read, opening, is_roofed, is_indoors):
    """A closed room of 30 x 30 m, and east of it another whose far wall has the opening."""
    faces = [
        level(0, (-9, 70), (-9, 40)),
        *walls((0, 0, 0), (30, 30, 4)),
        *(wall_y(y, (30, 60), (0, 4)) for y in (0, 30)),
    ]
    faces += [wall_x(60, y, (0, 4)) for y in ((0, 4), (4 + opening, 30))]
    faces += [level(4, (0, 60), (0, 30))] * is_roofed
    assert read(faces).floors[0].area == pytest.approx(1800 if is_indoors else 900, rel=0.01)


def test_a_roofless_models_courtyard_counts_unless_its_slab_leaves_it_out(read):
    rings = walls((0, 0, 0), (20, 20, 3)) + walls((5, 5, 0), (15, 15, 3))
    wings = [((0, 20), (0, 5)), ((0, 20), (15, 20)), ((0, 5), (5, 15)), ((15, 20), (5, 15))]
    assert areas(read([level(0), *rings])) == [(0, 400)]
    assert areas(read([*(level(0, x, y) for x, y in wings), *rings])) == [(0, 300)]


def test_walls_stand_on_a_floor_over_the_slot_that_its_slab_left(read):
    assert areas(read(walls((0, 0, 0), (12, 8, 2.8)) + walls((0, 0, 3.1), (12, 8, 6)))) == [(0, 96), (3.1, 96)]


def test_receivers_are_the_centres_of_cells_from_the_south_west_corner_of_all_floors(read):
    scene = read(box((10.3, -4.1, 0), (16.3, -0.1, 3)) + box((9.6, -4.5, 3), (16.3, -0.1, 6)))
    expected = [(x, y, 1.2) for y in (-3.5, -1.5) for x in (10.6, 12.6, 14.6)]
    assert receivers(scene, spacing=2, floor=0) == pytest.approx(np.array(expected))


@pytest.mark.parametrize("floor", [1, "Attic"])
def test_one_floor_is_picked_by_its_index_from_the_lowest_or_by_name_and_holds_the_stations(read, floor):
    stated = [{"level": 3, "name": "Attic"}, {"level": 0}]
    scene = read([*box((0, 0, 0), (12, 8, 6)), level(3, (0, 12), (0, 8))], stated)
    result = optimize(scene, 2, floor=floor, spacing=4, max_reflections=0, max_evaluations=5)
    assert set(result.points[:, 2]) == {4.2} and all(3 < each.position[2] < 6 for each in result.stations)


def test_a_stated_floor_has_its_outline_and_its_headroom_or_else_the_measured_one(read):
    outline = [[1, 2], [16, 2], [16, 9], [1, 9]]
    lower, upper = read(HALL, [{"level": 0, "outline": outline, "headroom": 2.95}, {"level": 3.2}]).floors
    assert (lower.outline.bounds, lower.headroom, upper.headroom) == ((1, 2, 16, 9), 2.95, 3.8)


def test_the_limits_on_cells_stations_and_reflections(read):
    scene = read(rooms())
    with pytest.raises(InputError, match="memory allows 10,000,000"):
        receivers(scene, spacing=math.sqrt(144 / 10.1e6))
    with pytest.raises(InputError, match=r"1,?000"):
        optimize(scene, 1001)
    with pytest.raises(InputError, match="16"):
        Tracer(scene, 5.2e9, 17)
    assert np.isfinite(Tracer(read([wall_x(5)]), 5.2e9, 16).path_gain([(0, 0, 0)], [(1, 0, 0)])).all()


@pytest.mark.parametrize(("width", "is_warned"), [(14, True), (16, False)])
def test_walls_that_enclose_under_half_of_the_largest_floor_are_warned_of(read, width, is_warned):
    """A walled ground floor carries an open deck of 30 x 20 m under a roof."""
    scene = read([*box((0, 0, 0), (width, 20, 3)), *(level(z, (0, 30), (0, 20)) for z in (3, 6))])
    assert areas(scene)[-1] == (3, 600) and says(scene.warnings, "walls enclose only") == is_warned


@pytest.mark.parametrize(("name", "count"), [("Slab", 2), ("Roof", 1)])
def test_a_roof_is_no_floor_even_behind_tall_walls(read, name, count):
    faces = [level(0, (0, 12), (0, 8)), *walls((0, 0, 0), (12, 8, 6))]
    assert len(read(faces, **{name: [level(3, (0, 12), (0, 8))]}).floors) == count


def test_stairs_are_no_floor(read):
    steps = [level(0.17 * (i + 1), (4 + 0.28 * i, 4.28 + 0.28 * i), (2, 3.2)) for i in range(14)]
    assert set(receivers(read(box((0, 0, 0), (12, 8, 6)), flight=steps), spacing=0.25)[:, 2]) == {1.2}


@pytest.mark.parametrize(("height", "count"), [(0.9, 96), (2, 96 - 3)])
def test_receivers_are_left_out_only_inside_furniture(read, height, count):
    scene = read(box((0, 0, 0), (12, 8, 3)), thing=box((4.1, 2.1, 0), (4.9, 4.9, height), "wood"))
    assert len(receivers(scene, spacing=1)) == count
