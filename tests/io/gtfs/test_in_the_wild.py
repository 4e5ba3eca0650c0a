"""Feeds as operators really publish them."""

import zipfile

import pandas as pd
import pytest

import railcore as rc
from tests import checks
from tests.data import data
from tests.demand_forms import as_zip
from tests.tiny import CALENDAR, DATE, assign, by_call, notices, read_feed, write_feed

LINE = {"t": "A 8:00, B 8:05-8:06, C 8:10"}
CALLS = "trip_id,arrival_time,departure_time,stop_id,stop_sequence\n"
BLOCKS = "route_id,service_id,trip_id,block_id\nr,week,one,b\nr,week,two,b"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("feed", "date", "trips", "calls", "stations"),
    [
        ("addis-ababa-lrt/gtfs.zip", "2026-04-15", 204, 4_386, 38),
        ("cairo-metro/gtfs.zip", "2016-03-16", 3_116, 68_406, 61),
        ("caltrain/gtfs.zip", "2017-07-26", 92, 1_481, 29),
        ("caltrain/gtfs_nested.zip", "2017-07-26", 92, 1_481, 29),
        ("freiburg/gtfs.zip", "2020-06-17", 1_478, 27_029, 74),
        ("manila/gtfs.zip", "2015-03-25", 1_373, 20_894, 66),
        ("mexico-city/gtfs.zip", "2018-06-13", 9_546, 161_932, 220),
        ("nyc-subway/gtfs.zip", "2018-07-11", 6_831, 190_961, 405),
        ("sao-paulo/gtfs.zip", "2019-10-16", 7_192, 116_718, 168),
        ("tokyo-toei/gtfs.zip", "2026-04-15", 2_818, 60_622, 138),
    ],
)
def test_real_feeds_give_their_counts_and_carry_passengers(feed, date, trips, calls, stations):
    timetable = rc.read_gtfs(data(f"feeds/{feed}"), date)
    summary = rc.check(timetable).summary
    assert (summary["trips"], summary["calls"], summary["stations"]) == (trips, calls, stations)
    ids = timetable.stations.id
    made_up = pd.DataFrame({"from": ids, "to": ids[len(ids) // 2], "hour": 8, "count": 50})
    result = rc.assign(timetable, rc.read_demand(made_up, timetable), capacity=100)
    assert result.summary["stop_reason"] == "gap"
    checks.assert_nobody_is_lost(result)


def test_a_nested_folder_and_litter(tmp_path):
    files = {f.name: f.read_bytes() for f in write_feed(tmp_path / "feed", LINE).iterdir()}
    members = {f"a/b/{name}": text for name, text in files.items()}
    members |= {f"__MACOSX/{name}": b"\0\5" for name in files}
    (tmp_path / "feed.zip").write_bytes(as_zip(**members))
    assert len(rc.read_gtfs(tmp_path / "feed.zip").calls) == 3
    assert len(rc.read_gtfs(tmp_path).calls) == 3
    (tmp_path / "two.zip").write_bytes(as_zip(**members | {"a/c/trips.txt": b""}))
    with pytest.raises(rc.InputError, match="several feeds"):
        rc.read_gtfs(tmp_path / "two.zip")


def test_blank_times_are_interpolated_by_distance(tmp_path):
    stops = "stop_id,stop_lat,stop_lon\nA,48.00,2\nB,48.01,2\nC,48.04,2"
    calls = CALLS + "t,8:00:00,8:00:00,A,1\nt,,,B,2\nt,8:08:00,,C,3"
    timetable = read_feed(tmp_path, LINE, stops=stops, stop_times=calls)
    assert (timetable.calls.departure - 28800).tolist() == [0, 120, 480]
    assert notices(timetable, "interpolated") == 1
    measured = CALLS[:-1] + ",shape_dist_traveled\nt,8:00:00,,A,1,0\nt,,,B,2,3\nt,8:08:00,,C,3,4"
    assert read_feed(tmp_path, LINE, stops=stops, stop_times=measured).calls.arrival[1] == 29160
    assert (
        read_feed(tmp_path, LINE, stops="stop_id\nA\nB\nC", stop_times=calls).calls.arrival[1]
        == 29040
    )


@pytest.mark.parametrize(
    ("kind", "rail"), [(109, True), (401, True), (900, True), (700, False), (200, False)]
)
def test_extended_route_types(tmp_path, kind, rail):
    routes = f"route_id,route_type\nr,1\nx,{kind}"
    assert len(read_feed(tmp_path, LINE | {"x:1": LINE["t"]}, routes=routes).trips) == 1 + rail


def test_faulty_rows_are_dropped_and_counted(tmp_path):
    trips = "route_id,service_id,trip_id\nr,week,t\nr,week,t\nq,week,u\nr,never,v\n"
    trips += "r,week,short\nr,week,back\nr,week,open"
    calls = CALLS + "t,8:00:00,8:00:00,A,1\nt,8:00:00,8:00:00,A,1\nt,8:05:00,8:05:00,gone,2\n"
    calls += "t,8:10:00,8:10:00,C,3\nt,8:11:00,8:11:00,B,3\nghost,8:00:00,8:00:00,A,1\n"
    calls += "short,9:00:00,9:00:00,A,1\nback,9:00:00,9:00:00,A,1\nback,8:00:00,8:00:00,B,2\n"
    calls += "open,9:00:00,9:00:00,A,1\nopen,,,B,2"
    timetable = read_feed(tmp_path, LINE, trips=trips, stop_times=calls)
    assert timetable.calls.arrival.tolist() == [28800, 29400]
    expected = {
        "repeat an earlier row": 2,
        "contradict an earlier row": 1,
        "route that is not in routes.txt": 1,
        "service in no calendar": 1,
        "stop that is not in stops.txt": 1,
        "trip that is not in trips.txt": 1,
        "a single call": 1,
        "run backwards (row 10)": 1,
        "no time at their first or last call": 1,
    }
    assert {words: notices(timetable, words) for words in expected} == expected


def test_what_is_not_used_may_be_malformed(tmp_path):
    routes = "route_id, route_type ,route_color\nr,1,green\nbus,3,"
    trips = "route_id,service_id,trip_id,direction_id\nr,week,t,north\nbus,week,b"
    calls = (
        CALLS[:-1] + ",timepoint\nt,8:00:00,8:00:00,A,1,yes\nt,8:10:00,8:10:00,C,2\nb,soon,,A,x,"
    )
    files = {"shapes": '"\0', "agency": "nonsense", "transfers": "", "frequencies": "trip_id"}
    assert (
        len(read_feed(tmp_path, LINE, routes=routes, trips=trips, stop_times=calls, **files).calls)
        == 2
    )


def test_times_that_wrap_at_midnight(tmp_path):
    timetable = read_feed(tmp_path, {"t": "A 23:58, B 23:59-00:01, C 00:05"})
    assert (timetable.calls.departure - 86400).tolist() == [-120, 60, 300]
    assert notices(timetable, "start again at 00:00") == 2


def test_the_previous_days_trips_carry_early_demand(tmp_path):
    trains = {"owl": "A 23:50, B 24:20, C 24:30", "day": "B 6:00, C 6:10"}
    result = assign(tmp_path, trains, ["B,C,0:10,0:10,5"])
    assert by_call(result) == {"owl@previous-day B": 5}
    assert set(assign(tmp_path, trains, ["B,C,5:00,6:00,5"]).loads.trip_id) == {"owl", "day"}
    monday = rc.read_gtfs(tmp_path / "feed", "2026-03-09")
    assert by_call(rc.assign(monday, rc.read_demand(tmp_path / "demand.csv", monday))) == {
        "day B": 5
    }


def test_passengers_stay_aboard_through_a_block(tmp_path):
    trains = {"one": "A 8:00, B 8:10", "two": "B 8:10, C 8:20"}
    rows = ["A,C,8:00,8:00,7", "A,B,8:00,8:00,1"]
    result = assign(tmp_path, trains, rows, {"trips": BLOCKS})
    assert by_call(result) == {"one A": 8, "two B": 7}
    assert by_call(result, "stayed_aboard") == {"two B": 7}
    assert result.summary["mean_transfers"] == 0
    checks.assert_nobody_is_lost(result)

    rule = "from_trip_id,to_trip_id,transfer_type\none,two,"
    assert (
        assign(tmp_path, trains, rows, {"trips": BLOCKS, "transfers": rule + "5"}).summary["served"]
        == 1
    )
    assert assign(tmp_path, trains, rows, {"transfers": rule + "4"}).summary["served"] == 8


@pytest.mark.parametrize("second", ["B 8:12, A 8:20", "B 9:00, C 9:10", "C 8:12, D 8:20"])
def test_nobody_stays_aboard_to_turn_round_stand_long_or_run_empty(tmp_path, second):
    assert (
        len(
            read_feed(tmp_path, {"one": "A 8:00, B 8:10", "two": second}, trips=BLOCKS).through_runs
        )
        == 0
    )


def test_runaway_frequencies_are_refused(tmp_path):
    long_line = {"t": ", ".join(f"S{n} 8:00" for n in range(100))}
    bands = "trip_id,start_time,end_time,headway_secs\nt,0:00:00,99:00:00,1"
    with pytest.raises(rc.InputError, match=r"frequencies\.txt, row 2: .* 35,640,000 calls"):
        read_feed(tmp_path, long_line, frequencies=bands)


def test_a_zip_bomb_is_refused_by_its_declared_size(tmp_path):
    with zipfile.ZipFile(tmp_path / "feed.zip", "w") as archive:
        for file in write_feed(tmp_path / "feed", LINE).iterdir():
            archive.write(file, file.name)
        archive.getinfo("stop_times.txt").file_size = 2**31
    with pytest.raises(rc.InputError, match=r"stop_times\.txt unpacks to over"):
        rc.read_gtfs(tmp_path / "feed.zip", DATE)


def test_rows_for_buses_may_be_malformed(tmp_path):
    files = {
        "trips": "route_id,service_id,trip_id\nr,week,t\nbus,school,b",
        "calendar": CALENDAR + "school,1,1,1,1,1,0,0,,",
        "calendar_dates": "service_id,date,exception_type\nschool,4/3/2026,1",
        "stops": "stop_id\nA\nB\nC\nX",
        "transfers": "from_stop_id,to_stop_id,transfer_type,min_transfer_time\nX,A,2,2 min",
    }
    timetable = read_feed(tmp_path, LINE, routes="route_id,route_type\nr,1\nbus,3", **files)
    assert (len(timetable.trips), notices(timetable, "in no calendar")) == (1, 0)
    feed = write_feed(tmp_path / "feed", LINE, routes="route_id,route_type\nr,1\nbus,", **files)
    assert len(rc.read_gtfs(feed, routes="r").trips) == 1


def test_a_transfer_of_an_unknown_route_is_counted(tmp_path):
    rule = "from_stop_id,to_stop_id,from_route_id,transfer_type\nA,B,gone,3"
    assert notices(read_feed(tmp_path, LINE, transfers=rule), "not in the feed") == 1


def test_routes_may_be_given_as_numbers(tmp_path):
    assert len(rc.read_gtfs(write_feed(tmp_path, {"7:t": LINE["t"]}), routes=[7]).trips) == 1


def test_a_frequency_that_ends_after_midnight(tmp_path):
    bands = "trip_id,start_time,end_time,headway_secs\nt,23:00:00,00:30:00,1800"
    timetable = read_feed(tmp_path, LINE, frequencies=bands)
    assert timetable.trips.id.tolist() == ["t@23:00:00", "t@23:30:00", "t@24:00:00"]
    assert notices(timetable, "End times after midnight") == 1


def test_a_zero_among_evening_times_makes_no_trip_of_a_whole_day(tmp_path):
    timetable = read_feed(tmp_path, LINE | {"odd": "A 20:00, B 00:00, C 20:10"})
    assert (len(timetable.trips), notices(timetable, "run backwards")) == (1, 1)
