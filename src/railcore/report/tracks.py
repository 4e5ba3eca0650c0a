"""Trains' runs between calls, placed on the lines that they travel along."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from railcore.model.columns import Flags, Floats, Indices, Texts, ends_group
from railcore.model.errors import InputError, listing, quote, suggestion
from railcore.report.labels import ARROW, Names

MOST_RUNS = 200_000
_MOST_TRACKS = 60


@dataclass(frozen=True, eq=False)
class Runs:
    """Calls that a train leaves. A column that starts with `next_` is that of the call after.

    A page takes the same few columns for many tracks, so each is taken out of pandas only once.
    """

    calls: pd.DataFrame
    rows: Indices
    _numbers: dict[str, NDArray[Any]] = field(default_factory=dict)
    _names: dict[str, Names] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.rows)

    def has(self, column: str) -> bool:
        return column in self.calls

    def __getitem__(self, column: str) -> NDArray[Any]:
        own = column.removeprefix("next_")
        if own not in self._numbers:
            self._numbers[own] = self.calls[own].to_numpy()
        values: NDArray[Any] = self._numbers[own][int(own != column) :][self.rows]
        return values

    def names(self, column: str) -> Names:
        own = column.removeprefix("next_")
        if own not in self._names:
            self._names[own] = Names.of(self.calls[own])
        codes, table = self._names[own]
        return Names(codes[int(own != column) :][self.rows], table)

    def take(self, chosen: Indices | Flags) -> Self:
        return replace(self, rows=self.rows[chosen])


@dataclass(frozen=True, eq=False)
class Track:
    """One direction of a line. The runs' `first` and `last` count stations in running order."""

    line: str
    direction: int
    title: str
    names: Texts
    km: Floats
    runs: Runs
    first: Indices
    last: Indices

    def take(self, chosen: Indices | Flags) -> Self:
        runs = self.runs.take(chosen)
        return replace(self, runs=runs, first=self.first[chosen], last=self.last[chosen])


def runs_between_calls(calls: pd.DataFrame) -> Runs:
    every = Runs(calls, np.arange(len(calls)))
    return every.take(~ends_group(every.names("trip_id").codes))


def find_tracks(runs: Runs, lines: pd.DataFrame) -> list[Track]:
    (start, ids), end = runs.names("station"), runs.names("next_station").codes
    # Runs of one route between the same two stations go on the same tracks.
    route = runs.names("route_id").codes
    kind, keys = pd.factorize((route * len(ids) + start) * len(ids) + end)
    route, start, end = keys // len(ids) ** 2, keys // len(ids) % len(ids), keys % len(ids)

    number = {station: at for at, station in enumerate(ids)}
    stations = np.array([number.get(own, -1) for own in lines["station"].tolist()], dtype=np.int64)
    all_names, all_km = lines["station_name"].to_numpy(object), lines["km"].to_numpy(np.float64)
    line_of_row, line_names = Names.of(lines["line"])
    tracks = []
    for at, line in enumerate(map(str, line_names)):
        rows = line_of_row == at
        names, km = all_names[rows], all_km[rows]
        if not (np.diff(km) > 0).all():  # without coordinates, space the stations evenly
            km = np.arange(len(km), dtype=np.float64)
        first, last = _placed(route, start, end, stations[rows], len(ids))
        ways = (
            (names, km, first, last),
            (names[::-1], km[-1] - km[::-1], len(km) - 1 - first, len(km) - 1 - last),
        )
        for direction, (in_order, along, first, last) in enumerate(ways):
            via = f" via {in_order[1]}" if names[0] == names[-1] else ""
            directed = f"{in_order[0]}{ARROW}{in_order[-1]}{via}"
            title = line.replace(f"{names[0]} \N{EN DASH} {names[-1]}", directed)
            if len(own := np.flatnonzero((first < last)[kind])):
                placed = runs.take(own), first[kind[own]], last[kind[own]]
                tracks.append(Track(line, direction, title, in_order, along, *placed))
    return tracks


def _placed(
    route: Indices, start: Indices, end: Indices, line: Indices, stations: int
) -> tuple[Indices, Indices]:
    """Where on the `line` each kind of run starts and ends. Both are 0 if it runs elsewhere."""
    on_line = np.zeros(stations + 1, dtype=bool)  # the last stands for those where no train calls
    on_line[line] = True
    near = np.flatnonzero(on_line[start] & on_line[end])
    # A loop has a station twice, and a run takes the shorter way.
    places: dict[int, list[int]] = {}
    for place, station in enumerate(line.tolist()):
        places.setdefault(station, []).append(place)
    first, last = np.zeros((2, len(route)), dtype=np.int64)
    for at, a, b in zip(near.tolist(), start[near].tolist(), end[near].tolist(), strict=True):
        ways = [(abs(j - i), i, j) for i in places[a] for j in places[b] if i != j]
        _, first[at], last[at] = min(ways, default=(0, 0, 0))
    # A route that only touches the line in two stations runs on a track of its own.
    placed, routes = first != last, int(route.max(initial=0)) + 1
    touched = np.unique(route[placed] * stations + start[placed]) // stations
    stays = np.bincount(route[~placed], minlength=routes) == 0
    along = placed & ((np.bincount(touched, minlength=routes) > 2) | stays)[route]
    return (first * along, last * along) if along.any() else (first, last)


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
    remark = (
        f" The list has the worst {count} of {len(tracks):,} directions. In Python, the result's "
        "plot methods draw the others."
    )
    return [tracks[at] for at in sorted(order[:count])], remark * (count < len(tracks))
