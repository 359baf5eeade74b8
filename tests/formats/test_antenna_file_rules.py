"""How a pattern file's two cuts become a gain in every direction, on both sides of each limit in the manual."""

import numpy as np
import pytest

from gpuwise import Station, Tracer
from tests.support.models import wall_x
from tests.support.oracle import db, free_space

FLAT = "HORIZONTAL 1 / 0 0 / VERTICAL 1 / 0 0"


@pytest.fixture
def gains(tmp_path, scene_of):
    """A file's gains in dBi towards some (azimuth, depression). In its text, " / " is a line break."""
    scene = scene_of([wall_x(-40)])

    def towards(text, *directions, name="a.msi", frequency=5.2e9):
        (tmp_path / name).write_text(text.replace(" / ", "\n"))
        azimuth, down = np.radians(directions or [(0, 0)]).T
        points = 5 * np.column_stack([np.sin(azimuth) * np.cos(down), np.cos(azimuth) * np.cos(down), -np.sin(down)])
        found = Tracer(scene, frequency, 0).path_gain([Station((0, 0, 0), antenna=tmp_path / name)], points)
        return found[0] - db(free_space(5, frequency))

    return towards


def near(values):
    return pytest.approx(values, abs=0.05)


def test_the_contents_tell_the_format_and_its_angles_are_clockwise_from_above(gains):
    text = "GAIN 10 dBi / HORIZONTAL 4 / 0 0 / 90 4 / 180 0 / 270 13 / VERTICAL 1 / 0 0"
    assert gains(text, (90, 0), (-90, 0), name="a.adf") == near([6, -3])


def test_the_vertical_cuts_front_gives_way_to_its_rear_between_60_and_120_degrees(gains):
    """At 30 degrees down, the front has no loss and the rear has 12 dB."""
    text = "GAIN 0 dBi / HORIZONTAL 1 / 0 0 / VERTICAL 4 / 0 0 / 90 0 / 150 12 / 180 0"
    assert gains(text, *((azimuth, 30) for azimuth in (60, 75, -105, 120))) == near([0, -3, -9, -12])


@pytest.mark.parametrize(("ahead", "expected"), [(0.8, [-0.8, 0, 0]), (1.2, [-1.2, -1.2, -1.2])])
def test_a_horizontal_cut_over_1_db_too_strong_is_lowered_whole_and_else_bends_within_3_degrees(gains, ahead, expected):
    text = f"GAIN 0 dBi / HORIZONTAL 1 / 0 0 / VERTICAL 1 / 0 {ahead}"
    assert gains(text, (0, 0), (3, 0), (90, 0)) == near(expected)


@pytest.mark.parametrize(
    ("horizontal", "vertical", "is_warned"), [(10, 12.8, False), (10, 13.2, True), (19, 30, True), (21, 30, False)]
)
def test_cuts_that_differ_by_over_3_db_are_warned_of_unless_both_are_20_db_down(
    gains, caplog, horizontal, vertical, is_warned
):
    text = f"GAIN 0 dBi / HORIZONTAL 2 / 0 0 / 180 {horizontal} / VERTICAL 2 / 0 0 / 180 {vertical}"
    gains(text)
    assert ("cuts disagree" in caplog.text) == is_warned


@pytest.mark.parametrize(
    ("stated", "megahertz", "is_warned"),
    [
        *(("2000-3000", each, not 2000 / 1.05 < each < 3000 * 1.05) for each in (1880, 1920, 3120, 3180)),
        *(("2000", each, not 2000 / 1.15 < each < 2000 * 1.15) for each in (1720, 1760, 2280, 2320)),
    ],
)
def test_a_pattern_is_warned_of_over_5_percent_outside_its_band_or_15_from_its_frequency(
    gains, recwarn, stated, megahertz, is_warned
):
    gains(f"FREQUENCY {stated} / GAIN 3 dBi / {FLAT}", frequency=megahertz * 1e6)
    assert any("is used at" in str(each.message) for each in recwarn) == is_warned


def test_of_an_nsma_files_frequencies_that_nearest_the_middle_of_the_band_is_read(gains):
    def cuts(megahertz, side):
        around = f"PATCUT:,H / POLARI:,V/V / NUPOIN:,4 / -90,0 / 0,0 / 90,{side} / 180,0"
        return f"PATFRE:,{megahertz} / {around} / PATCUT:,V / POLARI:,V/V / NUPOIN:,1 / 0,0"

    head = "REVNUM:,TIA/EIA-804-B / LOWFRQ:,5150 / HGHFRQ:,5850 / GUNITS:,DBI/DBR / MDGAIN:,9"
    text = " / ".join([head, cuts(5200, -2), cuts(5300, -4), cuts(5450, -7), cuts(5800, -11), "ENDFIL:,EOF"])
    assert gains(text, (90, 0), name="a.adf") == near([2])
