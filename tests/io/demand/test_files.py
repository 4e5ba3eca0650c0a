"""Files as people save them: kinds, encodings, layouts, names and numbers."""

import bz2
import gzip
import io
import re
from decimal import Decimal

import pandas as pd
import pytest

import railcore as rc
from railcore.io import limits
from tests.demand_forms import HEADINGS, as_csv, as_workbook, as_zip, rows_of
from tests.tiny import notices

TIDY = ",".join(HEADINGS)
ONE_ROW = [("NA", "007", "07:00", "08:00", 12)]


def refused(words):
    return pytest.raises(rc.InputError, match=re.escape(words))


@pytest.mark.parametrize(
    "headings",
    [
        "From,To,Hour,Count",
        "ORIGIN_PT_CODE,DESTINATION_PT_CODE,TIME_PER_HOUR,TOTAL_TRIPS",
        'Ent Station,Ext Station,Ent Time Period,"Riders, Average Weekday"',
        "startStation,endStation,hr,pax",
        "entry,exit,hour,num",
        "Von,Nach,Stunde,Fahrgäste",
        "乗車駅,降車駅,時間帯,人数",
        "进站,出站,时段,客流量",
    ],
)
def test_usual_headings(read, headings):
    assert rows_of(read([headings, "NA,007,7,12"])) == ONE_ROW


def test_from_and_to_can_be_times_or_stations(read):
    assert rows_of(read(["from,to,origin,destination,n", "7:00,8:00,NA,007,12"])) == ONE_ROW
    assert rows_of(read(["start,end,from,to,n", "7:00,8:00,NA,007,12"])) == ONE_ROW


def test_of_two_station_columns_the_one_that_matches_is_used(read):
    demand = read(["origin_id,origin_name,dest_id,dest_name,hour,trips", "91,NA,92,007,7,12"])
    assert rows_of(demand) == ONE_ROW
    assert notices(demand, "Columns not used: 'origin_id', 'dest_id'") == 2


def test_columns_by_heading_and_by_position(read):
    by_heading = {"origin": "A", "destination": "b", "time": "c", "passengers": 4}
    by_position = {"origin": 1, "destination": 2, "time": 3, "passengers": 4}
    for columns in (by_heading, by_position):
        assert rows_of(read(["Title", "a,b,c,q", "NA,007,7,12"], columns=columns)) == ONE_ROW
    assert rows_of(read(["NA,007,7,12"], columns=by_position)) == ONE_ROW
    assert read(["X,Y,7,1", "NA,007,7,12"], columns=by_position).passengers == 13
    with refused("columns = { origin = 3, destination = 4, time = 2, date = 1, passengers = 5 }"):
        read(["2026-03-04,7,NA,007,12"])
    with refused("no column 'orign'. Did you mean 'origin'?"):
        read([TIDY, "NA,007,7,8,12"], columns={"origin": "orign"})


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        (["origin,destination,start,end", "NA,B,7:00,8:00"], "no column 'passengers'"),
        (["origin,destination,time,xq", "NA,B,7:00,5"], 'columns = { passengers = "xq" }'),
        (["origin,destination,xq,passengers", "NA,B,7:00,5"], 'columns = { start = "xq" }'),
        (["origin,destination,hour,trips,riders", "NA,B,7,5,6"], "each of 'trips', 'riders'"),
        (["origin,destination,hour,period,trips", "NA,B,7,am,6"], "each of 'hour', 'period'"),
        (["day_type,from,to,hour,n", "WD,NA,B,7,1", "WE,NA,B,7,1"], 'where = { day_type = "WD" }'),
        ([TIDY, "NA,B,7:00,8:00,1,200"], "row 2: 6 values under 5 headings"),
        ([TIDY, "NA,B,7:00,8:00,1", "", "NA,B,7:00,8:00,"], "row 4: passengers is empty"),
        ([TIDY, "NA,B,7:00,8:00,1", "NA,B,7:00,8:00,nan"], "row 3: passengers is"),
        ([TIDY, "NA,B,7:00,8:00,1", "NA,B,7:00,8:00,<5"], "row 3: passengers is '<5'"),
        (
            [TIDY, '"NA,B,7:00,8:00,1', "NA,B,7:00,8:00,2"],
            "row 2: a quotation mark is never closed",
        ),
        ([""], "is empty"),
    ],
)
def test_what_is_unclear_is_refused(read, lines, words):
    with refused(words):
        read(lines)


def test_where_and_scale(read):
    lines = ["DAY_TYPE,from,to,hour,n", "WEEKDAY,NA,007,7,252", "WEEKEND,NA,007,7,99"]
    demand = read(lines, where={"day_type": "weekday"}, scale="1/21")
    assert rows_of(demand) == ONE_ROW
    assert notices(demand, "Rows whose DAY_TYPE is not") == 1
    assert read(lines, where={"DAY_TYPE": ["WEEKDAY", "WEEKEND"]}).passengers == 351
    with refused("Choose from 'WEEKDAY', 'WEEKEND'"):
        read(lines, where={"DAY_TYPE": "MONDAY"})


def test_stations_by_id_code_name_and_alias(read):
    names = ["007", "N2", " ZÜRICH  süd ", "zu\u0308richsüd", "South"]
    demand = read([TIDY, *(f"NA,{name},7,8,1" for name in names)], aliases={"south": "n2"})
    assert demand.places.label.tolist() == ["007", "NA"]


@pytest.mark.parametrize(
    ("name", "advice"),
    [
        ("Zurich Sud", "Did you mean 'Zürich Süd'?"),
        ("7", "Did you mean '007'? A spreadsheet may have dropped its zeros."),
        ("Twin", "It fits the stations 'D', 'E'"),
        ("", "No one station matches '(blank)'"),
    ],
)
def test_an_unknown_name_gets_advice_and_is_never_guessed(read, railway, name, advice):
    demand = read([TIDY, f"NA,{name},7,8,5", "NA,B,7,8,1"])
    assert notices(demand, advice) == 5
    assert rc.check(railway, demand).summary["unmatched_passengers"] == 5


@pytest.mark.parametrize(
    ("encoding", "name", "station"),
    [
        ("cp932", "新宿", "B"),
        ("gbk", "新宿", "B"),
        ("cp1252", "Zürich Süd", "007"),
        ("mac_roman", "Zürich Süd", "007"),
        ("cp850", "Zürich Süd", "007"),
    ],
)
def test_station_names_tell_code_pages_apart(read, encoding, name, station):
    demand = read(f"{TIDY}\nNA,{name},7,8,1".encode(encoding))
    assert rows_of(demand)[0][1] == station
    assert notices(demand, "is not UTF-8") == 1


def test_a_stray_byte_in_utf8_is_named(read):
    with refused("row 3: not valid utf-8"):
        read(f"{TIDY}\n新宿,Zürich Süd,7,8,1\n".encode() + b"NA,\xe9,7,8,1")


@pytest.mark.parametrize(
    ("delimiter", "cells", "counts"),
    [
        (";", ["1,5", "1.234"], [1.5, 1234]),
        (";", ["1.5", "1,234"], [1.5, 1234]),
        (";", ["1.234,5", "2,125"], [1234.5, 2.125]),
        (";", ["1 234", "1'234", "1\u202f234,5"], [1234, 1234, 1234.5]),
        (";", ["0,125", "1e3"], [0.125, 1000]),
        (",", ["1,234", "12", "1,23,456"], [1234, 12, 123456]),
        (",", ["1.234"], [1.234]),
        (",", ["2,5"], [2.5]),
    ],
)
def test_decimal_and_thousands_marks(read, delimiter, cells, counts):
    table = [HEADINGS, *(["NA", "B", "7", "8", cell] for cell in cells)]
    assert read(as_csv(table, delimiter).encode()).rows.passengers.tolist() == counts


def test_a_mark_that_could_be_either_needs_the_setting(read):
    lines = ["from;to;hour;n", "NA;B;7;12", "NA;B;8;1.234"]
    with refused("row 3: '1.234' could be 1.234 or 1234 passengers"):
        read(lines)
    assert [read(lines, decimal=mark).passengers for mark in ".,"] == [13.234, 1246]
    with refused("row 4: n is '2,5': the decimal mark in this column is '.'"):
        read([*lines[:2], "NA;B;8;1.5", "NA;B;8;2,5"])


def test_titles_totals_and_notes_are_not_counts(read):
    lines = ["From,1 May,To,31 May", "", TIDY, "NA,007,7,8,12", "NA,Subtotal,,,12", ",,,,", TIDY]
    lines += ["NA,007,Total,,12", "Grand Total,,,,12", ",,,,12", "Source: the gates"]
    demand = read(lines)
    assert rows_of(demand) == ONE_ROW
    assert notices(demand, "totals") == 4


def test_a_station_may_be_called_total(read):
    assert rows_of(read([TIDY, "Total,B,7,8,1"]))[0][0] == "C"


MATRIX = [
    ["Weekday peak"],
    ["", "NA", "007", "Nowhere", "Total"],
    ["NA", "-", 12, 1, 13],
    ["007", 3, "", 0, 3],
    ["Total", 3, 12, 1, 16],
]


@pytest.mark.parametrize("save", [lambda t: as_csv(t).encode(), lambda t: as_workbook(Peak=t)])
def test_a_matrix(tmp_path, read, save):
    table = [[cell if cell != "Total" else "All" for cell in row] for row in MATRIX]
    expected = [("007", "NA", 3), ("007", "Nowhere", 0), ("NA", "007", 12), ("NA", "Nowhere", 1)]
    demand = read(save(table), window="7:00-8:00")
    assert rows_of(demand) == [(a, b, "07:00", "08:00", n) for a, b, n in expected]
    assert notices(demand, "origins down the side") == 1
    reverse = read(save(table), window="7-8", matrix_rows="destinations")
    assert ("007", "NA", "07:00", "08:00", 12) in rows_of(reverse)


def test_a_matrix_corner_names_its_rows(read):
    lines = ["NA,,12", "007,3,"]
    assert rows_of(read(["from \\ to,NA,007", *lines], window="7-8"))[0][-1] == 3
    assert rows_of(read(["Exit \\ Entry,NA,007", *lines], window="7-8"))[0][-1] == 12


def test_matrices_stacked_by_hour(read):
    demand = read(["hour,origin,NA,007", "7,NA,,12", "8,007,3,"])
    assert rows_of(demand) == [("007", "NA", "08:00", "09:00", 3), *ONE_ROW]


def test_a_matrix_without_times_spans_the_day_and_says_so(read):
    frame = pd.DataFrame([[None, 12], [None, None]], index=["NA", "007"], columns=["NA", "007"])
    demand = read(frame)
    assert rows_of(demand) == [("NA", "007", "05:00", "23:10", 12)]
    assert notices(demand, "It has no times") == 1


def test_several_sheets_need_a_choice(read):
    sheets = {day: [HEADINGS, ["NA", "007", 7, 8, n]] for day, n in (("Mon", 12), ("Sun", 1))}
    packed = as_zip(**{f"{day}.csv": as_csv(table) for day, table in sheets.items()})
    with refused('sheet = "Mon"'):
        read(as_workbook(**sheets))
    with refused("Choose from 'Mon', 'Sun'"):
        read(as_workbook(**sheets), sheet="Tue")
    assert rows_of(read(as_workbook(**sheets), sheet="mon")) == ONE_ROW
    assert rows_of(read(packed, sheet="Mon.csv")) == ONE_ROW


def test_a_demand_reads_its_own_frame(read):
    demand = read([TIDY, "NA,007,7:00,25:30:15,1.5"])
    assert rows_of(read(demand.to_frame())) == rows_of(demand)


def test_limits(read, monkeypatch):
    lines = [TIDY, *["NA,007,7,8,1"] * 50_000]
    text = "\n".join(lines).encode()
    monkeypatch.setattr(limits, "RATIO_APPLIES_FROM_BYTES", 100_000)
    for packed in (gzip.compress(text), as_zip(**{"od.csv": text})):
        with refused("unpacks to over 250 times its size"):
            read(packed)
    monkeypatch.setattr(limits, "ROWS", 49_999)
    for contents in (
        text,
        pd.DataFrame([["NA", "B", 7, 8, 1]] * 50_000, columns=HEADINGS).to_parquet(),
    ):
        with refused("more than the limit of 49,999 rows"):
            read(contents)
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 2**19)
    with refused("larger than the limit"):
        read(text)


def test_a_stray_cell_far_out_is_refused_before_it_is_loaded(read, tmp_path):
    import openpyxl

    book = openpyxl.Workbook()
    book.active.append(HEADINGS)
    book.active["XFD1048576"] = 1
    book.save(tmp_path / "wide.xlsx")
    with refused("1,048,576 rows by 16,384 columns"):
        read((tmp_path / "wide.xlsx").read_bytes())


@pytest.mark.parametrize(
    ("top", "from_na"),
    [
        (["Destination,NA,007", "Origin,,"], 12),
        (["from,NA,007", "to,,"], 3),
        (["Exit stations,Entry stations->,", ",NA,007"], 3),
        (["Journeys to work", ",NA,007"], 12),
    ],
)
def test_a_label_above_or_below_the_corner_names_the_rows(read, top, from_na):
    assert rows_of(read([*top, "NA,,12", "007,3,"], window="7-8"))[1][-1] == from_na


def test_several_matrices_in_one_sheet_are_not_added_up(read):
    with refused("holds several matrices"):
        read(["AM", ",NA,B", "NA,,5", "B,2,", "", "PM", ",B,NA", "NA,7,", "B,,3"])
    with refused("holds several matrices"):
        read([",NA,B,,,NA,B", "NA,,5,,NA,,50", "B,2,,,B,20,"])


def test_a_total_in_a_column_that_is_not_used_is_not_added_to_its_parts(read):
    lines = ["from,to,hour,ticket,n", "NA,B,7,Adult,5", "NA,B,7,Child,2", "NA,B,7,All,7"]
    with refused('where = { ticket = "All" }'):
        read(lines)
    assert read(lines, where={"ticket": "All"}).passengers == read(lines[:3]).passengers == 7


def test_totals_as_a_german_spreadsheet_labels_them(read):
    lines = ["von;nach;Anzahl", "NA;B;5", "NA Ergebnis;;5", "Gesamtergebnis;;5"]
    assert read(lines).passengers == 5


def test_a_merged_label_holds_for_each_of_its_rows(read):
    import openpyxl

    book = openpyxl.Workbook()
    for row in (["from", "to", "hour", "n"], ["NA", "B", 7, 5], [None, "007", 7, 12]):
        book.active.append(row)
    book.active.merge_cells("A2:A3")
    book.save(saved := io.BytesIO())
    assert rows_of(read(saved.getvalue()))[:1] == ONE_ROW


def test_bzip2_of_any_level(read):
    assert rows_of(read(bz2.compress(f"{TIDY}\nNA,007,7,8,12".encode(), 1))) == ONE_ROW


def test_decimals_and_periods_as_databases_and_pandas_keep_them(read):
    frame = pd.DataFrame({"from": ["NA"], "to": "007", "hour": 7, "n": Decimal("12.000")})
    assert rows_of(read(frame.to_parquet())) == ONE_ROW
    assert rows_of(read(frame.assign(hour=pd.Period("2026-03-04 07:00", "h")))) == ONE_ROW
