"""Which name, pattern or key decides what a wall is made of."""

import pytest

from gpuwise import Tracer, load_scene
from tests.support import oracle
from tests.support.maps import excess_db
from tests.support.models import box, wall_x, write_dae

FAR_WALL = [wall_x(9)]


def loss_db(scene):
    return excess_db(scene, (0, 0, 0), (4, 0, 0))


def sheet_of(material, thickness=None):
    return pytest.approx(-oracle.through_db(material, 1e9, thickness), abs=0.02)


@pytest.mark.parametrize(
    ("name", "material", "opacity", "expected"),
    [
        ("Wood panel", "Red brick", 0.3, "brick"),
        ("Wood panel", "Color_7", 0.3, "glass"),
        ("Brick partition", "Color_7", 1, "brick"),
        ("Partition", "Color_7", 1, "plasterboard"),
        ("thing", "Color_7", 1, "brick"),
    ],
)
def test_a_materials_name_outranks_transparency_and_that_the_objects_name(tmp_path, name, material, opacity, expected):
    path = write_dae(tmp_path / "a.dae", [wall_x(2, material=material)])
    shading = f'<lambert><transparent opaque="A_ONE"><color>1 1 1 {opacity}</color></transparent></lambert>'
    path.write_text(path.read_text().replace("<lambert/>", shading).replace('name="model"', f'name="{name}"'))
    assert loss_db(load_scene(path)) == sheet_of(expected)


@pytest.mark.parametrize(
    ("patterns", "expected"),
    [
        ({"panel*": "wood", "color*": "glass"}, "wood"),
        ({"color*": "glass", "panel*": "wood"}, "glass"),
        ({"PANEL_1??": "wood"}, "wood"),
        ({"panel_1?": "wood", "anel*": "wood", "panel": "wood"}, "brick"),
    ],
)
def test_the_first_pattern_that_fits_a_whole_name_wins_in_any_case(scene_of, patterns, expected):
    scene = scene_of(materials={"default": "brick", "match": patterns}, Panel_123=[wall_x(2, material="Color_7")])
    assert loss_db(scene) == sheet_of(expected)


def test_the_default_is_only_for_what_is_unmatched(scene_of):
    assert loss_db(scene_of([wall_x(2, material="wood")], {"default": "brick"})) == sheet_of("wood")


@pytest.mark.parametrize(("pattern", "expected"), [("sofa*", 7), ("*", 0)])
def test_a_pattern_brings_back_furniture_unless_it_is_a_bare_star(scene_of, pattern, expected):
    materials = {"materials": {"mine": {"loss_db": 7}}, "match": {pattern: "mine"}}
    assert loss_db(scene_of(FAR_WALL, materials, Sofa=[wall_x(2)])) == pytest.approx(expected, abs=0.02)


def test_a_materials_thickness_is_a_sheets_and_a_solid_has_its_own(scene_of):
    thin = {"materials": {"brick": {"thickness": 0.06}}}
    assert loss_db(scene_of([wall_x(2, material="brick")], thin)) == sheet_of("brick", 0.06)
    assert loss_db(scene_of(box((2, -4, -3), (2.3, 4, 3), "brick"), thin)) == sheet_of("brick", 0.3)


@pytest.mark.parametrize(
    ("definition", "expected"),
    [
        ({"like": "base"}, 7 + 10 * 0.2),
        ({"like": "base", "thickness": 0.5}, 7 + 10 * 0.5),
        ({"like": "base", "loss_db": 3}, 3),
        ({"like": "base", "loss_db_per_m": 20}, 20 * 0.2),
        ({"like": "base", "permittivity": 6, "conductivity": 0}, -oracle.through_db(6, 1e9, 0.2)),
        ({"like": "metal", "loss_db": 3}, 3),
    ],
)
def test_constants_or_a_loss_drop_the_losses_that_a_material_starts_from(scene_of, definition, expected):
    materials = {"base": {"loss_db": 7, "loss_db_per_m": 10, "thickness": 0.2}, "mine": definition}
    scene = scene_of([wall_x(2, material="mine")], {"materials": materials})
    assert loss_db(scene) == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize(("more", "paths"), [({}, 1), ({"loss_db": 9}, 2), ({"like": "brick"}, 2)])
def test_a_material_with_only_a_loss_by_the_metre_does_not_reflect(scene_of, more, paths):
    scene = scene_of([wall_x(2, material="mine")], {"materials": {"mine": {"loss_db_per_m": 10, **more}}})
    assert len(Tracer(scene, 1e9, 1).paths((0, 0, 0), (1, 1, 0))) == paths


def test_clutter_costs_every_path_its_whole_length(scene_of):
    scene = scene_of(FAR_WALL, {"clutter": {"loss_db_per_m": 0.5}})
    assert excess_db(scene, (0, 0, 0), (3, 4, 12)) == pytest.approx(0.5 * 13, abs=0.02)


def test_a_material_is_warned_of_only_outside_its_band(scene_of):
    """Concrete's constants start at 1 GHz. Any other warning fails a test."""
    scene = scene_of([wall_x(2)])
    Tracer(scene, 1.05e9)
    with pytest.warns(UserWarning, match="concrete .* extrapolated"):
        Tracer(scene, 0.9e9)
