"""What the user asks for: a model, a plan file or an earlier result, with flags or keywords laid over it."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from gpuwise.core.errors import InputError
from gpuwise.core.files import PathLike
from gpuwise.core.schema import read_toml, validate
from gpuwise.result.corrections import SurveyedBand
from gpuwise.scene.scene import Scene
from gpuwise.service.objectives import UsersFunction
from gpuwise.study.request.from_result import EarlierPlan, earlier_of, is_result, read_earlier
from gpuwise.study.request.plan import PROJECT, THRESHOLD_KEYS, Plan, anchor_paths
from gpuwise.study.result import Result

Source = Scene | Result | PathLike | Iterable[PathLike]
Settings = Mapping[str, Any]


@dataclass(frozen=True, kw_only=True)
class Base:
    """What a source holds. `written` is what the user once wrote, and `said` the keys that they write in it now."""

    settings: Settings
    written: Settings
    said: frozenset[str] = frozenset()
    file: Path | None = None
    warnings: Sequence[str] = ()
    surveyed: Sequence[SurveyedBand] = ()


@dataclass(frozen=True, kw_only=True)
class Request:
    """A checked plan. `said` are the keys that the user gave this time, and `keywords` those not in a file.

    If it `keeps_project`, the project's access points join the existing stations once the scene is known. `surveyed`
    is what an earlier result knew of its survey's transmitters, unless a survey is given anew.
    """

    plan: Plan
    is_search: bool
    written: Settings = field(default_factory=dict)
    said: frozenset[str] = frozenset()
    keywords: frozenset[str] = frozenset()
    function: UsersFunction | None = None
    keeps_project: bool = False
    warnings: Sequence[str] = ()
    surveyed: Sequence[SurveyedBand] = ()


def read_request(source: Source, keywords: Settings, *, is_search: bool) -> Request:
    given = {key: value for key, value in keywords.items() if value is not None}
    function = given["objective"] if callable(given.get("objective")) else None
    given = anchor_paths(given | ({"objective": "custom"} if function else {}), Path())
    if isinstance(source, Scene):
        base = _of_scene(source, given)
    elif isinstance(source, Result):
        base = _of_earlier(earlier_of(source._record, is_search=is_search), None)
    else:
        base = read_base(_paths(source), is_search=is_search)
    return request_of(base, [given], is_search=is_search, function=function, where=base.file)


def request_of(
    base: Base, layers: Sequence[Settings], *, is_search: bool, where: object, function: UsersFunction | None = None
) -> Request:
    """Lay settings over a base, and check the plan. The order of precedence, from the weakest to the strongest, is:

    1. the defaults, which `resolve` fills in once the scene is known;
    2. the base: a plan file, or an earlier result's plan;
    3. each layer in turn: a batch's settings and then its sweep, or the flags or keywords;
    4. what a station says of itself.
    """
    settings = dict(base.settings)
    written = dict(base.written)
    for layer in layers:
        settings = _overlaid(settings, layer, is_search)
        written = _overlaid(written, layer, is_search)
    keeps_project = _take_project(settings)
    plan = validate(Plan, settings, where)
    keywords = frozenset(key for layer in layers for key in layer)
    as_json = plan.model_dump(mode="json", exclude_unset=True, exclude_none=True)
    if keeps_project:
        as_json["existing"] = [PROJECT, *as_json["existing"]]
    return Request(
        plan=plan,
        is_search=is_search,
        written={key: value for key, value in as_json.items() if key in written},
        said=(base.said | keywords) & set(settings),
        keywords=keywords,
        function=function,
        keeps_project=keeps_project,
        warnings=base.warnings,
        surveyed=() if "survey" in keywords else base.surveyed,
    )


def _take_project(settings: dict[str, Any]) -> bool:
    """Take the word for a project's access points out of the existing stations, and say whether it was there."""
    existing = settings.get("existing")
    listed = list(existing) if isinstance(existing, list | tuple) else [existing]
    others = [each for each in listed if not (isinstance(each, str) and each.lower() == PROJECT)]
    if len(others) < len(listed):
        settings["existing"] = others
    return len(others) < len(listed)


def _overlaid(base: Settings, layer: Settings, is_search: bool) -> dict[str, Any]:
    """The settings with a layer's laid over them.

    Either way to give a threshold displaces the other. So do a count of stations and a target, but only in a search.
    """
    given = {key: value for key, value in layer.items() if value is not None}
    displaced: set[str] = set()
    if is_search and "stations" in given:
        displaced = {"target", "types"}
    elif is_search and "target" in given:
        displaced = {"stations"}
    if given.keys() & THRESHOLD_KEYS:
        displaced |= THRESHOLD_KEYS
    return {key: value for key, value in base.items() if key not in displaced} | given


def _paths(source: PathLike | Iterable[PathLike]) -> list[Path]:
    return [Path(source)] if isinstance(source, str | os.PathLike) else list(map(Path, source))


def _of_scene(scene: Scene, given: Settings) -> Base:
    if fixed := [key for key in scene.options if key in given]:
        raise InputError(f"{fixed[0]} can't be changed once the scene is loaded. Pass it to load_scene.")
    options = {key: value for key, value in scene.options.items() if value is not None}
    return Base(settings=options, written=options)


def _of_earlier(earlier: EarlierPlan, file: Path | None) -> Base:
    return Base(
        settings=earlier.settings,
        written=earlier.written,
        file=file,
        warnings=earlier.warnings,
        surveyed=earlier.surveyed,
    )


def read_base(paths: list[Path], *, is_search: bool) -> Base:
    if len(paths) == 1 and paths[0].suffix.lower() == ".toml":
        settings = anchor_paths(read_toml(paths[0]), paths[0].parent)
        return Base(settings=settings, written=settings, said=frozenset(settings), file=paths[0])
    if len(paths) == 1 and is_result(paths[0]):
        return _of_earlier(read_earlier(paths[0], is_search=is_search), paths[0])
    settings = anchor_paths({"model": paths}, Path())
    return Base(settings=settings, written=settings)
