"""Times and dates of demand. The railway runs on Wednesday 2026-03-04, on Paris time."""

import datetime
import re

import pandas as pd
import pytest

import railcore as rc
from railcore.model.clock import parse_window
from tests import tiny
from tests.demand_forms import HEADINGS, as_workbook, rows_of
from tests.tiny import notices


def windows(demand):
    return [f"{start}-{end}" for _, _, start, end, _ in rows_of(demand)]


def counts(*times, heading="time"):
    return [f"from;to;{heading};passengers", *(f"NA;B;{time};5" for time in times)]


def taps(*times):
    return ["card_id,entry_station,exit_station,entry_time", *(f"17,NA,B,{time}" for time in times)]


def refused(words):
    return pytest.raises(rc.InputError, match=re.escape(words))


@pytest.mark.parametrize(
    ("start", "end", "window"),
    [
        ("7:05", "07:35:00", "07:05-07:35"),
        ("7:05 AM", "12:05 p.m.", "07:05-12:05"),
        ("12:00 AM", "1 PM", "00:00-13:00"),
        ("7h05", "25:10", "07:05-25:10"),
        ("7", "9", "07:00-09:00"),
        ("23:00", "00:00", "23:00-24:00"),
        ("23:30", "0:30", "23:30-24:30"),
        ("0,25", "1,0625", "06:00-25:30"),
        ("2026-03-04 23:00", "2026-03-05 01:00", "23:00-25:00"),
        ("04.03.2026", "04.03.2026 01:00", "00:00-01:00"),
    ],
)
def test_start_and_end(read, start, end, window):
    assert windows(read([";".join(HEADINGS), f"NA;B;{start};{end};1"])) == [window]


@pytest.mark.parametrize(
    ("times", "settings", "expected"),
    [
        (["7", "24"], {}, ["07:00-08:00", "24:00-25:00"]),
        (["07:00 \N{EN DASH} 07:30", "23-1"], {}, ["07:00-07:30", "23:00-25:00"]),
        (["7:00", "7:45"], {}, ["07:00-07:15", "07:45-08:00"]),
        (["7:00", "7:45"], {"interval": 0}, ["07:00-07:00", "07:45-07:45"]),
        (["7:00", "7:47"], {}, ["07:00-07:00", "07:47-07:47"]),
        (["AM peak"], {"periods": {"am Peak": "6:30-9:00"}}, ["06:30-09:00"]),
        (["1"], {"periods": {"1": ["6:30", "9:00"]}}, ["06:30-09:00"]),
        (["705"], {"time_unit": "hhmm", "interval": "10min"}, ["07:05-07:15"]),
        (["25201"], {"time_unit": "seconds"}, ["07:00:01-07:00:01"]),
        (["1772604001"], {"time_unit": "unix"}, ["07:00:01-07:00:01"]),
        (["46085.25"], {"time_unit": "days"}, ["06:00-07:00"]),
        (["1", "3"], {"day_starts": "03:00"}, ["03:00-04:00", "25:00-26:00"]),
    ],
)
def test_one_column_of_times(read, times, settings, expected):
    assert windows(read(counts(*times), **settings)) == expected


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        (counts("7", "730"), "row 3: time is '730', which could count hours"),
        (counts("7.30"), "time_unit ="),
        (counts("AM", "PM"), 'periods = { AM = "HH:MM-HH:MM", PM = "HH:MM-HH:MM" }'),
        (counts("7:00", "8:00", "soon"), "row 4: time is 'soon': write a clock time"),
        (counts("7:00", "13:00 PM"), "row 3"),
        (counts("7:00", ""), "row 3: time is empty"),
        (taps("07:00:01", "07:61:00"), "row 3: entry_time is '07:61:00'"),
        (taps("2026-02-30 07:00:01"), "there is no such date"),
        (taps("03/04/2026 7:01", "03/05/2026 7:01"), 'date_order = "dmy"'),
        (taps("2026-05-01 7:01", "2026-05-02 7:01", "2026-05-02 8:01"), "date = 2026-05-02"),
    ],
)
def test_what_is_unclear_is_refused(read, lines, words):
    with refused(words):
        read(lines)


@pytest.mark.parametrize(
    "stamp",
    [
        "07:05:09",
        "2026-03-04 07:05:09",
        "2026-03-04T07:05:09.750",
        "2026-03-04T06:05:09Z",
        "2026-03-04T15:05:09+09:00",
        "2026/3/4 15:05:09 +0900",
        "3/4/2026 7:05:09 AM",
        "4.3.26 7:05:09",
        "04-Mar-26 7:05:09",
        "\uff17\uff1a05\uff1a09",
    ],
)
def test_a_tap_is_one_passenger_at_one_second(read, stamp):
    assert rows_of(read(taps(stamp))) == [("NA", "B", "07:05:09", "07:05:09", 1)]


def test_a_taps_exit_time_ends_no_window(read):
    demand = read(["origin,destination,tap_in_time,tap_out_time", "NA,B,7:05,7:25"])
    assert (windows(demand), demand.timed_at) == (["07:05-07:05"], "entry")
    assert read(["origin,destination,tap_out_time", "NA,B,7:25"]).timed_at == "exit"
    assert windows(read([",".join(HEADINGS[:4]), "NA,B,7:05,7:25"], taps=True)) == ["07:05-07:05"]


def test_taps_run_on_past_midnight(read):
    demand = read(taps("2025-05-01 23:50:00", "2025-05-02 00:10:00"))
    assert windows(demand) == ["23:50-23:50", "24:10-24:10"]


def test_one_day_is_picked_from_many(read):
    stamps = [f"2026-03-0{day};{hour}" for day in (3, 4, 5) for hour in (1, 7)]
    lines = ["from;to;date;hour;n", *(f"NA;B;{s};{2**n}" for n, s in enumerate(stamps))]
    demand = read(lines)
    assert demand.passengers == 4 + 8
    assert notices(demand, "The 51 passengers of other days") == 4
    assert read(lines, date="2026-03-05").passengers == 16 + 32
    night = read(lines, day_starts="04:00")
    assert [row[2:] for row in rows_of(night)] == [("07:00", "08:00", 8), ("25:00", "26:00", 16)]
    assert read(taps("03/04/2026 7:01", "03/05/2026 7:01"), date_order="mdy").passengers == 1


@pytest.mark.parametrize(
    "days", [("20260304", "20260305"), ("46085", "46086"), ("March 4, 2026", "5 Mar 2026")]
)
def test_dates_in_other_spellings_are_not_added_up(read, days):
    assert read(["date;hour;from;to;n", *(f"{day};7;NA;B;1" for day in days)]).passengers == 1


def test_days_that_are_no_dates_need_a_choice(read):
    with refused('where = { day = "Mon" }'):
        read(["day;hour;from;to;n", "Mon;7;NA;B;1", "Tue;7;NA;B;1"])


def test_excel_time_cells(read):
    cells = [
        (datetime.time(7, 4, 59, 999_000), datetime.timedelta(hours=25, minutes=10)),
        (datetime.time(8), datetime.datetime(1900, 1, 1, 0, 30)),
    ]
    book = as_workbook(Counts=[HEADINGS, *(["NA", "B", *pair, 1.125] for pair in cells)])
    assert [row[2:] for row in rows_of(read(book))] == [
        ("07:05", "25:10", 1.125),
        ("08:00", "24:30", 1.125),
    ]


def test_typed_columns_of_a_frame(read):
    frame = pd.DataFrame({"from": pd.Categorical(["NA"]), "to": "B"})
    moment = pd.Timestamp("2026-03-04 06:05:09", tz="UTC")
    for stamp in (
        moment,
        moment.tz_convert("Europe/Paris").tz_localize(None),
        datetime.time(7, 5, 9),
    ):
        assert windows(read(frame.assign(time=[stamp]))) == ["07:05:09-07:05:09"]


def test_exit_times_move_back_by_the_journey_and_its_wait(tmp_path):
    trains = {f"t{m}": f"A 8:{m:02d}, B 8:{m + 12}, C 8:{m + 20}" for m in range(0, 40, 10)}
    timetable = tiny.read_feed(tmp_path, trains)
    path = tiny.write_demand(
        tmp_path / "od.csv", "A,B,8:17,8:27,10", "A,C,8:45,8:45,1", "A,Z,8:00,8:00,2"
    )
    result = rc.assign(timetable, rc.read_demand(path, timetable, timed_at="exit"))
    assert tiny.by_call(result, "boardings") == {"t10 A": 10, "t20 A": 1}
    assert result.summary["unserved"] == 2


def test_demand_long_before_the_first_train_is_pointed_out(read, railway):
    found = rc.check(railway, read(counts("0", "7"))).notices
    assert found[found.message.str.contains("day_starts")]["count"].tolist() == [5]


def test_dates_under_any_heading_are_not_added_up(read):
    lines = ["Betriebstag;Stunde;von;nach;Anzahl", "04.03.2026;7;NA;B;5", "15.03.2026;7;NA;B;6"]
    assert read(lines).passengers == 5


@pytest.mark.parametrize(
    ("headings", "first", "second"),
    [
        ("year", "2025", "2026"),
        ("Wochentag", "Mo", "So"),
        ("date;day_type", "2026-03-01;WD", "2026-03-01;WE"),
    ],
)
def test_years_and_kinds_of_day_are_not_added_up(read, headings, first, second):
    with refused("Pick one"):
        read([f"{headings};hour;from;to;n", f"{first};7;NA;B;1", f"{second};7;NA;B;1"])


def test_a_date_picks_its_kind_of_day(read):
    lines = ["date;day_type;hour;from;to;n", "2026-03-04;WD;7;NA;B;1", "2026-03-07;WE;7;NA;B;2"]
    assert read(lines).passengers == 1


def test_the_date_goes_with_the_gate_that_gives_the_time(read):
    headings = "entry_date,entry_time,entry_station,exit_date,exit_time,exit_station"
    demand = read([headings, "2026-03-04,23:51,NA,2026-03-05,00:21,B"], date="2026-03-04")
    assert windows(demand) == ["23:51-23:51"]


@pytest.mark.parametrize(
    ("headings", "row"),
    [
        ("pax_id,from,to,time", "1234,NA,B,7:01:02"),
        ("start_station,end_station,start_time,end_time", "NA,B,7:01:02,7:21:40"),
        ("started_at,ended_at,start_station,end_station", "7:01:02,7:21:40,NA,B"),
    ],
)
def test_taps_under_other_headings(read, headings, row):
    assert rows_of(read([headings, row])) == [("NA", "B", "07:01:02", "07:01:02", 1)]


@pytest.mark.parametrize("heading", ["ticket_qty", "train_load", ""])
def test_numbers_at_round_times_are_not_taken_for_taps(read, heading):
    with refused("set taps = true"):
        read([f"from,to,time,{heading}", "NA,B,7:00,25", "NA,B,7:15,30"])


def test_an_hour_that_ends_a_window_does_not_start_one(read):
    with refused("no column 'start' or 'time'"):
        read(counts("8", heading="Hour ending"))


@pytest.mark.parametrize(
    ("times", "settings", "expected"),
    [
        (["0700-0715"], {}, ["07:00-07:15"]),
        (["7h", "8 Uhr", "9時台"], {}, ["07:00-08:00", "08:00-09:00", "09:00-10:00"]),
        (["2026-03-04 07:00-08:00"], {}, ["07:00-08:00"]),
        (["2026-03-04 06:05:09+00"], {}, ["07:05:09-07:05:09"]),
        (["4.3.2026 06:05:09+00"], {}, ["07:05:09-07:05:09"]),
        (["7", "7.3"], {"time_unit": "hhmm"}, ["07:00-07:30", "07:30-08:00"]),
    ],
)
def test_other_spellings_of_times(read, times, settings, expected):
    assert windows(read(counts(*times), **settings)) == expected


def test_numbers_that_may_not_be_hours_need_a_setting(read):
    for times in (["0015", "0030"], ["7.15", "7.30"]):
        with refused('time_unit = "hhmm"'):
            read(counts(*times))
    with refused('periods = { 1 = "HH:MM-HH:MM", 2 = "HH:MM-HH:MM" }'):
        read(counts("1", "2", heading="Time Period"))
    with refused("no clock times are given for the periods '2'"):
        read(counts("1", "2"), periods={"1": "7-9"})
    assert windows(read(counts("1", heading="period"), time_unit="hours")) == ["01:00-02:00"]


def test_dates_alone_are_not_midnight(read):
    demand = read(counts("2026-03-04", "2026-03-05", heading="period"))
    assert (windows(demand), notices(demand, "It has no times")) == (["05:00-23:10"], 1)


@pytest.mark.parametrize("dummy", ["1899-12-30", "1900-01-01"])
def test_a_dummy_date_on_a_time_does_not_hide_the_real_one(read, dummy):
    rows = (f"NA,B,2026-03-0{day},{dummy} 07:00:00,{day}" for day in (4, 5))
    assert read(["from,to,date,time,n", *rows]).passengers == 4


def test_a_service_date_keeps_taps_after_midnight(read):
    rows = (f"NA,B,2026-03-0{day},2026-03-0{day + 1} 00:{day}1:00" for day in (3, 4))
    assert windows(read(["from,to,service_date,time", *rows])) == ["24:41-24:41"]


def test_a_whole_days_window_stays_in_its_day(read):
    demand = read(counts("0:00-24:00", "0:00-4:00"), day_starts="03:00")
    assert windows(demand) == ["00:00-24:00", "24:00-28:00"]


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        ("4-7 PM", (16, 19)),
        ("11:00-2:00 PM", (11, 14)),
        ("10-1 AM", (22, 25)),
        ("12-3 pm", (12, 15)),
    ],
)
def test_a_window_takes_the_half_of_the_day_from_its_end(text, hours):
    assert parse_window(text) == (3600 * hours[0], 3600 * hours[1])
