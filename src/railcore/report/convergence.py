"""How an equilibrium solver closed in."""

import pandas as pd

from railcore.report.style import (
    ACCENT,
    QUIET,
    Sketch,
    figure,
    scatter,
)

_FLOOR = 1e-16  # a log axis has no place for a gap of zero


def convergence(history: pd.DataFrame, target: float) -> Sketch:
    colour = {"color": ACCENT}
    traces = [
        scatter(
            x=rows["seconds"],
            y=rows["relative_gap"].clip(lower=_FLOOR),
            customdata=rows["iteration"],
            name=name,
            hovertemplate="iteration %{customdata}, %{x:.2f} s<br>gap %{y:.1e}<extra></extra>",
            **look,
        )
        for name, rows, look in (
            ("gap, estimated between checks", history, {"mode": "lines", "line": colour}),
            ("measured", history[history["measured"]], {"mode": "markers", "marker": colour}),
        )
    ]
    asked = scatter(
        x=[0, history["seconds"].max()],
        y=[max(target, _FLOOR)] * 2,
        name="asked for",
        mode="lines",
        line={"color": QUIET, "dash": "dot", "width": 1},
        hoverinfo="skip",
    )
    return figure(
        [*traces, asked],
        "Relative gap",
        300,
        xaxis={"title": {"text": "Seconds"}, "rangemode": "tozero"},
        yaxis={"type": "log", "exponentformat": "power", "dtick": 1},
    )
