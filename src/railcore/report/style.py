"""The look that all figures share.

A figure is a `Sketch`: what Plotly would draw, as plain dictionaries and arrays. Keys are those of
plotly.js, without the shorthands of Plotly's Python classes, and only the tests validate them.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from railcore.model.columns import Floats, Texts
from railcore.report.labels import Dates, as_text

Sketch = dict[str, Any]
Trace = dict[str, Any]

INK, QUIET, GRID, ACCENT, WARM = "#1d2733", "#566472", "#e3e8ee", "#2171b5", "#e08a00"
# After Okabe and Ito's palette, whose colours the colour-blind can tell apart.
SERIES = ("#0072b2", "#e69f00", "#009e73", "#d55e00", "#56b4e9", "#cc79a7", "#000000")


class Band(NamedTuple):
    label: str
    below: float
    colour: str
    width: float


# Darker and wider as trains fill, so that the order reads without telling hues apart.
LOAD_BANDS = (
    Band("under 50%", 0.5, "#c3ced9", 1.0),
    Band("50\N{EN DASH}100%", 1.0, "#6aaed6", 1.4),
    Band("100\N{EN DASH}150%", 1.5, "#e08a00", 2.0),
    Band("150\N{EN DASH}200%", 2.0, "#c2331b", 2.6),
    Band("200% and over", np.inf, "#3d0a45", 3.4),
)


def scatter(**settings: Any) -> Trace:
    return {"type": "scatter", **settings}


def bar(**settings: Any) -> Trace:
    return {"type": "bar", **settings}


def heatmap(**settings: Any) -> Trace:
    return {"type": "heatmap", "hoverongaps": False, "xgap": 1, "ygap": 1, **settings}


def broken(points: Floats) -> Floats:
    """Rows of points as one line with gaps. One gap more keeps an empty band in the legend."""
    rows, columns = points.shape
    line = np.full(rows * (columns + 1) + 1, np.nan)
    line[:-1].reshape(rows, columns + 1)[:, :columns] = points
    return line


def buttons(method: str, choices: dict[str, Any], **settings: Any) -> dict[str, Any]:
    """A row above the figure's left corner, for `updatemenus`."""
    row = [{"label": label, "method": method, "args": [own]} for label, own in choices.items()]
    place = {"x": 0, "xanchor": "left", "y": 1, "yanchor": "bottom", "pad": {"b": 3}}
    return {"type": "buttons", "direction": "right", "buttons": row, **place, **settings}


def on_time_axis(seconds: ArrayLike) -> Floats:
    """A date axis picks sensible clock ticks at any zoom; it counts in milliseconds."""
    return np.asarray(seconds, dtype=np.float64) * 1000


def time_axis(**settings: Any) -> dict[str, Any]:
    return {"type": "date", "tickformat": "%H:%M", "hoverformat": "%H:%M", **settings}


def heatmap_rows(labels: Texts) -> dict[str, Any]:
    """A y axis that names each row, from the top down. `labels` have been through `as_text`."""
    return {
        "tickvals": list(range(len(labels))),
        "ticktext": labels.tolist(),
        "tickfont": {"size": 11},
        "autorange": "reversed",
        "showgrid": False,
    }


def shortened(name: str) -> str:
    return name if len(name) <= 24 else name[:23].rstrip() + "\N{HORIZONTAL ELLIPSIS}"


def station_ticks(names: ArrayLike) -> dict[str, Any]:
    """An x axis of stations by number, since two may share a name."""
    labels = as_text([shortened(name) for name in np.asarray(names, dtype=object)]).tolist()
    return {
        "tickvals": list(range(len(labels))),
        "ticktext": labels,
        "tickfont": {"size": 11},
        "tickangle": -45,
        "ticklabeloverflow": "allow",
        "range": [-0.6, len(labels) - 0.4],
    }


def figure(traces: list[Trace], title: str, height: int, **layout: Any) -> Sketch:
    if layout.get("xaxis", {}).get("type") == "date":
        traces = [own | {"x": Dates(np.asarray(own["x"], dtype=np.float64))} for own in traces]
    axis = {"gridcolor": GRID, "zeroline": False, "automargin": True}
    look = {
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": INK},
        "margin": {"l": 60, "r": 20, "t": 76, "b": 40},
        "title": {"x": 0, "y": 1, "yanchor": "top", "pad": {"t": 14}, "font": {"size": 15}},
        "legend": {"orientation": "h", "x": 1, "xanchor": "right", "y": 1, "yanchor": "bottom"},
        "hoverlabel": {"bgcolor": "white", "font": {"color": INK}, "align": "left"},
        "hovermode": "closest",
        "xaxis": axis,
        "yaxis": axis,
    }
    own = {"template": {"layout": look}, "title": {"text": as_text([title])[0]}, "height": height}
    return {"data": traces, "layout": own | layout}
