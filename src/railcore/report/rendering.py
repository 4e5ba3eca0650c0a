"""A report as one HTML file that needs no network."""

from collections.abc import Iterable, Mapping
from html import escape
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import pandas as pd

from railcore.model.errors import amount
from railcore.report.file_names import file_names, input_paths, without_folders
from railcore.report.packing import packed
from railcore.report.page import Page, Section, Tile

_TEMPLATES = Path(__file__).with_name("templates")
_MOST_NOTICES = 200
_SHORT = 18  # letters, up to which a column is not wrapped
_HEAD = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; \
script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:">
<link rel="icon" href="data:,">
"""


class _Markup(str):
    """Is written as it is. All else that goes into an element is escaped."""


def _tag(name: str, *contents: object, attributes: str = "") -> _Markup:
    inner = "".join(own if isinstance(own, _Markup) else escape(str(own)) for own in contents)
    end = "" if name in ("td", "th", "span", "strong") else "\n"
    return _Markup(f"<{name}{' ' * bool(attributes)}{attributes}>{inner}</{name}>{end}")


def _paragraph(text: str, attributes: str = "") -> _Markup:
    return _tag("p", text, attributes=attributes) if text else _Markup()


def render(page: Page) -> bytes:
    summary, paths = page.summary, input_paths(page.summary)
    date = f", {summary['inputs']['date']}" if "date" in summary["inputs"] else ""
    footer = f"railcore {summary['version']}. The CSV files beside this page hold every row."
    text = [
        _HEAD,
        _tag("title", page.title + date),
        _tag("style", _Markup((_TEMPLATES / "page.css").read_text("utf-8"))),
        "</head>\n<body>\n",
        _header(page, paths),
        "<main>\n",
        *map(_section, page.sections),
        _tag("section", *_notices(page.notices, paths), _settings(summary["settings"], paths)),
        "</main>\n",
        _tag("footer", footer, attributes='class="quiet"'),
    ]
    parts = [own.encode(errors="replace") for own in text]
    if any(section.views for section in page.sections):
        for script in (_plotly_js(), _TEMPLATES / "unpack.js", _TEMPLATES / "page.js"):
            parts += [b"<script>", script.read_bytes(), b"</script>\n"]
    return b"".join([*parts, b"</body>\n</html>\n"])


def _plotly_js() -> Path:
    """Found without importing the package."""
    package = find_spec("plotly")
    if package is None or package.origin is None:
        raise ModuleNotFoundError("No module named 'plotly'", name="plotly")
    return Path(package.origin).parent / "package_data" / "plotly.min.js"


def _header(page: Page, paths: list[str]) -> _Markup:
    inputs, said = page.summary["inputs"], []
    if "date" in inputs:
        source = f" from {file_names(inputs['gtfs'])}" if inputs["gtfs"] else ""
        said.append(f"Timetable of {inputs['date']}{source}. ")
    if inputs.get("demand"):
        said.append(f"Demand from {file_names(inputs['demand'])}. ")
    for mark in ("synthetic", "estimated"):
        if inputs.get(f"{mark}_demand"):
            said += [_tag("strong", f"{mark.title()} demand", attributes='class="badge"'), " "]
    layout = "tiles" + (
        " in-fours" if len(page.tiles) > 6 else " in-threes" * (len(page.tiles) == 6)
    )
    return _tag(
        "header",
        _tag("h1", page.title),
        _tag("p", *said, attributes='class="quiet"'),
        _paragraph(page.lead and _tag("strong", page.lead)),
        _paragraph(without_folders(page.warning, paths), 'class="warning"'),
        _tag("div", *map(_tile, page.tiles), attributes=f'class="{layout}"'),
    )


def _tile(tile: Tile) -> _Markup:
    return _tag(
        "div",
        _tag("span", tile.label),
        _tag("strong", tile.value),
        _tag("span", tile.note, attributes='class="quiet"'),
        attributes='class="tile warning"' if tile.warning else 'class="tile"',
    )


def _section(section: Section) -> _Markup:
    return _tag(
        "section",
        _tag("h2", section.title),
        _paragraph(section.text),
        _tag("ol", *(_tag("li", own) for own in section.points)) if section.points else "",
        _views(section) if section.views else "",
        *map(_table, section.tables),
    )


def _views(section: Section) -> _Markup:
    """The browser unpacks a view only when it is chosen, which keeps a whole day's page light."""
    options = (
        _tag("option", label, attributes="selected" * (label == section.first_view))
        for label in section.views
    )
    hidden = " hidden" * (len(section.views) == 1)
    return _tag(
        "div",
        _tag("select", *options, attributes=f'aria-label="What to show"{hidden}'),
        *(
            _tag("script", _Markup(packed(figures)), attributes='type="application/gzip"')
            for figures in section.views.values()
        ),
        _tag("div", _tag("noscript", "The figures need JavaScript."), attributes='class="figures"'),
        attributes='class="views"',
    )


def _table(frame: pd.DataFrame) -> _Markup:
    """A heading that starts with > marks a column of figures, which is set flush right."""
    cells = frame.to_numpy(object)
    looks = [_look(heading, own) for heading, own in zip(frame.columns, cells.T, strict=True)]

    def row(kind: str, own: Iterable[object]) -> _Markup:
        pairs = zip(own, looks, strict=True)
        return _tag("tr", *(_tag(kind, cell, attributes=look) for cell, look in pairs))

    return _tag(
        "table",
        _tag("thead", row("th", (heading.lstrip(">") for heading in frame.columns))),
        _tag("tbody", *(row("td", own) for own in cells.tolist())),
    )


def _look(heading: str, cells: Iterable[object]) -> str:
    if heading.startswith(">"):
        return 'class="figure"'
    return 'class="short"' * all(len(str(own)) <= _SHORT for own in [heading, *cells])


def _notices(notices: pd.DataFrame, paths: list[str]) -> list[_Markup]:
    heading, shown = _tag("h2", "What was read and assumed"), notices.head(_MOST_NOTICES)
    if shown.empty:
        return [heading, _paragraph("Nothing had to be assumed, repaired or dropped.")]
    columns = {
        "Kind": shown["kind"].tolist(),
        "Where": shown["source"].tolist(),
        ">Count": [amount(own) for own in shown["count"].tolist()],
        "What": [without_folders(own, paths) for own in shown["message"].tolist()],
    }
    rest = "The rest are in notices.csv." * (len(notices) > len(shown))
    return [heading, _table(pd.DataFrame(columns)), _paragraph(rest)]


def _settings(settings: Mapping[str, Any], paths: list[str]) -> _Markup:
    if not settings:
        return _Markup()
    rows = (
        _tag("tr", _tag("td", key), _tag("td", without_folders(str(value), paths)))
        for key, value in settings.items()
        if value is not None
    )
    heading = _tag("summary", "Settings (durations in seconds, distances in metres)")
    return _tag("details", heading, _tag("table", *rows))
