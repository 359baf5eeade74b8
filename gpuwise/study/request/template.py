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
from gpuwise.study.request.plan import Plan


def _model_keys(scene: Scene, folder: Path, materials: Path | None) -> dict[str, Any]:
    """The files, and what the user said of how to read them."""

    def relative(path: PathLike) -> str:
        return Path(os.path.relpath(path, folder)).as_posix()

    names = [relative(name) for name in scene.options["model"]]
    keys = ("units", "up", "outdoor", "page", "scale", "region", "storey_height")
    given = {key: scene.options[key] for key in keys if scene.options[key] is not None}
    files = {"materials": materials, "elevation": scene.options["elevation"]}
    given |= {key: relative(file) for key, file in files.items() if file}
    return {"model": names[0] if len(names) == 1 else names, **given}


def _threshold_lines(environment: Environment) -> str:
    defaults = environment.defaults
    if not environment.is_cellular:
        return f"threshold_dbm = {defaults.threshold_dbm}        # this much of the carrier's power is coverage"
    return (
        f"rsrp_dbm = {defaults.threshold_dbm}             # a receiver with this RSRP is covered\n"
        'bandwidth = "20MHz"\n'
        f'subcarrier_spacing = "{describe(usual_subcarrier_spacing(defaults.frequency))}"  # LTE has 15 kHz'
    )


def plan_text(scene: Scene, folder: Path, materials: Path | None) -> str:
    """A plan for a scene, with paths relative to the folder that it will lie in."""
    environment = environment_of(scene, Plan(model=scene.options["model"]))
    defaults = environment.defaults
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

frequency = "{describe(defaults.frequency)}"
power_dbm = {defaults.power_dbm}
antenna = "isotropic"        # dipole, sector, ceiling, or a pattern file
{_threshold_lines(environment)}
spacing = {defaults.spacing}                # metres between receivers
receiver_height = {defaults.receiver_height}
max_reflections = 4
accuracy = "normal"          # low, high, highest

stations = 4                 # or in its place: target = 95, for the fewest stations that reach it
{key_hints}
# sites = "sites.csv"        # choose only among these
# min_separation = 5.0
# secondary_dbm = {defaults.threshold_dbm - 8}      # a second station must reach this too
# min_sinr_db = 15
# margin_db = 3              # by which every level must be passed
seed = 0
# time_limit = 60            # seconds

# Tables go last.
{table_hints}# A zone's kind is forbidden, allowed, target (with a weight) or leakage (with max_dbm).
# [[zones]]
# name = "Laboratory"
# kind = "forbidden"
# box = [{west}, {south}, {x}, {y}]

# [[existing]]
# position = [{x}, {y}, {round(top - 0.3, 1)}]
"""
