"""What must hold in every simulation."""

from functools import cache

import pandas as pd
import pytest

import railcore as rc
from railcore.operations.rules import operations_of
from railcore.simulation.schedule import build_schedule
from tests import checks
from tests.random_railways import random_overload_settings, random_railway, random_shuttles
from tests.simulation.plain_simulator import assert_agreement, simulate_plainly
from tests.tiny import read_feed, write_demand

TABLES = ("calls", "passengers", "unserved", "totals", "proposed_dwell", "runs", "statistics")
CASES = [(railway, seed) for railway in (random_railway, random_shuttles) for seed in range(16)]
CASES += [(random_shuttles, 49), (random_shuttles, 94)]  # a spare runs empty
RULES = {
    "doors closed on a queue",
    "doors closed at a terminus",
    "alighting beyond the limit",
    "retries cut",
    "new route after a missed connection",
    "new route after a full train",
    "new route after several full trains",
    "new route after the last train",
    "new route from another stop",
    "came just after a full train",
    "layover cut",
    "spare for a late vehicle",
    "spare for a vehicle that is not coming",
    "a late vehicle as a spare",
    "cancelled for a late vehicle",
    "cancelled for a vehicle that is not coming",
    "vehicle from the yard",
    "spare that runs empty from another terminus",
    "held by a blockage",
    "held for single track",
    "held at a gate",
}


def simulated(folder, railway, seed, **more):
    timetable, demand = railway(folder, seed)
    stock, options = random_overload_settings(timetable, seed)
    result = rc.simulate(timetable, demand, capacity=stock, retime=False, **options, **more)
    checks.assert_simulation_is_sound(result, timetable, demand)
    return result, timetable, stock, options


@pytest.fixture(scope="module")
def both_days(tmp_path_factory):
    @cache
    def run(railway, seed):
        result, timetable, stock, options = simulated(tmp_path_factory.mktemp("day"), railway, seed)
        return result, simulate_plainly(result, timetable, stock, **options)

    return run


@pytest.mark.parametrize(("railway", "seed"), CASES)
def test_the_kernel_agrees_with_a_plain_simulator_and_keeps_the_rules(both_days, railway, seed):
    assert_agreement(*both_days(railway, seed))


def test_every_rule_fires_in_some_case_of_that_agreement(both_days):
    assert {rule for case in CASES for rule in both_days(*case)[1].fired} == RULES


def agreed_day(folder, trains, **options):
    """The vehicle of "r:next" is half an hour late at A. Three passengers go from B to C."""
    trains = {"r:late": "B 7:50, A 8:00"} | trains
    blocks = [f"r,week,{trip},{'r:late' if trip == 'r:next' else trip}" for trip in trains]
    trips = "\n".join(["route_id,service_id,trip_id,block_id", *blocks])
    timetable = read_feed(folder, trains, trips=trips)
    demand = rc.read_demand(write_demand(folder / "demand.csv", "B,C,8:06,8:06,3"), timetable)
    stock, delays = rc.RollingStock(10, cars=1, doors=1), [{"trip": "r:late", "delay": "30min"}]
    result = rc.simulate(timetable, demand, capacity=stock, delays=delays, retime=False, **options)
    assert_agreement(result, simulate_plainly(result, timetable, stock, **options))
    return result


def test_they_agree_that_a_local_is_boarded_once_the_express_is_cancelled(tmp_path):
    trains = {
        "r:local": "A 8:00, B 8:05-8:12, C 8:20",
        "r:next": "A 8:07, B 8:09-8:10, C 8:13",
        "r:later": "A 8:17, B 8:19-8:20, C 8:23",
    }
    result = agreed_day(tmp_path, trains)
    assert set(result.passengers.boarding) == {8 * 3600 + 17 * 60}
    assert result.calls.query("trip_id == 'r:later'").delay.iloc[0] == 0


def test_they_agree_that_a_spare_waits_for_the_late_vehicle_on_single_track(tmp_path):
    trains, single = {"r:next": "A 8:07, B 8:17-8:18, C 8:23"}, {"single_track": [["A", "B"]]}
    calls = agreed_day(tmp_path, trains, spare_vehicles=1, operations=single).calls
    at_a = calls.query("station == 'A'").set_index("trip_id")
    assert at_a.spare["r:next"]
    assert at_a.departure["r:next"] == at_a.arrival["r:late"]


def test_the_rules_hold_on_the_routes_of_the_equilibrium(tmp_path_factory):
    days = [
        simulated(tmp_path_factory.mktemp("day"), railway, seed, route_choice="equilibrium")[0]
        for railway, seed in CASES[::2]
    ]
    assert any(day.summary["replanned"] for day in days)
    assert any(day.summary["cancelled_trips"] for day in days)


@pytest.mark.parametrize("seed", range(8))
def test_with_room_and_time_for_all_journeys_are_those_of_the_assignment(tmp_path, seed):
    timetable, demand = random_railway(tmp_path, seed)
    # Trains neither split nor join.
    timetable = build_schedule(timetable, operations_of(timetable), 0)[0].timetable
    taps = demand.to_frame().assign(end=lambda rows: rows.start, passengers=1)
    demand = rc.read_demand(taps, timetable)
    same = {"transfer_penalty": 0, "change_time": 0, "capacity": 1000}
    run = rc.simulate(
        timetable, demand, dwell_law=lambda _: 0, assumed_dwell=0, retime=False, **same
    )
    assigned = rc.assign(timetable, demand, alpha=0, **same)
    assert run.summary["max_delay_seconds"] == 0
    for key in ("served", "mean_journey_minutes"):
        assert run.summary[key] == pytest.approx(assigned.summary[key])


def test_nobody_boards_before_someone_who_came_earlier_for_the_same_journey(metro_day):
    people = metro_day.passengers
    assert people.trains_missed.any()
    assert people.entry.is_monotonic_increasing
    by_journey = people.groupby(["origin", "destination"], observed=True)
    assert (by_journey.boarding.diff().dropna() >= 0).all()
    # Up to the end of the short workings any train will do, so the whole platform is one queue.
    north = people[people.destination.cat.codes < people.origin.cat.codes]
    assert (north.groupby("origin", observed=True).boarding.diff().dropna() >= 0).all()


def test_metro_has_the_published_size(metro, metro_day):
    checks.assert_simulation_is_sound(metro_day, metro.timetable, metro.demand)
    assert metro_day.summary["served"] == 699_785
    assert 3000 < metro_day.summary["left_behind_passengers"] < 9000
    calls = metro_day.calls
    assert set(calls.groupby("trip_id").size()) == {24, 30}
    centre = calls.query(
        "station == 'S15' and direction == 'S14'"
    ).scheduled_departure.sort_values()
    assert set(centre[centre.between(8 * 3600, 9 * 3600)].diff().dropna()) == {165}
    assert set(centre[centre.between(18 * 3600, 19 * 3600)].diff().dropna()) == {220}


@pytest.mark.kernels
def test_one_seed_gives_one_result_on_any_number_of_threads(tmp_path):
    timetable, demand = random_railway(tmp_path, 3)
    one, two, other = (
        rc.simulate(timetable, demand, capacity=10, cars=1, runs=9, threads=threads, seed=seed)
        for threads, seed in ((1, 5), (4, 5), (1, 6))
    )
    for table in TABLES:
        pd.testing.assert_frame_equal(getattr(one, table), getattr(two, table), check_exact=True)
    assert not one.runs.equals(other.runs)
    alone = rc.simulate(timetable, demand, capacity=10, cars=1, seed=5)
    pd.testing.assert_frame_equal(alone.passengers, one.passengers)
