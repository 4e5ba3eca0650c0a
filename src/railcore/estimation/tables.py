"""The tables of an estimate."""

import numpy as np
import pandas as pd
import pyarrow as pa

from railcore.estimation.estimator import Estimate
from railcore.estimation.stations import SIDES
from railcore.io.csv_text import clock_cells
from railcore.model.columns import Floats, Indices, Texts
from railcore.model.demand import Demand

_DURATION_STEP = 5  # minutes


def demand_table(demand: Demand) -> pd.DataFrame:
    """The tidy form, with clock times as text. It says of itself that it is estimated."""
    rows, label = demand.rows, demand.places.label
    columns = {"origin": _texts(label, rows.origin), "destination": _texts(label, rows.destination)}
    for name, times in (("start", rows.start), ("end", rows.end)):
        # Exit times that were moved back may precede the day, which no clock time can.
        columns[name] = clock_cells(times.clip(0))
    table: pd.DataFrame = pa.table(columns | {"passengers": rows.passengers}).to_pandas()
    table.attrs = {"estimated": True, "synthetic": demand.synthetic}
    return table


def _texts(distinct: Texts, codes: Indices) -> pa.Array:
    return pa.array(distinct, pa.string()).take(codes)


def _totals(estimate: Estimate, axis: int) -> dict[str, Floats]:
    """Blank where nothing was counted."""
    periods = estimate.tables["exits"].shape[1]
    columns = {}
    for side in SIDES:
        modelled = estimate.tables[side]
        counted = estimate.tables.get(f"counted_{side}", np.full_like(modelled, np.nan))
        for name, table in ((f"counted_{side}", counted), (side, modelled)):
            frame = pd.DataFrame(table).reindex(columns=range(periods))
            columns[name] = np.asarray(frame.T.sum(min_count=1) if axis else frame.sum(min_count=1))
    return columns


def station_table(estimate: Estimate) -> pd.DataFrame:
    stations = estimate.journeys.timetable.stations
    columns = {"station": stations.id, **_totals(estimate, 1), "station_name": stations.name}
    return pd.DataFrame(columns).round(3)


def period_table(estimate: Estimate) -> pd.DataFrame:
    edges = estimate.journeys.grid.for_arrivals().edges
    table = pd.DataFrame({"start": edges[:-1], "end": edges[1:], **_totals(estimate, 0)}).round(3)
    last = np.flatnonzero(table[list(SIDES)].sum(axis=1) > 0).max(initial=0)
    return table.iloc[: last + 1]


def duration_table(estimate: Estimate) -> pd.DataFrame:
    journeys = estimate.journeys
    band = (journeys.seconds / np.float32(60 * _DURATION_STEP)).astype(np.intp)
    passengers = np.bincount(band.ravel(), (estimate.trips * journeys.reach).ravel())
    band = np.flatnonzero(passengers.round(3))
    columns = {"from_minutes": band * _DURATION_STEP, "to_minutes": (band + 1) * _DURATION_STEP}
    return pd.DataFrame(columns).assign(passengers=passengers[band].round(3))
