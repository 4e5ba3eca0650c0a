"""The stops that expresses should make, tested in a timetable."""

from collections.abc import Mapping, Sequence
from typing import Any

from railcore.assignment.evaluator import Evaluator
from railcore.model.demand import Demand
from railcore.model.options import with_options
from railcore.model.rolling_stock import RollingStock
from railcore.model.shared_settings import Period
from railcore.model.timetable import Timetable
from railcore.operations.limits import first_within_limits
from railcore.operations.rules import Operations, operations_of
from railcore.operations.settings import with_operations
from railcore.stopping.candidates import Candidates
from railcore.stopping.model import build_model
from railcore.stopping.outcome import result_of
from railcore.stopping.result import StopsResult
from railcore.stopping.settings import Start, StopSettings, Strategy
from railcore.stopping.verification import Verifier
from railcore.timetabling.search import TimetableSearch

_DEFAULT = StopSettings.defaults()


@with_options(StopSettings, Period)
def optimize_stops(
    timetable: Timetable,
    demand: Demand,
    *,
    capacity: float | RollingStock | None = None,
    start: str | int | None = None,
    end: str | int | None = None,
    types: Sequence[Mapping[str, Any]] = (),
    passing_loops: Sequence[str] | None = None,
    stop_time: str | int | None = None,
    strategy: Strategy = _DEFAULT.strategy,
    start_from: Start = _DEFAULT.start_from,
    restarts: int | None = None,
    patience: int = _DEFAULT.patience,
    gather: int = _DEFAULT.gather,
    shift_trains: bool = _DEFAULT.shift_trains,
    gap: float = _DEFAULT.gap,
    verify: int = _DEFAULT.verify,
    assignments: int | None = None,
    min_headway: str | int | None = None,
    max_delay: str | int = _DEFAULT.max_delay,
    operations: Mapping[str, Any] | None = None,
    assign_options: Mapping[str, Any] | None = None,
    seed: int = _DEFAULT.seed,
    time_limit: str | float | None = None,
    threads: int | None = None,
    progress: bool = False,
) -> StopsResult:
    """Change where expresses stop and retime the trains around them, as far as passengers gain.

    docs/stopping.md explains the searches. Durations are seconds, or text such as `2min`. Raises
    InfeasibleError if no timetable meets the fleet, `must_stop` and `must_pass`.

    Args:
        timetable: The baseline, from which the searches start.
        demand: The passengers, from `read_demand` or `estimate_demand`.
        capacity: Nominal passengers per train, or a `RollingStock` that differs by route.
        operations: Track, termini and fleet, with the keys of `[operations]` in a scenario. See
            docs/operations.md.
        assign_options: Options of `assign`, which evaluates the timetables.
        progress: Show a progress bar.
    """
    given = locals()
    settings, rules = with_operations(StopSettings, given)
    period = Period.checked({"start": start, "end": end})
    evaluator = Evaluator(timetable, demand, capacity, period, assign_options, threads)
    return choose_stops(timetable, evaluator, settings, operations_of(timetable, rules), progress)


def choose_stops(
    timetable: Timetable,
    evaluator: Evaluator,
    settings: StopSettings,
    operations: Operations,
    progress: bool = False,
) -> StopsResult:
    # The search does not set out to save vehicles, so a fleet that is too small is refused at once.
    first_within_limits([timetable], timetable, operations)
    model = build_model(timetable, evaluator, settings, operations)
    verify = Verifier(model, evaluator)
    candidates = Candidates(model, verify, settings)
    search = TimetableSearch(verify.day, verify.published_day, model.stock, settings)
    searched = candidates.add_patterns(progress)
    search.stop_reason = searched.figures["stop_reason"]
    if (budget := settings.assignments_for(len(timetable.calls))) and not search.is_cut_short:
        with search.showing_progress(budget, progress):
            candidates.add_timetables(search, budget)
    return result_of(model, candidates, searched, search, evaluator, settings)
