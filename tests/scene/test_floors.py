from pathlib import Path

import numpy as np
import pytest
import shapely
from scipy.spatial.transform import Rotation

import gpuwise
from gpuwise import load_scene
from gpuwise.geometry.prisms import Prism
from gpuwise.model.raw import Space
from gpuwise.scene.floors.detect_floors import find_floors
from gpuwise.scene.floors.structure import Structure
from gpuwise.scene.receivers.grid import indoor_grid
from tests.support import models
from tests.support.models import box, level, moved, wall_x, wall_y

CASES = Path(__file__).parents[1] / "cases" / "models"


def areas(scene):
    return [(floor.level, round(floor.area)) for floor in scene.floors]


def walls(low, high):
    return [face for i, face in enumerate(box(low, high)) if i % 3 != 2]


def test_the_office_has_1800_receivers_from_the_first_cell_centre(office):
    points = indoor_grid(office, [0], 1, 1.2).points
    assert len(points) == 1800 and points[0].tolist() == [0.5, 0.5, 1.2]


def test_no_receiver_is_in_a_wall_over_the_stairwell_or_on_the_terrace():
    scene = load_scene(models.MESHES / "terrace.obj")
    x, y, z = indoor_grid(scene, [0, 1, 2], 0.1, 1.2).points.T
    assert [floor.level for floor in scene.floors] == [0, 3.2, 6.4]
    assert x[z > 7].max() < 23.7 and x.min() > 0.3 and not ((z > 4) & (x < 3.9) & (y > 9.01) & (y < 13.69)).any()
    assert not ((abs(x - 16) < 0.1) & (y < 5.9) & (y > 0.3)).any()
    assert scene.floors[0].area == pytest.approx(35.4 * (13.4 - 0.36) - 1.1 * 11.22, rel=0.03)


def test_a_courtyard_is_not_floor_even_on_a_ground_slab(scene_of):
    roofs = [
        level(3, x, y) for x, y in (((0, 20), (0, 5)), ((0, 20), (15, 20)), ((0, 5), (5, 15)), ((15, 20), (5, 15)))
    ]
    assert areas(scene_of([level(0), *roofs, *walls((0, 0, 0), (20, 20, 3)), *walls((5, 5, 0), (15, 15, 3))])) == [
        (0, 300)
    ]


@pytest.mark.parametrize("lids", [[], [level(0, (0, 10), (0, 8))], [level(0)], [level(3, (0, 10), (0, 8))]])
def test_a_model_may_lack_its_roof_or_floor(scene_of, lids):
    assert areas(scene_of(walls((0, 0, 0), (10, 8, 3)) + lids)) == [(0, 80)]


def test_a_narrow_corridor_drawn_as_a_box_is_no_wall(scene_of):
    assert areas(scene_of(box((0, 0, 0), (10, 5, 3)), corridor=box((0, 5, 0), (10, 6.2, 3)))) == [(0, 62)]


def test_a_pitched_roof_and_its_eaves_add_no_floor(scene_of):
    roof = [("wood", [(-1, y, 2.9), (11, y, 2.9), (11, 4, 4.4), (-1, 4, 4.4)]) for y in (-1, 9)]
    assert areas(scene_of([level(0), *walls((0, 0, 0), (10, 8, 3.1)), *roof])) == [(0, 80)]


def test_a_turned_l_shape_keeps_its_shape(scene_of):
    faces = [level(z, x, y) for z in (0, 3, 6) for x, y in (((0, 20), (0, 8)), ((0, 8), (8, 20)))]
    faces += [wall_x(x, y, (0, 6)) for x, y in ((0, (0, 20)), (8, (8, 20)), (20, (0, 8)))]
    faces += [wall_y(y, x, (0, 6)) for y, x in ((0, (0, 20)), (8, (8, 20)), (20, (0, 8)))]
    turn = Rotation.from_euler("z", 0.5)
    scene = scene_of(moved(faces, turn.apply))
    assert areas(scene) == [(0, 256), (3, 256)]
    assert not shapely.contains_xy(scene.floors[0].outline, *turn.apply(np.array([12.0, 12, 0]))[:2])


def receivers(scene, spacing=0.5):
    return indoor_grid(scene, list(range(len(scene.floors))), spacing, 1.2).points


@pytest.mark.parametrize(
    ("name", "area", "within"),
    [
        ("flat-no-ceiling.obj", 41.8, 0.08),
        ("flat-sills.obj", 61.4, 0.08),
        ("worktop.obj", 20, 0.03),
        ("table.obj", 35, 0.03),
        ("corridor.obj", 157, 0.05),
        ("spaces-no-slab.ifc", 96, 0.05),
        ("hall-pad.ifc", 540, 0.05),
    ],
)
def test_a_case_has_one_floor_of_its_area_and_no_warning(name, area, within):
    scene = load_scene(CASES / name)
    assert [floor.area for floor in scene.floors] == pytest.approx([area], rel=within)
    assert len(receivers(scene, 0.2)) * 0.2**2 == pytest.approx(area, rel=0.08)
    assert scene.up == ("y" if name.startswith("flat") else "z") and scene.warnings == ()


@pytest.mark.parametrize(("name", "area", "slope"), [("lecture-hall.obj", 160, (4, 16)), ("ramp.obj", 180, (3, 27))])
def test_a_slope_carries_receivers(name, area, slope):
    x, _, z = receivers(load_scene(CASES / name)).T
    assert len(x) * 0.25 == area and z == pytest.approx(np.interp(x, slope, (0, 3)) + 1.2, abs=0.11)


def test_tiers_of_seats_carry_receivers_and_the_wedge_under_them_does_not(scene_of):
    tiers = {f"n{i}": box((5 + i, 0, 0), (6 + i, 10, 0.3 * (i + 1)), "wood") for i in range(10)}
    x, _, z = receivers(scene_of(box((0, 0, 0), (15, 10, 7)), **tiers)).T
    assert len(x) * 0.25 == 150 and z == pytest.approx(np.maximum(np.floor(x) - 4, 0) * 0.3 + 1.2)


def test_stations_hang_over_a_ramp_at_their_height():
    result = gpuwise.optimize(CASES / "ramp.obj", 3, height=2.5, threshold_dbm=-42, max_evaluations=30)
    for row in result.to_dict()["stations"]:
        x, _, z = row["position"]
        assert row["height"] == 2.5 and z == pytest.approx(np.interp(x, (3, 27), (0, 3)) + 2.5, abs=0.11)


def test_split_levels_are_one_storey_and_each_has_its_receivers(scene_of):
    scene = scene_of(box((0, 0, 0), (8, 6, 3)) + box((8, 0, 0.9), (14, 6, 3.9)))
    x, _, z = receivers(scene).T
    assert areas(scene) == [(0, 84)] and z == pytest.approx(np.where(x < 8, 1.2, 2.1))


@pytest.mark.parametrize(
    "thing",
    [box((3, 3, 0.7), (9, 6.2, 0.75)), box((0, 2, 0), (0.6, 6, 2)), box((4, 4, 0), (8, 7.5, 2.2))],
    ids=["a bank of desks", "a wardrobe", "a machine"],
)
def test_furniture_is_no_floor_and_no_hole(scene_of, thing):
    assert areas(scene_of(box((0, 0, 0), (12, 10, 6), "brick"), thing=thing)) == [(0, 120)]


def test_a_stage_with_a_step_is_floor(scene_of):
    stage, step = box((3, 3, 0), (9, 7, 0.4), "wood"), box((5, 2.7, 0), (7, 3, 0.2), "wood")
    x, y, z = receivers(scene_of(box((0, 0, 0), (12, 10, 6)), a=stage, b=step)).T
    assert len(x) == 480 and z == pytest.approx(np.where((abs(x - 6) < 3) & (abs(y - 5) < 2), 1.6, 1.2))


def test_a_gallery_is_a_floor_and_raises_no_warning(scene_of):
    scene = scene_of([*box((0, 0, 0), (30, 20, 7)), level(3.5, (0, 6), (0, 20))])
    assert areas(scene) == [(0, 600), (3.5, 120)] and scene.warnings == ()


def test_the_top_of_a_suspended_ceiling_is_no_floor(scene_of):
    assert areas(scene_of([*box((0, 0, 0), (12, 10, 6)), level(3, (0, 12), (0, 10), "ceiling_board")])) == [(0, 120)]


def test_a_bay_behind_open_gates_is_indoors_and_a_canopy_is_not(scene_of):
    faces = [level(5, (-10, 18), (0, 30)), *walls((0, 0, 0), (8, 30, 5)), wall_x(18, (0, 30), (0, 5))]
    faces += [wall_y(y, x, (0, 5)) for y in (0, 30) for x in ((8, 9), (17, 18))]
    assert areas(scene_of(faces)) == [(0, 540)]


def test_a_skylight_is_floor(scene_of):
    roofs = [
        level(3, x, y) for x, y in (((0, 20), (0, 7)), ((0, 20), (13, 20)), ((0, 7), (7, 13)), ((13, 20), (7, 13)))
    ]
    assert areas(scene_of([level(0), *roofs, *walls((0, 0, 0), (20, 20, 3))])) == [(0, 400)]


def test_rooms_that_lack_their_roof_are_floor_beside_some_that_have_it(scene_of):
    faces = [level(0), level(3, (0, 6), (0, 10)), *walls((0, 0, 0), (24, 10, 3))]
    assert areas(scene_of(faces + [wall_x(x, (0, 10), (0, 3)) for x in (6, 12, 18)])) == [(0, 240)]


def test_a_frame_with_no_facade_has_its_covered_slabs_and_a_warning(scene_of):
    slabs = [level(z, (0, 30), (0, 20)) for z in (0, 3, 6)]
    scene = scene_of(slabs + walls((12, 8, 0), (17, 12, 6)))
    assert areas(scene) == [(0, 600), (3, 600)] and "walls enclose only 20 m2" in scene.warnings[0]


def test_a_space_on_the_roof_is_no_floor_and_one_without_a_slab_is(scene_of):
    scene = scene_of([*walls((0, 0, 0), (10, 8, 3)), level(3, (0, 10), (0, 8))])
    spaces = [Space((), Prism(shapely.box(0, 0, 10, 8), z, z + 3)) for z in (0, 3)]
    floors = find_floors(Structure(scene.sections, scene.parts), [("Ground", -0.2), ("Roof", 3)], spaces)
    assert [(floor.name, floor.level, round(floor.area)) for floor in floors] == [("Ground", 0, 80)]
