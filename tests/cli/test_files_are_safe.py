"""No run replaces or removes a file that it reads, or one that no earlier result listed."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import railcore as rc
from railcore.io.folder import files_in
from tests.tiny import write_demand, write_feed

FREQUENCIES = "trip_id,start_time,end_time,headway_secs\n"
COMMANDS = {
    "check": [],
    "assign": [],
    "simulate": [],
    "plan": ["--generations=2"],
    "dispatch": [],
    "night": ["--window=8h"],
    "study": ["--steps=dwell"],
    "compare": [],
    "sweep": ["--vary=capacity=90", "--workers=1"],
    "init": [],
}
KILLED_WHILE_MOVING = """
import os, pathlib, sys
import railcore as rc
move = pathlib.Path.replace
def dying(self, target):
    if self.name == "notices.csv":
        os.kill(os.getpid(), 9)
    return move(self, target)
pathlib.Path.replace = dying
rc.example("light-rail").assign().save(sys.argv[1], report=False)
"""


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("originals")
    trains = {"up": "A 6:00, B 6:05, C 6:10", "down": "C 6:00, B 6:05, A 6:10"}
    bands = FREQUENCIES + "up,6:00:00,23:00:00,1200\ndown,6:00:00,23:00:00,1200"
    shutil.make_archive(
        folder / "gtfs", "zip", write_feed(folder / "feed", trains, frequencies=bands)
    )
    write_demand(folder / "demand.csv", "A,C,6:00,22:30,900", "C,A,6:00,22:30,900")
    (folder / "aliases.csv").write_text("alias,station\nAlpha,A\n")
    timetable = rc.read_gtfs(folder / "gtfs.zip")
    demand = rc.read_demand(folder / "demand.csv", timetable)
    rc.simulate(timetable, demand).save(folder / "earlier", report=False)
    return folder


def contents(folder):
    return {name: (folder / name).read_bytes() for name in files_in(folder)}


def inputs_of(folder):
    return ["--gtfs", folder / "gtfs.zip", "--demand", folder / "demand.csv", "--capacity=100"]


# Where an input lies, and the way by which the command reaches it.
placements = st.tuples(
    st.sampled_from(["apart", "apart", "out"]),
    st.sampled_from(["absolute", "relative", "symlink", "hard link", "linked folder"]),
)


def place(root, original, name, placement):
    where, way = placement
    path = root / where / name
    path.parent.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(original, path)
    link = root / f"link-to-{original.name}"
    if way in ("symlink", "hard link"):
        (link.symlink_to if way == "symlink" else link.hardlink_to)(path)
        return path, link
    if way == "linked folder":
        link.symlink_to(path.parent)
        return path, link / path.name
    return path, path if way == "absolute" else Path("out/..", where, name)


@settings(max_examples=16)
@given(
    name=st.sampled_from(sorted(COMMANDS)),
    feed_name=st.sampled_from(["gtfs.zip", "proposed_gtfs.zip", "simulate/gtfs.zip", "mine.zip"]),
    demand_name=st.sampled_from(["journeys.csv", "unserved.csv", "cases.csv", "demand.csv"]),
    alias_name=st.sampled_from(["stations.csv", "lines.csv", "notices.csv", "aliases.csv"]),
    places=st.tuples(placements, placements, placements),
    out=st.sampled_from(["out", "./out/../out", "way-out", "nowhere/../out"]),
    has_earlier_result=st.booleans(),
)
@example("plan", "gtfs.zip", "demand.csv", "aliases.csv", (("out", "relative"),) * 3, "out", False)
@example("check", "gtfs.zip", "demand.csv", "aliases.csv", (("out", "symlink"),) * 3, "out", True)
def test_inputs_never_change(
    command, originals, name, feed_name, demand_name, alias_name, places, out, has_earlier_result
):
    with tempfile.TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as patch:
        root = Path(folder)
        patch.chdir(root)
        (root / "out").mkdir()
        (root / "way-out").symlink_to("out")
        if has_earlier_result:
            shutil.copytree(originals / "earlier", root / "out", dirs_exist_ok=True)
        sources = [originals / own for own in ("gtfs.zip", "demand.csv", "aliases.csv")]
        names = (feed_name, demand_name, alias_name)
        placed = [place(root, *own) for own in zip(sources, names, places, strict=True)]
        feed, demand, aliases = (given for _, given in placed)
        flags = ["--gtfs", feed, "--demand", demand, "--aliases", aliases, *COMMANDS[name]]
        if name == "compare":
            flags += ["--with", feed, "--gtfs", sources[0]]
            del flags[:2]
        before = contents(root / "out")

        outcome = command(name, *flags, "--out", out, *["--no-report"] * (name != "init"))

        for source, paths in zip(sources, placed, strict=True):
            assert [path.read_bytes() for path in paths] == [source.read_bytes()] * 2
        if all(where == "apart" for where, _ in places):
            assert outcome.code == 0
        if outcome.code != 0:
            assert (outcome.code, "another --out" in outcome.err) == (2, True)
            assert contents(root / "out") == before


def test_a_clash_is_found_before_solving(command, originals, tmp_path, monkeypatch):
    shutil.copytree(originals, tmp_path, dirs_exist_ok=True)
    monkeypatch.setattr(rc.Scenario, "plan", lambda *_, **__: pytest.fail("it solved"))
    outcome = command("plan", *inputs_of(tmp_path), "--out", tmp_path)
    assert outcome.code == 2
    assert "gtfs.zip is an input of this run, and writing the result would replace" in outcome.err


def test_a_name_that_no_folder_can_have_is_refused(command, originals, tmp_path):
    outcome = command("check", *inputs_of(originals), "--out", tmp_path / ("x" * 300))
    assert (outcome.code, "too long" in outcome.err) == (2, True)


def test_a_result_may_lie_beside_inputs_that_it_does_not_touch(command, originals, tmp_path):
    shutil.copytree(originals, tmp_path, dirs_exist_ok=True)
    (tmp_path / "report.html").write_text("mine")
    before = contents(tmp_path)
    for _ in range(2):
        assert command("assign", *inputs_of(tmp_path), "--out", tmp_path, "--no-report").code == 0
    assert contents(tmp_path).items() > before.items()


@pytest.mark.parametrize("name", ["loads.csv", "summary.json", "report.html"])
def test_a_file_that_no_result_listed_is_not_replaced(command, originals, tmp_path, name):
    (tmp_path / name).write_text("{}")
    outcome = command("assign", *inputs_of(originals), "--out", tmp_path)
    assert outcome.code == 2
    assert f"{name} exists already, and is no part of an earlier result" in outcome.err
    with pytest.raises(rc.InputError, match="exists already"):
        rc.read_result(originals / "earlier" if name != "loads.csv" else _assigned(originals)).save(
            tmp_path
        )
    assert contents(tmp_path) == {name: b"{}"}


def _assigned(originals):
    timetable = rc.read_gtfs(originals / "gtfs.zip")
    result = rc.assign(timetable, rc.read_demand(originals / "demand.csv", timetable))
    result.save(originals / "assigned", report=False)
    return originals / "assigned"


@pytest.mark.parametrize("saved", [False, True])
def test_save_keeps_the_feed_that_the_result_was_made_from(originals, tmp_path, monkeypatch, saved):
    shutil.copytree(originals / "earlier", tmp_path / "out")
    monkeypatch.chdir(tmp_path)
    timetable = rc.read_result("out").timetable if saved else rc.read_gtfs("out/gtfs.zip")
    before = contents(tmp_path / "out")
    monkeypatch.chdir("out")
    with pytest.raises(rc.InputError, match=r"is an input of this run.* would remove it"):
        rc.check(timetable).save(".", report=False)
    assert contents(tmp_path / "out") == before


def test_a_summary_cannot_make_railcore_remove_files_elsewhere(originals, tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "mine.txt").write_text("mine")
    (tmp_path / "out/up").symlink_to(tmp_path)
    (tmp_path / "out/summary.json").write_text(
        '{"format_version": 1, "files": ["../mine.txt", "up/mine.txt"]}'
    )
    rc.check(rc.read_gtfs(originals / "gtfs.zip")).save(tmp_path / "out", report=False)
    assert (tmp_path / "mine.txt").read_text() == "mine"


@pytest.mark.slow
def test_the_files_of_a_save_that_was_killed_may_be_replaced(originals, tmp_path):
    assert subprocess.run([sys.executable, "-c", KILLED_WHILE_MOVING, tmp_path]).returncode == -9
    assert {"loads.csv", "summary.json"} & set(files_in(tmp_path)) == {"loads.csv"}
    rc.check(rc.read_gtfs(originals / "gtfs.zip")).save(tmp_path, report=False)
    assert files_in(tmp_path) == ["notices.csv", "operations.csv", "routes.csv", "summary.json"]


def test_example_leaves_a_link_to_an_equal_file_alone(tmp_path):
    rc.write_example("light-rail", tmp_path / "first")
    (tmp_path / "second").mkdir()
    (tmp_path / "second/gtfs.zip").symlink_to(tmp_path / "first/gtfs.zip")
    rc.write_example("light-rail", tmp_path / "second")
    assert (tmp_path / "second/gtfs.zip").is_symlink()
    assert contents(tmp_path / "second") == contents(tmp_path / "first")
