"""From a Demand to the kernel's crowd. Those whom no train can take are in it too, and counted."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from railcore.model.clock import LATEST_TIME
from railcore.model.columns import Columns, Flags, Floats, Indices, Ints, Texts
from railcore.model.demand import Demand
from railcore.model.errors import InputError, quote
from railcore.model.screening import Matching, Reason
from railcore.model.shared_settings import Period
from railcore.model.timetable import Timetable, find_station
from railcore.simulation.settings import EntryCap

REASONS = tuple(Reason)
MOST_PASSENGERS = 100_000_000
_EVER = 4 * LATEST_TIME


@dataclass(frozen=True, eq=False, repr=False)
class Pairs(Columns):
    """Sorted by destination. A place is a station's number or, past those, an unknown name."""

    origin: Ints
    destination: Ints
    reason: Ints  # the place in REASONS for those of the pair who are not served

    @property
    def routable(self) -> Flags:
        return np.asarray(self.reason == REASONS.index(Reason.NO_CONNECTION_LEFT))


@dataclass(frozen=True)
class Crowd:
    """All but the first two fields are as cpp/simulation/crowd.hpp describes them."""

    labels: Texts
    pairs: Pairs
    pair: Ints
    start: Ints
    end: Ints
    passengers: Floats
    gate: Ints
    gate_per_minute: Ints
    gate_start: Ints
    gate_end: Ints
    next_gate: Ints
    period_start: int
    period_end: int


@dataclass(frozen=True, eq=False, repr=False)
class _Gates(Columns):
    station: Ints
    start: Ints
    end: Ints
    per_minute: Ints


def build_crowd(
    demand: Demand, timetable: Timetable, period: Period, caps: tuple[EntryCap, ...]
) -> Crowd:
    if demand.passengers > MOST_PASSENGERS:
        raise InputError(
            f"{demand.source or 'The demand'} has {demand.passengers:,.0f} passengers, and a "
            f"simulation takes up to {MOST_PASSENGERS:,}. Scale it to one day."
        )
    labels, pairs, pair = _pairs(demand, timetable)
    gates = _gates(timetable, caps)
    first_gate = np.full(len(labels), -1, dtype=np.int32)
    gated, first = np.unique(gates.station, return_index=True)
    first_gate[gated] = first
    same_station = np.append(gates.station, -1)[1:] == gates.station
    return Crowd(
        labels=labels,
        pairs=pairs,
        pair=pair,
        start=demand.rows.start,
        end=demand.rows.end,
        passengers=demand.rows.passengers,
        gate=np.where(pairs.routable, first_gate[pairs.origin], -1),
        gate_per_minute=gates.per_minute,
        gate_start=gates.start,
        gate_end=gates.end,
        next_gate=np.where(same_station, np.arange(len(gates)) + 1, -1).astype(np.int32),
        period_start=-_EVER if period.start is None else period.start,
        period_end=_EVER if period.end is None else period.end,
    )


def _pairs(demand: Demand, timetable: Timetable) -> tuple[Texts, Pairs, Ints]:
    matching, rows = Matching(demand, timetable), demand.rows
    numbers, labels = pd.factorize(np.concatenate([timetable.stations.id, matching.labels]))
    place = numbers[len(timetable.stations) :]
    key = (place * len(labels)).take(rows.destination)
    key += place.take(rows.origin)
    pair, keys = _numbered(key, len(labels) ** 2)
    destination, origin = np.divmod(keys, len(labels))
    as_given = np.zeros(len(labels), dtype=np.int64)
    as_given[place] = np.arange(len(place))
    faults = matching.faults(as_given[origin], as_given[destination])
    reason = np.select(
        list(faults.values()),
        [REASONS.index(reason) for reason in faults],
        REASONS.index(Reason.NO_CONNECTION_LEFT),
    )
    return np.asarray(labels), Pairs(origin, destination, reason), pair.astype(np.int32, copy=False)


def _numbered(key: Indices, bound: int) -> tuple[Indices, Indices]:
    """Each key's rank among the distinct ones, and those. A table is quicker than hashing."""
    if bound > len(key):
        return pd.factorize(key, sort=True)
    used = np.zeros(bound, dtype=bool)
    used[key] = True
    return (np.cumsum(used, dtype=np.int32) - 1).take(key), np.flatnonzero(used)


def _gates(timetable: Timetable, caps: tuple[EntryCap, ...]) -> _Gates:
    gates = sorted(
        (
            find_station(timetable, c.station, "entry_caps"),
            c.start or 0,
            c.end or _EVER,
            c.per_minute,
        )
        for c in caps
    )
    for (station, _, end, _), (other, start, _, _) in pairwise(gates):
        if station == other and start < end:
            raise InputError(
                f"entry_caps: two caps at {quote(timetable.stations.name[station])} overlap. "
                "Give each its own from and to."
            )
    return _Gates.from_rows(gates)
