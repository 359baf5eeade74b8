"""Where a plan comes from: a model, a plan file or an earlier result, with settings laid over it."""

import logging
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from gpuwise.errors import InputError
from gpuwise.files import PathLike, absolute, digest
from gpuwise.report.record import RESULT_FILE, read_summary
from gpuwise.scene.scene import Scene
from gpuwise.schema import read_toml, validate
from gpuwise.study.plan import Existing, Plan, anchored, with_texts

log = logging.getLogger(__name__)

Source = Scene | PathLike | Iterable[PathLike]


def overlaid(base: Mapping[str, Any], settings: Mapping[str, Any]) -> dict[str, Any]:
    """The settings over a plan's. A count of stations displaces a target, and the other way round."""
    given = {key: value for key, value in settings.items() if value is not None}
    displaced = {"target", "types"} if "stations" in given else {"stations"} if "target" in given else set()
    return {key: value for key, value in base.items() if key not in displaced} | given


def read_plan(source: Source, settings: Mapping[str, Any], placed: bool = False) -> Plan:
    """With `placed`, an earlier result gives the stations that it found in place of those that it asked for."""
    base: dict[str, Any]
    where = None
    if isinstance(source, Scene):
        if fixed := [key for key in source.options if settings.get(key) is not None]:
            raise InputError(f"{fixed[0]} can't be changed once the scene is loaded. Pass it to load_scene.")
        base = dict(source.options)
    else:
        base, where = plan_settings(
            [Path(source)] if isinstance(source, str | os.PathLike) else list(map(Path, source)), placed
        )
    return validate(Plan, anchored(overlaid(base, settings), Path()), where)


def plan_settings(paths: list[Path], placed: bool) -> tuple[dict[str, Any], Path | None]:
    """The settings that some files stand for, and the file that holds them, if one does."""
    if len(paths) == 1 and paths[0].suffix.lower() == ".toml":
        return anchored(read_toml(paths[0]), paths[0].parent), paths[0]
    if len(paths) == 1 and (paths[0].name == RESULT_FILE or os.path.isfile(paths[0] / RESULT_FILE)):  # noqa: PTH113
        return _from_result(paths[0], placed), paths[0]
    return {"model": paths}, None


def _from_result(path: Path, placed: bool) -> dict[str, Any]:
    summary = read_summary(path)
    folder = absolute(path if path.is_dir() else path.parent)
    moved = {}
    for name, known in summary.files.items():
        places = (Path(name), folder / Path(name).name, folder.parent / Path(name).name)
        if found := next((place for place in places if place.is_file()), None):
            moved[name] = str(found)
            if digest(found) != known:
                log.warning("%s has changed since %s was made.", found, path)
    plan = dict(summary.plan)
    if placed:
        plan.pop("types", None)
        plan["stations"] = [
            each.model_dump(include=set(Existing.model_fields)) for each in summary.stations if not each.existing
        ]
    return dict(with_texts(plan, lambda text: moved.get(text, text)))
