"""The passengers of one direction, and the latest trains that leave none of them behind.

All times are on the dispatch clock: when a train would have to start in order to be there then.
"""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from railcore.model.arrivals import INSTANT, cumulative, spread
from railcore.model.columns import Floats, Indices, sum_by

NOBODY = 1e-7
_ROWS_AT_ONCE = 128


@dataclass(frozen=True)
class Loads:
    """By train and station."""

    boardings: Floats
    alightings: Floats
    left_behind: Floats  # on the platform when the train has gone
    first_left: Floats  # those of them who had not missed a train before

    @property
    def load(self) -> Floats:
        return np.cumsum(self.boardings - self.alightings, axis=1).clip(0)


class Queues:
    """First come, first served. Counts stand in three blocks, each by station: those who get on,
    those who get off, and those who travel the section that follows."""

    def __init__(
        self,
        stations: int,
        origin: Indices,
        destination: Indices,
        start: Floats,
        end: Floats,
        passengers: Floats,
    ) -> None:
        start = spread(start, end)
        self.stations, self._rows = stations, (origin, destination, start, end, passengers)
        self._grid = np.unique(np.concatenate([start, end]))
        self._times: list[float] = self._grid.tolist()
        start, end, passengers = (np.concatenate([own, own]) for own in (start, end, passengers))
        places = np.concatenate([origin, destination + stations])
        come = cumulative(self._grid, start, end, passengers, places, 3 * stations)
        self._come = come = come.reshape(-1, 3, stations)
        self._through = come[:, 2]
        np.maximum.accumulate((come[:, 0] - come[:, 1]).cumsum(axis=1), out=self._through)
        self._carried = np.zeros((3, stations))
        self._cleared = np.full(stations, self._times[0])  # whoever came by then has left
        self._looked = 0
        self._trains: list[tuple[Floats, Floats]] = []

    @property
    def last_arrival(self) -> float:
        return self._times[-1]

    def _come_by(self, time: float) -> Floats:
        times, come = self._times, self._come
        at = min(max(bisect_left(times, time), 1), len(times) - 1)
        part = min(max((time - times[at - 1]) / (times[at] - times[at - 1]), 0), 1)
        counts: Floats = (before := come[at - 1]) + part * (come[at] - before)
        return counts

    def fills_at(self, capacity: float) -> float:
        """The latest start at which the next train takes everyone: infinite if all who come fit."""
        through, most = self._through, self._carried[2] + capacity
        if (at := self._first_above(through, most)) == len(through):
            return math.inf
        start, end = self._times[at - 1 : at + 1]
        if end - start > 2 * INSTANT:
            sections = zip(most.tolist(), *through[at - 1 : at + 1].tolist(), strict=True)
            part = min((full - a) / (b - a) for full, a, b in sections if b > full)
            return float(start + (end - start) * part)
        # A crowd that comes at once does not fit. Clear the platforms first, if anyone is there.
        waiting = self._come_by(end - 1)[0] - self._carried[0]
        return end - 1 if waiting.sum() > NOBODY else end

    def _first_above(self, through: Floats, most: Floats) -> int:
        """The answer only moves on, so a day's trains together look at each row about once."""
        while self._looked < len(through):
            above = (through[self._looked : self._looked + _ROWS_AT_ONCE] > most).ravel()
            if above[at := int(above.argmax())]:
                self._looked += at // self.stations
                return self._looked
            self._looked += _ROWS_AT_ONCE
        return len(through)

    def send(self, start: float, capacity: float) -> None:
        come = self._come_by(start)
        if max((come[2] - self._carried[2]).tolist()) <= capacity + NOBODY:
            self._carried, self._cleared[:] = come, start
        else:
            self._carried = self._carried + self._fill(start, come[0], capacity)
        self._trains.append((self._carried, come[0]))

    def _fill(self, start: float, come: Floats, capacity: float) -> Floats:
        origin, destination, *_ = self._rows
        taken = np.zeros((3, self.stations))
        for station in range(self.stations - 1):
            room = max(capacity - taken[0].sum() + taken[1, : station + 1].sum(), 0)
            until, boarded = start, self._carried[0, station] + room
            if come[station] > boarded:
                until = float(np.interp(boarded, self._come[:, 0, station], self._grid))
            rows = np.flatnonzero(origin == station)
            riders = self._come_of(rows, until) - self._come_of(rows, self._cleared[station])
            self._cleared[station], taken[0, station] = until, riders.sum()
            taken[1] += sum_by(destination[rows], riders, self.stations)
        taken[2] = np.cumsum(taken[0] - taken[1])
        return taken

    def _come_of(self, rows: Indices | slice, time: float | Floats) -> Floats:
        start, end, passengers = (column[rows] for column in self._rows[2:])
        come: Floats = passengers * ((time - start) / (end - start)).clip(0, 1)
        return come

    def loads(self) -> Loads:
        carried, come = (np.array(part) for part in zip(*self._trains, strict=True))
        each = np.diff(carried, axis=0, prepend=0).clip(0)
        left = come - carried[:, 0]
        left *= left > NOBODY
        return Loads(
            each[:, 0], each[:, 1], left, np.minimum(left, np.diff(come, axis=0, prepend=0))
        )

    def waiting_seconds(self, starts: Floats, loads: Loads) -> float:
        """Of all who have boarded."""
        origin, _, start, end, _ = self._rows
        until = self._cleared[origin]
        came = self._come_of(slice(None), until) @ ((start + until.clip(start, end)) / 2)
        return max(float(loads.boardings.sum(axis=1) @ starts - came), 0.0)


def send_trains(
    queues: Queues, capacity: float, next_start: Callable[[list[float], float], float | None]
) -> Floats:
    """`next_start` gets the starts so far and the time when a train would be full."""
    starts: list[float] = []
    while (start := next_start(starts, queues.fills_at(capacity))) is not None:
        queues.send(start, capacity)
        starts.append(start)
    return np.array(starts)
