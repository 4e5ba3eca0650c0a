"""The build in RAILCORE_TEST_CORE gives the same bits as the installed one."""

import hashlib
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd
import pytest

import railcore as rc
from tests.random_railways import random_express_line, random_shuttles

pytestmark = pytest.mark.kernels
QUICK = {"capacity": 40, "threads": 2}


def results(folder):
    """One small run of each kernel, on trains that are full."""
    timetable, demand, rules = random_express_line(folder / "line", 1)
    line, crowded = (timetable, demand), random_shuttles(folder / "shuttles", 0)[:2]
    yield "bush", rc.assign(*line, **QUICK)
    yield "frank-wolfe", rc.assign(*line, method="biconjugate", **QUICK)
    yield "simulate", rc.simulate(*crowded, capacity=15, runs=2, threads=2)
    yield "optimize", rc.optimize(*line, moves=1000, runs=0, operations=rules, **QUICK)
    swarm = {"particles": 10, "generations": 5, "min_frequency": 1}
    yield "plan", rc.plan(*line, capacity=400, threads=2, operations=rules, **swarm)
    search = {"restarts": 2, "verify": 1, "assignments": 2}
    yield "stops", rc.optimize_stops(*line, operations=rules, **search, **QUICK)
    counts = {"station": list("ABCDE"), "start": "8:00", "end": "9:00"}
    counts |= {"entries": [90, 40, 70, 30, 60], "exits": [50, 60, 40, 60, 80]}
    yield "estimate", rc.estimate_demand(timetable, pd.DataFrame(counts))


def digests():
    with tempfile.TemporaryDirectory() as folder:
        return {
            f"{model} {name}": hashlib.sha256(exactly(table).encode()).hexdigest()
            for model, result in results(Path(folder))
            for name, table in result._tables.items()
            if name != "notices"
        }


def exactly(table):
    timings = [name for name in table if name in ("seconds", "solve_seconds")]
    return repr(table.drop(columns=timings).to_dict("list"))


@pytest.mark.skipif("RAILCORE_TEST_CORE" not in os.environ, reason="needs a second build")
def test_another_compiler_and_library_give_the_same_bits():
    usual = {k: v for k, v in os.environ.items() if k not in ("RAILCORE_TEST_CORE", "LD_PRELOAD")}
    line, root = [sys.executable, "-m", __name__], Path(__file__).parents[2]
    assert digests() == json.loads(subprocess.check_output(line, env=usual, cwd=root))


if __name__ == "__main__":
    print(json.dumps(digests()))
