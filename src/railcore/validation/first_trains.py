"""Loads that come from how the demand is timed, and that no train would really carry."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from railcore.model.clock import HOUR, format_clock
from railcore.model.columns import (
    Columns,
    Floats,
    Ints,
    Longs,
    ends_group,
    expand,
    offsets,
    stable_order,
    starts_group,
    sum_by,
)
from railcore.model.demand import Rows
from railcore.model.errors import amount
from railcore.model.timetable import Timetable
from railcore.operations.sections import runs_of

_SHORT_WINDOW = 15 * 60  # one no longer than this says when its passengers really came
_USUAL_WAIT = 5 * 60  # people come this long before a train, however often trains run
_CLOSED = 2 * HOUR  # a place without a train for longer opens anew
_TIMES = 2**32  # a section and a time make one key to sort by
_SHARE_OF_ALL, _SHARE_OF_A_TRAIN = 0.02, 0.25  # from which those who came early matter
_HALF_FULL = 0.5  # an emptier train decides nothing, even if it is the fullest


def first_train_warnings(calls: pd.DataFrame, rows: Rows, timetable: Timetable) -> list[str]:
    """One, if windows that open before the service does distort the result.

    `calls` has the loads of the timetable's calls, and the demand's `rows` go by its stations.
    """
    spread = rows.end - rows.start > _SHORT_WINDOW
    if not spread.any():
        return []
    service = _service(calls["departure"].to_numpy(np.int64), timetable)
    by_call = _early_boardings(calls, service, rows.take(spread), len(timetable.stations))
    early, train = float(by_call.sum()), _distorted_train(calls, by_call, timetable.calls.trip)
    if train is None and early <= _SHARE_OF_ALL * rows.passengers.sum():
        return []
    return [
        "Demand windows open before the service does, or while it is still thin, so about "
        f"{amount(early)} passengers pile onto the first trains."
        f"{'' if train is None else _sentence(train, calls)} Those loads and waits are likely to "
        "be too high. Give --gates to spread the demand as the entries are, or let its first "
        "window start later."
    ]


@dataclass(frozen=True, eq=False, repr=False)
class _Service(Columns):
    """The runs by section and time. Sections go by the next station on the track, since the day's
    first express is no first train."""

    call: Longs
    origin: Longs
    section: Longs
    departure: Longs
    before: Floats  # the departure before it on the section
    headway: Longs  # until the next


def _service(departure: Longs, timetable: Timetable) -> _Service:
    runs = runs_of(timetable)
    origin, towards = np.array([way[:2] for way in runs.stations], np.int64)[runs.kind].T
    section, departure = origin * len(timetable.stations) + towards, departure[runs.leaving]
    order = stable_order(section, departure)
    section, departure = section[order], departure[order]
    before = np.where(starts_group(section), -np.inf, np.roll(departure, 1))
    headway = np.roll(departure, -1) - departure
    # A lone train, or the last before a long pause, is rightly full of all who came for it.
    headway[ends_group(section) | (headway > _CLOSED)] = 0
    return _Service(runs.leaving[order], origin[order], section, departure, before, headway)


def _first_hour(service: _Service) -> _Service:
    early = (_time_open(service.section, service.departure) <= HOUR) & (service.headway > 0)
    # Nobody has waited all day for a line that opens only for the evening peak.
    return service.take(early & (_time_open(service.origin, service.departure) < 3 * HOUR))


def _time_open(place: Longs, departure: Longs) -> Longs:
    """For how long trains have been leaving each run's place."""
    keys = place * _TIMES + departure
    ordered = np.sort(keys)
    openings = ordered[np.diff(ordered, prepend=ordered[0] - _TIMES) > _CLOSED]
    seconds: Longs = keys - openings[np.searchsorted(openings, keys, "right") - 1]
    return seconds


def _early_boardings(calls: pd.DataFrame, service: _Service, rows: Rows, stations: int) -> Floats:
    """Of each call's boardings, those who came sooner before it than the trains later in their
    window are apart. Only a section's first hour of service has any."""
    first, last_leaves = _first_hour(service), np.full(stations, -_TIMES, np.int64)
    np.maximum.at(last_leaves, first.origin, first.departure)
    windows = _by_window(rows.take(rows.start < last_leaves[rows.origin]))
    at = offsets(windows.origin, stations)
    run, window = expand(at[first.origin], at[first.origin + 1])
    meet = (windows.start[window] < first.departure[run]) & (
        windows.end[window] > first.before[run]
    )
    runs, windows = first.take(run[meet]), windows.take(window[meet])

    def come_by(time: Longs) -> Floats:
        within = np.minimum(time, windows.end) - np.maximum(runs.before, windows.start)
        come = windows.passengers * np.maximum(within, 0) / (windows.end - windows.start)
        return sum_by(runs.call, come, len(calls))

    early = come_by(runs.departure - _usual_wait(service, runs, windows))
    everyone = come_by(runs.departure)
    # Some who board have changed trains, so the boardings alone could exceed all who came.
    waiting = np.minimum(np.asarray(calls["boardings"] + calls.get("left_behind", 0)), everyone)
    return np.asarray(waiting * early / np.where(everyone > 0, everyone, 1))


def _by_window(rows: Rows) -> Rows:
    """One row for each origin and window, in order of origin."""
    rows = rows.take(stable_order(rows.origin, rows.start, rows.end))
    new = starts_group(rows.origin) | starts_group(rows.start) | starts_group(rows.end)
    return replace(rows.take(new), passengers=sum_by(np.cumsum(new) - 1, rows.passengers, 0))


def _usual_wait(service: _Service, runs: _Service, windows: Rows) -> Longs:
    """For pairs of a run and a window, the longest headway in the window's second half."""
    keys = service.section * _TIMES + service.departure
    half = ((windows.start + windows.end) // 2, windows.end)
    bounds = np.column_stack([keys.searchsorted(runs.section * _TIMES + own) for own in half])
    longest = np.maximum.reduceat(np.append(service.headway, 0), bounds.ravel())[::2]
    otherwise = np.maximum(runs.headway, _SHORT_WINDOW)
    return np.where(bounds[:, 0] < bounds[:, 1], np.maximum(longest, _USUAL_WAIT), otherwise)


def _distorted_train(calls: pd.DataFrame, early: Floats, trip: Ints) -> "pd.Series[float] | None":
    """The fullest run that is overfull, or the day's fullest, through those who came early."""
    counts = pd.DataFrame({"early": early, "boardings": calls["boardings"].to_numpy()})
    early, boardings = counts.groupby(trip, sort=False).cumsum().to_numpy().T
    factor = calls["load_factor"].to_numpy()
    fullest = (factor == factor.max()) & (factor >= _HALF_FULL)
    distorted = (early >= _SHARE_OF_A_TRAIN * boardings) & (early > 0) & (fullest | (factor > 1))
    return calls.iloc[int((factor * distorted).argmax())] if distorted.any() else None


def _sentence(train: "pd.Series[float]", calls: pd.DataFrame) -> str:
    # In a simulation many trains reach their limit, and then none is the fullest.
    as_full = calls["trip_id"][calls["load_factor"] >= train["load_factor"]]
    fullest = ", the fullest of the day" * (as_full.nunique() == 1)
    return (
        f" They make the {format_clock(int(train['departure']))[:-3]} from {train['station_name']} "
        f"{train['load_factor']:.0%} full{fullest}."
    )
