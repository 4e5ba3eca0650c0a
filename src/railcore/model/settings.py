"""What all settings share: units, limits, and errors that name the setting."""

import datetime
import re
from collections.abc import Mapping
from numbers import Real
from typing import Annotated, Any, Self, cast

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    WrapValidator,
)

from railcore.model.clock import DAY, LATEST_TIME, format_clock, parse_clock, parse_duration
from railcore.model.errors import InputError
from railcore.model.options import Unit
from railcore.model.setting_errors import explain

_LATEST_HOUR, _LATEST_HHMM = 48, 3000


def _duration(value: object) -> object:
    if isinstance(value, datetime.timedelta):
        return value.total_seconds()
    return parse_duration(value) if isinstance(value, str) else value


class _Seconds(int):
    """A clock time that has been read, and is no bare number when it is checked again."""


def _clock(value: object, check: ValidatorFunctionWrapHandler, info: ValidationInfo) -> int:
    """A number counts seconds. One that is far likelier to mean an hour is refused."""
    if isinstance(value, str | datetime.time):
        value = _Seconds(parse_clock(str(value)))
    is_bare = isinstance(value, Real) and not isinstance(value, _Seconds)
    if is_bare and 0 < cast("float", value) < _LATEST_HOUR:
        raise ValueError('write a clock time in quotation marks, such as "07:00"')
    seconds = check(value)
    if is_bare and 0 < seconds < _LATEST_HHMM and info.context is not None:
        info.context.append(_read_as_seconds(seconds))
    return _Seconds(seconds)


def _read_as_seconds(number: int) -> str:
    """Scenarios of the first release have such numbers, though a person may mean 18:00 by 1800."""
    hours, minutes = divmod(number, 100)
    meant = f"{hours:02d}:{minutes:02d}" if minutes < 60 else "18:00"
    return (
        f"The clock time {number} is read as seconds, which is {format_clock(number)}. "
        f'For {meant}, write "{meant}" in quotation marks.'
    )


def _percent(value: object) -> object:
    if isinstance(value, str) and (match := re.fullmatch(r"\s*(\d+\.?\d*)\s*%\s*", value)):
        return float(match[1]) / 100
    return value


def names(value: object) -> object:
    """A list of names, which may be one text with commas."""
    if isinstance(value, str):
        return [name.strip() for name in value.split(",") if name.strip()]
    return [str(name) for name in value] if isinstance(value, list) else value


Ratio = Annotated[float, BeforeValidator(_percent), Field(ge=0), Unit.RATIO]
Seed = Annotated[int, Field(ge=0, lt=2**64)]
Name = Annotated[str, Field(coerce_numbers_to_str=True)]
Duration = Annotated[float, BeforeValidator(_duration), Field(ge=0), Unit.DURATION]
WholeSeconds = Annotated[int, BeforeValidator(_duration), Field(ge=0, le=DAY), Unit.DURATION]
ClockTime = Annotated[int, Field(ge=0, le=LATEST_TIME), WrapValidator(_clock)]
Threads = Annotated[int, Field(ge=1, le=4096)]
Positive = Annotated[float, Field(gt=0)]
NotNegative = Annotated[float, Field(ge=0)]


class Settings(BaseModel):
    """Frozen and checked. A misspelt key is an error, never silently a default."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        populate_by_name=True,
        defer_build=True,  # a command checks few of them
    )

    @classmethod
    def defaults(cls) -> Self:
        """As `cls()`, without the time that it takes to prepare the checks."""
        return cls.model_construct()

    @classmethod
    def checked(
        cls,
        values: Mapping[str, Any],
        where: str = "",
        as_flags: bool = False,
        remarks: list[str] | None = None,
    ) -> Self:
        """Builds settings from the values that are not None, or raises InputError.

        `remarks` collects how values were read that a person may have meant otherwise.
        """
        given = {key: value for key, value in values.items() if value is not None}
        try:
            return cls.model_validate(given, context=remarks)
        except ValidationError as error:
            problem = explain(error.errors(), values, cls, as_flags)
            raise InputError(f"{where}: {problem}" if where else problem) from None
