"""The size and the sense of what a survey's columns say."""

import numpy as np
import pytest

from gpuwise import Station
from gpuwise.survey.survey import read_survey
from tests.support import models

LEVELS_DBM = -40.0 - np.arange(14)


@pytest.fixture
def read(tmp_path, scene_of):
    hall = scene_of(models.box((0, 0, 0), (16, 12, 3)))

    def survey(headings, cells):
        rows = [f"1,6,2.5,{x},3,1,{own}" for x, own in enumerate(cells, 1)]
        (tmp_path / "survey.csv").write_text("\n".join([f"tx_x,tx_y,tx_z,x,y,z,{headings}", *rows]))
        return read_survey(tmp_path / "survey.csv", {}, Station((0, 0, 0)), None, scene=hall, frequency=5.2e9)

    return survey


@pytest.mark.parametrize(("unit", "in_a_milliwatt"), [("uW", 1e3), ("nW", 1e6), ("pW", 1e9)])
def test_small_units_of_power(read, unit, in_a_milliwatt):
    survey = read(f"level ({unit})", 10 ** (LEVELS_DBM / 10) * in_a_milliwatt)
    assert survey.level_dbm == pytest.approx(LEVELS_DBM)


def test_an_aim_is_clockwise_and_downwards_as_a_stations_is(read):
    (station,) = read("level_dbm,tx_azimuth,downtilt", [f"{level},-70,8" for level in LEVELS_DBM]).stations
    assert (station.azimuth, station.tilt) == (290, 8)
