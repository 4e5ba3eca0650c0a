"""What the results of all models share."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from railcore import __version__
from railcore.io.files import PathLike
from railcore.io.folder import Target
from railcore.io.result_folder import PARQUET_TABLES, SavedFeed, result_target, writing_result
from railcore.machine import available_threads
from railcore.model.columns import TEXT
from railcore.model.counts import TrainCounts
from railcore.model.demand import Demand
from railcore.model.errors import InputError, Notice
from railcore.model.timetable import Timetable
from railcore.report.notebook import overview
from railcore.report.page import Contents, Page
from railcore.report.rendering import render

_Feeds = dict[Timetable, Future[bytes]]


class Result(ABC):
    """A summary and tables. Figures come from those alone, so a saved result can draw them too."""

    def __init__(
        self,
        summary: Mapping[str, Any],
        tables: Mapping[str, pd.DataFrame],
        timetables: Mapping[str, Timetable | SavedFeed] | None = None,
        parts: Mapping[str, "Result"] | None = None,
        inputs: Iterable[Timetable | Demand | TrainCounts | None] = (),
    ) -> None:
        self._summary = dict(summary)
        if isinstance(written := (timetables or {}).get("gtfs"), Timetable):
            from railcore.io.gtfs.write import feed_notices

            tables = {**tables, "notices": _with_notices(tables["notices"], feed_notices(written))}
        self._tables = {
            name: table if name in PARQUET_TABLES else _plain(table)
            for name, table in tables.items()
        }
        self._timetables = dict(timetables or {})
        self._opened: dict[str, Timetable] = {}  # a saved feed is read only when it is asked for
        self._parts = dict(parts or {})  # results within this one, each saved in a folder
        held = (*inputs, *self._timetables.values())
        sources = [own for own in held if own is not None and not isinstance(own, SavedFeed)]
        self._demand_files: set[Path] = {
            *(file for own in sources if not isinstance(own, Timetable) for file in own.files),
            *(file for part in self._parts.values() for file in part._demand_files),
        }
        self._files_read: set[Path] = {
            *(file for own in sources for file in own.files),
            *(file for part in self._parts.values() for file in part._files_read),
        }

    def _timetable(self, name: str) -> Timetable:
        if name not in self._timetables:
            raise InputError("This result has no timetable, because none was given to it.")
        held = self._timetables[name]
        if isinstance(held, Timetable):
            return held
        if name not in self._opened:
            from railcore.io.gtfs.write import read_written_gtfs

            self._opened[name] = read_written_gtfs(held.contents, held.path)
        return self._opened[name]

    @property
    def summary(self) -> dict[str, Any]:
        """The headline figures, inputs and settings, as in summary.json."""
        return self._summary

    @property
    def notices(self) -> pd.DataFrame:
        """What was assumed, repaired, dropped or not matched."""
        return self._tables["notices"]

    def _noting(self, notices: Iterable[Notice]) -> Self:
        """Adds those of the notices that it lacks."""
        self._tables["notices"] = _plain(_with_notices(self.notices, list(notices)))
        return self

    def save(self, folder: PathLike, *, report: bool = True) -> None:
        """Write summary.json, the tables and report.html, in place of any earlier result.

        Raises InputError, and changes nothing, if that would replace or remove a file that this
        result was made from, or one that is no part of an earlier result.
        """
        target = result_target(Path(folder), self._files_read)
        # Most of the work on a large feed is in libraries that let other threads run.
        with (
            ThreadPoolExecutor(available_threads()) as pool,
            self._saving(target, self._start_feeds(pool, {}), pool) as stage,
        ):
            if report:
                (stage / "report.html").write_bytes(render(self._page()))

    def _start_feeds(self, pool: Executor, started: _Feeds) -> _Feeds:
        agency = f"Made by railcore {self._summary['command']}"
        for held in self._timetables.values():
            if isinstance(held, Timetable) and held not in started:
                from railcore.io.gtfs.write import gtfs_bytes

                started[held] = pool.submit(gtfs_bytes, held, agency, self._demand_files)
        for part in self._parts.values():
            part._start_feeds(pool, started)
        return started

    @contextmanager
    def _saving(self, target: Target, feeds: _Feeds, pool: Executor) -> Iterator[Path]:
        """Yields the place for the report, while the tables of all parts are being written."""
        summary = self._summary | ({"parts": list(self._parts)} if self._parts else {})
        with writing_result(target, summary, self._tables, pool) as stage, ExitStack() as parts:
            for name, part in self._parts.items():
                parts.enter_context(part._saving(Target(stage / name), feeds, pool))
            self._write_further_files(stage)
            yield stage
            for name, held in self._timetables.items():
                contents = feeds[held].result() if isinstance(held, Timetable) else held.contents
                (stage / f"{name}.zip").write_bytes(contents)

    def _write_further_files(self, folder: Path) -> None:
        return

    def _repr_html_(self) -> str:
        return overview(self._summary, type(self), repr(self))

    def _contents(self) -> Contents:
        parts = {name: part._contents() for name, part in self._parts.items()}
        return Contents(self._summary, self._tables, parts)

    @abstractmethod
    def _page(self) -> Page: ...


def _with_notices(table: pd.DataFrame, notices: list[Notice]) -> pd.DataFrame:
    if not notices:
        return table
    known = table[["kind", "source", "message", "count"]].itertuples(index=False)
    new = [notice for notice in notices if notice.message not in set(table["message"])]
    return notice_table([*(Notice(*row) for row in known), *new])


def _plain(table: pd.DataFrame) -> pd.DataFrame:
    """With the column types that reading the table back gives."""
    return pd.DataFrame({name: _widened(column) for name, column in table.items()})


def _widened(column: "pd.Series[Any]") -> Any:
    if column.dtype.kind == "i":
        return column.to_numpy(np.int64)
    if column.dtype.kind == "O" and (column.dtype != TEXT or column.dtype == object):
        return column.astype("str").array
    return column.array


def notice_table(notices: Iterable[Notice]) -> pd.DataFrame:
    rows, types = list(notices), {"kind": TEXT, "source": TEXT, "count": float, "message": TEXT}
    return pd.DataFrame(
        {
            name: pd.Series([getattr(row, name) for row in rows], dtype=own)
            for name, own in types.items()
        }
    )


def provenance(command: str, timetable: Timetable | None, demand: Demand | None) -> dict[str, Any]:
    inputs: dict[str, Any] = {}
    if timetable is not None:
        inputs |= {"gtfs": timetable.source, "date": timetable.date.isoformat()}
        inputs |= {"routes": timetable.routes.id.tolist()}
    if demand is not None:
        inputs |= {"demand": demand.source, "synthetic_demand": demand.synthetic}
        inputs |= {"estimated_demand": demand.estimated}
    return {"command": command, "version": __version__, "inputs": inputs}
