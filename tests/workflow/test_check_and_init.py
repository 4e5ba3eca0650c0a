"""The commands that come before any model."""

import json
import re
import tomllib

import pandas as pd
import pytest

import railcore as rc
from tests.tiny import write_demand, write_feed

TRAINS = {"red:1": "A 8:00, B 8:10, C 8:20", "blue:1": "C 9:00, A 9:10"}


@pytest.fixture
def feed(tmp_path):
    return write_feed(tmp_path / "feed", TRAINS)


def summary_of(folder):
    return json.loads((folder / "summary.json").read_text())


def test_check_needs_no_demand(command, feed, tmp_path):
    assert command("check", "--gtfs", feed, "--out", tmp_path / "out").code == 0
    summary = summary_of(tmp_path / "out")
    assert [summary[key] for key in ("stations", "trips", "calls")] == [3, 2, 5]
    assert "passengers" not in summary
    assert rc.read_result(tmp_path / "out").routes.trips.tolist() == [1, 1]


def test_check_says_what_does_not_match_and_keeps_names_text(command, feed, tmp_path):
    rows = ["A,B,7,8,10", "A,B Stret,7,8,3", "=cmd|x,<script>,7,8,2", "A,A,7,8,1"]
    demand = write_demand(tmp_path / "od.csv", *rows)
    outcome = command("check", "--gtfs", feed, "--demand", demand, "--out", tmp_path / "out")
    assert "Did you mean 'B Street'" in outcome.out
    summary = summary_of(tmp_path / "out")
    assert (summary["passengers"], summary["unmatched_passengers"]) == (16, 5)
    found = pd.read_csv(tmp_path / "out" / "notices.csv").query("kind == 'unmatched'")
    assert found["count"].tolist() == [3, 2, 2, 1, 1]
    assert "\n'=cmd|x," in (tmp_path / "out" / "unserved.csv").read_text()
    assert "<script>" not in (tmp_path / "out" / "report.html").read_text()


def test_a_matrix_is_spread_over_the_period_asked_for(command, feed, tmp_path):
    (tmp_path / "od.csv").write_text(",A,B\nA,0,60\nB,0,0\n")
    flags = ["--demand", tmp_path / "od.csv", "--from=7:30", "--to=8:30", "--no-report"]
    assert command("assign", "--gtfs", feed, *flags, "--out", tmp_path / "out").code == 0
    assert summary_of(tmp_path / "out")["served"] == 30


def test_init_writes_a_scenario_that_runs(command, feed, tmp_path):
    (tmp_path / "od.csv").write_text("Hour;Origin Station;Exit;Ridership\n7;A;B;12\n")
    flags = ["--gtfs", feed, "--demand", tmp_path / "od.csv", "--out", tmp_path / "study"]
    assert command("init", *flags, "--capacity=10").code == 0
    path = tmp_path / "study" / "scenario.toml"
    written = tomllib.loads(path.read_text())
    assert written["timetable"]["gtfs"] == "../feed"
    assert written["timetable"]["routes"] == ["red", "blue"]
    assert written["demand"]["columns"] == (
        {
            "origin": "Origin Station",
            "destination": "Exit",
            "passengers": "Ridership",
            "start": "Hour",
        }
    )
    assert rc.read_scenario(path).assign().summary["max_load_factor"] == 1.2

    path.write_text(path.read_text() + "# mine\n")
    assert command("init", *flags).code == 2
    assert path.read_text().endswith("# mine\n")


def test_every_commented_setting_is_a_valid_one(feed, tmp_path):
    (tmp_path / "od.csv").write_text("DAY_TYPE,hour,from,to,n\nWEEKDAY,8,A,B,21\n")
    (tmp_path / "aliases.csv").write_text("alias,station\n")
    assert rc.init_scenario(tmp_path, feed, tmp_path / "od.csv") == []
    path = tmp_path / "scenario.toml"
    path.write_text(re.sub(r"(?m)^# (\S+ = )", r"\1", path.read_text()))
    assert rc.read_scenario(path).demand.passengers == 1


def test_init_proposes_what_it_cannot_decide(feed, tmp_path):
    (tmp_path / "od.csv").write_text("2026-03-02,7,A,B,12\n")
    (point,) = rc.init_scenario(tmp_path, feed, tmp_path / "od.csv")
    assert point.startswith("od.csv, row 1: no headings")
    path = tmp_path / "scenario.toml"
    path.write_text(path.read_text().replace("# columns =", "columns ="))
    assert rc.read_scenario(path).assign().summary["served"] == 12
