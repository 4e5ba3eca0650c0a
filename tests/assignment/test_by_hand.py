"""Cases small enough to work out on paper. Trains hold 100 unless a test says otherwise."""

import pytest
from pytest import approx
from scipy.optimize import brentq

import railcore as rc
from tests.tiny import assign, by_call

pytestmark = pytest.mark.kernels

TRANSFERS = "from_stop_id,to_stop_id,transfer_type,min_transfer_time\n"
TWO_TRAINS = {"t1": "A 8:00, B 8:10", "t2": "A 8:05, B 8:15"}
JUNCTION = {"in": "A 8:00, J 8:10", "soon": "J 8:11, C 8:20", "late": "J 8:30, C 8:39"}
PLATFORMS = """
    stop_id,stop_name,stop_lat,stop_lon,parent_station
    A,A,48.0,2,
    J,Junction,48.1,2,
    J1,Junction 1,48.1,2,J
    J2,Junction 2,48.1,2,J
    C,C,48.2,2,
"""
CROSSING = {"in": "A 8:00, J1 8:10", "soon": "J2 8:11, C 8:20", "late": "J2 8:13, C 8:22"}


def crowded(seconds, load):
    return seconds * (1 + 0.15 * (load / 100) ** 4)


def journey(result):
    return result.summary["mean_journey_minutes"]


def reasons(result):
    return result.unserved.groupby("reason").passengers.sum().to_dict()


def test_a_window_is_split_exactly_between_departures(tmp_path):
    result = assign(tmp_path, TWO_TRAINS, ["A,B,7:58,8:08,50"], alpha=0)
    assert by_call(result) == approx({"t1 A": 10, "t2 A": 25})
    assert reasons(result) == approx({"no connection left": 15})
    wait = (10 * 1 + 25 * 2.5) / 35
    assert result.summary["mean_wait_minutes"] == approx(wait)
    assert journey(result) == approx(10 + wait)


def test_a_tap_at_the_second_of_departure_catches_the_train(tmp_path):
    result = assign(tmp_path, TWO_TRAINS, ["A,B,8:00,8:00,3", "A,B,8:00:01,8:00:01,4"])
    assert by_call(result) == approx({"t1 A": 3, "t2 A": 4})


@pytest.mark.parametrize("method", ["bush", "biconjugate", "frank-wolfe"])
def test_passengers_let_a_full_train_go(tmp_path, method):
    result = assign(tmp_path, TWO_TRAINS, ["A,B,8:00,8:00,250"], method=method, gap=1e-8)
    first = brentq(lambda x: crowded(600, x) - 300 - crowded(600, 250 - x), 0, 250)
    assert by_call(result) == approx({"t1 A": first, "t2 A": 250 - first})
    assert result.summary["mean_wait_minutes"] == approx(5 * (250 - first) / 250)
    assert result.summary["mean_cost_minutes"] == approx(crowded(600, first) / 60)
    assert result.summary["max_load_factor"] == approx(first / 100)


def test_overtaking(tmp_path):
    trains = {
        "local": "A 8:00, B 8:04, C 8:08-8:12, D 8:17, E 8:22",
        "express": "A 8:04, C 8:09-8:10, E 8:15",
    }
    rows = ["B,E,8:00,8:00,10", "A,D,8:02,8:02,20", "B,D,8:00,8:00,5"]
    result = assign(tmp_path, trains, rows)
    assert by_call(result, "alightings") == approx(
        {"local C": 10, "express E": 10, "express C": 20, "local D": 25}
    )
    assert by_call(result, "boardings") == approx(
        {"local B": 15, "express C": 10, "express A": 20, "local C": 20}
    )
    pairs = result.journeys.set_index(["origin", "destination"])
    assert pairs.mean_journey_minutes.to_dict() == {("A", "D"): 15, ("B", "D"): 17, ("B", "E"): 15}
    assert pairs.mean_transfers.to_dict() == {("A", "D"): 1, ("B", "D"): 0, ("B", "E"): 1}


def test_the_penalty_outweighs_a_small_gain(tmp_path):
    trains = {"local": "B 8:04, C 8:08-8:12, E 8:16", "express": "C 8:10, E 8:15"}
    rows = ["B,E,8:00,8:00,1"]
    assert journey(assign(tmp_path, trains, rows)) == approx(16)
    assert journey(assign(tmp_path, trains, rows, transfer_penalty=59)) == approx(15)


def test_passengers_off_a_short_working_carry_on(tmp_path):
    trains = {"short": "A 8:00, B 8:05", "long": "B 8:08, C 8:12"}
    result = assign(tmp_path, trains, ["A,C,8:00,8:00,30"])
    assert by_call(result) == approx({"short A": 30, "long B": 30})
    assert result.summary["mean_wait_minutes"] == approx(3)


def test_a_loop_calls_twice_at_one_stop(tmp_path):
    trains = {"one": "A 8:00, B 8:02, C 8:04, A 8:06", "two": "A 8:10, B 8:12, C 8:14, A 8:16"}
    result = assign(tmp_path, trains, ["B,A,8:00,8:00,7", "C,B,8:00,8:00,2"])
    assert by_call(result) == approx({"one B": 7, "one C": 9, "two A": 2})
    assert result.loads.query("trip_id == 'one'").alightings.tolist() == [0, 0, 0, 9]


def test_zero_second_runs_both_ways_form_no_cycle(tmp_path):
    trains = {
        "up": "A 8:00, B 8:00, C 8:00",
        "down": "C 8:00, B 8:00, A 8:00",
        "branch": "B 8:00, D 8:01",
    }
    rows = ["A,C,8:00,8:00,5", "C,A,8:00,8:00,6"]
    result = assign(tmp_path, trains, rows, change_time=0, transfer_penalty=0)
    assert by_call(result) == approx({"up A": 5, "up B": 5, "down C": 6, "down B": 6})
    assert journey(result) == 0
    assert assign(tmp_path, trains, ["A,D,8:00,8:00,5"], change_time=0).summary["served"] == 5


def test_nobody_steps_off_to_dodge_the_dwell_of_a_through_train(tmp_path):
    trains = {"a": "A 8:00, B 8:05", "b": "B 8:10, C 8:15"}
    trips = "route_id,service_id,trip_id,block_id\nr,week,a,x\nr,week,b,x"
    result = assign(tmp_path, trains, ["A,C,8:00,8:00,200"], {"trips": trips})
    assert result.summary["mean_transfers"] == 0


def test_a_change_of_no_time_is_kept_where_it_closes_no_cycle(tmp_path):
    trains = {"second": "B 8:00, C 8:00", "first": "A 8:00, B 8:00"}
    assert assign(tmp_path, trains, ["A,C,8:00,8:00,5"], change_time=0).summary["served"] == 5


@pytest.mark.parametrize(("change_time", "minutes"), [(60, 20), (61, 39), ("2min", 39)])
def test_a_change_needs_its_time(tmp_path, change_time, minutes):
    assert (
        journey(assign(tmp_path, JUNCTION, ["A,C,8:00,8:00,1"], change_time=change_time)) == minutes
    )


def test_a_forbidden_transfer(tmp_path):
    rows = ["A,C,8:00,8:00,10", "A,J,8:00,8:00,1"]
    result = assign(
        tmp_path, CROSSING, rows, {"stops": PLATFORMS, "transfers": TRANSFERS + "J1,J2,3,"}
    )
    assert reasons(result) == {"no connection left": 10}
    assert by_call(result) == {"in A": 1}


@pytest.mark.parametrize(
    ("rules", "minutes"),
    [
        ("", 22),
        ("J1,J2,2,60", 20),
        ("J1,J2,1,", 20),
        ("J1,J2,0,", 22),
        ("J2,J1,2,60", 22),
        ("J,J,2,60", 20),
        ("J1,J2,2,60\nJ,J,3,", 20),
    ],
)
def test_transfer_rules(tmp_path, rules, minutes):
    files = {"stops": PLATFORMS, "transfers": TRANSFERS + rules}
    assert journey(assign(tmp_path, CROSSING, ["A,C,8:00,8:00,1"], files)) == minutes


@pytest.mark.parametrize(
    ("rules", "train"),
    [
        ("J,J,3,,b,,", "c:late"),
        ("J,J,3,c,b,,", "b:soon"),
        ("J,J,3,,,a:in,b:soon", "c:late"),
        ("J,J,3,,,,\nJ,J,1,a,c,,", "c:late"),
        ("J,J,1,,,a:in,b:soon\nJ,J,3,a,b,,", "b:soon"),
    ],
)
def test_rules_for_routes_and_trips_beat_wider_ones(tmp_path, rules, train):
    trains = {"a:in": "A 8:00, J 8:10", "b:soon": "J 8:11, C 8:20", "c:late": "J 8:30, C 8:39"}
    header = (
        "from_stop_id,to_stop_id,transfer_type,from_route_id,to_route_id,from_trip_id,to_trip_id"
    )
    result = assign(tmp_path, trains, ["A,C,8:00,8:00,1"], {"transfers": f"{header}\n{rules}"})
    assert by_call(result) == {"a:in A": 1, f"{train} J": 1}


def test_a_walk_between_stations_takes_time_by_distance(tmp_path):
    stops = "stop_id,stop_lat,stop_lon\nA,48,2\nJ1,48.1,2\nJ2,48.101,2\nC,48.2,2"  # 111 m
    trains = {"in": "A 8:00, J1 8:10", "soon": "J2 8:13:32, C 8:20", "late": "J2 8:13:33, C 8:22"}
    rows = ["A,C,8:00,8:00,1", "A,J1,8:00,8:00,1"]
    result = assign(tmp_path, trains, rows, {"stops": stops})
    assert by_call(result) == {"in A": 2, "late J2": 1}
    assert result.summary["mean_wait_minutes"] == 0
    assert assign(tmp_path, trains, rows, {"stops": stops}, walk_radius=100).summary["served"] == 1


def test_newcomers_use_any_platform_of_their_station(tmp_path):
    trains = {"slow": "J1 8:00, C 8:30", "quick": "J2 8:01, C 8:10"}
    result = assign(tmp_path, trains, ["J,C,8:00,8:00,4"], {"stops": PLATFORMS})
    assert by_call(result) == {"quick J": 4}
    assert result.summary["mean_transfers"] == 0


def test_pickup_and_drop_off_rules(tmp_path):
    trains = {"t1": "A 8:00, B 8:05 out, C 8:10 in, D 8:15", "t2": "A 9:00, B 9:05, C 9:10, D 9:15"}
    rows = ["A,B,8:00,8:00,1", "B,D,8:00,8:00,2", "A,C,8:00,8:00,4", "C,D,8:00,8:00,8"]
    result = assign(tmp_path, trains, rows, transfer_penalty=600)
    assert by_call(result, "boardings") == {"t1 A": 1, "t1 C": 8, "t2 A": 4, "t2 B": 2}


def test_nobody_steps_off_and_on_again_to_dodge_a_crowded_dwell(tmp_path):
    trains = {"full": "A 8:00, B 8:05-8:10, C 8:15", "other": "B 8:07, D 8:20"}
    result = assign(tmp_path, trains, ["A,C,8:00,8:00,300"])
    assert by_call(result, "boardings") == {"full A": 300}


def test_departure_choice_spreads_a_window_over_its_trains(tmp_path):
    trains = TWO_TRAINS | {"at-the-end": "A 8:30, B 8:40"}
    result = assign(tmp_path, trains, ["A,B,8:00,8:30,200"], departure_choice=True)
    assert by_call(result) == approx({"t1 A": 100, "t2 A": 100})
    assert (journey(result), result.summary["mean_wait_minutes"]) == approx((10, 0))


def test_departure_choice_waits_if_the_window_has_no_train(tmp_path):
    result = assign(tmp_path, TWO_TRAINS, ["A,B,7:40,7:50,10"], departure_choice=True)
    assert journey(result) == approx(25)


def test_rolling_stock_by_route(tmp_path):
    trains = {"big:1": "A 8:00, B 8:10", "small:1": "A 8:00, B 8:10"}
    stock = rc.RollingStock(300, routes={"small": rc.RollingStock(100)})
    result = assign(tmp_path, trains, ["A,B,8:00,8:00,600"], capacity=stock)
    assert by_call(result) == approx({"big:1 A": 450, "small:1 A": 150})


def test_a_missing_capacity_is_said(tmp_path):
    result = assign(tmp_path, TWO_TRAINS, ["A,B,8:00,8:00,126"], capacity=None)
    assert result.summary["max_load_factor"] == approx(0.1)
    assert result.notices.message.str.contains("1,260 passengers").any()


def test_every_unserved_passenger_has_a_reason(tmp_path):
    stops = "stop_id,stop_name,stop_lat,stop_lon\nA,Alpha,48,2\nB,Beta,48.1,2\nX,Closed,49,2"
    rows = ["A,B,7:00,8:00,64", "A,Q,8:00,8:00,1", "A,Alpha,8:00,8:00,2", "X,B,8:00,8:00,4"]
    rows += ["B,A,8:00,8:00,8", "A,B,8:02,8:02,16"]
    result = assign(tmp_path, TWO_TRAINS, rows, {"stops": stops}, start="7:45", end="8:02")
    assert reasons(result) == {
        "unknown station": 1,
        "same station": 2,
        "no train calls": 4,
        "no connection left": 8,
        "outside the period": 48 + 16,
    }
    assert [result.summary[key] for key in ("passengers", "served", "unserved")] == [95, 16, 79]


@pytest.mark.parametrize(("early", "marked"), [(120, True), (12, False)])
def test_the_report_says_when_the_peak_is_on_a_first_train(tmp_path, early, marked):
    rows = [f"A,B,7:00,8:00,{early}", "A,B,8:00,8:05,50"]
    assign(tmp_path, TWO_TRAINS, rows).save(tmp_path / "out")
    report = (tmp_path / "out/report.html").read_text("utf-8")
    assert ("on the first train" in report) == marked
    assert ">t1*<" in report
    assert ">t2*<" not in report


def test_the_first_train_of_a_period_is_not_marked_as_the_days_first(tmp_path):
    trains = TWO_TRAINS | {"t3": "A 8:10, B 8:20"}
    assign(tmp_path, trains, ["A,B,7:00,8:10,70"], start="8:01").save(tmp_path / "out")
    assert "first train" not in (tmp_path / "out/report.html").read_text("utf-8")


def test_the_report_does_not_count_those_outside_the_period_as_lost(tmp_path):
    assign(tmp_path, TWO_TRAINS, ["A,B,7:00,8:00,60"], start="7:45").save(tmp_path / "out")
    assert "of 15 in the period; 0 unserved" in (tmp_path / "out/report.html").read_text("utf-8")


def test_a_gap_of_zero_stops_at_rounding_error(tmp_path):
    trains = {"t1": "A 8:00, B 8:10-8:11, C 8:20", "t2": "A 8:05, B 8:15, C 8:25"}
    rows = ["A,C,7:55,8:05,450", "A,B,8:00,8:00,50"]
    summary = assign(tmp_path, trains, rows, gap=0, max_iterations=20).summary
    assert summary["stop_reason"] == "gap"
    assert summary["iterations"] < 20
    assert summary["relative_gap"] <= 1e-14


def test_trains_run_on_after_the_period(tmp_path):
    result = assign(tmp_path, JUNCTION, ["A,C,7:00,8:00,60"], start="7:30", end="8:00")
    assert result.summary["served"] == 30
