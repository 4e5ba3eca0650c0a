"""Dispatching beside GEKKO, the night's trade-off beside SLSQP, and a window on the track."""

import time

import numpy as np
import pytest

import railcore as rc
from bench.measure import median_seconds
from tests.data import real_system
from tests.night.night_optimiser import CHENGDU, slsqp


def gekko_dispatch(stations, trains, capacity):
    """The paper's counts as equations, at a passenger a minute and three minutes a station."""
    model = pytest.importorskip("gekko").GEKKO(remote=False)
    starts = [model.Var(lb=-3 * stations) for _ in range(trains)]
    for train, start in enumerate(starts):
        entered, on_board = [], 0
        for station in range(1, stations):
            entering, exiting, load = model.Var(lb=0), model.Var(lb=0), model.Var(lb=0, ub=capacity)
            shares = (count / (stations - origin) for origin, count in enumerate(entered, start=1))
            model.Equation(entering == start + (-starts[train - 1] if train else 3 * station))
            model.Equation(exiting == sum(shares))
            model.Equation(load == on_board + entering - exiting)
            entered, on_board = [*entered, entering], load
    model.Maximize(sum(starts))
    model.options.SOLVER = 1  # APOPT
    began = time.perf_counter()
    model.solve(disp=False)
    seconds = time.perf_counter() - began
    model.cleanup()
    return [start.value[0] for start in starts], seconds


@pytest.mark.parametrize(("stations", "trains", "capacity"), [(4, 10, 10), (10, 30, 100)])
def test_dispatch_against_gekko(timed, record, stations, trains, capacity):
    line = {"stations": stations, "trains": trains, "capacity": capacity}
    solving = []

    def run():
        result = rc.dispatch(**line, arrival_rate=1, ride="2min", dwell="1min")
        solving.append(result.summary["solve_seconds"])
        return result

    result, seconds = timed(run, rounds=51)
    peer = [gekko_dispatch(**line) for _ in range(5)]
    assert result.trains["dispatch_minutes"].tolist() == pytest.approx(peer[0][0], abs=1e-4)
    peer_seconds = np.median([own for _, own in peer])
    record("solver, seconds", np.median(solving))
    record("with tables, seconds", seconds)
    record("peer, seconds", peer_seconds)
    record("times quicker", peer_seconds / np.median(solving), at_least=100)


def test_night_tradeoff_against_slsqp(timed, record):
    result, seconds = timed(lambda: rc.plan_night(**CHENGDU), rounds=9)
    table, found = result.tradeoff, []

    def peer():
        found.extend(slsqp(CHENGDU, window, range(1, 11)) for window in table["required_minutes"])

    peer_seconds = median_seconds(peer, rounds=1)
    assert len(table) == 100
    assert table["profit"].tolist() == pytest.approx(found, abs=0.01)
    record("seconds", seconds)
    record("peer, seconds", peer_seconds)
    record("times quicker", peer_seconds / seconds, at_least=100)


@pytest.mark.parametrize(("name", "minutes"), [("bart", 211), ("bengaluru", 337)])
def test_a_track_window_an_hour_longer(timed, record, name, minutes):
    timetable, demand = real_system(name)
    result, seconds = timed(
        lambda: rc.plan_night(timetable, demand, track_window=60 * minutes), rounds=3
    )
    record("seconds", seconds)
    record("window, minutes", result.summary["section_window_minutes"], at_least=minutes)
    assert result.summary["lost_passengers"] == 0
