"""What the report of a study or a comparison says. It imports only the pages that it shows."""

from dataclasses import replace

import numpy as np
import pandas as pd

from railcore.report.comparison import (
    MEASURES,
    change_tile,
    comparison_table,
    plain_table,
    plain_tile,
)
from railcore.report.file_names import file_names
from railcore.report.maps.loads import load_maps
from railcore.report.page import Contents, Page, Section
from railcore.report.proposal import diagram_section, single_diagram_section
from railcore.report.unserved import unserved_section
from railcore.simulation.page import delay_section, dwell_sections, left_behind_section
from railcore.validation.page import count_sections
from railcore.workflow.study.places import worst_places
from railcore.workflow.study.settings import STEPS
from railcore.workflow.study.sides import assigned_tracks

HEADLINE = (
    *("mean_wait_minutes", "mean_journey_minutes", "max_load_factor", "served"),
    *("left_behind_passengers", "mean_delay_seconds", "train_hours", "fleet"),
)
_DELAY_RUNS = 30_000


def comparison_page(contents: Contents, names: tuple[str, str]) -> Page:
    inputs = contents.summary["inputs"]
    first, second = (file_names(inputs[key]) for key in ("gtfs", "other_gtfs"))
    another = "another " * (first == second and inputs["gtfs"] != inputs["other_gtfs"])
    source = f" from {another}{second}" if second else ""
    lead = f"The second timetable is that of {inputs['other_date']}{source}."
    worst = worst_places(contents.tables["sections"], ("In the first,", "In the second"))
    return _page(contents, names, "Two timetables compared", lead, worst, [], [])


def study_page(contents: Contents, names: tuple[str, str]) -> Page:
    tables = contents.tables
    parts, kept = contents.parts, contents.summary["kept_steps"]
    models = _titled("The baseline's dwell times", dwell_sections(parts["baseline_simulate"]))
    if "plan" in parts:
        from railcore.planning.page import plan_sections

        models += _titled(STEPS["plan"], plan_sections(parts["plan"]))
    if "stops" in parts:
        from railcore.stopping.page import pattern_sections

        models += _titled(STEPS["stops"], pattern_sections(parts["stops"]))
    if "night" in parts:
        from railcore.night.page import night_page

        models += _titled(STEPS["night"], list(night_page(parts["night"]).sections))
    worst = worst_places(tables["sections"], ("Baseline", "In the proposal" * bool(kept)))
    steps = Section(
        "What each step did",
        "A step is kept if it shortens the generalised journey time, which has weights for "
        "crowding, changing and lateness. Each starts from the last that was kept.",
        tables=[_step_table(tables["steps"])],
    )
    changes = []
    if "optimize" in kept:
        from railcore.optimization.page import change_sections

        changes = change_sections(parts["optimize"])
    shown = names if kept else names[:1]
    return _page(
        contents,
        shown,
        "Timetable study",
        answer(tables["steps"]),
        worst,
        [steps, *changes],
        models,
    )


def answer(steps: pd.DataFrame) -> str:
    def named(outcome: str) -> str:
        return ", ".join(STEPS[own].lower() for own in steps["step"][steps["outcome"] == outcome])

    kept, left_out = named("kept"), named("left out")
    said = f"The proposal changes: {kept}." if kept else "Keep the baseline: no step improves it."
    return said + (f" Tried and left out: {left_out}." if left_out else "")


def _page(
    contents: Contents,
    names: tuple[str, ...],
    title: str,
    lead: str,
    worst: list[str],
    steps: list[Section],
    models: list[Section],
) -> Page:
    """With one name, nothing has changed, and each figure is shown once."""
    summary, tables = contents.summary, contents.tables
    parts, before, after = contents.parts, names[0], names[-1]
    old = assigned_tracks(contents, True)
    left = [
        left_behind_section(parts[own]) for own in ("baseline_simulate", "simulate")[-len(names) :]
    ]
    _share_a_scale(left)
    if len(names) > 1:
        tiles = [change_tile(summary, key, before.lower()) for key in HEADLINE]
        figures = comparison_table(summary, after, before)
        trains = [
            diagram_section(old, assigned_tracks(contents, False), (before, after)),
            *_titled(before, left[:1]),
        ]
    else:
        tiles = [plain_tile(summary, key) for key in HEADLINE]
        figures, trains = plain_table(summary), [single_diagram_section(old)]
    unserved = parts["assign"].tables["unserved"]
    maps = load_maps(tables["sections"], tables["stations"], names)
    sections = [
        Section("The fullest places and times", points=worst),
        Section(
            "The network through the day",
            "Passengers over nominal capacity, for all trains in half an hour together. Each "
            "direction is drawn on its right-hand side."
            + " The difference is in percentage points."
            * (len(names) > 1),
            views={name: [own] for name, own in maps.items()},
        ),
        *steps,
        Section(
            "All figures",
            "Wait, journey, load and served are by assignment. Left behind and delay are by "
            "simulation. Cost is train-minutes, with turnarounds and yard moves.",
            tables=[figures],
        ),
        *_titled(before, count_sections(parts["baseline_assign"])),
        *trains,
        *_titled(after, left[-1:]),
        *_titled(after, [delay_section(parts["simulate"], _DELAY_RUNS)]),
        *models,
        *_titled(after, [unserved_section(unserved, summary["passengers"])]),
    ]
    settings = {
        f"{name}: {key}": value
        for name, part in parts.items()
        if not name.startswith("baseline_")
        for key, value in part.summary["settings"].items()
        if key != "assign"
    }
    shown = {**summary, "settings": summary["settings"] | settings}
    return Page(
        title, shown, tables["notices"], tiles, sections, " ".join(summary["warnings"]), lead
    )


def _share_a_scale(sections: list[Section]) -> None:
    """So that a colour means the same in the heat maps before and after."""
    heatmaps = [own.views[""][0]["data"][0] for own in sections if own.views]
    for heatmap in heatmaps:
        heatmap["zmax"] = max(float(np.nanmax(own["z"])) for own in heatmaps)


def _titled(prefix: str, sections: list[Section]) -> list[Section]:
    return [
        replace(own, title=f"{prefix}: {own.title[0].lower()}{own.title[1:]}") for own in sections
    ]


def _step_table(steps: pd.DataFrame) -> pd.DataFrame:
    def shown(key: str) -> "pd.Series[str]":
        form = MEASURES[key].form.replace("{:,}", "{:,.0f}")
        return steps[key].map(lambda value: "" if pd.isna(value) else form.format(value))

    keys = ("mean_wait_minutes", "mean_delay_seconds", "cost", "fleet")
    columns = {
        "Step": steps["step"].map(STEPS),
        "Outcome": steps["outcome"],
        "Why": steps["reason"],
    }
    return pd.DataFrame(columns | {f">{MEASURES[key].label}": shown(key) for key in keys})
