"""What the report on stopping patterns says."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from railcore.model.clock import format_clock
from railcore.report.comparison import change_tile, comparison_table
from railcore.report.page import Contents, Page, Section
from railcore.report.proposal import baseline_diagrams, proposal_diagrams
from railcore.report.unserved import unserved_section
from railcore.stopping import figures
from railcore.stopping.published import against_published

_MOST_CHANGES = 15
_ORIGINS = {
    "baseline": "The baseline's pattern",
    "pattern": "Pattern {}",
    "retimed": "The baseline's stops, retimed",
    "train by train": "Stops and times, train by train",
}


def stops_page(contents: Contents) -> Page:
    summary, tables = contents.summary, contents.tables
    gains = figures.journeys(tables["journeys"], baseline_stays=not summary["chosen"])
    history = figures.history(tables["history"], summary["baseline_value"])
    changed = summary["chosen"] or summary.get("changed_trips", True)
    sections = [
        *pattern_sections(contents),
        Section("Who gains", views={"": [gains]}),
        (proposal_diagrams if changed else baseline_diagrams)(contents),
        Section(
            "The search",
            _search_text(summary),
            views={"": [history, figures.agreement(tables["sections"])]},
        ),
        unserved_section(tables["unserved"], summary["passengers"]),
    ]
    shown = ("verified_cost", "mean_journey_minutes", "max_load_factor", "fleet", "served")
    compared = against_published(summary)
    tiles = [change_tile(compared, key) for key in shown if f"baseline_{key}" in compared]
    warning = " ".join(summary["warnings"])
    return Page("Express stops", summary, tables["notices"], tiles, sections, warning)


def _search_text(summary: Mapping[str, Any]) -> str:
    text = "It evaluated {evaluations:,} patterns in the train-type network"
    if summary.get("assignments"):
        text += ", and {moves:,} moves on the timetable with {assignments:,} assignments,"
    text += (
        " in {solve_seconds:.1f} s. That network and the full assignment put "
        "{flow_agreement:.0%} of the flow on the same type of train."
    )
    return text.format_map(summary)


def pattern_sections(contents: Contents) -> list[Section]:
    summary, tables = contents.summary, contents.tables
    chart, sections = tables["chart"], tables["sections"]
    express = sections[sections["rank"] > 0]
    lines = {
        name: line
        for name, line in figures.express_lines(chart, tables["lines"]).items()
        if len(figures.on_line(express, line))
    }
    shifted = tables["services"].query("trains != baseline_trains")
    changes = [_change_table(tables["changes"])] if len(tables.get("changes", ())) else []
    compared = comparison_table(against_published(summary), "Recommended", "Baseline")
    return [
        Section(
            "Stopping chart",
            "Faster types are on top, with the stops that their trains make in the period.",
            views={name: [figures.stopping_chart(chart, line)] for name, line in lines.items()},
            tables=changes + ([_shift_table(shifted)] if len(shifted) else []),
        ),
        Section(
            "Timetables verified",
            "The value of a pattern ignores waiting and overtaking, which flatters expresses. So "
            "each candidate is timetabled and its passengers are assigned. Both figures are "
            "passenger-minutes, weighted for crowding. The published timetable has a verified "
            f"cost of {summary['published_verified_cost']:,.0f}, and the changes are against it.",
            tables=[_candidate_table(tables["candidates"], summary)]
            + [compared] * bool(summary["chosen"]),
        ),
        Section(
            "Load by type and section",
            "The period's passengers over the capacity of its trains, in the train-type network.",
            views={
                name: [figures.loads_by_type(sections, line, None)] for name, line in lines.items()
            },
            tables=[_fullest_table(sections)],
        ),
    ]


def _change_table(changes: pd.DataFrame) -> pd.DataFrame:
    """The changes that most trains share."""
    alike = ["train_type_name", "change", "station_name", "next_station_name"]
    times = changes.groupby(alike)["baseline_departure"].agg(["size", "min", "max"])
    shown = times.nlargest(_MOST_CHANGES, "size").reset_index()
    first, last = (shown[own].map(lambda time: format_clock(time)[:-3]) for own in ("min", "max"))
    columns = {
        f"Changes of stops, {len(shown)} of {len(times)}": shown["train_type_name"],
        "now": shown["change"].replace("stops", "stops at") + " " + shown["station_name"],
        "on the way to": shown["next_station_name"],
        ">Trains": shown["size"],
        ">When": first.where(first == last, first + "\N{EN DASH}" + last),
    }
    return pd.DataFrame(columns)


def _candidate_table(candidates: pd.DataFrame, summary: Mapping[str, Any]) -> pd.DataFrame:
    def with_change(column: str) -> list[str]:
        baseline = summary.get(f"published_{column}", summary[f"baseline_{column}"])
        texts = (f"{own:,.0f} ({own / baseline - 1:+.1%})" for own in candidates[column])
        return ["" if "nan" in text else text.replace("-", "\N{MINUS SIGN}") for text in texts]

    number = candidates["pattern"]
    origin = candidates.get("origin", number.map({0: "baseline"}).fillna("pattern"))
    is_written = (number == summary["chosen"]) & bool(summary.get("changed_trips", True))
    columns = {
        "Timetable": [_ORIGINS[own].format(at) for at, own in zip(number, origin, strict=True)],
        ">Value": with_change("value"),
        ">Verified cost": with_change("verified_cost"),
        ">Sections above 200%": candidates["sections_above_200"],
        ">Express stops": candidates["express_stops"],
        "": candidates["note"].mask(is_written, "Recommended"),
    }
    return pd.DataFrame(columns)


def _fullest_table(sections: pd.DataFrame) -> pd.DataFrame:
    """Over the stations that a type passes its load stays the same, so they make one row."""
    loads = ["load_factor", "baseline_load_factor"]
    runs = sections.groupby(["train_type_name", *loads], as_index=False, sort=False).agg(
        start=("station_name", "first"), end=("next_station_name", "last")
    )
    fullest = runs.loc[runs[loads].max(axis=1).nlargest(10).index]
    columns = {
        "Fullest sections: from": fullest["start"],
        "to": fullest["end"],
        "Type": fullest["train_type_name"],
        ">Baseline": fullest["baseline_load_factor"].map("{:.0%}".format),
        ">Recommended": fullest["load_factor"].map("{:.0%}".format),
    }
    return pd.DataFrame(columns)


def _shift_table(shifted: pd.DataFrame) -> pd.DataFrame:
    headings = {
        "train_type_name": "Trains shifted: type",
        "origin_name": "From",
        "destination_name": "To",
        "baseline_trains": ">Baseline",
        "trains": ">Recommended",
    }
    return shifted[list(headings)].rename(columns=headings)
