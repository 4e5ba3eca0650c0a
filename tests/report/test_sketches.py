"""Figures as plain data: Plotly accepts them, and the browser reads back what was packed."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import railcore as rc
from railcore import report
from railcore.report.labels import Clocks, Dates, Labels, Names, Numbers
from railcore.report.packing import packed
from railcore.report.plotly_figure import plotly_figure
from tests.tiny import assign

RELEASED = Path(__file__).parents[1] / "released/format-1/results"
WITH_FIGURES = [
    *("assign-counts", "dispatch", "estimate", "optimize", "stops", "sweep", "track-window"),
    *("study", "study/plan", "study/night", "study/simulate"),
]
SAVE_AGAIN = """
import sys
import railcore as rc
for at, folder in enumerate(sys.argv[2:]):
    rc.read_result(folder).save(f"{sys.argv[1]}/{at}")
sys.exit("plotly" in sys.modules)
"""


def keys_in(value):
    if isinstance(value, dict):
        yield from value
        value = list(value.values())
    if isinstance(value, list | tuple):
        for own in value:
            yield from keys_in(own)


def assert_valid(result):
    sections = [own for own in result._page().sections if own.views]
    assert sections
    for section in sections:
        for sketch in next(iter(section.views.values())):
            plotly_figure(sketch).to_json()
            # Python's classes take line_color for line.color, and plotly.js ignores it.
            assert not [key for key in keys_in(sketch) if "_" in key]
            assert all("type" in trace for trace in sketch["data"])


@pytest.mark.parametrize("name", WITH_FIGURES)
def test_plotly_accepts_every_figure(name):
    assert_valid(rc.read_result(RELEASED / name))


def test_plotly_accepts_the_figures_of_an_incident_and_of_a_comparison(tmp_path):
    (tmp_path / "od.csv").write_text("origin,destination,start,end,passengers\nA,C,6:00,7:00,900")
    (tmp_path / "s.toml").write_text(
        '[[timetable.lines]]\nname = "red"\nstations = ["A", "B", "C"]\nrunning = 200\n'
        'frequency = 6\nto = "8:00"\n[demand]\nfile = "od.csv"\n[rolling_stock]\ncapacity = 100\n'
    )
    scenario = rc.read_scenario(tmp_path / "s.toml")
    blockage = {"between": ["B", "C"], "from": "6:20", "to": "6:40"}
    assert_valid(scenario.simulate(blockages=[blockage]))
    assert_valid(rc.compare(scenario.timetable, scenario.timetable, scenario.demand, capacity=100))


def test_saving_a_report_does_not_import_plotly(tmp_path):
    folders = [RELEASED / name for name in WITH_FIGURES]
    subprocess.run([sys.executable, "-c", SAVE_AGAIN, tmp_path, *folders], check=True)
    assert b"plotly.js v" in (tmp_path / "0/report.html").read_bytes()


def test_a_figure_in_python_has_its_hover_text_and_clock_times(tmp_path):
    result = assign(tmp_path, {"red:1": "A 8:00, B 8:04"}, ["A,B,8:00,8:00,1210"])
    hover = result.plot_loads().data[-1]
    assert list(hover.text) == [
        "<b>red:1</b> (red)<br>A Street 08:00:00 \N{RIGHTWARDS ARROW} B Street 08:04:00<br>"
        "1,210 on board, <b>1,210%</b>"
    ]
    assert list(hover.x) == ["1970-01-01T08:02:00.000"]


def test_the_browser_reads_back_what_was_packed(browser):
    random = np.random.default_rng(0)
    times = random.integers(-4000, 100_000, 100)
    gaps = np.where(random.random(100) < 0.3, np.nan, 1)
    names = Names(random.integers(1, 3, (3, 1)), np.array(["unused", "<b>&", "Zürich"], object))
    arrays = {
        "small steps": np.arange(100),
        "large steps": random.integers(-(2**40), 2**40, 100),
        "a unit that does not last": np.append(60 * np.arange(99), 7),
        "decimals": random.normal(size=100).round(3) * gaps,
        "doubles": random.normal(size=100) * gaps,
        "rows": (times * gaps).reshape(4, 25),
        "only gaps": np.full(100, np.nan),
        "short": np.array([1.5, np.nan]),
        "none": np.zeros((0, 2)),
    }
    lazy = {
        "labels": Labels(names, " ", Clocks(times), Clocks(times, False), " ", Numbers(times / 3)),
        "dates": Dates(500.0 * times * gaps),
    }
    page = browser.new_page()
    page.add_script_tag(path=Path(report.__file__).parent / "templates/unpack.js")
    text = packed([arrays | lazy | {"no number": float("nan")}])
    [read] = page.evaluate("textContent => unpack({ textContent })", text)
    page.close()
    assert read == {
        **{key: np.where(np.isnan(own), None, own).tolist() for key, own in arrays.items()},
        **{key: own.spelled().tolist() for key, own in lazy.items()},
        "no number": None,
    }
