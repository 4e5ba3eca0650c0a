"""What all maps are drawn with."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from railcore.model.columns import Floats, Texts
from railcore.report.labels import as_text
from railcore.report.maps.frames import Frame, centre_frame, whole_frame
from railcore.report.maps.placing import Canvas, Spot, text_width
from railcore.report.style import (
    INK,
    QUIET,
    Band,
    Sketch,
    Trace,
    broken,
    figure,
    scatter,
    shortened,
)

WHOLE, CENTRE = "The whole network", "The centre"
_TOP = 70
_NAME_SIZE, _NAME_HEIGHT = 11, 15
_FONT = "Arial, Helvetica, 'Liberation Sans', sans-serif"  # of the same widths everywhere
_DISTANCES = (8, 11, 19, 28)  # pixels from a station to its name
_FURTHER, _MAIN_STATIONS = (40, 54), 20  # which are worth a long leader
_MOST_NAMES, _MOST_TRIED = 70, 120


def map_views(
    places: Floats, lines: Floats, passengers: Floats, draw: Callable[[Frame], Sketch]
) -> dict[str, Sketch]:
    """The centre has its own figure, since names and the gap between directions need a scale."""
    whole = whole_frame(places)
    frames = {WHOLE: whole, CENTRE: centre_frame(whole, lines, passengers)}
    return {name: draw(frame) for name, frame in frames.items() if frame is not None}


def chosen_view(views: dict[str, Sketch], centre: bool) -> Sketch:
    return views[CENTRE if centre and CENTRE in views else WHOLE]


def strokes(lines: Floats, band: Band, rank: int) -> Trace:
    return scatter(
        x=broken(lines[:, :, 0]),
        y=broken(lines[:, :, 1]),
        mode="lines",
        line={"color": band.colour, "width": band.width},
        name=band.label,
        legendrank=rank + 1,
        hoverinfo="skip",
    )


def worst_on_top(bands: Sequence[Band]) -> list[int]:
    return sorted(range(len(bands)), key=lambda at: bands[at].width)


def label(at: Floats, text: str, spot: Spot, **look: Any) -> dict[str, Any]:
    """An annotation where `Canvas.place` found room."""
    step, side, with_leader = spot
    leader = {
        "arrowhead": 0,
        "standoff": 3,
        "ax": step[0],
        "ay": -step[1],
        "arrowwidth": 0.8,
        "arrowcolor": QUIET,
    }
    beside = {"xshift": step[0], "yshift": step[1], "showarrow": False}
    return {
        "x": at[0],
        "y": at[1],
        "text": text,
        "xanchor": ("right", "center", "left")[int(side[0]) + 1],
        "yanchor": ("top", "middle", "bottom")[int(side[1]) + 1],
        "font": {"size": _NAME_SIZE, "family": _FONT},
        "borderpad": 0,
        **(leader if with_leader else beside),
        **look,
    }


def named_stations(
    places: Floats, names: Texts, weight: Floats, frame: Frame, canvas: Canvas
) -> tuple[Trace, list[dict[str, Any]]]:
    """The stations' dots, and names for those of most weight as far as there is room."""
    pixels, inside = frame.pixels(places), frame.shows(places)
    order = np.argsort(-weight, kind="stable")
    labels: list[dict[str, Any]] = []
    named = np.zeros(len(places), dtype=bool)
    for rank, at in enumerate(order[inside[order]][:_MOST_TRIED].tolist()):
        # Between two dots that nearly touch, nobody could tell whose name it is.
        if len(labels) == _MOST_NAMES or (np.hypot(*(pixels[named] - pixels[at]).T) < 12).any():
            continue
        forms = _forms(names[at])
        sizes = [
            (max(text_width(row, _NAME_SIZE) for row in rows), _NAME_HEIGHT * len(rows))
            for rows in forms
        ]
        if found := canvas.place(
            pixels[at], sizes, _DISTANCES + _FURTHER * (rank < _MAIN_STATIONS)
        ):
            spot, form = found
            labels.append(label(places[at], "<br>".join(as_text(forms[form])), spot))
            named[at] = True
    dots = scatter(
        x=places[:, 0],
        y=places[:, 1],
        hovertext=as_text(names),
        hoverinfo="text",
        mode="markers",
        marker={
            "color": "white",
            "size": np.where(named, 7, 3 if inside.sum() < 400 else 0),
            "opacity": 1,
            "line": {"color": INK, "width": np.where(named, 1.3, 0.6)},
        },
        showlegend=False,
    )
    return dots, labels


def _forms(name: str) -> list[list[str]]:
    """A name in one row, and broken at the space nearest to its middle."""
    spaces = [at for at, letter in enumerate(name) if letter == " "]
    if not spaces:
        return [[shortened(name)]]
    at = min(spaces, key=lambda own: abs(2 * own - len(name)))
    broken_name = [shortened(name[:at]), shortened(name[at + 1 :])]
    return [[name], broken_name] if shortened(name) == name else [broken_name]


def map_figure(traces: list[Trace], title: str, frame: Frame, below: int, **layout: Any) -> Sketch:
    """The margins are fixed, so that the scale is the one for which the labels were placed."""
    x, y = frame.ranges()
    return figure(
        traces,
        title,
        frame.height + _TOP + below,
        xaxis={"visible": False, "range": x},
        yaxis={"visible": False, "range": y, "scaleanchor": "x"},
        margin={"l": 0, "r": 0, "t": _TOP, "b": below, "autoexpand": False},
        dragmode="pan",
        **layout,
    )
