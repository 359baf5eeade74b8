"""A project's radios as stations, and stations as OpenIntent's radios."""

import numpy as np
import pytest

from gpuwise import Station, load_scene, optimize, predict
from tests.support import models
from tests.support.oracle import db, free_space, through_db
from tests.support.projects import Esx, box, export, openintent, write_openintent

QUICK = {"max_reflections": 0, "spacing": 4}


def column(result, key):
    return [station[key] for station in result.to_dict()["stations"]]


def says(texts, words):
    return any(words in text for text in texts)


def tuned_to(*megahertz):
    return {"channelByCenterFrequencyDefinedNarrowChannels": list(megahertz)}


@pytest.mark.parametrize(
    ("off", "frequency", "power"), [((), 5.2e9, 14), ((5500,), 2.437e9, 8), ((5500, 2437), 6.135e9, 11)]
)
def test_the_default_band_is_5_then_2_and_then_6_gigahertz(tmp_path, off, frequency, power):
    project = Esx()
    radios = project["simulatedRadios"]
    project.add("simulatedRadios", **radios[-1] | tuned_to(6135) | {"id": "six", "transmitPower": 11})
    for radio in radios:
        radio["enabled"] = not any(tuned_to(each).items() <= radio.items() for each in off)
    result = predict(project.write(tmp_path), **QUICK)
    assert (result.to_dict()["plan"]["frequency"], column(result, "power_dbm")) == (frequency, [power])


def test_with_several_bands_the_radios_are_the_firsts(tmp_path):
    bands = [{"frequency": "2.437GHz"}, {"frequency": "5.2GHz"}]
    assert column(predict(Esx().write(tmp_path), bands=bands, **QUICK), "power_dbm") == [8]


def test_given_stations_take_the_place_of_the_projects_unless_those_are_kept(tmp_path):
    scene = load_scene(Esx().write(tmp_path))
    mine = [Station((16, 7, 2), name="Mine")]
    assert column(predict(scene, mine, **QUICK), "name") == ["Mine"]
    assert column(predict(scene, mine, existing="project", **QUICK), "name") == ["West", "Mine"]


def test_new_stations_have_the_plans_power_and_antenna(tmp_path):
    plan = {"existing": "project", "power_dbm": 5, "antenna": "dipole", "max_evaluations": 3}
    stations = optimize(Esx().write(tmp_path), 1, **plan, **QUICK).stations
    assert [(each.power_dbm, each.antenna) for each in stations] == [(14, "3 dBi"), (5, "dipole")]


def test_a_second_radio_of_one_name_in_one_band_is_numbered(tmp_path):
    project = Esx()
    project.add_access_point("West", "ground", (16, 7), channel=36)
    assert column(predict(project.write(tmp_path), **QUICK), "name") == ["West", "West (2)"]


@pytest.mark.parametrize("form", ["Ekahau", "OpenIntent"])
def test_an_aim_is_clockwise_from_the_pictures_top_and_a_positive_tilt_is_up(tmp_path, form):
    project = Esx()
    project["antennaTypes"][1] |= {"directional": True, "maxGain": 14}
    project["simulatedRadios"][-1] |= {"antennaDirection": 110, "antennaTilt": -20}
    document = openintent()
    document["accesspoints"][0]["orientation"] = {"rotation": 110, "tilt": -20}
    panel = {"antenna_type": "DIRECTIONAL", "bands": [{"band": "FREQ_5GHZ", "gain": 14}]}
    document["accesspoints"][0]["antennas"] = [panel]
    path = project.write(tmp_path) if form == "Ekahau" else write_openintent(tmp_path, document)
    bearing, down = np.radians([110, 20])
    ahead = np.array([np.sin(bearing) * np.cos(down), np.cos(bearing) * np.cos(down), -np.sin(down)])
    result = predict(path, points=[(6, 7, 2.4) + 4 * ahead], max_reflections=0, furnished=False)
    assert result.received_dbm[0, 0] == pytest.approx(14 + 14 + db(free_space(4, 5.2e9)), abs=0.02)
    # The root of 27,000 over 25.1 is 32.8.
    assert column(result, "antenna") == ["14 dBi 33x33"]


def test_mixed_widths_are_all_taken_as_the_widest(tmp_path):
    project = Esx()
    project.add_access_point("East", "ground", (16, 7), channel=36, **tuned_to(5180, 5200))
    result = predict(project.write(tmp_path), **QUICK)
    assert (column(result, "channel"), result.to_dict()["plan"]["bandwidth"]) == ([102, 38], 40e6)
    assert says(result.warnings, "differ in width")


@pytest.mark.parametrize(("channel", "is_kept"), [(10, True), (9, False)])
def test_channels_that_overlap_in_part_are_chosen_afresh(tmp_path, channel, is_kept):
    project = Esx()
    project.add_access_point("East", "ground", (16, 7), channel=36)
    project["simulatedRadios"][-2] |= tuned_to(2407 + 5 * channel)
    result = predict(project.write(tmp_path), frequency="2.437GHz", **QUICK)
    assert (column(result, "channel") == [6, channel]) == is_kept != says(result.warnings, "overlap in part")


@pytest.mark.parametrize("plan", [{"channels": [36, 40]}, {"bandwidth": "40MHz"}])
def test_channels_are_chosen_afresh_if_the_plan_sets_them_or_their_width(tmp_path, plan):
    result = predict(Esx().write(tmp_path), **plan, **QUICK)
    assert column(result, "channel") != [100] and says(result.warnings, "channels aren't used")


def upright_cut(depth):
    """It peaks at 6 dBi, is 3 dB down 20.5 degrees to either side, and is nowhere more than `depth` down."""
    gains = [{"angle": off % 360, "gain": 6 - min(3 * (off / 20.5) ** 2, depth)} for off in range(-180, 180)]
    return {"eplane": {"gains": gains}}


@pytest.mark.parametrize(
    ("antenna", "mounting", "name"),
    [
        ({}, "CEILING", "3 dBi"),
        (upright_cut(2.8), "CEILING", "6 dBi"),
        (upright_cut(3.2), "CEILING", "6 dBi ceiling"),
        (upright_cut(20), "WALL", "6 dBi"),
        (upright_cut(20), "FLOOR", "6 dBi 360x40"),
        (upright_cut(20) | {"apCoupling": "EXTERNAL_ANTENNA"}, "CEILING", "6 dBi 360x40"),
    ],
)
def test_an_omni_is_named_by_its_cut_and_its_mounting(tmp_path, antenna, mounting, name):
    project = Esx()
    project["antennaTypes"][1] |= antenna
    project["simulatedRadios"][-1]["antennaMounting"] = mounting
    assert column(predict(project.write(tmp_path), **QUICK), "antenna") == [name]


def test_a_plans_own_target_zone_takes_the_place_of_the_areas_to_cover(tmp_path):
    """The access point reaches -48 dBm all over the west room, and nowhere in the far end of the east one."""
    project = Esx()
    project.add_area("areas", box(2, 2, 12, 12))
    scene = load_scene(project.write(tmp_path))
    far_end = [{"kind": "target", "box": [18, 2, 22, 12]}]
    coverages = [predict(scene, threshold_dbm=-48, max_reflections=0, zones=each).coverage for each in ([], far_end)]
    assert coverages == [1, 0]


def test_a_model_goes_out_as_its_cut_at_120_centimetres_with_its_racks_as_areas(scene_of, tmp_path):
    scene = scene_of(
        models.box((0, 0, 0), (20, 9, 3)),
        low=[models.wall_x(4, (0, 9), (0, 1.1), "wood")],
        cut=models.box((7, 0, 1.1), (7.3, 9, 1.3), "brick")[::3],
        high=[models.wall_x(10, (0, 9), (1.3, 3), "glass")],
        Rack=models.box((14, 2, 0), (15, 6, 2)),
    )
    bands = [{"frequency": "2.437GHz"}, {"frequency": "5.2GHz"}]
    document, _ = export(predict(scene, [(2, 3, 2.5)], bands=bands, **QUICK), tmp_path / "out")
    (floor,) = document["floorplans"]
    losses = {each["name"]: each["rf_properties"]["attenuation_flat"] for each in document["wall_materials"]}
    expected = {"concrete": -through_db("concrete", 2.437e9), "brick": -through_db("brick", 2.437e9, 0.3)}
    assert losses == pytest.approx(expected, abs=0.06)
    (brick,) = [each for each in floor["wall_segments"] if each["wall_type"] == "brick"]
    pixel = floor["dimensions"][1]["width"] / floor["dimensions"][0]["width"]
    assert floor["gpuwise"]["x"] + pixel * brick["start_point"]["x"] == pytest.approx(7.15, abs=0.01)
    (rack,) = floor["attenuation_areas"]
    assert rack["area_material"]["rf_properties"] == {"attenuation_per_m": 18}
    radios = document["accesspoints"][0]["dot11_radios"]
    assert [radio["band"] for radio in radios] == ["FREQ_2.4GHZ", "FREQ_5GHZ"]


@pytest.mark.parametrize(
    ("plan", "keys"),
    [
        ({"channels": [44]}, {"band": "FREQ_5GHZ", "channel": 44}),
        ({"channels": 3}, {"band": "FREQ_5GHZ"}),
        ({"frequency": "3.5GHz"}, {}),
    ],
)
def test_a_channel_goes_out_only_from_a_list_and_a_band_only_if_it_is_wifis(rooms, tmp_path, plan, keys):
    document, _ = export(predict(rooms, [(2, 3, 2.5)], power_dbm=16.7, **plan, **QUICK), tmp_path / "out")
    (radio,) = document["accesspoints"][0]["dot11_radios"]
    assert {key: radio[key] for key in ("band", "channel") if key in radio} == keys
    assert (radio["transmit_power"], radio["gpuwise"]) == (17, {"power_dbm": 16.7})
