"""The night window, against the paper, a general optimiser, and real feeds."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import railcore as rc
from tests import tiny
from tests.checks import assert_feed_is
from tests.data import real_system
from tests.night.night_optimiser import CHENGDU, profit, slsqp
from tests.random_railways import random_railway

REFERENCES = [
    (300, 8, 5, 45.972, 31.047, 6310.80),
    (480, 7, 4, 37.082, 22.918, 6246.82),
    (510, 4, 2, 19.582, 10.418, 5799.29),
    (530, 1, 1, 5.034, 4.966, 5163.68),
]
SEEDS = st.integers(0, 10**6)


def changed(case, **both_sides):
    return case | {period: case[period] | both_sides for period in ("evening", "morning")}


def random_case(random):
    def side():
        return {
            "passengers": random.uniform(500, 8000),
            "rate": random.uniform(0.008, 0.06),
            "fare": random.uniform(2, 8),
            "retimed_share": random.uniform(0, 0.6),
        }

    prices = {"train_cost": random.uniform(50, 900), "value_of_time": random.uniform(0.1, 0.6)}
    return CHENGDU | prices | {"evening": side(), "morning": side(), "tradeoff_points": 2}


def headways(result, period):
    """From the day outwards."""
    own = result.trains.query("period == @period")["headway_minutes"].to_numpy()
    return own if period == "evening" else own[::-1]


@pytest.mark.parametrize("reference", REFERENCES)
def test_chengdu(reference):
    window, evening, morning, late, early, earned = reference
    summary = rc.plan_night(**CHENGDU, window=60 * window).summary
    assert (summary["evening_trains"], summary["morning_trains"]) == (evening, morning)
    assert summary["evening_service_minutes"] == approx(late, abs=5e-4)
    assert summary["morning_service_minutes"] == approx(early, abs=5e-4)
    assert summary["profit"] == approx(earned, abs=5e-3)


@settings(max_examples=20)
@given(SEEDS, st.integers(1, 9))
def test_the_four_propositions(seed, trains):
    case = changed(random_case(np.random.default_rng(seed)), min_trains=trains, max_trains=trains)
    result = rc.plan_night(**case, min_headway=1)
    for period in ("evening", "morning"):
        side, own = case[period], headways(result, period)
        rate, times = side["rate"], np.cumsum(own)
        between = -np.diff(np.exp(-rate * np.append(0, times)))
        arriving = rate * np.exp(-rate * times)
        patience = (side["fare"] - 0.465) * (1 - side["retimed_share"]) / case["value_of_time"]
        assert len(own) == trains
        if period == "evening":
            assert between[:-1] == approx(arriving[:-1] * own[1:])
            assert own[-1] == approx(np.log1p(rate * patience) / rate)
        else:
            assert between[1:] == approx(arriving[:-1] * own[:-1])
            assert own[-1] == approx(patience)


@pytest.mark.slow
@settings(max_examples=25)
@given(SEEDS)
def test_no_general_optimiser_earns_more_and_the_window_is_met(seed):
    random = np.random.default_rng(seed)
    least = int(random.integers(1, 3))
    case = changed(random_case(random), min_trains=least, max_trains=4)
    case["min_headway"] = int(random.choice([30, 90, 300]))
    case |= {"max_headway": int(random.choice([330, 600]))} if random.integers(2) else {}
    window = 540 - 2 * least * case["min_headway"] / 60 - random.uniform(0, 7) ** 2
    result = rc.plan_night(**case, window=60 * window)
    found = {period: headways(result, period) for period in ("evening", "morning")}
    every = np.concatenate(list(found.values()))
    assert every.sum() <= 540 - window + 1e-7
    assert case["min_headway"] - 1e-6 <= 60 * every.min()
    assert 60 * every.max() <= case.get("max_headway", np.inf) + 1e-6
    assert result.summary["profit"] == approx(sum(profit(case, *own) for own in found.items()))
    assert result.summary["profit"] == approx(slsqp(case, window, range(least, 5)), abs=0.01)


def test_the_tradeoff_gives_up_profit_and_passengers_as_the_window_grows():
    table = rc.plan_night(**CHENGDU).tradeoff
    assert len(table) == 100
    assert (table["window_minutes"] >= table["required_minutes"] - 1e-6).all()
    assert table["profit"].is_monotonic_decreasing
    assert table["lost_passengers"].iloc[0] == approx(0.8 * (4000 * 0.49038 + 2700 * 0.52916), 1e-4)
    assert table.iloc[-1][["window_minutes", "evening_trains"]].tolist() == [approx(537), 1]


@pytest.fixture(scope="module")
def exponential_line():
    """Chengdu's demand by the minute, at two stations that trains leave ten minutes apart."""
    line = {"name": "2", "stations": list("ABC"), "running": 570, "frequency": 12}
    timetable = rc.timetable_from_lines([line | {"from": "4:00", "to": "25:00"}])
    rows = []
    for period, edge, outwards in (("evening", 22 * 60, 1), ("morning", 7 * 60, -1)):
        side, minutes = CHENGDU[period], np.arange(181)
        counts = -side["passengers"] * np.diff(np.exp(-side["rate"] * minutes)) / 2
        for origin, later in (("A", 0), ("B", 10)):
            start = edge + later + outwards * minutes[:-1] - (outwards < 0)
            times = {"start": start, "end": start + 1}
            times = {key: pd.to_timedelta(own, unit="min") for key, own in times.items()}
            rows.append(
                pd.DataFrame({"origin": origin, "destination": "C", **times, "passengers": counts})
            )
    return timetable, rc.read_demand(pd.concat(rows), timetable)


@pytest.mark.parametrize("curve", ["observed", "exponential"])
@pytest.mark.parametrize("reference", REFERENCES)
def test_counted_exponential_demand_gives_the_closed_form(exponential_line, curve, reference):
    window, evening, morning, late, early, earned = reference
    result = rc.plan_night(
        *exponential_line, direction=0, curve=curve, window=60 * window, tradeoff_points=2
    )
    summary = result.summary
    assert (summary["evening_trains"], summary["morning_trains"]) == (evening, morning)
    assert summary["evening_service_minutes"] == approx(late, abs=0.35)
    assert summary["morning_service_minutes"] == approx(early, abs=0.35)
    uncounted = 4000 * np.exp(-0.0155 * 180) + 2700 * np.exp(-0.0205 * 180)
    retimed = 0.2 * 3.535 * uncounted * (curve == "observed")
    assert summary["profit"] + retimed == approx(earned, abs=2)
    assert result.fits["rate"].tolist() == approx([0.0155, 0.0205], rel=1e-4)
    assert result.fits["r_squared"].min() > 0.9999


def test_a_sections_window_counts_both_directions(tmp_path):
    trains = {"e": "A 6:00, B 6:10, C 6:30", "w": "C 5:50, B 6:10, A 6:20"}
    trains |= {f"l{h}": f"A {h}:00, B {h}:10, C {h}:30" for h in (21, 22, 23)}
    trains |= {"lw": "C 22:00, B 22:20, A 22:30"}
    sides = {key: CHENGDU[key] | {"max_trains": 1} for key in ("evening", "morning")}
    sides["morning"]["until"] = "5:00"
    result = rc.plan_night(tiny.read_feed(tmp_path, trains), direction=0, **sides)
    assert result.summary["last_train"] == "22:06:42"
    assert result.sections["baseline_window_minutes"].tolist() == [410, 380]
    assert result.sections["window_minutes"].tolist() == approx([450, 433.3])


def test_a_window_longer_than_the_night_exits_3(command, tmp_path):
    side = "passengers = 100\nrate = 0.02\n"
    (tmp_path / "n.toml").write_text(f"[night.evening]\n{side}[night.morning]\n{side}")
    outcome = command("night", tmp_path / "n.toml", "--window", "10h", "--out", tmp_path / "out")
    assert outcome.code == 3
    assert "the longest possible window is 537 min" in outcome.err
    assert command("night", tmp_path / "n.toml", "--window", "537min", "--out", tmp_path).code == 0
    assert json.loads((tmp_path / "summary.json").read_text())["first_train"] == "06:58:30"
    assert "has no demand" in command("night", "--window", "8h", "--out", tmp_path).err


@pytest.mark.parametrize(
    ("change", "words"),
    [({"passengers": 0}, "no passengers"), ({"fare": 0.1}, "does not exceed service_cost")],
)
def test_nothing_to_earn_gives_the_least_service(tmp_path, change, words):
    result = rc.plan_night(**changed(CHENGDU, **change), window="8h")
    assert result.trains["headway_minutes"].tolist() == approx([1.5, 1.5])
    assert words in result.summary["warnings"][0]
    assert result.tradeoff.notna().all(axis=None)
    result.save(tmp_path)
    assert rc.read_result(tmp_path).summary == result.summary


@pytest.mark.slow
@pytest.mark.parametrize(("name", "hours"), [("bengaluru", 8), ("bart", 6)])
def test_real_feeds_pass_the_checker_and_the_validator(tmp_path, name, hours):
    timetable, demand = real_system(name)
    result = rc.plan_night(timetable, demand, window=3600 * hours, tradeoff_points=5)
    starts = result.timetable.calls.to_frame().groupby("trip")["departure"].min()
    assert starts.min() + 24 * 3600 - result.trains["departure"].max() >= 3600 * hours
    assert result.summary["window_minutes"] >= 60 * hours
    assert (
        result.summary["section_window_minutes"] > result.summary["baseline_section_window_minutes"]
    )
    assert rc.check_timetable(result.timetable, baseline=timetable).empty
    result.save(tmp_path, report=False)
    assert_feed_is(tmp_path / "gtfs.zip", result.timetable)


def test_a_short_working_does_not_start_within_the_window(metro):
    calls = metro.plan_night(window="8h", tradeoff_points=2).timetable.calls
    starts = calls.to_frame().groupby("trip")["departure"].min()
    assert starts.min() + 24 * 3600 - starts.max() >= 8 * 3600


@pytest.mark.slow
def test_a_full_track_keeps_the_baselines_trips_and_says_so(commuter):
    result = commuter.plan_night(tradeoff_points=2)
    assert result.summary["profit"] > 0.5 * result.summary["free_profit"]
    assert result.notices["message"].str.contains("keep the baseline's trips").any()
    assert "Routes share track" in result.summary["warnings"][0]


@pytest.mark.parametrize("seed", [8, 13])
def test_an_evening_train_that_follows_a_morning_one_keeps_out_of_the_window(tmp_path, seed):
    sides = {"evening": {"from": "08:12"}, "morning": {"until": "08:10"}, "tradeoff_points": 2}
    result = rc.plan_night(*random_railway(tmp_path, seed), window=86_100, train_cost=5, **sides)
    starts = result.timetable.calls.to_frame().groupby("trip")["departure"].min()
    assert starts.min() + 86_400 - starts.max() >= 86_100


def test_the_trains_that_earn_the_most_give_way_to_the_fleet(exponential_line):
    free = rc.plan_night(*exponential_line, train_cost=20, tradeoff_points=2).summary
    fleet = free["baseline_fleet"]
    assert free["fleet"] > fleet
    options = {"train_cost": 20, "tradeoff_points": 2, "operations": {"fleet": fleet}}
    result = rc.plan_night(*exponential_line, **options)
    assert rc.check_timetable(result.timetable, fleet=fleet).empty
    assert "The fleet is too small" in result.summary["warnings"][0]


def test_a_longest_headway_that_the_track_does_not_allow_is_refused(tmp_path):
    trains = tiny.every("r:", 30, 5, "A 0, B 5", "21:30") | tiny.every(
        "s:", 2, 60, "A 0, B 5", "22:01"
    )
    side = {"passengers": 4000, "rate": 0.02}
    options = {
        "route": "r",
        "value_of_time": 0.01,
        "evening": side,
        "morning": side,
        "tradeoff_points": 2,
    }
    timetable = tiny.read_feed(tmp_path, trains)
    with pytest.raises(rc.InfeasibleError, match="max_headway is 600 s") as error:
        rc.plan_night(timetable, max_headway=600, **options)
    works = int(re.search(r"--max-headway (\d+)", str(error.value))[1])
    result = rc.plan_night(timetable, max_headway=works, **options)
    assert 600 < 60 * result.trains["headway_minutes"].max() <= works
