"""The uncrowded journey from every station, in every period, to every other."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from railcore import _core
from railcore.assignment.network import Kind, Windows, build_network
from railcore.assignment.queues import Queues
from railcore.assignment.settings import AssignSettings
from railcore.estimation.grid import Grid
from railcore.machine import available_threads, instruction_set
from railcore.memory import require_memory
from railcore.model.columns import Floats, Ints, Longs, expand, offsets, sum_by
from railcore.model.neighbouring_days import with_neighbouring_days
from railcore.model.timetable import Timetable, call_stations

Cube = NDArray[np.float32]  # by origin, period and destination

_BYTES_A_CELL = 60
_PATIENCE = 900


@dataclass(frozen=True)
class _Starts:
    """As cpp/estimation/skims.hpp describes them."""

    first: Longs
    node: Ints
    share: Floats
    wait: Floats


class Journeys:
    """Means are over those of a period's passengers who can reach their destination."""

    def __init__(self, timetable: Timetable, grid: Grid, settings: AssignSettings) -> None:
        stations = len(timetable.stations)
        self.grid, self.shape = grid, (stations, grid.periods, stations)
        self.timetable = with_neighbouring_days(timetable, grid.start, int(grid.edges[-1]))
        # Nodes are about three a call, and the kernel keeps two bytes for each and each station.
        needed = _BYTES_A_CELL * np.prod(self.shape) + 6 * stations * len(self.timetable.calls)
        require_memory(float(needed), "The estimate", "Use fewer --routes, or longer windows.")
        capacity = np.ones(len(timetable.routes))
        network = build_network(self.timetable, capacity, Windows.empty(), settings)
        self._arcs, self._starts = network.arcs, _starts(network.entrances, grid)
        self._runs = np.flatnonzero(self._arcs.kind == Kind.DRIVE)
        self._changing = self._arcs.changing
        self._alighting = network.arrival_node
        self._skims = _core.Skims(
            network,
            network.free_time,
            network.sink,
            self._starts,
            threads=settings.threads or available_threads(),
            instructions=instruction_set(),
        )
        # The share of the period's passengers for whom a connection is left.
        self.reach = self._sum(1.0, 0.0)
        self.reach[np.arange(stations), :, np.arange(stations)] = 0

    @cached_property
    def seconds(self) -> Cube:
        """From platform to arrival."""
        return self._mean(self._starts.wait, self._arcs.seconds)

    def is_open(self) -> Floats:
        """By station and period, the share of those who come that a train takes before long."""
        quickest = np.min(self.seconds, axis=2, where=self.reach > 0, initial=np.inf)
        usual = pd.DataFrame(quickest.T).replace(np.inf, np.nan).median().to_numpy()[:, None]
        soon = quickest <= usual + np.maximum(usual, _PATIENCE)
        return np.asarray(self.reach.max(axis=2) * soon, dtype=np.float64)

    def changes(self) -> Cube:
        return self._mean(0.0, self._changing)

    def along(self, by_call: Floats) -> Cube:
        """The mean sum of the values of the calls from which the journeys run to the next."""
        on_arc = np.zeros(len(self._arcs))
        on_arc[self._runs] = by_call[self._arcs.call[self._runs]]
        return self._mean(0.0, on_arc)

    def loads(self, trips: Cube) -> Floats:
        """The load on leaving each call."""
        flows = self._flows(trips)[self._runs]
        return sum_by(self._arcs.call[self._runs], flows, len(self.timetable.calls))

    def changers(self, trips: Cube) -> Floats:
        """How many leave a train at each station in order to take another."""
        flows, arrives = self._flows(trips), self._alighting
        leaving = sum_by(self._arcs.tail, flows * self._changing, int(arrives.max()) + 2)
        by_call = np.where(arrives >= 0, leaving[arrives], 0)
        return sum_by(call_stations(self.timetable), by_call, self.shape[0])

    def mean_seconds(self, trips: Cube) -> float:
        served = trips * self.reach
        return float(np.sum(served * self.seconds, dtype=float) / np.sum(served, dtype=float))

    def _flows(self, trips: Cube) -> Floats:
        """The kernel counts in a fixed unit, which suits up to a billion passengers."""
        scale = max(float(trips.sum(dtype=np.float64)) / 1e9, 1.0)
        return self._skims.flows(trips / np.float32(scale) if scale > 1 else trips) * scale

    def _sum(self, at_entry: ArrayLike, on_arc: ArrayLike) -> Cube:
        sizes = (at_entry, len(self._starts.node)), (on_arc, len(self._arcs))
        values = (np.full(size, own, dtype=np.float64) for own, size in sizes)
        return self._skims.sum(*values).reshape(self.shape)

    def _mean(self, at_entry: ArrayLike, on_arc: ArrayLike) -> Cube:
        sums = self._sum(at_entry, on_arc)
        sums *= self._per_reach
        return sums

    @cached_property
    def _per_reach(self) -> Cube:
        return np.divide(1, self.reach, out=np.zeros_like(self.reach), where=self.reach > 0)


def _starts(entrances: Queues, grid: Grid) -> _Starts:
    """Passengers come evenly over a period, and wait for the station's next departure."""
    stations, edges = len(entrances.first) - 1, grid.edges
    station = np.repeat(np.arange(stations), grid.periods)
    opens, closes = np.tile(edges[:-1], stations), np.tile(edges[1:], stations)
    first = entrances.next_place(station, opens + 1)
    last = np.minimum(entrances.next_place(station, closes) + 1, entrances.first[station + 1])
    start, place = expand(first, last)
    departure = entrances.time[place]
    since = np.where(place == first[start], opens[start], entrances.time[place - 1])
    until = np.minimum(departure, closes[start])
    some = until > since
    return _Starts(
        first=offsets(start[some], len(station)),
        node=entrances.node[place[some]],
        share=(until - since)[some] / grid.step,
        wait=(departure - (since + until) / 2)[some],
    )
