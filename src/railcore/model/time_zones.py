"""The clock of a service day, which GTFS starts at noon minus 12 hours.

That is midnight, except on the days when the clocks change.
"""

import datetime
from bisect import bisect_left
from dataclasses import dataclass
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from railcore.model.clock import DAY
from railcore.model.columns import Flags, Ints, Longs

UNIX_DAY = datetime.date(1970, 1, 1).toordinal()
_EPOCH = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)


def known_zone(name: str) -> ZoneInfo | None:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        return None


def _midnight_in_utc(date: datetime.date) -> int:
    return (date.toordinal() - UNIX_DAY) * DAY


def utc_offset(zone: str, unix_time: int) -> int:
    """Seconds ahead of UTC. An unknown zone has no clock changes."""
    try:
        # On Windows, datetime.fromtimestamp refuses times before 1970.
        moment = _EPOCH + datetime.timedelta(seconds=unix_time)
        offset = moment.astimezone(known_zone(zone) or datetime.UTC)
    except (ValueError, OverflowError):  # at the very ends of the calendar
        return 0
    return int((offset.utcoffset() or datetime.timedelta()).total_seconds())


def on_wall_clock(unix_times: Longs, zone: str) -> Longs:
    """Seconds since 1970 as the zone's clocks show them.

    Arrow could do this, but on Windows only after the user has downloaded a database for it.
    """
    hour, hours = pd.factorize(unix_times // 3600)
    first, last = (
        np.array([utc_offset(zone, 3600 * own + second) for own in hours.tolist()], dtype=np.int64)
        for second in (0, 3599)
    )
    ahead = first[hour]
    changing = np.flatnonzero((first != last)[hour])
    ahead[changing] = [utc_offset(zone, own) for own in unix_times[changing].tolist()]
    local: Longs = unix_times + ahead
    return local


def day_start(date: datetime.date, zone: str, days_later: int = 0) -> int:
    """The Unix time at which the service day's clock shows 00:00."""
    noon = _midnight_in_utc(date) + days_later * DAY + DAY // 2
    return noon - utc_offset(zone, noon - utc_offset(zone, noon)) - DAY // 2


@dataclass(frozen=True)
class ClockChange:
    """A change of the clocks. Its times are on the clock of a service day."""

    time: int
    unix_time: int
    lead_before: int  # how far the service day's clock is ahead of the wall clock until then
    lead_after: int

    @classmethod
    def near(cls, date: datetime.date, zone: str) -> "ClockChange | None":
        """The change in the night before this day's noon, or in the night after it."""
        start = day_start(date, zone)
        span = range(start - DAY // 2, start + DAY * 3 // 2)
        before, after = utc_offset(zone, span[0]), utc_offset(zone, span[-1])
        if before == after:
            return None
        instant = span[bisect_left(span, True, key=lambda time: utc_offset(zone, time) != before)]
        at_noon = _midnight_in_utc(date) - start
        return cls(instant - start, instant, at_noon - before, at_noon - after)

    def shows_again(self, unix_time: "int | np.ndarray") -> "bool | Flags":
        """Whether the wall clock, having gone back, shows this time for the second time."""
        since = unix_time - self.unix_time
        return (since >= 0) & (since < self.lead_after - self.lead_before)

    def from_wall_clock(self, seconds: Ints, again: Flags | None) -> Ints:
        """A time that the clocks skip counts as the moment of the change."""
        earlier = seconds + self.lead_before < self.time
        if again is not None:
            earlier &= ~again
        later = np.maximum(seconds + self.lead_after, self.time)
        return np.where(earlier, seconds + self.lead_before, later).astype(np.int32)
