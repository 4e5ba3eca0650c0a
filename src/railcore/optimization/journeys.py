"""Passengers and the rules for changing trains, in the form in which the search scores them."""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
import pandas as pd

from railcore.assignment.changes import find_changes, group_calls
from railcore.assignment.settings import AssignSettings
from railcore.memory import require_memory
from railcore.model.columns import Indices, Ints, ends_group, offsets, starts_group, sum_by
from railcore.model.demand import Rows
from railcore.model.timetable import Timetable, call_stations
from railcore.operations.corridors import find_corridors
from railcore.optimization.kernel import (
    Connections,
    CourseCalls,
    CourseRules,
    Courses,
    Entries,
    LinkRules,
    Parts,
)

_ALL_PARTS = 2**29  # into which all passengers together are divided
_MOST_COUNTS = 25_000_000
_LONGEST_CHANGE = 86_400


@dataclass(frozen=True)
class Links:
    """The runs of each route from one station to its next."""

    index: pd.MultiIndex  # route, station and next station

    def of_calls(self, route: Indices, station: Indices) -> Ints:
        """For calls in running order; -1 where the next call is not reached by a link."""
        keys = pd.MultiIndex.from_arrays([route, station, np.roll(station, -1)])
        return self.index.get_indexer(keys).astype(np.int32)

    def rules(self) -> LinkRules:
        route, one, other = (self.index.get_level_values(level) for level in range(3))
        pairs = pd.MultiIndex.from_arrays([one, other])
        sections = pairs.unique()
        section = sections.get_indexer(pairs)
        same_route = self.index.get_indexer(pd.MultiIndex.from_arrays([route, other, one]))
        any_route = sections.get_indexer(pd.MultiIndex.from_arrays([other, one]))
        any_route = np.where(any_route >= 0, len(route) + any_route, -1)
        back = np.where(same_route >= 0, same_route, any_route)
        return LinkRules((len(route) + section).astype(np.int32), back)


def find_links(timetable: Timetable) -> Links:
    calls, station = timetable.calls, call_stations(timetable)
    leaving = np.flatnonzero(~ends_group(calls.trip))
    keys = [timetable.trips.route[calls.trip[leaving]], station[leaving], station[leaving + 1]]
    return Links(pd.MultiIndex.from_arrays(keys).unique())


def station_order(timetable: Timetable) -> Ints:
    """Each station's number along the lines, so that one change concerns few blocks of them."""
    along = [station for line in find_corridors(timetable) for station in line.stations]
    in_order = pd.unique(np.array([*along, *range(len(timetable.stations))]))
    return np.argsort(in_order).astype(np.int32)


class CourseSource(Protocol):
    """Its `timetable` has a trip for each course. The first so many `trips` run at the start."""

    timetable: Timetable
    rules: CourseRules
    parts: Parts
    trips: int


def event_rules(
    catalogue: CourseSource, links: Links, order: Ints, settings: AssignSettings
) -> tuple[Courses, Connections]:
    timetable, trip = catalogue.timetable, catalogue.timetable.calls.trip
    link = links.of_calls(timetable.trips.route[trip], call_stations(timetable)).clip(0)
    calls, connections = grouped_calls(timetable, link, order, settings)
    start = catalogue.rules.start[trip]
    timed = replace(calls, arrival=calls.arrival - start, departure=calls.departure - start)
    return Courses(catalogue.rules, catalogue.parts, timed, catalogue.trips), connections


def grouped_calls(
    timetable: Timetable, link: Indices, order: Ints, settings: AssignSettings
) -> tuple[CourseCalls, Connections]:
    """With the groups and changes that `assign` finds."""
    calls, station = timetable.calls, call_stations(timetable)
    boarding = np.flatnonzero(calls.can_board & ~ends_group(calls.trip))
    alighting = np.flatnonzero(calls.can_alight & ~starts_group(calls.trip))
    departures = group_calls(timetable, boarding, "to")
    arrivals = group_calls(timetable, alighting, "from")
    changes = find_changes(timetable, arrivals, departures, settings)
    groups = np.full((2, len(calls)), -1)
    groups[0, boarding], groups[1, alighting] = departures.of_call, arrivals.of_call
    group_station = np.zeros(len(departures), dtype=np.int32)
    group_station[departures.of_call] = order[station[boarding]]

    grouped = CourseCalls(
        calls.arrival, calls.departure, order[station], groups[0], groups[1], link.astype(np.int32)
    )
    connections = Connections(
        stations=len(order),
        station=group_station,
        first_change=offsets(changes.from_group, len(arrivals)).astype(np.int32),
        to_group=changes.to_group,
        seconds=np.minimum(changes.seconds, _LONGEST_CHANGE),
        penalty=min(round(settings.transfer_penalty), _LONGEST_CHANGE),
        through_from=timetable.through_runs.from_trip,
        through_to=timetable.through_runs.to_trip,
    )
    return grouped, connections


def require_room(calls: float, stations: int, threads: int) -> None:
    """A call has up to three nodes, each with 8 bytes for a destination and 250 for a thread."""
    node = 8 * (stations + 15) + 250 * (threads + 1)
    require_memory(
        3.0 * calls * node, "The search", "Optimise fewer routes at a time, with --routes."
    )


def count_entries(rows: Rows, order: Ints) -> Entries:
    """Those who come at one instant are spread over the second before it."""
    start, end, stations = np.minimum(rows.start, rows.end - 1), rows.end, len(order)
    times = _knots(np.union1d(start, end), max(_MOST_COUNTS // stations**2, 50))
    parts = _ALL_PARTS / rows.passengers.sum()
    rate = parts * rows.passengers / (end - start)
    entered = np.zeros((stations, len(times), stations), dtype=np.int32)
    by_origin = np.argsort(rows.origin, kind="stable")
    for origin, own in enumerate(np.split(by_origin, offsets(rows.origin, stations)[1:-1])):
        # A row's count is a ramp that begins at its start, less one that begins at its end.
        begins, slope = np.append(start[own], end[own]), np.append(rate[own], -rate[own])
        cell = np.searchsorted(times, begins) * stations + np.tile(order[rows.destination[own]], 2)
        slopes, lags = (
            sum_by(cell, weights, len(times) * stations).reshape(-1, stations).cumsum(axis=0)
            for weights in (slope, slope * begins)
        )
        counts = np.rint(slopes * times[:, np.newaxis] - lags).clip(0)
        entered[order[origin]] = np.maximum.accumulate(counts, axis=0)
    return Entries(times, entered.ravel(), parts)


def _knots(times: Ints, most: int) -> Ints:
    """The times at which a rate changes; or as many of them as there is room for."""
    chosen = np.linspace(0, len(times) - 1, min(most, len(times))).round().astype(np.int64)
    return times[chosen]
