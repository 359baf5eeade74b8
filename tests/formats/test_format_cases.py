"""Small files, each with one feature of its format, from the file to the loss of a ray."""

import sys
from pathlib import Path

import numpy as np
import pytest

from gpuwise import InputError, Tracer, load_scene
from tests.support import oracle

CASES = Path(__file__).parents[1] / "cases/models"
FREQUENCY = 5.2e9
BRICK_WALLS = [
    *("fan.gltf", "sparse.gltf", "quantized.gltf", "draco.gltf"),
    *("linestrips.dae", "holes.dae", "lost-material.dae", "controller.dae"),
    *("include.xml", "alias.xml", "default.xml"),
]


def loss_db(scene, start, end):
    gain = Tracer(scene, FREQUENCY, max_reflections=0, diffraction=False).path_gain([start], [end])[0, 0]
    return oracle.db(oracle.free_space(np.linalg.norm(np.subtract(end, start)), FREQUENCY)) - gain


@pytest.mark.parametrize(
    ("name", "material", "thickness"),
    [*((name, "brick", 0.24) for name in BRICK_WALLS), ("transmission.gltf", "glass", 0.01)],
)
def test_the_wall_costs_what_its_slab_does(name, material, thickness):
    scene = load_scene(CASES / name)
    expected = -oracle.through_db(material, FREQUENCY, thickness)
    assert loss_db(scene, (2, 0.7, 2.6), (6, 0.7, 2.6)) == pytest.approx(expected, abs=0.05)
    assert not scene.warnings


def test_a_hole_in_a_polygon_is_open():
    assert loss_db(load_scene(CASES / "holes.dae"), (2, 2.5, 1.35), (6, 2.5, 1.35)) == pytest.approx(0, abs=0.01)


def test_map_coordinates_keep_a_walls_thickness():
    loss = loss_db(load_scene(CASES / "utm.dae"), (691002, 5334002, 1), (691006, 5334002, 1))
    assert loss == pytest.approx(-oracle.through_db("concrete", FREQUENCY, 0.15), abs=0.05)


@pytest.mark.parametrize("name", ["padded.stl", "padded.ply"])
def test_padding_is_passed_over(name):
    scene = load_scene(CASES / name)
    assert [floor.area for floor in scene.floors] == pytest.approx([40], rel=0.05)
    assert not scene.warnings


@pytest.mark.parametrize(
    ("name", "height"),
    [
        ("null-height.geojson", 0),
        ("deleted-way.osm", 0),
        ("roof-levels.osm", 15),
        ("part-no-height.osm", 30),
        ("overpass.json", 12),
        ("out-geom.osm", 12),
    ],
)
def test_the_square_at_the_origin_has_its_height(name, height):
    scene = load_scene(CASES / name)
    assert loss_db(scene, (-20, 0, height + 1), (20, 0, height + 1)) == pytest.approx(0, abs=0.01)
    if height:
        assert loss_db(scene, (-20, 0, height - 1), (20, 0, height - 1)) > 20
    assert not scene.warnings


def test_a_way_that_lacks_a_node_is_named():
    assert "way 103" in load_scene(CASES / "missing-node.osm").warnings[0]


def test_draco_names_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "DracoPy", None)
    with pytest.raises(InputError, match=r"pip install '\.\[draco\]'"):
        load_scene(CASES / "draco.gltf")
