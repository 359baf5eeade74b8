"""Which rows and columns of a survey are used, on both sides of each limit in the manual."""

import pytest

from gpuwise import InputError, Station
from gpuwise.survey.survey import read_survey
from tests.support.models import box, level, write_msi

PLANNED = {"A": Station((1, 6, 2.5), antenna="sector", azimuth=40, tilt=3)}


@pytest.fixture
def read(tmp_path, scene_of):
    """Reads 14 rows from A at -50 to -63 dBm, each ending in `cells`, and then some more rows."""
    hall = scene_of(box((0, 0, 0), (16, 12, 3)))

    def survey(*more, headings="", cells="", x=8, frequency=5.2e9, scene=hall):
        rows = [f"A,{x},{0.5 + i / 2},1,{-50 - i},{cells.format(i)}" for i in range(14)]
        (tmp_path / "s.csv").write_text("\n".join([f"tx,x,y,z,level_dbm,{headings}", *rows, *more]))
        return read_survey(tmp_path / "s.csv", PLANNED, Station((0, 0, 0)), -199, scene=scene, frequency=frequency)

    return survey


def test_a_level_with_a_less_than_sign_is_an_upper_bound(read):
    survey = read("A,3,3,1,<-95", "A,3,4,1,-96")
    assert survey.level_dbm[-2:].tolist() == [-95, -96] and survey.censored.nonzero()[0].tolist() == [14]


@pytest.mark.parametrize(
    ("levels", "kept"),
    [((-198, -200), [-198]), ((-127, -119), [-127, -119]), ((-127, -118), [-118]), ((1, -7), [1, -7]), ((1, -8), [-8])],
)
def test_a_doubtful_level_needs_another_within_8_db(read, levels, kept):
    survey = read(*(f"A,3,3,1,{each}" for each in levels))
    assert survey.level_dbm[~survey.censored][14:].tolist() == kept


@pytest.mark.parametrize(
    ("frequency", "megahertz", "kept"),
    [(2e9, (1790, 1810, 2190, 2210), [1810, 2190]), (5.2e9, (4800, 5180, 5885, 5955), [5180, 5885])],
)
def test_a_band_is_wifis_or_else_10_percent_either_side(read, frequency, megahertz, kept):
    rows = [f"A,{each / 1000},3,1,-70,{each}" for each in megahertz]
    survey = read(*rows, headings="frequency", cells=str(frequency), frequency=frequency)
    assert 1000 * survey.points[14:, 0] == pytest.approx(kept)


@pytest.mark.parametrize("prefix", ["tx_", ""])
def test_a_surveys_antenna_columns_outrank_the_plan_and_a_pattern_may_lie_beside_it(read, tmp_path, prefix):
    write_msi(tmp_path / "panel.msi")
    (station,) = read(headings=f"{prefix}azimuth,{prefix}tilt,{prefix}antenna", cells="110,8,panel.msi").stations
    assert station == Station((1, 6, 2.5), antenna=str(tmp_path / "panel.msi"), azimuth=110, tilt=8, name="A")


def test_an_azimuth_that_changes_from_row_to_row_is_the_receivers(read):
    (station,) = read(headings="azimuth", cells="{}").stations
    assert (station.antenna, station.azimuth, station.tilt) == ("sector", 40, 3)


@pytest.mark.parametrize(("x", "is_warned"), [(16.9, False), (17.1, True)])
def test_indoors_one_reading_over_a_metre_outside_is_warned_of(read, caplog, x, is_warned):
    read(f"A,{x},3,1,-70")
    assert ("readings lie outside" in caplog.text) == is_warned


@pytest.mark.parametrize(("outside", "is_warned"), [(13, False), (15, True)])
def test_outdoors_readings_outside_are_warned_of_if_they_are_the_majority(read, scene_of, caplog, outside, is_warned):
    scene = scene_of([level(0), *box((20, 0, 0), (40, 30, 9))], outdoor=True)
    read(*["A,60,3,1,-70"] * outside, scene=scene)
    assert ("readings lie outside" in caplog.text) == is_warned


def test_a_survey_that_is_mostly_over_50_metres_outside_is_refused(read):
    assert len(read(x=16 + 49).points) == 14 and len(read(*["A,500,3,1,-70"] * 12).points) == 26
    with pytest.raises(InputError, match="far outside"):
        read(x=16 + 51)


@pytest.mark.parametrize(("heading", "is_rsrp"), [("SS RSRP (dBm)", True), ("rssi", False)])
def test_levels_are_rsrp_if_their_heading_says_so(scene_of, tmp_path, heading, is_rsrp):
    (tmp_path / "s.csv").write_text(
        f"tx,rx_x,rx_y,rx_z,{heading}" + "".join(f"\nA,{i},3,1,-{40 + i}" for i in range(14))
    )
    hall = scene_of(box((0, 0, 0), (16, 12, 3)))
    survey = read_survey(tmp_path / "s.csv", PLANNED, Station((0, 0, 0)), None, scene=hall, frequency=5.2e9)
    assert survey.is_rsrp == is_rsrp
