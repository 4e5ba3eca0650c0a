"""The figures of a search for stopping patterns."""

from typing import Any

import numpy as np
import pandas as pd

from railcore.model.errors import InputError, quote
from railcore.report.labels import ARROW, Labels, Names, as_text
from railcore.report.style import (
    ACCENT,
    GRID,
    INK,
    QUIET,
    SERIES,
    WARM,
    Sketch,
    figure,
    scatter,
    station_ticks,
)

_MOST_PAIRS = 8000
_HOLLOW = {"color": "white", "size": 9}
_MARKS = {
    "stops": {"symbol": "circle", "color": INK, "size": 10},
    "new stop": {"symbol": "diamond", "color": WARM, "size": 13, "line": {"width": 1}},
    "stop dropped": {"symbol": "x-thin", "size": 8, "line": {"color": "#c2331b", "width": 2}},
    "some trains stop": {"symbol": "circle", **_HOLLOW, "line": {"color": INK, "width": 2}},
    "new for some trains": {"symbol": "diamond", **_HOLLOW, "line": {"color": WARM, "width": 2}},
}


def express_lines(chart: pd.DataFrame, lines: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Each line's stations, from the line with the most that expresses pass through."""
    express = chart[chart["rank"] > 0]
    on_way = lines["station"].map(express["station"].value_counts()).fillna(0)
    counts = on_way.groupby(lines["line"], sort=False).sum()
    names = counts.sort_values(ascending=False, kind="stable").index
    return {str(name): lines[lines["line"] == name] for name in names}


def on_line(table: pd.DataFrame, line: pd.DataFrame) -> pd.DataFrame:
    """The rows of types that run along the line, with the station's place on it as `x`."""
    place = dict(zip(line["station"], range(len(line)), strict=True))
    placed = table.assign(x=table["station"].map(place)).dropna(subset="x")
    return placed[placed.groupby("train_type")["x"].transform("nunique") > 1]


def stopping_chart(chart: pd.DataFrame, line: pd.DataFrame) -> Sketch:
    own = on_line(chart, line).sort_values(["rank", "train_type", "x"], ascending=False)
    kind, names = pd.factorize(own["train_type"])
    # A saved result may have no shares, since all trains of a type then stopped alike.
    share, baseline = (own.get(f"{at}share", own[f"{at}stops"]) for at in ("", "baseline_"))
    blocks = {"Baseline": baseline} | ({"Recommended": share} if (share != baseline).any() else {})
    if (own["best_value_stops"] != own["stops"]).any():
        blocks["Best value before timetabling"] = own["best_value_stops"]
    tops = np.arange(len(blocks)) * (len(names) + 1.5)
    rows = pd.concat(
        own.assign(y=top + 1 + kind, now=now)
        for top, now in zip(tops, blocks.values(), strict=True)
    )
    ends = rows.groupby("y").agg(
        low=("x", "min"), high=("x", "max"), name=("train_type_name", "first")
    )
    rails = scatter(
        x=np.column_stack([ends["low"], ends["high"], np.full(len(ends), np.nan)]).ravel(),
        y=np.repeat(ends.index, 3),
        mode="lines",
        line={"color": "#9aa7b4", "width": 3},
        hoverinfo="skip",
        showlegend=False,
    )
    now, before = rows["now"], rows["baseline_stops"] == 1
    every, some = now == 1, now % 1 > 0
    kinds = every & before, every & ~before, (now == 0) & before, some & before, some & ~before
    marks = [
        scatter(
            x=part["x"],
            y=part["y"],
            text=as_text(part["train_type_name"] + " at " + part["station_name"] + ": ")
            + part["now"].map("{:.0%} of trains stop".format).to_numpy(object),
            hoverinfo="text",
            mode="markers",
            marker=look,
            name=label,
        )
        for (label, look), part in zip(
            _MARKS.items(),
            (rows[own] for own in kinds),
            strict=True,
        )
    ]
    labels = [*(f"<b>{title}</b>" for title in blocks), *as_text(ends["name"])]
    return figure(
        [rails, *marks],
        f"Stopping chart: {line['line'].iloc[0]}",
        int(230 + 24 * (ends.index.max() + 1)),
        xaxis=station_ticks(line["station_name"]),
        yaxis={
            "tickvals": [*tops, *ends.index],
            "ticktext": labels,
            "range": [ends.index.max() + 0.7, -0.6],
            "showgrid": False,
        },
    )


def loads_by_type(sections: pd.DataFrame, line: pd.DataFrame, direction: int | None) -> Sketch:
    own = on_line(sections, line)
    place = dict(zip(line["station"], range(len(line)), strict=True))
    own = own.assign(step=own["next_station"].map(place) - own["x"]).query("abs(step) == 1")
    if direction is None and len(own):
        direction = int(own["step"].iloc[int(own["load_factor"].argmax())] < 0)
    own = own[own["step"] == {0: 1, 1: -1, None: 0}.get(direction, 0)].sort_values(["rank", "x"])
    if own.empty:
        raise InputError(f"None of the period's trains runs in direction {quote(direction)}.")
    traces = []
    for number, (name, rows) in enumerate(own.groupby("train_type_name", sort=False)):
        label = as_text(rows["station_name"]) + ARROW + as_text(rows["next_station_name"])
        for prefix, when, dash in (("baseline_", "baseline", "dot"), ("", "recommended", "solid")):
            traces.append(
                scatter(
                    x=rows["x"] + rows["step"] / 2,
                    y=rows[f"{prefix}load_factor"],
                    text=label,
                    hovertemplate=f"%{{text}}<br>%{{y:.0%}} {when}",
                    name=as_text([str(name)])[0],
                    legendgroup=str(number),
                    showlegend=not prefix,
                    mode="lines",
                    line={"color": SERIES[number % len(SERIES)], "dash": dash, "shape": "hvh"},
                )
            )
    ends = line["station_name"].iloc[[-1, 0] if direction else [0, -1]]
    reverse = {"range": [len(line) - 0.5, -0.5]} if direction else {}
    return figure(
        traces,
        f"{ARROW.join(ends)}. Dotted lines are the baseline's",
        440,
        xaxis=station_ticks(line["station_name"]) | reverse,
        yaxis={"title": {"text": "Load"}, "tickformat": ".0%", "rangemode": "tozero"},
    )


def _against(x: Any, y: Any, title: str, axes: tuple[str, str], **points: Any) -> Sketch:
    most = 1.03 * max(x.max(), y.max())
    level = scatter(
        x=[0, most], y=[0, most], mode="lines", line={"color": QUIET, "width": 1}, hoverinfo="skip"
    )
    return figure(
        [level, scatter(x=x.round(2), y=y.round(2), mode="markers", **points)],
        title,
        460,
        showlegend=False,
        xaxis={"title": {"text": axes[0]}, "range": [0, most], "gridcolor": GRID},
        yaxis={"title": {"text": axes[1]}, "range": [0, most]},
        margin={"t": 44},
    )


def journeys(pairs: pd.DataFrame, baseline_stays: bool) -> Sketch:
    column, label = "mean_journey_minutes", "Recommended"
    if baseline_stays and f"runner_up_{column}" in pairs:
        column, label = f"runner_up_{column}", "Best of the other patterns"
    shown = pairs.nlargest(_MOST_PAIRS, "passengers")
    size = 2 + 16 * np.sqrt(shown["passengers"] / shown["passengers"].max())
    return _against(
        shown["baseline_mean_journey_minutes"],
        shown[column],
        "Journey time by pair. Below the line is quicker, and larger dots are more passengers",
        ("Baseline, minutes", f"{label}, minutes"),
        text=Labels(Names.of(shown["origin_name"]), ARROW, Names.of(shown["destination_name"])),
        customdata=shown["passengers"].round(),
        hovertemplate="%{text}<br>%{customdata:,} passengers<br>%{x:.1f} min in the baseline, "
        "%{y:.1f} after<extra></extra>",
        marker={"size": size.round(1), "color": ACCENT, "opacity": 0.45, "line": {"width": 0}},
    )


def agreement(sections: pd.DataFrame) -> Sketch:
    start = as_text(sections["train_type_name"] + ": " + sections["station_name"])
    return _against(
        sections["passengers"],
        sections["assigned_passengers"],
        "Passengers by type and section",
        ("In the search's model", "Assigned to the timetable"),
        text=start + ARROW + as_text(sections["next_station_name"]),
        hovertemplate="%{text}<br>%{x:,.0f} in the model, %{y:,.0f} assigned<extra></extra>",
        marker={"size": 6, "color": ACCENT, "opacity": 0.6},
    )


def history(steps: pd.DataFrame, baseline: float) -> Sketch:
    traces = [
        scatter(
            x=own["evaluations"],
            y=own["value"] / baseline - 1,
            name=f"restart {number + 1}",
            mode="lines+markers",
            marker={"size": 3},
            line={"shape": "hv", "color": SERIES[number % len(SERIES)], "width": 1.5},
            hovertemplate="%{y:+.2%} after %{x:,} patterns",
        )
        for number, (_, own) in enumerate(steps.groupby("restart"))
    ]
    low, high = (steps["value"].agg(["min", "max"]) / baseline - 1).tolist()
    margin = max(abs(low), 0.002)
    span = [min(low, 0) - margin / 5, max(min(high, 2 * margin), 0) + margin / 5]
    return figure(
        traces,
        "Value against the baseline's pattern",
        340,
        showlegend=len(traces) <= len(SERIES),
        xaxis={"title": {"text": "Patterns evaluated"}, "rangemode": "tozero"},
        yaxis={"tickformat": "+.1%", "range": span, "zeroline": True, "zerolinecolor": QUIET},
    )
