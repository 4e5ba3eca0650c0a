"""`optimize` as its users meet it: the command, the result and the report. Demand is synthetic."""

import json
import signal
from dataclasses import replace

import pandas as pd
import pytest
from pytest import approx

import railcore as rc
from railcore.assignment.evaluator import Evaluator
from railcore.assignment.hourly import hourly_journeys
from railcore.io.folder import files_in
from railcore.model.shared_settings import Period
from railcore.optimization import outcome, proposal, sentences
from railcore.optimization.changes import change_table
from railcore.optimization.gains import station_table
from railcore.optimization.service import passages, service_table
from railcore.workflow.outputs import result_files
from tests import tiny
from tests.checks import assert_feed_is

SCENARIO = """
[timetable]
gtfs = "feed"
[demand]
file = "od.csv"
synthetic = true
[rolling_stock]
capacity = 400
[operations]
turnaround = "3min"
[optimize]
moves = 2000
runs = 2
"""


def trips(name, stations, minutes):
    """One for each start, in minutes after 06:00, with four minutes between stations."""
    return {
        f"Red:{name}{start}": ", ".join(
            f"{station} {6 + (start + 4 * at) // 60}:{(start + 4 * at) % 60:02}"
            for at, station in enumerate(stations)
        )
        for start in minutes
    }


def both_ways(minutes, stations="ABCD"):
    back = [start + 4 * len(stations) for start in minutes]
    return trips(stations, stations, minutes) | trips(stations[::-1], stations[::-1], back)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Trains run in pairs, 4 and 16 minutes apart, and the middle of the morning is busiest."""
    folder = tmp_path_factory.mktemp("bunched")
    tiny.write_feed(folder / "feed", both_ways(sorted([*range(0, 241, 20), *range(4, 240, 20)])))
    rows = ["A,D,6:00,10:00,900", "D,A,6:20,10:00,900", "A,C,7:30,8:30,1500", "C,B,7:30,8:30,400"]
    tiny.write_demand(folder / "od.csv", *rows)
    (folder / "s.toml").write_text(SCENARIO)
    return folder


@pytest.fixture(scope="module")
def scenario(folder):
    return rc.read_scenario(folder / "s.toml")


@pytest.fixture(scope="module")
def result(scenario):
    return scenario.optimize()


@pytest.fixture(scope="module")
def saved(result, tmp_path_factory):
    result.save(folder := tmp_path_factory.mktemp("saved"))
    return folder


def test_bunched_trains_are_spread_within_the_baselines_means(scenario, result):
    summary = result.summary
    assert summary["mean_wait_minutes"] < 0.9 * summary["baseline_mean_wait_minutes"]
    assert summary["mean_cost_minutes"] < summary["baseline_mean_cost_minutes"] - 0.5
    assert summary["served"] >= summary["baseline_served"] - 1e-6
    assert summary["train_hours"] <= summary["baseline_train_hours"]
    assert summary["better_off"] > summary["worse_off"]
    assert len(set(result.timetable.trips.block)) == summary["fleet"] <= summary["baseline_fleet"]
    assert rc.check_timetable(result.timetable, turnaround="3min", fleet=summary["fleet"]).empty
    worked = result.circulation.query("activity == 'trip'")
    assert sorted(worked["trip_id"]) == sorted(result.timetable.trips.id)


def test_the_summary_is_what_assign_and_check_say_of_the_feed_written(scenario, result, saved):
    assert_feed_is(saved / "gtfs.zip", result.timetable)
    written = rc.read_gtfs(saved / "gtfs.zip")
    for prefix, timetable in (("baseline_", scenario.timetable), ("", written)):
        assigned = rc.assign(timetable, scenario.demand, capacity=400).summary
        checked = rc.check(timetable, operations={"turnaround": "3min"}).summary
        for key in ("mean_cost_minutes", "mean_wait_minutes", "max_load_factor", "served"):
            assert result.summary[prefix + key] == approx(assigned[key], rel=1e-3)
        for key in ("train_hours", "fleet", "trips"):
            assert result.summary[prefix + key] == approx(checked[key])


def test_the_tables_add_up_to_the_summary(result):
    summary, counts = result.summary, result.changes["change"].value_counts()
    added = counts.get("added", 0) - counts.get("removed", 0)
    assert added == summary["trips"] - summary["baseline_trips"]
    assert result.routes["train_hours"].sum() == approx(summary["train_hours"])
    for table in (result.journeys, result.stations):
        for key in ("mean_cost_minutes", "baseline_mean_cost_minutes", "mean_wait_minutes"):
            total = (table[key] * table["passengers"]).sum()
            assert total / table["passengers"].sum() == approx(summary[key], rel=1e-3)


def test_the_gain_is_still_there_in_simulation(result):
    wait = result.simulation.set_index("measure").loc["mean_wait_minutes"]
    assert wait["days"] == 2
    assert wait["mean"] < 0.95 * wait["baseline_mean"]


def test_a_saved_result_opens_whole(scenario, result, saved):
    assert set(files_in(saved)) == set(result_files("optimize", scenario, report=True))
    again = rc.read_result(saved)
    assert again.summary == result.summary
    for name in ("changes", "service", "routes", "journeys", "stations", "simulation"):
        pd.testing.assert_frame_equal(getattr(again, name), getattr(result, name))
    assert again.plot_gains("red").to_json() == result.plot_gains().to_json()
    assert again.plot_convergence().to_json() == result.plot_convergence().to_json()


def test_the_report_says_what_changed_for_whom_and_how_it_holds_up(result, saved):
    report = (saved / "report.html").read_text("utf-8")
    assert f"With {len(result.changes)} trips changed, the generalised journey time is" in report
    for words in (
        "less waiting for the first train",
        "Who gains and who loses",
        "2 simulated days",
    ):
        assert words in report


def test_the_command_gives_the_same_tables_on_any_number_of_threads(
    command, folder, saved, tmp_path
):
    done = command("optimize", folder / "s.toml", "--threads=1", "--no-report", "--out", tmp_path)
    assert done.code == 0
    assert "Better off" in done.out
    for name in ("changes.csv", "journeys.csv", "circulation.csv"):
        assert (tmp_path / name).read_bytes() == (saved / name).read_bytes()


def test_fewer_train_hours_give_the_same_service(scenario):
    summary = scenario.optimize(minimize="train-hours", runs=0).summary
    assert summary["train_hours"] < 0.95 * summary["baseline_train_hours"]
    assert summary["mean_cost_minutes"] <= summary["baseline_mean_cost_minutes"]


def test_only_the_changes_that_are_allowed_are_made(scenario):
    result = scenario.optimize(allow="shift,stops", runs=0)
    assert set(result.changes["change"]) == {"moved"}
    with pytest.raises(rc.InputError, match="runs above 0"):
        _ = result.simulation


def test_if_nothing_is_better_each_figure_is_shown_once(command, tmp_path):
    feed = tiny.write_feed(tmp_path / "feed", both_ways([0, 20]))
    demand = tiny.write_demand(tmp_path / "od.csv", "A,D,6:00,6:20,100")
    flags = ["--gtfs", feed, "--demand", demand, "--moves=200", "--out", tmp_path / "out"]
    done = command("optimize", *flags)
    assert "no move improves" in done.out
    assert "(baseline" not in done.out
    report = (tmp_path / "out/report.html").read_text("utf-8")
    assert "Keep the baseline" in report
    assert "no change" not in report
    assert rc.read_result(tmp_path / "out").changes.empty


@pytest.mark.parametrize(
    ("flag", "code", "words"),
    [
        ("--train-hours=lots", 2, "a share of the baseline's"),
        ("--allow=", 2, "allow at least one"),
        ("--allow=teleport", 2, "short-turn"),
        ("--min-headway=30min", 2, "must not be above max_headway"),
        ("--train-hours=5%", 3, "train_hours = 5%"),
        ("--fleet=1", 3, "fleet = 1"),
    ],
)
def test_what_cannot_be_done_is_refused(command, folder, tmp_path, flag, code, words):
    done = command("optimize", folder / "s.toml", flag, "--out", tmp_path)
    assert done.code == code
    assert words in done.err
    assert not (tmp_path / "summary.json").exists()


def test_a_proposal_with_a_conflict_is_never_returned(scenario, monkeypatch):
    improve = proposal.improve

    def careless(start, *others):
        calls, late = start.calls, 230 * (start.trips.id[start.calls.trip] == "Red:ABCD100")
        calls = replace(calls, arrival=calls.arrival + late, departure=calls.departure + late)
        return replace(improve(start, *others), timetable=replace(start, calls=calls))

    monkeypatch.setattr(proposal, "improve", careless)
    with pytest.raises(RuntimeError, match="too close behind Red:ABCD100"):
        scenario.optimize(moves=1)


def test_ctrl_c_in_the_search_keeps_the_best_so_far(scenario, monkeypatch):
    improve, sent = proposal.improve, []

    def interrupt(moves, _):
        if moves >= 2000 and not sent:
            sent.append(moves)
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(proposal, "improve", lambda *given: improve(*given[:5], interrupt))
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        summary = scenario.optimize(moves=400_000, time_limit=20).summary
    finally:
        signal.signal(signal.SIGINT, before)
    assert summary["stop_reason"] == "interrupt"
    assert summary["mean_cost_minutes"] < summary["baseline_mean_cost_minutes"]
    assert "stopped early" in summary["warnings"][0]


def test_ctrl_c_in_the_simulation_keeps_the_proposal(scenario, result, monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(outcome, "simulated", interrupted)
    cut_short = scenario.optimize()
    pd.testing.assert_frame_equal(cut_short.changes, result.changes)
    assert cut_short.summary["warnings"] == ["The simulation of the proposal was interrupted."]


@pytest.mark.slow
def test_a_sweep_varies_the_budget(command, folder, tmp_path):
    flags = ["--run=optimize", "--vary=train_hours=90%,120%", "--workers=1", "--no-report"]
    assert command("sweep", folder / "s.toml", *flags, "--out", tmp_path).code == 0
    cases = rc.read_result(tmp_path).cases
    assert cases["mean_cost_minutes"][0] > cases["mean_cost_minutes"][1]
    summaries = [json.loads(path.read_text()) for path in tmp_path.glob("cases/*/summary.json")]
    shares = sorted(own["train_hours"] / own["baseline_train_hours"] for own in summaries)
    assert shares[0] <= 0.9 < shares[1] <= 1.2


def test_each_kind_of_change_is_told_from_the_others(tmp_path):
    before = {"same": "A 6:00, B 6:05, C 6:10", "gone": "A 6:20, B 6:25, C 6:30"}
    before |= {"late": "A 7:00, B 7:05, C 7:10", "short": "A 8:00, B 8:05, C 8:10"}
    before |= {"long": "B 9:05, C 9:10"}
    after = {"same": before["same"], "new": "A 6:40, B 6:45, C 6:50"}
    after |= {"late": "A 7:02, B 7:07, C 7:12", "short": "A 8:00, B 8:05"}
    after |= {"long": "A 8:59, B 9:04, C 9:09"}
    table = change_table(tiny.read_feed(tmp_path / "1", before), tiny.read_feed(tmp_path, after))
    assert table[["trip_id", "change", "shift_seconds"]].fillna(-1).to_numpy().tolist() == [
        ["gone", "removed", -1],
        ["new", "added", -1],
        ["late", "moved", 120],
        ["short", "cut short", 0],
        ["long", "extended", -60],
    ]


def test_those_who_catch_one_train_count_in_the_hour_when_each_set_out(tmp_path):
    timetable = tiny.read_feed(tmp_path, {"t": "A 9:10, B 9:20, C 9:30"})
    rows = ["A,C,7:00,9:10,130", "A,B,9:00,9:10,5"]
    demand = rc.read_demand(tiny.write_demand(tmp_path / "od.csv", *rows), timetable)
    hours = hourly_journeys(timetable, Evaluator(timetable, demand, 10**5, Period(), None, 1))
    assert hours["passengers"].tolist() == approx([5, 60, 60, 10])
    assert (hours["cost_minutes"] / hours["passengers"]).tolist() == approx([15, 120, 60, 25])


def test_short_workings_are_put_into_words_with_those_who_gain(tmp_path):
    full = both_ways(range(0, 361, 20))
    short = trips("out", "ABC", range(130, 240, 20)) | trips("in", "CBA", range(134, 240, 20))
    pair = [tiny.read_feed(tmp_path / str(len(own)), own) for own in (full, full | short)]
    rows = ["A,C,8:00,10:00,600", "A,D,8:00,10:00,600", "B,C,7:00,8:00,100"]
    demand = rc.read_demand(tiny.write_demand(tmp_path / "od.csv", *rows), pair[0])
    evaluate = Evaluator(pair[0], demand, 1000, Period(), None, 1)
    stations = station_table(*(hourly_journeys(own, evaluate) for own in pair), pair[0].stations)
    assert (stations["better_off"].sum(), stations["worse_off"].sum()) == (600, 0)
    trains = (passages(own, evaluate(own).loads) for own in pair)
    assert sentences.service_sentences(service_table(*trains, stations, pair[0].stations), 5) == [
        "Red, 08:00 to 10:00: 3 more trains an hour each way from A Street as far as C Street "
        "(6 instead of 3), which takes 1.6 train-hours. The fullest is 15% full, and was 20%. "
        "The 1,200 who set out from those stations, on any line, wait 7.5 min, and waited 10.0."
    ]
