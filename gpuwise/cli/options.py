"""The arguments that several commands share, and the flags that are made from a plan's keys."""

import inspect
import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args

from typer import Argument, Option

from gpuwise.core.errors import InputError
from gpuwise.study.request.keywords import (
    CoverageKeywords,
    SceneKeywords,
    SearchKeywords,
    Settings,
    TracingKeywords,
    flags_of,
)

DEFAULT_OUT = Path("gpuwise-out")

Models = Annotated[list[Path], Argument(metavar="MODEL...", help="The model's file or files.")]
Source = Annotated[
    list[Path], Argument(metavar="MODEL...", help="The model's files, a plan (.toml), or a result's folder.")
]
Out = Annotated[Path, Option(metavar="DIR", help="Where the files go.")]

SCENE_FLAGS = tuple(flags_of(SceneKeywords))
TRACING_FLAGS = tuple(flags_of(TracingKeywords))
COVERAGE_FLAGS = tuple(flags_of(CoverageKeywords))
SEARCH_FLAGS = tuple(flags_of(SearchKeywords))

Command = TypeVar("Command", bound=Callable[..., None])


def add_flags(*keys: str) -> Callable[[Command], Command]:
    """Give a command a flag for each of these keys of a plan. Its parameters must end with `out, **settings`."""

    def decorate(command: Command) -> Command:
        *own, out, _ = inspect.signature(command).parameters.values()
        flags = [inspect.Parameter(key, out.kind, default=None, annotation=_option(key)) for key in keys]
        vars(command)["__signature__"] = inspect.Signature([*own, *flags, out])
        return command

    return decorate


def _option(key: str) -> Any:
    """A key's flag, as Typer takes it. It is named after the key, with hyphens and without the unit."""
    keyword_type, flag = get_args(Settings.__annotations__[key])
    value_type = Path if flag.metavar == "FILE" else _parsed_as(keyword_type)
    word = re.sub(r"_dbm?$", "", key).replace("_", "-")
    name = flag.name or (f"--{word}/--no-{word}" if value_type is bool else f"--{word}")
    text = f"{flag.help} Default: {flag.default}.".strip() if flag.default else flag.help
    return Annotated[value_type | None, Option(name, metavar=flag.metavar, help=text)]


def _parsed_as(keyword_type: object) -> type:
    """A key that takes only a number or a switch is parsed as one. Any other is text, which `Plan` checks."""
    return next((each for each in (bool, int, float) if keyword_type == each | None), str)


def parse_point(text: str, flag: str) -> tuple[float, float, float]:
    try:
        values = [float(word) for word in text.strip("()[] ").split(",")]
    except ValueError:
        values = []
    if len(values) != 3 or not all(map(math.isfinite, values)):
        raise InputError(f"{flag} is '{text}'. Give three finite numbers in metres, such as: {flag} 14.3,7.2,2.5")
    return values[0], values[1], values[2]
