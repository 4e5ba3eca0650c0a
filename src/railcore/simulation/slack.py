"""The time in each run that a longer dwell before it may take."""

import numpy as np
import pandas as pd

from railcore.model.columns import Indices, Longs
from railcore.simulation.schedule import Schedule


def running_times(schedule: Schedule) -> Longs:
    """From each call to the next; 0 at a trip's last."""
    calls = schedule.timetable.calls
    run = np.roll(calls.arrival, -1) - calls.departure
    return np.where(schedule.track.way_out >= 0, run, 0).astype(np.int64)


def shortest_runs(schedule: Schedule) -> Longs:
    """The least that the timetable gives any train of the route between the same two stops."""
    timetable, calls = schedule.timetable, schedule.timetable.calls
    following = np.where(schedule.track.way_out >= 0, np.roll(calls.stop, -1), -1)
    stops, route = len(timetable.stops) + 1, timetable.trips.route[calls.trip].astype(np.int64)
    kind = (route * stops + calls.stop) * stops + following + 1
    return pd.Series(running_times(schedule)).groupby(kind).transform("min").to_numpy(np.int64)


def recoverable(seconds: Indices, buffer: float) -> Longs:
    """What a late train makes up on a run of this length."""
    return np.floor(seconds * buffer + 1e-9).astype(np.int64)


def run_slack(schedule: Schedule, buffer: float) -> Longs:
    """Down to the time of a late train or of the timetable's quickest, whichever is less."""
    run = running_times(schedule)
    slack: Longs = np.maximum(recoverable(run, buffer), run - shortest_runs(schedule))
    return slack
