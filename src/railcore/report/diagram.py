"""The time-distance diagram of one track."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from railcore.model.clock import format_clocks
from railcore.model.columns import Flags, Floats, Texts
from railcore.report.style import Band, as_text, figure, on_time_axis, time_axis
from railcore.report.tracks import Track

_LABEL_PIXELS = 13


def run_lines(
    track: Track, name: str, line: dict[str, Any], prefix: str = "", chosen: Flags | None = None
) -> go.Scatter:
    """The `chosen` runs, each with the dwell before it. Time columns start with `prefix`."""
    runs = track.runs if chosen is None else track.runs[chosen]
    times = on_time_axis(runs[[f"{prefix}arrival", f"{prefix}departure", f"next_{prefix}arrival"]])
    km = track.km[runs[["first", "first", "last"]].to_numpy()]
    return go.Scatter(
        x=broken(times),
        y=broken(km).astype(np.float32),
        mode="lines",
        line=line,
        name=name,
        hoverinfo="skip",
    )


def banded_runs(track: Track, column: str, bands: Sequence[Band]) -> list[go.Scatter]:
    band = np.searchsorted([b.below for b in bands], track.runs[column], side="right")
    return [
        run_lines(track, b.label, {"color": b.colour, "width": b.width}, chosen=band == number)
        for number, b in enumerate(bands)
    ]


def run_headings(track: Track) -> Texts:
    """The train and the section of each run, for a hover label."""
    runs = track.runs
    columns = (
        *(as_text(runs[name]) for name in ("trip_id", "route_name", "station_name")),
        as_text(runs["next_station_name"]),
        *(format_clocks(runs[name].to_numpy()) for name in ("departure", "next_arrival")),
    )
    labels = [
        f"<b>{trip}</b> ({route})<br>{start} {leaves} \N{RIGHTWARDS ARROW} {end} {arrives}"
        for trip, route, start, end, leaves, arrives in zip(*columns, strict=True)
    ]
    return np.array(labels, dtype=object)


def diagram(
    track: Track, traces: list[go.Scatter], labels: Texts, title: str, peak_of: str, hours: float
) -> go.Figure:
    """Opens on the `hours` around the half hour with the highest sum of the column `peak_of`."""
    runs = track.runs
    # A line of no width answers to the pointer, and is far lighter than a marker for each run.
    hover = go.Scatter(
        x=on_time_axis(runs[["departure", "next_arrival"]]).mean(axis=1),
        y=track.km[runs[["first", "last"]].to_numpy()].mean(axis=1).astype(np.float32),
        text=labels,
        mode="lines",
        line={"width": 0},
        hoverinfo="text",
        showlegend=False,
    )
    pixels = height(track, pixels_a_station=20)
    whole, peak = _time_ranges(track, peak_of, int(hours * 3600))
    return figure(
        [*traces, hover],
        f"{title}: {track.title}",
        pixels,
        xaxis=time_axis(range=peak),
        yaxis=station_axis(track, pixels),
        legend={"traceorder": "normal"},
        hoverdistance=40,
        updatemenus=[_range_buttons({"Peak": peak, "All trains": whole})] if peak != whole else [],
    )


def broken(points: Floats) -> Floats:
    """Rows of points as one line with gaps. One gap more keeps an empty band in the legend."""
    return np.append(np.column_stack([points, np.full(len(points), np.nan)]), np.nan)


def height(track: Track, pixels_a_station: int) -> int:
    return int(np.clip(120 + pixels_a_station * len(track.names), 320, 1100))


def _time_ranges(track: Track, peak_of: str, seconds: int) -> tuple[list[float], list[float]]:
    runs = track.runs
    first, last = runs["departure"].min() - 120, runs["next_arrival"].max() + 120
    by_hour = runs[peak_of].groupby(runs["departure"] // 1800).sum()
    highest = 1800 * by_hour.index.to_numpy()[by_hour.argmax()] + 900
    start = max(first, min(highest - seconds // 2, last - seconds))
    peak = [start, min(start + seconds, last)]
    return on_time_axis([first, last]).tolist(), on_time_axis(peak).tolist()


def _range_buttons(ranges: dict[str, list[float]]) -> dict[str, Any]:
    buttons = [
        {"label": label, "method": "relayout", "args": [{"xaxis.range": span}]}
        for label, span in ranges.items()
    ]
    place = {"x": 0, "xanchor": "left", "y": 1, "yanchor": "bottom", "pad": {"b": 3}}
    return {
        "type": "buttons",
        "direction": "right",
        "showactive": False,
        "buttons": buttons,
    } | place


def station_axis(track: Track, height: int) -> dict[str, Any]:
    """Of names that would overlap the busiest stays; hovering still gives the others."""
    room = track.km[-1] * _LABEL_PIXELS / (height - 120)
    use = np.bincount(track.runs["first"], track.runs.get("boardings"), len(track.km)).astype(float)
    use[[0, -1]] = np.inf
    shown = np.zeros(len(use), dtype=bool)
    for station in np.argsort(-use, kind="stable"):
        shown[station] = (np.abs(track.km[shown] - track.km[station]) >= room).all()
    labels = np.where(shown, as_text(track.names), " ").tolist()
    margin = room / 2
    return {
        "tickvals": track.km.tolist(),
        "ticktext": labels,
        "tickfont": {"size": 11},
        "range": [track.km[-1] + margin, -margin],
    }
