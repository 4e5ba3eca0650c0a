"""Which proposed dwells the retimed timetable keeps, and where their time comes from."""

import numpy as np
import pytest

import railcore as rc
from railcore.operations.rules import operations_of
from tests import checks
from tests.random_railways import random_railway
from tests.tiny import every, simulate

LAW = {"dwell_law": lambda at: 20 + at.boarding, "door_retries": "never", "capacity": 1000}


def kept(result):
    table = result.proposed_dwell.set_index("station")
    return {s: (own.proposed_dwell, own.kept_dwell, own.kept) for s, own in table.iterrows()}


def later(result):
    """How much later each call arrives and leaves."""
    calls = result.retimed().calls
    times = np.column_stack([calls.arrival, calls.departure])
    return (times - result.calls[["scheduled_arrival", "scheduled_departure"]].to_numpy()).tolist()


def crowded(folder, **options):
    """Every train overruns by 30 s at B, and one of five at C. A hundred ride through."""
    trains = every("t", 10, 5, "A 0, B 4-4.5, C 8.5-9, D 13", first="8:00")
    rows = [
        f"{o},D,8:{n}0,8:{n}0,{count}" for n in range(5) for o, count in (("A", 100), ("B", 40))
    ]
    return simulate(folder, trains, [*rows, "C,D,8:25,8:25,40"], **LAW | options)


def test_a_dwell_that_pays_is_kept_and_a_wasteful_one_dropped(tmp_path):
    result = crowded(tmp_path, buffer=0)
    assert kept(result) == {"B": (60, 60, "yes"), "C": (60, 30, "no")}
    assert later(result) == [[0, 0], [0, 30], [30, 30], [30, 30]] * 5


def test_the_buffer_of_the_following_runs_goes_first(tmp_path):
    result = crowded(tmp_path)  # 12 s of each run
    assert kept(result) == {"B": (60, 50, "in part"), "C": (60, 40, "in part")}
    assert later(result) == [[0, 0], [0, 20], [8, 18], [6, 6]] * 5
    # The train that overruns at C ends 30 s late, since it cannot recover a buffer that is spent.
    arrives = result.summary["proposed_mean_passenger_delay_seconds"] * result.summary["served"]
    assert arrives == pytest.approx(180 * 30)


def test_a_run_shrinks_to_the_timetables_quickest(tmp_path):
    trains = {
        "slow": "A 8:00, B 8:04-8:04:30, C 8:10",
        "quick": "A 9:00, B 9:04-9:04:30, C 9:09:30",
    }
    result = simulate(tmp_path, trains, ["B,C,8:00,8:00,50"], buffer=0, **LAW)
    assert later(result) == [[0, 0], [0, 40], [10, 10], *[[0, 0]] * 3]


@pytest.mark.parametrize("seed", range(12))
def test_the_retimed_timetable_has_the_kept_dwells_and_no_new_conflict(tmp_path, seed):
    timetable, demand = random_railway(tmp_path, seed)
    result = rc.simulate(timetable, demand, capacity=30, cars=1, doors=1)
    assert rc.check_timetable(result.retimed(), baseline=timetable).empty
    # Both with the dwells shown that a feed hides in its running times.
    before, after = result.calls, rc.simulate(result.retimed(), retime=False).calls
    written = result.retimed().calls.to_frame()
    after = written.assign(arrival=after.scheduled_arrival, departure=after.scheduled_departure)
    assert (after.departure >= before.scheduled_departure).all()
    runs = np.flatnonzero(np.diff(after.trip) == 0)
    old = before.scheduled_arrival.to_numpy()[runs + 1] - before.scheduled_departure[runs]
    kind = [before.route_id[runs], before.stop_id[runs], before.stop_id.shift(-1)[runs]]
    least = np.minimum(0.95 * old, old.groupby(kind).transform("min"))
    assert (after.arrival.to_numpy()[runs + 1] - after.departure[runs] >= least).all()

    halts = before.assign(dwell=after.departure - after.arrival).iloc[
        np.intersect1d(runs, runs + 1)
    ]
    halts["start"] = halts.scheduled_departure // 3600 * 3600
    halts = halts.merge(result.proposed_dwell, on=["station", "direction", "stop_id", "start"])
    longer = halts[halts.kept_dwell > halts.scheduled_dwell]
    assert len(longer) or len(rc.check_timetable(timetable))  # conflicts may rule them all out
    assert (longer.dwell >= longer.kept_dwell).all()
    checks.assert_order_and_headway(
        before, after, operations_of(timetable).track.use(timetable), 90
    )
