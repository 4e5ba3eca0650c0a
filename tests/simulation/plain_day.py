"""The plain simulator's clock. In each second passengers come, the controller acts, and then trains
move: arrivals before departures, and lower calls first."""

import math
from collections import defaultdict, deque

from tests.simulation.plain_dwell import door_retries, dwell_before_retries, round_up
from tests.simulation.plain_schedule import ARRIVAL, DEPARTURE


class Day:
    def __init__(self, trips, passengers, controller, settings, fired):
        self.trips, self.passengers, self.controller = trips, passengers, controller
        self.settings, self.fired = settings, fired
        self.standing = defaultdict(list)

    def run(self, people):
        coming = deque(people)
        firsts = deque(sorted((t.calls[0] for t in self.trips), key=lambda c: c.due[ARRIVAL]))
        now, current = min([firsts[0].due[ARRIVAL], *(p.entry for p in people[:1])]), []
        while firsts or current:
            while coming and coming[0].entry == now:
                self.passengers.enter(coming.popleft(), now)
            self.passengers.open_gates(now)
            self.passengers.finish_walks(now)
            self.controller.act(now)
            while firsts and firsts[0].due[ARRIVAL] == now:
                current.append(firsts.popleft())
            while due := [call for call in current if self._may(call, _next_event(call), now)]:
                self._move(min(due, key=lambda c: (_next_event(c), c.number)), current, now)
            for stop in self.standing:
                self._take_latecomers(stop, now)
            now += 1

    def _move(self, call, current, now):
        """A cancelled train moves too, to keep its place in the order."""
        event = _next_event(call)
        if not call.trip.cancelled:
            self._take_latecomers(call.stop, now)
        call.times[event] = now
        if event == DEPARTURE:
            current.remove(call)
            current += [call.after] if call.after else []
        if not call.trip.cancelled:
            (self._arrive, self._depart)[event](call, now)

    def _may(self, call, event, now):
        runs = not call.trip.cancelled
        if now < call.due[event] + (call.hold if runs and event == DEPARTURE else 0):
            return False
        if ahead := call.ahead[event]:
            headway = min(call.due[event] - ahead.due[event], self.settings.min_headway)
            if now < _time(ahead, event) + (0 if ahead.trip.cancelled else headway):
                return False
        if runs and now < self._vehicle_is_ready(call, event):
            return False
        if event == ARRIVAL:
            return not call.platform_held_by or now >= _time(call.platform_held_by, DEPARTURE)
        if any(now < _time(other, ARRIVAL) for other in call.opposing):
            self.fired["held for single track"] += runs
            return False
        if runs and any(now in seconds for seconds in call.blockages):
            self.fired["held by a blockage"] += 1
            return False
        return True

    def _hurried(self, seconds):
        return seconds - math.floor(seconds * self.settings.buffer + 1e-9)

    def _vehicle_is_ready(self, call, event):
        if event == ARRIVAL and call.before:
            run = call.due[ARRIVAL] - call.before.due[DEPARTURE]
            return call.before.times[DEPARTURE] + self._hurried(run)
        ready = self._exchange_ends(call) if event == DEPARTURE else -math.inf
        if not call.before and (last := _stands_since(call)) not in (None, call):
            arrival = _time(last, ARRIVAL)
            cut = self.controller.longest_layover(call.trip, arrival)
            layover = min(self._usual_layover(call.trip), cut)
            ready = max(ready, arrival + max(layover - (call.trip.start - call.due[event]), 0))
        return ready

    def _usual_layover(self, trip):
        least, given = self._hurried(trip.start - trip.previous.end), self.settings.turnaround
        return least if given is None else min(least, given)

    def _exchange_ends(self, call):
        opened = _stands_since(call)
        if not opened or not call.after:
            return -math.inf
        empty = round_up(self.settings.dwell_law.fixed_seconds)
        needed = call.required_dwell + (opened is not call) * (opened.required_dwell - empty)
        existing_shortfall = max(empty - (call.due[DEPARTURE] - opened.due[ARRIVAL]), 0)
        return opened.times[ARRIVAL] + needed - existing_shortfall

    def _take_latecomers(self, stop, now):
        for call in self.standing[stop]:
            if not call.doors_closed:
                self.passengers.board(call, self.passengers.waiting(call)[: _room(call)], now)

    def _arrive(self, call, now):
        self.passengers.alight(call, now)
        self._exchange(call, now)
        if call.after:
            self.standing[call.stop].append(call)
        elif call.trip.next:
            self.controller.vehicle_arrives(call.trip.next, now)
        if call.onward and not call.after:
            call.onward.load = call.load

    def _time_allowed(self, call):
        opened, limit = _stands_since(call), self.settings.dwell_limit
        if not opened or limit == "none":
            return math.inf
        return max(limit, call.due[DEPARTURE] + call.hold - opened.times[ARRIVAL])

    def _exchange(self, call, now):
        law, allowed = self.settings.dwell_law, self._time_allowed(call)
        waiting, exchange = self.passengers.waiting(call), (call.load, len(call.getting_off))
        boarding = min(len(waiting), _room(call))
        while boarding and dwell_before_retries(law, call.trip, *exchange, boarding) > allowed:
            boarding, call.doors_closed = boarding - 1, True
        dwell = dwell_before_retries(law, call.trip, *exchange, boarding)
        self.passengers.board(call, waiting[:boarding], now)

        call.door_retries = door_retries(self.settings, call, len(waiting) - boarding)
        while call.door_retries and dwell + call.door_retries * law.retry_seconds > allowed:
            call.door_retries -= 1
            self.fired["retries cut"] += 1
        call.required_dwell = dwell + round_up(call.door_retries * law.retry_seconds)
        self.fired["doors closed on a queue"] += call.doors_closed
        self.fired["doors closed at a terminus"] += call.doors_closed and not call.before
        self.fired["alighting beyond the limit"] += dwell > allowed

    def _depart(self, call, now):
        if not call.after:
            return
        self.standing[call.stop].remove(call)
        call.after.load = call.load
        self.passengers.see_off(call, now)
        if not call.before and (last := _stands_since(call)) not in (None, call):
            self.fired["layover cut"] += now - last.times[ARRIVAL] < self._usual_layover(call.trip)


def _stands_since(call):
    """The call at which the vehicle came to this platform; None on its first trip."""
    trip = call.trip
    return call if call.before or trip.spare else trip.previous and trip.previous.calls[-1]


def _room(call):
    return max(call.trip.limit - call.load, 0)


def _time(call, event):
    return math.inf if call.times[event] is None else call.times[event]


def _next_event(call):
    return ARRIVAL if call.times[ARRIVAL] is None else DEPARTURE
