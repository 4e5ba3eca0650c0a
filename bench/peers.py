"""Other solvers on a FlowProblem. Each returns its flows and the seconds spent solving."""

import os
import re
import subprocess
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

PATIENCE_SECONDS = 300


def reversed_problem(problem):
    """The peers search from origins. Reversed, they too search from the few destinations."""
    return problem.replace(
        tail=problem.head, head=problem.tail, source=problem.sink, sink=problem.source
    )


def pytraf(problem, gap, threads):
    peer = pytest.importorskip("pytraf")
    links = {
        "from_node": problem.tail,
        "to_node": problem.head,
        "free_flow_time": problem.free_time,
        "capacity": problem.capacity,
        "b": problem.alpha,
        "power": np.maximum(problem.beta, 1),  # it rejects the 0 that TNTP gives constant arcs
    }
    network = peer.Network.from_tables(links, num_nodes=problem.nodes)
    trips = {"origin": problem.source, "destination": problem.sink, "flow": problem.passengers}
    demand = peer.Demand.from_table(network, trips)
    start = time.perf_counter()
    result = network.assign(demand, gap=gap, threads=threads, max_iter=1_000_000)
    return np.array(result.links.flow), time.perf_counter() - start


def aequilibrae(problem, gap, threads):
    """Biconjugate Frank-Wolfe, its quickest method. It is stopped after PATIENCE_SECONDS, gap or
    no gap, which can only shorten its time."""
    os.environ["AEQ_SHOW_PROGRESS"] = "FALSE"
    paths = pytest.importorskip("aequilibrae.paths")
    from aequilibrae.matrix import AequilibraeMatrix

    link_ids = np.arange(1, len(problem.tail) + 1)
    graph = paths.Graph()
    graph.network = pd.DataFrame(
        {
            "link_id": link_ids,
            "a_node": problem.tail + 1,
            "b_node": problem.head + 1,
            "direction": 1,
            "time": np.maximum(problem.free_time, 1e-9),  # it rejects zero
            "capacity": problem.capacity,
            "alpha": problem.alpha,
            "beta": problem.beta,
        }
    )
    zones = np.union1d(problem.source, problem.sink).astype(np.int64)
    graph.prepare_graph(zones + 1)
    graph.set_graph("time")
    graph.set_blocked_centroid_flows(False)

    matrix = AequilibraeMatrix()
    matrix.create_empty(zones=len(zones), matrix_names=["trips"], memory_only=True)
    matrix.index[:] = zones + 1
    matrix.matrices[:] = 0
    cells = np.searchsorted(zones, problem.source), np.searchsorted(zones, problem.sink), 0
    np.add.at(matrix.matrices, cells, problem.passengers)
    matrix.computational_view(["trips"])

    assignment = paths.TrafficAssignment()
    assignment.set_classes([paths.TrafficClass("passengers", graph, matrix)])
    assignment.set_vdf("BPR")
    assignment.set_vdf_parameters({"alpha": "alpha", "beta": "beta"})
    assignment.set_capacity_field("capacity")
    assignment.set_time_field("time")
    assignment.set_algorithm("bfw")
    assignment.set_cores(threads)
    assignment.max_iter = 100_000
    assignment.rgap_target = gap
    start, solver = time.perf_counter(), assignment.assignment
    converged = solver.check_convergence
    solver.check_convergence = lambda: converged() or time.perf_counter() - start > PATIENCE_SECONDS
    assignment.execute()
    seconds = time.perf_counter() - start
    return assignment.results()["PCE_tot"].reindex(link_ids, fill_value=0).to_numpy(), seconds


def tap_b(network, trips, weights, gap, folder):
    """Boyles's tap-b, a serial build of which RAILCORE_TAPB names, on the TNTP files themselves.

    Like railcore it starts from nothing. Its gap divides by the least cost and ours by the cost
    paid, which at 1e-10 differ in the tenth digit. Its own clock leaves out the measuring of the
    gap, so the time is that between its first and last messages on solving. No reading of the
    network or writing of flows falls in that, and it is spared its objective function."""
    if not (binary := os.environ.get("RAILCORE_TAPB")):
        pytest.skip("needs a serial build of tap-b: set RAILCORE_TAPB to its path")
    factors = "".join(
        f"<{name.removesuffix('_weight').upper()} FACTOR> {value}\n"
        for name, value in weights.items()
    )
    (folder / "net.tntp").write_text(factors + network.read_text())
    (folder / "trips.tntp").write_text(trips.read_text())
    (folder / "parameters.txt").write_text(
        "<FILE PATH> ./\n<NETWORK FILE> net.tntp\n<TRIPS FILE> trips.tntp\n<FLOWS FILE> flows.txt\n"
        f"<CONVERGENCE GAP> {gap}\n<OMIT BECKMANN> 1\n"
    )
    command = [Path(binary).resolve(), "parameters.txt"]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as process:
        heard = [
            time.perf_counter()
            for line in process.stdout
            if line.startswith(("Creating initial bushes", "Iteration"))
        ]
    assert process.returncode == 0
    flows = re.findall(r"^\(\d+,\d+\) (\S+)", (folder / "flows.txt").read_text(), re.MULTILINE)
    return np.array(flows, dtype=float), heard[-1] - heard[0]
