"""Where to put base stations: ray-traced coverage and placement for buildings and campuses."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gpuwise.batch.run import run_batch
    from gpuwise.batch.store import JobOutcome
    from gpuwise.calibration.findings import Calibration, FittedMaterial, LinkErrors
    from gpuwise.calibration.fit import calibrate
    from gpuwise.core.errors import BackendError, GpuwiseError, InputError
    from gpuwise.placement.simplex import Minimum, nelder_mead
    from gpuwise.radio.station import Station
    from gpuwise.scene.floors.floor import Floor
    from gpuwise.scene.load import load_scene
    from gpuwise.scene.scene import MaterialUse, Scene
    from gpuwise.study.commands import optimize, predict
    from gpuwise.study.result import FloorFigures, Result, load_result
    from gpuwise.study.what_if import Change, Comparison, what_if
    from gpuwise.trace.explain import Interaction, RayPath
    from gpuwise.trace.tracer import Tracer

__version__ = "1.1.0"
__all__ = [
    "BackendError",
    "Calibration",
    "Change",
    "Comparison",
    "FittedMaterial",
    "Floor",
    "FloorFigures",
    "GpuwiseError",
    "InputError",
    "Interaction",
    "JobOutcome",
    "LinkErrors",
    "MaterialUse",
    "Minimum",
    "RayPath",
    "Result",
    "Scene",
    "Station",
    "Tracer",
    "calibrate",
    "load_result",
    "load_scene",
    "nelder_mead",
    "optimize",
    "predict",
    "run_batch",
    "what_if",
]

# Names are imported on first use, so that the command line answers --help at once.
_HOMES = {
    "batch.run": ["run_batch"],
    "batch.store": ["JobOutcome"],
    "calibration.findings": ["Calibration", "FittedMaterial", "LinkErrors"],
    "calibration.fit": ["calibrate"],
    "core.errors": ["BackendError", "GpuwiseError", "InputError"],
    "placement.simplex": ["Minimum", "nelder_mead"],
    "radio.station": ["Station"],
    "scene.floors.floor": ["Floor"],
    "scene.load": ["load_scene"],
    "scene.scene": ["MaterialUse", "Scene"],
    "study.commands": ["optimize", "predict"],
    "study.result": ["FloorFigures", "Result", "load_result"],
    "study.what_if": ["Change", "Comparison", "what_if"],
    "trace.explain": ["Interaction", "RayPath"],
    "trace.tracer": ["Tracer"],
}


def _load(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"gpuwise.{module}"), name)
    raise AttributeError(f"module 'gpuwise' has no attribute '{name}'")


if not TYPE_CHECKING:  # A type checker that saw this would take any mistyped name for one of ours.
    __getattr__ = _load


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
