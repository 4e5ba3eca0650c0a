"""The figures of a sweep."""

import pandas as pd

from railcore.report.labels import as_text
from railcore.report.style import SERIES, Sketch, figure, scatter

_MOST_TICKS = 8
_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "x")


def figure_names(cases: pd.DataFrame) -> list[str]:
    return list(cases.loc[:, "folder":].select_dtypes("number").columns)


def label_of(name: str) -> str:
    return name.removeprefix("result_").replace("_", " ").capitalize()


def against_keys(cases: pd.DataFrame, keys: list[str], name: str) -> Sketch:
    across, *others = [key for key in keys if key != "seed"] or keys or ["case"]
    numeric = pd.api.types.is_numeric_dtype(cases[across])
    cases = cases.assign(_x=cases[across] if numeric else as_text(cases[across]), _line="")
    for key in others:
        cases["_line"] += f", {key} " + cases[key].astype(str)
    traces = []
    for at, (line, own) in enumerate(cases.groupby("_line", sort=False)):
        means, label = own.groupby("_x", sort=numeric)[name].mean(), as_text([str(line)[2:]])[0]
        marker = {"color": SERIES[at % len(SERIES)], "symbol": _SYMBOLS[at % len(_SYMBOLS)]}
        shared = {"name": label, "legendgroup": label, "marker": marker}
        traces += [
            scatter(
                x=means.index, y=means, mode="lines", hoverinfo="skip", showlegend=False, **shared
            ),
            scatter(x=own["_x"], y=own[name], mode="markers", showlegend=bool(others), **shared),
        ]
    x = {"title": {"text": as_text([across])[0]}, "type": "linear" if numeric else "category"}
    if numeric and len(values := cases[across].unique()) <= _MOST_TICKS:
        x["tickvals"] = values.tolist()
    return figure(traces, label_of(name), 420, xaxis=x, yaxis={"title": {"text": label_of(name)}})
