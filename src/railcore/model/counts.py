"""Passengers counted at stations and on trains, without their origins or destinations."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from railcore.model.columns import Columns, Floats, Ints, Texts
from railcore.model.demand import Places
from railcore.model.errors import Notice


@dataclass(frozen=True, eq=False, repr=False)
class StationRows(Columns):
    """Passengers pass evenly from `start` to `end`, or at one second if the two are equal.

    A row of no passengers is a count of none. A station without any row was not counted.
    """

    place: Ints
    start: Ints
    end: Ints
    passengers: Floats
    trip: Texts  # the id of the train that was counted, or blank


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Gates:
    """Entries and exits by station and time. Get them from `read_gates`.

    The attributes `places`, `entries`, `exits`, `source` and `files` are for railcore's own use.

    Attributes:
        at_trains: Whether the counts are boardings and alightings, among which passengers who
            change trains are counted again.
        synthetic: Whether the counts are made up.
        notices: What was assumed, repaired, dropped or not matched in reading. Each has a `kind`,
            `source`, `message` and `count`.
    """

    places: Places
    entries: StationRows
    exits: StationRows
    # Boardings and alightings, among which those who change trains are counted again.
    at_trains: bool = False
    synthetic: bool = False
    source: str = ""
    files: tuple[Path, ...] = ()  # that they were read from, which no result may replace
    notices: tuple[Notice, ...] = ()

    def to_frame(self) -> pd.DataFrame:
        """Return a table of `station`, `start`, `end`, `entries` and `exits`.

        Times are timedeltas from the start of the service day.
        """
        sides = {"entries": self.entries, "exits": self.exits}
        totals = {
            name: rows.to_frame().groupby(["place", "start", "end"])["passengers"].sum()
            for name, rows in sides.items()
        }
        table = pd.concat(totals, axis=1).sort_index().reset_index()
        table.insert(0, "station", self.places.label[table.pop("place")])
        return table.astype({"start": "timedelta64[s]", "end": "timedelta64[s]"})

    def __repr__(self) -> str:
        entries, exits = (np.sum(rows.passengers) for rows in (self.entries, self.exits))
        return f"<Gates: {entries:,.0f} entries and {exits:,.0f} exits>"


@dataclass(frozen=True, eq=False, repr=False)
class LinkRows(Columns):
    """Passengers on the trains that leave one place for another from `start` until before `end`."""

    from_place: Ints
    to_place: Ints
    start: Ints
    end: Ints
    passengers: Floats
    route: Texts  # an id or name as the file gives it, or blank for every route
    trip: Texts  # the id of the one train that was counted, whatever its time, or blank


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TrainCounts:
    """Passengers counted on trains between stations. Get them from `read_counts`.

    The attributes `places`, `rows`, `source` and `files` are for railcore's own use.

    Attributes:
        synthetic: Whether the counts are made up.
        notices: What was assumed, repaired, dropped or not matched in reading. Each has a `kind`,
            `source`, `message` and `count`.
    """

    places: Places
    rows: LinkRows
    synthetic: bool = False
    source: str = ""
    files: tuple[Path, ...] = ()  # that they were read from, which no result may replace
    notices: tuple[Notice, ...] = ()

    def to_frame(self) -> pd.DataFrame:
        """Return the counts as a table.

        Its columns are `from_station`, `to_station`, `start`, `end`, `passengers`, `route` and
        `trip_id`. Times are timedeltas from the start of the service day.
        """
        rows, label = self.rows, self.places.label
        columns = {
            "from_station": label[rows.from_place],
            "to_station": label[rows.to_place],
            "start": rows.start.astype("timedelta64[s]"),
            "end": rows.end.astype("timedelta64[s]"),
            "passengers": rows.passengers,
            "route": rows.route,
            "trip_id": rows.trip,
        }
        return pd.DataFrame(columns)

    def __repr__(self) -> str:
        return f"<TrainCounts: {np.sum(self.rows.passengers):,.0f} in {len(self.rows):,} rows>"
