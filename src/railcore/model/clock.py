"""Clock times and durations, as whole seconds."""

import datetime
import re
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from railcore.model.columns import Indices, Texts

HOUR, DAY = 3600, 86_400
LATEST_TIME = 7 * DAY

_CLOCK = re.compile(
    r"(\d{1,3})(?:[:h](\d\d)(?::(\d\d)(?:[.,]\d+)?)?)?\s*(?:([ap])\.?\s?m\.?)?", re.IGNORECASE
)
_DASH = re.compile(r"\s*(?:[-\N{EN DASH}\N{EM DASH}~\N{WAVE DASH}\N{FULLWIDTH TILDE}]|\bto\b)\s*")
_DURATION = re.compile(r"(\d+(?:\.\d*)?|\.\d+)\s*(s|secs?|m|mins?|h|hours?)?", re.IGNORECASE)


def parse_clock(text: str) -> int:
    """Seconds of the service day from `7:05`, `25:10:30` or `7:05 AM`."""
    match = _CLOCK.fullmatch(text.strip())
    if match and (match[2] or match[4]):
        hours, minutes, seconds = (int(part or 0) for part in match.group(1, 2, 3))
        if match[4] and hours <= 12:
            hours = hours % 12 + (12 if match[4].lower() == "p" else 0)
        elif match[4]:
            raise ValueError("an hour above 12 takes no AM or PM")
        if minutes < 60 and seconds < 60 and hours * 3600 < LATEST_TIME:
            return hours * 3600 + minutes * 60 + seconds
    raise ValueError("write a clock time such as 07:30 or 25:10:00")


def parse_date(text: str) -> datetime.date:
    if re.fullmatch(r"\d{8}|\d{4}-\d\d-\d\d", text):
        try:
            return datetime.date.fromisoformat(text)
        except ValueError:
            pass
    raise ValueError("write a date as year, month and day, such as 2026-03-31")


def parse_window(text: str) -> tuple[int, int]:
    """Start and end from `07:00-09:30`, `7-8`, or `23:00-01:00` across midnight."""
    bounds = _DASH.split(text.strip())
    if len(bounds) == 2:
        start, end = (parse_clock(f"{b}:00" if b.isdecimal() else b) for b in bounds)
        half = _CLOCK.fullmatch(bounds[1])
        if half and half[4] and not bounds[0][-1].isalpha() and start < 13 * 3600:
            # In 4-7 PM the start has the end's PM, and in 11-2 PM it has not.
            start = (end - (end - start) % (DAY // 2)) % DAY
        if end >= start or ends_next_day(start, end):
            return start, end + DAY * (end < start)
    raise ValueError("write a window that ends after it starts, such as 07:00-09:30")


def ends_next_day(start: Any, end: Any) -> Any:
    """Whether an end before its start means the next day, and is not just a slip."""
    return (end < start) & (start < end + DAY) & ((end + DAY - start <= DAY // 2) | (end == 0))


def parse_duration(text: str) -> float:
    """Seconds from `90`, `2min` or `8h`."""
    match = _DURATION.fullmatch(text.strip())
    if not match:
        raise ValueError("write a duration of 0 or more, such as 90 (seconds), 2min or 8h")
    return float(match[1]) * {"s": 1, "m": 60, "h": 3600}[(match[2] or "s")[0].lower()]


def format_clock(seconds: int) -> str:
    minutes, second = divmod(abs(int(seconds)), 60)
    return f"{'-' if seconds < 0 else ''}{minutes // 60:02d}:{minutes % 60:02d}:{second:02d}"


def format_duration(seconds: float) -> str:
    if seconds < 600:
        return f"{seconds:.1f} s" if 0 < seconds < 10 and seconds % 1 else f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 3 * 3600 else f"{seconds / 3600:,.1f} h"


def format_clocks(seconds: "Indices") -> "Texts":
    """As `format_clock`, for a whole column of times."""
    import numpy as np  # settings use this module, and must load quickly

    two_digits = np.array([f"{number:02d}" for number in range(60)], dtype=object)
    minutes, second = np.divmod(abs(seconds), 60)
    distinct, position = np.unique(minutes, return_inverse=True)
    clocks = np.array([format_clock(60 * m)[:-2] for m in distinct.tolist()], dtype=object)
    texts: Texts = clocks[position] + two_digits[second]
    texts[seconds < 0] = "-" + texts[seconds < 0]
    return texts
