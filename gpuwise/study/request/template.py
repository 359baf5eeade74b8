"""The commented plan that `gpuwise init` writes."""

import os
from pathlib import Path
from typing import Any

import tomli_w

from gpuwise.core.files import PathLike
from gpuwise.core.schema import FORMAT
from gpuwise.radio.frequency import describe
from gpuwise.radio.standards.rsrp import usual_subcarrier_spacing
from gpuwise.scene.scene import Scene
from gpuwise.study.environments import environment_of
from gpuwise.study.environments.common import Environment
from gpuwise.study.request.keywords import CoverageKeywords, SearchKeywords, TracingKeywords, flags_of
from gpuwise.study.request.plan import Plan

# A new plan sets these keys to their defaults, since they are often changed.
_SPELT_OUT = ("antenna", "max_reflections", "accuracy", "seed")
# The level that is offered for a second station is this many dB under the threshold.
_SECONDARY_UNDER_DB = 8


def _model_keys(scene: Scene, folder: Path, materials: Path | None) -> dict[str, Any]:
    """The keys that name a scene's files, and what the user said of how to read them."""

    def relative(path: PathLike) -> str:
        return Path(os.path.relpath(path, folder)).as_posix()

    names = [relative(name) for name in scene.options["model"]]
    given = {key: value for key, value in scene.options.items() if value is not None and key != "model"}
    files = {"materials": materials, "elevation": scene.options["elevation"]}
    given |= {key: relative(file) for key, file in files.items() if file}
    return {"model": names[0] if len(names) == 1 else names, **given}


def _starting_values(plan: Plan, environment: Environment) -> dict[str, object]:
    """The keys that a new plan sets, with the values that they would have anyway."""
    defaults = environment.defaults
    values = {key: getattr(plan, key) for key in _SPELT_OUT}
    values |= {key: getattr(defaults, key) for key in ("power_dbm", "spacing", "receiver_height")}
    values["frequency"] = describe(defaults.frequency)
    if not environment.is_cellular:
        return values | {"threshold_dbm": defaults.threshold_dbm}
    return values | {
        "rsrp_dbm": defaults.threshold_dbm,
        "bandwidth": describe(plan.bandwidth),
        "subcarrier_spacing": describe(usual_subcarrier_spacing(defaults.frequency)),
    }


def _key_lines(plan: Plan, environment: Environment, *groups: type) -> str:
    """A line for each key of these groups that is set, then a comment for each that has an example, with their help."""
    flags = flags_of(*groups)
    examples = {key: flag.example for key, flag in flags.items() if flag.example is not None}
    examples["secondary_dbm"] = environment.defaults.threshold_dbm - _SECONDARY_UNDER_DB
    lines = []
    for prefix, values in (("", _starting_values(plan, environment)), ("# ", examples)):
        for key in (each for each in flags if each in values):
            setting = prefix + tomli_w.dumps({key: values[key]}).strip()
            lines.append(f"{setting:<28} # {flags[key].help}" if flags[key].help else setting)
    return "\n".join(lines)


def plan_text(scene: Scene, folder: Path, materials: Path | None) -> str:
    """A plan for a scene, with paths relative to the folder that it will lie in."""
    plan = Plan(model=scene.options["model"])
    environment = environment_of(scene, plan)
    head = tomli_w.dumps({"format": FORMAT, **_model_keys(scene, folder, materials)})
    (west, south, _), (east, north, top) = scene.bounds.round(1).tolist()
    x = round((west + east) / 2, 1)
    y = round((south + north) / 2, 1)
    key_hints, table_hints = environment.plan_hints()
    return f"""\
# A gpuwise plan. Run it with: gpuwise optimize THIS_FILE. Flags override it. Paths start from this file's folder.
# The model spans x {west} to {east} and y {south} to {north}, in metres.
{head}
# Read as {scene.units} with {scene.up.upper()} up. The keys units, up, outdoor and materials override that reading.

{_key_lines(plan, environment, CoverageKeywords, TracingKeywords)}

stations = 4                 # or in its place: target = 95, for the fewest stations that reach it
{key_hints}
{_key_lines(plan, environment, SearchKeywords)}

# Tables go last.
{table_hints}# A zone's kind is forbidden, allowed, target (with a weight) or leakage (with max_dbm).
# [[zones]]
# name = "Laboratory"
# kind = "forbidden"
# box = [{west}, {south}, {x}, {y}]

# [[existing]]
# position = [{x}, {y}, {round(top - 0.3, 1)}]
"""
