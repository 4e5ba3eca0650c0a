"""Which changes of train are possible, and how long each needs."""

from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from railcore.assignment.settings import AssignSettings
from railcore.model.columns import (
    Columns,
    Flags,
    Indices,
    Ints,
    Longs,
    expand,
    offsets,
    stable_order,
)
from railcore.model.geography import metres_between, pairs_within, points
from railcore.model.timetable import Timetable, Transfers

_Table = dict[str, NDArray[Any]]
_SCOPES = ("from_route", "to_route", "from_trip", "to_trip")


@dataclass(frozen=True, eq=False, repr=False)
class Changes(Columns):
    """From one group of arrivals to one group of departures, sorted by the former."""

    from_group: Ints
    to_group: Ints
    seconds: Ints
    same_stop: Flags


@dataclass(frozen=True)
class CallGroups:
    """Calls that all transfer rules treat alike: those of one stop, unless a rule tells apart."""

    of_call: Longs
    scopes: _Table

    def __len__(self) -> int:
        return len(next(iter(self.scopes.values())))


def group_calls(timetable: Timetable, calls: Indices, end: str) -> CallGroups:
    """Groups arrivals for the end "from", and departures for "to"."""
    stop, trip = timetable.calls.stop[calls].astype(np.int64), timetable.calls.trip[calls]
    ruled_stop = getattr(timetable.transfers, f"{end}_stop").astype(np.int64)
    scopes, key = {f"{end}_stop": stop}, stop
    for what, own in (("route", timetable.trips.route[trip]), ("trip", trip)):
        ruled = getattr(timetable.transfers, f"{end}_{what}")
        named = np.isin((stop << 32) + own, ((ruled_stop << 32) + ruled)[ruled >= 0])
        scopes[f"{end}_{what}"] = scope = np.where(named, own, -1)
        key = key * (int(scope.max(initial=0)) + 2) + scope + 1
    group, distinct = pd.factorize(key, sort=True)
    first = np.empty(len(distinct), dtype=np.int64)
    first[group] = np.arange(len(group))  # any of a group's calls stands for all
    scopes[f"{end}_group"] = group
    return CallGroups(group, {name: own[first] for name, own in scopes.items()})


def find_changes(
    timetable: Timetable, arrivals: CallGroups, departures: CallGroups, settings: AssignSettings
) -> Changes:
    options = _options(_stop_pairs(timetable, settings), arrivals.scopes, departures.scopes)
    standing = _standing_rules(timetable.transfers, options)
    ruled_seconds = np.append(timetable.transfers.seconds, -1)[standing]
    forbidden = np.append(timetable.transfers.forbidden, False)[standing]
    return Changes(
        options["from_group"],
        options["to_group"],
        np.where(ruled_seconds >= 0, ruled_seconds, options["seconds"]),
        (options["from_stop"] == options["to_stop"]),
    ).take(~forbidden & (options["near"] | (standing >= 0)))


def _standing_rules(rules: Transfers, options: _Table) -> Longs:
    """For each option the last rule that applies to it, or -1.

    Looking each kind of scope up on its own keeps feeds with many trip-to-trip rules cheap.
    """
    standing = np.full(len(options["from_stop"]), -1, dtype=np.int64)
    names = np.column_stack([getattr(rules, scope) >= 0 for scope in _SCOPES])
    kind = names @ 2 ** np.arange(len(_SCOPES))
    for alike in (np.flatnonzero(kind == own) for own in np.unique(kind)):
        key = np.zeros(len(alike) + len(standing), dtype=np.int64)
        for column in ("from_stop", "to_stop", *compress(_SCOPES, names[alike[0]])):
            both = np.append(getattr(rules, column)[alike], options[column])
            key = pd.factorize(_pair(key, both))[0]
        last = np.full(len(key), -1, dtype=np.int64)
        np.maximum.at(last, key[: len(alike)], alike)
        standing = np.maximum(standing, last[key[len(alike) :]])
    return standing


def _options(pairs: _Table, arrivals: _Table, departures: _Table) -> _Table:
    """Each group that arrives at a pair's first stop, with each that leaves from its second."""

    def groups_at(scopes: _Table, end: str, rows: Longs) -> tuple[Longs, Longs]:
        order = np.argsort(scopes[end], kind="stable")
        stops, wanted = scopes[end][order], pairs[end][rows]
        row, at = expand(np.searchsorted(stops, wanted), np.searchsorted(stops, wanted, "right"))
        return row, order[at]

    pair, arriving = groups_at(arrivals, "from_stop", np.arange(len(pairs["from_stop"])))
    row, leaving = groups_at(departures, "to_stop", pair)
    order = np.lexsort((leaving, arriving[row]))
    parts = (pairs, pair[row]), (arrivals, arriving[row]), (departures, leaving)
    return {name: own[at[order]] for table, at in parts for name, own in table.items()}


def _stop_pairs(timetable: Timetable, settings: AssignSettings) -> _Table:
    """Stops that are near or share a pathway or a rule, and the time between them by default."""
    stations, station = timetable.stations, timetable.stops.station
    places = points(stations.latitude, stations.longitude)
    walks = pairs_within(places, settings.walk_radius)[: None if settings.walk_radius else 0]
    within = np.repeat(np.arange(len(stations)), 2).reshape(-1, 2)
    near = _stops_of_pairs(timetable, *np.vstack([within, walks, walks[:, ::-1]]).T)
    paths, ruled = (
        _pair(own.from_stop, own.to_stop) for own in (timetable.walks, timetable.transfers)
    )
    pairs = np.unique(np.concatenate([near, paths, ruled]))

    from_stop, to_stop = np.divmod(pairs, 1 << 32)
    metres = np.nan_to_num(metres_between(places[station[from_stop]], places[station[to_stop]]))
    seconds = settings.transfer_time + np.ceil(metres / settings.walk_speed).astype(int)
    # However short the way, getting off and on takes as long as it does at one stop.
    seconds[np.searchsorted(pairs, paths)] = timetable.walks.seconds.clip(settings.change_time)
    return {
        "from_stop": from_stop,
        "to_stop": to_stop,
        "near": np.isin(pairs, np.append(near, paths)),
        "seconds": np.where(from_stop == to_stop, settings.change_time, seconds),
    }


def _stops_of_pairs(timetable: Timetable, origin: Indices, destination: Indices) -> Longs:
    """Each stop of an origin station, paired with each stop of its destination."""
    station = timetable.stops.station
    stops, first = stable_order(station), offsets(station, len(timetable.stations))
    pair, leaving = expand(first[origin], first[origin + 1])
    row, reaching = expand(first[destination[pair]], first[destination[pair] + 1])
    return _pair(stops[leaving[row]], stops[reaching])


def _pair(first: Indices, second: Indices) -> Longs:
    """Two numbers as one."""
    pair: Longs = (first.astype(np.int64) << 32) + second
    return pair
