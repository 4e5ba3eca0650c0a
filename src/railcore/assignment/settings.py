"""The settings of an assignment."""

from typing import Annotated, Literal

from pydantic import Field

from railcore.model.settings import Duration, NotNegative, Settings, Threads, WholeSeconds

Method = Literal["auto", "frank-wolfe", "biconjugate", "bush"]


class SolverSettings(Settings):
    method: Method = "auto"
    gap: Annotated[float, Field(ge=0, lt=1)] = 1e-4
    max_iterations: Annotated[int, Field(ge=1, le=10**9)] = 10_000
    time_limit: Duration | None = None
    threads: Threads | None = None


class RoutingSettings(Settings):
    """How passengers may change trains."""

    change_time: WholeSeconds = 30
    transfer_time: WholeSeconds = 120
    transfer_penalty: Duration = 120.0
    walk_radius: Annotated[float, Field(ge=0, le=5000)] = 250.0
    walk_speed: Annotated[float, Field(ge=0.1)] = 1.2

    def uncrowded(self) -> "AssignSettings":
        """The settings of an assignment with the same changes, and no crowding."""
        shared = self.model_dump(include={*RoutingSettings.model_fields, "threads"})
        return AssignSettings(alpha=0.0, method="bush", **shared)


class AssignSettings(RoutingSettings, SolverSettings):
    alpha: NotNegative = 0.15
    beta: Annotated[float, Field(ge=1, le=16)] = 4.0
    departure_choice: bool = False
    export_network: bool = False
