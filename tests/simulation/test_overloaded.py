"""The dwell limit, planning again and recovery: by hand, and on overloaded railways."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import railcore as rc
from tests import checks
from tests.data import SYSTEMS, real_system
from tests.tiny import assign, every, simulate

ONE_DOOR = {"capacity": 1000, "cars": 1, "doors": 1, "retime": False}
SMALL = {"capacity": 10, "max_load": 1, "cars": 6, "door_retries": "never", "retime": False}
SECOND_EACH = rc.DwellLaw(
    fixed_seconds=20,
    alighting_seconds=1,
    boarding_seconds=1,
    alighting_crowding_seconds=0,
    boarding_crowding_seconds=0,
)
TWO_TRAINS = {"1": "A 8:00, B 8:05-8:05:30, C 8:10", "2": "A 8:20, B 8:25-8:25:30, C 8:30"}


def at(result, trip, station):
    return result.calls.set_index(["trip_id", "station"]).loc[trip, station]


@pytest.mark.kernels
@pytest.mark.parametrize(
    ("limit", "boardings", "dwell"), [(120, 70, 120), ("1min", 10, 60), ("none", 150, 200)]
)
def test_the_doors_close_at_the_limit_and_the_rest_wait(tmp_path, limit, boardings, dwell):
    rows = ["A,B,7:59,7:59,30", "B,C,8:01,8:01,150"]
    options = {"dwell_law": SECOND_EACH, "dwell_limit": limit, **ONE_DOOR}
    result = simulate(tmp_path, TWO_TRAINS, rows, door_retries="always", **options)
    call = at(result, "1", "B")
    assert (call.boardings, call.left_behind, call.dwell) == (boardings, 150 - boardings, dwell)
    assert result.summary["left_behind_passengers"] == 150 - boardings


def test_those_who_alight_always_can(tmp_path):
    rows = ["A,B,7:59,7:59,200", "B,C,8:01,8:01,5"]
    result = simulate(tmp_path, TWO_TRAINS, rows, dwell_law=SECOND_EACH, **ONE_DOOR)
    call = at(result, "1", "B")
    assert (call.alightings, call.boardings, call.dwell) == (200, 0, 220)
    assert result.summary["served"] == 205


def test_a_long_scheduled_dwell_is_all_used(tmp_path):
    trains = {"1": "A 8:00, B 8:05-8:09, C 8:15"}
    result = simulate(tmp_path, trains, ["B,C,8:01,8:01,500"], dwell_law=SECOND_EACH, **ONE_DOOR)
    assert (at(result, "1", "B").boardings, result.summary["max_delay_seconds"]) == (220, 0)


@pytest.mark.parametrize(
    ("waiting", "dwell"),
    [(100, 45), (200, 45), (400, 54), (600, 70), (700, 71), (800, 91), (900, 111)],
)
def test_the_papers_table_holds_at_the_default_limit(tmp_path, waiting, dwell):
    trains = {"1": "A 8:00, B 8:05-8:05:45, C 8:10"}
    rows = ["A,B,7:59,7:59,100", "A,C,7:59,7:59,908", f"B,C,8:01,8:01,{waiting}"]
    result = simulate(tmp_path, trains, rows, door_retries="always", retime=False)
    assert at(result, "1", "B").dwell == dwell


@pytest.mark.parametrize(("capacity", "doors"), [(100, 4), (1260, 24), (1400, 28), (1920, 36)])
def test_a_capacity_alone_brings_its_doors(tmp_path, capacity, doors):
    result = simulate(tmp_path, TWO_TRAINS, capacity=capacity, retime=False)
    assert result.summary["settings"]["train_doors"] == {"r": doors}
    assert result.notices.message.str.contains("to suit their capacity").sum() == 1
    given = simulate(tmp_path, TWO_TRAINS, capacity=capacity, cars=2, retime=False)
    assert given.summary["settings"]["train_doors"] == {"r": 8}


BY_X = {"p:1": "A 8:04, X 8:10", "q:1": "X 8:14, B 8:25"}


@pytest.mark.kernels
@pytest.mark.parametrize(
    ("later", "replan", "replanned", "arrival"),
    [
        ("8:40", True, 5, "8:25"),
        ("8:40", False, 0, "8:50"),
        ("8:10", True, 0, "8:20"),
        (None, True, 5, "8:25"),
    ],
)
def test_those_left_behind_take_another_way_if_it_is_better(
    tmp_path, later, replan, replanned, arrival
):
    trains = {"1": "A 8:00, B 8:10", **BY_X} | (
        every("2", 0, 1, "A 0, B 10", later) if later else {}
    )
    result = simulate(tmp_path, trains, ["A,B,7:55,7:55,15"], replan=replan, **SMALL)
    last, (hours, minutes) = result.passengers.iloc[-1], map(int, arrival.split(":"))
    assert (result.summary["replanned"], result.summary["served"]) == (replanned, 15)
    assert (last.alighting, last.trains_missed) == (3600 * hours + 60 * minutes, 1)


def test_patience_runs_out_after_several_full_trains(tmp_path):
    """The way by X is known, as the only one at 10:00. It pays after a wait of 15 minutes."""
    trains = every("r", 5, 12, "A 0, B 10", "8:00") | every("p:", 5, 26, "A 0, X 6", "8:01")
    trains |= every("q:", 5, 26, "X 0, B 10", "8:08")
    result = simulate(tmp_path, trains, ["A,B,7:55,7:55,50"], **SMALL)
    people = result.passengers
    assert people.replanned.tolist() == [False] * 40 + [True] * 10
    assert people.first_trip_id[40] == "p:3"


@pytest.mark.parametrize(("replan", "served"), [(True, 4), (False, 0)])
def test_a_missed_last_connection_is_made_good_by_another_line(tmp_path, replan, served):
    trains = {"1": "Z 7:50, A 7:58", "b:1": "A 8:00, B 8:10", **BY_X}
    rows, late = ["Z,B,7:45,7:45,4", "Z,A,7:45,7:45,1"], [{"trip": "1", "delay": "3min"}]
    summary = simulate(tmp_path, trains, rows, delays=late, replan=replan, **SMALL).summary
    assert (summary["served"] - 1, summary["replanned"], summary["stranded"]) == (
        served,
        served,
        4 - served,
    )


@pytest.mark.parametrize("slow", ["A 8:00, B 8:13", "A 8:00, X 8:06, B 8:13"])
def test_passengers_set_out_as_the_equilibrium_has_them(tmp_path, slow):
    trains, rows = {"fast:1": "A 8:00, B 8:10", "slow:1": slow}, ["A,B,7:50,7:55,240"]
    stock = {"capacity": 100, "max_load": 3, "cars": 20, "retime": False}

    def on_slow(result, table):
        return getattr(result, table).query("trip_id == 'slow:1'").boardings.sum()

    assigned = on_slow(assign(tmp_path, trains, rows), "loads")
    chosen = simulate(tmp_path, trains, rows, route_choice="equilibrium", **stock)
    assert assigned > 90
    assert on_slow(chosen, "calls") == approx(assigned, abs=240 / 8)
    assert on_slow(simulate(tmp_path, trains, rows, **stock), "calls") == 0


def shuttles(tmp_path, delay, **options):
    """Four vehicles, every 10 minutes each way. The first trip is held on its way."""
    trains = every("up", 10, 8, "A 0, M 7-8, B 15", "8:00")
    trains |= every("down", 10, 8, "B 0, M 7-8, A 15", "8:20")
    trips = "route_id,service_id,trip_id,block_id\n"
    trips += "".join(f"r,week,{trip},v{int(trip[-1]) % 4}\n" for trip in trains)
    held = [{"trip": "up0", "station": "M", "delay": delay}]
    rows = ["B,A,8:19,8:19,3"]
    result = simulate(tmp_path, trains, rows, {"trips": trips}, delays=held, **SMALL | options)
    starts = result.calls.groupby("trip_id").first()
    return (
        result,
        starts.delay,
        set(starts.index[starts.cancelled]),
        set(starts.index[starts.spare]),
    )


@pytest.mark.kernels
def test_a_spare_takes_a_late_vehicles_trip(tmp_path):
    result, delay, cancelled, spare = shuttles(tmp_path, "14min", spare_vehicles=2)
    assert (cancelled, spare, delay["down0"]) == (set(), {"down0"}, approx(300, abs=5))
    assert (result.summary["spare_trips"], result.summary["cancelled_trips"]) == (1, 0)
    assert shuttles(tmp_path, "14min", operations={"fleet": 6})[3] == {"down0"}
    assert shuttles(tmp_path, "14min")[1]["down0"] > 600


def test_a_trip_too_late_to_matter_is_cancelled_and_its_vehicle_is_spare_for_its_next(tmp_path):
    result, _, cancelled, spare = shuttles(tmp_path, "17min")
    assert cancelled == {"down0", "up4"}
    assert spare == {"down4"}
    assert result.summary["cancelled_trips"] == 2
    assert set(result.passengers.first_trip_id) == {"down1"}
    assert {"down0", "up4"}.isdisjoint(result.timetable.trips.id)
    assert len(result.timetable.trips) == 14


@pytest.mark.parametrize("is_blocked", [False, True])
def test_a_spare_at_another_terminus_runs_empty_to_where_it_is_missed(tmp_path, is_blocked):
    """The vehicle is left at B, where its later trips never start, and is missed at C and D."""
    trains = {"in": "A 8:00, M 8:05, B 8:10", "on": "B 8:15, M 8:20, C 8:25"}
    trains["other"] = "B 8:20, M 8:25, C 8:30"
    trains |= every("out", 30, 4, "C 0, M 5, D 10", "8:30")
    trains |= every("back", 30, 4, "D 0, M 5, C 10", "8:45")
    trips = "route_id,service_id,trip_id,block_id\n"
    trips += "".join(f"r,week,{trip},{1 + (trip == 'other')}\n" for trip in trains)
    held = [{"trip": "in", "station": "M", "delay": "20min"}]
    rows = ["C,D,8:59,8:59,1"]
    blocked = [{"between": ["B", "M"], "from": "8:33", "to": "8:47"}] * is_blocked
    options = {"delays": held, "blockages": blocked, **SMALL}
    calls = simulate(tmp_path, trains, rows, {"trips": trips}, **options).calls
    # It is ready at about 8:32, and takes ten minutes to come.
    assert set(calls.trip_id[calls.cancelled]) == {"on", "out0", *["back0"] * is_blocked}
    assert set(calls.trip_id[calls.spare]) == {"out1" if is_blocked else "back0"}


@pytest.mark.parametrize("options", [{"recovery": False}, {"dwell_limit": "none"}])
def test_without_recovery_the_trip_waits_for_its_vehicle(tmp_path, options):
    _, delay, cancelled, spare = shuttles(tmp_path, "17min", spare_vehicles=2, **options)
    assert (cancelled, spare) == (set(), set())
    assert delay["down0"] > 15 * 60


def test_the_last_train_is_never_cancelled(tmp_path):
    trains, held = {"1": "A 8:00, B 8:10", "2": "B 8:15, A 8:25"}, [{"trip": "1", "delay": "1h"}]
    summary = simulate(tmp_path, trains, ["B,A,8:14,8:14,1"], delays=held, **SMALL).summary
    assert (summary["cancelled_trips"], summary["served"]) == (0, 1)
    assert summary["max_delay_seconds"] == 3600


def grown(demand, times):
    return replace(demand, rows=replace(demand.rows, passengers=demand.rows.passengers * times))


@pytest.fixture(params=["metro", "singapore"])
def railway(request, metro):
    if request.param == "metro":
        return metro.timetable, metro.demand, 1260
    return *real_system("singapore"), SYSTEMS["singapore"][1]


@pytest.mark.slow
def test_singapore_is_believable():
    timetable, demand = real_system("singapore")
    result = rc.simulate(timetable, demand, capacity=1400, retime=False)
    checks.assert_simulation_is_sound(result, timetable, demand)
    assert result.summary["max_delay_seconds"] <= 30 * 60
    assert result.summary["stranded"] < 0.001 * demand.passengers


@pytest.mark.slow
def test_journeys_and_queues_grow_smoothly_with_demand_and_delays_stay_bounded(railway):
    timetable, demand, capacity = railway
    days = [
        rc.simulate(timetable, grown(demand, times), capacity=capacity, retime=False).summary
        for times in (1, 1.25, 1.5, 1.75, 2)
    ]
    journey, left, delay = (
        np.array([day[key] for day in days])
        for key in ("mean_journey_minutes", "left_behind_passengers", "max_delay_seconds")
    )
    assert (np.diff(left) > 0).all()
    assert (journey[1:] > journey[:-1]).all()
    assert (journey[1:] < 1.7 * journey[:-1]).all()
    assert delay.max() < 40 * 60


@pytest.mark.slow
def test_larger_trains_and_more_doors_never_lengthen_the_mean_journey(railway):
    timetable, demand, capacity = railway
    demand = grown(demand, 1.25)

    def journeys(*stocks):
        days = (rc.simulate(timetable, demand, retime=False, **own) for own in stocks)
        return np.array([day.summary["mean_journey_minutes"] for day in days])

    usual, other_day = journeys({"capacity": capacity}, {"capacity": capacity, "seed": 1})
    larger = journeys(*({"capacity": capacity * times} for times in (1.05, 1.15, 1.37)))
    more_doors = journeys(*({"capacity": capacity, "doors": doors} for doors in (5, 8)))
    for better in (larger, more_doors):
        assert np.diff([usual, *better]).max() <= 2 * abs(usual - other_day)
        assert better[-1] < usual
