"""Trains' runs between calls, placed on the lines that they travel along."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from railcore.model.columns import Floats, Texts, ends_group
from railcore.model.errors import InputError, listing, quote, suggestion

MOST_RUNS = 200_000  # a run takes about 35 bytes of a page
_MOST_TRACKS = 60


@dataclass(frozen=True)
class Track:
    """One direction of a line. A run's `first` and `last` count stations in running order."""

    line: str
    direction: int
    title: str
    names: Texts
    km: Floats
    runs: pd.DataFrame


def runs_between_calls(calls: pd.DataFrame) -> pd.DataFrame:
    """Each call that a train leaves, with the call after it in columns that start with `next_`."""
    leaving = np.flatnonzero(~ends_group(pd.factorize(calls["trip_id"])[0]))
    following = calls.filter(regex="^station|arrival$").iloc[leaving + 1].add_prefix("next_")
    return calls.iloc[leaving].reset_index(drop=True).join(following.reset_index(drop=True))


def find_tracks(runs: pd.DataFrame, lines: pd.DataFrame) -> list[Track]:
    tracks = []
    leaving, route_runs = runs.groupby("station").indices, runs["route_id"].value_counts()
    for line, stations in lines.groupby("line", sort=False):
        rows = [leaving.get(station, ()) for station in set(stations["station"])]
        near = runs.take(np.sort(np.concatenate(rows)).astype(np.int64))
        placed = _placed(near, stations["station"], route_runs)
        names, km = stations["station_name"].to_numpy(object), stations["km"].to_numpy()
        if not (np.diff(km) > 0).all():  # without coordinates, space the stations evenly
            km = np.arange(len(km), dtype=np.float64)
        outward = placed["first"] < placed["last"]
        backward = placed[~outward].copy()
        backward[["first", "last"]] = len(km) - 1 - backward[["first", "last"]]
        ways = ((placed[outward], names, km), (backward, names[::-1], km[-1] - km[::-1]))
        for direction, (own, in_order, along) in enumerate(ways):
            via = f" via {in_order[1]}" if names[0] == names[-1] else ""
            directed = f"{in_order[0]} \N{RIGHTWARDS ARROW} {in_order[-1]}{via}"
            title = str(line).replace(f"{names[0]} \N{EN DASH} {names[-1]}", directed)
            if len(own):
                tracks.append(Track(str(line), direction, title, in_order, along, own))
    return tracks


def _placed(
    runs: pd.DataFrame, stations: "pd.Series[str]", route_runs: "pd.Series[int]"
) -> pd.DataFrame:
    places = pd.DataFrame({"station": stations.to_numpy(), "first": np.arange(len(stations))})
    ends = places.merge(places.set_axis(["next_station", "last"], axis=1), how="cross")
    # A loop has a station twice, and a run takes the shorter way.
    length = (ends["last"] - ends["first"]).abs()
    ends = ends.loc[length[length > 0].sort_values(kind="stable").index]
    ends = ends.drop_duplicates(["station", "next_station"])
    placed = runs.merge(ends, on=["station", "next_station"])
    # A route that only touches the line in two stations runs on a track of its own.
    by_route = placed.groupby("route_id")
    along = (by_route["station"].transform("nunique") > 2) | (
        placed["route_id"].map(route_runs) == by_route["station"].transform("size")
    )
    return placed[along] if along.any() else placed


def matching_lines(names: list[str], line: str | None) -> list[str]:
    fitting = [n for n in names if n == line] or [
        n for n in names if (line or "").lower() in n.lower()
    ]
    if not fitting:
        hint = suggestion(line or "", names) or f" Choose from {listing(names, 12)}."
        raise InputError(f"There is no line {quote(line)}.{hint}")
    return fitting


def choose_track(
    tracks: list[Track], line: str | None, direction: int | None, by: str = "load_factor"
) -> Track:
    """The highest `by` among the tracks that fit. Any part of a line's name will do."""
    fitting = matching_lines(list(dict.fromkeys(track.line for track in tracks)), line)
    found = [t for t in tracks if t.line in fitting and direction in (None, t.direction)]
    if not found:
        raise InputError(f"No train runs in direction {quote(direction)}. Try 0 or 1.")
    return max(found, key=lambda track: (track.runs[by].max(), len(track.runs)))


def fitting_a_page(
    tracks: list[Track], most_runs: int = MOST_RUNS, by: str = "load_factor"
) -> tuple[list[Track], str]:
    """Those with the highest `by`, in their own order, and a remark if any are left out."""
    order = np.argsort([-track.runs[by].max() for track in tracks], kind="stable")
    runs = np.cumsum([len(tracks[at].runs) for at in order])
    count = min(max(int((runs <= most_runs).sum()), 1), _MOST_TRACKS)
    remark = f" Of {len(tracks):,} directions the {count} worst are drawn; Python draws any."
    return [tracks[at] for at in sorted(order[:count])], remark * (count < len(tracks))
