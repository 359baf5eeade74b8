"""Where to put base stations: ray-traced coverage and placement for buildings and campuses."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gpuwise.batch.run import run_batch
    from gpuwise.calibration.fit import calibrate
    from gpuwise.errors import BackendError, GpuwiseError, InputError
    from gpuwise.placement.simplex import nelder_mead
    from gpuwise.radio.station import Station
    from gpuwise.scene.loading import load_scene
    from gpuwise.scene.scene import Scene
    from gpuwise.study.commands import optimize, predict
    from gpuwise.study.result import Result, load_result
    from gpuwise.trace.tracer import Tracer

__version__ = "1.0.0"
__all__ = [
    "BackendError",
    "GpuwiseError",
    "InputError",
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
]

# Names are imported on first use, so that the command line answers --help at once.
_HOMES = {
    "batch.run": ["run_batch"],
    "calibration.fit": ["calibrate"],
    "errors": ["BackendError", "GpuwiseError", "InputError"],
    "placement.simplex": ["nelder_mead"],
    "radio.station": ["Station"],
    "scene.loading": ["load_scene"],
    "scene.scene": ["Scene"],
    "study.commands": ["optimize", "predict"],
    "study.result": ["Result", "load_result"],
    "trace.tracer": ["Tracer"],
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"gpuwise.{module}"), name)
    raise AttributeError(f"module 'gpuwise' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
