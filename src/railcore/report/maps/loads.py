"""The map of loads through the day, under one timetable or two."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from railcore.model.clock import format_clock
from railcore.model.columns import Floats, Indices, sum_by
from railcore.report.labels import ARROW, Labels, Names
from railcore.report.maps.drawing import (
    map_figure,
    map_views,
    named_stations,
    strokes,
    worst_on_top,
)
from railcore.report.maps.frames import Frame, projected
from railcore.report.maps.placing import Canvas
from railcore.report.style import INK, LOAD_BANDS, Band, Sketch, Trace, buttons, scatter

_LOAD_BANDS = tuple(own._replace(width=1.2 * own.width + 0.8) for own in LOAD_BANDS)
# In percentage points of capacity.
_CHANGE_BANDS = (
    Band("over 20 points emptier", -0.2, "#08458a", 4.2),
    Band("5\N{EN DASH}20 emptier", -0.05, "#6aaed6", 3.2),
    Band("within 5", 0.05, "#c3ced9", 2.0),
    Band("5\N{EN DASH}20 fuller", 0.2, "#f0a93b", 3.2),
    Band("over 20 fuller", np.inf, "#c2331b", 4.2),
    Band("trains in one timetable only", np.nan, "#9b7bb8", 2.6),
)
_NO_TRAINS = Band("no trains", np.nan, "#e9edf1", 1.2)
_PREFIXES = ("baseline_", "")
_SLIDER_PIXELS = 90
_ABOVE_THE_LEGEND = {"b": 32}


class _Layer(NamedTuple):
    """A position of the switch. `band` is by half hour and section, and -1 without trains."""

    name: str
    bands: Sequence[Band]
    band: Indices


def load_maps(
    sections: pd.DataFrame, stations: pd.DataFrame, names: tuple[str, ...]
) -> dict[str, Sketch]:
    """With two names a switch shows the loads with the prefix `baseline_`, those without, or the
    difference. With one name, just the first."""
    ids = pd.Index(stations["station"])
    start, end = (ids.get_indexer(pd.Index(sections[own])) for own in ("station", "next_station"))
    pairs, section = np.unique(start * len(ids) + end, return_inverse=True)
    used, ends = np.unique(np.concatenate(np.divmod(pairs, len(ids))), return_inverse=True)
    ends, stations = ends.reshape(2, -1).T, stations.iloc[used]
    places, station_names = projected(stations), stations["station_name"].to_numpy(object)

    starts, moment = np.unique(sections["start"].to_numpy(), return_inverse=True)
    loads = np.full((len(names), len(starts), len(pairs)), np.nan)
    riding = np.zeros(len(sections))
    for own, prefix in zip(loads, _PREFIXES, strict=False):
        own[moment, section] = sections[f"{prefix}load_factor"].to_numpy(np.float64)
        riding = np.fmax(riding, sections[f"{prefix}passengers"].to_numpy(np.float64))
    if (riding > 0).any():
        busy = slice(moment[riding > 0].min(), moment[riding > 0].max() + 1)
        starts, loads = starts[busy], loads[:, busy]
    peak = int(np.nan_to_num(loads[0]).max(axis=1).argmax())
    passengers = sum_by(section, riding, len(pairs))
    layers, weight = _layers(names, loads), _termini_and_busiest(ends, passengers, len(places))
    headings = Labels(Names(ends[:, 0], station_names), ARROW, Names(ends[:, 1], station_names))

    def draw(frame: Frame) -> Sketch:
        lines = frame.to_the_right(places[ends])
        canvas = Canvas(frame.size, frame.pixels(lines), frame.pixels(places))
        dots, labels = named_stations(places, station_names, weight, frame, canvas)
        moments = [_strokes_at(at, layers, lines) for at in range(len(starts))]
        owners = [layer for layer in layers for _ in layer.bands]
        banded = [
            own | {"visible": layer is layers[0]}
            for own, layer in zip(moments[peak], owners, strict=True)
        ]
        facts = [_facts(loads[:, at]) for at in range(len(starts))]
        hover = _hover(lines, headings, names) | {"customdata": facts[peak]}
        switch = {
            layer.name: {"visible": [True, *(own is layer for own in owners), True, True]}
            for layer in layers
        }
        return map_figure(
            [strokes(lines, _NO_TRAINS, len(_CHANGE_BANDS)), *banded, hover, dots],
            "",
            frame,
            _SLIDER_PIXELS,
            annotations=labels,
            sliders=[_slider(starts, moments, facts, hover, peak)],
            updatemenus=[buttons("restyle", switch, active=0, pad=_ABOVE_THE_LEGEND)]
            if len(layers) > 1
            else [],
        )

    return map_views(places, places[ends], passengers, draw)


def _layers(names: tuple[str, ...], loads: Floats) -> list[_Layer]:
    def banded(values: Floats, bands: Sequence[Band]) -> Indices:
        band = np.searchsorted([own.below for own in bands], values, side="right")
        return np.where(np.isnan(values), -1, band)

    layers = [
        _Layer(name, _LOAD_BANDS, banded(own, _LOAD_BANDS))
        for name, own in zip(names, loads, strict=True)
    ]
    if len(names) > 1:
        change = banded(loads[1] - loads[0], _CHANGE_BANDS[:-1])
        change[np.isnan(loads[0]) != np.isnan(loads[1])] = len(_CHANGE_BANDS) - 1
        layers.append(_Layer("Difference", _CHANGE_BANDS, change))
    return layers


def _strokes_at(moment: int, layers: list[_Layer], lines: Floats) -> list[Trace]:
    return [
        strokes(lines[layer.band[moment] == at], layer.bands[at], at)
        for layer in layers
        for at in worst_on_top(layer.bands)
    ]


def _facts(loads: Floats) -> Labels:
    """Each section's load under each timetable, in words that also serve where no train runs."""
    percent, codes = np.unique(np.nan_to_num(100 * loads.T, nan=-1).round(), return_inverse=True)
    words = [f"{own:.0f}% of capacity" if own >= 0 else "no trains" for own in percent.tolist()]
    return Labels(Names(codes.reshape(loads.T.shape), np.array(words, dtype=object)))


def _hover(lines: Floats, headings: Labels, names: tuple[str, ...]) -> Trace:
    x, y = lines.mean(axis=1).round(3).T
    loads = "".join(f"<br>{name}: <b>%{{customdata[{at}]}}</b>" for at, name in enumerate(names))
    return scatter(
        x=x,
        y=y,
        text=headings,
        hovertemplate=f"%{{text}}{loads}<extra></extra>",
        mode="markers",
        marker={"opacity": 0},
        showlegend=False,
    )


def _termini_and_busiest(ends: Indices, passengers: Floats, stations: int) -> Floats:
    weight = sum_by(ends[:, 0], passengers, stations)
    neighbours = np.bincount(ends[:, 0], minlength=stations)
    return np.asarray(weight * (neighbours > 2) + weight + (neighbours <= 1) * weight.max())


def _slider(
    starts: Indices, moments: list[list[Trace]], facts: list[Labels], hover: Trace, active: int
) -> dict[str, Any]:
    """Each step redraws all layers, so that it need not know how the switch stands."""
    steps = [
        {
            "label": format_clock(start)[:-3],
            "method": "restyle",
            "args": [
                {axis: [own[axis] for own in (*traces, hover)] for axis in "xy"}
                | {"customdata": [*(None for _ in traces), said]},
                list(range(1, len(traces) + 2)),
            ],
        }
        for start, traces, said in zip(starts.tolist(), moments, facts, strict=True)
    ]
    now = {"prefix": "The half hour from ", "font": {"size": 14, "color": INK}}
    return {
        "active": active,
        "steps": steps,
        "currentvalue": now,
        "pad": {"t": 4, "l": 20, "r": 20},
    }
