"""stop_times.txt: the calls of the trips in use, put in order and given times."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from railcore.io.gtfs.feed import Feed, allows_continuous_stops, number_or_nan, one_of, whole_number
from railcore.io.gtfs.stops import FeedStops
from railcore.io.table import Table, TextColumn
from railcore.model.clock import DAY, LATEST_TIME, parse_clock
from railcore.model.columns import Flags, Floats, Ints, Texts, ends_group, starts_group
from railcore.model.geography import metres_between
from railcore.model.timetable import Calls

_BLANK = -1
_FULL_CLOCKS = "00:00:00\0", "99:59:59\0"  # the lowest and highest character in each place
_PLACE_VALUES = np.array([36_000, 3600, 0, 600, 60, 0, 10, 1, 0])
_NO_SERVICE = 1  # as pickup_type or drop_off_type
_BETWEEN_STOPS = ("continuous_pickup", "continuous_drop_off")
_ON_DEMAND = (
    *("location_id", "location_group_id", "start_pickup_drop_off_window"),
    *("pickup_booking_rule_id", "drop_off_booking_rule_id"),
)


class StopTimes:
    def __init__(self, feed: Feed, trip_ids: Texts, stops: FeedStops) -> None:
        self._feed, self._trip_ids, self._stops = feed, trip_ids, stops
        self._table = feed.table(
            "stop_times.txt",
            ("trip_id", "arrival_time", "departure_time", "stop_id", "stop_sequence"),
            ("pickup_type", "drop_off_type", "shape_dist_traveled", *_BETWEEN_STOPS, *_ON_DEMAND),
        )
        self._trip = self._table["trip_id"].positions_in(trip_ids)
        what = "Calls of a trip that is not in trips.txt"
        feed.note("dropped", self._table, self._trip < 0, what)

    def latest_time(self) -> int:
        """No call on any day leaves later."""
        hours = {text.partition(":")[0] for text in self._table["departure_time"].texts}
        latest = max((int(own) for own in hours if own.isdecimal() and len(own) < 4), default=0)
        return min(3600 * (latest + 1), LATEST_TIME)

    def calls(self, wanted: Flags) -> Calls:
        """Calls whose `trip` and `stop` are rows of trips.txt and stops.txt."""
        feed, stops = self._feed, self._stops
        table = self._table.take(np.append(wanted, False)[self._trip])
        _note_unused(feed, table)
        unknown = table["stop_id"].positions_in(stops.id) < 0
        table = feed.drop(table, unknown, "Calls at a stop that is not in stops.txt")
        table = feed.distinct(table, "trip_id", "stop_sequence")

        calls = _parse(table, self._trip_ids, stops)
        order = np.lexsort((calls.sequence, calls.trip))
        calls, table = calls.take(order), table.take(order)
        calls = _past_midnight(feed, table, calls)
        usable = _usable(feed, table, calls)
        return _interpolated(feed, table.take(usable), calls.take(usable), stops)


def _note_unused(feed: Feed, table: Table) -> None:
    def marked(columns: tuple[str, ...], holds: Callable[[str], object]) -> Flags:
        marks: Flags = np.logical_or.reduce([table[name].where(holds) for name in columns])
        return marks

    on_request = marked(("pickup_type", "drop_off_type"), lambda text: text[:1] in ("2", "3"))
    feed.note("assumed", table, on_request, "Trains always stop at calls that are on request")
    what = "Boarding and alighting between stops are not used"
    feed.note("dropped", table, marked(_BETWEEN_STOPS, allows_continuous_stops), what)
    what = "The zones, time windows and booking rules of on-demand service are not used"
    feed.note("dropped", table, marked(_ON_DEMAND, bool), what)


def _parse(table: Table, trip_ids: Texts, stops: FeedStops) -> Calls:
    arrival = _seconds(table["arrival_time"])
    departure = _seconds(table["departure_time"])
    service = one_of(0, 1, 2, 3)
    return Calls(
        trip=table["trip_id"].positions_in(trip_ids),
        stop=table["stop_id"].positions_in(stops.id),
        sequence=table["stop_sequence"].parse(whole_number, np.int64),
        arrival=np.where(arrival == _BLANK, departure, arrival),
        departure=np.where(departure == _BLANK, arrival, departure),
        can_board=table["pickup_type"].parse(service, np.int8, blank=0) != _NO_SERVICE,
        can_alight=table["drop_off_type"].parse(service, np.int8, blank=0) != _NO_SERVICE,
    )


def _seconds(column: TextColumn) -> Ints:
    """A large feed has a hundred thousand different times, nearly all written as 07:05:30."""
    digits = column.texts.astype("U9").view(np.int32).reshape(-1, 9) - ord("0")
    lowest, highest = (np.array([ord(own) - ord("0") for own in text]) for text in _FULL_CLOCKS)
    is_full = np.asarray(((digits >= lowest) & (digits <= highest)).all(axis=1))
    seconds: Ints = (digits @ _PLACE_VALUES).astype(np.int32)[column.codes]
    if is_full.all():
        return seconds
    others = replace(column, texts=np.where(is_full, "", column.texts))
    return np.where(is_full[column.codes], seconds, others.parse(parse_clock, np.int32, _BLANK))


def _steps(calls: Calls) -> Ints:
    """For each call's arrival and departure, the time since the trip's last timed event."""
    timed = calls.arrival != _BLANK
    times = np.column_stack([calls.arrival[timed], calls.departure[timed]])
    steps = np.zeros((len(calls), 2), dtype=np.int32)
    steps[timed] = np.diff(times.ravel(), prepend=0).reshape(-1, 2)
    steps[np.flatnonzero(timed)[starts_group(calls.trip[timed])], 0] = 0
    return steps


def _past_midnight(feed: Feed, table: Table, calls: Calls) -> Calls:
    """Reads 23:58 followed by 00:03 as 24:03."""
    steps = _steps(calls)
    wraps = (steps < -DAY * 3 // 4) & (steps >= -DAY)
    # A jump back to the evening shows that 00:00 only stood for a missing time.
    wraps[np.isin(calls.trip, calls.trip[(steps > DAY * 3 // 4).any(axis=1)])] = False
    if not wraps.any():
        return calls
    days = pd.Series(wraps.ravel()).groupby(np.repeat(calls.trip, 2)).cumsum().to_numpy()
    shift = days.reshape(-1, 2) * DAY * (calls.arrival != _BLANK)[:, np.newaxis]
    what = "Times that start again at 00:00 within a trip are read as 24:00 and later"
    feed.note("repaired", table, shift.any(axis=1), what)
    return replace(
        calls, arrival=calls.arrival + shift[:, 0], departure=calls.departure + shift[:, 1]
    )


def _usable(feed: Feed, table: Table, calls: Calls) -> Flags:
    first, last = starts_group(calls.trip), ends_group(calls.trip)
    faults = {
        "Trips with a single call": first & last,
        "Trips with no time at their first or last call": (first | last)
        & (calls.arrival == _BLANK),
        "Trips whose times run backwards": (_steps(calls) < 0).any(axis=1),
    }
    usable = np.ones(len(calls), dtype=bool)
    for what, faulty in faults.items():
        rows = np.flatnonzero(faulty & usable)
        once_a_trip = np.zeros(len(calls), dtype=bool)
        once_a_trip[rows[starts_group(calls.trip[rows])]] = True
        feed.note("dropped", table, once_a_trip, what)
        usable &= ~np.isin(calls.trip, calls.trip[rows])
    return usable


def _interpolated(feed: Feed, table: Table, calls: Calls, stops: FeedStops) -> Calls:
    blank = calls.arrival == _BLANK
    if not blank.any():
        return calls
    feed.note("repaired", table, blank, "Blank times are interpolated by distance")
    position = np.arange(len(calls))
    before = np.maximum.accumulate(np.where(blank, 0, position))[blank]
    after = np.minimum.accumulate(np.where(blank, len(calls), position)[::-1])[::-1][blank]

    def share(lengths: Floats) -> Floats:
        """How far each blank call lies between its timed neighbours; NaN if a length is unknown."""
        known = np.isfinite(lengths) & (lengths >= 0)
        along = np.concatenate([[0], np.cumsum(np.where(known, lengths, 0))])
        unknown = np.concatenate([[0], np.cumsum(~known)])
        whole = np.where(unknown[after] == unknown[before], along[after] - along[before], 0)
        shares: Floats = (along[blank] - along[before]) / np.where(whole > 0, whole, np.nan)
        return shares

    places = stops.points[calls.stop]
    travelled = table["shape_dist_traveled"].parse(number_or_nan, np.float64)
    shares = share(np.diff(np.where(abs(travelled) < 1e9, travelled, np.nan)))
    for lengths in (metres_between(places[:-1], places[1:]), np.ones(len(calls) - 1)):
        shares = np.where(np.isnan(shares), share(lengths), shares)
    arrival, departure = calls.arrival.copy(), calls.departure.copy()
    run = calls.arrival[after] - calls.departure[before]
    arrival[blank] = departure[blank] = calls.departure[before] + np.rint(shares * run)
    return replace(calls, arrival=arrival, departure=departure)
