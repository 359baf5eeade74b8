import pytest

from gpuwise import InputError, Tracer
from tests.support import models, oracle
from tests.support.models import box, wall_x


def loss_db(scene):
    return oracle.db(oracle.free_space(4, 2.4e9)) - Tracer(scene, 2.4e9, 0).path_gain([[0, 0, 0]], [[4, 0, 0]])[0, 0]


@pytest.mark.parametrize(
    ("name", "material"),
    [
        ("mat-itu_glass", "glass"),
        ("Concrete.001", "concrete"),
        ("Béton", "concrete"),
        ("Stahlbeton", "concrete"),
        ("Kalksandstein", "brick"),
        ("Plaque de plâtre", "plasterboard"),
        ("GypsumWallBoard", "plasterboard"),
        ("Metal - Stud Layer", "plasterboard"),
        ("Bois de chêne", "wood"),
        ("Acier", "metal"),
        ("Isolierglas", "glass"),
        ("Studio brick", "brick"),
        ("Fiberglass insulation", "vacuum"),
    ],
)
def test_names_are_matched_without_their_mtl_file(scene_of, name, material):
    (use,) = scene_of([wall_x(2, material=name)]).materials
    assert (use.name, use.material, use.matched) == (name, material, True)


@pytest.mark.parametrize("name", ["Color_007", ""])
def test_what_is_unmatched_is_listed_with_its_area_and_the_guess(scene_of, caplog, name):
    (use,) = scene_of([wall_x(2, (0, 4), (0, 3), name)]).materials
    assert (use.material, use.matched, use.area) == ("unnamed_inner_wall", False, 12)
    assert "(12 m2); taking masonry walls" in caplog.text


def test_a_window_with_an_aluminium_frame_stays_glass(scene_of):
    scene = scene_of(Window_1=[wall_x(2, material="Aluminium"), wall_x(2.02, material="Clear glazing")])
    assert loss_db(scene) == pytest.approx(-oracle.through_db("glass", 2.4e9), abs=0.01)
    assert loss_db(scene_of(Window_2=[wall_x(2, material="Aluminium")])) == pytest.approx(
        -oracle.through_db("glass", 2.4e9), abs=0.01
    )


def test_a_wall_named_for_its_windows_stays_a_wall(scene_of):
    scene = scene_of(Outdoor_wall_with_windows=[wall_x(2, material=""), wall_x(9, material="glass")])
    assert loss_db(scene) == pytest.approx(-oracle.through_db("brick", 2.4e9), abs=0.01)


@pytest.mark.parametrize(("height", "taken_as"), [(0, "medium_dry_ground"), (2, "ignored")])
def test_terrain_is_ground_unless_it_runs_through_the_building(scene_of, height, taken_as):
    scene = scene_of(models.rooms(), Terrain=[models.level(height, material="")])
    assert scene.materials[0].material == taken_as and scene.floors[0].area == pytest.approx(144)


def test_furniture_and_spaces_are_no_walls(scene_of):
    scene = scene_of([wall_x(9)], Sofa=box((1, -1, -1), (2, 1, 1), "x"), IfcSpace_12=box((-1, -2, -2), (3, 2, 2), "y"))
    assert loss_db(scene) == pytest.approx(0, abs=0.001)


def test_unnamed_room_volumes_are_told_by_their_shape(scene_of):
    objects = {f"n{i}": box((4 * i - 0.1, 0, 0), (4 * i + 0.1, 5, 3), "") for i in range(21)}
    objects |= {
        "a": box((0, -0.2, 0), (80, 0, 3), ""),
        "b": box((0, 5, 0), (80, 5.2, 3), ""),
        "c": box((0.1, 0, 0), (3.9, 5, 3), ""),
    }
    ignored = [use for use in scene_of(**objects).materials if use.material == "ignored"]
    assert [(use.name, use.reason) for use in ignored] == [("c", "shaped like a room's volume")]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('[match]\n"col*" = "glass"', -oracle.through_db("glass", 2.4e9)),
        ('[match]\n"Color_?" = { material = "brick", thickness = 0.4 }', -oracle.through_db("brick", 2.4e9, 0.4)),
        ('default = "wood"\n[materials.wood]\nthickness = 0.1', -oracle.through_db("wood", 2.4e9, 0.1)),
        ('[materials.screen]\nloss_db = 17\n[match]\n"*" = "screen"', 17),
        (
            "[materials.Color_7]\npermittivity = 6\nconductivity = 0\nthickness = 0.05",
            -oracle.through_db(6, 2.4e9, 0.05),
        ),
    ],
)
def test_a_materials_file_overrides(scene_of, tmp_path, text, expected):
    (tmp_path / "m.toml").write_text(text)
    assert loss_db(scene_of([wall_x(2, material="Color_7")], tmp_path / "m.toml")) == pytest.approx(expected, abs=0.01)


def test_a_pattern_can_remove_an_object(scene_of):
    assert loss_db(scene_of([wall_x(9)], {"screen": "ignore"}, screen=[wall_x(2)])) == pytest.approx(0, abs=0.001)


@pytest.mark.parametrize(
    ("materials", "message"),
    [
        ({"match": {"*": "concrte"}}, "Did you mean 'concrete'"),
        ({"materials": {"a": {"permitivity": 3}}}, "Did you mean 'permittivity'"),
        ({"materials": {"a": {"permittivity": 3}}}, "needs both"),
        ({"materials": {"brick": {"thickness": 240}}}, "thickness is 240"),
    ],
)
def test_a_bad_materials_table_is_named(scene_of, materials, message):
    with pytest.raises(InputError, match=message):
        scene_of(models.rooms(), materials)
