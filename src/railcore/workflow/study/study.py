"""From a feed and its demand to a better timetable, and any two timetables side by side."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, get_args

import numpy as np
import pandas as pd

from railcore.assignment.evaluator import before_and_after
from railcore.model.demand import Demand
from railcore.model.errors import InputError
from railcore.model.options import with_options
from railcore.model.rolling_stock import RollingStock, overridden_stock
from railcore.model.shared_settings import Period
from railcore.model.timetable import Timetable, baseline_of, station_finder
from railcore.report.progress import progress_bar
from railcore.report.result import Result, provenance
from railcore.validation.compare import CountSource, Validation
from railcore.validation.settings import ValidationSettings
from railcore.workflow.study.evaluation import Evaluation, StudyEvaluator, breaks_down
from railcore.workflow.study.places import place_tables
from railcore.workflow.study.result import ComparisonResult, StudyResult
from railcore.workflow.study.settings import ModelSettings, Options, StepName, StudySettings
from railcore.workflow.study.steps import KEPT, Chain

_DEFAULT = StudySettings.defaults()


@with_options(StudySettings, ValidationSettings)
def study(
    timetable: Timetable,
    demand: Demand,
    *,
    capacity: float | RollingStock | None = None,
    start: str | int | None = None,
    end: str | int | None = None,
    counts: CountSource | None = None,
    add_up: str | int | Sequence[str | int] | None = None,
    steps: str | Sequence[StepName] = _DEFAULT.steps,
    window: str | float | None = None,
    track_window: str | float | None = None,
    between: Sequence[str] | None = None,
    delay_weight: float = _DEFAULT.delay_weight,
    operations: Options = None,
    assign_options: Options = None,
    simulate_options: Options = None,
    plan_options: Options = None,
    optimize_options: Options = None,
    stops_options: Options = None,
    night_options: Options = None,
    seed: int | None = None,
    time_limit: str | float | None = None,
    threads: int | None = None,
    progress: bool = False,
) -> StudyResult:
    """Evaluate the baseline, propose a better timetable step by step, and evaluate that too.

    docs/study.md explains the steps. Raises InfeasibleError if a window is too long, or no
    timetable is found within the fleet.

    Args:
        timetable: The baseline.
        demand: The passengers, from `read_demand` or `estimate_demand`.
        capacity: Nominal passengers per train, or a `RollingStock` that differs by route.
        start: Count only passengers who reach the platform from this time on, such as `07:00`.
        end: Count only passengers who reach the platform before this time.
        counts: Passengers counted on trains, to compare the baseline's assigned loads with.
        window: Also leave this long from the last train's start to the first one's, such as `8h`.
        track_window: Also free each section of track for this long.
        between: The two stations between which the track window holds. By default everywhere.
        operations: Track, termini and fleet, with the keys of `[operations]` in a scenario. See
            docs/operations.md.
        assign_options: Options of `assign`, which evaluates the timetables.
        simulate_options: Options of `simulate`, which evaluates the timetables.
        plan_options: Options of `plan`, for the step of that name.
        optimize_options: Options of `optimize`, for the step of that name.
        stops_options: Options of `optimize_stops`, for the step `stops`.
        night_options: Options of `plan_night`, for the step `night`.
        seed: For the simulation and the searches.
        threads: How many threads to use. By default one for each core.
        time_limit: Stop each search after this long.
        progress: Show a progress bar.
    """
    given = locals()
    own, models = (
        StudySettings.checked({"steps": steps, "delay_weight": delay_weight}),
        ModelSettings.checked(given),
    )
    wanted = [name for name in get_args(StepName) if name in own.steps]
    if models.night.has_window:
        from railcore.night.clearing.closures import find_closures

        # Now, so that a slip there does not cost the other steps.
        gaps = find_closures(timetable, models.night).gaps
        wanted.append("night")
    labels = ["evaluating the baseline", *wanted]
    hint = "Ctrl-C cuts a search short"

    def status(at: int, share: float = 0) -> tuple[float, str]:
        return at + share, labels[at]

    with progress_bar("Study", len(labels), status, progress, hint, at_once=True) as show:
        show = show or (lambda *_: None)
        show(0)
        evaluator = _study_evaluator(given, models, own.delay_weight, retime="dwell" in wanted)
        chain = Chain(evaluator)
        for at, step in enumerate(wanted, start=1):
            show(at)
            chain.run(step, partial(show, at))

    proposal = chain.within_the_fleet()
    summary, tables, parts = _side_by_side("study", evaluator, chain.current, chain.results)
    summary["warnings"] += parts["night"].summary["warnings"] if "night" in parts else []
    if counts is not None:
        _add_counts(summary, tables, parts["baseline_assign"])
    table = chain.table
    summary["kept_steps"] = table["step"][table["outcome"] == KEPT].tolist()
    windows = models.night.model_dump(mode="json", include={"window", "track_window", "between"})
    summary["settings"] |= own.model_dump(mode="json") | windows
    if models.night.has_window:
        from railcore.night.sections import section_table, shortest_windows, track_warnings

        summary |= shortest_windows(section_table(gaps, proposal))
        summary["warnings"] += [] if "night" in parts else track_warnings(summary, models.night)
    return StudyResult(summary, {"steps": table, **tables}, {"gtfs": proposal}, parts)


@with_options(StudySettings)
def compare(
    timetable: Timetable,
    other: Timetable,
    demand: Demand,
    *,
    capacity: float | RollingStock | None = None,
    start: str | int | None = None,
    end: str | int | None = None,
    delay_weight: float = _DEFAULT.delay_weight,
    operations: Options = None,
    assign_options: Options = None,
    simulate_options: Options = None,
    plan_options: Options = None,
    seed: int | None = None,
    threads: int | None = None,
) -> ComparisonResult:
    """Evaluate two timetables with the same passengers, by assignment and by simulation.

    docs/study.md explains the evaluation, which is the same as that of `study`.

    Args:
        timetable: The baseline.
        other: The timetable to compare with the baseline. The two must share station ids or names.
        demand: The passengers, from `read_demand` or `estimate_demand`.
        capacity: Nominal passengers per train, or a `RollingStock` that differs by route.
        start: Count only passengers who reach the platform from this time on, such as `07:00`.
        end: Count only passengers who reach the platform before this time.
        operations: Track, termini and fleet, with the keys of `[operations]` in a scenario. See
            docs/operations.md.
        assign_options: Options of `assign`, which evaluates the timetables.
        simulate_options: Options of `simulate`, which evaluates the timetables.
        plan_options: Options of `plan`. Only those that set the cost of a timetable are used.
        seed: Draws the simulation's passengers and door retries.
        threads: How many threads to use. By default one for each core.
    """
    given = locals()
    weight = StudySettings.checked({"delay_weight": delay_weight}).delay_weight
    evaluator = _study_evaluator(given, ModelSettings.checked(given), weight, retime=False)
    try:
        second = evaluator(_with_station_ids_of(timetable, other))
    except InputError as error:
        raise InputError(f"Under the second timetable: {error}") from None
    summary, tables, parts = _side_by_side("compare", evaluator, second, {})
    if other.date.weekday() != timetable.date.weekday():
        days = f"a {timetable.date:%A}, and the second that of a {other.date:%A}"
        summary["warnings"].append(f"The first timetable is that of {days}.")
    summary["inputs"] |= {"other_gtfs": other.source, "other_date": other.date.isoformat()}
    summary["settings"]["delay_weight"] = weight
    # One that was made from the first, as by `edit`, has no feed of its own yet.
    is_new = other.baseline is not None and other.baseline is baseline_of(timetable)
    return ComparisonResult(summary, tables, {"gtfs": other} if is_new else {}, parts)


def _with_station_ids_of(first: Timetable, other: Timetable) -> Timetable:
    """Demand goes by the first's ids, so a station that has only the name in common gets that."""
    finder, ids = station_finder(first), other.stations.id.copy()
    for at in np.flatnonzero(~np.isin(ids, first.stations.id)):
        if (same := finder.find(other.stations.name[at])) >= 0 and first.stations.id[
            same
        ] not in ids:
            ids[at] = first.stations.id[same]
    if (ids == other.stations.id).all():
        return other
    return replace(other, baseline=None, stations=replace(other.stations, id=ids))


def _study_evaluator(
    given: Mapping[str, Any], models: ModelSettings, weight: float, retime: bool
) -> StudyEvaluator:
    period = Period.checked({"start": given["start"], "end": given["end"]})
    stock = overridden_stock(given["capacity"])
    timetable = given["timetable"]
    validation = Validation.checked(given.get("counts"), given.get("add_up"), timetable, period)
    return StudyEvaluator(
        timetable, given["demand"], stock, period, models, weight, retime, validation
    )


def _add_counts(summary: dict[str, Any], tables: dict[str, pd.DataFrame], baseline: Result) -> None:
    """The measures have no prefix, since only the baseline has been counted."""
    own = baseline.summary
    summary |= {key: value for key, value in own.items() if key.startswith("count_")}
    summary["inputs"] |= {key: value for key, value in own["inputs"].items() if "counts" in key}
    summary["settings"]["add_up"] = own["settings"]["add_up"]
    tables["counts"] = baseline._tables["counts"]


def _side_by_side(
    command: str, evaluator: StudyEvaluator, after: Evaluation, steps: Mapping[str, Result]
) -> tuple[dict[str, Any], dict[str, pd.DataFrame], dict[str, Result]]:
    before = evaluator.baseline
    parts: dict[str, Result] = {
        "baseline_assign": before.assigned,
        "baseline_simulate": before.simulated,
        **steps,
        "assign": after.assigned,
        "simulate": after.simulated,
    }
    summary = {
        "passengers": before.assigned.summary["passengers"],
        **before_and_after(before.figures, after.figures),
        "warnings": _warnings(before, after),
        **provenance(command, before.timetable, evaluator.assignment.demand),
        "settings": evaluator.assignment.period.as_clocks(),
    }
    notices = pd.concat([part.notices for part in parts.values()]).drop_duplicates("message")
    return summary, place_tables(before, after) | {"notices": notices}, parts


def _warnings(before: Evaluation, after: Evaluation) -> list[str]:
    warnings = list(before.assigned.summary["warnings"] or after.assigned.summary["warnings"])
    broken = [breaks_down(own.figures) for own in (before, after)]
    if any(broken):
        which = (
            "both timetables"
            if all(broken)
            else f"the {'first' if broken[0] else 'second'} timetable"
        )
        warnings.append(
            f"In the simulation of {which} trains run over an hour late: they cannot carry this "
            "demand. Check the capacity before trusting delay and left behind."
        )
    if any(own.assigned.summary["stop_reason"] != "gap" for own in (before, after)):
        warnings.append("An assignment stopped before it reached its gap.")
    return warnings
