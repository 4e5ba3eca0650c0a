"""The sums over all journeys, against the assignment and against plain loops."""

from dataclasses import replace
from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

import railcore as rc
from railcore import _core
from railcore.assignment.settings import AssignSettings
from railcore.estimation.balance import Weights
from railcore.estimation.grid import Grid
from railcore.estimation.journeys import Journeys
from railcore.estimation.rows import rows_of
from railcore.model.demand import Demand, Places
from tests.tiny import every, read_feed

pytestmark = pytest.mark.kernels
GRID = Grid(6 * 3600 - 900, 900, 7)


@pytest.fixture
def crossing(tmp_path):
    """Eleven stations, so two blocks of lanes. The last trains leave within the grid."""
    trains = every("a:", 7, 9, "A 0, B 3, C 5-6, D 9, E 12, F 16")
    trains |= every("b:", 11, 6, "F 0, E 4, D 7, C 10-11, B 13, A 16", "6:02")
    trains |= every("c:", 13, 5, "G 0, H 2, C 6, I 9, J 11, K 15", "6:01")
    return read_feed(tmp_path, trains)


def random_trips(journeys):
    trips = np.random.default_rng(1).exponential(3, journeys.shape).astype(np.float32)
    return trips * (1 - np.eye(len(trips), dtype=np.float32))[:, None]


def test_journeys_and_loads_are_those_of_an_uncrowded_assignment(crossing):
    journeys = Journeys(crossing, GRID, AssignSettings())
    trips = random_trips(journeys)
    demand = Demand(places=Places(crossing.stations.id), rows=rows_of(trips, GRID))
    assigned = rc.assign(crossing, demand, capacity=100, alpha=0)
    summary, served = assigned.summary, trips * journeys.reach
    assert 0 < summary["unserved"] == approx((trips - served).sum(), rel=1e-5)
    assert journeys.loads(trips) == approx(assigned.loads.load.to_numpy(), abs=1e-3)
    assert journeys.mean_seconds(trips) / 60 == approx(summary["mean_journey_minutes"], rel=1e-5)
    changes = summary["mean_transfers"] * summary["served"]
    assert (served * journeys.changes()).sum() == approx(changes, rel=1e-5)
    assert journeys.changers(trips).sum() == approx(changes, rel=1e-5)


def test_summing_along_routes_is_the_transpose_of_loading_them(crossing):
    journeys = Journeys(crossing, GRID, AssignSettings())
    trips, values = random_trips(journeys), np.random.default_rng(2).random(len(crossing.calls))
    along = (trips * journeys.reach * journeys.along(values)).sum()
    assert along == approx(journeys.loads(trips) @ values, rel=1e-5)


def test_any_number_of_threads_gives_the_same_bits(crossing):
    one, two = (Journeys(crossing, GRID, AssignSettings(threads=own)) for own in (1, 2))
    assert (one.seconds == two.seconds).all()
    assert (one.loads(random_trips(one)) == two.loads(random_trips(one))).all()


def small_table():
    random = np.random.default_rng(3)
    weight, lag = random.random((2, 3 * 4 * 3), dtype=np.float32)
    return Weights(3, 4, weight, 4 * lag, 0.25), random.random((3, 4)), random.random((3, 6))


def test_the_sums_of_the_fit_are_those_of_plain_loops():
    weights, a, b = small_table()
    trips, arriving = np.zeros((3, 4, 3)), np.zeros_like(b)
    for cell, (o, t, d) in enumerate(product(range(3), range(4), range(3))):
        time = min(t + weights.lag[cell] + 0.25, 5)
        for period in range(6):
            part = a[o, t] * weights.weight[cell] * b[d, period] * max(1 - abs(time - period), 0)
            trips[o, t, d] += part
            arriving[d, period] += part
    assert weights.trips(a, b) == approx(trips, abs=1e-6)
    assert weights.leaving(a, b) == approx(trips.sum(axis=2), abs=1e-6)
    assert weights.arriving(a, b) == approx(arriving, abs=1e-6)


@pytest.mark.parametrize("lag", [np.nan, np.inf, -np.inf, 1e30])
def test_a_wild_lag_stays_within_the_table(lag):
    weights, a, b = small_table()
    wild = replace(weights, lag=np.full_like(weights.lag, lag))
    assert wild.arriving(a, b).sum() == approx(wild.leaving(a, b).sum())


@pytest.mark.parametrize("change", [{"stations": 0}, {"stations": 4}, {"periods": -4}])
def test_a_table_of_the_wrong_shape_raises(change):
    weights, a, b = small_table()
    with pytest.raises(ValueError, match=r"empty|entries"):
        replace(weights, **change).trips(a, b)


@pytest.mark.parametrize(
    "change",
    [
        {"head": [1, 0]},
        {"sinks": [3]},
        {"node": [-1]},
        {"first": [0, 2]},
        {"share": [2.0]},
        {"costs": [1.0]},
        {"costs": [1.0, np.nan]},
    ],
    ids=str,
)
def test_spoilt_skims_raise(change):
    def opened(**given):
        types = {"first": np.int64, "share": np.float64, "costs": np.float64}
        own = {name: np.array(value, types.get(name, np.int32)) for name, value in given.items()}
        table, rest = SimpleNamespace(nodes=3, **own), (own["costs"], own["sinks"])
        return _core.Skims(
            table, *rest, table, threads=1, instructions=_core.InstructionSet.baseline
        )

    sound = {"tail": [0, 1], "head": [1, 2], "costs": [1.0, 1.0], "sinks": [2]}
    sound |= {"first": [0, 1], "node": [0], "share": [0.5]}
    assert opened(**sound).flows(np.float32([8])).tolist() == [4, 4]
    with pytest.raises(ValueError, match=r"must|entries"):
        opened(**sound | change)
