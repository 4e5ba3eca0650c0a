"""For the plain simulator: to which trains a passenger may change, and how long that takes."""

import math

from tests.simulation.plain_schedule import rows


class Changes:
    def __init__(self, timetable, settings):
        self.settings, self.rules = settings, list(rows(timetable.transfers))
        self.paths = {(row.from_stop, row.to_stop): row.seconds for row in rows(timetable.walks)}
        self.station = timetable.stops.station.tolist()
        self.places = [_point(row.latitude, row.longitude) for row in rows(timetable.stations)]

    def group(self, call, end):
        """Stop, route and trip, the last two only if a rule names them at this `end`."""
        rules = [rule._asdict() for rule in self.rules if getattr(rule, f"{end}_stop") == call.stop]
        named = (
            own if any(rule[f"{end}_{what}"] == own for rule in rules) else -1
            for what, own in (("route", call.trip.route), ("trip", call.trip.number))
        )
        return call.stop, *named

    def seconds(self, arriving, leaving):
        """From one group to another, or None if there is no such change."""
        rules = [rule for rule in self.rules if _fits(rule, arriving, leaving)]
        if rules and rules[-1].forbidden:
            return None
        if rules and rules[-1].seconds >= 0:
            return rules[-1].seconds
        stops, settings = (arriving[0], leaving[0]), self.settings
        if stops[0] == stops[1]:
            return settings.change_time
        if stops in self.paths:
            return max(self.paths[stops], settings.change_time)
        here, there = (self.station[stop] for stop in stops)
        metres = math.dist(self.places[here], self.places[there])
        if rules or here == there or 0 < settings.walk_radius >= metres:
            return settings.transfer_time + math.ceil(metres / settings.walk_speed)
        return None

    def within(self, station):
        """What those who plan again allow for another stop of the station; None if they do not."""
        if any(rule.forbidden and self.station[rule.to_stop] == station for rule in self.rules):
            return None
        given = [((rule.from_stop, rule.to_stop), rule.seconds) for rule in self.rules]
        times = [
            seconds
            for (a, b), seconds in [*given, *self.paths.items()]
            if self.station[a] == self.station[b] == station
        ]
        return max([self.settings.transfer_time, *times])


def _fits(rule, arriving, leaving):
    named = rule.from_stop, rule.from_route, rule.from_trip
    named += rule.to_stop, rule.to_route, rule.to_trip
    return all(value in (-1, own) for value, own in zip(named, arriving + leaving, strict=True))


def _point(latitude, longitude):
    north, east = math.radians(latitude), math.radians(longitude)
    direction = math.cos(north) * math.cos(east), math.cos(north) * math.sin(east), math.sin(north)
    return [6_371_000 * part for part in direction]
