"""How far apart the starts of two trains must be, for the track that they share."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from railcore.model.columns import Indices, Longs
from railcore.model.timetable import Timetable, first_calls
from railcore.model.track import station_count, track_use


@dataclass(frozen=True)
class SharedTrack:
    """A row for each stretch that two trips share; also of a trip with itself.

    The trains meet on it if `trip` starts from `least` to `most` seconds after `other`, and stand
    at one platform if it starts from `standing_from` to `standing_to` after.
    """

    stretches: pd.DataFrame
    busiest_call: Longs  # of each trip: the first from which it shares track with most others

    def windows(self, min_headway: int) -> pd.DataFrame:
        """`trip` must not start strictly between `from` and `to` seconds after `other`."""
        own = self.stretches
        ends = {
            "from": np.fmin(own["least"] - min_headway, own["standing_from"]),
            "to": np.fmax(own["most"] + min_headway, own["standing_to"]),
        }
        return own[["trip", "other", "offset"]].assign(**ends).astype(np.int64)


def shared_track(patterns: Timetable, planned: int) -> SharedTrack:
    """The trips all leave at 0. The first `planned` of them count toward the busiest track."""
    calls, track, first = patterns.calls, track_use(patterns), first_calls(patterns)
    count = station_count(patterns)
    count = count - count[first[calls.trip]]
    halts = (track.way_in >= 0) & (track.way_out >= 0)
    parts = []
    for way, time in ((track.way_in, calls.arrival), (track.way_out, calls.departure)):
        users = pd.DataFrame({"way": way, "call": np.arange(len(calls))})[way >= 0]
        own, other = users.merge(users, on="way")[["call_x", "call_y"]].to_numpy().T
        both_halt = np.where(halts[own] & halts[other], 1, np.nan)
        columns = {
            "trip": calls.trip[own],
            "other": calls.trip[other],
            "offset": count[own] - count[other],
            "lag": time[other] - time[own],
            "standing_from": both_halt * (calls.arrival[other] - calls.departure[own]),
            "standing_to": both_halt * (calls.departure[other] - calls.arrival[own]),
        }
        parts.append(pd.DataFrame(columns))
    stretches = (
        pd.concat(parts)
        .groupby(["trip", "other", "offset"], as_index=False)
        .agg(
            least=("lag", "min"),
            most=("lag", "max"),
            standing_from=("standing_from", "min"),
            standing_to=("standing_to", "max"),
        )
    )
    way = track.way_out[: first[planned]]
    sharing = np.where(way >= 0, np.bincount(way + 1)[way + 1], 0)
    busiest = [a + np.argmax(sharing[a:b]) for a, b in pairwise(first[: planned + 1])]
    return SharedTrack(stretches, np.array(busiest))


def blocked(windows: pd.DataFrame, starts: Indices) -> list[tuple[int, int]]:
    """One trip's windows around the others' `starts`, in order, joined where they overlap."""
    joined: list[tuple[int, int]] = []
    ends = windows[["from", "to"]].to_numpy() + starts[windows["other"], np.newaxis]
    for start, end in sorted(ends.tolist()):
        if joined and start < joined[-1][1]:
            earlier = joined.pop()
            start, end = earlier[0], max(earlier[1], end)
        joined.append((start, end))
    return joined


def kept_apart(windows: pd.DataFrame, starts: Indices, planned: int) -> Longs:
    """The starts of the trips after the first `planned`, each put off until it hinders none."""
    moved = starts.astype(np.int64)
    rank = np.argsort(np.argsort(starts, kind="stable"))
    windows = windows[(windows["trip"] >= planned) & (windows["other"] >= planned)]
    windows = windows[rank[windows["other"]] < rank[windows["trip"]]]
    for _, own in windows.groupby(rank[windows["trip"]]):
        trip = own["trip"].iloc[0]
        for start, end in blocked(own, moved):
            if start < moved[trip] < end:
                moved[trip] = end
    return moved
