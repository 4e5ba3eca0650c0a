"""The swarm beside the lower bound, and beside pymoo's NSGA-II on the same compiled evaluator."""

from dataclasses import replace

import numpy as np

import railcore as rc
from railcore.planning.search import find_front
from tests.small_plans import made_up_demand

SEEDS = range(30)


def test_light_rail_against_the_bound_and_nsga2(timed, record, curve):
    options = rc.example("light-rail").plan(threads=2)._options

    def search(seed, **settings):
        own = options.problem.settings.model_copy(update={"seed": seed, **settings})
        assert (own.particles, own.generations) == (100, 200)
        front = find_front(replace(options.problem, settings=own), options.baseline_figures["cost"])
        assert front.scores["feasible"].all()
        return front

    def share(fronts):
        summaries = [front.summary() for front in fronts]
        return np.median([own["hypervolume"] / own["bound_hypervolume"] for own in summaries])

    ours, _ = timed(lambda: [search(seed) for seed in SEEDS], rounds=1)
    published = [search(seed, seeding=False, polishing=False) for seed in SEEDS]
    theirs = [search(seed, method="nsga2") for seed in SEEDS]
    gains = []
    for own, peer in zip(ours, theirs, strict=True):
        reached = own.history["seconds"][
            own.history["hypervolume"] >= peer.summary()["hypervolume"]
        ]
        gains.append(peer.seconds / reached.min() if len(reached) else 0)

    record("share of the bound's hypervolume", share(ours), at_least=0.98)
    record("times NSGA-II's hypervolume", share(ours) / share(theirs), at_least=1)
    record("times sooner at NSGA-II's final hypervolume", np.median(gains), at_least=50)
    for name, fronts in (("whole search", ours), ("unseeded", published), ("NSGA-II", theirs)):
        record(f"{name}, share of the bound's hypervolume", share(fronts))
        record(f"{name}, seconds", np.median([front.seconds for front in fronts]))
        curve("light-rail", name, fronts[0].history, "hypervolume")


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
    return lambda: problem.kernel.score(plans), plans.sum() + len(plans) * len(problem.kept)


def test_ten_times_the_lines(in_turn, record):
    (few, few_trips), (many, many_trips) = chained_lines(4), chained_lines(40)
    _, seconds, few_seconds = in_turn(many, few, rounds=21)
    record("nanoseconds a trip", 1e9 * seconds / many_trips)
    record("times the time a trip", seconds / many_trips / (few_seconds / few_trips), at_most=1.3)
