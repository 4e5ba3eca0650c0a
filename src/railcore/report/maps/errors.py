"""The map of modelled against counted passengers."""

from typing import Any

import numpy as np
import pandas as pd

from railcore.model.columns import Floats
from railcore.report.labels import as_text
from railcore.report.maps.drawing import (
    label,
    map_figure,
    map_views,
    named_stations,
    strokes,
    worst_on_top,
)
from railcore.report.maps.frames import Frame, projected
from railcore.report.maps.placing import Canvas
from railcore.report.style import GRID, INK, Band, Sketch, scatter

_BANDS = (
    Band("over 25% too few", -0.25, "#08458a", 3.2),
    Band("10\N{EN DASH}25% too few", -0.1, "#6aaed6", 2.4),
    Band("within 10%", 0.1, "#b4bfca", 1.6),
    Band("10\N{EN DASH}25% too many", 0.25, "#f0a93b", 2.4),
    Band("over 25% too many", np.inf, "#c2331b", 3.2),
)
_NUMBER_DISTANCES = (19, 26, 35, 46, 60, 80, 110, 150)


def error_maps(
    links: pd.DataFrame, lines: pd.DataFrame, stations: pd.DataFrame, numbered: int
) -> dict[str, Sketch]:
    """Links coloured by `modelled` against `observed`, over all the `lines`. The first are
    numbered."""
    ends = [links["station"], links["next_station"]]
    stations = stations[stations["station"].isin(pd.concat([lines["station"], *ends]))]
    ids, places = pd.Index(stations["station"]), projected(stations)
    counted = places[np.column_stack([ids.get_indexer(pd.Index(own)) for own in ends])]
    along = places[ids.get_indexer(pd.Index(lines["station"]))]
    track = np.stack([along[:-1], along[1:]], axis=1)[lines["line"].duplicated().to_numpy()[1:]]
    observed, modelled = (links[own].to_numpy(np.float64) for own in ("observed", "modelled"))
    bias = (modelled - observed) / observed.clip(1)
    band = np.searchsorted([own.below for own in _BANDS], bias, side="right")
    weight = links.groupby("station")["error"].max().reindex(ids).fillna(0).to_numpy()
    ends_of_lines = pd.concat(lines.drop_duplicates("line", keep=own) for own in ("first", "last"))
    weight = weight + ids.isin(ends_of_lines["station"]) * weight.max() / 2
    names = stations["station_name"].to_numpy(object)

    def draw(frame: Frame) -> Sketch:
        drawn = frame.to_the_right(counted)
        middle = drawn.mean(axis=1).round(3)
        canvas = Canvas(
            frame.size, frame.pixels(np.concatenate([track, drawn])), frame.pixels(places)
        )
        numbers = _numbers(middle[:numbered], frame, canvas)
        dots, labels = named_stations(places, names, weight, frame, canvas)
        hover = scatter(
            x=middle[:, 0],
            y=middle[:, 1],
            text=as_text(links["label"]),
            customdata=np.column_stack([observed, modelled]).round(),
            hovertemplate="%{text}<br>%{customdata[0]:,} counted, %{customdata[1]:,} modelled"
            "<extra></extra>",
            mode="markers",
            marker={"opacity": 0},
            showlegend=False,
        )
        traces = [
            strokes(track, Band("not counted", 0, GRID, 1.2), len(_BANDS)),
            *(strokes(drawn[band == at], _BANDS[at], at) for at in worst_on_top(_BANDS)),
            dots,
            hover,
        ]
        title = "Modelled against counted, over all times. Each direction is on its right-hand side"
        return map_figure(traces, title, frame, 10, annotations=labels + numbers)

    return map_views(places, counted, observed, draw)


def _numbers(middles: Floats, frame: Frame, canvas: Canvas) -> list[dict[str, Any]]:
    look = {"bgcolor": INK, "font": {"size": 11, "color": "white"}, "width": 16, "height": 14}
    numbers = []
    for at in np.flatnonzero(frame.shows(middles)).tolist():
        pixel = frame.pixels(middles[at])
        # A table refers to each number, so a leader that crosses another is better than none.
        tries = (canvas.place(pixel, [(19, 17)], _NUMBER_DISTANCES, own) for own in (False, True))
        if found := next(filter(None, tries), None):
            numbers.append(label(middles[at], str(at + 1), found[0], **look))
    return numbers
