"""What all settings share: units, limits, and errors that name the setting."""

import datetime
import re
from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError
from pydantic_core import ErrorDetails

from railcore.model.clock import DAY, LATEST_TIME, parse_clock, parse_duration
from railcore.model.errors import InputError, quote, suggestion


def _duration(value: object) -> object:
    if isinstance(value, datetime.timedelta):
        return value.total_seconds()
    return parse_duration(value) if isinstance(value, str) else value


def _clock(value: object) -> object:
    return parse_clock(str(value)) if isinstance(value, str | datetime.time) else value


def _percent(value: object) -> object:
    if isinstance(value, str) and (match := re.fullmatch(r"\s*(\d+\.?\d*)\s*%\s*", value)):
        return float(match[1]) / 100
    return value


def names(value: object) -> object:
    """A list of names, which may be one text with commas."""
    if isinstance(value, str):
        return [name.strip() for name in value.split(",") if name.strip()]
    return [str(name) for name in value] if isinstance(value, list) else value


Ratio = Annotated[float, BeforeValidator(_percent), Field(ge=0)]
Seed = Annotated[int, Field(ge=0, lt=2**64)]
Name = Annotated[str, Field(coerce_numbers_to_str=True)]
Duration = Annotated[float, BeforeValidator(_duration), Field(ge=0)]
WholeSeconds = Annotated[int, BeforeValidator(_duration), Field(ge=0, le=DAY)]
ClockTime = Annotated[int, BeforeValidator(_clock), Field(ge=0, le=LATEST_TIME)]
Threads = Annotated[int, Field(ge=1, le=4096)]
Positive = Annotated[float, Field(gt=0)]
NotNegative = Annotated[float, Field(ge=0)]


class Settings(BaseModel):
    """Frozen and checked. A misspelt key is an error, never silently a default."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, populate_by_name=True
    )

    @classmethod
    def checked(cls, values: Mapping[str, Any], where: str = "", as_flags: bool = False) -> Self:
        """Builds settings from the values that are not None, or raises InputError."""
        try:
            return cls.model_validate({k: v for k, v in values.items() if v is not None})
        except ValidationError as error:
            problem = _explain(error.errors()[0], cls, as_flags)
            raise InputError(f"{where}: {problem}" if where else problem) from None


def _explain(problem: ErrorDetails, settings: type[BaseModel], as_flags: bool) -> str:
    path = [str(part) for part in problem["loc"]]
    key = ".".join(path)
    if problem["type"] in ("extra_forbidden", "unexpected_keyword_argument"):
        return f"there is no setting {quote(key)}.{_nearest(path, settings) or ' Remove it.'}"
    if problem["type"] == "missing":
        return f"the setting {quote(key)} is missing. Add it."
    reason = problem["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    if isinstance(problem["input"], Mapping):
        return f"{key}: {reason}." if key and not as_flags else f"{reason}."
    if as_flags:
        key = "--" + next(part for part in path[::-1] if not part.isdecimal()).replace("_", "-")
    return f"{key} cannot be {quote(problem['input'])}: {reason}."


def _nearest(path: list[str], settings: type[BaseModel]) -> str:
    for part in path[:-1]:
        inner = settings.model_fields[part].annotation if part in settings.model_fields else None
        if isinstance(inner, type) and issubclass(inner, BaseModel):
            settings = inner
    return suggestion(path[-1], [f.alias or name for name, f in settings.model_fields.items()])
