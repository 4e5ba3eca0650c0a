"""What the report of a sweep says and draws."""

from typing import TYPE_CHECKING

import pandas as pd
import plotly.graph_objects as go

from railcore.report.comparison import MEASURES
from railcore.report.notebook import shown
from railcore.report.page import Page, Section, Tile
from railcore.report.style import SERIES, as_text, figure

if TYPE_CHECKING:
    from railcore.workflow.sweep.result import SweepResult

_MOST_ROWS, _MOST_COLUMNS, _MOST_TICKS = 200, 5, 8
_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "x")


def sweep_page(result: "SweepResult") -> Page:
    summary, cases = result.summary, result.cases
    keys = list(summary["settings"]["vary"])
    moving = [name for name in result._figures() if cases[name].nunique() > 1]
    moving.sort(key=lambda name: name.removeprefix("result_") not in MEASURES)
    names = moving or result._figures()
    columns = {">Case": cases["case"], **{f"{key} ": cases[key] for key in keys}}
    columns |= {
        f">{_label(name)}": cases[name].dropna().map(shown) for name in names[:_MOST_COLUMNS]
    }
    table = pd.DataFrame(columns | {"": cases["error"]}).fillna("")
    sections = [
        Section(
            "Figures by case",
            "Where seeds vary too, each is a dot and the line joins their means.",
            views={_label(name): [result.plot_cases(name)] for name in names},
        ),
        Section("Cases", "cases.csv has every case and figure.", tables=[table[:_MOST_ROWS]]),
    ]
    tiles = [
        Tile(f"{summary['cases']:,}", "Cases", f"{summary['reused']:,} from an earlier run"),
        Tile(f"{summary['failed']:,}", "Failed", warning=summary["failed"] > 0),
    ]
    title = f"Sweep of {summary['settings']['run']}"
    return Page(title, summary, result.notices, tiles, sections, " ".join(summary["warnings"]))


def _label(name: str) -> str:
    return name.removeprefix("result_").replace("_", " ").capitalize()


def against_keys(cases: pd.DataFrame, keys: list[str], name: str) -> go.Figure:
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
            go.Scatter(
                x=means.index, y=means, mode="lines", hoverinfo="skip", showlegend=False, **shared
            ),
            go.Scatter(x=own["_x"], y=own[name], mode="markers", showlegend=bool(others), **shared),
        ]
    x = {"title": {"text": as_text([across])[0]}, "type": "linear" if numeric else "category"}
    if numeric and len(values := cases[across].unique()) <= _MOST_TICKS:
        x["tickvals"] = values.tolist()
    return figure(traces, _label(name), 420, xaxis=x, yaxis={"title": {"text": _label(name)}})
