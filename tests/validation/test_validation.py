"""Loads against counts on trains: a synthetic railway worked by hand, and London."""

import json
from math import sqrt
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

import railcore as rc
from railcore.io.folder import files_in
from railcore.workflow.outputs import result_files
from tests.data import data
from tests.tiny import DATE, dedent, write_demand, write_feed

TRAINS = {"t1": "A 8:00, B 8:10, C 8:20", "t2": "A 8:30, B 8:40, C 8:50"}
DEMAND = ("A,C,7:55,8:00,100", "A,B,8:25,8:30,60", "B,C,8:35,8:40,20")
# The trains carry 100, 60, 100 and 20.
COUNTS = """
    from_station,to_station,start,end,passengers
    A,B,08:00,08:30,90
    A,B,08:30,09:00,70
    B,C,08:00,08:30,100
    B,C,08:30,09:00,50
"""
SCENARIO = f"""
    [timetable]
    gtfs = "feed"
    date = {DATE}
    [demand]
    file = "demand.csv"
    [counts]
    file = "counted.csv"
    synthetic = true
"""
MEASURES = {
    "count_wape": 50 / 310,
    "count_bias": -30 / 310,
    "count_r_squared": 2500**2 / (1475 * 4400),
    "count_geh5_share": 0.75,
}


@pytest.fixture
def path(tmp_path):
    write_feed(tmp_path / "feed", TRAINS)
    write_demand(tmp_path / "demand.csv", *DEMAND)
    (tmp_path / "counted.csv").write_text(dedent(COUNTS))
    (tmp_path / "scenario.toml").write_text(dedent(SCENARIO))
    return tmp_path / "scenario.toml"


@pytest.fixture
def scenario(path):
    return rc.read_scenario(path)


def measures(summary):
    return {key: summary[key] for key in MEASURES}


def frame(*rows, columns="from_station,to_station,start,end,passengers"):
    return pd.DataFrame([row.split(",") for row in rows], columns=columns.split(","))


def test_the_measures_by_hand(scenario):
    result = scenario.assign()
    assert result.counts.modelled.tolist() == approx([100, 60, 100, 20])
    # Half an hour's 50 and 20 are 100 and 40 an hour.
    hourly = [sqrt(2 * 20**2 / 380), sqrt(2 * 20**2 / 260), 0, sqrt(2 * 60**2 / 140)]
    assert result.counts.geh.tolist() == approx(hourly, abs=1e-6)
    assert measures(result.summary) == approx(MEASURES)


@pytest.mark.parametrize("add_up", ["1h", 7200, "08:00,09:00", ["10:00"], "07:00"])
def test_counts_are_added_up_before_they_are_compared(scenario, add_up):
    result = scenario.assign(add_up=add_up)
    columns = ["start", "end", "observed", "modelled"]
    assert result.counts[columns].values.tolist() == [
        [28800, 32400, 160, 160],
        [28800, 32400, 150, 120],
    ]
    assert result.counts.geh[1] == approx(sqrt(2 * 30**2 / 270))
    assert result.summary["count_wape"] == approx(30 / 310)


@pytest.mark.parametrize("add_up", ["soon", 0, "7:00,late", [], [7, 10]])
def test_a_slip_in_add_up_names_both_forms(scenario, add_up):
    with pytest.raises(rc.InputError, match=r"add_up.*a length from 1min to 24h, or clock times"):
        scenario.assign(add_up=add_up)


def test_adding_up_needs_counts(scenario):
    with pytest.raises(rc.InputError, match="no counts to add up"):
        rc.assign(scenario.timetable, scenario.demand, add_up="1h")


def test_counts_may_be_a_path_a_frame_or_read_already(scenario, path):
    file = path.with_name("counted.csv")
    for counts in (file, str(file), pd.read_csv(file), rc.read_counts(file, scenario.timetable)):
        result = rc.assign(scenario.timetable, scenario.demand, counts=counts)
        assert measures(result.summary) == approx(MEASURES)


def test_two_rows_for_one_link_and_time_count_its_trains_once(scenario):
    result = scenario.assign(counts=frame("A,B,8:00,8:30,40", "A Street,B,8:00,8:30,50"))
    assert result.counts[["observed", "modelled"]].values.tolist() == [[90, 100]]
    assert result.counts.geh[0] == approx(sqrt(2 * 20**2 / 380))
    assert result.summary["count_r_squared"] is None


def test_counts_of_single_trains_have_their_departures(scenario):
    columns = "from_station,to_station,start,end,passengers,trip_id"
    counts = scenario.assign(counts=frame("B,C,5:00,23:00,30,t2", columns=columns)).counts
    assert counts[["trip_id", "start", "end", "modelled"]].values.tolist() == [
        ["t2", 31200, 31200, 20]
    ]
    assert counts.geh[0] == approx(2)


def test_hours_share_a_count_that_spans_them(scenario, tmp_path):
    counts = frame("A,B,7:30,9:00,120", "B,C,8:00,9:00,150")
    scenario.assign(counts=counts).save(tmp_path / "out", report=False)
    hours = pd.read_csv(tmp_path / "out/count_hours.csv")
    assert hours.start.tolist() == ["07:00:00", "08:00:00"]
    assert hours.observed.tolist() == approx([40, 230])
    assert hours.modelled.tolist() == approx([160 / 3, 320 / 3 + 120])
    assert hours.wape[1] == approx((80 / 3 + 30) / 230, abs=1e-6)


def test_a_late_train_counts_in_the_period_in_which_it_left(scenario):
    result = scenario.simulate(delays=[{"trip": "t1", "station": "B", "delay": 1260}])
    assert result.counts.modelled.tolist() == [100, 60, 0, 120]


def test_counts_that_are_not_compared_are_in_the_notices(scenario):
    counts = frame("A,B,7:00,8:30,90", "C,A,8:00,8:30,7", "A,B,8:30,9:00,11", "A,B,3:00,4:00,5")
    result = scenario.assign(counts=counts, end="8:30")
    assert result.counts.observed.sum() == 95
    counted = dict(zip(result.notices["count"], result.notices.message, strict=True))
    assert "'C to A'" in counted[7]
    assert "outside the period" in counted[11]
    assert "with empty trains" in counted[5]


@pytest.mark.parametrize("model", ["assign", "simulate", "study"])
def test_counts_of_another_railway_are_refused(scenario, model):
    with pytest.raises(rc.InputError, match=r"no count can be compared.*'C to A'"):
        getattr(scenario, model)(counts=frame("C,A,8:00,8:30,7"))


def test_counts_of_nobody_leave_the_shares_undefined(scenario, tmp_path):
    scenario.assign(counts=frame("A,B,8:00,8:30,0")).save(tmp_path / "out")
    assert rc.read_result(tmp_path / "out").summary["count_wape"] is None
    assert "WAPE: not defined" in (tmp_path / "out/report.html").read_text("utf-8")


@pytest.mark.parametrize("name", ["assign", "simulate", "study"])
def test_a_command_prints_saves_and_draws_the_comparison(command, scenario, path, name):
    out = path.with_name("out")
    outcome = command(name, path, "--out", out, *["--steps=dwell"] * (name == "study"))
    assert "WAPE: 16.1%; Bias: -9.7%; R²: 0.963; GEH under 5: 75%" in outcome.out
    assert measures(json.loads((out / "summary.json").read_text())) == approx(MEASURES)
    assert pd.read_csv(out / "counts.csv").observed.tolist() == [90, 70, 100, 50]
    assert set(files_in(out)) <= set(result_files(name, scenario, report=True))
    assert "synthetic counts from counted.csv" in (out / "report.html").read_text("utf-8")

    saved = rc.read_result(out)
    pd.testing.assert_frame_equal(saved.counts, scenario.assign().counts)
    assert sorted(x for own in saved.plot_counts().data[:2] for x in own.x) == [50, 70, 90, 100]
    assert [own.y.tolist() for own in saved.plot_counts("hours").data] == [[310], [280]]
    drawn = {
        own.name for own in saved.plot_counts("map").data if own.name and pd.notna(own.x).any()
    }
    assert drawn == {"not counted", "within 10%", "10\N{EN DASH}25% too few"}


def test_a_result_without_counts_says_so(scenario):
    result = scenario.assign(counts=None)
    assert "count_wape" not in result.summary
    with pytest.raises(rc.InputError, match="compared with no counts"):
        result.plot_counts()


def test_no_result_replaces_the_counts(command, scenario, path):
    file = path.with_name("counted.csv").rename(path.with_name("counts.csv"))
    outcome = command("assign", path, "--counts", file, "--out", path.parent)
    assert (outcome.code, "is an input of this run" in outcome.err) == (2, True)
    for model in (scenario.assign, scenario.simulate):
        with pytest.raises(rc.InputError, match="is an input of this run"):
            model(counts=file).save(path.parent)
    assert file.read_text() == dedent(COUNTS)


def test_a_sweep_finds_the_transfer_penalty_that_fits(command, path):
    trains = {"direct": "A 8:00, C 8:30", "x:1": "A 8:00, B 8:10", "y:1": "B 8:20, C 8:25"}
    write_feed(path.with_name("feed"), trains)
    write_demand(path.with_name("demand.csv"), "A,C,7:55,8:00,100")
    counts, out = path.with_name("counted.csv"), path.with_name("out")

    def sweep(changing):
        counts.write_text(f"from_station,to_station,start,end,passengers\nB,C,8:00,9:00,{changing}")
        vary = "--vary=assign.transfer_penalty=1min,10min"
        assert command("sweep", path, vary, "--workers=1", "--out", out, "--no-report").code == 0
        return pd.read_csv(out / "cases.csv").count_bias.tolist()

    assert sweep(100) == approx([0, -1])
    assert sweep(50) == approx([1, -1])  # and not the cases that were saved with other counts


def test_a_result_saved_by_an_earlier_version_draws_its_counts():
    saved = rc.read_result(Path(__file__).parents[1] / "released/format-1/results/assign-counts")
    assert measures(saved.summary) == approx(MEASURES)
    assert [own.y.tolist() for own in saved.plot_counts("hours").data] == [[310], [280]]


def test_a_scenarios_periods_hold_in_every_case_of_a_sweep(path):
    path.write_text(dedent(SCENARIO) + 'add_up = ["08:00", "10:00"]')
    cases = rc.sweep(rc.read_scenario(path), {"demand.scale": [1, 2]}, workers=1).cases
    assert cases.count_wape.tolist() == approx([30 / 310, 250 / 310])


@pytest.mark.slow
def test_london_gives_the_reference_figures():
    scenario = rc.read_scenario(data("systems/london/scenario.toml"))
    result = scenario.assign(
        counts=data("systems/london/observed_loads.csv"),
        add_up="07:00,10:00,16:00,19:00,22:00",
        transfer_penalty="5min",
    )
    # The reference has three more: the periods with riders to Olympia, which the feed lacks.
    assert len(result.counts) == 4455 - 3
    assert result.counts.observed.sum() == 38_273_617 - 143
    assert result.summary["count_wape"] == approx(0.088, abs=5e-4)
    assert result.summary["count_r_squared"] == approx(0.987, abs=5e-4)
    # The reference's 63% follows if the last period has three hours. It was counted for four.
    assert result.summary["count_geh5_share"] == approx(0.64, abs=5e-3)
    counted, modelled = (own.y[3] for own in result.plot_counts("hours").data)  # from 08:00
    assert modelled / counted - 1 == approx(-0.249, abs=5e-4)
    assert "05:45 from Mile End" in result.summary["warnings"][0]
