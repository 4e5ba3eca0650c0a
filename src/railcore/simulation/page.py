"""What a simulation's report says."""

from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd

from railcore.model.clock import format_clock, format_duration
from railcore.model.errors import amount
from railcore.report.page import Contents, Page, Section, Tile
from railcore.report.tracks import (
    MOST_RUNS,
    choose_track,
    find_tracks,
    fitting_a_page,
    runs_between_calls,
)
from railcore.report.unserved import served_tile, unserved_section
from railcore.simulation import figures
from railcore.simulation.incident_page import incident_sections, incident_tiles
from railcore.simulation.proposal import LONGER_DWELL, MORE_TRAINS
from railcore.simulation.wording import has_incident, responses
from railcore.validation.page import count_sections

_ROWS = 12
_MEASURES: dict[str, tuple[str, Callable[[float], str]]] = {
    "served": ("Passengers served", "{:,.0f}".format),
    "left_behind_passengers": ("Passengers left behind by a full train", "{:,.0f}".format),
    "extra_wait_seconds": ("Their extra wait in all", format_duration),
    "mean_delay_seconds": ("Mean delay of trains", "{:,.1f} s".format),
    "max_delay_seconds": ("Longest delay", "{:,.0f} s".format),
    "mean_wait_minutes": ("Mean wait", "{:.2f} min".format),
    "mean_journey_minutes": ("Mean journey", "{:.2f} min".format),
}


def simulation_page(contents: Contents) -> Page:
    summary, tables = contents.summary, contents.tables
    calls = tables["calls"]
    incident = has_incident(summary)
    sections = [
        *(incident_sections(contents) if incident else []),
        delay_section(contents, MOST_RUNS),
        *dwell_sections(contents),
        left_behind_section(contents),
        _entries_section(tables["stations"]),
        *([_spread_section(contents)] if summary["runs"] > 1 else []),
        *count_sections(contents),
        unserved_section(tables["unserved"], summary["passengers"]),
    ]
    title = "What the incident costs" if incident else "How late the trains run"
    return Page(
        title,
        summary,
        tables["notices"],
        [
            *(incident_tiles(summary) if incident else []),
            *_tiles(summary, calls, tables["unserved"]),
        ],
        sections,
        " ".join([*summary.get("warnings", ()), _stopped_early(summary)]).strip(),
    )


def delay_section(contents: Contents, most_runs: int) -> Section:
    tables = contents.tables
    tracks = find_tracks(runs_between_calls(tables["calls"]), tables["lines"])
    tracks, remark = fitting_a_page(tracks, most_runs, by="delay")
    if contents.summary.get("cancelled_trips"):
        remark += " A cancelled trip has its dotted line alone."
    return Section(
        "Delays along each line",
        "Dotted lines are the plan. Drag to zoom, double-click to see everything, and hover "
        "over a train for its figures." + remark,
        views={
            t.title: [figures.planned_and_actual(t), figures.delay_by_station(t)] for t in tracks
        },
        first_view=choose_track(tracks, None, None, by="delay").title,
    )


def dwell_sections(contents: Contents) -> list[Section]:
    return [_dwell_section(contents), _proposal_section(contents)]


def _stopped_early(summary: Mapping[str, Any]) -> str:
    if summary["stop_reason"] == "runs":
        return ""
    return (
        f"The simulation stopped early ({summary['stop_reason'].replace('_', ' ')}), after "
        f"{summary['runs']:,} of {summary['settings']['runs']:,} days."
    )


def _tiles(summary: Mapping[str, Any], calls: pd.DataFrame, unserved: pd.DataFrame) -> list[Tile]:
    worst = calls.iloc[int(calls["delay"].argmax())]
    where = f"at {worst['station_name']}, due {format_clock(worst['scheduled_departure'])[:-3]}"
    if summary["runs"] > 1 or not worst["delay"]:
        where = f"mean of {summary['runs']:,} days" if summary["runs"] > 1 else "all on time"
    left = summary["left_behind_passengers"]
    each = format_duration(summary["extra_wait_seconds"] / max(left, 1))
    return [
        served_tile(summary, unserved),
        Tile(amount(left), "Left behind", f"waiting {each} more on average" if left else "nobody"),
        Tile(format_duration(summary["max_delay_seconds"]), "Longest delay", where),
        Tile(format_duration(summary["mean_delay_seconds"]), "Mean delay", "over all calls"),
        Tile(
            f"{summary['mean_journey_minutes']:.1f} min",
            "Mean journey",
            f"{summary['mean_wait_minutes']:.1f} min of it waiting",
        ),
        *(Tile(count, label) for label, count in responses(summary).items()),
    ]


def _dwell_section(contents: Contents) -> Section:
    tables = contents.tables
    calls = tables["calls"]
    known = calls[["station", "station_name"]].drop_duplicates().sort_values("station_name")
    twice = known["station_name"].duplicated(keep=False)
    label = known["station_name"].mask(twice, known["station_name"] + " (" + known["station"] + ")")
    labels = dict(zip(known["station"], label, strict=True))
    sketches = figures.dwell_by_station(calls, tables["proposed_dwell"])
    return Section(
        "Scheduled and required dwell",
        "A dot above the scheduled line is a train that needs longer than it is given. Dots "
        "include door retries; the proposal does not.",
        views={labels[station]: [sketches[station]] for station in labels},
        first_view=labels[figures.worst_dwell_station(calls)],
    )


def _proposal_section(contents: Contents) -> Section:
    summary, proposal = contents.summary, contents.tables["proposed_dwell"]
    more = proposal["proposed_dwell"] - proposal["scheduled_dwell"]
    full = proposal[proposal["remedy"] == MORE_TRAINS]
    longer = proposal.assign(more=more)[proposal["remedy"] == LONGER_DWELL]
    text = (
        f"Of {len(proposal):,} combinations of station, direction and period, {(more > 0).sum():,} "
        "need a longer dwell. proposed_dwell.csv has them all."
    )
    if "kept" in proposal and more.any():
        text += (
            f" The retimed timetable keeps {(proposal['kept'] == 'yes').sum():,} in full and "
            f"{(proposal['kept'] == 'in part').sum():,} in part: as much as fits into the slack of "
            "the running times, or removes enough delay to pay for the time of those aboard."
        )
    before = "undisturbed_" * has_incident(summary)
    text += " All of this is from the days without the incident." * bool(before)
    if len(full):
        text += (
            f" In {len(full):,} the trains are full or need more than the longest dwell allowed: "
            "longer dwell does not help there, and the remedy is more trains or metering entry."
        )
    tables = []
    if "proposed_served" in summary:
        rows = [
            (label, form(summary[before + key]), form(summary[f"proposed_{key}"]))
            for key, (label, form) in _MEASURES.items()
        ]
        tables.append(pd.DataFrame(rows, columns=["Simulated", ">As scheduled", ">As proposed"]))
    worst = pd.concat([full.nlargest(_ROWS, "left_behind"), longer.nlargest(_ROWS, "more")])
    if len(worst):
        tables.append(_proposal_table(worst))
    return Section("Proposed dwell", text, tables=tables)


def _proposal_table(rows: pd.DataFrame) -> pd.DataFrame:
    start, end = (rows[name].map(format_clock).str[:-3] for name in ("start", "end"))
    dwells = [
        own for own in ("scheduled", "required", "proposed", "kept") if f"{own}_dwell" in rows
    ]
    columns = {
        "Station": rows["station_name"],
        "Towards": rows["direction_name"],
        "Period": start + "\N{EN DASH}" + end,
        **{f">{name.title()}": rows[f"{name}_dwell"].map("{} s".format) for name in dwells},
        ">Left behind": rows["left_behind"].map(amount),
        "Remedy": rows["remedy"],
    }
    return pd.DataFrame(columns)


def left_behind_section(contents: Contents) -> Section:
    calls = contents.tables["calls"]
    if not calls["left_behind"].any():
        return Section("Left behind", "Nobody is left behind by a full train.")
    text = "Someone who sees several full trains leave counts for each of them."
    return Section("Left behind", text, views={"": [figures.left_behind(calls)]})


def _entries_section(stations: pd.DataFrame) -> Section:
    both = [figures.entries_by_time(stations, "all stations"), figures.entries_by_station(stations)]
    return Section("Entries and exits", views={"": both})


def _spread_section(contents: Contents) -> Section:
    statistics, rows = contents.tables["statistics"].set_index("measure"), []
    for key, (label, form) in _MEASURES.items():
        mean, low, high, *percentiles = map(form, statistics.loc[key].to_numpy().tolist())
        rows.append((label, mean, f"{low} to {high}", *percentiles))
    headings = ["Figure", ">Mean", ">95% confidence", ">5th percentile", ">Median", ">95th"]
    return Section(
        "From day to day",
        f"Over {contents.summary['runs']:,} days. The charts above show the first.",
        tables=[pd.DataFrame(rows, columns=headings)],
    )
