"""What a plan owes the baseline: its place on the front, its connections, and its service."""

import numpy as np
import pytest
from pytest import approx

import railcore as rc
from railcore.model.timetable import through_pairs
from railcore.operations.checker import new_conflicts
from railcore.operations.corridors import trip_stations
from tests import checks
from tests.data import SYSTEMS, as_entered, data, real_system
from tests.planning.small_plans import demand_table, made_up_demand
from tests.random_railways import random_railway
from tests.tiny import every, read_feed

QUICK = {"particles": 20, "generations": 30, "threads": 1}
PEAKED = [("A", "C", "6:00", "12:00", 120), ("C", "A", "6:00", "12:00", 120)]
PEAKED += [("A", "C", "8:00", "9:00", 900), ("B", "A", "8:00", "9:00", 900)]


def both_ways(headway, count, start="6:00"):
    out = every("o", headway, count, "A 0, B 3, C 6", start)
    return out | every("i", headway, count, "C 0, B 3, A 6", start)


def assert_front_covers_baseline(result):
    front, summary = result.front, result.summary
    affordable = front[front.cost <= summary["baseline_cost"] * (1 + 1e-9)]
    assert affordable.waiting_minutes.min() <= summary["baseline_waiting_minutes"] * (1 + 1e-9)


def assert_no_worse(summary, assigned=None, fleet=None):
    for key in ("cost", "train_hours"):
        assert summary[key] <= summary[f"baseline_{key}"] + 1e-6
    assert summary["fleet"] <= (fleet or summary["baseline_fleet"])
    assigned = assigned or summary
    for key in ("mean_wait_minutes", "mean_cost_minutes"):
        assert assigned[key] <= summary[f"baseline_{key}"] + 1e-6
    assert assigned["served"] >= summary["baseline_served"] * (1 - 1e-9)


def test_an_even_service_for_even_demand_is_its_own_answer(tmp_path):
    # Both ways leave together, so two vehicles are enough at six trains an hour but not at five.
    timetable = read_feed(tmp_path, both_ways(10, 25))
    demand = demand_table(timetable, [(*pair, "6:00", "10:00", 240) for pair in ("AC", "CA")])
    result = rc.plan(timetable, demand, capacity=100, choose="same-cost", fleet=2)
    summary = result.summary
    assert (summary["mean_wait_minutes"], summary["fleet"]) == (approx(5), 2)
    assert summary["is_baseline"]
    assert "this is the baseline itself" in summary["warnings"][0]
    assert result.timetable.calls.to_frame().equals(timetable.calls.to_frame())
    assert set(result.frequencies.trains) == {6}
    assert result.front.waiting_minutes[summary["chosen"] - 1] == approx(480 * 5)
    assert result.choose("same-wait").summary["cost"] == summary["baseline_cost"]
    result.save(tmp_path / "out")
    assert "The baseline itself is the" in (tmp_path / "out/report.html").read_text("utf-8")


def test_same_cost_moves_trains_to_the_peak_within_the_baselines_vehicles(tmp_path):
    timetable = read_feed(tmp_path, both_ways(20, 19))
    demand = demand_table(timetable, PEAKED)
    result = rc.plan(timetable, demand, choose="same-cost", turnaround=120, yard_time=60, **QUICK)
    summary, peak = result.summary, result.frequencies.query("start == 8 * 3600")
    assert_no_worse(summary)
    assert peak.trains.min() >= 6
    assert summary["mean_wait_minutes"] < 0.7 * summary["baseline_mean_wait_minutes"]
    assert (summary["warnings"], summary["is_baseline"]) == ([], False)


def test_a_baseline_that_breaks_a_limit_is_no_answer(tmp_path):
    timetable = read_feed(tmp_path, both_ways(10, 25))
    demand = demand_table(timetable, [(*pair, "6:00", "10:00", 240) for pair in ("AC", "CA")])
    result = rc.plan(timetable, demand, choose="same-cost", max_frequency=4, **QUICK)
    assert result.frequencies.trains.max() == 4
    assert result.summary["mean_wait_minutes"] == approx(7.5)
    assert "The baseline breaks" in result.summary["warnings"][0]


def test_a_last_connection_hours_before_the_line_closes_is_in_every_plan(tmp_path):
    trains = every("main:o", 15, 25, "A 0, X 10", "17:09")
    trains |= every("main:i", 15, 25, "X 0, A 10", "17:00")
    trains |= every("branch:o", 30, 8, "X 0, Y 5", "17:22")
    timetable = read_feed(tmp_path, trains)
    rows = [("A", "Y", "20:00", "20:39", 39), ("A", "X", "17:09", "23:00", 300)]
    result = rc.plan(timetable, demand_table(timetable, rows), archive_size=8, **QUICK)
    assert len(result.front) == 8
    for number in result.front.plan:
        assert result.choose(number).summary["served"] == approx(339)


def test_short_workings_keep_their_share_of_the_trains(tmp_path):
    trains = both_ways(20, 19) | every("so", 20, 18, "A 0, B 3", "6:10")
    timetable = read_feed(tmp_path, trains | every("si", 20, 18, "B 0, A 3", "6:13"))
    demand = demand_table(timetable, PEAKED)

    def peak_trips(**options):
        result = rc.plan(timetable, demand, min_frequency=10, max_frequency=10, **QUICK, **options)
        trips = result.circulation.query("activity == 'trip' and origin == 'A'")
        return "".join(trips.query("8 <= start / 3600 < 9").sort_values("start").destination)

    assert peak_trips() == "CB" * 5
    assert peak_trips(anchoring=False) == "C" * 10


def test_those_for_the_far_end_wait_for_a_full_length_train(tmp_path):
    trains = every("o", 20, 7, "A 0, B 3, C 6") | every("s", 20, 6, "A 0, B 3", "6:05")
    timetable = read_feed(tmp_path, trains)
    rows = [("A", "C", "6:00", "8:00", 120), ("A", "B", "6:00", "8:00", 240)]
    summary = rc.plan(timetable, demand_table(timetable, rows), **QUICK).summary
    to_b = (5**2 + 15**2) / 2 / 20
    assert summary["baseline_waiting_minutes"] == approx(120 * 10 + 240 * to_b)


@pytest.fixture
def running_through(tmp_path):
    trains = every("red:o", 15, 13, "A 0, B 5") | every("on:o", 15, 13, "B 6, C 12")
    trains |= every("red:i", 15, 13, "B 0, A 5")
    links = "".join(f"red:o{n},on:o{n},4\n" for n in range(13))
    transfers = "from_trip_id,to_trip_id,transfer_type\n" + links
    timetable = read_feed(tmp_path, trains, transfers=transfers)
    return timetable, demand_table(timetable, [(*own, "6:00", "9:00", 90) for own in ("AC", "BA")])


def named_through_pairs(timetable):
    return {tuple(timetable.trips.id[list(pair)]) for pair in through_pairs(timetable)}


def test_through_running_is_in_the_cheapest_plan_and_the_dearest(running_through):
    result = rc.plan(*running_through, choose=1, **QUICK)
    published = named_through_pairs(running_through[0])
    assert len(published) == 13
    for own in (result, result.choose(len(result.front))):
        assert own.summary["trips"] != own.summary["baseline_trips"]
        assert published <= named_through_pairs(own.timetable)


def test_more_through_trains_than_max_frequency_are_refused(running_through):
    with pytest.raises(
        rc.InfeasibleError, match=r"06:00, .* towards B Street has 4 .*max-frequency 4"
    ):
        rc.plan(*running_through, max_frequency=3, **QUICK)
    result = rc.plan(*running_through, max_frequency=3, min_frequency=3, anchoring=False, **QUICK)
    assert set(result.frequencies.trains) == {3}


def test_an_assumed_max_load_gives_way_to_the_baseline_and_a_given_one_does_not(tmp_path):
    timetable = read_feed(tmp_path, both_ways(10, 37))
    demand, limits = demand_table(timetable, PEAKED), {"capacity": 100, "fleet": 2, **QUICK}
    result = rc.plan(timetable, demand, **limits)
    assert_front_covers_baseline(result)
    assert result.notices.message.str.contains("keeps to the usual max_load").any()
    assert result.frequencies.overload.max() > 0
    with pytest.raises(rc.InfeasibleError, match="fleet of 2"):
        rc.plan(timetable, demand, max_load=1.2, **limits)


def test_a_break_in_the_service_stays_one(tmp_path):
    trains = every("a", 15, 9, "A 0, B 3, C 6") | every("b", 15, 9, "A 0, B 3, C 6", "16:00")
    timetable = read_feed(tmp_path, trains)
    demand = demand_table(timetable, [("A", "C", "6:00", "18:00", 900)])
    steps = rc.plan(timetable, demand, min_frequency=6, **QUICK).circulation
    hours = steps.query("activity == 'trip'").start / 3600
    assert len(hours) >= 26
    assert not hours.between(8, 16, inclusive="neither").any()


def random_limits(seed):
    random = np.random.default_rng([seed, 2])

    def any_of(*choices):
        return choices[random.integers(len(choices))]

    anchoring = any_of(True, True, True, False)
    return {
        "min_headway": any_of(30, 90, 200),
        "turnaround": any_of(None, 20, 400),
        "fleet": any_of(None, None, 12, 20),
        "min_frequency": any_of(None, None, 8),
        "max_frequency": any_of(None, 12, 20),
        "interval": any_of(600, 3600),
        "anchoring": anchoring,
        "yards": any_of([], [], ["A"], ["F", "G"]) * anchoring,
        "operations": any_of({}, {}, {"single_track": [["A", "B"]]}),
    }


def check_random_railway(folder, seed):
    """Returns whether there was a plan."""
    (timetable, demand), limits = random_railway(folder, seed), random_limits(seed)
    try:
        result = rc.plan(timetable, demand, choose="same-cost", archive_size=3, **limits, **QUICK)
    except (rc.InfeasibleError, rc.InputError):
        return False
    problem, front = result._options.problem, result._options.front
    for plan, score, trips in zip(front.plans, front.scores, result.front.trips, strict=True):
        built, circulation, _ = problem.timetable(plan)
        assert new_conflicts(built, timetable, problem.operations, limits["fleet"]).empty
        figures = problem.settings.with_cost(circulation.figures())
        assert (score["cost"], score["fleet"]) == (approx(figures["cost"]), figures["fleet"])
        assert trips == figures["trips"]
        assert score["waiting"] >= np.interp(score["cost"], *front.bound.T[::-1]) - 1e-6
        if limits["anchoring"]:
            assert named_through_pairs(timetable) <= named_through_pairs(built)
    if not (limits["fleet"] or limits["min_frequency"] or limits["max_frequency"]):
        assert_no_worse(result.summary)
        if limits["anchoring"]:
            assert_front_covers_baseline(result)
    assert result.choose(1).summary["served"] >= result.summary["baseline_served"] - 1e-6
    return True


def test_plans_for_random_railways_keep_their_limits_and_their_passengers(tmp_path):
    assert sum(check_random_railway(tmp_path / str(seed), seed) for seed in range(6)) >= 3


def short_trips(result, timetable):
    """Those that leave out some stations of their direction."""
    services = result._options.problem.services
    full = set(trip_stations(services.patterns)[: len(services.line)])
    return sum(own not in full for own in trip_stations(timetable))


@pytest.mark.slow
@pytest.mark.parametrize(("name", "gain"), [("bart", 0.02), ("bengaluru", 0.05)])
def test_same_cost_gains_on_a_real_railway_by_the_feed_that_it_writes(name, gain, tmp_path):
    (timetable, demand), capacity = real_system(name), SYSTEMS[name][1]
    result = rc.plan(timetable, demand, capacity=capacity, choose="same-cost")
    result.save(tmp_path, report=False)
    checks.assert_feed_is(tmp_path / "gtfs.zip", result.timetable)
    aliases = data(f"systems/{name}") / "station_aliases.csv"
    written = rc.read_gtfs(tmp_path / "gtfs.zip", aliases=aliases)
    assigned = rc.assign(written, as_entered(demand, timetable), capacity=capacity).summary
    assert_no_worse(result.summary, assigned)
    assert assigned["mean_wait_minutes"] < (1 - gain) * result.summary["baseline_mean_wait_minutes"]
    assert_front_covers_baseline(result)
    assert short_trips(result, result.timetable) >= 0.8 * short_trips(result, timetable) > 0


@pytest.mark.slow
def test_barts_full_peak_trains_leave_it_behind_the_front_of_its_own_fleet():
    result = rc.plan(*real_system("bart"), capacity=1000, fleet=66)
    assert_front_covers_baseline(result)
    assert result.front.fleet.max() == result.summary["baseline_fleet"]


@pytest.mark.slow
def test_a_railway_of_expresses_gets_a_front_and_keeps_them():
    timetable = rc.read_gtfs(data("feeds/caltrain/gtfs.zip"))
    result = rc.plan(timetable, made_up_demand(timetable), choose="same-cost", **QUICK)
    assert_front_covers_baseline(result)
    assert_no_worse(result.summary)
    assert short_trips(result, result.timetable) >= 0.8 * short_trips(result, timetable) > 0


@pytest.mark.slow
def test_london_gets_a_front():
    scenario = rc.read_scenario(data("systems/london/scenario.toml"))
    result = scenario.plan(start="7:00", end="10:00", generations=5, assign_options={"alpha": 0})
    assert_front_covers_baseline(result)
    assert result.front.cost.min() < result.summary["baseline_cost"] < result.front.cost.max()
    assert result.summary["served"] >= result.summary["baseline_served"] - 1e-3
