"""Options are declared once, as fields of a Settings class.

A field's type, limits, default and `Option` give its flag, its help, its key in a scenario and its
entry in the docstring of the model's function. Declarations load neither NumPy nor pandas, so that
a command's help is quick.
"""

import inspect
import textwrap
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import Enum
from typing import Annotated, Any, Literal, TypeVar, get_args, get_origin

from pydantic import BaseModel

_Function = TypeVar("_Function", bound=Callable[..., Any])


class Unit(Enum):
    """Marks a type whose values may be written with a unit. The value stands in a flag's help."""

    DURATION = "DURATION"
    RATIO = "SHARE"
    METRES = "METRES"


@dataclass(frozen=True)
class Option:
    help: str
    otherwise: str = ""  # what holds if it is not given, where the default value does not say
    flag: bool = True  # False if it is for scenario files and Python alone


@dataclass(frozen=True)
class Declared:
    name: str
    option: Option
    default: Any
    parts: tuple[Any, ...]  # the types and marks that its annotation is made of

    @property
    def is_switch(self) -> bool:
        return bool in self.parts

    @property
    def placeholder(self) -> str:
        """Stands for the flag's value."""
        units = (part.value for part in self.parts if isinstance(part, Unit))
        kinds = ((str, "NAME"), (tuple, "A,B"), (float, "X"), (int, "N"))
        plain = (text for kind, text in kinds if kind in self.parts)
        return next(units, None) or ("X" if float in self.parts else next(plain, "NAME"))

    @property
    def help(self) -> str:
        literals = (part for part in self.parts if get_origin(part) is Literal)
        choices = [choice for literal in literals for choice in get_args(literal)]
        if len(choices) < 2:
            return self.option.help
        some = "Some" if tuple in self.parts else "One"
        return f"{self.option.help} {some} of {', '.join(choices[:-1])} and {choices[-1]}."

    @property
    def default_text(self) -> str:
        value = self.default
        if self.option.otherwise or value is None or isinstance(value, BaseModel):
            return self.option.otherwise
        if isinstance(value, bool):
            return "yes" if value else "no"
        if isinstance(value, tuple):
            return ",".join(value)
        if Unit.DURATION in self.parts and value and value % 60 == 0:
            return f"{value / 3600:g}h" if value % 3600 == 0 else f"{value / 60:g}min"
        return f"{value:g}" if isinstance(value, int | float) else str(value)


def declared_options(settings: type[BaseModel]) -> list[Declared]:
    """Of several descriptions the last holds, so a model may say more of a shared option."""
    found = []
    for name, field in settings.model_fields.items():
        parts = (*_parts(field.annotation), *field.metadata)
        if options := [part for part in parts if isinstance(part, Option)]:
            found.append(Declared(name, options[-1], field.default, parts))
    return found


def _parts(annotation: Any) -> Iterator[Any]:
    origin = get_origin(annotation)
    if origin is Annotated:
        yield from _parts(annotation.__origin__)
        yield from annotation.__metadata__
    elif origin in (None, Literal):
        yield annotation
    else:
        yield origin
        for argument in get_args(annotation):
            yield from _parts(argument)


def with_options(*settings: type[BaseModel]) -> Callable[[_Function], _Function]:
    """Adds to the `Args:` that end a function's docstring those of its parameters declared here."""

    def describe(function: _Function) -> _Function:
        text = inspect.cleandoc(function.__doc__ or "")
        lines = [text] if "\nArgs:\n" in text else [text, "", "Args:"]
        declared = {own.name: own for model in settings for own in declared_options(model)}
        for name in inspect.signature(function).parameters:
            if name in declared and f"\n    {name}: " not in text:
                own = declared[name]
                otherwise = own.option.otherwise and f" By default {own.option.otherwise}."
                entry = f"{name}: {own.help}{otherwise}"
                lines += textwrap.wrap(entry, 96, initial_indent=" " * 4, subsequent_indent=" " * 8)
        function.__doc__ = "\n".join(lines)
        return function

    return describe
