"""Every passenger and train, by the second."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from railcore.machine import available_threads
from railcore.memory import require_memory
from railcore.model.clock import format_clock
from railcore.model.columns import Ints, Longs
from railcore.model.demand import Demand
from railcore.model.errors import Notice
from railcore.model.options import with_options
from railcore.model.rolling_stock import RollingStock, overridden_stock
from railcore.model.screening import nobody_served
from railcore.model.shared_settings import Period, TrainSettings
from railcore.model.timetable import Timetable, baseline_of
from railcore.model.trip_edits import only_trips, with_trips
from railcore.operations.corridors import line_table
from railcore.operations.rules import operations_of
from railcore.operations.settings import OperationsSettings, with_operations
from railcore.report.result import notice_table, provenance
from railcore.simulation import proposal, statistics, tables
from railcore.simulation.dwell import AnyLaw, OwnLaw
from railcore.simulation.dwell_law import DwellLaw
from railcore.simulation.incidents import Incident, has_incidents, without_incidents
from railcore.simulation.kernel import Outcome, Records, run_days
from railcore.simulation.operation import Operation, prepare
from railcore.simulation.result import SimulationResult
from railcore.simulation.settings import DoorRetries, RouteChoice, SimulateSettings
from railcore.validation.compare import CountSource, Validation
from railcore.validation.first_trains import first_train_warnings
from railcore.validation.settings import ValidationSettings

BREAKDOWN_SECONDS = 3600
_BYTES_A_PASSENGER, _BYTES_IN_A_FURTHER_DAY = 180, 60  # with its tables

_DEFAULT = SimulateSettings.defaults()


@with_options(SimulateSettings, Period, TrainSettings, ValidationSettings)
def simulate(
    timetable: Timetable,
    demand: Demand | None = None,
    *,
    capacity: float | RollingStock | None = None,
    cars: int | None = None,
    doors: int | None = None,
    car_capacity: float | None = None,
    max_load: float | None = None,
    start: str | int | None = None,
    end: str | int | None = None,
    counts: CountSource | None = None,
    add_up: str | int | Sequence[str | int] | None = None,
    dwell_law: "AnyLaw | None" = None,
    dwell_limit: str | int | None = _DEFAULT.dwell_limit,
    route_choice: RouteChoice = _DEFAULT.route_choice,
    replan: bool | None = None,
    recovery: bool | None = None,
    spare_vehicles: int | None = None,
    spare_after: str | int = _DEFAULT.spare_after,
    cancel_after: str | int = _DEFAULT.cancel_after,
    door_retries: DoorRetries = _DEFAULT.door_retries,
    buffer: str | float = _DEFAULT.buffer,
    min_headway: str | int | None = None,
    turnaround: str | int | None = None,
    assumed_dwell: str | int = _DEFAULT.assumed_dwell,
    delays: Sequence[Mapping[str, Any]] = (),
    blockages: Sequence[Mapping[str, Any]] = (),
    entry_caps: Sequence[Mapping[str, Any]] = (),
    runs: int = _DEFAULT.runs,
    interval: str | int = _DEFAULT.interval,
    dwell_percentile: float = _DEFAULT.dwell_percentile,
    max_dwell: str | int = _DEFAULT.max_dwell,
    retime: bool = _DEFAULT.retime,
    change_time: str | int = _DEFAULT.change_time,
    transfer_time: str | int = _DEFAULT.transfer_time,
    transfer_penalty: str | float = _DEFAULT.transfer_penalty,
    walk_radius: float = _DEFAULT.walk_radius,
    walk_speed: float = _DEFAULT.walk_speed,
    operations: Mapping[str, Any] | None = None,
    assign_options: Mapping[str, Any] | None = None,
    seed: int = _DEFAULT.seed,
    time_limit: str | float | None = None,
    threads: int | None = None,
    progress: bool = False,
) -> SimulationResult:
    """Simulate a day second by second: crowds lengthen dwells, and dwells delay trains.

    docs/simulation.md explains the model. Durations are seconds, or text such as `2min`.

    Args:
        timetable: The trains of one service day, from `read_gtfs` or `timetable_from_lines`.
        demand: The passengers. Without them the trains run empty.
        capacity: Nominal passengers per train, or a `RollingStock` that differs by route.
        counts: Passengers counted on trains, to compare the loads with: a file, a DataFrame or what
            `read_counts` returns.
        dwell_law: A `DwellLaw` with other constants, or your own function. The function gets the
            passengers' numbers at one call, and returns the seconds required before door retries.
            It may be compiled, as a `scipy.LowLevelCallable`.
        operations: Track, termini and fleet, with the keys of `[operations]` in a scenario. See
            docs/operations.md.
        assign_options: Options of `assign`, for `route_choice="equilibrium"`.
        seed: Draws the passengers and the door retries.
        time_limit: Start no further day after this long, as after Ctrl-C.
        progress: Show a progress bar.
    """
    given = locals() | {"dwell_law": dwell_law if isinstance(dwell_law, DwellLaw) else None}
    given["dwell_limit"] = "none" if dwell_limit is None else dwell_limit
    settings, rules = with_operations(SimulateSettings, given)
    period = Period.checked({"start": start, "end": end})
    stock = overridden_stock(
        capacity, cars=cars, doors=doors, car_capacity=car_capacity, max_load=max_load
    )
    validation = Validation.checked(counts, add_up, timetable, period)
    riders = demand or Demand.empty()
    # The model's own turnaround is what a late train may make do with, and links no trips.
    linking = rules.model_copy(
        update={"turnaround": (OperationsSettings.checked(operations or {})).turnaround}
    )
    operation, notices = prepare(
        timetable,
        riders,
        stock,
        period,
        settings,
        operations_of(timetable, linking),
        assign_options,
    )
    settings = operation.settings
    days_at_once = min(settings.runs, settings.threads or available_threads())
    needed = riders.passengers * (_BYTES_A_PASSENGER + _BYTES_IN_A_FURTHER_DAY * (days_at_once - 1))
    require_memory(needed, "The simulation", "Give it less demand, or --runs fewer --threads.")
    law = OwnLaw(dwell_law, operation.schedule.timetable)
    group = proposal.dwell_groups(operation.schedule, settings.interval)
    inputs = operation.inputs()
    outcome = usual = run_days(inputs, settings, law, group, progress)
    # The same days, so that two sets of figures differ by the incident or the timetable alone.
    # Whoever has stopped the runs early waits for one more day at most.
    days = len(outcome.days) if outcome.stop_reason == "runs" else 1
    same_days = settings.model_copy(update={"runs": days, "time_limit": None})
    if has_incidents(operation, inputs):
        usual = run_days(without_incidents(operation, inputs), same_days, law, group, progress)
    kept = proposal.kept_dwells(operation, group, usual)
    if settings.retime:
        kept, schedule = proposal.runnable(timetable, operation, group, kept, rules)

    found, whole = _tables(operation, outcome, usual, group, kept), operation.schedule.timetable
    if len(outcome.passengers) and not usual.days["served"].any():
        raise nobody_served(timetable, riders, found["unserved"])
    summary = {"passengers": len(outcome.passengers), **statistics.means(found["runs"])}
    feeds = {"gtfs": _as_run(timetable, outcome.calls)}
    if usual is not outcome:
        notices += Incident(operation, inputs, outcome, usual).add_to(summary, found)
    if settings.retime:
        feeds["proposed_gtfs"] = proposal.as_published(timetable, operation, schedule)
        if outcome.stop_reason == usual.stop_reason == "runs":
            inputs = without_incidents(operation, proposal.trial_inputs(operation, schedule))
            after = statistics.run_table(run_days(inputs, same_days, law, progress=progress))
            summary |= {f"proposed_{key}": mean for key, mean in statistics.means(after).items()}

    summary |= {
        "max_load_factor": float(found["calls"]["load_factor"].max()),
        "runs": len(outcome.days),
        "stop_reason": outcome.stop_reason,
        "solve_seconds": outcome.seconds,
        "warnings": first_train_warnings(found["calls"], operation.rows, whole),
        **provenance("simulate", timetable, demand),
        "settings": _settings(operation, period, own_law=law.for_kernel is not None),
    }
    notices = [*timetable.notices, *riders.notices, *notices, *_notices(riders, outcome)]
    if validation:
        notices += validation.add_to(summary, found, whole, riders, found["calls"])
    found["notices"] = notice_table(notices)
    return SimulationResult(
        summary, found, feeds, inputs=[demand, validation.counts if validation else None]
    )


def _tables(
    operation: Operation, outcome: Outcome, usual: Outcome, group: Ints, kept: Longs
) -> dict[str, pd.DataFrame]:
    """Dwells are proposed from the `usual` days, which have no incident."""
    timetable, settings = operation.schedule.timetable, operation.settings
    calls, runs = tables.call_table(operation, outcome), statistics.run_table(outcome)
    usual_calls = calls if usual is outcome else tables.call_table(operation, usual)
    return {
        "calls": calls,
        **tables.passenger_tables(operation, outcome),
        "totals": tables.total_table(calls, settings.interval),
        "proposed_dwell": proposal.proposal_table(usual_calls, group, usual, kept, settings),
        "runs": runs,
        "statistics": statistics.statistics_table(runs),
        "lines": line_table(timetable),
    }


def _as_run(timetable: Timetable, run: Records) -> Timetable:
    """Trips of other days come last in the simulation, and are not this day's to change."""
    run = run[: len(timetable.calls)]
    calls = replace(timetable.calls, arrival=run["arrival"], departure=run["departure"])
    ran = replace(timetable, calls=calls, baseline=baseline_of(timetable))
    if not run["cancelled"].any():
        return ran
    return with_trips(
        ran, only_trips(ran.trips, calls, np.unique(calls.trip[run["cancelled"] == 0]))
    )


def _settings(operation: Operation, period: Period, own_law: bool) -> dict[str, Any]:
    stock, routes = operation.stock, operation.schedule.timetable.routes.id
    by_route: dict[str, Any] = {
        "capacity": stock.capacity,
        "train_limit": stock.limit,
        "train_doors": stock.doors,
    }
    return {
        **operation.settings.model_dump(mode="json", by_alias=True),
        "own_dwell_law": own_law,
        **period.as_clocks(),
        **{name: dict(zip(routes, own.tolist(), strict=True)) for name, own in by_route.items()},
    }


def _notices(demand: Demand, outcome: Outcome) -> list[Notice]:
    notices = []
    if (demand.rows.passengers != np.floor(demand.rows.passengers)).any():
        message = (
            f"Fractions are rounded at random: {demand.passengers:,.2f} passengers become "
            f"{len(outcome.passengers):,} people."
        )
        notices.append(Notice("assumed", demand.source, message, len(outcome.passengers)))
    if (worst := int(outcome.days["max_delay_seconds"].max())) > BREAKDOWN_SECONDS:
        message = (
            f"Trains run up to {format_clock(worst)} late. Read this as a timetable that breaks, "
            "not as a forecast. Check the capacity and --dwell-limit."
        )
        notices.append(Notice("assumed", "simulation", message))
    return notices
