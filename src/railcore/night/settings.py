"""The settings of a plan for the night. Defaults for money are those fitted to Chengdu line 2."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from railcore.model.clock import DAY
from railcore.model.directions import DirectionChoice
from railcore.model.settings import ClockTime, Duration, NotNegative, Ratio, Settings, WholeSeconds

Curve = Literal["observed", "exponential"]
Count = Annotated[int, Field(ge=1, le=500)]
Money = Annotated[NotNegative, Field(le=1e12)]


class Side(Settings):
    passengers: Annotated[NotNegative, Field(le=1e9)] | None = None
    rate: Annotated[float, Field(ge=1e-6, le=1)] | None = None
    fare: Money = 4.0
    retimed_share: Annotated[Ratio, Field(le=1)] = 0.2
    min_trains: Count = 1
    max_trains: Count = 100

    @model_validator(mode="after")
    def _fit_together(self) -> Self:
        if (self.passengers is None) != (self.rate is None):
            raise ValueError("give passengers and rate together, or neither")
        if self.min_trains > self.max_trains:
            raise ValueError("min_trains must not be above max_trains")
        return self


class Evening(Side):
    start: ClockTime = Field(default=22 * 3600, alias="from")


class Morning(Side):
    until: ClockTime = 7 * 3600


class NightSettings(DirectionChoice):
    window: Duration | None = None
    curve: Curve = "observed"
    train_cost: Money = 300.0
    service_cost: Money = 0.465
    value_of_time: Annotated[Money, Field(ge=1e-6)] = 0.4
    min_headway: Annotated[WholeSeconds, Field(ge=1, le=3600)] = 90
    max_headway: Annotated[WholeSeconds, Field(ge=10)] | None = None
    tradeoff_points: Annotated[int, Field(ge=2, le=10_000)] = 100
    evening: Evening = Evening()
    morning: Morning = Morning()

    @model_validator(mode="after")
    def _fit_together(self) -> Self:
        if self.max_headway is not None and self.min_headway > self.max_headway:
            raise ValueError("min_headway must not be above max_headway")
        if not 0 < self.night_seconds < DAY:
            raise ValueError(
                "the morning's until must come less than a day after the evening's from. Write "
                "an evening after midnight as 24:30, and the morning as 07:00"
            )
        return self

    @property
    def night_seconds(self) -> int:
        return self.morning.until + DAY - self.evening.start
