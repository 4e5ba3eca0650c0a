"""The figures of a plan."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from railcore.report.labels import ARROW, Clocks, Labels, Names, as_text
from railcore.report.style import (
    ACCENT,
    INK,
    QUIET,
    WARM,
    Sketch,
    Trace,
    broken,
    figure,
    on_time_axis,
    scatter,
    time_axis,
)

_PALE = "#c3ced9"


def cost_unit(settings: Mapping[str, Any]) -> str:
    prices = (settings[f"{what}_price"] for what in ("running", "turnaround", "yard"))
    return "train-minutes" if set(prices) == {1} else "at the prices given"


def front(plans: pd.DataFrame, bound: pd.DataFrame, summary: Mapping[str, Any]) -> Sketch:
    facts = "cost %{x:,.0f}<br>%{y:,.0f} passenger-hours waiting<extra></extra>"

    def point(name: str, prefix: str, colour: str, symbol: str) -> Trace:
        return scatter(
            x=[summary[f"{prefix}cost"]],
            y=[summary[f"{prefix}waiting_minutes"] / 60],
            name=name,
            mode="markers",
            marker={
                "color": colour,
                "symbol": symbol,
                "size": 14,
                "line": {"color": "white", "width": 1},
            },
            hovertemplate=f"<b>{name}</b>, {summary[f'{prefix}fleet']} vehicles<br>{facts}",
        )

    shown = bound[bound["cost"] <= 1.1 * max(plans["cost"].max(), summary["baseline_cost"])]
    traces = [
        scatter(
            x=shown["cost"],
            y=shown["waiting_minutes"] / 60,
            name="lower bound",
            mode="lines",
            line={"color": QUIET, "dash": "dot", "width": 1.5},
            hoverinfo="skip",
        ),
        scatter(
            x=plans["cost"],
            y=plans["waiting_minutes"] / 60,
            customdata=plans[["plan", "fleet"]],
            name="plans",
            mode="markers",
            marker={"color": ACCENT, "size": 5},
            hovertemplate=f"<b>plan %{{customdata[0]}}</b>, %{{customdata[1]}} vehicles<br>{facts}",
        ),
        point("baseline", "baseline_", INK, "diamond"),
        point(
            f"plan {summary['chosen']}, chosen" if summary["chosen"] else "chosen", "", WARM, "star"
        ),
    ]
    return figure(
        traces,
        "Waiting against cost",
        440,
        xaxis={"title": {"text": f"Cost, {cost_unit(summary['settings'])}"}, "tickformat": ","},
        yaxis={
            "title": {"text": "Waiting, passenger-hours"},
            "rangemode": "tozero",
            "tickformat": ",",
        },
    )


def frequencies(rows: pd.DataFrame) -> Sketch:
    """Of one direction."""
    hours = (rows["end"] - rows["start"]) / 3600
    edges = on_time_axis([*rows["start"], rows["end"].iloc[-1]])

    def steps(column: str, name: str, unit: str, line: dict[str, Any], **look: Any) -> Trace:
        values = (rows[column] / hours).to_numpy()
        return scatter(
            x=edges,
            y=np.append(values, values[-1]),
            name=name,
            mode="lines",
            line={"shape": "hv", **line},
            hovertemplate=f"%{{y:,.0f}} {unit} an hour",
            **look,
        )

    traces = [
        steps("boardings", "boardings", "", {"color": _PALE}, fill="tozeroy", fillcolor="#e3e8ee"),
        steps("baseline_trains", "baseline", "trains", {"color": INK, "dash": "dot"}, yaxis="y2"),
        steps("trains", "plan", "trains", {"color": WARM, "width": 3}, yaxis="y2"),
    ]
    first = rows.iloc[0]
    from_zero = {"rangemode": "tozero", "automargin": True}
    return figure(
        traces,
        f"{first['line']} towards {first['towards_name']}",
        320,
        hovermode="x unified",
        xaxis=time_axis(title={"text": "Departure from the terminus"}),
        yaxis={
            "title": {"text": "Boardings an hour"},
            "side": "right",
            "showgrid": False,
            **from_zero,
        },
        yaxis2={
            "title": {"text": "Trains an hour"},
            "overlaying": "y",
            "tickmode": "auto",
            "side": "left",
            **from_zero,
        },
        legend={"traceorder": "reversed"},
    )


def vehicles(steps: pd.DataFrame) -> Sketch:
    """Of one line."""
    row, blocks = pd.factorize(steps["block_id"])
    trips = steps["activity"] == "trip"
    main = steps["destination_name"][trips].value_counts().index[:2]
    kinds = [
        (f"to {as_text([name])[0]}", trips & (steps["destination_name"] == name), colour, 9)
        for name, colour in zip(main, (ACCENT, WARM), strict=False)
    ]
    kinds += [
        ("other trips", trips & ~steps["destination_name"].isin(main), "#9b7bb8", 9),
        ("turning", steps["activity"] == "turnaround", QUIET, 2),
        ("yard move", steps["activity"].str.endswith("yard"), INK, 5),
    ]
    times = on_time_axis(steps[["start", "end"]])
    traces = [
        scatter(
            x=broken(times[own]),
            y=broken(np.column_stack([row[own], row[own]]).astype(np.float64)),
            name=name,
            mode="lines",
            line={"color": colour, "width": width},
            hoverinfo="skip",
        )
        for name, own, colour, width in kinds
        if own.any()
    ]
    own = steps[trips]
    leaves, arrives = (
        (Names.of(own[f"{place}_name"]), " ", Clocks(own[time]))
        for place, time in (("origin", "start"), ("destination", "end"))
    )
    hover = scatter(
        x=times[trips].mean(axis=1),
        y=row[trips],
        text=Labels("<b>", Names.of(own["trip_id"]), "</b><br>", *leaves, ARROW, *arrives),
        mode="markers",
        marker={"opacity": 0},
        hoverinfo="text",
        showlegend=False,
    )
    return figure(
        [*traces, hover],
        f"Vehicles of {steps['line'].iloc[0]}",
        130 + 14 * len(blocks),
        xaxis=time_axis(),
        yaxis={
            "tickvals": list(range(len(blocks))),
            "ticktext": as_text(blocks.astype(str)).tolist(),
            "tickfont": {"size": 10},
            "range": [len(blocks), -1],
            "showgrid": False,
        },
    )


def convergence(history: pd.DataFrame, bound: float) -> Sketch:
    colours = {"seeding": INK, "polishing": WARM}
    traces = [
        scatter(
            x=rows["evaluations"],
            y=rows["hypervolume"] / bound,
            customdata=rows["seconds"],
            name=str(phase),
            mode="lines" if len(rows) > 1 else "markers",
            line={"color": colours.get(str(phase), ACCENT)},
            hovertemplate="%{x:,} plans, %{customdata:.3f} s<br>%{y:.2%}<extra></extra>",
        )
        for phase, rows in history.groupby("phase", sort=False)
    ]
    return figure(
        traces,
        "Hypervolume, as a share of the lower bound's",
        300,
        xaxis={"title": {"text": "Plans scored"}, "rangemode": "tozero", "tickformat": ","},
        yaxis={"tickformat": ".2%"},
    )
