"""The values that the page's maps and the exports hold, against closed forms."""

import base64
import csv
import json
import re
import zlib

import numpy as np
import pytest
import trimesh

import gpuwise
from gpuwise import Station
from gpuwise.radio.standards.rates import rate_table
from tests.support import maps, models
from tests.support.open_plan import levels_dbm, sinr_db
from tests.support.oracle import db

POSITIONS = [(3.2, 2.1, 2), (11.3, 6.2, 2), (17.1, 2.9, 2), (6, 9, 2)]
NAMES = ["+1", "-2", "@3", "a=b"]
POWER_DBM = -12
LTE_DB = db(1200)
RSRP_DBM = -95
# The share of 20 MHz that is symbols, and the bits a symbol of CQI 1 to 15 in 3GPP TS 36.213, table 7.2.3-1.
MEGASYMBOLS = 20 * 0.9 * 14 / 15
CQI_BITS = (
    np.repeat([2, 4, 6], [6, 3, 6]) * [78, 120, 193, 308, 449, 602, 378, 490, 616, 466, 567, 666, 772, 873, 948] / 1024
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("written")
    room = models.write_obj(folder / "room.obj", models.box((0, 0, 0), (20, 10, 3)))
    stations = [
        Station(at, POWER_DBM, azimuth=35, tilt=8, name=name) for at, name in zip(POSITIONS, NAMES, strict=True)
    ]
    settings = {"frequency": 1.8e9, "rsrp_dbm": RSRP_DBM + 2, "min_sinr_db": 2, "channels": 1, "max_reflections": 0}
    gpuwise.predict(room, stations, furnished=False, **settings).save(folder / "out")
    return folder / "out"


# The receivers as a map has them: in rows from north to south.
CELLS = np.array([(x + 0.5, 9.5 - row, 1.2) for row in range(10) for x in range(20)])
LEVELS = levels_dbm(POSITIONS, CELLS, 1.8e9, POWER_DBM)
SINR_DB = sinr_db(LEVELS, [1] * 4)
IS_COVERED = LEVELS.max(axis=0) - LTE_DB >= RSRP_DBM + 2


@pytest.fixture(scope="module")
def readings(folder):
    """What the pointer reads on each of the page's maps."""
    page = (folder / "report.html").read_text()
    keys = list(dict.fromkeys(re.findall(r'<image data-layer="(\w+)"', page)))
    packed = base64.b64decode(re.search(r'"values": "([^"]+)"', page)[1])
    return dict(zip(keys, np.frombuffer(zlib.decompress(packed), "<i2").reshape(len(keys), -1) / 10, strict=True))


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_with_rsrp_the_maps_show_rsrp_and_the_tables_the_carriers_power(folder, readings):
    assert readings["signal"] == pytest.approx(LEVELS.max(axis=0) - LTE_DB, abs=0.06)
    table = {(float(row["x"]), float(row["y"])): float(row["signal_dbm"]) for row in rows_of(folder / "receivers.csv")}
    assert [table[x, y] for x, y, _ in CELLS] == pytest.approx(LEVELS.max(axis=0), abs=0.01)


def test_the_map_of_servers_has_the_strongest_station_where_it_reaches_the_threshold(readings):
    assert 0.2 < IS_COVERED.mean() < 0.9
    assert np.array_equal(readings["server"], np.where(IS_COVERED, LEVELS.argmax(axis=0), -1))


def test_the_map_of_holes_shows_which_requirement_fails_where(folder, readings):
    page = (folder / "report.html").read_text()
    labels = next(json.loads(each) for each in re.findall(r'"labels": (\[.*?\])', page) if "served" in each)
    expected = np.select([~IS_COVERED, SINR_DB < 2], ["lacks signal", "lacks SINR"], "served")
    assert len(set(expected)) == 3
    assert [labels[int(state)] for state in readings["holes"]] == list(expected)


def test_with_rsrp_the_map_of_rates_is_of_the_cqi_table(readings):
    steps = np.clip((SINR_DB + 7) // (27 / 14), 0, 14).astype(int)
    assert len(set(steps)) > 6
    assert readings["rate"] == pytest.approx(MEGASYMBOLS * CQI_BITS[steps], abs=0.06)


def test_the_cqi_steps_are_even_from_minus_7_to_20_db():
    table = rate_table(10e6, is_cellular=True)
    starts = -7 + 27 / 14 * np.arange(15)
    rates = MEGASYMBOLS / 2 * CQI_BITS
    assert table.rate_mbps(starts + 0.01) == pytest.approx(rates, abs=0.001)
    assert table.rate_mbps(starts - 0.01) == pytest.approx([0, *rates[:-1]], abs=0.001)


def test_text_that_a_spreadsheet_would_run_gets_an_apostrophe_and_a_negative_number_does_not(folder):
    rows = rows_of(folder / "stations.csv")
    assert [row["name"] for row in rows] == ["'+1", "'-2", "'@3", "a=b"]
    assert {float(row["power_dbm"]) for row in rows} == {POWER_DBM}


def test_a_stations_row_has_its_aim_and_its_two_walls(folder):
    row = rows_of(folder / "stations.csv")[0]
    numbers = (
        "height",
        "azimuth",
        "tilt",
        "drop",
        "wall_1_bearing",
        "wall_1_distance",
        "wall_2_bearing",
        "wall_2_distance",
    )
    assert [float(row[key]) for key in numbers] == [2, 35, 8, 1, 180, 2.1, 270, 3.2]
    assert [row[key] for key in ("antenna", "mount", "wall_1", "wall_2")] == ["isotropic", "ceiling", "south", "west"]


def test_the_glbs_heat_map_has_y_up_and_is_grey_under_the_threshold(folder):
    parts = {each.metadata["node"]: each for each in trimesh.load_scene(folder / "coverage.glb").dump()}
    heat_map = parts["heat map"]
    x, up, south = heat_map.triangles_center.T
    assert up == pytest.approx(np.full(400, 1.2), abs=1e-3)
    cell = 20 * np.floor(10 + south).astype(int) + np.floor(x).astype(int)
    rgb = (heat_map.visual.vertex_colors[heat_map.faces[:, 0], :3] / 255) ** (1 / 2.2)
    assert np.array_equal(np.ptp(rgb, axis=1) > 0.2, IS_COVERED[cell])


def test_an_indoor_results_folder_has_the_manuals_files(folder):
    assert {path.name for path in folder.glob("[!.]*")} == {
        *("result.json", "result.npz", "report.html", "map-0.png"),
        *("stations.csv", "receivers.csv", "openintent.zip", "coverage.glb"),
    }


def test_a_maps_file_has_the_number_of_its_floor(scene_of, tmp_path):
    house = scene_of([*models.box((0, 0, 0), (10, 6, 6)), models.level(3, (0, 10), (0, 6))])
    gpuwise.predict(house, [(2, 3, 5)], floor=1, spacing=2, max_reflections=0).save(tmp_path / "out")
    assert [path.name for path in tmp_path.glob("out/*.png")] == ["map-1.png"]


def geojson_cells(tmp_path):
    """The middle in metres, the width and the properties of each cell of a small map's export."""
    model = maps.write_map(tmp_path, *maps.SHEDS)
    settings = {"spacing": 50, "threshold_dbm": -46, "max_reflections": 0, "diffraction": False, "scattering": False}
    result = gpuwise.predict(model, [(60, -110, 90)], **settings)
    result.save(tmp_path / "out")
    _, *cells = json.loads((tmp_path / "out/coverage.geojson").read_text())["features"]
    corners = np.array([cell["geometry"]["coordinates"][0][:4] for cell in cells]) * maps.DEGREE
    return result, corners.mean(axis=1), np.ptp(corners, axis=1), [cell["properties"] for cell in cells]


def test_each_geojson_cell_lies_at_its_longitude_and_latitude_with_its_own_level(tmp_path):
    _, middles, widths, cells = geojson_cells(tmp_path)
    in_sight = np.abs(middles).min(axis=1) < 150
    expected = levels_dbm([(60, -110, 90)], np.column_stack([middles, [1.5] * len(cells)]), 3.5e9, 43)[0]
    cells = [cell for cell, is_seen in zip(cells, in_sight, strict=True) if is_seen]
    assert widths == pytest.approx(np.full_like(widths, 50), abs=0.05)
    assert [cell["signal_dbm"] for cell in cells] == pytest.approx(expected[in_sight], abs=0.06)
    assert [cell["covered"] for cell in cells] == list(expected[in_sight] >= -46)
    assert 0.1 < np.mean(expected >= -46) < 0.9


def test_a_grid_with_too_many_cells_is_thinned_and_its_cells_widened(tmp_path, monkeypatch):
    monkeypatch.setattr("gpuwise.report.exports.cells._MOST_CELLS", 50)
    result, middles, widths, _ = geojson_cells(tmp_path)
    assert len(middles) == pytest.approx(len(result.points) / 4, rel=0.25)
    assert widths == pytest.approx(np.full_like(widths, 100), abs=0.05)
    assert len(rows_of(tmp_path / "out/receivers.csv")) == len(result.points)
