"""A written feed is the operator's feed, with the proposal in force."""

import datetime
import pickle
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import railcore as rc
from railcore.io.gtfs.write import feed_notices, gtfs_bytes
from railcore.model.trip_edits import copies, only_trips, with_trips
from tests import feeds
from tests.tiny import CALENDAR, DATE, notices, write_demand, write_feed

WEDNESDAY, FRIDAY, SUNDAY = (datetime.date(2026, 3, day) for day in (4, 6, 8))
HOURS = range(6, 23)
TRAINS = {f"up{h}": f"A {h}:00, B {h}:05, C {h}:10" for h in HOURS}
TRAINS |= {f"down{h}": f"C {h}:20, B {h}:25, A {h}:30" for h in HOURS}
OTHERS = {"late": "A 23:30, B 23:35, C 23:40", "sun": "A 10:00, C 10:10", "bus": "B 9:00, D 9:30"}


def operators_feed(folder, **files):
    """Fridays have a late train on top of the week's, so a Wednesday's proposal is not theirs."""
    services = {"late": "friday", "sun": "sunday"}
    trips = [
        f'{"bus" if own == "bus" else "r"},{services.get(own, "week")},{own},"To {own[:2]}, fast",'
        f"{'line' if own.startswith('up') else ''},{number},1"
        for number, own in enumerate(TRAINS | OTHERS)
    ]
    calls = [
        f"{own},{time}:00,{time}:00,{stop},{10 * at},{3 * (stop == 'B')},via {stop}"
        for own, text in (TRAINS | OTHERS).items()
        for at, (stop, time) in enumerate(call.split() for call in text.split(","))
    ]
    tables = {
        "calendar": CALENDAR + "friday,0,0,0,0,1,0,0,20260302,20260329\n"
        "sunday,0,0,0,0,0,0,1,20260302,20260329",
        "calendar_dates": "service_id,date,exception_type\nweek,20260311,2\nsunday,20260311,1",
        "routes": "route_id,route_short_name,route_long_name,route_type,route_color\n"
        "r,M1,Main Line,1,FF0000\nbus,42,,3,",
        "trips": "route_id,service_id,trip_id,trip_headsign,shape_id,trip_short_name,"
        "bikes_allowed\n" + "\n".join(trips),
        "stop_times": "trip_id,arrival_time,departure_time,stop_id,stop_sequence,pickup_type,"
        "stop_headsign\n" + "\n".join(calls),
        "shapes": "shape_id,shape_pt_lat,shape_pt_lon,shape_pt_sequence\n"
        "line,48,2,1\nline,48.02,2,2",
        "our_own": "anything,at all\n1,2",
    }
    return write_feed(folder, TRAINS | OTHERS, **tables | files)


def planned(tmp_path, feed, **reading):
    timetable = rc.read_gtfs(feed, DATE, **reading)
    rows = ("A,C,6:00,22:00,5000", "C,A,6:00,22:00,900")
    demand = rc.read_demand(write_demand(tmp_path / "demand.csv", *rows), timetable)
    result = rc.plan(timetable, demand, capacity=100, generations=2)
    result.save(tmp_path / "out", report=False)
    return result, tmp_path / "out/gtfs.zip"


def written(tmp_path, timetable):
    (tmp_path / "written.zip").write_bytes(gtfs_bytes(timetable, "unused"))
    return tmp_path / "written.zip"


@pytest.fixture(scope="module")
def plan(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plan")
    feed = operators_feed(folder / "feed")
    return feed, *planned(folder, feed)


def test_an_unchanged_timetable_gives_the_operators_files(tmp_path):
    feed = operators_feed(tmp_path / "feed")
    (feed / "LICENSE").write_text("Terms")
    expected = feeds.files_of(feed)
    (feed / "taps.csv").write_text("not for publication")
    found = feeds.files_of(written(tmp_path, rc.read_gtfs(feed, DATE)))
    assert found.pop("railcore.json")
    assert found == expected


def test_a_plan_is_in_force_on_the_days_with_the_same_services_alone(plan):
    feed, result, out = plan
    proposal = feeds.described(result.timetable)
    assert proposal != feeds.described(rc.read_gtfs(feed, DATE))
    services = feeds.services_by_day(feed)
    for day in (day for day, own in services.items() if own):
        before = feeds.described(rc.read_gtfs(feed, day))
        expected = proposal if services[day] == services[WEDNESDAY] else before
        assert feeds.described(rc.read_gtfs(out, day)) == expected
    assert {day for day, own in feeds.services_by_day(out).items() if own} == set(services)
    assert result.notices.query("source == 'gtfs.zip'")["count"].tolist() == [15]
    assert feeds.kinds_of_error(out) == set()


def test_all_that_a_plan_does_not_touch_survives(plan):
    feed, _, out = plan
    for name in ("agency.txt", "routes.txt", "stops.txt", "shapes.txt", "our_own.txt"):
        assert feeds.files_of(out)[name] == feeds.files_of(feed)[name]
    calls = feeds.rows(out, "stop_times")
    assert [row for row in feeds.rows(feed, "stop_times") if row not in calls] == []
    bus = [feeds.described(rc.read_gtfs(own, DATE, routes="bus")) for own in (feed, out)]
    assert bus[0] == bus[1]


def test_new_trips_are_like_the_trips_that_they_copy(plan):
    _, _, out = plan
    new = pd.DataFrame(feeds.rows(out, "trips")).query("trip_id.str.startswith('plan')")
    kinds = new[["trip_headsign", "shape_id", "bikes_allowed", "trip_short_name"]]
    assert sorted(kinds.drop_duplicates().values.tolist()) == [
        ["To do, fast", "", "1", ""],
        ["To up, fast", "line", "1", ""],
    ]
    calls = [row for row in feeds.rows(out, "stop_times") if row["trip_id"].startswith("plan")]
    assert {(row["stop_id"], row["pickup_type"], row["stop_headsign"]) for row in calls} == {
        ("A", "0", "via A"),
        ("B", "3", "via B"),
        ("C", "0", "via C"),
    }


def test_without_a_date_a_written_feed_gives_the_day_studied(plan, tmp_path):
    feed, _, out = plan
    shutil.unpack_archive(out, tmp_path / "unpacked")
    dates = [rc.read_gtfs(own).date for own in (feed, out, tmp_path / "unpacked")]
    assert dates == [FRIDAY, WEDNESDAY, WEDNESDAY]


def test_a_saved_result_opens_when_the_feed_is_gone(tmp_path):
    feed = operators_feed(tmp_path / "feed")
    result, _ = planned(tmp_path, feed, routes=["r", "bus"], aliases={"D": "C"})
    shutil.rmtree(feed)
    pickle.loads(pickle.dumps(result)).save(tmp_path / "again", report=False)
    for folder in ("out", "again"):
        saved = rc.read_result(tmp_path / folder).timetable
        assert feeds.described(saved) == feeds.described(result.timetable)
        assert saved.stations.id.tolist() == ["A", "B", "C"]


def test_a_dispatched_train_that_runs_as_before_keeps_its_id_and_its_rules(tmp_path):
    rules = "from_stop_id,to_stop_id,from_trip_id,to_trip_id,transfer_type,min_transfer_time\n"
    rules += "C,C,up7,down7,2,99\nC,C,up8,down8,2,77\nC,C,up20,down20,3,"
    timetable = rc.read_gtfs(operators_feed(tmp_path / "feed", transfers=rules), DATE)
    demand = rc.read_demand(write_demand(tmp_path / "d.csv", "A,C,6:30,10:00,1000"), timetable)
    result = rc.dispatch(timetable, demand, capacity=170)
    result.save(tmp_path / "out", report=False)
    after = feeds.described(rc.read_gtfs(tmp_path / "out/gtfs.zip"))
    assert set(TRAINS) - set(after["trips"]) == {"up8", "up9"}
    assert {rule[4] for rule in after["rules"]} == {"up7", "up20"}
    assert result.notices.query("source == 'transfers.txt'")["count"].tolist() == [1]
    assert len(rc.read_gtfs(tmp_path / "out/gtfs.zip", FRIDAY).transfers) == 3


def test_a_station_keeps_its_id_when_no_train_calls_at_the_stop_that_names_it(tmp_path):
    stops = "stop_id,stop_name,stop_lat,stop_lon\nA,Alder,48,2\nB,Birch,49,2\nB2,Birch,49,2"
    trains = {"t": "A 8:00, B 8:10", "u": "A 9:00, B2 9:10"}
    timetable = rc.read_gtfs(write_feed(tmp_path / "feed", trains, stops=stops))
    proposal = with_trips(timetable, only_trips(timetable.trips, timetable.calls, np.array([1])))
    assert rc.read_gtfs(written(tmp_path, proposal)).stations.id.tolist() == ["A", "B"]


def test_demand_in_the_feeds_folder_is_not_published(tmp_path):
    feed = write_feed(tmp_path / "feed", TRAINS)
    expected = {*feeds.files_of(feed), "railcore.json"}
    timetable = rc.read_gtfs(feed)
    demand = rc.read_demand(write_demand(feed / "counts.txt", "A,C,7:00,8:00,5"), timetable)
    rc.simulate(rc.read_gtfs(feed), demand).save(tmp_path / "out", report=False)
    assert set(feeds.files_of(tmp_path / "out/gtfs.zip")) == expected


def test_a_feed_written_for_some_routes_says_so(tmp_path):
    feed = write_feed(tmp_path / "feed", {"a:1": "A 8:00, B 8:10", "b:1": "B 9:00, C 9:10"})
    again = rc.read_gtfs(written(tmp_path, rc.read_gtfs(feed, routes="a")))
    assert (len(again.routes), notices(again, "written for 'a'")) == (2, 1)
    (feed / "routes.txt").write_text("route_id,route_type\na,3\nb,3")
    buses = rc.read_gtfs(written(tmp_path, rc.read_gtfs(feed, routes="a")))
    assert buses.routes.id.tolist() == ["a"]


@pytest.mark.parametrize(("trip", "blocks"), [("a:1", 1), ("a:2", 0)])
def test_a_changed_block_that_goes_on_along_a_route_left_out_is_counted(tmp_path, trip, blocks):
    trains = {"a:1": "A 8:00, B 8:10", "b:1": "B 8:15, C 8:25", "a:2": "A 9:00, B 9:10"}
    trips = "route_id,service_id,trip_id,block_id\na,week,a:1,x\nb,week,b:1,x\na,week,a:2,y"
    timetable = rc.read_gtfs(write_feed(tmp_path / "feed", trains, trips=trips), DATE, routes="a")
    edited = rc.edit(timetable, [{"kind": "shift", "trips": [trip], "by": "10min"}])
    assert sum(own.count for own in feed_notices(edited) if "left out" in own.message) == blocks


def test_bands_of_frequencies_that_are_not_touched_stay(tmp_path):
    bands = (
        "trip_id,start_time,end_time,headway_secs\nt,6:00:00,7:00:00,1200\nt,7:00:00,8:00:00,1200"
    )
    timetable = rc.read_gtfs(
        write_feed(tmp_path / "feed", {"t": "A 6:00, B 6:10"}, frequencies=bands)
    )
    out = written(
        tmp_path, with_trips(timetable, only_trips(timetable.trips, timetable.calls, np.arange(5)))
    )
    assert [row["start_time"] for row in feeds.rows(out, "frequencies")] == ["6:00:00"]
    assert [row["trip_id"] for row in feeds.rows(out, "trips")] == ["t", "t@07:00:00", "t@07:20:00"]


def test_translations_and_attributions_follow_their_trips(tmp_path):
    feed = write_feed(
        tmp_path / "feed",
        {"t": "A 6:00, B 6:10", "u": "A 7:00, B 7:10"},
        attributions="attribution_id,trip_id,organization_name\na,t,One\nb,u,Other",
        translations="table_name,field_name,language,translation,record_id,record_sub_id\n"
        "trips,trip_headsign,fr,Gare,t,\nstop_times,stop_headsign,fr,Pont,t,2\nstops,stop_name,fr,Rue,t,",
    )
    timetable = rc.read_gtfs(feed)
    trips, calls = copies(timetable, np.array([0]), np.array([60]))
    kept = only_trips(timetable.trips, timetable.calls, np.array([1]))
    out = written(tmp_path, with_trips(timetable, kept, (replace(trips, id=["new"]), calls)))
    assert [row["trip_id"] for row in feeds.rows(out, "attributions")] == ["u", "new"]
    assert [
        (row["translation"], row["record_id"], row["record_sub_id"])
        for row in feeds.rows(out, "translations")
    ] == [
        ("Rue", "t", ""),
        ("Gare", "new", ""),
        ("Pont", "new", "2"),
    ]


def test_a_new_train_type_becomes_a_route_of_the_same_agency(tmp_path):
    scenario = rc.example("metro")
    timetable = scenario.timetable
    routes = timetable.routes.followed_by(timetable.routes.from_rows([("Fast", "Fast", 1)]))
    route = np.where(
        np.arange(len(timetable.trips)) == 5, len(timetable.routes), timetable.trips.route
    )
    proposal = replace(timetable, routes=routes, trips=replace(timetable.trips, route=route))
    out = written(tmp_path, proposal)
    assert feeds.kinds_of_error(out) == set()
    assert feeds.described(rc.read_gtfs(out)) == feeds.described(proposal)


# A night train, a loop by frequency, blocks, links and rules, on services that overlap.
TANGLE = {
    "a": "A 8:00, B 8:10",
    "b": "B 8:15, C 8:25",
    "c": "B 8:20, D 8:30",
    "d": "C 8:30, E 8:40",
    "f": "A 9:00, B 9:05",
    "g": "B 9:00, C 9:05",
    "loop": "C 9:00, D 9:05, E 9:10, C 9:15",
    "owl": "A 24:05, B 24:15",
    "lark": "B 0:20, C 0:30",
    "extra": "A 12:00, B 12:10",
}
TANGLE_FILES = {
    "calendar": CALENDAR + "daily,1,1,1,1,1,1,1,20260302,20260329\n"
    "sunday,0,0,0,0,0,0,1,20260302,20260329",
    "frequencies": "trip_id,start_time,end_time,headway_secs\nf,9:00:00,9:30:00,600\n"
    "g,9:07:00,9:30:00,600\nloop,9:00:00,9:40:00,1200\nloop,10:00:00,10:40:00,1200",
    "transfers": "from_stop_id,to_stop_id,from_trip_id,to_trip_id,transfer_type,min_transfer_time\n"
    ",,a,c,4,\n,,f,g,4,\n,,owl,lark,4,\nB,B,a,b,2,45\nC,C,g,loop,3,\nC,C,,d,2,90\nB,B,,,2,60",
}
edits = st.lists(
    st.tuples(st.sampled_from(["shift", "cancel", "copy", "block"]), st.integers(0, 99)), max_size=5
)


def edited(timetable, steps, label):
    for number, (kind, at) in enumerate(steps):
        trips, calls = timetable.trips, timetable.calls
        trip, more = at % len(trips), []
        if kind == "shift":
            later = 1 * (calls.trip == trip)
            calls = replace(calls, arrival=calls.arrival + later, departure=calls.departure + later)
        elif kind == "cancel":
            trips, calls = only_trips(trips, calls, np.delete(np.arange(len(trips)), trip))
        elif kind == "block":
            block = np.where(np.arange(len(trips)) == trip, "" if at % 2 else "k", trips.block)
            trips = replace(trips, block=block)
        else:
            copy, its_calls = copies(timetable, np.array([trip]), np.array([3000 + number]))
            more = [(replace(copy, id=[f"{label}{number}"], block=[""]), its_calls)]
        timetable = with_trips(timetable, (trips, calls), *more)
    return timetable


@settings(max_examples=6)
@given(daily=st.sets(st.sampled_from(sorted(TANGLE))), first=edits, second=edits)
def test_any_edit_reads_back_and_leaves_other_days_alone(tmp_path, daily, first, second):
    service = {own: "daily" if own in daily else "week" for own in TANGLE} | {"extra": "sunday"}
    trips = "route_id,service_id,trip_id,block_id\n" + "\n".join(
        f"r,{service[own]},{own},{'k' * (own in 'abd')}" for own in TANGLE
    )
    feed = write_feed(tmp_path / "feed", TANGLE, trips=trips, **TANGLE_FILES)
    sunday, timetable = feeds.described(rc.read_gtfs(feed, SUNDAY)), rc.read_gtfs(feed, DATE)
    for label, steps in (("new", first), ("newer", second)):
        proposal = edited(timetable, steps, label)
        out = written(tmp_path, proposal)
        timetable = rc.read_gtfs(out)
        assert feeds.described(timetable) == feeds.described(proposal)
        assert feeds.described(rc.read_gtfs(out, SUNDAY)) == sunday
        assert not [notice for notice in timetable.notices if "not in" in notice.message]
        assert journeys(timetable) == journeys(proposal)


def journeys(timetable):
    times = ["0:00", "7:55", "8:55", "9:15", "23:59"]
    rows = [(a, b, time, time, 1) for a, b in ("AB", "AC", "AD", "BC", "CE") for time in times]
    table = pd.DataFrame(rows, columns=["origin", "destination", "start", "end", "passengers"])
    result = rc.assign(timetable, rc.read_demand(table, timetable), alpha=0)
    return result.summary["served"], pytest.approx(result.summary["mean_cost_minutes"])
