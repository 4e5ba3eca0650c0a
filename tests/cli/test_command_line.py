"""Commands, flags and result files, by the names that users' scripts depend on."""

import json
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

import railcore as rc
from railcore.model.settings import Settings
from railcore.workflow.scenario_file import ScenarioFile
from tests import checks
from tests.tiny import DATE, write_demand, write_feed

TRAINS = {"t1": "A 8:00, B 8:10, C 24:20", "t2": "A 8:05, B 8:15"}


@pytest.fixture
def inputs(tmp_path):
    feed = write_feed(tmp_path / "feed", TRAINS)
    demand = write_demand(tmp_path / "demand.csv", "A,B,7:30,8:00,250", "A,Z,7:30,8:00,3")
    return ["assign", "--gtfs", feed, "--demand", demand, "--out", tmp_path / "out"]


def summary_of(folder):
    return json.loads((folder / "summary.json").read_text())


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_assign_writes_the_documented_files(command, inputs, tmp_path):
    outcome = command(*inputs)
    assert outcome.code == 0
    assert "busiest weekday is used: Monday 2026-03-02" in outcome.out
    assert "taken to hold 1,260 passengers" in outcome.out
    assert str(tmp_path / "out" / "report.html") in outcome.out
    summary = summary_of(tmp_path / "out")
    assert [summary[key] for key in ("passengers", "served", "unserved")] == [253, 250, 3]
    assert summary.keys() >= {
        *("relative_gap", "iterations", "stop_reason", "solve_seconds", "mean_journey_minutes"),
        *(
            "mean_wait_minutes",
            "max_load_factor",
            "version",
            "inputs",
            "settings",
            "format_version",
        ),
    }
    loads = (tmp_path / "out" / "loads.csv").read_text().splitlines()
    assert loads[0].startswith(
        "trip_id,route_id,stop_sequence,station,arrival,departure,boardings,alightings,load,load_factor,"
    )
    assert loads[3].startswith("t1,r,3,C,24:20:00,24:20:00,0,0,0,0,")
    assert (tmp_path / "out" / "unserved.csv").read_text().splitlines() == [
        "origin,destination,passengers,reason,origin_name,destination_name",
        "A,Z,3,unknown station,A Street,Z",
    ]


def test_every_flag_reaches_the_settings(command, inputs, tmp_path):
    flags = {"method": "biconjugate", "gap": 0.01, "alpha": 0.3, "beta": 2, "walk-radius": 10}
    flags |= {"threads": 1, "walk-speed": 1.5, "max-iterations": 50}
    durations = {"change-time": "1min", "transfer-time": "90", "transfer-penalty": "0.5h"}
    given = flags | durations | {"time-limit": "2min", "from": "7:45", "to": "25:00", "seed": 3}
    given |= {"capacity": 80, "date": DATE, "routes": "r"}
    outcome = command(*inputs, *(f"--{k}={v}" for k, v in given.items()), "--quiet", "--no-report")
    assert (outcome.code, outcome.out, outcome.err) == (0, "", "")
    assert not (tmp_path / "out" / "report.html").exists()
    expected = {key.replace("-", "_"): value for key, value in flags.items()}
    expected |= {
        "change_time": 60,
        "transfer_time": 90,
        "transfer_penalty": 1800,
        "time_limit": 120,
    }
    expected |= {"from": "07:45:00", "to": "25:00:00", "capacity": {"r": 80}}
    assert summary_of(tmp_path / "out")["settings"].items() >= expected.items()


def test_flags_override_a_scenario_whose_paths_are_its_own(command, inputs, tmp_path):
    scenario = tmp_path / "plans" / "study.toml"
    scenario.parent.mkdir()
    scenario.write_text(
        f'[timetable]\ngtfs = "../feed"\ndate = {DATE}\n[demand]\nfile = "../demand.csv"\n'
        'from = "07:45"\n[rolling_stock.routes]\nr = { capacity = 50 }\n'
        '[assign]\nalpha = 0.5\nchange_time = "2min"\ndeparture_choice = true\n'
    )

    def settings(*flags):
        assert (
            command("assign", scenario, "--out", tmp_path / "out", "--no-report", *flags).code == 0
        )
        found = summary_of(tmp_path / "out")["settings"]
        return [found[k] for k in ("alpha", "change_time", "capacity", "departure_choice", "from")]

    assert settings() == [0.5, 120, {"r": 50}, True, "07:45:00"]
    overrides = ["--alpha=0", "--capacity=70", "--no-departure-choice", "--from=7:00"]
    assert settings(*overrides) == [0, 120, {"r": 70}, False, "07:00:00"]
    assert rc.read_scenario(scenario).assign(beta=2).summary["served"] == 125


@pytest.mark.slow
@pytest.mark.parametrize("flags", [[], ["--departure-choice"]])
def test_the_exported_network_proves_the_gap(command, tmp_path, flags):
    options = ["--example=commuter", "--export-network", "--no-report", "--out", tmp_path]
    assert command("assign", *options, *flags).code == 0
    summary = summary_of(tmp_path)
    arcs, demand = (pd.read_csv(tmp_path / "network" / name) for name in ("arcs.csv", "demand.csv"))
    assert list(arcs) == ["tail", "head", "kind", "free_time", "capacity", "alpha", "beta", "flow"]
    assert list(demand) == ["source", "sink", "passengers"]
    assert set(arcs.kind[arcs.alpha > 0]) == {"drive", "dwell"}
    assert demand.passengers.sum() == pytest.approx(summary["served"])
    assert demand.sink.nunique() == 87
    network = SimpleNamespace(**{name: arcs[name].to_numpy() for name in arcs})
    gap = checks.relative_gap(network, demand, network.flow)
    assert gap == pytest.approx(summary["relative_gap"], rel=1e-6)
    assert gap <= 1e-4
    assert checks.imbalance(network, demand, network.flow) < 1e-7
    assert (tmp_path / "network" / "rail_net.tntp").exists() == bool(flags)
    if flags:
        files = (tmp_path / "network" / f"rail_{part}.tntp" for part in ("net", "trips"))
        problem = rc.read_tntp(*files)
        assert checks.relative_gap(problem, problem, network.flow) == pytest.approx(gap, rel=1e-6)


def test_a_time_limit_keeps_the_result_and_says_so(command, inputs, tmp_path):
    outcome = command(*inputs, "--capacity=100", "--time-limit=0")
    assert outcome.code == 0
    assert "Stopped early" in outcome.out
    assert summary_of(tmp_path / "out")["stop_reason"] == "time_limit"
    assert "stopped early (time limit)" in (tmp_path / "out" / "report.html").read_text()


def test_a_new_result_replaces_the_old_one_and_nothing_else(command, inputs, tmp_path):
    command(*inputs, "--export-network")
    (tmp_path / "out" / "notes.txt").write_text("mine")
    command(*inputs, "--no-report")
    assert {path.name for path in (tmp_path / "out").iterdir()} == {
        *("summary.json", "loads.csv", "journeys.csv", "unserved.csv", "lines.csv", "notices.csv"),
        "notes.txt",
    }


def test_a_failure_while_writing_leaves_the_old_result(command, inputs, tmp_path, monkeypatch):
    command(*inputs, "--no-report")
    before = contents(tmp_path / "out")

    def full_disk(page):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("railcore.report.result.render", full_disk)
    outcome = command(*inputs, "--capacity=10")
    assert outcome.code == 2
    assert "No space left" in outcome.err
    assert contents(tmp_path / "out") == before


def spoil(path, old, new):
    path.write_text(path.read_text().replace(old, new))


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (["--demand=nowhere.csv"], "nowhere.csv: there is no such file"),
        (["--gtfs=nowhere.zip"], "nowhere.zip: there is no such file"),
        (["--aliases=nowhere.csv"], "nowhere.csv: there is no such file"),
        (["--date=2026-03-07"], "no service on 2026-03-07. Its trains run on days from 2026-03-02"),
        (["--date=4.3.2026"], "date cannot be '4.3.2026'"),
        (["--from=9:00"], "no passenger can be served (outside the period: 253)"),
        (["--from=9:00", "--to=8:00"], "from 09:00:00 to 08:00:00 is empty"),
        (["--capacity=0"], "--capacity cannot be"),
        (["--gap=nan"], "--gap cannot be"),
        (["--threads=0"], "--threads cannot be"),
        (["--change-time=soon"], "--change-time cannot be 'soon': write a duration"),
        (["--method=magic"], "--method cannot be 'magic'"),
        (["--example=metropolis"], "no example 'metropolis'"),
        (lambda at: (at / "feed/stops.txt").unlink(), "has no stops.txt"),
        (lambda at: spoil(at / "feed/trips.txt", "service_id", "x"), "no column 'service_id'"),
        (lambda at: spoil(at / "feed/stop_times.txt", "8:10:00", "8:70"), "stop_times.txt, row 3"),
        (lambda at: spoil(at / "demand.csv", "origin", "x"), "origin"),
        (lambda at: spoil(at / "demand.csv", ",3", ",-3"), "demand.csv, row 3: passengers is '-3'"),
        (lambda at: spoil(at / "demand.csv", "7:30,8:00,3", "9:00,8:00,3"), "demand.csv, row 3"),
        (lambda at: spoil(at / "demand.csv", "A,", "A Stret,"), "Did you mean 'A Street'"),
        (lambda at: spoil(at / "demand.csv", "7:30,8:00", "9:00,9:30"), "Trains run from 08:00:00"),
    ],
)
def test_bad_input_gives_one_message_and_keeps_the_old_result(
    command, inputs, tmp_path, fault, words
):
    shutil.copytree(Path(__file__).parents[1] / "released/format-1/assigned", tmp_path / "out")
    before = contents(tmp_path / "out")
    outcome = command(*inputs, *(fault if isinstance(fault, list) else fault(tmp_path) or []))
    assert outcome.code == 2
    assert words in outcome.err
    assert len(outcome.err.splitlines()) == 1
    assert contents(tmp_path / "out") == before


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[assign]\nalfa = 1", "there is no setting 'assign.alfa'. Did you mean 'alpha'?"),
        ("[assign]\nbeta = -1", "assign.beta cannot be '-1'"),
        ("[demand\n", "not valid TOML"),
        ("format_version = 2\n[new]", "format version 2"),
        ("", "No timetable is given"),
    ],
)
def test_bad_scenarios(command, tmp_path, text, words):
    (tmp_path / "s.toml").write_text(text)
    outcome = command("assign", tmp_path / "s.toml", "--out", tmp_path / "out")
    assert outcome.code == 2
    assert words in outcome.err
    assert not (tmp_path / "out").exists()


def test_help_loads_no_heavy_library():
    script = "import sys, railcore.cli; print({'numpy', 'pandas', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


def test_assign_loads_no_other_model_and_no_library_that_it_can_do_without(tmp_path):
    rc.write_example("light-rail", tmp_path)
    script = "import sys, atexit; atexit.register(lambda: print(*sys.modules));"
    script += "from railcore.cli import main; main()"
    words = ["assign", tmp_path / "scenario.toml", "--out", tmp_path / "out", "--quiet"]
    loaded = set(subprocess.check_output([sys.executable, "-c", script, *words], text=True).split())
    assert "railcore.assignment.kernel" in loaded
    assert not loaded & {"scipy", "plotly", "rich.progress", "python_calamine"}
    assert [own for own in loaded if own.endswith(".kernel")] == ["railcore.assignment.kernel"]


def test_the_defaults_of_a_scenario_are_the_checked_ones():
    """They are made without the checks, which would take long to prepare."""
    for name, section in ScenarioFile():
        assert not isinstance(section, Settings) or section == type(section)(), name


def test_every_public_name_loads():
    assert all(getattr(rc, name).__doc__ for name in rc.__all__)
