"""Rooms, mounts and the distances to walls, against each model's own dimensions."""

import csv

import numpy as np
import pytest

import gpuwise
from tests.support import models
from tests.support.buildings import Offices


def rows_of(scene, positions):
    return gpuwise.predict(scene, positions, max_reflections=0).to_dict()["stations"]


@pytest.mark.parametrize(("turn", "directions"), [(0, ["south", "east"]), (40, ["south-west", "south-east"])])
def test_a_station_is_measured_square_to_two_walls(scene_of, turn, directions):
    cos, sin = np.cos(np.radians(turn)), np.sin(np.radians(turn))
    clockwise = np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])
    scene = scene_of(models.moved(models.rooms(), lambda corners: corners @ clockwise))
    (row,) = rows_of(scene, [np.array([13.5, 1.25, 2.6]) @ clockwise])
    assert (row["room"], row["mount"], row["drop"]) == ("Room 2", "ceiling", 0.4)
    assert row["walls"] == [
        {"direction": directions[0], "bearing": 180 + turn, "distance": 1.25},
        {"direction": directions[1], "bearing": 90 + turn, "distance": 2.5},
    ]


def test_a_station_on_a_wall_says_so(rooms):
    (row,) = rows_of(rooms, [[8.05, 4, 2.4]])
    assert (row["room"], row["mount"], row["drop"]) == ("Room 2", "wall", None)
    assert [(wall["direction"], wall["distance"]) for wall in row["walls"]] == [("west", 0.05), ("north", 2)]


@pytest.mark.parametrize("seed", range(3))
def test_doorways_part_rooms_and_furniture_does_not(scene_of, seed):
    offices = Offices.random(np.random.default_rng(seed))
    solids = offices.slabs() + offices.roof() + offices.walls() + offices.furniture()
    scene = scene_of([("concrete", corners) for solid in solids for _, corners in solid])
    names = gpuwise.predict(scene, [[2, 3, 2]], max_reflections=0)._record.arrays.room_names
    assert len(set(names) - {""}) == offices.storeys * (2 * offices.bays + 1)


def test_a_gap_with_nothing_over_it_is_a_door(scene_of):
    partition = [models.wall_x(5, span, (0, 3)) for span in ((0, 2), (2.9, 6))]
    rows = rows_of(scene_of(models.box((0, 0, 0), (10, 6, 3)) + partition), [[2, 3, 2], [8, 3, 2]])
    assert [row["room"] for row in rows] == ["Room 1", "Room 2"]


def test_a_beam_is_no_wall(scene_of):
    beam = models.wall_x(5, (0, 6), (2.2, 3))
    rows = rows_of(scene_of([*models.box((0, 0, 0), (10, 6, 3)), beam]), [[4, 2, 2.9], [8, 3, 2]])
    assert [row["room"] for row in rows] == ["Room 1", "Room 1"]
    assert [wall["distance"] for wall in rows[0]["walls"]] == [2, 4]


def test_rooms_take_the_names_of_ifc_spaces(tmp_path):
    pytest.importorskip("ifcopenshell")
    models.write_ifc(tmp_path / "a.ifc")
    scene = gpuwise.load_scene(tmp_path / "a.ifc")
    middles = [[*space.prism.outline.centroid.coords[0], 2] for space in scene.spaces]
    gpuwise.predict(scene, middles).save(tmp_path / "out")
    rows = csv.DictReader((tmp_path / "out/stations.csv").read_text().splitlines())
    assert [row["room"] for row in rows] == [space.names[0] for space in scene.spaces] != []
