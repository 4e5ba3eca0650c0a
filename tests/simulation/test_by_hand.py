"""Small simulations whose every second can be worked out on paper."""

import numpy as np
import pytest

import railcore as rc
from railcore.model.clock import format_clock
from tests.tiny import read_feed, simulate

pytestmark = pytest.mark.kernels

# Waiting, boarding, required dwell and actual dwell, with 1,008 on board and 100 alighting.
REFERENCE = [
    *((100, 100, 32, 45), (200, 200, 40, 45), (400, 400, 54, 54), (600, 600, 70, 70)),
    *((700, 604, 71, 71), (800, 604, 91, 91), (900, 604, 111, 111)),
]
LINE = {"1": "A 8:00, B 8:10-8:11, C 8:21", "2": "A 8:03, B 8:13-8:14, C 8:24"}
SMALL = {"cars": 1, "doors": 1, "car_capacity": 10, "max_load": 1, "door_retries": "never"}


def times(result, trip):
    calls = result.calls[result.calls.trip_id == trip]
    clocks = [format_clock(time)[1:] for time in calls[["arrival", "departure"]].to_numpy().ravel()]
    return " ".join(clocks[1:-1])


def trips_taken(result):
    return result.passengers.first_trip_id.tolist()


@pytest.mark.parametrize(("waiting", "boarding", "required", "actual"), REFERENCE)
def test_the_dwell_reference(tmp_path, waiting, boarding, required, actual):
    assert rc.required_dwell(1008, 100, waiting)[:3] == (required, boarding, waiting - boarding)

    rows = ["A,B,7:59,7:59,100", "A,C,7:59,7:59,908", f"B,C,8:01,8:01,{waiting}"]
    trains = {"1": "A 8:00, B 8:05:00-8:05:45, C 8:10", "2": "B 8:20, C 8:25"}
    result = simulate(tmp_path, trains, rows, door_retries="always")
    call = result.calls.iloc[1]
    assert (call.boardings, call.required_dwell, call.dwell) == (boarding, required, actual)
    assert result.summary["left_behind_passengers"] == call.left_behind == waiting - boarding
    assert result.summary["max_delay_seconds"] == actual - 45
    assert result.summary["extra_wait_seconds"] == (waiting - boarding) * (900 - actual)


def test_door_retries_are_spread_evenly_below_the_worst_case(tmp_path):
    rows = ["A,C,7:59,7:59,1512", "B,C,8:01,8:01,480"]  # 20 left at each door
    result = simulate(tmp_path, {"1": LINE["1"]}, rows, runs=400)
    counts = result.runs.door_retries.value_counts()
    assert sorted(counts.index) == [0, 1, 2, 3]
    assert counts.between(70, 130).all()
    retries = result.statistics.set_index("measure").loc["door_retries"]
    assert retries["mean"] == result.summary["door_retries"] == result.runs.door_retries.mean()
    margin = 1.966 * result.runs.door_retries.std() / 20
    assert retries.confidence_high - retries["mean"] == pytest.approx(margin, rel=1e-3)
    assert (retries.p5, retries.p95) == (0, 3)


def test_a_late_train_recovers_its_buffer_and_holds_up_the_next(tmp_path):
    result = simulate(tmp_path, LINE, delays=[{"trip": 1, "delay": "4min"}])
    assert times(result, "1") == "8:04:00 8:13:30 8:13:45 8:23:15"
    assert times(result, "2") == "8:05:30 8:15:00 8:15:15 8:24:45"


def test_no_train_enters_an_occupied_platform(tmp_path):
    result = simulate(tmp_path, LINE, delays=[{"trip": "1", "station": "B Street", "delay": 300}])
    assert times(result, "2") == "8:03:00 8:16:00 8:17:30 8:27:00"


def test_the_other_direction_of_a_shared_stop_runs_on(tmp_path):
    trains = LINE | {"back": "C 8:02, B 8:12-8:13, A 8:23"}
    result = simulate(tmp_path, trains, delays=[{"trip": "1", "station": "B", "delay": 300}])
    assert times(result, "back") == "8:02:00 8:12:00 8:13:00 8:23:00"


def test_an_express_stays_behind_a_late_local(tmp_path):
    trains = {"1": LINE["1"], "express": "A 8:08, C 8:24"}
    result = simulate(tmp_path, trains, delays=[{"trip": "1", "station": "B", "delay": 600}])
    assert times(result, "express") == "8:08:00 8:32:00"


@pytest.mark.parametrize(
    ("blocks", "options", "leaves"),
    [
        (("", ""), {}, "8:24:30"),
        (("x", "x"), {}, "8:24:30"),
        (("x", "y"), {}, "8:20:00"),
        (("x", "x"), {"turnaround": "6min"}, "8:21:00"),
    ],
)
def test_delay_passes_to_the_same_vehicle(tmp_path, blocks, options, leaves):
    trains = {"out": "A 8:00, B 8:10", "back": "B 8:20, A 8:30"}
    trips = "route_id,service_id,trip_id,block_id\nr,week,out,{}\nr,week,back,{}".format(*blocks)
    delays = [{"trip": "out", "delay": 330}]
    result = simulate(tmp_path, trains, files={"trips": trips}, delays=delays, **options)
    assert times(result, "back").startswith(leaves)


def test_only_an_overrun_of_the_layover_delays_a_train(tmp_path):
    trains = {"out": "A 8:00, B 8:10", "back": "B 8:11, A 8:21"}
    law = {"dwell_law": lambda at: 10 + at.alighting + at.boarding}
    for each, leaves in ((25, "8:11:00"), (40, "8:11:30")):
        rows = [f"A,B,7:50,7:50,{each}", f"B,A,7:50,7:50,{each}"]
        result = simulate(tmp_path, trains, rows, **law)
        assert times(result, "out").startswith("8:00:00")
        assert times(result, "back").startswith(leaves)


def test_a_hidden_dwell_comes_out_of_the_run_before(tmp_path):
    result = simulate(tmp_path, {"1": "A 8:00, B 8:02, C 8:02:20, D 8:05"})
    assert times(result, "1") == "8:00:00 8:01:30 8:02:00 8:02:10 8:02:20 8:05:00"
    assert result.summary["max_delay_seconds"] == 0
    assert result.notices.query("message.str.contains('without a dwell')")["count"].item() == 2


def test_whoever_is_left_behind_keeps_their_place_and_latecomers_board_if_there_is_room(tmp_path):
    rows = ["B,C,8:05,8:05,12", "B,C,8:12,8:12,7", "B,C,8:13:30,8:13:30,2"]
    result = simulate(tmp_path, LINE, rows, **SMALL)
    assert trips_taken(result)[:20] == ["1"] * 10 + ["2"] * 10
    assert result.passengers.trains_missed.tolist() == [0] * 10 + [1, 1] + [0] * 8 + [1]
    assert result.calls.left_behind.tolist() == [0, 2, 0, 0, 1, 0]
    assert result.unserved[["passengers", "reason"]].to_numpy().tolist() == [
        [1, "no connection left"]
    ]
    assert result.summary["stranded"] == 1


def test_passengers_let_a_short_working_and_an_overtaken_local_go(tmp_path):
    trains = {
        "short": "A 8:00, B 8:05",
        "local": "A 8:01-8:04, B 8:09, C 8:14",
        "express": "A 8:02-8:03, C 8:10",
    }
    rows = ["A,C,7:58,7:58,1", "A,B,7:59,7:59,1", "A,C,8:03:30,8:03:30,1"]
    assert trips_taken(simulate(tmp_path, trains, rows)) == ["express", "short", "local"]


def test_a_late_train_misses_its_connection(tmp_path):
    trains = {"red:1": "A 8:00, B 8:10", "blue:1": "B 8:11, C 8:20", "blue:2": "B 8:21, C 8:30"}
    for delay, last, late in ((60, "blue:1", 0), (61, "blue:2", 600)):
        delays = [{"trip": "red:1", "delay": delay}]
        person = simulate(tmp_path, trains, ["A,C,8:00,8:00,1"], delays=delays).passengers.iloc[0]
        assert (person.last_trip_id, person.delay_seconds) == (last, late)


def test_an_entry_cap_meters_passengers_and_counts_their_wait(tmp_path):
    cap = {"station": "A", "per_minute": 2, "from": "07:00", "to": "08:02"}
    result = simulate(tmp_path, LINE, ["A,C,7:59,7:59,8"], entry_caps=[cap])
    people = result.passengers
    assert (people.on_platform - people.entry).tolist() == [0, 30, 60, 90, 120, 150, 180, 180]
    assert people.wait_seconds.tolist() == [60] * 3 + [240] * 5


def test_everyone_who_is_not_served_has_a_reason(tmp_path):
    rows = [
        "A,C,8:00,8:00,1",
        "A,A,8:00,8:00,2",
        "A,Z,8:00,8:00,3",
        "C,A,8:00,8:00,4",
        "A,C,6:00,6:30,5",
    ]
    result = simulate(tmp_path, LINE, rows, start="07:00")
    assert dict(zip(result.unserved.reason, result.unserved.passengers, strict=True)) == {
        "same station": 2,
        "unknown station": 3,
        "no connection left": 4,
        "outside the period": 5,
    }


def test_fractions_become_people_fairly_and_keep_their_total(tmp_path):
    rows = ["A,B,7:50,8:00,0.25", "A,C,7:50,8:00,2.5", "C,A,7:50,8:00,1.25"]
    result = simulate(tmp_path, LINE, rows, runs=400)
    assert set(result.runs.served + result.runs.unserved) == {4}
    assert result.summary["unserved"] == pytest.approx(1.25, abs=0.07)


def test_the_proposal_and_its_effect(tmp_path):
    trains = {f"{n}": f"A 8:{n}0, B 8:{n}4:00-8:{n}4:20, C 8:{n}8:20" for n in range(5)}
    rows = [f"B,C,8:{n}1,8:{n}1,{count}" for n, count in enumerate((5, 21, 22, 33, 60))]
    options = {"dwell_law": lambda at: 10 + at.boarding, "dwell_percentile": 80}
    result = simulate(tmp_path, trains, rows, **options)
    row = result.proposed_dwell.iloc[0]
    assert (row.station, row.direction, row.start, row.trains) == ("B", "C", 8 * 3600, 5)
    assert (row.scheduled_dwell, row.required_dwell, row.proposed_dwell) == (20, 43, 45)
    assert row.remedy == "longer dwell"
    assert (result.summary["max_delay_seconds"], result.summary["proposed_max_delay_seconds"]) == (
        50,
        25,
    )
    retimed = result.retimed().calls
    assert (retimed.departure - result.calls.scheduled_departure).tolist() == [0, 25, 13] * 5

    for limit in ({"max_dwell": 40}, {"capacity": 30, "max_load": 1}):
        row = simulate(tmp_path, trains, rows, **options | limit).proposed_dwell.iloc[0]
        assert (row.proposed_dwell, row.remedy) == (40, "more trains or metered entry")


def test_rolling_stock_by_route_and_flags_over_it(tmp_path):
    feed = read_feed(tmp_path, {"red:1": "A 8:00, B 8:05", "blue:1": "A 8:00, C 8:05"})
    stock = rc.RollingStock(1000, cars=5, routes={"blue": rc.RollingStock(cars=2, car_capacity=50)})

    def trains(**flags):
        settings = rc.simulate(feed, capacity=stock, **flags).summary["settings"]
        return [tuple(settings[key].values()) for key in ("capacity", "train_limit", "train_doors")]

    assert trains() == [(1000, 100), (1200, 120), (20, 8)]
    assert trains(cars=3, max_load=1) == [(1000, 150), (1000, 150), (12, 12)]
    assert trains(car_capacity=10, doors=1) == [(50, 20), (60, 24), (5, 2)]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"doors": 0}, "doors cannot be '0'"),
        ({"cars": 1.5}, "cars cannot be '1.5'"),
        ({"min_headway": -1}, "min_headway cannot be '-1'"),
        ({"buffer": 5}, "buffer cannot be '5'"),
        ({"runs": 0}, "runs cannot be '0'"),
        ({"dwell_law": 30}, "give a DwellLaw, a function"),
        ({"dwell_law": lambda at: 1 / at.boarding}, "raised ZeroDivisionError.* trip '1' at 'A'"),
        ({"dwell_law": lambda at: float("nan") if at.alighting else 1}, "gave nan .* at 'C'"),
        ({"dwell_law": lambda at: -1}, "gave -1.0"),
        ({"dwell_law": lambda at: None}, "gave None"),
        ({"delays": [{"trip": "3", "delay": 5}]}, "no trip '3'"),
        ({"delays": [{"trip": "1", "station": "C", "delay": 5}]}, "does not leave from 'C'"),
        ({"entry_caps": [{"station": "B Stret", "per_minute": 5}]}, "Did you mean 'B Street'"),
        ({"entry_caps": [{"station": "B", "per_minute": 5}] * 2}, "overlap"),
        ({"start": "09:00"}, "no passenger can be served"),
    ],
)
def test_impossible_settings_are_named(tmp_path, options, message):
    with pytest.raises(rc.InputError, match=message):
        simulate(tmp_path, LINE, ["A,C,8:00,8:00,1"], **options)


def test_impossible_constants_and_counts_are_named():
    with pytest.raises(rc.InputError, match="retry_seconds cannot be '-20'"):
        rc.DwellLaw(retry_seconds=-20)
    with pytest.raises(rc.InputError, match="cannot alight"):
        rc.required_dwell(5, 6, 0)


def test_a_hidden_dwell_stays_hidden_unless_it_is_lengthened(tmp_path):
    trains = {"empty": "A 8:00, B 8:05, C 8:10, D 8:15", "full": "A 9:00, B 9:05, C 9:10, D 9:15"}
    result = simulate(tmp_path, trains, ["B,D,8:50,9:00,600"], door_retries="never", buffer=0)
    calls = result.retimed().calls
    dwell = calls.departure - calls.arrival
    assert (calls.arrival[:4] - 8 * 3600).tolist() == [0, 300, 600, 900]
    assert np.flatnonzero(dwell).tolist() == [5]
    assert calls.arrival[7] == 9 * 3600 + 900 + dwell[5] - 30


def test_a_train_does_not_seem_too_close_before_one_whose_dwell_is_shown(tmp_path):
    trains = {"ahead": "A 8:54, B 8:59, C 9:04", "full": "A 8:55:30, B 9:00:30, C 9:05:30"}
    result = simulate(tmp_path, trains, ["B,C,8:59:10,8:59:50,600"], door_retries="never")
    calls = result.retimed().calls
    assert (calls.departure - calls.arrival)[4] > 30
    assert calls.arrival[4] - calls.arrival[1] == 90
