"""A reading is right, or the user is told, and can put it right."""

import json
from pathlib import Path

import numpy as np
import pytest
import shapely
import trimesh

import gpuwise
from gpuwise import InputError, load_scene
from gpuwise.geometry.prisms import Prism
from gpuwise.model.raw import Space
from gpuwise.scene.floors.checks import warnings_about
from gpuwise.scene.floors.structure import Structure
from tests.scene.test_floors import CASES, walls
from tests.support import models
from tests.support.models import box, level, moved, write_obj

# A hut in a walled yard, or an office in a hall that lacks its roof: the geometry can't tell.
HUT_IN_A_YARD = [level(0), *walls((0, 0, 0), (30, 20, 3)), *box((0, 0, 0), (6, 5, 3))]


def test_a_warning_shows_in_the_terminal_beside_the_headline_and_in_the_result(cli):
    status, text = cli("predict", write_obj(Path("yard.obj"), HUT_IN_A_YARD), "--station", "3,3,2")
    (warning,) = json.loads(Path("gpuwise-out/result.json").read_text())["warnings"]
    verdict = Path("gpuwise-out/report.html").read_text().partition('id="verdict"')[2].partition("</section>")[0]
    assert "30 m2 in plan, but the walls enclose 600 m2" in warning and "[[floors]]" in warning
    assert status == 0 and f"Warning: {warning}" in text and warning in verdict


@pytest.mark.parametrize(("spaces", "doubted"), [(80, False), (50, False), (20, True), (400, True)])
def test_floors_are_held_against_the_spaces(scene_of, spaces, doubted):
    scene = scene_of(box((0, 0, 0), (10, 8, 3)))
    drawn = [Space((), Prism(shapely.box(0, 0, 10, spaces / 10), 0, 3))]
    warnings = warnings_about(Structure(scene.sections, scene.parts), scene.floors, drawn)
    assert [f"spaces have {spaces} m2" in warning for warning in warnings] == [True] * doubted


def test_stated_floors_replace_the_found_ones_and_end_the_warning(cli):
    write_obj(Path("yard.obj"), HUT_IN_A_YARD)
    floors = '[[floors]]\nname = "Hall"\nlevel = 0\noutline = [[0, 0], [30, 0], [30, 10], [0, 10]]\n'
    Path("plan.toml").write_text(f'format = 1\nmodel = "yard.obj"\n{floors}')
    assert cli("predict", "plan.toml", "--station", "9,3,2")[0] == 0
    result = gpuwise.predict("gpuwise-out").to_dict()
    assert (result["receivers"], result["floors"][0]["name"], result["warnings"]) == (300, "Hall", [])
    assert load_scene("yard.obj", floors=[{"level": 0}]).floors[0].area == pytest.approx(600)


@pytest.mark.parametrize(
    ("floors", "message"),
    [
        ([{"level": 3000}], "outside the model"),
        ([{"level": 0, "outline": [[0, 0], [9, 9], [9, 0], [0, 9]]}], "crosses itself"),
        ([{"level": 0, "outline": [[900, 0], [909, 9], [909, 0]]}], "outline .* is outside"),
        ([{"level": 0}, {"level": 0.5}], "overlap"),
        ([{"levl": 0}], "Did you mean 'level'"),
    ],
)
def test_a_stated_floor_that_cannot_be_is_refused(rooms, floors, message):
    with pytest.raises(InputError, match=message):
        load_scene(rooms, floors=floors)


def test_a_stray_triangle_is_left_out_and_named():
    scene = load_scene(CASES / "stray-triangle.obj")
    assert scene.bounds[1].tolist() == [10, 8, 3] and scene.floors[0].area == pytest.approx(80)
    assert "'Mesh2' lie far away" in scene.warnings[0]


def test_a_marker_at_the_origin_does_not_move_a_building_at_map_coordinates(scene_of):
    scene = scene_of(moved(models.rooms(), lambda xyz: np.add(xyz, (5e5, 5e6, 0))), marker=box((0, 0, 0), (1, 1, 1)))
    assert scene.bounds[0].tolist() == [5e5, 5e6, 0] and "marker" in scene.warnings[0]


def test_a_sionna_scene_with_y_up_is_stood_up(tmp_path):
    trimesh.creation.box(bounds=[(0, 0, 0), (12, 3, 8)]).export(tmp_path / "room.ply")
    (tmp_path / "a.xml").write_text(
        '<scene><shape type="ply"><string name="filename" value="room.ply"/></shape></scene>'
    )
    assert [floor.area for floor in load_scene(tmp_path / "a.xml").floors] == pytest.approx([96])


@pytest.mark.parametrize(
    ("size", "units", "text"),
    [
        ((60, 40, 10), "m", "--units ft"),
        ((1200, 900, 230), "cm", "--units in"),
        ((0.9, 0.6, 0.3), "m", "storeys are 0.3 m high"),
        ((6, 3, 4), "m", "--up y"),
    ],
)
def test_a_close_call_is_a_warning_until_the_user_decides(tmp_path, size, units, text):
    path = write_obj(tmp_path / "a.obj", box((0, 0, 0), size))
    assert load_scene(path).units == units and any(text in warning for warning in load_scene(path).warnings)
    assert not any(text in warning for warning in load_scene(path, units=units, up="z").warnings)


@pytest.mark.parametrize("y_up", [False, True])
@pytest.mark.parametrize(
    "faces",
    [
        [*walls((0, 0, 0), (18, 14, 90)), *(level(z, (0, 18), (0, 14)) for z in range(0, 91, 3))],
        [
            level(0, (-200, 200), (-200, 200)),
            *(f for i in range(9) for f in box((40 * i - 180, 0, 0), (40 * i - 155, 30 + 9 * i, 18 + i))),
        ],
    ],
    ids=["a tower", "a campus"],
)
def test_tall_and_wide_models_stand_up(scene_of, faces, y_up):
    scene = scene_of(moved(faces, lambda xyz: xyz[:, [0, 2, 1]] * [1, 1, -1]) if y_up else faces)
    assert scene.up == ("y" if y_up else "z") and scene.warnings == ()


def test_a_station_under_the_ground_is_warned_of(scene_of):
    scene = scene_of([level(41, (-99, 99), (-99, 99)), *box((20, 0, 41), (60, 30, 59))], outdoor=True)
    buried, high = (gpuwise.predict(scene, [(0, 0, z)], spacing=20).to_dict()["warnings"] for z in (25, 66))
    assert "16 m under the ground" in buried[0] and "z = 66" in buried[0] and high == []
