"""From a Demand to the kernel's entries, counting everyone who is left out on the way."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from railcore import _core
from railcore.assignment.kernel import Entries
from railcore.assignment.network import EventNetwork, Windows
from railcore.model.columns import Floats, Ints, Longs, stable_order, starts_group, sum_by
from railcore.model.demand import Rows


@dataclass(frozen=True)
class Entering:
    """Entries whose groups are those of the rows; the other fields are totals by group."""

    entries: Entries
    served: Floats
    stranded: Floats
    first_wait_seconds: Floats


@dataclass(frozen=True)
class _DemandRows:
    """As cpp/equilibrium/entry.hpp describes them."""

    sink: Ints
    first_row: Longs
    origin: Ints
    start: Ints
    end: Ints
    passengers: Floats
    group: Ints
    source: Ints


def by_pair(rows: Rows, stations: int) -> tuple[Rows, Ints]:
    """The rows sorted by destination and origin, and the number of each one's pair."""
    key = rows.destination.astype(np.int64) * stations + rows.origin
    order = stable_order(key)
    return rows.take(order), np.cumsum(starts_group(key[order]), dtype=np.int32) - 1


def distinct_windows(rows: Rows) -> tuple[Windows, Longs]:
    """The windows that rows start in, and each row's."""
    spans = pd.DataFrame({"station": rows.origin, "start": rows.start, "end": rows.end})
    groups = spans.groupby(list(spans.columns), sort=False)
    return Windows(*spans.drop_duplicates().to_numpy().T), np.asarray(groups.ngroup(), np.int64)


def enter(network: EventNetwork, rows: Rows, group: Ints, window: Longs | None = None) -> Entering:
    """Rows must be sorted by destination and group. With `window` they choose their departure."""
    first_row = np.flatnonzero(starts_group(rows.destination))
    sinks = network.sink[rows.destination[first_row]]
    spread = _core.spread_demand(
        network,
        network.entrances,
        _DemandRows(
            sink=sinks,
            first_row=np.append(first_row, len(rows)).astype(np.int64),
            origin=rows.origin,
            start=rows.start,
            end=rows.end,
            passengers=rows.passengers,
            group=group,
            source=np.full_like(group, -1) if window is None else network.window_node[window],
        ),
    )
    groups = int(group.max(initial=-1)) + 1
    served, first_wait = spread["served"], spread["first_wait"]
    return Entering(
        Entries(
            sink=sinks,
            first_entry=spread["first_entry"],
            source=spread["source"],
            passengers=spread["passengers"],
            group=spread["group"],
            groups=groups,
        ),
        served=sum_by(group, served, groups),
        stranded=sum_by(group, rows.passengers - served, groups),
        first_wait_seconds=sum_by(group, first_wait, groups),
    )
