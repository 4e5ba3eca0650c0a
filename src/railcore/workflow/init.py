"""A first scenario file for a feed and its demand, with what was detected written out."""

import os
import textwrap
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from railcore.io.counts.gates import read_gates
from railcore.io.demand.read import DemandReader
from railcore.io.demand.settings import DemandSettings, SettingNeededError, toml_table, toml_text
from railcore.io.files import PathLike
from railcore.io.folder import write_new_files
from railcore.model.demand import Demand
from railcore.model.shared_settings import USUAL_CAPACITY
from railcore.model.timetable import Timetable
from railcore.workflow.inputs import read_timetable
from railcore.workflow.scenario_file import FORMAT_VERSION, ScenarioFile

_DEMAND_HINTS = {
    "where": ('{ DAY_TYPE = "WEEKDAY" }', "use only these rows"),
    "scale": ('"1/21"', "multiply every count, as for a month's totals"),
    "day_starts": ('"03:00"', "earlier times belong to the end of the day"),
    "timed_at": ('"exit"', "if the times are those of the exit gate"),
}
_MODELS = [
    "# The other models take their settings under [simulate], [optimize], [plan], [stops],",
    "# [dispatch], [night] and [study]. To run them all: railcore study scenario.toml",
]


def init_scenario(
    folder: PathLike,
    gtfs: PathLike | Sequence[PathLike],
    demand: PathLike | None = None,
    *,
    gates: PathLike | Sequence[PathLike] | None = None,
    date: str | None = None,
    routes: str | list[str] | None = None,
    aliases: PathLike | None = None,
    capacity: float | None = None,
    start: str | int | None = None,
    end: str | int | None = None,
) -> list[str]:
    """Draft a commented scenario.toml for a feed and its demand.

    Returns the points that you still have to settle. The file marks each of them with TO DO.

    Args:
        folder: Where to write the file. It must not have a scenario.toml yet.
        gtfs: A GTFS zip file or folder, or a list of them.
        demand: A file of origin-destination demand.
        gates: A file of entries and exits by station, or a list of them.
        date: The service day, as `YYYY-MM-DD`. By default the feed's busiest weekday.
        routes: Ids or names of the routes to use. By default all rail routes.
        aliases: A file with the columns `alias,station`.
        capacity: Nominal passengers per train.
        start: Count only passengers who reach the platform from this time on, such as `07:00`.
        end: Count only passengers who reach the platform before this time.
    """
    file = ScenarioFile().overridden(
        {
            "timetable.gtfs": gtfs,
            "timetable.date": date,
            "timetable.routes": routes,
            "timetable.aliases": aliases,
            "demand.file": demand,
            "gates.file": gates,
            "demand.from": start,
            "demand.to": end,
            "rolling_stock.capacity": capacity,
        }
    )
    draft = _Draft(Path(folder), file, read_timetable(file))
    write_new_files(Path(folder), {"scenario.toml": draft.text().encode(errors="replace")})
    return draft.open_points


def _comment(text: str) -> list[str]:
    plain = "".join(character if character.isprintable() else " " for character in text)
    return [f"# {line}" for line in textwrap.wrap(plain, 96, break_on_hyphens=False)]


def _setting(key: str, value: str, remark: str = "", active: bool = True) -> str:
    line = f"{'' if active else '# '}{key} = {value}"
    return f"{line:<38} {' '.join(_comment(remark)[:1])}".rstrip()


class _Draft:
    def __init__(self, folder: Path, file: ScenarioFile, timetable: Timetable) -> None:
        self._folder, self._file, self._timetable = folder, file, timetable
        self.open_points: list[str] = []

    def text(self) -> str:
        head = [
            "# A railcore scenario. Paths are relative to this file; flags override its values.",
            "# Remove the # before a setting to use it. Next: railcore check scenario.toml",
            f"format_version = {FORMAT_VERSION}",
        ]
        inputs = self._feed(), self._demand(), self._gates()
        parts = (head, *filter(None, inputs), self._rolling_stock(), self._assign(), _MODELS)
        return "\n\n".join("\n".join(lines) for lines in parts) + "\n"

    def _path(self, path: Path) -> str:
        """Relative where the two share more than the root, so that they can move together."""
        path, folder = path.resolve(), self._folder.resolve()
        near = path.parts[:2] == folder.parts[:2]
        return toml_text(Path(os.path.relpath(path, folder) if near else path).as_posix())

    def _paths(self, paths: Sequence[Path]) -> str:
        texts = [self._path(path) for path in paths]
        return texts[0] if len(texts) == 1 else f"[{', '.join(texts)}]"

    def _to_do(self, problem: str) -> list[str]:
        self.open_points.append(problem)
        return _comment(f"TO DO: {problem}")

    def _feed(self) -> list[str]:
        timetable, aliases = self._timetable, self._file.timetable.aliases
        trips = np.bincount(timetable.trips.route, minlength=len(timetable.routes))
        routes = zip(timetable.routes.id, timetable.routes.name, trips, strict=True)
        return [
            "[timetable]",
            _setting("gtfs", self._paths(self._file.timetable.gtfs or ())),
            _setting("date", str(timetable.date), f"a {timetable.date:%A}"),
            _setting("aliases", self._path(aliases))
            if aliases
            else _setting("aliases", '"aliases.csv"', "columns alias,station", active=False),
            "routes = [",
            *(
                f"  {toml_text(i) + ',':<36} {_comment(f'{n:,} trips: {name}')[0]}"
                for i, name, n in routes
            ),
            "]",
        ]

    def _demand(self) -> list[str]:
        section = self._file.demand
        if section.file is None:
            return ["[demand]", _setting("file", '"demand.csv"', active=False)]
        lines = ["[demand]", _setting("file", self._path(section.file))]
        try:
            lines += self._columns(section.file)
            demand = self._reader().read(section.file, (section.start, section.end))
            lines += self._unknown_names(demand)
        except SettingNeededError as doubt:
            problem = doubt.problem.replace(str(section.file), section.file.name)
            lines += [*self._to_do(problem), f"# {doubt.setting}"]
        period = section.as_clocks()
        for key, example, remark in (
            ("from", "07:00", "count passengers from here"),
            ("to", "09:00", "and up to here"),
        ):
            lines.append(
                _setting(key, toml_text(period[key] or example), remark, bool(period[key]))
            )
        said = "\n".join(lines)
        hints = {key: hint for key, hint in _DEMAND_HINTS.items() if f"# {key} =" not in said}
        return lines + [_setting(key, *hint, active=False) for key, hint in hints.items()]

    def _gates(self) -> list[str]:
        if (files := self._file.gates.file) is None:
            return []
        lines = ["[gates]", _setting("file", self._paths(files))]
        try:
            read_gates(files, self._timetable)
        except SettingNeededError as doubt:
            problem = doubt.problem.replace(f"{files[0].parent}{os.sep}", "")
            lines += [*self._to_do(problem), f"# {doubt.setting}"]
        mean = _setting("mean_journey", '"20min"', "from platform to arrival, if known", False)
        return [*lines, "", "[estimate]", mean]

    def _reader(self) -> DemandReader:
        return DemandReader(self._timetable, DemandSettings())

    def _columns(self, path: Path) -> list[str]:
        found = self._reader().find(path)
        layout = found.layout
        lines = [_setting("sheet", toml_text(found.title))] if found.title else []
        if layout.matrix:
            lines.append(_setting("matrix_rows", '"origins"', 'or "destinations"', active=False))
        else:
            roles = ((role, layout.label(at)) for role, at in layout.columns.items())
            lines.append(_setting("columns", toml_table(roles)))
        if not layout.has("start"):
            lines += self._to_do(f"{path.name} has no times. Say when its passengers travel.")
            lines.append(_setting("window", '"07:00-09:00"', active=False))
        return lines

    def _unknown_names(self, demand: Demand) -> list[str]:
        unknown = [notice for notice in demand.notices if notice.kind == "unmatched"]
        if not unknown:
            return []
        return self._to_do(
            f"{len(unknown):,} of the names in {Path(demand.source).name} match no station; "
            f"railcore check lists them. {unknown[0].message}"
        )

    def _rolling_stock(self) -> list[str]:
        capacity = self._file.rolling_stock.capacity
        own = toml_table([("capacity", 900)])
        return [
            "[rolling_stock]",
            _setting(
                "capacity",
                f"{capacity or USUAL_CAPACITY:g}",
                "nominal passengers per train",
                bool(capacity),
            ),
            _setting(
                f"routes.{toml_text(self._timetable.routes.id[0])}",
                own,
                "where a route differs",
                False,
            ),
        ]

    def _assign(self) -> list[str]:
        defaults = self._file.assign
        remarks = {
            "gap": "how near to equilibrium is near enough",
            "change_time": "seconds to change trains at one stop",
            "transfer_time": "seconds to reach another stop",
            "transfer_penalty": "cost of a change, in seconds",
        }
        lines = [
            _setting(k, f"{getattr(defaults, k):g}", r, active=False) for k, r in remarks.items()
        ]
        return ["[assign]", *lines]
