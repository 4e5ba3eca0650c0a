"""The simulator beside one sort of its passengers, and beside a plain Python simulator."""

import time
from dataclasses import replace

import numpy as np
import pytest

import railcore as rc
from bench.measure import median_seconds
from railcore.model.screening import Period
from railcore.simulation.dwell import OwnLaw
from railcore.simulation.kernel import run_days
from railcore.simulation.operation import prepare
from railcore.simulation.settings import SimulateSettings
from tests import checks
from tests.data import SYSTEMS, real_system
from tests.plain_simulator import assert_agreement, simulator_for


@pytest.fixture(scope="module")
def metro():
    return rc.example("metro")


def solve_seconds(timed, job, rounds):
    """The last result, and the median time in the kernels."""
    seconds = []

    def run():
        result = job()
        seconds.append(result.summary["solve_seconds"])
        return result

    result, whole = timed(run, rounds)
    return result, np.median(seconds), whole


def test_metro_against_a_sort_and_plain_python(timed, record, metro):
    result, seconds, whole = solve_seconds(timed, lambda: metro.simulate(retime=False), rounds=15)
    shuffled = np.random.default_rng(0).permutation(metro.demand.rows.start)
    sorting = median_seconds(lambda: np.argsort(shuffled, kind="stable"), rounds=15)
    simulator, *people = simulator_for(result, metro.timetable, metro.demand, metro.rolling_stock)
    start = time.perf_counter()
    plain = simulator.run(*people)
    plain_seconds = time.perf_counter() - start
    assert_agreement(result, *plain)
    record("seconds", seconds)
    record("with its tables, seconds", whole)
    record("times the sort's time", seconds / sorting, at_most=1)
    record("times quicker than plain Python", plain_seconds / seconds, at_least=100)


@pytest.mark.parametrize("trains", ["ten times the size", "overwhelmed"])
def test_ten_times_the_passengers(timed, record, metro, trains):
    settings = SimulateSettings(door_retries="never")

    def day(times):
        rows = replace(metro.demand.rows, passengers=metro.demand.rows.passengers * times)
        stock = rc.RollingStock(cars=6 if trains == "overwhelmed" else 6 * times)
        inputs = prepare(
            metro.timetable, replace(metro.demand, rows=rows), stock, Period(), settings
        )[0].inputs()
        return lambda: run_days(inputs, settings, OwnLaw(None, metro.timetable))

    outcome, seconds = timed(day(10), rounds=5)
    assert len(outcome.passengers) == 6_997_850
    record("times the time of a tenth", seconds / median_seconds(day(1), rounds=9), at_most=12)
    record("bytes a passenger", outcome.passenger_bytes / len(outcome.passengers), at_most=100)


def test_a_hundred_days_on_two_threads(timed, record, metro):
    def days(threads):
        return metro.simulate(runs=100, threads=threads, retime=False)

    two, seconds, _ = solve_seconds(timed, lambda: days(2), rounds=3)
    alone = [days(1) for _ in range(3)]
    assert alone[0].runs.equals(two.runs)
    record("seconds", seconds)
    gain = np.median([one.summary["solve_seconds"] for one in alone]) / seconds
    record("times quicker than one thread", gain, at_least=1.7)


@pytest.mark.parametrize("name", SYSTEMS)
def test_a_whole_real_day(timed, record, name):
    timetable, demand = real_system(name)
    result, seconds, whole = solve_seconds(
        timed, lambda: rc.simulate(timetable, demand, capacity=SYSTEMS[name][1], retime=False), 3
    )
    checks.assert_simulation_is_sound(result, timetable, demand)
    record("seconds", seconds)
    record("with its tables, seconds", whole)
