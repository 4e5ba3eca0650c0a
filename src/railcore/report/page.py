"""What a report is made of."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from railcore.report.style import Sketch


@dataclass(frozen=True)
class Contents:
    """What a result holds. Pages are drawn from this, so that none has to import its result."""

    summary: Mapping[str, Any]
    tables: Mapping[str, pd.DataFrame]
    parts: Mapping[str, "Contents"]


@dataclass(frozen=True)
class Tile:
    value: str
    label: str
    note: str = ""
    warning: bool = False


@dataclass(frozen=True)
class Section:
    """`views` maps each choice of a drop-down list to its figures; one choice shows no list."""

    title: str
    text: str = ""
    views: Mapping[str, Sequence[Sketch]] = field(default_factory=dict)
    first_view: str = ""
    tables: Sequence[pd.DataFrame] = ()
    points: Sequence[str] = ()


@dataclass(frozen=True)
class Page:
    title: str
    summary: Mapping[str, Any]
    notices: pd.DataFrame
    tiles: Sequence[Tile]
    sections: Sequence[Section]
    warning: str = ""
    lead: str = ""
