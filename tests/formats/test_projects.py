"""Ekahau and OpenIntent projects as scenes: their losses against closed forms, their floors, and bad input."""

import copy
import json
import math
import random
import struct
import zipfile

import numpy as np
import pytest

from gpuwise import InputError, Station, Tracer, load_scene
from gpuwise.formats.projects import archive
from tests.support import projects
from tests.support.projects import Esx, area, box, openintent, write_openintent


def excess_db(scene, start, end, frequency=5.2e9):
    """What the straight path costs beyond free space and the air."""
    gain_db = Tracer(scene, frequency, max_reflections=0, backend="cpu").path_gain([Station(start)], [end])[0, 0]
    return -gain_db - 20 * math.log10(4 * math.pi * math.dist(start, end) * frequency / 299_792_458)


def across(scene, frequency=5.2e9, z=1.5):
    return excess_db(scene, (10, 7, z), (14, 7, z), frequency)


def near(value):
    return pytest.approx(value, abs=0.01)


FORMS = {
    "new keys": lambda folder: Esx().write(folder),
    "old keys": lambda folder: Esx(old=True).write(folder),
    "OpenIntent": lambda folder: write_openintent(folder, openintent()),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_floor_has_its_walls_their_losses_and_its_picture(form, tmp_path):
    scene = load_scene(FORMS[form](tmp_path))
    (floor,) = scene.floors
    assert (floor.name, floor.headroom, len(scene.drawn_storeys[0].walls)) == ("ground", 2.8, 5) and not scene.warnings
    assert floor.outline.bounds == pytest.approx((2, 2, 22, 12), abs=0.02)
    assert across(scene) == near(4) and excess_db(scene, (20, 7, 1), (24, 7, 1)) == near(9)
    assert excess_db(scene, (10, 5, 1), (14, 9, 1)) == near(4 * math.sqrt(2))
    underlay = scene.underlays[0]
    assert (underlay.west, underlay.south, underlay.east, underlay.north) == pytest.approx((0, 0, 30, 20))
    assert underlay.pixels[50, 30] == 0 and underlay.pixels[150, 30] == 255


@pytest.mark.parametrize(
    ("frequency", "wall", "slab", "stock"), [(2.44e9, 2, 8, 2), (5.8e9, 4, 12, 3), (6e9, 6, 16, 4)]
)
def test_each_band_has_its_own_losses_also_from_the_cache(frequency, wall, slab, stock, tmp_path, monkeypatch):
    monkeypatch.setenv("GPUWISE_CACHE", str(tmp_path / "cache"))
    project = Esx()
    project.add_floor("first", 1)
    project.add_area("attenuationAreas", box(16, 4, 19, 10), attenuationAreaTypeId="stock")
    path = project.write(tmp_path)
    for scene in (load_scene(path), load_scene(path)):
        assert across(scene, frequency) == near(wall)
        assert excess_db(scene, (5, 5, 1), (5, 5, 4), frequency) == near(slab)
        assert excess_db(scene, (14, 7, 1), (21, 7, 1), frequency) == near(3 * stock)


@pytest.mark.parametrize("name", ["Window, steel frame", "Ground", "Warehouse Rack", "Chair", "Roof", "Door", "Air"])
def test_a_wall_has_its_loss_whatever_it_is_called(name, tmp_path):
    project = Esx()
    project["wallTypes"][0]["name"] = name
    project["wallTypes"][1]["name"] = "Window, glass"
    assert across(load_scene(project.write(tmp_path))) == near(4)


def test_walls_and_areas_keep_to_their_heights_and_none_stops_short_of_the_slab(tmp_path):
    project = Esx()
    project.add_floor("first", 1)
    project["wallTypes"][0] |= {"lowerEdge": 1, "upperEdge": 2}
    project["wallTypes"][1]["upperEdge"] = 2.8
    project["attenuationAreaTypes"][0]["upperEdge"] = 2
    project.add_area("attenuationAreas", box(16, 4, 19, 10), attenuationAreaTypeId="stock")
    scene = load_scene(project.write(tmp_path))
    assert [across(scene, z=z) for z in (0.5, 1.5, 2.5, 4.7)] == near([0, 4, 0, 4])
    assert [excess_db(scene, (14, 7, z), (21, 7, z)) for z in (1.9, 2.1)] == near([9, 0])
    assert excess_db(scene, (20, 7, 3), (24, 7, 3)) == near(9)


def test_a_materials_file_overrides_walls_and_areas(tmp_path):
    project = Esx()
    project.add_area("attenuationAreas", box(9, 4, 11, 10), attenuationAreaTypeId="stock")
    rules = {"materials": {"mine": {"loss_db": 7}}, "match": {"Wall, Dry": "mine", "Stock": "ignore"}}
    assert across(load_scene(project.write(tmp_path), materials=rules)) == near(7)


@pytest.mark.parametrize(
    ("place", "azimuth"), [(lambda x, y: (x + 3, y + 1.5), 30), (lambda x, y: (25 - x, 16 - y), 210)]
)
def test_a_floor_is_laid_over_the_one_below_with_all_that_is_on_it(place, azimuth, tmp_path):
    project = Esx()
    project.add_floor("first", 1, place)
    project.add_access_point("Up", "first", place(15, 4), channel=36, antennaDirection=30)
    project["floorPlans"].reverse()
    scene = load_scene(project.write(tmp_path))
    assert [(floor.name, floor.level) for floor in scene.floors] == [("ground", 0), ("first", 3.2)]
    assert scene.floors[1].outline.bounds == pytest.approx((2, 2, 22, 12), abs=0.02) and not scene.warnings
    assert scene.access_points[-1].position == near((15, 4, 5.6)) and scene.access_points[-1].azimuth == near(azimuth)
    underlay = scene.underlays[1]
    row, column = np.argwhere(underlay.pixels < 128).mean(axis=0) + 0.5
    assert place(underlay.west + column / 10, underlay.north - row / 10) == pytest.approx((3, 15), abs=0.1)


def test_no_signal_passes_between_floors_of_no_building(tmp_path):
    project = Esx()
    project.add_floor("first", 1)
    del project["buildingFloors"]
    scene = load_scene(project.write(tmp_path))
    assert excess_db(scene, (5, 5, 1), (5, 5, 4.5)) > 200 and "no signal passes" in " ".join(scene.warnings)


def test_a_floor_with_no_walls_is_its_cropped_picture_and_says_so(tmp_path):
    project = Esx()
    del project["wallSegments"]
    project["floorPlans"][0] |= {"cropMinX": 10, "cropMinY": 50, "cropMaxX": 250, "cropMaxY": 180}
    scene = load_scene(project.write(tmp_path))
    assert scene.floors[0].outline.bounds == near((1, 2, 25, 15)) and "whole picture" in scene.warnings[0]


def test_a_region_cuts_the_areas_and_the_access_points_too(tmp_path):
    project = Esx()
    project.add_area("attenuationAreas", box(16, 4, 19, 10), attenuationAreaTypeId="stock")
    scene = load_scene(project.write(tmp_path), region=(11, 0, 18, 20))
    assert not scene.access_points and excess_db(scene, (14, 7, 1), (21, 7, 1)) == near(6)


def test_what_is_not_used_is_named(tmp_path):
    project = Esx()
    project.add("requirements", name="Voice")
    project.add("accessPoints", name="In the box")
    project.add("accessPoints", name="Heard", location=projects.located("ground", (3, 3)))
    project["wallSegments"][0]["status"] = "DELETED"
    project["wallTypes"][0] |= projects.rates(0, 0, 0)
    scene = load_scene(project.write(tmp_path, **{"survey-1f.json": "{}"}))
    said = " ".join(scene.notes)
    assert all(word in said for word in ("requirements", "survey", "Bluetooth", "In the box", "Heard", "'Wall, Dry'"))
    assert len(scene.drawn_storeys[0].walls) == 3


@pytest.mark.parametrize("form", ["esx", "zip"])
def test_a_missing_scale_is_asked_for(form, tmp_path, cli):
    project = Esx()
    del project["floorPlans"][0]["metersPerUnit"]
    document = openintent()
    del document["floorplans"][0]["dimensions"][1]
    path = project.write(tmp_path) if form == "esx" else write_openintent(tmp_path, document)
    status, text = cli("inspect", path)
    assert status == 2 and "--scale" in text and (tmp_path / "gpuwise-out/scale.png").exists()
    assert load_scene(path, scale=0.2).floors[0].area == pytest.approx(800, rel=0.01)


def test_version_1_as_bare_json_in_feet(tmp_path):
    document = openintent()
    del document["openintent_version"], document["wall_materials"]
    document["floorplans"][0]["dimensions"][1] = {"width": 30 / 0.3048, "length": 20 / 0.3048, "unit": "feet"}
    place = {"x": 60, "y": 70, "z": 24, "unit": "pixels"}
    document |= {"floorplan_version": "1.0.0", "accesspoints": [{"name": "Old", "coordinate_xyz": place}]}
    (tmp_path / "a.json").write_text(json.dumps(document))
    scene = load_scene(tmp_path / "a.json")
    assert scene.floors[0].area == pytest.approx(200, rel=0.01) and scene.access_points[0].position == near((6, 7, 2.4))
    assert "no loss is stated for 'brick', 'dry'" in " ".join(scene.warnings)


def test_openintents_floors_are_ordered_by_their_labels_and_a_hole_has_no_slab(tmp_path):
    document = openintent()
    upper = projects.openintent_floor("first") | {"floor_id": "1", "holes_in_floor": [{"area": area(box(4, 4, 8, 8))}]}
    stock = {"area": area(box(16, 4, 19, 10)), "area_material": {"rf_properties": {"attenuation_per_m": 3}}}
    document["floorplans"] = [upper, document["floorplans"][0] | {"floor_id": "Ground", "attenuation_areas": [stock]}]
    scene = load_scene(write_openintent(tmp_path, document))
    assert [floor.area for floor in scene.floors] == pytest.approx([200, 184], rel=0.01)
    assert excess_db(scene, (5, 6, 1), (5, 6, 4)) == near(0) and excess_db(scene, (10, 6, 1), (10, 6, 4)) > 10
    assert excess_db(scene, (14, 7, 1), (21, 7, 1)) == near(9) and "nothing aligns first" in " ".join(scene.warnings)


@pytest.mark.parametrize("address", ["file://../outside.png", "file://{folder}/outside.png", "{folder}/outside.png"])
def test_no_address_is_followed_and_nothing_is_unpacked(address, tmp_path):
    (tmp_path / "outside.png").write_bytes(projects.png())
    (tmp_path / "in").mkdir()
    document = openintent()
    document["floorplans"][0]["map_uri"] = address.format(folder=tmp_path)
    scene = load_scene(projects.write_zip(tmp_path / "in/a.zip", {"a.json": document, "../escaped.txt": "x"}))
    assert scene.underlays == (None,) and "no picture" in scene.warnings[0]
    assert {each.name for each in tmp_path.rglob("*")} == {"outside.png", "in", "a.zip"}


@pytest.mark.parametrize(
    ("limit", "words"),
    [("MOST_BYTES", "it is"), ("MOST_JSON_BYTES", "its JSON"), ("MOST_PICTURE_BYTES", "the picture")],
)
@pytest.mark.parametrize("form", ["new keys", "OpenIntent"])
def test_an_archive_is_refused_past_each_limit(limit, words, form, tmp_path, monkeypatch):
    monkeypatch.setattr(archive, limit, 100)
    with pytest.raises(InputError, match=f"{words}.* over the limit"):
        load_scene(FORMS[form](tmp_path))


def test_a_member_that_understates_its_size_is_not_unpacked(tmp_path):
    path = projects.write_zip(tmp_path / "a.esx", {"floorPlans.json": " " * 10**6})
    path.write_bytes(path.read_bytes().replace(struct.pack("<I", 10**6), struct.pack("<I", 10)))
    with pytest.raises(InputError, match=r"floorPlans\.json is damaged"):
        load_scene(path)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_BZIP2) as other:
        other.writestr("floorPlans.json", "{}")
    with pytest.raises(InputError, match="unusual way"):
        load_scene(path)


@pytest.mark.parametrize(
    ("table", "change", "words"),
    [
        ("wallSegments", {"wallTypeId": "gone"}, "wallSegments[1] refers to 'gone', which isn't in wallTypes.json"),
        ("wallSegments", {"wallPoints": ["a", "b"]}, "which isn't in wallPoints.json"),
        ("simulatedRadios", {"accessPointId": "gone"}, "which isn't in accessPoints.json"),
        ("buildingFloors", {"floorPlanId": "gone"}, "which isn't in floorPlans.json"),
        ("floorPlans", {"height": None}, "floorPlans[1] lacks 'height'"),
        ("floorPlans", {"metersPerUnit": math.nan}, "has 'nan' for 'metersPerUnit'"),
        ("floorPlans", {"metersPerUnit": 100}, "spans 20,000 m"),
        ("wallTypes", {"propagationProperties": []}, "has no loss"),
    ],
)
def test_a_fault_gets_one_message_that_says_where(table, change, words, tmp_path, cli):
    project = Esx()
    project[table][0] |= change
    status, text = cli("predict", project.write(tmp_path))
    assert status == 2 and words in text and "house.esx" in text and len(text.splitlines()) == 1


def test_what_is_no_project_is_told_so(tmp_path):
    cut = tmp_path / "cut.esx"
    cut.write_bytes(Esx().write(tmp_path).read_bytes()[:500])
    (tmp_path / "cut.json").write_text(json.dumps(openintent())[:200])
    for path, words in {
        cut: "cut short",
        tmp_path / "cut.json": "not valid JSON",
        Esx().write(tmp_path, **{"wallPoints.json": "{"}): "wallPoints.json is not valid JSON",
        projects.write_zip(tmp_path / "model.zip", {"a.obj": "v 0 0 0"}): "no OpenIntent document",
    }.items():
        with pytest.raises(InputError, match=words):
            load_scene(path)


def places_in(value):
    keys = value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ()
    for key in keys:
        yield value, key
        yield from places_in(value[key])


@pytest.mark.parametrize("seed", range(40))
def test_any_wrong_value_is_either_harmless_or_named(seed, tmp_path):
    chance = random.Random(seed)
    project = Esx() if seed % 2 else copy.deepcopy(openintent())
    holder, key = chance.choice(list(places_in(project)))
    holder[key] = chance.choice([None, "x", -1, 1e300, [], {}, True, [[]]])
    try:
        assert load_scene(project.write(tmp_path) if seed % 2 else write_openintent(tmp_path, project)).floors
    except InputError as error:
        assert "can't be read as" not in str(error)
