"""Random small timetables against a plain connection scan, and what must hold on any result."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import railcore as rc
from railcore import _core
from tests import checks
from tests.tiny import assign

STATIONS = "ABCDE"


@st.composite
def timetables(draw, shortest_run):
    trips = {"anchor": [("Y", 0, 0), ("Z", 1, 1)]}
    for number in range(draw(st.integers(1, 8))):
        minute, calls = draw(st.integers(0, 12)), []
        for stop in draw(st.permutations(STATIONS))[: draw(st.integers(2, 5))]:
            dwell = draw(st.integers(0, 2))
            calls.append((stop, minute, minute + dwell))
            minute += dwell + draw(st.integers(shortest_run, 3))
        trips[f"t{number}"] = calls
    return trips


def as_text(trips):
    return {
        trip: ", ".join(f"{stop} 8:{arrival:02d}-8:{leave:02d}" for stop, arrival, leave in calls)
        for trip, calls in trips.items()
    }


def earliest_arrival(trips, origin, destination, minute, change):
    ready, arrival = {origin: minute}, math.inf
    for _ in trips:
        for calls in trips.values():
            aboard = False
            for stop, arrives, leaves in calls:
                if aboard:
                    arrival = min(arrival, arrives) if stop == destination else arrival
                    ready[stop] = min(ready.get(stop, math.inf), arrives + change)
                aboard = aboard or ready.get(stop, math.inf) <= leaves
    return arrival


PAIRS = [(a, b) for a in STATIONS for b in STATIONS if a != b]


@given(timetables(shortest_run=1), st.integers(0, 10), st.integers(0, 2))
def test_uncrowded_journeys_are_the_earliest_arrivals(tmp_path, trips, minute, change):
    rows = [f"{a},{b},8:{minute:02d},8:{minute:02d},1" for a, b in PAIRS] + ["Y,Z,8:00,8:00,1"]
    result = assign(
        tmp_path, as_text(trips), rows, alpha=0, transfer_penalty=0, change_time=60 * change
    )
    expected = {pair: earliest_arrival(trips, *pair, minute, change) - minute for pair in PAIRS}
    found = result.journeys.set_index(["origin", "destination"]).mean_journey_minutes.to_dict()
    assert found == {("Y", "Z"): 1} | {pair: t for pair, t in expected.items() if t < math.inf}


@given(
    timetables(shortest_run=0), st.booleans(), st.sampled_from([0, 30]), st.sampled_from([4, 2.5])
)
def test_crowded_results_are_equilibria_that_lose_nobody(tmp_path, trips, choice, change, beta):
    rows = [f"{a},{b},8:00,8:15,{7 * n}" for n, (a, b) in enumerate(PAIRS)] + ["Y,Z,7:00,8:00,5"]
    options = {"departure_choice": choice, "change_time": change, "transfer_penalty": change}
    result = assign(
        tmp_path, as_text(trips), rows, gap=1e-9, beta=beta, export_network=True, **options
    )
    network = result.network
    assert checks.relative_gap(network, network, result.network_flow) <= 1.001e-9
    assert checks.imbalance(network, network, result.network_flow) < 1e-9
    checks.assert_nobody_is_lost(result)


@pytest.mark.parametrize("method", ["bush", "biconjugate", "frank-wolfe"])
def test_tables_are_identical_for_any_threads_and_instruction_set(commuter, monkeypatch, method):
    def tables(threads, instructions):
        monkeypatch.setenv("RAILCORE_SIMD", instructions)
        limits = {"start": "7:30", "end": "8:15", "gap": 1e-5, "max_iterations": 8}
        result = commuter.assign(departure_choice=True, method=method, threads=threads, **limits)
        assert result.summary["iterations"] > 3
        return result.loads, result.journeys, result.unserved

    expected = tables(1, "baseline")
    for threads, instructions in [(2, "avx2"), (3, _core.widest_instruction_set().name)]:
        for found, table in zip(tables(threads, instructions), expected, strict=True):
            pd.testing.assert_frame_equal(found, table, check_exact=True)


def test_the_methods_agree(commuter):
    quiet_hour = {"start": "6:00", "end": "7:15"}
    exact = commuter.assign(gap=1e-8, **quiet_hour)
    for method in ("biconjugate", "frank-wolfe"):
        rough = commuter.assign(gap=5e-4, method=method, **quiet_hour)
        checks.assert_nobody_is_lost(rough)
        assert 0 < rough.summary["objective"] / exact.summary["objective"] - 1 < 1e-3
        difference = rough.journeys.mean_journey_minutes - exact.journeys.mean_journey_minutes
        assert np.average(difference.abs(), weights=exact.journeys.passengers) < 0.1


def test_everything_pickles_and_stays_read_only(commuter):
    copy = pickle.loads(pickle.dumps(commuter))
    for column in (copy.timetable.calls.arrival, copy.demand.rows.passengers):
        with pytest.raises(ValueError, match="read-only"):
            column[0] = 1
    result = pickle.loads(pickle.dumps(copy.assign(end="6:00")))
    pd.testing.assert_frame_equal(result.loads, commuter.assign(end="6:00").loads)
    assert isinstance(result, rc.AssignmentResult)
