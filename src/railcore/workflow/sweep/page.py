"""What the report of a sweep says."""

from collections import Counter

import pandas as pd

from railcore.report.comparison import MEASURES
from railcore.report.file_names import file_names, input_paths, without_folders
from railcore.report.notebook import shown
from railcore.report.page import Contents, Page, Section, Tile
from railcore.workflow.sweep.figures import against_keys, figure_names, label_of

_MOST_ROWS, _MOST_COLUMNS = 200, 5
_FILE_KEYS = ("file", "gtfs", "aliases", "demand", "counts", "gates")


def sweep_page(contents: Contents) -> Page:
    summary, tables = contents.summary, contents.tables
    cases, vary = tables["cases"], dict(summary["settings"]["vary"])
    keys, paths = list(vary), input_paths(summary)
    for key in (own for own in keys if own.rpartition(".")[2].strip("- ") in _FILE_KEYS):
        named = _told_apart(vary[key])
        cases = cases.assign(**{key: cases[key].astype(str).map(named)})
        paths, vary[key] = [*paths, *named], list(named.values())
    errors = [without_folders(own, paths) for own in cases["error"].fillna("")]
    moving = [name for name in figure_names(cases) if cases[name].nunique() > 1]
    moving.sort(key=lambda name: name.removeprefix("result_") not in MEASURES)
    moving.sort(key=lambda name: not name.startswith("count_"))  # a sweep with counts calibrates
    names = moving or figure_names(cases)
    columns = {">Case": cases["case"], **{f"{key} ": cases[key] for key in keys}}
    columns |= {
        f">{label_of(name)}": cases[name].dropna().map(shown) for name in names[:_MOST_COLUMNS]
    }
    table = pd.DataFrame(columns | {"": pd.Series(errors, cases.index)}).fillna("")
    sections = [
        Section(
            "Figures by case",
            "Where seeds vary too, each is a dot and the line joins their means.",
            views={label_of(name): [against_keys(cases, keys, name)] for name in names},
        ),
        Section("Cases", "cases.csv has every case and figure.", tables=[table[:_MOST_ROWS]]),
    ]
    tiles = [
        Tile(f"{summary['cases']:,}", "Cases", f"{summary['reused']:,} from an earlier run"),
        Tile(f"{summary['failed']:,}", "Failed", warning=summary["failed"] > 0),
    ]
    title = f"Sweep of {summary['settings']['run']}"
    warning = without_folders(" ".join(summary["warnings"]), paths)
    summary = {**summary, "settings": summary["settings"] | {"vary": vary}}
    return Page(title, summary, tables["notices"], tiles, sections, warning)


def _told_apart(paths: list[str]) -> dict[str, str]:
    """Each file's name, with its place in the list if another folder has one of that name."""
    names = {path: file_names(path) for path in paths}
    counts = Counter(names.values())
    return {
        path: name + f" ({at})" * (counts[name] > 1)
        for at, (path, name) in enumerate(names.items(), start=1)
    }
