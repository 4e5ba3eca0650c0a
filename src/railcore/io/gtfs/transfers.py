"""transfers.txt and block_id: how passengers get from one trip to another."""

from collections import defaultdict
from itertools import product

import numpy as np

from railcore.io.gtfs.feed import Feed, one_of, whole_number
from railcore.io.gtfs.frequencies import Runs
from railcore.io.gtfs.stops import FeedStops
from railcore.io.table import Table
from railcore.model.clock import DAY
from railcore.model.columns import Indices, Texts
from railcore.model.timetable import (
    ThroughRuns,
    Timetable,
    Transfers,
    first_calls,
)
from railcore.model.vehicles import blocks_carrying_on

_TIMED, _FORBIDDEN, _STAY_ABOARD, _MUST_ALIGHT = 1, 3, 4, 5
_ENDS = ("from", "to")


def _rows_by_label(*labelings: tuple[Texts, Indices]) -> dict[str, list[int]]:
    rows: dict[str, list[int]] = defaultdict(list)
    for labels, numbers in labelings:
        for label, number in zip(labels, numbers.tolist(), strict=True):
            rows[label].append(number)
    return dict(rows)


class TransferReader:
    def __init__(
        self,
        feed: Feed,
        timetable: Timetable,
        stops: FeedStops,
        route_ids: Texts,
        trip_ids: Texts,
        runs: Runs,
    ) -> None:
        ends = [f"{end}_{what}_id" for what in ("stop", "route", "trip") for end in _ENDS]
        table = feed.optional_table(
            "transfers.txt", ("transfer_type",), (*ends, "min_transfer_time")
        )
        dangling = np.zeros(len(table), dtype=bool)
        known = {"stop": stops.id, "route": route_ids, "trip": trip_ids}
        for end, (what, ids) in product(_ENDS, known.items()):
            column = table[f"{end}_{what}_id"]
            dangling |= (column.positions_in(ids) < 0) & ~column.blank()
        what = "Transfers of a route, stop or trip that is not in the feed"
        table = feed.drop(table, dangling, what)
        table = feed.distinct(table, *(name for name in ends if name in table), "transfer_type")
        self._timetable = timetable

        # A rule for a station holds for each of its stops.
        called = np.flatnonzero(np.isin(stops.id, timetable.stops.id))
        child = np.flatnonzero(stops.parent[called] >= 0)
        self._stops = _rows_by_label(
            (timetable.stops.id, np.arange(len(called))),
            (stops.id[stops.parent[called[child]]], child),
        )
        self._own_stops = set(timetable.stops.id)
        self._routes = _rows_by_label((timetable.routes.id, np.arange(len(timetable.routes))))
        self._trips = _rows_by_label((trip_ids[runs.template], np.arange(len(runs.template))))

        # Rules for stops without trains are not used, so they may be malformed.
        used = [table[f"{end}_stop_id"].where(lambda s: not s or s in self._stops) for end in _ENDS]
        self._table = table.take(used[0] & used[1])
        self._type = self._table["transfer_type"].parse(one_of(0, 1, 2, 3, 4, 5), np.int8, blank=0)

    def transfers(self) -> Transfers:
        """The rules, the more specific later: trips over routes over stops over stations."""
        table, kinds = (
            self._table.take(self._type < _STAY_ABOARD),
            self._type[self._type < _STAY_ABOARD],
        )
        given = table["min_transfer_time"].parse(whole_number, np.int64, blank=-1)
        seconds = np.where((kinds == _TIMED) & (given < 0), 0, np.minimum(given, DAY))
        ranked = []
        for row, (stops, routes, trips) in enumerate(
            zip(*(_pairs(table, what) for what in ("stop", "route", "trip")), strict=True)
        ):
            rank = (
                sum(map(bool, trips)),
                sum(bool(route) and not trip for route, trip in zip(routes, trips, strict=True)),
                sum(stop in self._own_stops for stop in stops),
            )
            choices = [self._stops.get(stop, []) for stop in stops]
            choices += [self._routes.get(route, []) if route else [-1] for route in routes]
            choices += [self._trips.get(trip, []) if trip else [-1] for trip in trips]
            for scope in product(*choices):
                ranked.append((rank, (*scope, seconds[row], kinds[row] == _FORBIDDEN)))
        ranked.sort(key=lambda entry: entry[0])
        return Transfers.from_rows(rule for _, rule in ranked)

    def through_runs(self) -> ThroughRuns:
        """Trips of one block that carry on in the same direction, unless transfers.txt differs."""
        links = blocks_carrying_on(self._timetable) | self._named(_STAY_ABOARD)
        runs = ThroughRuns.from_rows(sorted(links - self._named(_MUST_ALIGHT)))
        before, after = runs.from_trip, runs.to_trip
        calls, first = self._timetable.calls, first_calls(self._timetable)
        start = calls.departure[first[:-1]]
        in_order = (start[after] >= calls.arrival[first[before + 1] - 1]) & (
            start[after] > start[before]
        )
        return runs.take(in_order)

    def _named(self, kind: int) -> set[tuple[int, ...]]:
        pairs = _pairs(self._table.take(self._type == kind), "trip")
        found = ([self._trips.get(trip, []) for trip in pair] for pair in pairs)
        return {(a[0], b[0]) for a, b in found if len(a) == len(b) == 1}


def _pairs(table: Table, what: str) -> list[tuple[str, str]]:
    return list(zip(*(table[f"{end}_{what}_id"].values() for end in _ENDS), strict=True))
