"""Reading GTFS as the specification has it."""

import shutil

import pandas as pd
import pytest

import railcore as rc
from railcore.io.gtfs.write import gtfs_bytes
from tests.tiny import DATE, notices, read_feed, write_feed

LINE = {"t": "A 8:00, B 8:05-8:06, C 8:10"}
EXCEPTIONS = "service_id,date,exception_type\n"
FREQUENCIES = "trip_id,start_time,end_time,headway_secs\n"


def stations_of_stops(timetable):
    return dict(
        zip(timetable.stops.id, timetable.stations.id[timetable.stops.station], strict=True)
    )


def test_a_zip_and_a_folder_read_alike(tmp_path):
    folder = write_feed(tmp_path / "feed", LINE)
    for source in (folder, shutil.make_archive(tmp_path / "feed", "zip", folder)):
        calls = rc.read_gtfs(source, DATE).calls
        assert calls.arrival.tolist() == [28800, 29100, 29400]
        assert calls.departure.tolist() == [28800, 29160, 29400]


def test_times_pass_midnight(tmp_path):
    assert read_feed(tmp_path, {"t": "A 23:59, B 25:10:30"}).calls.arrival.tolist() == [
        86340,
        90630,
    ]


def test_calls_follow_stop_sequence_not_the_file(tmp_path):
    calls = """
        stop_sequence,stop_id,trip_id,arrival_time,departure_time
        10,C,t,8:10:00,8:10:00
        2,A,t,8:00:00,8:00:00
        9,B,t,8:05:00,8:05:00
    """
    assert read_feed(tmp_path, LINE, stop_times=calls).calls.sequence.tolist() == [2, 9, 10]


def test_both_calendar_files_decide_the_day(tmp_path):
    trips = "route_id,service_id,trip_id\nr,week,usual\nr,fair,extra"
    exceptions = EXCEPTIONS + "week,20260305,2\nfair,20260305,1\nfair,20260311,1"
    trains = {"usual": LINE["t"], "extra": LINE["t"]}
    feed = write_feed(tmp_path, trains, trips=trips, calendar_dates=exceptions)
    assert rc.read_gtfs(feed, "2026-03-04").trips.id.tolist() == ["usual"]
    assert rc.read_gtfs(feed, "2026-03-05").trips.id.tolist() == ["extra"]
    busiest = rc.read_gtfs(feed)
    assert str(busiest.date) == "2026-03-11"
    assert notices(busiest, "Wednesday 2026-03-11") == 1


def test_calendar_dates_alone_will_do(tmp_path):
    feed = write_feed(tmp_path, LINE, calendar=None, calendar_dates=EXCEPTIONS + "week,20260307,1")
    assert str(rc.read_gtfs(feed).date) == "2026-03-07"


def test_frequencies_repeat_a_trip_until_before_the_end_time(tmp_path):
    bands = FREQUENCIES + "t,6:00:00,6:30:00,900\nt,6:30:00,6:45:01,900"
    timetable = read_feed(tmp_path, LINE, frequencies=bands)
    assert timetable.trips.id.tolist() == [
        f"t@06:{minute}:00" for minute in ("00", "15", "30", "45")
    ]
    assert (timetable.calls.departure[-3:] - 6 * 3600).tolist() == [2700, 3060, 3300]


def test_stations_come_from_parents_names_and_aliases(tmp_path):
    stops = """
        stop_id,stop_name,stop_lat,stop_lon,parent_station
        P,Parent,48.0,2,
        P1,Platform 1,48.0,2,P
        P2,Platform 2,48.01,2,P
        N2,Near,48.1,2,
        N1,NEAR,48.1026,2,
        F1,Far,48.2,2,
        F2,Far,48.2028,2,
        X,Ex,48.3,2,
        Y,Why,48.4,2,
    """
    calls = ", ".join(f"{stop} 8:00" for stop in ("P1", "P2", "N1", "N2", "F1", "F2", "X", "Y"))
    timetable = rc.read_gtfs(write_feed(tmp_path, {"t": calls}, stops=stops), aliases={"Y": "X"})
    assert stations_of_stops(timetable) == (
        {"P1": "P", "P2": "P", "N1": "N1", "N2": "N1", "F1": "F1", "F2": "F2", "X": "X", "Y": "X"}
    )


def test_only_rail_runs_unless_routes_are_named(tmp_path):
    routes = "route_id,route_short_name,route_type\nmetro,M,1\nbus,42,3"
    feed = write_feed(tmp_path, {"metro:1": LINE["t"], "bus:1": "A 9:00, D 9:30"}, routes=routes)
    assert rc.read_gtfs(feed).trips.id.tolist() == ["metro:1"]
    assert rc.read_gtfs(feed, routes="42").stations.id.tolist() == ["A", "D"]
    assert len(rc.read_gtfs(feed, routes=["metro", "bus"]).trips) == 2
    with pytest.raises(rc.InputError, match=r"no route 'metor'\. Did you mean 'metro'"):
        rc.read_gtfs(feed, routes="metor")


def test_a_written_feed_reads_back_the_same(tmp_path):
    stops = (
        "stop_id,stop_lat,stop_lon,parent_station\nA,48,2,\nJ,49,2,\nB,49,2,J\nC,49,2,J\nD,50,2,"
    )
    transfers = "from_stop_id,to_stop_id,transfer_type,min_transfer_time\nB,C,2,45\nC,B,3,"
    trains = {"a:1": "A 8:00 in, B 24:05-24:06", "b:1": "C 9:00, D 9:10 out"}
    before = read_feed(tmp_path, trains, stops=stops, transfers=transfers)
    (tmp_path / "again.zip").write_bytes(gtfs_bytes(before, agency="Tiny"))
    after = rc.read_gtfs(tmp_path / "again.zip")
    assert (after.date, after.timezone) == (before.date, "Europe/Paris")
    assert stations_of_stops(after) == stations_of_stops(before)
    for table in ("stops", "routes", "trips", "calls", "transfers"):
        frames = (
            getattr(t, table).to_frame().drop(columns="station", errors="ignore")
            for t in (before, after)
        )
        pd.testing.assert_frame_equal(*frames)
