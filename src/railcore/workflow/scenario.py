"""A scenario with its files read, ready to run.

Each model is imported when it is first run, so that a command waits only for the one that it uses.
"""

import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from railcore.assignment.settings import RoutingSettings
from railcore.io.files import PathLike, files_among
from railcore.io.gtfs.read import read_gtfs
from railcore.model.counts import Gates, TrainCounts
from railcore.model.demand import Demand
from railcore.model.errors import InputError
from railcore.model.rolling_stock import RollingStock, overridden_stock
from railcore.model.shared_settings import TrainSettings
from railcore.model.timetable import Timetable
from railcore.workflow.inputs import read_inputs, read_timetable
from railcore.workflow.scenario_file import ScenarioFile, read_scenario_file

if TYPE_CHECKING:
    from railcore.assignment.result import AssignmentResult
    from railcore.dispatching.result import DispatchResult
    from railcore.estimation.result import EstimateResult
    from railcore.night.result import NightResult
    from railcore.optimization.result import OptimizeResult
    from railcore.planning.result import PlanResult
    from railcore.simulation.result import SimulationResult
    from railcore.stopping.result import StopsResult
    from railcore.workflow.check import CheckResult
    from railcore.workflow.study.result import ComparisonResult, StudyResult


@dataclass(frozen=True, eq=False)
class Scenario:
    """A timetable, its demand, and settings. Get one from `read_scenario` or `example`.

    Each method runs the function of the same name with the scenario's inputs, settings and
    `[[changes]]`. Keywords that you give to a method override the scenario's settings.

    Attributes:
        timetable: The timetable as it was read, before any `[[changes]]`. A scenario for `dispatch`
            or `night` alone may have none.
        demand: The passengers, if there are any. They are estimated if the scenario has gate
            counts.
        rolling_stock: What the trains hold.
        counts: The passengers counted on trains, if there are any.
    """

    timetable: Timetable | None  # only dispatching and the night can do without
    demand: Demand | None  # estimated, if there are gates
    rolling_stock: RollingStock
    _file: ScenarioFile = field(repr=False)
    _example: str | None = field(default=None, repr=False)
    _path: Path | None = field(default=None, repr=False)
    counts: TrainCounts | None = field(default=None, kw_only=True)
    _gates: Gates | None = field(default=None, repr=False, kw_only=True)
    _prior: Demand | None = field(default=None, repr=False, kw_only=True)

    def check(self) -> "CheckResult":
        """Run `railcore.check` on the scenario."""
        from railcore.workflow.check import check

        period = self._file.demand
        return check(
            self._timetable(),
            self.demand,
            capacity=self.rolling_stock,
            start=period.start,
            end=period.end,
            **self._operations(),
        )

    def estimate_demand(self, **options: Any) -> "EstimateResult":
        """Run `railcore.estimate_demand` with the scenario's settings, or `options` instead."""
        from railcore.estimation.estimate import estimate_demand

        own = self._file.estimate.model_dump(exclude_unset=True) | self._count_options(options)
        own |= {"gates": self._gates, "demand": self._prior if self._gates else self.demand}
        own |= {"assign_options": self._routing(), "threads": self._file.threads}
        return estimate_demand(self._as_read(), **own | options)

    def assign(self, **options: Any) -> "AssignmentResult":
        """Run `railcore.assign` with the scenario's settings, or with `options` in their place."""
        from railcore.assignment.assign import assign

        own = self._options("assign", "threads", "time_limit") | self._count_options(options)
        return assign(self._timetable(), self._demand(), **own | options)

    def simulate(self, **options: Any) -> "SimulationResult":
        """Run `railcore.simulate` with the scenario's settings, or with `options` instead."""
        from railcore.simulation.simulate import simulate

        own = (
            self._routing()
            | self._operations()
            | self._options("simulate", "seed", "threads", "time_limit")
            | self._count_options(options)
        )
        own["assign_options"] = self._file.assign.model_dump(exclude_unset=True)
        if "dwell_law" in own:
            own["dwell_law"] = self._file.simulate.dwell_law
        return simulate(self._timetable(), self.demand, **own | options)

    def optimize(self, **options: Any) -> "OptimizeResult":
        """Run `railcore.optimize` with the scenario's settings, or with `options` instead."""
        from railcore.optimization.optimize import optimize

        own = self._evaluation_options() | self._model_options("simulate")
        own |= self._options("optimize", "seed", "threads", "time_limit")
        return optimize(self._timetable(), self._demand(), **own | options)

    def plan(self, **options: Any) -> "PlanResult":
        """Run `railcore.plan` with the scenario's settings, or with `options` instead."""
        from railcore.planning.plan import plan

        own = self._evaluation_options() | self._options("plan", "seed", "threads", "time_limit")
        return plan(self._timetable(), self._demand(), **own | options)

    def optimize_stops(self, **options: Any) -> "StopsResult":
        """Run `railcore.optimize_stops` with the scenario's settings, or with `options` instead."""
        from railcore.stopping.optimize import optimize_stops

        own = self._evaluation_options() | self._options("stops", "seed", "threads", "time_limit")
        return optimize_stops(self._timetable(), self._demand(), **own | options)

    def dispatch(self, **options: Any) -> "DispatchResult":
        """Run `railcore.dispatch` with the scenario's settings, or with `options` instead."""
        from railcore.dispatching.dispatch import dispatch

        own = self._evaluation_options() | self._options("dispatch")
        timetable = self.timetable and self._timetable()
        return dispatch(timetable, self.demand, **own | options)._noting(self._file.notices)

    def plan_night(self, **options: Any) -> "NightResult":
        """Run `railcore.plan_night` with the scenario's settings, or with `options` instead."""
        from railcore.night.plan import plan_night

        own: dict[str, Any] = self._evaluation_options() | {"time_limit": self._file.time_limit}
        own |= self._file.night.model_dump(exclude_unset=True)
        timetable = self.timetable and self._timetable()
        return plan_night(timetable, self.demand, **own | options)._noting(self._file.notices)

    def study(self, **options: Any) -> "StudyResult":
        """Run `railcore.study` with the scenario's settings, or with `options` instead."""
        from railcore.workflow.study.study import study

        own = self._options("study", "seed", "threads", "time_limit") | self._count_options(options)
        own |= self._model_options("assign", "simulate", "plan", "optimize", "stops", "night")
        return study(self._timetable(), self._demand(), **own | options)

    def edit(self) -> Timetable:
        """Run `railcore.edit` with the scenario's `[[changes]]` and `[operations]`."""
        from railcore.operations.what_ifs.edit import edit

        changes = [own.model_dump(exclude_unset=True, by_alias=True) for own in self._file.changes]
        return edit(self._as_read(), changes, **self._operations())

    def compare(self, other: Timetable | None = None, **options: Any) -> "ComparisonResult":
        """Run `railcore.compare` on the timetable before and after the scenario's `[[changes]]`.

        If an `other` timetable is given, it is compared with the changed timetable instead.
        """
        from railcore.workflow.study.study import compare

        if other is None and not self._file.changes:
            raise InputError(
                "There is nothing to compare with. Use --with, or add [[changes]] to a scenario."
            )
        own = self._options("study", "seed", "threads")
        own.pop("steps", None)
        own |= self._model_options("assign", "simulate", "plan")
        pair = (self._timetable(), other) if other else (self._as_read(), self.edit())
        return compare(*pair, self._demand(), **own | options)

    def _estimated(self) -> "Scenario":
        """Counts on trains stay out of it, so that they can test the loads."""
        file = self._file
        if self._gates is None:
            if file.estimate.mean_journey is not None or file.estimate.totals == "gates":
                raise InputError("--mean-journey and --totals gates need --gates. Give it too.")
            return self
        from railcore.estimation.estimate import estimated

        routing = {**self._routing(), "threads": file.threads}
        demand = estimated(self._as_read(), self._gates, self._prior, file.estimate, routing)
        return replace(self, demand=demand)

    def _files_read(self) -> set[Path]:
        parts = (own for own in (self.timetable, self.demand, self.counts, self._gates) if own)
        return {*files_among(self._path), *(file for part in parts for file in part.files)}

    def _overridden(self, flags: Mapping[str, Any]) -> "Scenario":
        """With other settings, and the inputs as they were read."""
        stock, others = _stock_apart(flags)
        file, own = self._file.overridden(others), overridden_stock(self.rolling_stock, **stock)
        for key in (key for key in others if key.startswith("rolling_stock.routes.")):
            route, name = key.split(".")[2:]
            value = {name: getattr(file.rolling_stock.routes[route], name)}
            own = replace(
                own, routes={**own.routes, route: overridden_stock(own.routes.get(route), **value)}
            )
        return replace(self, _file=file, rolling_stock=own)

    def _reread(self, flags: Mapping[str, Any]) -> "Scenario":
        """With the inputs read again under other settings."""
        if self._example is None:
            read = _load(self._file.overridden(flags))._estimated()
        else:
            given = self._file.model_dump(exclude_unset=True, by_alias=True)
            own = {
                f"{section}.{key}": value
                for section in ("timetable", "demand", "counts", "gates", "estimate")
                for key, value in given.get(section, {}).items()
                if all(map(Path.exists, _paths_in(value)))  # the example's own are gone
            }
            read = open_scenario(None, self._example, own | dict(flags))._estimated()
        return replace(self, timetable=read.timetable, demand=read.demand, counts=read.counts)

    def _read_other(self, path: list[Path], date: str | None) -> Timetable:
        """As the scenario's own was read, and for the same day if the feed runs then."""
        feed = self._file.timetable
        read = partial(read_gtfs, path, routes=feed.routes, aliases=feed.aliases)
        try:
            return read(date or self._as_read().date)
        except InputError as error:
            if date is not None:
                raise InputError(str(error).replace("--date", "--with-date")) from None
        return read()

    def _model_options(self, *sections: str) -> dict[str, Any]:
        given = {name: getattr(self._file, name) for name in sections}
        return self._operations() | {
            f"{name}_options": own.model_dump(exclude_unset=True) for name, own in given.items()
        }

    def _timetable(self) -> Timetable:
        return self.edit() if self._file.changes else self._as_read()

    def _as_read(self) -> Timetable:
        return self.timetable or read_timetable(self._file)

    def _evaluation_options(self) -> dict[str, Any]:
        own = self._file.assign.model_dump(exclude_unset=True)
        return {"assign_options": {"threads": self._file.threads, **own}, **self._operations()}

    def _operations(self) -> dict[str, Any]:
        return {"operations": self._file.operations.model_dump(exclude_unset=True)}

    def _count_options(self, options: Mapping[str, Any]) -> dict[str, Any]:
        """With `counts=None` among the options, the scenario's way to add them up goes too."""
        if "counts" in options and options["counts"] is None:
            return {}
        return {"counts": self.counts, "add_up": self._file.counts.add_up}

    def _demand(self) -> Demand:
        if self.demand is None:
            raise InputError(
                "No demand is given. Use --demand or --gates, or [demand] or [gates] in a scenario."
            )
        return self.demand

    def _routing(self) -> dict[str, Any]:
        """Passengers change trains in every model as they do in [assign]."""
        shared = set(RoutingSettings.model_fields)
        return self._file.assign.model_dump(include=shared, exclude_unset=True)

    def _options(self, section: str, *shared: str) -> dict[str, Any]:
        file = self._file
        return {
            "capacity": self.rolling_stock,
            "start": file.demand.start,
            "end": file.demand.end,
            **{name: getattr(file, name) for name in shared},
            **getattr(file, section).model_dump(exclude_unset=True),
        }


def _paths_in(value: object) -> list[Path]:
    return [own for own in (value if isinstance(value, list) else [value]) if isinstance(own, Path)]


def read_scenario(path: PathLike) -> Scenario:
    """Read a scenario file and the files that it names.

    Args:
        path: A TOML file, whose keys docs/commands.md describes.
    """
    return open_scenario(Path(path), None, {})._estimated()


def example(name: str) -> Scenario:
    """Return a built-in railway with a synthetic timetable and demand. See docs/data.md.

    Args:
        name: `commuter`, `metro`, `light-rail` or `megacity`.
    """
    return open_scenario(None, name, {})


def open_scenario(path: Path | None, example_name: str | None, flags: dict[str, Any]) -> Scenario:
    """A command's input: a scenario file, an example or neither, and the flags over it.

    Its demand is not yet estimated from any gates.
    """
    if example_name is None:
        scenario = _opened(read_scenario_file(path) if path else ScenarioFile(), flags)
        if (timetable := scenario.timetable) is not None:
            timetable = replace(timetable, files=timetable.files + files_among(path))
        return replace(scenario, timetable=timetable, _path=path)
    if path is not None:
        raise InputError("Give a scenario file or --example, not both.")
    # Through its files, so that an example behaves just like the one `railcore example` writes.
    with tempfile.TemporaryDirectory() as folder:
        _write_example(example_name, folder)
        scenario = _opened(read_scenario_file(Path(folder, "scenario.toml")), flags)

    def renamed(part: Any) -> Any:
        own = Path(part.source).parent == Path(folder)
        return replace(part, source=f"the {example_name} example") if own else part

    timetable, demand = renamed(scenario.timetable), renamed(scenario.demand)
    return replace(
        scenario, timetable=timetable, demand=demand, _prior=demand, _example=example_name
    )


def _write_example(name: str, folder: str) -> None:
    from railcore.examples.files import write_example

    write_example(name, folder)


def _opened(file: ScenarioFile, flags: Mapping[str, Any]) -> Scenario:
    stock, others = _stock_apart(flags)
    scenario = _load(file.overridden(others))
    return replace(scenario, rolling_stock=overridden_stock(scenario.rolling_stock, **stock))


def _stock_apart(flags: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Flags for rolling stock hold on every route, whatever the scenario sets for each."""
    stock = {name: flags.get(name) for name in TrainSettings.model_fields}
    others = {key: value for key, value in flags.items() if key not in stock}
    return TrainSettings.checked(stock, as_flags=True).model_dump(), others


def _load(file: ScenarioFile) -> Scenario:
    read = read_inputs(file)
    others: dict[str, Any] = {"counts": read.counts, "_gates": read.gates, "_prior": read.demand}
    return Scenario(read.timetable, read.demand, file.rolling_stock.stock(), file, **others)
