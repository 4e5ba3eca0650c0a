"""`optimize` against real operators' timetables, each proposal read back from the feed written.

Most runs are shorter than the default, whose results bench/test_optimize.py gives.
"""

import pytest
from pytest import approx

import railcore as rc
from tests.data import SYSTEMS, as_entered, data, real_system

pytestmark = pytest.mark.slow
RULES = {"turnaround": 300, "min_headway": 120}
# The moves, and by how much the mean wait and the generalised journey time must fall.
GOALS = {
    "bart": (None, 0.07, 0.015),
    "washington": (150_000, 0.08, 0.015),
    "bengaluru": (None, 0.16, 0.015),
    "singapore": (30_000, 0.07, 0),
}
# BART's goal was set for its counts as they are stamped. Moved to entry, they gain 6.4%.
GOAL_SET_FOR = {"bart": "entry"}


def optimized(name):
    timetable, demand = real_system(name, timed_at=GOAL_SET_FOR.get(name))
    options = {
        "capacity": SYSTEMS[name][1],
        "moves": GOALS[name][0],
        "runs": int(name != "singapore"),
    }
    return timetable, demand, rc.optimize(timetable, demand, **options, **RULES)


def as_written(result, name, folder):
    result.save(folder, report=False)
    aliases = data(f"systems/{name}/station_aliases.csv")
    return rc.read_gtfs(folder / "gtfs.zip", SYSTEMS[name][0], aliases=aliases)


def assigned(timetable, entries, name):
    return rc.assign(timetable, entries, capacity=SYSTEMS[name][1]).summary


def checked_proposal(name, folder):
    """The baseline and the result, which must reach the system's goals."""
    (baseline, demand, result), (_, wait, cost) = optimized(name), GOALS[name]
    written, summary = as_written(result, name, folder), result.summary
    entries = as_entered(demand, baseline)
    old, new = (assigned(own, entries, name) for own in (baseline, written))
    assert new["mean_wait_minutes"] <= (1 - wait) * old["mean_wait_minutes"]
    assert new["mean_cost_minutes"] < (1 - cost) * old["mean_cost_minutes"]
    assert new["unserved"] <= old["unserved"] + 1e-6
    gain = old["mean_cost_minutes"] - new["mean_cost_minutes"]
    assert summary["claimed_gain_minutes"] == approx(gain, rel=0.2)

    assert summary["train_hours"] <= summary["baseline_train_hours"]
    fleet = summary["baseline_fleet"]
    assert rc.check_timetable(written, baseline=baseline, fleet=fleet, **RULES).empty
    if name == "singapore":  # whose overloaded trains must turn quicker than planned when late
        own = {"capacity": 1400, "operations": RULES, "turnaround": 120, "retime": False}
        days = (rc.simulate(day, demand, **own).summary for day in (baseline, written))
        before, after = (day["mean_journey_minutes"] for day in days)
    else:
        simulated = result.simulation.set_index("measure").loc["mean_journey_minutes"]
        before, after = simulated["baseline_mean"], simulated["mean"]
    assert after < before < 1.5 * old["mean_journey_minutes"]
    return baseline, result


@pytest.mark.parametrize("name", ["bart", "washington", "singapore"])
def test_the_proposal_beats_the_operators_timetable(name, tmp_path):
    assert checked_proposal(name, tmp_path)[1].summary["stop_reason"] == "moves"


def test_washington_can_give_the_same_service_with_fewer_train_hours(tmp_path):
    baseline, demand = real_system("washington")
    options = {"capacity": SYSTEMS["washington"][1], "moves": 40_000, "runs": 0, **RULES}
    result = rc.optimize(baseline, demand, minimize="train-hours", **options)
    old = assigned(baseline, demand, "washington")
    new = assigned(as_written(result, "washington", tmp_path), demand, "washington")
    assert new["mean_cost_minutes"] <= old["mean_cost_minutes"]
    assert new["unserved"] <= old["unserved"] + 1e-6
    assert result.summary["train_hours"] <= 0.93 * result.summary["baseline_train_hours"]


def test_bengalurus_proposal_wins_and_keeps_its_gain_on_other_weekdays(tmp_path):
    baseline, result = checked_proposal("bengaluru", tmp_path)
    gain = 1 - result.summary["mean_wait_minutes"] / result.summary["baseline_mean_wait_minutes"]
    counts = data("systems/bengaluru/raw/stationpair-hourly.parquet")
    for day in (1, 4, 5, 6, 7, 8, 11, 12, 14, 18):
        options = {"date": f"2025-08-{day:02}", "day_starts": "04:00", "timed_at": "exit"}
        entries = as_entered(rc.read_demand(counts, baseline, **options), baseline)
        old, new = (
            assigned(own, entries, "bengaluru")["mean_wait_minutes"]
            for own in (baseline, result.timetable)
        )
        assert 1 - new / old >= 0.9 * gain, day
