"""What every TOML format shares: a version, strict keys, and messages that name the key."""

import tomllib
import typing
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError

from gpuwise.core.errors import InputError, suggestion
from gpuwise.core.files import read_text

FORMAT = 1
# A choice among words may be typed in any case.
Lower = BeforeValidator(lambda value: value.strip().lower() if isinstance(value, str) else value)


class Table(BaseModel):
    """A table of settings that is frozen and takes no unknown key, NaN or infinity."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


T = TypeVar("T", bound=Table)


def check_format(data: Mapping[str, Any], source: object) -> None:
    """Refuse a stored format that this release doesn't know."""
    version = data.get("format", FORMAT)
    if isinstance(version, bool) or not isinstance(version, int) or version < 1:
        raise InputError(f"{source}: format must be a whole number, not {version!r}. Write: format = {FORMAT}")
    if version > FORMAT:
        raise InputError(f"{source}: format {version} is newer than this gpuwise reads ({FORMAT}). Upgrade gpuwise.")


def read_toml(path: Path) -> dict[str, Any]:
    """A TOML file's keys, once its format is known to be readable."""
    try:
        data = tomllib.loads(read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{path}: not valid TOML: {error}. Put text in straight quotes, and write / in paths and . in numbers."
        ) from error
    check_format(data, path)
    data.pop("format", None)
    return data


def validate(table: type[T], data: Mapping[str, Any], source: object = None) -> T:
    """Check `data` against a table, turning the first fault into one plain message."""
    try:
        return table.model_validate(data)
    except ValidationError as error:
        # A mistyped key explains the missing one, and in a union the deepest fault is the one that was meant.
        fault = max(error.errors(), key=lambda e: (e["type"] == "extra_forbidden", len(e["loc"])))
        keys = []
        owner = table
        value: Any = data
        for step in fault["loc"]:
            if isinstance(value, Mapping) and step in value:
                keys.append(str(step))
                value = value[step]
                if step in owner.model_fields:
                    owner = _table_in(owner.model_fields[str(step)].annotation) or owner
            elif isinstance(value, list | tuple) and isinstance(step, int) and step < len(value):
                keys[-1] += f"[{step + 1}]"
                value = value[step]
        key = ".".join(keys)
        if fault["type"] == "extra_forbidden":
            message = f"unknown key '{key}'. {suggestion(str(fault['loc'][-1]), owner.model_fields)}"
        elif fault["type"] == "missing":
            missing = fault["loc"][-1]
            message = f"{key or 'it'} lacks {'a number' if isinstance(missing, int) else repr(missing)}. Add it."
        elif fault["type"] == "value_error":
            message = f"{key + ': ' if key else ''}{fault['msg'].removeprefix('Value error, ')}"
        else:
            message = f"{key} is {str(fault['input'])[:60]}: {fault['msg'].replace('Input should', 'it should')}."
        raise InputError(f"{source}: {message}" if source else message) from None


def _table_in(annotation: Any) -> Any:
    """The table that an annotation holds, however deep in lists and unions."""
    if isinstance(annotation, type) and typing.get_origin(annotation) is None and issubclass(annotation, Table):
        return annotation
    return next(filter(None, map(_table_in, typing.get_args(annotation))), None)
