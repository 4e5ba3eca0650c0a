"""The settings of a simulation."""

from typing import Annotated, Literal

from pydantic import Field

from railcore.assignment.settings import RoutingSettings
from railcore.model.screening import Period
from railcore.model.settings import Duration, Name, Ratio, Seed, Settings, Threads, WholeSeconds
from railcore.simulation.dwell import DwellLaw

DoorRetries = Literal["random", "always", "never"]


class Delay(Settings):
    """A train is held, by default at its first station."""

    trip: Name
    station: Name | None = None
    delay: WholeSeconds


class EntryCap(Period):
    station: Name
    per_minute: Annotated[int, Field(ge=1, le=10**6)]


class SimulateSettings(RoutingSettings):
    door_retries: DoorRetries = "random"
    buffer: Annotated[Ratio, Field(lt=1)] = 0.05
    min_headway: WholeSeconds = 90
    turnaround: WholeSeconds | None = None
    assumed_dwell: WholeSeconds = 30
    runs: Annotated[int, Field(ge=1, le=10**6)] = 1
    interval: Annotated[WholeSeconds, Field(ge=300)] = 3600
    dwell_percentile: Annotated[float, Field(ge=1, le=100)] = 90.0
    max_dwell: Annotated[WholeSeconds, Field(le=600)] = 70
    retime: bool = True
    dwell_law: DwellLaw = DwellLaw()
    delays: tuple[Delay, ...] = ()
    entry_caps: tuple[EntryCap, ...] = ()
    seed: Seed = 0
    threads: Threads | None = None
    time_limit: Duration | None = None
