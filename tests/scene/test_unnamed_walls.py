"""What the walls of a 3D model are taken for where no name says, and walls that are chosen by their thickness."""

import pytest

from gpuwise import InputError, load_scene
from tests.support import building_files, models
from tests.support.maps import excess_db
from tests.support.oracle import through_db

THROUGH = {
    "inner sheet": ((4, 2, 1), (6, 2, 1)),
    "thin solid": ((9, 2, 1), (11, 2, 1)),
    "thick solid": ((14, 2, 1), (16, 2, 1)),
    "outer sheet": ((2, 1, 1), (2, -1, 1)),
    "slab": ((2, 2, 1), (2, 2, 4)),
    "column": ((16.5, 6.01, 1), (18.5, 6.01, 1)),
}
BY_THICKNESS = [{"material": "dry_wall", "thinner_than": 0.15}, {"material": "lift_shaft", "at_least": 0.4}]


def house(folder, **options):
    """Two storeys of 20 x 10 m, all of a material that nobody knows."""
    faces = [*models.box((0, 0, 0), (20, 10, 6), "x"), models.level(3, (0, 20), (0, 10), "x")]
    faces.append(models.wall_x(5, (0, 10), (0, 3), "x"))
    solids = {"a": ((10, 0, 0), (10.1, 10, 3)), "b": ((15, 0, 0), (15.4, 10, 3)), "c": ((17, 5.7, 0), (17.6, 6.3, 3))}
    objects = {name: models.box(*corners, "x") for name, corners in solids.items()}
    return load_scene(models.write_obj(folder / "house.obj", faces, **objects), **options)


def losses(scene):
    return {name: excess_db(scene, *ends) for name, ends in THROUGH.items()}


def loss(material, thickness):
    return -through_db(material, 1e9, thickness)


MASONRY = {
    "inner sheet": loss("brick", 0.24),
    "thin solid": loss("brick", 0.1),
    "thick solid": loss("brick", 0.4),
    "outer sheet": loss("brick", 0.24),
    "slab": loss("concrete", 0.3),
    "column": loss("concrete", 0.6),
}
LIGHT = MASONRY | {"inner sheet": 3, "thin solid": 3, "thick solid": 3}
CONCRETE = {name: loss("concrete", depth) for name, depth in zip(THROUGH, (0.2, 0.1, 0.4, 0.2, 0.2, 0.6), strict=True)}


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, MASONRY),
        ({"walls": "Light"}, LIGHT),
        ({"walls": "concrete"}, CONCRETE),
        ({"materials": {"walls": "light"}}, LIGHT),
        ({"materials": {"walls": "light"}, "walls": "masonry"}, MASONRY),
        ({"materials": {"materials": {"concrete": {"scattering": 0.1}}}}, CONCRETE),
        ({"materials": {"materials": {"unnamed_outer_wall": {"loss_db": 17}}}}, MASONRY | {"outer sheet": 17}),
        ({"materials": {"x": BY_THICKNESS}}, MASONRY | {"thin solid": 3, "thick solid": 30}),
        ({"materials": {"*": {"material": "ignore", "thinner_than": 0.4}}}, MASONRY | {"thin solid": 0}),
        (
            {"materials": {"a": "wood", "*": BY_THICKNESS}},
            MASONRY | {"thin solid": loss("wood", 0.1), "thick solid": 30},
        ),
    ],
)
def test_each_kind_of_face_has_its_likely_loss(tmp_path, options, expected):
    assert losses(house(tmp_path, **options)) == pytest.approx(expected, abs=0.02)


def test_the_list_of_materials_divides_a_name_by_what_its_faces_are(tmp_path):
    areas = {use.material: use.area for use in house(tmp_path).materials if not use.matched}
    assert areas.keys() == {"unnamed_inner_wall", "unnamed_outer_wall", "unnamed_slab", "concrete"}
    assert (areas["unnamed_outer_wall"], areas["unnamed_slab"]) == pytest.approx((360, 600), abs=1)


def test_outdoors_unnamed_walls_stay_concrete(tmp_path):
    assert {use.material for use in house(tmp_path, outdoor=True).materials} == {"concrete"}


def drawn(folder, wall, frequency=1e9, **options):
    storey = building_files.storey({"start": [8, 0], "end": [8, 10]} | wall)
    scene = load_scene(building_files.write(folder, building_files.building(storey)), **options)
    return excess_db(scene, (6, 5, 1), (10, 5, 1), frequency=frequency)


@pytest.mark.parametrize(
    ("wall", "expected"),
    [
        ({"thickness": 0.149}, 3),
        ({"thickness": 0.15}, loss("brick", 0.15)),
        ({"width": 0.4}, 30),
        ({}, loss("brick", 0.24)),
    ],
)
def test_a_drawings_wall_is_chosen_by_its_thickness_or_the_width_of_its_ink(tmp_path, wall, expected):
    assert drawn(tmp_path, wall, materials={"*": BY_THICKNESS}) == pytest.approx(expected, abs=0.02)


def test_a_range_that_holds_no_wall_is_refused(tmp_path):
    with pytest.raises(InputError, match="thinner_than larger than at_least"):
        drawn(tmp_path, {}, materials={"*": {"material": "wood", "at_least": 0.3, "thinner_than": 0.2}})


@pytest.mark.parametrize(
    ("material", "frequency", "expected"),
    [
        ("fire_door", 5.2e9, 13),
        ("Cinder_Block", 2.4e9, 5),
        ("coated_glass", 2.437e9, 23 + 0.3 * 2.437),
        ("coated_glass", 28e9, 23 + 0.3 * 28),
        ("double_glazing", 5.2e9, 2 + 0.2 * 5.2),
    ],
)
def test_a_wall_type_has_its_sources_loss(tmp_path, material, frequency, expected):
    assert drawn(tmp_path, {"material": material}, frequency) == pytest.approx(expected, abs=0.06)


def test_a_models_own_name_is_no_wall_type_unless_the_user_defines_it(scene_of):
    wall = [models.wall_x(5, material="brick_wall")]
    assert excess_db(scene_of(wall), *THROUGH["inner sheet"]) == pytest.approx(loss("brick", 0.24), abs=0.02)
    mine = {"materials": {"brick_wall": {"loss_db": 7}}}
    assert excess_db(scene_of(wall, mine), *THROUGH["inner sheet"]) == pytest.approx(7, abs=0.02)


def test_a_whole_definition_takes_nothing_from_the_wall_type_of_its_name(scene_of):
    def slab(name):
        scene = scene_of([models.wall_x(5, material=name)], {"materials": {name: {"loss_db": 7}}})
        (layer,) = scene.surfaces.slabs[0]
        return layer.thickness, layer.material.bands, layer.material.scattering

    assert slab("fire_door") == slab("mine")
