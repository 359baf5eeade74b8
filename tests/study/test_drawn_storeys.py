"""Storeys from drawings, and the stations that go back into them."""

import math

import ezdxf
import pytest

from gpuwise import Station, load_scene, predict
from tests.support.dxf import Sheet, Sketch
from tests.support.floor_pictures import two_rooms
from tests.support.projects import export, ink_of

QUICK = {"max_reflections": 0, "spacing": 4}


def test_a_storeys_offset_moves_its_floor_its_walls_and_its_picture_alike(tmp_path):
    two_rooms().save(tmp_path / "plan.png")
    scene = load_scene(tmp_path / "plan.png", scale=0.05, storeys=[{"level": 0, "offset": [7, -3]}])
    assert scene.floors[0].outline.bounds == pytest.approx((8, -1, 20, 5), abs=0.05)
    assert scene.bounds[:, :2].ravel() == pytest.approx((8, -1, 20, 5), abs=0.2)
    document, (picture,) = export(predict(scene, [(10, 2, 2)], **QUICK), tmp_path / "out")
    ink = ink_of(document["floorplans"][0], picture)
    assert (*ink.min(axis=0), *ink.max(axis=0)) == pytest.approx((7.85, -1.15, 20.15, 5.15), abs=0.05)


def test_a_region_cuts_the_picture_where_it_cuts_the_floor(tmp_path):
    scene = load_scene(Sketch().add_shell().save(tmp_path / "plan.dxf"), region=(-1, 3, 9, 13))
    document, (picture,) = export(predict(scene, [(4, 6, 2)], **QUICK), tmp_path / "out")
    ink = ink_of(document["floorplans"][0], picture)
    assert (*ink.min(axis=0), *ink.max(axis=0)) == pytest.approx((-0.15, 3, 9, 12.15), abs=0.05)


def test_a_storeys_own_keys_outrank_the_plans(tmp_path):
    two_rooms().save(tmp_path / "a.tif", save_all=True, append_images=[two_rooms().rotate(90, expand=True)])
    storeys = [
        {"level": 4, "name": "Loft", "height": 2.4, "page": 2, "scale": 0.04, "region": [0, 0, 8, 12.8]},
        {"level": 0},
    ]
    plans = {"page": 1, "scale": 0.05, "storey_height": 3.5, "region": (0, 0, 16, 10)}
    lower, upper = load_scene(tmp_path / "a.tif", storeys=storeys, **plans).floors
    assert (lower.level, lower.headroom, upper.name, upper.level, upper.headroom) == (0, 3.5, "Loft", 4, 2.4)
    assert lower.outline.bounds == pytest.approx((1, 2, 13, 8), abs=0.05)
    assert upper.outline.bounds == pytest.approx((1.6, 0.8, 6.4, 10.4), abs=0.05)


def test_a_plan_needs_no_model_if_each_storey_names_its_drawing_and_may_give_its_units(tmp_path):
    Sketch().add_shell().save(tmp_path / "lower.dxf")
    Sketch().add_shell(0, 0, 50, 30, thickness=1).save(tmp_path / "upper.dxf")
    (tmp_path / "plan.toml").write_text(
        'units = "m"\n[[storeys]]\nlevel = 0\ndrawing = "lower.dxf"\n'
        '[[storeys]]\nlevel = 3.2\ndrawing = "upper.dxf"\nunits = "ft"\n'
    )
    floors = predict(tmp_path / "plan.toml", [(5, 5, 2)], **QUICK).floors
    assert [floor.area for floor in floors] == pytest.approx([240, 1500 * 0.3048**2], rel=0.01)


def test_a_station_goes_back_with_its_name_its_height_and_its_aim_clockwise_from_north(tmp_path):
    sheet = Sheet(0.001)
    sheet.add_plan()
    scene = load_scene(sheet.save(tmp_path / "plan.dxf"), storeys=[{"level": 10, "offset": [100, -40]}])
    stations = [
        Station((103, -33, 12.4), antenna="sector", azimuth=110, name="Hall"),
        Station((109, -38, 12.7), azimuth=110, name="Omni"),
    ]
    predict(scene, stations, **QUICK).save(tmp_path / "out")
    document = ezdxf.readfile(tmp_path / "out" / "stations.dxf")
    assert document.units == ezdxf.units.MM
    assert {each.dxf.layer for each in document.modelspace()} == {"GPUWISE_STATIONS"}
    assert [each.dxf.center.round(3).xyz for each in document.query("CIRCLE")] == [(3000, 7000, 0), (9000, 2000, 0)]
    assert [each.dxf.text for each in document.query("TEXT")] == ["Hall (2.4 m)", "Omni (2.7 m)"]
    (aim,) = document.query("LINE")
    east, north, _ = aim.dxf.end - aim.dxf.start
    assert aim.dxf.start.round(3).xyz == (3000, 7000, 0)
    assert math.degrees(math.atan2(east, north)) == pytest.approx(110)
