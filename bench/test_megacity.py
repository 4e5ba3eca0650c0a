"""The megacity at three sizes: time beside SciPy's shortest paths, memory, and two threads."""

import json
import sys
import time
from functools import cache

import numpy as np
import pytest
from scipy.sparse.csgraph import dijkstra

import railcore as rc
from bench.measure import peak_gigabytes
from railcore.examples.files import write_files
from railcore.examples.megacity import City
from tests import checks

SIZES = {"a tenth": 1 / 10, "a third": 1 / 3, "whole": 1}
SAMPLE = 40


@pytest.fixture(scope="module")
def scenario_file(tmp_path_factory):
    @cache
    def written(size):
        write_files(
            City(SIZES[size]), "megacity", folder := tmp_path_factory.mktemp("city"), seed=0
        )
        return folder / "scenario.toml"

    return written


def run(command, scenario, out, *flags):
    """In a process of its own, so that its memory can be measured."""
    line = [sys.executable, "-m", "railcore", command, scenario, "--quiet", f"--out={out}", *flags]
    return peak_gigabytes(line), json.loads((out / "summary.json").read_text())


def estimated_pass_seconds(network):
    graph, sinks = checks.backward_graph(network, network.free_time), np.unique(network.sink)
    start = time.perf_counter()
    dijkstra(graph, indices=np.random.default_rng(0).choice(sinks, SAMPLE, replace=False))
    return (time.perf_counter() - start) * len(sinks) / SAMPLE


@pytest.mark.parametrize("size", SIZES)
def test_megacity_assigned(timed, record, curve, scenario_file, size, tmp_path):
    flags = (scenario_file(size), tmp_path, "--gap=1e-3", "--threads=2")
    (gigabytes, summary), seconds = timed(lambda: run("assign", *flags), 1)
    tight = rc.read_scenario(scenario_file(size)).assign(gap=1e-4, threads=2, export_network=True)
    network, whole = tight.network, size == "whole"
    assert summary["relative_gap"] <= 1e-3
    assert checks.relative_gap(network, network, tight.network_flow) <= 1e-4
    one_pass = estimated_pass_seconds(network)
    record("nodes", network.nodes)
    record("peak load", tight.summary["max_load_factor"])
    record("whole command, seconds", seconds)
    record("solver to 1e-3, seconds", summary["solve_seconds"])
    record("solver to 1e-4, seconds", tight.summary["solve_seconds"])
    record("SciPy pass, seconds", one_pass)
    record("passes", summary["solve_seconds"] / one_pass, at_most=1 if whole else None)
    record("memory, GB", gigabytes, at_most=6 if whole else None)
    curve("megacity", size, tight.convergence)


@pytest.mark.parametrize("size", SIZES)
def test_megacity_simulated(timed, record, scenario_file, size, tmp_path):
    (gigabytes, summary), seconds = timed(lambda: run("simulate", scenario_file(size), tmp_path), 1)
    assert summary["served"] + summary["unserved"] == round(7e6 * SIZES[size])
    record("whole command, seconds", seconds)
    record("solver, seconds", summary["solve_seconds"])
    record("memory, GB", gigabytes, at_most=4 if size == "whole" else None)


def test_megacity_on_two_threads(timed, record, scenario_file):
    """In turn, so that a machine whose speed drifts favours neither."""
    scenario = rc.read_scenario(scenario_file("whole"))

    def gain():
        one, two = (scenario.assign(gap=1e-3, threads=threads) for threads in (1, 2))
        assert one.loads.equals(two.loads)
        gains.append(one.summary["solve_seconds"] / two.summary["solve_seconds"])

    gains = []
    timed(gain, rounds=3)
    record("times quicker than one thread", np.median(gains), at_least=1.7)
