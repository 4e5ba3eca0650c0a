"""One day's trains. Rows refer to rows of other tables by number, and -1 means none."""

import datetime
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from railcore.model.columns import (
    PRIVATE,
    Columns,
    Flags,
    Floats,
    Ints,
    Longs,
    Texts,
    offsets,
    texts_at,
)
from railcore.model.errors import InputError, Notice, quote
from railcore.model.names import Labels, StationFinder


@dataclass(frozen=True, eq=False, repr=False)
class Stations(Columns):
    id: Texts
    name: Texts
    latitude: Floats
    longitude: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Stops(Columns):
    id: Texts
    name: Texts
    latitude: Floats
    longitude: Floats
    station: Ints


@dataclass(frozen=True, eq=False, repr=False)
class Routes(Columns):
    id: Texts
    name: Texts
    type: Ints


@dataclass(frozen=True, eq=False, repr=False)
class Trips(Columns):
    id: Texts
    route: Ints
    direction: Ints
    headsign: Texts
    block: Texts
    # The trip_id in the operator's feed of the trip that this one is, or is a copy of.
    template: Texts = field(default=None, metadata=PRIVATE)  # type: ignore[arg-type]

    def __post_init__(self) -> None:
        if self.template is None:
            object.__setattr__(self, "template", self.id)
        super().__post_init__()


@dataclass(frozen=True, eq=False, repr=False)
class Calls(Columns):
    """Sorted by trip, then along the trip. Times are seconds of the service day."""

    trip: Ints
    stop: Ints
    sequence: Longs
    arrival: Ints
    departure: Ints
    can_board: Flags
    can_alight: Flags


@dataclass(frozen=True, eq=False, repr=False)
class Transfers(Columns):
    """Rules for changing trains. Where several fit a change, the last one stands."""

    from_stop: Ints
    to_stop: Ints
    from_route: Ints
    to_route: Ints
    from_trip: Ints
    to_trip: Ints
    seconds: Ints
    forbidden: Flags


@dataclass(frozen=True, eq=False, repr=False)
class ThroughRuns(Columns):
    """Trips that go on as another trip while passengers stay aboard."""

    from_trip: Ints
    to_trip: Ints


@dataclass(frozen=True, eq=False, repr=False)
class Walks(Columns):
    """The time from one stop to another, where the feed describes the way."""

    from_stop: Ints
    to_stop: Ints
    seconds: Ints


TripOfDay = tuple[int, str]  # how many days later, and the trip's id


@dataclass(frozen=True, eq=False)
class OtherDay:
    days_later: int
    shift: int  # to add to its times; not whole days when the clocks change
    # None if it runs the same services, so that a proposal is in force on it too.
    trains: tuple[Trips, Calls] | None = None


@dataclass(frozen=True, eq=False)
class Neighbours:
    """The service days around a timetable's own. Trips go by id here, which outlasts a proposal."""

    days: tuple[OtherDay, ...] = ()
    through_runs: tuple[tuple[TripOfDay, TripOfDay], ...] = ()  # beyond the timetable's own
    trip_rules: Transfers = field(default_factory=Transfers.empty)  # for trips of any of the days
    rule_trip_ids: tuple[str, ...] = ()  # by the numbers that those rules give


@dataclass(frozen=True, eq=False, repr=False)
class PackedFeed:
    source: str
    label: str  # tells its ids from those of other feeds
    contents: bytes  # a zip file


@dataclass(frozen=True, eq=False, repr=False)
class Published:
    """The operators' feeds and what was read of them, into which a proposal is written back."""

    feeds: tuple[PackedFeed, ...]
    baseline: "Timetable"
    days: Longs  # the ordinals of the days that run the same services
    route_ids: Texts  # of the routes that were asked for
    joined_stops: dict[str, str]  # the stations that stops joined by name or by alias


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Timetable:
    """The trains of one service day. Get one from `read_gtfs` or `timetable_from_lines`.

    A timetable is immutable, and `edit` returns a changed copy. Each of its tables has a length,
    read-only NumPy columns and `to_frame()`. A row refers to a row of another table by its number.

    The attributes `transfers`, `through_runs`, `labels`, `walks`, `neighbours`, `published`,
    `baseline`, `timezone`, `source` and `files` are for railcore's own use.

    Attributes:
        date: The service day.
        stations: The places where passengers start, end and change: `id`, `name`, `latitude` and
            `longitude`.
        stops: The platforms, with the same columns and the `station` that each belongs to.
        routes: The GTFS routes: `id`, `name` and `type`.
        trips: The trains' runs: `id`, `route`, `direction`, `headsign` and `block`.
        calls: A row for each stop of each trip, in order: `trip`, `stop`, `sequence`, `arrival`,
            `departure`, `can_board` and `can_alight`. Times are seconds of the service day.
        notices: What was assumed, repaired, dropped or not matched in reading. Each has a `kind`,
            `source`, `message` and `count`.
    """

    date: datetime.date
    stations: Stations
    stops: Stops
    routes: Routes
    trips: Trips
    calls: Calls
    transfers: Transfers = field(default_factory=Transfers.empty)
    through_runs: ThroughRuns = field(default_factory=ThroughRuns.empty)
    labels: Labels = field(default_factory=Labels.empty)
    walks: Walks = field(default_factory=Walks.empty)
    neighbours: Neighbours = field(default_factory=Neighbours)
    published: Published | None = None
    baseline: "Timetable | None" = None  # that it was made from, and whose infrastructure it has
    timezone: str = "Etc/UTC"  # empty if the feed does not tell
    source: str = ""
    files: tuple[Path, ...] = ()  # that it was read from, which no result may replace
    notices: tuple[Notice, ...] = ()

    def __repr__(self) -> str:
        return (
            f"<Timetable of {self.date}: {len(self.stations):,} stations, "
            f"{len(self.routes):,} routes, {len(self.trips):,} trips, {len(self.calls):,} calls>"
        )


def baseline_of(timetable: Timetable) -> Timetable:
    return timetable.baseline or timetable


def station_finder(timetable: Timetable) -> StationFinder:
    return StationFinder(timetable.stations.id, timetable.stations.name, timetable.labels)


def find_station(timetable: Timetable, name: str, setting: str) -> int:
    """The station that a setting names."""
    finder = station_finder(timetable)
    if (station := finder.find(name)) < 0:
        raise InputError(f"{setting}: no train calls at {quote(name)}. {finder.advice(name)}")
    return station


def routes_called(routes: Routes, name: str) -> Flags:
    """The route with this id, or else all with this name."""
    by_id: Flags = routes.id == name
    return by_id if by_id.any() else routes.name == name


def first_calls(timetable: Timetable) -> Longs:
    """Trip t has the calls first_calls[t] to first_calls[t + 1]."""
    return offsets(timetable.calls.trip, len(timetable.trips))


def call_stations(timetable: Timetable) -> Ints:
    return timetable.stops.station[timetable.calls.stop]


def through_pairs(timetable: Timetable) -> set[tuple[int, int]]:
    runs = timetable.through_runs
    return set(zip(runs.from_trip.tolist(), runs.to_trip.tolist(), strict=True))


def trip_ends(timetable: Timetable) -> tuple[Longs, Longs]:
    """Each trip's first call, and its last."""
    first = first_calls(timetable)
    return first[:-1], first[1:] - 1


def call_table(timetable: Timetable) -> pd.DataFrame:
    """The calls with ids and names in place of row numbers."""
    calls, routes, stations = timetable.calls, timetable.routes, timetable.stations
    route, station = timetable.trips.route[calls.trip], call_stations(timetable)
    columns = {
        "trip_id": texts_at(timetable.trips.id, calls.trip),
        "route_id": texts_at(routes.id, route),
        "stop_sequence": calls.sequence,
        "station": texts_at(stations.id, station),
        "arrival": calls.arrival,
        "departure": calls.departure,
        "station_name": texts_at(stations.name, station),
        "route_name": texts_at(routes.name, route),
        "stop_id": texts_at(timetable.stops.id, calls.stop),
    }
    return pd.DataFrame(columns)


def trip_starts(timetable: Timetable) -> Ints:
    return timetable.calls.departure[first_calls(timetable)[:-1]]
