"""The figures of an incident."""

from typing import Any

import numpy as np
import pandas as pd

from railcore.model.columns import Texts
from railcore.report.labels import as_text
from railcore.report.style import (
    ACCENT,
    Sketch,
    bar,
    figure,
    station_ticks,
)
from railcore.simulation.figures import empty_figure, time_heatmap
from railcore.simulation.incident_tables import PERIOD_SECONDS

_MOST_STATIONS = 30
_MOST_PERIODS = 120


def spread_by_route(spread: pd.DataFrame) -> Sketch:
    late = spread[spread["late_trains"] > 0]
    worst = late.groupby("route_id")["max_delay"].max().sort_values(ascending=False, kind="stable")
    names = late.groupby("route_id")["route_name"].first()[worst.index].to_numpy(object)
    return _spread(late, "route_id", worst.index, names, "route")


def spread_along(spread: pd.DataFrame, stations: pd.DataFrame) -> Sketch:
    """`stations` are one line's rows in the table of lines."""
    stations = stations.drop_duplicates("station")
    late, names = late_along(spread, stations), stations["station_name"].to_numpy(object)
    where = f"station: {stations['line'].iloc[0]}"
    return _spread(late, "station", pd.Index(stations["station"]), names, where)


def late_along(spread: pd.DataFrame, stations: pd.DataFrame) -> pd.DataFrame:
    """Without the trains that only cross the line at a station."""
    places = stations["station"]
    along = spread["station"].isin(places) & spread["direction"].isin(places)
    ends = spread["station"].isin(places) & (spread["direction"] == "")
    ends &= spread["route_id"].isin(spread["route_id"][along])
    return spread[(along | ends) & (spread["late_trains"] > 0)]


def worst_first(spread: pd.DataFrame, lines: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The stations of each line, from the line with the most delay."""
    found = {str(name): stations for name, stations in lines.groupby("line", sort=False)}
    return dict(
        sorted(found.items(), key=lambda own: -late_along(spread, own[1])["max_delay"].sum())
    )


def _spread(late: pd.DataFrame, by: str, rows: Any, names: Texts, where: str) -> Sketch:
    title = f"The incident's longest delay by {where}"
    if late.empty:
        return empty_figure(title)
    periods = int(np.ptp(late["start"].to_numpy())) // PERIOD_SECONDS
    step = PERIOD_SECONDS * (periods // _MOST_PERIODS + 1)
    minutes = late.groupby([by, late["start"] // step])["max_delay"].max() / 60
    cells = minutes.round(1).unstack().reindex(rows).reset_index(drop=True)
    drawn = time_heatmap(cells, step, "min late", title, names)
    drawn["data"][0]["colorbar"]["ticksuffix"] = " min"
    return drawn


def losses_by_origin(losses: pd.DataFrame) -> Sketch:
    lost = losses.groupby(["origin", "origin_name"])["lost_minutes"].sum().nlargest(_MOST_STATIONS)
    names = lost.index.get_level_values("origin_name")
    bars = bar(
        x=np.arange(len(lost)),
        y=lost.to_numpy().round(),
        hovertext=as_text(names),
        hovertemplate="%{hovertext}: %{y:,} passenger-minutes<extra></extra>",
        marker={"color": ACCENT},
    )
    axes = {"xaxis": station_ticks(names), "yaxis": {"title": {"text": "passenger-minutes"}}}
    return figure([bars], "Time lost, by the station where people start", 380, **axes)
