"""A flag sets the plan's key of its name, and results and notes go to different streams."""

import json
from pathlib import Path

import pytest

import gpuwise
from gpuwise.cli import main
from tests.support.open_plan import levels_dbm

FOR_BOTH = [
    ("--frequency", "2.4GHz", "frequency", 2.4e9),
    ("--power", 13, "power_dbm", 13),
    ("--antenna", "dipole", "antenna", "dipole"),
    ("--threshold", -61, "threshold_dbm", -61),
    ("--bandwidth", "40MHz", "bandwidth", 40e6),
    ("--subcarrier-spacing", "60kHz", "subcarrier_spacing", 60e3),
    ("--secondary", -72, "secondary_dbm", -72),
    ("--min-sinr", 9, "min_sinr_db", 9),
    ("--client-power", 11, "client_power_dbm", 11),
    ("--margin", 2.5, "margin_db", 2.5),
    ("--objective", "backup", "objective", "backup"),
    ("--spacing", 3, "spacing", 3),
    ("--receiver-height", 0.8, "receiver_height", 0.8),
    ("--max-reflections", 0, "max_reflections", 0),
    ("--accuracy", "low", "accuracy", "low"),
    ("--backend", "cpu", "backend", "cpu"),
]
FOR_A_SEARCH = [
    ("--stations", 2, "stations", 2),
    ("--height", 2.3, "height", 2.3),
    ("--mount", "wall", "mount", "wall"),
    ("--min-separation", 1.5, "min_separation", 1.5),
    ("--method", "nelder-mead", "method", "nelder-mead"),
    ("--seed", 7, "seed", 7),
    ("--max-evaluations", 4, "max_evaluations", 4),
    ("--time-limit", 900, "time_limit", 900),
]


@pytest.mark.parametrize(
    ("command", "flags"), [(["predict", "--station", "2,3,2"], FOR_BOTH), (["optimize"], FOR_BOTH + FOR_A_SEARCH)]
)
def test_a_flag_is_its_plan_key_with_hyphens_and_without_the_unit(cli, rooms, command, flags):
    assert cli(*command, rooms, *(word for flag, text, _, _ in flags for word in (flag, text)))[0] == 0
    written = gpuwise.load_result("gpuwise-out").to_dict()["written"]
    assert {key: written.get(key) for _, _, key, _ in flags} == {key: value for _, _, key, value in flags}


def test_results_go_to_standard_output_and_notes_to_standard_error(rooms, tmp_path, capsys):
    with pytest.raises(SystemExit):
        main(["predict", str(rooms), "--station", "2,3,2", "--spacing", "2", "--out", str(tmp_path / "out")])
    printed = capsys.readouterr()
    for text, stream, other in (("% covered", printed.out, printed.err), ("2 m apart", printed.err, printed.out)):
        assert text in stream and text not in other


@pytest.fixture
def plan(cli, rooms):
    station = gpuwise.Station((2, 3, 2), 13, "sector", azimuth=122.5, name="Lobby")
    result = gpuwise.predict(
        rooms, [(20, 3, 2), station], points=[(6, 3, 2)], max_reflections=0, furnished=False, frequency="2.4GHz"
    )
    result.save("plan", report=False)
    return "plan"


def test_what_if_prints_each_figure_before_and_after_and_saves_nothing_without_out(cli, plan):
    files = {path: path.read_bytes() for path in Path().rglob("*.*")}
    status, text = cli("what-if", plan, "--move", "Lobby=4,3,2")
    before, after = levels_dbm([(2, 3, 2), (4, 3, 2)], [(6, 3, 2)], 2.4e9, 13 + 5)[:, 0]
    assert status == 0
    assert f"Median signal {before:.1f} dBm {after:.1f} dBm +6.0" in " ".join(text.split())
    assert {path: path.read_bytes() for path in Path().rglob("*.*")} == files


def test_explain_takes_a_named_stations_power_and_aim_and_the_plans_frequency(cli, plan):
    cli("explain", plan, "--station", "Lobby", "--receiver", "6,3,2", "--out", "why")
    (path,) = json.loads(Path("why/paths.json").read_text())["paths"]
    assert path["power_dbm"] == pytest.approx(levels_dbm([(2, 3, 2)], [(6, 3, 2)], 2.4e9, 13 + 5)[0, 0], abs=0.02)


def test_explain_lists_the_strongest_paths_and_writes_all(cli, rooms):
    link = ("--station", "2,2,2", "--receiver", "6,3,1", "--max-reflections", 1, "--accuracy", "high")
    _, text = cli("explain", rooms, *link, "--show", 2)
    powers = [path["power_dbm"] for path in json.loads(Path("gpuwise-out/paths.json").read_text())["paths"]]
    assert len(powers) >= 7 and powers == sorted(powers, reverse=True)
    assert f"2. {powers[1]:.1f} dBm" in text and "\n3. " not in text
