"""Figures, and the report in a real browser."""

import shutil

import numpy as np
import pytest

import railcore as rc
from tests.tiny import assign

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


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium on the PATH")
def test_the_report_works_offline_and_names_stay_text(result, tmp_path):
    from playwright.sync_api import expect, sync_playwright

    result.save(tmp_path / "out")
    assert HOSTILE not in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(offline=True)
        trouble = []
        for event in ("console", "pageerror", "dialog"):
            page.on(event, trouble.append)
        page.goto((tmp_path / "out" / "report.html").as_uri())
        expect(page.locator(".js-plotly-plot .xtick").first).to_be_visible()
        expect(page.locator(".js-plotly-plot")).to_have_count(3)
        diagram = page.locator(".js-plotly-plot").first
        expect(diagram.locator(".ytick").first).to_have_text(HOSTILE)
        assert page.locator("img").count() == 0

        diagram.scroll_into_view_if_needed()
        box = diagram.locator(".scatterlayer .trace path.js-line").nth(2).bounding_box()
        page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
        expect(diagram.locator(".hovertext")).to_contain_text("red:local")
        expect(diagram.locator(".hovertext")).to_contain_text("210 on board, 210%")

        page.locator("select").first.select_option(index=2)
        expect(diagram.locator(".gtitle")).to_contain_text("blue")
        assert trouble == []
