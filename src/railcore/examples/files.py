"""An example as the files that a planner would have."""

from collections.abc import Callable
from pathlib import Path
from typing import Protocol

from railcore.examples import commuter, light_rail, megacity, metro
from railcore.io.files import PathLike
from railcore.io.folder import write_new_files
from railcore.io.gtfs.write import gtfs_bytes
from railcore.model.clock import format_clocks
from railcore.model.demand import Demand
from railcore.model.errors import InputError, listing, quote
from railcore.model.timetable import Stations, Timetable

_EXAMPLES: dict[str, Callable[[], "Example"]] = {
    "commuter": lambda: commuter,
    "metro": lambda: metro,
    "light-rail": lambda: light_rail,
    "megacity": lambda: megacity.City(1),
}

_SCENARIO = """\
# The {name} example. Its timetable and demand are synthetic: made by seeded code, not observed.
format_version = 1

[timetable]
gtfs = "gtfs.zip"
date = {date}

[demand]
file = "demand.csv"
synthetic = true

{settings}"""


class Example(Protocol):
    def timetable(self) -> Timetable: ...
    def demand(self, stations: Stations, seed: int) -> Demand: ...
    def settings(self, timetable: Timetable) -> str: ...


def write_example(name: str, folder: PathLike, *, seed: int = 0) -> None:
    """Write a built-in synthetic example as gtfs.zip, demand.csv and scenario.toml.

    Args:
        name: `commuter`, `metro`, `light-rail` or `megacity`.
        folder: Where to write the files. A file that is there and differs is never overwritten.
        seed: Another seed draws other demand.
    """
    if name not in _EXAMPLES:
        raise InputError(f"There is no example {quote(name)}. Choose from {listing(_EXAMPLES)}.")
    if seed < 0:
        raise InputError(f"seed cannot be {seed}: it should be 0 or more.")
    write_files(_EXAMPLES[name](), name, Path(folder), seed)


def write_files(example: Example, name: str, folder: Path, seed: int) -> None:
    timetable = example.timetable()
    demand = example.demand(timetable.stations, seed)
    rows = demand.to_frame().assign(
        start=format_clocks(demand.rows.start),
        end=format_clocks(demand.rows.end),
        passengers=demand.rows.passengers.astype(int),
    )
    settings = example.settings(timetable)
    files = {
        "gtfs.zip": gtfs_bytes(timetable, agency=f"Synthetic {name} example"),
        "demand.csv": rows.to_csv(index=False, lineterminator="\n").encode(),
        "scenario.toml": _SCENARIO.format(
            name=name, date=timetable.date, settings=settings
        ).encode(),
    }
    write_new_files(folder, files)
