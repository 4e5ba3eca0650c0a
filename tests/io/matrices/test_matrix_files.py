"""The matrix files of planning tools. All but the last tests are on synthetic ones."""

import gzip
import re
import sys
from dataclasses import replace

import h5py
import numpy as np
import pandas as pd
import pytest
from pytest import approx

import railcore as rc
from tests import demand_forms
from tests.data import LONDON, data
from tests.demand_forms import as_zip, rows_of
from tests.tiny import dedent, notices, read_feed

STOPS = """
    stop_id,stop_name,stop_lat,stop_lon
    101,Zürich Süd,48.0,2
    102,Birch,48.1,2
    103,Cedar,48.2,2
"""
SQUARE = np.array([[0, 12.5, 1.25], [7, 0, 1500], [0, 0, 0]])
CELLS = [("101", "102", 12.5), ("101", "103", 1.25), ("102", "101", 7), ("102", "103", 1500)]
VISUM_V = dedent("""
    $V;D3
    * Von  Bis
    7.00 8.30
    * Faktor
    1.00
    * Anzahl Netzobjekte
    3
    * Netzobjekt-Nummern
    101 102
    103
    * Obj 101 Summe = 13.750
    0.000 12.500
    1.250
    7.000 0.000 1500.000
    0.000 0.000 0.000
    * Netzobjektnamen
    $NAMES
    101 ""
    102 ""
    103 ""
""")
VISUM_O = dedent("""
    $O;D3
    * From  To
    7.00 8.30
    * Factor
    1.00
    101 102 12.500
    101 103 1.250
    102 101 7.000
    102 103 1500.000
""")
EMME = dedent("""
    c A synthetic matrix
    t matrices
    d mf09
    a matrix=mf09 peak 0 The morning's demand
     101 102:12.5 103: 1.25
    / a remark
     102 101:7
     102 103 1500
""")
NAMED = re.sub(r"\b10(\d)\b", r"\1", VISUM_V).replace('1 ""', '1 "Zürich Süd"')
NAMED = NAMED.replace('2 ""', '2 "Birch"').replace('3 ""', '3 "Cedar"')
TEXTS = {"V": VISUM_V, "O": VISUM_O, "Emme": EMME, "names": NAMED}
SAVINGS = {
    "plain": str.encode,
    "windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "old mac": lambda text: text.replace("\n", "\r").encode("mac_roman"),
    "marked": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "decimal commas": lambda text: text.replace(".", ",").encode(),
    "tabs": lambda text: re.sub(r"(?<=\d) ", "\t", text).encode(),
    "semicolons": lambda text: re.sub(r"(?<=\d) (?=\d)", ";", text).encode(),
    "titled": lambda text: f"Demand of 2030\n\n{text}".rstrip().encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
    "zip": lambda text: as_zip(**{"peak.mtx": text}),
}


@pytest.fixture(scope="module")
def railway(tmp_path_factory):
    trains = {"t": "101 5:00, 102 5:10, 103 5:20", "u": "103 22:00, 102 22:10, 101 22:20"}
    return read_feed(tmp_path_factory.mktemp("railway"), trains, stops=STOPS)


def cells(demand):
    return [(row[0], row[1], row[4]) for row in rows_of(demand)]


def windows(demand):
    return sorted({row[2:4] for row in rows_of(demand)})


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("form", TEXTS)
def test_a_text_matrix_is_read_however_it_was_saved(read, form, saving):
    demand = read(SAVINGS[saving](TEXTS[form]))
    assert cells(demand) == CELLS
    assert windows(demand) == [("05:00", "22:10") if form == "Emme" else ("07:00", "08:30")]


@pytest.mark.parametrize(
    ("head", "window", "factor"),
    [
        ("$OR;D2\n23.30 1.00\n0.5", ("23:30", "25:00"), 0.5),
        ("$OMR\n* mode\n4\n7 9\n2", ("07:00", "09:00"), 2),
        ("$O\n0.00 0.00\n1.00", ("05:00", "22:10"), 1),
        ("$ON;D3", ("05:00", "22:10"), 1),
    ],
)
def test_visums_header_gives_the_window_and_the_factor(read, head, window, factor):
    demand = read([head, "101 102 10"])
    assert rows_of(demand) == [("101", "102", *window, 10 * factor)]


def test_settings_hold_for_a_matrix_as_for_any_table(read):
    demand = read([VISUM_V], window="16:00-17:00", scale=2)
    assert (windows(demand), demand.passengers) == ([("16:00", "17:00")], 2 * SQUARE.sum())


def test_passengers_of_unknown_zones_stay_and_are_named(read):
    demand = read([VISUM_O.replace("102 101", "102 999")])
    assert (demand.passengers, notices(demand, "'999'")) == (SQUARE.sum(), 7)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (VISUM_V[: VISUM_V.index(" 1500")], "line 14: the matrix ends after 5 of its 9 values"),
        (VISUM_V[: VISUM_V.index("* Faktor")], "line 3: the file ends before the factor"),
        (VISUM_V.replace("1.250", "1.250 4"), "line 15: there are more than the 9 values"),
        (VISUM_V.replace("7.000", "-7"), "line 14: '-7' must be a number, 0 or more"),
        (VISUM_V.replace("7.000", "nan"), "line 14: 'nan' must be a number"),
        (VISUM_V.replace("1500.000", "1,500.0"), "line 14: '1,500.0' must be a number"),
        (VISUM_V.replace("\n3\n", "\nthree\n"), "line 7: the number of zones is 'three'"),
        (VISUM_V.replace("8.30", "8.5"), "line 3: '8.5' is no time"),
        (VISUM_V.replace("8.30", "8.75"), "line 3: '8.75' is no time"),
        (VISUM_O[: VISUM_O.index(" 1500")], "line 9: '102 103' must be an origin"),
        (VISUM_O.replace("7.00 8.30\n", ""), "line 4: '1.00' stands where the time interval"),
        (VISUM_O + VISUM_O, "line 10: '$O;D3' follows the matrix"),
        (VISUM_O.replace("$O", "$E"), "line 1: Visum's format $E is not read"),
        ("\3\0$BI\0\0\1", "is a binary Visum matrix"),
        (EMME[: EMME.index(" 1.25")], "line 5: '101 102:12.5 103:' must be an origin"),
        (EMME.replace(":7", ":seven"), "line 7: 'seven' must be a number"),
        (EMME.replace("peak 0", "peak 0.5"), "line 4: pairs that are not listed have the value"),
        (EMME.replace("101:7", "all:7"), "line 7: a value is given to all zones"),
        (EMME.replace("mf09", "mo09"), "defines no full matrix"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_fault_in_a_text_matrix_names_its_line(read, text, message):
    with pytest.raises(rc.InputError, match=re.escape(message)):
        read([text])


def test_emmes_matrices_are_chosen_by_name(read):
    more = ["a mo01 homes 0", " 101 all: 5", 'a matrix=mf10 name="late pm" default=0', " all all:0"]
    text = [EMME, *more, " 103 101:4"]
    with pytest.raises(rc.InputError, match="sheets 'peak', 'late pm'"):
        read(text)
    assert cells(read(text, sheet="peak")) == CELLS
    assert cells(read(text, sheet="late pm")) == [("103", "101", 4)]


def test_in_emme_a_pairs_last_value_stands(read):
    demand = read([EMME, "m matrix=mf09", " 102 103:2"])
    assert cells(demand) == [*CELLS[:3], ("102", "103", 2)]
    assert notices(demand, "line 8 is the first that is replaced") == 1500


@pytest.fixture
def omx(tmp_path):
    def write(matrices, lookups, **attributes):
        with h5py.File(tmp_path / "od.omx", "w") as file:
            for name, values in matrices.items():
                file.create_dataset(f"data/{name}", data=values).attrs.update(attributes)
            for name, labels in lookups.items():
                file[f"lookup/{name}"] = labels
        return (tmp_path / "od.omx").read_bytes()

    return write


ZONES = {"NO": [101, 102, 103]}


@pytest.mark.parametrize("packed", [bytes, gzip.compress, lambda own: as_zip(**{"od.omx": own})])
@pytest.mark.parametrize(
    "lookups",
    [
        ZONES,
        {"NO": [101.0, 102.0, 103.0]},
        {"A": [1, 2, 3], "DISTRICT": [101, 101, 102], **ZONES, "SAME": ZONES["NO"]},
        {"A": [103, 102, 101], "NAME": [own.encode() for own in ("Zürich Süd", "Birch", "Cedar")]},
    ],
)
def test_omx_zones_go_by_the_mapping_that_names_the_stations(read, omx, lookups, packed):
    assert cells(read(packed(omx({"trips": SQUARE}, lookups)))) == CELLS


def test_mappings_that_fit_equally_well_are_left_to_the_user(read, omx):
    file = omx({"trips": SQUARE}, {"TAZ": [103, 102, 101], **ZONES})
    with pytest.raises(rc.InputError, match="'trips by NO', 'trips by TAZ'"):
        read(file)
    assert cells(read(file, sheet="trips by NO")) == CELLS
    assert ("102", "101", 1500) in cells(read(file, sheet="trips by TAZ"))


def test_an_omx_matrix_may_be_oblong_or_have_no_mapping(read, omx):
    assert cells(read(omx({"trips": SQUARE[:2]}, {"FROM": [101, 102], **ZONES}))) == CELLS
    bare = read(omx({"trips": SQUARE}, {}), aliases={str(n): f"10{n}" for n in (1, 2, 3)})
    assert (cells(bare), notices(bare, "numbered from 1")) == (CELLS, 1)


def test_omx_matrices_are_chosen_as_sheets_or_taken_together_as_periods(read, omx):
    file = omx({"AM": SQUARE, "PM": 2 * SQUARE.T, "fare": SQUARE + 3}, ZONES)
    with pytest.raises(rc.InputError, match='sheet = "AM"'):
        read(file)
    assert cells(read(file, sheet="am")) == CELLS
    periods = {"AM": "7:00-9:00", "PM": "16:00-19:00"}
    both = read(file, sheet="all matrices", periods=periods, where={"period": list(periods)})
    assert both.passengers == 3 * SQUARE.sum()
    assert ("103", "102", "16:00", "19:00", 3000) in rows_of(both)


def test_missing_omx_cells_are_counted(read, omx):
    values = np.where(SQUARE > 0, SQUARE, -1)
    values[0, 0] = np.nan
    demand = read(omx({"trips": values}, ZONES, NA=-1))
    assert (cells(demand), notices(demand, "have no value")) == (CELLS, 5)


def test_a_faulty_omx_matrix_is_named_and_no_other_is_taken_in_its_place(read, omx):
    file = omx({"trips": SQUARE * [1, 1, -1], "fare": SQUARE}, ZONES)
    with pytest.raises(rc.InputError, match="'fare', 'trips'"):
        read(file)
    with pytest.raises(rc.InputError, match=r"matrix 'trips': the cell from '101' to '103' is -1"):
        read(file, sheet="trips")


def test_a_damaged_or_foreign_hdf5_file_is_refused(read, omx):
    whole = omx({"trips": SQUARE}, ZONES)
    for size in (8, 600, len(whole) - 10):
        with pytest.raises(rc.InputError, match="damaged, cut short"):
            read(whole[:size])
    with pytest.raises(rc.InputError, match="has no matrix under /data"):
        read(omx({}, ZONES))


def test_an_omx_file_cannot_have_another_file_read(railway, omx, tmp_path):
    omx({"trips": SQUARE}, ZONES)
    with h5py.File(tmp_path / "link.omx", "w") as file:
        file["data/trips"] = h5py.ExternalLink(str(tmp_path / "od.omx"), "data/trips")
    with pytest.raises(rc.InputError, match="has no matrix"):
        rc.read_demand(tmp_path / "link.omx", railway)


def test_without_h5py_the_extra_is_named(read, omx, monkeypatch):
    file = omx({"trips": SQUARE}, ZONES)
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(rc.InputError, match=re.escape("pip install 'railcore[omx]'")):
        read(file)


@pytest.mark.parametrize("timed_at", ["entry", "exit"])
def test_written_demand_comes_back_whole(tmp_path, timed_at):
    railway = demand_forms.railway(tmp_path)
    rows = [
        ["NA", "007", "7:00", "7:15", 0.1],
        ["007", "NA", "7:00", "7:15", 3],
        ["B", "Nowhère", "23:45", "25:00", 4],
        ["C", "B", "8:01:30", "8:01:30", 1],
    ]
    frame = pd.DataFrame(rows, columns=demand_forms.HEADINGS)
    demand = rc.read_demand(frame, railway, timed_at=timed_at)
    rc.write_omx(demand, tmp_path / "new/od.omx")
    again = rc.read_demand(tmp_path / "new/od.omx", railway)
    assert (rows_of(again), again.timed_at) == (rows_of(demand), timed_at)


def test_a_written_file_keeps_to_the_format(read, tmp_path):
    rc.write_omx(replace(read([VISUM_O, "101 102 1"]), synthetic=True), tmp_path / "od.omx")
    with h5py.File(tmp_path / "od.omx") as file:
        assert (file.attrs["OMX_VERSION"], file.attrs["SHAPE"].tolist()) == (b"0.2", [3, 3])
        assert (file["lookup/zone"][()].tolist(), file.attrs["SYNTHETIC"]) == (ZONES["NO"], b"true")
        matrix = file["data/t0700_0830"]
        assert (matrix.chunks, matrix.compression) == ((3, 3), "gzip")
        assert (matrix[()] - SQUARE).tolist() == [[0, 1, 0], [0, 0, 0], [0, 0, 0]]


def test_writing_refuses_what_would_lose_something(read, tmp_path):
    with pytest.raises(rc.InputError, match="is an input of this run"):
        rc.write_omx(read([VISUM_O]), tmp_path / "od.dat")
    assert (tmp_path / "od.dat").read_text() == VISUM_O
    times = pd.date_range("2026-03-04 07:00", periods=2001, freq="s")
    taps = read(pd.DataFrame({"origin": "101", "destination": "102", "time": times}))
    with pytest.raises(rc.InputError, match="would need 2,001 matrices"):
        rc.write_omx(taps, tmp_path / "od.omx")


@pytest.mark.slow
def test_published_and_invented_files_give_independent_totals(railway):
    def total(name, **settings):
        return rc.read_demand(data(f"forms/{name}"), railway, **settings).passengers

    # Visum states each row's sum, before the cells were rounded.
    text = data("forms/visum_V_distribution.work.mtx").read_text("latin-1")
    stated = sum(map(float, re.findall(r"Summe = ([\d.]+)", text)))
    assert total("visum_V_distribution.work.mtx") == approx(stated, abs=0.05)
    assert total("invented/visum_O.mtx") == 144
    assert total("invented/emme.in") == 23
    with h5py.File(data("forms/example.omx")) as file:
        for name, matrix in file["data"].items():
            assert total("example.omx", sheet=name) == approx(matrix[()].sum(), rel=1e-12)
    skim = rc.read_demand(data("forms/example.omx"), railway, sheet="FARE")
    assert notices(skim, "as a skim") == 1


@pytest.mark.slow
def test_londons_demand_comes_back_from_omx(tmp_path):
    timetable = rc.read_gtfs(data("systems/london/gtfs.zip"), LONDON[0])
    demand = rc.read_demand(data("systems/london/demand.csv"), timetable)
    rc.write_omx(demand, tmp_path / "london.omx")
    again = rc.read_demand(tmp_path / "london.omx", timetable)
    assert (again.passengers, rows_of(again)) == (LONDON[2], rows_of(demand))
