"""Which shapes are solids, columns, racks and filled bodies, on both sides of each limit in the manual."""

import math

import pytest

from gpuwise import load_scene, predict
from tests.scene.test_obstacles import circle, oblong
from tests.support.maps import excess_db
from tests.support.models import box, prism, wall_x, wall_y, write_obj
from tests.support.oracle import through_db

HALL = box((-10, -10, 0), (10, 10, 9))


@pytest.fixture
def read(tmp_path):
    def load(materials=None, **objects):
        return load_scene(write_obj(tmp_path / "a.obj", HALL, **objects), "m", "z", materials, outdoor=False)

    return load


def loss_db(scene, y=0.03, z=1.2):
    return excess_db(scene, (-5, y, z), (5, y, z))


def solid(material, thickness):
    return pytest.approx(-through_db(material, 1e9, thickness), abs=0.02)


def two_sheets(material):
    return pytest.approx(-2 * through_db(material, 1e9), abs=0.02)


WALLS = {
    "closed": lambda gap: box((0, -8, 0), (gap, 8, 8), "wood"),
    "open": lambda gap: box((0, -8, 0), (gap, 8, 8), "wood")[:-1],
    "not joined": lambda gap: [wall_x(x, (-8, 8), (0, 8), "wood") for x in (0, gap)],
}


@pytest.mark.parametrize(("mesh", "limit"), [("closed", 1.05), ("open", 0.75), ("not joined", 0.45)])
def test_parallel_faces_make_a_solid_within_a_limit_that_depends_on_how_they_are_joined(read, mesh, limit):
    assert loss_db(read(thing=WALLS[mesh](limit - 0.03))) == solid("wood", limit - 0.03)
    assert loss_db(read(thing=WALLS[mesh](limit + 0.03))) == two_sheets("wood")


def test_two_near_sheets_stay_two_if_one_has_a_material_of_its_own(read):
    sheets = {name: [wall_x(x, (-8, 8), (0, 8), "wood")] for name, x in (("a", 0), ("b", 0.3))}
    own = {"materials": {"mine": {"like": "wood"}}, "match": {"b": "mine"}}
    assert loss_db(read(own, **sheets)) == two_sheets("wood")


@pytest.mark.parametrize("material", ["concrete", "brick", "plasterboard", "glass", "wood"])
def test_a_sheet_takes_its_materials_thickness(read, material):
    assert loss_db(read(thing=[wall_x(0, (-8, 8), (0, 8), material)])) == solid(material, None)


def holds_receivers(scene):
    points = predict(scene, [(-5, 0, 2)], max_reflections=0, spacing=20 / 41).points
    return bool((abs(points[:, :2]) < 0.01).all(axis=1).any())


@pytest.mark.parametrize(
    ("name", "material", "size", "height", "is_column"),
    [
        ("Column", "brick", (4.9, 4.9), 8, True),
        ("Column", "brick", (5.1, 5.1), 8, False),
        ("Column", "brick", (1.1, 4.3), 8, True),
        ("Column", "brick", (1.1, 4.6), 8, False),
        ("thing", "wood", (1.0, 1.0), 8, True),
        ("thing", "wood", (1.1, 1.1), 8, False),
        ("thing", "brick", (1.4, 1.4), 8, True),
        ("thing", "brick", (1.5, 1.5), 8, False),
        ("thing", "brick", (1.2, 1.2), 1.85, True),
        ("thing", "brick", (1.2, 1.2), 1.75, False),
        ("thing", "brick", (1.2, 3.0), 3.1, True),
        ("thing", "brick", (1.2, 3.0), 2.9, False),
        *((name, "brick", (1.2, 1.2), 8, False) for name in ("Lift", "Core", "Room")),
    ],
)
def test_a_tube_is_a_column_by_its_name_its_material_and_its_size(read, name, material, size, height, is_column):
    scene = read(**{name: prism(oblong(*size), 0, height, material, caps=False)})
    assert loss_db(scene) == (solid(material, size[0]) if is_column else two_sheets(material))


@pytest.mark.parametrize(
    ("sides", "diameter", "is_column"), [(24, 2.05, True), (24, 2.2, False), (7, 2, True), (6, 2, False)]
)
def test_with_seven_sides_or_more_a_column_may_be_210_centimetres_wide(read, sides, diameter, is_column):
    assert holds_receivers(read(thing=prism(circle(sides, diameter), 0, 8, "brick", caps=False))) != is_column


@pytest.mark.parametrize(("material", "holds"), [("marble", False), ("mine", False), ("glass", True)])
def test_a_wide_column_may_be_of_marble_or_of_a_material_of_your_own(read, material, holds):
    mine = {"materials": {"mine": {"like": "glass"}}}
    assert holds_receivers(read(mine, thing=prism(oblong(1.4, 1.4), 0, 8, material, caps=False))) == holds


@pytest.mark.parametrize(
    ("width", "wall_at", "is_column"),
    [(1.2, 0.6, False), (1.2, 0.7, True), (1.0, 0.5, True), (1.2, 0.3, False)],
    ids=["wide and touching", "wide and apart", "slim and touching", "not empty"],
)
def test_a_wide_flat_sided_column_must_be_empty_and_touch_no_wall(read, width, wall_at, is_column):
    tube = prism(oblong(width, width), 0, 8, "brick", caps=False)
    scene = read(thing=tube, other=[wall_y(wall_at, (-3, 3), (0, 8), "glass")])
    assert loss_db(scene) == (solid("brick", width) if is_column else two_sheets("brick"))


def test_a_path_that_clips_a_column_pays_for_its_whole_depth(read):
    scene = read(Column=prism(oblong(1.2, 1.2), 0, 8, "mine"), materials={"mine": "wood"})
    clipping, through = (excess_db(scene, (-5, y, 1), (5, y + 2, 1)) for y in (-0.3, -1))
    assert clipping == pytest.approx(through, abs=0.01) and through > 3


@pytest.mark.parametrize(
    ("depth", "height", "expected"), [(1, 0.45, 5), (1, 0.35, 0), (0.16, 2, 5 * 0.16), (0.12, 2, 0)]
)
def test_a_shelf_under_40_centimetres_high_or_14_deep_is_left_out(read, depth, height, expected):
    assert loss_db(read(Shelf=box((0, -2, 1), (depth, 2, 1 + height)))) == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize(("gap", "expected"), [(1.7, 18), (1.9, 0)])
def test_loose_boards_up_to_180_centimetres_over_each_other_are_one_rack(read, gap, expected):
    boards = box((0, -2, 0.1), (1, 2, 0.15)) + box((0, -2, 0.15 + gap), (1, 2, 0.2 + gap))
    assert loss_db(read(Rack=boards)) == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize(("gap", "crossings"), [(0.015, 1), (0.03, 2)])
def test_rows_within_2_centimetres_of_each_other_cost_a_loss_db_once(read, gap, crossings):
    stock = {"materials": {"stock": {"loss_db": 6}}, "match": {"Rack*": "stock"}}
    scene = read(stock, Rack_1=box((-1, -2, 0), (0, 2, 3)), Rack_2=box((gap, -2, 0), (1, 2, 3)))
    assert loss_db(scene) == pytest.approx(6 * crossings, abs=0.02)


@pytest.mark.parametrize(("opening", "metres"), [(1.4, 2.4), (1.6, 1)])
def test_openings_in_a_racks_plan_are_filled_up_to_150_centimetres(read, opening, metres):
    sides = [box((x, -3, 0), (x + 0.5, 3, 3)) for x in (-0.5, opening)]
    ends = [box((0, y, 0), (opening, y + 0.5, 3)) for y in (-3, 2.5)]
    scene = read(Rack=[face for piece in sides + ends for face in piece])
    assert loss_db(scene) == pytest.approx(18 * metres, abs=0.02)


def test_a_pattern_makes_any_object_a_rack_or_has_a_racks_own_faces_traced(read):
    boards = box((0, -2, 0.1), (1, 2, 0.15)) + box((0, -2, 1.5), (1, 2, 1.55))
    assert loss_db(read({"thing": "rack"}, thing=boards)) == pytest.approx(18, abs=0.02)
    assert loss_db(read({"Rack": "wood"}, Rack=boards)) == pytest.approx(0, abs=0.02)
    assert loss_db(read({"Rack": "wood"}, Rack=box((0, -2, 0), (0.4, 2, 3)))) == solid("wood", 0.4)


@pytest.mark.parametrize(
    ("material", "width", "metres"), [("wood", 1.7, 1.7), ("wood", 1.9, 2 * 0.04), ("mine", 1.9, 1.9)]
)
def test_a_closed_mesh_of_a_building_material_is_a_room_from_180_centimetres(read, material, width, metres):
    scene = read({"materials": {material: {"loss_db_per_m": 10}}}, thing=box((0, -3, 0), (width, 3, 4), material))
    assert loss_db(scene) == pytest.approx(10 * metres, abs=0.02)


def test_a_closed_mesh_that_spans_the_whole_model_is_a_room(scene_of):
    mine = {"materials": {"mine": {"loss_db_per_m": 10}}}
    scene = scene_of(box((-10, -6, 0), (10, 6, 3), "mine"), mine, other=[wall_x(8, (-6, 6), (0, 3))])
    assert loss_db(scene) == pytest.approx(0, abs=0.02)


def test_a_convex_mesh_that_lacks_its_top_is_filled_and_overlapping_bodies_are_both_paid_for(read):
    rates = {"materials": {"one": {"loss_db_per_m": 2}, "other": {"loss_db_per_m": 7}}}
    scene = read(rates, a=box((-3, -3, 0), (1, 3, 4), "one")[:-1], b=box((0, -2, 0), (3, 2, 3), "other"))
    assert loss_db(scene) == pytest.approx(2 * 4 + 7 * 3, abs=0.02)
    assert excess_db(scene, (-2, 0, 1), (-1, 1, 2)) == pytest.approx(2 * math.sqrt(3), abs=0.02)


def test_inspect_gives_a_row_to_each_of_the_15_largest_kinds_of_wall(cli, tmp_path):
    """The kinds differ by their thickness, and the thicker are the larger."""
    solids = {f"n{i}": box((3 * i, 0, 0), (3 * i + 0.1 + 0.01 * i, 5 + i, 3), "brick") for i in range(17)}
    _, printed = cli("inspect", write_obj(tmp_path / "a.obj", **solids), "--units", "m", "--up", "z", "--indoor")
    rows = [line.split() for line in printed.splitlines()]
    assert [row[2] for row in rows if row[:2] == ["wall", "brick"]] == [str(mm) for mm in range(260, 110, -10)]
    assert [row[3:8] for row in rows if row[:3] == ["others", "mainly", "brick"]] == [["100", "to", "110", "mm", "33"]]
