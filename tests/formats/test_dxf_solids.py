"""What a DXF draws solid, its rooms' names, and all that its saved walls bring back."""

import ezdxf
import numpy as np
import pytest
import shapely
from shapely import affinity, box

from gpuwise import Tracer, load_scene, predict
from gpuwise.formats.dxf.saved_walls import walls_as_dxf
from tests.support.building_files import building, storey, write
from tests.support.dxf import UNNAMED, Sheet, Sketch, crossed
from tests.support.maps import excess_db
from tests.support.oracle import through_db

ROW = box(4, 3, 16, 5.4)


@pytest.fixture
def read(tmp_path):
    return lambda sheet, **options: load_scene(sheet.save(tmp_path / "plan.dxf"), **options)


def near(loss_db):
    return pytest.approx(loss_db, abs=0.05)


def draw(sheet, shape, layer, style="polyline", **attributes):
    corners = shape.exterior.coords[:-1]
    keys = {"layer": layer, **attributes}
    sides = list(zip(corners, corners[1:] + corners[:1], strict=True))
    if style == "polyline":
        sheet.space.add_lwpolyline(corners, close=True, dxfattribs=keys)
    elif style == "lines":
        for start, end in sides[::2] + sides[1::2]:
            sheet.space.add_line(start, end, keys)
    elif style == "hatch":
        hatch = sheet.space.add_hatch(dxfattribs=keys)
        for ring in shapely.get_rings(shape):
            hatch.paths.add_polyline_path(ring.coords)
    else:
        block = sheet.document.blocks.new(f"bay{len(sheet.space)}")
        block.add_lwpolyline(corners, close=True, dxfattribs=attributes)
        block.add_line(corners[0], corners[2], {"layer": "bracing"})
        block.add_line(corners[1], corners[3])
        sheet.space.add_blockref(block.name, (0, 0), {"layer": layer})
    return sheet


def filled(scene):
    return shapely.union_all([area.outline for area in scene.building.storeys[0].areas])


@pytest.mark.parametrize("style", ["polyline", "lines", "hatch", "block"])
def test_racks_are_filled_however_they_are_drawn(read, style):
    turn = np.random.default_rng(len(style)).uniform(-10, 10)
    rows = [affinity.rotate(affinity.translate(ROW, 0, y), turn, origin=(10, 6)) for y in (0, 4)]
    sheet = Sketch().add_shell()
    for row in rows:
        draw(sheet, row, "RACKS", style)
    scene = read(sheet, storey_height=8)
    assert filled(scene).symmetric_difference(shapely.union_all(rows)).area < 0.02
    inside = shapely.union_all(rows).intersection(shapely.LineString([(1, 4), (19, 4)])).length
    assert [excess_db(scene, (1, 4, z), (19, 4, z)) for z in (5.9, 6.1)] == [near(18 * inside), near(0)]
    assert any("6 m (assumed" in note and '"top"' in note for note in scene.notes) and not scene.warnings


@pytest.mark.parametrize(
    ("layer", "materials", "rate"),
    [
        ("Palettenregale", None, 18),
        ("Regale", None, 5),
        ("货架", None, 5),
        ("RACKS", {"RACKS": "shelf"}, 5),
        ("RACKS", {"*": "brick"}, 18),
        ("RACKS", {"RACKS": "ignore"}, 0),
        ("BIKE RACKS", None, 0),
        ("L7", {"materials": {"goods": {"loss_db_per_m": 3}}, "match": {"L7": "goods"}}, 3),
    ],
)
def test_a_layers_name_or_a_pattern_says_what_fills_it(read, layer, materials, rate):
    scene = read(draw(Sketch().add_shell(), ROW, layer), materials=materials)
    assert excess_db(scene, (10, 2, 1), (10, 7, 1)) == near(2.4 * rate)


@pytest.mark.parametrize("style", ["polyline", "lines", "block"])
def test_an_extrusion_is_a_racks_height(read, style):
    scene = read(draw(Sketch().add_shell(), ROW, "RACKS", style, thickness=1.5))
    assert [area.top for area in scene.building.storeys[0].areas] == [1.5]
    assert not any("assumed; set" in note for note in scene.notes)


def test_aisles_and_borders_stay_empty_and_open_lines_are_warned_of(read):
    racks = [box(4, 3, 16, 4), box(4, 6.5, 16, 7.5), box(3, 3, 4, 7.5), box(16, 3, 17, 7.5)]
    sheet = Sketch().add_shell()
    for shape in (*racks, box(1, 1, 19, 11)):
        draw(sheet, shape, "RACKS")
    assert filled(read(sheet)).area == pytest.approx(33, abs=0.02)
    sheet = Sketch().add_shell().add_wall((4, 3), (16, 3), layer="RACKS")
    assert "enclose no racks" in read(sheet).warnings[0]
    assert excess_db(read(sheet, materials={"RACKS": "rack"}), (10, 1, 1), (10, 6, 1)) == near(18)


def test_walls_that_a_pattern_gives_a_loss_by_the_metre_stay_walls(read):
    for layer in ("A-WALL", "L7"):
        materials = {"materials": {"own": {"loss_db_per_m": 10}}, "match": {layer: "own"}}
        scene = read(Sketch().add_shell(layer=layer), materials=materials)
        assert excess_db(scene, (10, -1, 1), (10, 6, 1)) == near(3)


@pytest.mark.parametrize("styles", [["polyline"], ["lines"], ["hatch"], ["polyline", "hatch"]])
def test_a_narrow_or_hatched_outline_among_the_walls_is_one_thick_wall(read, styles):
    sheet = Sketch().add_shell()
    for style in styles:
        draw(sheet, ROW, "A-WALL", style)
    scene = read(sheet)
    assert [wall.thickness for wall in crossed(scene, (10, 1), (10, 8))] == [2.4]
    assert excess_db(scene, (2, 5, 1), (18, 5, 1)) >= -through_db("brick", 1e9, 2.4)


def test_an_outline_may_abut_on_a_wall_and_a_hatch_that_strays_across_walls_is_left_out(read):
    sheet = draw(Sketch().add_shell(), box(0.15, 8, 12, 10), "A-WALL").add_wall((14, 0), (14, 12), thickness=0.2)
    scene = read(draw(sheet, shapely.LineString([(2, 2), (18, 5)]).buffer(0.6, cap_style="flat"), "A-WALL", "hatch"))
    assert [wall.thickness for wall in crossed(scene, (6, 1), (6, 11))] == [2]


def test_a_hall_keeps_its_headers_unit(read):
    scene = read(Sketch().add_shell(east=70, north=36))
    assert (scene.units, scene.warnings) == ("m", ())


def test_a_hatched_shell_and_a_round_core_are_solid(read):
    sheet = draw(Sketch(), box(-0.7, -0.7, 20.7, 12.7) - box(0.7, 0.7, 19.3, 11.3), "A-WALL", "hatch")
    scene = read(draw(sheet, shapely.Point(10, 6).buffer(1.5, quad_segs=4), "A-WALL", "hatch"), units="m")
    assert scene.floors[0].area == pytest.approx(240, rel=0.01)
    assert excess_db(scene, (5, -2, 1), (5, 2, 1)) == near(-through_db("brick", 1e9, 1.4))
    assert filled(scene).area == pytest.approx(np.pi * 1.5**2, rel=0.04)


@pytest.mark.parametrize(("room", "has_door"), [(box(4, 3, 7, 6), False), (box(4, 3, 6, 5), False), (ROW, True)])
def test_an_outline_that_may_be_a_room_stays_one(read, room, has_door):
    sheet = draw(Sketch().add_shell(), room, "A-WALL")
    if has_door:
        sheet.space.add_arc((10, 3), 0.9, 0, 90, dxfattribs={"layer": "A-DOOR"})
    assert [wall.thickness for wall in crossed(read(sheet), (5, 1), (5, 8))] == [None, None]


@pytest.mark.parametrize("width", [0.38, 0.44, 0.6])
@pytest.mark.parametrize("turn", [0, 33])
def test_a_pier_in_a_plan_of_inner_faces_is_wall(read, width, turn):
    rooms = box(0, 0, 9, 3) - box(4, 2.67, 4 + width, 3) | box(0, 3.11, 9, 7) | box(2.5, 2.9, 3.6, 3.2)
    sheet = draw(Sketch(), affinity.rotate(rooms, turn, origin=(0, 0)), "WALL", "lines")
    scene = read(sheet)
    for x in np.linspace(4.02, 3.98 + width, 5):
        link = affinity.rotate(shapely.LineString([(x, 1), (x, 5)]), turn, origin=(0, 0))
        assert [wall.thickness for wall in crossed(scene, *link.coords)] == [0.44]


def plan_in_centimetres(leaves):
    sheet = Sheet(0.01, header=5)
    for out in (7, -7):
        draw(sheet, box(-out, -out, 800 + out, 400 + out), "A-WALL")
    for x in (200, 500):
        sheet.space.add_arc((x, 200), 30, 0, 90, dxfattribs={"layer": "A-WALL"})
        if leaves:
            sheet.space.add_line((x, 200), (x, 230), {"layer": "A-WALL"})
    return sheet


def test_only_arcs_with_leaves_overrule_a_header_and_then_with_a_warning(read):
    scene = read(plan_in_centimetres(leaves=False))
    assert (scene.floors[0].area, scene.warnings) == (pytest.approx(32, rel=0.02), ())
    assert "also fit its header's cm" in read(plan_in_centimetres(leaves=True)).warnings[0]
    sheet = Sheet(0.0254, header=5)
    sheet.add_plan(UNNAMED)
    assert read(sheet).floors[0].area == pytest.approx(162, rel=0.02)


def test_text_on_the_rooms_layers_names_them(read):
    sheet = Sheet()
    sheet.add_plan()
    for text, y, layer in (("101", 4000, "A-AREA-IDEN"), ("Lab", 3000, "A-AREA-IDEN"), ("Desk", 4500, "A-ANNO")):
        sheet.space.add_text(text, dxfattribs={"insert": (3000, y), "layer": layer})
    sheet.space.add_mtext(r"{\fArial|b1;Büro}\P12,5 m²", {"insert": (9000, 3000), "layer": "Raumstempel"})
    sheet.document.blocks.new("tag")
    sheet.space.add_blockref("tag", (15_000, 3000), {"layer": "ROOM"}).add_attrib("NAME", "Lab", (15_000, 2000))
    stations = predict(read(sheet), [(x, 1.5, 2) for x in (1, 8, 14)], spacing=3, max_reflections=0).to_dict()
    assert [station["room"] for station in stations["stations"]] == ["Lab", "Büro", "Lab (2)"]


def saved_again(scene, path, edit=lambda document: None):
    path.write_bytes(walls_as_dxf(scene.building, scene.building.storeys[0]))
    document = ezdxf.readfile(path)
    edit(document)
    document.saveas(path)
    return load_scene(path)


def test_saved_walls_keep_their_drawing_and_say_if_it_is_damaged(tmp_path):
    sheet = Sheet()
    sheet.add_plan()
    scene = load_scene(sheet.save(tmp_path / "plan.dxf"))
    before, (after,) = scene.underlays[0], saved_again(scene, tmp_path / "walls.dxf").underlays
    assert np.array_equal(after.pixels, before.pixels)
    assert (after.west, after.north) == pytest.approx((before.west, before.north))
    damaged = saved_again(scene, tmp_path / "walls.dxf", lambda document: document.rootdict["GPUWISE"].tags.pop(3))
    assert damaged.underlays == (None,) and "is damaged" in damaged.warnings[0]


def test_saved_walls_keep_areas_doors_windows_and_names(tmp_path):
    ring = [[[2, 2], [7, 2], [7, 8], [2, 8]], [[3, 3], [6, 3], [6, 7], [3, 7]]]
    drawn = storey(
        {"start": [10, 0], "end": [10, 10], "material": "wood", "thickness": 0.8},
        doors=[{"start": [10, 1], "end": [10, 2], "top": 2}],
        windows=[{"start": [10, 5], "end": [10, 8], "bottom": 1}],
        areas=[
            {"polygon": ring, "material": "own", "top": 2},
            {"polygon": [[12, 2], [18, 2], [18, 4]], "material": "shelf", "bottom": 0.5, "walkable": True},
        ],
        rooms=[{"name": "Store 1", "point": [1, 1]}],
    )
    scene = load_scene(write(tmp_path, building(drawn, materials={"own": {"loss_db": 4}})))
    again = saved_again(scene, tmp_path / "walls.dxf")
    places = np.random.default_rng(0).uniform([0.3, 0.3, 0.3], [19.7, 9.7, 2.7], (80, 3))
    first, second = (Tracer(each, 2.4e9, 0).path_gain(places[:4], places[4:]) for each in (scene, again))
    assert second == pytest.approx(first, abs=0.01)
    (read,) = again.building.storeys
    assert sorted(each.kind for each in read.openings) == ["door", "window"] and read.rooms[0].name == "Store 1"
    assert [area.outline.area for area in read.areas if area.is_walkable] == [pytest.approx(6)]

    def add_rack(document):
        document.modelspace().add_lwpolyline(box(12, 6, 18, 8).exterior.coords, dxfattribs={"layer": "rack"})

    assert excess_db(saved_again(scene, tmp_path / "walls.dxf", add_rack), (15, 5, 1), (15, 9, 1)) == near(36)
