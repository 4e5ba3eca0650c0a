"""A timetable, its trains and its passengers, ready to be simulated."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from railcore.assignment.exit_times import timed_at_entry
from railcore.assignment.settings import AssignSettings, RoutingSettings
from railcore.model.demand import Demand, Rows
from railcore.model.errors import Notice
from railcore.model.neighbouring_days import with_neighbouring_days
from railcore.model.rolling_stock import RollingStock, RouteStock, route_stock
from railcore.model.screening import timing_notices, within
from railcore.model.shared_settings import Period
from railcore.model.timetable import Timetable
from railcore.operations.rules import Operations
from railcore.simulation.blockages import build_blockages
from railcore.simulation.crowd import Crowd, build_crowd
from railcore.simulation.equilibrium import Equilibrium
from railcore.simulation.itineraries import find_itineraries
from railcore.simulation.kernel import Inputs
from railcore.simulation.recovery import build_duties, spare_vehicles
from railcore.simulation.rules import build_rules
from railcore.simulation.schedule import Schedule, build_schedule, trains_of
from railcore.simulation.settings import SimulateSettings


@dataclass(frozen=True)
class Operation:
    schedule: Schedule
    stock: RouteStock
    crowd: Crowd
    settings: SimulateSettings
    rows: Rows  # the demand within the period that trains could carry, by station number
    spares: int
    assignment: AssignSettings  # of the equilibrium, if passengers set out on its routes

    def inputs(self) -> Inputs:
        schedule, settings, equilibrium = self.schedule, self.settings, None
        timetable, pairs = schedule.timetable, self.crowd.pairs
        if settings.route_choice == "equilibrium" and len(self.rows):
            capacity = self.stock.capacity
            equilibrium = Equilibrium.solved(timetable, self.rows, capacity, self.assignment)
        return Inputs(
            trains_of(schedule, self.stock, settings),
            build_rules(schedule, settings.buffer, settings.min_headway, settings.turnaround),
            find_itineraries(timetable, pairs, settings, bool(settings.replan), equilibrium),
            self.crowd,
            build_duties(schedule, settings, self.spares),
            build_blockages(timetable, settings.blockages),
        )


def prepare(
    timetable: Timetable,
    demand: Demand,
    rolling_stock: RollingStock,
    period: Period,
    settings: SimulateSettings,
    operations: Operations,
    assign_options: Mapping[str, Any] | None = None,
) -> tuple[Operation, list[Notice]]:
    settings = settings.resolved()
    assignment = _assignment(settings, assign_options or {})
    stock, notices = route_stock(rolling_stock, timetable.routes)
    demand = timed_at_entry(demand, timetable, settings)
    crowd = build_crowd(demand, timetable, period, settings.entry_caps)
    rows = _carried(crowd, period)
    notices += timing_notices(rows, timetable, demand.source)
    earliest = int(rows.start.min(initial=2**30))
    if earliest < 0 and with_neighbouring_days(timetable, earliest, 0).calls.departure.min() < 0:
        message = (
            "The clocks go back, and the simulation starts an hour after midnight. Passengers who "
            "come in that hour wait until then."
        )
        early = float(rows.passengers[rows.start < 0].sum())
        notices.append(Notice("assumed", demand.source, message, early))
    latest = int(rows.end.max(initial=0))
    schedule, assumed = build_schedule(
        with_neighbouring_days(timetable, max(earliest, 0), latest),
        operations,
        settings.assumed_dwell,
    )
    spares, standing_by = spare_vehicles(timetable, operations, settings)
    operation = Operation(schedule, stock, crowd, settings, rows, spares, assignment)
    return operation, notices + assumed + standing_by


def _carried(crowd: Crowd, period: Period) -> Rows:
    pairs, pair = crowd.pairs, crowd.pair.astype(np.intp)  # or each lookup would widen it anew
    ends = pairs.origin.take(pair), pairs.destination.take(pair)
    rows = Rows(*ends, crowd.start, crowd.end, crowd.passengers)
    rows = within(rows, period.start, period.end)
    kept = pairs.routable.take(pair) & (rows.passengers > 0)
    return rows if kept.all() else rows.take(kept)


def _assignment(settings: SimulateSettings, options: Mapping[str, Any]) -> AssignSettings:
    """Passengers change trains as the simulation has it, and only the bush method keeps routes."""
    shared = settings.model_dump(include={*RoutingSettings.model_fields, "threads"})
    own = {"method": "bush", "departure_choice": False, "time_limit": None}
    return AssignSettings.checked({**options, **shared, **own}, "assign_options")
