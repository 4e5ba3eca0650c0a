"""The settings of a plan."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from railcore.model.settings import (
    Duration,
    Name,
    NotNegative,
    Positive,
    Seed,
    Settings,
    Threads,
    WholeSeconds,
)
from railcore.model.vehicles import USUAL_TURNAROUND

PlanMethod = Literal["mopso", "nsga2"]
Frequency = Annotated[int, Field(ge=1, le=360)]
_USUAL_MAX_LAYOVER = 20 * 60
_USUAL_MAX_SHIFT = 10 * 60


def _choice(value: object) -> object:
    if str(value).isdecimal():
        return int(str(value))
    if value not in ("knee", "same-cost", "same-wait"):
        raise ValueError("choose knee, same-cost, same-wait, or a plan's number in front.csv")
    return value


class Choice(Settings):
    choose: Annotated[int | str, BeforeValidator(_choice)] = "knee"


class PlanSettings(Choice):
    method: PlanMethod = "mopso"
    min_frequency: Frequency | None = None
    max_frequency: Frequency | None = None
    interval: Annotated[WholeSeconds, Field(ge=600)] = 3600
    min_headway: Annotated[WholeSeconds, Field(ge=1, le=3600)] = 90
    max_shift: WholeSeconds | None = None
    turnaround: WholeSeconds = USUAL_TURNAROUND
    max_layover: WholeSeconds | None = None
    yard_time: WholeSeconds = 300
    yards: tuple[Name, ...] = ()
    fleet: Annotated[int, Field(ge=1, le=10**6)] | None = None
    running_price: Positive = 1.0
    turnaround_price: NotNegative = 1.0
    yard_price: NotNegative = 1.0
    particles: Annotated[int, Field(ge=2, le=10**5)] = 100
    generations: Annotated[int, Field(ge=1, le=10**6)] = 200
    archive_size: Annotated[int, Field(ge=3, le=10**4)] = 200
    seeding: bool = True
    polishing: bool = True
    seed: Seed = 0
    threads: Threads | None = None
    time_limit: Duration | None = None

    @model_validator(mode="after")
    def _fit_together(self) -> Self:
        if self.max_frequency and (self.min_frequency or 1) > self.max_frequency:
            raise ValueError("min_frequency must not be above max_frequency")
        if self.longest_layover < (least := max(self.turnaround, 2 * self.yard_time)):
            raise ValueError(
                f"max_layover must be at least {least} s, to leave time for a turnaround and for "
                "a trip to the yard and back"
            )
        return self

    @property
    def longest_layover(self) -> int:
        usual = max(_USUAL_MAX_LAYOVER, self.turnaround, 2 * self.yard_time)
        return usual if self.max_layover is None else self.max_layover

    @property
    def longest_shift(self) -> int:
        usual = max(_USUAL_MAX_SHIFT, 4 * self.min_headway)
        return usual if self.max_shift is None else self.max_shift

    def cost(self, ride_seconds: float = 0, turnarounds: float = 0, yard_moves: float = 0) -> float:
        """In train-minutes, unless they have prices."""
        return (
            ride_seconds * self.running_price
            + turnarounds * self.turnaround * self.turnaround_price
            + yard_moves * self.yard_time * self.yard_price
        ) / 60
