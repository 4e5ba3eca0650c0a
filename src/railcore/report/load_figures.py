"""How full the trains on one track are."""

from typing import Any

import numpy as np
import plotly.graph_objects as go

from railcore.model.clock import format_clocks
from railcore.model.columns import Floats, Texts, expand, sum_by
from railcore.report.style import LOAD_BANDS, as_text, figure, on_time_axis, time_axis
from railcore.report.tracks import Track

_PEAK_VIEW_SECONDS = 3 * 3600
_LABEL_PIXELS = 13
# From 0% to 250%, with a step from blue to orange at capacity.
_LOAD_SCALE = (
    *((0, "#f2f5f8"), (0.4, LOAD_BANDS[1].colour)),
    *((0.4, "#f0a830"), (0.7, LOAD_BANDS[3].colour), (1, LOAD_BANDS[4].colour)),
)


def time_distance(track: Track) -> go.Figure:
    """Every train as a line through time and distance, coloured by its load."""
    runs = track.runs
    times = on_time_axis(runs[["arrival", "departure", "next_arrival"]])
    km = track.km[runs[["first", "first", "last"]].to_numpy()]
    band = np.searchsorted([b.below for b in LOAD_BANDS], runs["load_factor"], side="right")
    traces = [
        go.Scatter(
            x=_broken(times[band == number]),
            y=_broken(km[band == number]).astype(np.float32),
            mode="lines",
            line={"color": style.colour, "width": style.width},
            name=style.label,
            hoverinfo="skip",
        )
        for number, style in enumerate(LOAD_BANDS)
    ]
    # A line of no width answers to the pointer, and is far lighter than a marker for each run.
    hover = go.Scatter(
        x=times[:, 1:].mean(axis=1),
        y=km[:, 1:].mean(axis=1).astype(np.float32),
        text=_run_labels(track),
        mode="lines",
        line={"width": 0},
        hoverinfo="text",
        showlegend=False,
    )
    height = _height(track, pixels_a_station=20)
    whole, peak = _time_ranges(track)
    return figure(
        [*traces, hover],
        f"Trains by load: {track.title}",
        height,
        xaxis=time_axis(range=peak),
        yaxis=_station_axis(track, height),
        legend={"title": {"text": "Load"}, "traceorder": "normal"},
        hoverdistance=40,
        updatemenus=[_range_buttons({"Peak": peak, "All trains": whole})] if peak != whole else [],
    )


def _broken(points: Floats) -> Floats:
    """Rows of points as one line with gaps. One gap more keeps an empty band in the legend."""
    return np.append(np.column_stack([points, np.full(len(points), np.nan)]), np.nan)


def _run_labels(track: Track) -> Texts:
    runs = track.runs
    columns = (
        *(as_text(runs[name]) for name in ("trip_id", "route_name", "station_name")),
        as_text(runs["next_station_name"]),
        *(format_clocks(runs[name].to_numpy()) for name in ("departure", "next_arrival")),
        *(runs[name].tolist() for name in ("load", "load_factor")),
    )
    labels = [
        f"<b>{trip}</b> ({route})<br>{start} {leaves} \N{RIGHTWARDS ARROW} {end} {arrives}"
        f"<br>{load:,.0f} on board, <b>{factor:.0%}</b>"
        for trip, route, start, end, leaves, arrives, load, factor in zip(*columns, strict=True)
    ]
    return np.array(labels, dtype=object)


def _height(track: Track, pixels_a_station: int) -> int:
    return int(np.clip(120 + pixels_a_station * len(track.names), 320, 1100))


def _time_ranges(track: Track) -> tuple[list[float], list[float]]:
    runs = track.runs
    first, last = runs["departure"].min() - 120, runs["next_arrival"].max() + 120
    fullest = runs["departure"].to_numpy()[runs["load_factor"].argmax()]
    start = max(first, min(fullest - _PEAK_VIEW_SECONDS // 2, last - _PEAK_VIEW_SECONDS))
    peak = [start, min(start + _PEAK_VIEW_SECONDS, last)]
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


def _station_axis(track: Track, height: int) -> dict[str, Any]:
    """Names that would overlap are left out; hovering still gives them."""
    room = track.km[-1] * _LABEL_PIXELS / (height - 120)
    labels, last = [], -np.inf
    for name, km in zip(as_text(track.names), track.km, strict=True):
        fits = km == track.km[-1] or (km - last >= room and track.km[-1] - km >= room)
        labels.append(name if fits else " ")
        last = km if fits else last
    margin = room / 2
    return {
        "tickvals": track.km.tolist(),
        "ticktext": labels,
        "tickfont": {"size": 11},
        "range": [track.km[-1] + margin, -margin],
    }


def load_by_section(track: Track) -> go.Figure:
    """Passengers over capacity for each section and span of time. An express counts on each
    section that it passes."""
    runs = track.runs
    first, last = runs["first"].to_numpy(), runs["last"].to_numpy()
    run, section = expand(first, last)
    leaves, arrives = runs["departure"].to_numpy(), runs["next_arrival"].to_numpy()
    done = (track.km[section] - track.km[first[run]]) / (track.km[last] - track.km[first])[run]
    passes = leaves[run] + done * (arrives - leaves)[run]

    # About three trains to a cell, so that gaps in the picture are real gaps in the service.
    headway = np.ptp(passes) * len(np.unique(section)) / len(passes)
    step = next((s for s in (900, 1800) if s >= 2.5 * headway), 3600)
    column = (passes // step).astype(np.int64)
    starts = np.arange(column.min(), column.max() + 1) * step
    shape = (len(track.km) - 1, len(starts))
    cell = section * len(starts) + column - column.min()
    load, capacity = (
        sum_by(cell, runs[name].to_numpy()[run], shape[0] * shape[1]).reshape(shape)
        for name in ("load", "capacity")
    )
    names = as_text(track.names)
    sections = names[:-1] + " \N{RIGHTWARDS ARROW} " + names[1:]
    spans = [
        f"{a[:-3]}\N{EN DASH}{b[:-3]}"
        for a, b in zip(*map(format_clocks, (starts, starts + step)), strict=True)
    ]
    heatmap = go.Heatmap(
        x=on_time_axis(np.append(starts, starts[-1] + step)),
        y=np.arange(len(names)),
        z=100 * load / np.where(capacity > 0, capacity, np.nan),
        text=[[f"{name}<br>{span}" for span in spans] for name in sections],
        customdata=load.round(),
        hovertemplate="%{text}<br>%{customdata:,} passengers, <b>%{z:.0f}%</b><extra></extra>",
        hoverongaps=False,
        zmin=0,
        zmax=250,
        colorscale=_LOAD_SCALE,
        colorbar={"title": {"text": "Load"}, "ticksuffix": "%", "thickness": 12, "outlinewidth": 0},
        xgap=1,
        ygap=1,
    )
    return figure(
        [heatmap],
        f"Load by section and time, all trains in {step // 60} minutes together",
        _height(track, pixels_a_station=17),
        xaxis=time_axis(showgrid=False),
        yaxis={
            "tickvals": list(range(len(names))),
            "ticktext": names.tolist(),
            "tickfont": {"size": 11},
            "autorange": "reversed",
            "showgrid": False,
        },
        margin={"t": 44},
    )
