"""Figures before and after. A summary has each under its key, and again with `baseline_`."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from railcore.report.page import Tile


class Measure(NamedTuple):
    label: str
    form: str


MEASURES = {
    "verified_cost": Measure("Verified cost", "{:,.0f}"),
    "day_cost": Measure("Verified cost of the whole day", "{:,.0f}"),
    "value": Measure("Value in the search", "{:,.0f}"),
    "sections_above_200": Measure("Sections above 200%", "{:,}"),
    "train_sections_above_200": Measure("Trains above 200%, by section", "{:,}"),
    "mean_wait_minutes": Measure("Mean wait", "{:,.2f} min"),
    "mean_journey_minutes": Measure("Mean journey", "{:,.2f} min"),
    "mean_cost_minutes": Measure("Generalised journey time", "{:,.2f} min"),
    "score_minutes": Measure("Generalised journey time, with lateness", "{:,.2f} min"),
    "max_load_factor": Measure("Peak load", "{:.0%}"),
    "left_behind_passengers": Measure("Left behind", "{:,.0f}"),
    "mean_delay_seconds": Measure("Mean delay of trains", "{:,.1f} s"),
    "max_delay_seconds": Measure("Longest delay", "{:,.0f} s"),
    "served": Measure("Passengers served", "{:,.0f}"),
    "cost": Measure("Cost", "{:,.0f}"),
    "train_hours": Measure("Train-hours", "{:,.1f}"),
    "trips": Measure("Trips", "{:,}"),
    "fleet": Measure("Vehicles", "{:,}"),
    "empty_runs": Measure("Empty runs overnight", "{:,}"),
}


def change(summary: Mapping[str, Any], key: str) -> tuple[str, str, str]:
    """Before, after, and the difference."""
    before, after, form = summary[f"baseline_{key}"], summary[key], MEASURES[key].form
    if form.format(before) == form.format(after):
        difference = "no change"
    elif form.endswith("%}"):  # a percentage of a percentage would be misread
        points = round(100 * after) - round(100 * before)
        difference = f"{points:+} point{'s' * (abs(points) != 1)}"
    elif before and abs(after / before - 1) >= 0.0005:
        difference = f"{after / before - 1:+.1%}"
    else:
        difference = ("+" if after > before else "") + form.format(after - before)
    return form.format(before), form.format(after), difference.replace("-", "\N{MINUS SIGN}")


def change_tile(summary: Mapping[str, Any], key: str, name: str = "baseline") -> Tile:
    before, after, difference = change(summary, key)
    return Tile(after, MEASURES[key].label, f"{name} {before}; {difference}")


def plain_tile(summary: Mapping[str, Any], key: str) -> Tile:
    return Tile(MEASURES[key].form.format(summary[key]), MEASURES[key].label)


def plain_table(summary: Mapping[str, Any]) -> pd.DataFrame:
    """Where nothing changed, each figure once."""
    return comparison_table(summary, "")[["", ">Baseline"]]


def comparison_table(
    summary: Mapping[str, Any], after: str, before: str = "Baseline"
) -> pd.DataFrame:
    known = [key for key in MEASURES if f"baseline_{key}" in summary]
    rows = [(MEASURES[key].label, *change(summary, key)) for key in known]
    return pd.DataFrame(rows, columns=["", f">{before}", f">{after}", ">Change"])
