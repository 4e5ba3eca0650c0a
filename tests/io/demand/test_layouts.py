"""Demand with a column per period, two heading rows or single taps, and files of other kinds."""

import contextlib
from itertools import pairwise, permutations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import railcore as rc
from tests import count_forms
from tests.count_forms import (
    DEMAND_FORMS,
    GATE_FORMS,
    JOURNEYS,
    LOAD_FORMS,
    ON_AND_OFF,
    PAIRED,
    TAPS,
    following_advice,
    listed,
    refused,
    saved,
    table,
)
from tests.demand_forms import CONTAINERS, as_csv
from tests.io.demand.test_properties import edits, mangled
from tests.tiny import DATE, notices

READERS = {"demand": rc.read_demand, "gates": rc.read_gates, "counts": rc.read_counts}


@pytest.fixture(scope="module")
def line(tmp_path_factory):
    return count_forms.line(tmp_path_factory.mktemp("line"))


@pytest.fixture
def read(tmp_path, line):
    def read(contents, kind="demand", **settings):
        return READERS[kind](saved(tmp_path, contents), line, **settings)

    return read


def rows(demand):
    return listed(demand.to_frame())


@pytest.mark.parametrize("container", CONTAINERS)
@pytest.mark.parametrize("form", [*DEMAND_FORMS, "taps"])
def test_every_form_survives_every_container(read, form, container):
    cells = table(DEMAND_FORMS.get(form, TAPS))
    if container == "parquet" and len(set(cells[0])) < len(cells[0]):
        pytest.skip("Parquet has no two columns of one name")
    if container == "titled":
        cells, container = [["Journeys, by pair"], [], *cells, [], ["Source: gates"]], "csv"
    assert rows(read(CONTAINERS[container](cells))) == (PAIRED if form == "taps" else JOURNEYS)


@pytest.mark.parametrize(
    ("headings", "options", "times"),
    [
        ("7,8", {}, "07:00 08:00 08:00 09:00"),
        ("h07,h08", {}, "07:00 08:00 08:00 09:00"),
        ("7時,8時", {}, "07:00 08:00 08:00 09:00"),
        ("07시-08시,08시-09시", {}, "07:00 08:00 08:00 09:00"),
        ("7:00,7:15", {}, "07:00 07:15 07:15 07:30"),
        ("7:00,8:00", {"interval": "15min"}, "07:00 07:15 08:00 08:15"),
        ("0700,0730", {}, "07:00 07:30 07:30 08:00"),
        ("7.00-7.30,7.30-8.00", {}, "07:00 07:30 07:30 08:00"),
        ("11 AM,12 PM", {}, "11:00 12:00 12:00 13:00"),
        ("2345-0000,0000-0015", {}, "23:45 24:00 24:00 24:15"),
        ("0200-0300,0500-0600", {"day_starts": "04:00"}, "26:00 27:00 05:00 06:00"),
        ("- 7am,10pm+", {}, "05:00 07:00 22:00 23:30"),
        ("Before 07:00,After 22:00", {}, "05:00 07:00 22:00 23:30"),
        ("1,2", {"periods": {"1": "5-7", "2": "7-10"}}, "05:00 07:00 07:00 10:00"),
        ("1,2", {"time_unit": "hours"}, "01:00 02:00 02:00 03:00"),
        ("1,2", {"interval": "30min", "day_starts": "05:00"}, "05:00 05:30 05:30 06:00"),
        ("Base,Rush", {"periods": {"base": "5-7", "rush": "7-10"}}, "05:00 07:00 07:00 10:00"),
        ("2026-03-04 07:00,2026-03-04 07:30", {}, "07:00 07:30 07:30 08:00"),
    ],
)
def test_headings_of_periods(read, headings, options, times):
    first, second = times[:11], times[12:]
    demand = read(f"origin,destination,{headings},total / A,B,3,4,7", **options)
    assert rows(demand) == sorted([f"A B {first} 3", f"A B {second} 4"])


@pytest.mark.parametrize(
    ("headings", "options", "words"),
    [
        ("early,base,late", {}, "periods = { early = "),
        ("early,base,late", {"periods": {"early": "5-7", "late": "20-22"}}, "periods 'base'"),
        ("1,2,3", {}, 'periods = { 1 = "HH:MM-HH:MM"'),
        ("7-10,10-16,night", {}, "periods 'night'"),
        ("7-10,9-16,16-19", {}, "'7-10' and '9-16' overlap"),
        ("7-10,7-10,16-19", {}, "several columns for the period"),
        ("7-10,10-16,16-19", {"window": "7-8"}, "Remove `window`"),
        ("a,b,total", {"periods": {"am": "7-8"}}, "no heading or value is one of the periods"),
    ],
)
def test_unclear_periods_are_refused(read, headings, options, words):
    with refused(words):
        read(f"origin,destination,{headings} / A,B,3,4,9", **options)


@pytest.mark.parametrize("headings", ["2019,2020", "age 16-24,age 25-34", "am fare,pm fare"])
def test_other_numbers_are_no_periods(read, headings):
    assert rows(read(f"from,to,trips,{headings} / A,B,5,2,9")) == ["A B 05:00 23:30 5"]


def test_numbered_quarter_hours(read):
    numbers = ",".join(map(str, range(1, 97)))
    demand, _ = following_advice(read, f"from,to,{numbers} / A,B,{numbers}")
    assert rows(demand)[28] == "A B 07:00 07:15 29"


@pytest.mark.parametrize(
    ("headings", "cells", "passengers"),
    [
        ("7-8,8-9,7-9", "3,4,7", 7),
        ("7-10,8-9,10-16", "9,4,1", 10),  # the peak hour is a part of the peak
        ("7-8,8-9,AM peak", "3,4,7", 7),
        ("7-8,8-9,0500-0500", "3,4,7", 7),
    ],
)
def test_nobody_is_counted_in_two_columns(read, headings, cells, passengers):
    demand = read(f"from,to,{headings} / A,B,{cells}")
    assert (demand.passengers, notices(demand, "Columns of totals")) == (passengers, 1)


def test_periods_that_fall_short_of_their_total_are_noticed(read):
    text = "from,to,Base,7-10,10-16,total / A,B,{},40,9,{}"
    assert notices(read(text.format(49, 98)), "hold only 50% of 'total'") == 1
    assert notices(read(text.format(0, 49)), "hold only") == 0


def test_a_second_row_of_headings_beside_other_labels(read):
    text = "Note,From,To,AM,Midday / any,,,7-10,10-16 / new,500.0,505.0,40,9"
    assert rows(read(text)) == JOURNEYS[:2]


def test_taps_stamped_as_excel_counts_days(read):
    text = "card,date,type,station / K1,46085.25,entry,A / K1,46085.375,exit,B"
    assert rows(following_advice(read, text)[0]) == ["A B 06:00 06:00 1"]


def test_periods_under_several_kinds_of_day(read):
    text = "From,To,Sunday,,Weekday, / ,,7-10,10-16,7-10,10-16 / A,B,1,1,40,9"
    assert rows(following_advice(read, text)[0]) == JOURNEYS[:2]


def test_one_column_of_a_table_by_period(read):
    text = "from,to,am,pm,total / A,B,40,9,49"
    assert read(text, window="5-24").passengers == 49
    assert rows(read(text, columns={"passengers": "am"}, periods={"am": "7-10"})) == JOURNEYS[:1]


@pytest.mark.parametrize("heading", ["Weekday", "Average weekday", "Saturday"])
def test_counts_may_be_headed_by_a_kind_of_day(read, heading):
    assert read(f"from,to,{heading} / A,B,40 / A,C,9").passengers == 49


def test_counts_of_other_days_are_not_a_column_of_days(read):
    text = "from,to,Saturday,Weekday,Month / A,B,1,4,900 / A,C,2,5,1200"
    assert read(text, columns={"passengers": "Saturday"}).passengers == 3
    assert following_advice(read, text)[0].passengers == 9
    with refused("where = { weekday"):
        read("from,to,weekday,n / A,B,1,40 / A,B,2,9")


@pytest.mark.parametrize("headings", ["mnlc_origin,mnlc_dest,2,3", "p,q,7-8,8-9", "p,q,1,2,3,4"])
def test_numeric_headings_are_no_counts(read, headings):
    cells = ",".join(["50"] * (headings.count(",") - 1))
    columns = {"origin": 1, "destination": 2, "passengers": 3}
    assert read(f"{headings} / 500,505,{cells}", columns=columns, window="7-8").passengers == 50


@pytest.mark.parametrize("name", ["500: Birch", "Alder (DLR)", "Terminal 500", "Oak (500)"])
def test_a_label_whose_parts_leave_doubt_matches_nothing(read, name):
    assert notices(read(f"from,to,hour,n / C,{name},7,5"), "No one station matches") == 5


def test_a_matrix_of_unknown_names_is_still_a_matrix(read):
    demand = read("Exit stations,Entry stations / ,RM,EN,EP / RM,0,1,2 / EN,3,0,4 / EP,5,6,0")
    assert (demand.passengers, notices(demand, "matches 'RM'")) == (21, 11)


@pytest.mark.parametrize("corner", ["Peak hour", "Station", "Entries"])
@pytest.mark.parametrize("names", [("A", "B"), ("500", "505")])
def test_a_matrix_is_one_whatever_its_corner_says(read, corner, names):
    assert read("{0},{1},{2} / {1},0,4 / {2},5,0".format(corner, *names)).passengers == 9


def test_every_tap_is_paired_or_counted(read):
    demand = read(TAPS)
    counted = [notices(demand, own) for own in ("Unpaired entries", "Unpaired exits", "neither")]
    assert counted == [2, 2, 1]
    assert demand.places.label.tolist() == ["A", "B", "D"]
    assert read(TAPS, max_journey="6h").passengers == 3
    assert rows(read(TAPS, timed_at="exit"))[1] == "B A 24:10:10 24:10:10 1"


def test_a_journey_belongs_to_the_day_of_its_entry(read):
    more = f"{TAPS} / K7004,2026-03-05 09:00:00,地铁入站,A / K7004,2026-03-05 09:20:00,地铁出站,B"
    assert rows(read(more)) == PAIRED
    assert rows(read(more, date="2026-03-05")) == ["A B 09:00 09:00 1"]


@settings(max_examples=15)
@given(
    st.lists(st.tuples(st.integers(0, 3), *[st.sampled_from("ABCDE")] * 2), min_size=1, max_size=9),
    st.sampled_from([("in", "out"), ("1", "0"), ("21", "22")]),
    st.randoms(),
)
def test_journeys_come_back_from_their_taps_in_any_order(read, journeys, sides, random):
    taps = [
        [f"{DATE} {8 + n:02d}:{minute}:01", station, side, f"U{card}", 2]
        for n, (card, *stations) in enumerate(journeys)
        for minute, station, side in zip((10, 40), stations, sides, strict=True)
    ]
    random.shuffle(taps)
    demand = read(as_csv([["time", "stationID", "status", "userID", "payType"], *taps]).encode())
    times = [f"{8 + n:02d}:10:01" for n in range(len(journeys))]
    expected = (f"{a} {b} {t} {t} 1" for (_, a, b), t in zip(journeys, times, strict=True))
    assert rows(demand) == sorted(expected)


@pytest.mark.parametrize("kind", READERS)
@pytest.mark.parametrize(
    ("text", "options"),
    [
        (TAPS, {}),
        (TAPS.partition("\n")[2], {}),
        (TAPS.partition("\n")[2], {"columns": {"station": "station"}}),
        (TAPS, {"where": {"card_no": "none"}}),
        (TAPS, {"columns": {"side": "card_no"}}),
        (TAPS, {"header": 2}),
        (f"{TAPS} / K7001,K7002,地铁入站,A", {}),
        (
            f"{TAPS} / K7009,{DATE} 09:00:00,地铁入站,K7001 / K7009,{DATE} 09:09:00,地铁出站,A",
            {},
        ),
    ],
)
def test_no_card_is_ever_shown(read, kind, text, options):
    try:
        result = read(text, kind, **options)
        shown = repr((result.notices, result.places.label))
    except rc.InputError as error:
        shown = str(error)
    assert "K700" not in shown


def between(pairs, headings="from_station,to_station,hour,passengers"):
    return " / ".join([headings, *(f"{a},{b},7,5" for a, b in pairs)])


LINKS = [*pairwise("ABCDE"), *pairwise("EDCBA")]
KINDS = [
    *((text, "gates") for text in GATE_FORMS.values()),
    ("time,station,type / 7:01:02,A,entry / 7:21:02,B,exit", "gates"),
    (between(LINKS), "counts"),
    (LOAD_FORMS["loads"], "counts"),
    (between(permutations("ABCDE", 2)), "demand"),
    (between(["AC"], "origin,destination,hour,trips"), "demand"),
    (",A,B,C / A,0,1,2 / B,3,0,4 / C,5,6,0", "demand"),
    ("from,to,time / A,B,7:01:02", "demand"),
]


@pytest.mark.parametrize(("text", "kind"), KINDS, ids=lambda value: value[:24])
def test_a_file_of_another_kind_is_sent_to_its_flag(read, text, kind):
    read(text, kind)
    for other in READERS.keys() - {kind}:
        with refused(f"use --{kind} for it"):
            read(text, other)


@pytest.mark.parametrize("headings", ["origin,destination", "from,to", "entry,exit", "in,out"])
def test_pairs_of_numbered_stations_are_no_gate_counts(read, headings):
    text = f"{headings},passengers / 500,510,505 / 505,520,3 / 515,500,4"
    assert read(text).passengers == 512
    with refused("use --demand"):
        read(text, "gates")


def test_journeys_between_neighbours_are_demand_if_the_file_or_a_setting_says_so(read):
    assert read(between(LINKS, "origin,destination,hour,passengers")).passengers == 40
    assert read(between(LINKS), columns={"origin": 1, "destination": 2}).passengers == 40
    with refused("use --gates"):
        read(ON_AND_OFF)


@pytest.mark.parametrize("text", ["A,7,12,1 / B,7,3,4", "500,7,12,1 / 505,7,3,4"])
def test_no_columns_are_proposed_for_stations_that_are_not_there(read, text):
    with refused(
        'use --gates. Settle it under [demand] in a scenario, as in: columns = { origin = "its'
    ):
        read(text)


@pytest.mark.parametrize("text", [*DEMAND_FORMS.values(), TAPS])
def test_the_scenario_that_init_writes_reads_the_same(tmp_path, line, read, text):
    rc.init_scenario(tmp_path / "new", line.source, saved(tmp_path, text, "od.csv"), date=DATE)
    assert rows(rc.read_scenario(tmp_path / "new/scenario.toml").demand) == rows(read(text))


SAMPLES = [*GATE_FORMS.values(), *LOAD_FORMS.values(), *DEMAND_FORMS.values(), TAPS, ON_AND_OFF]


@settings(max_examples=150)
@given(st.sampled_from(SAMPLES), edits, st.data())
def test_damaged_tables_are_read_or_raise_input_error(read, text, edits, data):
    cells = table(text)
    row = data.draw(st.sampled_from(cells))
    row[data.draw(st.integers(0, len(row) - 1))] = data.draw(
        st.text(max_size=4) | st.text("0123456789:-+ .hapm", max_size=11)
    )
    contents = as_csv(cells).encode()
    for kind in READERS:
        for damaged in (contents, mangled(contents, edits)):
            with contextlib.suppress(rc.InputError):
                frame = read(damaged, kind).to_frame()
                assert (frame.start <= frame.end).all()
