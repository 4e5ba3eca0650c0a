"""Gate counts in every form, on synthetic tables."""

import pandas as pd
import pytest

import railcore as rc
from tests import count_forms
from tests.count_forms import (
    GATE_FORMS,
    GATES,
    ON_AND_OFF,
    TAPS,
    following_advice,
    listed,
    refused,
    saved,
    table,
)
from tests.demand_forms import CONTAINERS, as_workbook, as_zip
from tests.tiny import notices, read_feed

ENTRIES = "station,hour,count / A,7,12 / A,8,30 / D,7,5 / D,8,6"
EXITS = "station,hour,count / A,7,1 / A,8,0 / D,7,7 / D,8,40"


@pytest.fixture(scope="module")
def line(tmp_path_factory):
    return count_forms.line(tmp_path_factory.mktemp("line"))


@pytest.fixture
def read(tmp_path, line):
    def read(contents=None, files=None, **settings):
        files = files or {"table.dat": contents}
        return rc.read_gates([saved(tmp_path, c, n) for n, c in files.items()], line, **settings)

    return read


def rows(gates):
    return listed(gates.to_frame())


@pytest.mark.parametrize("container", CONTAINERS)
@pytest.mark.parametrize("form", GATE_FORMS)
def test_every_form_survives_every_container(read, form, container):
    cells = table(GATE_FORMS[form])
    if container == "parquet" and len(set(cells[0])) < len(cells[0]):
        pytest.skip("Parquet has no two columns of one name")
    if container == "titled":
        cells = [
            ["Gate counts by station"],
            ["From", "1 May", "To", "31 May"],
            [],
            *cells,
            [],
            ["Source: x"],
        ]
    gates = read(CONTAINERS["csv" if container == "titled" else container](cells))
    assert rows(gates) == GATES
    assert not gates.at_trains


def test_the_tidy_table_reads_back(read):
    assert rows(read(read(GATE_FORMS["tidy"]).to_frame())) == GATES


def test_a_zero_is_a_count_and_a_blank_is_none(read):
    assert rows(read("station,hour,entries,exits / A,7,0, / B,7,,3 / C,7,,")) == [
        "A 07:00 08:00 0 -",
        "B 07:00 08:00 - 3",
    ]
    numbers = pd.DataFrame({"station": ["A"], "hour": [7], "entries": [1.234], "exits": [None]})
    assert rows(read(numbers.to_parquet())) == ["A 07:00 08:00 1.234 -"]


@pytest.mark.parametrize(
    "text",
    [
        "station,hour,entries,exits / A,7,1,1 / Aldre,7,5,2",
        "hour,Alder in,Alder out,Aldre in,Aldre out / 7,1,1,5,2",
    ],
)
def test_an_unknown_station_stays_and_its_passengers_are_counted(read, text):
    gates = read(text)
    assert rows(gates)[1] == "Aldre 07:00 08:00 5 2"
    assert notices(gates, "Did you mean 'Alder'") == 7
    assert rows(read(text, aliases={"Aldre": "B"}))[1] == "B 07:00 08:00 5 2"


def test_a_name_may_end_in_a_word_for_a_side(read):
    assert rows(read("hour,Elm on Sea,Alder / 7,3,4", side="exits")) == [
        "A 07:00 08:00 - 4",
        "E 07:00 08:00 - 3",
    ]


def test_names_beat_numbers_that_are_the_ids_of_other_stations(read):
    gates = read("station no,station,hour,entries / 505,A,7,1 / 510,B,7,2 / 500,Oak,7,3")
    assert [row.split()[0] for row in rows(gates)] == ["A", "B", "Oak"]
    assert rows(gates)[0] == "A 07:00 08:00 1 -"


@pytest.mark.parametrize(
    ("files", "settings", "clue"),
    [
        ({"b_exits.csv": EXITS, "a_entries.csv": ENTRIES}, {}, "the file's name"),
        ({"tap-in.csv": ENTRIES, "2026_out.csv": EXITS}, {}, "the file's name"),
        ({"hourly.csv": ENTRIES, "hourly-exits.csv": EXITS}, {}, "the other table"),
        ({"a": f"Entries in May / {ENTRIES}", "b": f"Exits in May / {EXITS}"}, {}, "its title"),
        ({"a": ENTRIES.replace("station", "entry station"), "b": EXITS}, {}, "its headings"),
        ({"x": as_workbook(Out=table(EXITS), Notes=[["a"]], In=table(ENTRIES))}, {}, "sheet's"),
        (
            {
                "x": as_zip(
                    **{
                        "entries.csv": ENTRIES.replace(" / ", "\n"),
                        "exits.csv": EXITS.replace(" / ", "\n"),
                    }
                )
            },
            {},
            "name",
        ),
        ({"a": ENTRIES, "b": EXITS}, {"sides": {"entries": "a", "exits": "b"}}, None),
        (
            {"x": as_workbook(p=table(EXITS), q=table(ENTRIES))},
            {"sides": {"entries": "q", "exits": "p"}},
            None,
        ),
        (
            {"a": ENTRIES.replace("count", "entries"), "b": EXITS.replace("count", "exits")},
            {},
            None,
        ),
    ],
)
def test_two_files_or_two_sheets(read, files, settings, clue):
    gates = read(files=files, **settings)
    assert rows(gates) == GATES
    assert bool(notices(gates, clue or "to go by")) == bool(clue)


def test_a_side_is_never_guessed(read):
    with refused('Settle it under [gates] in a scenario, as in: side = "entries"'):
        read(files={"counts_in_2026.csv": ENTRIES})
    with refused("Name each file or sheet"):
        read(files={"a": ENTRIES, "b": EXITS})
    with refused("does not say whether"):
        read(files={"entries.csv": f"Entries and exits / {ENTRIES}"})
    with refused("as one number"):
        read(ENTRIES.replace("count", "total entries and exits"), columns={"passengers": 3})
    assert len(read(files={"exits.csv": ENTRIES}, side="entries").exits) == 0


def test_sides_in_code_need_a_setting(read):
    text = "station,hour,status,count / A,7,1,12 / A,7,0,1"
    with refused("status has the values '0', '1', and does not say"):
        read(text)
    assert rows(read(text, sides={"entries": 1, "exits": 0})) == GATES[:1]
    with refused("row 4: way is 'transfer': say in `sides`"):
        read("station,hour,way,count / A,7,in,12 / A,7,out,1 / A,7,transfer,3")


def test_tables_are_not_added_to_their_copies_or_to_other_days(read):
    with refused("count the same stations at the same times"):
        read(files={"entries.csv": ENTRIES, "more entries.csv": ENTRIES})
    day = "station,time,entries / {},2026-03-0{} 07:00,5"
    with refused("are of different days, 2026-03-02 and 2026-03-03"):
        read(files={"a": day.format("A", 2), "b": day.format("B", 3)})
    lines = {
        "a": "station,hour,entries / A,7,1 / B,7,2",
        "b": "station,hour,entries / B,7,3 / C,7,4",
    }
    assert rows(read(files=lines))[1] == "B 07:00 08:00 5 -"


@pytest.mark.parametrize(
    ("contents", "key"),
    [
        ("station,day,hour,in,out / A,Saturday,7,9,9 / A,Weekday,7,12,1", "where"),
        (
            "station,hour,Sunday entries,Sunday exits,Weekday entries,Weekday exits / A,7,9,9,12,1",
            "columns",
        ),
        ("station,date,hour,in,out / A,2025-01-01,7,12,1 / A,2025-01-02,7,9,9", "date"),
        (
            as_workbook(
                **{
                    f"{day} {side}": [["station", "hour", "count"], ["A", 7, n * k]]
                    for day, k in (("Sunday", 9), ("Weekday", 1))
                    for side, n in (("entries", 12), ("exits", 1))
                }
            ),
            "sheet",
        ),
    ],
)
def test_days_are_never_added_and_the_advice_picks_the_timetables(read, contents, key):
    gates, settings = following_advice(read, contents)
    assert (rows(gates), list(settings)) == (GATES[:1], [key])


def test_parts_are_added_only_on_request_and_never_to_their_total(read):
    text = "station,time,Adult entries,Child entries,Total entries / A,(07:00:00),10,2,12"
    assert rows(following_advice(read, text)[0]) == ["A 07:00 08:00 12 -"]
    assert rows(read(text, columns={"entries": ["Adult entries", 4]})) == ["A 07:00 08:00 12 -"]
    with refused(
        "a list of those to add up. Settle it under [gates] in a scenario, as in: columns"
    ):
        read("station,hour,Adult entries,Child entries / A,7,10,2")


def test_a_column_under_a_side_is_never_passed_over(read):
    with refused("no clock times are given for the periods 'Base'"):
        read("Station,Entries,,,Exits,, / ,Base,7-8,8-9,Base,7-8,8-9 / A,1,2,3,4,5,6")


def test_counts_that_equal_ids_do_not_make_a_row_of_headings(read):
    text = "hour,code,entries,exits / 7,500,505,510 / 8,505,1,2"
    with refused("no heading for the stations"):
        read(text)
    assert rows(read(text, columns={"station": "code"}))[0] == "A 07:00 08:00 505 510"


@pytest.mark.parametrize("text", ["Station,7,8 / 1,3,4 / 8,5,6", "Hour,1,8 / 7,3,5 / 8,4,6"])
def test_hours_that_equal_ids_do_not_make_a_matrix(tmp_path, text):
    numbered = read_feed(tmp_path, {"t": "1 7:00, 7 7:10, 8 7:20"})
    gates = rc.read_gates(saved(tmp_path, text), numbered, side="entries")
    assert [row.split()[3] for row in rows(gates)] == ["3", "4", "5", "6"]
    with refused("use --demand"):
        rc.read_gates(saved(tmp_path, "Station,7,8 / 7,0,4 / 8,5,0"), numbered, side="entries")


def test_a_column_per_day(read):
    gates = read("station,2026-03-03,2026-03-04 / A,9,12", side="entries", window="7-8")
    assert rows(gates) == ["A 07:00 08:00 12 -"]


def test_each_station_may_have_been_counted_in_another_month(read):
    gates = read("station,Date,hour,entries / A,Nov-17,7,1 / B,Aut-14,7,2")
    assert gates.entries.passengers.sum() == 3
    assert notices(gates, "none has several") == 1


def test_the_name_of_the_day_beside_timestamps_needs_no_choice(read):
    text = """time,station,entries,day of week
        2026-03-04 07:00,A,5,Wednesday / 2026-03-05 01:00,A,2,Wednesday
        2026-03-05 07:00,A,9,Thursday"""
    assert rows(read(text, day_starts="03:00")) == ["A 07:00 08:00 5 -", "A 25:00 26:00 2 -"]


def test_a_few_counts_below_zero_are_dropped_and_many_are_refused(read):
    sound = " / ".join(["A,7,1"] * 100)
    gates = read(f"station,hour,entries / {sound} / A,7,-2")
    assert (rows(gates), notices(gates, "below zero")) == (["A 07:00 08:00 100 -"], 1)
    with refused("row 3: entries is '-2'"):
        read("station,hour,entries / A,7,1 / A,8,-2")


def test_a_faulty_count_is_named_by_its_column(read):
    with refused("row 3: exits is 'few'"):
        read("station,hour,entries,exits / A,7,1,2 / A,8,3,few / A,9,3,4")


def test_columns_by_position_without_headings(read):
    with refused("Add headings such as station,start,end,entries,exits"):
        read("A,7:00,8:00,12,1 / B,7:00,8:00,3,4")
    columns = {"station": 1, "start": 2, "end": 3, "entries": 4, "exits": 5}
    assert rows(read("A,7:00,8:00,12,1", columns=columns)) == GATES[:1]


@pytest.mark.parametrize("cards", [True, False])
def test_single_taps_are_counts(read, cards):
    cells = [row if cards else row[1:] for row in table(TAPS)]
    gates = read(CONTAINERS["csv"](cells))
    assert (gates.entries.passengers.sum(), gates.exits.passengers.sum()) == (4, 4)
    assert rows(gates)[0] == "A 08:01:10 08:01:10 1 -"
    assert notices(gates, "neither an entry nor an exit") == 1
    assert "K700" not in repr((gates.notices, gates.places.label))


def test_boardings_on_platforms(read):
    text = "Station,Direction,Hour,Boardings,Alightings / A,N,7,10,0 / A,S,7,2,1"
    assert (rows(read(text)), read(text).at_trains) == (GATES[:1], True)
    assert not read(text, at_trains=False).at_trains
    with refused("Give counts of one kind"):
        read(files={"a": text, "b": "station,hour,entries / B,7,1"})


def test_boardings_on_each_train_are_at_its_times(read):
    gates = read(ON_AND_OFF)
    assert gates.at_trains
    assert rows(gates)[:5] == [
        "A 05:00 05:00 11 0",
        "B 05:10 05:10 - 2",
        "B 05:11 05:11 22 -",
        "C 05:20 05:20 - 30",
        "C 05:21 05:21 0 -",
    ]
    assert gates.entries.trip.tolist() == ["first", "first", "first", "back"]
    assert not notices(gates, "It has no times")


def test_a_train_that_calls_twice(read):
    gates = read("stop,trip_id,ons,offs / A,loop,5, / B,loop,1,2 / B,loop,3,4 / A,loop,,3")
    assert rows(gates) == [
        "A 09:00 09:00 5 -",
        "A 09:40 09:40 - 3",
        "B 09:10 09:10 1 2",
        "B 09:30 09:30 3 4",
    ]


def test_counts_on_an_unknown_train_stay_without_it(read):
    gates = read("Station,Train,Time,On,Off / A,101,,1,0 / B,777,7:02,5,2 / E,199,7:03,3,0")
    assert gates.entries.trip.tolist() == ["first", "", ""]
    assert rows(gates)[1] == "B 07:02 07:02 5 2"
    assert notices(gates, "trip_short_name '777', '199'") == 10


def test_an_empty_table_is_refused(read):
    with refused("has no counts"):
        read("station,start,end,entries,exits")
