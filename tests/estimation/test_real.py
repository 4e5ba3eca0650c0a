"""Loads from estimated demand against published ones. docs/estimation.md quotes these runs."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import railcore as rc
from tests.data import SYSTEMS, data, real_timetable

pytestmark = pytest.mark.slow
CHANGES = {"transfer_penalty": "5min"}
PERIODS = ["07:00", "10:00", "16:00", "19:00", "22:00"]


@pytest.fixture(scope="module")
def london():
    scenario = rc.read_scenario(data("systems/london/scenario.toml"))
    gates = rc.read_gates(data("systems/london/gates.csv"), scenario.timetable)
    loads = rc.read_counts(data("systems/london/observed_loads.csv"), scenario.timetable)
    return scenario, gates, loads


def errors(timetable, capacity, estimate, counts):
    """WAPE by line, link and period, and the bias from 08:00 to 09:00."""
    options = {"capacity": capacity, "counts": counts, "add_up": PERIODS, **CHANGES}
    result = rc.assign(timetable, estimate.demand, **options)
    peak = result._tables["count_hours"].set_index("start").loc[8 * 3600, "bias"]
    print({key: own for key, own in result.summary.items() if "count_" in key}, peak)
    return result.summary["count_wape"], peak


def test_london_from_pairs_and_gates(london):
    scenario, gates, loads = london
    timetable = scenario.timetable
    estimate = rc.estimate_demand(timetable, gates, demand=scenario.demand, assign_options=CHANGES)
    wape, peak_bias = errors(timetable, scenario.rolling_stock, estimate, loads)
    assert wape <= 0.07
    assert abs(peak_bias) <= 0.03


def test_london_from_gates_alone(london):
    scenario, gates, loads = london
    estimate = rc.estimate_demand(scenario.timetable, gates, assign_options=CHANGES)
    assert estimate.summary["passengers"] == pytest.approx(4_693_300)
    assert errors(scenario.timetable, scenario.rolling_stock, estimate, loads)[0] <= 0.15


def test_london_from_gates_and_half_of_the_links_measured_on_the_others(london):
    """Both directions of a link go into one half, since a day's are nearly equal."""
    scenario, gates, loads = london
    rows = loads.rows
    ends = np.sort([rows.from_place, rows.to_place], axis=0)
    link = np.unique(ends, axis=1, return_inverse=True)[1].ravel()
    given = np.random.default_rng(0).permutation(link.max() + 1)[link] % 2 == 0
    known, others = (replace(loads, rows=rows.take(own)) for own in (given, ~given))
    estimate = rc.estimate_demand(scenario.timetable, gates, counts=known, assign_options=CHANGES)
    assert errors(scenario.timetable, scenario.rolling_stock, estimate, others)[0] <= 0.11


def test_bengaluru_from_its_own_gates_against_its_true_pairs():
    timetable, capacity = real_timetable("bengaluru"), SYSTEMS["bengaluru"][1]
    folder = data("systems/bengaluru")
    true = rc.read_demand(folder / "demand.csv", timetable, timed_at="exit")
    calls = rc.assign(timetable, true, capacity=capacity, **CHANGES).loads
    columns = {"from_station": calls.station, "trip_id": calls.trip_id, "passengers": calls.load}
    runs = pd.DataFrame(columns).assign(to_station=calls.groupby("trip_id").station.shift(-1))
    hour = calls.departure // 3600
    keys = ["from_station", "to_station", hour.map("{}:00".format).rename("start")]
    loads = runs.groupby([*keys, (hour + 1).map("{}:00".format).rename("end")]).passengers.sum()

    files = [folder / "raw" / f"station-hourly{side}.parquet" for side in ("", "-exits")]
    gates = rc.read_gates(files, timetable, date="2025-08-13", day_starts="04:00")
    estimate = rc.estimate_demand(timetable, gates, assign_options=CHANGES)
    assert errors(timetable, capacity, estimate, loads.reset_index())[0] <= 0.1
    assert estimate.summary["exit_error"] <= 0.03
