"""Windows on the track, against plain checks of the feed written. Tiny railways are synthetic."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import railcore as rc
from railcore.model.clock import format_clock
from railcore.night.clearing import search
from tests import tiny
from tests.checks import assert_feed_is
from tests.data import SYSTEMS, as_entered, real_system
from tests.night import plain_night as plain

MINUTE, HOUR = 60, 3600


def as_text(train):
    return ", ".join(f"{stop} {format_clock(a)}-{format_clock(b)}" for stop, a, b in train)


def train(stations, start, running=300):
    return [(stop, *[start + at * running] * 2) for at, stop in enumerate(stations)]


def railway(folder, trains, demand, **files):
    timetable = tiny.read_feed(folder, {k: as_text(own) for k, own in trains.items()}, **files)
    rows = [f"{a},{b},{format_clock(s)},{format_clock(e)},{n}" for a, b, s, e, n in demand]
    return timetable, rc.read_demand(tiny.write_demand(folder / "od.csv", *rows), timetable)


def written(result, folder):
    result.save(folder / "out", report=False)
    return plain.read_trains(folder / "out/gtfs.zip", tiny.DATE)


def tiny_case(seed):
    """Two lines that meet at B, each way. Three of their first and last trains may change."""
    random = np.random.default_rng(seed)
    ways = {"r:e": "ABC", "r:w": "CBA", "s:n": "BD", "s:s": "DB"}
    fixed = {f"{k}{h}": train(way, h * HOUR) for k, way in ways.items() for h in (8, 20)}
    near = {}
    for key in random.choice(list(ways), 3, replace=False):
        start = (23 if random.random() < 0.7 or not near else 5) * HOUR + 300 * random.integers(5)
        near[f"{key}x"] = train(ways[key], int(start))
    first = min(own[0][1] for own in near.values())
    near["r:first"] = train("ABC"[:: random.choice([1, -1])], 5 * HOUR + 1500 * (first < 6 * HOUR))
    pairs = [(a, b) for a in "ABCD" for b in "ABCD" if a != b]
    demand = [
        (a, b, start, start + 2 * HOUR, int(random.integers(1, 30)) * 12)
        for a, b in pairs
        for start in (4 * HOUR + 1800, 22 * HOUR)
        if random.random() < 0.5
    ]
    return fixed, near, demand, random


@pytest.mark.parametrize(
    "seed", [11, *(pytest.param(own, marks=pytest.mark.slow) for own in range(20, 28))]
)
def test_no_way_to_run_the_last_and_first_trains_does_better(tmp_path, seed):
    fixed, near, demand, random = tiny_case(seed)
    published = list((fixed | near).values())
    window = plain.shortest_night(published) + 300 * int(random.integers(1, 4))
    delay, fleet, before = (
        300 * int(random.integers(2)),
        plain.vehicles(published),
        plain.nights(published),
    )

    def leaves_the_window(trains):
        nights = plain.nights(trains).items()
        return all(min(in_, before[own][1] + delay) - out >= window for own, (out, in_) in nights)

    result = rc.plan_night(
        *railway(tmp_path, fixed | near, demand),
        track_window=window,
        opening_delay=delay,
        operations={"turnbacks": ["B"], "turnaround": 120, "fleet": fleet},
    )
    trains = written(result, tmp_path)
    assert leaves_the_window(trains.values())
    assert plain.vehicles(trains.values()) <= fleet
    assert plain.keep_headway(trains.values())
    served = (np.array(plain.served(own, demand)) for own in (published, list(trains.values())))
    lost = np.subtract(*served).clip(0).sum()
    changed = sum(trains.get(trip) != own for trip, own in (fixed | near).items())
    assert [result.summary[key] for key in ("lost_passengers", "changed_trips")] == approx(
        [lost, changed]
    )
    # The search also has the minutes between these, with which it may do better.
    choices = [plain.ways_to_run(own, "B", range(-900, 601, 300)) for own in near.values()]
    best = plain.best_by_enumeration(
        list(fixed.values()), choices, demand, leaves_the_window, fleet
    )
    assert (round(lost, 3), changed) <= best
    assert best[1] > 0


def both_ways(stations, first, last, minutes=20, running=300):
    starts = range(round(first * HOUR), round(last * HOUR) + 1, minutes * MINUTE)
    return {
        f"r:{name}{at}": train(way, start, running)
        for at, start in enumerate(starts)
        for name, way in (("out", stations), ("in", stations[::-1]))
    }


ALL_DAY = [("A", "C", 5 * HOUR, 24 * HOUR, 1140), ("C", "A", 5 * HOUR, 24 * HOUR, 1140)]


def test_the_track_is_free_for_five_hours_where_a_window_between_starts_leaves_four(
    command, tmp_path
):
    demand = [(a, b, 4 * HOUR + 1800, 24 * HOUR, 200 * 585) for a, b in ("AB", "BA")]
    railway(tmp_path, both_ways("AB", 4.5, 24, 15, running=HOUR), demand)
    flags = ["night", "--gtfs", tmp_path / "feed", "--demand", tmp_path / "od.csv"]
    flags += ["--out", out := tmp_path / "out", "--date", tiny.DATE]

    def free():
        return plain.shortest_night(plain.read_trains(out / "gtfs.zip", tiny.DATE).values())

    said = command(*flags, "--window", "5h", "--no-report").out
    assert free() == 4 * HOUR
    assert "free for only 240 of the 300 min" in said
    assert "--track-window 300min" in said
    said = command(*flags, "--track-window", "5h", "--between", "A", "B Street").out
    assert free() == 5 * HOUR
    assert "Warning" not in said
    saved = rc.read_result(out)
    assert (saved.summary["section_window_minutes"], saved.summary["fleet"]) == (300, 10)
    assert saved.changes["change"].tolist() == ["removed"] * 12
    assert not (out / "tradeoff.csv").exists()
    assert "The trips that change" in (out / "report.html").read_text("utf-8")


def test_the_profit_model_says_when_its_prices_cut_the_service(tmp_path):
    inputs = railway(tmp_path, both_ways("ABC", 5, 24), ALL_DAY)

    def blames_prices(**options):
        warnings = rc.plan_night(*inputs, tradeoff_points=2, **options).summary["warnings"]
        return any("The prices, not the window" in own for own in warnings)

    assert blames_prices(window="3h")
    assert not blames_prices(window="7h", train_cost=1)


def test_a_window_that_is_there_changes_nothing(tmp_path):
    timetable, demand = railway(tmp_path, both_ways("ABC", 5, 24), ALL_DAY)
    result = rc.plan_night(timetable, demand, track_window="290min")
    assert result.timetable is timetable
    assert (len(result.changes), len(result.connections)) == (0, 0)
    result.save(tmp_path / "out")
    assert "no trip changes" in (tmp_path / "out/report.html").read_text("utf-8")


def test_with_the_mornings_kept_the_last_trains_go_earlier_and_the_lost_are_counted(tmp_path):
    timetable, demand = railway(tmp_path, both_ways("ABC", 5, 24), ALL_DAY)
    result = rc.plan_night(timetable, demand, track_window="305min", opening_delay=0)
    assert plain.shortest_night(written(result, tmp_path).values()) == 305 * MINUTE
    # No vehicle is back for a train at 23:45, so the one before waits, unless there are more.
    assert result.changes["change"].tolist() == ["moved", "moved", "removed", "removed"]
    options = {"track_window": "305min", "opening_delay": 0, "operations": {"fleet": 4}}
    assert (
        rc.plan_night(timetable, demand, **options).changes["shift_seconds"].tolist() == [-900] * 2
    )
    feed = rc.read_gtfs(tmp_path / "out/gtfs.zip", tiny.DATE)
    assert rc.assign(feed, demand, capacity=100).summary["unserved"] == approx(30)
    assert result.summary["lost_passengers"] == approx(30)
    assert len(result.connections) == result.summary["lost_connections"] == 6
    first = result.connections.iloc[0]
    assert first.iloc[:5].tolist() == ["A", "C", 85_500, 86_400, approx(15)]
    assert len(set(feed.trips.block) - {""}) == result.summary["fleet"]
    again = rc.read_result(tmp_path / "out")
    assert again.summary == result.summary
    for table in ("changes", "connections", "sections", "trains"):
        pd.testing.assert_frame_equal(getattr(again, table), getattr(result, table))
    assert again.plot_trains().to_json() == result.plot_trains().to_json()
    with pytest.raises(rc.InputError, match="profit model"):
        again.plot_tradeoff()


@pytest.mark.parametrize(("turnbacks", "parts"), [([], ["ABCD"]), (["B", "C"], ["AB", "CD"])])
def test_trains_turn_short_of_a_closed_stretch_only_at_turnbacks(tmp_path, turnbacks, parts):
    trains = both_ways("ABCD", 5, 23, 60) | {"r:late": train("ABCD", 24 * HOUR + 1800)}
    demand = [(a, b, 24 * HOUR, 24 * HOUR + 1800, 30) for a, b in ("AB", "CD")]
    result = rc.plan_night(
        *railway(tmp_path, trains, demand),
        track_window="285min",
        between=["C", "B"],
        opening_delay=0,
        operations={"turnbacks": turnbacks, "fleet": 9},
    )
    feed = written(result, tmp_path)
    late = [own for trip, own in sorted(feed.items()) if trip.startswith("r:late")]
    assert ["".join(call[0] for call in own) for own in late] == parts
    out, in_ = plain.nights(feed.values())[frozenset("BC")]
    assert in_ - out >= 285 * MINUTE
    assert result.summary["lost_passengers"] == approx(0 if turnbacks else 30)
    assert (len(result.sections), result.summary["changed_trips"]) == (1, 1)


def test_a_train_of_another_line_that_passes_without_stopping_is_in_the_way(tmp_path):
    trains = both_ways("ABCD", 5, 22, 60) | {"x:fast": train("AD", 25 * HOUR, 600)}
    timetable, _ = railway(tmp_path, trains, ALL_DAY)
    options = {"between": ["B", "C"], "route": "r", "opening_delay": 0}
    result = rc.plan_night(timetable, track_window="5h", **options)
    assert result.changes["trip_id"].tolist() == ["x:fast"]
    out, in_ = plain.nights(written(result, tmp_path).values(), "ABCD")[frozenset("BC")]
    assert in_ - out >= 5 * HOUR
    assert "lost_passengers" not in result.summary


def test_a_last_train_stays_even_where_the_counts_show_nobody(tmp_path):
    trains = both_ways("AB", 5, 22, 30) | {"r:last": train("AB", 24 * HOUR)}
    inputs = railway(tmp_path, trains, [("A", "B", 12 * HOUR, 13 * HOUR, 50)])
    summary = rc.plan_night(*inputs, track_window="5.25h").summary
    assert (summary["lost_connections"], summary["changed_trips"]) == (0, 2)


@pytest.mark.slow
def test_trains_that_run_all_night_stop_when_nobody_rides(tmp_path):
    trains = both_ways("ABC", 0, 23.5, 30)
    hours = [hour for hour in range(24) if hour not in (2, 3)]
    demand = [(a, b, h * HOUR, h * HOUR + 1800, 60) for h in hours for a, b in ("AC", "CA")]
    result = rc.plan_night(*railway(tmp_path, trains, demand), track_window="2h")
    assert min(plain.longest_gaps(written(result, tmp_path).values()).values()) >= 2 * HOUR
    summary = result.summary
    assert summary["baseline_section_window_minutes"] == 20
    assert (summary["lost_passengers"], summary["delayed_passengers"]) == (0, 0)
    assert summary["changed_trips"] == 8


def test_passengers_after_midnight_keep_the_train_of_the_day_before(tmp_path):
    """Their counts are on the next day's clock, and the timetable is in force on both days."""
    trains = both_ways("AB", 5, 25, 60)
    demand = [("A", "B", 1800, HOUR, 90), ("A", "B", 4 * HOUR, 5 * HOUR, 10)]
    result = rc.plan_night(*railway(tmp_path, trains, demand), track_window="4.25h")
    assert result.summary["last_train"] == "25:00:00"
    assert result.summary["delayed_passengers"] == approx(10)


def test_trips_that_run_through_move_together(tmp_path):
    trains = {f"r:{h}": train("AB", h * HOUR) for h in (5, 12, 24)}
    trains |= {f"s:{h}": train("BC", h * HOUR + 300) for h in (5, 12, 24)}
    links = "".join(f"r:{h},s:{h},4\n" for h in (5, 12, 24))
    transfers = f"from_trip_id,to_trip_id,transfer_type\n{links}"
    inputs = railway(tmp_path, trains, [("A", "C", 23 * HOUR, 24 * HOUR, 60)], transfers=transfers)
    result = rc.plan_night(*inputs, track_window="305min", opening_delay=0)
    assert result.changes["shift_seconds"].tolist() == [-600, -600]
    assert len(result.timetable.through_runs) == 3
    assert result.summary["lost_passengers"] == approx(10)


def test_a_next_day_with_other_services_gets_a_notice(tmp_path):
    trains = {"r:a": "A 6:00, B 6:05", "r:b": "B 23:00, A 23:05", "r:c": "A 4:00, B 4:05"}
    trips = "route_id,service_id,trip_id\nr,week,r:a\nr,week,r:b\nr,sat,r:c"
    calendar = tiny.CALENDAR + "sat,0,0,0,0,0,1,0,20260302,20260329"
    feed = tiny.write_feed(tmp_path, trains, trips=trips, calendar=calendar)
    thursday, friday = (
        rc.plan_night(rc.read_gtfs(feed, f"2026-03-0{day}"), track_window="6h") for day in (5, 6)
    )
    found = [
        own.notices["message"].str.contains("next day runs other") for own in (thursday, friday)
    ]
    assert [own.sum() for own in found] == [0, 1]


@pytest.mark.parametrize(
    ("given", "flag"),
    [
        (["--track-window", "10h"], "--track-window"),
        (["--track-window", "8h", "--opening-delay", "10min"], "--opening-delay"),
        (["--track-window", "6h", "--fleet", "1"], "--fleet"),
        (["--window", "6h", "--fleet", "1"], "--fleet"),
    ],
)
def test_a_limit_that_cannot_be_kept_exits_3_with_a_value_that_works(
    command, tmp_path, given, flag
):
    railway(tmp_path, both_ways("ABC", 5, 24, 60), ALL_DAY)
    flags = ["night", "--gtfs", tmp_path / "feed", "--demand", tmp_path / "od.csv", "--no-report"]
    outcome = command(*flags, *given, "--out", out := tmp_path / "out")
    assert (outcome.code, out.exists()) == (3, False)
    value = re.search(rf"value that works is -*{flag[2:]} (?:= )?(\w+)", outcome.err)[1]
    assert command(*flags, *given, flag, value, "--out", out).code == 0
    assert json.loads((out / "summary.json").read_text())["fleet"] == 2


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"track_window": 4}, "such as 4h"),
        ({"between": ["A", "B"]}, "Give that too"),
        ({"track_window": "6h", "between": "A"}, "both ends"),
        ({"track_window": "6h", "between": ["A", "Z"]}, "between: no train calls at 'Z'"),
    ],
)
def test_bad_input_names_the_remedy(tmp_path, options, words):
    with pytest.raises(rc.InputError, match=words):
        rc.plan_night(tiny.read_feed(tmp_path, {"t": "A 6:00, B 6:05"}), **options)


@pytest.mark.parametrize("reason", ["interrupt", "time_limit"])
def test_a_search_that_is_cut_short_still_meets_the_window(tmp_path, monkeypatch, reason):
    after_move = search.after_move

    def interrupted(*arguments):
        after_move(*arguments)
        raise KeyboardInterrupt

    monkeypatch.setattr(search, "after_move", interrupted)
    inputs = railway(tmp_path, both_ways("ABC", 5, 24), ALL_DAY)
    limit = 0 if reason == "time_limit" else None
    result = rc.plan_night(*inputs, track_window="7h", time_limit=limit)
    assert result.summary["stop_reason"] == reason
    assert "stopped the search" in result.summary["warnings"][0]
    assert plain.shortest_night(written(result, tmp_path).values()) >= 7 * HOUR


@pytest.mark.parametrize("kind", ["window", "track_window"])
def test_in_a_study_a_window_takes_one_train_each_way(tmp_path, kind):
    inputs = railway(tmp_path, both_ways("ABC", 5, 24, running=120), ALL_DAY)
    result = rc.study(*inputs, capacity=100, steps="dwell", **{kind: "5.25h"})
    trains, summary = written(result, tmp_path).values(), result.summary
    starts = [own[0][2] for own in trains]
    assert min(starts) + plain.DAY - max(starts) >= 5.25 * HOUR
    assert plain.shortest_night(trains) == summary["section_window_minutes"] * MINUTE
    assert kind == "window" or summary["section_window_minutes"] >= 315
    assert result.parts["night"].summary["changed_trips"] == 2
    assert (summary["served"], summary["fleet"]) == (summary["baseline_served"], 2)


@pytest.mark.slow
def test_a_study_writes_no_timetable_beyond_its_fleet(tmp_path):
    inputs = railway(tmp_path, both_ways("ABC", 5, 24, 10), ALL_DAY)
    with pytest.raises(rc.InfeasibleError, match="works is fleet = 4"):
        rc.study(*inputs, capacity=100, steps="dwell", operations={"fleet": 3, "turnaround": 60})
    options = {"steps": "plan", "plan_options": {"generations": 5}, "window": "5.25h"}
    result = rc.study(*inputs, capacity=100, operations={"fleet": 3, "turnaround": 60}, **options)
    assert "within the fleet of 3" in result.steps["reason"][1]
    assert plain.vehicles(written(result, tmp_path).values(), 60) <= 3


@pytest.mark.slow
@pytest.mark.parametrize("name", ["bart", "bengaluru"])
def test_an_hour_more_on_a_real_system_costs_less_than_cancelling(tmp_path, name):
    (timetable, demand), date = real_system(name), SYSTEMS[name][0]
    published = plain.read_trains(timetable.source, date)
    window = plain.shortest_night(published.values()) + HOUR
    entries = as_entered(demand, timetable)

    def assigned(own):
        return rc.assign(own, entries, capacity=1000, alpha=0).summary

    def costs(own):
        """Passengers lost, and the hours that are added if none are."""
        new = assigned(own)
        added = new["mean_cost_minutes"] - old["mean_cost_minutes"]
        return round(old["served"] - new["served"], 3), added * old["served"] / 60

    def cleared(**options):
        result = rc.plan_night(timetable, demand, track_window=window, **options)
        result.save(tmp_path, report=False)
        assert (
            plain.shortest_night(plain.read_trains(tmp_path / "gtfs.zip", date).values()) >= window
        )
        feed = rc.read_gtfs(tmp_path / "gtfs.zip", date)
        assert rc.check_timetable(
            feed, baseline=timetable, fleet=result.summary["baseline_fleet"]
        ).empty
        return result, costs(feed)

    old, cancelled = assigned(timetable), {}
    for share in np.linspace(0, 1, 5):
        trips = plain.simply_cancelled(published, window, share)
        cancelled[share] = costs(rc.edit(timetable, [{"kind": "cancel", "trips": trips}]))
    result, (lost, hours) = cleared()
    assert_feed_is(tmp_path / "gtfs.zip", result.timetable)
    assert lost == result.summary["lost_passengers"] == min(cancelled.values())[0] == 0
    assert hours < 0.6 * min(cancelled.values())[1]
    result, (lost, _) = cleared(opening_delay=0)
    assert lost <= result.summary["lost_passengers"] < 0.5 * cancelled[0][0]
