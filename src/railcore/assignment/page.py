"""What an assignment's report says."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from railcore.model.clock import format_clock
from railcore.model.columns import Indices, starts_group
from railcore.model.errors import amount
from railcore.report.convergence import convergence
from railcore.report.labels import ARROW
from railcore.report.load_figures import load_by_section, time_distance
from railcore.report.page import Contents, Page, Section, Tile
from railcore.report.tracks import (
    Runs,
    choose_track,
    find_tracks,
    fitting_a_page,
    runs_between_calls,
)
from railcore.report.unserved import served_tile, unserved_section
from railcore.validation.page import count_sections

_ROWS = 15
_MOST_RUNS = 600_000  # enough for every line of the London Underground, in about 3 MB


def assignment_page(contents: Contents) -> Page:
    summary, tables = contents.summary, contents.tables
    runs = runs_between_calls(tables["loads"])
    fullest = _fullest_runs(runs)
    listed = _described(runs, fullest.take(np.arange(min(len(fullest), _ROWS))))
    tracks, remark = fitting_a_page(find_tracks(runs, tables["lines"]), _MOST_RUNS)
    history = pd.DataFrame(summary["convergence"])
    sections = [
        Section(
            "Loads along each line",
            "Load is passengers on board over the train's nominal capacity. Drag to zoom, "
            "double-click to see everything, and hover over a train for its figures." + remark,
            views={t.title: [time_distance(t), load_by_section(t)] for t in tracks},
            first_view=choose_track(tracks, None, None).title,
        ),
        Section(
            "The fullest trains",
            "Each train at its fullest section." + _first_train_remark(listed),
            tables=[_train_table(listed)],
        ),
        *count_sections(contents),
        unserved_section(tables["unserved"], summary["passengers"]),
        Section(
            "Convergence",
            "The relative gap is the share of all cost that passengers could still save by "
            "changing route. It reached {relative_gap:.1e} after {iterations:,} iterations of the "
            "{method} method, in {solve_seconds:.2f} s.".format_map(summary),
            views={"": [convergence(history, summary["settings"]["gap"])]},
        ),
    ]
    tiles = _tiles(summary, fullest, listed.iloc[0], tables["unserved"])
    warning = " ".join([*summary.get("warnings", ()), _stopped_early(summary)]).strip()
    return Page("How full the trains are", summary, tables["notices"], tiles, sections, warning)


def _fullest_runs(runs: Runs) -> Runs:
    """Each train's fullest run, from the fullest train."""
    factor, starts = runs["load_factor"], starts_group(runs.names("trip_id").codes)
    train = np.cumsum(starts) - 1
    peaks = np.flatnonzero(factor == np.maximum.reduceat(factor, np.flatnonzero(starts))[train])
    peaks = peaks[starts_group(train[peaks])]
    return runs.take(peaks[np.argsort(-factor[peaks], kind="stable")])


def _described(runs: Runs, chosen: Runs) -> pd.DataFrame:
    """`opens_section` marks the day's first run, of several, from its station to the next."""

    def section(own: Runs) -> Indices:
        start, stations = own.names("station")
        return start * len(stations) + own.names("next_station").codes

    trip, ids = runs.names("trip_id")
    today = runs.take(np.array([not own.endswith("@previous-day") for own in ids])[trip])
    sections, departures, opens = section(today), today["departure"], []
    for own, leaves in zip(section(chosen), chosen["departure"], strict=True):
        times = departures[sections == own]
        opens.append(len(times) > 0 and times.min() == leaves < times.max())
    names, table = chosen.names("next_station_name")
    opens_section = np.array(opens, dtype=bool) & np.isin(chosen.rows, today.rows)
    return runs.calls.iloc[chosen.rows].assign(
        next_station_name=table[names], opens_section=opens_section & (chosen["load"] > 0)
    )


def _first_train_remark(runs: pd.DataFrame) -> str:
    if not runs["opens_section"].any():
        return ""
    return (
        " A first train, marked *, takes everyone who came before it. Demand is spread evenly "
        "over each window, so where a window opens before the service does, that load is "
        "likely to be too high."
    )


def _stopped_early(summary: Mapping[str, Any]) -> str:
    if summary["stop_reason"] == "gap":
        return ""
    return (
        f"The solver stopped early ({summary['stop_reason'].replace('_', ' ')}) at gap "
        f"{summary['relative_gap']:.1e}, short of the {summary['settings']['gap']:.0e} asked for. "
        "These loads are the best so far."
    )


def _tiles(
    summary: Mapping[str, Any], fullest: Runs, worst: pd.Series, unserved: pd.DataFrame
) -> list[Tile]:
    return [
        served_tile(summary, unserved),
        Tile(
            f"{summary['max_load_factor']:.0%}",
            "Peak load",
            f"leaving {worst['station_name']} at {format_clock(worst['departure'])[:-3]}"
            + (", on the first train" if worst["opens_section"] else ""),
        ),
        Tile(
            f"{(fullest['load_factor'] > 1).sum():,}",
            "Trains above capacity",
            f"of {len(fullest):,}, on at least one section",
        ),
        Tile(f"{summary['mean_journey_minutes']:.1f} min", "Mean journey", "platform to arrival"),
        Tile(f"{summary['mean_wait_minutes']:.1f} min", "Mean wait", "at the start and at changes"),
    ]


def _train_table(runs: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Train": runs["trip_id"].mask(runs["opens_section"], runs["trip_id"] + "*"),
            "Route": runs["route_name"],
            "Section": runs["station_name"] + ARROW + runs["next_station_name"],
            ">Leaves": runs["departure"].map(format_clock),
            ">On board": runs["load"].map(amount),
            ">Capacity": runs["capacity"].map(amount),
            ">Load": runs["load_factor"].map("{:.0%}".format),
        }
    )
