"""What an estimate's report says."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from railcore.estimation import figures
from railcore.estimation.stations import SIDES
from railcore.model.errors import amount
from railcore.report.page import Contents, Page, Section, Tile
from railcore.validation.page import count_sections

_ROWS = 12


def estimate_page(contents: Contents) -> Page:
    summary, tables = contents.summary, contents.tables
    sections = [
        Section(
            "At the gates",
            "In the estimate, everyone who enters also leaves. Where the gates count more or fewer "
            "exits than entries over a few hours, the estimated exits differ from those counted.",
            views={"": [figures.through_the_day(tables["periods"])]},
        ),
        Section(
            "The journeys",
            "Loads rise and fall with the length of journeys. Check these against a survey.",
            views={"": [figures.by_duration(tables["durations"])]},
        ),
        Section("The busiest stations", tables=[_station_table(tables["stations"])]),
        *count_sections(contents),
    ]
    lead = "Loads from this demand are more reliable than its figures for single pairs of stations."
    title = "Demand estimated from counts"
    warning = " ".join(summary.get("warnings", ()))
    return Page(title, summary, tables["notices"], _tiles(summary), sections, warning, lead)


def _tiles(summary: Mapping[str, Any]) -> list[Tile]:
    whose = "as the prior has them" if summary["totals"] == "prior" else "as the gates have them"
    tiles = [
        Tile(amount(summary["passengers"]), "Passengers", whose),
        Tile(f"{summary['mean_journey_minutes']:.1f} min", "Mean journey", "without crowding"),
    ]
    errors = {"Error in entries": summary["entry_error"], "Error in exits": summary["exit_error"]}
    return tiles + [
        Tile(f"{error:.1%}", label, "by station and period")
        for label, error in errors.items()
        if error is not None
    ]


def _station_table(stations: pd.DataFrame) -> pd.DataFrame:
    busiest = stations.loc[(stations["entries"] + stations["exits"]).nlargest(_ROWS).index]
    columns = {"Station": busiest["station_name"]}
    for side in SIDES:
        counted = busiest[f"counted_{side}"]
        columns[f">{side.capitalize()} counted"] = counted.map(amount).where(counted.notna(), "")
        columns[f">{side.capitalize()} estimated"] = busiest[side].map(amount)
    return pd.DataFrame(columns)
