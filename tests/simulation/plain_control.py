"""The plain simulator's controller, who looks at every terminus in every second."""

import math
from collections import Counter

from tests.simulation.plain_schedule import ARRIVAL


class Controller:
    def __init__(self, trips, settings, spares, fired):
        self.settings, self.fired = settings, fired
        turning = [trip for trip in trips if trip.previous and not trip.through]
        self.trips = set(turning if settings.recovery else ())
        self.awaited = sorted(self.trips, key=lambda trip: (trip.start, trip.number))
        self.next_due = _next_of_kind(trips)
        self.system = {trip.terminus: trip.system for trip in trips}
        self.longest_trip = Counter()
        for trip in trips:
            longest = max(self.longest_trip[trip.system], trip.end - trip.start)
            self.longest_trip[trip.system] = longest
        turns = Counter(trip.terminus for trip in self.trips)
        termini = sorted(turns, key=lambda terminus: (-turns[terminus], terminus))
        self.spares = {terminus: [] for terminus in termini}  # from when each is ready
        for number in range(spares if termini else 0):
            self.spares[termini[number % len(termini)]].append(-math.inf)

    def act(self, now):
        for trip in [trip for trip in self.awaited if trip.calls[0].due[ARRIVAL] <= now]:
            if trip.previous.cancelled:
                self._do_without(trip, now)
            else:
                self._wait_for(trip, now)
            if trip.spare or trip.cancelled:
                self.awaited.remove(trip)

    def vehicle_arrives(self, trip, now):
        """The one that should work this trip."""
        if trip in self.awaited:
            self.awaited.remove(trip)
        elif trip in self.trips:
            self.spares[trip.terminus].append(now + max(self._turnaround(trip), 1))

    def longest_layover(self, trip, arrival):
        if trip not in self.trips:
            return math.inf
        return max(self._turnaround(trip), trip.start + self.settings.spare_after - arrival)

    def _turnaround(self, trip):
        given = self.settings.turnaround
        return trip.turnaround if given is None else min(trip.turnaround, given)

    def _wait_for(self, trip, now):
        if now >= trip.start + self.settings.spare_after and self._take_spare(trip, now):
            self.fired["spare for a late vehicle"] += 1
        elif now >= max(trip.start + self.settings.cancel_after, self.next_due[trip]):
            trip.cancelled = True
            self.fired["cancelled for a late vehicle"] += 1

    def _do_without(self, trip, now):
        if self._take_spare(trip, now):
            self.fired["spare for a vehicle that is not coming"] += 1
        elif self._fetch_spare(trip, now):
            self.fired["spare that runs empty from another terminus"] += 1
        elif self.next_due[trip] < math.inf:
            trip.cancelled = True
            self.fired["cancelled for a vehicle that is not coming"] += 1
        else:
            trip.spare = True
            self.fired["vehicle from the yard"] += 1

    def _take_spare(self, trip, now):
        spares = self.spares[trip.terminus]
        if (ready := min(spares, default=math.inf)) <= now:
            spares.remove(ready)
            trip.spare = True
            self.fired["a late vehicle as a spare"] += ready > -math.inf
        return trip.spare

    def _fetch_spare(self, trip, now):
        way = range(trip.start - self.longest_trip[trip.system], trip.start)
        if any(set(way) & set(range(own["from"], own["to"])) for own in self.settings.blockages):
            return False
        idle = [
            (ready, terminus)
            for terminus, spares in self.spares.items()
            for ready in spares
            if self.system[terminus] == trip.system
            and now - ready >= self.longest_trip[trip.system]
        ]
        if idle:
            ready, terminus = min(idle)
            self.spares[terminus].remove(ready)
            trip.spare = True
        return trip.spare


def _next_of_kind(trips):
    """When the trip starts that could stand in for each; never for one that must run."""
    due, later = {}, {}
    for trip in sorted(trips, key=lambda trip: (trip.start, trip.number), reverse=True):
        kind = trip.route, *(call.stop for call in trip.calls)
        follows, later[kind] = later.get(kind, math.inf), trip.start
        must_run = follows > trip.start + 3600 or trip.calls[-1].onward
        due[trip] = math.inf if must_run else follows
    return due
