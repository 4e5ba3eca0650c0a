"""The maps of a synthetic network whose centre is too dense to read as a whole."""

import itertools

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from railcore.report.maps.errors import error_maps
from railcore.report.maps.loads import load_maps
from railcore.report.page import Page, Section
from railcore.report.plotly_figure import plotly_figure
from railcore.report.rendering import render
from railcore.report.result import notice_table
from tests.report.browsing import browsing

KM = [0.6, 1.2, 1.8, 2.4, 3.0, 6, 12, 24]
NAMES = ("Baseline", "Proposed")
# Counts the labels, and the points of lines and the other labels that lie within them.
CLASHES = """plot => {
  const boxes = Array.from(plot.querySelectorAll(".annotation-text"),
    own => own.getBoundingClientRect());
  const within = (box, x, y) => x > box.left && x < box.right && y > box.top && y < box.bottom;
  let points = 0, onLines = 0;
  for (const path of plot.querySelectorAll("path.js-line")) {
    const matrix = path.getScreenCTM();
    for (let at = 0, length = path.getTotalLength(); at < length; at += 4, points++) {
      const { x, y } = path.getPointAtLength(at).matrixTransform(matrix);
      onLines += boxes.some(box => within(box, x, y));
    }
  }
  const onLabels = boxes.filter((a, at) => boxes.slice(0, at).some(
    b => a.left < b.right && a.right > b.left && a.top < b.bottom && a.bottom > b.top)).length;
  const lostLeaders = plot.layout.annotations.filter(own => own.showarrow !== false).length
    - plot.querySelectorAll(".annotation-arrow-g").length;
  return { labels: boxes.length, points, wrong: { onLines, onLabels, lostLeaders } };
}"""


@pytest.fixture(scope="module")
def network():
    """Seven lines that meet at a hub."""
    stations, links, lines = [("hub", "Hub", 0, 0)], [], []
    for line in range(7):
        ids = ["hub", *(f"{line}-{at}" for at in range(len(KM)))]
        north, east = np.sin(0.9 * line) / 111, np.cos(0.9 * line) / 111
        stations += [
            (own, f"Market Street {own}", km * north, km * east)
            for own, km in zip(ids[1:], KM, strict=True)
        ]
        links += [*itertools.pairwise(ids), *itertools.pairwise(ids[::-1])]
        lines += [(str(line), own) for own in ids]
    return (
        pd.DataFrame(links, columns=["station", "next_station"]),
        pd.DataFrame(lines, columns=["line", "station"]),
        pd.DataFrame(stations, columns=["station", "station_name", "latitude", "longitude"]),
    )


@pytest.fixture(scope="module")
def loads(network):
    """At 08:00 the proposal relieves the first section, and at 08:30 it has no train there."""
    links, _, stations = network
    sections = pd.concat([links.assign(start=own) for own in (28_800, 30_600)], ignore_index=True)
    sections = sections.assign(
        baseline_passengers=100.0, passengers=100.0, baseline_load_factor=0.4, load_factor=0.4
    )
    sections.loc[0, ["baseline_load_factor", "load_factor"]] = 1.6, 1.2
    sections.loc[len(links), ["passengers", "load_factor"]] = np.nan
    return load_maps(sections, stations, NAMES)


@pytest.fixture(scope="module")
def errors(network):
    links, lines, stations = network
    links = links.assign(observed=100.0, modelled=150.0, error=50.0, label="A link")
    return error_maps(links, lines, stations, numbered=5)


@pytest.fixture(scope="module")
def page(browser, loads, errors, tmp_path_factory):
    sections = [
        Section("", views={name: [own] for name, own in maps.items()}) for maps in (loads, errors)
    ]
    summary = {"inputs": {}, "settings": {}, "version": ""}
    report = tmp_path_factory.mktemp("maps") / "report.html"
    report.write_bytes(render(Page("Maps", summary, notice_table([]), [], sections)))
    with browsing(browser, report) as opened:
        yield opened


def choose(views, name):
    views.locator(".js-plotly-plot").evaluate("plot => plot.classList.add('before')")
    views.locator("select").select_option(label=name)
    expect(views.locator(".js-plotly-plot:not(.before) .annotation").first).to_be_attached()


def test_the_centre_spreads_out_the_stations_around_the_hub(loads, errors):
    for maps in (loads, errors):
        whole, centre = (plotly_figure(own).layout.yaxis.range for own in maps.values())
        assert np.ptp(centre) < np.ptp(whole) / 4
        assert np.mean(centre) == pytest.approx(np.mean(whole), abs=2)


def test_a_sparse_network_has_no_view_of_its_centre(network):
    links, lines, stations = network
    links = links.assign(observed=1.0, modelled=1.0, error=0.0, label="")
    links = links[links["station"].str.endswith("7")]
    assert list(error_maps(links, lines, stations, 1)) == ["The whole network"]


@pytest.mark.parametrize("number", [0, 1], ids=["loads", "errors"])
def test_labels_lie_neither_on_lines_nor_on_each_other(page, number):
    views = page.locator(".views").nth(number)
    for name in ("The centre", "The whole network"):
        choose(views, name)
        found = views.locator(".js-plotly-plot").evaluate(CLASHES)
        assert found["labels"] >= 15
        assert found["points"] > 500
        assert found["wrong"] == {"onLines": 0, "onLabels": 0, "lostLeaders": 0}
        assert not number or views.locator(".annotation-text").get_by_text("5", exact=True).count()


def test_the_switch_and_the_slider_work_together_and_carry_over_to_the_centre(page):
    views = page.locator(".views").first
    plot = views.locator(".js-plotly-plot")

    def bands_with_one_section():
        return plot.evaluate(
            "plot => plot.data.filter(own => own.visible && own.x.length == 4).map(own => own.name)"
        )

    for button, band in (
        ("Baseline", "150\N{EN DASH}200%"),
        ("Proposed", "100\N{EN DASH}150%"),
        ("Difference", "over 20 points emptier"),
    ):
        views.locator(".updatemenu-button", has_text=button).click()
        expect(views.locator(".legend")).to_contain_text(band)
        assert bands_with_one_section() == [band]
    views.locator(".slider-rail-touch-rect").click(position={"x": 1000, "y": 10})
    for name in ("", "The centre"):
        if name:
            choose(views, name)
        expect(views.locator(".slider-label").first).to_contain_text("08:30")
        assert bands_with_one_section() == ["trains in one timetable only"]
        said = plot.evaluate("plot => plot.data.at(-2).customdata.map(String)")
        assert said.count("40% of capacity,no trains") == 1
