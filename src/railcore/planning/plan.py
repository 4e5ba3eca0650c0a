"""The trade-off between waiting and cost, and a timetable for one point on it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from railcore.assignment.evaluator import Evaluator
from railcore.model.demand import Demand
from railcore.model.options import with_options
from railcore.model.rolling_stock import RollingStock, overridden_stock, route_stock
from railcore.model.shared_settings import Period
from railcore.model.timetable import Timetable
from railcore.operations.findings import fleet_notices
from railcore.operations.rules import Operations, operations_of
from railcore.operations.settings import with_operations
from railcore.planning.choice import Options
from railcore.planning.feasibility import feasible_plans, has_feasible_plan
from railcore.planning.problem import Problem, build_problem
from railcore.planning.result import PlanResult, chosen_from
from railcore.planning.same_cost import allows_baseline
from railcore.planning.search import Front, find_front
from railcore.planning.services import find_services
from railcore.planning.settings import PlanMethod, PlanSettings
from railcore.planning.tables import assumptions

_DEFAULT = PlanSettings.defaults()


@with_options(PlanSettings, Period)
def plan(
    timetable: Timetable,
    demand: Demand,
    *,
    capacity: float | RollingStock | None = None,
    max_load: float | None = None,
    start: str | int | None = None,
    end: str | int | None = None,
    choose: str | int = _DEFAULT.choose,
    method: PlanMethod = _DEFAULT.method,
    min_frequency: int | None = None,
    max_frequency: int | None = None,
    interval: str | int = _DEFAULT.interval,
    min_headway: str | int | None = None,
    max_shift: str | int | None = None,
    turnaround: str | int | None = None,
    max_layover: str | int | None = None,
    yard_time: str | int | None = None,
    yards: Sequence[str] = (),
    fleet: int | None = None,
    running_price: float = _DEFAULT.running_price,
    turnaround_price: float = _DEFAULT.turnaround_price,
    yard_price: float = _DEFAULT.yard_price,
    particles: int = _DEFAULT.particles,
    generations: int = _DEFAULT.generations,
    archive_size: int = _DEFAULT.archive_size,
    seeding: bool = _DEFAULT.seeding,
    polishing: bool = _DEFAULT.polishing,
    anchoring: bool = _DEFAULT.anchoring,
    operations: Mapping[str, Any] | None = None,
    assign_options: Mapping[str, Any] | None = None,
    seed: int = _DEFAULT.seed,
    time_limit: str | float | None = None,
    threads: int | None = None,
    progress: bool = False,
) -> PlanResult:
    """Choose each line's trains an hour, trading passengers' waiting against operating cost.

    The result has the plans that no other beats (the Pareto front), and a timetable for the chosen
    plan. docs/planning.md explains the model. Durations are seconds, or text such as `2min`. Raises
    InfeasibleError if no plan fits the track or the fleet.

    Args:
        timetable: The baseline, which gives the lines and their running times.
        demand: The passengers, from `read_demand` or `estimate_demand`.
        capacity: Nominal passengers per train, or a `RollingStock` that differs by route.
        max_load: The most that trains may carry over an interval, as a share of capacity.
        operations: Track, termini and fleet, with the keys of `[operations]` in a scenario. See
            docs/operations.md.
        assign_options: Options of `assign`, which evaluates the timetables.
        progress: Show a progress bar.
    """
    given = locals()
    settings, rules = with_operations(PlanSettings, given)
    period = Period.checked({"start": start, "end": end})
    stock = overridden_stock(capacity, max_load=max_load)
    evaluator = Evaluator(timetable, demand, stock, period, assign_options, threads)
    options = find_options(
        timetable, evaluator, settings, operations_of(timetable, rules), progress
    )
    return chosen_from(options, settings.choose)


def find_options(
    timetable: Timetable,
    evaluator: Evaluator,
    settings: PlanSettings,
    operations: Operations,
    progress: bool = False,
) -> Options:
    services, baseline = find_services(timetable, operations), evaluator(timetable)
    stock, notices = route_stock(evaluator.capacity, timetable.routes, used=("max_load",))
    given = overridden_stock(evaluator.capacity)
    is_load_assumed = not any(own.max_load for own in (given, *given.routes.values()))
    problem = build_problem(services, settings, stock, evaluator)
    figures = settings.with_cost(problem.circulation.figures())
    figures["waiting_minutes"] = float(problem.layouts.baseline["waiting"].sum())
    problem, front = _searched(problem, figures, is_load_assumed, progress)
    said = set(baseline.notices["message"])
    notices = [notice for notice in notices if notice.message not in said] + assumptions(problem)
    notices += fleet_notices(timetable, operations)
    return Options(problem, front, evaluator, baseline, figures, notices)


def _searched(
    problem: Problem, baseline: dict[str, float], is_load_assumed: bool, progress: bool
) -> tuple[Problem, Front]:
    """A `max_load` that is only assumed gives way to the baseline's loads if no plan keeps to it,
    or if it leaves the plans that the baseline's cost pays for with more waiting than that has."""
    lenient, cost = replace(problem, keeps_overloads=True), baseline["cost"]
    may_give_way = is_load_assumed and not lenient.limits.equals(problem.limits)
    if may_give_way and not has_feasible_plan(problem):
        problem, may_give_way = lenient, False
    front = find_front(problem, feasible_plans(problem), cost, progress)
    affordable = front.scores["waiting"][: front.plans_within(cost)]
    is_beaten = len(affordable) and affordable[-1] > baseline["waiting_minutes"]
    if may_give_way and is_beaten and allows_baseline(problem) and not front.was_cut_short:
        return lenient, find_front(lenient, feasible_plans(lenient), cost, progress)
    return problem, front
