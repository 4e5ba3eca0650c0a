"""A Griffe extension that gives the API reference the docstrings and defaults that `help` shows.

Griffe reads the source without running it. On its own it would miss the entries that
`with_options` adds to a docstring, and show a default as the expression that yields it.
"""

import inspect
import re
from typing import Any

import griffe

import railcore


class AsAtRunTime(griffe.Extension):
    def on_package(self, *, pkg: griffe.Module, **_: Any) -> None:
        if pkg.name != "railcore":
            return
        for name in railcore.__all__:
            public, read = getattr(railcore, name), pkg[name]
            text = inspect.getdoc(public) or ""
            read.docstring.value = re.sub(r"docs/([\w-]+\.md)", r"[\g<0>](../\1)", text)
            if inspect.isfunction(public):
                for parameter in inspect.signature(public).parameters.values():
                    if parameter.default is not parameter.empty:
                        read.parameters[parameter.name].default = repr(parameter.default)
