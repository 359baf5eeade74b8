"""A project's JSON objects. Whatever is missing or of the wrong kind in one gets a message that says where."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gpuwise.core.errors import InputError
from gpuwise.core.names import list_names

REMEDY = "Open the project in its own program, and save or export it again."
# No coordinate, in pixels or in metres, comes near this.
_LARGEST = 1e7


@dataclass(frozen=True)
class JsonObject:
    """An object whose values are checked as they are read. `where` is its place, and null counts as absent."""

    path: Path
    where: str
    values: Mapping[str, Any]

    @staticmethod
    def parse(path: Path, name: str, data: bytes) -> "JsonObject":
        try:
            values = json.loads(data)
        except (ValueError, RecursionError) as error:
            raise InputError(f"{path}: {name} is not valid JSON ({str(error)[:100]}). {REMEDY}") from error
        if not isinstance(values, dict):
            raise InputError(f"{path}: {name} holds no JSON object. {REMEDY}")
        return JsonObject(path, name, values)

    def __contains__(self, key: str) -> bool:
        return self.values.get(key) is not None

    def fault(self, what: str) -> InputError:
        return InputError(f"{self.path}: {self.where} {what}. {REMEDY}")

    def _wrong(self, key: str, expected: str) -> InputError:
        if key not in self:
            return self.fault(f"lacks '{key}'")
        return self.fault(f"has {str(self.values[key])[:40]!r} for '{key}', which must be {expected}")

    def number(self, key: str, low: float = -_LARGEST, high: float = _LARGEST) -> float:
        value = self.values.get(key)
        if isinstance(value, bool) or not isinstance(value, int | float) or not low <= value <= high:
            raise self._wrong(key, f"a number from {low:g} to {high:g}")
        return float(value)

    def optional(self, key: str, low: float = -_LARGEST, high: float = _LARGEST) -> float | None:
        return self.number(key, low, high) if key in self else None

    def numbers(self, key: str) -> list[float]:
        """The numbers under a key. A lone number counts as a list of one."""
        values = self._listed(key)
        if not all(isinstance(each, int | float) and math.isfinite(each) for each in values):
            raise self._wrong(key, "a list of numbers")
        return values

    def text(self, key: str, default: str | None = None) -> str:
        """The text under a key, which must be there unless it has a default."""
        value = self.values.get(key)
        if value is None and default is not None:
            return default
        if not isinstance(value, str | int):
            raise self._wrong(key, "text")
        return str(value).encode(errors="replace").decode()  # JSON can spell half a character.

    def name(self, default: str, key: str = "name") -> str:
        """The text under a key, as one line that can be printed."""
        printable = "".join(letter if letter.isprintable() else " " for letter in self.text(key, ""))
        return " ".join(printable.split()) or default

    def texts(self, key: str) -> list[str]:
        return [str(each) for each in self._listed(key)]

    def flag(self, key: str, *, default: bool) -> bool:
        if key in self and not isinstance(self.values[key], bool):
            raise self._wrong(key, "true or false")
        return bool(self.values[key]) if key in self else default

    def child(self, key: str) -> "JsonObject":
        if not isinstance(self.values.get(key), dict):
            raise self._wrong(key, "an object")
        return JsonObject(self.path, f"{self.where} > {key}", self.values[key])

    def optional_child(self, key: str) -> "JsonObject":
        """The object under a key, or an empty one if it is absent."""
        return self.child(key) if key in self else JsonObject(self.path, f"{self.where} > {key}", {})

    def children(self, key: str) -> list["JsonObject"]:
        """The objects under a key, if any. A lone object counts as a list of one."""
        values = self._listed(key)
        if not all(isinstance(each, dict) for each in values):
            raise self._wrong(key, "a list of objects")
        return [JsonObject(self.path, f"{self.where} > {key}[{number}]", each) for number, each in enumerate(values, 1)]

    def _listed(self, key: str) -> list[Any]:
        value = self.values.get(key)
        return [] if value is None else value if isinstance(value, list) else [value]


class Remarks:
    """What a reader has to say. Like things share one sentence."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._unused: dict[str, None] = {}
        self._warnings: dict[str, list[str]] = {}

    def note_unused(self, what: str) -> None:
        self._unused[what] = None

    def warn(self, sentence: str, name: str = "") -> None:
        """Add a name to a warning. The names stand where its sentence has {}."""
        self._warnings.setdefault(sentence, []).append(name)

    @property
    def notes(self) -> list[str]:
        return [f"Not used from the project: {'; '.join(self._unused)}."] if self._unused else []

    @property
    def warnings(self) -> list[str]:
        return [f"{self.path}: {text.replace('{}', list_names(names))}" for text, names in self._warnings.items()]
