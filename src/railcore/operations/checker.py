"""Can a timetable be run? This looks at the timetable alone, never at how it was made.

It is plain NumPy and does not call the compiled schedule, so that each can test the other.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field

from railcore.model.blocks import block_neighbours
from railcore.model.clock import format_clock
from railcore.model.columns import Flags, Indices, expand, starts_group
from railcore.model.renumbering import on_common_tables
from railcore.model.settings import Settings
from railcore.model.shared_settings import USUAL_TURNAROUND
from railcore.model.timetable import (
    Timetable,
    call_stations,
    find_station,
    through_pairs,
    trip_ends,
)
from railcore.operations.intervals import overlapping
from railcore.operations.rules import SAME_TIME, Operations, operations_of
from railcore.operations.settings import OperationsSettings
from railcore.operations.termini import are_near
from railcore.operations.track import on_common_runs, overtakings

_MESSAGES = {
    "times": "{trip} goes back in time by {short} s at {place} at {clock}.",
    "headway": "{trip} is {short} s too close behind {other} at {place} at {clock}.",
    "platform": "{trip} reaches {place} at {clock}, {short} s before {other} has left.",
    "order": "{trip} is overtaken by {other} after leaving {place} at {clock}, without a loop.",
    "single_track": "{trip} leaves {place} at {clock}, {short} s before {other} has cleared the "
    "single track.",
    "turnaround": "{trip} leaves {place} at {clock}, {short} s too soon after {other} has ended.",
    "continuity": "{trip} starts at {place} at {clock}, but its vehicle ended {other} elsewhere.",
    "yard": "The vehicle of {trip} starts or ends its day at {place} at {clock}, without a yard.",
    "fleet": "{trip} leaves {place} at {clock} with a vehicle beyond the fleet, one of {short}.",
}
_RULES = list(_MESSAGES)
_ROW = pd.Index(["call", "other", "place", "time", "shortfall", "rule"])


class _Fleet(Settings):
    fleet: Annotated[int, Field(ge=0)] | None = None


def check_timetable(
    timetable: Timetable,
    *,
    min_headway: str | int | None = None,
    turnaround: str | int | None = None,
    fleet: int | None = None,
    yards: Iterable[str] = (),
    passing_loops: Iterable[str] = (),
    baseline: Timetable | None = None,
    operations: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """List a timetable's conflicts with the rules of operation, such as too short a headway.

    The table has a row for each conflict, and is empty if the timetable can be run.
    docs/operations.md lists the rules.

    Args:
        timetable: The timetable to check.
        min_headway: The least time between arrivals, and between departures, of trains that share a
            track. By default 90 s.
        turnaround: The least time between two trips of one `block_id`, unless the train carries
            straight on. By default 2 minutes, or less at a terminus where the baseline shows less.
        fleet: The most vehicles that the timetable may use.
        yards: If given, each vehicle must start and end its day at one of these stations.
        passing_loops: The stations where a train may stand while another goes by.
        baseline: The published timetable. Passing loops and multiple track are inferred from it,
            and a conflict is left out if the baseline has one as bad at that place and time.
        operations: Track, termini and fleet, with the keys of `[operations]` in a scenario. See
            docs/operations.md.
    """
    own: dict[str, Any] = {"min_headway": min_headway, "turnaround": turnaround}
    own |= {"yards": tuple(yards) or None, "passing_loops": tuple(passing_loops) or None}
    given = {} if baseline else {"passing_loops": (), "multiple_track": ()}
    given |= OperationsSettings.checked(operations or {}, "operations").model_dump(
        exclude_unset=True
    )
    settings = OperationsSettings.checked(given | {k: v for k, v in own.items() if v is not None})
    if (fleet := _Fleet.checked({"fleet": fleet}).fleet) is not None:
        settings = settings.model_copy(update={"fleet": fleet})
    if baseline is None:
        rules = operations_of(replace(timetable, baseline=None), settings)
        turning: Any = USUAL_TURNAROUND
    else:
        timetable, baseline = on_common_tables(timetable, baseline)
        rules = operations_of(baseline, settings)
        turning = np.minimum(rules.turnaround, USUAL_TURNAROUND)
    turning = turning if settings.turnaround is None else settings.turnaround
    checker = _Checker(rules, turning, settings.fleet, settings.yards)
    return _conflicts(timetable, baseline, checker, checker)


def new_conflicts(
    proposal: Timetable, before: Timetable, operations: Operations, fleet: int | None = None
) -> pd.DataFrame:
    """Those of a proposal that the timetable `before` it does not have. A fleet is a limit
    even if that timetable is beyond it."""
    checkers = (_Checker(operations, operations.turnaround, own, ()) for own in (fleet, None))
    return _conflicts(proposal, before, *checkers)


def count_conflicts(timetable: Timetable, operations: Operations) -> int:
    checker = _Checker(operations, operations.turnaround, None, ())
    return len(_each_once(checker.conflicts(timetable), timetable))


def require_runnable(
    proposal: Timetable, before: Timetable, operations: Operations, fleet: int | None = None
) -> None:
    """For railcore's own proposals, where a conflict is a fault of railcore's."""
    if len(found := new_conflicts(proposal, before, operations, fleet)):
        raise RuntimeError(
            f"railcore made a timetable with {len(found):,} conflicts under its own rules. "
            f"Please report this. The first: {found['message'].iloc[0]}"
        )


def _conflicts(
    timetable: Timetable, baseline: Timetable | None, checker: "_Checker", of_baseline: "_Checker"
) -> pd.DataFrame:
    found = checker.conflicts(timetable)
    if baseline is not None and len(found):
        known = of_baseline.conflicts(baseline)
        # Trains that the baseline has within a headway must be using a platform each there.
        close = known[known["rule"] == _RULES.index("headway")]
        apart = close.assign(rule=_RULES.index("platform"), shortfall=np.iinfo(np.int32).max)
        found = found[~_existing(found, pd.concat([known, apart]))]
    return _described(found, timetable)


def _existing(found: pd.DataFrame, known: pd.DataFrame) -> Flags:
    place = pd.concat([found, known]).groupby(["rule", "place"]).ngroup().to_numpy(np.int64) << 32
    own, others = place[: len(found)] + found["time"], place[len(found) :] + known["time"]
    order = np.argsort(others.to_numpy())
    times = others.to_numpy()[order]
    conflict, near = expand(*np.searchsorted(times, [own - SAME_TIME, own + SAME_TIME + 1]))
    no_worse = found["shortfall"].to_numpy()[conflict] <= known["shortfall"].to_numpy()[order[near]]
    return np.isin(np.arange(len(found)), conflict[no_worse])


def _each_once(found: pd.DataFrame, timetable: Timetable) -> pd.DataFrame:
    """Two trains that share both ways of a platform, or several runs, are in conflict once."""
    calls = timetable.calls
    found = found.assign(trip=calls.trip[found["call"]], other=calls.trip[found["other"]])
    once = found["call"].mask(found["rule"] == _RULES.index("order"), -1)
    once = once.mask(found["rule"] == _RULES.index("headway"), -2 - np.arange(len(found)))
    return found[~found.assign(once=once).duplicated(["rule", "trip", "other", "once"])]


def _described(found: pd.DataFrame, timetable: Timetable) -> pd.DataFrame:
    found, calls, ids = _each_once(found, timetable), timetable.calls, timetable.trips.id
    stations = timetable.stations.take(call_stations(timetable)[found["call"]])
    rule, time = np.array(_RULES, dtype=object)[found["rule"]], calls.departure[found["call"]]
    rows = zip(
        rule,
        ids[found["trip"]],
        ids[found["other"]],
        stations.name,
        time,
        found["shortfall"],
        strict=True,
    )
    messages = [
        _MESSAGES[own].format(trip=a, other=b, place=p, clock=format_clock(t), short=s)
        for own, a, b, p, t, s in rows
    ]
    texts = {"rule": rule, "trip_id": ids[found["trip"]], "other_trip_id": ids[found["other"]]}
    table = pd.DataFrame(texts | {"station": stations.id}, dtype=str).assign(
        time=time, shortfall=found["shortfall"].to_numpy(), message=pd.array(messages, dtype="str")
    )
    return table.sort_values("time", kind="stable", ignore_index=True)


def _rows(
    rule: str, call: Indices, other: Indices, shortfall: Any, place: Any, time: Indices
) -> pd.DataFrame:
    """A row for each call whose shortfall is above zero. Its `place` and `time` identify it."""
    columns = np.broadcast_arrays(call, other, place, time, shortfall, _RULES.index(rule))
    rows = np.column_stack([column[columns[4] > 0] for column in columns]).astype(np.int64)
    return pd.DataFrame(rows, columns=_ROW)


class _Checker:
    """The `turnaround` is one for all termini, or one for each."""

    def __init__(
        self, operations: Operations, turnaround: Any, fleet: int | None, yards: tuple[str, ...]
    ) -> None:
        self._operations, self._turnaround = operations, turnaround
        self._fleet, self._yards = fleet, yards

    def conflicts(self, timetable: Timetable) -> pd.DataFrame:
        self._timetable, self._calls = timetable, timetable.calls
        self._station, self._use = call_stations(timetable), self._operations.track.use(timetable)
        self._first, self._last = trip_ends(timetable)
        on_track = pd.concat([*self._spacing(), self._order(), self._single_track()])
        trip = timetable.calls.trip
        on_track = on_track[trip[on_track["call"]] != trip[on_track["other"]]]
        return pd.concat([*self._times(), on_track, *self._vehicles()], ignore_index=True)

    def _at_calls(self, rule: str, call: Indices, other: Indices, shortfall: Any) -> pd.DataFrame:
        return _rows(rule, call, other, shortfall, self._station[call], self._calls.departure[call])

    def _times(self) -> Iterator[pd.DataFrame]:
        calls, every = self._calls, np.arange(len(self._calls))
        yield self._at_calls("times", every, every, calls.arrival - calls.departure)
        later = np.flatnonzero(~starts_group(calls.trip))
        yield self._at_calls(
            "times", later, later, calls.departure[later - 1] - calls.arrival[later]
        )

    def _spacing(self) -> Iterator[pd.DataFrame]:
        calls, use, least = self._calls, self._use, self._operations.settings.min_headway
        halts = np.flatnonzero(use.halts & ~use.aside)
        for way, time in ((use.way_in, calls.arrival), (use.way_out, calls.departure)):
            used = np.flatnonzero(way >= 0)
            ahead, behind = used[np.array(overlapping(way[used], time[used], time[used] + least))]
            short = least - (time[behind] - time[ahead])
            yield _rows("headway", behind, ahead, short, way[behind], time[behind])
            standing = calls.arrival[halts], calls.departure[halts]
            ahead, behind = halts[np.array(overlapping(way[halts], *standing))]
            early = calls.departure[ahead] - calls.arrival[behind]
            yield _rows("platform", behind, ahead, early, way[behind], calls.arrival[behind])

    def _order(self) -> pd.DataFrame:
        """Over every run that some train makes without a stop, all trains must keep their order."""
        runs = on_common_runs(self._timetable, self._operations.track, self._use)
        slow, fast = (runs.take(own) for own in overtakings(self._timetable, runs))
        time = self._calls.departure[fast.start]
        return _rows("order", slow.start, fast.start, ~slow.marked, slow.stretch, time)

    def _single_track(self) -> pd.DataFrame:
        calls, held = self._calls, self._operations.track.on_single_track(self._timetable)
        pairs = overlapping(held.stretch, calls.departure[held.start], calls.arrival[held.end])
        first, second = (held.take(own) for own in pairs)
        time = calls.departure[second.start]
        early = (calls.arrival[first.end] - time) * (first.marked != second.marked)
        return _rows("single_track", second.start, first.start, early, second.stretch, time)

    def _vehicles(self) -> Iterator[pd.DataFrame]:
        timetable, calls, use, station = self._timetable, self._calls, self._use, self._station
        termini = self._operations.termini
        by_terminus = np.broadcast_to(self._turnaround, len(termini.all))
        turnaround = by_terminus[termini.of_trips(timetable, use)[1]]
        before, after = block_neighbours(timetable)
        end, start = self._last[before], self._first[after]
        # Where the feed lets passengers stay aboard, it vouches for the vehicle's way there.
        through = through_pairs(timetable)
        declared = np.array([pair in through for pair in zip(before, after, strict=True)], bool)
        near = are_near(timetable, station[start], station[end])
        yield self._at_calls("continuity", start, end, ~near & ~declared)
        carries_on = (station[end] == station[start]) & (use.comes_from[end] != use.goes_to[start])
        carries_on |= np.isin(after, timetable.through_runs.to_trip)
        layover = calls.departure[start] - calls.arrival[end]
        yield self._at_calls("turnaround", start, end, turnaround[before] * ~carries_on - layover)
        if self._yards:
            blocked = np.flatnonzero(timetable.trips.block != "")
            ends = np.append(
                self._first[np.setdiff1d(blocked, after)], self._last[np.setdiff1d(blocked, before)]
            )
            yards = [find_station(timetable, name, "yards") for name in self._yards]
            yield self._at_calls("yard", ends, ends, ~np.isin(station[ends], yards))
        if self._fleet is not None:
            yield self._beyond_fleet(self._fleet, after, turnaround)

    def _beyond_fleet(self, fleet: int, followers: Indices, turnaround: Indices) -> pd.DataFrame:
        """A block is a vehicle all day. Trips without one need as many as run at once."""
        block, calls = self._timetable.trips.block, self._calls
        starts = np.delete(self._first, followers)
        starts = starts[np.argsort(calls.departure[starts], kind="stable")]
        free = np.sort((calls.arrival[self._last] + turnaround)[block == ""])
        unblocked = block[calls.trip[starts]] == ""
        running = np.cumsum(unblocked) - np.searchsorted(free, calls.departure[starts], "right")
        needed = np.cumsum(~unblocked) + np.maximum.accumulate(running)
        call = starts[needed > fleet][:1]
        return self._at_calls("fleet", call, call, needed[-1] - fleet)
