"""Walls from robots' maps of a building whose walls are known."""

import cmath
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

import gpuwise
from tests.support.floor_pictures import Building, occupancy

RESOLUTION = 0.05


def read(folder, grey, **keys):
    Image.fromarray(grey).save(folder / "map.pgm")
    keys = {"image": "map.pgm", "resolution": RESOLUTION, "origin": [0, 0, 0], "free_thresh": 0.25} | keys
    (folder / "map.yaml").write_text("".join(f"{key}: {value}\n" for key, value in keys.items()))
    return gpuwise.load_scene(folder / "map.yaml")


@pytest.mark.parametrize(("angle", "outdoors"), [(0, 205), (20, 205), (0, 254), (10, 0)])
def test_two_faces_are_one_wall_and_the_floor_is_indoors(tmp_path, angle, outdoors):
    building = Building(1, angle)
    scene = read(tmp_path, occupancy(building, RESOLUTION, outdoors))
    assert scene.floors[0].area == pytest.approx(building.area, rel=0.08)
    assert building.share_right(scene.drawn_storeys[0].walls) >= 0.9


def test_the_origin_the_yaw_and_negate(tmp_path):
    building = Building(2)
    scene = read(tmp_path, 255 - occupancy(building, RESOLUTION), origin=[-10, 4, 0.5], negate=1)

    def in_the_picture(point):
        place = (complex(*point) - (-10 + 4j)) * cmath.exp(-0.5j)
        return place.real, place.imag

    (drawing,) = scene.drawn_storeys
    walls = [replace(wall, start=in_the_picture(wall.start), end=in_the_picture(wall.end)) for wall in drawing.walls]
    assert building.share_right(walls) >= 0.9
    assert drawing.underlay.west < scene.bounds[0, 0] and scene.bounds[1, 1] < drawing.underlay.north


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"resolution": 0}, "resolution"),
        ({"origin": "[1, 2]"}, "origin"),
        ({"origin": "[1, 2"}, "isn't YAML"),
        ({"image": "gone.pgm"}, "gone.pgm"),
        ({"image": "file:///map.pgm"}, "isn't followed"),
        ({"negate": 1}, "negate"),
    ],
)
def test_a_wrong_description_is_refused(tmp_path, keys, words):
    with pytest.raises(gpuwise.InputError, match=f"map.yaml.*{words}"):
        read(tmp_path, occupancy(Building(), 0.1), **{"resolution": 0.1} | keys)


@pytest.mark.parametrize("tones", [[205], [254], [0, 205, 254], [0] + [254] * 9])
def test_an_empty_map_and_noise_are_refused(tmp_path, tones):
    with pytest.raises(gpuwise.InputError, match="the map has"):
        read(tmp_path, np.random.default_rng(0).choice(np.uint8(tones), (200, 200)))
