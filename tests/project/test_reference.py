"""Every public name, member and parameter has a description."""

import inspect
import re

import pytest

import railcore as rc

CLASSES = [name for name in rc.__all__ if inspect.isclass(getattr(rc, name))]
FUNCTIONS = [name for name in rc.__all__ if name not in CLASSES]


def bases_in_railcore(kind):
    return [base for base in reversed(kind.__mro__) if base.__module__.startswith("railcore.")]


def members(kind):
    """Methods and properties, with inherited ones, by name."""
    return {
        name: member
        for base in bases_in_railcore(kind)
        for name, member in vars(base).items()
        if not name.startswith("_") and hasattr(member, "__get__")
    }


def entries(described):
    """The names that have an entry under `Args:` or `Attributes:`."""
    return set(re.findall(r"^    \**(\w+): \S", inspect.getdoc(described), re.MULTILINE))


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_describes_itself_and_exactly_its_parameters(name):
    function = getattr(rc, name)
    assert function.__doc__.partition("Args:")[0].strip()
    assert entries(function) == set(inspect.signature(function).parameters)


@pytest.mark.parametrize("name", CLASSES)
def test_a_class_describes_itself_and_its_members(name):
    kind = getattr(rc, name)
    assert kind.__doc__
    assert not kind.__doc__.startswith(f"{name}(")  # which a dataclass writes for lack of one
    assert [key for key, member in members(kind).items() if not member.__doc__] == []


@pytest.mark.parametrize("name", CLASSES)
def test_a_field_is_described_or_said_to_be_internal(name):
    kind = getattr(rc, name)
    fields = {key for base in bases_in_railcore(kind) for key in inspect.get_annotations(base)}
    internal = re.findall(r"The attributes (.*) are for railcore's", " ".join(kind.__doc__.split()))
    described = entries(kind) | set(re.findall(r"`(\w+)`", "".join(internal)))
    assert described == {key for key in fields if not key.startswith("_")}
