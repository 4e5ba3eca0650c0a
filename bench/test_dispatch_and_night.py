"""Dispatching beside GEKKO, the night's trade-off, and a window on the track."""

import pytest

import railcore as rc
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
    model.solve(disp=False)
    model.cleanup()
    return [start.value[0] for start in starts]


@pytest.mark.parametrize(("stations", "trains", "capacity"), [(4, 10, 10), (10, 30, 100)])
def test_dispatch_against_gekko(in_turn, record, stations, trains, capacity):
    """Each from the line's figures to the answer, on one thread."""
    line = {"stations": stations, "trains": trains, "capacity": capacity}
    result, seconds, peer_seconds = in_turn(
        lambda: rc.dispatch(**line, arrival_rate=1, ride="2min", dwell="1min"),
        lambda: gekko_dispatch(**line),
        rounds=11,
    )
    expected = gekko_dispatch(**line)
    assert result.trains["dispatch_minutes"].tolist() == pytest.approx(expected, abs=1e-4)
    record("seconds", seconds)
    record("peer, seconds", peer_seconds)
    record("times quicker", peer_seconds / seconds)


def test_the_night_tradeoff(timed, record):
    """SLSQP checks the answer, and is no peer for speed: it tries every count of trains."""
    result, seconds = timed(lambda: rc.plan_night(**CHENGDU), rounds=9)
    assert len(result.tradeoff) == 100
    sample = result.tradeoff[::11]
    found = [slsqp(CHENGDU, window, range(1, 11)) for window in sample["required_minutes"]]
    assert sample["profit"].tolist() == pytest.approx(found, abs=0.01)
    record("seconds", seconds)


@pytest.mark.parametrize(("name", "minutes"), [("bart", 211), ("bengaluru", 337)])
def test_a_track_window_an_hour_longer(timed, record, name, minutes):
    timetable, demand = real_system(name)
    result, seconds = timed(
        lambda: rc.plan_night(timetable, demand, track_window=60 * minutes), rounds=3
    )
    record("seconds", seconds)
    record("window, minutes", result.summary["section_window_minutes"], at_least=minutes)
    assert result.summary["lost_passengers"] == 0
