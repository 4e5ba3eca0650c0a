"""The infrastructure that is inferred, and the one fleet figure that follows from it."""

import json

import numpy as np
import pytest

import railcore as rc
from railcore.model.timetable import trip_ends
from tests.data import FEEDS, SYSTEMS, data
from tests.planning.small_plans import demand_table, made_up_demand
from tests.tiny import every, read_feed, write_demand, write_feed


def in_blocks(trains, block_of):
    rows = "".join(f"r,week,{trip},{block_of(trip)}\n" for trip in trains)
    return {"trips": "route_id,service_id,trip_id,block_id\n" + rows}


def found(timetable, kind, **operations):
    table = rc.check(timetable, operations=operations).operations
    table = table[table.kind == kind].fillna(-1)
    return table[["station", "other_station", "value"]].to_numpy().tolist()


def fleet(timetable, **operations):
    return rc.check(timetable, operations=operations).summary["fleet"]


LOOP = every("o", 30, 12, "A 0, B 5, In 10") | every("i", 30, 12, "Out 15, B 20, A 25")


def loop_stops(north):
    rows = f"A,A,48,2\nB,B,48.02,2\nIn,College in,48.04,2\nOut,College out,{north},2"
    return {"stops": "stop_id,stop_name,stop_lat,stop_lon\n" + rows}


@pytest.mark.parametrize("block", ["car", ""])
def test_a_terminus_may_span_two_stops(tmp_path, block):
    files = loop_stops(48.041) | in_blocks(LOOP, lambda _: block)
    timetable = read_feed(tmp_path, LOOP, **files)
    assert found(timetable, "terminus of two stops") == [["In", "Out", -1]]
    summary = rc.study(timetable, made_up_demand(timetable, hours=range(6, 11))).summary
    assert summary["baseline_fleet"] == summary["fleet"] == fleet(timetable) == 1
    assert rc.check_timetable(timetable).empty


def test_a_notice_says_why_the_fleet_is_more_than_the_blocks(tmp_path):
    timetable = read_feed(tmp_path, LOOP, **loop_stops(48.1) | in_blocks(LOOP, lambda _: "car"))
    result = rc.check(timetable)
    assert (result.summary["fleet"], result.summary["empty_runs"]) == (13, 12)
    assert result.notices.message.str.contains("1 blocks. Within blocks, 12 trips start away").any()


@pytest.mark.parametrize("with_blocks", [True, False])
@pytest.mark.parametrize("turnaround", [None, "5min"])
def test_a_ring_has_no_turnaround(tmp_path, with_blocks, turnaround):
    ring = every("c", 10, 24, "A 0, B 6-6.5, C 13-13.5, A 19.5")
    ring |= every("d", 10, 24, "A 0, C 6-6.5, B 13-13.5, A 19.5", "6:00")
    blocks = in_blocks(ring, lambda trip: f"{trip[0]}{int(trip[1:]) % 2}" * with_blocks)
    stops = "stop_id,stop_name,stop_lat,stop_lon\nA,A,48,2\nB,B,48.02,2\nC,C,48.01,2.03"
    timetable = read_feed(tmp_path, ring, stops=stops, **blocks)
    assert found(timetable, "through running", turnaround=turnaround) == [["A", "", 30]] * 2
    demand = demand_table(timetable, [(a, b, "6:00", "9:00", 300) for a, b in ("CB", "BC", "AB")])
    limits = {"min_frequency": 6, "max_frequency": 6, "turnaround": turnaround}
    planned = rc.plan(timetable, demand, **limits)
    assert planned.summary["baseline_fleet"] == planned.summary["fleet"] == 4
    assert len(planned.timetable.through_runs) == len(timetable.through_runs) == 44 * with_blocks


def test_a_turnaround_is_what_the_baseline_shows_at_each_terminus(tmp_path):
    trains = every("o", 10, 12, "A 0, B 15") | every("i", 10, 12, "B 22, A 37")
    timetable = read_feed(tmp_path, trains)
    assert found(timetable, "turnaround") == [["A", "", 180], ["B", "", 420]]
    assert [fleet(timetable, turnaround=own) for own in (None, 180, 181, 421)] == [4, 4, 5, 6]
    # With blocks their layovers count, even where a vehicle could have left sooner.
    slow = in_blocks(trains, lambda trip: int(trip[1:]) % 5)
    assert found(read_feed(tmp_path, trains, **slow), "turnaround")[0] == ["A", "", 780]


def test_vehicles_change_lines_only_where_the_lines_share_track(tmp_path):
    def both(blue):
        red = every("red:o", 60, 4, "A 0, C 5, D 10") | every("red:i", 60, 4, "D 45, C 50, A 55")
        out, back = every("blue:o", 60, 4, f"D 15, {blue} 20, B 25"), f"B 30, {blue} 35, D 40"
        return read_feed(tmp_path, red | out | every("blue:i", 60, 4, back))

    assert (fleet(both("C")), fleet(both("E"))) == (1, 2)


FOUR_TRACKS = every("Local:", 20, 7, "A 0, B 4, C 8, D 12, E 16") | every(
    "Express:", 20, 7, "A 4, E 12"
)


def test_overtaking_shows_multiple_track_or_a_loop(tmp_path):
    timetable = read_feed(tmp_path, FOUR_TRACKS)
    assert found(timetable, "multiple track") == [["B", "C", -1]]
    demand = demand_table(timetable, [("A", "D", "6:00", "8:00", 800)])
    sent = rc.dispatch(timetable, demand, capacity=100, route="Local")
    assert sent.summary["trains"] > sent.summary["baseline_trains"]
    assert rc.check_timetable(sent.timetable, baseline=timetable).empty
    assert "order" in set(rc.check_timetable(sent.timetable).rule)

    held = every("Local:", 20, 7, "A 0, B 4, C 8, D 12-16, E 20") | every(
        "Fast:", 20, 7, "A 8, E 16"
    )
    assert found(read_feed(tmp_path, held), "passing loop") == [["D", "", -1]]
    assert found(read_feed(tmp_path, held), "passing loop", passing_loops=[]) == []


def test_routes_that_run_side_by_side_have_a_track_each(tmp_path):
    trains = every("one:", 10, 6, "A 0, B 4, C 8") | every("two:", 10, 6, "A 0, B 4, D 8")
    timetable = read_feed(tmp_path, trains)
    assert found(timetable, "multiple track") == [["A", "B", 2]]
    shift = [
        {"kind": "shift", "route": "two", "by": "61min"},
        {"kind": "shift", "by": "-1h", "route": "two"},
    ]
    assert rc.check_timetable(rc.edit(timetable, shift), baseline=timetable).empty
    assert (
        rc.check(timetable, operations={"multiple_track": []}).summary["existing_conflicts"] == 12
    )


def test_an_existing_conflict_goes_by_place_and_time_and_not_by_id(tmp_path):
    def pair(names, first):
        trains = every(names[0], 0, 1, "A 0, B 10", first) | every(
            names[1], 0, 1, "A 1, B 20", first
        )
        return read_feed(tmp_path, trains)

    baseline = pair("ab", "8:00")
    assert rc.check_timetable(pair("xy", "8:15"), baseline=baseline).empty
    assert rc.check_timetable(pair("ab", "8:16"), baseline=baseline).rule.tolist() == ["headway"]


SINGLE = every("o", 30, 9, "A 0, B 10-11, C 21") | every("i", 30, 9, "C 0, B 10-11, A 21")
ONE_TRACK = {"single_track": [["A", "C"]]}


def assert_trains_meet_only_at_b(timetable):
    table = timetable.calls.to_frame().assign(stop=timetable.stops.id[timetable.calls.stop])
    following = table.groupby("trip")[["stop", "arrival"]].shift(-1).add_suffix("_next")
    runs = table.join(following).dropna()
    pairs = runs.merge(runs, left_on=["stop", "stop_next"], right_on=["stop_next", "stop"])
    assert len(pairs)
    apart = (pairs.arrival_next_x <= pairs.departure_y) | (
        pairs.arrival_next_y <= pairs.departure_x
    )
    assert apart.all()


def test_on_single_track_trains_meet_at_loops(tmp_path):
    timetable = read_feed(tmp_path, SINGLE)
    assert found(timetable, "passing loop", **ONE_TRACK) == [["B", "", -1]]
    demand = made_up_demand(timetable, hours=range(6, 10), most=300)
    free = rc.plan(timetable, demand, capacity=100).timetable
    assert "single_track" in set(
        rc.check_timetable(free, baseline=timetable, operations=ONE_TRACK).rule
    )
    assert_trains_meet_only_at_b(rc.plan(timetable, demand, operations=ONE_TRACK).timetable)
    with pytest.raises(rc.InfeasibleError, match=r"would meet i0 on the single track.* by = 60 "):
        rc.edit(timetable, [{"kind": "shift", "direction": 0, "by": 300}], operations=ONE_TRACK)


def test_a_late_train_holds_the_one_that_it_must_meet(tmp_path):
    timetable, late = read_feed(tmp_path, SINGLE), [{"trip": "o0", "delay": 300}]
    for operations, delay in ((None, 0), (ONE_TRACK, 240)):
        calls = rc.simulate(timetable, delays=late, buffer=0, operations=operations).calls
        leaving = calls[(calls.trip_id == "i0") & (calls.station == "B")].iloc[0]
        assert leaving.departure - leaving.scheduled_departure == delay


@pytest.mark.parametrize(
    ("operations", "message"),
    [
        ({"single_track": ["A"]}, "give two stations for each stretch"),
        ({"single_track": "A"}, "the ends of each stretch"),
        ({"single_track": [["A", "Z"]]}, "single_track: no train calls at 'Z'"),
        ({"multiple_track": [["A", "A"]]}, "no line leads from 'A' to 'A'"),
        ({"yards": ["B"]}, "no line ends at 'B'"),
        ({"turnback": ["B"]}, "turnbacks"),
    ],
)
def test_a_faulty_correction_is_named(tmp_path, operations, message):
    with pytest.raises(rc.InputError, match=message):
        rc.check(read_feed(tmp_path, SINGLE), operations=operations)


def test_every_command_gives_one_fleet_and_a_models_own_key_wins(command, tmp_path):
    trains = every("o", 10, 108, "A 0, B 7, C 15") | every("i", 10, 108, "C 22, B 30, A 37")
    write_feed(tmp_path / "feed", trains)
    write_demand(tmp_path / "od.csv", "A,C,6:00,23:00,180000", "C,A,6:30,23:00,5000")
    text = (
        '[timetable]\ngtfs = "feed"\n[demand]\nfile = "od.csv"\n[operations]\nturnaround = "4min"\n'
    )
    text += "[optimize]\nmoves = 5000\n"
    (tmp_path / "s.toml").write_text(text + '[[stops.types]]\nname = "fast"\ntrains = 2\n')

    def summary(*words):
        out = tmp_path / "-".join(words)
        assert command(*words, tmp_path / "s.toml", "--no-report", "--out", out).code == 0
        return json.loads((out / "summary.json").read_text()), out / "gtfs.zip"

    assert summary("check")[0]["fleet"] == 5
    for name in ("plan", "stops", "dispatch", "night", "study"):
        own, feed = summary(name)
        written = rc.read_gtfs(feed)
        assert (own["baseline_fleet"], own["fleet"]) == (5, fleet(written, turnaround=240)), name
        assert name == "study" or len(set(written.trips.block)) == own["fleet"]
    assert summary("plan", "--turnaround=60")[0]["baseline_fleet"] == 4


@pytest.mark.slow
@pytest.mark.parametrize("name", [*FEEDS, *SYSTEMS, "london"])
def test_a_published_timetable_is_feasible_under_its_own_rules(name):
    timetable = rc.read_gtfs(data(f"{'feeds' if name in FEEDS else 'systems'}/{name}/gtfs.zip"))
    assert rc.check_timetable(timetable, baseline=timetable).empty
    first, last = trip_ends(timetable)
    starts, ends = np.sort(timetable.calls.departure[first]), np.sort(timetable.calls.arrival[last])
    at_once = (np.arange(1, len(starts) + 1) - np.searchsorted(ends, starts, "right")).max()
    assert at_once <= fleet(timetable) <= (26 if name == "caltrain" else 1.75 * at_once)
