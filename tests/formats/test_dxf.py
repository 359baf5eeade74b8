"""DXF drawings are read as they were drawn, or the user is told."""

import re
from pathlib import Path

import ezdxf
import numpy as np
import pytest

import gpuwise
from gpuwise.formats.dxf.layers import LayerRole, role_in, short_name
from tests.support.dxf import AREA, DOORWAY, ENGLISH, LINKS, UNNAMED, WINDOW, Sheet, crossed

CLINIC = Path(__file__).parents[2] / "meshes" / "clinic.dxf"
GERMAN = {"wall": "Haus$0$Wände", "glass": "Fenster", "door": "TUEREN", "furniture": "Möbel"}
CHINESE = {"wall": "一层|墙体", "glass": "门窗", "door": "门窗", "furniture": "家具"}


@pytest.fixture
def plan(tmp_path):
    sheet = Sheet()
    sheet.add_plan()
    return sheet.save(tmp_path / "plan.dxf")


@pytest.fixture
def two_plans(tmp_path):
    sheet = Sheet()
    sheet.add_plan()
    sheet.add_plan(at=(22, 0))
    return sheet.save(tmp_path / "two.dxf")


def assert_is_the_building(scene, moved=tuple):
    assert [floor.area for floor in scene.floors] == pytest.approx([AREA], rel=0.02)
    for start, end, thicknesses in LINKS:
        walls = crossed(scene, moved(start), moved(end))
        assert [wall.thickness for wall in walls] == pytest.approx(thicknesses, abs=0.005)
    assert [wall.material for wall in crossed(scene, *map(moved, DOORWAY))] == ["wood"]


@pytest.mark.parametrize("seed", range(10))
def test_a_plan_reads_the_same_however_it_lies_and_whatever_its_header_says(tmp_path, seed):
    random = np.random.default_rng(seed)
    name, unit = [("mm", 0.001), ("cm", 0.01), ("m", 1), ("in", 0.0254), ("ft", 0.3048)][seed % 5]
    sheet = Sheet(unit, header=int(random.choice([0, 1, 2, 4, 5, 6])))
    layers = [ENGLISH, GERMAN, CHINESE][seed % 3]
    moved = sheet.add_plan(layers, at=random.uniform(-5e6, 5e6, 2), turn=random.uniform(0, 360), mirrored=seed % 2)
    scene = gpuwise.load_scene(sheet.save(tmp_path / "plan.dxf"))
    assert (scene.units, scene.warnings) == (name, ())
    assert_is_the_building(scene, moved)
    assert [wall.material for wall in crossed(scene, *map(moved, WINDOW))] == ["glass"]


@pytest.mark.parametrize("style", ["wide", "hatched", "unbroken"])
def test_other_ways_to_draw_a_wall(tmp_path, style):
    sheet = Sheet()
    moved = sheet.add_plan(style=style, turn=20)
    assert_is_the_building(gpuwise.load_scene(sheet.save(tmp_path / "plan.dxf")), moved)


def test_single_lines_are_walls(tmp_path):
    sheet = Sheet(0.01)
    sheet.add_plan(style="single")
    scene = gpuwise.load_scene(sheet.save(tmp_path / "plan.dxf"))
    assert scene.floors[0].area == pytest.approx(AREA, rel=0.02)
    assert [len(crossed(scene, start, end)) for start, end, _ in LINKS] == [2, 1, 0, 1]


def test_a_round_wall_is_one_wall(tmp_path):
    sheet = Sheet(1, header=6)
    for radius in (9.9, 10.1):
        sheet.space.add_circle((-30, 0), radius, {"layer": "WALL", "extrusion": (0, 0, -1)})
    scene = gpuwise.load_scene(sheet.save(tmp_path / "round.dxf"))
    assert scene.floors[0].area == pytest.approx(np.pi * 100, rel=0.04)
    assert {len(crossed(scene, (30, 0), (30 + 20 * np.cos(a), 20 * np.sin(a)))) for a in np.arange(0.1, 6, 0.7)} == {1}


@pytest.mark.parametrize("has_border", [False, True])
def test_without_layers_the_double_lines_are_walls_and_the_user_is_told(tmp_path, has_border):
    sheet = Sheet(1)
    moved = sheet.add_plan(UNNAMED, turn=35)
    for gap in (0, 0.3)[: 2 * has_border]:
        corners = [(-12 - gap, -6 - gap), (25 + gap, -6 - gap), (25 + gap, 24 + gap), (-12 - gap, 24 + gap)]
        sheet.space.add_lwpolyline(corners, close=True)
    scene = gpuwise.load_scene(sheet.save(tmp_path / "plan.dxf"))
    assert_is_the_building(scene, moved)
    assert "Its layers are '0'" in scene.warnings[-1]


@pytest.mark.parametrize(
    ("role", "names"),
    [
        (LayerRole.WALL, "x$0$A-WALL WAENDE Aussenwand MURS Cloison PAREDES pareti Muren Стены 墙 壁 Mauerwerk"),
        (LayerRole.GLASS, "A-GLAZ WIND FENSTER Vetrate 窗 Crystal glass-wall Curtain-Wall ventanas"),
        (LayerRole.OPENING, "A-DOOR TUER Türen PORTES PUERTAS 门 A-OPENING Двери"),
        (LayerRole.PATTERN, "A-WALL-PATT"),
        (LayerRole.NOTHING, "S-STEM-WALL A-WALL-DEMO wall-dims"),
        (LayerRole.UNKNOWN, "0 VIEWPORT Layer1"),
    ],
)
def test_what_layers_are_named_for(role, names):
    assert [name for name in names.split() if role_in(short_name(name)) != role] == []


def test_a_pattern_names_a_layer_and_the_walls_keep_their_thickness(tmp_path):
    sheet = Sheet()
    sheet.add_plan(ENGLISH | {"wall": "site$0$L17"})
    path = sheet.save(tmp_path / "plan.dxf")
    scene = gpuwise.load_scene(path, materials={"L17": "brick", "A-GLAZ": "metal", "A-DOOR": "ignore"})
    slabs = {(part.slab[0].material.name, part.slab[0].thickness) for part in scene.parts}
    assert {("brick", 0.3), ("brick", 0.12)} < slabs
    assert {name for name, _ in slabs} == {"brick", "metal", "unnamed_slab"}
    assert scene.warnings == ()


def test_a_deck_is_no_room(tmp_path):
    sheet = Sheet(1, header=6)
    sheet.add_plan()
    sheet.space.add_lwpolyline([(18.15, 2), (21, 2), (21, 7), (18.15, 7)], dxfattribs={"layer": "A-WALL"})
    assert_is_the_building(gpuwise.load_scene(sheet.save(tmp_path / "plan.dxf")))


def test_a_unit_that_is_given_is_taken_and_doubted(plan):
    scene = gpuwise.load_scene(plan, units="cm")
    assert scene.units == "cm"
    assert "It looks drawn in mm" in scene.warnings[0]


def test_what_is_not_read_is_told(tmp_path):
    sheet = Sheet()
    sheet.add_plan()
    sheet.document.layers.add("old walls").freeze()
    sheet.space.add_line((9000, 5000), (9000, 9000), {"layer": "old walls"})
    sheet.document.add_xref_def("wing.dwg", "wing")
    sheet.space.add_blockref("wing", (0, 0))
    scene = gpuwise.load_scene(sheet.save(tmp_path / "plan.dxf"))
    assert_is_the_building(scene)
    assert "wing.dwg" in scene.warnings[0] and "'old walls'" in scene.warnings[1]


def test_several_plans_are_numbered_and_each_region_reads_one(two_plans, cli):
    status, printed = cli("inspect", two_plans, "--out", "out")
    regions = re.findall(r"\d: --region (\S+)", printed)
    assert (status, len(regions)) == (2, 2) and Path("out/plans.png").exists()
    assert_is_the_building(gpuwise.load_scene(two_plans, region=regions[1]), lambda point: (point[0] + 22, point[1]))


def test_a_region_cuts_a_floor(plan):
    assert gpuwise.load_scene(plan, region=(-1, -1, 10, 10)).floors[0].area == pytest.approx(90, rel=0.02)
    with pytest.raises(gpuwise.InputError, match="the region holds no walls"):
        gpuwise.load_scene(plan, region=(1000, 1000, 9000, 9000))


def test_storeys_stack_and_their_stations_go_back_to_their_own_plans(two_plans, tmp_path):
    storeys = [{"level": 0, "region": [-1, -1, 19, 10]}, {"level": 3.2, "region": [21, -1, 41, 10], "offset": [-22, 0]}]
    scene = gpuwise.load_scene(two_plans, storeys=storeys)
    assert [floor.level for floor in scene.floors] == [0, 3.2]
    assert scene.floors[0].outline.symmetric_difference(scene.floors[1].outline).area < 0.1
    stations = [gpuwise.Station((3, 7, 2.5)), gpuwise.Station((9, 2, 5.7))]
    gpuwise.predict(scene, stations, spacing=3, max_reflections=0).save(tmp_path / "out")
    circles = ezdxf.readfile(tmp_path / "out" / "stations.dxf").query("CIRCLE")
    assert {each.dxf.layer: each.dxf.center.round(3).xyz for each in circles} == {
        "GPUWISE_STATIONS_0": (3000, 7000, 0),
        "GPUWISE_STATIONS_1": (31000, 2000, 0),
    }
    with pytest.raises(gpuwise.InputError, match="no room between"):
        gpuwise.load_scene(two_plans, storeys=[storeys[0], storeys[1] | {"level": 1}])


def test_saved_walls_read_back_the_same_and_are_never_overwritten(cli):
    Path("own.toml").write_text('[materials.lead]\nloss_db = 25\n[match]\n"*PARTITION" = "lead"\n')
    assert cli("inspect", CLINIC, "--materials", "own.toml", "--storey-height", 2.6, "--out", "out")[0] == 0
    scenes = [
        gpuwise.load_scene(CLINIC, materials="own.toml", storey_height=2.6),
        gpuwise.load_scene("out/walls-0.dxf"),
    ]
    first, second = (gpuwise.predict(scene, [(7.3, 6.1, 2.4)], spacing=2, max_reflections=0) for scene in scenes)
    assert second.received_dbm == pytest.approx(first.received_dbm, abs=0.01)
    document = ezdxf.readfile("out/walls-0.dxf")
    assert {each.dxf.layer for each in document.modelspace()} == {"GPUWISE_FLOOR", "brick", "lead", "glass", "wood"}
    document.modelspace().add_line((6000, 7000), (6000, 12000), {"layer": "metal"})
    document.save()
    status, printed = cli("inspect", CLINIC, "--out", "out")
    assert status == 0 and "aren't saved" in printed
    assert [wall.material for wall in crossed(gpuwise.load_scene("out/walls-0.dxf"), (5, 9), (7, 9))] == ["metal"]


@pytest.mark.parametrize("layer", ["0", "WALL"])
def test_lines_that_enclose_nothing_get_a_message(tmp_path, layer):
    sheet = Sheet()
    sheet.space.add_line((0, 0), (9000, 0), {"layer": layer})
    with pytest.raises(gpuwise.InputError, match=f"Its layers are '{layer}'"):
        gpuwise.load_scene(sheet.save(tmp_path / "line.dxf"))


@pytest.mark.parametrize(("depth", "copies", "message"), [(40, 1, "nest more than"), (4, 3000, "over the limit")])
def test_nested_blocks_have_limits(tmp_path, depth, copies, message):
    sheet = Sheet()
    sheet.document.blocks.new("b0").add_line((0, 0), (1, 1))
    for level in range(depth):
        sheet.document.blocks.new(f"b{level + 1}").add_blockref(f"b{level}", (0, 0)).grid((1, copies), (1, 1))
    sheet.space.add_blockref(f"b{depth}", (0, 0))
    with pytest.raises(gpuwise.InputError, match=message):
        gpuwise.load_scene(sheet.save(tmp_path / "nested.dxf"))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.dwg", b"AC1032", "Export it as DXF"),
        ("a.dxf", b"AC1032", "Export it as DXF"),
        ("a.dxf", b"hello", "a.dxf: "),
    ],
)
def test_other_files_get_a_message(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(gpuwise.InputError, match=message):
        gpuwise.load_scene(tmp_path / name)


@pytest.mark.parametrize("mount", ["ceiling", "wall"])
def test_a_drawn_wall_fills_its_thickness(mount):
    """The clinic's south wall is 0.3 m thick, about y = 0."""
    scene = gpuwise.load_scene(CLINIC)
    quick = {"max_reflections": 0, "spacing": 2}
    result = gpuwise.predict(scene, [(0.9, 0.8, 2.95)], **quick)
    assert [wall["distance"] for wall in result.to_dict()["stations"][0]["walls"]] == [0.65, 0.75]
    start = [{"position": [0.7, 0.0, 2.5], "bounds": {"x": [0.6, 0.8], "y": [0, 0.46]}}]
    (station,) = gpuwise.optimize(scene, start, mount=mount, max_evaluations=3, **quick).stations
    assert station.position[1] == pytest.approx(0.45 if mount == "ceiling" else 0.2, abs=0.011)
