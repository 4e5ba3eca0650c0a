"""Cells that a workbook does not give as they look."""

import datetime
import io
import re
import struct
import zipfile

import openpyxl
import pyarrow as pa
import pyarrow.parquet as parquet
import pytest
import xlwt
from openpyxl.styles import Font
from openpyxl.utils.datetime import CALENDAR_MAC_1904

import railcore as rc
from tests.tiny import read_feed

WINDOW = {"window": "07:00-08:00"}


@pytest.fixture
def line(tmp_path):
    return read_feed(tmp_path, {"t": "A 8:00, B 8:05, C 24:30"})


def matrix(cell):
    return [["", "A", "B", "C"], ["A", 0, 5, cell], ["B", 1, 0, 2], ["C", 3, 4, 0]]


def xlsx(path, rows, prepare=lambda book: None):
    book = openpyxl.Workbook()
    prepare(book)
    for number, row in enumerate(rows, start=1):
        for column, value in enumerate(row, start=1):
            book.active.cell(number, column, value)
    book.save(path)
    return path


def zipped(path, parts):
    with zipfile.ZipFile(path, "w") as archive:
        for name, contents in parts.items():
            archive.writestr(name, contents)
    return path


def with_formula_cell(path, cell):
    with zipfile.ZipFile(io.BytesIO(xlsx(path, matrix("=1+2")).read_bytes())) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    return zipped(path, parts | {sheet: re.sub(rb'<c r="D2".*?</c>', cell, parts[sheet])})


@pytest.mark.parametrize("error", ["#REF!", "#DIV/0!", "#N/A"])
def test_an_error_cell_is_refused(tmp_path, line, error):
    with pytest.raises(rc.InputError, match=f"od.xlsx, row 2: a count is '{error}'"):
        rc.read_demand(xlsx(tmp_path / "od.xlsx", matrix(error)), line, **WINDOW)


@pytest.mark.parametrize("value", [b"<v/>", b"<v></v>", b""])
def test_a_formula_without_a_value_is_refused(tmp_path, line, value):
    path = with_formula_cell(tmp_path / "od.xlsx", b'<c r="D2"><f>1+2</f>%b</c>' % value)
    with pytest.raises(rc.InputError, match="row 2: a count is a formula that was never calc"):
        rc.read_demand(path, line, **WINDOW)


@pytest.mark.parametrize(
    ("cell", "passengers"),
    [(b'<c r="D2"><f>1+2</f><v>3</v></c>', 18), (b'<c r="D2" t="str"><f>""</f><v></v></c>', 15)],
)
def test_a_calculated_formula_counts(tmp_path, line, cell, passengers):
    path = with_formula_cell(tmp_path / "od.xlsx", cell)
    assert rc.read_demand(path, line, **WINDOW).passengers == passengers


def test_faults_in_cells_that_are_not_used_do_no_harm(tmp_path, line):
    rows = [["origin", "destination", "passengers", "share"], ["A", "B", 5, "#DIV/0!"]]
    path = xlsx(tmp_path / "od.xlsx", [*rows, ["A", "C", 6, "=C3/0"]])
    assert rc.read_demand(path, line, **WINDOW).passengers == 11


def test_an_error_cell_in_an_old_workbook_is_refused(tmp_path, line):
    book = xlwt.Workbook()
    sheet = book.add_sheet("od")
    for number, row in enumerate(matrix(None)):
        for column, value in enumerate(row):
            if value is not None:
                sheet.write(number, column, value)
    sheet.row(1).set_cell_error(3, "#REF!")
    book.save(str(tmp_path / "od.xls"))
    with pytest.raises(rc.InputError, match="row 2: a count is '#REF!'"):
        rc.read_demand(tmp_path / "od.xls", line, **WINDOW)


@pytest.mark.parametrize(
    ("cell", "words"),
    [
        (
            'office:value-type="string" office:string-value="" calcext:value-type="error">'
            "<text:p>#REF!</text:p></table:table-cell>",
            "'#REF!'",
        ),
        ("/>", "a formula that was never calculated"),
    ],
)
def test_faults_in_an_open_document_sheet_are_refused(tmp_path, line, cell, words):
    def xml(value):
        if value is None:
            return f'<table:table-cell table:formula="of:=[.Z9]" {cell}'
        text = f"<text:p>{value}</text:p>"
        return f'<table:table-cell office:value-type="string">{text}</table:table-cell>'

    rows = "".join(
        f"<table:table-row>{''.join(map(xml, r))}</table:table-row>" for r in matrix(None)
    )
    parts = {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": "<manifest:manifest/>",
        "content.xml": '<office:document-content><table:table table:name="od">'
        f"{rows}</table:table></office:document-content>",
    }
    with pytest.raises(rc.InputError, match=f"row 2: a count is {words}"):
        rc.read_demand(zipped(tmp_path / "od.ods", parts), line, **WINDOW)


def test_an_error_cell_in_a_binary_workbook_is_refused(tmp_path, line):
    def record(kind, body=b""):
        return (
            bytes([kind] if kind < 128 else [kind & 127 | 128, kind >> 7])
            + bytes([len(body)])
            + body
        )

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    sheet = record(148, struct.pack("<4I", 0, 3, 0, 3)) + record(145)
    for number, row in enumerate(matrix(None)):
        sheet += record(0, struct.pack("<I", number) + bytes(13))
        for column, value in enumerate(row):
            place = struct.pack("<2I", column, 0)
            sheet += (
                record(3, place + b"\x17") if value is None else record(6, place + text(str(value)))
            )
    target = 'Id="r" Target="worksheets/sheet1.bin"'
    parts = {
        "[Content_Types].xml": "<Types/>",
        "_rels/.rels": '<Relationships><Relationship Id="w" Target="xl/workbook.bin" Type="http://'
        'schemas.openxmlformats.org/officeDocument/2006/relationships/officeDocument"/>'
        "</Relationships>",
        "xl/_rels/workbook.bin.rels": f"<Relationships><Relationship {target}/></Relationships>",
        "xl/workbook.bin": record(156, bytes(8) + text("r") + text("od"))
        + record(144)
        + record(132),
        "xl/worksheets/sheet1.bin": sheet + record(146),
    }
    with pytest.raises(rc.InputError, match="row 2: a count is '#REF!'"):
        rc.read_demand(zipped(tmp_path / "od.xlsb", parts), line, **WINDOW)


def test_a_formatted_empty_cell_far_out_is_no_value(tmp_path, line):
    def format_a_corner(book):
        book.active["XFD9000"].font = Font(bold=True)

    path = xlsx(tmp_path / "od.xlsx", matrix(7), format_a_corner)
    assert rc.read_demand(path, line, **WINDOW).passengers == 22


def test_times_past_midnight_in_the_calendar_of_1904(tmp_path, line):
    def from_1904(book):
        book.epoch = CALENDAR_MAC_1904

    times = [datetime.datetime(1904, 1, 2, 0, minute) for minute in (0, 15)]
    rows = [["origin", "destination", "start", "end", "passengers"], ["A", "B", *times, 6]]
    rows.append(["A", "B", datetime.time(7), datetime.time(8), 5])
    demand = rc.read_demand(xlsx(tmp_path / "od.xlsx", rows, from_1904), line)
    assert (demand.rows.start.tolist(), demand.rows.end.tolist()) == (
        [86400, 25200],
        [87300, 28800],
    )


@pytest.mark.parametrize("extra", [{"gate": 1, "side": "north"}, [1, 2]])
def test_a_nested_parquet_column_is_passed_over(tmp_path, line, extra):
    columns = {"origin": ["A"], "meta": [extra], "destination": ["B"], "passengers": [5]}
    parquet.write_table(pa.table(columns), tmp_path / "od.parquet")
    assert rc.read_demand(tmp_path / "od.parquet", line, **WINDOW).passengers == 5
