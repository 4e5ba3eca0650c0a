"""How to read a table of passengers, where the file alone does not say."""

import datetime
import json
import re
from collections.abc import Iterable
from fractions import Fraction
from typing import Annotated, ClassVar, Literal

from pydantic import BeforeValidator, Field, StrictBool, StrictInt

from railcore.io.table import cell_text
from railcore.model.clock import DAY, HOUR, format_clock, parse_date, parse_window
from railcore.model.errors import InputError
from railcore.model.settings import ClockTime, Positive, Settings, WholeSeconds

# A heading, or a position counted from 1.
Column = Annotated[StrictInt, Field(ge=1)] | str


def _window(value: object) -> object:
    if isinstance(value, list | tuple) and not all(isinstance(end, int) for end in value):
        value = "-".join(map(str, value))
    return tuple(map(format_clock, parse_window(value))) if isinstance(value, str) else value


def _fraction(value: object) -> object:
    if not isinstance(value, str):
        return value
    try:
        return float(Fraction(value.replace(" ", "")))
    except (ValueError, ArithmeticError):
        raise ValueError('write a number, or a fraction such as "1/21"') from None


def _texts(value: object) -> list[str]:
    return [cell_text(item) for item in (value if isinstance(value, list | tuple) else [value])]


def _date(value: object) -> object:
    return parse_date(value) if isinstance(value, str) else value


Window = Annotated[tuple[ClockTime, ClockTime], BeforeValidator(_window)]


Values = Annotated[list[str], BeforeValidator(_texts)]


class TableColumns(Settings):
    """The columns that any table of passengers may have."""

    # The keys for the two stations of a row, where they are not named as their roles are.
    keys: ClassVar[dict[str, str]] = {}

    station: Column | None = None
    side: Column | None = None
    card: Column | None = None
    passengers: Column | None = None
    time: Column | None = None
    start: Column | None = None
    end: Column | None = None
    date: Column | None = None

    def by_role(self) -> dict[str, str | int]:
        roles = {"time": "start"} | {key: role for role, key in self.keys.items()}
        given = self.model_dump(exclude_none=True)
        firsts = {key: own[0] if isinstance(own, list) else own for key, own in given.items()}
        return {roles.get(key, key): column for key, column in firsts.items()}

    def by_side(self) -> list[tuple[str, str | int]]:
        """The columns that are named as entries or exits, of which each may have several."""
        given = self.model_dump(exclude_none=True, include={"entries", "exits"})
        listed = {key: own if isinstance(own, list) else [own] for key, own in given.items()}
        return [(side, column) for side, columns in listed.items() for column in columns]


class ColumnSettings(TableColumns):
    origin: Column | None = None
    destination: Column | None = None


class Sides(Settings):
    """What a file calls entries and exits."""

    entries: Values = Field(default_factory=list)
    exits: Values = Field(default_factory=list)


class TableSettings(Settings):
    """What demand, gate counts and counts on trains have in common."""

    section: ClassVar[str]  # of a scenario

    sheet: str | Annotated[list[str], Field(min_length=1)] | None = None
    encoding: str | None = None
    delimiter: Annotated[str, Field(pattern=r"^[\t -!#-~]$")] | None = None
    decimal: Literal[".", ","] | None = None
    header: StrictBool | Annotated[int, Field(ge=1)] | None = None
    columns: TableColumns = TableColumns.defaults()
    sides: Sides = Sides.defaults()
    where: dict[str, Values] = Field(default_factory=dict)
    date: Annotated[datetime.date, BeforeValidator(_date)] | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    day_starts: Annotated[ClockTime, Field(lt=DAY)] | None = None
    time_unit: Literal["hours", "minutes", "seconds", "hhmm", "days", "unix"] | None = None
    interval: WholeSeconds | None = None
    periods: dict[str, Window] = Field(default_factory=dict)
    window: Window | None = None
    scale: Annotated[Positive, BeforeValidator(_fraction)] | None = None
    synthetic: bool = False


class DemandSettings(TableSettings):
    section: ClassVar[str] = "demand"

    sheet: str | None = None
    columns: ColumnSettings = ColumnSettings.defaults()
    taps: bool = False
    max_journey: Annotated[WholeSeconds, Field(gt=0)] = 4 * HOUR
    matrix_rows: Literal["origins", "destinations"] | None = None
    timed_at: Literal["entry", "exit"] | None = None


class SettingNeededError(InputError):
    """The file is ambiguous, and `setting` is a line of TOML that would settle it."""

    def __init__(self, problem: str, setting: str = "") -> None:
        super().__init__(problem, setting)
        self.problem, self.setting = problem, setting
        self.section = DemandSettings.section

    def __str__(self) -> str:
        return (
            f"{self.problem} Settle it under [{self.section}] in a scenario, as in: {self.setting}"
        )


def toml_text(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def toml_table(pairs: Iterable[tuple[str, str | int]]) -> str:
    entries = (
        f"{key if re.fullmatch(r'[A-Za-z0-9_-]+', key) else toml_text(key)} = "
        f"{value if isinstance(value, int) else toml_text(value)}"
        for key, value in pairs
    )
    return f"{{ {', '.join(entries)} }}"
