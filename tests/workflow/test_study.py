"""Studies and comparisons."""

import json

import pandas as pd
import pytest
from pytest import approx

import railcore as rc
from railcore.optimization import proposal
from tests import tiny
from tests.checks import assert_feed_is
from tests.data import SYSTEMS, real_system

LINE = {"name": "Red", "stations": list("ABCDE"), "running": 180, "dwell": 20, "frequency": 6}
FEW_MOVES = {"moves": 2000, "max_headway": "40min"}


def small_railway(tmp_path, *rows, **line):
    timetable = rc.timetable_from_lines([LINE | line])
    return timetable, rc.read_demand(tiny.write_demand(tmp_path / "od.csv", *rows), timetable)


def outcomes(result):
    return dict(zip(result.steps["step"][1:], result.steps["outcome"][1:], strict=True))


def assert_gains(result, baseline):
    summary = result.summary
    assert summary["kept_steps"]
    assert result.timetable is not baseline
    assert summary["score_minutes"] < summary["baseline_score_minutes"]
    assert summary["mean_wait_minutes"] <= summary["baseline_mean_wait_minutes"] * 1.005
    assert summary["served"] >= summary["baseline_served"] * 0.999
    if summary["kept_steps"][-1:] == ["optimize"]:
        assert summary["train_hours"] <= summary["baseline_train_hours"]
    elif "plan" in summary["kept_steps"]:
        assert summary["cost"] <= summary["baseline_cost"]
    loops = (
        result.parts["stops"].summary["settings"]["passing_loops"]
        if "stops" in result.parts
        else ()
    )
    assert rc.check_timetable(result.timetable, baseline=baseline, passing_loops=loops).empty


@pytest.fixture(scope="module")
def light_rail():
    scenario = rc.example("light-rail")
    plan = {"fleet": 41, "min_frequency": 1, "max_frequency": 12}
    return scenario, scenario.study(plan_options=plan, optimize_options=FEW_MOVES)


def test_the_demo_gains_without_more_vehicles():
    scenario = rc.example("light-rail")
    result = scenario.study(optimize_options=FEW_MOVES)
    summary = result.summary
    assert summary["kept_steps"] == ["optimize"]
    assert summary["mean_wait_minutes"] < 0.99 * summary["baseline_mean_wait_minutes"]
    assert summary["fleet"] <= summary["baseline_fleet"]
    assert_gains(result, scenario.timetable)


def test_the_summary_is_what_the_models_say_of_the_feed_written(light_rail, tmp_path):
    scenario, result = light_rail
    assert "optimize" in result.summary["kept_steps"]
    assert_gains(result, scenario.timetable)
    result.save(tmp_path, report=False)
    assert_feed_is(tmp_path / "gtfs.zip", result.timetable)
    for prefix, timetable in (
        ("baseline_", scenario.timetable),
        ("", rc.read_gtfs(tmp_path / "gtfs.zip")),
    ):
        again = rc.assign(timetable, scenario.demand, capacity=scenario.rolling_stock).summary
        for key in ("mean_wait_minutes", "served"):
            assert result.summary[prefix + key] == approx(again[key])
    planned, costs = result.parts["plan"].summary, result.steps.set_index("step")["cost"]
    assert [costs["today"], costs["plan"]] == approx([planned["baseline_cost"], planned["cost"]])


def test_a_saved_study_opens_with_every_part(light_rail, tmp_path):
    result = light_rail[1]
    result.save(tmp_path, report=False)
    again = rc.read_result(tmp_path)
    assert again.summary == result.summary
    assert list(again.parts) == list(result.parts)
    pd.testing.assert_frame_equal(again.steps, result.steps)
    pd.testing.assert_frame_equal(again.parts["plan"].front, result.parts["plan"].front)
    assert again.plot_map().to_json() == result.plot_map().to_json()
    assert len(again.timetable.trips) == len(result.timetable.trips)
    assert "plot_map()" in again._repr_html_()
    assert "<td>Mean wait</td>" in again._repr_html_()


def test_longer_dwells_feed_the_plan(tmp_path):
    rows = [f"{a},{b},7:00,9:00,2400" for a, b in ("AC", "BD", "CE", "EC", "DB", "CA")]
    timetable, demand = small_railway(tmp_path, *rows, "A,E,6:00,22:00,300")
    options = {"plan_options": {"fleet": 30}, "simulate_options": {"buffer": 0}}
    # Longer dwells fit the cycle only if they may come out of the layovers, of 7 minutes.
    options["operations"] = {"turnaround": "6min"}
    options["steps"] = "dwell,plan,stops"
    result = rc.study(timetable, demand, capacity=900, delay_weight=20, **options)
    assert outcomes(result) == {"dwell": "kept", "plan": "kept", "stops": "skipped"}
    calls = result.timetable.calls.to_frame()
    assert (calls["departure"] - calls["arrival"])[calls["stop"] == 2].min() >= 20
    assert (calls["departure"] - calls["arrival"])[calls["stop"] == 2].median() > 20
    assert_gains(result, timetable)


def test_a_step_that_does_not_help_is_left_out_and_the_report_says_so(tmp_path):
    timetable, demand = small_railway(tmp_path, "A,E,6:00,22:00,900", "E,A,6:00,22:00,900")
    result = rc.study(timetable, demand, capacity=900, steps="plan", plan_options={"choose": 1})
    assert outcomes(result)["plan"] == "left out"
    assert result.timetable is timetable
    assert result.steps.set_index("step")["mean_wait_minutes"]["plan"] > 10
    result.save(tmp_path / "out")
    report = (tmp_path / "out/report.html").read_text("utf-8")
    assert "Tried and left out: frequencies" in report
    assert "; no change" not in report
    assert "Trains before and after" not in report


@pytest.mark.parametrize("better", ["baseline", "plan"])
def test_the_search_runs_from_two_starts_and_the_better_stands(tmp_path, monkeypatch, better):
    rows = ["A,E,7:00,9:00,3000", "E,A,7:00,9:00,3000", "A,E,6:00,22:00,900", "E,A,6:00,22:00,900"]
    timetable, demand = small_railway(tmp_path, *rows)
    propose, starts = proposal.propose, []

    def one_sided(start, *others):
        """The search from the other start finds nothing better than the baseline."""
        starts.append("baseline" if start is timetable else "plan")
        if starts[-1] == better:
            return propose(start, *others)
        return propose(timetable, *others[:3], others[3].model_copy(update={"moves": 1}))

    monkeypatch.setattr(proposal, "propose", one_sided)
    options = {"steps": "plan,optimize", "plan_options": {"fleet": 5}}
    options["optimize_options"] = {"moves": 20_000, "fleet": 8}
    result = rc.study(timetable, demand, capacity=900, **options)
    assert starts == ["baseline", "plan"]
    assert result.summary["kept_steps"] == ["plan"] * (better == "plan") + ["optimize"]
    assert result.timetable is result.parts["optimize"].timetable
    assert ("does better without it" in result.steps["reason"][1]) == (better == "baseline")
    assert_gains(result, timetable)


def test_the_search_follows_the_plans_rules_and_takes_no_spare_vehicles(tmp_path):
    timetable, demand = small_railway(tmp_path, "A,E,7:00,9:00,3000", "E,A,6:00,22:00,900")
    options = {"operations": {"fleet": 40}, "plan_options": {"turnaround": "9min"}}
    result = rc.study(timetable, demand, steps="optimize", optimize_options=FEW_MOVES, **options)
    assert result.summary["kept_steps"] == ["optimize"]
    assert result.summary["fleet"] <= result.summary["baseline_fleet"]
    assert rc.check_timetable(result.timetable, turnaround="9min").empty


@pytest.mark.slow
def test_a_window_is_always_met_or_exits_3(command, tmp_path):
    flags = ["study", "--example", "light-rail", "--steps", "dwell", "--out", tmp_path, "--quiet"]
    assert command(*flags, "--window", "8.5h").code == 0
    result = rc.read_result(tmp_path)
    starts = result.timetable.calls.to_frame().groupby("trip")["departure"].min()
    assert starts.min() + 24 * 3600 - starts.max() >= 8.5 * 3600
    assert result.summary["kept_steps"] == ["night"]
    assert command(*flags, "--window", "12h").code == 3
    assert (
        command("study", "--example", "light-rail", "--steps", "magic", "--out", tmp_path).code == 2
    )


def test_compare_tells_a_timetable_from_one_half_as_frequent(command, tmp_path):
    def every(minutes):
        starts = range(0, 60, minutes)
        return {f"t{m}": f"A 8:{m:02}, B 8:{m + 4:02}" for m in starts} | {"z": "A 9:00, B 9:04"}

    feeds = [tiny.write_feed(tmp_path / str(minutes), every(minutes)) for minutes in (10, 20)]
    demand = tiny.write_demand(tmp_path / "od.csv", "A,B,8:00,9:00,600")
    flags = ["--gtfs", feeds[0], "--with", feeds[1], "--demand", demand, "--capacity", 100]
    assert command("compare", *flags, "--out", tmp_path / "out").code == 0
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    both = {
        key: [summary[f"baseline_{key}"], summary[key]] for key in ("mean_wait_minutes", "trips")
    }
    assert both == {"mean_wait_minutes": approx([5, 10]), "trips": [7, 4]}
    assert summary["left_behind_passengers"] > 5 * summary["baseline_left_behind_passengers"]
    report = (tmp_path / "out/report.html").read_text("utf-8")
    assert (
        "A Street to B Street, 08:30\N{EN DASH}09:00. In the first, trains are 100% full" in report
    )
    assert "In the second they are 200% full" in report


def test_compare_matches_stations_by_name_and_counts_an_extension(tmp_path):
    first = tiny.read_feed(tmp_path / "1", {"t": "A 8:00, B 8:10"})
    stops = "stop_id,stop_name,stop_lat,stop_lon\n1,A Street,48,2\n2,B Street,48.1,2\n3,C,48.2,2"
    second = tiny.read_feed(tmp_path / "2", {"t": "1 8:00, 2 8:10, 3 8:20"}, stops=stops)
    rows = ["A Street,B Street,8:00,8:00,10", "A Street,C,8:00,8:00,30"]
    demand = rc.read_demand(tiny.write_demand(tmp_path / "od.csv", *rows), first)
    summary = rc.compare(first, second, demand).summary
    assert (summary["baseline_served"], summary["served"]) == (10, 40)
    assert summary["score_minutes"] == approx(17.5, abs=0.1)


@pytest.mark.slow
def test_a_short_study_tries_the_metro_and_keeps_its_baseline(metro):
    result = metro.study(optimize_options=FEW_MOVES)
    tried = dict.fromkeys(("dwell", "plan", "optimize"), "left out")
    assert outcomes(result) == tried | {"stops": "skipped"}
    assert result.timetable is metro.timetable
    assert result.summary["score_minutes"] == result.summary["baseline_score_minutes"]


@pytest.mark.slow
def test_new_stops_gain_on_the_commuter_railway(commuter):
    short = {"patience": 5, "verify": 1, "assignments": 2}
    result = commuter.study(steps="dwell,plan,stops", stops_options=short)
    assert "stops" in result.summary["kept_steps"]
    assert_gains(result, commuter.timetable)


@pytest.mark.slow
@pytest.mark.parametrize("name", SYSTEMS)
def test_real_systems(name, tmp_path):
    timetable, demand = real_system(name)
    # Each of Singapore's evaluations takes a quarter of a minute.
    steps = {"steps": "dwell"} if name == "singapore" else {}
    options = {"capacity": SYSTEMS[name][1], "optimize_options": FEW_MOVES, **steps}
    result = rc.study(timetable, demand, **options)
    if name == "singapore":
        assert result.summary["kept_steps"] == []
        assert result.timetable is timetable
    else:
        assert_gains(result, timetable)
    simulated, assigned = (
        result.parts[f"baseline_{own}"].summary for own in ("simulate", "assign")
    )
    print(name, {key: own for key, own in result.summary.items() if not isinstance(own, dict)})
    assert simulated["settings"]["route_choice"] == "equilibrium"
    assert simulated["mean_journey_minutes"] == approx(assigned["mean_journey_minutes"], rel=0.05)
    assert result.summary["baseline_score_minutes"] > assigned["mean_cost_minutes"]
    if name == "singapore":
        result.save(tmp_path)
        assert (tmp_path / "report.html").stat().st_size < 20e6
