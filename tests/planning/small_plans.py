"""Railways small enough to score every plan, demand for feeds that have none, and a race."""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd

import railcore as rc
from railcore.operations.corridors import trip_stations
from railcore.planning.feasibility import feasible_plans
from railcore.planning.search import find_front
from railcore.planning.settings import PlanSettings


def demand_table(timetable, rows):
    columns = ["origin", "destination", "start", "end", "passengers"]
    return rc.read_demand(pd.DataFrame(rows, columns=columns), timetable)


def made_up_demand(timetable, seed=0, hours=range(6, 22), most=12):
    """Synthetic counts between any two stations that one train serves, with two peaks."""
    random, ids = np.random.default_rng(seed), timetable.stations.id
    pairs = {
        pair for own in set(trip_stations(timetable)) for pair in itertools.combinations(own, 2)
    }
    rows = [
        (ids[a], ids[b], f"{hour}:00", f"{hour + 1}:00", random.uniform(0, most) * peak)
        for a, b in sorted(pairs)
        for hour in hours
        for peak in [1 if hour in (7, 8, 17, 18) else 0.3]
    ]
    return demand_table(timetable, rows)


def small_case(seed):
    """Two lines that share a section, and options under which every rule can bind."""
    random = np.random.default_rng(seed)
    lines = [
        {"name": name, "stations": list(stations), "from": "7:00", "to": "9:20", "frequency": 3}
        | {"running": random.integers(120, 600, 3).tolist()}
        for name, stations in (("red", "ACDE"), ("blue", "BCDF"))
    ]
    timetable = rc.timetable_from_lines(lines)
    one_line = seed % 3 == 0
    options = {
        "yards": ["A", "B"] if not one_line else [],
        "anchoring": seed % 2 == 0,
        "min_frequency": 1,
        "max_frequency": 5,
        "min_headway": int(random.choice([90, 240, 360])),
        "max_shift": 900,
        "fleet": int(random.integers(8, 11)),
        "capacity": 1000,
    }
    if one_line:
        timetable = rc.timetable_from_lines(lines[:1])
        options["fleet"] = int(random.integers(4, 6))
    return timetable, made_up_demand(timetable, seed, range(7, 10), most=100), options


def every_plan(problem):
    ranges = [range(a, b + 1) for a, b in problem.limits[["fewest", "most"]].to_numpy()]
    return np.array(list(itertools.product(*ranges)), dtype=np.int32)


def search_of(scenario):
    """A function that searches this scenario's plans again with other settings."""
    options = scenario.plan(generations=1, seeding=False, polishing=False, threads=1)._options
    problem, feasible = options.problem, feasible_plans(options.problem)
    usual = {"generations": PlanSettings().generations, "seeding": True, "polishing": True}

    def search(**settings):
        own = replace(problem, settings=problem.settings.model_copy(update=usual | settings))
        front = find_front(own, feasible, options.baseline_figures["cost"])
        assert front.scores["feasible"].all()
        return front

    return search


def share_of_bound(front, evaluations=np.inf):
    """Of its hypervolume, when the search had scored no more than so many plans."""
    reached = front.history.query("evaluations <= @evaluations").hypervolume.iloc[-1]
    return reached / front.summary()["bound_hypervolume"]


def beside_nsga2(search, methods=("mopso",), **settings):
    """The fronts of these methods and of NSGA-II from one start and without polishing, and their
    shares of the bound at the evaluations that NSGA-II used."""
    fronts = {own: search(method=own, polishing=False, **settings) for own in (*methods, "nsga2")}
    starts = {tuple(own.history[["evaluations", "hypervolume"]].iloc[0]) for own in fronts.values()}
    assert len(starts) == 1
    evaluations = fronts["nsga2"].summary()["evaluations"]
    return fronts, {name: share_of_bound(own, evaluations) for name, own in fronts.items()}
