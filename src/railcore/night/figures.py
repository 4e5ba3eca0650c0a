"""Figures of the night."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from railcore.model.clock import DAY, format_clocks
from railcore.model.columns import Indices, expand
from railcore.report.diagram import height, run_lines, station_axis
from railcore.report.labels import as_text
from railcore.report.style import (
    ACCENT,
    INK,
    LOAD_BANDS,
    WARM,
    Sketch,
    Trace,
    bar,
    broken,
    figure,
    on_time_axis,
    scatter,
    time_axis,
)
from railcore.report.tracks import Track, choose_track, find_tracks, runs_between_calls

_GREY = LOAD_BANDS[0].colour


def tradeoff(table: pd.DataFrame, summary: Mapping[str, Any]) -> Sketch:
    facts = ["evening_trains", "morning_trains", "last_train", "first_train"]
    hover = (
        "Window %{x:.0f} min: <b>%{y:,.0f}</b><br>%{customdata[0]} evening trains, to "
        "%{customdata[2]}<br>%{customdata[1]} morning trains, from %{customdata[3]}<extra></extra>"
    )
    traces = []
    for key, axes, colour in (("profit", "", ACCENT), ("lost_passengers", "2", WARM)):
        on = {"xaxis": f"x{axes}", "yaxis": f"y{axes}"}
        curve = {"customdata": table[facts], "hovertemplate": hover, "line": {"color": colour}}
        point = {"marker": {"color": INK, "size": 11, "symbol": "diamond"}, "name": "This plan"}
        traces += [
            scatter(
                x=table["required_minutes"],
                y=table[key],
                showlegend=False,
                mode="lines",
                **curve,
                **on,
            ),
            scatter(
                x=[summary["window_minutes"]],
                y=[summary[key]],
                mode="markers",
                showlegend=not axes,
                **point,
                **on,
            ),
        ]
    window = {"title": {"text": "Window, minutes"}}
    return figure(
        traces,
        "What a longer window costs",
        380,
        xaxis={**window, "domain": [0, 0.45]},
        xaxis2={**window, "domain": [0.55, 1], "anchor": "y2"},
        yaxis={"title": {"text": "Profit a night"}},
        yaxis2={"title": {"text": "Passengers lost a night"}, "anchor": "x2"},
    )


def directions(counts: pd.DataFrame) -> list[str]:
    """From the busiest."""
    totals = counts.groupby("line", sort=False)["exponential"].sum()
    return [str(name) for name in totals.sort_values(ascending=False, kind="stable").index]


def arrivals_of(direction: str, counts: pd.DataFrame, trains: pd.DataFrame) -> Sketch:
    return _arrivals(*(table[table["line"] == direction] for table in (counts, trains)))


def _arrivals(spans: pd.DataFrame, trains: pd.DataFrame) -> Sketch:
    def on_axis(table: pd.DataFrame, seconds: Any) -> Any:
        next_day = (table["period"] == "morning") & (seconds < DAY * 3 / 4)
        return on_time_axis(seconds + DAY * next_day)

    minutes, middle = (spans["end"] - spans["start"]) / 60, (spans["start"] + spans["end"]) / 2
    x, hover = on_axis(spans, middle), {"hovertemplate": "%{x}: %{y:,.1f} a minute"}
    gap = int((spans["period"] == "evening").sum())
    curve = np.insert((spans["exponential"] / minutes).to_numpy(), gap, np.nan)
    traces = [
        scatter(
            x=np.insert(x, gap, np.nan),
            y=curve,
            mode="lines",
            line={"color": WARM},
            name="Exponential",
            **hover,
        ),
        scatter(
            x=on_axis(trains, trains["departure"]),
            y=np.zeros(len(trains)),
            text=format_clocks(trains["departure"].to_numpy()),
            hoverinfo="text",
            mode="markers",
            marker={"color": INK, "symbol": "triangle-up", "size": 9},
            cliponaxis=False,
            name="Trains",
        ),
    ]
    if spans["passengers"].notna().any():
        bars = {"width": minutes * 55_000, "marker": {"color": _GREY}, "name": "Counted"}
        traces.insert(0, bar(x=x, y=spans["passengers"] / minutes, **bars, **hover))
    y = {"title": {"text": "Passengers a minute"}, "rangemode": "nonnegative"}
    return figure(traces, str(spans["line"].iloc[0]), 340, xaxis=time_axis(), yaxis=y)


def changed_tracks(tables: Mapping[str, pd.DataFrame]) -> tuple[list[Track], list[Track]]:
    """The lines whose trains were planned, before and after."""
    lines = tables["lines"]
    changed = lines["station"].isin(tables["sections"][["station", "next_station"]].stack())
    share = changed.groupby(lines["line"]).transform("mean")
    planned = lines[share >= min(share.max(), 0.9)]
    before, after = (runs_between_calls(tables[name]) for name in ("baseline_calls", "calls"))
    return find_tracks(before, planned), find_tracks(after, planned)


def line_across_midnight(before: list[Track], after: list[Track], line: str | None) -> Sketch:
    name = choose_track(before, line, None, by="stop_sequence").line
    baseline, proposed = ([own for own in tracks if own.line == name] for tracks in (before, after))
    return _across_midnight(baseline, proposed)


def _across_midnight(baseline: Sequence[Track], proposed: Sequence[Track]) -> Sketch:
    before, after = _both_ways(baseline, baseline[0]), _both_ways(proposed, baseline[0])
    traces = [
        *_windows(after),
        run_lines(before, "Baseline", {"color": _GREY, "width": 1.5}),
        run_lines(after, "Proposed", {"color": ACCENT, "width": 1}),
    ]
    pixels = height(before, pixels_a_station=20)
    axes = {"xaxis": time_axis(), "yaxis": station_axis(before, pixels)}
    return figure(traces, before.line, pixels, **axes, legend={"traceorder": "normal"})


def _both_ways(tracks: Sequence[Track], along: Track) -> Track:
    def joined(of: Callable[[Track], Indices]) -> Indices:
        return np.concatenate([along.first[:0], *map(of, tracks)])

    def places(track: Track, own: Indices) -> Indices:
        return own if track.direction == along.direction else len(along.km) - 1 - own

    return replace(
        along,
        runs=replace((tracks[0] if tracks else along).runs, rows=joined(lambda t: t.runs.rows)),
        first=joined(lambda track: places(track, track.first)),
        last=joined(lambda track: places(track, track.last)),
    )


def _windows(track: Track) -> list[Trace]:
    """The longest gap between trains on each section."""
    run, section = expand(np.minimum(track.first, track.last), np.maximum(track.first, track.last))
    times = {name: track.runs[name][run] for name in ("departure", "next_arrival")}
    runs = pd.DataFrame(times).assign(section=section)
    runs = runs.sort_values("departure", kind="stable", ignore_index=True)
    runs["clear"] = (
        runs.groupby("section")["next_arrival"].cummax().groupby(runs["section"]).shift()
    )
    runs = runs.assign(free=runs["departure"] - runs["clear"]).dropna(subset="free")
    gaps = runs.sort_values("free", kind="stable").drop_duplicates("section", keep="last")
    at, names = gaps["section"].to_numpy(), as_text(track.names)
    x = on_time_axis(gaps[["clear", "departure", "departure", "clear", "clear"]])
    y = track.km[at[:, np.newaxis] + [0, 0, 1, 1, 0]]
    labels = [
        f"{names[own]} \N{EN DASH} {names[own + 1]}<br><b>{free / 60:.0f} min</b> without trains"
        for own, free in zip(at, gaps["free"], strict=True)
    ]
    shade = {"fill": "toself", "fillcolor": "rgba(224, 138, 0, 0.2)", "mode": "none"}
    points = {"mode": "markers", "marker": {"opacity": 0}, "showlegend": False}
    return [
        scatter(x=broken(x), y=broken(y), name="Free of trains", hoverinfo="skip", **shade),
        scatter(
            x=x[:, :2].mean(axis=1),
            y=y[:, 1:3].mean(axis=1),
            text=labels,
            hoverinfo="text",
            **points,
        ),
    ]
