"""Which changes of train are possible, and how long each needs."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from railcore.assignment.settings import AssignSettings
from railcore.model.columns import Columns, Flags, Indices, Ints, Longs, expand, offsets
from railcore.model.geography import metres_between, pairs_within, points
from railcore.model.timetable import Timetable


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
    scopes: pd.DataFrame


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
    return CallGroups(group, pd.DataFrame({name: own[first] for name, own in scopes.items()}))


def find_changes(
    timetable: Timetable, arrivals: CallGroups, departures: CallGroups, settings: AssignSettings
) -> Changes:
    options = _options(_stop_pairs(timetable, settings), arrivals.scopes, departures.scopes)
    rules = timetable.transfers.to_frame().reset_index(names="rule")
    # Looking each kind of scope up on its own keeps feeds with many trip-to-trip rules cheap.
    standing = np.full(len(options), -1)
    scope = ["from_route", "to_route", "from_trip", "to_trip"]
    for _, alike in rules.groupby([rules[column] >= 0 for column in scope]) if len(rules) else ():
        key = ["from_stop", "to_stop", *(column for column in scope if alike[column].iloc[0] >= 0)]
        found = options[key].merge(alike.drop_duplicates(key, keep="last"), on=key, how="left")
        standing = np.maximum(standing, found["rule"].fillna(-1).to_numpy(dtype=int))

    ruled_seconds = np.append(timetable.transfers.seconds, -1)[standing]
    forbidden = np.append(timetable.transfers.forbidden, False)[standing]
    return Changes(
        options["from_group"].to_numpy(),
        options["to_group"].to_numpy(),
        np.where(ruled_seconds >= 0, ruled_seconds, options["seconds"]),
        (options["from_stop"] == options["to_stop"]).to_numpy(),
    ).take(~forbidden & (options["near"].to_numpy() | (standing >= 0)))


def _options(pairs: pd.DataFrame, arrivals: pd.DataFrame, departures: pd.DataFrame) -> pd.DataFrame:
    """Each group that arrives at a pair's first stop, with each that leaves from its second."""

    def groups_at(scopes: pd.DataFrame, end: str, rows: Longs) -> tuple[Longs, Longs]:
        order = np.argsort(scopes[end].to_numpy(), kind="stable")
        stops, wanted = scopes[end].to_numpy()[order], pairs[end].to_numpy()[rows]
        row, at = expand(np.searchsorted(stops, wanted), np.searchsorted(stops, wanted, "right"))
        return row, order[at]

    pair, arriving = groups_at(arrivals, "from_stop", np.arange(len(pairs)))
    row, leaving = groups_at(departures, "to_stop", pair)
    order = np.lexsort((leaving, arriving[row]))
    parts = (pairs, pair[row]), (arrivals, arriving[row]), (departures, leaving)
    return pd.DataFrame(
        {name: own.to_numpy()[at[order]] for table, at in parts for name, own in table.items()}
    )


def _stop_pairs(timetable: Timetable, settings: AssignSettings) -> pd.DataFrame:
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
    columns = {
        "from_stop": from_stop,
        "to_stop": to_stop,
        "near": np.isin(pairs, np.append(near, paths)),
        "seconds": np.where(from_stop == to_stop, settings.change_time, seconds),
    }
    return pd.DataFrame(columns)


def _stops_of_pairs(timetable: Timetable, origin: Indices, destination: Indices) -> Longs:
    """Each stop of an origin station, paired with each stop of its destination."""
    station = timetable.stops.station
    stops, first = np.argsort(station), offsets(station, len(timetable.stations))
    pair, leaving = expand(first[origin], first[origin + 1])
    row, reaching = expand(first[destination[pair]], first[destination[pair] + 1])
    return _pair(stops[leaving[row]], stops[reaching])


def _pair(from_stop: Indices, to_stop: Indices) -> Longs:
    """Two stops as one number."""
    pair: Longs = (from_stop.astype(np.int64) << 32) + to_stop
    return pair
