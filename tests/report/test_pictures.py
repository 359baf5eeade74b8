"""What the maps and charts show, and names in other scripts."""

import io
import subprocess
import sys

import numpy as np
import pytest
import shapely
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

import gpuwise
from gpuwise import Station
from gpuwise.building.model import Underlay
from gpuwise.report.html.charts import Chart, layout
from gpuwise.report.maps import fonts
from gpuwise.report.maps.heat_map import draw_heat_map
from gpuwise.report.maps.layers import floor_views, layers
from gpuwise.report.maps.pictures import draw_materials, draw_measuring_grid
from gpuwise.report.maps.ticks import ticks

NAME = "会议室"


@pytest.fixture
def no_fonts(monkeypatch):
    monkeypatch.setattr(fonts, "installed_fonts", tuple)


@pytest.fixture
def block_font(tmp_path, monkeypatch):
    """The only installed fonts: a damaged one, and one that has just the name's characters, as solid squares."""
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0))
    for corner in ((0, 800), (1000, 800), (1000, 0)):
        pen.lineTo(corner)
    pen.closePath()
    glyphs = {".notdef": TTGlyphPen(None).glyph(), "block": pen.glyph()}
    builder = FontBuilder(1000)
    builder.setupGlyphOrder(list(glyphs))
    builder.setupCharacterMap({ord(character): "block" for character in NAME})
    builder.setupGlyf(glyphs)
    builder.setupHorizontalMetrics(dict.fromkeys(glyphs, (1000, 0)))
    builder.setupHorizontalHeader(ascent=800, descent=-200)
    builder.setupNameTable({"familyName": "Blocks", "styleName": "Regular"})
    builder.setupOS2()
    builder.setupPost()
    builder.save(tmp_path / "blocks.ttf")
    (tmp_path / "damaged.ttf").write_text("no font")
    monkeypatch.setattr(fonts, "installed_fonts", lambda: (tmp_path / "damaged.ttf", tmp_path / "blocks.ttf"))


def pixels(png):
    return np.asarray(Image.open(io.BytesIO(png)).convert("RGB"))


def map_with(rooms, station="A", zone="B", floor="C"):
    zones = [{"kind": "forbidden", "name": zone, "box": [10, 1, 15, 5]}]
    record = gpuwise.predict(rooms, [Station((4, 1.5, 2), name=station)], zones=zones)._record
    record.summary.floors[0] = record.summary.floors[0].model_copy(update={"name": floor})
    return pixels(draw_heat_map(floor_views(record)[0], layers(record)[0]))


def plan_with(title="A", material="B"):
    walls = {material: np.array([[[0, 0], [5, 0], [5, 0], [0, 0]]])}
    return pixels(draw_materials(fonts.readable(title, "Floor 0"), shapely.box(0, 0, 5, 2), walls, {}))


def solid_squares(picture):
    """How many places have 10 x 10 pixels of black, as no letter of an ordinary font has."""
    black = (picture < 30).all(axis=2)
    return np.lib.stride_tricks.sliding_window_view(black, (10, 10)).all(axis=(2, 3)).sum()


def test_names_that_no_font_has_become_numbers(rooms, no_fonts, caplog):
    assert np.array_equal(map_with(rooms, NAME, NAME, NAME), map_with(rooms, "#1", "zone 1", "Floor 0"))
    assert np.array_equal(plan_with(NAME, NAME), plan_with("Floor 0", "material 1"))
    assert f"No installed font can show '{NAME}'" in caplog.text


def test_names_are_drawn_in_an_installed_font_that_has_them(rooms, block_font, caplog):
    assert solid_squares(map_with(rooms)) == solid_squares(plan_with()) == 0
    assert solid_squares(map_with(rooms, station=f"AP {NAME}")) > 0
    assert solid_squares(map_with(rooms, floor=NAME)) > 0
    assert solid_squares(plan_with(title=NAME)) > 0
    assert solid_squares(plan_with(material=NAME)) > 0
    assert "No installed font" not in caplog.text


@pytest.mark.parametrize(("can_shape", "drawn"), [(True, "مكتب"), (False, "#1")])
def test_arabic_is_never_drawn_unjoined(no_fonts, monkeypatch, can_shape, drawn):
    monkeypatch.setattr(fonts, "can_shape", lambda: can_shape)
    assert fonts.readable("مكتب", "#1") == drawn


def test_a_station_lies_at_its_place_on_the_map(rooms):
    picture = map_with(rooms, zone=" ")
    walls = np.argwhere((picture == 0x22).all(axis=2)[60:-80, 100:-200]) + np.array([60, 100])
    top, left = np.percentile(walls, 2, axis=0)
    bottom, right = np.percentile(walls, 98, axis=0)
    orange = np.argwhere((picture == (0xD5, 0x5E, 0)).all(axis=2))
    row, column = orange[orange[:, 1] < left + (right - left) / 3].mean(axis=0)
    assert 24 * (column - left) / (right - left) == pytest.approx(4, abs=0.1)
    assert 6 * (bottom - row) / (bottom - top) == pytest.approx(1.5, abs=0.1)


def test_a_dot_of_a_drawing_lies_at_its_place_on_the_measuring_grid():
    paper = np.full((300, 400), 255, dtype=np.uint8)
    paper[235:245, 125:135] = 0  # Its middle is 130 pixels from the left, and 60 from the bottom.
    picture = pixels(draw_measuring_grid(Underlay(paper, 0, 0, 400, 300), "pixel"))
    grid = np.argwhere((picture == (0x80, 0xB8, 0xD8)).all(axis=2))
    (top, left), (bottom, right) = grid.min(axis=0), grid.max(axis=0)
    row, column = np.argwhere((picture[top + 2 : bottom - 2, left + 2 : right] == 0).all(axis=2)).mean(axis=0) + 2
    assert 400 * column / (right - left) == pytest.approx(130, abs=0.5)
    assert 300 * (1 - row / (bottom - top)) == pytest.approx(60, abs=0.5)


def test_the_legend_has_room_for_every_material():
    walls = {f"material {number}": np.zeros((1, 4, 2)) for number in range(40)} | {"metal": np.zeros((0, 4, 2))}
    picture = pixels(draw_materials("", shapely.box(0, 0, 50, 2), walls, {}))
    assert (picture[-150:] == (0x33, 0x22, 0x88)).all(axis=2).any()


@given(st.floats(-6e6, 6e6), st.floats(0.01, 1e5), st.integers(5, 10))
def test_ticks_are_few_within_the_range_and_labelled_truly(low, span, most):
    found = ticks(low, low + span, most)
    assert 1 <= len(found) <= most + 1
    for value, label in found:
        assert low - 1e-6 <= value <= low + span + 1e-6
        assert float(label.replace("\N{MINUS SIGN}", "-")) == pytest.approx(value, abs=1e-6)


@pytest.mark.parametrize("line", [[[0, 50], [10, 70]], [[10, 70]]])
def test_a_charts_line_meets_its_ticks(line):
    drawn = layout(Chart(title="", x_label="", y_label="", line=np.array(line, float), counts_along_x=True))
    x, y = drawn["line"][-1]
    assert (x, "10") in drawn["x_ticks"] and (y, "70") in drawn["y_ticks"]


def test_a_report_imports_no_large_library(rooms, tmp_path):
    gpuwise.predict(rooms, [[4, 3, 2]]).save(tmp_path / "out", report=False)
    program = "import sys, gpuwise; gpuwise.load_result('out').save('again'); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert not {"matplotlib", "trimesh"} & set(done.stdout.split())
