"""How full the trains on one track are."""

import numpy as np

from railcore.model.columns import expand, sum_by
from railcore.report.diagram import banded_runs, diagram, height
from railcore.report.labels import ARROW, Labels, Names, Numbers, as_text, periods
from railcore.report.style import (
    LOAD_BANDS,
    Sketch,
    figure,
    heatmap,
    heatmap_rows,
    on_time_axis,
    time_axis,
)
from railcore.report.tracks import Track

# From 0% to 250%, with a step from blue to orange at capacity.
_LOAD_SCALE = (
    *((0, "#f2f5f8"), (0.4, LOAD_BANDS[1].colour)),
    *((0.4, "#f0a830"), (0.7, LOAD_BANDS[3].colour), (1, LOAD_BANDS[4].colour)),
)


def time_distance(track: Track, title: str = "Trains by load") -> Sketch:
    """Every train as a line through time and distance, coloured by its load."""
    load, percent = Numbers(track.runs["load"]), Numbers(100 * track.runs["load_factor"])
    facts = (load, " on board, <b>", percent, "%</b>")
    traces = banded_runs(track, "load_factor", LOAD_BANDS)
    return diagram(track, traces, facts, title, peak_of="load_factor", hours=3)


def before_and_after(baseline: Track, proposed: Track, names: tuple[str, str]) -> list[Sketch]:
    """Both diagrams open on the baseline's peak."""
    before, after = time_distance(baseline, names[0]), time_distance(proposed, names[1])
    after["layout"] |= {key: before["layout"][key] for key in ("xaxis", "updatemenus")}
    return [before, after]


def load_by_section(track: Track) -> Sketch:
    """Passengers over capacity for each section and span of time. An express counts on each
    section that it passes."""
    runs, first, last = track.runs, track.first, track.last
    run, section = expand(first, last)
    leaves, arrives = runs["departure"], runs["next_arrival"]
    done = (track.km[section] - track.km[first[run]]) / (track.km[last] - track.km[first])[run]
    passes = leaves[run] + done * (arrives - leaves)[run]

    # About three trains to a cell, so that gaps in the picture are real gaps in the service.
    headway = np.ptp(passes) * np.count_nonzero(np.bincount(section)) / len(passes)
    step = next((s for s in (900, 1800) if s >= 2.5 * headway), 3600)
    column = (passes // step).astype(np.int64)
    starts = np.arange(column.min(), column.max() + 1) * step
    shape = (len(track.km) - 1, len(starts))
    cell = section * len(starts) + column - column.min()
    load, capacity = (
        sum_by(cell, runs[name][run], shape[0] * shape[1]).reshape(shape)
        for name in ("load", "capacity")
    )
    row, names = np.arange(shape[0])[:, np.newaxis], track.names
    labels = Labels(Names(row, names), ARROW, Names(row + 1, names), "<br>", *periods(starts, step))
    cells = heatmap(
        x=on_time_axis(np.append(starts, starts[-1] + step)),
        y=np.arange(len(names)),
        z=(100 * load / np.where(capacity > 0, capacity, np.nan)).round(2),
        text=labels,
        customdata=load.round(),
        hovertemplate="%{text}<br>%{customdata:,} passengers, <b>%{z:.0f}%</b><extra></extra>",
        zmin=0,
        zmax=250,
        colorscale=_LOAD_SCALE,
        colorbar={"title": {"text": "Load"}, "ticksuffix": "%", "thickness": 12, "outlinewidth": 0},
    )
    return figure(
        [cells],
        f"Load by section and time, all trains in {step // 60} minutes together",
        height(track, pixels_a_station=17),
        xaxis=time_axis(showgrid=False),
        yaxis=heatmap_rows(as_text(names)),
        margin={"t": 44},
    )
