"""The reference's defaults, each by what it does, and what a result says of itself."""

from pathlib import Path

import numpy as np
import pytest

import gpuwise
from tests.support import models
from tests.support.open_plan import levels_dbm, sinr_db, spare_db

DIRECT = {"max_reflections": 0, "diffraction": False, "scattering": False}


@pytest.fixture
def yard(scene_of):
    """The ground is at z = 7, and a roof at 19."""
    ground = models.level(7, (0, 60), (0, 40), "medium_dry_ground")
    return scene_of([ground, *models.box((40, 25, 7), (55, 35, 19))], outdoor=True)


def test_indoors_a_station_sends_20_dbm_at_5_2_ghz_and_must_bring_minus_67(room):
    result = gpuwise.predict(room, [(3, 4, 2.5)], max_reflections=0, furnished=False)
    expected = levels_dbm([(3, 4, 2.5)], result.points, 5.2e9, 20)
    assert {tuple(point) for point in result.points} == {(x + 0.5, y + 0.5, 1.2) for x in range(20) for y in range(10)}
    assert result.received_dbm == pytest.approx(expected, abs=0.01)
    assert spare_db(result) == pytest.approx(expected.min() + 67, abs=0.01)


def test_outdoors_a_station_sends_43_dbm_at_3_5_ghz_and_must_bring_minus_95(yard):
    result = gpuwise.predict(yard, [(3, 4, 20)], points=[(30, 9, 9)], **DIRECT)
    assert spare_db(result) == pytest.approx(levels_dbm([(3, 4, 20)], result.points, 3.5e9, 43)[0, 0] + 95, abs=0.01)


def test_outdoor_receivers_are_1_5_metres_over_the_ground(yard):
    assert set(gpuwise.predict(yard, [(3, 4, 20)], spacing=10, **DIRECT).points[:, 2]) == {8.5}


@pytest.mark.parametrize(("settings", "mount", "z"), [({}, "roof", 19 + 3), ({"mount": "mast"}, "mast", 7 + 15)])
def test_outdoor_stations_stand_3_metres_over_a_roof_or_on_a_mast_of_15(yard, settings, mount, z):
    result = gpuwise.optimize(yard, 1, points=[(30, 9, 9)], max_evaluations=1, **DIRECT, **settings)
    (station,) = result.to_dict()["stations"]
    assert (station["mount"], station["position"][2]) == (mount, z)


def test_there_are_3_channels_of_20_mhz_and_a_noise_figure_of_7_db(room):
    stations = [(2, 2, 2), (7, 8, 2), (12, 3, 2), (18, 7, 2)]
    result = gpuwise.predict(room, stations, power_dbm=-25, max_reflections=0, furnished=False)
    channels = [station["channel"] for station in result.to_dict()["stations"]]
    assert len(set(channels)) == 3
    expected = sinr_db(levels_dbm(stations, result.points, power_dbm=-25), channels, 20e6, 7)
    assert result.sinr_db == pytest.approx(expected, abs=0.01)


def test_a_study_traces_four_reflections_at_normal_accuracy_and_indoors_nothing_more(scene_of):
    scene = scene_of([*models.box((0, 0, 0), (9, 6, 3), "metal"), models.wall_x(4, (0, 4), (0, 3))])
    link = [(1, 2, 2.5)], [(7, 1, 1), (5, 5, 2)]
    stated = gpuwise.Tracer(scene, 5.2e9, 4, accuracy="normal", diffraction=False, scattering=False).path_gain(*link)
    assert gpuwise.predict(scene, link[0], points=link[1], furnished=False).received_dbm == pytest.approx(
        stated + 20, abs=1e-4
    )


def test_a_plans_paths_start_from_its_folder(room):
    Path("plans").mkdir()
    Path("plans/plan.toml").write_text(
        'model = "../room.obj"\npoints = "points.csv"\nsites = "sites.csv"\nantenna = "panel.msi"\n'
        'materials = "materials.toml"\nstations = 1\nmax_evaluations = 1'
    )
    Path("plans/points.csv").write_text("x,y,z\n4,5,1")
    Path("plans/sites.csv").write_text("x,y,z\n7,3,2")
    Path("plans/materials.toml").write_text('[match]\n"*" = "brick"')
    models.write_msi(Path("plans/panel.msi"))
    result = gpuwise.optimize("plans/plan.toml")
    assert (result.points.tolist(), result.stations[0].position) == ([[4, 5, 1]], (7, 3, 2))
    assert Path(result.stations[0].antenna).samefile("plans/panel.msi")


def test_floor_keeps_the_receivers_and_the_new_stations_to_one_floor(scene_of):
    house = scene_of([*models.box((0, 0, 0), (10, 6, 9)), *(models.level(z, (0, 10), (0, 6)) for z in (3, 6))])
    result = gpuwise.optimize(house, [(2, 3, 1)], floor=1, max_reflections=0, max_evaluations=1)
    assert (set(result.points[:, 2]), set(result.floor_index)) == ({4.2}, {1})
    assert result.stations[0].position[2] == 5.95


def test_where_no_path_arrives_there_is_no_best_server(yard):
    result = gpuwise.predict(yard, [(3, 4, 20), (30, 9, 20)], points=[(30, 9, 9), (30, 9, 2)], **DIRECT)
    assert result.best_server.tolist() == [1, -1]
    assert np.isneginf(result.received_dbm[:, 1]).all() and np.isnan(result.delay_spread_ns[1])


def test_a_result_lists_its_ten_largest_holes_largest_first(scene_of):
    lengths = [3, 11, 1, 7, 12, 5, 2, 9, 4, 10, 6, 8]
    zones = [
        {"kind": "demand", "box": [2 * number, 0, 2 * number + 1, length], "threshold_dbm": 0}
        for number, length in enumerate(lengths)
    ]
    hall = scene_of(models.box((0, 0, 0), (24, 13, 3)))
    holes = gpuwise.predict(hall, [(12, 6, 2)], zones=zones, max_reflections=0).to_dict()["holes"]
    assert [hole["area"] for hole in holes] == list(range(12, 2, -1))
    assert all(hole["x"] == 2 * lengths.index(hole["area"]) + 0.5 and hole["y"] < hole["area"] for hole in holes)


def test_each_check_has_its_share_and_its_row_of_failures(room):
    stations = [(4, 2, 2.5), (15, 7, 2.5)]
    result = gpuwise.predict(room, stations, threshold_dbm=-42, secondary_dbm=-48, max_reflections=0, furnished=False)
    result.save("out", report=False)
    second, best = np.sort(levels_dbm(stations, result.points), axis=0)
    failures = [best < -42, second < -48]
    checks = {check["name"]: check["share"] for check in result.to_dict()["checks"]}
    assert checks == pytest.approx({"signal": 1 - failures[0].mean(), "second station": 1 - failures[1].mean()})
    with np.load("out/result.npz") as arrays:
        assert np.array_equal(arrays["failures"], failures)


def test_progress_is_told_the_fraction_done(room):
    told = []
    gpuwise.optimize(room, 2, threshold_dbm=-38, max_reflections=0, max_evaluations=60, progress=told.append)
    assert told == sorted(told) and 0 <= told[0] < told[-1] <= 1
