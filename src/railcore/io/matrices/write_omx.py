"""A Demand as an Open Matrix (OMX) file."""

import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from railcore import __version__
from railcore.io.files import PathLike
from railcore.io.folder import Target
from railcore.io.matrices import omx_layout as layout
from railcore.model.clock import format_clock
from railcore.model.columns import Floats, Indices, sum_by
from railcore.model.demand import Demand
from railcore.model.errors import InputError

MOST_MATRICES = 2000  # more than a day by the minute


def write_omx(demand: Demand, path: PathLike) -> None:
    """Write demand as an Open Matrix (OMX) file, with a matrix for each window of time.

    It needs h5py. Origins are the rows. The mapping `station` has the stations' ids, and `zone` has
    numbers for tools that take no others. `read_demand` reads the file back with its times.

    Args:
        demand: The passengers to write.
        path: The file to write. An existing file is replaced, unless the demand was read from it.
    """
    path, h5py, contents = Path(path), layout.load_h5py(path), io.BytesIO()
    if not len(demand.rows):
        raise InputError(f"{path} is not written, because the demand has no rows.")
    order, zones = _zones(demand.places.label.tolist())
    with h5py.File(contents, "w") as file:
        _describe(file, demand, len(order))
        ids = np.array([label.encode() for label in demand.places.label[order]])
        for key, labels in ((layout.STATIONS, ids), ("zone", zones)):
            file.create_dataset(f"lookup/{key}", data=labels, track_times=False)
        for start, end, values in _matrices(demand, np.argsort(order), path):
            # The format asks for chunks, and allows no other packing than zlib's.
            packing = {"chunks": True, "compression": "gzip", "compression_opts": 1}
            matrix = file.create_dataset(
                f"data/{_title(start, end)}", data=values, track_times=False, **packing
            )
            for key, time in ((layout.START, start), (layout.END, end)):
                matrix.attrs[key] = np.bytes_(format_clock(time))
    _write(path, contents.getvalue(), demand.files)


def _zones(labels: list[str]) -> tuple[Indices, Indices]:
    """The places' order, and their numbers: their ids, if those all are numbers."""
    if all(re.fullmatch(r"[1-9][0-9]{0,8}", label) for label in labels):
        numbers = np.array(list(map(int, labels)), np.int32)
        return np.argsort(numbers), np.sort(numbers)
    return np.arange(len(labels)), np.arange(1, len(labels) + 1, dtype=np.int32)


def _describe(file: Any, demand: Demand, zones: int) -> None:
    texts = {
        "OMX_VERSION": "0.2",
        "OMX_CREATED_WITH": f"railcore {__version__}",
        layout.TIMED_AT: demand.timed_at,
        layout.SYNTHETIC: str(demand.synthetic).lower(),
        layout.ESTIMATED: str(demand.estimated).lower(),
    }
    file.attrs.update({key: np.bytes_(text) for key, text in texts.items()})
    file.attrs["SHAPE"] = np.array([zones, zones], np.int32)


def _matrices(demand: Demand, zone: Indices, path: Path) -> Iterator[tuple[int, int, Floats]]:
    rows, count = demand.rows, len(zone)
    if rows.start.min() < 0:
        raise InputError(f"{path} is not written: the demand starts before 00:00. Move it later.")
    windows = rows.to_frame().groupby(["start", "end"]).indices
    if len(windows) > MOST_MATRICES:
        raise InputError(
            f"{path} would need {len(windows):,} matrices, one for each window of time, and may "
            f"have {MOST_MATRICES:,}. Round the times of to_frame(), and read that again."
        )
    for own in (rows.take(np.asarray(chosen)) for chosen in windows.values()):
        cell = zone[own.origin] * count + zone[own.destination]
        values = sum_by(cell, own.passengers, count**2).reshape(count, count)
        yield int(own.start[0]), int(own.end[0]), values


def _title(start: int, end: int) -> str:
    """Such as t0700_0715, which every tool takes for a name."""
    clocks = (format_clock(time).removesuffix(":00").replace(":", "") for time in (start, end))
    return "t" + "_".join(clocks)


def _write(path: Path, contents: bytes, inputs: tuple[Path, ...]) -> None:
    """Whole or not at all."""
    try:
        with Target(path.parent, [path.name], inputs).staged(seal=path.name) as stage:
            (stage / path.name).write_bytes(contents)
    except InputError as error:
        raise InputError(str(error).replace("--out", "path")) from None
