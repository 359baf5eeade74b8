"""Changing the stations of a result, and seeing what that does to each figure."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gpuwise.core.errors import InputError, suggestion
from gpuwise.core.files import PathLike
from gpuwise.radio.station import Station
from gpuwise.scene.scene import Scene
from gpuwise.study.commands import Progress, run, study_of
from gpuwise.study.request.keywords import Table
from gpuwise.study.request.sources import Request, read_request
from gpuwise.study.resolve.build import scene_of
from gpuwise.study.result import Result

_SHARES = ("Coverage", "Served")


class Change(NamedTuple):
    """A figure before and after. `unit` is "%", "dBm", "dB" or ""."""

    name: str
    before: float
    after: float
    unit: str


@dataclass(frozen=True)
class Comparison:
    """A result before and after some changes, and what became of each figure."""

    before: Result
    after: Result
    changes: list[Change]


def what_if(
    result: Result | PathLike,
    *,
    move: Mapping[str, ArrayLike] | None = None,
    add: Sequence[Station | Table | ArrayLike] = (),
    remove: str | Sequence[str] = (),
    progress: Progress = None,
) -> Comparison:
    """A result, or its folder, with stations moved, added and removed by name. Both plans are traced afresh.

    `add` holds positions, `Station`s, or tables with a plan's keys for a station. A survey goes on correcting the
    stations that stay.
    """
    request = read_request(result, {}, is_search=False)
    scene = scene_of(request.plan)
    before = run(study_of(scene, request))
    groups = _by_name(request.plan.model_dump(mode="json", exclude_none=True), before.stations)
    for name, position in (move or {}).items():
        _group_of(name, groups)[name]["position"] = Station(position).position
    for name in [remove] if isinstance(remove, str) else remove:
        del _group_of(name, groups)[name]
    for station in add:
        _add(station, groups, before.stations)
    if not any(groups.values()):
        raise InputError("no station would be left. Remove fewer, or add one.")
    changed = read_request(result, {key: list(group.values()) for key, group in groups.items()}, is_search=False)
    after = run(study_of(scene, changed), progress)
    changes = _changes(before, after)
    if before._record.summary.corrections and (move or add):
        changes += _changes_by_the_trace(scene, [_without_survey(request), _without_survey(changed)])
    return Comparison(before, after, changes)


def _without_survey(request: Request) -> Request:
    return replace(request, plan=request.plan.model_copy(update={"survey": None}))


def _changes_by_the_trace(scene: Scene, requests: Sequence[Request]) -> list[Change]:
    """The shares before and after with no survey. It can't correct a moved or new station, so only these compare like
    with like.
    """
    shares = [each for each in _changes(*(run(study_of(scene, each)) for each in requests)) if each.name in _SHARES]
    return [each._replace(name=f"{each.name}, without the survey") for each in shares]


Groups = dict[str, dict[str, dict[str, Any]]]


def _by_name(plan: Mapping[str, Any], stations: Sequence[Station]) -> Groups:
    """The plan's existing and new stations under the names that they have in the result, which they then keep."""
    names = [station.name for station in stations]
    if len(set(names)) < len(names):
        raise InputError("several stations of this result have one name. Give each its own in the plan.")
    remaining = iter(names)
    return {
        key: {name: {**table, "name": name} for table, name in zip(plan.get(key, []), remaining, strict=False)}
        for key in ("existing", "stations")
    }


def _group_of(name: str, groups: Groups) -> dict[str, dict[str, Any]]:
    for group in groups.values():
        if name in group:
            return group
    raise InputError(f"there is no station '{name}'. {suggestion(name, itertools.chain(*groups.values()))}")


def _add(station: Station | Table | ArrayLike, groups: Groups, earlier: Sequence[Station]) -> None:
    if isinstance(station, Station):
        station = vars(station)
    table: dict[str, Any] = dict(station) if isinstance(station, Mapping) else {"position": Station(station).position}
    present = set(itertools.chain(*groups.values()))
    taken = present | {each.name for each in earlier}
    name = table.get("name") or next(f"S{i}" for i in itertools.count(len(earlier) + 1) if f"S{i}" not in taken)
    if name in present:
        raise InputError(f"there is a station '{name}' already. Move it, or give the new one another name.")
    groups["stations"][name] = {**table, "name": name}


def _changes(before: Result, after: Result) -> list[Change]:
    old = _figures(before)
    new = _figures(after)
    return [Change(name, value, new[name][0], unit) for name, (value, unit) in old.items() if name in new]


def _figures(result: Result) -> dict[str, tuple[float, str]]:
    summary = result._record.summary
    figures = {"Stations": (float(len(result.stations)), ""), "Coverage": (100 * result.coverage, "%")}
    if summary.has_several_demands:
        figures["Served"] = (100 * result.score, "%")
        figures |= {f"Meeting the demand for {check.name}": (100 * check.share, "%") for check in summary.checks}
    if len(result.floors) > 1:
        figures |= {f"Served on {floor.name}": (100 * floor.served, "%") for floor in result.floors}
    signal = result.received_dbm.max(axis=0)
    figures["Median signal"] = (float(np.quantile(signal, 0.5, method="lower")), "dBm")
    figures["Signal of the weakest 5%"] = (float(np.quantile(signal, 0.05, method="lower")), "dBm")
    figures["Median SINR"] = (float(np.quantile(result.sinr_db, 0.5, method="lower")), "dB")
    return figures
