"""Reading synthetic taps, beside pyarrow reading the same file and doing nothing with it."""

import sys
from functools import cache

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet
import pytest

import railcore as rc
from bench.measure import median_seconds, peak_gigabytes

TAPS = 7_000_000
MIDNIGHT = np.datetime64("2016-04-13T00:00:00")
LOAD = "import railcore as rc, sys; rc.read_demand(sys.argv[2], rc.read_gtfs(sys.argv[1]))"


@pytest.fixture(scope="module")
def feed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("commuter")
    rc.write_example("commuter", folder)
    return folder / "gtfs.zip"


@cache
def seconds_of(count):
    return np.random.default_rng(1).integers(5 * 3600, 24 * 3600, count, dtype=np.int32)


def write_taps(path, stations, count, form):
    random = np.random.default_rng(0)
    ends = (pa.array(stations).take(random.integers(0, len(stations), count)) for _ in range(2))
    times = pa.array(MIDNIGHT + seconds_of(count))
    if form == "csv-clock":
        times = pa.array(seconds_of(count), pa.time32("s"))
    table = pa.table([*ends, times], names=["origin", "destination", "time"])
    if form == "parquet":
        pyarrow.parquet.write_table(table, path)
    else:
        with path.open("wb") as file:
            file.write(b"origin,destination,time\n")
            options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
            pyarrow.csv.write_csv(table, file, options)
    return path


@pytest.mark.parametrize("form", ["csv-timestamp", "csv-clock", "parquet"])
def test_seven_million_taps(in_turn, record, feed, tmp_path, form):
    timetable = rc.read_gtfs(feed)
    large, small = (
        write_taps(tmp_path / f"{count}", timetable.stations.id, count, form)
        for count in (TAPS, TAPS // 10)
    )
    read = pyarrow.parquet.read_table if form == "parquet" else pyarrow.csv.read_csv
    demand, seconds, arrow_seconds = in_turn(
        lambda: rc.read_demand(large, timetable), lambda: read(large), rounds=7
    )
    assert demand.passengers == TAPS
    assert np.array_equal(demand.rows.start, seconds_of(TAPS))
    tenth_seconds = median_seconds(lambda: rc.read_demand(small, timetable), rounds=7)
    record("seconds", seconds)
    record("pyarrow, seconds", arrow_seconds)
    record("times pyarrow's time", seconds / arrow_seconds, at_most=3)
    record("times the time of a tenth", seconds / tenth_seconds, at_most=12)
    record("memory, GB", peak_gigabytes([sys.executable, "-c", LOAD, feed, large]), at_most=2)
