"""One run's figures as bench.json and report.html."""

import datetime
import json
import os
import platform
import statistics
from contextlib import suppress
from importlib import metadata
from pathlib import Path

import pandas as pd

import railcore as rc
from railcore.machine import available_threads, instruction_set
from railcore.report.page import Page, Section, Tile
from railcore.report.rendering import render
from railcore.report.result import notice_table
from railcore.report.style import ACCENT, INK, SERIES, WARM, figure, scatter

_PACKAGES = ("numpy", "scipy", "pandas", "pyarrow", "aequilibrae", "pytraf", "pymoo", "gekko")


def hardware():
    processor = platform.processor() or platform.machine()
    with suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        processor = next(own.partition(": ")[2] for own in lines if own.startswith("model name"))
    facts = {
        "processor": processor,
        "cores": available_threads(),
        "vector instructions": instruction_set().name,
        "memory, GB": round(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 1e9),
        "system": f"{platform.system()} {platform.machine()}",
        "python": platform.python_version(),
    }
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            facts[package] = metadata.version(package)
    return facts


def _title(name):
    return name.removeprefix("test_").replace("_", " ").replace("[", " (").replace("]", ")")


def _number(value):
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"


def figure_table(run):
    outcomes = {None: "", True: ": met", False: ": MISSED"}
    rows = [
        (_title(name), own["name"], _number(own["value"]), own["target"] + outcomes[own["met"]])
        for name, entry in run["benchmarks"].items()
        for own in entry["figures"]
    ]
    return pd.DataFrame(rows, columns=["Benchmark", "Figure", ">Value", "Target"])


def _spread_table(run):
    rows = [
        (_title(name), len(own), *(_number(pick(own)) for pick in (min, statistics.median, max)))
        for name, entry in run["benchmarks"].items()
        if (own := entry.get("seconds"))
    ]
    return pd.DataFrame(rows, columns=["Benchmark", ">Rounds", ">Least", ">Median", ">Most"])


def _margins(run):
    names, margins = [], []
    for name, entry in run["benchmarks"].items():
        for own in (own for own in entry["figures"] if own["target"]):
            ratio = own["value"] / float(own["target"].split()[-1])
            names.append(f"{_title(name)}: {own['name']}")
            margins.append(ratio if "least" in own["target"] else 1 / ratio)
    dots = scatter(
        x=margins,
        y=names,
        mode="markers",
        marker={"color": [ACCENT if own >= 1 else WARM for own in margins], "size": 10},
        hovertemplate="%{y}: %{x:.2f}<extra></extra>",
    )
    target = {"type": "line", "x0": 1, "x1": 1, "y0": 0, "y1": 1, "yref": "paper"}
    return figure(
        [dots],
        "Times better than the target. Left of the line is a miss",
        140 + 20 * len(names),
        xaxis={"type": "log"},
        yaxis={"autorange": "reversed", "dtick": 1},
        shapes=[target | {"line": {"color": INK, "width": 1}}],
    )


def _convergence(title, methods):
    traces = [
        scatter(x=own["seconds"], y=own["values"], name=name, mode="lines", line={"color": colour})
        for (name, own), colour in zip(methods.items(), SERIES, strict=False)
    ]
    gaps = {"type": "log", "exponentformat": "power"} if "gap" in title else {}
    x = {"type": "log", "title": {"text": "Seconds"}}
    return figure(traces, title, 380, xaxis=x, yaxis=gaps, showlegend=True)


def write(run, folder):
    run = {
        "date": str(datetime.date.today()),
        "version": rc.__version__,
        "hardware": hardware(),
        **run,
    }
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "bench.json").write_text(json.dumps(run, indent=1), encoding="utf-8")

    table, entries = figure_table(run), run["benchmarks"]
    targets, memory = table[table["Target"] != ""], table["Figure"].str.contains("GB|bytes")
    missed = int(targets["Target"].str.endswith("MISSED").sum())
    undone = {
        outcome: [_title(name) for name, own in entries.items() if own["outcome"] == outcome]
        for outcome in ("failed", "skipped")
    }
    tiles = [
        Tile(f"{len(targets) - missed} of {len(targets)}", "Targets met", warning=missed > 0),
        Tile(
            str(len(undone["failed"])), "Checks of answers failed", warning=bool(undone["failed"])
        ),
        Tile(str(len(undone["skipped"])), "Skipped", "for want of data or a peer"),
    ]
    curves = {title: [_convergence(title, own)] for title, own in run["curves"].items()}
    facts = pd.DataFrame(run["hardware"].items(), columns=["", " "])
    sections = [
        Section("Targets", views={"": [_margins(run)]}, tables=[targets]),
        Section("Convergence", views=curves),
        Section("Memory", tables=[table[memory]]),
        Section("Spread", "Seconds of railcore's timed job.", tables=[_spread_table(run)]),
        Section("Other figures", tables=[table[~memory & (table["Target"] == "")].iloc[:, :3]]),
        Section("Hardware and versions", tables=[facts]),
    ]
    warning = " ".join(
        f"{key.capitalize()}: {', '.join(own)}." for key, own in undone.items() if own
    )
    if run["still_to_run"]:
        warning += f" The run is unfinished: {run['still_to_run']} benchmarks are missing."
    summary = {"inputs": {}, "settings": {}, "version": rc.__version__}
    page = Page(f"Benchmarks of {run['date']}", summary, notice_table([]), tiles, sections, warning)
    (folder / "report.html").write_bytes(render(page))
