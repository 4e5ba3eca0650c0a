"""The simulate command, and what it writes."""

import json
import pickle

import pandas as pd
import pytest

import railcore as rc
from tests import checks
from tests.data import FEEDS, SYSTEMS, data, real_system, real_timetable
from tests.random_railways import random_railway
from tests.tiny import write_demand, write_feed

TABLES = ["calls", "passengers", "unserved", "totals", "stations", "proposed_dwell", "runs"]
LINE = {"1": "A 8:00, B 8:10-8:11, C 8:21", "2": "A 8:03, B 8:13-8:14, C 8:24"}
SCENARIO = """
seed = 3
[timetable]
gtfs = "feed"
[demand]
file = "demand.csv"
[rolling_stock]
capacity = 50
doors = 1
routes.r = { cars = 2 }
[assign]
change_time = 45
[simulate]
runs = 2
dwell_law = { fixed_seconds = 20 }
delays = [{ trip = 1, delay = "4min" }]
entry_caps = [{ station = "A", per_minute = 30, from = "07:00" }]
"""


@pytest.fixture
def scenario(tmp_path):
    write_feed(tmp_path / "feed", LINE)
    write_demand(tmp_path / "demand.csv", "A,C,7:50,8:00,90")
    (tmp_path / "scenario.toml").write_text(SCENARIO)
    return tmp_path / "scenario.toml"


def test_the_command_writes_what_scripts_rely_on(command, scenario, tmp_path):
    flags = ["--car-capacity=20", "--max-load=150%", "--buffer=0", "--door-retries=never"]
    outcome = command("simulate", scenario, *flags, "--min-headway=2min", "--out", tmp_path / "out")
    assert outcome.code == 0
    assert "Left behind" in outcome.out
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert [summary[key] for key in ("passengers", "served", "unserved")] == [90, 90, 0]
    assert (summary["left_behind_passengers"], summary["extra_wait_seconds"]) == (30, 30 * 120)
    assert summary["max_delay_seconds"] == 240
    assert summary["solve_seconds"] > 0
    settings = summary["settings"]
    assert (settings["seed"], settings["runs"], settings["change_time"]) == (3, 2, 45)
    assert (settings["train_limit"], settings["train_doors"]) == ({"r": 60}, {"r": 2})
    assert (
        (tmp_path / "out" / "calls.csv")
        .read_text()
        .splitlines()[0]
        .startswith(
            "trip_id,stop_sequence,station,scheduled_arrival,scheduled_departure,arrival,departure,"
            "required_dwell,alightings,boardings,load,left_behind,door_retries"
        )
    )
    calls = pd.read_csv(tmp_path / "out" / "calls.csv")
    assert calls.loc[1, ["scheduled_arrival", "arrival", "required_dwell"]].tolist() == [
        "08:10:00",
        "08:14:00",
        20,
    ]
    assert len(pd.read_parquet(tmp_path / "out" / "passengers.parquet")) == 90
    assert {"proposed_dwell.csv", "gtfs.zip", "report.html"} <= set(summary["files"])


@pytest.mark.parametrize(
    ("flag", "message"),
    [
        ("--doors=0", "--doors cannot be '0'"),
        ("--min-headway=-5", "--min-headway cannot be '-5'"),
        ("--door-retries=often", "'random', 'always' or 'never'"),
        ("--max-load=0", "--max-load cannot be '0'"),
    ],
)
def test_impossible_flags_exit_2(command, scenario, tmp_path, flag, message):
    outcome = command("simulate", scenario, flag, "--out", tmp_path / "out")
    assert outcome.code == 2
    assert message in outcome.err


@pytest.mark.parametrize("rows", [[], ["A,C,7:50,8:00,0"]])
def test_demand_without_passengers_runs_empty(command, scenario, tmp_path, rows):
    demand = write_demand(tmp_path / "none.csv", *rows)
    outcome = command(
        "simulate", "--gtfs", tmp_path / "feed", "--demand", demand, "--out", tmp_path
    )
    assert outcome.code == 0
    assert rc.read_result(tmp_path).summary["max_delay_seconds"] == 0


def test_a_time_limit_keeps_the_days_so_far(scenario):
    result = rc.read_scenario(scenario).simulate(runs=10**6, time_limit=0.05)
    assert result.summary["stop_reason"] == "time_limit"
    assert 1 <= result.summary["runs"] == len(result.runs) < 10**6
    assert len(result.passengers) == 90


@pytest.mark.parametrize("seed", range(3))
def test_a_saved_simulation_opens_whole(tmp_path, seed):
    timetable, demand = random_railway(tmp_path, seed)
    result = rc.simulate(timetable, demand if seed else None, capacity=10, cars=1, runs=1 + seed)
    result.save(tmp_path / "out", report=seed < 2)
    for again in (rc.read_result(tmp_path / "out"), pickle.loads(pickle.dumps(result))):
        assert again.summary == result.summary
        for name in (*TABLES, "statistics", "lines", "notices"):
            tables = (getattr(again, name), getattr(result, name))
            pd.testing.assert_frame_equal(
                *tables, check_exact=True, check_dtype=bool(seed), check_categorical=bool(seed)
            )
        checks.assert_same_timetable(again.timetable, result.timetable)
        checks.assert_same_timetable(again.retimed(), result.retimed())


def test_figures_show_the_simulated_day(metro_day):
    calls = metro_day.calls
    assert (
        pd.DataFrame(metro_day.plot_left_behind().data[0].z).sum().sum() == calls.left_behind.sum()
    )
    assert sum(metro_day.plot_entries().data[0].y) == 699_785
    assert sum(metro_day.plot_stations().data[1].y) == 699_785
    dots = [trace for trace in metro_day.plot_dwell("yangsi").data if trace.name == "required"]
    assert (
        sum(sum(trace.y) for trace in dots) == calls.query("station == 'S23'").required_dwell.sum()
    )
    assert "People's Square" in metro_day.plot_dwell().layout.title.text
    late = (calls.departure - calls.scheduled_departure)[calls.direction == "S30"].mean()
    assert metro_day.plot_delays(direction=0).data[1].y[-2] == pytest.approx(late, abs=0.05)
    assert metro_day.plot_trains().data[0].name == "planned"
    with pytest.raises(rc.InputError, match="Did you mean 'Yangsi'"):
        metro_day.plot_dwell("Yangsy")


@pytest.mark.slow
@pytest.mark.parametrize("name", [*FEEDS, *SYSTEMS])
def test_every_real_feed_runs_on_time_when_empty(name):
    timetable = (
        real_timetable(name) if name in SYSTEMS else rc.read_gtfs(data(f"feeds/{name}/gtfs.zip"))
    )
    result = rc.simulate(timetable, retime=False)
    assert (result.calls.arrival == result.calls.scheduled_arrival).all()
    assert (result.calls.departure == timetable.calls.departure).all()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["bart", "bengaluru", "singapore"])
def test_a_whole_real_day(name, tmp_path):
    timetable, demand = real_system(name)
    result = rc.simulate(timetable, demand, capacity=SYSTEMS[name][1])
    checks.assert_simulation_is_sound(result, timetable, demand)
    assert result.summary["served"] > 0.95 * demand.passengers
    assert result.summary["proposed_mean_delay_seconds"] < result.summary["mean_delay_seconds"]
    if name == "singapore":
        idle = result.unserved.query("reason == 'no train calls'").passengers.sum()
        assert idle == pytest.approx(7446, rel=0.01)
    result.save(tmp_path, report=False)
    checks.assert_feed_is(tmp_path / "gtfs.zip", result.timetable)
    checks.assert_feed_is(tmp_path / "proposed_gtfs.zip", result.retimed())
