"""No command writes a timetable that breaks a limit it was given. The railways are synthetic."""

import numpy as np
import pytest

import railcore as rc
from railcore.model.timetable import call_table, trip_starts
from tests.night import plain_night
from tests.random_railways import random_express_line, random_railway
from tests.tiny import DATE

DAY = 86_400


def railway(folder, seed):
    """A timetable, its demand, and rules that may or may not leave room for a proposal."""
    random = np.random.default_rng([seed, 3])
    if seed % 2:
        timetable, demand, rules = random_express_line(folder, seed)
    else:
        (timetable, demand), rules = random_railway(folder, seed), {}
    rules["min_headway"] = int(random.choice([45, 90, 200]))
    rules["turnaround"] = int(random.choice([60, 240, 600]))
    if random.random() < 0.4:
        rules["single_track"] = [("D", "E")]
    needed = rc.check(timetable, operations=rules).summary["fleet"]
    rules["fleet"] = needed + int(random.choice([-1, 0, 0, 0, 2]))
    return timetable, demand, rules, random


def longest_gap(timetable):
    """Between trains that leave one station for the same next one."""
    calls = call_table(timetable)
    calls["next"] = calls.groupby("trip_id")["station"].shift(-1)
    return calls.sort_values("departure").groupby(["station", "next"])["departure"].diff().max()


def optimize(timetable, demand, rules, random):
    hours = rc.check(timetable).summary["train_hours"] * random.choice([0.97, 1, 1.2])
    options = {"train_hours": hours, "runs": 0, "moves": 1200, "threads": 1}
    result = rc.optimize(timetable, demand, capacity=40, operations=rules, **options)
    return result, lambda written: rc.check(written).summary["train_hours"] <= hours + 1e-6


def plan(timetable, demand, rules, random):
    most = int(random.choice([6, 12]))
    options = {"particles": 10, "generations": 5, "max_frequency": most, "min_frequency": 1}
    choose = str(random.choice(["knee", "same-cost"]))
    result = rc.plan(timetable, demand, capacity=400, operations=rules, choose=choose, **options)
    trains = result.frequencies
    return result, lambda _: (
        trains["trains"] <= np.ceil(most * np.maximum((trains["end"] - trains["start"]) / 3600, 1))
    ).all()


def stops(timetable, demand, rules, random):
    delay = int(random.choice([0, 120, 1200]))
    options = {"max_delay": delay, "restarts": 1, "verify": 1, "assignments": 4, "threads": 1}
    result = rc.optimize_stops(timetable, demand, capacity=40, operations=rules, **options)

    def is_in_time(written):
        old, new = (
            call_table(own).groupby("trip_id")["arrival"].last() for own in (timetable, written)
        )
        return (new - old).max() <= delay

    return result, is_in_time


def dispatch(timetable, demand, rules, random):
    most = int(random.choice([600, 1800]))
    capacity = int(random.choice([60, 600]))
    result = rc.dispatch(timetable, demand, capacity=capacity, operations=rules, max_headway=most)

    def keeps_headway(written):
        starts = dict(zip(written.trips.id, trip_starts(written), strict=True))
        return np.diff([starts[trip] for trip in result.trains["trip_id"]]).max() <= most

    return result, keeps_headway


def night(timetable, demand, rules, random):
    times = timetable.calls.departure
    window = int(DAY - np.ptp(times) * random.choice([0.5, 0.8]))
    night = {"evening": {"from": "08:12"}, "morning": {"until": "08:10"}}
    result = rc.plan_night(timetable, demand, operations=rules, track_window=window, **night)
    return (
        result,
        lambda written: (
            min(
                plain_night.longest_gaps(
                    plain_night.read_trains(written.files[0], DATE).values()
                ).values()
            )
            >= window
        ),
    )


def proposes_within_limits(propose, folder, seed):
    """Returns whether it wrote a timetable that differs from the published one."""
    timetable, demand, rules, random = railway(folder, seed)
    try:
        result, keeps_its_own_limit = propose(timetable, demand, rules, random)
    except (rc.InfeasibleError, rc.InputError):
        return False
    result.save(folder / "out", report=False)
    written = rc.read_gtfs(folder / "out" / "gtfs.zip", DATE)
    conflicts = rc.check_timetable(written, baseline=timetable, operations=rules)
    assert conflicts.empty, (seed, conflicts["message"][0])
    assert len(set(written.trips.block) - {""}) <= rules["fleet"], seed
    assert keeps_its_own_limit(written), seed
    return not call_table(written).equals(call_table(timetable))


PROPOSERS = pytest.mark.parametrize("propose", [optimize, plan, stops, dispatch, night])


@PROPOSERS
def test_a_proposal_keeps_its_limits(propose, tmp_path):
    assert sum(proposes_within_limits(propose, tmp_path / str(n), n) for n in range(6)) >= 1


@pytest.mark.slow
@PROPOSERS
def test_a_proposal_keeps_its_limits_on_many_railways(propose, tmp_path):
    assert sum(proposes_within_limits(propose, tmp_path / str(n), n) for n in range(6, 30)) >= 5
