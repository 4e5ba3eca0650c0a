"""A scenario with its files read, ready to run."""

import tempfile
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from railcore.assignment.assign import assign
from railcore.assignment.result import AssignmentResult
from railcore.examples.files import write_example
from railcore.io.demand.read import DemandReader
from railcore.io.files import PathLike
from railcore.io.gtfs.read import read_gtfs
from railcore.model.demand import Demand
from railcore.model.errors import InputError
from railcore.model.rolling_stock import RollingStock
from railcore.model.timetable import Timetable
from railcore.workflow.check import CheckResult, check
from railcore.workflow.scenario_file import ScenarioFile, read_scenario_file


@dataclass(frozen=True, eq=False)
class Scenario:
    """A timetable, its demand, and settings. Get one from `read_scenario` or `example`."""

    timetable: Timetable
    demand: Demand | None
    rolling_stock: RollingStock
    _file: ScenarioFile = field(repr=False)

    def check(self) -> CheckResult:
        """Run `railcore.check` on the scenario."""
        period = self._file.demand
        return check(
            self.timetable,
            self.demand,
            capacity=self.rolling_stock,
            start=period.start,
            end=period.end,
        )

    def assign(self, **options: Any) -> AssignmentResult:
        """Run `railcore.assign` with the scenario's settings, or with `options` in their place."""
        if self.demand is None:
            raise InputError("No demand is given. Use --demand, or [demand] in a scenario.")
        file = self._file
        own = {
            "capacity": self.rolling_stock,
            "start": file.demand.start,
            "end": file.demand.end,
            "threads": file.threads,
            "time_limit": file.time_limit,
            **file.assign.model_dump(exclude_unset=True),
        }
        return assign(self.timetable, self.demand, **own | options)


def read_scenario(path: PathLike) -> Scenario:
    """Read a scenario file and the files that it names."""
    return _load(read_scenario_file(Path(path)))


def example(name: str) -> Scenario:
    """A built-in railway with synthetic demand: `commuter`."""
    return open_scenario(None, name, {})


def open_scenario(path: Path | None, example_name: str | None, flags: dict[str, Any]) -> Scenario:
    """A command's input: a scenario file, an example or neither, and the flags over it."""
    if example_name is None:
        return _load((read_scenario_file(path) if path else ScenarioFile()).overridden(flags))
    if path is not None:
        raise InputError("Give a scenario file or --example, not both.")
    # Through its files, so that an example behaves just like the one `railcore example` writes.
    with tempfile.TemporaryDirectory() as folder:
        write_example(example_name, folder)
        scenario = open_scenario(Path(folder, "scenario.toml"), None, flags)

    def renamed(part: Any) -> Any:
        own = Path(part.source).parent == Path(folder)
        return replace(part, source=f"the {example_name} example") if own else part

    return replace(scenario, timetable=renamed(scenario.timetable), demand=renamed(scenario.demand))


def read_timetable(file: ScenarioFile) -> Timetable:
    feed = file.timetable
    if feed.gtfs is None:
        raise InputError(
            "No timetable is given. Use --gtfs, --example, or gtfs under [timetable] in a scenario."
        )
    return read_gtfs(feed.gtfs, feed.date, routes=feed.routes, aliases=feed.aliases)


def _load(file: ScenarioFile) -> Scenario:
    timetable, section, demand = read_timetable(file), file.demand, None
    if section.file is not None:
        demand = DemandReader(timetable, section).read(section.file, (section.start, section.end))
    return Scenario(timetable, demand, file.rolling_stock.stock(), file)
