"""The plain simulator's routes: the best way to each station from everywhere in the timetable."""

import math
from bisect import bisect_left
from collections import defaultdict
from dataclasses import dataclass, field
from functools import cache
from graphlib import TopologicalSorter
from typing import NamedTuple

from tests.simulation.plain_schedule import ARRIVAL, DEPARTURE


class Leg(NamedTuple):
    start: int | None  # stops; the start is not known to one who is aboard
    end: int
    walk: int = 0  # to the next leg
    next: "Leg | None" = None


@dataclass(eq=False, repr=False)
class Node:
    """Aboard a call's train as it arrives or leaves, or waiting for it."""

    kind: str
    call: object
    time: int
    arcs: list = field(default_factory=list)  # of equally cheap ones the first wins
    queue: "list | None" = None  # of one who waits


class Arc(NamedTuple):
    head: Node | None  # None leads out of the station
    change: int | None = None  # the least time, if it is a change of train


class Routes:
    def __init__(self, calls, changes, penalty):
        self.changes, self.penalty = changes, penalty
        self.arriving = {c: Node("arriving", c, c.due[ARRIVAL]) for c in calls if c.before}
        self.leaving = {c: Node("leaving", c, c.due[DEPARTURE]) for c in calls if c.after}
        self.platforms = self._queues(lambda call: changes.group(call, "to"))
        self.entrances = self._queues(lambda call: call.station)
        self._add_rides()
        self._add_changes()
        self._break_circles()
        waiting = [node for queue in self.entrances.values() for node in queue]
        waiting += [node for queue in self.platforms.values() for node in queue]
        nodes = [*self.arriving.values(), *self.leaving.values(), *waiting]
        heads = {node: [arc.head for arc in node.arcs if arc.head] for node in nodes}
        self.last_first = list(TopologicalSorter(heads).static_order())
        self.towards = cache(self._towards)

    def first_leg(self, origin, destination, now):
        """Latecomers try for the last train, unless they would have to change."""
        times, legs = self.towards(destination)[origin]
        place = bisect_left(times, now)
        if place < len(legs):
            return legs[place]
        return legs[-1] if legs and not legs[-1].next else None

    def known(self, station, destination):
        """The routes that someone who starts there takes at some time, as they come up."""
        return list(dict.fromkeys(self.towards(destination)[station][1]))

    def _queues(self, key):
        queues = defaultdict(list)
        for call in sorted(self.leaving, key=lambda call: (call.due[DEPARTURE], call.number)):
            if call.picks_up:
                queue = queues[key(call)]
                queue.append(Node("waiting", call, call.due[DEPARTURE], queue=queue))
        for queue in queues.values():
            for place, node in enumerate(queue):
                arcs = [Arc(self.leaving[node.call]), *map(Arc, queue[place + 1 : place + 2])]
                # With free changes, waiting wins over riding away and back.
                node.arcs = arcs if self.penalty else arcs[::-1]
        return dict(sorted(queues.items()))

    def _add_rides(self):
        for call, node in self.leaving.items():
            node.arcs.append(Arc(self.arriving[call.after]))
        for call, node in self.arriving.items():
            if own := _goes_on_as(call):
                node.arcs.append(Arc(self.leaving[own]))
            if call.sets_down:
                node.arcs.append(Arc(None))

    def _add_changes(self):
        """Nobody steps off a train and on again: they take one that leaves before it, or queue
        behind it."""
        seconds_between = cache(self.changes.seconds)
        for call, node in self.arriving.items():
            group, direct, queueing = self.changes.group(call, "from"), [], []
            for other, queue in self.platforms.items() if call.sets_down else ():
                if (needs := seconds_between(group, other)) is None:
                    continue
                later = [place for place in queue if place.time >= node.time + needs]
                trains = [place.call for place in later]
                own = trains.index(_goes_on_as(call)) if _goes_on_as(call) in trains else -1
                direct += [Arc(self.leaving[train], needs) for train in trains[: max(own, 0)]]
                queueing += [Arc(place, needs) for place in later[own + 1 : own + 2]]
            node.arcs += direct + queueing

    def _break_circles(self):
        """A change that takes no time and could lead back to itself goes straight to the trains of
        that second from which it could not, or else waits for a later one."""
        mended = {}
        for node in self.arriving.values():
            closing = [a for a in node.arcs if a.change is not None and _leads(a.head, node)]
            direct, queueing = [], []
            for head in (arc.head for arc in closing if arc.head.queue):
                later = head.queue[head.queue.index(head) :]
                trains = [self.leaving[place.call] for place in later if place.time == node.time]
                direct += [Arc(train, 0) for train in trains if not _leads(train, node)]
                queueing += [Arc(place, 0) for place in later[len(trains) :][:1]]
            mended[node] = [arc for arc in node.arcs if arc not in closing] + direct + queueing
        for node, arcs in mended.items():
            node.arcs = arcs

    def _towards(self, destination):
        """By station, the times of its departures while there is a way, and the leg for each."""
        cost, ahead = {}, {}
        for node in self.last_first:
            cost[node], ahead[node], best = math.inf, None, None
            for arc in node.arcs:
                if arc.head:
                    own = cost[arc.head] + (0 if arc.change is None else self.penalty)
                else:
                    own = node.time if node.call.station == destination else math.inf
                if own < cost[node]:
                    cost[node], best = own, arc
            if best:
                ahead[node] = _leg_along(node, best, ahead.get(best.head))
        found = defaultdict(lambda: ([], []))
        for station, queue in self.entrances.items():
            useful = [node for node in queue if ahead[node]]
            found[station] = [node.time for node in useful], [ahead[node] for node in useful]
        return found


def _goes_on_as(call):
    return call if call.after else call.onward


def _leads(start, goal):
    """Whether one node leads to another of the same second."""
    open_nodes, seen = [start], set()
    while open_nodes:
        node = open_nodes.pop()
        if node and node.time == goal.time and node not in seen:
            seen.add(node)
            open_nodes += [arc.head for arc in node.arcs]
    return goal in seen


def _leg_along(node, arc, ahead):
    if not arc.head:
        return Leg(None, node.call.stop)
    if arc.head.kind == "leaving" and (node.kind == "waiting" or arc.change is not None):
        ahead = Leg(arc.head.call.stop, *ahead[1:])
    return ahead if arc.change is None else Leg(None, node.call.stop, arc.change, ahead)
