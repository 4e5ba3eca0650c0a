"""The settings of dispatching."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from railcore.model.directions import DirectionChoice
from railcore.model.settings import Duration, NotNegative, Ratio, WholeSeconds

MOST_TRAINS = 10_000
UNIFORM = ("stations", "trains", "arrival_rate", "ride", "dwell", "queue")
Seconds = Annotated[Duration, Field(le=86_400)]
Count = Annotated[NotNegative, Field(le=1e9)]


class DispatchSettings(DirectionChoice):
    load_factor: Annotated[Ratio, Field(ge=0.01, le=10)] = 1.0
    min_headway: WholeSeconds | None = None
    max_headway: Annotated[WholeSeconds, Field(ge=1)] | None = None
    stations: Annotated[int, Field(ge=2, le=500)] | None = None
    trains: Annotated[int, Field(ge=1, le=MOST_TRAINS)] | None = None
    arrival_rate: Count | tuple[Count, ...] | None = None
    ride: Seconds | tuple[Seconds, ...] | None = None
    dwell: Seconds | tuple[Seconds, ...] | None = None
    queue: Count | tuple[Count, ...] | None = None

    @model_validator(mode="after")
    def _fit_together(self) -> Self:
        if self.max_headway is not None and (self.min_headway or 0) > self.max_headway:
            raise ValueError("min_headway must not be above max_headway")
        return self
