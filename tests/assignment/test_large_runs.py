"""The megacity, and what happens when memory runs short or a run is killed."""

import subprocess
import sys

import pytest

import railcore as rc
from railcore.examples.files import write_files
from railcore.examples.megacity import City
from railcore.io.folder import files_in

KILLED_WHILE_SAVING = """
import os, sys
import railcore as rc
from railcore.report import result
result.render = lambda page: os.kill(os.getpid(), 9)
rc.example("light-rail").assign(alpha=9).save(sys.argv[1])
"""
WITH_LITTLE_ROOM = """
import resource, sys
import railcore as rc
scenario = rc.example("light-rail")
demand = rc.read_demand(scenario.demand.to_frame(), scenario.timetable, scale=1000)
held = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (held + 10**9, resource.RLIM_INFINITY))
rc.simulate(scenario.timetable, demand)
"""


@pytest.mark.slow
def test_the_megacity_has_its_published_size():
    city = City(1)
    timetable = city.timetable()
    rows = city.demand(timetable.stations, seed=0).to_frame()
    sizes = [len(own) for own in (timetable.stations, timetable.routes, timetable.trips)]
    assert sizes == [1815, 128, 7486]
    assert (rows["passengers"].sum(), rows.groupby(["origin", "destination"]).ngroups) == (
        7e6,
        83_838,
    )
    assert rows["destination"].nunique() == 1815


def test_a_tenth_of_the_megacity_is_connected_and_crowded(tmp_path):
    write_files(City(0.1), "megacity", tmp_path, seed=0)
    result = rc.read_scenario(tmp_path / "scenario.toml").assign()
    assert result.summary["served"] > 0.999 * 700_000
    assert 1.6 < result.loads.groupby("route_id")["load_factor"].max().median() < 2.2


@pytest.mark.parametrize("name", ["assign", "simulate"])
def test_too_little_memory_is_refused_with_the_estimate(command, monkeypatch, tmp_path, name):
    monkeypatch.setenv("RAILCORE_MEMORY_GB", "0.001")
    outcome = command(name, "--example", "light-rail", "--out", tmp_path / "out")
    assert outcome.code == 2
    assert "GB more memory, and 0.001 GB is free" in outcome.err
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_limit_on_the_process_counts():
    run = subprocess.run([sys.executable, "-c", WITH_LITTLE_ROOM], capture_output=True, text=True)
    assert "InputError: The simulation needs about 5.4 GB" in run.stderr


@pytest.mark.slow
def test_a_kill_while_saving_leaves_the_earlier_result_whole(tmp_path):
    earlier = rc.example("light-rail").assign()
    earlier.save(tmp_path, report=False)
    names = files_in(tmp_path)
    assert subprocess.run([sys.executable, "-c", KILLED_WHILE_SAVING, tmp_path]).returncode == -9
    assert rc.read_result(tmp_path).loads.equals(earlier.loads)
    earlier.save(tmp_path, report=False)
    assert files_in(tmp_path) == names
