"""When a new train can start without coming too close to any other."""

from collections.abc import Sequence
from copy import copy

import numpy as np
import pandas as pd

from railcore.model.columns import Indices
from railcore.model.timetable import Timetable, trip_starts
from railcore.model.track import track_use


class FreeSlots:
    """For copies of the trips `models`."""

    def __init__(self, timetable: Timetable, models: Sequence[int], min_headway: int) -> None:
        self._starts = trip_starts(timetable)
        clashes = _clashes(timetable, models, self._starts, min_headway)
        self._between_models = clashes[clashes["trip"].isin(models)].to_numpy()
        self._barred = {
            model: clashes.loc[clashes["model"] == model, "trip":].to_numpy() for model in models
        }

    def without(self, trips: Indices) -> "FreeSlots":
        """A copy in which these trips are out of the way."""
        other = copy(self)
        other._barred = {key: own[~np.isin(own[:, 0], trips)] for key, own in self._barred.items()}
        return other

    def take(self, model: int, start: int) -> None:
        for other, _, *span in self._between_models[self._between_models[:, 1] == model]:
            after, before = np.add(span, start - self._starts[model])
            self._barred[other] = np.vstack([self._barred[other], [-1, after, before]])

    def latest(self, model: int, start: float) -> float:
        """The last free start up to this one."""
        _, after, before = self._barred[model].T
        while (inside := (after < start) & (start < before)).any():
            start = after[inside].min()
        return start

    def earliest(self, model: int, start: float) -> float:
        _, after, before = self._barred[model].T
        while (inside := (after < start) & (start < before)).any():
            start = before[inside].max()
        return start


def _clashes(
    timetable: Timetable, models: Sequence[int], starts: Indices, min_headway: int
) -> pd.DataFrame:
    """A copy of a `model` clashes with a `trip` if it starts between `after` and `before`."""
    calls, track = timetable.calls.to_frame(), track_use(timetable)
    halts = (track.way_in >= 0) & (track.way_out >= 0)
    spans = []
    for way, event in ((track.way_in, "arrival"), (track.way_out, "departure")):
        used = calls.assign(way=way, time=calls[event], halts=halts)[way >= 0]
        used = used[["trip", "way", "time", "halts", "arrival", "departure"]]
        pairs = used[used["trip"].isin(models)].merge(used, on="way", suffixes=("_own", ""))
        shift, both = pairs["time"] - pairs["time_own"], pairs["halts"] & pairs["halts_own"]
        clear_of_it = (pairs["arrival"] - pairs["departure_own"]).where(both, shift)
        cleared_by_it = (pairs["departure"] - pairs["arrival_own"]).where(both, shift)
        start = starts[pairs["trip_own"]]
        span = {
            "model": pairs["trip_own"],
            "trip": pairs["trip"],
            "after": start + np.minimum(shift - min_headway, clear_of_it),
            "before": start + np.maximum(shift + min_headway, cleared_by_it),
        }
        spans.append(pd.DataFrame(span))
    by_pair = pd.concat(spans).groupby(["model", "trip"], as_index=False)
    return by_pair.agg(after=("after", "min"), before=("before", "max"))
