"""A report names input files, and not their folders."""

import base64
import gzip
import re
import shutil

import pytest

import railcore as rc
from railcore.io.gtfs.write import gtfs_bytes
from railcore.report.file_names import file_names, without_folders


def all_text(result, folder):
    result.save(folder)
    page = (folder / "report.html").read_bytes()
    views = re.findall(rb'<script type="application/gzip">(.*?)</script>', page)
    return b"".join([page, *(gzip.decompress(base64.b64decode(own)) for own in views)])


@pytest.fixture(scope="module")
def private(tmp_path_factory):
    folder = tmp_path_factory.mktemp("confidential") / "Client, Xanadu + Yonder"
    (folder / "zweitens").mkdir(parents=True)
    (folder / "od.csv").write_text("origin,destination,start,end,passengers\nA,B,6:00,7:00,90")
    (folder / "counted.csv").write_text(
        "from_station,to_station,start,end,passengers\nA,B,6:00,7:00,80"
    )
    lines = 'name = "red"\nstations = ["A", "B"]\nrunning = 200\nfrequency = 4\nto = "8:00"'
    (folder / "lines.toml").write_text(f'[[timetable.lines]]\n{lines}\n[demand]\nfile = "od.csv"')
    typed = rc.read_scenario(folder / "lines.toml").timetable
    (folder / "feed.zip").write_bytes(gtfs_bytes(typed, "An agency", set()))
    for name in ("od.csv", "feed.zip"):
        shutil.copy(folder / name, folder / "zweitens")
    (folder / "s.toml").write_text(
        '[timetable]\ngtfs = "feed.zip"\n[demand]\nfile = "od.csv"\n[counts]\nfile = "counted.csv"'
    )
    return folder


@pytest.mark.parametrize(
    "command", ["assign", "compare", pytest.param("sweep", marks=pytest.mark.slow)]
)
def test_no_folder_is_named(private, tmp_path, command):
    scenario = rc.read_scenario(private / "s.toml")
    if command == "assign":
        result, named = scenario.assign(), ["from feed.zip.", "from od.csv.", "from counted.csv:"]
    elif command == "compare":
        other = rc.read_gtfs(private / "zweitens/feed.zip")
        result = rc.compare(scenario.timetable, other, scenario.demand)
        named = ["from another feed.zip."]
    else:
        files = [str(private / own) for own in ("od.csv", "zweitens/od.csv", "zweitens/lost.csv")]
        result = rc.sweep(scenario, {"demand": files}, workers=1)
        named = ["od.csv (1)", "od.csv (2)", "1 failed", "lost.csv"]
    text = all_text(result, tmp_path)
    assert [own for own in named if own.encode() not in text] == []
    assert re.findall(rb"confidential|Xanadu|Yonder|zweitens", text) == []
    assert result.summary["inputs"]["gtfs"] == str(private / "feed.zip")


@pytest.mark.parametrize(
    ("source", "names"),
    [
        ("/a/north + /b/south.zip", "north + south.zip"),
        ("in/entries.csv, in/exits.csv", "entries.csv, exits.csv"),
        (r"C:\Users\Doe, J\od.xlsx", "od.xlsx"),
        ("/home/St. Louis, MO/gtfs.zip", "gtfs.zip"),
        ("Client A, secret/gtfs", "gtfs"),
        ("the metro example", "the metro example"),
    ],
)
def test_several_files_and_other_systems(source, names):
    assert file_names(source) == names


def test_an_unpacked_feed_before_a_relative_path_keeps_its_name(tmp_path):
    assert file_names(f"{tmp_path} + other/south") == f"{tmp_path.name} + south"


def test_a_stations_name_keeps_its_slashes():
    assert without_folders("No 'Elm /North/ Gate'.", []) == "No 'Elm /North/ Gate'."


def test_a_message_loses_its_folders_and_keeps_other_slashes():
    message = r"/a/b.csv and 'C:\c\d.csv' and in/e.csv lack Bank / Monument and Dublin/Pleasanton."
    assert without_folders(message, ["in/e.csv"]) == (
        "b.csv and 'd.csv' and e.csv lack Bank / Monument and Dublin/Pleasanton."
    )
