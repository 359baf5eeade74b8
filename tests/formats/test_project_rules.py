"""How a planner's floors are stacked and aligned, and what its walls and areas cost."""

import cmath
import math

import pytest

from gpuwise import InputError, Tracer, load_scene, predict
from tests.support import oracle
from tests.support.maps import excess_db
from tests.support.projects import (
    Esx,
    area,
    box,
    export,
    ink_of,
    located,
    openintent,
    openintent_floor,
    rates,
    write_openintent,
    write_zip,
)

QUICK = {"max_reflections": 0, "spacing": 4}


def loss_db(scene, start=(10, 7, 1), end=(14, 7, 1), frequency=5.2e9):
    return excess_db(scene, start, end, frequency=frequency)


def near(value):
    return pytest.approx(value, abs=0.01)


def says(texts, words):
    return any(words in text for text in texts)


def turned_by(degrees):
    """Where a picture shows each point, if it shows the building turned anticlockwise and off to one side."""

    def place(x, y):
        point = (complex(x, y) - (12 + 7j)) * cmath.exp(1j * math.radians(degrees)) + (15 + 10j)
        return point.real, point.imag

    return place


def test_on_a_turned_floor_an_antenna_points_at_the_same_part_of_the_building(tmp_path):
    """The picture shows the building turned 25 degrees anticlockwise, so its top is 25 degrees east of north."""
    place = turned_by(25)
    project = Esx()
    project.add_floor("first", 1, place)
    project.add_access_point("Up", "first", place(15, 4), channel=36, antennaDirection=70)
    result = predict(project.write(tmp_path), **QUICK)
    assert result.stations[1].position == near((15, 4, 5.6)) and result.stations[1].azimuth == near(95)
    document, pictures = export(result, tmp_path / "out")
    assert place(*ink_of(document["floorplans"][1], pictures[1]).mean(axis=0)) == pytest.approx((3, 15), abs=0.1)


def test_a_turned_floor_takes_its_walls_and_its_areas_along(tmp_path):
    place = turned_by(25)
    project = Esx()
    project.add_floor("first", 1, place)
    for table, corners in {
        "attenuationAreas": box(16, 4, 19, 10),
        "areas": box(2, 2, 10, 12),
        "exclusionAreas": box(2, 2, 10, 5),
    }.items():
        project.add_area(table, [place(*corner) for corner in corners], attenuationAreaTypeId="stock")
        project[table][0]["floorPlanId"] = "first"
    scene = load_scene(project.write(tmp_path))
    assert scene.floors[1].outline.bounds == pytest.approx((2, 2, 22, 12), abs=0.02)
    assert loss_db(scene, (10, 7, 4), (14, 7, 4)) == near(4) and loss_db(scene, (14, 7, 4), (21, 7, 4)) == near(9)
    result = predict(scene, [(6, 8.5, 4.4)], power_dbm=17, threshold_dbm=-40, floor=1, max_reflections=0)
    x, y, _ = result.points.T
    assert 0 < result.coverage == pytest.approx((result.received_dbm[0, (x < 10) & (y > 5)] >= -40).mean())


@pytest.mark.parametrize(("degrees", "azimuth"), [(0.9, 70), (1.2, 71.2)])
def test_a_floor_is_turned_only_if_a_shift_leaves_a_point_25_centimetres_off(tmp_path, degrees, azimuth):
    """The farthest point is 13.7 m from the middle of the three, so these turns move it 0.22 and 0.29 m."""
    project = Esx()
    project.add_floor("first", 1, turned_by(degrees))
    project.add_access_point("Up", "first", (15, 10), channel=36, antennaDirection=70)
    assert predict(project.write(tmp_path), **QUICK).stations[1].azimuth == near(azimuth)


def test_a_floor_is_shifted_by_least_squares_and_never_scaled(tmp_path):
    project = Esx()
    project.add_floor("first", 1, lambda x, y: (x + 3, y + 1.5))
    project["referencePoints"][0]["projections"][1] = located("first", (5.3, 3.35))
    project.add_floor("second", 2, lambda x, y: (1.1 * x, 1.1 * y))
    _, first, second = load_scene(project.write(tmp_path)).floors
    assert first.outline.bounds == pytest.approx((1.9, 2.05, 21.9, 12.05), abs=0.02)
    assert second.area == pytest.approx(242, rel=0.005)


def test_a_floor_lies_the_ceiling_below_and_its_own_slab_higher_in_the_order_of_the_numbers(tmp_path):
    project = Esx()
    project.add_floor("cellar", -1)
    project["buildingFloors"][0] |= {"height": 3.1, "thickness": 0.25}
    project["buildingFloors"][1] |= {"height": 2.5, "thickness": 0.6}
    scene = load_scene(project.write(tmp_path))
    assert [(floor.name, floor.level) for floor in scene.floors] == [("cellar", 0), ("ground", 2.75)]
    assert loss_db(scene, (5, 5, 1), (5, 5, 4)) == near(0.25 * 30)


def test_a_slab_that_passes_nothing_parts_two_buildings(tmp_path):
    project = Esx()
    project.add_floor("annex", 1)
    project["buildingFloors"][1]["buildingId"] = "other"
    assert loss_db(load_scene(project.write(tmp_path)), (5, 5, 1), (5, 5, 4.5)) > 200


@pytest.mark.parametrize(
    ("ids", "buildings", "order"),
    [("321", "xxx", "cba"), ("32m", "xxx", "abc"), ("321", "xyx", "cab")],
    ids=["numbers", "not all numbers", "two buildings"],
)
def test_openintents_floors_go_by_building_and_then_by_number_or_as_listed(tmp_path, ids, buildings, order):
    floors = [
        openintent_floor(name) | {"floor_id": number, "building_name": building}
        for name, number, building in zip("abc", ids, buildings, strict=True)
    ]
    scene = load_scene(write_openintent(tmp_path, openintent() | {"floorplans": floors, "accesspoints": []}))
    assert "".join(floor.name for floor in scene.floors) == order


def test_openintents_slab_is_30_centimetres_of_concrete_unless_a_pattern_names_the_floor(tmp_path):
    document = openintent()
    document["floorplans"].append(openintent_floor("first"))
    path = write_openintent(tmp_path, document)
    scene = load_scene(path)
    assert scene.floors[1].level == 3 and says(scene.warnings, "the slab under first isn't stated")
    assert loss_db(scene, (5, 5, 1), (5, 5, 4)) == near(-oracle.through_db("concrete", 5.2e9, 0.3))
    mine = {"materials": {"mine": {"loss_db": 7}}, "match": {"floor": "mine"}}
    assert loss_db(load_scene(path, materials=mine), (5, 5, 1), (5, 5, 4)) == near(7)


@pytest.mark.parametrize(
    ("stated", "options", "hung_at", "headroom"),
    [(None, {}, 2.4, 3), (None, {"storey_height": 3.6}, 2.4, 3.6), (2.8, {}, 2.7, 2.8), (2.8, {}, 4.5, 4.5)],
)
def test_a_ceiling_is_at_3_metres_unless_stated_and_is_raised_over_an_access_point(
    tmp_path, stated, options, hung_at, headroom
):
    project = Esx()
    project["buildingFloors"][0]["height"] = stated
    project["simulatedRadios"][-1]["antennaHeight"] = hung_at
    assert headroom <= load_scene(project.write(tmp_path), **options).floors[0].headroom < headroom + 0.05


@pytest.mark.parametrize(
    ("scale", "building", "names"),
    [(0.1, "house", ["ground", "bare"]), (None, "house", ["ground"]), (0.1, "other", ["ground"])],
)
def test_a_bare_floor_is_kept_only_with_a_scale_and_in_a_building_that_is_used(tmp_path, scale, building, names):
    project = Esx()
    project.add("floorPlans", id="bare", name="bare", width=300, height=200, metersPerUnit=scale, imageId="plan")
    project.add("buildingFloors", floorPlanId="bare", buildingId=building, floorNumber=1, height=3)
    assert [floor.name for floor in load_scene(project.write(tmp_path)).floors] == names


def test_an_area_to_cover_adds_to_the_floor(tmp_path):
    project = Esx()
    project.add_area("areas", box(20, 4, 27, 8))
    assert load_scene(project.write(tmp_path)).floors[0].area == pytest.approx(200 + 5 * 4, rel=0.005)


def test_an_inverted_hole_is_all_that_has_a_floor(tmp_path):
    document = openintent()
    document["floorplans"][0]["holes_in_floor"] = [{"area": area(box(3, 4, 10, 9)), "inverted": True}]
    assert load_scene(write_openintent(tmp_path, document)).floors[0].outline.bounds == near((3, 4, 10, 9))


def test_the_picture_of_an_svg_is_the_bitmap_beside_it(tmp_path):
    project = Esx()
    project["floorPlans"][0] |= {"imageId": "vectors", "bitmapImageId": "plan"}
    assert load_scene(project.write(tmp_path, **{"image-vectors": "<svg/>"})).warnings == ()
    del project["floorPlans"][0]["bitmapImageId"]
    assert says(load_scene(project.write(tmp_path, **{"image-vectors": "<svg/>"})).warnings, "no picture")


@pytest.mark.parametrize(("frequency", "expected"), [(1.2e9, 2), (3e9, 2), (4.6e9, 4), (9e9, 6)])
def test_outside_wifis_bands_a_wall_has_the_nearest_bands_loss(tmp_path, frequency, expected):
    assert loss_db(load_scene(Esx().write(tmp_path)), frequency=frequency) == near(expected)


@pytest.mark.parametrize(
    ("losses", "at_60_degrees"),
    [
        ({"attenuation_flat": 5}, 5),
        ({"attenuation_per_m": 50}, 10),
        ({"attenuation_flat": 5, "attenuation_per_m": 9}, 10),
    ],
)
def test_a_wall_costs_more_at_a_slant_unless_it_has_only_a_flat_loss(tmp_path, losses, at_60_degrees):
    document = openintent()
    document["wall_materials"][0]["rf_properties"] = losses
    scene = load_scene(write_openintent(tmp_path, document))
    assert [loss_db(scene), loss_db(scene, (11, 4, 1), (13, 4 + 2 * math.sqrt(3), 1))] == near([5, at_60_degrees])


@pytest.mark.parametrize(("stated", "material"), [({"itu_material_type": "ITU_R_WOOD"}, "wood"), ({}, "brick")])
def test_a_wall_with_no_loss_goes_by_its_itu_type_or_else_its_name(tmp_path, stated, material):
    document = openintent()
    document["wall_materials"][1] = {"name": "brick", "thickness_m": 0.15, **stated}
    scene = load_scene(write_openintent(tmp_path, document))
    assert loss_db(scene, (20, 7, 1), (24, 7, 1)) == near(-oracle.through_db(material, 5.2e9, 0.15))
    assert says(scene.warnings, "no loss is stated for 'brick'")


def test_openintents_walls_and_areas_keep_to_their_heights(tmp_path):
    document = openintent()
    document["wall_materials"][0] |= {"bottom_height": 0.5, "top_height": 1.5}
    stock = {"rf_properties": {"attenuation_per_m": 3}, "bottom_height": 1.2, "top_height": 2}
    document["floorplans"][0]["attenuation_areas"] = [{"area": area(box(16, 4, 19, 10)), "area_material": stock}]
    scene = load_scene(write_openintent(tmp_path, document))
    assert [loss_db(scene, (10, 7, z), (21, 7, z)) for z in (0.4, 0.6, 1.3, 1.6, 2.1)] == near([0, 4, 13, 9, 0])


def test_where_two_attenuation_areas_overlap_both_count(tmp_path):
    project = Esx()
    for west, east in ((14, 18), (17, 20)):
        project.add_area("attenuationAreas", box(west, 4, east, 10), attenuationAreaTypeId="stock")
    assert loss_db(load_scene(project.write(tmp_path)), (13, 7, 1), (21, 7, 1)) == near(3 * (4 + 3))


@pytest.mark.parametrize(("name", "permittivity"), [("Type 7", 4), ("Glass wall", oracle.permittivity("glass", 5.2e9))])
def test_a_wall_reflects_as_the_material_that_it_names_or_with_a_permittivity_of_4(tmp_path, name, permittivity):
    """The wall is so lossy that only its near face reflects."""
    project = Esx()
    project["wallTypes"][0] |= {"name": name, **rates(900, 900, 900)}
    paths = Tracer(load_scene(project.write(tmp_path)), 5.2e9, 1).paths((11, 7, 1.4), (11.5, 7, 1.4))
    (echo,) = [path for path in paths if path.length == near(1.5)]
    face = abs((1 - cmath.sqrt(permittivity)) / (1 + cmath.sqrt(permittivity))) ** 2
    assert echo.gain_db == pytest.approx(oracle.db(face * oracle.free_space(1.5, 5.2e9)), abs=0.05)


def test_a_floor_may_be_3_kilometres_across(tmp_path):
    def spanning(metres):
        project = Esx()
        del project["wallSegments"]
        project["floorPlans"][0]["metersPerUnit"] = metres / 300
        return project.write(tmp_path)

    assert load_scene(spanning(2900)).floors[0].outline.bounds[2] == near(2900)
    with pytest.raises(InputError, match="spans 3,100 m"):
        load_scene(spanning(3100))


def test_a_project_of_over_200_floors_is_refused(tmp_path):
    document = openintent() | {"floorplans": [{"name": str(number)} for number in range(201)]}
    with pytest.raises(InputError, match="limit of 200 floors"):
        load_scene(write_zip(tmp_path / "tower.zip", {"export.json": document}))
