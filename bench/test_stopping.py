"""The search for stopping patterns on the commuter peak: what it gains, and its time."""

import numpy as np
import pytest

import railcore as rc
from bench import peers
from railcore.assignment.evaluator import Evaluator
from railcore.model.shared_settings import Period
from railcore.operations.rules import operations_of
from railcore.stopping.kernel import Kernel
from railcore.stopping.model import build_model
from railcore.stopping.tables import crush_sections
from tests.data import data, real_system
from tests.planning.small_plans import made_up_demand

SEEDS = 50


@pytest.fixture(scope="module")
def peak():
    scenario = rc.example("commuter")
    period = Period.checked({"start": "7:00", "end": "8:30"})
    evaluator = Evaluator(
        scenario.timetable, scenario.demand, scenario.rolling_stock, period, None, 2
    )
    model = build_model(
        scenario.timetable,
        evaluator,
        scenario._file.stops,
        operations_of(scenario.timetable, scenario._file.operations),
    )
    return model, Kernel(model.network), evaluator, scenario._file.stops


def test_a_search(timed, record, peak):
    """pytraf checks the values. It has no warm start, so its time is no fair comparison."""
    model, kernel, _, settings = peak
    settings = settings.model_copy(update={"restarts": 1, "threads": 1})
    searched, seconds = timed(lambda: kernel.search(settings), rounds=3)
    sample = searched.steps.iloc[np.linspace(0, len(searched.steps) - 1, 20).astype(int)]
    for level, trains, value in sample[["level", "trains", "value"]].to_numpy():
        pattern = kernel.pattern(level, trains)
        problem = model.network.flow_problem(pattern)
        flow, _ = peers.pytraf(problem, gap=settings.gap, threads=1)
        cost = problem.free_time * (1 + problem.alpha * (flow / problem.capacity) ** problem.beta)
        stops = model.network.express_stops(pattern)
        assert flow @ cost / 60 + stops == pytest.approx(value, rel=1e-4)
    figures = searched.figures
    record("seconds", seconds)
    record("evaluations", figures["evaluations"])
    record("share rejected early", figures["rejected_early"] / figures["evaluations"])


@pytest.mark.parametrize("strategy", ["adaptive", "first", "best", "best-open-first"])
def test_strategies_from_the_termini(timed, record, peak, strategy):
    """The `best` strategies draw no random numbers, so one search stands for all seeds."""
    model, kernel, _, settings = peak
    runs = 1 if strategy.startswith("best") else SEEDS
    settings = settings.model_copy(update={"strategy": strategy, "restarts": runs, "threads": 2})
    searched, seconds = timed(lambda: kernel.search(settings, scatter=False), rounds=1)
    ends = searched.steps.groupby("restart").last()
    patterns = [model.network.baseline(), *map(kernel.pattern, ends["level"], ends["trains"])]
    solved = [kernel.solve(pattern, settings.gap) for pattern in patterns]
    baseline, *found = (own.value for own in solved)
    for label, pick in (("best", np.min), ("median", np.median), ("worst", np.max)):
        record(f"value against the baseline's, {label}, %", 100 * (pick(found) / baseline - 1))
    baseline, *crushed = (crush_sections(model.network, own) for own in solved)
    record("sections above 200% in the baseline", baseline)
    record("sections above 200%, median", np.median(crushed))
    record("evaluations a search", searched.figures["evaluations"] / runs)
    record("seconds a search", seconds * min(runs, 2) / runs)


def default_run(name):
    if name == "commuter":
        return rc.example("commuter").optimize_stops(start="7:00", end="8:30")
    if name == "caltrain":
        timetable = rc.read_gtfs(data("feeds/caltrain/gtfs.zip"))
        demand = made_up_demand(timetable, hours=range(6, 10), most=20)
        return rc.optimize_stops(timetable, demand, capacity=700, start="6:00", end="9:00")
    types = [{"name": "Purple Express", "route": "Purple", "trains": 4}]
    period = {"start": "8:00", "end": "10:00"}
    return rc.optimize_stops(*real_system("bengaluru"), capacity=2004, types=types, **period)


@pytest.mark.parametrize(("name", "gain"), [("commuter", 4), ("caltrain", 0.1), ("purple", 0.1)])
def test_a_default_run_against_the_published_timetable(timed, record, name, gain):
    result, seconds = timed(lambda: default_run(name), rounds=1)
    summary, published = result.summary, result.summary["published_verified_cost"]
    best_pattern = result.candidates.query("origin == 'pattern'")["verified_cost"].min()
    for label, cost in (
        ("the baseline's pattern", summary["baseline_verified_cost"]),
        ("the paper's best pattern", best_pattern),
        ("retiming alone", summary["retimed_verified_cost"]),
    ):
        record(f"gain of {label}, %", 100 * (1 - cost / published))
    record("gain, %", 100 * (1 - summary["verified_cost"] / published), at_least=gain)
    record("gain over the day, %", 100 * (1 - summary["day_cost"] / summary["published_day_cost"]))
    for key in ("train_sections_above_200", "sections_above_200"):
        record(f"{key} as published", summary[f"published_{key}"])
        record(key, summary[key])
    for key in ("fleet", "train_hours"):
        record(f"{key} as published", summary[f"baseline_{key}"])
        record(key, summary[key])
    record("changed stops", summary["changed_stops"])
    record("changed trips", summary["changed_trips"])
    record("seconds", seconds)
