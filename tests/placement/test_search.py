import functools
import itertools

import numpy as np
import pytest

import gpuwise
from gpuwise import InputError, Station, Tracer
from tests.support import models

# Three concrete rooms of 8 x 6 m. At this threshold a station serves its own room and little else.
optimize = functools.partial(gpuwise.optimize, threshold_dbm=-50, height=2.5, max_evaluations=150, max_reflections=1)
METHODS = ["global", "nelder-mead"]


def positions(result):
    return np.array([station.position for station in result.stations])


def in_rooms(result):
    return sorted(positions(result)[:, 0] // 8)


@pytest.mark.parametrize(
    ("asked", "least", "most"), [({"stations": 4}, 0.68, 4), ({"stations": 8}, 0.9, 8), ({"target": 95}, 0.95, 10)]
)
def test_the_office_is_covered_as_predicted(office, asked, least, most):
    result = gpuwise.optimize(office, height=2.7, furnished=False, **asked)
    assert result.coverage >= least and len(result.stations) <= most and result.success
    assert gpuwise.predict(office, result.stations, furnished=False).coverage == result.coverage
    assert (Tracer(office).path_gain(result.stations, result.points).max(axis=0) >= -87).mean() == result.coverage


def test_one_station_is_as_good_as_the_best_on_a_grid(scene_of):
    scene = scene_of(models.rooms(material="brick"))
    result = optimize(scene, 1, threshold_dbm=-52, max_evaluations=400, furnished=False)
    sites = [(x, y, 2.5) for x in np.arange(0.25, 24, 0.5) for y in np.arange(0.25, 6, 0.5)]
    assert (
        result.coverage
        >= (Tracer(scene, max_reflections=1).path_gain(sites, result.points) >= -72).mean(axis=1).max() - 0.005
    )


def test_every_back_end_finds_a_room_for_each_station(rooms, backend):
    result = optimize(rooms, [[1, 1, 2.5], [2, 1, 2.5], [3, 1, 2.5]], backend=backend, max_evaluations=40)
    assert in_rooms(result) == [0, 1, 2] and result.backend == backend


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("start", [(0, 0, 2.5), (24, 3, 2.5), (0.1, 5.9, 2.5)])
def test_a_start_in_a_corner_or_on_a_bound_improves(rooms, method, start):
    result = optimize(
        rooms, [{"position": start, "bounds": {"z": (2.5, 2.5)}}], method=method, threshold_dbm=-40, height=None
    )
    assert result.coverage > 1.3 * result.to_dict()["start_score"] and positions(result)[0, 2] == 2.5


@pytest.mark.parametrize("method", METHODS)
def test_a_search_that_finds_nothing_says_so(rooms, method, caplog):
    assert optimize(rooms, 1, method=method, threshold_dbm=10).coverage == 0 and "could not move" in caplog.text


def test_a_start_that_covers_nothing_moves(rooms):
    result = optimize(rooms, [[1, 1, 2.5]], zones=[{"kind": "target", "box": [16, 0, 24, 6]}])
    assert result.to_dict()["start_score"] == 0 and result.coverage == 1


def test_map_coordinates_give_the_same_plan(scene_of):
    shift = np.array([500_000, 5_000_000, 0])
    here, there = (
        optimize(scene_of(models.moved(models.rooms(), lambda xyz, by=by: xyz + by)), 2, threshold_dbm=-42)
        for by in (0, shift)
    )
    assert there.coverage == pytest.approx(here.coverage, abs=0.01)
    assert there.points - shift == pytest.approx(here.points, abs=1e-6)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("budget", [1, 5, 17])
def test_the_budget_holds_and_the_start_is_never_lost(rooms, method, budget):
    start = [[3, 3, 2.5], [10, 2, 2.5]]
    result = optimize(rooms, start, method=method, max_evaluations=budget)
    assert result.evaluations <= budget
    assert result.coverage >= gpuwise.predict(rooms, start, threshold_dbm=-50, max_reflections=1).coverage


def test_a_seed_repeats_a_run(office):
    first, again, other = (optimize(office, 2, seed=seed).stations for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize("how", ["interrupted", "time limit"])
def test_stopping_early_keeps_the_best_so_far(office, how):
    def interrupt(done):
        if done > 0.1:
            raise KeyboardInterrupt

    options = {"progress": interrupt} if how == "interrupted" else {"time_limit": 1e-6}
    summary = gpuwise.optimize(office, 4, **options).to_dict()
    assert (
        summary["stop_reason"] == how and summary["coverage"] >= summary["start_score"] and summary["evaluations"] < 300
    )


def test_existing_stations_stay_and_count(rooms):
    result = optimize(rooms, 2, existing=[Station((12.3456, 3, 1), name="old")])
    assert result.stations[0] == Station((12.3456, 3, 1), name="old") and in_rooms(result) == [0, 1, 2]


@pytest.mark.parametrize("method", METHODS)
def test_only_the_free_variables_move_and_within_bounds(rooms, method):
    station = {
        "position": (12, 3, 2),
        "antenna": "sector",
        "azimuth": 330,
        "vary": ["azimuth", "power_dbm"],
        "bounds": {"power_dbm": (0, 13)},
    }
    (found,) = optimize(
        rooms,
        [station],
        method=method,
        threshold_dbm=-69,
        max_reflections=0,
        zones=[{"kind": "target", "box": [16, 0, 24, 6]}],
    ).stations
    assert (
        found.position == (12, 3, 2) and found.tilt == 0 and abs(found.azimuth - 90) < 30 and 8 < found.power_dbm <= 13
    )


def test_one_coordinate_can_be_free(rooms):
    (found,) = optimize(
        rooms, [{"position": (1, 2.2, 2), "vary": ["x"]}], zones=[{"kind": "target", "box": [16, 0, 24, 6]}]
    ).stations
    assert found.position[0] > 16 and found.position[1:] == (2.2, 2)


def test_weights_decide_between_rooms(rooms):
    zones = [
        {"kind": "target", "box": [0, 0, 8, 6]},
        {"kind": "target", "polygon": [(16, 0), (24, 0), (24, 6), (16, 6)], "weight": 3},
    ]
    result = optimize(rooms, 1, zones=zones)
    assert in_rooms(result) == [2] and result.coverage == 0.75


def test_backup_counts_receivers_that_hear_two(rooms):
    result = optimize(rooms, 2, objective="backup")
    assert result.score == ((result.received_dbm >= -50).sum(axis=0) >= 2).mean() >= 1 / 3
    assert np.linalg.norm(np.diff(positions(result), axis=0)) >= 3


def test_sinr_shares_channels_between_the_far_rooms(rooms):
    result = gpuwise.predict(
        rooms,
        [[4, 3, 2], [12, 3, 2], [20, 3, 2]],
        objective="sinr",
        channels=2,
        bandwidth="40MHz",
        sinr_threshold_db=55,
    )
    first, middle, last = (station["channel"] for station in result.to_dict()["stations"])
    power, noise = 10 ** (result.received_dbm.astype(float) / 10), 10 ** (-174 / 10 + 0.7) * 40e6
    sinr = power / (np.array([power[2], 0 * power[1], power[0]]) + noise)
    assert first == last != middle and result.score == (sinr.max(axis=0) >= 10**5.5).mean() < 1
    assert in_rooms(optimize(rooms, [[1, 1, 2.5]] * 3, objective="sinr", channels=1, max_evaluations=60)) == [0, 1, 2]


def test_any_function_can_be_the_objective(rooms):
    result = optimize(rooms, [[1, 1, 2.5]], objective=lambda received_dbm: received_dbm.max(axis=0).min())
    assert in_rooms(result) == [1] and result.score == result.received_dbm.min()


def test_an_objective_may_be_infinite_but_not_nan(rooms, tmp_path):
    optimize(rooms, 1, objective=lambda _: -np.inf, max_evaluations=9).save(tmp_path)
    assert gpuwise.load_result(tmp_path).score == -1e30
    with pytest.raises(InputError, match="returned NaN"):
        optimize(rooms, 1, objective=lambda _: np.nan)


def test_a_target_that_the_existing_stations_meet_adds_none(rooms, tmp_path):
    result = optimize(rooms, target=30, existing=[[4, 3, 2]])
    result.save(tmp_path)
    assert result.success and len(result.stations) == 1


@pytest.mark.parametrize("method", METHODS)
def test_zones_and_separation_are_kept(rooms, method):
    zones = [{"kind": "forbidden", "box": [7, -1, 17, 7]}, {"kind": "allowed", "box": [0, 0, 24, 2]}]
    result = optimize(rooms, 3, zones=zones, min_separation=4, method=method, max_evaluations=600)
    x, y, _ = positions(result).T
    assert result.success and (abs(x - 12) > 5).all() and (y <= 2).all()
    assert min(np.linalg.norm(a - b) for a, b in itertools.combinations(positions(result), 2)) >= 4


def test_leakage_is_capped_by_moving_and_turning_down(rooms):
    zone = {"kind": "leakage", "box": [0, -4, 24, -1], "max_dbm": -68}
    result = optimize(rooms, [{"vary": ["x", "y", "power_dbm"]}], zones=[zone], furnished=False)
    outside = [(x, y, 1.2) for x in np.arange(0.5, 24) for y in (-1.5, -2.5, -3.5)]
    leak = (
        Tracer(gpuwise.load_scene(rooms), max_reflections=1).path_gain(result.stations, outside).max()
        + result.stations[0].power_dbm
    )
    assert result.success and leak <= -68 and result.coverage > 0.25
    assert not gpuwise.predict(rooms, [[12, 3, 2.5]], zones=[zone]).success


def test_an_ifc_space_can_be_forbidden(tmp_path):
    model = models.write_ifc(tmp_path / "a.ifc")
    assert (
        positions(optimize(model, [[2, 3, 2.5]], floor="erdgeschoss", zones=[{"kind": "forbidden", "space": "Labor"}]))[
            0, 0
        ]
        > 5
    )
    with pytest.raises(InputError, match="Did you mean 'Labor'"):
        optimize(model, 1, zones=[{"kind": "forbidden", "space": "Labr"}])


@pytest.mark.parametrize("method", METHODS)
def test_an_impossible_constraint_is_named_and_is_no_success(rooms, method):
    result = optimize(rooms, 2, min_separation=100, method=method)
    assert not result.success and "min_separation of 100 m" in result.unmet[0]


def test_a_target_takes_the_fewest_stations_and_gives_the_curve(rooms):
    result = optimize(rooms, target=99)
    assert in_rooms(result) == [0, 1, 2] and [count for count, _ in result.to_dict()["curve"]] == [1, 2, 3]


@pytest.mark.parametrize(("price", "types"), [(2.5, ["large"]), (3.5, ["small"] * 3)])
def test_a_target_takes_the_cheapest_types(rooms, price, types):
    result = optimize(
        rooms, target=99, types=[{"name": "small", "price": 1}, {"name": "large", "power_dbm": 60, "price": price}]
    )
    assert [station["type"] for station in result.to_dict()["stations"]] == types


def test_stations_hang_in_the_air_on_every_floor():
    result = optimize(models.MESHES / "terrace.obj", [{"vary": ["x", "y", "z"]}] * 6, height=None, threshold_dbm=-55)
    rows = result.to_dict()["stations"]
    assert {row["floor"] for row in rows} == {0, 1, 2} and all(2 <= row["height"] <= 2.75 for row in rows)


@pytest.mark.parametrize("mount", ["roof", "mast"])
def test_outdoor_stations_stand_on_roofs_or_masts(mount):
    scene = gpuwise.load_scene(models.MESHES / "campus.geojson")
    result = gpuwise.optimize(scene, 2, spacing=10, threshold_dbm=-55, mount=mount, height=5, max_evaluations=25)
    found = scene.ground_model.heights(positions(result)[:, :2])
    assert (found.built == (mount == "roof")).all() and positions(result)[:, 2] == pytest.approx(
        found.top + 5, abs=1e-3
    )
    assert result.to_dict()["plan"]["diffraction"] and abs(result.to_dict()["stations"][0]["longitude"] + 30) < 0.003


def test_a_list_of_sites_is_all_that_may_be_used(rooms, tmp_path):
    (tmp_path / "sites.csv").write_text("Name;X (m);Y (m)\na;2,5;3\nb;5;1\nc;13;3\nd;19;4,5\n")
    result = optimize(rooms, 3, sites=tmp_path / "sites.csv")
    assert in_rooms(result) == [0, 1, 2] and {(13, 3, 2.5), (19, 4.5, 2.5)} < {
        station.position for station in result.stations
    }
