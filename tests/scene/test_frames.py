"""The unit and the up axis of towers, and of the files that hold only a part of a building."""

import numpy as np
import pytest

from gpuwise import load_scene
from tests.support.buildings import Offices
from tests.support.models import box, level, moved, rooms, write_dae, write_obj

OFFICES = Offices(bays=4, bay=5, depth=5, corridor=2, storeys=2, clear=2.8)
SHEET = [level(0, (-120, 280), (-120, 280))]
SOLID = box((-120, -120, -1), (280, 280, 0))


def faces(solids):
    return [face for solid in solids for face in solid]


@pytest.mark.parametrize("height", [60, 81, 100, 250, 800])
@pytest.mark.parametrize(("apart", "ground"), [(60, SHEET), (120, SHEET), (60, SOLID), (150, SOLID), (70, [])])
def test_towers_are_in_metres_and_outdoor_at_any_height(tmp_path, height, apart, ground):
    towers = [box((x, y, 0), (x + 40, y + 40, height)) for x in (0, apart) for y in (0, apart)]
    scene = load_scene(write_obj(tmp_path / "a.obj", faces(towers) + ground), up="z")
    assert (scene.units, scene.outdoor, scene.warnings) == ("m", True, ())


@pytest.mark.parametrize(("unit", "metres"), [("in", 0.0254), ("cm", 0.01)])
@pytest.mark.parametrize("building", [rooms(), rooms(1, 4, 4)[:-1]], ids=["house", "roofless room"])
def test_a_building_in_a_small_unit_is_no_tower(tmp_path, unit, metres, building):
    ground = [level(0, (-60, 60), (-60, 60))] * (len(building) > 5)
    scene = load_scene(write_obj(tmp_path / "a.obj", moved(building + ground, lambda xyz: xyz / metres)), up="z")
    assert (scene.units, scene.outdoor) == (unit, False)


def test_a_tower_alone_on_its_ground_is_in_metres(tmp_path):
    assert load_scene(write_obj(tmp_path / "a.obj", box((0, 0, 0), (40, 40, 100)) + SHEET), up="z").units == "m"


@pytest.mark.parametrize("metres", [1, 0.001, 0.0254])
@pytest.mark.parametrize("turn", [np.eye(3), np.array([[1, 0, 0], [0, 0, -1], [0, 1, 0]])], ids=["z", "y"])
def test_a_file_of_slabs_is_read_to_fit_the_file_of_walls(tmp_path, metres, turn):
    walls = write_dae(tmp_path / "walls.dae", faces(OFFICES.walls()))
    slabs = moved(faces(OFFICES.slabs() + OFFICES.roof()), lambda xyz: xyz @ turn / metres)
    scene = load_scene([write_obj(tmp_path / "slabs.obj", slabs), walls])
    assert scene.warnings == ()
    assert scene.bounds == pytest.approx(np.array([(-0.3, -0.3, -0.25), (20.3, 12.3, 6.1)]))
    assert [floor.area for floor in scene.floors] == pytest.approx([OFFICES.area] * 2, rel=0.03)


def test_a_building_beside_another_is_judged_on_its_own(tmp_path):
    first = write_dae(tmp_path / "first.dae", rooms())
    second = write_obj(tmp_path / "second.obj", moved(rooms(2), lambda xyz: (xyz + np.array([0, 20, 0])) * 1000))
    assert load_scene([first, second]).bounds == pytest.approx(np.array([(0, 0, 0), (24, 26, 3)]))
