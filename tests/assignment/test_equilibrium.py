"""The solvers on general networks."""

import pickle
import signal
import threading

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from pytest import approx

import railcore as rc
from tests import checks
from tests.data import TNTP_OBJECTIVES, tntp

METHODS = ["bush", "biconjugate", "frank-wolfe"]
BRAESS = {
    "tail": [0, 0, 1, 2, 1],
    "head": [1, 2, 3, 3, 2],
    "free_time": [1, 50, 50, 1, 8],
    "capacity": 1,
    "alpha": [10, 0.02, 0.02, 10, 0.125],
    "beta": 1,
    "source": [0],
    "sink": [3],
    "passengers": [6],
}


def grid(seed, side=5, beta=4.0, passengers=30):
    """Two-way streets with parallel arcs, self-loops, and cycles of no cost."""
    random = np.random.default_rng(seed)
    node = np.arange(side * side).reshape(side, side)
    a = np.concatenate([node[:-1].ravel(), node[:, :-1].ravel(), node[0, :2], [0]])
    b = np.concatenate([node[1:].ravel(), node[:, 1:].ravel(), node[1, :2], [0]])
    return rc.FlowProblem(
        tail=np.concatenate([a, b]),
        head=np.concatenate([b, a]),
        free_time=np.tile(random.integers(0, 5, len(a)), 2),
        capacity=random.uniform(20, 80, 2 * len(a)),
        alpha=random.choice([0, 0.15, 1], 2 * len(a)),
        beta=beta,
        source=random.integers(0, side * side, 3 * side * side),
        sink=random.integers(0, side * side, 3 * side * side),
        passengers=random.uniform(0, passengers, 3 * side * side),
    )


def acyclic(seed, nodes=1300, sinks=19):
    """Shuffled nodes with few or many arcs, dead ends, and sinks that others pass through. Arcs
    that follow one another form rides, some of which have a constant arc in them."""
    random = np.random.default_rng(seed)
    tail = np.concatenate(
        [np.arange(nodes - 1), random.integers(0, nodes - 1, nodes), np.repeat([5, 511, 600], 30)]
    )
    reach = np.where(np.arange(len(tail)) < nodes - 1, 1, random.integers(1, 90, len(tail)))
    head = np.minimum(tail + reach, nodes - 1)
    tail, head = np.append(tail, [7, 700]), np.append(head, [nodes, nodes])
    sink = random.choice(random.integers(1, nodes, sinks), 300)
    name = random.permutation(nodes + 1)
    return rc.FlowProblem(
        tail=name[tail],
        head=name[head],
        free_time=random.integers(0, 3, len(tail)) + (head - tail) * 0.9,
        capacity=random.uniform(100, 400, len(tail)),
        alpha=random.choice([0, 0.15, 1], len(tail)),
        source=name[random.integers(0, sink + 1)],
        sink=name[sink],
        passengers=random.uniform(0, 20, len(sink)) * (random.random(len(sink)) < 0.9),
    )


def assert_solved(problem, result, gap):
    assert result.stop_reason == "gap"
    assert result.relative_gap <= gap
    found = checks.relative_gap(problem, problem, result.flow)
    assert found == approx(result.relative_gap, abs=1e-13)
    assert checks.imbalance(problem, problem, result.flow) < 1e-11 * problem.passengers.sum()
    assert result.cost == approx(checks.costs(problem, result.flow))


@pytest.mark.slow
@pytest.mark.parametrize("name", TNTP_OBJECTIVES)
def test_tntp_reference_objectives(name):
    problem = tntp(name)
    result = rc.solve_equilibrium(problem, gap=1e-10)
    assert result.objective == approx(TNTP_OBJECTIVES[name], rel=1e-9)
    assert_solved(problem, result, 1e-10)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.kernels
def test_braess(method):
    # With x on each outer route: 10 (6 - x) + 51 + x = 20 (6 - x) + 10 + (6 - 2 x).
    x = 25 / 13
    result = rc.solve_equilibrium(rc.FlowProblem(**BRAESS), method=method, gap=1e-9)
    assert result.flow == approx([6 - x, x, x, 6 - x, 6 - 2 * x], abs=1e-5)


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.sampled_from([1, 1.5, 4, 8]))
@example(100, 4)  # the gap stalls while every detour looks balanced
@example(29, 4)  # nearly empty arcs tie, and need long runs of sweeps
@pytest.mark.kernels
def test_the_bush_method_is_precise_on_awkward_networks(seed, beta):
    problem = grid(seed, beta=beta)
    assert_solved(problem, rc.solve_equilibrium(problem, gap=1e-11, max_iterations=300), 1e-11)


@pytest.mark.parametrize(("seed", "beta"), [(0, 4), (1, 4), (2, 1.5)])
@pytest.mark.kernels
def test_the_bush_method_is_precise_on_awkward_acyclic_networks(seed, beta):
    problem = acyclic(seed).replace(beta=beta)
    assert_solved(problem, rc.solve_equilibrium(problem, gap=1e-10, max_iterations=300), 1e-10)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.kernels
def test_threads_and_instructions_do_not_change_an_acyclic_result(method, monkeypatch):
    problem = acyclic(3)
    widest = rc.solve_equilibrium(problem, method=method, gap=1e-3, threads=3)
    monkeypatch.setenv("RAILCORE_SIMD", "baseline")
    plain = rc.solve_equilibrium(problem, method=method, gap=1e-3, threads=1)
    assert_solved(problem, plain, 1e-3)
    assert np.array_equal(widest.flow, plain.flow)


@pytest.mark.kernels
def test_acyclic_bushes_are_kept_and_serve_new_demand():
    problem = acyclic(4)
    earlier = rc.solve_equilibrium(problem, gap=1e-6)
    again = rc.solve_equilibrium(problem, gap=1e-6, warm_start=earlier)
    assert (again.iterations, again.flow) == (0, approx(earlier.flow, abs=1e-8))
    other = problem.replace(passengers=problem.passengers[::-1])
    assert_solved(other, rc.solve_equilibrium(other, gap=1e-8, warm_start=earlier), 1e-8)


@pytest.mark.parametrize("beta", [4, 2.5])
@pytest.mark.kernels
def test_conjugate_directions_save_iterations(beta):
    problem = grid(1, beta=beta)
    plain, conjugate = (rc.solve_equilibrium(problem, method=m) for m in METHODS[:0:-1])
    assert_solved(problem, plain, 1e-4)
    assert_solved(problem, conjugate, 1e-4)
    assert conjugate.iterations < plain.iterations / 2


def test_auto_picks_by_gap():
    methods = [rc.solve_equilibrium(grid(1), gap=gap).method for gap in (0.1, 1e-3)]
    assert methods == ["frank-wolfe", "bush"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.kernels
def test_threads_do_not_change_a_cyclic_result(method):
    problem = grid(2, side=9)
    one, two = (rc.solve_equilibrium(problem, method=method, gap=1e-3, threads=n) for n in (1, 2))
    assert np.array_equal(one.flow, two.flow)


@pytest.mark.parametrize(
    ("first", "second"),
    [("bush", "bush"), ("bush", "frank-wolfe"), ("biconjugate", "biconjugate")],
)
def test_a_warm_start_at_the_answer_needs_no_iteration(first, second):
    problem = grid(3)
    earlier = pickle.loads(pickle.dumps(rc.solve_equilibrium(problem, method=first)))
    result = rc.solve_equilibrium(problem, method=second, warm_start=earlier)
    assert earlier.iterations > 0
    assert result.iterations == 0
    assert result.flow == approx(earlier.flow)


@pytest.mark.parametrize("first", ["bush", "biconjugate"])
@pytest.mark.parametrize(("second", "gap"), [("bush", 1e-10), ("biconjugate", 1e-4)])
@pytest.mark.kernels
def test_a_warm_start_takes_new_costs_and_demand(first, second, gap):
    earlier = rc.solve_equilibrium(grid(4).replace(sink=grid(4).sink // 2), method=first)
    problem = grid(5)
    result = rc.solve_equilibrium(problem, method=second, gap=gap, warm_start=earlier)
    assert_solved(problem, result, gap)


@pytest.fixture(scope="module")
def problem(commuter):
    return commuter.assign(departure_choice=True, export_network=True, gap=0.5).network


def test_a_warm_start_on_a_timetable_saves_iterations(problem):
    earlier = rc.solve_equilibrium(problem)
    busier = problem.replace(passengers=problem.passengers * 1.01)
    result = rc.solve_equilibrium(busier, warm_start=earlier)
    assert_solved(busier, result, 1e-4)
    assert result.iterations <= earlier.iterations / 2


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("limit", "reason"),
    [({"max_iterations": 2}, "iteration_limit"), ({"time_limit": 0}, "time_limit")],
)
def test_a_limit_returns_flows_that_carry_everyone(method, limit, reason):
    problem = grid(6)
    result = rc.solve_equilibrium(problem, method=method, gap=0, **limit)
    assert result.stop_reason == reason
    assert result.relative_gap == approx(checks.relative_gap(problem, problem, result.flow))
    assert checks.imbalance(problem, problem, result.flow) < 1e-9


@pytest.fixture
def _ctrl_c_raises():
    """A shell starts its background jobs with Ctrl-C ignored, and Python then leaves it so."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.usefixtures("_ctrl_c_raises")
@pytest.mark.parametrize("method", METHODS)
def test_ctrl_c_returns_the_best_so_far(problem, method):
    timer = threading.Timer(0.5, signal.raise_signal, [signal.SIGINT])
    timer.start()
    result = rc.solve_equilibrium(problem, method=method, gap=0, time_limit=60)
    timer.join()
    assert result.stop_reason == "interrupt"
    assert result.relative_gap == result.convergence.query("measured").relative_gap.min()
    assert result.relative_gap == approx(checks.relative_gap(problem, problem, result.flow))
    assert checks.imbalance(problem, problem, result.flow) < 1e-6


def test_sparse_node_ids_change_nothing():
    dense = grid(7)
    ends = ("tail", "head", "source", "sink")
    sparse = dense.replace(**{name: getattr(dense, name) * 10**7 for name in ends})
    result = rc.solve_equilibrium(sparse)
    assert np.array_equal(result.flow, rc.solve_equilibrium(dense).flow)
    assert rc.solve_equilibrium(sparse, warm_start=result).iterations == 0


def test_no_demand_is_an_equilibrium():
    result = rc.solve_equilibrium(
        rc.FlowProblem(**BRAESS | {"source": [], "sink": [], "passengers": []})
    )
    assert (result.flow.tolist(), result.relative_gap) == ([0] * 5, 0)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"head": [1, 2]}, r"head has the shape \(2,\)"),
        ({"tail": [[0, 0, 1, 2, 1]]}, "tail has the shape"),
        ({"tail": [0, 0, 1, 2, -1]}, r"tail\[4\] is -1"),
        ({"tail": [0, 0, 1, 2, 1.5]}, r"tail\[4\] is 1.5"),
        ({"sink": [2**32 + 3]}, r"sink\[0\]"),
        ({"free_time": [1, 1, 1, np.nan, 1]}, r"free_time\[3\]"),
        ({"free_time": "quick"}, "free_time must hold numbers"),
        ({"capacity": 0}, "needs a capacity above 0"),
        ({"beta": 0.5}, "beta of at least 1"),
        ({"beta": 500}, "overflow"),
        ({"passengers": [-1]}, r"passengers\[0\]"),
        ({"source": [3], "sink": [0]}, "No route leads from node 3 to node 0"),
    ],
)
@pytest.mark.kernels
def test_bad_arrays(change, words):
    with pytest.raises(rc.InputError, match=words):
        rc.solve_equilibrium(rc.FlowProblem(**BRAESS | change))


def test_a_warm_start_from_other_arcs_is_refused():
    with pytest.raises(rc.InputError, match="other arcs"):
        rc.solve_equilibrium(grid(1), warm_start=rc.solve_equilibrium(rc.FlowProblem(**BRAESS)))
