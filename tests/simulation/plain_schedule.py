"""The plain simulator's trains: their times, their vehicles, and which of them each must follow."""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import groupby, pairwise

from railcore.operations.circulation import circulate
from railcore.operations.sections import sections_of, sections_passed

ARRIVAL, DEPARTURE = 0, 1


@dataclass(eq=False, repr=False)
class Trip:
    number: int
    id: str
    route: int
    block: str
    calls: list = field(default_factory=list)
    capacity: float = 0
    limit: int = 0
    doors: int = 0
    terminus: int = -1  # where it starts
    turnaround: int = 0  # of that terminus
    system: int = -1
    previous: "Trip | None" = None  # of its vehicle
    next: "Trip | None" = None
    through: bool = False  # passengers stay aboard from the previous trip

    # What happens on the day:
    cancelled: bool = False
    spare: bool = False

    @property
    def start(self):
        return self.calls[0].due[DEPARTURE]

    @property
    def end(self):
        return self.calls[-1].due[ARRIVAL]


@dataclass(eq=False, repr=False)
class Call:
    number: int
    trip: Trip
    stop: int
    station: int
    due: list  # arrival and departure
    can_board: bool
    can_alight: bool
    before: "Call | None" = None  # on the same trip
    after: "Call | None" = None
    onward: "Call | None" = None  # where those aboard go next
    hold: int = 0
    blockages: list = field(default_factory=list)
    ahead: list = field(default_factory=lambda: [None, None])  # on the way in, and out
    platform_held_by: "Call | None" = None
    opposing: list = field(default_factory=list)  # calls that must be reached before it leaves

    # What happens on the day:
    times: list = field(default_factory=lambda: [None, None])
    getting_off: list = field(default_factory=list)
    got_on: list = field(default_factory=list)
    load: int = 0
    doors_closed: bool = False
    required_dwell: int = 0
    door_retries: int = 0
    left_behind: int = 0

    @property
    def picks_up(self):
        return self.can_board and self.after is not None

    @property
    def sets_down(self):
        return self.can_alight and self.before is not None

    @property
    def gone(self):
        return self.trip.cancelled or self.times[DEPARTURE] is not None


def rows(table):
    return table.to_frame().itertuples(index=False)


def build_trips(timetable, operations, stock, settings):
    trips = [Trip(n, row.id, row.route, row.block) for n, row in enumerate(rows(timetable.trips))]
    calls = _add_calls(timetable, trips)
    track = operations.track.use(timetable)
    for trip, terminus in zip(trips, operations.termini.of_trips(timetable, track)[0], strict=True):
        trip.terminus, trip.turnaround = int(terminus), int(operations.turnaround[terminus])
        trip.system = operations.termini.all[terminus].system
        _give_stock(trip, stock, stock.routes.get(timetable.routes.id[trip.route], stock))
    _link_vehicles(timetable, operations, trips)
    _show_hidden_dwells(trips, settings.assumed_dwell)
    _link_tracks(calls, list(rows(track)))
    _link_single_track(calls, rows(operations.track.on_single_track(timetable)))
    _add_delays(timetable, trips, settings.delays)
    _add_blockages(timetable, calls, settings.blockages)
    return trips


def _add_calls(timetable, trips):
    calls, station = [], timetable.stops.station.tolist()
    for number, row in enumerate(rows(timetable.calls)):
        place, due = (row.stop, station[row.stop]), [row.arrival, row.departure]
        calls.append(Call(number, trips[row.trip], *place, due, row.can_board, row.can_alight))
        trips[row.trip].calls.append(calls[-1])
    for trip in trips:
        for call, after in pairwise(trip.calls):
            call.after, call.onward, after.before = after, after, call
    return calls


def _give_stock(trip, usual, own):
    """Cars and doors must be given."""

    def setting(name):
        return getattr(own, name) or getattr(usual, name)

    trip.capacity = setting("capacity") or setting("cars") * setting("car_capacity")
    trip.limit = math.floor((setting("max_load") or 1.2) * trip.capacity + 1e-9)
    trip.doors = setting("cars") * setting("doors")


def _link_vehicles(timetable, operations, trips):
    """Where passengers stay aboard, then by block, and the rest as for the fleet."""
    through = [(trips[row.from_trip], trips[row.to_trip]) for row in rows(timetable.through_runs)]
    blocked = sorted((trip for trip in trips if trip.block), key=lambda t: (t.block, t.start))
    in_blocks = [(a, b) for a, b in pairwise(blocked) if a.block == b.block]
    for a, b in through + in_blocks:
        if not a.next and not b.previous and a.start < b.start and a.end <= b.start:
            a.next, b.previous, b.through = b, a, (a, b) in through
            a.calls[-1].onward = b.calls[0] if b.through else None

    given = [(a.number, b.number) for a, b in in_blocks]
    fleet = circulate(timetable, operations, given, timetable.trips.block == "")
    for trip, previous, turned in zip(trips, fleet.previous, fleet.turned, strict=True):
        if turned and not trip.previous:
            trip.previous, trips[previous].next = trips[previous], trip


def _show_hidden_dwells(trips, assumed):
    for trip in trips:
        for call in trip.calls[1:]:
            leaves = call.due[DEPARTURE] if call.after else trip.next and trip.next.start
            if leaves == call.due[ARRIVAL]:
                call.due[ARRIVAL] -= min(assumed, (leaves - call.before.due[DEPARTURE]) // 2)
    for trip in trips:
        if trip.previous:
            trip.calls[0].due[ARRIVAL] = max(trip.calls[0].due[ARRIVAL], trip.previous.end)


def _turn(call, event):
    """The scheduled order of all events."""
    return call.due[event], call.trip.start, call.number, event


def _link_tracks(calls, track):
    last_on, last_out = {}, {}
    for *_, number, event in sorted(_turn(call, event) for call in calls for event in (0, 1)):
        call, use = calls[number], track[number]
        way = (event, use.way_out if event == DEPARTURE else use.way_in)
        if way[1] >= 0:
            call.ahead[event], last_on[way] = last_on.get(way), call
        if event == ARRIVAL:
            call.platform_held_by = last_out.get(use.platform)
        elif call.after:
            last_out[use.platform] = call


def _link_single_track(calls, passages):
    stretches = defaultdict(list)
    for row in sorted(passages, key=lambda row: _turn(calls[row.start], DEPARTURE)):
        stretches[row.stretch].append(row)
    for own in stretches.values():
        flights = [list(flight) for _, flight in groupby(own, key=lambda row: row.marked)]
        for opposing, flight in pairwise(flights):
            out = calls[opposing[-1].end]
            for call in (calls[row.start] for row in flight):
                if _turn(out, ARRIVAL) < _turn(call, DEPARTURE):
                    call.opposing.append(out)


def _add_delays(timetable, trips, delays):
    for delay in delays:
        calls = next(trip.calls for trip in trips if trip.id == delay["trip"])
        call = next(
            c for c in calls if delay["station"] in (None, timetable.stations.id[c.station])
        )
        call.hold = max(call.hold, delay["delay"])


def _add_blockages(timetable, calls, blockages):
    for blockage in blockages:
        shut = sections_of(timetable).stretch(blockage["between"], "blockages")
        for run in sections_passed(timetable).itertuples():
            section = run.station, run.next_station
            if section in shut or (section[::-1] in shut and not blockage["one_way"]):
                calls[run.call].blockages.append(range(blockage["from"], blockage["to"]))
