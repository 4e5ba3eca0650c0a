"""Any table survives any supported form, and no damage raises anything but InputError."""

import contextlib
import shutil

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import railcore as rc
from railcore.model.clock import format_clock
from tests.demand_forms import CONTAINERS, HEADINGS, as_csv, rows_of
from tests.tiny import DATE, write_feed

NAMES = {"NA": ["NA", "Gare, Nord", "N1"], "007": ["007", "zürich süd"], "B": ["B", "新宿"]}
CLOCKS = [
    format_clock,
    lambda t: format_clock(t).removeprefix("0").removesuffix(":00"),
    lambda t: (
        f"{(t // 3600 - 1) % 12 + 1}{format_clock(t)[2:]} {'AP'[t // 43200]}M"
        if t < 86400
        else format_clock(t)
    ),
]
NUMBERS = [float, lambda n: f"{n:,.2f}", lambda n: f"{n:,.2f}".translate({44: 46, 46: 44})]

stations = st.sampled_from(list(NAMES))
rows = st.lists(
    st.tuples(
        stations, stations, st.integers(0, 100_000), st.integers(0, 7200), st.integers(0, 10**6)
    ),
    min_size=1,
    max_size=6,
)


@pytest.mark.parametrize("container", CONTAINERS)
@settings(max_examples=12)
@given(
    rows, st.sampled_from(CLOCKS), st.sampled_from(NUMBERS), st.permutations(range(5)), st.data()
)
def test_long_rows_come_back_the_same(read, container, rows, clock, number, order, data):
    def name(station):
        return data.draw(st.sampled_from(NAMES[station]))

    table = [HEADINGS] + [
        [name(a), name(b), clock(start), clock(start + length), number(hundredths / 100)]
        for a, b, start, length, hundredths in rows
    ]
    table = [[row[at] for at in order] for row in table]
    if container == "titled":
        table.append(["Grand total" if at == 0 else "" for at in order])
    found = read(CONTAINERS[container](table))
    assert rows_of(found) == sorted(
        (a, b, *(format_clock(t).removesuffix(":00") for t in (start, start + length)), n / 100)
        for a, b, start, length, n in rows
    )


@pytest.mark.parametrize("container", sorted(CONTAINERS.keys() - {"titled"}))
@settings(max_examples=6)
@given(st.lists(st.integers(0, 5000), min_size=9, max_size=9), rows)
def test_matrices_and_taps_come_back_the_same(read, container, cells, rows):
    ids = list(NAMES)
    matrix = [["station", *ids]] + [[a, *cells[3 * n : 3 * n + 3]] for n, a in enumerate(ids)]
    found = read(CONTAINERS[container](matrix), window="7-8")
    pairs = [(a, b) for a in ids for b in ids]
    assert rows_of(found) == sorted(
        (*p, "07:00", "08:00", n) for p, n in zip(pairs, cells, strict=True)
    )

    times = [format_clock(start % 86400) for _, _, start, _, _ in rows]
    taps = [[*row[:2], f"{DATE} {time}"] for row, time in zip(rows, times, strict=True)]
    found = read(CONTAINERS[container]([["from", "to", "timestamp"], *taps]))
    assert rows_of(found) == sorted(
        (*row[:2], *[time.removesuffix(":00")] * 2, 1)
        for row, time in zip(rows, times, strict=True)
    )


SAMPLES = [
    [HEADINGS, ["NA", "B", "7:00", "8:00", "12.5"], ["新宿", "007", "7:05 AM", "25:00", "3"]],
    [["", "NA", "B"], ["NA", "", "1"], ["B", "2", ""]],
    [["from", "to", "time"], ["NA", "B", f"{DATE} 07:00:01"], ["B", "NA", f"{DATE} 23:00:01"]],
    [
        ["date", "hour", "from", "to", "n"],
        ["4/3/2026", "7", "NA", "B", "1"],
        ["13/3/2026", "7", "B", "NA", "2"],
    ],
]
JUNK = [
    b'"',
    b",",
    b";",
    b"\n",
    b"\r",
    b"\0",
    b"\xff",
    b"-",
    b"9" * 30,
    b":",
    b"e999",
    b" ",
    b"",
    b".",
]
edits = st.lists(
    st.tuples(st.floats(0, 1), st.integers(0, 12), st.sampled_from(JUNK) | st.binary(max_size=3)),
    min_size=1,
    max_size=4,
)


def mangled(data, edits):
    for share, length, junk in edits:
        at = int(share * len(data))
        data = data[:at] + junk + data[at + length :]
    return data


@pytest.mark.parametrize(
    "container", ["csv", "quoted", "utf-16", "gbk", "gz", "zip", "xlsx", "parquet"]
)
@settings(max_examples=60)
@given(st.sampled_from(SAMPLES), edits)
def test_mangled_demand_reads_or_raises_input_error(read, container, table, edits):
    with contextlib.suppress(rc.InputError):
        demand = read(mangled(CONTAINERS[container](table), edits))
        assert (demand.rows.passengers >= 0).all()
        assert (demand.rows.start <= demand.rows.end).all()


@settings(max_examples=100)
@given(st.sampled_from(SAMPLES), st.data())
def test_any_text_in_any_cell_reads_or_raises_input_error(read, table, data):
    table = [list(row) for row in table]
    row = data.draw(st.sampled_from(table))
    row[data.draw(st.integers(0, len(row) - 1))] = data.draw(
        st.text(max_size=6) | st.text("0123456789:-/ .,TZ+e", max_size=26)
    )
    with contextlib.suppress(rc.InputError):
        assert read(as_csv(table).encode()).passengers >= 0


FEED_FILES = {
    "frequencies": "trip_id,start_time,end_time,headway_secs\nb:1,23:00:00,24:30:00,1800",
    "transfers": "from_stop_id,to_stop_id,transfer_type,min_transfer_time\nB,C,2,60",
    "calendar_dates": "service_id,date,exception_type\nweek,20260305,2",
}


@settings(max_examples=120)
@given(st.integers(0, 8), edits)
def test_a_mangled_feed_runs_or_raises_input_error(tmp_path, which, edits):
    shutil.rmtree(tmp_path / "feed", ignore_errors=True)
    trains = {"a:1": "A 8:00, B 8:05-8:06, C 8:10", "b:1": "C 9:00, D 9:10, A 9:20"}
    feed = write_feed(tmp_path / "feed", trains, **FEED_FILES)
    victim = sorted(feed.iterdir())[which]
    victim.write_bytes(mangled(victim.read_bytes(), edits))
    with contextlib.suppress(rc.InputError):
        timetable = rc.read_gtfs(feed)
        assert (timetable.calls.arrival <= timetable.calls.departure).all()
        assert rc.check(timetable).summary["trips"] > 0
