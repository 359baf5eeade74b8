"""The limits by which a station's room, mount and walls are told to an installer."""

import pytest

import gpuwise
from tests.support import models
from tests.support.models import box, level, wall_x, wall_y

HALL = box((0, 0, 0), (10, 6, 3))


def rows_of(scene, positions, **settings):
    return gpuwise.predict(scene, positions, points=[(1, 1, 1)], max_reflections=0, **settings).to_dict()["stations"]


def walls_of(row):
    return [(wall["direction"], wall["distance"]) for wall in row["walls"]]


def test_a_station_is_on_a_wall_within_8_centimetres_of_it(scene_of):
    rows = rows_of(scene_of(HALL), [(0.07, 2, 2.4), (0.09, 2, 2.4)])
    assert [(row["mount"], row["drop"]) for row in rows] == [("wall", None), ("ceiling", 0.6)]


def test_there_is_no_drop_where_the_model_has_no_ceiling(scene_of):
    roofless = [face for face in HALL if face != level(3, (0, 10), (0, 6))]
    assert rows_of(scene_of(roofless, outdoor=False), [(4, 2, 2.5)])[0]["drop"] is None


def test_rooms_are_counted_from_the_top_left_and_carry_their_floor_if_there_are_several(scene_of):
    def quartered(height):
        return [*box((0, 0, 0), (10, 8, height)), wall_x(4, (0, 8), (0, height)), wall_y(5, (0, 10), (0, height))]

    places = [(2, 6), (7, 6), (2, 2), (7, 2)]
    rows = rows_of(scene_of(quartered(3)), [(x, y, 2) for x, y in places])
    assert [row["room"] for row in rows] == ["Room 1", "Room 2", "Room 3", "Room 4"]
    rows = rows_of(scene_of([*quartered(6), level(3, (0, 10), (0, 8))]), [(7, 6, 2), (2, 2, 5)])
    assert [row["room"] for row in rows] == ["Room 0.2", "Room 1.3"]


@pytest.mark.parametrize(("opening", "rooms"), [(1.05, 2), (1.15, 1)])
def test_an_opening_of_up_to_1_1_metres_is_a_door(scene_of, opening, rooms):
    partition = [wall_x(5, span, (0, 3)) for span in ((0, 2), (2 + opening, 6))]
    assert len({row["room"] for row in rows_of(scene_of(HALL + partition), [(2, 3, 2), (8, 3, 2)])}) == rooms


@pytest.mark.parametrize(("top", "nearest"), [(2.35, ("east", 1)), (2.25, ("south", 2))])
def test_walls_are_measured_2_3_metres_over_the_floor(scene_of, top, nearest):
    (row,) = rows_of(scene_of([*HALL, wall_x(5, (0, 6), (0, top))]), [(4, 2, 2.95)])
    assert walls_of(row)[0] == nearest


def test_a_distance_is_to_a_solid_walls_face(scene_of):
    (row,) = rows_of(scene_of(HALL + box((5, 0, 0), (5.3, 6, 3))), [(6, 4, 2.95)])
    assert walls_of(row) == [("west", 0.7), ("north", 2)]


def test_racks_and_free_standing_columns_are_not_measured_from(scene_of):
    obstacles = {"rack": box((2, 3, 0), (8, 4, 2.6), "pallet rack"), "Column": box((4.5, 1.7, 0), (5, 2.3, 3))}
    (row,) = rows_of(scene_of(HALL, **obstacles), [(4, 2.2, 2.95)])
    assert walls_of(row) == [("south", 2.2), ("west", 4)]


def test_a_column_in_a_wall_is_measured_from_as_part_of_it(scene_of):
    partition = [wall_x(5, span, (0, 3)) for span in ((0, 1.7), (2.3, 6))]
    (row,) = rows_of(scene_of(HALL + partition, Column=box((4.75, 1.7, 0), (5.25, 2.3, 3))), [(4, 2.2, 2.95)])
    assert walls_of(row) == [("east", 0.75), ("south", 2.2)]


def test_an_ifc_space_has_its_number_only_if_another_has_its_name(tmp_path):
    ifcopenshell = pytest.importorskip("ifcopenshell")
    file = ifcopenshell.open(models.write_ifc(tmp_path / "a.ifc"))
    for names, expected in ((("Lab", "Office"), ["Lab", "Office"]), (("Lab", "Lab"), ["Lab 101", "Lab 102"])):
        for number, (space, name) in enumerate(zip(file.by_type("IfcSpace"), names, strict=True), 101):
            space.Name, space.LongName = str(number), name
        file.write(str(tmp_path / "b.ifc"))
        assert [row["room"] for row in rows_of(tmp_path / "b.ifc", [(4, 1, 2), (8, 1, 2)])] == expected
