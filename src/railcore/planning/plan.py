"""The trade-off between waiting and cost, and a timetable for one point on it."""

from collections.abc import Mapping, Sequence
from typing import Any

from railcore.assignment.judge import Judge
from railcore.model.demand import Demand
from railcore.model.rolling_stock import RollingStock, overridden_stock, route_stock
from railcore.model.screening import Period
from railcore.model.timetable import Timetable
from railcore.planning.choice import Options
from railcore.planning.problem import build_problem
from railcore.planning.result import PlanResult, chosen_from
from railcore.planning.search import find_front
from railcore.planning.services import find_services
from railcore.planning.settings import PlanMethod, PlanSettings
from railcore.planning.tables import assumptions


def plan(
    timetable: Timetable,
    demand: Demand,
    *,
    capacity: float | RollingStock | None = None,
    max_load: float | None = None,
    start: str | int | None = None,
    end: str | int | None = None,
    choose: str | int = "knee",
    method: PlanMethod = "mopso",
    min_frequency: int | None = None,
    max_frequency: int | None = None,
    interval: str | int = 3600,
    min_headway: str | int = 90,
    max_shift: str | int | None = None,
    turnaround: str | int = 120,
    max_layover: str | int | None = None,
    yard_time: str | int = 300,
    yards: Sequence[str] = (),
    fleet: int | None = None,
    running_price: float = 1.0,
    turnaround_price: float = 1.0,
    yard_price: float = 1.0,
    particles: int = 100,
    generations: int = 200,
    archive_size: int = 200,
    seeding: bool = True,
    polishing: bool = True,
    assign_options: Mapping[str, Any] | None = None,
    seed: int = 0,
    time_limit: str | float | None = None,
    threads: int | None = None,
    progress: bool = False,
) -> PlanResult:
    """Find the plans that trade waiting against cost, and timetable the chosen one.

    Durations are seconds, or text such as `2min`. `capacity`, `start`, `end`, `threads` and
    `progress` are as for `assign`. Raises InfeasibleError if no plan fits the track or the fleet.

    Args:
        max_load: The most that trains may carry over an interval, as a share of capacity.
        choose: `knee`, `same-cost`, `same-wait`, or a plan's number on the front.
        method: `mopso`, or `nsga2` through pymoo.
        min_frequency: Trains an hour on each line; by default 2, or as few as today.
        max_frequency: By default twice today's peak, up to 30.
        interval: How long a frequency holds.
        min_headway: Between trains on one track.
        max_shift: How long a train may be put off; by default 10 minutes, or 4 `min_headway`.
        turnaround: The least time between a vehicle's trips.
        max_layover: A train that would stand longer goes to the yard; by default 20 minutes.
        yard_time: One move to or from a yard.
        yards: The termini that have one. A line with none named has one at each end.
        fleet: The most vehicles, on all lines together.
        running_price: The cost of a minute of a trip. So for the next two.
        turnaround_price: Of a minute of a turnaround.
        yard_price: Of a minute of a yard move.
        particles: The size of the swarm or population.
        generations: The most that are run.
        archive_size: The most plans on the front.
        seeding: Start the swarm from the lower bound.
        polishing: Afterwards try one train more or fewer.
        assign_options: Options of `assign`, which judges today's timetable and the chosen one.
        seed: For the swarm.
        time_limit: Stop the search after this long, as Ctrl-C does.
    """
    given = locals()
    settings = PlanSettings.checked({name: given[name] for name in PlanSettings.model_fields})
    period = Period.checked({"start": start, "end": end})
    stock = overridden_stock(capacity, max_load=max_load)
    judge = Judge(timetable, demand, stock, period, assign_options, threads)
    return chosen_from(find_options(timetable, judge, settings, progress), settings.choose)


def find_options(
    timetable: Timetable, judge: Judge, settings: PlanSettings, progress: bool = False
) -> Options:
    services, baseline = find_services(timetable, settings.yards), judge(timetable)
    stock, notices = route_stock(judge.capacity, timetable.routes, used=("max_load",))
    problem = build_problem(services, settings, stock, baseline.loads, judge.demand, judge.period)
    today = problem.circulate(timetable, services.direction).figures(settings)
    running = problem.limits["most"][problem.counts.index] > 0
    today["waiting_minutes"] = float(problem.counts["baseline_waiting"][running.to_numpy()].sum())
    front = find_front(problem, today["cost"], progress)
    said = set(baseline.notices["message"])
    notices = [notice for notice in notices if notice.message not in said] + assumptions(problem)
    return Options(problem, front, judge, baseline, today, notices)
