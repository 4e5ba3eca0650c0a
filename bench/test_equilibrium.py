"""The equilibrium beside SciPy's shortest paths and beside other solvers, with answers checked."""

import numpy as np
import pytest
from scipy.sparse.csgraph import dijkstra

import railcore as rc
from bench import peers
from tests import checks
from tests.data import SYSTEMS, TNTP_OBJECTIVES, data, real_system, tntp

TNTP_NETWORKS = "Barcelona", "Winnipeg", "ChicagoSketch"
CHICAGO_WEIGHTS = {"toll_weight": 0.02, "distance_weight": 0.04}
SAMPLE = 20


def scipy_pass(problem):
    """One Dijkstra search from every destination: the yardstick that travels between machines."""
    graph, sinks = checks.backward_graph(problem, problem.free_time), np.unique(problem.sink)
    return lambda: dijkstra(graph, indices=sinks)


def sampled_scipy_pass(problem):
    """The searches from a sample of the destinations, and how many times as long a pass takes."""
    graph, sinks = checks.backward_graph(problem, problem.free_time), np.unique(problem.sink)
    sample = np.random.default_rng(0).choice(sinks, SAMPLE, replace=False)
    return lambda: dijkstra(graph, indices=sample), len(sinks) / SAMPLE


def check(problem, flow, gap, astray=1e-5):
    assert checks.relative_gap(problem, problem, flow) <= gap
    assert checks.imbalance(problem, problem, flow) < astray


@pytest.fixture(scope="module")
def commuter():
    return rc.example("commuter").assign(departure_choice=True, export_network=True).network


@pytest.mark.parametrize(("gap", "passes"), [(1e-4, 1.5), (1e-6, 4), (1e-8, 30)])
def test_commuter_in_scipy_passes(in_turn, record, curve, commuter, gap, passes):
    result, seconds, one_pass = in_turn(
        lambda: rc.solve_equilibrium(commuter, gap=gap, threads=2), scipy_pass(commuter), rounds=7
    )
    check(commuter, result.flow, gap)
    record("seconds", seconds)
    record("SciPy pass, seconds", one_pass)
    record("passes", seconds / one_pass, at_most=passes)
    if gap == 1e-8:
        curve("commuter", "bush", result.convergence)


def test_commuter_on_one_thread(in_turn, record, commuter):
    result, seconds, one_pass = in_turn(
        lambda: rc.solve_equilibrium(commuter, gap=1e-4, threads=1), scipy_pass(commuter), rounds=15
    )
    check(commuter, result.flow, 1e-4)
    record("seconds", seconds)
    record("SciPy pass, seconds", one_pass)
    record("passes", seconds / one_pass, at_most=0.3)


def test_london_in_scipy_passes(in_turn, record):
    """The solver's part of `assign`, from taking the arrays to the measures along the routes."""
    scenario = rc.read_scenario(data("systems/london/scenario.toml"))
    exported = scenario.assign(gap=1e-4, threads=2, export_network=True)
    network, solve_seconds = exported.network, []
    check(network, exported.network_flow, 1e-4)
    searches, scale = sampled_scipy_pass(network)

    def assign():
        solve_seconds.append(scenario.assign(gap=1e-4, threads=2).summary["solve_seconds"])

    _, seconds, sample_seconds = in_turn(assign, searches, rounds=5)
    record("whole call, seconds", seconds)
    record("solver, seconds", np.median(solve_seconds))
    record("SciPy pass, seconds", scale * sample_seconds)
    record("passes", np.median(solve_seconds) / (scale * sample_seconds), at_most=0.04)


@pytest.mark.parametrize("method", ["biconjugate", "frank-wolfe"])
def test_commuter_by_the_other_methods(timed, record, curve, commuter, method):
    result, seconds = timed(lambda: rc.solve_equilibrium(commuter, method=method, threads=2), 1)
    check(commuter, result.flow, 1e-4)
    record("seconds", seconds)
    curve("commuter", method, result.convergence)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("peer", [peers.pytraf, peers.aequilibrae])
def test_commuter_against_a_peer(timed, record, commuter, peer):
    result, seconds = timed(lambda: rc.solve_equilibrium(commuter, threads=2), rounds=7)
    flow, peer_seconds = peer(peers.reversed_problem(commuter), gap=1e-4, threads=2)
    check(commuter, result.flow, 1e-4)
    # A peer may measure its gap a step before or after its flows, and misplace a few passengers.
    check(commuter, flow, 1e-3, astray=10)
    record("passengers that the peer misplaces", checks.imbalance(commuter, commuter, flow))
    record("seconds", seconds)
    record("peer, seconds", peer_seconds)
    record("peer's gap", checks.relative_gap(commuter, commuter, flow))
    stopped = peer is peers.aequilibrae and peer_seconds > peers.PATIENCE_SECONDS
    ratio = "times quicker, at least: the peer was stopped" if stopped else "times quicker"
    record(ratio, peer_seconds / seconds, at_least=100)


@pytest.mark.parametrize("name", TNTP_NETWORKS)
def test_tntp_against_tap_b(timed, record, name, tmp_path):
    """Our whole call against its solving alone, in turn and both on one thread."""
    problem, runs = tntp(name), []
    files = data(f"tntp/{name}_net.tntp"), data(f"tntp/{name}_trips.tntp")
    weights = CHICAGO_WEIGHTS if name == "ChicagoSketch" else {}
    result, seconds = timed(
        lambda: rc.solve_equilibrium(problem, gap=1e-10, threads=1),
        rounds=7,
        before_each=lambda: runs.append(peers.tap_b(*files, weights, 1e-10, tmp_path)),
    )
    flow, peer_seconds = runs[0][0], np.median([own for _, own in runs])
    assert result.objective == pytest.approx(TNTP_OBJECTIVES[name], rel=1e-9)
    check(problem, result.flow, 1e-10)
    check(problem, flow, 2e-10)  # it writes flows with six decimals
    record("seconds", seconds)
    record("peer, seconds", peer_seconds)
    record("times quicker", peer_seconds / seconds, at_least=5)


@pytest.mark.parametrize("name", TNTP_NETWORKS)
def test_tntp_against_pytraf(timed, record, curve, name):
    problem = tntp(name)
    result, seconds = timed(lambda: rc.solve_equilibrium(problem, gap=1e-10, threads=1), rounds=7)
    flow, peer_seconds = peers.pytraf(problem, gap=1e-10, threads=1)
    assert result.objective == pytest.approx(TNTP_OBJECTIVES[name], rel=1e-9)
    check(problem, result.flow, 1e-10)
    check(problem, flow, 1e-9)
    record("seconds", seconds)
    record("peer, seconds", peer_seconds)
    record("times quicker", peer_seconds / seconds, at_least=5)
    curve("TNTP", name, result.convergence)


@pytest.mark.parametrize("name", SYSTEMS)
def test_a_whole_day_in_scipy_passes(in_turn, record, name):
    timetable, demand = real_system(name)
    options = {"capacity": SYSTEMS[name][1], "threads": 2}
    exported = rc.assign(timetable, demand, export_network=True, **options)
    check(exported.network, exported.network_flow, 1e-4)
    searches, scale = sampled_scipy_pass(exported.network)
    _, seconds, sample_seconds = in_turn(
        lambda: rc.assign(timetable, demand, **options), searches, rounds=5
    )
    record("whole call, seconds", seconds)
    record("passes", seconds / (scale * sample_seconds), at_most=3 if name == "singapore" else None)
