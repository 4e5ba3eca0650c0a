"""The figures of a simulation."""

from typing import Any

import numpy as np
import pandas as pd

from railcore.model.columns import Floats, Indices, Texts, sum_by
from railcore.report.bars import bars_by_name
from railcore.report.diagram import banded_runs, diagram, run_lines
from railcore.report.labels import Labels, Names, Numbers, as_text, periods
from railcore.report.style import (
    ACCENT,
    LOAD_BANDS,
    QUIET,
    WARM,
    Band,
    Sketch,
    Trace,
    bar,
    figure,
    heatmap,
    heatmap_rows,
    on_time_axis,
    time_axis,
)
from railcore.report.tracks import Track

_DELAY_BANDS = (
    Band("under 30 s late", 30, LOAD_BANDS[1].colour, 1.2),
    Band("30 s to 2 min", 120, LOAD_BANDS[2].colour, 1.8),
    Band("2 to 5 min", 300, LOAD_BANDS[3].colour, 2.2),
    Band("5 min and more", np.inf, LOAD_BANDS[4].colour, 2.6),
)
_MOST_STATIONS = 30


def _that_ran(calls: pd.DataFrame) -> pd.DataFrame:
    """A cancelled call has its scheduled times. Results of earlier releases lack the column."""
    return calls[~calls["cancelled"]] if "cancelled" in calls else calls


def _run_on(track: Track) -> Track:
    return track.take(~track.runs["cancelled"]) if track.runs.has("cancelled") else track


def planned_and_actual(track: Track) -> Sketch:
    planned = run_lines(
        track, "planned", {"color": "#aab4bf", "width": 1, "dash": "dot"}, "scheduled_"
    )
    track = _run_on(track)
    late, load, left = (Numbers(track.runs[name]) for name in ("delay", "load", "left_behind"))
    facts = ("<b>", late, " s late</b>, ", load, " on board, ", left, " left")
    traces = [planned, *banded_runs(track, "delay", _DELAY_BANDS)]
    return diagram(track, traces, facts, "Planned and actual trains", peak_of="delay", hours=1.5)


def delay_by_station(track: Track) -> Sketch:
    track = _run_on(track)

    def mean(place: Indices, time: str, scheduled: str) -> Floats:
        count = np.bincount(place, minlength=len(track.names))
        total = sum_by(place, track.runs[time] - track.runs[scheduled], len(count))
        return (total / np.where(count > 0, count, np.nan)).round(1)

    bars = {
        "on arrival": mean(track.last, "next_arrival", "next_scheduled_arrival"),
        "on departure": mean(track.first, "departure", "scheduled_departure"),
    }
    return bars_by_name(track.names, bars, "Mean delay of all trains by station", "seconds")


def worst_dwell_station(calls: pd.DataFrame) -> str:
    planned = calls["scheduled_departure"] - calls["scheduled_arrival"]
    overrun = (calls["required_dwell"] - planned).clip(lower=0) * (planned > 0)
    return str(overrun.groupby(calls["station"]).sum().idxmax())


def dwell_by_station(calls: pd.DataFrame, proposal: pd.DataFrame) -> dict[str, Sketch]:
    """A sketch for each station, with a panel for each way out of it."""
    way = ["station", "direction", "stop_id"]
    proposed = proposal.groupby(way).indices
    steps = proposal[["start", "end", "proposed_dwell"]].to_numpy()
    calls = _that_ran(calls).sort_values("scheduled_departure", kind="stable")
    times = calls[["scheduled_arrival", "scheduled_departure", "required_dwell"]].to_numpy()
    text = {c: calls[c].to_numpy(object) for c in ("station_name", "direction_name", "route_name")}
    panels: dict[str, list[tuple[str, list[Trace]]]] = {}
    names = {}
    groups: Any = calls.groupby(way).indices
    for key, rows in groups.items():
        names[key[0]] = text["station_name"][rows[0]]
        routes = ", ".join(list(dict.fromkeys(text["route_name"][rows]))[:2])
        title = f"Towards {text['direction_name'][rows[0]]}" if key[1] else "Trains that end here"
        traces = _dwell_traces(times[rows], steps[proposed.get(key, [])])
        panels.setdefault(key[0], []).append((f"{title} ({routes[:70]})", traces))
    return {station: _panels(names[station], own) for station, own in panels.items()}


def _dwell_traces(calls: Any, steps: Any) -> list[Trace]:
    arrival, departure, required = calls.T
    line = {"type": "scatter", "mode": "lines", "hovertemplate": "%{x}: %{y} s"}
    dots = line | {"mode": "markers", "marker": {"color": ACCENT, "size": 4}}
    time = on_time_axis(departure)
    traces: list[Trace] = [dots | {"x": time, "y": required, "name": "required"}]
    if len(steps):
        look = {"color": QUIET, "width": 1.2, "shape": "hvh"}
        traces.append(
            line | {"x": time, "y": departure - arrival, "name": "scheduled", "line": look}
        )
        spans = {"x": on_time_axis(steps[:, :2].ravel()), "y": np.repeat(steps[:, 2], 2)}
        look = {"color": WARM, "width": 2, "dash": "dash"}
        traces.append(line | spans | {"name": "proposed", "line": look})
    return traces


def _panels(name: str, panels: list[tuple[str, list[Trace]]]) -> Sketch:
    traces, notes, axes, seen = [], [], {}, set()
    for row, (title, own) in enumerate(panels):
        axis = f"{row + 1}" if row else ""
        top = 1 - row / len(panels)
        domain = [max(top - 1 / len(panels), 0), top - 0.16 / len(panels)]
        axes[f"yaxis{axis}"] = {"domain": domain, "rangemode": "tozero", "ticksuffix": " s"}
        place = {"xref": "paper", "yref": "paper", "x": 0, "y": domain[1], "yanchor": "bottom"}
        notes.append(place | {"text": as_text([title])[0], "showarrow": False, "xanchor": "left"})
        for trace in own:
            legend = {"legendgroup": trace["name"], "showlegend": trace["name"] not in seen}
            traces.append(trace | legend | {"yaxis": f"y{axis}"})
            seen.add(trace["name"])
    return figure(
        traces,
        f"Dwell at {name}",
        110 + 190 * len(panels),
        xaxis=time_axis(anchor=f"y{axis}"),
        annotations=notes,
        **axes,
    )


def left_behind(calls: pd.DataFrame) -> Sketch:
    title = "Passengers left on the platform by full trains"
    full = calls[calls["left_behind"] > 0]
    if full.empty:
        return empty_figure(title)
    step = 300 * max(int(np.ptp(full["departure"].to_numpy())) // (300 * 60), 1)
    cells: Any = (
        full.groupby(["station_name", full["departure"] // step])["left_behind"].sum().unstack()
    )
    cells = cells.loc[cells.sum(axis=1).nlargest(_MOST_STATIONS).index]
    title = f"{title}, in {step // 60} minutes"
    return time_heatmap(cells, step, "left behind", title, cells.index.to_numpy(object))


def empty_figure(title: str) -> Sketch:
    return figure([], f"{title}: none", 200, xaxis={"visible": False}, yaxis={"visible": False})


def time_heatmap(cells: Any, step: int, unit: str, title: str, names: Texts) -> Sketch:
    """`cells` has a row for each name, and its columns count periods of `step` seconds."""
    cells = cells.reindex(columns=range(cells.columns.min(), cells.columns.max() + 1))
    starts, labels = cells.columns.to_numpy() * step, as_text(names)
    drawn = heatmap(
        x=on_time_axis(np.append(starts, starts[-1] + step)),
        y=np.arange(len(labels)),
        z=cells.to_numpy(),
        text=Labels(
            Names(np.arange(len(names))[:, np.newaxis], names), ", ", *periods(starts, step)
        ),
        hovertemplate="%{text}<br><b>%{z:,}</b> " + unit + "<extra></extra>",
        zmin=0,
        colorscale=[(0, "#fbe3b8"), (0.5, LOAD_BANDS[3].colour), (1, LOAD_BANDS[4].colour)],
        colorbar={"thickness": 12, "outlinewidth": 0},
    )
    return figure(
        [drawn],
        title,
        max(130 + 20 * len(cells), 240),
        xaxis=time_axis(),
        yaxis=heatmap_rows(labels),
        margin={"t": 44},
    )


def entries_by_time(stations: pd.DataFrame, where: str) -> Sketch:
    totals = stations.groupby(["start", "end"], as_index=False)[["entries", "exits"]].sum()
    length = int((totals["end"] - totals["start"]).max()) if len(totals) else 0
    traces = [
        bar(
            x=on_time_axis(totals["start"] + length / 2),
            y=totals[name],
            hovertext=Labels(*periods(totals["start"].to_numpy(), length)),
            hovertemplate="%{hovertext}: %{y:,} " + name + "<extra></extra>",
            name=name,
            marker={"color": colour},
        )
        for name, colour in (("entries", ACCENT), ("exits", WARM))
    ]
    yaxis = {"title": {"text": f"passengers in {length // 60} minutes"}}
    return figure(traces, f"Entries and exits at {where}", 320, xaxis=time_axis(), yaxis=yaxis)


def entries_by_station(stations: pd.DataFrame) -> Sketch:
    totals = stations.groupby(["station", "station_name"])[["entries", "exits"]].sum()
    totals = totals.loc[totals.sum(axis=1).nlargest(_MOST_STATIONS).index].reset_index()
    bars = {name: totals[name] for name in ("entries", "exits")}
    return bars_by_name(totals["station_name"], bars, "The busiest stations", "passengers")
