"""Figures, and the report in a real browser."""

import itertools
import json
import re

import numpy as np
import pytest
from playwright.sync_api import expect

import railcore as rc
from railcore.report.comparison import change
from tests.report.browsing import browsing
from tests.tiny import assign, write_demand

HOSTILE = "<img src=x onerror=alert(1)></script><b>"
STOPS = f"stop_id,stop_name,stop_lat,stop_lon\nA,{HOSTILE},48,2\nB,B,48.01,2\nC,C,48.03,2\nD,D,49,2"
TRAINS = {
    "red:local": "A 8:00, B 8:04-8:05, C 8:10",
    "red:express": "A 8:12, C 8:14",
    "red:back": "C 8:20, B 8:25, A 8:30",
    "blue:1": "C 8:30, D 8:40",
}


@pytest.fixture
def result(tmp_path):
    rows = ["A,B,8:00,8:00,210", "A,C,8:12,8:12,60", f"{HOSTILE}?,C,8:00,8:00,1"]
    return assign(tmp_path, TRAINS, rows, {"stops": STOPS})


def test_the_diagram_colours_each_run_by_its_load(result):
    bands = {trace.name: np.array(trace.y) for trace in result.plot_loads().data[:-1]}
    drawn = {name: km[np.isfinite(km)].round(1).tolist() for name, km in bands.items()}
    assert drawn["200% and over"] == pytest.approx([0, 0, 1.1])
    assert drawn["50\N{EN DASH}100%"] == pytest.approx([0, 0, 3.3])
    assert drawn["under 50%"] == pytest.approx([1.1, 1.1, 3.3])


def test_an_express_counts_on_the_sections_that_it_passes(result):
    assert result.plot_sections("red", 0).data[0].z.tolist() == [[135], [30]]


def test_lines_are_chosen_by_any_part_of_their_name(result):
    assert "D" in result.plot_loads("BLUE").layout.title.text
    with pytest.raises(rc.InputError, match="no line 'green'"):
        result.plot_loads("green")


def test_a_load_changes_by_points():
    summary = {"baseline_max_load_factor": 1.5, "max_load_factor": 1.2}
    assert change(summary, "max_load_factor") == ("150%", "120%", "\N{MINUS SIGN}30 points")


def opened(browser, result, folder):
    result.save(folder)
    assert HOSTILE not in (folder / "report.html").read_text(encoding="utf-8")
    return browsing(browser, folder / "report.html")


def test_the_report_works_offline_and_names_stay_text(browser, result, tmp_path):
    with opened(browser, result, tmp_path / "out") as page:
        expect(page.locator(".js-plotly-plot")).to_have_count(3)
        diagram = page.locator(".js-plotly-plot").first
        expect(diagram.locator(".ytick").first).to_have_text(HOSTILE)
        expect(diagram.locator(".xtick").first).to_have_text(
            re.compile("^0(7:5|8:0)")
        )  # in any time zone
        assert page.locator("img").count() == 0

        diagram.scroll_into_view_if_needed()
        box = diagram.locator(".scatterlayer .trace path.js-line").nth(2).bounding_box()
        page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
        expect(diagram.locator(".hovertext")).to_contain_text("red:local")
        expect(diagram.locator(".hovertext")).to_contain_text("210 on board, 210%")

        page.locator("select").first.select_option(index=2)
        expect(diagram.locator(".gtitle")).to_contain_text("blue")
        page.set_viewport_size({"width": 520, "height": 768})  # where legends take several rows
        expect(diagram.locator(".main-svg").first).to_have_attribute("width", "464")


@pytest.fixture(scope="module")
def scripted(tmp_path_factory):
    """A line whose second station is named <script>."""
    folder, stations = tmp_path_factory.mktemp("scripted"), ["A", "<script>", HOSTILE, "D"]
    line = {"name": "<script>", "stations": stations, "running": 200, "frequency": 4, "to": "23:00"}
    rows = [f"{a},{b},6:00,23:00,900" for a, b in itertools.permutations(stations, 2)]
    write_demand(folder / "od.csv", *rows, "<script>,D,8:00,8:30,700")
    settings = "".join(f"{key} = {json.dumps(value)}\n" for key, value in line.items())
    (folder / "s.toml").write_text(
        f'[[timetable.lines]]\n{settings}[demand]\nfile = "od.csv"\n'
        "[rolling_stock]\ncapacity = 300\n"
        '[[stops.types]]\nname = "Express"\ntrains = 1\n'
    )
    return rc.read_scenario(folder / "s.toml")


@pytest.mark.parametrize(
    "model", ["simulate", "optimize", "plan", "optimize_stops", "dispatch", "plan_night", "sweep"]
)
@pytest.mark.slow
def test_every_report_draws_its_figures(browser, scripted, tmp_path, model):
    result = (
        rc.sweep(scripted, {"alpha": [0, 1]}) if model == "sweep" else getattr(scripted, model)()
    )
    with opened(browser, result, tmp_path) as page:
        assert page.locator(".js-plotly-plot .trace").count() > 0
        assert model == "sweep" or page.locator("svg text", has_text="<script>").count() > 0
    assert "<script>" not in result._repr_html_()


@pytest.mark.slow
def test_a_study_opens_with_the_answer_and_its_map_follows_the_slider(browser, scripted, tmp_path):
    with opened(browser, scripted.study(window="8h"), tmp_path) as page:
        page.evaluate("scrollTo(0, 0)")
        for last in (page.locator(".tile").nth(7), page.locator("ol li").last):
            expect(last).to_be_in_viewport(ratio=1)
        expect(page.locator("ol li").first).to_contain_text("<script> to ")

        network = page.locator(".js-plotly-plot").first
        network.locator(".slider-rail-touch-rect").scroll_into_view_if_needed()
        over_capacity = (
            "plot => plot.data.slice(3, 6).flatMap(line => line.x).filter(x => x).length"
        )
        network.locator(".slider-rail-touch-rect").click(position={"x": 600, "y": 10})
        expect(network.locator(".slider-label").first).not_to_contain_text("08:00")
        assert network.evaluate(over_capacity) == 0
        box = (
            network.locator(".subplot.xy .scatterlayer .trace")
            .last.locator(".point")
            .first.bounding_box()
        )
        page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
        expect(network.locator(".hovertext")).to_have_text("A")
