"""From the kernel's records to the tables that planners read."""

from typing import Any

import numpy as np
import pandas as pd

from railcore.model.columns import Flags, Indices, Ints, Longs, Texts, texts_at
from railcore.model.demand import Rows
from railcore.model.screening import Ledger, Reason
from railcore.model.timetable import Timetable, call_stations
from railcore.simulation.call_groups import CallGroups, by_place_and_period
from railcore.simulation.crowd import REASONS, Crowd
from railcore.simulation.kernel import OUTSIDE_THE_PERIOD, SERVED, Outcome
from railcore.simulation.operation import Operation


def call_table(operation: Operation, outcome: Outcome) -> pd.DataFrame:
    schedule, run = operation.schedule, outcome.calls
    timetable, calls, stations = (
        schedule.timetable,
        schedule.timetable.calls,
        schedule.timetable.stations,
    )
    route, station = timetable.trips.route[calls.trip], call_stations(timetable)
    # Whoever stays aboard into another trip leaves one and joins the next, so that each balances.
    stays = np.where(schedule.track.way_out < 0, run["load"], 0)
    stayed = np.where(schedule.through, stays[schedule.turned_from], 0)
    load, days = run["load"] - stays, len(outcome.days)
    columns = {
        "trip_id": texts_at(timetable.trips.id, calls.trip),
        "stop_sequence": calls.sequence,
        "station": texts_at(stations.id, station),
        "scheduled_arrival": calls.arrival,
        "scheduled_departure": calls.departure,
        "arrival": run["arrival"],
        "departure": run["departure"],
        "required_dwell": run["required_dwell"],
        "alightings": run["alightings"] + stays,
        "boardings": run["boardings"] + stayed,
        "load": load,
        "left_behind": run["left_behind"],
        "door_retries": run["door_retries"],
        "dwell": run["departure"] - run["arrival"],
        "delay": np.maximum(run["arrival"] - calls.arrival, run["departure"] - calls.departure),
        "load_factor": load / operation.stock.capacity[route],
        "stayed_aboard": stayed,
        "cancelled": run["cancelled"] > 0,
        "spare": run["spare"] > 0,
        "mean_delay": outcome.call_totals["delay_seconds"] / days,
        "mean_left_behind": outcome.call_totals["left_behind"] / days,
        "direction": texts_at(np.append(stations.id, ""), schedule.track.goes_to),
        "route_id": texts_at(timetable.routes.id, route),
        "stop_id": texts_at(timetable.stops.id, calls.stop),
        "station_name": texts_at(stations.name, station),
        "direction_name": texts_at(np.append(stations.name, ""), schedule.track.goes_to),
        "route_name": texts_at(timetable.routes.name, route),
    }
    return pd.DataFrame(columns)


def total_table(calls: pd.DataFrame, interval: int) -> pd.DataFrame:
    group = by_place_and_period(calls, interval, np.arange(len(calls)))
    groups = CallGroups(calls, np.where(calls["cancelled"], -1, group), interval)
    sums = ("alightings", "boardings", "left_behind", "door_retries")
    figures = {
        "trains": groups.sizes,
        **{name: groups.total(calls[name]) for name in sums},
        "mean_delay": groups.total(calls["delay"]) / groups.sizes,
        "max_delay": groups.most(calls["delay"]),
        "max_load_factor": groups.most(calls["load_factor"]),
    }
    return groups.table(figures)


def passenger_tables(operation: Operation, outcome: Outcome) -> dict[str, pd.DataFrame]:
    timetable, passengers = operation.schedule.timetable, _passenger_table(operation, outcome)
    return {
        "passengers": passengers,
        "unserved": _unserved_table(passengers, operation.crowd, timetable),
        "stations": _station_table(passengers, timetable, operation.settings.interval),
    }


def _passenger_table(operation: Operation, outcome: Outcome) -> pd.DataFrame:
    """In order of entry. Times of a journey that was not completed are missing."""
    crowd, timetable = operation.crowd, operation.schedule.timetable
    person, journey = outcome.passengers, outcome.journeys
    arrival, departure = (outcome.calls[t].copy() for t in ("arrival", "departure"))
    # NumPy would widen narrower indices anew for each lookup.
    first, last = (journey[name].astype(np.intp) for name in ("first_call", "last_call"))
    pair, on_platform = person["pair"].astype(np.intp), person["on_platform"]
    entry = person["entry"].copy()  # it is read often, and quicker apart from its records
    fate, planned = journey["fate"], journey["planned_arrival"].copy()
    lost, never_boarded = fate != SERVED, first < 0
    reason, own = np.zeros(len(lost), dtype=np.int8), np.flatnonzero(lost)
    outside = fate[own] == OUTSIDE_THE_PERIOD, REASONS.index(Reason.OUTSIDE_THE_PERIOD)
    reason[own] = np.where(*outside, crowd.pairs.reason[pair[own]]) + 1
    trip, ended = np.append(timetable.calls.trip, -1), arrival.take(last)
    columns = {
        "origin": _coded(crowd.pairs.origin, crowd.labels, pair),
        "destination": _coded(crowd.pairs.destination, crowd.labels, pair),
        "entry": entry,
        "on_platform": on_platform,
        "boarding": _known(journey["boarding"], never_boarded),
        "departure": _known(departure.take(first), never_boarded),
        "alighting": _known(ended, lost),
        "first_trip_id": _coded(trip, timetable.trips.id, first),
        "last_trip_id": _coded(trip, timetable.trips.id, last),
        "trains_missed": journey["trains_missed"],
        "wait_seconds": _known(journey["wait"] + on_platform - entry, lost),
        "extra_wait_seconds": _known(journey["extra_wait"], lost),
        "journey_seconds": _known(ended - entry, lost),
        "delay_seconds": _known(ended - planned, lost | (planned < 0)),
        "replanned": journey["replanned"] > 0,
        "outcome": _coded(reason, np.array(["served", *map(str, REASONS)], dtype=object)),
    }
    return pd.DataFrame(columns, copy=False)


def _coded(codes: Indices, labels: Texts, rows: Indices | None = None) -> "pd.Categorical":
    """The codes are narrowed before the `rows` are looked up among them."""
    whole = pd.Categorical.from_codes(codes, pd.Index(labels, dtype="str"), validate=False)
    if rows is None:
        return whole
    return pd.Categorical.from_codes(whole.codes.take(rows), dtype=whole.dtype, validate=False)


def _codes(column: "pd.Series[Any]") -> Indices:
    return np.asarray(column.array.codes)


def _known(values: Ints, missing: Flags) -> pd.arrays.IntegerArray:
    return pd.arrays.IntegerArray(values, missing.copy())


def _unserved_table(passengers: pd.DataFrame, crowd: Crowd, timetable: Timetable) -> pd.DataFrame:
    lost = np.flatnonzero(_codes(passengers["outcome"]) != 0)
    origin, destination, outcome = (
        _codes(passengers[name])[lost].astype(np.int32)
        for name in ("origin", "destination", "outcome")
    )
    rows, ledger = Rows(origin, destination, origin, origin, np.ones(len(lost))), Ledger()
    for number, reason in enumerate(REASONS, start=1):
        ledger.add(reason, rows, crowd.labels, rows.passengers * (outcome == number))
    return ledger.table(timetable.stations).astype({"passengers": np.int64})


def _station_table(passengers: pd.DataFrame, timetable: Timetable, interval: int) -> pd.DataFrame:
    """Served passengers by where and when they came and went."""
    served = _codes(passengers["outcome"]) == 0
    rows, count = slice(None) if served.all() else served, len(timetable.stations)

    def cell(place: str, time: str) -> Longs:
        period = passengers[time].array[rows].to_numpy(np.int32).clip(0) // interval
        station = _codes(passengers[place])[rows]
        return np.asarray(period.astype(np.int64) * count + station)

    came, went = cell("origin", "entry"), cell("destination", "alighting")
    size = (int(went.max(initial=0)) // count + 1) * count
    entries, exits = (np.bincount(cells, minlength=size) for cells in (came, went))
    cells = np.arange(size).reshape(-1, count)[:, np.argsort(timetable.stations.id)].T.ravel()
    used = cells[(entries + exits)[cells] > 0]
    period, station = np.divmod(used, count)
    columns = {
        "station": texts_at(timetable.stations.id, station),
        "start": period * interval,
        "end": (period + 1) * interval,
        "entries": entries[used],
        "exits": exits[used],
        "station_name": texts_at(timetable.stations.name, station),
    }
    return pd.DataFrame(columns)
