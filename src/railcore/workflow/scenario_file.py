"""The TOML file that names a study's inputs and settings. docs/commands.md is its reference."""

import datetime
import tomllib
from collections import Counter
from collections.abc import Iterable, Mapping
from functools import reduce
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, PrivateAttr, model_validator

from railcore.assignment.settings import AssignSettings
from railcore.dispatching.settings import DispatchSettings
from railcore.estimation.settings import EstimateSettings
from railcore.io.counts.settings import CountSettings, GateSettings
from railcore.io.demand.settings import DemandSettings
from railcore.io.encoding import to_utf8
from railcore.io.files import read_bytes
from railcore.model.errors import InputError, Notice
from railcore.model.rolling_stock import RollingStock
from railcore.model.settings import Settings, names
from railcore.model.shared_settings import Period, Searching, TrainSettings
from railcore.model.typed_lines import TypedLine
from railcore.night.settings import NightSettings
from railcore.operations.settings import OperationsSettings
from railcore.operations.what_ifs.settings import Change
from railcore.optimization.settings import OptimizeSettings
from railcore.planning.settings import PlanSettings
from railcore.simulation.settings import SimulateSettings
from railcore.stopping.settings import StopSettings
from railcore.validation.settings import ValidationSettings
from railcore.workflow.study.settings import StudySettings

FORMAT_VERSION = 1
_PATHS = (
    ("timetable", "gtfs"),
    ("timetable", "aliases"),
    ("demand", "file"),
    ("counts", "file"),
    ("gates", "file"),
)


def _listed(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


_Files = Annotated[list[Path], BeforeValidator(_listed), Field(min_length=1)]


class TimetableSection(Settings):
    gtfs: _Files | None = None
    date: str | datetime.date | None = None
    routes: Annotated[list[str], BeforeValidator(names)] = Field(default_factory=list)
    aliases: Path | None = None
    lines: tuple[TypedLine, ...] = ()

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.lines and (self.gtfs or self.routes or self.aliases):
            raise ValueError(
                "typed lines take the place of gtfs, routes and aliases. Give one or the other"
            )
        return self


class DemandSection(DemandSettings, Period):
    file: Path | None = None


class GatesSection(GateSettings):
    file: _Files | None = None


class CountsSection(CountSettings, ValidationSettings):
    file: Path | None = None


class RollingStockSection(TrainSettings):
    routes: dict[str, TrainSettings] = Field(default_factory=dict)

    def stock(self) -> RollingStock:
        routes = {route: RollingStock(**train.model_dump()) for route, train in self.routes.items()}
        return RollingStock(**self.model_dump(exclude={"routes"}), routes=routes)


class ScenarioFile(Searching):
    format_version: Annotated[int, Field(ge=1)] = 1
    timetable: TimetableSection = TimetableSection.defaults()
    demand: DemandSection = DemandSection.defaults()
    gates: GatesSection = GatesSection.defaults()
    counts: CountsSection = CountsSection.defaults()
    estimate: EstimateSettings = EstimateSettings.defaults()
    rolling_stock: RollingStockSection = RollingStockSection.defaults()
    operations: OperationsSettings = OperationsSettings.defaults()
    changes: tuple[Change, ...] = ()
    assign: AssignSettings = AssignSettings.defaults()
    simulate: SimulateSettings = SimulateSettings.defaults()
    optimize: OptimizeSettings = OptimizeSettings.defaults()
    plan: PlanSettings = PlanSettings.defaults()
    stops: StopSettings = StopSettings.defaults()
    dispatch: DispatchSettings = DispatchSettings.defaults()
    night: NightSettings = NightSettings.defaults()
    study: StudySettings = StudySettings.defaults()
    _notices: tuple[Notice, ...] = PrivateAttr(default=())

    @property
    def notices(self) -> tuple[Notice, ...]:
        """How values were read that the file's author may have meant otherwise."""
        return self._notices

    def with_notices(self, notices: Iterable[Notice]) -> Self:
        noted = self.model_copy()
        noted._notices = tuple(notices)
        return noted

    def overridden(self, flags: Mapping[str, Any]) -> "ScenarioFile":
        """With the flags that are not None in place of the file's values. Keys are dotted."""
        values = self.model_dump(exclude_unset=True, by_alias=True)
        for key, value in flags.items():
            *sections, name = key.split(".")
            if value is not None:
                reduce(lambda own, part: own.setdefault(part, {}), sections, values)[name] = value
        return ScenarioFile.checked(values, as_flags=True).with_notices(self.notices)


def read_scenario_file(path: Path) -> ScenarioFile:
    """Paths in the file are taken from the file's own folder."""
    try:
        values = tomllib.loads(to_utf8(read_bytes(path), str(path), []).decode())
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Put text and clock times in quotation marks, "
            "and write paths with / and not \\."
        ) from None
    if isinstance(version := values.get("format_version"), int) and version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and this railcore reads up to "
            f"{FORMAT_VERSION}. Upgrade railcore."
        )
    for section, key in _PATHS:
        if isinstance(values.get(section), dict) and key in values[section]:
            values[section][key] = _from(path.parent, values[section][key])
    remarks: list[str] = []
    file = ScenarioFile.checked(values, where=str(path), remarks=remarks)
    return file.with_notices(Notice("assumed", str(path), *own) for own in Counter(remarks).items())


def _from(folder: Path, value: object) -> object:
    if isinstance(value, list):
        return [_from(folder, own) for own in value]
    return folder / value if isinstance(value, str) else value
