"""Frequencies and lists of sites, as people type them."""

from pathlib import Path

import numpy as np
import pytest

import gpuwise
from gpuwise import InputError
from gpuwise.radio.frequency import hertz
from gpuwise.study.request.sites import read_sites


@pytest.fixture(scope="module")
def campus():
    return gpuwise.load_scene(Path(__file__).parents[1] / "meshes/campus.geojson")


@pytest.fixture
def sites(tmp_path, office):
    def read(text, scene=office):
        (tmp_path / "sites.csv").write_text(text.replace(" / ", "\n"))
        return read_sites(tmp_path / "sites.csv", scene)

    return read


def places(found):
    return np.array([(site.x, site.y) for site in found])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1,880 MHz", 1.88e9),
        ("1.880,5 MHz", 1.8805e9),
        ("1,880.5 MHz", 1.8805e9),
        ("5 180 MHz", 5.18e9),
        ("5\N{NARROW NO-BREAK SPACE}180 MHz", 5.18e9),
        ("2,400 GHz", 2.4e9),
        ("2.412 GHz", 2.412e9),
        ("28,000 MHz", 28e9),
        ("433,920 MHz", 433.92e6),
        ("2,400,000,000", 2.4e9),
    ],
)
def test_a_frequency_may_have_groups_of_thousands(text, expected):
    assert hertz(text) == expected


@pytest.mark.parametrize(("text", "lowest"), [("1.880 MHz", 1e6), ("1,400 MHz", 1e3), ("20,000 kHz", 1e3)])
def test_a_frequency_with_two_likely_meanings_is_refused(text, lowest):
    with pytest.raises(InputError, match="may mean"):
        hertz(text, lowest)


@pytest.mark.parametrize(("text", "expected"), [("1,4 MHz", 1.4e6), ("1.400 MHz", 1.4e6), ("20 000 kHz", 20e6)])
def test_bandwidths(text, expected):
    assert hertz(text, 1e3) == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x (ft),y (ft) / 16,8", (4.8768, 2.4384)),
        ("X_FT,Y_FT / 16,8", (4.8768, 2.4384)),
        ("x (m),y / 16,8", (16, 8)),
        ("x (in m),y (east) / 16,8", (16, 8)),
        ("x [in],y in inches / 100,200", (2.54, 5.08)),
        ("x/km,y [cm] / 0.01,250", (10, 2.5)),
        ('x (mm),y (mm) / "1,880",500.5', (1.88, 0.5005)),
        ("x (mm);y (mm) / 1.880;500,5", (1.88, 0.5005)),
        ("x (mm);y (mm) / 12 500;1.500,5", (12.5, 1.5005)),
        ("x;y / 1,880;2,125", (1.88, 2.125)),
        ("x,y / 1.880,2.125", (1.88, 2.125)),
        ("# x,y / 3,4", (3, 4)),
        ("x,y,z / # 5,5,2 / 3,4,2", (3, 4)),
        ("name,x,y / # 1,10,5 / # Checked, twice", (10, 5)),
        ("#,x,y / 1,10,5", (10, 5)),
    ],
)
def test_a_site_is_read_in_metres(sites, text, expected):
    assert places(sites(text)) == pytest.approx(np.array([expected]))


@pytest.mark.parametrize("heading", ["height [cm]", "Mast height (cm)", "height_cm"])
def test_a_height_has_its_own_unit(sites, heading):
    (site,) = sites(f"x,y,{heading} / 5,5,250")
    assert (site.x, site.height, site.z) == (5, 2.5, None) and site.where.endswith(", line 2")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x (px),y (px) / 5,5", "no unit that can be read"),
        ("x,y / #REF!,5 / 3,4", "line 2: x is '#REF!'"),
        ("x (ft),y / 5,5", "same unit"),
        ('x,y / "1,880",5', "may mean 1.88 or 1880"),
        ("x,y / 8.4012,49.0003 / 8.4015,49.0001", "look like degrees"),
        ("lon,lat / 8.4,49", "not a map"),
    ],
)
def test_a_warning_is_named(sites, text, message):
    with pytest.raises(InputError, match=message):
        sites(text)


@pytest.mark.parametrize(
    "text",
    [
        "longitude,latitude / -30.0005,50.0003 / -29.9990,49.9995",
        "X,Y / -30.0005,50.0003 / -29.9990,49.9995",
        "X,Y / 50.0003,-30.0005 / 49.9995,-29.9990",
        "X (deg),Y (deg) / -30.0005,50.0003 / -29.9990,49.9995",
    ],
)
def test_degrees_on_a_map(sites, campus, text):
    assert places(sites(text, campus)) == pytest.approx(np.array([(-39.4, 45.8), (68.2, -43.2)]), abs=0.06)


@pytest.mark.parametrize("text", ["x,y / -30,50 / 20.125,10", "x,y / -30,50", "x (m),y (m) / -30.0005,50.0003"])
def test_metres_still_work_on_a_map(sites, campus, text):
    assert places(sites(text, campus))[0] == pytest.approx((-30, 50), abs=0.001)


@pytest.mark.parametrize("text", ["x,y / -30.0005,50.0003 / 20,10", "lon,lat / 50.0003,-30.0005", "lon,lat / 50,130"])
def test_degrees_that_miss_the_map_are_refused(sites, campus, text):
    with pytest.raises(InputError, match="far outside the model"):
        sites(text, campus)
