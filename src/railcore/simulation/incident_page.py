"""What the report says of an incident."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from railcore.model.clock import format_duration
from railcore.model.errors import amount
from railcore.report.page import Contents, Section, Tile
from railcore.simulation import incident_figures as figures
from railcore.simulation.wording import recovery

_ROWS = 12
_LOSSES = {
    "lost_minutes": ">Minutes lost",
    "over_5_minutes": ">Over 5 min",
    "over_15_minutes": ">Over 15 min",
    "stranded": ">Stranded",
}
_TRIPS = {"held_trips": ">Trips held", "late_trips": ">Late", "cancelled_trips": ">Cancelled"}


def incident_tiles(summary: Mapping[str, Any]) -> list[Tile]:
    lost, recovered = f"{summary['incident_lost_minutes']:,.0f}", summary["incident_recovered"]
    return [
        Tile(lost, "Passenger-minutes lost", "against the day without the incident"),
        Tile(
            "{incident_recovery_minutes:,.0f} min".format_map(summary) if recovered else "None",
            "Recovery",
            "after the incident ends" if recovered else "before the line closes",
            warning=not recovered,
        ),
    ]


def incident_sections(contents: Contents) -> list[Section]:
    paid = [_loss_section(contents)] if len(contents.tables["incident_losses"]) else []
    return [_spread_section(contents), *paid]


def _spread_section(contents: Contents) -> Section:
    summary, tables = contents.summary, contents.tables
    spread, lines = tables["incident_spread"], tables["incident_lines"]
    text = (
        f"The incident lasts from {summary['incident_start'][:-3]} to "
        f"{summary['incident_end'][:-3]}, and {recovery(summary)}. Everything here is against the "
        f"same {'first ' * (summary['runs'] > 1)}day without it. A trip is late if it loses over a "
        "minute, and passengers count for the route on which they set out."
    )
    late = {
        name: stations
        for name, stations in figures.worst_first(spread, tables["lines"]).items()
        if len(figures.late_along(spread, stations))
    }
    routes = [figures.spread_by_route(spread)] if late and spread["route_id"].nunique() > 1 else []
    views = {name: [figures.spread_along(spread, own), *routes] for name, own in late.items()}
    lines = lines[lines[[*_TRIPS, *_LOSSES]].round().any(axis=1)].head(_ROWS)
    longest = {">Longest delay": lines["max_delay"].map(format_duration)}
    table = (
        {"Route": lines["route_name"]} | _whole(lines, _TRIPS) | longest | _whole(lines, _LOSSES)
    )
    return Section(
        "How the incident spreads",
        text,
        views=views,
        first_view=next(iter(views), ""),
        tables=[pd.DataFrame(table)] if len(lines) else [],
    )


def _loss_section(contents: Contents) -> Section:
    summary, losses = contents.summary, contents.tables["incident_losses"]
    text = (
        "Passengers lose {incident_lost_minutes:,.0f} minutes in all. Of them "
        "{incident_over_5_minutes:,} lose over 5 minutes and {incident_over_15_minutes:,} over 15, "
        "and {incident_stranded:,} are stranded."
    ).format_map(summary)
    if (elsewhere := round(summary["incident_lost_minutes_elsewhere"])) > 0:
        text += f" Those who set out on routes where it holds no train lose {elsewhere:,} minutes."
    worst = losses.head(_ROWS)
    table = {"From": worst["origin_name"], "To": worst["destination_name"]} | _whole(worst, _LOSSES)
    return Section(
        "Who pays for it",
        f"{text} incident_losses.csv has every pair of stations.",
        views={"": [figures.losses_by_origin(losses)]},
        tables=[pd.DataFrame(table)],
    )


def _whole(rows: pd.DataFrame, headings: Mapping[str, str]) -> dict[str, "pd.Series[str]"]:
    return {heading: rows[name].map(round).map(amount) for name, heading in headings.items()}
