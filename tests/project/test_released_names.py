"""A program or script written against an earlier release keeps working."""

import dataclasses
import inspect
import tomllib
from functools import reduce
from pathlib import Path

import pytest
import typer

import railcore as rc
from railcore.cli import COMMANDS, build_app
from railcore.workflow.scenario_file import ScenarioFile
from railcore.workflow.sweep.cases import _keys

RELEASES = [
    tomllib.loads(path.read_text())
    for path in Path(__file__).parents[1].glob("released/*/*names.toml")
]
# Unless they are given, these come from [operations].
FROM_OPERATIONS = ("min_headway", "turnaround", "yard_time")


def released(kind):
    return [pytest.param(*own, id=own[0]) for release in RELEASES for own in release[kind].items()]


@pytest.mark.parametrize(("name", "parameters"), released("functions"))
def test_a_function_takes_its_released_arguments(name, parameters):
    assert name.split(".")[0] in rc.__all__
    now = dict(inspect.signature(reduce(getattr, name.split("."), rc)).parameters)
    now.pop("self", None)
    by_position = [key for key, own in now.items() if own.kind is own.POSITIONAL_OR_KEYWORD]
    positional = [word.partition("=")[0] for word in parameters.partition("*")[0].split()]
    assert by_position[: len(positional)] == positional

    for word in filter("*".__ne__, parameters.split()):
        key, _, default = word.partition("=")
        own = now.pop(key.lstrip("*"))
        assert (own.kind is own.VAR_KEYWORD) == key.startswith("**")
        inherited = key in FROM_OPERATIONS and own.default is None
        value = own.default
        if (name, key) == ("study", "steps"):  # by default all, and a release may add one
            value = tuple(step for step in value if repr(step) in default)
        assert not default or inherited or repr(value).replace(" ", "") == default
    assert [key for key, own in now.items() if own.default is own.empty] == []


@pytest.mark.parametrize(("name", "attributes"), released("classes"))
def test_a_class_has_its_released_attributes(name, attributes):
    assert name in rc.__all__
    own = getattr(rc, name)
    fields = dataclasses.fields(own) if dataclasses.is_dataclass(own) else ()
    assert set(attributes.split()) <= {*dir(own), *(field.name for field in fields)}


@pytest.mark.parametrize(("name", "flags"), released("commands"))
def test_a_command_takes_its_released_flags(name, flags):
    now = {
        flag + "=" * (flag.startswith("-") and not getattr(parameter, "is_flag", False))
        for parameter in typer.main.get_command(build_app(COMMANDS)).commands[name].params
        for flag in (*parameter.opts, *parameter.secondary_opts)
    }
    assert set(flags.split()) <= now


def test_a_scenario_takes_its_released_keys():
    assert RELEASES
    assert {key for own in RELEASES for key in own["scenario"].split()} <= set(_keys(ScenarioFile))
