"""Whole days of real railways."""

import json

import pandas as pd
import pytest

import railcore as rc
from tests import checks
from tests.data import LONDON, SYSTEMS, data, real_system


@pytest.mark.slow
@pytest.mark.parametrize("name", SYSTEMS)
def test_a_whole_day_solves(name):
    _, capacity, passengers = SYSTEMS[name]
    result = rc.assign(*real_system(name), capacity=capacity)
    assert result.summary["stop_reason"] == "gap"
    assert result.summary["relative_gap"] <= 1e-4
    assert result.summary["passengers"] == pytest.approx(passengers, abs=0.5)
    assert result.summary["served"] > 0.99 * passengers
    checks.assert_nobody_is_lost(result)
    if name == "singapore":
        idle = result.unserved.query("reason == 'no train calls'")
        assert idle.passengers.sum() == pytest.approx(7446, abs=0.5)
        assert ((idle.origin == "PE7") | (idle.destination == "PE7")).all()


@pytest.mark.slow
@pytest.mark.parametrize("method", ["bush", "frank-wolfe"])
def test_bengaluru_matches_the_connection_scan_reference(method):
    result = rc.assign(
        *real_system("bengaluru", timed_at="entry"),  # as the reference reads the counts
        method=method,
        alpha=0,
        transfer_penalty=0,
        change_time=120,
        transfer_time=120,
        walk_radius=0,
    )
    assert result.summary["passengers"] == 795_482
    assert result.summary["served"] == pytest.approx(788_400.77, abs=0.005)
    assert result.summary["mean_journey_minutes"] == pytest.approx(28.3382, abs=0.00005)


@pytest.mark.slow
def test_bart_is_the_same_on_one_thread_and_two():
    inputs = real_system("bart")
    one, two = (rc.assign(*inputs, capacity=600, gap=1e-6, threads=n) for n in (1, 2))
    pd.testing.assert_frame_equal(one.loads, two.loads, check_exact=True)
    pd.testing.assert_frame_equal(one.journeys, two.journeys, check_exact=True)


@pytest.mark.slow
def test_london_from_files_to_report(command, tmp_path):
    folder, (date, capacity, passengers) = data("systems/london"), LONDON
    flags = ["--gtfs", folder / "gtfs.zip", "--demand", folder / "demand.csv", "--date", date]
    flags += ["--aliases", folder / "station_aliases.csv", "--capacity", capacity]
    assert command("assign", *flags, "--out", tmp_path).code == 0
    assert json.loads((tmp_path / "summary.json").read_text())["served"] > 0.99 * passengers
    assert 10**6 < (tmp_path / "report.html").stat().st_size < 10**7


@pytest.mark.slow
@pytest.mark.parametrize("name", ["bart", "washington"])
def test_the_mean_wait_at_the_default_gap_is_that_of_the_equilibrium(name):
    """Routes that arrive together differ in their waits, and hardly at all in their cost."""
    system, capacity = real_system(name), SYSTEMS[name][1]
    usual, exact = (rc.assign(*system, capacity=capacity, **own) for own in ({}, {"gap": 1e-8}))
    wait = exact.summary["mean_wait_minutes"]
    assert usual.summary["mean_wait_minutes"] == pytest.approx(wait, rel=0.003)
