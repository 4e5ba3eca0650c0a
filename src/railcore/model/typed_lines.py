"""Lines that a planner types, where there is no feed."""

import datetime
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from railcore.model.clock import parse_date
from railcore.model.columns import Indices
from railcore.model.errors import InputError, Notice, quote
from railcore.model.plain import Train, railway
from railcore.model.settings import ClockTime, Name, Settings, WholeSeconds
from railcore.model.timetable import Stations, Timetable

_ANY_WEEKDAY = datetime.date(2026, 1, 7)
_DEGREES_A_SECOND = 1e-4  # 40 km/h
_LEAST_DEGREES = 0.005  # too far to walk
RunningTime = Annotated[WholeSeconds, Field(ge=1)]


class TypedLine(Settings):
    name: Annotated[Name, Field(min_length=1)]
    stations: Annotated[tuple[Name, ...], Field(min_length=2)]
    running: RunningTime | tuple[RunningTime, ...]
    dwell: WholeSeconds = 30
    frequency: Annotated[float, Field(gt=0, le=120)] = 2
    start: ClockTime = Field(default=6 * 3600, alias="from")
    end: ClockTime = Field(default=22 * 3600, alias="to")

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if isinstance(self.running, tuple) and len(self.running) != len(self.stations) - 1:
            raise ValueError(
                f"line {quote(self.name)} has {len(self.stations) - 1} sections. Give that many "
                "running times, or one for all"
            )
        if self.end <= self.start:
            raise ValueError(f"line {quote(self.name)} must end after it starts")
        if any(a == b for a, b in zip(self.stations, self.stations[1:], strict=False)):
            raise ValueError(f"line {quote(self.name)} names a station twice in a row")
        return self

    @property
    def running_times(self) -> Indices:
        return np.broadcast_to(self.running, len(self.stations) - 1)


def timetable_from_lines(
    lines: Iterable[Mapping[str, Any]], date: str | datetime.date | None = None
) -> Timetable:
    """An evenly spaced timetable, both ways, for lines that have no feed.

    Args:
        lines: Each has a `name`, `stations` in order, and a `running` time for each section or one
            for all. It may have a `dwell` [30 s], a `frequency` [2 an hour], and the first and
            last departures `from` [06:00] and `to` [22:00]. Lines share stations by name.
        date: The service day that a written feed gets.
    """
    typed = [TypedLine.checked(line, f"line {at + 1}") for at, line in enumerate(lines)]
    routes = {line.name: line.name for line in typed}
    if not typed or len(routes) < len(typed):
        raise InputError("lines: give at least one line, and each a name of its own.")
    try:
        day = parse_date(str(date or _ANY_WEEKDAY))
    except ValueError as error:
        raise InputError(f"date cannot be {quote(date)}: {error}.") from None
    places = _sketch_map(typed)
    stations = Stations.from_rows((name, name, *place) for name, place in places.items())
    number = dict(zip(places, range(len(places)), strict=True))
    trains = [
        train
        for route, line in enumerate(typed)
        for train in _trains(route, line, np.array([number[name] for name in line.stations]))
    ]
    message = "Typed lines have no coordinates, so their stations get those of a sketch map."
    notice = Notice("assumed", "lines", message, len(stations))
    timetable = railway(day, "Etc/UTC", stations, routes, trains)
    return replace(timetable, source="typed lines", notices=(notice,))


def _sketch_map(lines: list[TypedLine]) -> dict[str, tuple[float, float]]:
    """Each line is a row from west to east, level with the first station that it shares."""
    places: dict[str, tuple[float, float]] = {}
    for row, line in enumerate(lines):
        steps = np.maximum(line.running_times * _DEGREES_A_SECOND, _LEAST_DEGREES)
        east = dict(zip(line.stations, np.append(0, np.cumsum(steps)).tolist(), strict=True))
        west = next((places[name][1] - east[name] for name in east if name in places), 10.0)
        for name in east:
            places.setdefault(name, (round(10 + 0.01 * row, 5), round(west + east[name], 5)))
    return places


def _trains(route: int, line: TypedLine, stations: Indices) -> Iterator[Train]:
    starts = np.arange(line.start, line.end + 0.5, 3600 / line.frequency).round().astype(int)
    for direction, way in enumerate((slice(None), slice(None, None, -1))):
        leaves = np.append(0, np.cumsum(line.running_times[way] + line.dwell))
        for start in starts:
            yield route, direction, stations[way], start + leaves - line.dwell, start + leaves
