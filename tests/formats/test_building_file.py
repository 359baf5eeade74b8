"""A building file as people write it, and as `inspect` saves it."""

import io
import json
import re
from pathlib import Path

import ezdxf
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from gpuwise import InputError, Tracer, load_scene, predict
from gpuwise.formats.building_json.writer import encode_building
from gpuwise.formats.dxf.saved_walls import APPLICATION, walls_as_dxf
from tests.support import projects
from tests.support.building_files import SHELL, building, storey, write
from tests.support.dxf import Sheet
from tests.support.floor_pictures import two_rooms
from tests.support.maps import excess_db
from tests.support.oracle import through_db

ACROSS = {"start": [8, 0], "end": [8, 10]}
RACK = {"polygon": [[4, 2], [16, 2], [16, 4], [4, 4]], "material": "rack", "top": 2.5}


@pytest.fixture
def read(tmp_path):
    return lambda document, **options: load_scene(write(tmp_path, document), **options)


def across_db(scene, y=5.0, z=1.0, frequency=1e9):
    return excess_db(scene, (6, y, z), (10, y, z), frequency=frequency)


def cost_of(material, thickness=None):
    return pytest.approx(-through_db(material, 1e9, thickness), abs=0.02)


def near(loss_db):
    return pytest.approx(loss_db, abs=0.02)


def test_the_manuals_example_has_its_rooms_door_and_rack(tmp_path):
    manual = (Path(__file__).parents[2] / "docs/building.md").read_text()
    scene = load_scene(write(tmp_path, json.loads(re.search("```json\n(.*?)```", manual, re.DOTALL)[1])))
    assert (scene.floors[0].area, scene.floors[0].headroom, scene.warnings) == (pytest.approx(200), 4, ())
    assert excess_db(scene, (13, 7.5, 1), (15, 7.5, 1)) == cost_of("wood", 0.04)
    assert excess_db(scene, (5, 1, 1), (5, 4, 1)) == near(18)
    assert predict(scene, [(17, 5, 3)]).to_dict()["stations"][0]["room"] == "Office"


@pytest.mark.parametrize(
    ("keys", "wall"),
    [({}, ("brick", 0.24)), ({"thickness": 0.1}, ("brick", 0.1)), ({"material": "Wood", "width": 0.5}, ("wood", 0.04))],
)
def test_a_wall_without_a_material_or_a_thickness_takes_the_likely_one(read, keys, wall):
    assert across_db(read(building(storey(ACROSS | keys)))) == cost_of(*wall)


def test_a_wall_stands_between_its_bottom_and_its_top(read):
    scene = read(building(storey(ACROSS | {"bottom": 1, "top": 2}, level=10)))
    assert [across_db(scene, z=z) for z in (10.9, 11.5, 12.1)] == [near(0), cost_of("brick", 0.24), near(0)]


def test_a_door_or_a_window_takes_the_place_of_its_wall(read):
    doors = [{"start": [8, 1], "end": [8, 2], "top": 2}, {"start": [8.05, 4], "end": [8.05, 3], "open": True}]
    windows = [{"start": [8, 6], "end": [8, 7], "bottom": 1.5}]
    scene = read(building(storey(ACROSS, doors=doors, windows=windows)))
    brick = cost_of("brick", 0.24)
    assert [across_db(scene, 1.5, z) for z in (1, 2.5)] == [cost_of("wood", 0.04), brick]
    assert [across_db(scene, y) for y in (2.5, 3.5, 4.5)] == [brick, near(0), brick]
    assert [across_db(scene, 6.5, z) for z in (1, 2)] == [brick, cost_of("glass", 0.01)]


def test_a_door_leaves_the_wall_that_it_only_meets(read):
    scene = read(building(storey(ACROSS, doors=[{"start": [8, 5], "end": [9, 5.5], "open": True}])))
    assert across_db(scene, 5.2) == cost_of("brick", 0.24)


def test_a_later_wall_or_door_takes_the_place_of_one_on_its_line(read):
    walls = [ACROSS | {"material": "dry_wall"}, {"start": [8, 6], "end": [8, 4], "material": "lift_shaft", "top": 2}]
    door = {"start": [8, 1], "end": [8, 2]}
    scene = read(building(storey(*walls, doors=[door, door | {"material": "fire_door"}], windows=[door])))
    found = [across_db(scene, y, z) for y, z in ((5, 1), (5, 2.5), (7, 1), (1.5, 1))]
    assert found == [near(30), near(3), near(3), near(13)]


def test_an_area_and_the_walls_along_its_edge_are_both_paid_for(read):
    walls = [{"start": [x, 0], "end": [x, 10], "material": "dry_wall"} for x in (7, 9)]
    core = {"polygon": [[7, 4], [9, 4], [9, 6], [7, 6]], "material": "lift_shaft"}
    assert across_db(read(building(storey(*walls, areas=[core])))) == near(36)


def test_walls_that_enclose_nothing_get_the_box_round_them_and_the_areas(read):
    scene = read(building({"walls": SHELL[:1], "areas": [RACK]}))
    assert scene.floors[0].outline.bounds == (0, 0, 20, 4) and "enclose no floor" in scene.warnings[0]


def test_its_access_points_are_predicted(tmp_path):
    radio = {"name": "Hall", "position": [3, 4, 2.5], "band": "5 GHz", "power_dbm": 11}
    (station,) = predict(write(tmp_path, building(storey(access_points=[radio]))), max_reflections=0).stations
    assert (station.name, station.position, station.power_dbm) == ("Hall", (3, 4, 2.5), 11)


@pytest.mark.parametrize(
    ("storeys", "words"),
    [
        ([storey(ACROSS | {"bottom": 3.3, "top": 6.3}, level=3.3)], "the wall at 8, 0 .* starts over its ceiling"),
        ([storey(ACROSS | {"thickness": 4})], "is 4 m thick"),
        ([storey(rooms=[{"name": "Shed", "point": [30, 5]}])], "'Shed' isn't on the floor"),
        ([storey(ceiling={"material": "metal"}), storey(level=3.3)], "metal only where no storey is over it"),
    ],
)
def test_a_likely_slip_is_warned_of(read, storeys, words):
    (warning,) = read(building(*storeys)).warnings
    assert re.search(words, warning)


def test_a_key_that_comes_twice_is_refused(tmp_path):
    path = write(tmp_path, building(storey(areas=[RACK], holes=[])))
    path.write_text(path.read_text().replace('"holes"', '"areas"'))
    with pytest.raises(InputError, match='"areas" comes twice'):
        load_scene(path)


def test_storeys_whose_files_differ_in_their_unnamed_walls_are_warned_of(tmp_path):
    light = write(tmp_path, building(storey(), unnamed_walls="light")).rename(tmp_path / "light.json")
    storeys = [{"level": 0}, {"level": 3.3, "drawing": str(write(tmp_path, building(storey())))}]
    assert "differ in their unnamed walls" in load_scene(light, storeys=storeys).warnings[0]
    assert not load_scene(light, storeys=storeys, walls="light").warnings


def test_a_rack_is_filled_up_to_its_top_and_holds_no_receivers(read):
    scene = read(building(storey(areas=[RACK])))
    assert [excess_db(scene, (3, 3, z), (17, 3, z)) for z in (2.4, 2.6)] == [near(12 * 18), near(0)]
    x, y = predict(scene, [(2, 8, 2)]).points[:, :2].T
    assert not ((x > 4) & (x < 16) & (y > 2) & (y < 4)).any()


def test_a_walkable_area_absorbs_and_holds_receivers(read):
    scene = read(building(storey(areas=[RACK | {"material": "shelf", "walkable": True}])))
    assert excess_db(scene, (5, 1, 1), (5, 3, 1)) == near(5)
    assert len(predict(scene, [(2, 8, 2)]).points) == len(predict(read(building(storey())), [(2, 8, 2)]).points)


def test_a_hole_has_no_slab_and_no_floor(read):
    scene = read(building(storey(), storey(level=3.5, holes=[RACK["polygon"]])))
    assert [floor.area for floor in scene.floors] == pytest.approx([200, 176])
    assert [excess_db(scene, (5, y, 1), (5, y, 5)) for y in (3, 6)] == [near(0), cost_of("concrete", 0.3)]


def test_its_own_materials_may_differ_by_frequency(read):
    materials = {"Partition": {"loss_db": {"2.4GHz": 3, "5GHz": 7}}}
    scene = read(building(storey(ACROSS | {"material": "partition"}), materials=materials))
    assert [across_db(scene, frequency=each) for each in (2.484e9, 5.18e9, 5.8e9)] == [near(3), near(7), near(7)]


def test_a_plans_walls_and_patterns_override_the_files(read):
    document = building(storey(ACROSS | {"layer": "new"}), unnamed_walls="Light")
    assert across_db(read(document)) == near(3)
    assert across_db(read(document, walls="masonry")) == cost_of("brick", 0.24)
    assert across_db(read(document, materials={"new": "wood"})) == cost_of("wood", 0.04)


def test_light_walls_leave_the_outer_ones_heavy(read):
    scene = read(building(storey(ACROSS)), walls="light")
    assert excess_db(scene, (-1, 5, 1), (1, 5, 1)) == cost_of("brick", 0.24)


@pytest.mark.parametrize(
    ("document", "words"),
    [
        (building(storey(ACROSS | {"material": "brik"})), r"walls\[5\] has the unknown material 'brik'.*brick"),
        (building(storey(ACROSS | {"end": [8, 0]})), "starts where it ends"),
        (building(storey(ACROSS | {"bottom": 2, "top": 1})), "isn't over its bottom"),
        (building(storey(ACROSS | {"thicknes": 0.2})), "thicknes.*thickness"),
        (building(storey(ACROSS | {"id": "a"}, SHELL[0] | {"id": "a"})), "2 things have the id 'a'"),
        (building(storey(ACROSS | {"end": [8, 10_000]})), "in metres"),
        (building(storey(), storey(level=1)), "no room between them"),
        (building(storey(areas=[RACK | {"polygon": [[0, 0], [1, 1], [2, 2]]}])), "enclose nothing"),
        (building(storey(areas=[RACK | {"material": "brick", "walkable": True}])), "loss_db_per_m"),
        (building(storey(drawing={"box": [0, 0, 1, 1], "png": "AAAA"})), "picture .* is damaged"),
        (building(storey(), format=2), "format"),
    ],
)
def test_a_mistake_is_refused_with_its_place(read, document, words):
    with pytest.raises(InputError, match=rf"building\.json.*{words}"):
        read(document)


def levels(scene, frequency):
    rng = np.random.default_rng(1)
    places = rng.uniform(scene.bounds[0] + 0.2, scene.bounds[1] - 0.2, (42, 3))
    return Tracer(scene, frequency, 1).path_gain(places[:2], places[2:])


def drawing(folder):
    sheet = Sheet()
    sheet.add_plan(turn=20)
    (folder / "mine.toml").write_text('[materials.coated]\nloss_db = 25\n[match]\n"A-GLAZ" = "coated"\n')
    return sheet.save(folder / "plan.dxf"), {"materials": folder / "mine.toml"}


def picture(folder):
    two_rooms().save(folder / "plan.png")
    return folder / "plan.png", {"scale": 0.05, "walls": "light"}


def project(folder):
    house = projects.Esx()
    house.add_floor("first", 1)
    house.add_area("attenuationAreas", [(3, 3), (9, 3), (9, 9)], attenuationAreaTypeId="stock")
    return house.write(folder), {}


@pytest.mark.parametrize("source", [drawing, picture, project])
def test_what_inspect_saves_reads_back_to_the_same_levels_and_drawing(cli, tmp_path, source):
    path, options = source(tmp_path)
    assert cli("inspect", path, *(f"--{key}={value}" for key, value in options.items()), "--out", "out")[0] == 0
    first, second = load_scene(path, **options), load_scene("out/building.json")
    for frequency in (2.44e9, 5.2e9):
        assert levels(second, frequency) == pytest.approx(levels(first, frequency), abs=0.01)
    assert np.array_equal(first.underlays[0].pixels, second.underlays[0].pixels)
    assert first.access_points == second.access_points
    assert encode_building(second.building) == Path("out/building.json").read_bytes()


def test_inspect_keeps_a_building_file_that_was_changed(cli, tmp_path):
    path, _ = drawing(tmp_path)
    cli("inspect", path, "--out", "out")
    saved = Path("out/building.json")
    mended = saved.read_text().replace("unnamed_inner_wall", "wood")
    saved.write_text(mended)
    for model in (path, saved):
        cli("inspect", model, "--out", "out")
        assert saved.read_text() == mended


PLACES = st.tuples(st.integers(1, 19), st.integers(1, 9))
WALLS = st.fixed_dictionaries(
    {"start": PLACES, "end": PLACES},
    optional={
        "material": st.sampled_from(["wood", "metal", "mine", "shelf"]),
        "thickness": st.sampled_from([0.05, 0.3]),
        "width": st.just(0.4),
        "top": st.just(2),
    },
).filter(lambda wall: wall["start"] != wall["end"])


@settings(max_examples=15, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(WALLS, max_size=5), st.lists(WALLS, max_size=2), st.sampled_from(["masonry", "light", "concrete"]))
def test_any_building_is_saved_as_it_was_read(read, walls, doors, setting):
    materials = {"mine": {"like": "brick", "loss_db": 9}}
    first = read(building(storey(*walls, doors=doors), materials=materials), walls=setting)
    second = read(json.loads(encode_building(first.building)))
    assert levels(second, 5.2e9) == pytest.approx(levels(first, 5.2e9), abs=0.01)


def test_a_saved_layer_with_no_facts_as_release_1_1_wrote_them_is_read_under_any_name(read, tmp_path):
    saved = read(building(storey(ACROSS | {"material": "concrete", "thickness": 0.1}))).building
    document = ezdxf.read(io.StringIO(walls_as_dxf(saved, saved.storeys[0]).decode()))
    layer = document.layers.get("concrete")
    layer.set_xdata(APPLICATION, [(1000, "{}")])
    layer.rename("WALL")
    document.saveas(tmp_path / "walls.dxf")
    scene = load_scene(tmp_path / "walls.dxf")
    assert across_db(scene) == cost_of("brick", 0.1) and not scene.warnings
