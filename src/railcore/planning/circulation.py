"""Vehicles for a timetable, and what it costs to run. Today's and a plan's get the same rule."""

from collections import deque
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from railcore.model.clock import LATEST_TIME
from railcore.model.columns import Flags, Longs
from railcore.model.timetable import Timetable, call_stations, trip_ends
from railcore.planning.settings import PlanSettings


@dataclass(frozen=True)
class Circulation:
    """`trips` has a row for each trip: its `line`, `origin`, `start`, `destination` and `end`."""

    trips: pd.DataFrame
    previous: Longs  # the vehicle's trip before, or -1
    turned: Flags  # whether the vehicle turned round from that trip, rather than left the yard
    vehicle: Longs

    def figures(self, settings: PlanSettings) -> dict[str, float]:
        ride, turnarounds = (
            int((self.trips["end"] - self.trips["start"]).sum()),
            int(self.turned.sum()),
        )
        yard_moves = 2 * (len(self.trips) - turnarounds)
        return {
            "cost": settings.cost(ride, turnarounds, yard_moves),
            "fleet": int(self.vehicle.max()) + 1,
            "trips": len(self.trips),
            "train_hours": ride / 3600,
            "turnarounds": turnarounds,
            "yard_moves": yard_moves,
        }


def trip_table(timetable: Timetable, line: Longs) -> pd.DataFrame:
    (first, last), station = trip_ends(timetable), call_stations(timetable)
    columns = {
        "line": line,
        "origin": station[first],
        "start": timetable.calls.departure[first],
        "destination": station[last],
        "end": timetable.calls.arrival[last],
    }
    return pd.DataFrame(columns)


def circulate(
    trips: pd.DataFrame, without_yard: Collection[tuple[int, int]], settings: PlanSettings
) -> Circulation:
    """The most turnarounds and the fewest vehicles, and with those the least standing."""
    previous, turned = np.full(len(trips), -1), np.zeros(len(trips), dtype=bool)
    ending = dict(iter(trips.sort_values("end", kind="stable").groupby(["line", "destination"])))
    for terminus, leaving in trips.sort_values("start", kind="stable").groupby(["line", "origin"]):
        arriving = ending.get(terminus, trips[:0])
        ends, starts = arriving["end"].to_numpy(), leaving["start"].to_numpy()
        longest = LATEST_TIME if terminus in without_yard else settings.longest_layover
        # The earliest departures that can be had by turning, and the latest arrivals that can turn.
        turns_into = _matched(ends, starts, settings.turnaround, longest)[1]
        turning = _matched(-starts[::-1], -ends[::-1], settings.turnaround, longest)[1][::-1]
        previous[leaving.index[turns_into]] = arriving.index[turning]
        turned[leaving.index[turns_into]] = True
        stabled, fetched = _matched(ends[~turning], starts[~turns_into], longest, LATEST_TIME)
        previous[leaving.index[~turns_into][fetched]] = arriving.index[~turning][stabled]

    vehicle, vehicles = np.full(len(trips), -1), 0
    for trip in trips.sort_values(["line", "start", "end"], kind="stable").index:
        vehicle[trip] = vehicles if previous[trip] < 0 else vehicle[previous[trip]]
        vehicles += int(previous[trip] < 0)
    return Circulation(trips, previous, turned, vehicle)


def _matched(earlier: Longs, later: Longs, least: int, most: int) -> tuple[Flags, Flags]:
    """First in, first out: marks the times of each kind that find a partner so far apart."""
    taken, served = np.zeros(len(earlier), dtype=bool), np.zeros(len(later), dtype=bool)
    queue = deque(enumerate(earlier.tolist()))
    for at, time in enumerate(later.tolist()):
        while queue and queue[0][1] < time - most:
            queue.popleft()
        if queue and queue[0][1] <= time - least:
            taken[queue.popleft()[0]] = served[at] = True
    return taken, served


def circulation_table(
    circulation: Circulation, timetable: Timetable, lines: Sequence[str], yard_time: int
) -> pd.DataFrame:
    """Each vehicle's day: from the yard, trips and turnarounds, to the yard."""
    trips = circulation.trips.assign(
        block_id=timetable.trips.block, trip_id=timetable.trips.id, vehicle=circulation.vehicle
    )
    trips["order"] = trips["start"]
    turned, before = circulation.turned, circulation.previous[circulation.turned]
    starts = trips.assign(destination=trips["origin"], end=trips["start"], trip_id="")
    ends = trips.assign(origin=trips["destination"], start=trips["end"], trip_id="").drop(before)
    steps = pd.concat(
        [
            starts[~turned].assign(
                activity="from yard", start=lambda s: (s["end"] - yard_time).clip(lower=0)
            ),
            starts[turned].assign(activity="turnaround", start=trips["end"].to_numpy()[before]),
            trips.assign(activity="trip"),
            ends.assign(activity="to yard", end=ends["start"] + yard_time),
        ]
    ).sort_values(["vehicle", "order"], kind="stable")
    stations = timetable.stations
    return steps[["block_id", "activity", "trip_id", "start", "end"]].assign(
        origin=stations.id[steps["origin"]],
        destination=stations.id[steps["destination"]],
        line=np.array(lines, dtype=object)[steps["line"]],
        origin_name=stations.name[steps["origin"]],
        destination_name=stations.name[steps["destination"]],
    )
