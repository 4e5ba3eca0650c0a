"""Rules of the GTFS reference that shape journeys: pathways, linked trips, the edges of the day."""

import pandas as pd
import pytest
from pytest import approx

import railcore as rc
from tests.tiny import (
    CALENDAR,
    assign,
    by_call,
    notices,
    read_feed,
    simulate,
    write_demand,
    write_feed,
)

STATION = """
    stop_id,stop_lat,stop_lon,location_type,parent_station
    A,48,2,0,
    B,49,2,0,
    X,50,2,1,
    X1,50,2,0,X
    X2,50,2,0,X
    hall,,,3,X
    front,50,2,4,X2
    rear,50,2,4,X2
"""
CHANGING = {"in": "A 8:00, X1 8:10"} | {f"b:{m}": f"X2 8:{m}, B 9:{m}" for m in range(10, 30)}
PATHWAYS = (
    "from_stop_id,to_stop_id,pathway_mode,is_bidirectional,traversal_time,length,stair_count\n"
)
TRANSFERS = "from_stop_id,to_stop_id,from_trip_id,to_trip_id,transfer_type,min_transfer_time\n"
FREQUENCIES = "trip_id,start_time,end_time,headway_secs\n"
DAILY = CALENDAR.replace("1,0,0,20260302,20260329", "1,1,1,20260302,20261231")
HOURLY = {f"t{hour}": f"A {hour}:00, B {hour}:10" for hour in range(24)}


def trips_taken(result):
    return sorted(call.split()[0] for call in by_call(result))


@pytest.mark.parametrize(
    ("pathways", "transfers", "minutes"),
    [
        ("X1,X2,1,1,480", "", 8),
        ("X2,X1,1,1,480", "", 8),
        ("X2,X1,4,0,480", "", 2),  # an escalator the other way leaves the usual time
        ("X1,hall,2,1,100\nhall,X2,4,0,140\nhall,X2,5,1,400\nX1,X2,1,1,600", "", 4),
        ("X1,front,1,1,420\nX1,rear,1,1,300", "", 5),
        ("X1,X2,1,1,,360", "", 5),
        ("X1,X2,2,1,,180,-50", "", 3),
        ("X1,X2,1,1,1", "", 1),  # never less than a change at one stop
        ("X1,X2,1,1,480", "X1,X2,,,2,180", 3),
        ("X1,X2,1,1,480", "X1,X2,,,0,", 8),
    ],
)
def test_pathways_give_the_time_between_platforms(tmp_path, pathways, transfers, minutes):
    files = {"stops": STATION, "pathways": PATHWAYS + pathways, "transfers": TRANSFERS + transfers}
    result = assign(tmp_path, CHANGING, ["A,B,8:00,8:00,1"], files)
    assert trips_taken(result) == [f"b:{10 + minutes}", "in"]


def test_a_pathway_joins_stations_and_holds_in_simulation(tmp_path):
    trains = {"in": "A 8:00, B 8:10", "b:soon": "C 8:15, D 8:20", "b:later": "C 8:20, D 8:30"}
    files = {"pathways": PATHWAYS + "B,C,1,1,400"}
    result = simulate(tmp_path, trains, ["A,D,7:59,7:59,1"], files)
    assert result.summary["mean_journey_minutes"] == approx(31, abs=0.6)


@pytest.mark.parametrize("link", ["t1,t2,4", "t1,t2,5", "t0,t3,4"])
def test_a_linked_trip_beats_the_block(tmp_path, link):
    trains = {"t0": "D 8:00, B 8:10", "t1": "A 8:00, B 8:10"}
    trains |= {"t2": "B 8:12, E 8:20", "t3": "B 8:15, C 8:20"}
    trips = "route_id,service_id,trip_id,block_id\nr,week,t0,\nr,week,t1,k\nr,week,t2,\nr,week,t3,k"
    rows, files = ["A,C,8:00,8:00,1"], {"trips": trips}
    assert assign(tmp_path, trains, rows, files).summary["mean_transfers"] == 0
    files["transfers"] = f"{TRANSFERS},,{link},"
    assert assign(tmp_path, trains, rows, files).summary["mean_transfers"] == 1


def test_linked_trips_by_frequency_pair_each_train_with_the_next(tmp_path):
    bands = FREQUENCIES + "t1,8:00:00,8:30:00,600\nt2,8:11:00,9:00:00,1200"
    trains = {"t1": "A 8:00, B 8:10", "t2": "B 8:00, C 8:10"}
    timetable = read_feed(tmp_path, trains, frequencies=bands, transfers=TRANSFERS + ",,t1,t2,4,")
    runs, ids = timetable.through_runs, timetable.trips.id
    assert list(zip(ids[runs.from_trip], ids[runs.to_trip], strict=True)) == [
        ("t1@08:00:00", "t2@08:11:00"),
        ("t1@08:20:00", "t2@08:31:00"),
    ]


@pytest.mark.parametrize("date", ["2026-03-04", "2026-03-07"])
@pytest.mark.parametrize(
    ("second", "start", "taken"),
    [
        ("B 24:20, C 24:30", "0:05", ["t1@previous-day", "t2@previous-day"]),
        ("B 0:20, C 0:30", "0:05", ["t1@previous-day", "t2"]),
        ("B 0:20, C 0:30", "24:05", ["t1", "t2@next-day"]),
    ],
)
def test_links_hold_for_the_days_around(tmp_path, date, second, start, taken):
    """On the Saturday the days around run other services."""
    trains = {"t1": "A 24:10, B 24:20", "t2": second, "extra": "A 12:00, B 12:10"}
    files = {
        "calendar": DAILY + "saturday,0,0,0,0,0,1,0,20260302,20260329",
        "trips": "route_id,service_id,trip_id\nr,week,t1\nr,week,t2\nr,saturday,extra",
        "transfers": TRANSFERS + ",,t1,t2,4,",
    }
    timetable = rc.read_gtfs(write_feed(tmp_path, trains, **files), date)
    demand = rc.read_demand(write_demand(tmp_path / "d.csv", f"A,C,{start},{start},1"), timetable)
    result = rc.assign(timetable, demand)
    assert (trips_taken(result), result.summary["mean_transfers"]) == (taken, 0)
    assert rc.simulate(timetable, demand).summary["served"] == 1


def test_a_rule_for_a_trip_holds_after_midnight(tmp_path):
    trains = {"t1": "A 24:10, B 24:20", "t2": "B 24:25, C 24:30", "t3": "B 0:45, C 0:50"}
    result = assign(
        tmp_path, trains, ["A,C,0:00,0:00,1"], {"transfers": TRANSFERS + "B,B,t1,t2,3,"}
    )
    assert trips_taken(result) == ["t1@previous-day", "t3"]


def test_the_next_days_trips_carry_late_demand(tmp_path):
    result = assign(tmp_path, HOURLY, ["A,B,22:00,24:00,120"])
    assert (result.summary["served"], result.summary["mean_wait_minutes"]) == approx((120, 30))
    assert by_call(result) == approx({"t23 A": 60, "t0@next-day A": 60})
    assert simulate(tmp_path, HOURLY, ["A,B,22:00,24:00,120"]).summary["served"] == 120
    assert not assign(tmp_path, HOURLY, ["A,B,8:00,9:00,1"]).loads.trip_id.str.contains("@").any()


def test_nobody_waits_for_a_closed_railway_to_open(tmp_path):
    trains = {"owl": "A 0:30, B 0:40", "first": "A 4:30, B 4:40", "last": "A 22:00, B 22:10"}
    result = assign(tmp_path, trains, ["A,B,24:00,24:00,3", "A,B,26:00,26:00,5"])
    assert by_call(result) == {"owl@next-day A": 3}
    assert result.unserved[["passengers", "reason"]].values.tolist() == [[5, "no connection left"]]


def test_trips_of_two_days_before(tmp_path):
    result = assign(
        tmp_path, {"long": "A 48:10, B 48:20", "day": "A 6:00, B 6:10"}, ["A,B,0:00,0:00,1"]
    )
    assert by_call(result) == {"long@2-days-before A": 1}


def test_a_fault_in_another_days_trips_stops_nothing(tmp_path):
    files = {
        "calendar_dates": "service_id,date,exception_type\nfair,20260305,1",
        "trips": "route_id,service_id,trip_id\nr,week,t\nr,fair,odd",
    }
    timetable = read_feed(tmp_path, {"t": "A 8:00, B 8:10", "odd": "A 0:10, B soon"}, **files)
    assert notices(timetable, "The trips of the day after are not used") == 1


@pytest.mark.parametrize("form", ["text", "stamps"])
@pytest.mark.parametrize(
    ("date", "stamp", "clock"),
    [
        ("2026-03-29", "2026-03-29T01:55:00+01:00", "02:55"),
        ("2026-03-29", "2026-03-29T03:05:00+02:00", "03:05"),
        ("2026-03-29", "2026-03-29T01:55:00", "02:55"),
        ("2026-10-25", "2026-10-25T01:55:00+02:00", "00:55"),
        ("2026-10-25", "2026-10-25T02:30:00+02:00", "01:30"),
        ("2026-10-25", "2026-10-25T02:30:00+01:00", "02:30"),
        ("2026-10-25", "2026-10-25T12:00:00+01:00", "12:00"),
        ("2026-03-28", "2026-03-29T03:10:00+02:00", "26:10"),
        ("2026-10-24", "2026-10-25T02:30:00+01:00", "27:30"),
        ("2026-06-03", "2026-06-03T01:55:00+02:00", "01:55"),
    ],
)
def test_times_count_from_noon_minus_twelve_hours(tmp_path, form, date, stamp, clock):
    timetable = rc.read_gtfs(write_feed(tmp_path, HOURLY, calendar=DAILY), date)
    time = pd.Timestamp(stamp) if form == "stamps" else stamp.replace("T", " ").replace("-", "/", 2)
    taps = pd.DataFrame({"origin": ["A"], "destination": "B", "time": [time]})
    demand = rc.read_demand(taps, timetable, day_starts="04:00" if date not in stamp else None)
    assert demand.to_frame()["start"].tolist() == [pd.Timedelta(f"{clock}:00")]


@pytest.mark.parametrize(("date", "wait"), [("2026-03-29", 150), ("2026-10-25", 30)])
def test_the_day_before_a_change_of_the_clocks_is_shorter_or_longer(tmp_path, date, wait):
    trains = {"owl": "A 25:30, B 25:40"}
    timetable = rc.read_gtfs(write_feed(tmp_path, trains, calendar=DAILY), date)
    demand = rc.read_demand(write_demand(tmp_path / "d.csv", "A,B,0:00,0:00,1"), timetable)
    assert rc.assign(timetable, demand).summary["mean_wait_minutes"] == wait


def test_the_hour_before_the_service_day_has_the_trains_of_the_day_before(tmp_path):
    trains = {"owl": "A 24:40, B 24:50", "noon": "A 12:00, B 12:10"}
    timetable = rc.read_gtfs(write_feed(tmp_path / "feed", trains, calendar=DAILY), "2026-10-25")
    taps = pd.DataFrame({"origin": ["A"], "destination": "B", "time": "2026-10-25 00:30:00"})
    demand = rc.read_demand(taps, timetable)
    rc.assign(timetable, demand).save(tmp_path / "out")
    result = rc.read_result(tmp_path / "out")
    assert result.summary["mean_journey_minutes"] == 20
    assert result.loads.query("load > 0")["departure"].tolist() == [-1200]
    assert rc.simulate(timetable, demand).notices.message.str.contains("clocks go back").sum() == 1


def test_a_station_that_only_another_days_trains_serve(tmp_path):
    files = {
        "calendar_dates": "service_id,date,exception_type\nfair,20260305,1",
        "trips": "route_id,service_id,trip_id\nr,week,t\nr,fair,owl",
    }
    trains = {"t": "A 23:40, B 23:50", "owl": "B 0:20, C 0:30"}
    assert trips_taken(assign(tmp_path, trains, ["A,C,23:30,23:30,1"], files)) == [
        "owl@next-day",
        "t",
    ]


def test_a_faulty_agency_file_still_gives_the_zone_that_it_names(tmp_path):
    agency = "agency_name,agency_url,agency_timezone\nMetro, Inc.,https://example.org,Asia/Tokyo"
    timetable = read_feed(tmp_path, HOURLY, agency=agency)
    assert notices(timetable, "agency.txt, row 2") == 1
    taps = pd.DataFrame({"origin": ["A"], "destination": "B", "time": "2026-03-04T01:00:00Z"})
    assert rc.read_demand(taps, timetable).rows.start.tolist() == [10 * 3600]


@pytest.mark.parametrize("agency", [None, "agency_name\nM", "agency_timezone\nMars/Olympus"])
def test_zoned_demand_needs_the_feeds_zone(tmp_path, agency):
    timetable = read_feed(tmp_path, HOURLY, agency=agency)
    assert notices(timetable, "Without the time zone") == 1
    taps = pd.DataFrame({"origin": ["A"], "destination": "B", "time": "2026-03-04T01:00:00Z"})
    with pytest.raises(rc.InputError, match="agency_timezone"):
        rc.read_demand(taps, timetable)


CALLS = "trip_id,arrival_time,departure_time,stop_id,stop_sequence,{}\nt,8:00:00,8:00:00,A,1,{}\n"


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"stop_times": ("pickup_type", 3)}, "on request"),
        ({"stop_times": ("continuous_pickup", 0)}, "between stops are not used"),
        ({"stop_times": ("pickup_booking_rule_id", "call")}, "booking rules"),
        ({"routes": "route_id,route_type,continuous_drop_off\nr,0,2"}, "between stops"),
        ({"transfers": TRANSFERS + ",,t,u,2,60"}, "without both stop ids"),
        ({"transfers": TRANSFERS + "B,B,t,,4,"}, "without both trip ids"),
        ({"transfers": TRANSFERS + ",,u,t,4,"}, "does not follow the first"),
        ({"transfers": TRANSFERS + "B,B,,,1,"}, "no train waits"),
        ({"transfers": TRANSFERS + "B,B,,,2,"}, "without a min_transfer_time"),
        ({"pathways": PATHWAYS + "A,Q,1,1,5"}, "not in stops.txt"),
        ({"pathways": PATHWAYS + "A,B,1,1,3:20"}, "traversal_time that are no plain number"),
        ({"pathways": "nonsense\n1"}, "It is not used"),
        ({"frequencies": FREQUENCIES + "t,8:00:00,9:00:00,600\nt,8:35:00,9:30:00,600"}, "overlap"),
    ],
)
def test_a_rule_that_is_not_followed_gets_a_notice(tmp_path, files, words):
    if "stop_times" in files:
        files = {"stop_times": CALLS.format(*files["stop_times"]) + "t,8:10:00,8:10:00,B,2,"}
    assert (
        notices(read_feed(tmp_path, {"t": "A 8:00, B 8:10", "u": "B 9:00, C 9:10"}, **files), words)
        == 1
    )


def test_a_stop_sequence_may_have_ten_digits(tmp_path):
    calls = CALLS.format("x", "") + "t,8:10:00,8:10:00,B,4294967295,"
    result = assign(tmp_path, {"t": "A 8:00, B 8:10"}, ["A,B,8:00,8:00,1"], {"stop_times": calls})
    assert result.loads["stop_sequence"].tolist() == [1, 4294967295]
