"""A better timetable on the baseline's budget, found by changing a few trips at a time."""

from collections.abc import Mapping, Sequence
from typing import Any

from railcore.assignment.evaluator import Evaluator
from railcore.model.demand import Demand
from railcore.model.options import with_options
from railcore.model.rolling_stock import RollingStock
from railcore.model.shared_settings import Period
from railcore.model.timetable import Timetable
from railcore.operations.rules import operations_of
from railcore.operations.settings import OperationsSettings, with_operations
from railcore.optimization.outcome import result_of
from railcore.optimization.proposal import moves_to_try, propose
from railcore.optimization.result import OptimizeResult
from railcore.optimization.settings import MoveKind, Objective, OptimizeSettings
from railcore.report.progress import progress_bar
from railcore.simulation.settings import SimulateSettings

_DEFAULT = OptimizeSettings.defaults()


@with_options(OptimizeSettings, Period)
def optimize(
    timetable: Timetable,
    demand: Demand,
    *,
    capacity: float | RollingStock | None = None,
    start: str | int | None = None,
    end: str | int | None = None,
    minimize: Objective = _DEFAULT.minimize,
    train_hours: str | float = _DEFAULT.train_hours,
    fleet: int | None = None,
    min_headway: str | int | None = None,
    turnaround: str | int | None = None,
    max_headway: str | int = _DEFAULT.max_headway,
    allow: str | Sequence[MoveKind] | None = None,
    moves: int | None = None,
    hour_prices: Mapping[str, float] | None = None,
    runs: int = _DEFAULT.runs,
    operations: Mapping[str, Any] | None = None,
    assign_options: Mapping[str, Any] | None = None,
    simulate_options: Mapping[str, Any] | None = None,
    seed: int = _DEFAULT.seed,
    time_limit: str | float | None = None,
    threads: int | None = None,
    progress: bool = False,
) -> OptimizeResult:
    """Move, add, remove, cut short and extend trips, so that passengers' journeys get shorter.

    docs/optimize.md explains the search. Durations are seconds, or text such as `2min`. Raises
    InfeasibleError if the budget or the fleet is below the baseline's and no timetable is found
    within it.

    Args:
        timetable: The baseline, from which the search starts.
        demand: The passengers, from `read_demand` or `estimate_demand`.
        capacity: Nominal passengers per train, or a `RollingStock` that differs by route.
        operations: Track, termini and fleet, with the keys of `[operations]` in a scenario. See
            docs/operations.md.
        assign_options: Options of `assign`, which evaluates the timetables.
        simulate_options: Options of `simulate`, which tests the proposal beside the baseline.
        progress: Show a progress bar.
    """
    given = locals()
    settings, rules = with_operations(OptimizeSettings, given)
    period = Period.checked({"start": start, "end": end})
    simulation = _simulation(simulate_options or {}, settings, rules)
    evaluator = Evaluator(timetable, demand, capacity, period, assign_options, threads)
    before, railway = evaluator(timetable), operations_of(timetable, rules)

    def status(done: int, minutes: float) -> tuple[float, str]:
        change = minutes / before.summary["mean_cost_minutes"] - 1
        return done, f"{done:,} moves, journey time {change:+.2%}"

    with progress_bar("Optimising", moves_to_try(timetable, settings), status, progress) as show:
        proposal = propose(timetable, timetable, evaluator, railway, settings, show)
    return result_of(proposal, timetable, before, evaluator, railway, settings, simulation)


def _simulation(
    options: Mapping[str, Any], settings: OptimizeSettings, rules: OperationsSettings
) -> dict[str, Any] | None:
    """The arguments of `simulate`, checked now so that a slip does not cost a whole search."""
    checked = SimulateSettings.checked(options, "simulate_options")
    own = {name: getattr(checked, name) for name in checked.model_fields_set}
    shared = settings.model_dump(include={"runs", "seed", "threads"})
    shared |= {"operations": rules.model_dump(exclude_unset=True), "time_limit": None}
    return own | shared if settings.runs else None
