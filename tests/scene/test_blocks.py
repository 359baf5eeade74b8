"""Thick walls and filled areas on a floor plan are solid from every side."""

from itertools import pairwise

import numpy as np
import pytest
import shapely

from gpuwise import Tracer, load_scene, predict
from gpuwise.formats.building_json.writer import encode_building
from tests.support.building_files import building, storey, write
from tests.support.maps import excess_db
from tests.support.oracle import db, free_space, through_db

MATERIALS = {
    "flat": {"loss_db": 7},
    "screen": {"loss_db": 7, "permittivity": 1, "conductivity": 0},
    "stock": {"loss_db_per_m": 2, "permittivity": 4, "conductivity": 0},
}
U = [[4, 2], [16, 2], [16, 3], [5, 3], [5, 6], [16, 6], [16, 8], [4, 8]]


@pytest.fixture
def read(tmp_path):
    def scene_of(*walls, **keys):
        return load_scene(write(tmp_path, building(storey(*walls, **keys), materials=MATERIALS)))

    return scene_of


def run(*corners, material="flat", thickness=2.4, **keys):
    return [{"start": a, "end": b, "material": material, "thickness": thickness} | keys for a, b in pairwise(corners)]


def loss(scene, start, end, backend="cpu", z=1.0):
    return excess_db(scene, (*start, z), (*end, z), backend)


def near(loss_db):
    return pytest.approx(loss_db, abs=0.03)


@pytest.mark.parametrize(
    ("material", "across", "along"),
    [("flat", 7, 14), ("screen", 7, 14), ("stock", 4.8, 24), ("shelf", 12, 60), ("wood", None, None)],
)
def test_a_thick_wall_costs_the_same_across_and_more_along_its_inside(read, backend, material, across, along):
    scene = read(*run([4, 5], [10, 5], [16, 5], material=material))
    across = across or -through_db(material, 1e9, 2.4)
    assert [loss(scene, (x, 1), (x, 9), backend) for x in (6, 10)] == [near(across)] * 2
    assert loss(scene, (2, 5.9), (18, 5.9), backend) == near(along or 2 * across)


def test_a_path_pays_once_through_a_joint_a_corner_an_end_or_a_lintel(read, backend):
    door = {"start": [12, 2], "end": [13, 2], "top": 2}
    walls = run([3, 8], [3, 2], [8, 2], thickness=1) + run([8, 2], [16, 2], thickness=0.8)
    scene = read(*walls, doors=[door])
    links = [((7, 1), (9, 3)), ((9, 1), (7, 3)), ((1, 0.1), (5, 4.1)), ((2.2, 2), (3, 1.2)), ((17, 1.5), (15, 2.8))]
    assert [loss(scene, *link, backend) for link in links] == [near(7)] * len(links)
    assert loss(scene, (11, 1), (13, 3), backend, z=2.5) == near(7)
    assert loss(scene, (12.5, 1), (12.5, 3), backend) == near(-through_db("wood", 1e9, 0.04))


def test_a_path_that_clips_a_walls_end_still_pays_for_the_next_wall(read, backend):
    scene = read(*run([4, 5], [16, 5]), *run([9, 7], [9, 10], thickness=0.1))
    assert loss(scene, (3, 5.2), (10, 8.7), backend) == near(14)


@pytest.mark.parametrize("seed", range(4))
def test_walls_that_absorb_cost_the_metres_inside_them_however_they_join(read, seed):
    rng = np.random.default_rng(seed)
    corners = np.column_stack([np.linspace(3, 17, 5), rng.uniform(3, 7, 5)]).tolist()
    crossing = [[rng.uniform(5, 15), 2], [rng.uniform(5, 15), 8]]
    scene = read(*run(*corners, material="stock", thickness=1.5), *run(*crossing, material="stock", thickness=0.7))
    solid = shapely.LineString(corners).buffer(0.75, cap_style="flat", join_style="mitre")
    solid |= shapely.LineString(crossing).buffer(0.35, cap_style="flat")
    for link in rng.uniform([0.5, 0.5], [19.5, 9.5], (12, 2, 2)):
        assert loss(scene, *link) == near(2 * solid.intersection(shapely.LineString(link)).length)


@pytest.mark.parametrize("material", ["flat", "screen", "concrete", "stock"])
def test_each_arm_of_a_concave_area_costs_its_own_depth(read, backend, material):
    scene = read(areas=[{"polygon": U, "material": material}])
    stated = {"flat": (7, 7), "screen": (7, 7), "stock": (2, 4)}
    first, second = stated.get(material) or (-through_db(material, 1e9, depth) for depth in (1, 2))
    assert loss(scene, (10, 1), (10, 4), backend) == near(first)
    assert loss(scene, (10, 9), (10, 1), backend) == near(first + second)
    assert loss(scene, (6, 4), (18, 5), backend) == near(0)


@pytest.mark.parametrize("as_wall", [True, False])
def test_a_metal_block_passes_nothing_and_reflects_from_its_face(tmp_path, backend, as_wall):
    area = {"polygon": [[4, 3.8], [16, 3.8], [16, 6.2], [4, 6.2]], "material": "metal"}
    keys = {"walls": run([4, 5], [16, 5], material="metal")} if as_wall else {"walls": [], "areas": [area]}
    air = {"material": "vacuum"}
    document = building(storey(outline=[[0, 0], [20, 0], [20, 10], [0, 10]], floor=air, ceiling=air) | keys)
    scene = load_scene(write(tmp_path, document))
    gains = Tracer(scene, 1e9, 1, backend).path_gain([(8, 2.3, 1)], [(12, 2.3, 1), (9, 8, 1)])[0]
    assert gains[0] == near(db(free_space(4, 1e9) + free_space(5, 1e9)))
    assert gains[1] < -200


def test_thick_walls_hold_no_receivers_and_part_rooms(read):
    scene = read(*run([10, 0], [10, 10]), rooms=[{"name": "West", "point": [2, 2]}])
    result = predict(scene, [(8, 5, 2), (12, 5, 2)])
    assert 1.2 <= np.abs(result.points[:, 0] - 10).min() < 2.3
    assert [station["room"] == "West" for station in result.to_dict()["stations"]] == [True, False]


def test_ink_stays_a_sheet_when_it_is_saved_as_a_thickness(tmp_path):
    wall = {"start": [4, 5], "end": [16, 5], "material": "wood", "width": 2.4}
    path = write(tmp_path, building(storey(wall), unnamed_walls="concrete"))
    for _ in range(2):
        scene = load_scene(path)
        assert loss(scene, (2, 5.9), (18, 5.9)) == near(0)
        path.write_bytes(encode_building(scene.building))


@pytest.mark.parametrize("rounding", [-1e-6, 1e-6])
def test_glazing_that_runs_past_a_piers_face_leaves_it_and_a_door_on_a_face_opens_it(read, rounding):
    y = 5.4 + rounding
    pier = run([8, 5], [10, 5], thickness=0.8)
    scene = read(*pier, windows=[{"start": [2, y], "end": [18, y]}])
    assert loss(scene, (7, 5), (9, 4.5)) == near(7)
    scene = read(*pier, doors=[{"start": [8.5, y], "end": [9.5, y], "open": True}])
    assert loss(scene, (9, 3), (9, 7)) == near(0)


@pytest.mark.parametrize("rounding", [1e-14, 1e-9, 1e-6, 5e-5])
def test_walls_that_overlap_with_flush_faces_leave_no_spike(read, rounding):
    y = 5.1 + rounding
    scene = read(*run([4, 5], [10, 5], thickness=1), *run([8, y], [16, y], thickness=0.8))
    assert [loss(scene, (9, start), (9, 10 - start)) for start in (3, 7)] == [near(7)] * 2
    assert [block.prism.outline.bounds[0] for block in scene.surfaces.obstacles] == pytest.approx([4, 10])
