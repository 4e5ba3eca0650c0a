"""The time-distance diagram of one track."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from railcore.report.labels import ARROW, Clocks, Dates, Labels, Numbers, as_text
from railcore.report.style import (
    Band,
    Sketch,
    Trace,
    broken,
    buttons,
    figure,
    on_time_axis,
    scatter,
    time_axis,
)
from railcore.report.tracks import Track

_LABEL_PIXELS = 13


def run_lines(track: Track, name: str, line: dict[str, Any], prefix: str = "") -> Trace:
    """The runs, each with the dwell before it. Time columns start with `prefix`."""
    columns = (f"{prefix}arrival", f"{prefix}departure", f"next_{prefix}arrival")
    times = on_time_axis(np.column_stack([track.runs[own] for own in columns]))
    km = track.km.round(3)[np.column_stack([track.first, track.first, track.last])]
    return scatter(
        x=broken(times), y=broken(km), mode="lines", line=line, name=name, hoverinfo="skip"
    )


def banded_runs(track: Track, column: str, bands: Sequence[Band]) -> list[Trace]:
    band = np.searchsorted([b.below for b in bands], track.runs[column], side="right")
    return [
        run_lines(track.take(band == number), b.label, {"color": b.colour, "width": b.width})
        for number, b in enumerate(bands)
    ]


def diagram(
    track: Track,
    traces: list[Trace],
    facts: Sequence[str | Numbers],
    title: str,
    peak_of: str,
    hours: float,
) -> Sketch:
    """Opens on the `hours` around the half hour with the highest sum of the column `peak_of`.
    The `facts` end each run's hover label."""
    runs = track.runs
    leaves, arrives = runs["departure"], runs["next_arrival"]
    labels = Labels(
        *("<b>", runs.names("trip_id"), "</b> (", runs.names("route_name"), ")<br>"),
        *(runs.names("station_name"), " ", Clocks(leaves), ARROW),
        *(runs.names("next_station_name"), " ", Clocks(arrives), "<br>", *facts),
    )
    # A line of no width answers to the pointer, and is far lighter than a marker for each run.
    hover = scatter(
        x=on_time_axis((leaves + arrives) / 2),
        y=((track.km[track.first] + track.km[track.last]) / 2).round(3),
        text=labels,
        mode="lines",
        line={"width": 0},
        hoverinfo="text",
        showlegend=False,
    )
    pixels = height(track, pixels_a_station=20)
    whole, peak = _time_ranges(track, peak_of, int(hours * 3600))
    ranges = {"Peak": {"xaxis.range": peak}, "All trains": {"xaxis.range": whole}}
    return figure(
        [*traces, hover],
        f"{title}: {track.title}",
        pixels,
        xaxis=time_axis(range=peak),
        yaxis=station_axis(track, pixels),
        legend={"traceorder": "normal"},
        hoverdistance=40,
        updatemenus=[buttons("relayout", ranges, showactive=False)] if peak != whole else [],
    )


def height(track: Track, pixels_a_station: int) -> int:
    return min(max(120 + pixels_a_station * len(track.names), 320), 1100)


def _time_ranges(track: Track, peak_of: str, seconds: int) -> tuple[list[str], list[str]]:
    runs = track.runs
    if not len(runs):  # all were cancelled
        return [], []
    first, last = runs["departure"].min() - 120, runs["next_arrival"].max() + 120
    half_hour = (runs["departure"] // 1800).astype(np.int64)
    sums = np.bincount(half_hour - half_hour.min(), runs[peak_of])
    highest = 1800 * (half_hour.min() + sums.argmax()) + 900
    start = max(first, min(highest - seconds // 2, last - seconds))
    ends = Dates(on_time_axis([first, last, start, min(start + seconds, last)])).spelled().tolist()
    return ends[:2], ends[2:]


def station_axis(track: Track, height: int) -> dict[str, Any]:
    """Of names that would overlap the busiest stays; hovering still gives the others."""
    room = track.km[-1] * _LABEL_PIXELS / (height - 120)
    boardings = track.runs["boardings"] if track.runs.has("boardings") else None
    use = np.bincount(track.first, boardings, len(track.km)).astype(float)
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
