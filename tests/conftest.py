import shutil
from dataclasses import dataclass
from functools import cache, partial

import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis.internal.conjecture import providers

import railcore as rc
from railcore.cli import main
from tests import demand_forms

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    phases=[Phase.explicit, Phase.generate],  # shrinking a failure can take minutes
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
# Hypothesis also draws constants from whichever modules are loaded, so that the cases would change
# with every edit and with the order of the tests. It has no setting for this.
if hasattr(providers, "_local_constants"):
    providers._get_local_constants = lambda: providers._local_constants

# Their slow tests take minutes, and one that began last would leave the other cores idle.
LONGEST_FILES = [
    "tests/optimization/test_real.py",
    "tests/workflow/test_study.py",
    "tests/estimation/test_real.py",
    "tests/stopping/test_stopping.py",
    "tests/project/test_docs.py",
    "tests/workflow/test_limits.py",
    "tests/simulation/test_overloaded.py",
    "tests/workflow/test_sweep.py",
]


def pytest_collection_modifyitems(config, items):
    if config.getoption("markexpr") == "slow":
        rank = {name: at for at, name in enumerate(LONGEST_FILES)}
        items.sort(key=lambda item: rank.get(item.nodeid.partition("::")[0], len(rank)))


@pytest.fixture(scope="session", autouse=True)
def _examples_are_drawn_once(tmp_path_factory):
    """Each use of an example still reads its files, but gets them as a copy."""

    @cache
    def written(name):
        rc.write_example(name, folder := tmp_path_factory.mktemp("example"))
        return folder

    def copy(name, folder):
        shutil.copytree(written(name), folder, dirs_exist_ok=True)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("railcore.workflow.scenario._write_example", copy)
        yield


@pytest.fixture(scope="session")
def commuter():
    return rc.example("commuter")


@pytest.fixture(scope="session")
def metro():
    return rc.example("metro")


@pytest.fixture(scope="session")
def metro_day(metro):
    return metro.simulate()


@dataclass
class Outcome:
    code: int
    out: str
    err: str


@pytest.fixture
def command(capsys, monkeypatch):
    """Runs the command line in this process, so that any traceback fails the test."""
    monkeypatch.setenv("RAILCORE_DEBUG", "1")

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def railway(tmp_path_factory):
    return demand_forms.railway(tmp_path_factory.mktemp("railway"))


@pytest.fixture
def read(tmp_path, railway):
    return partial(demand_forms.read, tmp_path, railway)
