"""The part of a report that accounts for passengers whom no train takes."""

import pandas as pd

from railcore.model.errors import amount
from railcore.model.screening import Reason
from railcore.report.page import Section

_MEANING = {
    Reason.OUTSIDE_THE_PERIOD: "They start before or after the period asked for.",
    Reason.UNKNOWN_STATION: "A name matches no station, or several. An alias file can map it.",
    Reason.SAME_STATION: "They start and end at one station.",
    Reason.NO_TRAIN_CALLS: "No train of this day and these routes calls at one of the stations.",
    Reason.NO_CONNECTION_LEFT: "No train or chain of trains is left when they reach the platform.",
}


def unserved_section(
    unserved: pd.DataFrame, passengers: float, title: str = "Unserved passengers"
) -> Section:
    if unserved.empty:
        return Section(title, "There are none.")
    totals = unserved.groupby("reason")["passengers"].sum().sort_values(ascending=False)
    reasons = {
        "Reason": totals.index,
        ">Passengers": totals.map(amount),
        ">Of all": (totals / passengers).map("{:.2%}".format),
        "Meaning": [_MEANING[Reason(reason)] for reason in totals.index],
    }
    largest = unserved.sort_values("passengers", ascending=False).groupby("reason").head(5)
    pairs = {
        "Largest pairs: from": largest["origin_name"],
        "to": largest["destination_name"],
        ">Passengers": largest["passengers"].map(amount),
        "Reason": largest["reason"],
    }
    return Section(title, tables=[pd.DataFrame(reasons), pd.DataFrame(pairs)])
