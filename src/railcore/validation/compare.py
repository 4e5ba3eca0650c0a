"""A model's loads against counts on trains."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from railcore.io.files import PathLike
from railcore.model.clock import HOUR, format_clock
from railcore.model.columns import Flags, Floats, Ints
from railcore.model.counts import TrainCounts
from railcore.model.demand import Demand
from railcore.model.errors import InputError, Notice
from railcore.model.shared_settings import Period
from railcore.model.timetable import Timetable
from railcore.validation.matching import CountMatch, match_counts
from railcore.validation.measures import count_measures
from railcore.validation.settings import ValidationSettings
from railcore.validation.tables import CountedLoads, hour_table, station_table, with_names

CountSource = TrainCounts | PathLike | pd.DataFrame
TABLES = ("counts", "count_hours", "count_stations")
_LAST_RIDERS = 2 * HOUR  # for how long after the demand ends its passengers may be on trains


@dataclass(frozen=True)
class Validation:
    """Counts of which some can be compared, checked before a model spends any time."""

    counts: TrainCounts
    settings: ValidationSettings
    period: Period

    @classmethod
    def checked(
        cls, source: CountSource | None, add_up: object, timetable: Timetable, period: Period
    ) -> "Validation | None":
        settings = ValidationSettings.checked({"add_up": add_up})
        if source is None:
            if add_up is not None:
                raise InputError("There are no counts to add up. Give --counts, or leave it out.")
            return None
        from railcore.io.counts.trains import read_counts

        counts = source if isinstance(source, TrainCounts) else read_counts(source, timetable)
        validation = cls(counts, settings, period)
        validation._match(timetable)
        return validation

    def add_to(
        self,
        summary: dict[str, Any],
        tables: dict[str, pd.DataFrame],
        timetable: Timetable,
        demand: Demand,
        calls: pd.DataFrame,
    ) -> list[Notice]:
        """Adds the measures and tables to a result's. `calls` has a `load` and a `departure` for
        each of the timetable's."""
        cancelled = calls["cancelled"].to_numpy() if "cancelled" in calls else None
        match = self._match(timetable, calls["departure"].to_numpy(), cancelled)
        load: Floats = calls["load"].to_numpy(np.float64)
        loads, add_up = CountedLoads(self.counts, match, load), self.settings.add_up
        as_counted = loads.table(None)
        table = as_counted if add_up is None else loads.table(add_up)
        summary |= count_measures(table)
        summary["inputs"] |= {
            "counts": self.counts.source,
            "synthetic_counts": self.counts.synthetic,
        }
        summary["settings"]["add_up"] = (
            list(map(format_clock, add_up)) if isinstance(add_up, tuple) else add_up
        )
        stations = timetable.stations
        found = with_names(table, stations), hour_table(as_counted), station_table(stations)
        tables |= dict(zip(TABLES, found, strict=True))
        return [*self.counts.notices, *match.notices, *self._without_demand(as_counted, demand)]

    def _match(
        self, timetable: Timetable, departure: Ints | None = None, cancelled: Flags | None = None
    ) -> CountMatch:
        match = match_counts(self.counts, timetable, self.period, departure, cancelled)
        if not match.comparable.any():
            worst = max(match.notices, key=lambda notice: notice.count, default=None)
            reason = worst.message if worst else "It has no rows. Check that the file is whole."
            raise InputError(
                f"{self.counts.source or 'counts'}: no count can be compared with a load. {reason}"
            )
        return match

    def _without_demand(self, table: pd.DataFrame, demand: Demand) -> list[Notice]:
        """A morning's demand against a day's counts would pass for a model that carries too few."""
        rows = demand.rows.take(demand.rows.passengers > 0)
        if not len(rows):
            return []
        first, last = int(rows.start.min()), int(rows.end.max())
        beyond = (table["end"] < first) | (table["start"] >= last + _LAST_RIDERS)
        if not (passengers := float(table["observed"][beyond].sum())):
            return []
        message = (
            f"The demand lasts from {format_clock(first)} to {format_clock(last)}. Counts at other "
            "times are compared too, with empty trains. Leave them out with --from and --to."
        )
        return [Notice("assumed", self.counts.source or "counts", message, passengers)]
