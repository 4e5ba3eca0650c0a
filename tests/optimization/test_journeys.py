"""The search's score against `assign`, and against a fresh start. Railways are synthetic."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import railcore as rc
from railcore import _core
from railcore.assignment.evaluator import Evaluator
from railcore.model.screening import screen
from railcore.model.shared_settings import Period
from railcore.operations.rules import operations_of
from railcore.optimization.kernel import Workings
from railcore.optimization.problem import set_up
from railcore.optimization.settings import OptimizeSettings
from tests import tiny
from tests.random_railways import random_railway

pytestmark = pytest.mark.kernels
WIDEST = _core.widest_instruction_set()


def opened(timetable, demand, capacity=30, **options):
    evaluate = Evaluator(timetable, demand, capacity, Period(), options, 1)
    return set_up(timetable, timetable, evaluate, operations_of(timetable), OptimizeSettings())


def scored(setup, workings, threads=1, instructions=WIDEST):
    problem = setup.problem
    return _core.Journeys(problem.passengers, problem.courses, workings, threads, instructions)


def with_last_trains(folder, seed):
    """A random railway whose lines also run much later, so that edits lose nobody."""
    random_railway(folder, seed)
    ways = [way for line in ("ABCDE", "FCDG", "BHJKB", "ELM") for way in (line, line[::-1])]
    with (
        (folder / "feed/trips.txt").open("a") as trips,
        (folder / "feed/stop_times.txt").open("a") as calls,
    ):
        for number, way in enumerate(ways * 4):
            trips.write(f"red,week,late{number},\n")
            for at, stop in enumerate(way):
                clock = f"{10 + number // len(ways)}:{at:02}:00"
                calls.write(f"late{number},{clock},{clock},{stop},{at},0,0\n")
    timetable = rc.read_gtfs(folder / "feed", tiny.DATE)
    return timetable, rc.read_demand(folder / "demand.csv", timetable)


def edited(setup, workings, random):
    """Some trips are moved, cancelled, or run as any part of any course."""
    rules, ids = setup.catalogue.rules, setup.catalogue.start.trips.id
    early = np.flatnonzero((rules.fixed == 0) & (rules.start < 9.5 * 3600))
    free = [*early[early < len(ids)], *range(len(ids), len(ids) + 4)]
    course, part, start = (own.copy() for own in (workings.course, workings.part, workings.start))
    for trip in random.choice(free, random.integers(1, 5)):
        if (draw := random.random()) < 0.2:
            course[trip] = -1
        elif draw < 0.6 and course[trip] >= 0:
            start[trip] += random.choice([-90, -30, -1, 1, 30, 300])
        else:
            course[trip] = own = random.choice(early)
            part[trip] = random.integers(rules.first_part[own], rules.last_part[own])
            start[trip] = 8 * 3600 + 30 * random.integers(50)
    return Workings(course, part, start)


@given(st.integers(0, 10**6), st.sampled_from(list(_core.InstructionSet)))
def test_after_any_edits_and_undos_the_score_is_that_of_a_fresh_start(tmp_path, seed, instructions):
    setup, random = opened(*with_last_trains(tmp_path, seed)), np.random.default_rng(seed)
    workings, journeys = setup.workings, scored(setup, setup.workings, 1, instructions)
    changes = []
    for keep in random.random(12) < 0.6:
        tried, before = edited(setup, workings, random), journeys.cost()
        changes.append(journeys.change(tried, keep=bool(keep))[1])
        assert before + changes[-1] == approx(scored(setup, tried).cost(), rel=1e-12)
        workings = tried if keep else workings
        assert journeys.cost() == scored(setup, workings).cost()
    assert np.count_nonzero(changes) > 4


@given(st.integers(0, 10**6), st.sampled_from([1, 30]), st.sampled_from([0, 120]))
def test_uncrowded_the_score_is_the_cost_that_assign_finds(tmp_path, seed, change_time, penalty):
    timetable, demand = with_last_trains(tmp_path, seed)
    options = {"alpha": 0, "change_time": change_time, "transfer_penalty": penalty}
    setup, random = opened(timetable, demand, **options), np.random.default_rng(seed)
    workings, journeys = setup.workings, scored(setup, setup.workings)
    for _ in range(6):
        workings = edited(setup, workings, random)
        journeys.change(workings, keep=True)
    proposal = setup.catalogue.timetable_of(workings)
    summary = rc.assign(proposal, demand, capacity=30, **options).summary
    assert journeys.served() == approx(summary["served"])
    # Those who come at an instant count as coming within the second before it.
    rows = screen(demand, timetable, Period())[0]
    at_once = rows.passengers[rows.start == rows.end].sum()
    expected = 60 * summary["mean_cost_minutes"] * summary["served"] + at_once / 2
    assert journeys.cost() == approx(expected, rel=1e-6)


def test_many_destinations_give_the_same_bits_on_any_threads_and_instruction_set(metro):
    setup, random = opened(metro.timetable, metro.demand, 3000), np.random.default_rng(0)
    assert len(metro.timetable.stations) > 16
    kinds = [(1, _core.InstructionSet.baseline), (2, _core.InstructionSet.avx2), (3, WIDEST)]
    copies = [scored(setup, setup.workings, *kind) for kind in kinds]
    free = np.flatnonzero(~np.array(copies[0].last_connections())[: len(metro.timetable.trips)])
    workings, found = setup.workings, []
    for keep in random.random(20) < 0.5:
        start = workings.start.copy()
        start[random.choice(free, 2)] += random.integers(-100, 100, 2, dtype=np.int32)
        tried = replace(workings, start=start)
        [(estimate, change)] = {own.change(tried, keep=bool(keep)) for own in copies}
        found.append((estimate, change))
        workings = tried if keep else workings
    assert {own.cost() for own in copies} == {scored(setup, workings).cost()}
    assert np.corrcoef(np.transpose(found))[0, 1] > 0.5


def test_on_one_line_the_estimate_is_exact(tmp_path):
    timetable = tiny.read_feed(tmp_path, tiny.every("t", 10, 4, "A 0, B 3, C 6"))
    demand = tiny.write_demand(tmp_path / "od.csv", "A,C,6:00,6:30,180", "B,C,6:03,6:33,60")
    setup = opened(timetable, rc.read_demand(demand, timetable), alpha=0)
    start = setup.workings.start.copy()
    start[1] += 120
    # Gaps of 12 and 8 minutes in place of 10 and 10, at 8 passengers a minute.
    more = 8 * (12**2 + 8**2 - 2 * 10**2) / 2 * 60
    found = scored(setup, setup.workings).change(replace(setup.workings, start=start), keep=False)
    assert found == approx((more, more), rel=1e-5)


def test_the_last_journey_between_any_two_stations_names_its_trips(tmp_path):
    trains = tiny.every("r:", 10, 6, "A 0, B 4") | tiny.every("s:", 10, 3, "B 6, C 9")
    timetable = tiny.read_feed(tmp_path, trains)
    demand = rc.read_demand(tiny.write_demand(tmp_path / "od.csv", "A,B,6:00,6:30,9"), timetable)
    setup = opened(timetable, demand)
    needed = scored(setup, setup.workings).last_connections()[: len(trains)]
    assert set(timetable.trips.id[needed]) == {"r:2", "r:5", "s:2"}


@pytest.mark.parametrize(
    ("column", "value"), [("station", 9), ("link", -1), ("boarding_group", 9), ("arrival", 2**30)]
)
def test_the_kernel_refuses_numbers_out_of_range(tmp_path, column, value):
    timetable = tiny.read_feed(tmp_path, tiny.every("t", 10, 2, "A 0, B 3"))
    demand = rc.read_demand(tiny.write_demand(tmp_path / "od.csv", "A,B,6:00,6:10,9"), timetable)
    setup = opened(timetable, demand)
    calls = replace(setup.problem.courses.calls, **{column: np.full(4, value)})
    courses = replace(setup.problem.courses, calls=calls)
    with pytest.raises(ValueError, match=column):
        _core.Journeys(setup.problem.passengers, courses, setup.workings, 1, WIDEST)
