"""For the plain simulator: which trains passengers wait for, and how they plan again."""

import math
from bisect import bisect_left
from collections import defaultdict
from functools import cache
from typing import NamedTuple

from tests.simulation.plain_schedule import ARRIVAL, DEPARTURE

LEAST_GAIN = 60


class Ride(NamedTuple):
    leaves: int
    arrives: int
    call: object
    end: object  # the call at which to get off
    goes_first: object = None  # a quicker train that leaves while this one stands


class Planner:
    def __init__(self, calls, routes, changes, penalty):
        self.penalty, self.station = penalty, changes.station
        self.known, self.walk_within = cache(routes.known), cache(changes.within)
        self.rides = {stops: _unbeaten(rides) for stops, rides in _all_rides(calls).items()}
        self.served_by = defaultdict(dict)  # for a call: its ride to each stop
        for (_, end), rides in self.rides.items():
            for ride in rides:
                self.served_by[ride.call][end] = ride

    def rides_from(self, leg, time):
        rides = self.rides[leg.start, leg.end]
        return rides[bisect_left(rides, time, key=lambda ride: ride.leaves) :]

    def on_time(self, leg, time, penalty=0):
        """When the timetable gets one to the end of the route, plus the penalties."""
        rides = self.rides_from(leg, time)
        return self._after(leg, rides[0].arrives, penalty) if rides else math.inf

    def is_last(self, leg, call):
        return self.rides[leg.start, leg.end][-1].call is call

    def misses_connection(self, leg, planned, ready):
        """For one who should have been on the platform at `planned`."""
        rides = self.rides_from(leg, planned)
        return not rides or rides[0].leaves < ready or rides[0].call.gone

    def better(self, leg, destination, now, ready, full=None, patience=0):
        """Another leg and the time on its platform, or None."""

        def cost(leg, ready):
            is_full = full and leg.start == full.stop and leg.end in self.served_by[full]
            return self._expected(leg, now, ready + (patience if is_full else 0))

        station = self.station[leg.start]
        if (walk := self.walk_within(station)) is None:
            return None
        others = [
            (other, ready + (0 if other.start == leg.start else walk))
            for other in self.known(station, destination)
            if other != leg
        ]
        best = min(others, key=lambda other: cost(*other), default=None)
        return best if best and cost(*best) < cost(leg, ready) - LEAST_GAIN else None

    def _expected(self, leg, now, ready):
        due = [ride for ride in self.rides[leg.start, leg.end] if ride.leaves < now]
        if due and not due[-1].call.gone:
            return self._after(leg, ready + due[-1].arrives - due[-1].leaves, self.penalty)
        coming = [ride for ride in self.rides_from(leg, ready) if not ride.call.gone]
        return self._after(leg, coming[0].arrives, self.penalty) if coming else math.inf

    def _after(self, leg, arrival, penalty):
        if not leg.next:
            return arrival
        return penalty + self.on_time(leg.next, arrival + leg.walk, penalty)


def _all_rides(calls):
    rides = defaultdict(list)
    for call in calls:
        reached, at = {}, call.onward if call.picks_up else None
        while at:
            if at.sets_down:
                reached.setdefault(at.stop, at)
            at = at.onward
        for stop, at in reached.items():
            rides[call.stop, stop].append(Ride(call.due[DEPARTURE], at.due[ARRIVAL], call, at))
    return rides


def _unbeaten(rides):
    """Nobody takes a train that one leaving no sooner is scheduled to beat."""
    kept = []
    for ride in sorted(rides, key=lambda ride: (ride.leaves, ride.arrives, ride.call.number)):
        if any(other.leaves >= ride.leaves and other.arrives < ride.arrives for other in rides):
            continue
        if kept and kept[-1].leaves >= ride.call.due[ARRIVAL] and kept[-1].arrives < ride.arrives:
            ride = ride._replace(goes_first=kept[-1].call)
        kept.append(ride)
    return kept
