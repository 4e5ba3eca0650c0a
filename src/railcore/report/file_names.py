"""A report names input files without their folders, which are nobody else's business."""

import re
from pathlib import PureWindowsPath

# Several files are joined by a comma or a plus, either of which a folder's name may hold too.
_BETWEEN_FILES = re.compile(r"(, | \+ )")


def file_names(source: str) -> str:
    """Of one path, or of several as a timetable or a demand joins them."""
    pieces = _BETWEEN_FILES.split(source)
    path, named = pieces[0], ""
    for between, following in zip(pieces[1::2], pieces[2::2], strict=True):
        own = PureWindowsPath(path)
        if own.suffix or PureWindowsPath(following).root or not own.root:
            path, named = following, named + _name(path) + between
        else:
            path += between + following
    return named + _name(path)


def _name(path: str) -> str:
    # A result may have been saved on another system, and this class reads both kinds of slash.
    return PureWindowsPath(path).name or path
