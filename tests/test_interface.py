"""Today's names, signatures and flags, so that none is offered by accident; and the stored formats."""

import inspect
from pathlib import Path

import pytest
import typer

import gpuwise
from gpuwise.cli import app
from gpuwise.study.request.plan import Plan

SIGNATURES = {
    "load_scene": "(path, units=None, up=None, materials=None, *, outdoor=None, floors=None, elevation=None, "
    "page=None, scale=None, region=None, storey_height=None, storeys=None, walls=None)",
    "Station": "(position, power_dbm=20, antenna='isotropic', azimuth=0, tilt=0, *, name='')",
    "Tracer": "(scene, frequency=5200000000.0, max_reflections=4, backend='auto', *, accuracy='normal', "
    "diffraction=False, scattering=False, weakest_db=None, threads=None)",
    "Tracer.path_gain": "(self, stations, receivers, *, progress=None)",
    "Tracer.delay_spread": "(self, stations, receivers)",
    "Tracer.paths": "(self, station, receiver)",
    "predict": "(source, stations=None, *, progress=None, **settings)",
    "optimize": "(source, stations=None, *, progress=None, **settings)",
    "what_if": "(result, *, move=None, add=(), remove=(), progress=None)",
    "load_result": "(folder)",
    "Result.save": "(self, folder, *, report=True)",
    "calibrate": "(source, survey, *, noise_floor_dbm=None, count_missing=False, progress=None, **settings)",
    "run_batch": "(study, out, *, dry_run=False, scheduler=None, workers=None, progress=None)",
    "nelder_mead": "(function, start, *, step=1.0, max_evaluations=10000, edge_tolerance=1e-06, value_tolerance=0.0)",
}
MODEL = "units up materials outdoor indoor elevation page scale region storey-height walls out"
PATHS = "max-reflections diffraction no-diffraction scattering no-scattering furnished no-furnished"
RADIO = f"{MODEL} frequency antenna {PATHS} accuracy backend"
STUDY = f"{RADIO} station power threshold objective spacing receiver-height floor entry-loss points"
STUDY += " rsrp bandwidth subcarrier-spacing secondary min-sinr client-power margin"
FLAGS = {
    "demo": "out backend",
    "inspect": f"{MODEL} frequency",
    "init": MODEL,
    "predict": f"{STUDY} survey",
    "optimize": f"{STUDY} stations target existing height mount sites min-separation method seed max-evaluations "
    "time-limit bound",
    "what-if": "move add remove out",
    "report": "",
    "explain": f"{RADIO} station receiver show power",
    "calibrate": f"{RADIO} noise-floor count-missing bandwidth subcarrier-spacing",
    "batch": "out dry-run scheduler workers",
    "doctor": "",
}
PLAN_KEYS = """model units up materials outdoor floors frequency power_dbm antenna threshold_dbm max_reflections
diffraction scattering furnished accuracy backend spacing receiver_height floor entry_loss_db stations existing target
types max_stations height mount sites objective sinr_threshold_db channels bandwidth noise_figure_db zones
min_separation method seed max_evaluations points time_limit starts restarts elevation bands rsrp_dbm subcarrier_spacing
secondary_dbm min_sinr_db client_power_dbm uplink_dbm margin_db max_clients page scale region storey_height storeys
survey bound prediction_error_db walls"""


def public(thing):
    return {name for name in dir(thing) if not name.startswith("_")}


def test_the_names():
    classes = {"BackendError", "GpuwiseError", "InputError", "Result", "Scene", "Calibration", "FittedMaterial"}
    classes |= {"Change", "Comparison"}
    classes |= {"Floor", "FloorFigures", "Interaction", "JobOutcome", "LinkErrors", "MaterialUse", "Minimum", "RayPath"}
    assert public(gpuwise) == {name for name in SIGNATURES if "." not in name} | classes
    assert all(getattr(gpuwise, name) for name in gpuwise.__all__)
    assert public(gpuwise.Tracer) == {"path_gain", "delay_spread", "paths", "backend", "backend_reason"}
    values = {"coverage", "score", "success", "unmet", "stations", "backend", "evaluations", "points", "received_dbm"}
    values |= {"sinr_db", "best_server", "delay_spread_ns", "covered", "floor_index", "floors", "warnings"}
    values |= {"misplaced_score", "expected_score", "uncertainty_db"}
    assert public(gpuwise.Result) == values | {"save", "to_dict"}


def test_a_scenes_attributes(office):
    assert {"bounds", "units", "up", "outdoor", "notes", "warnings", "floors", "materials"} <= public(office)
    assert {"name", "level", "headroom", "area", "outline"} <= public(office.floors[0])
    assert office.materials[0]._fields == ("name", "material", "reason", "matched", "area")


@pytest.mark.parametrize("name", SIGNATURES)
def test_the_signatures(name):
    first, _, method = name.partition(".")
    function = getattr(getattr(gpuwise, first), method) if method else getattr(gpuwise, first)
    bare = [each.replace(annotation=each.empty) for each in inspect.signature(function).parameters.values()]
    assert str(inspect.Signature(bare)) == SIGNATURES[name]


def test_the_flags():
    found = {
        name: {flag[2:] for each in command.params for flag in each.opts + each.secondary_opts if flag.startswith("--")}
        for name, command in typer.main.get_command(app).commands.items()
    }
    assert found == {name: set(flags.split()) for name, flags in FLAGS.items()}


def test_the_plans_keys_are_pinned_and_documented():
    reference = (Path(__file__).parents[1] / "docs/reference.md").read_text()
    assert set(Plan.model_fields) == set(PLAN_KEYS.split()) and all(
        f"`{key}`" in reference for key in Plan.model_fields
    )
