"""Passengers onto trains."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from railcore.assignment import kernel, tables
from railcore.assignment.exit_times import timed_at_entry
from railcore.assignment.network import Windows, build_network
from railcore.assignment.result import AssignmentResult
from railcore.assignment.settings import AssignSettings, Method
from railcore.assignment.travellers import by_pair, distinct_windows, enter
from railcore.model.columns import starts_group
from railcore.model.demand import Demand
from railcore.model.neighbouring_days import with_neighbouring_days
from railcore.model.options import with_options
from railcore.model.rolling_stock import RollingStock, route_capacities
from railcore.model.screening import Reason, nobody_served, screen, timing_notices
from railcore.model.shared_settings import Period
from railcore.model.timetable import Timetable
from railcore.operations.corridors import line_table
from railcore.report.result import notice_table, provenance
from railcore.validation.compare import CountSource, Validation
from railcore.validation.first_trains import first_train_warnings
from railcore.validation.settings import ValidationSettings

_DEFAULT = AssignSettings.defaults()


@with_options(AssignSettings, Period, ValidationSettings)
def assign(
    timetable: Timetable,
    demand: Demand,
    *,
    capacity: float | RollingStock | None = None,
    start: str | int | None = None,
    end: str | int | None = None,
    counts: CountSource | None = None,
    add_up: str | int | Sequence[str | int] | None = None,
    method: Method = _DEFAULT.method,
    gap: float = _DEFAULT.gap,
    alpha: float = _DEFAULT.alpha,
    beta: float = _DEFAULT.beta,
    change_time: str | int = _DEFAULT.change_time,
    transfer_time: str | int = _DEFAULT.transfer_time,
    transfer_penalty: str | float = _DEFAULT.transfer_penalty,
    walk_radius: float = _DEFAULT.walk_radius,
    walk_speed: float = _DEFAULT.walk_speed,
    departure_choice: bool = _DEFAULT.departure_choice,
    export_network: bool = _DEFAULT.export_network,
    max_iterations: int = _DEFAULT.max_iterations,
    time_limit: str | float | None = None,
    threads: int | None = None,
    progress: bool = False,
) -> AssignmentResult:
    """Find how full every train is when each passenger takes their best route, crowding counted.

    docs/assignment.md explains the model. Durations are seconds, or text such as `2min`. Ctrl-C
    returns the best result so far, and `summary["stop_reason"]` says why the solver stopped.

    Args:
        timetable: The trains of one service day, from `read_gtfs` or `timetable_from_lines`.
        demand: The passengers, from `read_demand` or `estimate_demand`.
        capacity: Nominal passengers per train, or a `RollingStock` that differs by route.
        counts: Passengers counted on trains, to compare the loads with: a file, a DataFrame or what
            `read_counts` returns.
        progress: Show a progress bar.
    """
    given = locals()
    settings = AssignSettings.checked({name: given[name] for name in AssignSettings.model_fields})
    period = Period.checked({"start": start, "end": end})
    capacities, stock_notices = route_capacities(capacity, timetable.routes)
    validation = Validation.checked(counts, add_up, timetable, period)

    rows, ledger = screen(timed_at_entry(demand, timetable, settings), timetable, period)
    timing = timing_notices(rows, timetable, demand.source)
    rows, pair = by_pair(rows, len(timetable.stations))
    span = int(rows.start.min(initial=2**30)), int(rows.end.max(initial=0))
    timetable = with_neighbouring_days(timetable, *span)
    windows, window = distinct_windows(rows) if departure_choice else (Windows.empty(), None)
    network = build_network(timetable, capacities, windows, settings)
    entering = enter(network, rows, pair, window)
    pairs = rows.take(starts_group(pair))
    ledger.add(Reason.NO_CONNECTION_LEFT, pairs, timetable.stations.id, entering.stranded)
    unserved = ledger.table(timetable.stations)
    if not entering.served.any():
        raise nobody_served(timetable, demand, unserved)

    kernel.require_room(network, entering.entries, settings)
    measures = tables.route_measures(network)
    solution = kernel.solve(
        network, entering.entries, settings, measures=measures, progress=progress
    )

    loads = tables.load_table(timetable, network, solution.flow, capacities)
    served, first_wait = float(entering.served.sum()), float(entering.first_wait_seconds.sum())
    clock, waiting, changes = solution.measures.sum(axis=0).tolist()
    # With departure choice, nobody comes before the train that they take.
    warnings = [] if departure_choice else first_train_warnings(loads, rows, timetable)
    summary = {
        "passengers": demand.passengers,
        "served": served,
        "unserved": float(unserved["passengers"].sum()),
        "mean_journey_minutes": (clock + first_wait) / served / 60,
        "mean_wait_minutes": (waiting + first_wait) / served / 60,
        "mean_transfers": changes / served,
        "mean_cost_minutes": (float(np.sum(solution.flow * solution.cost)) + first_wait)
        / served
        / 60,
        "max_load_factor": float(loads["load_factor"].max()),
        **_solver_summary(solution),
        "warnings": warnings,
        **provenance("assign", timetable, demand),
        "settings": {
            **settings.model_dump(),
            **period.as_clocks(),
            "capacity": dict(zip(timetable.routes.id, capacities.tolist(), strict=True)),
        },
        # Not a table, because tables are the same from run to run and timings are not.
        "convergence": solution.history.to_dict("list"),
    }
    found = {
        "loads": loads,
        "journeys": tables.journey_table(timetable.stations, pairs, entering, solution),
        "unserved": unserved,
        "lines": line_table(timetable),
    }
    notices = [*timetable.notices, *demand.notices, *timing, *stock_notices]
    if validation:
        notices += validation.add_to(summary, found, timetable, demand, loads)
    found["notices"] = notice_table(notices)
    if export_network:
        found |= tables.network_tables(network, entering.entries, solution.flow)
    return AssignmentResult(
        summary, found, inputs=(timetable, demand, validation.counts if validation else None)
    )


def _solver_summary(solution: kernel.Solution) -> Mapping[str, Any]:
    return {
        "relative_gap": solution.relative_gap,
        "objective": solution.objective,
        "iterations": solution.iterations,
        "stop_reason": solution.stop_reason,
        "method": solution.method,
        "solve_seconds": solution.seconds,
    }
