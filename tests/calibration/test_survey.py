"""Surveys as scanners and people write them."""

from pathlib import Path

import numpy as np
import pytest

import gpuwise
from gpuwise import InputError, Station
from gpuwise.survey.survey import read_survey
from tests.support import models

POINTS = [(x, y, 1) for x in (3, 6, 9, 12, 15) for y in (1, 3, 6, 8, 11)]
LEVELS = -32 - 18 * np.log10(np.linalg.norm(np.subtract(POINTS, (1, 6, 2.5)), axis=1))
HEADER = "tx,tx_x,tx_y,tx_z,x,y,z,"


def rows(levels=LEVELS, more="", shift=0):
    return [
        f"A,{1 + shift},6,2.5,{x + shift},{y},{z},{level}{more}"
        for (x, y, z), level in zip(POINTS, levels, strict=False)
    ]


@pytest.fixture
def hall(scene_of):
    return scene_of(models.box((0, 0, 0), (16, 12, 3.2)))


@pytest.fixture
def read(tmp_path, hall):
    def survey(lines, header=HEADER + "level_dbm", frequency=5.2e9, scene=hall):
        (tmp_path / "s.csv").write_text("\n".join([header, *lines]))
        return read_survey(tmp_path / "s.csv", {}, Station((0, 0, 0)), None, scene=scene, frequency=frequency)

    return survey


@pytest.mark.parametrize(
    ("heading", "levels"),
    [
        ("RSSI (dBm)", LEVELS),
        ("level_db", LEVELS),
        ("level [dBW]", LEVELS - 30),
        ("signal_mW", 10 ** (LEVELS / 10)),
        ("level (W)", 10 ** (LEVELS / 10 - 3)),
    ],
)
def test_levels_are_read_in_their_unit(read, caplog, heading, levels):
    assert read(rows(levels), HEADER + heading).level_dbm == pytest.approx(LEVELS)
    assert not caplog.text


@pytest.mark.parametrize("marks", [(0, 0, -1), (100, 127, -200), ("", "N/A", -999), (-128, 0, 255)])
def test_rows_that_were_not_heard_are_left_out_and_counted(read, caplog, marks):
    assert read(rows() + rows(marks)).level_dbm == pytest.approx(LEVELS)
    assert "left out 3 rows" in caplog.text


def test_zero_among_strong_levels_is_a_level(read):
    assert 0 in read(rows(LEVELS + 36) + rows([0])).level_dbm


@pytest.mark.parametrize(
    ("column", "own", "other", "frequency"),
    [
        ("frequency", 5180, 2437, 5.2e9),
        ("Freq (GHz)", 5.745, 5.955, 5.2e9),
        ("frequency_hz", 2437000000, 5180000000, 2.4e9),
        ("frequency", "1842.5 MHz", "2.14 GHz", 1.8e9),
        ("channel", 36, 6, 5.2e9),
        ("Channel", 11, 149, 2.4e9),
        ("band", "5 GHz", "2.4GHz", 5.2e9),
    ],
)
def test_only_the_calibrated_band_is_used(read, caplog, column, own, other, frequency):
    found = read(rows(LEVELS + 9, f",{other}") + rows(more=f",{own}"), f"{HEADER}rssi,{column}", frequency)
    assert found.level_dbm == pytest.approx(LEVELS)
    assert "left out 25 rows" in caplog.text


@pytest.mark.parametrize(
    ("lines", "columns", "message"),
    [
        (rows(more=",2437"), "rssi,frequency", "no row is in the band of 5.2 GHz"),
        (rows(more=",149") + rows(more=",37"), "rssi,channel", "two Wi-Fi bands"),
        (rows(), "signal (%)", "no unit that can be read"),
        (rows(), "level (mW)", "no received level"),
        (rows(-LEVELS), "rssi", "no received level"),
        (rows(shift=200), "rssi", "far outside"),
    ],
)
def test_a_survey_that_cannot_be_right_is_refused(read, lines, columns, message):
    with pytest.raises(InputError, match=message):
        read(lines, HEADER + columns)


def test_a_survey_beside_the_model_is_warned_of(read, caplog):
    read(rows(shift=20))
    assert "25 of its 25 readings lie outside" in caplog.text


@pytest.mark.parametrize("header", [HEADER, "tx,tx_lon,tx_lat,tx_z,lon,lat,z,"])
def test_a_survey_on_a_map_may_be_in_degrees(read, header):
    campus = gpuwise.load_scene(Path(__file__).parents[2] / "meshes/campus.geojson")
    lines = [f"A,-30.0005,50.0003,20,{-29.999 - i / 1e4:.4f},49.9995,1.5,{-50 - i}" for i in range(14)]
    found = read(lines, header + "rsrp", scene=campus)
    assert found.stations[0].position == pytest.approx((-39.4, 45.8, 20), abs=0.06)
    assert found.points[0] == pytest.approx((68.2, -43.2, 1.5), abs=0.06)


def test_calibration_warns_once_of_a_pattern_for_another_band(hall, tmp_path, recwarn):
    (tmp_path / "a.msi").write_text("FREQUENCY 900\nGAIN 0 dBi\nHORIZONTAL 1\n0 0\nVERTICAL 1\n0 0\n")
    (tmp_path / "s.csv").write_text("\n".join([HEADER + "rssi", *rows()]))
    gpuwise.calibrate(hall, tmp_path / "s.csv", frequency=5.2e9, antenna=str(tmp_path / "a.msi"), max_reflections=0)
    assert sum("pattern for 900 MHz" in str(each.message) for each in recwarn) == 1
