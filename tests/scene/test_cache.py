import json
import shutil
import zipfile

import numpy as np
import pytest

import gpuwise
from gpuwise import load_scene
from gpuwise.scene import load as loading
from gpuwise.scene.cache import store
from tests.scene.test_floors import CASES
from tests.support import models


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
