"""Figures of the calls that share a stop, a direction and a period."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from railcore.model.columns import Floats, Indices, Longs, stable_order, starts_group

_PLACE = ("station", "direction", "stop_id")


class CallGroups:
    """Figures are by group, in the order of the groups' numbers. A negative number is no group."""

    def __init__(self, calls: pd.DataFrame, group: Indices, interval: int) -> None:
        self._calls, self._interval = calls, interval
        self._order = stable_order(group)[np.count_nonzero(group < 0) :]
        self._starts = np.flatnonzero(starts_group(group[self._order]))
        self.sizes: Longs = np.diff(self._starts, append=len(self._order))

    def total(self, values: ArrayLike) -> NDArray[Any]:
        own = np.asarray(values)[self._order]
        return np.add.reduceat(own, self._starts, dtype=np.result_type(own, np.int64))

    def most(self, values: ArrayLike) -> NDArray[Any]:
        return np.maximum.reduceat(np.asarray(values)[self._order], self._starts)

    def median(self, values: Indices) -> Floats:
        own = values[self._order]
        own = own[stable_order(np.repeat(self._starts, self.sizes), own)]
        low, high = self._starts + (self.sizes - 1) // 2, self._starts + self.sizes // 2
        return np.asarray((own[low] + own[high]) / 2)

    def table(self, figures: Mapping[str, Any], **after: Any) -> pd.DataFrame:
        """A row for each group, sorted by place and time. The names stand between the `figures`
        and those that come `after` them."""
        calls, first = self._calls, self._order[self._starts]
        rows = stable_order(by_place_and_period(calls, self._interval, first))
        first = first[rows]

        def texts(*names: str) -> dict[str, Any]:
            return {name: calls[name].array.take(first) for name in names}

        start = calls["scheduled_departure"].to_numpy()[first] // self._interval * self._interval
        columns = texts("station", "direction") | {"start": start, "end": start + self._interval}
        columns |= {name: own[rows] for name, own in figures.items()}
        columns |= texts("stop_id", "station_name", "direction_name")
        return pd.DataFrame(columns | {name: own[rows] for name, own in after.items()})


def by_place_and_period(calls: pd.DataFrame, interval: int, rows: Indices) -> Longs:
    """A number for each of these calls that sorts as its station, direction, stop and period do."""
    period = calls["scheduled_departure"].to_numpy(np.int64)[rows] // interval
    place = np.zeros(len(rows), dtype=np.int64)
    for name in _PLACE:
        codes, distinct = pd.factorize(calls[name].take(rows), sort=True)
        place = place * len(distinct) + codes
    period -= period.min(initial=0)
    key: Longs = place * (period.max(initial=0) + 1) + period
    return key
