"""The recipes in the docs, on the files as their operators published them."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import railcore as rc
from railcore.assignment.exit_times import timed_at_entry
from railcore.assignment.settings import AssignSettings
from railcore.model.clock import format_clock
from tests.data import data, real_timetable

PAGE = (Path(__file__).parents[2] / "docs" / "recipes.md").read_text(encoding="utf-8")
RECIPES = {
    found["system"]: (found["toml"], int(found["total"].replace(",", "")))
    for found in re.finditer(
        r"```toml\n(?P<toml># (?P<system>\w+): (?P<total>[\d,]+) passengers.*?)```", PAGE, re.DOTALL
    )
}
TOTALS = {
    "bart": 417_864,
    "bengaluru": 798_386,
    "singapore": 55_587_011 / 21,
    "washington": 729_115,
}


def cook(folder, system, *changes):
    for entry in data(f"systems/{system}").iterdir():
        (folder / entry.name).symlink_to(entry.absolute())
    text = RECIPES[system][0]
    for pattern, replacement in changes:
        text, count = re.subn(pattern, replacement, text)
        assert count == 1
    (folder / "scenario.toml").write_text(text)
    return rc.read_scenario(folder / "scenario.toml")


def between_stations(demand):
    rows = demand.to_frame().query("origin != destination and passengers > 0")
    return rows.groupby(["origin", "destination", "start", "end"]).passengers.sum()


@pytest.mark.slow
@pytest.mark.parametrize("system", TOTALS)
def test_a_recipe_gives_the_published_total_and_the_tidy_files_rows(tmp_path, system):
    scenario = cook(tmp_path, system)
    summary = scenario.check().summary
    assert summary["passengers"] == pytest.approx(TOTALS[system], abs=0.5)
    assert round(summary["passengers"]) == RECIPES[system][1]
    assert summary["unmatched_passengers"] == 0
    tidy = rc.read_demand(tmp_path / "demand.csv", scenario.timetable)
    pd.testing.assert_series_equal(
        between_stations(scenario.demand), between_stations(tidy), atol=1e-4
    )


@pytest.mark.slow
@pytest.mark.parametrize("system", ["bart", "bengaluru"])
def test_counts_at_the_exit_give_the_stated_peak_and_no_warning(tmp_path, system):
    scenario = cook(tmp_path, system)
    assert scenario.demand.timed_at == "exit"
    result = scenario.assign()
    peak = result.loads.loc[result.loads.load_factor.idxmax()]
    assert f"{peak.load_factor:.0%}, at {format_clock(peak.departure)[:5]}." in " ".join(
        PAGE.split()
    )
    assert result.summary["warnings"] == []


@pytest.mark.slow
def test_barts_workbook(tmp_path):
    changes = [(r"raw/.*\.csv", "raw/mar31_16.xls"), (r"columns = .*", "")]
    assert cook(tmp_path, "bart", *changes).demand.passengers == 417_864


@pytest.mark.slow
def test_washingtons_csv(tmp_path):
    demand = cook(tmp_path, "washington", (r"\.xlsx", ".csv"), (r"sheet = .*", "")).demand
    assert demand.passengers == pytest.approx(729_115, rel=2e-4)  # each count is rounded


@pytest.mark.slow
def test_bengalurus_csv_with_aliases(command, tmp_path):
    folder = data("systems/bengaluru")
    raw = folder / "raw/stationpair-hourly-2025-08-13.csv"
    flags = ["--gtfs", folder / "gtfs.zip", "--aliases", folder / "station_aliases.csv"]
    assert command("check", *flags, "--demand", raw, "--out", tmp_path).code == 0
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["passengers"] == pd.read_csv(raw, sep=";").Ridership.sum()
    assert summary["unmatched_passengers"] == 0


@pytest.mark.slow
def test_exit_times_moved_back_match_bengalurus_entry_gates():
    timetable = real_timetable("bengaluru")
    exits = rc.read_demand(data("systems/bengaluru/demand.csv"), timetable, timed_at="exit")
    gates = pd.read_parquet(data("systems/bengaluru/raw/station-hourly.parquet"))
    observed = gates.query("Date == '2025-08-13'").groupby("Hour").Ridership.sum()

    def error(rows):
        hours = observed.index.to_numpy()[:, np.newaxis] * 3600
        overlap = np.minimum(rows.end, hours + 3600) - np.maximum(rows.start, hours)
        return np.abs(overlap.clip(0) @ rows.passengers / 3600 - observed).sum() / observed.sum()

    assert error(exits.rows) > 0.18
    assert error(timed_at_entry(exits, timetable, AssignSettings()).rows) < 0.05
