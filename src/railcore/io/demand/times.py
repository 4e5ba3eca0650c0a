"""A column of times or dates, in any of the forms that people and programs write."""

import datetime
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from railcore.io.demand.headings import Heading
from railcore.io.demand.settings import SettingNeededError, TableSettings, toml_table
from railcore.io.table import Table, TextColumn
from railcore.model.clock import DAY, LATEST_TIME, parse_clock, parse_window
from railcore.model.columns import Flags, Ints
from railcore.model.errors import InputError, Notice, listing, quote, suggestion
from railcore.model.names import fold
from railcore.model.time_zones import UNIX_DAY, ClockChange, known_zone, on_wall_clock, utc_offset

NONE = -1
_AGAIN = -2  # in place of an end: no end, and a time that the clocks show for the second time
_PIECE = 2**16
_EXCEL_DAY = datetime.date(1899, 12, 30).toordinal()
_ISO = re.compile(
    r"\d{4}-\d\d-\d\d(?! \d\d:\d\d-)[ T]\d\d:\d\d(:\d\d(\.\d{1,6})?)?(Z|[-+]\d\d(?::?\d\d)?)?"
)
_STAMP = re.compile(
    r"(?:(\d{1,4})[-/.年] ?(\d\d?)[-/.月] ?(\d{1,4})日?|(\d{4})(\d\d)(\d\d))"
    r"(?:(?:,? +|T)(.+?) ?(Z|UTC|[-+]\d\d:?\d\d(?<=:\d\d[-+]\d\d:\d\d)|[-+]\d{4})?)?"
)
_NUMBER = re.compile(r"\d+([.,]\d+)?([eE][-+]?\d\d?)?")
_DOTTED_CLOCK = re.compile(r"\d\d?[.,][0-5]\d?")
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_MONTH = rf"(?P<month>{'|'.join(_MONTHS)})[a-z]*"
_NAMED_DATES = (
    re.compile(rf"^(?P<day>\d\d?)[- ]{_MONTH}[- ](?P<year>\d{{2,4}})", re.IGNORECASE),
    re.compile(rf"^{_MONTH} (?P<day>\d\d?), (?P<year>\d{{4}})", re.IGNORECASE),
)
_RESPELLINGS = (
    (re.compile(r"^\((.+)\)$"), r"\1"),
    (re.compile(r"^(\d\d?) ?(?:h|Uhr|時台?|时|点|시)$"), r"\1"),
    (re.compile(r"^(\d\d)(\d\d) ?- ?(\d\d)(\d\d)$"), r"\1:\2-\3:\4"),
    (re.compile(r"(\d \d\d?:\d\d)-(\d\d:\d\d)$"), r"\1 to \2"),  # after a date, and no zone
    (re.compile(r"([ T]\d\d:\d\d:[\d.]+[-+]\d\d)$"), r"\1:00"),  # a zone in whole hours
)
_SERIAL_DATE = re.compile(r"[3-6]\d{4}")  # as Excel counts days
_UNIT_SECONDS = {"hours": 3600, "minutes": 60, "seconds": 1, "days": DAY, "unix": 1}


@dataclass(frozen=True)
class Moments:
    """Seconds since midnight. Where `end` and `day` are given, a row without one has NONE."""

    seconds: Ints
    end: Ints | None = None
    day: Ints | None = None  # proleptic ordinal
    in_whole_hours: bool = False
    again: Flags | None = None  # where the clocks go back: whether they show the time a second time


def likely_type(sample: list[str]) -> pa.DataType | None:
    """How best to read a column of a text file that has many distinct times."""
    stamps = [_ISO.fullmatch(text) for text in sample]
    if sample and all(stamps) and stamps[0]:
        return pa.timestamp("us" if stamps[0][2] else "s", "UTC" if stamps[0][3] else None)
    to_the_second = all(re.fullmatch(r"\d\d:\d\d:\d\d", text) for text in sample)
    return pa.string() if to_the_second and any(text[-2:] != "00" for text in sample) else None


class TimeReader:
    def __init__(
        self,
        settings: TableSettings,
        timezone: str,
        change: ClockChange | None,
        notices: list[Notice],
    ) -> None:
        self._settings, self._timezone, self._notices = settings, timezone, notices
        self._change = change
        self._periods = {fold(name): span for name, span in settings.periods.items()}

    def read(self, table: Table, role: str) -> Moments:
        values = table.columns[role]
        if values.null_count == 0:
            if pa.types.is_timestamp(values.type):
                return self._from_timestamps(table, values)
            if pa.types.is_time(values.type):
                return Moments(_whole_seconds(values).astype(np.int32, copy=False))
            if pa.types.is_string(values.type) and (seconds := _plain_clocks(values)) is not None:
                return Moments(seconds)
        column = table[role].rewritten(_plain)
        unit = self._unit(column) if role != "date" else "days"
        if unit == "hhmm" and any(map(_DOTTED_CLOCK.fullmatch, column.present())):
            column = column.rewritten(_dotted_as_hhmm)
        convert = self._converter(column, unit, needs_time=role != "date")
        day, seconds, end = column.parse(convert, np.dtype((np.int32, 3))).T
        again, end = end == _AGAIN, np.maximum(end, NONE)
        return Moments(
            seconds,
            end if (end != NONE).any() else None,
            day if (day != NONE).any() else None,
            in_whole_hours=unit == "hours" and not (seconds % 3600).any(),
            again=again if again.any() else None,
        )

    def _from_timestamps(self, table: Table, stamps: pa.ChunkedArray) -> Moments:
        again = None
        if stamps.type.tz is not None:
            unix_times = _whole_seconds(stamps)
            if self._change:
                again = np.asarray(self._change.shows_again(unix_times))
            local = on_wall_clock(unix_times, self._zone(table))
            stamps = pa.chunked_array([pa.array(local, pa.timestamp("s"))])
        days, seconds = np.empty((2, len(stamps)), dtype=np.int32)
        # In pieces that fit the cache: on millions of taps, fresh memory is most of the cost.
        for first in range(0, len(stamps), _PIECE):
            since_1970 = _whole_seconds(stamps[first : first + _PIECE])
            day = since_1970 // DAY
            if not -UNIX_DAY < day.min() <= day.max() < 2_900_000:
                raise InputError(f"{table.name} has times outside the years 1 to 9999. Mend them.")
            days[first : first + _PIECE] = day + UNIX_DAY
            seconds[first : first + _PIECE] = since_1970 - day * DAY
        return Moments(seconds, day=days, again=again)

    def _zone(self, table: Table) -> str:
        if not self._timezone or known_zone(self._timezone) is None:
            raise InputError(
                f"{table.name} has times with a zone, and the timetable's time zone is not known. "
                "Give the feed an agency.txt with an agency_timezone such as Europe/Berlin."
            )
        message = f"Times with a zone are put on the timetable's clock, {self._timezone}."
        if (notice := Notice("assumed", table.name, message)) not in self._notices:
            self._notices.append(notice)
        return self._timezone

    def _unit(self, column: TextColumn) -> str | None:
        """What bare numbers in the column count."""
        texts = [
            t for t in column.present() if _NUMBER.fullmatch(t) and fold(t) not in self._periods
        ]
        if self._settings.time_unit or not texts:
            return self._settings.time_unit
        numbers = np.array([float(text.replace(",", ".")) for text in texts])
        whole = (numbers % 1 == 0).all()
        padded = any(len(text) > 2 and text.isdecimal() for text in texts)  # as in 0015
        if whole and numbers.max() < 48 and not padded:
            numbered = numbers.min() <= 1 and not 23 <= numbers.max() <= 24
            if any(map(str.isdecimal, self._periods)) or (
                numbered and Heading.of(column.name).is_period
            ):
                raise _periods_needed(
                    column,
                    sorted(texts, key=lambda text: (len(text), text)),
                    ' If they are hours of the day, set time_unit = "hours".',
                )
            return "hours"
        if not whole and numbers.max() < 1.5:
            message = f"{column.name} is read as Excel keeps times, in fractions of a day."
            self._notices.append(Notice("assumed", column.table.name, message))
            return "days"
        example = texts[int(numbers.argmax())]
        row = column.row_of(example)
        likely = "unix" if numbers.max() > 1e8 else "seconds" if numbers.max() > 4800 else "hhmm"
        if not whole and numbers.max() >= 48:
            likely = "days"
        elif not whole and not any(re.search(r"[.,](15|30?|45)$", text) for text in texts):
            likely = "hours"
        raise SettingNeededError(
            f"{column.table.name}, row {row}: {column.name} is {quote(example)}, which could count "
            "hours, minutes, seconds or Excel's days, or be hhmm or unix time.",
            f'time_unit = "{likely}"',
        )

    def _converter(
        self, column: TextColumn, unit: str | None, needs_time: bool
    ) -> Callable[[str], tuple[int, int, int]]:
        day_first = self._day_first(column)
        if needs_time:
            self._require_periods(column)

        def convert(text: str) -> tuple[int, int, int]:
            if span := self._periods.get(fold(text) if self._periods else ""):
                return NONE, *span
            if unit and _NUMBER.fullmatch(text) and (needs_time or _SERIAL_DATE.fullmatch(text)):
                return self._from_number(column.table, float(text.replace(",", ".")), unit)
            if stamp := _STAMP.fullmatch(text):
                day = _ordinal(stamp, day_first)
                if not needs_time:
                    return day, 0, NONE
                if stamp[8]:
                    offset = datetime.datetime.strptime(
                        stamp[8].replace("UTC", "Z"), "%z"
                    ).utcoffset()
                    unix = (day - UNIX_DAY) * DAY + parse_clock(stamp[7]) - offset.total_seconds()  # type: ignore[union-attr]
                    return self._from_number(column.table, unix, "unix")
                # A spreadsheet leaves the time off at midnight.
                return day, *_clock_or_window(stamp[7] or "0:00")
            if not needs_time:
                raise ValueError("write a date such as 2026-03-31")
            return NONE, *_clock_or_window(text)

        return convert

    def _from_number(self, table: Table, number: float, unit: str) -> tuple[int, int, int]:
        if number > 1e11:
            raise ValueError(f"that is too large for a time in {unit}")
        if unit == "hhmm":
            return NONE, parse_clock(f"{int(number) // 100}:{number % 100:02g}"), NONE
        seconds = round(number * _UNIT_SECONDS[unit])
        if unit == "unix":
            local = seconds + utc_offset(self._zone(table), seconds)
            again = self._change and self._change.shows_again(seconds)
            return UNIX_DAY + local // DAY, local % DAY, _AGAIN if again else NONE
        if unit == "days" and 10_000 < number < 1e6:
            return _EXCEL_DAY + seconds // DAY, seconds % DAY, NONE
        if seconds >= LATEST_TIME:
            raise ValueError(f"that is too large for a time in {unit}")
        return NONE, seconds, NONE

    def _require_periods(self, column: TextColumn) -> None:
        """A column of words needs each defined. One word among clock times is just a fault."""
        texts = column.present()
        names = [t for t in texts if t[:1].isalpha() and fold(t) not in self._periods]
        if names and (self._periods or 2 * len(names) > len(texts)):
            raise _periods_needed(column, names, suggestion(names[0], self._settings.periods))

    def _day_first(self, column: TextColumn) -> bool:
        if self._settings.date_order is not None:
            return self._settings.date_order == "dmy"
        stamps = (_STAMP.fullmatch(text) for text in column.present() if not text[:4].isdigit())
        dates = {(int(s[1]), int(s[2]), s[3]): s[0] for s in stamps if s and s[1]}
        if any(second > 12 for _, second, _ in dates):
            return False
        doubtful = [text for (first, second, _), text in dates.items() if first != second]
        # With one date in the file, all rows are taken whichever it is.
        matters = len(dates) > 1 or self._settings.date is not None
        if matters and doubtful and all(first <= 12 for first, _, _ in dates):
            raise SettingNeededError(
                f"{column.table.name}: in {quote(doubtful[0])} the day could come first (dmy) or "
                "the month (mdy).",
                'date_order = "dmy"',
            )
        return True


def _periods_needed(column: TextColumn, names: list[str], hint: str) -> SettingNeededError:
    return SettingNeededError(
        f"{column.table.name}, row {column.row_of(names[0])}: no clock times are given for the "
        f"periods {listing(names, 12)}.{hint}",
        f"periods = {toml_table((name, 'HH:MM-HH:MM') for name in names[:12])}",
    )


def _plain(text: str) -> str:
    """With ASCII digits, times in their usual spelling, and an English month as its number."""
    text = unicodedata.normalize("NFKC", text)
    for pattern, spelling in _RESPELLINGS:
        text = pattern.sub(spelling, text)
    for pattern in _NAMED_DATES:
        if date := pattern.match(text):
            year, month = int(date["year"]), _MONTHS.index(date["month"].lower()) + 1
            return f"{year + 2000 * (year < 100)}-{month}-{date['day']}{text[date.end() :]}"
    return text


def _dotted_as_hhmm(text: str) -> str:
    """A spreadsheet keeps 7.30 as 7.3, and 7.00 as 7."""
    return f"{float(text.replace(',', '.')) * 100:g}" if _NUMBER.fullmatch(text) else text


def _clock_or_window(text: str) -> tuple[int, int]:
    try:
        return parse_clock(text), NONE
    except ValueError as not_a_clock:
        try:
            return parse_window(text)
        except ValueError:
            raise not_a_clock from None


def _ordinal(stamp: re.Match[str], day_first: bool) -> int:
    first, second, third = stamp.group(1, 2, 3) if stamp[1] else stamp.group(4, 5, 6)
    parts = (
        (first, second, third)
        if len(first) == 4
        else (third, *((second, first) if day_first else (first, second)))
    )
    year, month, day = map(int, parts)
    try:
        return datetime.date(year + 2000 if year < 100 else year, month, day).toordinal()
    except ValueError:
        raise ValueError("there is no such date; write one such as 2026-03-31") from None


def _whole_seconds(values: pa.ChunkedArray) -> NDArray[Any]:
    ticks = values.cast(pa.int64() if values.type.bit_width == 64 else pa.int32()).to_numpy()
    per_second = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}[values.type.unit]
    seconds: NDArray[Any] = ticks if per_second == 1 else ticks // per_second
    return seconds


def _plain_clocks(values: pa.ChunkedArray) -> Ints | None:
    """Reads HH:MM:SS straight from Arrow's bytes; None unless every value has that very form."""
    zero, most = (
        np.frombuffer(text, np.uint8)[:, np.newaxis] for text in (b"00:00:00", b"99:59:59")
    )
    parts = [np.zeros(0, dtype=np.int32)]
    for chunk in filter(len, values.chunks):
        _, offsets, data = chunk.buffers()
        bounds = np.frombuffer(offsets, np.int32)[chunk.offset : chunk.offset + len(chunk) + 1]
        if (np.diff(bounds) != 8).any():
            return None
        characters = np.frombuffer(data, np.uint8)[bounds[0] : bounds[-1]].reshape(-1, 8)
        digits = np.ascontiguousarray(characters.T) - zero  # anything below a digit wraps round
        if (digits > most - zero).any():
            return None
        hours, minutes, seconds = (digits[0::3] * 10 + digits[1::3]).astype(np.int32)
        parts.append(hours * 3600 + minutes * 60 + seconds)
    return np.concatenate(parts)
