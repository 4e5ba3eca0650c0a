"""The simulator beside one sort of its passengers, and beside a plain Python simulator."""

import time
from dataclasses import replace
from itertools import cycle

import numpy as np
import pytest

import railcore as rc
from railcore.model.shared_settings import Period
from railcore.operations.rules import operations_of
from railcore.simulation.dwell import OwnLaw
from railcore.simulation.kernel import run_days
from railcore.simulation.operation import prepare
from railcore.simulation.settings import SimulateSettings
from tests import checks
from tests.data import SYSTEMS, data, real_system
from tests.simulation.plain_simulator import assert_agreement, simulate_plainly


@pytest.fixture(scope="module")
def metro():
    return rc.example("metro")


class Simulations:
    """Runs a simulation when called, and keeps the times spent in the kernels."""

    def __init__(self, job):
        self.job, self.all_seconds = job, []

    def __call__(self):
        self.result = self.job()
        self.all_seconds.append(self.result.summary["solve_seconds"])

    @property
    def seconds(self):
        return np.median(self.all_seconds)


@pytest.mark.parametrize("threads", [2, 1])
def test_metro_against_a_sort(in_turn, record, metro, threads):
    ours = Simulations(lambda: metro.simulate(retime=False, threads=threads))
    shuffled = np.random.default_rng(0).permutation(metro.demand.rows.start)
    _, whole, sorting = in_turn(ours, lambda: np.argsort(shuffled, kind="stable"), rounds=15)
    record("seconds", ours.seconds)
    record("the whole call, seconds", whole)
    record("sorts", ours.seconds / sorting, at_most=1 if threads == 2 else None)
    record("the whole call, sorts", whole / sorting, at_most=3 if threads == 2 else None)


def test_metro_against_plain_python(timed, record, metro):
    ours, plain_seconds = Simulations(lambda: metro.simulate(retime=False)), []
    result, turns = ours.job(), cycle([True, False, False])

    def peer():
        if next(turns):
            start = time.perf_counter()
            plain = simulate_plainly(result, metro.timetable, metro.rolling_stock)
            plain_seconds.append(time.perf_counter() - start)
            assert_agreement(result, plain)

    timed(ours, rounds=9, before_each=peer)
    record("peer, seconds", np.median(plain_seconds))
    record("times quicker", np.median(plain_seconds) / ours.seconds, at_least=100)


@pytest.mark.parametrize("trains", ["ten times the size", "overwhelmed"])
def test_ten_times_the_passengers(in_turn, record, metro, trains):
    settings = SimulateSettings(door_retries="never")

    def day(times):
        rows = replace(metro.demand.rows, passengers=metro.demand.rows.passengers * times)
        stock = rc.RollingStock(cars=6 if trains == "overwhelmed" else 6 * times)
        inputs = prepare(
            metro.timetable,
            replace(metro.demand, rows=rows),
            stock,
            Period(),
            settings,
            operations_of(metro.timetable),
        )[0].inputs()
        return lambda: run_days(inputs, settings, OwnLaw(None, metro.timetable))

    outcome, seconds, a_tenth = in_turn(day(10), day(1), rounds=7)
    assert len(outcome.passengers) == 6_997_850
    record("times the time of a tenth", seconds / a_tenth, at_most=12)
    record("bytes a passenger", outcome.passenger_bytes / len(outcome.passengers), at_most=100)


def test_a_hundred_days_on_two_threads(in_turn, record, metro):
    def days(threads):
        return Simulations(lambda: metro.simulate(runs=100, threads=threads, retime=False))

    in_turn(two := days(2), one := days(1), rounds=5)
    assert one.result.runs.equals(two.result.runs)
    record("seconds", two.seconds)
    record("times quicker than one thread", one.seconds / two.seconds, at_least=1.7)


@pytest.mark.parametrize("name", SYSTEMS)
def test_a_whole_real_day(timed, record, name):
    timetable, demand = real_system(name)
    capacity = SYSTEMS[name][1]
    ours = Simulations(lambda: rc.simulate(timetable, demand, capacity=capacity, retime=False))
    _, whole = timed(ours, rounds=3)
    checks.assert_simulation_is_sound(ours.result, timetable, demand)
    record("seconds", ours.seconds)
    record("with its tables, seconds", whole)


def test_a_study_of_london_uses_its_simulation(timed, record):
    london = rc.read_scenario(data("systems/london/scenario.toml"))
    result, seconds = timed(lambda: london.study(steps=["dwell"]), rounds=1)
    summary = result.summary
    assert summary["baseline_score_minutes"] > summary["baseline_mean_cost_minutes"]
    record("seconds", seconds)
    record("longest delay, min", summary["baseline_max_delay_seconds"] / 60, at_most=60)
