"""An option is declared once, and its flag, help and default follow from that."""

import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest

import railcore as rc
from railcore.cli import COMMANDS
from railcore.io.folder import files_in
from railcore.workflow.outputs import result_files
from railcore.workflow.scenario_file import ScenarioFile
from tests.tiny import write_demand, write_feed

SCENARIO = Path(__file__).parents[1] / "released/format-1/scenario.toml"
MODELS = SCENARIO.parent / "models/scenario.toml"
FUNCTIONS = {
    "estimate": rc.estimate_demand,
    "assign": rc.assign,
    "simulate": rc.simulate,
    "optimize": rc.optimize,
    "plan": rc.plan,
    "stops": rc.optimize_stops,
    "dispatch": rc.dispatch,
    "night": rc.plan_night,
    "study": rc.study,
}


def flags_in(text):
    return set(re.findall(r"--[a-z][a-z-]+", text))


@pytest.mark.parametrize("section", FUNCTIONS)
def test_a_function_takes_and_describes_each_key_of_its_section(section):
    function, settings = FUNCTIONS[section], getattr(ScenarioFile(), section)
    parameters = inspect.signature(function).parameters
    for name in type(settings).model_fields:
        assert parameters[name].default in (None, getattr(settings, name))
        assert f"\n    {name}: " in function.__doc__


def test_help_gives_the_declared_defaults_and_choices(command):
    text = " ".join(command("simulate", "--help").out.split())
    assert "--interval DURATION The length of the periods" in text
    assert "One of random, always and never. [default: random]" in text
    assert "on top of its time. [default: 2min]" in text


def test_no_commands_help_loads_numpy():
    script = (
        "import sys; from railcore.cli import COMMANDS, build_app; build_app(COMMANDS);"
        "print({'numpy', 'pandas'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


@pytest.mark.parametrize("name", [own for own in COMMANDS if own not in ("init", "example")])
def test_a_command_writes_known_files_and_takes_the_flags_that_it_names(command, tmp_path, name):
    feed = write_feed(tmp_path / "feed", {"t": "A 8:00, B 8:05, C 8:10"})
    demand = write_demand(tmp_path / "demand.csv", "A,C,7:50,8:00,10")
    (gates := tmp_path / "gates.csv").write_text("station,time,entries\nA,7:00,5\nC,7:00,5")
    given = {
        "compare": ["--gtfs", feed, "--demand", demand, "--with", feed],
        "estimate": ["--gtfs", feed, "--gates", gates],
        "study": ["--gtfs", feed, "--demand", demand],
        "sweep": [SCENARIO, "--vary=alpha=1", "--workers=1"],
    }.get(name, [MODELS])
    outcome = command(name, *given, "--no-report", "--out", out := tmp_path / "out")
    assert outcome.code == 0
    named = flags_in(outcome.out + (out / "notices.csv").read_text())
    assert named <= flags_in(command(name, "--help").out)
    assert name != "study" or {"--cars", "--assumed-dwell"} <= named
    if given == [MODELS]:
        known = set(result_files(name, rc.read_scenario(MODELS), report=False))
        # `optimize` finds nothing to change here, and so nothing to simulate.
        assert set(files_in(out)) == known - {"simulation.csv"}


def test_study_takes_every_flag_that_its_models_can_name(command):
    source = Path(rc.__file__).parent
    models = ("assignment", "simulation", "planning", "optimization", "stopping", "night")
    models += ("workflow/study",)
    files = [*(path for own in models for path in (source / own).glob("*.py"))]
    named = flags_in(
        "".join(path.read_text() for path in [*files, source / "model/rolling_stock.py"])
    )
    # These two are named only when `night` is run without a timetable.
    assert named - {"--route", "--direction"} <= flags_in(command("study", "--help").out)


def test_a_flag_of_study_reaches_each_model_that_has_it(command, tmp_path):
    flags = ["--cars=2", "--car-capacity=60", "--min-headway=100", "--assumed-dwell=20"]
    flags += ["--max-frequency=5", "--no-report", "--out", tmp_path]
    assert command("study", MODELS, *flags).code == 0
    assert {*files_in(tmp_path)} <= {*result_files("study", rc.read_scenario(MODELS), report=False)}
    settings = {
        name: part.summary["settings"] for name, part in rc.read_result(tmp_path).parts.items()
    }
    assert set(settings["assign"]["capacity"].values()) == {120}
    models = ("simulate", "plan", "optimize", "stops")
    assert {settings[own]["min_headway"] for own in models} == {100}
    assert (settings["simulate"]["assumed_dwell"], settings["plan"]["max_frequency"]) == (20, 5)
