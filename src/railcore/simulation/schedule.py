"""A timetable as the kernel runs it: every dwell shown, and each vehicle followed."""

from dataclasses import dataclass, replace

import numpy as np

from railcore.model.blocks import block_neighbours
from railcore.model.columns import Columns, Flags, Floats, Ints, Longs, ends_group, starts_group
from railcore.model.errors import InputError, Notice, quote, suggestion
from railcore.model.rolling_stock import RouteStock
from railcore.model.timetable import Timetable, call_stations, find_station, first_calls
from railcore.operations.circulation import bound_links, circulate
from railcore.operations.rules import Operations
from railcore.operations.track import Passages, TrackUse
from railcore.simulation.kinds import usual_runs
from railcore.simulation.settings import Delay, SimulateSettings


@dataclass(frozen=True)
class Schedule:
    timetable: Timetable
    track: TrackUse
    single_track: Passages
    turned_from: Ints  # at a first call: the last call of the vehicle's trip before; else -1
    through: Flags  # at a first call: whether passengers stay aboard from that trip
    terminus: Longs  # by trip: where it starts
    turnaround: Ints  # by trip: that of its terminus
    system: Longs  # by terminus

    def with_times(self, arrival: Ints, departure: Ints) -> "Schedule":
        calls = replace(self.timetable.calls, arrival=arrival, departure=departure)
        return replace(self, timetable=replace(self.timetable, calls=calls))


@dataclass(frozen=True, eq=False, repr=False)
class Trains(Columns):
    """A row for each call, as cpp/simulation/schedule.hpp describes it."""

    trip: Ints
    stop: Ints
    arrival: Ints
    departure: Ints
    hold: Ints
    min_dwell: Ints
    can_board: Ints
    can_alight: Ints
    turned_from: Ints
    through: Ints
    limit: Ints
    doors: Ints
    capacity: Floats
    usual_run: Ints


def build_schedule(
    timetable: Timetable, operations: Operations, assumed_dwell: int
) -> tuple[Schedule, list[Notice]]:
    track, first = operations.track.use(timetable), first_calls(timetable)
    previous, notices = _previous_trips(timetable, operations)
    turned_from = np.full(len(timetable.calls), -1, dtype=np.int32)
    turned_from[first[:-1]] = np.where(previous >= 0, first[previous + 1] - 1, -1)

    # A train that splits or joins is one vehicle here, so passengers for its other part change.
    runs = timetable.through_runs
    runs = runs.take(previous[runs.to_trip] == runs.from_trip)
    through = np.isin(np.arange(len(turned_from)), first[runs.to_trip])
    single = operations.track.on_single_track(timetable)
    terminus = operations.termini.of_trips(timetable, track)[0]
    system = np.unique([own.system for own in operations.termini.all], return_inverse=True)[1]
    turning = terminus, operations.turnaround[terminus], system
    schedule = Schedule(
        replace(timetable, through_runs=runs), track, single, turned_from, through, *turning
    )

    hidden = _hidden_dwell(schedule, assumed_dwell)
    if hidden.any():
        message = (
            f"Calls without a dwell get one of up to {assumed_dwell} s, taken out of the run "
            "before, so their scheduled arrival is that much earlier. Set --assumed-dwell."
        )
        notices.append(Notice("assumed", "stop_times.txt", message, int(np.count_nonzero(hidden))))
    arrival = timetable.calls.arrival - hidden
    arrival = np.maximum(arrival, np.where(turned_from >= 0, arrival[turned_from], 0))
    return schedule.with_times(arrival, timetable.calls.departure), notices


def _previous_trips(timetable: Timetable, operations: Operations) -> tuple[Longs, list[Notice]]:
    """The trip whose delay each trip inherits, or -1. A visit to the yard absorbs any delay."""
    before, after = block_neighbours(timetable)
    links, unblocked = list(zip(before, after, strict=True)), timetable.trips.block == ""
    previous, notices = bound_links(timetable, links), []
    if overlaps := np.count_nonzero(previous[after] < 0):
        message = "Trips that start before their block's last trip ends get a vehicle of their own."
        notices.append(Notice("repaired", "trips.txt", message, int(overlaps)))
    if unblocked.any():
        circulation = circulate(timetable, operations, links, unblocked)
        if (inferred := circulation.turned & (previous < 0)).any():
            message = (
                "Trips without block_id are taken to turn round at their termini, first in first "
                f"out, within {operations.settings.longest_layover // 60} minutes."
            )
            notices.append(Notice("assumed", "trips.txt", message, int(inferred.sum())))
        previous = np.where(inferred, circulation.previous, previous)
    return previous, notices


def _hidden_dwell(schedule: Schedule, assumed: int) -> Ints:
    """At most half of the run before, so that the train still takes time to get there."""
    calls, turns = schedule.timetable.calls, np.flatnonzero(schedule.turned_from >= 0)
    leaves = np.where(ends_group(calls.trip), -1, calls.departure)
    leaves[schedule.turned_from[turns]] = calls.departure[turns]
    run = calls.arrival - np.roll(calls.departure, 1)
    hides = (leaves == calls.arrival) & ~starts_group(calls.trip)
    return np.where(hides, np.minimum(assumed, run // 2), 0).astype(np.int32)


def trains_of(schedule: Schedule, stock: RouteStock, settings: SimulateSettings) -> Trains:
    timetable, calls = schedule.timetable, schedule.timetable.calls
    own = stock.take(timetable.trips.route[calls.trip])
    hold = np.zeros(len(calls), dtype=np.int32)
    for delay in settings.delays:
        call = _held_call(timetable, delay)
        hold[call] = max(hold[call], delay.delay)
    return Trains(
        trip=calls.trip,
        stop=calls.stop,
        arrival=calls.arrival,
        departure=calls.departure,
        hold=hold,
        min_dwell=np.zeros_like(hold),
        can_board=calls.can_board.astype(np.int32),
        can_alight=calls.can_alight.astype(np.int32),
        turned_from=schedule.turned_from,
        through=schedule.through.astype(np.int32),
        limit=own.limit,
        doors=own.doors,
        capacity=own.capacity,
        usual_run=usual_runs(timetable) if settings.route_choice == "equilibrium" else hold * 0,
    )


def _held_call(timetable: Timetable, delay: Delay) -> int:
    calls, ids = timetable.calls, timetable.trips.id
    if delay.trip not in ids:
        hint = suggestion(delay.trip, ids) or " Take its trip_id from calls.csv."
        raise InputError(f"delays: no trip {quote(delay.trip)} runs on {timetable.date}.{hint}")
    own = np.flatnonzero(ids[calls.trip] == delay.trip)[:-1]
    if delay.station is not None:
        own = own[call_stations(timetable)[own] == find_station(timetable, delay.station, "delays")]
    if not len(own):
        raise InputError(
            f"delays: trip {quote(delay.trip)} does not leave from {quote(delay.station)}. "
            "Name one of its stations before the last."
        )
    return int(own[0])
