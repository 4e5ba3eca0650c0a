"""The swarm beside the lower bound, and beside pymoo's NSGA-II on the same compiled evaluator."""

import numpy as np
import pytest

import railcore as rc
from tests.planning.small_plans import beside_nsga2, made_up_demand, search_of, share_of_bound

SEEDS = range(30)


@pytest.fixture(scope="module")
def search():
    return search_of(rc.example("light-rail"))


def test_light_rail_against_the_bound(search, timed, record, curve):
    fronts, _ = timed(lambda: [search(seed=seed) for seed in SEEDS], rounds=1)
    shares = [share_of_bound(front) for front in fronts]
    record("share of the bound's hypervolume", np.median(shares), at_least=0.98)
    record("seconds", np.median([front.seconds for front in fronts]))
    curve("light-rail", "whole search", fronts[0].history, "hypervolume")


@pytest.mark.parametrize("start", ["unseeded", "seeded"])
def test_the_swarm_against_nsga2_at_equal_evaluations(search, timed, record, curve, start):
    def race(seed):
        methods = ("mopso", "published-mopso")
        return beside_nsga2(search, methods, seed=seed, seeding=start == "seeded")

    races, _ = timed(lambda: [race(seed) for seed in SEEDS], rounds=1)
    lead = np.array([shares["mopso"] - shares["nsga2"] for _, shares in races])
    record("seeds on which the swarm is ahead", (lead > 0).sum(), at_least=27)
    record("least lead, in percent of the bound's hypervolume", 100 * lead.min())
    for method, front in races[0][0].items():
        share = np.median([shares[method] for _, shares in races])
        scored = np.median([fronts[method].summary()["evaluations"] for fronts, _ in races])
        record(f"{method}, percent of the bound's hypervolume", 100 * share)
        record(f"{method}, evaluations", scored)
        curve(f"light-rail, {start}", method, front.history, "hypervolume")


def chained_lines(count):
    """Each line shares a section with the next, so that all trains are placed together."""
    lines = [
        {"name": f"line {at}", "running": 240, "frequency": 8}
        | {"stations": [f"start {at}", f"A{at}", f"B{at}", f"A{at + 1}", f"B{at + 1}", f"end {at}"]}
        for at in range(count)
    ]
    timetable = rc.timetable_from_lines(lines)
    result = rc.plan(timetable, made_up_demand(timetable), capacity=1000, generations=1, threads=1)
    problem = result._options.problem
    fewest, most = (problem.limits[name].to_numpy() for name in ("fewest", "most"))
    plans = np.random.default_rng(0).integers(fewest, most, (500, len(most)), np.int32, True)
    return lambda: problem.kernel.score(plans), sum(map(problem.trips_in, plans))


def test_ten_times_the_lines(in_turn, record):
    (few, few_trips), (many, many_trips) = chained_lines(4), chained_lines(40)
    _, seconds, few_seconds = in_turn(many, few, rounds=21)
    record("nanoseconds a trip", 1e9 * seconds / many_trips)
    record("times the time a trip", seconds / many_trips / (few_seconds / few_trips), at_most=1.3)
