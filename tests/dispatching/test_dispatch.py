"""Dispatch times, against the paper, a plain count of passengers, and the simulator."""

import json
from collections import deque
from itertools import pairwise
from statistics import mode

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import railcore as rc
from railcore.model.timetable import call_stations, trip_starts
from tests import tiny
from tests.checks import assert_feed_is
from tests.data import as_entered, data, real_system
from tests.planning.small_plans import demand_table
from tests.tiny import every

PAPER = {"arrival_rate": 1, "ride": "2min", "dwell": "1min"}
FOUR_STATIONS = [-1.64, 3.82, 9.27, 14.73, 20.18, 25.64, 31.09, 36.55, 42.00, 47.45]


def fixed_dwells(timetable, demand, **options):
    options = {"dwell_law": lambda _: 0, "door_retries": "never", "retime": False} | options
    return rc.simulate(timetable, demand, **options)


def test_the_papers_three_stations():
    result = rc.dispatch(stations=3, trains=5, capacity=15, **PAPER)
    assert result.trains["dispatch_minutes"].tolist() == approx([5, 15, 25, 35, 45])
    second = result.loads.query("train == 2")
    assert second["boardings"].tolist() == approx([10, 10, 0])
    assert second["alightings"].tolist() == approx([0, 5, 15])
    assert second["load"].tolist() == approx([10, 15, 0])
    # The first train meets 8 and 11 minutes of arrivals, and the others 10 at both stations.
    assert result.summary["mean_wait_minutes"] == approx((32 + 60.5 + 8 * 50) / 99)


def test_the_papers_four_stations_from_flags(command, tmp_path):
    flags = "--stations 4 --trains 10 --capacity 10 --arrival-rate 1 --ride 2min --dwell 1min"
    assert command("dispatch", *flags.split(), "--out", tmp_path).code == 0
    times = pd.read_csv(tmp_path / "dispatch.csv")["dispatch_minutes"]
    assert times.tolist() == approx(FOUR_STATIONS, abs=0.005)
    assert json.loads((tmp_path / "summary.json").read_text())["left_behind"] == 0
    assert rc.read_result(tmp_path).plot_loads().data


def test_with_ten_stations_every_train_is_just_full():
    result = rc.dispatch(stations=10, trains=30, capacity=100, **PAPER)
    assert result.loads.groupby("train")["load"].max().tolist() == approx([100] * 30)
    assert result.loads["left_behind"].max() == 0
    assert result.loads.query("train == 30").set_index("station")["load"].idxmax() != "9"


def counted_plainly(starts, departure, rates, queue, capacity):
    """Each platform is a queue of parcels, and each parcel splits evenly over later stations."""
    count = len(departure)
    platforms, gathered = [deque() for _ in rates], [None] * len(rates)
    for start in starts:
        aboard = np.zeros(count)
        for station, platform in enumerate(platforms):
            now, aboard[station] = start + departure[station], 0
            if now >= -1e-6:
                opening = queue[station] if gathered[station] is None else 0
                platform.append(opening + rates[station] * (now - (gathered[station] or 0)))
                gathered[station] = now
            while platform and (room := capacity - aboard.sum()) > 1e-9:
                taken = min(parcel := platform.popleft(), room)
                aboard[station + 1 :] += taken / (count - 1 - station)
                platform.extendleft([parcel - taken] if parcel > taken else [])
            yield aboard.sum(), sum(platform)
        yield 0, 0


@given(st.integers(0, 10**6))
def test_counts_agree_with_a_plain_queue_and_no_train_could_go_later(seed):
    random = np.random.default_rng(seed)
    count, capacity = random.integers(2, 9), float(random.integers(20, 200))
    rates, ride = random.uniform(0.1, 9, count - 1), random.integers(60, 240, count)
    queue = random.integers(0, 60, count - 1) * random.integers(2)
    least = int(random.choice([0, 120, 600]))
    line = {"arrival_rate": rates.tolist(), "ride": ride.tolist(), "queue": queue.tolist()}
    result = rc.dispatch(
        stations=count, trains=8, capacity=capacity, dwell=30, min_headway=least, **line
    )
    starts, departure = result.trains["dispatch_minutes"].to_numpy(), np.cumsum(ride + 30) / 60

    def counted(times):
        return np.array(list(counted_plainly(times, departure, rates, queue, capacity)))

    assert result.loads[["load", "left_behind"]].to_numpy() == approx(counted(starts), abs=1e-3)
    assert np.diff(starts).min() >= least / 60 - 1e-6
    for train in range(len(starts)):
        assert counted([*starts[:train], starts[train] + 0.02])[-count:, 1].sum() > 0


def test_demand_beyond_the_minimum_headway_is_reported_by_station():
    result = rc.dispatch(stations=3, trains=4, capacity=15, min_headway="12min", **PAPER)
    assert result.trains["dispatch_minutes"].tolist() == approx([5, 17, 29, 41])
    (left,) = result.left_behind.to_dict("records")
    assert (left["station"], left["passengers"], left["unserved"]) == ("2", approx(18), approx(9))
    assert "18 at Station 2" in result.summary["warnings"][0]
    assert result.summary["passengers"] == approx(44 + 47)


def test_load_factor_and_max_headway_bring_trains_closer():
    line = {"stations": 3, "trains": 4, "capacity": 15, **PAPER}
    assert rc.dispatch(**line, load_factor="60%").trains["headway_minutes"].iloc[-1] == approx(6)
    assert rc.dispatch(**line, max_headway="4min").trains["headway_minutes"].max() == approx(4)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--stations 3 --trains 2 --ride 60 --dwell 30 --arrival-rate 0", "No passenger comes"),
        ("--stations 3 --trains 2", "--arrival-rate, --ride, --dwell"),
        ("--stations 1", "--stations cannot be"),
        ("--example light-rail --stations 3", "for a line without a feed"),
        ("--example light-rail --route nowhere", "no train of route 'nowhere'"),
        ("--example light-rail --from 1:00 --to 2:00", "nothing to dispatch"),
    ],
)
def test_bad_input_is_explained(command, tmp_path, flags, words):
    outcome = command("dispatch", *flags.split(), "--out", tmp_path)
    assert outcome.code == 2
    assert words in outcome.err


def test_trips_with_the_wrong_direction_id_count_where_they_run(tmp_path):
    trains = {f"up{h}": f"A {h}:00, B {h}:05, C {h}:10" for h in range(6, 14)}
    trains |= {f"down{h}": f"C {h}:00, B {h}:05, A {h}:10" for h in range(6, 14)}
    way = {trip: int(trip.startswith("up") and trip not in ("up8", "up9")) for trip in trains}
    trips = "route_id,service_id,trip_id,direction_id\n"
    trips += "\n".join(f"r,week,{trip},{own}" for trip, own in way.items())
    feed = tiny.read_feed(tmp_path, trains, trips=trips)
    demand = rc.read_demand(tiny.write_demand(tmp_path / "od.csv", "A,C,5:00,13:00,800"), feed)
    result = rc.dispatch(feed, demand, direction=1, capacity=200, max_headway="3h")
    assert (result.summary["baseline_trains"], result.summary["served"]) == (8, approx(800))
    assert result.notices.query("kind == 'repaired'")["count"].tolist() == [2]


def test_all_stop_trains_at_both_ends_of_the_night_are_no_model_for_the_day(tmp_path):
    trains = {f"night{h}": f"A {h}:00, B {h}:03, C {h}:06, D {h}:09" for h in (3, 4, 23, 24)}
    trains |= {f"day{h}": f"A {h}:30, C {h}:34, D {h}:37" for h in range(6, 22)}
    feed = tiny.read_feed(tmp_path, trains)
    demand = rc.read_demand(tiny.write_demand(tmp_path / "od.csv", "A,D,5:30,21:30,1600"), feed)
    result = rc.dispatch(feed, demand, capacity=100)
    assert (result.summary["baseline_trains"], result.summary["served"]) == (16, approx(1600))
    assert set(result.loads["station"]) == {"A", "C", "D"}


def test_a_period_that_has_only_short_workings_gets_short_workings(tmp_path):
    trains = {f"long{h}": f"A {h}:00, B {h}:05, C {h}:10" for h in (6, 7, 9, 10)}
    trains |= {f"short{m}": f"B 8:{m}, C 8:{m + 5}" for m in (10, 20, 30, 40, 50)}
    feed = tiny.read_feed(tmp_path, trains)
    demand = rc.read_demand(tiny.write_demand(tmp_path / "od.csv", "B,C,8:00,8:50,500"), feed)
    result = rc.dispatch(feed, demand, capacity=200, max_headway="1h", start="8:00", end="8:59")
    assert result.trains["passengers"].tolist() == approx([100, 200, 200], abs=0.2)
    assert set(result.loads["station"]) == {"B", "C"}


def test_on_a_full_track_trains_take_the_baselines_paths_with_their_own_times(tmp_path):
    """Another route runs every 2 minutes, so that no new path is free."""

    trains = every("other:", 2, 90, "B 0, C 5", "7:00") | every(
        "r:a", 10, 3, "A 0, B 5, C 10", "8:00"
    )
    trains |= every("r:b", 10, 3, "A 0, B 7, C 12", "8:30")
    feed = tiny.read_feed(tmp_path, trains)
    demand = rc.read_demand(tiny.write_demand(tmp_path / "od.csv", "A,B,7:50,8:50,600"), feed)
    result = rc.dispatch(feed, demand, route="r", capacity=1000, max_headway="25min")
    assert result.trains["trip_id"].tolist() == ["r:a0", "r:a2", "r:b1", "r:b2"]
    assert rc.check_timetable(result.timetable, baseline=feed).empty
    arrivals = result.loads.query("station == 'C'")["arrival_minutes"]
    assert arrivals.tolist() == [490, 510, 532, 542]


def test_passengers_who_change_count_from_their_arrival(tmp_path):
    trains = {f"m:{m}": f"A 8:{m:02}, B 8:{m + 4:02}, C 8:{m + 9:02}" for m in range(0, 50, 10)}
    feed = tiny.read_feed(tmp_path, trains | {"f:1": "X 8:10, B 8:20"})
    rows = ["A,C,8:00,8:40,80", "X,C,8:00,8:10,50", "A,C,8:00,8:00,1"]
    demand = rc.read_demand(tiny.write_demand(tmp_path / "od.csv", *rows), feed)
    result = rc.dispatch(feed, demand, route="m", capacity=60, max_headway="1h")
    assert result.summary["transferring_passengers"] == approx(50)
    # They are ready at 8:20:30, when 33 from A are on their way, so a train must go just before.
    assert result.trains["departure"].tolist() == [28800, 29789, 30089, 31200]
    assert result.trains["passengers"].tolist() == approx([1, 32.97, 60, 37.03], abs=0.01)
    assert "f:1" in result.timetable.trips.id


def test_a_period_leaves_other_trains_alone_and_shared_track_keeps_its_headway():
    scenario = rc.example("light-rail")
    result = scenario.dispatch(start="7:00", end="10:00", load_factor=0.6)
    assert result.trains["departure"].between(7 * 3600, 10 * 3600 + 300).all()
    change = len(result.timetable.trips) - len(scenario.timetable.trips)
    assert change == result.summary["trains"] - result.summary["baseline_trains"] != 0
    assert rc.check_timetable(result.timetable, baseline=scenario.timetable).empty


@pytest.mark.slow
def test_the_simulator_leaves_nobody_behind_on_the_purple_line(tmp_path):
    timetable, demand = real_system("bengaluru")
    people = fixed_dwells(timetable, demand, capacity=10**5).passengers
    taps = people[["origin", "destination"]].assign(passengers=1)
    taps["start"] = taps["end"] = pd.to_timedelta(people["entry"], unit="s")
    for counts, max_load in ((rc.read_demand(taps, timetable), 1.0), (demand, 1.2)):
        result = rc.dispatch(timetable, counts, route="Purple", direction=0, capacity=2004)
        assert result.summary["left_behind"] == 0
        assert result.summary["warnings"] == []
        assert (result.trains["max_load_factor"] > 0.99).sum() > 40
        entries = as_entered(counts, timetable)
        calls = fixed_dwells(result.timetable, entries, capacity=2004, max_load=max_load).calls
        sent = calls[calls["trip_id"].isin(result.trains["trip_id"])]
        assert sent["left_behind"].sum() == 0
        assert sent["boardings"].sum() == approx(result.summary["served"], rel=0.005)
    result.save(tmp_path, report=False)
    assert_feed_is(tmp_path / "gtfs.zip", result.timetable)


PEAKS = [(7 * 3600, 9 * 3600), (16 * 3600 + 1800, 18 * 3600 + 1800)]
# All the routes of the feed, in groups that share no track.
NEW_YORK = ["1 2 3 4 5 5X 6 6X", "7 7X G GS L", "B C D E M N Q R W"]


def assert_a_peak_is_dispatched(result, start, end):
    assert result.trains["departure"].between(start, end).all()
    assert not [warning for warning in result.summary["warnings"] if "conflict" in warning]
    assert result.summary["served"] > 0.99 * result.summary["passengers"]


@pytest.mark.slow
def test_both_of_barts_peaks_can_be_dispatched():
    timetable, demand = real_system("bart")
    for start, end in PEAKS:
        result = rc.dispatch(timetable, demand, capacity=1000, start=start, end=end)
        assert_a_peak_is_dispatched(result, start, end)
        assert result.summary["baseline_trains"] >= 8
        assert result.summary["served"] > 5000


@pytest.mark.slow
@pytest.mark.parametrize("routes", NEW_YORK)
def test_the_peaks_of_every_new_york_route_can_be_dispatched(routes):
    """Southbound in the morning and northbound in the evening, with synthetic demand."""
    timetable = rc.read_gtfs(data("feeds/nyc-subway/gtfs.zip"), "2018-06-25", routes=routes.split())
    trips = timetable.trips.to_frame().assign(start=trip_starts(timetable))
    calls = timetable.calls.to_frame().assign(id=timetable.stations.id[call_stations(timetable)])
    stations, dispatched = calls[calls["can_board"]].groupby("trip")["id"].agg(tuple), set()
    for way, (start, end) in zip((1, 0), PEAKS, strict=True):
        running = trips[trips["start"].between(start, end) & (trips["direction"] == way)]
        hours = pd.to_timedelta([start - 600, end + 5400], unit="s")
        for route, peak in running.groupby("route"):
            rows = [(*run, *hours, 100 * len(peak)) for run in pairwise(mode(stations[peak.index]))]
            name, demand = timetable.routes.id[route], demand_table(timetable, rows)
            chosen = {"route": name, "direction": way, "start": start, "end": end}
            result = rc.dispatch(timetable, demand, capacity=120, **chosen)
            assert_a_peak_is_dispatched(result, start, end)
            # The trips of a branch stay as they are.
            assert result.summary["baseline_trains"] > len(peak) / 3, name
            assert result.trains["headway_minutes"].max() < 25, name
            dispatched.add(name)
    assert dispatched == set(routes.split())
