"""A scene as JSON and plain arrays. Nothing in them is run: only the classes that a scene is made of are built."""

import dataclasses
import json
import typing
from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any, BinaryIO

import numpy as np
import shapely

from gpuwise.scene.scene import Scene

_TREE = "tree"
_SEQUENCES: dict[str, type] = {"tuple": tuple, "list": list}


def _field_names(kind: type) -> tuple[str, ...]:
    if dataclasses.is_dataclass(kind):
        return tuple(field.name for field in dataclasses.fields(kind))
    return tuple(getattr(kind, "_fields", ()))


def _records_in(annotation: Any) -> Iterator[type]:
    if isinstance(annotation, type) and _field_names(annotation):
        yield annotation
        for inner in typing.get_type_hints(annotation).values():
            yield from _records_in(inner)
    for inner in typing.get_args(annotation):
        yield from _records_in(inner)


@cache
def _classes() -> dict[str, type]:
    return {kind.__name__: kind for kind in _records_in(Scene)}


class _Packer:
    """Makes each object a node, [kind, contents], that refers to earlier nodes by number. Shared ones stay shared."""

    def __init__(self) -> None:
        self.nodes: list[tuple[str, Any]] = []
        self.arrays: dict[str, np.ndarray] = {}
        self._numbers: dict[int, int] = {}

    def number_of(self, value: Any) -> int:
        if id(value) not in self._numbers:
            node = self._node(value)
            self._numbers[id(value)] = len(self.nodes)
            self.nodes.append(node)
        return self._numbers[id(value)]

    def _node(self, value: Any) -> tuple[str, Any]:
        if isinstance(value, np.ndarray):
            name = f"array{len(self.arrays)}"
            self.arrays[name] = value
            return "array", name
        if isinstance(value, shapely.Geometry):
            return "shape", value.wkb_hex
        if type(value).__name__ in _classes():
            return type(value).__name__, [self.number_of(getattr(value, name)) for name in _field_names(type(value))]
        if isinstance(value, tuple | list):
            return type(value).__name__, [self.number_of(each) for each in value]
        return "plain", value.item() if isinstance(value, np.generic) else value


def write_scene(file: BinaryIO, scene: Scene, header: Mapping[str, Any]) -> None:
    packer = _Packer()
    packer.number_of(scene)
    tree = np.frombuffer(json.dumps({"header": header, "nodes": packer.nodes}).encode(), dtype=np.uint8)
    arrays: dict[str, Any] = {_TREE: tree, **packer.arrays}
    np.savez(file, **arrays)


def _record(kind: type, members: list[Any]) -> Any:
    return kind(**dict(zip(_field_names(kind), members, strict=True)))


def read_scene(file: BinaryIO) -> tuple[Scene, dict[str, Any]]:
    """The scene and its header. The archive's checksums find any damage."""
    built: list[Any] = []
    with np.load(file, allow_pickle=False) as stored:
        tree = json.loads(stored[_TREE].tobytes())
        for kind, contents in tree["nodes"]:
            if kind == "plain":
                built.append(contents)
            elif kind == "array":
                built.append(stored[contents])
            elif kind == "shape":
                built.append(shapely.from_wkb(contents))
            else:
                members = [built[number] for number in contents]
                built.append(_SEQUENCES[kind](members) if kind in _SEQUENCES else _record(_classes()[kind], members))
    return built[-1], tree["header"]
