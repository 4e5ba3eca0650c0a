"""Who travels from where to where, and when."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from railcore.model.columns import Columns, Floats, Ints, Texts
from railcore.model.errors import Notice


@dataclass(frozen=True, eq=False, repr=False)
class Rows(Columns):
    """Passengers come evenly from `start` to `end`, or at one second if the two are equal."""

    origin: Ints
    destination: Ints
    start: Ints
    end: Ints
    passengers: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Places(Columns):
    """A station's id or, where no station matched, the name as the user wrote it."""

    label: Texts


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Demand:
    """Who travels from where to where, and when. Get one from `read_demand`.

    It names stations by id, so one demand can evaluate several timetables.

    The attributes `places`, `rows`, `source` and `files` are for railcore's own use.

    Attributes:
        timed_at: Whether the times are those of the `entry` gate or the `exit` gate.
        synthetic: Whether the demand is made up. Every result then says so.
        estimated: Whether the demand was estimated from counts. Every result then says so.
        notices: What was assumed, repaired, dropped or not matched in reading. Each has a `kind`,
            `source`, `message` and `count`.
    """

    places: Places
    rows: Rows
    timed_at: Literal["entry", "exit"] = "entry"
    synthetic: bool = False
    estimated: bool = False  # from counts at gates or on trains
    source: str = ""
    files: tuple[Path, ...] = ()  # that it was read from, which no result may replace
    notices: tuple[Notice, ...] = ()

    @classmethod
    def empty(cls) -> "Demand":
        """Return a demand without passengers."""
        return cls(places=Places.empty(), rows=Rows.empty())

    @property
    def passengers(self) -> float:
        """The total number of passengers."""
        return float(np.sum(self.rows.passengers))

    def to_frame(self) -> pd.DataFrame:
        """Return a table of `origin`, `destination`, `start`, `end` and `passengers`.

        Times are timedeltas from the start of the service day. `read_demand` reads the table back.
        """
        table = self.rows.to_frame().assign(
            origin=self.places.label[self.rows.origin],
            destination=self.places.label[self.rows.destination],
            start=self.rows.start.astype("timedelta64[s]"),
            end=self.rows.end.astype("timedelta64[s]"),
        )
        table.attrs = {"estimated": True} if self.estimated else {}
        return table

    def __repr__(self) -> str:
        kind = f"{'synthetic ' * self.synthetic}{'estimated ' * self.estimated}demand".capitalize()
        return f"<{kind}: {self.passengers:,.0f} passengers in {len(self.rows):,} rows>"
