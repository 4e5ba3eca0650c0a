"""What the search finds, and what it must leave alone. All railways here are synthetic."""

from itertools import combinations, pairwise, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import railcore as rc
from railcore.model.clock import format_clock
from railcore.model.timetable import call_table, trip_starts
from tests import tiny
from tests.random_railways import random_railway

SIX = 6 * 3600
TOO_LATE = ["A,B,6:29,6:30,1"]  # so that the counts cover every trip
UNCROWDED = {"alpha": 0}


def optimized(folder, trains, rows, **options):
    timetable = tiny.read_feed(folder, trains)
    demand = rc.read_demand(tiny.write_demand(folder / "od.csv", *rows), timetable)
    usual = {"capacity": 100, "runs": 0, "moves": 3000, "assign_options": UNCROWDED, "threads": 1}
    return timetable, rc.optimize(timetable, demand, **usual | options)


def line(route, starts, calls):
    """`calls` are stations with their minutes since the start, which is in minutes after 06:00."""
    return {
        f"{route}:{calls[0][0]}{start}": ", ".join(
            f"{station} {format_clock(SIX + 60 * (start + minutes))}" for station, minutes in calls
        )
        for start in starts
    }


def by_minute(pair, counts):
    clocks = (format_clock(SIX + 60 * minute) for minute in range(len(counts) + 1))
    return [f"{pair},{a},{b},{n}" for (a, b), n in zip(pairwise(clocks), counts, strict=True) if n]


def cost_of_waiting(counts, arrival_by_departure):
    """Passenger-minutes until arrival, of those who come evenly within each minute."""
    return sum(
        count * (min(at for leaves, at in arrival_by_departure if leaves > minute) - minute - 0.5)
        for minute, count in enumerate(counts)
    )


def spaced(count, last):
    """Every way to run trains between two fixed ones, at least two minutes apart."""
    every = ((0, *inner, last) for inner in combinations(range(2, last - 1), count - 2))
    return [starts for starts in every if min(np.diff(starts)) >= 2]


@settings(max_examples=6)
@given(st.integers(0, 10**6))
def test_it_finds_the_best_of_all_timetables_for_a_connection(tmp_path, seed):
    feeder, onward = np.random.default_rng(seed).integers(1, 7, (2, 16)) ** 2
    trains = line("r", [0, 2, 4, 16], [("A", 0), ("B", 2)])
    trains |= line("s", [0, 2, 4, 20], [("B", 0), ("C", 2)])
    rows = by_minute("A,C", feeder) + by_minute("B,C", onward) + TOO_LATE

    def cost(first, second):
        joined = [(a, min(b for b in second if b >= a + 2.5) + 2 + 2) for a in first]
        direct = [(b, b + 2) for b in second]
        return cost_of_waiting(feeder, joined) + cost_of_waiting(onward, direct)

    best = min(cost(*both) for both in product(spaced(4, 16), spaced(4, 20)))
    summary = optimized(tmp_path, trains, rows, allow="shift", min_headway=120, moves=20_000)[
        1
    ].summary
    assert summary["mean_cost_minutes"] < summary["baseline_mean_cost_minutes"]
    assert summary["mean_cost_minutes"] * summary["served"] == approx(best)


@settings(max_examples=6)
@given(st.integers(0, 10**6))
def test_it_finds_the_best_way_to_share_trains_between_two_lines(tmp_path, seed):
    random = np.random.default_rng(seed)
    busy, quiet = random.integers(20, 60, 18), random.integers(1, 6, 18)
    trains, rows = {}, by_minute("A,B", busy) + by_minute("C,D", quiet) + TOO_LATE
    for route, (one, other), starts in (("r", "AB", [0, 9, 18]), ("s", "CD", [0, 4, 8, 12, 18])):
        trains |= line(route, starts, [(one, 0), (other, 3)])

    def least(counts, trains):
        return min(cost_of_waiting(counts, [(a, a + 3) for a in own]) for own in spaced(trains, 18))

    # Each trip here needs a vehicle of its own, and an empty run back.
    best = min(least(busy, count) + least(quiet, 8 - count) for count in range(2, 7))
    summary = optimized(tmp_path, trains, rows, min_headway=120, fleet=20, moves=20_000)[1].summary
    assert best < least(busy, 3) + least(quiet, 5)
    assert summary["mean_cost_minutes"] * summary["served"] == approx(best)


OUT = [("A", 0), ("B", 5), ("C", 10), ("D", 20)]
BACK = [("D", 0), ("C", 10), ("B", 15), ("A", 20)]


def both_ways(every=10):
    return line("r", range(0, 241, every), OUT) | line("r", range(5, 246, every), BACK)


def departures(timetable, station, to):
    calls = call_table(timetable)
    onward = (calls["station"].shift(-1) == to) & (calls["trip_id"].shift(-1) == calls["trip_id"])
    return np.sort(calls["departure"][onward & (calls["station"] == station)])


PEAK = ["A,C,7:00,8:00,3000", "C,A,7:00,8:00,3000", "A,D,6:00,10:00,20", "D,A,6:00,10:00,20"]


@pytest.mark.parametrize("longest", [12, 20])
def test_first_and_last_trains_stay_and_no_gap_grows_past_the_maximum(tmp_path, longest):
    before, result = optimized(tmp_path, both_ways(), PEAK, max_headway=60 * longest, fleet=20)
    assert result.summary["mean_wait_minutes"] < 0.9 * result.summary["baseline_mean_wait_minutes"]
    assert not (result.timetable.calls.departure % 60).any()
    for pair in ("AB", "CD", "DC", "BA"):
        old, new = departures(before, *pair), departures(result.timetable, *pair)
        assert (new[0], new[-1]) == (old[0], old[-1])
        assert 60 * 10 < np.diff(new).max() <= 60 * longest


def test_trains_turn_short_where_the_passengers_end(tmp_path):
    options = {"operations": {"turnbacks": ["C"]}, "fleet": 20, "moves": 8000}
    short, whole = (
        optimized(tmp_path, both_ways(), PEAK, **options, allow=allow)[1]
        for allow in (None, "shift,add,remove")
    )
    assert short.summary["mean_cost_minutes"] < whole.summary["mean_cost_minutes"] - 0.1
    assert set(short.changes["destination"].dropna()) >= {"A", "C"}
    assert "B" not in {*short.changes["origin"], *short.changes["destination"]}


def test_short_workings_are_extended_to_where_the_passengers_go(tmp_path):
    trains = both_ways(20) | line("r", range(10, 240, 20), OUT[:3])
    trains |= line("r", range(25, 246, 20), [("C", 0), ("B", 5), ("A", 10)])
    rows = ["B,D,6:00,10:00,2000", "D,B,6:00,10:00,2000"]
    result = optimized(tmp_path, trains, rows, allow="short-turn", train_hours="150%", fleet=20)[1]
    assert (result.changes["change"] == "extended").sum() >= 20
    assert result.summary["mean_wait_minutes"] < 5.5 < result.summary["baseline_mean_wait_minutes"]


def test_trips_outside_the_period_stay_as_they_are(tmp_path):
    before, result = optimized(tmp_path, both_ways(), PEAK, start="6:30", end="9:00", fleet=20)
    old, new = (set(trip_starts(own)) for own in (before, result.timetable))
    assert old != new
    assert all(SIX + 20 * 60 <= start <= SIX + 170 * 60 for start in old ^ new)


def test_a_cheap_routes_hours_buy_little_elsewhere(tmp_path):
    shuttle = line("s", range(0, 241, 5), [("X", 0), ("Y", 10)])
    shuttle |= line("s", range(0, 241, 5), [("Y", 0), ("X", 10)])
    rows = [
        "A,D,6:00,10:00,2000",
        "D,A,6:00,10:00,2000",
        "X,Y,6:00,10:00,100",
        "Y,X,6:00,10:00,100",
    ]
    usual, cheap = (
        optimized(tmp_path, both_ways() | shuttle, rows, fleet=30, hour_prices=prices)[1].timetable
        for prices in ({}, {"s": 0.01})
    )
    assert len(departures(usual, *"XY")) < 30 < 45 < len(departures(cheap, *"XY"))
    assert len(departures(usual, *"AB")) > 30 > len(departures(cheap, *"AB"))


def test_a_change_that_gains_next_to_nothing_is_not_made(tmp_path):
    trains = both_ways() | line("s", [0, 4, 20, 40], [("X", 0), ("Y", 3)])
    rows = ["A,D,6:00,10:00,9000", "D,A,6:05,10:05,9000", "X,Y,6:00,6:40,{}"]
    for passengers, changed in ((0.1, False), (100, True)):
        own = [row.format(passengers) for row in rows]
        assert bool(len(optimized(tmp_path, trains, own, allow="shift")[1].changes)) == changed


@pytest.mark.parametrize(
    ("limit", "key"), [({"train_hours": 13}, "train_hours"), ({"fleet": 4}, "fleet")]
)
def test_limits_below_the_baselines_are_met(tmp_path, limit, key):
    summary = optimized(tmp_path, both_ways(), PEAK, **limit, turnaround=300, moves=8000)[1].summary
    assert summary[key] <= limit[key] < summary[f"baseline_{key}"]
    assert summary["served"] == summary["baseline_served"]


@pytest.mark.kernels
@settings(max_examples=5)
@given(st.integers(0, 10**6))
def test_on_awkward_railways_threads_agree_and_nobody_is_lost(tmp_path, seed):
    timetable, demand = random_railway(tmp_path, seed)
    one, two = (
        rc.optimize(timetable, demand, capacity=40, runs=0, moves=800, threads=threads, seed=seed)
        for threads in (1, 2)
    )
    assert one.changes.equals(two.changes)
    assert one.summary["mean_cost_minutes"] == two.summary["mean_cost_minutes"]
    assert one.summary["served"] >= one.summary["baseline_served"] - 1e-9
    for key in ("train_hours", "fleet"):
        assert one.summary[key] <= one.summary[f"baseline_{key}"]


def test_without_shifts_no_trip_comes_back_at_another_time(tmp_path):
    result = optimized(tmp_path, both_ways(), PEAK, allow="add,remove", fleet=20, moves=20_000)[1]
    assert set(result.changes["change"]) == {"added", "removed"}


def test_counts_that_cover_no_trip_are_named_as_the_cause(tmp_path):
    rows = ["A,D,7:01,7:01,500"]
    summary = optimized(tmp_path, both_ways(), rows)[1].summary
    assert (summary["stop_reason"], summary["changed_trips"]) == ("no_free_trip", 0)
    assert "longer period" in summary["warnings"][0]
    with pytest.raises(rc.InfeasibleError, match="longer period"):
        optimized(tmp_path, both_ways(), rows, train_hours="80%")


def test_new_blocks_alone_make_no_gain(tmp_path):
    starts = range(0, 60, 10)
    trains = line("r", starts, [("A", 0), ("B", 5)])
    trains |= line("r", starts, [("B", 8), ("C", 13)])
    through = "from_trip_id,to_trip_id,transfer_type\nr:A0,r:B0,4"
    timetable = tiny.read_feed(tmp_path, trains, transfers=through)
    demand = rc.read_demand(tiny.write_demand(tmp_path / "od.csv", "A,C,6:00,6:50,90"), timetable)
    summary = rc.optimize(timetable, demand, capacity=100, runs=0, moves=1, allow="add").summary
    assert summary["changed_trips"] == 0
    assert summary["mean_cost_minutes"] == summary["baseline_mean_cost_minutes"]


def test_expresses_come_to_stop_where_the_passengers_are(tmp_path):
    trains = both_ways(20) | line("x", range(10, 240, 20), [("A", 0), ("B", 5), ("D", 19)])
    rows = ["A,C,6:00,10:00,2000", "D,A,6:00,10:00,20"]
    before, result = optimized(tmp_path, trains, rows, allow="stops")
    summary = result.summary
    assert set(result.changes["change"]) == {"other stops"}
    assert summary["mean_wait_minutes"] < 0.7 * summary["baseline_mean_wait_minutes"]
    assert summary["train_hours"] <= summary["baseline_train_hours"]
    assert len(departures(result.timetable, *"CD")) > len(departures(before, *"CD")) + 8
    # To pay for that, they pass a station, but not if that leaves too long a gap there.
    assert optimized(tmp_path, trains, rows, allow="stops", max_headway=600)[1].changes.empty
    assert "other stops" not in set(
        optimized(tmp_path, trains, rows, allow="shift")[1].changes["change"]
    )
