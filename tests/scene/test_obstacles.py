"""Racks, shelves and columns cost once, by their depth, and hold no receivers."""

import tomllib
from pathlib import Path

import numpy as np
import pytest
import shapely

import gpuwise
from gpuwise.scene.receivers.grid import indoor_grid, open_area
from tests.support import models, oracle
from tests.support.models import box, moved, prism

F = 5.2e9
CASES = Path(__file__).parents[1] / "cases" / "models"
HALL = box((-10, -10, 0), (10, 10, 5))


def loss_db(scene, start=(-5, 0.03, 1.2), end=(5, 0.03, 1.2), backend="numpy"):
    gain = gpuwise.Tracer(scene, F, 0, backend).path_gain([start], [end])[0, 0]
    return oracle.db(oracle.free_space(np.linalg.norm(np.subtract(end, start)), F)) - gain


def slab_db(material, thickness):
    return -oracle.through_db(material, F, thickness)


def turned(points, angle):
    cos, sin = np.cos(angle), np.sin(angle)
    return np.array(points, float) @ np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]])


def circle(sides, diameter):
    angles = np.arange(sides) * 2 * np.pi / sides + 0.1
    return (diameter / 2 * np.column_stack([np.cos(angles), np.sin(angles)])).tolist()


def oblong(x, y):
    return [(-x / 2, -y / 2), (x / 2, -y / 2), (x / 2, y / 2), (-x / 2, y / 2)]


def boards(x=0.0):
    return [face for z in (0.1, 1.5, 2.95) for face in box((x, -2, z), (x + 1, 2, z + 0.05), "steel")]


def posts():
    return [face for x in (0, 0.92) for y in (-2, 1.92) for face in box((x, y, 0), (x + 0.08, y + 0.08, 3), "steel")]


def beams():
    along = [box((x, -2, z), (x + 0.05, 2, z + 0.1), "steel") for x in (0, 0.95) for z in (0.5, 2.5)]
    across = [box((0, y, 1), (1, y + 0.04, 1.04), "steel") for y in (-2, 1.96)]
    return [face for piece in along + across for face in piece]


@pytest.mark.parametrize(
    ("name", "start", "end", "low", "high"),
    [
        ("shelves", (2, 6, 1.2), (6, 6, 1.2), 4.49, 4.51),
        ("deep-racks", (2, 6, 1.2), (6, 6, 1.2), 19.79, 19.81),
        ("round-column", (2, 4, 1.2), (8, 4, 1.2), 67, 76),
        ("wide-column", (2, 4, 1.2), (8, 4, 1.2), 26, 35),
    ],
)
def test_the_cases(backend, name, start, end, low, high):
    scene = gpuwise.load_scene(CASES / f"{name}.obj")
    assert low < loss_db(scene, start, end, backend) < high
    inside = shapely.Point(4.5, 6) if "column" not in name else shapely.Point(5, 4)
    points = indoor_grid(scene, [0], 0.1, 1.2).points
    assert shapely.distance(inside, shapely.points(points[:, :2])).min() > 0.28
    assert not open_area(scene, scene.floors[0], 2.5, 2.5, 0.1).contains(inside)


RACKS = {
    "a box": ({"Rack": box((0, -2, 0), (1, 2, 3), "steel")}, 1),
    "a box twice": ({"Rack_1": box((0, -2, 0), (1, 2, 3)), "Rack_2": box((0, -2, 0), (1, 2, 3))}, 1),
    "sides alone": ({"Rack": prism(oblong(1, 4), 0, 3, caps=False)}, 1),
    "boards and posts": ({"Rack": boards() + posts()}, 1),
    "in two objects": ({"Rack_boards": boards(), "Rack_posts": posts()}, 1),
    "boards alone": ({"Rack": boards()}, 1),
    "beams and posts": ({"Rack": beams() + posts()}, 1),
    "back to back": ({"Rack_1": boards(), "Rack_2": boards(1)}, 2),
    "two rows in one object": ({"Racks": boards() + boards(2.2)}, 2),
    "beside a low one": ({"Racks": box((0, -2, 0), (1, 2, 3)) + box((1, -2, 0), (2, 2, 1))}, 1),
}


@pytest.mark.parametrize("angle", [0, 0.6])
@pytest.mark.parametrize("way", RACKS)
def test_a_rack_costs_its_depth_however_it_is_drawn(scene_of, way, angle):
    objects, depth = RACKS[way]
    objects = {name: moved(faces, lambda corners: turned(corners, angle)) for name, faces in objects.items()}
    ends = turned([(-5, 0, 1.2), (5, 0, 1.2)], angle)
    assert loss_db(scene_of(HALL, **objects), *ends) == pytest.approx(18 * depth, abs=0.05)


@pytest.mark.parametrize("depth", [0.3, 1.0, 1.1, 2.6])
def test_a_loss_db_on_a_rack_costs_once(scene_of, backend, depth):
    materials = {"materials": {"stock": {"loss_db": 6}}, "match": {"Rack*": "stock"}}
    scene = scene_of(HALL, materials, Rack_1=box((0, -2, 0), (depth, 2, 3), "steel"))
    for start, end in [((-5, 0, 1), (5, 1, 1)), ((0.1, -5, 1), (0.2, 5, 1)), ((0.1, 0, 4), (0.2, 5, 1))]:
        assert loss_db(scene, start, end, backend) == pytest.approx(6, abs=0.01)


def test_a_wall_shelf_is_no_obstacle(scene_of):
    scene = scene_of(HALL, Shelf=box((0, -1, 1.18), (0.3, 1, 1.22), "oak"))
    assert loss_db(scene) == pytest.approx(0, abs=0.001)
    assert scene.surfaces.obstacles == () and scene.materials[-1].material == "ignored"


def test_racks_on_two_storeys_are_apart(scene_of):
    scene = scene_of(HALL, Racks=box((0, 0, 0), (1, 4, 2)) + box((0, 0, 2.8), (1, 4, 4.8)))
    assert [z for each in scene.surfaces.obstacles for z in (each.prism.bottom, each.prism.top)] == pytest.approx(
        [0, 2, 2.8, 4.8]
    )


@pytest.mark.parametrize("caps", [True, False])
@pytest.mark.parametrize(("sides", "diameter"), [(7, 0.5), (15, 0.6), (24, 1.2), (33, 1.8)])
def test_a_round_column_is_one_slab_from_any_direction(scene_of, sides, diameter, caps):
    scene = scene_of(HALL + prism(circle(sides, diameter), 0, 5, "brick", caps))
    for angle in np.random.default_rng(0).uniform(0, 7, 4):
        ends = turned([(-5, 0, 1.2), (5, 0, 1.2)], angle)
        assert loss_db(scene, *ends) == pytest.approx(slab_db("brick", diameter), rel=0.08)


@pytest.mark.parametrize("size", [(1.2, 1.2), (1.3, 2.0), (0.4, 1.5)])
def test_an_oblong_column_costs_its_depth_each_way(scene_of, size):
    scene = scene_of(HALL, thing=prism(oblong(*size), 0, 5, "brick"))
    assert loss_db(scene) == pytest.approx(slab_db("brick", size[0]), abs=0.05)
    assert loss_db(scene, (0, -5, 1), (0, 5, 1)) == pytest.approx(slab_db("brick", size[1]), abs=0.05)


def test_a_round_column_may_touch_a_wall(scene_of):
    scene = scene_of([*HALL, models.wall_y(0.598, (-10, 10), (0, 5))], thing=prism(circle(24, 1.2), 0, 5, "brick"))
    assert loss_db(scene) == pytest.approx(slab_db("brick", 1.2), rel=0.03)


def test_a_rack_alone_is_traced_and_has_no_floor(scene_of):
    scene = scene_of(Rack=box((0, -2, 0), (1, 2, 3)))
    assert loss_db(scene) == pytest.approx(18, abs=0.01) and scene.floors == ()


def test_a_star_that_ignores_leaves_racks_out(scene_of):
    scene = scene_of(HALL, {"model": "concrete", "*": "ignore"}, Rack=box((0, -2, 0), (1, 2, 3)))
    assert loss_db(scene) == pytest.approx(0, abs=0.001)


def test_a_name_makes_a_wider_column(scene_of):
    scene = scene_of(HALL, Column=prism(oblong(2.4, 2.4), 0, 5, "brick"))
    assert loss_db(scene) == pytest.approx(slab_db("brick", 2.4), abs=0.05)


HOLLOW = {
    "a room": ({"thing": prism(oblong(1.6, 2), 0, 5, "brick")}, 0.24),
    "a named shaft": ({"Shaft": prism(oblong(1.2, 1.2), 0, 5, "brick")}, 0.24),
    "solid walls": ({"thing": [f for w in (1.4, 1.1) for f in prism(oblong(w, w), 0, 5, "brick", False)]}, 0.15),
}


@pytest.mark.parametrize("way", HOLLOW)
def test_a_shaft_is_no_column(scene_of, way):
    objects, thickness = HOLLOW[way]
    scene = scene_of(HALL, **objects)
    assert scene.surfaces.obstacles == ()
    assert loss_db(scene) == pytest.approx(2 * slab_db("brick", thickness), abs=0.05)


def test_a_curved_solid_wall_costs_once_either_way(scene_of, backend):
    walls = [face for width in (8, 8.6) for face in prism(circle(16, width), 0, 5, "screen", caps=False)]
    scene = scene_of(HALL, {"materials": {"screen": {"loss_db": 10}}}, thing=walls)
    outside = np.array([turned((7, 0, 1), angle) for angle in np.linspace(0, 6.28, 300)])
    inside = np.array([(3.2, 0.5, 1)])
    tracer = gpuwise.Tracer(scene, F, 0, backend)
    expected = oracle.db(oracle.free_space(np.linalg.norm(outside - inside, axis=1), F)) - 10
    assert tracer.path_gain(inside, outside)[0] == pytest.approx(expected, abs=0.02)
    assert tracer.path_gain(outside[::10], inside)[:, 0] == pytest.approx(expected[::10], abs=0.02)


def test_inspect_says_what_walls_and_obstacles_cost(cli, tmp_path):
    model = models.write_obj(tmp_path / "a.obj", HALL, wall=box((3, -4, 0), (3.3, 4, 5), "brick"), Rack=boards())
    status, text = cli("inspect", model, "--frequency", "2.4GHz")
    lines = [" ".join(line.split()) for line in text.splitlines()]
    assert status == 0 and "2.4 GHz" in text
    assert f"wall brick 300 mm 40 m2 {-oracle.through_db('brick', 2.4e9, 0.3):.1f} dB" in lines
    assert "racks or shelves rack 1 4.0 m2 18 dB/m" in lines


def test_calibration_keeps_losses_by_the_metre(scene_of, tmp_path):
    given = {"materials": {"stock": {"loss_db_per_m": 4.0}, "shelf": {"loss_db_per_m": 7.0}}}
    scene = scene_of(HALL, given, thing=box((2, -9, 0), (3, 9, 4), "stock"), Shelf=box((4, -9, 0), (5, 9, 4)))
    lines = ["tx,tx_x,tx_y,tx_z,x,y,z,level_dbm"]
    rng = np.random.default_rng(0)
    for x, y in rng.uniform((-4, -8), (9, 8), (60, 2)):
        distance = np.hypot(x + 5, y)
        loss = (4 * np.clip(x - 2, 0, 1) + 7 * np.clip(x - 4, 0, 1)) * distance / (x + 5)
        lines.append(f"a,-5,0,2,{x},{y},2,{15 + oracle.db(oracle.free_space(distance, F)) - loss + rng.normal()}")
    (tmp_path / "survey.csv").write_text("\n".join(lines))
    found = gpuwise.calibrate(scene, tmp_path / "survey.csv", frequency=F, max_reflections=0, furnished=False)
    found.save(tmp_path / "out")
    assert found.offsets_dbm["a"] == pytest.approx(15, abs=0.5)
    assert tomllib.loads((tmp_path / "out" / "materials.toml").read_text())["materials"] == given["materials"]
