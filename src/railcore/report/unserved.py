"""The part of a report that accounts for passengers whom no train takes."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from railcore.model.errors import amount
from railcore.model.screening import Reason
from railcore.report.page import Section, Tile

_MEANING = {
    Reason.OUTSIDE_THE_PERIOD: "They start before or after the period asked for.",
    Reason.UNKNOWN_STATION: "A name matches no station, or several. An alias file can map it.",
    Reason.SAME_STATION: "They start and end at one station.",
    Reason.NO_TRAIN_CALLS: "No train of this day and these routes calls at one of the stations.",
    Reason.NO_CONNECTION_LEFT: "No train or chain of trains is left when they reach the platform.",
}


def served_tile(summary: Mapping[str, Any], unserved: pd.DataFrame) -> Tile:
    """Passengers outside the period were left out on purpose, and are no cause for alarm."""
    outside = unserved["passengers"][unserved["reason"] == Reason.OUTSIDE_THE_PERIOD].sum()
    asked, lost = summary["passengers"] - outside, round(max(summary["unserved"] - outside, 0), 6)
    within = " in the period" if outside else ""
    return Tile(
        amount(summary["served"]),
        "Passengers served",
        f"of {amount(asked)}{within}; {amount(lost)} unserved",
        warning=lost > 0.05 * asked,
    )


def unserved_section(
    unserved: pd.DataFrame, passengers: float, title: str = "Unserved passengers"
) -> Section:
    if unserved.empty:
        return Section(title, "There are none.")
    totals = unserved.groupby("reason")["passengers"].sum()
    totals = totals.sort_values(ascending=False, kind="stable")
    reasons = {
        "Reason": totals.index,
        ">Passengers": totals.map(amount),
        ">Of all": (totals / passengers).map("{:.2%}".format),
        "Meaning": [_MEANING[Reason(reason)] for reason in totals.index],
    }
    inside = unserved[unserved["reason"] != Reason.OUTSIDE_THE_PERIOD]
    inside = inside.sort_values("passengers", ascending=False, kind="stable")
    largest = inside.groupby("reason").head(5)
    pairs = {
        "Largest pairs: from": largest["origin_name"],
        "to": largest["destination_name"],
        ">Passengers": largest["passengers"].map(amount),
        "Reason": largest["reason"],
    }
    return Section(
        title, tables=[pd.DataFrame(reasons), pd.DataFrame(pairs)][: 1 + bool(len(largest))]
    )
