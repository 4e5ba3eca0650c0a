"""Figures of dispatched trains."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from railcore.model.clock import format_clocks
from railcore.report.labels import as_text
from railcore.report.load_figures import time_distance
from railcore.report.style import (
    ACCENT,
    INK,
    WARM,
    Sketch,
    Trace,
    broken,
    figure,
    on_time_axis,
    scatter,
    station_ticks,
    time_axis,
)
from railcore.report.tracks import find_tracks, runs_between_calls


def trains(loads: pd.DataFrame, lines: pd.DataFrame) -> Sketch:
    """Without a feed, time 0 is drawn as 00:00."""
    calls = loads.assign(
        trip_id=loads.get("trip_id", "Train " + loads["train"].astype(str)),
        route_id="",
        route_name=lines["line"].iloc[0],
        arrival=(60 * loads["arrival_minutes"]).round().astype(int),
        departure=(60 * loads["departure_minutes"]).round().astype(int),
        load_factor=loads["load_factor"] * (1 - 1e-6),  # a train just full is not over capacity
    )
    return time_distance(find_tracks(runs_between_calls(calls), lines)[0])


def loads_along_line(loads: pd.DataFrame, settings: Mapping[str, Any]) -> Sketch:
    leaves_some = loads.groupby("train")["left_behind"].transform("sum") > 0
    names = loads.loc[loads["train"] == 1, "station_name"]
    kinds = (("Takes everyone", ACCENT, ~leaves_some), ("Leaves some behind", WARM, leaves_some))
    traces = [
        _profiles(loads[chosen], len(names), name, colour)
        for name, colour, chosen in kinds
        if chosen.any()
    ]
    levels = {1.0: "Capacity", settings["load_factor"]: "Target"}
    for share, name in ({1.0: "Capacity"} if len(levels) == 1 else levels).items():
        level = share * settings["capacity"]
        line = {"color": INK, "width": 1.5, "dash": "dash" if name == "Capacity" else "dot"}
        x = [-1, len(names)]
        traces.append(
            scatter(x=x, y=[level] * 2, mode="lines", line=line, name=f"{name}, {level:,.0f}")
        )
    axes = {"xaxis": station_ticks(names), "yaxis": {"title": {"text": "Passengers on board"}}}
    return figure(traces, "Each train's load on leaving a station", 560, **axes)


def _profiles(loads: pd.DataFrame, stations: int, name: str, colour: str) -> Trace:
    def lines(column: str) -> Any:
        return broken(loads[column].to_numpy(np.float64).reshape(-1, stations))

    names = as_text(loads["station_name"][:stations])
    return scatter(
        x=lines("stop_sequence") - 1,
        y=lines("load"),
        customdata=np.column_stack([lines("train"), lines("left_behind")]),
        text=np.tile(np.append(names, ""), len(loads) // stations),
        hovertemplate="Train %{customdata[0]} at %{text}<br>%{y:,.0f} on board, "
        "%{customdata[1]:,.0f} left behind<extra></extra>",
        mode="lines",
        line={"color": colour, "width": 1},
        opacity=0.55,
        name=name,
    )


def headways(trains: pd.DataFrame) -> Sketch:
    on_clock = "departure" in trains
    trace = scatter(
        x=on_time_axis(trains["departure"]) if on_clock else trains["dispatch_minutes"],
        y=trains["headway_minutes"],
        text=format_clocks((60 * trains["dispatch_minutes"]).round().to_numpy(int)),
        customdata=trains[["train", "max_load_factor"]],
        hovertemplate="Train %{customdata[0]} at %{text}<br>%{y:.1f} min after the one before, "
        "%{customdata[1]:.0%} full<extra></extra>",
        mode="lines+markers",
        line={"color": ACCENT, "width": 1},
    )
    return figure(
        [trace],
        "Headway at dispatch",
        320,
        xaxis=time_axis() if on_clock else {"title": {"text": "Dispatch, minutes"}},
        yaxis={"title": {"text": "Minutes"}, "rangemode": "tozero"},
    )
