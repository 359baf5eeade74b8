"""Every name, argument, flag and key that a release offered is still there. Each release's list is never changed."""

import inspect
import json
import typing
from pathlib import Path

import pytest
import typer

import gpuwise
from gpuwise.cli import app
from gpuwise.study.request import plan

RELEASES = sorted((Path(__file__).parent / "fixtures" / "interface").glob("*.json"))


@pytest.fixture(params=RELEASES, ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text())


def test_the_names_and_their_attributes(released):
    assert set(released["names"]) <= set(gpuwise.__all__)
    for name, attributes in released["attributes"].items():
        kind = getattr(gpuwise, name)
        assert set(attributes) <= {*dir(kind), *typing.get_type_hints(kind)}, name


def test_every_call_binds_as_it_did(released):
    for name, parameters in released["signatures"].items():
        first, _, method = name.partition(".")
        function = getattr(getattr(gpuwise, first), method) if method else getattr(gpuwise, first)
        now = [
            [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
            for each in inspect.signature(function).parameters.values()
        ]
        positional = [each for each in parameters if each[1] == "POSITIONAL_OR_KEYWORD"]
        assert now[: len(positional)] == positional and all(each in now for each in parameters), name
        assert all(each[2] is not None for each in now if each not in parameters), name


def test_the_flags(released):
    commands = typer.main.get_command(app).commands
    for name, flags in released["flags"].items():
        assert set(flags) <= {flag for each in commands[name].params for flag in each.opts + each.secondary_opts}, name


def test_the_plans_keys(released):
    for name, keys in released["keys"].items():
        assert set(keys) <= set(getattr(plan, name).model_fields), name
