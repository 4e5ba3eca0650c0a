"""Collects each benchmark's ratio and prints them together."""

import pytest

_LINES = []


@pytest.fixture
def timed(benchmark):
    """Runs a job under pytest-benchmark; returns its result and its median time."""

    def run(job, rounds):
        result = benchmark.pedantic(job, rounds=rounds)
        return result, benchmark.stats.stats.median

    return run


@pytest.fixture
def record(request, benchmark):
    """Records a figure. A figure that misses its target fails the benchmark once all are in."""
    missed = []

    def add(name, value, *, at_most=None, at_least=None):
        benchmark.extra_info[name] = value
        line = f"{request.node.name}: {name} {value:.3g}"
        if at_most is not None or at_least is not None:
            met = value <= at_most if at_least is None else value >= at_least
            target = f"at most {at_most}" if at_least is None else f"at least {at_least}"
            line += f" (target {target}: {'met' if met else 'MISSED'})"
            missed.extend([] if met else [line])
        _LINES.append(line)

    yield add
    assert not missed


def pytest_terminal_summary(terminalreporter):
    terminalreporter.section("ratios")
    for line in _LINES:
        terminalreporter.line(line)
