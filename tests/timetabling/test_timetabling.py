"""Train pathing and the trials of moves, against hand-worked times and the checker."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import railcore as rc
from railcore import _core
from railcore.assignment.evaluator import Evaluator, total_cost
from railcore.machine import instruction_set
from railcore.model.clock import format_clock
from railcore.model.shared_settings import Period
from railcore.model.timetable import call_table
from railcore.operations.checker import new_conflicts
from railcore.operations.circulation import circulate
from railcore.operations.rules import operations_of
from railcore.operations.settings import OperationsSettings
from railcore.timetabling.kernel import Calling, Change
from railcore.timetabling.moves import packed, stop_moves, timing_moves
from railcore.timetabling.pathing import Pathing
from railcore.timetabling.railway import find_railway, fit_times
from railcore.timetabling.riders import RiderModel
from tests import tiny
from tests.random_railways import random_express_line, random_railway

pytestmark = pytest.mark.kernels

TWO_LOCALS = {
    "slow": "A 8:00, B 8:03-8:04, C 8:07-8:08, D 8:11-8:12, E 8:15",
    "next": "A 8:04, B 8:07-8:08, C 8:11-8:12, D 8:15-8:16, E 8:19",
}
LAST = {"last": "A 22:00, B 22:03-22:04, C 22:07-22:08, D 22:11-22:12, E 22:15"}


def pathing_of(timetable, stop_time=120, **rules):
    railway, operations = (
        find_railway(timetable),
        operations_of(timetable, OperationsSettings(**rules)),
    )
    free = np.ones(len(timetable.trips), dtype=bool)
    return Pathing(railway, fit_times(railway, stop_time)[0], operations, free, 1200)


def non_stop(pathing, trip, change=Change.MOVES_END):
    railway = pathing.railway
    stops = (railway.call >= 0) & (railway.baseline.trips.id[railway.trip] != trip)
    return pathing.with_stops(pathing.published(), stops, change)


def times(pathed, trip):
    calls = call_table(pathed.timetable).query("trip_id == @trip")
    spans = zip(calls["station"], calls["arrival"], calls["departure"], strict=True)
    return ", ".join(f"{at} {format_clock(a)[3:]}-{format_clock(d)[3:]}" for at, a, d in spans)


def test_an_express_gains_its_stops_at_either_end(tmp_path):
    pathing = pathing_of(tiny.read_feed(tmp_path, {"slow": TWO_LOCALS["slow"]} | LAST))
    assert times(pathing(non_stop(pathing, "slow")), "slow") == "A 00:00-00:00, E 09:00-09:00"
    later = pathing(non_stop(pathing, "slow", Change.MOVES_START))
    assert times(later, "slow") == "A 06:00-06:00, E 15:00-15:00"


def test_the_last_train_keeps_its_stops_and_times(tmp_path):
    pathing = pathing_of(tiny.read_feed(tmp_path, TWO_LOCALS))
    sooner = replace(non_stop(pathing, "next"), shifts=np.full(2, -600, dtype=np.int32))
    assert times(pathing(sooner), "next") == times(pathing(pathing.published()), "next")
    assert times(pathing(sooner), "slow").startswith("A 50:00")


def test_without_a_loop_an_express_stays_behind(tmp_path):
    pathing = pathing_of(tiny.read_feed(tmp_path, TWO_LOCALS | LAST), passing_loops=())
    pathed = pathing(replace(non_stop(pathing, "next"), released=pathing.free))
    assert times(pathed, "next") == "A 04:00-04:00, E 16:30-16:30"
    assert times(pathed, "slow").endswith("E 15:00-15:00")


def test_a_local_waits_in_a_loop_unless_it_leads(tmp_path):
    pathing = pathing_of(tiny.read_feed(tmp_path, TWO_LOCALS | LAST), passing_loops=("C",))
    calling = replace(non_stop(pathing, "next"), released=pathing.free)
    pathed = pathing(calling)
    # The express passes C at 08:08:30, a headway after the local has come, and is not slowed.
    assert times(pathed, "next") == "A 04:00-04:00, E 13:00-13:00"
    assert "C 07:00-10:00" in times(pathed, "slow")
    assert rc.check_timetable(pathed.timetable, passing_loops=["C"]).empty
    leading = pathing(replace(calling, leads=pathing.changeable))
    assert times(leading, "next").endswith("E 16:30-16:30")


def test_margins_stay_and_time_lost_behind_a_train_is_regained(tmp_path):
    trains = (
        {
            "slow": TWO_LOCALS["slow"],
            "held": "A 8:04, E 8:16:30",
            "padded": "A 9:00, E 9:12:30",
        }
        | tiny.every("free", 60, 8, "A 0, E 9", first="10:00")
        | LAST
    )
    pathing = pathing_of(tiny.read_feed(tmp_path, trains), passing_loops=())
    calling = replace(pathing.published(), released=pathing.free)
    shifts = np.where(pathing.railway.baseline.trips.id == "slow", -1800, 0).astype(np.int32)
    pathed = pathing(replace(calling, shifts=shifts))
    assert times(pathed, "padded").endswith("E 12:30-12:30")
    assert times(pathed, "held") < "A 04:00-04:00, E 13:30"


def test_tracks_that_form_a_circle_are_refused(tmp_path):
    with pytest.raises(rc.InfeasibleError, match="'K Street', because its tracks form a circle"):
        pathing_of(random_railway(tmp_path, 1)[0], stop_time=None)


@pytest.mark.parametrize("seed", [0, *range(2, 12)])
def test_with_no_change_even_an_awkward_timetable_stays_as_published(tmp_path, seed):
    timetable = random_railway(tmp_path, seed)[0]
    pathing = pathing_of(timetable, stop_time=None, min_headway=30 + seed % 200)
    pathed = pathing(pathing.published())
    assert pathed.timetable.calls.to_frame().equals(timetable.calls.to_frame())
    assert not pathed.excess["total"]


@settings(max_examples=12)
@given(st.integers(0, 10**6))
def test_any_stops_and_shifts_are_pathed_without_conflict(tmp_path, seed):
    timetable, _, rules = random_express_line(tmp_path, seed)
    pathing, random = (
        pathing_of(timetable, passing_loops=rules["passing_loops"]),
        np.random.default_rng(seed),
    )
    rows, trips = len(pathing.changeable), len(pathing.free)
    changes = random.choice(3, rows, p=[0.7, 0.15, 0.15]) * pathing.changeable
    shifts = random.integers(-300, 300, trips) * (random.random(trips) < 0.5)
    calling = Calling(
        changes.astype(np.int32), random.random(rows) < 0.2, pathing.free, shifts.astype(np.int32)
    )
    pathed, operations = pathing(calling), pathing.operations
    assert set(new_conflicts(pathed.timetable, timetable, operations)["rule"]) <= {
        "turnaround",
        "continuity",
    }
    before, after = (circulate(own, operations).figures() for own in (timetable, pathed.timetable))
    assert pathed.excess["vehicles"] == max(after["fleet"] - before["fleet"], 0)
    more = round(3600 * (after["train_hours"] - before["train_hours"]))
    assert pathed.excess["running"] == max(more, 0)


def trials_of(folder, seed, capacity, threads=1):
    timetable, demand, rules = random_express_line(folder, seed)
    pathing = pathing_of(timetable, passing_loops=rules["passing_loops"])
    evaluator = Evaluator(timetable, demand, capacity, Period(), None, 1)
    kind, anywhere = timetable.trips.route.astype(np.int64), pathing.changeable
    moves = packed([*timing_moves(pathing, kind), *stop_moves(pathing, kind, anywhere, anywhere)])
    first, random = pathing(pathing.published()), np.random.default_rng(0)
    riders = RiderModel(pathing, evaluator, threads)(first, evaluator(timetable), random)
    given = pathing, pathing.schedule, riders, moves, first.calling, threads, instruction_set()
    return given, evaluator, list(range(len(moves.change)))


def test_where_nobody_is_crowded_the_estimates_are_those_of_assign(tmp_path):
    given, evaluator, moves = trials_of(tmp_path, 1, capacity=10**6)
    trials, pathing = _core.StopTrials(*given), given[0]
    costs, before = trials.estimate(moves, time_limit=60)[0], evaluator(pathing.railway.baseline)
    ranked = np.argsort(costs)[: np.isfinite(costs).sum()]
    assert costs[ranked[0]] < 0 < costs[ranked[-1]]
    found = []
    for move in ranked[:: len(ranked) // 12].tolist():
        assert trials.take(move, most=costs[move]) is None
        assert trials.take(move, most=np.inf) == costs[move]
        after = evaluator(pathing(Calling(**trials.calling())).timetable)
        if after.summary["served"] == pytest.approx(before.summary["served"]):
            found.append(
                (costs[move], 60 * (total_cost(after, before) - total_cost(before, before)))
            )
        assert trials.return_to(pathing.published())
    assert len(found) > 8
    assert np.corrcoef(np.array(found).T)[0, 1] > 0.99


def test_on_a_crowded_line_threads_change_no_estimate(tmp_path):
    found = []
    for threads in (1, 3):
        given, _, moves = trials_of(tmp_path, 2, capacity=20, threads=threads)
        assert len(given[2].draws) > 1
        trials = _core.StopTrials(*given)
        costs = trials.estimate(moves[::5], time_limit=60)[0]
        assert trials.take(5 * int(np.nanargmin(costs)), most=0) is not None
        found.append(np.append(costs, trials.estimate(moves[::5], time_limit=60)[0]))
    np.testing.assert_array_equal(*found)


def test_the_kernel_refuses_bad_arrays(tmp_path):
    (pathing, schedule, riders, moves, calling, *rest), *_ = trials_of(tmp_path, 1, capacity=99)
    for own_riders, own_moves, own_calling in (
        (replace(riders, draws=()), moves, calling),
        (riders, replace(moves, row=moves.row + 10**6), calling),
        (riders, replace(moves, row=0 * moves.row), calling),
        (riders, moves, replace(calling, changes=calling.changes + 1)),
        (riders, moves, replace(calling, shifts=calling.shifts[1:])),
    ):
        with pytest.raises(ValueError, match=r"must|not"):
            _core.StopTrials(pathing, schedule, own_riders, own_moves, own_calling, *rest)
