"""The figures of an optimised timetable."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from railcore.model.clock import HOUR, format_clock
from railcore.report.bars import bars_by_name
from railcore.report.labels import Clocks, Labels, Names, as_text
from railcore.report.style import (
    ACCENT,
    QUIET,
    WARM,
    Sketch,
    figure,
    heatmap,
    heatmap_rows,
    on_time_axis,
    scatter,
    time_axis,
)

_UNSATURATED = 0.95  # of the cells, so that a few quiet ones do not set the scale


def gains_by_hour(stations: pd.DataFrame) -> Sketch:
    hours = stations.groupby("start")[["better_off", "worse_off"]].sum().round()
    bars = {"better off": hours["better_off"], "worse off": hours["worse_off"]}
    names = [format_clock(start)[:-3] for start in hours.index]
    return bars_by_name(names, bars, "By the hour of setting out", "passengers")


def gains_along(line: pd.DataFrame, stations: pd.DataFrame) -> Sketch:
    """`line` is one line's rows of a table of lines."""
    hours = np.arange(stations["start"].min(), stations["start"].max() + 1, HOUR)
    gain = stations["baseline_mean_cost_minutes"] - stations["mean_cost_minutes"]
    cells = stations.assign(gain=gain).set_index(["station", "start"])
    minutes, passengers = (
        cells[name].unstack().reindex(index=line["station"], columns=hours).to_numpy()
        for name in ("gain", "passengers")
    )
    most = max(np.ceil(gain.abs().quantile(_UNSATURATED)), 1)
    row, names = np.arange(len(line))[:, np.newaxis], line["station_name"].to_numpy(object)
    drawn = heatmap(
        x=on_time_axis(np.append(hours, hours[-1] + HOUR)),
        z=minutes.round(2),
        text=Labels(Names(row, names), ", from ", Clocks(hours, with_seconds=False)),
        customdata=passengers.round(),
        hovertemplate="%{text}<br>%{customdata:,} passengers gain <b>%{z} min</b><extra></extra>",
        zmin=-most,
        zmax=most,
        colorscale=((0, WARM), (0.5, "#f2f5f8"), (1, ACCENT)),
        colorbar={"ticksuffix": " min", "thickness": 12, "outlinewidth": 0},
    )
    return figure(
        [drawn],
        "Minutes gained by each passenger, by the station and hour of setting out",
        max(110 + 17 * len(names), 260),
        xaxis=time_axis(showgrid=False),
        yaxis=heatmap_rows(as_text(names)),
        margin={"t": 44},
    )


def convergence(history: pd.DataFrame, summary: Mapping[str, Any]) -> Sketch:
    by_hours = summary["settings"]["minimize"] == "train-hours"
    key = "train_hours" if by_hours else "mean_cost_minutes"
    baseline = summary[f"baseline_{key}"]
    searched = scatter(
        x=history["moves"],
        y=1 - history[key] / baseline,
        customdata=history["seconds"],
        name="during the search",
        mode="lines",
        line={"color": ACCENT},
        hovertemplate="%{x:,} moves, %{customdata:.1f} s<br>%{y:.2%}<extra></extra>",
    )
    evaluated = scatter(
        x=[0, summary["moves"]],
        y=[1 - summary[key] / baseline] * 2,
        name="the timetable written",
        mode="lines",
        line={"color": QUIET, "dash": "dot", "width": 1},
        hoverinfo="skip",
    )
    return figure(
        [searched, evaluated],
        "Train-hours saved" if by_hours else "Generalised journey time saved",
        300,
        xaxis={"title": {"text": "Moves tried"}, "rangemode": "tozero"},
        yaxis={"tickformat": ".1%", "rangemode": "tozero"},
    )
