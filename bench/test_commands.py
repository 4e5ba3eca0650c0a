"""Whole commands from files to report, beside the time that Python takes to import its arrays.

Each runs in a process of its own, with bytecode cached as it is after a user's first run.
"""

import json
import os
import subprocess
import sys

import pandas as pd
import pytest

from bench.measure import peak_gigabytes
from tests.data import SYSTEMS, data, real_scenario

MOST_IMPORTS = {"bart": 2.5, "london": 12}
MOST_GIGABYTES = {"singapore": 2}
MOST_MEGABYTES = {"london": 10}


def python(*words):
    cached = {name: own for name, own in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    subprocess.run([sys.executable, *words], check=True, stdout=subprocess.DEVNULL, env=cached)


def an_import():
    python("-c", "import numpy, pandas, pyarrow")


def command_line(command, name, folder, *flags):
    is_london = name == "london"
    scenario = data("systems/london/scenario.toml") if is_london else real_scenario(name, folder)
    return ["-m", "railcore", command, scenario, "--threads=2", f"--out={folder / 'out'}", *flags]


@pytest.fixture
def in_imports(in_turn, record):
    def measure(words, rounds, at_most=None):
        """The first run is not timed. It measures the memory, and fills the caches."""
        gigabytes = peak_gigabytes([sys.executable, *words, "--quiet"])
        _, seconds, yardstick = in_turn(lambda: python(*words), an_import, rounds)
        record("seconds", seconds)
        record("an import, seconds", yardstick)
        record("imports", seconds / yardstick, at_most=at_most)
        return gigabytes

    return measure


@pytest.mark.parametrize("name", [*SYSTEMS, "london"])
def test_assign(in_imports, record, name, tmp_path):
    words, out = command_line("assign", name, tmp_path), tmp_path / "out"
    gigabytes = in_imports(words, 11 if name == "bart" else 5, MOST_IMPORTS.get(name))
    summary = json.loads((out / "summary.json").read_text(encoding="utf-8"))
    assert summary["relative_gap"] <= 1e-4
    assert summary["served"] > 0.99 * summary["passengers"]
    record("solver, seconds", summary["solve_seconds"])
    record("memory, GB", gigabytes, at_most=MOST_GIGABYTES.get(name))
    megabytes = (out / "report.html").stat().st_size / 1e6
    record("report, MB", megabytes, at_most=MOST_MEGABYTES.get(name))


def test_a_study_without_its_searches(in_imports, record, tmp_path):
    """Both timetables are assigned and simulated, and the second has the proposed dwells."""
    gigabytes = in_imports(command_line("study", "bart", tmp_path, "--steps=dwell"), 7, at_most=6)
    assert pd.read_csv(tmp_path / "out" / "steps.csv")["score_minutes"].count() == 2
    record("memory, GB", gigabytes)
