"""Collects each benchmark's figures, prints them together, and writes the report."""

import statistics
from pathlib import Path

import pytest

from bench import report
from bench.measure import median_seconds

FOLDER = Path(__file__).parents[1] / "out" / "bench"
_RUN = {"benchmarks": {}, "curves": {}, "still_to_run": 0}


def _entry(name):
    return _RUN["benchmarks"].setdefault(name, {"outcome": "passed", "figures": []})


@pytest.fixture
def timed(request, benchmark):
    """Runs a job under pytest-benchmark; returns its result and its median time."""

    def run(job, rounds, before_each=None):
        result = benchmark.pedantic(job, setup=before_each, rounds=rounds)
        _entry(request.node.name)["seconds"] = list(benchmark.stats.stats.data)
        return result, benchmark.stats.stats.median

    return run


@pytest.fixture
def in_turn(timed):
    """As `timed`, with the median time of another job too. The two take turns, so that a machine
    whose speed drifts favours neither."""

    def run(job, other, rounds):
        seconds = []
        found = timed(job, rounds, lambda: seconds.append(median_seconds(other, rounds=1)))
        return *found, statistics.median(seconds)

    return run


@pytest.fixture
def record(request):
    """Records a figure. A figure that misses its target fails the benchmark once all are in."""
    figures = _entry(request.node.name)["figures"]

    def add(name, value, *, at_most=None, at_least=None):
        figures.append({"name": name, "value": float(value), "target": "", "met": None})
        if at_most is not None:
            figures[-1] |= {"target": f"at most {at_most}", "met": bool(value <= at_most)}
        if at_least is not None:
            figures[-1] |= {"target": f"at least {at_least}", "met": bool(value >= at_least)}

    yield add
    assert [own for own in figures if own["met"] is False] == []


@pytest.fixture
def curve():
    def add(problem, method, history, measure="relative_gap"):
        points = {"seconds": history["seconds"].tolist(), "values": history[measure].tolist()}
        _RUN["curves"].setdefault(f"{problem}: {measure.replace('_', ' ')}", {})[method] = points

    return add


def pytest_runtest_logreport(report):
    if report.when != "teardown" and not report.passed:
        _entry(report.nodeid.rpartition("::")[2])["outcome"] = report.outcome


def pytest_collection_finish(session):
    _RUN["still_to_run"] = len(session.items)


def pytest_runtest_logfinish():
    """After each benchmark, so that a run which is stopped keeps what it has measured."""
    _RUN["still_to_run"] -= 1
    report.write(_RUN, FOLDER)


def pytest_terminal_summary(terminalreporter):
    terminalreporter.section("ratios")
    for name, figure, value, target in report.figure_table(_RUN).itertuples(index=False):
        terminalreporter.line(f"{name}: {figure} {value} {target}")
    terminalreporter.line(f"Report: {FOLDER / 'report.html'}")
