"""Plans: worked by hand, enumerated, and on real railways."""

import json
import pickle
import re

import moocore
import numpy as np
import pandas as pd
import pytest
from pytest import approx

import railcore as rc
from railcore.operations.checker import new_conflicts
from railcore.planning.indicators import Box, points_of
from tests import checks
from tests.data import SYSTEMS, data, real_system
from tests.planning.small_plans import (
    beside_nsga2,
    demand_table,
    every_plan,
    made_up_demand,
    search_of,
    share_of_bound,
    small_case,
)

SHUTTLE = {
    "name": "shuttle",
    "stations": ["A", "B"],
    "running": "10min",
    "from": "7:00",
    "to": "9:00",
}


@pytest.fixture(scope="module")
def light_rail():
    return rc.example("light-rail")


@pytest.fixture(scope="module")
def planned(light_rail):
    return light_rail.plan()


def shuttle(rows, **options):
    timetable = rc.timetable_from_lines([SHUTTLE])
    return rc.plan(timetable, demand_table(timetable, rows), **{"capacity": 1000} | options)


def test_waiting_cost_and_circulation_by_hand():
    result = shuttle([("A", "B", "7:00", "9:00", 240)], min_frequency=4, max_frequency=4)
    # Nine trains go each way, a quarter hour apart. Two vehicles work them, turning in 5 minutes.
    starts = result.circulation.query("activity == 'trip' and origin == 'A'").start.sort_values()
    assert starts.tolist() == list(range(7 * 3600, 9 * 3600 + 1, 900))
    assert result.front.waiting_minutes.tolist() == approx([240 * 7.5])
    assert result.summary["mean_wait_minutes"] == approx(7.5)
    assert result.summary["baseline_mean_wait_minutes"] == approx(15)
    assert (result.summary["fleet"], result.summary["yard_moves"]) == (2, 4)
    assert result.summary["cost"] == result.front.cost[0] == 18 * 10 + 16 * 2 + 4 * 5
    # Ten baseline trains leave on the half hour and turn after 20 minutes, all but the last two.
    assert result.summary["baseline_cost"] == 10 * 10 + 8 * 2 + 4 * 5


def test_a_long_layover_is_spent_in_the_yard_and_prices_count():
    rows = [("A", "B", "7:00", "9:00", 10)]
    result = shuttle(rows, max_frequency=1, yards=["A"], yard_price=3, running_price=2)
    assert result.circulation.activity.tolist() == 3 * [
        "from yard",
        "trip",
        "turnaround",
        "trip",
        "to yard",
    ]
    assert result.summary["cost"] == 6 * 10 * 2 + 3 * 2 + 6 * 5 * 3
    assert result.summary["fleet"] == 1


def test_load_sets_the_fewest_trains_and_an_overload_is_reported():
    rows = [("A", "B", "7:00", "8:00", 590), ("A", "B", "8:00", "9:00", 1000)]
    result = shuttle(rows, capacity=100, max_frequency=6, choose=1, yards=["A"])
    out = result.frequencies.query("direction == 0")
    assert out.trains.tolist() == [5, 6]
    assert out.overload.tolist() == approx([0, 1000 - 6 * 120])
    assert result.notices.message.str.contains("6 trains are 167% full").any()


def test_outside_the_period_the_baselines_frequency_stays(light_rail):
    table = light_rail.plan(start="07:00", end="10:00").frequencies
    assert set(table.query("start >= 12 * 3600 and end - start == 3600").trains) == {2}
    assert table.trains.max() > 2


@pytest.mark.parametrize("seed", range(6))
def test_the_front_is_the_true_one_and_the_bound_lies_below(seed):
    timetable, demand, options = small_case(seed)
    result = rc.plan(timetable, demand, seed=seed, **options)
    problem = result._options.problem
    plans = every_plan(problem)
    scores = problem.kernel.score(plans)
    points = np.unique(points_of(scores[scores["feasible"] == 1]).round(6), axis=0)
    true = points[moocore.is_nondominated(points)][::-1]
    assert len(true) > 3
    assert result.front[["waiting_minutes", "cost"]].to_numpy() == approx(true)
    bound = result.bound
    assert points[:, 1].min() >= bound.cost.min()
    assert (np.interp(points[:, 1], bound.cost, bound.waiting_minutes) <= points[:, 0] + 1e-5).all()

    # The scores themselves, against the checker and the second circulation.
    for at in np.random.default_rng(seed).choice(len(plans), 6):
        built, circulation, _ = problem.timetable(plans[at])
        if not scores["unplaced"][at]:
            conflicts = new_conflicts(built, timetable, problem.operations, options["fleet"])
            astray = rc.check_timetable(built, yards=options["yards"]).query("rule == 'yard'")
            assert astray.trip_id.isin(timetable.trips.id if options["anchoring"] else []).all()
            assert conflicts.empty == bool(scores["feasible"][at])
            assert problem.settings.with_cost(circulation.figures())["cost"] == approx(
                scores["cost"][at]
            )


def assert_every_plan_can_be_run(result, every=1):
    problem, front = result._options.problem, result._options.front
    limits = problem.settings.model_dump(include={"min_headway", "turnaround", "fleet", "yards"})
    for plan, score in zip(front.plans[::every], front.scores[::every], strict=True):
        timetable, circulation, _ = problem.timetable(plan)
        assert (
            rc.check_timetable(
                timetable, baseline=problem.services.baseline, **limits
            ).message.tolist()
            == []
        )
        assert len(set(timetable.trips.block)) == score["fleet"]
        assert problem.settings.with_cost(circulation.figures())["cost"] == approx(score["cost"])


def assert_span_is_kept(result, seconds):
    def span(loads):
        leaving = loads.assign(to=loads.groupby("trip_id").station.shift(-1))
        return leaving.groupby(["station", "to"]).departure.agg(["min", "max"])

    # An express's run past stations is no section.
    before, after = span(result.baseline_loads).align(span(result.loads), join="inner")
    assert (after["min"] <= before["min"] + seconds).all()
    assert (after["max"] >= before["max"] - seconds).all()


@pytest.mark.slow
def test_every_light_rail_plan_can_be_run(planned):
    assert_every_plan_can_be_run(planned, every=2)
    assert_span_is_kept(planned, 90)
    assert planned.front.fleet.max() == 41
    assert planned.summary["served"] >= planned.summary["baseline_served"] - 0.5


@pytest.mark.slow
@pytest.mark.parametrize("name", ["addis-ababa-lrt", "bart", "bengaluru"])
def test_every_plan_of_a_real_railway_can_be_run(name):
    if name in SYSTEMS:
        (timetable, demand), capacity = real_system(name), SYSTEMS[name][1]
    else:
        timetable, capacity = rc.read_gtfs(data(f"feeds/{name}/gtfs.zip")), 317
        demand = made_up_demand(timetable)
    result = rc.plan(timetable, demand, capacity=capacity, archive_size=15, generations=20)
    assert_every_plan_can_be_run(result)
    assert_span_is_kept(result, 0)


def test_choices(planned):
    front, cheap, quick = planned.front, planned.choose("same-cost"), planned.choose("same-wait")
    assert cheap.summary["chosen"] == front.plan[front.cost <= cheap.summary["baseline_cost"]].max()
    wait = quick.summary["baseline_mean_wait_minutes"]
    cheaper = planned.choose(quick.summary["chosen"] - 1)
    assert quick.summary["mean_wait_minutes"] <= wait < cheaper.summary["mean_wait_minutes"]
    assert cheap.summary["chosen"] < planned.summary["chosen"] < len(front)
    for wrong in (0, 999, "best"):
        with pytest.raises(rc.InputError, match="choose cannot be"):
            planned.choose(wrong)
    assert pickle.loads(pickle.dumps(planned)).choose(3).summary["cost"] == approx(front.cost[2])


def test_each_vehicles_day_is_unbroken(planned):
    for _, day in planned.circulation.groupby("block_id"):
        assert (day.activity.iloc[0], day.activity.iloc[-1]) == ("from yard", "to yard")
        assert (day.origin.to_numpy()[1:] == day.destination.to_numpy()[:-1]).all()
        gaps = day.start.to_numpy()[1:] - day.end.to_numpy()[:-1]
        assert ((gaps == 0) | ((gaps > 0) & (day.activity[1:] == "from yard"))).all()
        assert set(day.origin_name[day.activity.str.endswith("yard")]) <= {"Ayat", "Kality"}


def test_indicators_agree_with_moocore(planned):
    front, bound = (
        t[["waiting_minutes", "cost"]].to_numpy() for t in (planned.front, planned.bound)
    )
    box, summary = Box.around(bound), planned.summary
    assert summary["hypervolume"] == approx(moocore.hypervolume(box.scaled(front), ref=[1, 1]))
    assert summary["hypervolume"] == approx(planned.convergence.hypervolume.iloc[-1])
    assert summary["igd"] == approx(moocore.igd(box.scaled(front), ref=box.scaled(bound)))
    steps = moocore.hypervolume(box.scaled(bound), ref=[1, 1])
    assert summary["hypervolume"] < steps < summary["bound_hypervolume"] < 1.01 * steps


@pytest.mark.parametrize("published", [False, True])
@pytest.mark.kernels
def test_a_seed_gives_one_front_on_any_threads(light_rail, published):
    options = {"seeding": not published, "polishing": not published, "generations": 20}
    options["method"] = "published-mopso" if published else "mopso"
    one, three = (light_rail.plan(threads=threads, **options) for threads in (1, 3))
    pd.testing.assert_frame_equal(one.front, three.front, check_exact=True)
    if published:
        assert set(one.convergence.phase) == {"swarm"}
        assert one.convergence.hypervolume.iloc[-1] > 1.02 * one.convergence.hypervolume[0]
        assert not one.front.equals(light_rail.plan(seed=1, **options).front)


def test_nsga2_uses_the_same_evaluator(light_rail):
    result = light_rail.plan(
        method="nsga2", particles=20, generations=8, polishing=False, archive_size=9
    )
    evaluations = result.convergence.groupby("phase").evaluations.max()
    assert evaluations["nsga2"] - evaluations["seeding"] == 160
    assert_every_plan_can_be_run(result)


@pytest.mark.parametrize("seeding", [False, True])
def test_the_swarm_is_ahead_of_nsga2_from_the_same_start(light_rail, seeding):
    search = search_of(light_rail)
    for seed in range(3):
        sizes = {"particles": 40, "generations": 30}
        shares = beside_nsga2(search, seed=seed, seeding=seeding, **sizes)[1]
        assert shares["mopso"] > shares["nsga2"]


def test_the_improved_swarm_is_ahead_of_the_published_one(light_rail):
    search = search_of(light_rail)
    improved, published = (
        share_of_bound(search(method=method, seeding=False, polishing=False))
        for method in ("mopso", "published-mopso")
    )
    assert improved > 0.97 > 0.94 > published > 0.85


def test_the_command_writes_a_result_that_opens_again(command, tmp_path, planned):
    assert command("plan", "--example=light-rail", "--out", tmp_path).code == 0
    saved = rc.read_result(tmp_path)
    assert list(saved.front)[:4] == ["plan", "waiting_minutes", "cost", "fleet"]
    for table in ("front", "frequencies", "circulation", "loads"):
        pd.testing.assert_frame_equal(getattr(saved, table), getattr(planned, table))
    checks.assert_feed_is(tmp_path / "gtfs.zip", planned.timetable)
    assert "North-South" in saved.plot_vehicles("north").layout.title.text
    assert "Ayat" in saved.plot_frequencies("east", 1).layout.title.text
    with pytest.raises(rc.InputError, match="Plan again"):
        saved.choose(1)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--fleet=3"], "fleet of 3"),
        (["--min-frequency=9", "--min-headway=4min", "--fleet=99"], "St. Lideta to Tegbared"),
        (["--capacity=30", "--max-frequency=30", "--min-headway=3min", "--fleet=999"], "max-load"),
    ],
)
@pytest.mark.slow
def test_no_feasible_plan_exits_3_with_values_that_work(command, tmp_path, flags, words):
    base = ["plan", "--example=light-rail", "--no-report", "--generations=1", "--out", tmp_path]
    failed = command(*base, *flags)
    assert (failed.code, words in failed.err) == (3, True), failed.err
    assert not (tmp_path / "summary.json").exists()
    remedies = re.findall(r"(--[a-z-]+) (\d+(?:\.\d+)?)", failed.err)
    assert remedies
    for flag, value in remedies:
        assert command(*base, *flags, flag, value).code == 0
        further = {"--fleet": -1, "--max-load": -0.01}.get(flag, 1)
        assert command(*base, *flags, flag, f"{float(value) + further:g}").code == 3


def test_a_fleet_that_needs_trains_back_is_found():
    rows = [("A", "B", "7:00", "9:00", 2300)]
    result = shuttle(rows, capacity=100, max_frequency=10, fleet=6, choose=1)
    assert result.frequencies.query("direction == 1").trains.sum() > 8


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"min_frequency": 5, "max_frequency": 4}, "must not be above max_frequency"),
        ({"yards": ["Mexico"]}, "no line ends at 'Mexico'"),
        ({"max_layover": 60}, "max_layover must be at least 600 s"),
        ({"particles": 0}, "particles cannot be '0'"),
    ],
)
def test_impossible_settings(light_rail, options, message):
    with pytest.raises(rc.InputError, match=message):
        light_rail.plan(**options)


def test_lines_typed_in_a_scenario(command, tmp_path):
    (tmp_path / "od.csv").write_text("origin,destination,start,end,passengers\nA,C,7:00,9:00,900")
    text = (
        '[demand]\nfile = "od.csv"\n[[timetable.lines]]\nname = "red"\nstations = ["A", "B", "C"]\n'
    )
    (tmp_path / "s.toml").write_text(text + 'running = ["2min", 200]')
    assert command("plan", tmp_path / "s.toml", "--no-report", "--out", tmp_path / "o").code == 0
    assert json.loads((tmp_path / "o/summary.json").read_text())["served"] == approx(900)
    checks.assert_feed_is(tmp_path / "o/gtfs.zip", rc.read_result(tmp_path / "o").timetable)
    (tmp_path / "s.toml").write_text(text + "running = [1, 2, 3]")
    assert "has 2 sections" in command("plan", tmp_path / "s.toml", "--out", tmp_path / "o").err
