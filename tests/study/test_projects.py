"""Studies of planners' projects, and the way back out as OpenIntent."""

import io
import json
import math
import zipfile

import numpy as np
import pytest
from PIL import Image

import gpuwise
from gpuwise.radio.antennas.patterns import pattern
from gpuwise.radio.standards.wifi import centre_channel, primary_channel
from tests.support import projects
from tests.support.projects import Esx, box

QUICK = {"max_reflections": 0, "spacing": 2}


def rows(result, *keys):
    return [tuple(station[key] for key in keys) for station in result.to_dict()["stations"]]


@pytest.fixture
def house():
    project = Esx()
    project.add_floor("first", 1, lambda x, y: (x + 3, y + 1.5))
    project.add_access_point("East", "first", (21, 8.5), channel=100, antennaDirection=70, antennaTilt=-10)
    return project


@pytest.mark.parametrize("form", ["new", "old", "openintent"])
def test_predict_maps_a_project_as_it_stands(form, tmp_path):
    document = projects.openintent()
    path = (
        projects.write_openintent(tmp_path, document)
        if form == "openintent"
        else Esx(old=form == "old").write(tmp_path)
    )
    result = gpuwise.predict(path, points=[(16, 7, 2.4)], max_reflections=0, furnished=False)
    assert rows(result, "name", "position", "power_dbm", "channel") == [("West", [6, 7, 2.4], 14, 100)]
    free_space_db = 20 * math.log10(4 * math.pi * 10 * 5.2e9 / 299_792_458)
    assert result.received_dbm[0, 0] == pytest.approx(14 + 3 - free_space_db - 4, abs=0.01) and not result.warnings


def test_the_frequency_chooses_the_radios_and_says_so(tmp_path, cli):
    path = Esx().write(tmp_path)
    status, text = cli("predict", path, "--frequency", "2.45GHz", "--spacing", 4)
    assert status == 0 and "1 radio in the 2.4 GHz band" in text
    assert rows(gpuwise.load_result("gpuwise-out"), "power_dbm", "channel") == [(8, 6)]
    status, text = cli("predict", path, "--frequency", "6.2GHz")
    assert status == 2 and "no radio at 6.2 GHz" in text
    assert cli("explain", path, "--station", "West", "--receiver", "16,7,1")[0] == 0


def test_without_5_ghz_radios_the_default_band_is_another(tmp_path):
    project = Esx()
    project["simulatedRadios"][-1]["enabled"] = False
    assert gpuwise.predict(project.write(tmp_path), **QUICK).to_dict()["plan"]["frequency"] == 2.437e9


def test_access_points_on_one_channel_interfere(tmp_path):
    sinr_db = {}
    for channel in (100, 36):
        project = Esx()
        project.add_access_point("Twin", "ground", (10, 7), channel=channel)
        result = gpuwise.predict(project.write(tmp_path), points=[(8, 7, 1)], max_reflections=0)
        assert rows(result, "channel") == [(100,), (channel,)]
        sinr_db[channel] = result.sinr_db[0]
    assert sinr_db[100] == pytest.approx(0, abs=0.01) and sinr_db[36] > 50


@pytest.mark.parametrize(
    ("band", "primary", "width", "centre", "lowest"),
    [
        ("5 GHz", 40, 40e6, 38, 36),
        ("5 GHz", 108, 80e6, 106, 100),
        ("5 GHz", 161, 80e6, 155, 149),
        ("6 GHz", 37, 160e6, 47, 33),
    ],
)
def test_wide_channels_have_their_standard_numbers(band, primary, width, centre, lowest):
    assert centre_channel(band, primary, width) == centre and primary_channel(band, centre, width) == lowest


def test_openintents_power_is_for_each_chain_and_its_tilt_is_up(tmp_path):
    document = projects.openintent()
    document["accesspoints"][0]["dot11_radios"][0] |= {"mimo_chains": 4, "channel_width": "40_MHz"}
    document["accesspoints"][0]["orientation"] = {"rotation": 90, "tilt": -15}
    result = gpuwise.predict(projects.write_openintent(tmp_path, document), **QUICK)
    assert rows(result, "power_dbm", "azimuth", "tilt", "channel") == [(20.02, 90, 15, 102)]


def test_a_panel_keeps_its_gain_and_its_widths_wherever_its_cuts_start(tmp_path):
    def cut(width, peak_at):
        off = {angle: (angle - peak_at + 180) % 360 - 180 for angle in range(0, 360, 5)}
        return {"gains": [{"angle": at, "gain": 11 - min(12 * (by / width) ** 2, 25)} for at, by in off.items()]}

    project = Esx()
    project["antennaTypes"][1] |= {"directional": True, "hplane": cut(60, 0), "eplane": cut(30, 90)}
    (station,) = gpuwise.predict(project.write(tmp_path), **QUICK).stations
    gains_db = 10 * np.log10(pattern(station.antenna))
    assert [gains_db[90, 180], gains_db[90, 210], gains_db[105, 180]] == pytest.approx([11, 8, 8], abs=0.01)


def test_optimize_keeps_the_access_points_only_if_asked_and_hangs_its_own_under_the_slab(house, tmp_path, cli):
    path = house.write(tmp_path)
    fresh = gpuwise.optimize(path, 1, floor=0, max_evaluations=20, **QUICK)
    assert rows(fresh, "existing", "height", "drop") == [(False, 2.75, 0.05)]
    flags = ["--stations", 1, "--spacing", 3, "--max-evaluations", 20]
    assert cli("optimize", path, "--existing", "project", "--existing", "4,4,2", *flags)[0] == 0
    kept = gpuwise.load_result("gpuwise-out")
    assert rows(kept, "name", "existing") == [("West", True), ("East", True), ("S3", True), ("S4", False)]
    assert gpuwise.predict("gpuwise-out").stations == kept.stations
    assert [each.name for each in gpuwise.what_if(kept, remove="West").after.stations] == ["East", "S3", "S4"]


def test_only_a_project_has_access_points_to_keep(rooms):
    with pytest.raises(gpuwise.InputError, match="no access points to keep"):
        gpuwise.optimize(rooms, 1, existing="project")


def test_only_the_areas_to_cover_count(house, tmp_path):
    house.add_area("areas", box(2, 2, 12, 12))
    house.add_area("exclusionAreas", box(4, 4, 8, 8))
    gpuwise.predict(house.write(tmp_path), max_reflections=0).save(tmp_path / "out")
    for source in (tmp_path / "house.esx", tmp_path / "out/openintent.zip"):
        result = gpuwise.predict(source, max_reflections=0)
        weights = result._record.arrays.weights
        assert [weights[result.floor_index == floor].sum() for floor in (0, 1)] == [100 - 16, 200]


def exported(folder):
    """The document, once it is known to keep the rules of OpenIntent 2.0.1."""
    with zipfile.ZipFile(folder / "openintent.zip") as archive:
        document = json.loads(archive.read("openintent.json"))
        for floor in document["floorplans"]:
            pixels, metres, feet = floor["dimensions"]
            picture = Image.open(io.BytesIO(archive.read(floor["map_uri"].removeprefix("file://"))))
            assert picture.size == (pixels["width"], pixels["length"])
            assert [each["unit"] for each in floor["dimensions"]] == ["pixels", "meters", "feet"]
            assert metres["width"] == pytest.approx(0.3048 * feet["width"]) and floor.get("wall_segments") != []
            assert {each["wall_type"] for each in floor["wall_segments"]} <= {
                each["name"] for each in document["wall_materials"]
            }
    assert document["openintent_version"] == "2.0.1"
    assert len({each["name"] for each in document["accesspoints"]}) == len(document["accesspoints"])
    for each in document["accesspoints"]:
        assert each["floorplan_name"] in [floor["name"] for floor in document["floorplans"]]
        assert all(place["coordinate_xyz"][axis] >= 0 for place in each["coordinates"] for axis in "xy")
        assert all({"vendor", "model"} <= antenna.keys() for antenna in each["antennas"]) and each["dot11_radios"]
        for radio in each["dot11_radios"]:
            assert {type(radio["id"]), type(radio["transmit_power"]), type(radio.get("channel", 0))} == {int}
            assert radio["radio_function"] == "CLIENT_ACCESS" and radio.get("band") in (None, "FREQ_5GHZ")
    return document


def test_a_project_goes_out_and_comes_back_the_same(house, tmp_path):
    house.add_area("attenuationAreas", box(16, 4, 19, 10), attenuationAreaTypeId="stock")
    first = gpuwise.predict(house.write(tmp_path), spacing=2, max_reflections=1)
    first.save(tmp_path / "out")
    document = exported(tmp_path / "out")
    east = document["accesspoints"][1]
    assert east["coordinates"][0]["coordinate_xyz"] == {"x": 210, "y": 85, "z": 24, "unit": "pixels"}
    assert east["orientation"] == {"rotation": 70, "tilt": -10} and east["dot11_radios"][0]["channel"] == 100
    assert [each["rf_properties"]["attenuation_flat"] for each in document["wall_materials"]] == [9, 4]
    again = gpuwise.predict(tmp_path / "out/openintent.zip", spacing=2, max_reflections=1)
    assert again.stations == first.stations and not again.warnings
    assert again.received_dbm == pytest.approx(first.received_dbm, abs=0.1)


@pytest.mark.parametrize("model", ["3D", "project"])
def test_stations_come_back_to_their_places_even_from_off_the_picture(model, rooms, tmp_path, cli):
    stations = [
        gpuwise.Station((-3.25, -1.5, 2), 17.5, "sector", 45, 5, name="A"),
        gpuwise.Station((5, 3, 2.2), name="A"),
    ]
    source = rooms if model == "3D" else Esx().write(tmp_path)
    gpuwise.predict(source, stations, frequency="3.5GHz", **QUICK).save(tmp_path / "out", report=False)
    assert cli("report", "out")[0] == 0 and exported(tmp_path / "out")
    again = gpuwise.predict(tmp_path / "out/openintent.zip", frequency="3.5GHz", **QUICK)
    assert again.stations == [stations[0], gpuwise.Station((5, 3, 2.2), name="A (2)")]


def test_a_models_solid_wall_goes_out_as_one_with_its_loss(office, tmp_path):
    link = {"points": [(9, 2.5, 1.2), (20, 2.5, 1.2)], "max_reflections": 0}
    first = gpuwise.predict(office, [(1, 2.5, 1.2)], **link)
    first.save(tmp_path)
    again = gpuwise.predict(tmp_path / "openintent.zip", **link)
    assert first.received_dbm[0, 0] - first.received_dbm[0, 1] > 10
    assert again.received_dbm == pytest.approx(first.received_dbm, abs=0.05)
