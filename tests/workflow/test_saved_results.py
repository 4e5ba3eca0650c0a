"""What is saved opens whole, and is safe in a spreadsheet."""

import csv
import json
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import railcore as rc
from railcore.io.result_csv import column_types, read_csv, write_csv
from tests.tiny import assign

RELEASED = Path(__file__).parents[1] / "released"


def test_a_saved_result_reads_back_unchanged(tmp_path):
    trains = {"007": "NA 8:00, =B 8:10, 1e3 25:00", "1": "NA 8:05, =B 8:15"}
    rows = ["NA,=B,7:53,8:00,250.1", "NA,@Z,8:00,8:00,1"]
    result = assign(tmp_path, trains, rows, export_network=True)
    result.save(tmp_path / "out")
    again = rc.read_result(tmp_path / "out")
    assert again.summary == result.summary
    for table in ("loads", "journeys", "unserved", "lines", "notices", "convergence"):
        pd.testing.assert_frame_equal(
            getattr(again, table), getattr(result, table), check_exact=True
        )
    assert (again.network.passengers == result.network.passengers).all()
    assert again.plot_loads().to_json() == result.plot_loads().to_json()


@given(st.lists(st.text("=+-@'\",; \t\r\n1aé", max_size=6), min_size=1))
def test_text_is_never_a_formula_and_comes_back_the_same(tmp_path, names):
    table = pd.DataFrame({"name": pd.array(names, dtype="str"), "load": -1.5})
    write_csv(table, tmp_path / "t.csv")
    with (tmp_path / "t.csv").open(newline="", encoding="utf-8") as file:
        for name, load in list(csv.reader(file))[1:]:
            assert not name.lstrip().startswith(tuple("=+-@"))
            assert load == "-1.5"
    pd.testing.assert_frame_equal(read_csv(tmp_path / "t.csv", column_types(table)), table)


@pytest.mark.parametrize("release", sorted(RELEASED.iterdir()), ids=lambda path: path.name)
def test_files_of_released_formats_still_open(release, tmp_path):
    saved = rc.read_result(release / "assigned")
    fresh = rc.read_scenario(release / "scenario.toml").assign()
    pd.testing.assert_frame_equal(fresh.loads[saved.loads.columns], saved.loads)
    assert fresh.summary["settings"].items() >= saved.summary["settings"].items()
    saved.save(tmp_path)
    assert "Synthetic demand" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_newer_format_asks_for_an_upgrade(tmp_path):
    (tmp_path / "summary.json").write_text(json.dumps({"format_version": 99}))
    with pytest.raises(rc.InputError, match="Upgrade railcore"):
        rc.read_result(tmp_path)


@pytest.mark.parametrize("folder", sorted(RELEASED.glob("*/results/*")), ids=lambda path: path.name)
def test_every_kind_of_released_result_opens_whole(folder, tmp_path):
    rc.read_result(folder).save(tmp_path)
    assert (tmp_path / "report.html").stat().st_size > 1000
    for path in folder.rglob("*.csv"):
        if "cases" not in path.parts:
            assert (tmp_path / path.relative_to(folder)).read_bytes() == path.read_bytes()


@pytest.mark.parametrize("release", sorted(RELEASED.iterdir()), ids=lambda path: path.name)
def test_a_released_scenario_with_every_section_still_runs(release):
    fresh = rc.read_scenario(release / "models/scenario.toml").study(window="22.5h")
    assert (
        fresh.parts.keys() - {"optimize"} == rc.read_result(release / "results/study").parts.keys()
    )


@pytest.mark.parametrize("release", sorted(RELEASED.iterdir()), ids=lambda path: path.name)
def test_a_released_scenario_with_gates_and_its_estimate_still_open(release):
    fresh = rc.read_scenario(release / "gates/scenario.toml").estimate_demand().demand
    saved = rc.read_result(release / "results/estimate").demand
    assert (saved.estimated, saved.synthetic, saved.passengers) == (True, True, pytest.approx(120))
    pd.testing.assert_frame_equal(fresh.to_frame(), saved.to_frame(), rtol=0.05)
