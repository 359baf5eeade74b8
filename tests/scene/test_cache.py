import inspect
import json
import os
import shutil
import sys
import zipfile

import numpy as np
import pytest

import gpuwise
from gpuwise import load_scene
from gpuwise.scene import load as loading
from gpuwise.scene.cache import store
from tests.scene.test_floors import CASES
from tests.support import models
from tests.support.dxf import Sketch
from tests.support.floor_pictures import two_rooms
from tests.support.maps import area, excess_db, write_grid, write_map
from tests.support.oracle import through_db


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("GPUWISE_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def reads(monkeypatch):
    """The names of the files that were really read."""
    names = []
    read_model = loading.read_model
    monkeypatch.setattr(loading, "read_model", lambda path, *rest: names.append(path.name) or read_model(path, *rest))
    return names


@pytest.mark.parametrize(
    "path",
    [*(CASES / name for name in ("map-conversion.ifc", "shelves.obj", "ramp.obj")), models.MESHES / "campus.geojson"],
    ids=lambda path: path.name,
)
def test_a_cached_scene_gives_the_same_result_without_reading(cache, reads, path):
    first, second = (gpuwise.predict(path, [(3, 3, 2.5)], max_reflections=1, diffraction=False) for _ in range(2))
    assert reads == [path.name] and first.to_dict() == second.to_dict()
    assert np.array_equal(first.received_dbm, second.received_dbm)


def test_a_copy_shares_the_entry_and_is_warned_of_under_its_own_name(cache, reads, tmp_path):
    load_scene(CASES / "stray-triangle.obj")
    scene = load_scene(shutil.copy(CASES / "stray-triangle.obj", tmp_path))
    assert (
        len(reads) == 1
        and scene.warnings[0].startswith(str(tmp_path))
        and all(tmp_path in f.parents for f in scene.files)
    )


def test_other_contents_options_or_software_miss(cache, reads, rooms, monkeypatch):
    load_scene(rooms)
    assert load_scene(rooms, materials={"*": "wood"}).materials[0].material == "wood"
    assert load_scene(rooms, units="ft").units == "ft"
    assert load_scene(models.write_obj(rooms, models.rooms(2))).bounds[1, 0] == 16
    monkeypatch.setattr(store, "_software", lambda: "another release")
    load_scene(rooms)
    assert len(reads) == 5


def test_a_change_in_a_file_that_the_model_names_misses(cache, tmp_path):
    for name in ("include.xml", "include-part.xml"):
        (tmp_path / name).write_text((CASES / name).read_text())
    load_scene(tmp_path / "include.xml")
    (tmp_path / "include-part.xml").write_text((CASES / "include-part.xml").read_text().replace("brick", "wood"))
    assert "wood" in [use.material for use in load_scene(tmp_path / "include.xml").materials]


@pytest.mark.parametrize("damage", [lambda data: data[: len(data) // 2], lambda data: data[:300] + b"x" + data[301:]])
def test_a_damaged_entry_is_rebuilt(cache, reads, rooms, damage):
    load_scene(rooms)
    (entry,) = cache.iterdir()
    entry.write_bytes(damage(entry.read_bytes()))
    assert [load_scene(rooms).floors[0].area for _ in range(2)] == pytest.approx([144, 144]) and len(reads) == 2


def test_an_entry_holds_only_json_and_plain_arrays(cache, rooms):
    load_scene(rooms)
    (entry,) = cache.iterdir()
    with np.load(entry, allow_pickle=False) as stored:
        assert {stored[name].dtype.kind for name in stored} <= set("biuf") and json.loads(stored["tree"].tobytes())
    assert all(name.endswith(".npy") for name in zipfile.ZipFile(entry).namelist())


def test_the_limit_drops_the_least_recently_used_and_nothing_of_the_users(cache, reads, tmp_path, monkeypatch):
    a, b, c = (models.write_obj(tmp_path / f"{name}.obj", models.rooms()) for name in "abc")
    load_scene(a)
    monkeypatch.setenv("GPUWISE_CACHE_MB", str(2.5 * next(cache.iterdir()).stat().st_size / 1e6))
    (cache / "mine.npz").write_bytes(bytes(100_000))
    for path in (b, a, c, a, b):
        load_scene(path)
    assert reads == ["a.obj", "b.obj", "c.obj", "b.obj"] and len(list(cache.iterdir())) == 3
    assert (cache / "mine.npz").exists()


@pytest.mark.parametrize("setting", ["off", "rooms.obj/cache"])
def test_a_cache_that_is_off_or_unusable_only_costs_time(reads, rooms, monkeypatch, setting):
    monkeypatch.chdir(rooms.parent)
    monkeypatch.setenv("GPUWISE_CACHE", setting)
    assert [load_scene(rooms).floors[0].area for _ in range(2)] == pytest.approx([144, 144])
    assert len(reads) == 2 and list(rooms.parent.iterdir()) == [rooms]


def room(folder):
    return models.write_obj(folder / "room.obj", models.box((0, 0, 0), (9, 6, 3)))


def town(folder):
    for name, height in (("low.asc", 100), ("high.asc", 200)):
        write_grid(folder / name, np.full((2, 2), height))
    return write_map(folder, area(-9, -9, 9, 9, building="yes"))


def drawing(folder):
    return Sketch().add_shell().save(folder / "plan.dxf")


def pages(folder):
    two_rooms().save(folder / "plan.tif", save_all=True, append_images=[two_rooms().rotate(90, expand=True)])
    return folder / "plan.tif"


# For each option of load_scene: a model, two values that read it differently, and what else it needs.
OPTIONS = {
    "units": (room, "m", "ft", {}),
    "up": (room, "z", "y", {}),
    "materials": (room, {"*": "wood"}, {"*": "brick"}, {}),
    "outdoor": (room, False, True, {}),
    "floors": (room, [{"level": 0}], [{"level": 0, "outline": [[0, 0], [4, 0], [4, 6]]}], {}),
    "elevation": (town, "low.asc", "high.asc", {}),
    "page": (pages, 1, 2, {"scale": 0.05}),
    "scale": (drawing, 1, 1.2, {}),
    "region": (drawing, (-1, -1, 21, 13), (-1, -1, 9, 13), {}),
    "storey_height": (drawing, 3, 4, {}),
    "storeys": (drawing, [{"level": 0}], [{"level": 0, "offset": [5, 0]}], {}),
    "walls": (drawing, "light", "concrete", {}),
}


def reading(scene):
    return scene.bounds.tolist(), scene.outdoor, [floor.area for floor in scene.floors], scene.materials


@pytest.mark.parametrize("option", list(inspect.signature(load_scene).parameters)[1:])
def test_each_option_is_part_of_the_key(cache, tmp_path, monkeypatch, option):
    monkeypatch.chdir(tmp_path)
    write, *values, needed = OPTIONS[option]
    path = write(tmp_path)
    first, second, first_again = (load_scene(path, **needed, **{option: value}) for value in (*values, values[0]))
    assert reading(first) == reading(first_again) != reading(second)
    assert len(list(cache.iterdir())) == 2


def test_a_change_that_keeps_a_files_size_and_date_misses(cache, tmp_path):
    path = room(tmp_path)
    before = path.stat()
    load_scene(path)
    path.write_text(path.read_text().replace("9.0", "8.0"))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert load_scene(path).bounds[1, 0] == 8


def test_a_change_in_the_second_of_a_models_files_misses(cache, tmp_path):
    files = [room(tmp_path), tmp_path / "wing.obj"]
    for east in (14, 17):
        models.write_obj(files[1], models.box((9, 0, 0), (east, 6, 3)))
        assert load_scene(files).bounds[1, 0] == east


@pytest.mark.parametrize(
    "text",
    [
        'default = "{}"',
        '[match]\n"unknown" = "{}"',
        '[match]\n"unknown" = "mine"\n[materials.mine]\nlike = "{}"',
    ],
)
def test_a_change_in_the_materials_file_misses(cache, tmp_path, text):
    path = models.write_obj(tmp_path / "a.obj", models.rooms(material="unknown"))
    for material in ("wood", "brick"):
        (tmp_path / "materials.toml").write_text(text.format(material))
        scene = load_scene(path, materials=tmp_path / "materials.toml")
        assert excess_db(scene, (7, 3, 1), (9, 3, 1)) == pytest.approx(-through_db(material, 1e9), abs=0.01)


def test_the_order_of_the_patterns_is_part_of_the_key(cache, tmp_path):
    patterns = [("con*", "wood"), ("*ete", "brick")]
    found = [load_scene(room(tmp_path), materials=dict(each)).materials[0] for each in (patterns, patterns[::-1])]
    assert [use.material for use in found] == ["wood", "brick"]


def test_a_change_in_a_storeys_own_drawing_misses(cache, tmp_path):
    storeys = [{"level": 0}, {"level": 3.2, "drawing": tmp_path / "upper.dxf"}]
    path = drawing(tmp_path)
    for east in (14, 17):
        Sketch().add_shell(east=east).save(tmp_path / "upper.dxf")
        assert load_scene(path, storeys=storeys).floors[1].area == pytest.approx(12 * east, rel=0.01)


def test_a_change_in_the_picture_of_a_robots_map_misses(cache, tmp_path):
    (tmp_path / "map.yaml").write_text("image: map.pgm\nresolution: 0.05\norigin: [0, 0, 0]\n")
    for turn, east in ((0, 13), (180, 15)):
        two_rooms().rotate(turn).save(tmp_path / "map.pgm")
        assert load_scene(tmp_path / "map.yaml").floors[0].outline.bounds[2] == pytest.approx(east, abs=0.2)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems name the folder otherwise")
def test_the_cache_lies_in_the_users_cache_folder_unless_another_is_named(rooms, tmp_path, monkeypatch):
    monkeypatch.delenv("GPUWISE_CACHE")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    load_scene(rooms)
    assert len(list((tmp_path / "home" / "gpuwise").iterdir())) == 1
