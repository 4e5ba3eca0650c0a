"""The plain simulator's passengers, from the gates through the queues and trains to the exit."""

import bisect
import math
from collections import defaultdict
from dataclasses import dataclass

from tests.simulation.plain_schedule import ARRIVAL


@dataclass(eq=False)
class Person:
    number: int
    origin: int | None  # stations; None for a place that is unknown
    destination: int | None
    entry: int
    leg: object = None
    planned_arrival: float = math.inf
    joined: int = 0  # the present queue
    missed_in_queue: tuple = ()  # when those trains left
    first_miss: int | None = None  # since they were last on a train
    on_platform: int | None = None
    boarding: int | None = None
    alighting: int | None = None
    trains_missed: int = 0
    wait_seconds: int = 0
    extra_wait_seconds: int = 0
    replanned: bool = False


class Passengers:
    def __init__(self, routes, planner, caps, replan, fired):
        """`caps` has a station, the seconds that it holds and the number a minute for each."""
        self.routes, self.planner, self.replan, self.fired = routes, planner, replan, fired
        self.gates = {cap: [] for cap in sorted(caps, key=lambda cap: cap[1].start)}
        self.queues, self.walking = defaultdict(list), defaultdict(list)
        self.left_full = {}  # when a train last did, from one stop for another

    def enter(self, person, now):
        if None in (person.origin, person.destination) or person.origin == person.destination:
            return
        for (station, seconds, _), queue in self.gates.items():
            if station == person.origin and now in seconds:
                bisect.insort(queue, person, key=lambda p: p.number)
                return
        self._reach_platform(person, now)

    def open_gates(self, now):
        for (_, seconds, rate), queue in self.gates.items():
            while queue and now == seconds.stop:
                self.enter(queue.pop(0), now)
            slots = math.ceil((now + 1) * rate / 60) - math.ceil(now * rate / 60)
            for _ in range(min(slots, len(queue))):
                self._reach_platform(queue.pop(0), now)

    def _reach_platform(self, person, now):
        person.on_platform, person.wait_seconds = now, now - person.entry
        self.fired["held at a gate"] += now > person.entry
        if leg := self.routes.first_leg(person.origin, person.destination, now):
            person.leg, person.planned_arrival = leg, self.planner.on_time(leg, now)
            self._join(person, now)

    def _join(self, person, now):
        person.joined, person.missed_in_queue = now, ()
        bisect.insort(self.queues[person.leg.start], person, key=lambda p: (p.joined, p.number))

    def finish_walks(self, now):
        for person in self.walking.pop(now, []):
            self._join(person, now)

    def _ends_served(self, call):
        rides = self.planner.served_by[call]
        return {end for end, ride in rides.items() if not ride.goes_first or ride.goes_first.gone}

    def waiting(self, call):
        ends = self._ends_served(call)
        return [person for person in self.queues[call.stop] if person.leg.end in ends]

    def board(self, call, people, now):
        for person in people:
            person.boarding = now if person.boarding is None else person.boarding
            self.planner.served_by[call][person.leg.end].end.getting_off.append(person)
        call.got_on += people
        call.load += len(people)
        self._leave_queue(call.stop, people)

    def _leave_queue(self, stop, people):
        if gone := set(people):
            self.queues[stop] = [person for person in self.queues[stop] if person not in gone]

    def alight(self, call, now):
        call.load -= len(call.getting_off)
        for person in call.getting_off:
            walk, person.leg = person.leg.walk, person.leg.next
            if not person.leg:
                person.alighting = now
                continue
            ready = now + walk
            if self.planner.misses_connection(person.leg, call.due[ARRIVAL] + walk, ready):
                ready = self._plan_again(person, "a missed connection", now, ready) or ready
            if self.left_full.get((person.leg.start, person.leg.end)) == ready:
                ready += 1
                self.fired["came just after a full train"] += 1
            self.walking[ready].append(person)
        self.finish_walks(now)

    def see_off(self, call, now):
        for person in call.got_on:
            person.wait_seconds += now - person.joined
            if person.first_miss is not None:
                person.extra_wait_seconds += now - person.first_miss
            person.first_miss = None
        if call.doors_closed or call.load >= call.trip.limit:
            self.left_full |= {(call.stop, end): now for end in self._ends_served(call)}
        left = self.waiting(call)
        call.left_behind = len(left)
        self._leave_queue(call.stop, [p for p in left if self._gives_up_place(p, call, now)])

    def _gives_up_place(self, person, call, now):
        person.trains_missed += 1
        person.missed_in_queue += (now,)
        person.first_miss = now if person.first_miss is None else person.first_miss
        if len(person.missed_in_queue).bit_count() == 1:
            why = "a full train" if len(person.missed_in_queue) == 1 else "several full trains"
        elif self.planner.is_last(person.leg, call):
            why = "the last train"
        else:
            return False
        patience = now - person.missed_in_queue[0]
        if ready := self._plan_again(person, why, now, now + 1, call, patience):
            person.wait_seconds += now + 1 - person.joined
            self.walking[ready].append(person)
        return ready is not None

    def _plan_again(self, person, why, now, *situation):
        """When they reach their new platform, or None if they keep their route."""
        change = self.replan and self.planner.better(
            person.leg, person.destination, now, *situation
        )
        if not change:
            return None
        self.fired[f"new route after {why}"] += 1
        self.fired["new route from another stop"] += change[0].start != person.leg.start
        person.leg, person.replanned = change[0], True
        return change[1]
