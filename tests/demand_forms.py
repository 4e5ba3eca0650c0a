"""One railway, and ways to save a table of demand for it."""

import bz2
import csv
import gzip
import io
import lzma
import zipfile

import openpyxl
import pandas as pd

import railcore as rc
from railcore.model.clock import format_clock
from tests.tiny import read_feed

STOPS = """
    stop_id,stop_code,stop_name,stop_lat,stop_lon
    NA,n1,"Gare, Nord",48.0,2
    007,n2,Zürich Süd,48.1,2
    B,n3,新宿,48.2,2
    C,n4,Total,48.3,2
    D,n5,Twin,48.4,2
    E,n6,Twin,48.5,2
"""
HEADINGS = ["origin", "destination", "start", "end", "passengers"]


def railway(folder):
    trains = {
        "early": "NA 5:00, 007 5:10, B 5:20, C 5:30, D 5:40, E 5:50",
        "late": "E 23:00, NA 23:10, B 23:20",
    }
    return read_feed(folder, trains, stops=STOPS)


def rows_of(demand):
    """Sorted tuples of origin, destination, start, end and passengers, with times as HH:MM."""
    rows, labels = demand.rows, demand.places.label
    times = (
        [format_clock(t).removesuffix(":00") for t in column] for column in (rows.start, rows.end)
    )
    columns = (labels[rows.origin], labels[rows.destination], *times, rows.passengers.tolist())
    return sorted(zip(*columns, strict=True))


def as_csv(table, delimiter=",", newline="\n", **options):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator=newline, **options).writerows(table)
    return text.getvalue()


def as_zip(**members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, contents in members.items():
            archive.writestr(name, contents)
    return stream.getvalue()


def as_workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, table in sheets.items():
        sheet = book.create_sheet(title)
        for row in table:
            sheet.append(list(row))
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def as_frame(table):
    return pd.DataFrame(table[1:], columns=table[0])


CONTAINERS = {
    "csv": lambda t: as_csv(t).encode(),
    "quoted": lambda t: as_csv(t, newline="\r\n", quoting=csv.QUOTE_ALL).encode("utf-8-sig"),
    "utf-16": lambda t: as_csv(t, "\t").encode("utf-16"),
    "utf-16-be": lambda t: as_csv(t, ";", "\r").encode("utf-16-be"),
    "gbk": lambda t: as_csv(t, "|").encode("gbk"),
    "gz": lambda t: gzip.compress(as_csv(t).encode()),
    "xz": lambda t: lzma.compress(as_csv(t).encode()),
    "bz2": lambda t: bz2.compress(as_csv(t).encode()),
    "zip": lambda t: as_zip(**{"__MACOSX/._od.csv": "\0", "data/od.csv": as_csv(t)}),
    "titled": lambda t: as_csv(
        [["Counts, by pair"], [], *t[:2], [], *t[2:], ["Source: gates"]]
    ).encode(),
    "xlsx": lambda t: as_workbook(Notes=[["About"]], Counts=[["Counts"], [], *t]),
    "parquet": lambda t: as_frame(t).to_parquet(),
    "frame": as_frame,
}


def read(folder, timetable, contents, **settings):
    """`contents` is a DataFrame, bytes, or lines of text."""
    if isinstance(contents, pd.DataFrame):
        return rc.read_demand(contents, timetable, **settings)
    path = folder / "od.dat"
    path.write_bytes(contents if isinstance(contents, bytes) else "\n".join(contents).encode())
    return rc.read_demand(path, timetable, **settings)
