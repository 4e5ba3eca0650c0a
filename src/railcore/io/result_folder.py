"""A saved result: summary.json, the tables that it lists, and any further files."""

import json
import os
from collections.abc import Collection, Iterator, Mapping
from concurrent.futures import Executor, wait
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from railcore.io.files import reading
from railcore.io.folder import Target, files_in
from railcore.io.result_csv import column_types, read_csv, write_csv
from railcore.model.errors import InputError

FORMAT_VERSION = 1
SUMMARY = "summary.json"
PARQUET_TABLES = {"demand", "passengers"}  # too long for a spreadsheet


@dataclass(frozen=True)
class SavedFeed:
    path: Path
    contents: bytes


def result_target(folder: Path, inputs: Collection[Path]) -> Target:
    """A new result may replace the files that an earlier one lists, unless it reads them."""
    if ".." in folder.parts:  # it may lead through a folder that is not there
        folder = Path(os.path.realpath(folder))
    try:
        earlier = [SUMMARY, *map(str, _read_summary(folder)["files"])]
    except (InputError, KeyError, TypeError):
        earlier = []
    return Target(folder, earlier, inputs)


@contextmanager
def writing_result(
    target: Target,
    summary: Mapping[str, Any],
    tables: Mapping[str, pd.DataFrame],
    pool: Executor,
) -> Iterator[Path]:
    """Yields a place for further files while the `pool` writes the tables, then replaces any
    earlier result in the target."""
    with target.staged(seal=SUMMARY) as stage:
        jobs = []
        try:
            for name, table in sorted(tables.items(), key=lambda own: -own[1].size):
                (stage / name).parent.mkdir(exist_ok=True)
                # A copy of its own, since pandas may rearrange a table that is being read.
                jobs.append(pool.submit(_write_table, table.copy(deep=False), stage, name))
            yield stage
            for job in jobs:
                job.result()
        finally:
            # After a failure, none may still be writing when the stage is removed.
            wait([job for job in jobs if not job.cancel()])
        tables = {name: table for name, table in tables.items() if name not in PARQUET_TABLES}
        manifest = {
            "format_version": FORMAT_VERSION,
            "files": files_in(stage),
            "tables": {name: column_types(table) for name, table in tables.items()},
        }
        text = json.dumps({**summary, **manifest}, indent=2, ensure_ascii=False, allow_nan=False)
        (stage / SUMMARY).write_bytes(f"{text}\n".encode(errors="backslashreplace"))


def _write_table(table: pd.DataFrame, folder: Path, name: str) -> None:
    if name in PARQUET_TABLES:
        # Dictionaries and statistics of the times would take most of the time, and save little.
        coded = list(table.select_dtypes(exclude=["number", "bool"]).columns)
        options: dict[str, Any] = {"use_dictionary": coded, "write_statistics": False}
        table.to_parquet(folder / f"{name}.parquet", index=False, **options)
    else:
        write_csv(table, folder / f"{name}.csv")


def write_files(target: Target, files: Mapping[str, bytes]) -> None:
    """Puts in place a result that was saved elsewhere."""
    with target.staged(seal=SUMMARY) as stage:
        for name, contents in files.items():
            (stage / name).parent.mkdir(parents=True, exist_ok=True)
            (stage / name).write_bytes(contents)


def whole_summary(folder: Path) -> dict[str, Any] | None:
    """The summary, unless it or any file that it lists is missing."""
    try:
        summary = _read_summary(folder)
        return summary if all((folder / name).is_file() for name in summary["files"]) else None
    except (InputError, KeyError, TypeError):
        return None


def _read_summary(folder: Path) -> dict[str, Any]:
    path = folder / SUMMARY
    with reading(path):
        summary = json.loads(path.read_bytes())
    if not isinstance(summary, dict) or not isinstance(summary.get("format_version"), int):
        raise InputError(f"{path} is not a railcore result. Name the folder given as --out.")
    return summary


def read_result(
    folder: Path,
) -> tuple[dict[str, Any], dict[str, pd.DataFrame], dict[str, SavedFeed]]:
    """The summary, the tables, and the GTFS feeds."""
    summary = _read_summary(folder)
    if (version := summary.pop("format_version")) > FORMAT_VERSION:
        raise InputError(
            f"{folder / SUMMARY} has format version {version}, and this railcore reads up to "
            f"{FORMAT_VERSION}. Upgrade railcore."
        )
    tables, feeds = {}, {}
    for path in (folder / name for name in summary.pop("files", []) if "/" not in name):
        with reading(path):
            if path.suffix == ".parquet":
                tables[path.stem] = pd.read_parquet(path)
            elif path.suffix == ".zip":
                feeds[path.stem] = SavedFeed(path.absolute(), path.read_bytes())
    for name, types in summary.pop("tables", {}).items():
        path = folder / f"{name}.csv"
        with reading(path):
            try:
                tables[name] = read_csv(path, types)
            except KeyError as column:
                raise InputError(f"{path} lacks the column {column}. Save it again.") from None
    return summary, tables, feeds
