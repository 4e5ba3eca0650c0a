"""Loads and trouble by section of track and half hour, and the worst of them in words."""

from typing import Any

import numpy as np
import pandas as pd

from railcore.model.clock import format_clock, format_duration
from railcore.model.columns import Floats, stable_order, starts_group, texts_at
from railcore.model.errors import amount
from railcore.operations.sections import sections_passed
from railcore.workflow.study.evaluation import Evaluation

SPAN = 1800
_KEY = ["station", "next_station", "start"]
_APART = 2 * 3600


def place_tables(before: Evaluation, after: Evaluation) -> dict[str, pd.DataFrame]:
    old = _by_section(before)
    new = old if after is before else _by_section(after)
    table = new.join(old.add_prefix("baseline_"), how="outer")
    table["route_name"] = table.pop("baseline_route_name").fillna(table["route_name"])
    both = (own.timetable.stations.to_frame() for own in (before, after))
    stations = pd.concat(both).drop_duplicates("id").set_index("id")
    table = table.reset_index()
    table.insert(3, "end", table["start"] + SPAN)
    for end in ("station", "next_station"):
        table[f"{end}_name"] = table[end].map(stations["name"])
    stations = stations.reset_index().rename(columns={"id": "station", "name": "station_name"})
    return {"sections": table, "stations": stations}


def _by_section(evaluation: Evaluation) -> pd.DataFrame:
    """A train counts on each section that it passes, at the time when it last left a station."""
    passed, ids = sections_passed(evaluation.timetable), evaluation.timetable.stations.id
    loads, calls, call = (
        evaluation.assigned.loads,
        evaluation.simulated.calls,
        passed["call"].to_numpy(),
    )
    start = loads["departure"].to_numpy()[call] // SPAN * SPAN
    keys = passed["station"].to_numpy(), passed["next_station"].to_numpy(), start
    order = stable_order(*keys)
    first = np.flatnonzero(np.logical_or.reduce([starts_group(key[order]) for key in keys]))

    def over_trains(how: np.ufunc, column: "pd.Series[Any]", factor: Any = 1) -> Floats:
        return how.reduceat((column.to_numpy(np.float64)[call] * factor)[order], first)

    station, next_station, start = (key[order[first]] for key in keys)
    passengers = over_trains(np.add, loads["load"])
    columns = {
        "trains": np.diff(first, append=len(order)).astype(np.float64),
        "passengers": passengers,
        "load_factor": passengers / over_trains(np.add, loads["capacity"]),
        "left_behind": over_trains(np.maximum, calls["left_behind"], passed["calls"].to_numpy()),
        "max_delay_seconds": over_trains(np.maximum, calls["delay"]),
        "route_name": loads["route_name"].array.take(call[order[first]]),
    }
    index = pd.MultiIndex.from_arrays([texts_at(ids, station), texts_at(ids, next_station), start])
    return pd.DataFrame(columns, index.set_names(_KEY)).sort_index()


def worst_places(sections: pd.DataFrame, names: tuple[str, str], count: int = 3) -> list[str]:
    """The fullest under the first timetable. One wave of one line counts once."""
    left = sections.dropna(subset="baseline_load_factor")
    left = left.sort_values("baseline_load_factor", ascending=False, kind="stable")
    sentences: list[str] = []
    while len(left := left[left["baseline_passengers"] > 0]) and len(sentences) < count:
        worst = left.iloc[0]
        sentences.append(_sentence(worst, *names))
        along = (left["route_name"] == worst["route_name"]) | _touches(left, worst)
        left = left[~along | ((left["start"] - worst["start"]).abs() > _APART)]
    return sentences


def _touches(sections: pd.DataFrame, one: pd.Series) -> pd.Series:
    ends = ["station", "next_station"]
    return sections[ends].isin(one[ends].tolist()).any(axis=1)


def _sentence(place: pd.Series, before: str, after: str) -> str:
    start, end = (format_clock(place[edge])[:-3] for edge in ("start", "end"))
    trouble = []
    if place["baseline_left_behind"] >= 1:
        trouble.append(f"leave up to {amount(place['baseline_left_behind'])} people behind")
    if place["baseline_max_delay_seconds"] >= 60:
        trouble.append(f"run up to {format_duration(place['baseline_max_delay_seconds'])} late")
    then = "no train runs then" if np.isnan(place["load_factor"]) else "they are {:.0%} full"
    return (
        f"{place['station_name']} to {place['next_station_name']}, {start}\N{EN DASH}{end}. "
        f"{before} trains are {place['baseline_load_factor']:.0%} full"
        + (f". They {' and '.join(trouble)}. " if trouble else ". ")
        + (f"{after} {then.format(place['load_factor'])}." if after else "")
    )
