"""Which demand a timetable could carry at all, and the ledger of the rest."""

from collections import defaultdict
from dataclasses import replace
from enum import StrEnum

import numpy as np
import pandas as pd

from railcore.model.clock import HOUR, format_clock, format_duration
from railcore.model.columns import TEXT, Flags, Floats, Indices, Texts
from railcore.model.demand import Demand, Rows
from railcore.model.errors import InputError, Notice, amount, quote
from railcore.model.names import UNKNOWN
from railcore.model.neighbouring_days import stops_with_trains
from railcore.model.shared_settings import Period
from railcore.model.timetable import Stations, Timetable, station_finder

_LONG_WINDOW, _MUCH_OF_THE_DEMAND = 2 * HOUR, 0.1


class Reason(StrEnum):
    OUTSIDE_THE_PERIOD = "outside the period"
    UNKNOWN_STATION = "unknown station"
    SAME_STATION = "same station"
    NO_TRAIN_CALLS = "no train calls"
    NO_CONNECTION_LEFT = "no connection left"


class Ledger:
    """Unserved passengers by pair and reason."""

    def __init__(self) -> None:
        self._totals: dict[tuple[str, str, str], float] = defaultdict(float)

    def add(self, reason: Reason, rows: Rows, labels: Texts, passengers: Floats) -> None:
        some = passengers > 0
        if not some.any():
            return
        pairs = rows.origin[some].astype(np.int64) * len(labels) + rows.destination[some]
        totals = pd.Series(passengers[some]).groupby(pairs).sum()
        ends = (labels[end].tolist() for end in np.divmod(totals.index.to_numpy(), len(labels)))
        for origin, destination, total in zip(*ends, totals.tolist(), strict=True):
            self._totals[reason.value, origin, destination] += total

    def table(self, stations: Stations) -> pd.DataFrame:
        keys, names = sorted(self._totals), dict(zip(stations.id, stations.name, strict=True))
        reason, origin, destination = ([key[part] for key in keys] for part in range(3))
        columns = {
            "origin": pd.array(origin, TEXT),
            "destination": pd.array(destination, TEXT),
            "passengers": np.array([self._totals[key] for key in keys], np.float64),
            "reason": pd.array(reason, TEXT),
            "origin_name": pd.array([names.get(own, own) for own in origin], TEXT),
            "destination_name": pd.array([names.get(own, own) for own in destination], TEXT),
        }
        return pd.DataFrame(columns)


class Matching:
    """A demand's places as a timetable's stations. A label is an id, or an unknown name."""

    def __init__(self, demand: Demand, timetable: Timetable) -> None:
        given = demand.places.label
        self.station = station_finder(timetable).find_all(given)
        self.labels: Texts = np.where(
            self.station >= 0, timetable.stations.id[self.station.clip(0)], given
        )
        self._idle = ~np.isin(self.station, timetable.stops.station[stops_with_trains(timetable)])

    def faults(self, origin: Indices, destination: Indices) -> dict[Reason, Flags]:
        """Why no train can go between these places. The first reason that applies stands."""
        unknown, name = self.station == UNKNOWN, pd.factorize(self.labels)[0]
        return {
            Reason.UNKNOWN_STATION: unknown[origin] | unknown[destination],
            Reason.SAME_STATION: name[origin] == name[destination],
            Reason.NO_TRAIN_CALLS: self._idle[origin] | self._idle[destination],
        }


def screen(demand: Demand, timetable: Timetable, period: Period) -> tuple[Rows, Ledger]:
    """Rows within the period between two different stations with trains, by station number."""
    places, ledger = Matching(demand, timetable), Ledger()
    rows = within(demand.rows, period.start, period.end)
    outside = demand.rows.passengers - rows.passengers
    ledger.add(Reason.OUTSIDE_THE_PERIOD, rows, places.labels, outside)

    keep = rows.passengers > 0
    for reason, faulty in places.faults(rows.origin, rows.destination).items():
        ledger.add(reason, rows, places.labels, rows.passengers * (faulty & keep))
        keep &= ~faulty
    rows, station = rows.take(keep), places.station
    return replace(rows, origin=station[rows.origin], destination=station[rows.destination]), ledger


def within(rows: Rows, start: int | None, end: int | None) -> Rows:
    """Cuts each window to the period, and its passengers in proportion."""
    if start is None and end is None:
        return rows
    cut_start, cut_end = np.clip(rows.start, start, end), np.clip(rows.end, start, end)
    length = rows.end - rows.start
    tap_inside = (cut_start == rows.start) & (rows.start != end)
    share = np.where(length > 0, (cut_end - cut_start) / np.maximum(length, 1), tap_inside)
    return replace(rows, start=cut_start, end=cut_end, passengers=rows.passengers * share)


def timing_notices(rows: Rows, timetable: Timetable, source: str) -> list[Notice]:
    return [*_early_arrival_notices(rows, timetable, source), *_long_window_notices(rows, source)]


def _long_window_notices(rows: Rows, source: str) -> list[Notice]:
    length = rows.end - rows.start
    passengers = float(rows.passengers[length >= _LONG_WINDOW].sum())
    if passengers <= _MUCH_OF_THE_DEMAND * rows.passengers.sum():
        return []
    longest = format_duration(int(length.max()))
    message = (
        f"Passengers come evenly over windows of up to {longest}, which understates the peak. "
        "--gates spreads them as the entries at their stations are."
    )
    return [Notice("assumed", source, message, passengers)]


def _early_arrival_notices(rows: Rows, timetable: Timetable, source: str) -> list[Notice]:
    """Hours of waiting for the first train usually mean counts that belong to the night before."""
    early = rows.end <= timetable.calls.departure.min() - 3600
    if not early.any():
        return []
    message = (
        "Passengers come over an hour before the day's first train, and wait unless a train of the "
        'day before takes them. If they belong to the end of the day, set day_starts = "03:00".'
    )
    return [Notice("assumed", source, message, float(rows.passengers[early].sum()))]


def nobody_served(timetable: Timetable, demand: Demand, unserved: pd.DataFrame) -> InputError:
    name = demand.source or "The demand"
    if unserved.empty:
        return InputError(f"{name} has no passengers. Check its counts.")
    totals = unserved.groupby("reason")["passengers"].sum().sort_values(ascending=False)
    first, last = timetable.calls.departure.min(), timetable.calls.arrival.max()
    finder = station_finder(timetable)
    unknown = next((label for label in demand.places.label if finder.find(label) == UNKNOWN), "")
    remedies = {
        Reason.OUTSIDE_THE_PERIOD: "Widen --from and --to.",
        Reason.UNKNOWN_STATION: f"One unknown name is {quote(unknown)}. {finder.advice(unknown)}",
        Reason.SAME_STATION: "Check that origin and destination are different columns.",
        Reason.NO_TRAIN_CALLS: "Check --date and --routes.",
        Reason.NO_CONNECTION_LEFT: (
            f"Trains run from {format_clock(first)} to {format_clock(last)}: check the demand's "
            "times, --date and --routes."
        ),
    }
    counts = ", ".join(f"{reason}: {amount(count)}" for reason, count in totals.items())
    remedy = remedies[Reason(totals.index[0])]
    return InputError(f"{name}: no passenger can be served ({counts}). {remedy}")
