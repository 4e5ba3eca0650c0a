"""The figures that set modelled passengers against counted ones."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from railcore.model.clock import format_clocks
from railcore.report.labels import ARROW, Labels, Names
from railcore.report.maps.drawing import chosen_view
from railcore.report.maps.errors import error_maps
from railcore.report.style import (
    ACCENT,
    QUIET,
    WARM,
    Sketch,
    Trace,
    bar,
    figure,
    on_time_axis,
    scatter,
    time_axis,
)
from railcore.validation.measures import GOOD_GEH
from railcore.validation.tables import LINK

WORST_LINKS = 10
_MOST_POINTS = 6000


def link_names(table: pd.DataFrame) -> "pd.Series[str]":
    return table["from_station_name"] + ARROW + table["to_station_name"]


def by_link(counts: pd.DataFrame) -> pd.DataFrame:
    """Totals over time, with the most passengers in `error` first."""
    keys = [*LINK, "from_station_name", "to_station_name"]
    errors = counts.assign(error=counts["difference"].abs())
    links = errors.groupby(keys, as_index=False)[["observed", "modelled", "error"]].sum()
    return links.sort_values("error", ascending=False, kind="stable")


def against_counts(tables: Mapping[str, pd.DataFrame]) -> Sketch:
    counts = tables["counts"]
    shown = _thinned(counts)
    good = shown["geh"] < GOOD_GEH
    top = 1.04 * max(counts["observed"].max(), counts["modelled"].max(), 1)
    equal = {"mode": "lines", "line": {"color": QUIET, "width": 1}, "hoverinfo": "skip"}
    traces = [
        _points(shown[~good], f"GEH {GOOD_GEH} and over", WARM, "diamond", len(shown)),
        _points(shown[good], f"GEH under {GOOD_GEH}", ACCENT, "circle", len(shown)),
        scatter(x=[0, top], y=[0, top], name="modelled = counted", **equal),
    ]
    some = f" ({len(shown):,} of {len(counts):,}, with the worst)" * (len(shown) < len(counts))
    axis = {"range": [-0.02 * top, top]}
    return figure(
        traces,
        f"Each count against its modelled load{some}",
        520,
        xaxis={"title": {"text": "Passengers counted"}, **axis},
        yaxis={"title": {"text": "Passengers modelled"}, **axis},
    )


def _thinned(counts: pd.DataFrame) -> pd.DataFrame:
    """Evenly through the order of error, which keeps both the worst and each colour's share."""
    order = np.argsort(-counts["difference"].abs().to_numpy(), kind="stable")
    step = -(-len(order) // _MOST_POINTS)
    return counts.iloc[np.union1d(order[::step], order[: _MOST_POINTS // 60])]


def _points(counts: pd.DataFrame, name: str, colour: str, symbol: str, among: int) -> Trace:
    start, end = (format_clocks(counts[edge].to_numpy()) for edge in ("start", "end"))
    spans = zip(start, end, strict=True)
    when = np.array([a[:-3] + f"\N{EN DASH}{b[:-3]}" * (a != b) for a, b in spans], dtype=object)
    what = (counts["route"] + " " + counts["trip_id"]).str.strip()
    size, opacity = (4, 0.55) if among > 500 else (8, 0.9)
    return scatter(
        x=counts["observed"].round(1),
        y=counts["modelled"].round(1),
        text=Labels(Names.of(link_names(counts)), "<br>", Names.of(what), " ", Names.of(when)),
        hovertemplate="%{text}<br>%{x:,.0f} counted, %{y:,.0f} modelled<extra></extra>",
        mode="markers",
        marker={"color": colour, "symbol": symbol, "size": size, "opacity": opacity},
        name=name,
    )


def by_hour(tables: Mapping[str, pd.DataFrame]) -> Sketch:
    hours = tables["count_hours"]
    traces = [
        bar(
            x=on_time_axis((hours["start"] + hours["end"]) / 2),
            y=hours[column].round(1),
            hovertext=[own[:-3] for own in format_clocks(hours["start"].to_numpy())],
            hovertemplate=f"The hour from %{{hovertext}}<br>{name}: %{{y:,.0f}}<extra></extra>",
            name=name,
            marker={"color": colour},
        )
        for column, name, colour in (
            ("observed", "Counted", QUIET),
            ("modelled", "Modelled", ACCENT),
        )
    ]
    unit = {"title": {"text": "Passengers, added over the links"}}
    return figure(traces, "By hour", 360, xaxis=time_axis(), yaxis=unit)


def on_map(tables: Mapping[str, pd.DataFrame]) -> Sketch:
    return chosen_view(maps(tables), centre=False)


def maps(tables: Mapping[str, pd.DataFrame]) -> dict[str, Sketch]:
    links = by_link(tables["counts"])
    label = link_names(links) + (", " + links["route"]).where(links["route"] != "", "")
    links = links.rename(columns={"from_station": "station", "to_station": "next_station"})
    return error_maps(
        links.assign(label=label), tables["lines"], tables["count_stations"], WORST_LINKS
    )
