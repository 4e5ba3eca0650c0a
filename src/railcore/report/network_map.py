"""The network from its own coordinates, coloured by load through the day or by error."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from railcore.model.clock import format_clock
from railcore.model.columns import Floats
from railcore.report.labels import as_text
from railcore.report.style import (
    GRID,
    INK,
    LOAD_BANDS,
    QUIET,
    Band,
    Sketch,
    Trace,
    broken,
    figure,
    scatter,
    shortened,
)

_KM_A_DEGREE = 111.2
_PIXELS = 520  # about the size of one map
_MOST_LABELS = 14
_ERROR_BANDS = (
    Band("over 25% too few", -0.25, "#08458a", 3.2),
    Band("10\N{EN DASH}25% too few", -0.1, "#6aaed6", 2.4),
    Band("within 10%", 0.1, "#b4bfca", 1.6),
    Band("10\N{EN DASH}25% too many", 0.25, "#f0a93b", 2.4),
    Band("over 25% too many", np.inf, "#c2331b", 3.2),
)


def network_map(sections: pd.DataFrame, stations: pd.DataFrame, names: tuple[str, ...]) -> Sketch:
    """Two maps that zoom together: loads with the prefix `baseline_`, and those without. With one
    name, just the first."""
    stations = _projected(
        stations[stations["station"].isin(sections[["station", "next_station"]].stack())]
    )
    pixel = _km_a_pixel(stations)
    loads = sections.pivot_table(
        ["baseline_load_factor", "load_factor"], ["station", "next_station"], "start"
    )
    ends = [stations.loc[loads.index.get_level_values(end)] for end in (0, 1)]
    lines = _to_the_right(
        ends[0][["x", "y"]].to_numpy(), ends[1][["x", "y"]].to_numpy(), 2.2 * pixel
    )
    labels = (
        as_text(ends[0]["station_name"])
        + " \N{RIGHTWARDS ARROW} "
        + as_text(ends[1]["station_name"])
    )

    busy = sections.groupby("start")[["baseline_passengers", "passengers"]].sum().max(axis=1)
    starts = busy.loc[busy[busy > 0].index[0] : busy[busy > 0].index[-1]].index
    columns = ("baseline_load_factor", "load_factor")[: len(names)]
    moments = [
        [own for column in columns for own in _bands(lines, loads.get((column, start)))]
        for start in starts
    ]
    peak = int(sections.groupby("start")["baseline_load_factor"].max()[starts].fillna(0).argmax())
    traces = _styled(moments[peak], labels)
    weight = _termini_and_busiest(stations, sections)
    traces += [_stations(stations, weight, axes, pixel) for axes in ("", "2")[: len(names)]]
    hidden = {"visible": False}
    headings = [
        {
            "text": f"<b>{name}</b>",
            "x": x,
            "y": 1,
            "xref": "paper",
            "yref": "paper",
            "xanchor": "left",
        }
        for name, x in zip(names, (0, 0.54), strict=False)
    ]
    return figure(
        traces,
        "",
        _PIXELS + 170,
        xaxis={**hidden, "domain": [0, 0.46 if len(names) > 1 else 1]},
        xaxis2={**hidden, "domain": [0.54, 1], "matches": "x", "anchor": "y2"},
        yaxis={**hidden, "scaleanchor": "x"},
        yaxis2={**hidden, "matches": "y", "anchor": "x2"},
        annotations=[own | {"showarrow": False} for own in headings],
        sliders=[_slider(starts.tolist(), moments, peak)],
        margin={"l": 50, "r": 50, "t": 36},
        legend={"traceorder": "normal"},
    )


def error_map(
    links: pd.DataFrame, lines: pd.DataFrame, stations: pd.DataFrame, numbered: int
) -> Sketch:
    """Links coloured by `modelled` against `observed`, over all the `lines`. The first are
    numbered."""
    stations = _projected(stations[stations["station"].isin(lines["station"])])
    pixel, places = _km_a_pixel(stations), stations[["x", "y"]]
    ends = (places.loc[links[end]].to_numpy() for end in ("station", "next_station"))
    drawn = _to_the_right(next(ends), next(ends), 2.2 * pixel)
    along, joined = places.loc[lines["station"]].to_numpy(), lines["line"].duplicated().to_numpy()
    track = np.stack([along[:-1], along[1:]], axis=1)[joined[1:]].round(3)
    bias = ((links["modelled"] - links["observed"]) / links["observed"].clip(lower=1)).to_numpy()
    band = np.searchsorted([own.below for own in _ERROR_BANDS], bias, side="right")
    traces = [_strokes(track, Band("not counted", 0, GRID, 1.2), len(_ERROR_BANDS))]
    for at in np.argsort([own.width for own in _ERROR_BANDS], kind="stable"):  # the worst on top
        traces.append(_strokes(drawn[band == at], _ERROR_BANDS[at], int(at)))
    weight = links.groupby("station")["error"].max().reindex(stations.index).fillna(0)
    middle = drawn.mean(axis=1)
    traces.append(_stations(stations, weight.to_numpy(), "", pixel, middle[:numbered].tolist()))
    traces += _link_marks(middle, links, numbered)
    return figure(
        traces,
        "Modelled against counted, over all times. Each direction is on its right-hand side",
        _PIXELS + 120,
        xaxis={"visible": False},
        yaxis={"visible": False, "scaleanchor": "x"},
        margin={"l": 50, "r": 50, "b": 10},
    )


def _strokes(lines: Floats, band: Band, rank: int) -> Trace:
    return scatter(
        x=broken(lines[:, :, 0]),
        y=broken(lines[:, :, 1]),
        mode="lines",
        line={"color": band.colour, "width": band.width},
        name=band.label,
        legendrank=rank + 1,
        hoverinfo="skip",
    )


def _link_marks(middle: Floats, links: pd.DataFrame, numbered: int) -> list[Trace]:
    """Points to hover over, and the numbers."""
    x, y = middle.round(3).T
    hover = scatter(
        x=x,
        y=y,
        text=as_text(links["label"]),
        customdata=links[["observed", "modelled"]].to_numpy().round().tolist(),
        hovertemplate="%{text}<br>%{customdata[0]:,} counted, %{customdata[1]:,} modelled"
        "<extra></extra>",
        mode="markers",
        marker={"opacity": 0},
        showlegend=False,
    )
    # A trace for each, the worst last, so that where they overlap one stays legible.
    numbers = [
        scatter(
            x=[x[at]],
            y=[y[at]],
            text=[str(at + 1)],
            mode="markers+text",
            marker={"size": 15, "color": "white", "line": {"color": INK, "width": 1}},
            textfont={"size": 10, "color": INK},
            showlegend=False,
            hoverinfo="skip",
        )
        for at in reversed(range(min(numbered, len(x))))
    ]
    return [hover, *numbers]


def _km_a_pixel(stations: pd.DataFrame) -> float:
    return float(max(np.ptp(stations[["x", "y"]].to_numpy(), axis=0).max(), 0.1) / _PIXELS)


def _projected(stations: pd.DataFrame) -> pd.DataFrame:
    """In km. Stations without coordinates go in a row beneath the rest."""
    latitude, longitude = (stations[name].to_numpy() for name in ("latitude", "longitude"))
    known = np.isfinite(latitude + longitude)
    x, y = np.zeros((2, len(stations)))
    if known.any():
        east = (longitude[known] - longitude[known][0] + 180) % 360 - 180
        x[known] = east * _KM_A_DEGREE * np.cos(np.radians(latitude[known].mean()))
        y[known] = (latitude[known] - latitude[known].min()) * _KM_A_DEGREE
    x[~known], y[~known] = np.arange((~known).sum()), -2
    return stations.assign(x=x, y=y).set_index("station")


def _to_the_right(start: Floats, end: Floats, distance: float) -> Floats:
    """By section, its two ends, and their x and y."""
    way = end - start
    aside = way[:, ::-1] * [1, -1] * distance / np.hypot(*way.T).clip(1e-9)[:, np.newaxis]
    return np.stack([start + aside, end + aside], axis=1).round(3)


def _bands(lines: Floats, load: Any) -> list[dict[str, Any]]:
    """What changes with the time: a line for each band of load, and points to hover over."""
    load = np.full(len(lines), np.nan) if load is None else load.to_numpy()
    band = np.searchsorted([own.below for own in LOAD_BANDS], load, side="right")
    drawn = [
        {
            "x": broken(lines[band == at, :, 0]),
            "y": broken(lines[band == at, :, 1]),
            "customdata": [],
        }
        for at in range(len(LOAD_BANDS))
    ]
    middle = np.where(np.isnan(load)[:, np.newaxis], np.nan, lines.mean(axis=1)).round(3)
    return [*drawn, {"x": middle[:, 0], "y": middle[:, 1], "customdata": load.round(3)}]


def _styled(moment: list[dict[str, Any]], labels: Any) -> list[Trace]:
    traces = []
    for at, data in enumerate(moment):
        side, number = divmod(at, len(LOAD_BANDS) + 1)
        on = {"xaxis": "x2", "yaxis": "y2"} if side else {}
        if number == len(LOAD_BANDS):
            hover = "%{text}<br><b>%{customdata:.0%}</b> of capacity<extra></extra>"
            look = {
                "mode": "markers",
                "marker": {"opacity": 0},
                "text": labels,
                "hovertemplate": hover,
            }
            traces.append(scatter(**data, **on, **look, showlegend=False))
        else:
            band = LOAD_BANDS[number]
            line = {"color": band.colour, "width": 1.2 * band.width + 0.8}
            look = {"mode": "lines", "line": line, "name": band.label, "legendgroup": band.label}
            traces.append(scatter(**data, **on, **look, hoverinfo="skip", showlegend=not side))
    return traces


def _termini_and_busiest(stations: pd.DataFrame, sections: pd.DataFrame) -> Floats:
    by_station = sections.groupby("station")
    weight = by_station["baseline_passengers"].sum().reindex(stations.index).fillna(0)
    neighbours = by_station["next_station"].nunique().reindex(stations.index).fillna(0)
    return np.asarray(weight * (neighbours > 2) + weight + (neighbours <= 1) * weight.max())


def _stations(
    stations: pd.DataFrame,
    weight: Floats,
    axes: str,
    pixel: float,
    marks: Sequence[Sequence[float]] = (),
) -> Trace:
    """Those of most weight get their names, as far as those hide neither others nor `marks`."""
    order = np.argsort(-weight)
    names = as_text(stations["station_name"].map(shortened))
    x, y = stations["x"].to_numpy() / pixel, stations["y"].to_numpy() / pixel
    half = 3.3 * stations["station_name"].map(shortened).str.len().to_numpy()
    shown = np.zeros(len(x), dtype=bool)
    clear = np.ones(len(x), dtype=bool)
    for across, up in marks:
        clear &= (np.abs(x - across / pixel) > half + 10) | (np.abs(y + 10 - up / pixel) > 18)
    for at in order[clear[order]]:
        clash = (np.abs(x - x[at]) < half + half[at] + 6) & (np.abs(y - y[at]) < 24)
        shown[at] = shown.sum() < _MOST_LABELS and not (clash & shown).any()
    return scatter(
        x=stations["x"],
        y=stations["y"],
        text=np.where(shown, names, ""),
        hovertext=as_text(stations["station_name"]),
        hoverinfo="text",
        mode="markers+text",
        marker={"color": QUIET, "size": np.where(shown, 6, 2.5 if len(x) < 400 else 0)},
        textposition="top center",
        textfont={"size": 11, "color": INK, "shadow": "auto"},
        cliponaxis=False,
        showlegend=False,
        xaxis=f"x{axes}",
        yaxis=f"y{axes}",
    )


def _slider(starts: list[int], moments: list[list[dict[str, Any]]], active: int) -> dict[str, Any]:
    steps = [
        {
            "label": format_clock(start)[:-3],
            "method": "restyle",
            "args": [
                {key: [np.asarray(own[key]).tolist() for own in moment] for key in moment[0]},
                list(range(len(moment))),
            ],
        }
        for start, moment in zip(starts, moments, strict=True)
    ]
    now = {"prefix": "The half hour from ", "font": {"size": 14, "color": INK}}
    return {
        "active": active,
        "steps": steps,
        "currentvalue": now,
        "pad": {"t": 0, "l": 20, "r": 20},
    }
