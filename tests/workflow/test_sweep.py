"""Sweeps, on local processes and on a Dask cluster on loopback."""

import json
import os
import subprocess
import sys
import threading
import time
from contextlib import ExitStack

import pandas as pd
import pytest
from pytest import approx

import railcore as rc
from railcore.workflow.sweep.local import run_locally
from railcore.workflow.sweep.worker import Job
from tests import tiny

TRAINS = {"one": "A 8:00, B 8:10", "two": "A 8:10, B 8:20"}


@pytest.fixture
def scenario(tmp_path):
    tiny.write_feed(tmp_path / "feed", TRAINS)
    tiny.write_demand(tmp_path / "od.csv", "A,B,8:00,8:10,60")
    (tmp_path / "s.toml").write_text('[timetable]\ngtfs = "feed"\n[demand]\nfile = "od.csv"\n')
    return tmp_path / "s.toml"


def cases_in(folder):
    return pd.read_csv(folder / "cases.csv").drop(columns="solve_seconds")


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_a_grid_gives_each_case_its_own_result_and_records_failures(command, scenario, tmp_path):
    flags = ["--vary", "capacity=60,120,-1", "--vary", "demand.scale=1,2"]
    assert command("sweep", scenario, *flags, "--out", tmp_path / "out").code == 0
    result = rc.read_result(tmp_path / "out")
    assert (result.summary["cases"], result.summary["failed"]) == (6, 2)
    assert result.cases["max_load_factor"][:4].tolist() == approx([1, 2, 0.5, 1])
    assert "--capacity cannot be '-1'" in result.cases["error"][4]
    assert rc.read_result(tmp_path / "out" / result.cases["folder"][1]).summary["served"] == 120
    assert len(result.plot_cases("max_load_factor").data) == 4


@pytest.mark.slow
def test_a_rerun_does_what_is_missing_or_changed(scenario, tmp_path):
    def reused(*values):
        result = rc.sweep(rc.read_scenario(scenario), {"alpha": values}, folder=tmp_path, workers=1)
        assert result.summary["failed"] == 0
        return result.summary["reused"], result.cases

    count, cases = reused(0.1, 0.2)
    assert count == 0
    assert reused("0.1", "0.2")[1].equals(cases)
    (tmp_path / cases["folder"][0] / "loads.csv").unlink()
    assert reused(0.1, 0.2, 0.3)[0] == 1
    tiny.write_demand(tmp_path / "od.csv", "A,B,8:00,8:10,61")
    assert reused(0.1)[0] == 0
    scenario.write_text(scenario.read_text() + "[assign]\nbeta = 2\n")
    assert reused(0.1)[0] == 0


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--vary alpah=1", "Did you mean 'alpha'"),
        ("--vary fleet=3", "Change --run for 'operations.fleet', 'optimize.fleet', 'plan.fleet'"),
        ("--vary capacity=abc", "No case can be set up"),
        ("--vary alpha", "write KEY=A,B,C"),
        ("--vary alpha=1 --run fly", "--run cannot be"),
        ("--vary alpha=1 --vary assign.alpha=2", "twice"),
    ],
)
def test_bad_input_stops_before_any_case(command, scenario, tmp_path, flags, words):
    outcome = command("sweep", scenario, *flags.split(), "--out", tmp_path / "out")
    assert (outcome.code, words in outcome.err) == (2, True)
    assert not (tmp_path / "out").exists()


def test_a_key_of_one_route_leaves_flags_standing(command, scenario, tmp_path):
    scenario.write_text(scenario.read_text() + "[rolling_stock]\nroutes.r.capacity = 500\n")
    flags = [
        "--capacity",
        30,
        "--vary",
        "rolling_stock.routes.r.cars=4,6",
        "--vary",
        f"date={tiny.DATE}",
    ]
    assert "same figures" in command("sweep", scenario, *flags, "--out", tmp_path).out
    assert cases_in(tmp_path)["max_load_factor"].tolist() == approx([2, 2])


class Fatal:
    def __reduce__(self):
        return os._exit, (1,)


@pytest.mark.slow
def test_a_case_that_kills_its_process_fails_alone(scenario):
    read = rc.read_scenario(scenario)
    jobs = {
        name: Job("s", "i", "check", Fatal() if name == "bad" else read)
        for name in ("a", "bad", "c")
    }
    found = dict(run_locally(jobs, {"i": (read.timetable, read.demand, None)}, workers=2))
    assert {name: bool(own.files) for name, own in found.items()} == {
        "a": True,
        "bad": False,
        "c": True,
    }


@pytest.fixture
def cluster(tmp_path):
    """A client of a scheduler with two workers, and the workers' processes."""
    distributed = pytest.importorskip("distributed")
    with ExitStack() as stack:

        def dask(*arguments):
            (home := tmp_path / f"home{len(list(tmp_path.iterdir()))}").mkdir()
            local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
            line = [sys.executable, "-m", "dask", *arguments, *local]
            process = stack.enter_context(
                subprocess.Popen(line, cwd=home, stderr=subprocess.DEVNULL)
            )
            stack.callback(process.kill)
            return process

        card = tmp_path / "scheduler.json"
        dask("scheduler", "--port", "0", "--scheduler-file", card)
        wait_for(lambda: card.exists() and card.read_text().endswith("}"))
        address = json.loads(card.read_text())["address"]
        workers = [dask("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2)]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            yield client, workers


def holders_of_inputs(client):
    """How many of the scheduler and its workers hold a sweep's inputs."""

    def on_scheduler(dask_scheduler):
        return any(name.startswith("railcore-") for name in dask_scheduler.worker_plugins)

    def on_worker():
        return bool(getattr(sys.modules.get("railcore.workflow.sweep.worker"), "_HELD", None))

    return client.run_on_scheduler(on_scheduler) + sum(client.run(on_worker).values())


@pytest.mark.slow
def test_a_client_that_is_killed_leaves_no_inputs_on_the_cluster(cluster, scenario, tmp_path):
    client, seeds = cluster[0], ",".join(map(str, range(300)))
    line = [sys.executable, "-m", "railcore", "sweep", scenario, "--run", "simulate", "--quiet"]
    line += ["--vary", f"seed={seeds}", "--scheduler", client.scheduler.address]
    with subprocess.Popen([*line, "--out", tmp_path / "out"]) as sweep:
        try:
            wait_for(lambda: list(tmp_path.glob("out/cases/*/summary.json")))
            assert holders_of_inputs(client) == 3
        finally:
            sweep.kill()
    assert not (tmp_path / "out" / "summary.json").exists()
    wait_for(lambda: holders_of_inputs(client) == 0, seconds=30)


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_cases_of_a_local_run(cluster, command, tmp_path):
    client, workers = cluster
    flags = ["sweep", "--example", "light-rail", "--run", "simulate", "--quiet", "--no-report"]
    flags += ["--vary", "capacity=250,317,0", "--vary", "seed=1,2,3,4,5,6"]
    at_the_kill = []

    def finished():
        return list(tmp_path.glob("cluster/cases/*/summary.json"))

    def kill_one():
        wait_for(finished)
        workers[0].kill()
        at_the_kill.extend(finished())

    killer = threading.Thread(target=kill_one)
    killer.start()
    address = client.scheduler.address
    assert command(*flags, "--scheduler", address, "--out", tmp_path / "cluster").code == 0
    killer.join()
    assert holders_of_inputs(client) == 0
    assert 0 < len(at_the_kill) < 10
    assert command(*flags, "--out", tmp_path / "local").code == 0
    pd.testing.assert_frame_equal(cases_in(tmp_path / "cluster"), cases_in(tmp_path / "local"))
    assert cases_in(tmp_path / "local")["status"].value_counts().to_dict() == {
        "done": 12,
        "failed": 6,
    }
