"""The manual's examples run, and its links and settings exist."""

import re
import shlex
from pathlib import Path

import pytest

import railcore as rc
from railcore.io.counts.settings import CountSettings, GateSettings
from railcore.io.demand.settings import DemandSettings
from railcore.workflow.scenario_file import read_scenario_file
from tests.data import data

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", text_of(page), re.DOTALL)


@pytest.mark.slow
@pytest.mark.parametrize("code", [code for page in PAGES[1:] for code in blocks(page, "python")])
def test_python_examples_run(code, capsys):
    exec(code, {})
    assert capsys.readouterr().out


@pytest.mark.parametrize("text", [text for page in PAGES for text in blocks(page, "toml")])
def test_scenario_examples_are_valid(text, tmp_path):
    (tmp_path / "scenario.toml").write_text(text)
    assert read_scenario_file(tmp_path / "scenario.toml").model_fields_set


def commands(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", "").splitlines()
    found = [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("railcore ")]
    return [words for words in found if words[0].islower()]


@pytest.mark.parametrize("words", [own for page in PAGES for own in commands(page)], ids=" ".join)
@pytest.mark.slow
def test_commands_run_or_at_least_parse_if_they_need_files(command, monkeypatch, tmp_path, words):
    monkeypatch.chdir(tmp_path)
    if "--example" in words or "--stations" in words:
        assert command(*words, "--time-limit", "1", "--no-report").code == 0
    else:
        assert re.match(r"Error: \S+\.(zip|toml)", command(*words).err)


@pytest.mark.slow
def test_the_tutorial(command, monkeypatch, tmp_path):
    for entry in data("systems/bengaluru").iterdir():
        (tmp_path / entry.name).symlink_to(entry.absolute())
    monkeypatch.chdir(tmp_path)
    Path("scenario.toml").write_text(blocks("docs/tutorial.md", "toml")[0])
    summaries = []
    for words in commands("docs/tutorial.md"):
        few_moves = ["--moves=2000"] * (words[0] == "study")
        assert command(*words, *few_moves, "--no-report").code == 0
        summaries.append(rc.read_result(words[-1]).summary)
    checked, study, _, compared = summaries
    assert checked["unmatched_passengers"] == 0
    assert compared["mean_wait_minutes"] == pytest.approx(study["mean_wait_minutes"])


def test_every_public_name_and_demand_setting_is_documented():
    assert [name for name in rc.__all__ if f"`{name}" not in text_of("docs/python.md")] == []
    assert [
        k for k in DemandSettings.model_fields if f"`{k}`" not in text_of("docs/demand.md")
    ] == []


@pytest.mark.parametrize("settings", [GateSettings, CountSettings])
def test_every_setting_of_counts_is_documented(settings):
    keys = [*settings.model_fields, *settings().columns.model_dump()]
    assert [key for key in keys if f"`{key}`" not in text_of("docs/counts.md")] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([\w/.-]+)[#)]", text_of(page))
    assert [target for target in targets if not (page.parent / target).exists()] == []
