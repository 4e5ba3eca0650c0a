"""A report names input files without their folders, since it is passed on to others."""

import os
import re
from collections.abc import Iterable, Mapping
from pathlib import PureWindowsPath  # reads both kinds of slash, wherever a result was saved
from typing import Any

_SOURCES = ("gtfs", "other_gtfs", "demand", "counts")
# Several files are joined by a comma or a plus, either of which a folder's name may hold too.
_BETWEEN_FILES = re.compile(r"(, | \+ )")
_ABSOLUTE_FOLDER = re.compile(
    r"""(?<![^\s'"(\[])(?:[A-Za-z]:)?(?:[\\/]+[^\s\\/]+)+[\\/]+(?=[^\s\\/]+\.\w)"""
)
_FILE_NAME = re.compile(r"\.\w{2,8}$")


def file_names(source: str) -> str:
    """Of one path, or of several as a timetable or a demand joins them."""
    return "".join(own if at % 2 else _name(own) for at, own in enumerate(_split(source)))


def input_paths(summary: Mapping[str, Any]) -> list[str]:
    return [path for key in _SOURCES for path in _split(summary["inputs"].get(key) or "")[::2]]


def without_folders(text: str, paths: Iterable[str]) -> str:
    """For a message. Only in the given `paths` can a folder be relative, or have a space."""
    if "/" not in text and "\\" not in text:
        return text
    for path in sorted(paths, key=len, reverse=True):
        name = _name(path)
        text = text.replace(path, name)
        if PureWindowsPath(path).root and len(folder := path[: path.rfind(name)]) > 1:
            text = re.sub(re.escape(folder) + r"(?:[^\s\\/]+[\\/])*", "", text)
    return _ABSOLUTE_FOLDER.sub("", text)


def _split(source: str) -> list[str]:
    """The paths, with what joins them in between."""
    pieces = _BETWEEN_FILES.split(source)
    found = pieces[:1]
    for between, following in zip(pieces[1::2], pieces[2::2], strict=True):
        is_whole = _FILE_NAME.search(found[-1]) or os.path.lexists(found[-1])
        if is_whole or PureWindowsPath(following).root:
            found += [between, following]
        else:
            found[-1] += between + following
    return found


def _name(path: str) -> str:
    return PureWindowsPath(path).name or path
