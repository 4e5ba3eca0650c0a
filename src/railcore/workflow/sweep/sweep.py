"""One command over a grid of scenario values."""

import json
import uuid
from collections.abc import Collection, Generator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from railcore.io.files import PathLike
from railcore.io.result_folder import SUMMARY, result_target, whole_summary, write_files
from railcore.machine import available_threads
from railcore.model.errors import InputError, listing, quote
from railcore.model.settings import Settings, Threads
from railcore.report.progress import progress_bar
from railcore.report.result import notice_table, provenance
from railcore.workflow.outputs import result_files
from railcore.workflow.scenario import Scenario
from railcore.workflow.sweep.cases import Case, build_cases
from railcore.workflow.sweep.local import run_locally
from railcore.workflow.sweep.result import SweepResult
from railcore.workflow.sweep.worker import METHODS, Job, Outcome

_NO_FIGURES = ("command", "version", "format_version")


class _Settings(Settings):
    scheduler: str | None = None
    workers: Threads | None = None


def sweep(
    scenario: Scenario,
    vary: Mapping[str, Sequence[Any]],
    *,
    run: str = "assign",
    folder: PathLike | None = None,
    scheduler: str | None = None,
    workers: int | None = None,
    progress: bool = False,
) -> SweepResult:
    """Run a command on every combination of values. A case that fails is recorded as such.

    Args:
        scenario: The inputs and settings that all cases share.
        vary: Lists of values by key of the scenario file, such as `plan.fleet`, or by flag.
        run: `check`, `assign`, `simulate`, `optimize`, `plan`, `stops`, `dispatch`, `night` or
            `study`.
        folder: Save each case under `cases` here as it ends, and skip those that are there.
        scheduler: The address of a Dask scheduler. By default cases run on this machine.
        workers: Processes on this machine; by default one for each core.
        progress: Show a progress bar.
    """
    if run not in METHODS:
        raise InputError(f"--run cannot be {quote(run)}. Choose from {listing(METHODS, 10)}.")
    settings = _Settings.checked({"scheduler": scheduler, "workers": workers}, as_flags=True)
    store = None if folder is None else Path(folder, "cases")
    cases = build_cases(scenario, vary, run)
    if all(case.error for case in cases):
        raise InputError(f"No case can be set up. The first: {cases[0].error}")
    wanted = {case.name: case for case in cases if case.scenario is not None}
    saved = {name: whole_summary(store / name) for name in wanted} if store else {}
    summaries, errors = {name: own for name, own in saved.items() if own is not None}, {}
    missing = [case for name, case in wanted.items() if name not in summaries]
    scenarios = [scenario, *(case.scenario for case in cases if case.scenario)]
    files_read = {file for own in scenarios for file in own._files_read()}
    if store is not None:
        _require_room(store, missing, run, files_read)

    def status(done: int) -> tuple[float, str]:
        return done, f"{done:,} of {len(missing):,} cases"

    bar = progress_bar(
        "Sweep", len(missing), status, progress, "Ctrl-C keeps those done", at_once=True
    )
    with bar as show, closing(_outcomes(missing, run, settings)) as outcomes:
        for done, (name, outcome) in enumerate(outcomes, start=1):
            if outcome.error:
                errors[name] = outcome.error
            else:
                summaries[name] = json.loads(outcome.files[SUMMARY])
                if store is not None:
                    write_files(result_target(store / name, files_read), outcome.files)
            if show:
                show(done)

    table = _case_table(cases, summaries, errors)
    failures = table["error"][table["status"] == "failed"]
    summary: dict[str, Any] = {
        "cases": len(cases),
        "failed": len(failures),
        "reused": sum(saved.get(case.name) is not None for case in cases),
        "warnings": [f"{len(failures):,} failed. The first: {own}" for own in failures[:1]],
        **provenance("sweep", scenario.timetable, scenario.demand),
        "settings": {"run": run, "vary": {key: list(map(str, own)) for key, own in vary.items()}},
    }
    figures = table.loc[table["status"] == "done", "folder":].iloc[:, 1:]
    distinct = figures.drop(columns="solve_seconds", errors="ignore").drop_duplicates()
    if len(distinct) == 1 < len(figures):
        summary["warnings"].append(f"All cases have the same figures. Does {run} use what varies?")
    read = [
        notice
        for own in (scenario.timetable, scenario.demand, scenario.counts)
        if own
        for notice in own.notices
    ]
    inputs = [part for own in scenarios for part in (own.timetable, own.demand, own.counts)]
    return SweepResult(summary, {"cases": table, "notices": notice_table(read)}, inputs=inputs)


def _require_room(folder: Path, cases: Sequence[Case], run: str, inputs: Collection[Path]) -> None:
    for case in cases:
        assert case.scenario is not None
        target = result_target(folder / case.name, inputs)
        target.require_room(result_files(run, case.scenario, report=False))


def _outcomes(
    cases: Sequence[Case], run: str, settings: _Settings
) -> Generator[tuple[str, Outcome], None, None]:
    if not cases:
        return
    cores, name = available_threads(), f"railcore-{uuid.uuid4().hex}"
    workers = min(settings.workers or cores, len(cases))
    threads = 1 if settings.scheduler else max(cores // workers, 1)
    inputs, jobs = {}, {}
    for case in cases:
        own = case.scenario
        assert own is not None
        inputs[case.inputs] = own.timetable, own.demand, own.counts
        own = own._overridden({"threads": own._file.threads or threads})
        own = replace(own, timetable=None, demand=None, counts=None, _gates=None, _prior=None)
        jobs[case.name] = Job(name, case.inputs, run, own)
    if settings.scheduler is None:
        yield from run_locally(jobs, inputs, workers)
        return
    try:
        from railcore.workflow.sweep.cluster import run_on_cluster
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'railcore[cluster]'") from None
    yield from run_on_cluster(jobs, inputs, settings.scheduler)


def _case_table(
    cases: Sequence[Case], summaries: Mapping[str, Mapping[str, Any]], errors: Mapping[str, str]
) -> pd.DataFrame:
    varied = pd.DataFrame([case.values for case in cases], dtype=str).apply(_as_numbers)
    figures = pd.DataFrame(
        {
            key: own
            for key, own in summaries.get(case.name, {}).items()
            if isinstance(own, int | float | str) and key not in _NO_FIGURES
        }
        for case in cases
    )
    texts = figures.select_dtypes(exclude="number").columns
    figures[texts] = figures[texts].fillna("")
    state = {
        "status": ["done" if case.name in summaries else "failed" for case in cases],
        "error": [case.error or errors.get(case.name, "") for case in cases],
        "folder": [f"cases/{case.name}" * (case.name in summaries) for case in cases],
    }
    # A key such as fleet is both a limit that is varied and a figure that comes out.
    figures = figures.rename(columns={key: f"result_{key}" for key in varied.columns})
    table = pd.concat([varied, pd.DataFrame(state), figures], axis=1)
    table.insert(0, "case", table.index + 1)
    return table


def _as_numbers(column: "pd.Series[str]") -> "pd.Series[Any]":
    numbers = pd.to_numeric(column, errors="coerce")
    return numbers if numbers.notna().all() else column
