"""The event-activity network of a timetable. docs/assignment.md describes its nodes and arcs."""

from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike

from railcore.assignment.changes import find_changes, group_calls
from railcore.assignment.queues import Queues
from railcore.assignment.settings import AssignSettings
from railcore.model.columns import (
    Columns,
    Flags,
    Floats,
    Indices,
    Ints,
    Longs,
    ends_group,
    expand,
    offsets,
    stable_order,
    starts_group,
)
from railcore.model.graphs import strong_components
from railcore.model.timetable import Timetable, call_stations, first_calls


class Kind(IntEnum):
    DRIVE = 0
    DWELL = 1
    NEXT = 2
    CHANGE = 3
    TRANSFER = 4
    ORIGIN = 5
    BOARD = 6
    EXIT = 7


@dataclass(frozen=True, eq=False, repr=False)
class Arcs(Columns):
    kind: Ints
    tail: Ints
    head: Ints
    seconds: Ints  # on the clock
    waiting: Ints  # the seconds spent on a platform
    call: Ints  # on a train: the call that the arc leaves or dwells at
    needs: Ints  # on a change: the least time that it takes

    @property
    def changing(self) -> Flags:
        return np.asarray((self.kind == Kind.CHANGE.value) | (self.kind == Kind.TRANSFER.value))


@dataclass(frozen=True, eq=False, repr=False)
class Windows(Columns):
    """Spans of time within which passengers choose their departure from a station."""

    station: Ints
    start: Ints
    end: Ints


@dataclass(frozen=True)
class EventNetwork:
    nodes: int
    arcs: Arcs
    free_time: Floats
    capacity: Floats
    alpha: Floats
    beta: Floats
    arrival_node: Ints  # by call, or -1
    departure_node: Ints  # by call, or -1
    entrances: Queues  # by station
    window_node: Ints  # by window; -1 if no train leaves within it
    sink: Ints  # by station

    @property
    def tail(self) -> Ints:
        return self.arcs.tail

    @property
    def head(self) -> Ints:
        return self.arcs.head


def build_network(
    timetable: Timetable, route_capacity: Floats, windows: Windows, settings: AssignSettings
) -> EventNetwork:
    builder = _Builder(timetable, settings)
    builder.add_rides()
    platforms = builder.add_platforms()
    entrances = builder.add_entrances(platforms)
    sink = builder.add_exits()
    builder.add_changes(platforms)
    window_node = builder.add_windows(entrances, windows)
    arcs, number = builder.finish()

    call_capacity = np.append(route_capacity[timetable.trips.route][timetable.calls.trip], 1.0)
    return EventNetwork(
        nodes=len(number) - 1,
        arcs=arcs,
        free_time=arcs.seconds + arcs.changing * float(settings.transfer_penalty),
        capacity=call_capacity.take(arcs.call),
        alpha=np.where(arcs.call >= 0, settings.alpha, 0.0),
        beta=np.full(len(arcs), float(settings.beta)),
        arrival_node=number[builder.arrival_node],
        departure_node=number[builder.departure_node],
        entrances=replace(entrances, node=number[entrances.node]),
        window_node=number[window_node],
        sink=number[sink],
    )


class _Builder:
    # The order of nodes within one second.
    _ARRIVAL, _WINDOW, _ENTRANCE, _PLATFORM, _DEPARTURE = range(5)

    def __init__(self, timetable: Timetable, settings: AssignSettings) -> None:
        self.timetable, self.calls, self.settings = timetable, timetable.calls, settings
        self._node_keys: list[Longs] = []
        self._arcs: list[Arcs] = []
        calls = self.calls
        self.arrives, self.departs = ~starts_group(calls.trip), ~ends_group(calls.trip)
        self.arrival_node, self.departure_node = np.full((2, len(calls)), -1)
        self.arrival_node[self.arrives] = self._nodes(calls.arrival[self.arrives], self._ARRIVAL)
        self.departure_node[self.departs] = self._nodes(
            calls.departure[self.departs], self._DEPARTURE
        )
        self.alighting = np.flatnonzero(self.arrives & calls.can_alight)
        self.boarding = np.flatnonzero(self.departs & calls.can_board)
        self.platform_groups = group_calls(timetable, self.boarding, "to")

    def _nodes(self, times: Indices, phase: int) -> Longs:
        first = sum(map(len, self._node_keys))
        self._node_keys.append(times.astype(np.int64) * 8 + phase)
        return np.arange(first, first + len(times))

    def _add(
        self,
        kind: ArrayLike,
        tail: Indices,
        head: Indices,
        seconds: ArrayLike = 0,
        waiting: ArrayLike = 0,
        call: ArrayLike = -1,
        needs: ArrayLike = 0,
    ) -> None:
        columns = np.broadcast_arrays(kind, tail, head, seconds, waiting, call, needs)
        self._arcs.append(Arcs(*columns))

    def add_rides(self) -> None:
        calls, arrival, departure = self.calls, self.arrival_node, self.departure_node
        leaving = np.flatnonzero(self.departs)
        running = calls.arrival[leaving + 1] - calls.departure[leaving]
        self._add(Kind.DRIVE, departure[leaving], arrival[leaving + 1], running, call=leaving)

        first, through = first_calls(self.timetable), self.timetable.through_runs
        halts = np.flatnonzero(self.arrives & self.departs)
        reached = np.concatenate([halts, first[through.from_trip + 1] - 1])
        left = np.concatenate([halts, first[through.to_trip]])
        standing = calls.departure[left] - calls.arrival[reached]
        self._add(Kind.DWELL, arrival[reached], departure[left], standing, call=left)

    def add_platforms(self) -> Queues:
        times, groups = self.calls.departure[self.boarding], self.platform_groups
        nodes = self._nodes(times, self._PLATFORM)
        queues = Queues.line_up(groups.of_call, len(groups), times, self.boarding, nodes)
        self._add_waiting(queues, np.arange(len(nodes)))
        return queues

    def add_entrances(self, platforms: Queues) -> Queues:
        """A newcomer may take any train of the station, so several platforms get a joint queue."""
        station, count = call_stations(self.timetable)[platforms.call], len(self.timetable.stations)
        shared = np.bincount(station[starts_group(platforms.queue)], minlength=count) > 1
        node = platforms.node.copy()
        node[shared[station]] = self._nodes(platforms.time[shared[station]], self._ENTRANCE)
        queues = Queues.line_up(station, count, platforms.time, platforms.call, node)
        self._add_waiting(queues, np.flatnonzero(shared[queues.queue]))
        return queues

    def _add_waiting(self, queues: Queues, places: Longs) -> None:
        self._add(Kind.BOARD, queues.node[places], self.departure_node[queues.call[places]])
        places = places[~ends_group(queues.queue)[places]]
        wait = queues.time[places + 1] - queues.time[places]
        self._add(Kind.NEXT, queues.node[places], queues.node[places + 1], wait, wait)
        if not self.settings.transfer_penalty:
            # Ties go to the earlier arc. With free changes, riding away and back ties with
            # waiting, and waiting should win.
            self._arcs[-2:] = self._arcs[:-3:-1]

    def add_exits(self) -> Longs:
        sink = self._nodes(np.full(len(self.timetable.stations), 2**31), self._ARRIVAL)
        station = call_stations(self.timetable)[self.alighting]
        self._add(Kind.EXIT, self.arrival_node[self.alighting], sink[station])
        return sink

    def add_changes(self, platforms: Queues) -> None:
        groups = group_calls(self.timetable, self.alighting, "from")
        changes = find_changes(self.timetable, groups, self.platform_groups, self.settings)
        first = offsets(changes.from_group, len(groups))
        owner, option = expand(first[groups.of_call], first[groups.of_call + 1])
        call, changes = self.alighting[owner], changes.take(option)
        arrival, tail = self.calls.arrival[call], self.arrival_node[call]
        kind = np.where(changes.same_stop, Kind.CHANGE, Kind.TRANSFER)
        walking = np.where(changes.same_stop, 0, changes.seconds)
        place = platforms.next_place(changes.to_group, arrival + changes.seconds)
        end = platforms.first[changes.to_group + 1]

        # Nobody may dodge a crowded dwell by stepping off and on again. So trains that leave
        # before their own are boarded directly, and the queue is joined behind their own.
        own_place = np.full(len(self.calls), -1)
        own_place[platforms.call] = np.arange(len(platforms.call))
        first_call, through = first_calls(self.timetable), self.timetable.through_runs
        own_place[first_call[through.from_trip + 1] - 1] = own_place[first_call[through.to_trip]]
        own = own_place[call]
        joined = np.where((own >= place) & (own < end), own + 1, place)
        overtaken, overtaking = expand(place, joined - 1)
        waits = np.flatnonzero(joined < end)
        for option, at, head in (
            (overtaken, overtaking, self.departure_node[platforms.call[overtaking]]),
            (waits, joined[waits], platforms.node[joined[waits]]),
        ):
            seconds = platforms.time[at] - arrival[option]
            waiting, needs = seconds - walking[option], changes.seconds[option]
            self._add(kind[option], tail[option], head, seconds, waiting, needs=needs)
        self._break_cycles(platforms)

    def _break_cycles(self, platforms: Queues) -> None:
        """Runs and changes of no time can form a circle. Such a change leads straight to the
        trains of that second outside the circle, and otherwise waits for a later one."""
        runs, changes = self._arcs[0], self._arcs[-2:]
        if runs.seconds.all() or all(arcs.seconds.all() for arcs in changes):
            return
        arcs, count = self._all_arcs(), sum(map(len, self._node_keys))
        instant = arcs.take(arcs.seconds == 0)
        circle = strong_components(count, instant.tail, instant.head)
        closing = (circle[arcs.tail] == circle[arcs.head]) & arcs.changing
        self._arcs = [arcs.take(~closing)]
        place_of = np.full(count, -1)
        place_of[platforms.node] = np.arange(len(platforms.node))
        moved = arcs.take(closing & (place_of[arcs.head] >= 0))
        queue, time = platforms.queue[place_of[moved.head]], platforms.time[place_of[moved.head]]
        later = platforms.next_place(queue, time + 1)
        change, place = expand(place_of[moved.head], later)
        train = self.departure_node[platforms.call[place]]
        free = circle[train] != circle[moved.tail[change]]
        self._add(moved.kind[change[free]], moved.tail[change[free]], train[free])
        exists = later < platforms.first[queue + 1]
        moved, later = moved.take(exists), later[exists]
        wait = platforms.time[later] - time[exists]
        self._add(moved.kind, moved.tail, platforms.node[later], wait, wait)

    def add_windows(self, entrances: Queues, windows: Windows) -> Longs:
        first = entrances.next_place(windows.station, windows.start)
        last = entrances.next_place(windows.station, windows.end)
        node = np.full(len(windows), -1)
        node[last > first] = self._nodes(windows.start[last > first], self._WINDOW)
        window, place = expand(first, last)
        self._add(Kind.ORIGIN, node[window], entrances.node[place])
        return node

    def _all_arcs(self) -> Arcs:
        return self._arcs[0].followed_by(*self._arcs[1:])

    def finish(self) -> tuple[Arcs, Ints]:
        """Arcs between nodes numbered in time order, and each node's new number (-1 stays -1)."""
        order = stable_order(np.concatenate(self._node_keys))
        number = np.full(len(order) + 1, -1, dtype=np.int32)
        number[order] = np.arange(len(order))
        arcs = self._all_arcs()
        arcs = replace(arcs, tail=number.take(arcs.tail), head=number.take(arcs.head))
        return arcs.take(stable_order(arcs.tail)), number
