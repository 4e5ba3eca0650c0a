"""A message speaks of the user's files and settings, never of a library's insides."""

import re

import pytest

import railcore as rc
from railcore.workflow.scenario_file import ScenarioFile
from railcore.workflow.sweep.cases import _keys
from tests.tiny import assign, read_feed

LINE = '[[timetable.lines]]\nname = "R"\nstations = ["A", "B"]\n'
INSIDES = re.compile(r"function-|<class|0x|instance of|tuple|[Dd]ictionary|constrained|\w\[|Path\b")


def message(folder, text):
    (folder / "s.toml").write_text(text)
    with pytest.raises(rc.InputError) as caught:
        rc.read_scenario(folder / "s.toml")
    return str(caught.value).partition("s.toml: ")[2]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (LINE + "running = 0", "timetable.lines.0.running cannot be '0': it should be greater"),
        (LINE + "running = [0]", "timetable.lines.0.running.0 cannot be '0': it should be greater"),
        (LINE, "the setting 'timetable.lines.0.running' is missing"),
        ("[demand]\ncolumns.origin = 0", "demand.columns.origin cannot be '0': it should be great"),
        ("[timetable]\ngtfs = 3", "timetable.gtfs cannot be '3': it should be the path of a file"),
        ("assign = 3", "assign cannot be '3': it should be a table"),
    ],
)
def test_a_setting_is_named_as_it_was_written(tmp_path, text, words):
    assert message(tmp_path, text).startswith(words)


@pytest.mark.parametrize("value", ["-1", '"?"', "true", "[[1], 2]", "{ a = 1 }", "1979-05-27"])
def test_no_value_of_any_setting_shows_insides(tmp_path, value):
    found = [
        message(tmp_path, f"{key} = {value}")
        for key in _keys(ScenarioFile)
        if "." in key and not key.startswith(("dispatch", "night"))
    ]
    assert sum(map(bool, found)) > len(found) / 3
    assert [text for text in found if INSIDES.search(text)] == []


@pytest.mark.parametrize(
    "text",
    [
        "[demand]\nfrom = 7",
        "[demand]\nto = 7.5",
        "[demand]\nday_starts = 3",
        "[demand]\nwindow = [7, 9]",
        "[night.evening]\nfrom = 22",
        LINE + "running = 60\nto = 22",
    ],
)
def test_a_bare_hour_is_not_taken_for_seconds(tmp_path, text):
    assert 'write a clock time in quotation marks, such as "07:00"' in message(tmp_path, text)


def test_a_bare_number_that_looks_like_a_clock_is_seconds_with_a_notice(tmp_path, command):
    path = tmp_path / "s.toml"
    path.write_text(LINE + "running = 60\nfrom = 1800\nto = 3600")
    assert rc.read_scenario(path).timetable.calls.departure.min() == 1800
    said = 'The clock time 1800 is read as seconds, which is 00:30:00. For 18:00, write "18:00"'
    printed = " ".join(
        command("check", path, "--to", "9:00", "--out", tmp_path / "out").out.split()
    )
    assert said in printed
    assert printed.count("is read as seconds") == 1

    period = "passengers = 100\nrate = 0.02\n"
    path.write_text(f"[night.evening]\n{period}[night.morning]\nuntil = 730\n{period}")
    assert rc.read_scenario(path).plan_night().notices["message"].str.contains('"07:30"').sum() == 1


def test_a_program_may_give_seconds_but_no_bare_hour(tmp_path):
    trains, rows = {"t": "A 8:00, B 8:10"}, ["A,B,0:00,8:00,2880"]
    assert assign(tmp_path, trains, rows, start=25200).summary["served"] == pytest.approx(360)
    with pytest.raises(rc.InputError, match="clock time"):
        assign(tmp_path, trains, rows, start=7)
    timetable = read_feed(tmp_path, trains)
    demand = rc.read_demand(tmp_path / "demand.csv", timetable)
    compared = rc.compare(timetable, timetable, demand, start="00:00:10")
    assert compared.summary["served"] == pytest.approx(2879)


@pytest.mark.parametrize("start", [b"PAR1", b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b"])
def test_a_damaged_file_is_called_damaged(tmp_path, start):
    (tmp_path / "od").write_bytes(start + b"?" * 600)
    with pytest.raises(rc.InputError, match="it is damaged, cut short or protected"):
        rc.read_demand(tmp_path / "od", read_feed(tmp_path, {"t": "A 8:00, B 8:10"}))


def test_a_fault_of_railcores_own_gives_no_traceback(command, monkeypatch, tmp_path):
    monkeypatch.delenv("RAILCORE_DEBUG")
    monkeypatch.setattr(rc.Scenario, "check", lambda _: {}["inside"])
    outcome = command("check", "--example=light-rail", "--out", tmp_path)
    assert (outcome.code, "inside" in outcome.err, "RAILCORE_DEBUG=1" in outcome.err) == (
        1,
        False,
        True,
    )
