"""What an editor and a type checker see."""

import inspect
import subprocess
import sys
import typing
from pathlib import Path

import pytest

import gpuwise
from gpuwise.study.request.keywords import CalibrationSettings, SceneKeywords, Settings, flags_of
from gpuwise.study.request.plan import SCENE_KEYS, Plan, anchor_paths

PROGRAM = """
import numpy as np
import gpuwise

result = gpuwise.optimize("a.obj", 3, height=2.7, frequency="2.4GHz", objective=lambda levels: float(levels.max()))
floors: list[gpuwise.FloorFigures] = gpuwise.predict("a.obj", [(1, 2, 3)], points=np.zeros((2, 3))).floors
found: gpuwise.Calibration = gpuwise.calibrate("a.obj", "a.csv", frequency=2.4e9)
gpuwise.predict("a.obj", result.stations, treshold_dbm=-60)  # wrong
gpuwise.optimize("a.obj", 3, accuracy="hgih")  # wrong
gpuwise.calibrate("a.obj", "a.csv", max_reflections="2")  # wrong
gpuwise.optimise  # wrong
"""


def test_the_keywords_are_the_plans_keys():
    assert set(typing.get_type_hints(CalibrationSettings)) == set(Plan.model_fields) - {"survey"}
    assert set(typing.get_type_hints(Settings)) == set(Plan.model_fields) - {"stations"}


def test_the_scenes_keys_are_the_arguments_of_load_scene():
    arguments = set(inspect.signature(gpuwise.load_scene).parameters) - {"path"} | {"model"}
    assert arguments == SCENE_KEYS == set(typing.get_type_hints(SceneKeywords))


def choices_in(annotation):
    if typing.get_origin(annotation) is typing.Literal:
        return set(typing.get_args(annotation))
    return set().union(*map(choices_in, typing.get_args(annotation)))


@pytest.mark.parametrize("key", ["accuracy", "backend", "channels", "method", "mount", "objective"])
def test_a_keyword_has_the_plans_choices(key):
    assert choices_in(Settings.__annotations__[key]) == choices_in(Plan.model_fields[key].annotation) - {"custom"}


def test_a_file_that_a_flag_can_name_is_found_from_a_plans_folder(tmp_path):
    files = {key: "a.csv" for key, flag in flags_of(Settings).items() if flag.metavar == "FILE"}
    assert set(anchor_paths(files, tmp_path).values()) == {str(tmp_path / "a.csv")}


def test_the_reference_has_every_key():
    page = (Path(__file__).parents[2] / "docs/reference.md").read_text()
    first_cells = "".join(line.split("|")[1] for line in page.splitlines() if line.startswith("| `"))
    assert [key for key in Plan.model_fields if f"`{key}`" not in first_cells] == []


def ours_in(annotation):
    if inspect.isclass(annotation) and annotation.__module__.startswith("gpuwise."):
        yield annotation
    for inner in typing.get_args(annotation):
        yield from ours_in(inner)


def test_every_type_that_a_public_call_returns_can_be_imported():
    things = [getattr(gpuwise, name) for name in gpuwise.__all__]
    members = [
        getattr(member, "fget", member)
        for thing in things
        if inspect.isclass(thing) and thing is not gpuwise.Scene
        for name, member in vars(thing).items()
        if not name.startswith("_") and name != "terraces"  # A floor's parts aren't in the reference.
    ]
    returned = [typing.get_type_hints(each).get("return") for each in things + members if inspect.isfunction(each)]
    for holder in (gpuwise.RayPath, gpuwise.Calibration):
        returned += [hint for name, hint in typing.get_type_hints(holder).items() if not name.startswith("_")]
    found = {kind for annotation in returned for kind in ours_in(annotation)}
    assert len(found) > 10 and found <= set(things)


@pytest.mark.slow
def test_mypy_checks_the_keywords(tmp_path):
    pytest.importorskip("mypy")
    (tmp_path / "program.py").write_text(PROGRAM)
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", tmp_path / "program.py"]
    printed = subprocess.run(command, capture_output=True, text=True, cwd=Path(__file__).parents[2]).stdout
    faulted = {int(line.split(":")[1]) for line in printed.splitlines() if ": error:" in line}
    assert faulted == {number for number, line in enumerate(PROGRAM.splitlines(), 1) if line.endswith("# wrong")}
