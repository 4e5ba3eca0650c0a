"""The settings of a search for stopping patterns."""

from typing import Annotated, Literal

from pydantic import Field

from railcore.model.settings import Duration, Name, Seed, Settings, Threads, WholeSeconds

Strategy = Literal["adaptive", "first", "best", "best-open-first"]
Start = Literal["termini", "today"]


class TrainType(Settings):
    """A route of the feed, or with `trains` a new type that takes that many from `route`."""

    name: Annotated[Name, Field(min_length=1)]
    route: Name | None = None
    trains: Annotated[int, Field(ge=1)] | None = None
    rank: Annotated[int, Field(ge=0, le=100)] | None = None
    stops: tuple[Name, ...] | None = None
    must_stop: tuple[Name, ...] = ()
    must_pass: tuple[Name, ...] = ()


class StopSettings(Settings):
    types: tuple[TrainType, ...] = ()
    stop_time: Annotated[WholeSeconds, Field(le=1800)] | None = None
    strategy: Strategy = "adaptive"
    start_from: Start = "termini"
    restarts: Annotated[int, Field(ge=1, le=10**5)] | None = None
    patience: Annotated[int, Field(ge=1, le=10**6)] = 50
    gather: Annotated[int, Field(ge=1, le=1000)] = 5
    shift_trains: bool = False
    gap: Annotated[float, Field(ge=1e-10, le=1e-3)] = 1e-6
    verify: Annotated[int, Field(ge=1, le=100)] = 4
    min_headway: Annotated[WholeSeconds, Field(ge=1, le=3600)] = 90
    max_delay: WholeSeconds = 1200
    passing_loops: tuple[Name, ...] | None = None
    seed: Seed = 0
    threads: Threads | None = None
    time_limit: Duration | None = None

    @property
    def descents(self) -> int:
        """Taking the best of all moves costs as much as several restarts."""
        return self.restarts or (2 if self.strategy.startswith("best") else 4)
