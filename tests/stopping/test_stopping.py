"""Stopping patterns: the search against enumeration, and the timetable against the checker."""

import itertools
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

import railcore as rc
from railcore import _core
from railcore.assignment.evaluator import Evaluator, total_cost
from railcore.machine import instruction_set
from railcore.model.shared_settings import Period
from railcore.operations.rules import operations_of
from railcore.operations.settings import OperationsSettings
from railcore.stopping.kernel import Kernel
from railcore.stopping.model import build_model
from railcore.stopping.settings import StopSettings
from tests import tiny
from tests.data import as_entered, data, real_system
from tests.planning.small_plans import demand_table, made_up_demand

STRATEGIES = ("adaptive", "first", "best", "best-open-first")
STATIONS = "ABCDEF"
RUNNING, DWELL, STOP_TIME, CAPACITY = 150, 30, 90, 200
TRAINS = {"line": 5, "rapid": 3, "express": 2}
TYPES = [{"name": name, "trains": TRAINS[name]} for name in ("rapid", "express")]
OPTIONS = {"capacity": CAPACITY, "types": TYPES, "stop_time": STOP_TIME, "passing_loops": ["C"]}


def small_line(seed):
    """Ten trains each way in the demand's hour, and a few pairs that stand out."""
    line = {"name": "line", "stations": list(STATIONS), "running": RUNNING, "frequency": 10}
    timetable = rc.timetable_from_lines([line | {"from": "6:03", "to": "9:00"}])
    random = np.random.default_rng(seed)
    rows = [
        (a, b, "7:00", "8:00", round(150 * random.lognormal(0, 1.3)) + 1)
        for a, b in itertools.permutations(STATIONS, 2)
    ]
    return timetable, demand_table(timetable, rows), rows


def value_from_the_definition(levels, rows):
    """The paper's network, with an arc between each two stops, by the general solver."""
    node, arcs = {station: at for at, station in enumerate(STATIONS)}, []
    for rank, trains in enumerate(TRAINS.values()):
        stops = [at for at, level in enumerate((2, *levels, 2)) if level >= rank]
        for way in (stops, stops[::-1]):
            own = {at: node.setdefault((rank, way[0], at), len(node)) for at in way}
            arcs += [(*ends, 120, 1, 0) for at in way for ends in ((at, own[at]), (own[at], at))]
            for a, b in pairwise(way):
                seconds = abs(b - a) * (RUNNING + DWELL - STOP_TIME) + STOP_TIME
                arcs.append((own[a], own[b], seconds, trains * CAPACITY, 0.15))
    tail, head, free_time, capacity, alpha = zip(*arcs, strict=True)
    problem = rc.FlowProblem(
        **{"tail": tail, "head": head, "free_time": free_time, "capacity": capacity},
        alpha=alpha,
        source=[node[row[0]] for row in rows],
        sink=[node[row[1]] for row in rows],
        passengers=[row[4] for row in rows],
    )
    solved = rc.solve_equilibrium(problem, gap=1e-10, threads=1)
    return solved.flow @ solved.cost / 60 + sum(levels) + 4


def modelled(timetable, demand, capacity=CAPACITY, period=None, **settings):
    settings = StopSettings.checked(settings)
    evaluator = Evaluator(timetable, demand, capacity, Period.checked(period or {}), None, 1)
    model = build_model(
        timetable,
        evaluator,
        settings,
        operations_of(timetable, OperationsSettings(passing_loops=settings.passing_loops)),
    )
    return model, Kernel(model.network), settings


@pytest.fixture(scope="module")
def small():
    return small_line(1)[:2]


@pytest.fixture(scope="module")
def result(small):
    return rc.optimize_stops(small[0], demand_table(small[0], END_TO_END), **OPTIONS)


@pytest.mark.parametrize("seed", range(4, 6))
def test_restarts_find_the_best_of_all_nested_patterns(seed):
    timetable, demand, rows = small_line(seed)
    values = {
        levels: value_from_the_definition(levels, rows)
        for levels in itertools.product(range(3), repeat=4)
    }
    assert min(values.values()) < 0.999 * values[0, 0, 0, 0]  # or staying put would pass
    for strategy in STRATEGIES:
        _, kernel, settings = modelled(
            timetable, demand, **OPTIONS, strategy=strategy, restarts=64, gap=1e-9
        )
        steps = kernel.search(settings).steps
        assert steps["value"].min() == pytest.approx(min(values.values()), rel=1e-6)
        assert steps["level"][0] == [0] * 6
        for level, trains, value in steps[["level", "trains", "value"]].to_numpy():
            local, rapid, express = kernel.pattern(level, trains).stops
            assert local.all()
            assert (rapid >= express).all()
            assert express[[0, -1]].all()
            assert value == pytest.approx(values[tuple((1 * rapid + express)[1:-1])], rel=1e-6)


@pytest.mark.kernels
def test_early_rejection_and_threads_change_nothing(small):
    _, kernel, settings = modelled(*small, **OPTIONS, threads=1)
    plain = kernel.search(settings, reject_early=False)
    quick = kernel.search(settings.model_copy(update={"threads": 3}))
    pd.testing.assert_frame_equal(plain.steps, quick.steps)
    assert plain.figures["rejected_early"] == 0 < quick.figures["rejected_early"]
    assert quick.figures["cache_hits"] > 0


def test_the_recommendation_is_the_best_verified_and_can_be_run(small, result, tmp_path):
    summary, candidates = result.summary, result.candidates
    new = candidates.query("note == '' and origin not in ('baseline', 'retimed')")
    assert summary["verified_cost"] == new["verified_cost"].min()
    assert summary["verified_cost"] < summary["retimed_verified_cost"]
    assert summary["verified_cost"] < summary["baseline_verified_cost"]
    assert summary["baseline_verified_cost"] == candidates["verified_cost"][0]
    assert summary["verified_cost"] < 0.9 * summary["published_verified_cost"]
    demand = demand_table(small[0], END_TO_END)
    assert_written_as_verified(result, small[0], demand, tmp_path, CAPACITY, passing_loops=["C"])
    calls = result.loads
    made = set(zip(calls["route_id"], calls["station"], strict=True))
    assert made == set(zip(result.patterns["train_type"], result.patterns["station"], strict=True))
    assert list(pd.read_csv(tmp_path / "patterns.csv"))[:3] == ["train_type", "rank", "station"]
    saved = rc.read_result(tmp_path)
    pd.testing.assert_frame_equal(saved.candidates, candidates)
    pd.testing.assert_frame_equal(saved.changes, result.changes)


def assert_written_as_verified(result, timetable, demand, folder, capacity, period=None, **rules):
    """Returns the feed that it writes, which keeps to the published train-hours and fleet."""
    result.save(folder)
    summary, written = result.summary, rc.read_gtfs(folder / "gtfs.zip", timetable.date)
    assert rc.check_timetable(written, baseline=timetable, **rules).empty
    for feed, key in ((written, "verified_cost"), (timetable, "published_verified_cost")):
        again = rc.assign(feed, demand, capacity=capacity, **period or {}).summary
        assert again["mean_cost_minutes"] * again["served"] == pytest.approx(summary[key], rel=5e-4)
    before, after = (rc.check(own).summary for own in (timetable, written))
    assert after["train_hours"] <= before["train_hours"]
    assert summary["fleet"] <= summary["baseline_fleet"] == before["fleet"]
    assert summary["day_cost"] <= summary["published_day_cost"]
    return written


END_TO_END = [("A", "F", "7:00", "8:00", 900), ("B", "D", "7:00", "8:00", 20)]
WITH_LOOPS = OPTIONS | {"capacity": 1000, "passing_loops": list("BCDE")}


def test_an_express_is_recommended_where_nearly_all_go_from_end_to_end(small):
    options = WITH_LOOPS | {"types": [{"name": "express", "trains": 5}]}
    found = rc.optimize_stops(small[0], demand_table(small[0], END_TO_END), **options)
    assert found.summary["verified_cost"] < 0.9 * found.summary["retimed_verified_cost"]
    assert found.patterns.query("rank == 1")["station"].tolist() == ["A", "F"]


def test_the_papers_method_can_be_run_alone(small):
    options = WITH_LOOPS | {"types": [{"name": "express", "trains": 5}], "assignments": 0}
    found = rc.optimize_stops(
        small[0], demand_table(small[0], END_TO_END), **options, operations={"fleet": 30}
    )
    assert set(found.candidates["origin"]) == {"baseline", "pattern"}
    assert found.summary["moves"] == 0 < found.summary["changed_stops"]
    assert found.summary["verified_cost"] < 0.95 * found.summary["published_verified_cost"]


def test_stops_that_must_and_must_not_be_made(small):
    types = [TYPES[0] | {"must_pass": ["B", "C"]}, TYPES[1] | {"must_stop": ["E"]}]
    demand = demand_table(small[0], END_TO_END)
    found = rc.optimize_stops(small[0], demand, **WITH_LOOPS | {"types": types})
    stops = found.loads.groupby(["route_id", "trip_id"])["station"].agg(set)
    assert all(own.isdisjoint("BC") for own in [*stops["rapid"], *stops["express"]])
    assert all("E" in own for own in stops["express"])


def mixed_line(folder, **files):
    """Locals every 10 minutes each way, and between them a few fast trips of the same route."""
    trains = tiny.every("out", 10, 13, "A 0, B 3-4, C 7-8, D 11-12, E 15")
    trains |= tiny.every("back", 10, 13, "E 0, D 3-4, C 7-8, B 11-12, A 15", first="6:20")
    trains |= tiny.every("fast-out", 30, 4, "A 0, B 3-4, E 12", first="6:07")
    trains |= tiny.every("fast-back", 30, 4, "E 0, B 8-9, A 12", first="6:27")
    feed = tiny.read_feed(folder, trains, **files)
    rows = [("A", "D", "6:00", "8:00", 900), ("E", "B", "6:20", "8:20", 900)]
    return feed, demand_table(feed, [*rows, ("A", "E", "6:00", "8:00", 50)])


def test_a_few_fast_trips_of_a_route_are_an_express_and_each_direction_has_its_own_stops(tmp_path):
    feed, demand = mixed_line(tmp_path)
    found = rc.optimize_stops(feed, demand, capacity=500)
    assert found.notices["message"].str.contains("8 trips of 'r' pass stations").any()
    assert found.summary["verified_cost"] < 0.97 * found.summary["retimed_verified_cost"]
    written = assert_written_as_verified(found, feed, demand, tmp_path / "out", 500)
    assert written.routes.id.tolist() == ["r"]
    stops = found.loads.groupby("trip_id")["station"].agg("".join)
    assert (stops["fast-out1"], stops["fast-back1"], stops["out3"]) == ("ADE", "EBA", "ABCDE")
    changes = found.changes.query("trip_id == 'fast-out1'")
    assert changes[["change", "station"]].to_numpy().tolist() == [["passes", "B"], ["stops", "D"]]


def test_trains_outside_the_period_keep_their_stops(tmp_path):
    found = rc.optimize_stops(*mixed_line(tmp_path), capacity=500, start="6:30", end="7:30")
    assert set(found.changes["trip_id"]) == {"fast-out1", "fast-out2"}


def test_the_operators_blocks_stay(tmp_path):
    names = mixed_line(tmp_path / "unblocked")[0].trips.id

    def block(name):
        return name.replace("out", "").replace("back", "") + "-block"

    trips = "route_id,service_id,trip_id,block_id\n" + "".join(
        f"r,week,{name},{block(name)}\n" for name in names
    )
    feed, demand = mixed_line(tmp_path, trips=trips)
    found = rc.optimize_stops(feed, demand, capacity=500)
    assert found.summary["changed_stops"] > 0
    written = assert_written_as_verified(found, feed, demand, tmp_path / "out", 500)
    assert written.trips.block.tolist() == [block(name) for name in written.trips.id]


def test_where_nothing_gains_the_published_timetable_is_written(tmp_path):
    feed = mixed_line(tmp_path)[0]
    found = rc.optimize_stops(
        feed,
        demand_table(feed, [("B", "C", "6:04", "6:04", 9)]),
        capacity=500,
        start="6:00",
        end="7:00",
    )
    summary = found.summary
    assert (
        summary["verified_cost"]
        == summary["published_verified_cost"]
        == pytest.approx(27, rel=1e-3)
    )
    assert (summary["chosen"], summary["changed_trips"]) == (0, 0)
    assert found.timetable is feed
    assert summary["warnings"][0].startswith("Keep the baseline's pattern")
    found.save(tmp_path / "out")


def test_a_stop_that_is_asked_for_is_made_even_at_a_loss(tmp_path):
    feed = mixed_line(tmp_path)[0]
    demand = demand_table(feed, [("A", "E", "6:07", "6:07", 9), ("E", "A", "6:27", "6:27", 9)])
    types = [{"name": "r", "must_stop": ["B", "C", "D"]}]
    found = rc.optimize_stops(feed, demand, capacity=500, types=types, start="6:00", end="9:00")
    assert (found.loads.groupby("trip_id").size() == 5).all()
    assert "breaks must_stop or must_pass" in found.summary["warnings"][0]


def test_a_stop_that_cannot_be_changed_as_asked_is_refused(tmp_path):
    options = {
        "types": [{"name": "r", "must_stop": ["C"]}],
        "operations": {"single_track": [["C", "D"]]},
    }
    with pytest.raises(rc.InfeasibleError, match=r"cannot hold for 'fast-.*' at 'C Street'"):
        rc.optimize_stops(*mixed_line(tmp_path), capacity=500, **options)


def test_a_time_limit_keeps_the_best_so_far(tmp_path):
    feed, demand = mixed_line(tmp_path)
    found = rc.optimize_stops(feed, demand, capacity=500, time_limit=1e-6)
    assert found.summary["stop_reason"] == "time_limit"
    assert found.summary["verified_cost"] <= found.summary["published_verified_cost"]
    assert_written_as_verified(found, feed, demand, tmp_path / "out", 500)


def test_shifting_trains_keeps_their_total_and_reaches_the_timetable(small):
    rows = [("A", "F", "7:00", "8:00", 3000), ("B", "D", "7:00", "8:00", 20)]
    options = OPTIONS | {"types": [{"name": "express", "trains": 1}]}
    found = rc.optimize_stops(
        small[0],
        demand_table(small[0], rows),
        **options,
        shift_trains=True,
        operations={"fleet": 30},
    )
    outward = found.services.query("origin == 'A'").set_index("train_type")["trains"]
    assert outward.sum() == 10
    assert outward["express"] > 1
    expresses = found.loads.query("route_id == 'express' and stop_sequence == 1")
    assert (expresses["station"] == "A").sum() == outward["express"]


@pytest.mark.parametrize(
    ("types", "words"),
    [
        ([], "Every train makes all stops"),
        (
            [TYPES[0] | {"stops": ["B"]}, TYPES[1] | {"stops": ["D"]}],
            "'rapid' passes 'D'.*'express'",
        ),
        ([TYPES[0] | {"must_pass": ["B"]}, TYPES[1] | {"must_stop": ["B"]}], "cannot pass 'B'"),
        ([{"name": "express", "trains": 10}], "it can take 9"),
        ([{"name": "lime"}], "Did you mean 'line'"),
        ([TYPES[0] | {"must_stop": ["Z"]}], "must_stop: no train calls at 'Z'"),
    ],
)
def test_bad_types_name_the_place_and_the_cause(small, types, words):
    with pytest.raises(rc.InputError, match=words):
        rc.optimize_stops(*small, **OPTIONS | {"types": types})


def test_a_fleet_that_is_too_small_is_refused(tmp_path):
    with pytest.raises(rc.InfeasibleError, match=r"nearest value that works is fleet = \d"):
        rc.optimize_stops(*mixed_line(tmp_path), capacity=500, operations={"fleet": 2})


def test_a_pattern_that_makes_trains_too_late_is_left_out(small):
    options = OPTIONS | {"types": [{"name": "express", "trains": 5}], "max_delay": 0}
    options |= {"passing_loops": list("BCDE"), "min_headway": 300}
    found = rc.optimize_stops(small[0], demand_table(small[0], END_TO_END), **options)
    assert found.candidates["note"].str.contains("after its published.*max_delay").any()


def test_expresses_on_a_circle_are_refused(tmp_path):
    trips = {
        f"local:{h}": f"A {h}:00, B {h}:05, C {h}:10, D {h}:15, E {h}:20, A {h}:30, B {h}:35"
        for h in (7, 8)
    }
    feed = tiny.read_feed(tmp_path, trips | {"fast:1": "A 7:40, C 7:46, D 7:50"})
    with pytest.raises(rc.InfeasibleError, match="Street', because its tracks form a circle"):
        rc.optimize_stops(feed, demand_table(feed, [("A", "D", "7:00", "8:30", 10)]), capacity=99)


@pytest.mark.slow
def test_the_commuter_peak(commuter):
    stock, period = commuter.rolling_stock, {"start": "7:00", "end": "8:30"}
    model, kernel, settings = modelled(commuter.timetable, commuter.demand, stock, period)
    network = model.network
    general = rc.solve_equilibrium(network.flow_problem(network.baseline()), gap=1e-8)
    baseline = kernel.solve(network.baseline(), 1e-8)
    assert baseline.value - network.express_stops(baseline.pattern) == pytest.approx(
        general.flow @ general.cost / 60, rel=1e-6
    )
    assert network.times.stop_time == pytest.approx(61, abs=8)  # made with 36 s and a 25 s dwell
    stopped = kernel.search(settings.model_copy(update={"time_limit": 0.05}))
    assert stopped.figures["stop_reason"] == "time_limit"


@pytest.mark.kernels
def test_the_kernel_refuses_bad_arrays(small):
    model, kernel, _ = modelled(*small, **OPTIONS)
    good = vars(kernel.columns)
    stops, trains = [1] * len(good["node_station"]), model.network.baseline().trains.tolist()

    def solve(stops=stops, trains=trains, **changed):
        network = type(kernel.columns)(**good | changed)
        return _core.solve_pattern(network, stops, trains, gap=1e-6, instructions=instruction_set())

    assert solve()["gap"] <= 1e-6
    for changed in (
        *({name: good[name] + 1000} for name in ("tail", "head", "origin", "use_arc")),
        {"nonstop": good["nonstop"] * np.nan},
        {"stops": stops[1:]},
        {"stops": [0] * len(stops)},
        {"trains": [0] * len(trains)},
    ):
        with pytest.raises(ValueError, match=r"must|not|no route"):
            solve(**changed)


@pytest.mark.slow
def test_on_the_commuter_peak_new_stops_win_by_the_feed_that_is_written(commuter, tmp_path):
    period = {"start": "7:00", "end": "8:30"}
    found = commuter.optimize_stops(**period)
    summary, inputs = found.summary, (commuter.timetable, commuter.demand)
    rules = {"passing_loops": summary["settings"]["passing_loops"]}
    assert_written_as_verified(found, *inputs, tmp_path, commuter.rolling_stock, period, **rules)
    assert summary["verified_cost"] < 0.98 * summary["baseline_verified_cost"]
    assert summary["verified_cost"] < 0.99 * summary["retimed_verified_cost"]
    assert summary["verified_cost"] < 0.96 * summary["published_verified_cost"]
    assert summary["train_sections_above_200"] < summary["published_train_sections_above_200"]


@pytest.mark.slow
def test_caltrain_with_synthetic_demand_gains_on_the_published_timetable(tmp_path):
    timetable = rc.read_gtfs(data("feeds/caltrain/gtfs.zip"))
    demand = replace(made_up_demand(timetable, hours=range(6, 10), most=20), synthetic=True)
    period = {"start": "6:00", "end": "9:00"}
    found = rc.optimize_stops(timetable, demand, capacity=700, **period, assignments=24)
    summary = found.summary
    assert_written_as_verified(found, timetable, demand, tmp_path, 700, period)
    # The operator's margins stay in the running times, so timetabling alone gains next to nothing.
    assert summary["baseline_verified_cost"] == pytest.approx(
        summary["published_verified_cost"], rel=0.01
    )
    assert summary["verified_cost"] < 0.99 * summary["retimed_verified_cost"]
    assert summary["served"] >= summary["baseline_served"] - 1e-6


@pytest.mark.slow
def test_an_express_on_the_purple_line_is_no_worse_than_the_published_timetable():
    timetable, demand = real_system("bengaluru")
    types = [{"name": "Purple Express", "route": "Purple", "trains": 4}]
    options = {"types": types, "restarts": 2, "verify": 2, "assignments": 12}
    found = rc.optimize_stops(
        timetable, demand, capacity=2004, start="8:00", end="10:00", **options
    )
    summary = found.summary
    assert summary["best_value"] < summary["baseline_value"]
    entries = as_entered(demand, timetable)
    written = rc.assign(found.timetable, entries, capacity=2004, start="8:00", end="10:00").summary
    assert written["mean_cost_minutes"] < summary["baseline_mean_cost_minutes"]
    assert written["served"] >= summary["baseline_served"] - 1e-6
    assert summary["fleet"] <= summary["baseline_fleet"]


def test_losing_a_long_journey_is_no_gain(tmp_path):
    trips = {"short": "A 8:00, B 8:10", "long": "C 8:00, D 18:00"}
    rows = ["A,B,8:00,8:00,99", "C,D,8:00,8:00,1"]
    baseline = tiny.assign(tmp_path, trips, rows, alpha=0)
    fewer = tiny.assign(tmp_path, trips | {"long": "C 7:00, D 17:00"}, rows, alpha=0)
    assert total_cost(baseline, baseline) == pytest.approx(99 * 10 + 600)
    assert total_cost(fewer, baseline) == pytest.approx(99 * 10 + 600 + 60)

    trips["long"], trips["late"] = "C 7:00, D 17:00", "A 9:00, B 9:10"
    rows.append("A,B,9:00,9:00,1")
    swapped = tiny.assign(tmp_path, trips, rows, alpha=0)
    assert total_cost(swapped, baseline) == pytest.approx(total_cost(baseline, baseline))
