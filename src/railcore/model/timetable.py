"""One day's trains. Rows refer to rows of other tables by number, and -1 means none."""

import datetime
from dataclasses import dataclass, field, replace

import numpy as np

from railcore.model.columns import Columns, Flags, Floats, Ints, Longs, Texts, offsets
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


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Timetable:
    """The trains of one service day. Get one from `read_gtfs`."""

    date: datetime.date
    stations: Stations
    stops: Stops
    routes: Routes
    trips: Trips
    calls: Calls
    transfers: Transfers = field(default_factory=Transfers.empty)
    through_runs: ThroughRuns = field(default_factory=ThroughRuns.empty)
    labels: Labels = field(default_factory=Labels.empty)
    # What is left after midnight of the trips of the day before, on this day's clock.
    overnight: tuple[Trips, Calls] = field(default_factory=lambda: (Trips.empty(), Calls.empty()))
    timezone: str = "Etc/UTC"
    source: str = ""
    notices: tuple[Notice, ...] = ()

    def __repr__(self) -> str:
        return (
            f"<Timetable of {self.date}: {len(self.stations):,} stations, "
            f"{len(self.routes):,} routes, {len(self.trips):,} trips, {len(self.calls):,} calls>"
        )


def station_finder(timetable: Timetable) -> StationFinder:
    return StationFinder(timetable.stations.id, timetable.stations.name, timetable.labels)


def find_station(timetable: Timetable, name: str, setting: str) -> int:
    """The station that a setting names."""
    finder = station_finder(timetable)
    if (station := finder.find(name)) < 0:
        raise InputError(f"{setting}: no train calls at {quote(name)}. {finder.advice(name)}")
    return station


def first_calls(timetable: Timetable) -> Longs:
    """Trip t has the calls first_calls[t] to first_calls[t + 1]."""
    return offsets(timetable.calls.trip, len(timetable.trips))


def call_stations(timetable: Timetable) -> Ints:
    return timetable.stops.station[timetable.calls.stop]


def with_overnight_trips(timetable: Timetable, from_time: int) -> Timetable:
    """Adds the previous day's trips that someone arriving at `from_time` could still board."""
    trips, calls = timetable.overnight
    boardable = (calls.trip[:-1] == calls.trip[1:]) & (calls.departure[:-1] >= from_time)
    wanted = np.unique(calls.trip[:-1][boardable])
    calls = calls.take(np.isin(calls.trip, wanted))
    renumbered = (len(timetable.trips) + np.searchsorted(wanted, calls.trip)).astype(np.int32)
    return replace(
        timetable,
        trips=timetable.trips.followed_by(trips.take(wanted)),
        calls=timetable.calls.followed_by(replace(calls, trip=renumbered)),
        overnight=(Trips.empty(), Calls.empty()),
    )
