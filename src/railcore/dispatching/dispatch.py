"""When each train must leave so that nobody is left behind."""

import time
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from railcore.assignment.settings import AssignSettings
from railcore.dispatching import tables
from railcore.dispatching.from_feed import dispatch_task, find_task
from railcore.dispatching.result import DispatchResult
from railcore.dispatching.settings import UNIFORM, DispatchPeriod, DispatchSettings
from railcore.dispatching.uniform import dispatch_uniform, uniform_line
from railcore.model.columns import Floats
from railcore.model.demand import Demand
from railcore.model.errors import InfeasibleError, InputError
from railcore.model.options import with_options
from railcore.model.rolling_stock import RollingStock, route_capacities
from railcore.model.shared_settings import Period
from railcore.model.timetable import Routes, Timetable, first_calls
from railcore.operations.corridors import along_line
from railcore.operations.editor import Editor
from railcore.operations.findings import fleet_figures
from railcore.operations.limits import first_within_limits
from railcore.operations.rules import operations_of
from railcore.operations.settings import OperationsSettings, with_operations
from railcore.report.result import notice_table, provenance

_DEFAULT = DispatchSettings.defaults()


@with_options(DispatchSettings, DispatchPeriod)
def dispatch(
    timetable: Timetable | None = None,
    demand: Demand | None = None,
    *,
    capacity: float | RollingStock | None = None,
    load_factor: str | float = _DEFAULT.load_factor,
    min_headway: str | int | None = None,
    max_headway: str | int | None = None,
    route: str | None = None,
    direction: int | None = None,
    start: str | int | None = None,
    end: str | int | None = None,
    operations: Mapping[str, Any] | None = None,
    assign_options: Mapping[str, Any] | None = None,
    stations: int | None = None,
    trains: int | None = None,
    arrival_rate: float | Sequence[float] | None = None,
    ride: str | float | Sequence[str | float] | None = None,
    dwell: str | float | Sequence[str | float] | None = None,
    queue: float | Sequence[float] | None = None,
) -> DispatchResult:
    """Send each train of one direction as late as it can go without leaving anybody behind.

    Give a timetable and demand. For a line without a feed, give `stations`, `trains`,
    `arrival_rate`, `ride`, `dwell` and optionally `queue` instead. The last four of these may be
    lists, with a value for each station. Durations are seconds, or text such as `2min`.
    docs/dispatch.md explains the model.

    Args:
        timetable: The trains of one service day, from `read_gtfs` or `timetable_from_lines`.
        demand: The passengers, from `read_demand` or `estimate_demand`.
        capacity: Nominal passengers per train, or a `RollingStock` that differs by route.
        operations: Track, termini and fleet, with the keys of `[operations]` in a scenario. See
            docs/operations.md.
        assign_options: Options of `assign` that say how passengers change trains.
    """
    given = locals()
    settings, rules = with_operations(DispatchSettings, given)
    period = Period.checked({"start": start, "end": end})
    if timetable is None:
        if demand or route or direction is not None or period != Period():
            raise InputError("--demand, --route, --direction, --from and --to need --gtfs.")
        return _without_feed(capacity, settings)
    if typed := [name for name in UNIFORM if given[name] is not None]:
        raise InputError(f"{typed[0]} is for a line without a feed. Leave out one or the other.")
    if demand is None:
        raise InputError("No demand is given. Use --demand, or [demand] in a scenario.")
    routing = AssignSettings.checked(assign_options or {}, "assign_options")
    return _with_feed(timetable, demand, capacity, period, settings, routing, rules)


def _without_feed(stock: float | RollingStock | None, settings: DispatchSettings) -> DispatchResult:
    (capacity,), notices = route_capacities(stock, Routes.from_rows([("line", "line", 1)]))
    began = time.perf_counter()
    line = uniform_line(settings)
    starts, queues = dispatch_uniform(line, capacity * settings.load_factor, settings)
    seconds = time.perf_counter() - began

    numbers = np.array([str(at + 1) for at in range(len(line.departure))], dtype=object)
    stations = pd.DataFrame({"station": numbers, "station_name": "Station " + numbers})
    summary, found = tables.results(
        queues, starts, stations, line.arrival, line.departure, capacity
    )
    summary |= {
        "solve_seconds": seconds,
        **provenance("dispatch", None, None),
        "settings": settings.model_dump(mode="json") | {"capacity": capacity},
    }
    found["lines"] = stations.assign(line="The line", km=line.departure / 60)
    return DispatchResult(summary, found | {"notices": notice_table(notices)})


def _with_feed(
    baseline: Timetable,
    demand: Demand,
    stock: float | RollingStock | None,
    period: Period,
    settings: DispatchSettings,
    routing: AssignSettings,
    rules: OperationsSettings,
) -> DispatchResult:
    capacities, notices = route_capacities(stock, baseline.routes)
    is_given = settings.max_headway is not None
    task = find_task(baseline, demand, period, settings, routing)
    direction, settings, boardings = task.direction, task.settings, task.boardings
    route = baseline.trips.route[direction.template]
    operations = operations_of(baseline, rules)
    editor = Editor(baseline, operations)
    began = time.perf_counter()
    starts, queues, sent = dispatch_task(editor, task, capacities[route] * settings.load_factor)
    seconds = time.perf_counter() - began

    too_long = _headway_warnings(starts, settings, is_given)
    timetable, ids = editor.timetable()
    timetable = first_within_limits([timetable], baseline, operations)
    lines = along_line(baseline, direction.stations).assign(line=direction.name)
    calls = first_calls(timetable)[pd.Index(timetable.trips.id).get_indexer(pd.Index(ids[sent]))]
    calls = calls[:, np.newaxis] + np.arange(len(direction.stations))
    arrival, departure = timetable.calls.arrival[calls], timetable.calls.departure[calls]
    times = arrival - departure[:, :1], departure - departure[:, :1]
    stations = lines[["station", "station_name"]]
    summary, found = tables.results(queues, starts, stations, *times, capacities[route], ids[sent])
    summary["warnings"] += too_long
    summary |= {
        "line": direction.name,
        **fleet_figures(timetable, baseline, operations),
        "baseline_trains": len(task.trips),
        "transferring_passengers": float(boardings.passengers[boardings.changing].sum()),
        "solve_seconds": seconds,
        **provenance("dispatch", baseline, demand),
        "settings": {
            **settings.model_dump(mode="json"),
            **period.as_clocks(),
            "route": baseline.routes.id[route],
            "capacity": capacities[route],
        },
    }
    notices = [*baseline.notices, *demand.notices, *notices, *task.notices]
    found |= {"lines": lines, "notices": notice_table(notices)}
    return DispatchResult(summary, found, {"gtfs": timetable}, inputs=[demand])


def _headway_warnings(starts: Floats, settings: DispatchSettings, is_given: bool) -> list[str]:
    """A `max_headway` that is given is a limit, and one that is assumed only an aim."""
    longest = float(np.diff(starts).max(initial=0))
    if settings.max_headway is None or longest <= settings.max_headway:
        return []
    fault = (
        f"Other trains on the track force a headway of {longest:,.0f} s, though "
        f"max_headway is {settings.max_headway:,} s."
    )
    if is_given:
        raise InfeasibleError(f"{fault} Raise max_headway, or lower min_headway.")
    return [fault]
