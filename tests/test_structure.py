"""Imports run one way, a class's name means one thing, and only the command line prints."""

import ast
from collections import Counter
from pathlib import Path

import pytest

import gpuwise

LAYERS = [
    "core",
    "radio",
    "geometry",
    "model",
    "building",
    "formats",
    "scene",
    "survey",
    "trace",
    "service",
    "placement",
    "result",
    "report",
    "study",
    "calibration",
    "batch",
    "cli",
    "__main__",
]
ROOT = Path(gpuwise.__file__).parent
MODULES = [path.relative_to(ROOT) for path in sorted(ROOT.rglob("*.py")) if path != ROOT / "__init__.py"]


def layers_imported(module):
    nodes = list(ast.walk(ast.parse((ROOT / module).read_text())))
    names = [
        f"{node.module}.{alias.name}" for node in nodes if isinstance(node, ast.ImportFrom) for alias in node.names
    ]
    names += [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    assert not any(node.level for node in nodes if isinstance(node, ast.ImportFrom))
    return {name.split(".")[1] for name in names if name.startswith("gpuwise.")}


@pytest.mark.parametrize("module", MODULES, ids=str)
def test_a_module_imports_only_from_its_own_layer_and_those_before(module):
    layer = Path(module.parts[0]).stem
    allowed = set(LAYERS[: LAYERS.index(layer) + 1]) - (
        {"trace", "service", "placement"} if layer in ("result", "report") else set()
    )
    assert layers_imported(module) <= allowed


def test_no_two_classes_have_one_name():
    trees = [ast.parse((ROOT / module).read_text()) for module in MODULES]
    names = Counter(node.name.lstrip("_") for tree in trees for node in tree.body if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


def test_the_library_prints_nothing(rooms, tmp_path, capfd):
    gpuwise.optimize(rooms, 1, max_evaluations=9).save(tmp_path / "out")
    assert capfd.readouterr() == ("", "")
