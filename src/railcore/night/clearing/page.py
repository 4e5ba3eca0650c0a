"""What the report on a cleared window says."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from railcore.model.clock import format_clock, format_duration
from railcore.model.errors import amount
from railcore.night.track_page import track_section
from railcore.report.labels import ARROW
from railcore.report.page import Contents, Page, Section, Tile

_MOST_TRIPS, _MOST_PAIRS = 100, 15
_ON_THE_TRACK = (
    "Each section has its own window, from when the last train is out in either direction until "
    "the next one enters."
)


def clearing_page(contents: Contents) -> Page:
    summary, tables = contents.summary, contents.tables
    sections = [track_section(contents, _ON_THE_TRACK)]
    if len(pairs := tables["connections"]):
        text = (
            "The last journey between these stations leaves earlier than before, or there is none. "
            "Whoever comes in between is lost." + _rest(pairs, _MOST_PAIRS, "connections.csv")
        )
        sections.append(Section("Last connections lost", text, tables=[_pair_table(pairs)]))
    if len(changes := tables["changes"]):
        text = "All other trips stay as they are." + _rest(changes, _MOST_TRIPS, "changes.csv")
        sections.append(Section("The trips that change", text, tables=[_trip_table(changes)]))
    warning, lead = " ".join(summary["warnings"]), what_it_costs(summary, changes)
    title = "A window for maintenance"
    return Page(title, summary, tables["notices"], _tiles(summary), sections, warning, lead)


def what_it_costs(summary: Mapping[str, Any], changes: pd.DataFrame) -> str:
    if changes.empty:
        return "The timetable leaves that window already, so no trip changes."
    counts = changes["change"].replace("added", "split off").value_counts()
    kinds = ", ".join(f"{count:,} {kind}" for kind, count in counts.items())
    said = f"Trips changed: {kinds}. Last connections lost: {summary['lost_connections']:,}."
    if "lost_passengers" not in summary:
        return said
    return (
        f"{said} It loses {amount(summary['lost_passengers'])} passengers, and {delays(summary)}."
    )


def delays(summary: Mapping[str, Any]) -> str:
    if not (delayed := summary["delayed_passengers"]):
        return "delays nobody"
    mean = 60 * summary["delay_hours"] / delayed
    return f"delays {amount(delayed)} by {mean:.0f} min on average"


def _tiles(summary: Mapping[str, Any]) -> list[Tile]:
    def tile(key: str, label: str, form: Any) -> Tile:
        return Tile(form(summary[key]), label, f"baseline {form(summary[f'baseline_{key}'])}")

    tiles = [
        tile("section_window_minutes", "Shortest on the track", "{:.0f} min".format),
        tile("last_train", "Last train", lambda clock: clock[:-3]),
        tile("first_train", "First train", lambda clock: clock[:-3]),
        tile("fleet", "Vehicles", "{:,}".format),
        Tile(f"{summary['changed_trips']:,}", "Trips changed", f"of {summary['baseline_trips']:,}"),
        Tile(f"{summary['lost_connections']:,}", "Last connections lost", "pairs of stations"),
    ]
    if "lost_passengers" in summary:
        hours = f"{amount(summary['delay_hours'])} hours in all"
        tiles += [
            Tile(amount(summary["lost_passengers"]), "Passengers lost", "no connection left"),
            Tile(amount(summary["delayed_passengers"]), "Passengers delayed", hours),
        ]
    return tiles


def _rest(table: pd.DataFrame, shown: int, file: str) -> str:
    return f" These are {shown} of the {len(table):,} in {file}." * (len(table) > shown)


def _clocks(times: "pd.Series[float]", otherwise: str = "") -> "pd.Series[str]":
    shown = [
        otherwise if pd.isna(own) else format_clock(int(own)).removesuffix(":00") for own in times
    ]
    return pd.Series(shown, index=times.index)


def _trip_table(changes: pd.DataFrame) -> pd.DataFrame:
    def run(prefix: str) -> "pd.Series[str]":
        start, end = (rows[f"{prefix}{own}_name"] for own in ("origin", "destination"))
        text = _clocks(rows[f"{prefix}start"]) + " " + start + ARROW + end
        return text.where(rows[f"{prefix}start"].notna(), "")

    def moved(seconds: float) -> str:
        way = "later" if seconds > 0 else "earlier"
        return f"{format_duration(abs(seconds))} {way}" if abs(seconds) > 0 else ""

    rows = changes.head(_MOST_TRIPS)
    columns = {
        "Trip": rows["trip_id"],
        "Change": rows["change"].replace("added", "split off"),
        "Before": run("baseline_"),
        "Now": run(""),
        ">Moved": rows["shift_seconds"].map(moved),
    }
    return pd.DataFrame(columns)


def _pair_table(pairs: pd.DataFrame) -> pd.DataFrame:
    rows = pairs.head(_MOST_PAIRS)
    columns = {
        "From": rows["origin_name"],
        "To": rows["destination_name"],
        ">Last departure": _clocks(rows["last_departure"], "none"),
        ">Baseline": _clocks(rows["baseline_last_departure"], "none"),
    }
    if rows["lost_passengers"].notna().any():
        columns[">Passengers lost"] = rows["lost_passengers"].map(amount)
    return pd.DataFrame(columns)
