"""Counts on trains in every form, on synthetic tables."""

import pytest

import railcore as rc
from tests import count_forms
from tests.count_forms import LOAD_FORMS, LOADS, ON_AND_OFF, listed, refused, saved, table
from tests.demand_forms import CONTAINERS
from tests.tiny import notices

BY_TRAIN = [
    "A B 05:00 05:00 11 r first",
    "B C 05:11 05:11 31 r first",
    "C D 05:21 05:21 1 r first",
    "D C 08:10 08:10 4 r back",
]


@pytest.fixture(scope="module")
def line(tmp_path_factory):
    return count_forms.line(tmp_path_factory.mktemp("line"))


@pytest.fixture
def read(tmp_path, line):
    return lambda contents, **settings: rc.read_counts(saved(tmp_path, contents), line, **settings)


def rows(counts):
    return listed(counts.to_frame())


@pytest.mark.parametrize("container", CONTAINERS)
@pytest.mark.parametrize("form", [*LOAD_FORMS, "by train"])
def test_every_form_survives_every_container(read, form, container):
    counts = read(CONTAINERS[container](table(LOAD_FORMS.get(form, ON_AND_OFF))))
    assert rows(counts) == (LOADS if form in LOAD_FORMS else BY_TRAIN)


def test_the_tidy_table_reads_back(read):
    assert rows(read(read(LOAD_FORMS["tidy"]).to_frame())) == LOADS
    assert rows(read(read(ON_AND_OFF).to_frame())) == BY_TRAIN


def test_a_blank_is_no_count(read):
    text = "from_station,to_station,start,end,passengers / A,B,7:00,8:00, / B,C,7:00,8:00,0"
    assert rows(read(text)) == ["B C 07:00 08:00 0"]


def test_a_named_train_needs_no_times(read):
    text = """from_station,to_station,trip_id,start,end,passengers
        B,C,101,,,31 / A,B,,7:00,8:00,5 / A,B,ghost,7:00,7:00,9"""
    counts = read(text)
    assert rows(counts) == [
        "A B 07:00 07:00 9 ghost",
        "A B 07:00 08:00 5",
        "B C 05:11 05:11 31 first",
    ]
    assert notices(counts, "'ghost'") == 9
    assert rows(read("from,to,train,load / B,C,101,31")) == ["B C 05:11 05:11 31 first"]


def test_loads_follow_from_boardings_and_alightings(read):
    without_loads = [row[:3] + row[4:] for row in table(ON_AND_OFF)]
    assert rows(read(CONTAINERS["csv"](without_loads))) == BY_TRAIN
    counts = read("Station,Train,On,Off / A,101,5,0 / C,101,0,7")
    assert [row.split()[4] for row in rows(counts)] == ["5", "5", "0"]
    assert notices(counts, "More leave than have boarded on 'first'") == 1
    with refused("loads need both boardings and alightings"):
        read("Station,Train,On / A,101,5")


def test_no_load_vanishes_uncounted(read):
    counts = read("Station,Train,Load / A,101,5 / E,101,2 / A,777,30")
    assert rows(counts) == ["A B 05:00 05:00 5 r first"]
    assert (notices(counts, "last stop"), notices(counts, "left out")) == (2, 30)


def test_the_load_on_arrival_is_not_that_on_leaving(read):
    counts = read("Station,Train,Arriving load,Departing load / B,101,11,31")
    assert rows(counts) == BY_TRAIN[1:2]
    assert rows(read("Station,Train,Load on arrival / A,101,0 / B,101,11")) == BY_TRAIN[:1]


def test_a_total_may_be_labelled_under_the_line(read):
    assert rows(read(f"{LOAD_FORMS['loads']} / Total,,,30,23")) == LOADS


def test_a_trains_number_as_pandas_writes_it(read):
    assert rows(read("Station,Train,Load / A,101.0,11")) == BY_TRAIN[:1]


def test_unknown_stations_stay(read):
    counts = read("from,to,hour,load / A,Oak,7,5")
    assert (rows(counts), notices(counts, "'Oak'")) == (["A Oak 07:00 08:00 5"], 5)


def test_advice_names_the_section_and_its_keys(read):
    with refused("[counts] in a scenario, as in: columns = { from_station = 1, to_station = 2"):
        read("A,B,7:00,8:00,5")
    columns = {"from_station": 1, "to_station": 2, "time": 3, "end": 4, "passengers": 5}
    assert rows(read("A,B,7:00,8:00,5", columns=columns)) == ["A B 07:00 08:00 5"]
