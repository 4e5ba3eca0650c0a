"""The settings of a study."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal, get_args

from pydantic import BeforeValidator

from railcore.assignment.settings import AssignSettings, RoutingSettings
from railcore.model.settings import NotNegative, Settings, names
from railcore.night.settings import NightSettings
from railcore.planning.settings import PlanSettings
from railcore.simulation.settings import SimulateSettings
from railcore.stopping.settings import StopSettings

StepName = Literal["dwell", "plan", "stops"]
Options = Mapping[str, Any] | None


class StudySettings(Settings):
    steps: Annotated[tuple[StepName, ...], BeforeValidator(names)] = get_args(StepName)
    delay_weight: NotNegative = 3.0


@dataclass(frozen=True)
class ModelSettings:
    """Checked before any model runs, so that a slip in the last step's does not cost the first."""

    assign: AssignSettings
    simulate: SimulateSettings
    plan: PlanSettings
    stops: StopSettings
    night: NightSettings

    @classmethod
    def checked(cls, given: Mapping[str, Any]) -> "ModelSettings":
        """From a function's arguments: NAME_options for each, and those that several share."""

        def own(name: str, settings: Any, **more: Any) -> Any:
            shared = {key: given.get(key) for key in ("seed", "threads", "time_limit", "window")}
            shared = {
                k: v for k, v in shared.items() if k in settings.model_fields and v is not None
            }
            options = given.get(f"{name}_options") or {}
            return settings.checked({**more, **options, **shared}, f"{name}_options")

        # A time limit is for searches. A judgement cut short would decide by chance.
        assign = own("assign", AssignSettings).model_copy(update={"time_limit": None})
        routing = assign.model_dump(include=set(RoutingSettings.model_fields))
        return cls(
            assign,
            own("simulate", SimulateSettings, **routing).model_copy(update={"time_limit": None}),
            own("plan", PlanSettings, choose="same-cost"),
            own("stops", StopSettings, restarts=2),
            own("night", NightSettings),
        )
