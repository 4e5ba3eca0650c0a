"""The simulation's, planning's and stopping's kernels raise on spoilt input, and never crash.

The arguments are recorded from small real runs, so a new array is covered without a change here.
"""

from contextlib import suppress

import numpy as np
import pytest

import railcore as rc
from railcore import _core
from tests.planning.small_plans import made_up_demand, small_case

pytestmark = pytest.mark.kernels
KERNELS = ("find_itineraries", "simulate", "solve_pattern", "search_patterns", "Planner")
PARTS = ("rules", "trains", "itineraries", "known", "crowd", "duties", "blockages")


@pytest.fixture(scope="module")
def recorded():
    calls = {}

    def recorder(name, kernel):
        def record(*arguments, **keywords):
            calls.setdefault(name, (arguments, keywords))
            return kernel(*arguments, **keywords)

        return record

    timetable, demand, options = small_case(1)
    line = {"name": "line", "stations": list("ABCD"), "running": 150, "frequency": 6}
    line = rc.timetable_from_lines([line | {"from": "6:30", "to": "8:30"}])
    with pytest.MonkeyPatch.context() as patch:
        for name in KERNELS:
            patch.setattr(_core, name, recorder(name, getattr(_core, name)))
        caps = [{"station": "A", "per_minute": 2}]
        ends = timetable.stations.id[timetable.stops.station[timetable.calls.stop[:2]]].tolist()
        blocked = [{"between": ends, "from": "7:10", "to": "7:50"}]
        incident = {"entry_caps": caps, "blockages": blocked, "route_choice": "equilibrium"}
        rc.simulate(timetable, demand, capacity=40, retime=False, **incident)
        rc.plan(timetable, demand, generations=1, **options)
        types = [{"name": "express", "trains": 2}]
        counts = made_up_demand(line, hours=[7], most=500)
        rc.optimize_stops(line, counts, capacity=200, types=types, restarts=1, verify=1)
    return calls


class Watched:
    """Stands in for an argument, and passes whatever the kernel reads of it through `change`."""

    def __init__(self, given, path, change):
        self._given, self._path, self._change = given, path, change

    def __getattr__(self, name):
        value, path = getattr(self._given, name), f"{self._path}.{name}"
        if name in ("intervals", "services", "termini"):
            return [Watched(row, path, self._change) for row in value]
        return (
            Watched(value, path, self._change)
            if name in PARTS and hasattr(value, "__dict__")
            else self._change(path, value)
        )


def run(recorded, name, change):
    arguments, keywords = recorded[name]
    arguments = [
        Watched(own, at, change) if hasattr(own, "__dict__") else own
        for at, own in enumerate(arguments)
    ]
    found = getattr(_core, name)(*arguments, **keywords)
    if name == "Planner":
        fewest = [row.fewest for row in arguments[0].intervals]
        found.score(np.array([fewest], dtype=np.int32))


def values_read(recorded, name):
    read = {}

    def note(path, value):
        read[path] = value
        return value

    run(recorded, name, note)
    return read


def replacing(wanted, new):
    return lambda path, value: new if path == wanted else value


@pytest.mark.parametrize("name", KERNELS[:-1])
def test_a_short_array_raises(recorded, name):
    read = values_read(recorded, name)
    arrays = {path: own for path, own in read.items() if isinstance(own, np.ndarray)}
    assert len(arrays) >= 10
    for path, array in arrays.items():
        with pytest.raises(ValueError, match=r"must|entries"):
            run(recorded, name, replacing(path, array[:-1]))


@pytest.mark.parametrize("name", KERNELS)
def test_a_wrong_number_raises_or_is_answered(recorded, name):
    """A fault shows as a crash or a hang, or as a sanitizer's report."""
    random, answered, tried = np.random.default_rng(0), 0, 0
    for path, value in values_read(recorded, name).items():
        for wrong in (-2, -1, 0, 1, 3, 100_000):
            if isinstance(value, np.ndarray):
                spoilt = value.copy()
                spoilt[random.integers(len(value))] = wrong
            elif name == "Planner" and isinstance(value, int | float | np.number):
                spoilt = wrong
            else:
                continue
            tried += 1
            with suppress(ValueError, ArithmeticError):
                run(recorded, name, replacing(path, spoilt))
                answered += 1
    assert 0 < answered < tried
