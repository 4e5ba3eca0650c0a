"""Each rule of the checker, broken by a hair and kept by a hair."""

import pytest

import railcore as rc
from tests.tiny import read_feed


def conflicts(folder, trains, blocks=None, **limits):
    rows = "".join(f"r,week,{trip},{(blocks or {}).get(trip, '')}\n" for trip in trains)
    timetable = read_feed(folder, trains, trips="route_id,service_id,trip_id,block_id\n" + rows)
    found = rc.check_timetable(timetable, **limits)
    return found[["rule", "trip_id", "station", "shortfall"]].to_numpy().tolist()


def test_headway_holds_where_lines_join_and_not_between_directions(tmp_path):
    trains = {
        "one": "A 8:00, C 8:05, D 8:10",
        "two": "B 8:00, C 8:06, D 8:12",
        "back": "D 8:00, C 8:05, A 8:10",
    }
    assert conflicts(tmp_path, trains, min_headway=60) == []
    assert conflicts(tmp_path, trains, min_headway=61) == [["headway", "two", "C", 1]]
    assert conflicts(tmp_path, trains, min_headway=121)[1:] == [["headway", "two", "D", 1]]


def test_trains_overtake_only_at_loops(tmp_path):
    trains = {"local": "A 8:00, B 8:04-8:10, C 8:14", "express": "A 8:04, C 8:10"}
    assert conflicts(tmp_path, trains) == [["order", "local", "A", 1]]
    assert conflicts(tmp_path, trains, passing_loops=["A", "C"]) == [["order", "local", "A", 1]]
    assert conflicts(tmp_path, trains, passing_loops=["B"]) == []
    trains["express"] = "A 8:04, B 8:07-8:08, C 8:11"
    assert conflicts(tmp_path, trains) == [["platform", "express", "B", 180]]
    assert conflicts(tmp_path, trains, passing_loops=["B"]) == []
    trains["express"] = "A 8:08, B 8:11-8:12, C 8:12:30"
    assert conflicts(tmp_path, trains, passing_loops=["B"]) == [["order", "local", "B", 1]]


def test_a_vehicle_needs_time_and_must_be_there(tmp_path):
    trains = {"out": "A 8:00, B 8:10", "back": "B 8:13, A 8:20", "again": "B 9:00, A 9:10"}
    blocks = {"out": "x", "back": "x", "again": "y"}
    assert conflicts(tmp_path, trains, blocks, turnaround=180, fleet=2) == []
    assert conflicts(tmp_path, trains, blocks, turnaround=181) == [["turnaround", "back", "B", 1]]
    assert conflicts(tmp_path, trains, blocks, fleet=1) == [["fleet", "again", "B", 1]]
    assert conflicts(tmp_path, trains, blocks, yards=["A"]) == [["yard", "again", "B", 1]]
    blocks["again"] = "x"
    assert conflicts(tmp_path, trains, blocks) == [["continuity", "again", "B", 1]]


def test_without_blocks_the_fleet_is_the_trains_that_run_at_once(tmp_path):
    trains = {"a": "A 8:00, B 8:10", "b": "A 8:05, B 8:15", "c": "B 8:12, A 8:22"}
    assert conflicts(tmp_path, trains, fleet=2) == []
    assert conflicts(tmp_path, trains, fleet=2, turnaround=121) == [["fleet", "c", "B", 1]]


def test_existing_conflicts_are_left_out_unless_they_grow(tmp_path):
    def feed(clock):
        return read_feed(tmp_path, {"a": "A 8:00, B 8:10", "b": f"A {clock}, B 8:20"})

    baseline = feed("8:01:00")
    assert len(rc.check_timetable(baseline)) == 1
    assert rc.check_timetable(feed("8:01:10"), baseline=baseline).empty
    worse = rc.check_timetable(feed("8:00:50"), baseline=baseline)
    assert worse.message.tolist() == ["b is 40 s too close behind a at A Street at 08:00:50."]


def test_an_unknown_loop_is_named(tmp_path):
    with pytest.raises(rc.InputError, match="passing_loops: no train calls at 'Z'"):
        conflicts(tmp_path, {"a": "A 8:00, B 8:10"}, passing_loops=["Z"])
