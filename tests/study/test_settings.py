"""A study means what it says, and has one verdict."""

import dataclasses
import json
import typing
from pathlib import Path

import numpy as np
import pytest

import gpuwise
from gpuwise import InputError, Station
from gpuwise.study import study
from gpuwise.study.resolve import radio
from gpuwise.trace.level_tracer import LevelTracer
from tests.support import models, oracle

AT = ("--station", "5,5,2")
CAMPUS = {"spacing": 40, "diffraction": False, "max_reflections": 0}


def stored(folder="gpuwise-out"):
    return json.loads((Path(folder) / "result.json").read_text())


def verdict(folder="gpuwise-out"):
    return (Path(folder) / "report.html").read_text().partition('id="verdict"')[2].partition("</section>")[0]


def test_nothing_in_a_study_is_optional_but_the_users_own_objective():
    kinds = (study.SearchStudy, study.Goal, study.PlacementRules, study.Slot, study.Placing, radio.Radio)
    assert all(kind.__dataclass_params__.frozen for kind in kinds)
    fields = [field for kind in kinds for field in dataclasses.fields(kind)]
    assert [field.name for field in fields if type(None) in typing.get_args(field.type)] == ["custom"]


def test_a_stations_own_power_gives_the_same_map_as_the_plans_whatever_the_others_have(office):
    own = gpuwise.predict(
        office, [Station((3, 3, 2.5), 43), Station((50, 20, 2.5), 0)], threshold_dbm=-85, furnished=False
    )
    plans = gpuwise.predict(office, [(3, 3, 2.5)], power_dbm=43, threshold_dbm=-85, furnished=False)
    assert np.array_equal(own.received_dbm[0], plans.received_dbm[0])
    assert plans.coverage == pytest.approx(0.409, abs=0.003)


@pytest.mark.parametrize("first", [("predict", *AT), ("optimize", "--stations", 1, "--max-evaluations", 5)])
def test_flags_override_what_a_results_stations_took_from_the_plan(cli, room, first):
    cli(first[0], room, *first[1:], "--out", "p")
    status, text = cli("predict", "p", "--power", 0, "--antenna", "sector")
    (station,) = stored()["stations"]
    assert (status, station["power_dbm"], station["antenna"]) == (0, 0, "sector") and "Warning" not in text
    assert station["position"] == stored("p")["stations"][0]["position"]


def test_a_flag_outranks_the_plan_and_a_station_outranks_both(room):
    Path("p.toml").write_text(
        'model = "room.obj"\npower_dbm = 10\nspacing = 2\n'
        "[[stations]]\nposition = [5, 5, 2]\n[[stations]]\nposition = [9, 5, 2]\npower_dbm = 3\n"
    )
    result = gpuwise.predict("p.toml", power_dbm=15)
    assert [each.power_dbm for each in result.stations] == [15, 3] and result.warnings == []
    assert result.to_dict()["written"].keys() == {"model", "power_dbm", "spacing", "stations"}


@pytest.mark.parametrize("settings", [{}, {"power_dbm": 43}])
def test_a_power_that_no_station_uses_is_said_aloud(caplog, settings):
    caplog.set_level("INFO")
    result = gpuwise.predict(models.MESHES / "campus.geojson", [Station((0, 0, 30))], **CAMPUS, **settings)
    assert result.stations[0].power_dbm == 20 and "No station uses the plan's 43 dBm" in result.warnings[0]
    assert "3.5 GHz, 20 dBm" in caplog.text and result.warnings[0] in caplog.text


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"antenna": "sector"}, "No station uses the plan's antenna"),
        ({"entry_loss_db": 10}, "entry_loss_db isn't used"),
        ({"seed": 4}, "predict searches for nothing"),
    ],
)
def test_an_unused_setting_is_said_aloud(room, settings, said):
    (warning,) = gpuwise.predict(room, [Station((5, 5, 2))], **settings).warnings
    assert said in warning


def test_bounds_survive_a_prediction_in_the_same_folder(cli, room):
    Path("b.toml").write_text(
        'format = 1\nmodel = "room.obj"\nthreshold_dbm = -40\nmax_evaluations = 40\n'
        "[[stations]]\nbounds = { x = [1, 2] }"
    )
    for command in (("optimize", "b.toml"), ("predict", "b"), ("optimize", "b")):
        assert cli(*command, "--out", "b")[0] == 0 and 1 <= stored("b")["stations"][0]["position"][0] <= 2


def test_a_target_and_its_types_survive_a_prediction(room):
    types = [{"name": "small", "power_dbm": 5}, {"name": "large", "power_dbm": 22, "price": 3}]
    first = gpuwise.optimize(room, target=80, types=types, threshold_dbm=-45, max_evaluations=30, max_reflections=0)
    first.save("a", report=False)
    again = gpuwise.predict("a")
    again.save("a", report=False)
    assert first.stations == again.stations == gpuwise.optimize("a").stations


def test_a_share_for_a_target_is_refused_and_a_percent_sign_is_not(cli, room):
    status, text = cli("optimize", room, "--target", 0.95)
    assert status == 2 and "Is 95 meant?" in text
    with pytest.raises(InputError, match="Is 95 meant"):
        gpuwise.optimize(room, target=0.95)
    assert cli("optimize", room, "--target", "95%", "--max-evaluations", 9)[0] == 0 and stored()["plan"]["target"] == 95


def test_a_prediction_is_held_to_the_plans_target(cli, room):
    Path("t.toml").write_text('format = 1\nmodel = "room.obj"\ntarget = 95\nthreshold_dbm = -40')
    status, text = cli("predict", "t.toml", *AT)
    assert status == 3 and not stored()["success"] and "target of 95%" in text
    assert "requirements are NOT met" in text and "requirements are NOT met" in verdict()


def test_the_headline_is_the_objectives_and_claims_nothing_unasked(cli, room):
    status, text = cli("predict", room, *AT, "--objective", "backup")
    assert status == 0 and stored()["requirements"] == [] and "is met" not in text + verdict()
    assert "0.0% covered twice over by 1 station" in text and ">0.0% covered twice over by 1 station<" in verdict()


def test_the_backups_own_separation_counts_when_broken_and_goes_with_that_objective(cli, room):
    assert cli("predict", room, *AT, "--station", "6,5,2", "--objective", "backup", "--out", "a")[0] == 3
    assert cli("predict", "a", "--objective", "coverage")[0] == 0


@pytest.mark.parametrize(
    ("position", "text"),
    [((6, 7, 3.1), "inside the slab from 2.95 to 3.2 m"), ((0.15, 7, 2), "inside a wall"), ((6, 7, 2.95), None)],
)
def test_a_station_inside_a_solid_is_warned_of(position, text):
    warnings = gpuwise.predict(models.MESHES / "terrace.obj", [position], spacing=4, max_reflections=0).warnings
    assert [text in warning for warning in warnings] == [True] * bool(text)


def test_more_stations_than_sites_are_refused(cli, room):
    Path("sites.csv").write_text("x,y\n5,5\n15,5\n")
    status, text = cli("optimize", room, "--stations", 3, "--sites", "sites.csv")
    assert status == 2 and "lists 2 sites" in text


def test_a_search_that_runs_out_of_time_maps_once(office, monkeypatch):
    calls = []
    for name in ("path_gain", "gain_and_spread"):
        real = getattr(LevelTracer, name)
        monkeypatch.setattr(LevelTracer, name, lambda *given, real=real: calls.append(1) or real(*given))
    result = gpuwise.optimize(office, 20, time_limit=0.3, threshold_dbm=-40, max_evaluations=10**6, spacing=2)
    assert result.to_dict()["stop_reason"] == "time limit" and len(calls) <= 1 + (len(result.to_dict()["history"]) == 1)


def test_a_result_gives_its_arrays_and_its_figures_by_floor(scene_of):
    scene = scene_of([*models.box((0, 0, 0), (20, 10, 6), "vacuum"), models.level(3, (0, 20), (0, 10), "glass")])
    points = [(4, 5, 1), (17, 5, 1), (9, 5, 1)]
    stations = [(2, 5, 1), (18, 5, 1)]
    result = gpuwise.predict(
        scene, stations, points=points, channels=1, threshold_dbm=-40, max_reflections=0, furnished=False
    )
    milliwatts = 100 * oracle.free_space(np.array([[2, 15, 7], [14, 1, 9]]), 5.2e9)
    noise = 10 ** ((-174 + 7) / 10) * 20e6
    assert result.sinr_db == pytest.approx(oracle.db(milliwatts.max(0) / (milliwatts.min(0) + noise)), abs=0.01)
    assert result.best_server.tolist() == [0, 1, 0] and result.covered.tolist() == [True, True, False]
    assert result.delay_spread_ns == pytest.approx([0, 0, 0], abs=0.01)
    assert [(floor.receivers, floor.coverage, floor.served) for floor in result.floors] == [(3, 2 / 3, 2 / 3)]


def test_points_take_the_place_of_the_grid_in_their_own_order(cli):
    route = np.array([(30, 7, 4.4), (2, 7, 1.2), (2, 7, 7.6), (2.01, 7, 7.6)])
    Path("route.csv").write_text("x,y,z\n" + "".join(f"{x},{y},{z}\n" for x, y, z in route))
    assert cli("predict", models.MESHES / "terrace.obj", "--station", "6,7,2.6", "--points", "route.csv")[0] == 0
    result = gpuwise.predict("gpuwise-out")
    assert np.array_equal(result.points, route) and result.floor_index.tolist() == [1, 0, 2, 2]
    assert np.array_equal(gpuwise.predict("gpuwise-out", points=route).received_dbm, result.received_dbm)
