"""Files as operators publish them, against totals that pandas computes from the same files."""

import pandas as pd
import pytest
from pytest import approx

import railcore as rc
from tests.count_forms import following_advice, refused
from tests.data import LONDON, data, real_timetable
from tests.tiny import notices, read_feed

pytestmark = pytest.mark.slow
HOUR = 3600
RODS = {
    "early": "05:00-07:00",
    "morning": "07:00-10:00",
    "midday": "10:00-16:00",
    "afternoon": "16:00-19:00",
    "evening": "19:00-22:00",
    "night": "22:00-24:30",
}


@pytest.fixture(scope="module")
def london():
    folder = data("systems/london")
    return rc.read_gtfs(folder / "gtfs.zip", LONDON[0], aliases=folder / "station_aliases.csv")


def line_of(folder, names):
    """A synthetic line through stations of these names."""
    calls = ", ".join(f"s{n} {5 + n // 60}:{n % 60:02d}" for n in range(len(names)))
    stops = "".join(f's{n},"{name}",{48 + n / 100},2\n' for n, name in enumerate(names))
    return read_feed(folder, {"t": calls}, stops=f"stop_id,stop_name,stop_lat,stop_lon\n{stops}")


def totals(gates):
    return gates.entries.passengers.sum(), gates.exits.passengers.sum()


def starting(rows, hours):
    return rows.passengers[rows.start == hours * HOUR].sum()


def unmatched(thing):
    return [notice for notice in thing.notices if notice.kind == "unmatched"]


def test_londons_tidy_counts(london):
    gates, loads = (data(f"systems/london/{name}.csv") for name in ("gates", "observed_loads"))
    frame = pd.read_csv(gates)
    assert totals(rc.read_gates(gates, london)) == (frame.entries.sum(), frame.exits.sum())
    rows, frame = rc.read_counts(loads, london).rows, pd.read_csv(loads)
    assert (len(rows), rows.passengers.sum()) == (len(frame), frame.passengers.sum())


@pytest.mark.parametrize(
    ("file", "kind"),
    [
        ("gates.csv", "gates"),
        ("raw/En17week.csv", "gates"),
        ("observed_loads.csv", "counts"),
        ("demand.csv", "demand"),
        ("raw/rods.csv", "demand"),
    ],
)
def test_londons_files_are_sent_to_their_flags(london, file, kind):
    for other in {"gates", "counts", "demand"} - {kind}:
        with refused(f"use --{kind}"):
            getattr(rc, f"read_{other}")(data(f"systems/london/{file}"), london)


def test_londons_entries_and_exits_in_two_files(london):
    files = [data(f"systems/london/raw/{name}17week.csv") for name in ("Ex", "En")]
    exits, entries = (pd.read_csv(file, skiprows=6).dropna(subset="nlc") for file in files)
    gates = rc.read_gates(files, london)
    quarters = r"^\d{4}-\d{4}$"
    assert totals(gates) == tuple(
        own.filter(regex=quarters).astype(int).to_numpy().sum() for own in (entries, exits)
    )
    assert starting(gates.exits, 24.25) == exits["0015-0030"].astype(int).sum() > 0


def test_tfls_workbook_by_quarter_hour(london):
    file = data("forms/ByQhrEntryExit_2017.xlsx")
    frame = pd.read_excel(file, "ByQhr", header=6, engine="calamine").rename(columns=str.strip)
    frame = frame[frame.day == "MTF"]
    gates, settings = following_advice(rc.read_gates, file, london)
    assert settings == {"where": {"day": "MTF"}}
    sums = frame.filter(regex=r"^\d{4}-\d{4}$").groupby(frame["dir"]).sum()
    assert totals(gates) == approx(tuple(sums.sum(axis=1)[["IN", "OUT"]]))
    assert starting(gates.entries, 8) == approx(sums.loc["IN", "0800-0815"])


def test_londons_pairs_by_period(london):
    file = data("systems/london/raw/rods.csv")
    frame, demand = pd.read_csv(file), rc.read_demand(file, london, periods=RODS)
    assert demand.passengers == frame[list(RODS)].to_numpy().sum() == LONDON[2]
    assert starting(demand.rows, 7) == frame.morning.sum()


def test_bengalurus_two_files():
    files = [data(f"systems/bengaluru/raw/station-hourly{end}.parquet") for end in ("", "-exits")]
    frames = [pd.read_parquet(file) for file in files]
    sums = [own.Ridership[own.Date.astype(str) == "2025-08-13"].sum() for own in frames]
    gates = rc.read_gates(files, real_timetable("bengaluru"), date="2025-08-13")
    assert (totals(gates), unmatched(gates)) == (tuple(sums), [])


def test_bostons_half_hours(tmp_path):
    file = data("forms/mbta_faregate_nov2023.csv")
    frame = pd.read_csv(file)
    line = line_of(tmp_path, frame["Stop Name"].unique())
    gates = rc.read_gates(file, line, date="2023-11-01", day_starts="03:00")
    day = (pd.to_datetime(frame["Half Hour"]) - pd.Timedelta(hours=3)).dt.day == 1
    assert totals(gates) == tuple(frame.loc[day, ["Entries", "Exits"]].clip(lower=0).sum())
    assert notices(gates, "below zero") == (frame.Entries < 0).sum()
    assert set(gates.entries.end - gates.entries.start) == {HOUR / 2}


def test_barts_monthly_workbook(tmp_path):
    file = data("forms/bart_Ridership_March2017.xlsx")
    frame = pd.read_excel(file, "Weekday OD", header=1, index_col=0, engine="calamine")
    cells = frame.drop(index="Entries", columns="Exits")
    demand, settings = following_advice(rc.read_demand, file, line_of(tmp_path, cells.columns))
    assert (settings, unmatched(demand)) == ({"sheet": "Weekday OD"}, [])
    assert demand.passengers == approx(cells.to_numpy().sum())
    assert demand.to_frame().query("origin == 's0'").passengers.sum() == approx(cells.RM.sum())


def synthetic(name):
    file = data(f"forms/invented/{name}.csv")
    return file, pd.read_csv(file)


def test_the_layout_of_numbat(tmp_path):
    file, frame = synthetic("numbat_od_tb")
    line = line_of(tmp_path, frame.mode_mnlc_o.unique())
    periods = {str(n): f"{3 * n}-{3 * n + 3}" for n in range(1, 9)}
    demand = rc.read_demand(file, line, periods=periods)
    assert demand.passengers == approx(frame[list(periods)].to_numpy().sum())
    assert starting(demand.rows, 9) == approx(frame["3"].sum())
    columns = {"origin": 1, "destination": 2, "passengers": 5}
    third = rc.read_demand(file, line, columns=columns, window="7-10")
    assert third.passengers == approx(frame["3"].sum())


def test_the_layout_of_taipei(tmp_path):
    file, frame = synthetic("taipei_od")
    demand = rc.read_demand(file, line_of(tmp_path, frame["進站"].unique()), date="2024-03-06")
    assert demand.passengers == frame["人次"][frame["日期"] == "2024-03-06"].sum()


def test_the_layout_of_kuala_lumpur(tmp_path):
    file, frame = synthetic("kl_rapidrail_daily")
    line = line_of(tmp_path, ["Cempaka", "Cahaya", "Ampang"])
    demand = rc.read_demand(file, line, date="2025-03-04")
    pairs = frame[~(frame.origin + frame.destination).str.contains("All Stations")]
    assert demand.passengers == pairs.ridership[pairs.date == "2025-03-04"].sum()
    assert unmatched(demand) == []


def test_the_layout_of_new_york(tmp_path):
    file, frame = synthetic("mta_od")
    line = line_of(tmp_path, frame["Origin Station Complex Name"].unique())
    demand, settings = following_advice(rc.read_demand, file, line)
    day = frame[frame["Day of Week"] == settings["where"]["Day of Week"]]
    assert demand.passengers == approx(day["Estimated Average Ridership"].sum())
    assert set(demand.rows.start) == set(day["Hour of Day"] * HOUR)


def test_the_layout_of_hangzhou(tmp_path):
    file, frame = synthetic("hangzhou_taps")
    line = line_of(tmp_path, range(6))
    journeys = frame.pivot(index="userID", columns="status", values="stationID")
    found = rc.read_demand(file, line).to_frame()
    expected = sorted(f"s{a} s{b}" for a, b in zip(journeys[1], journeys[0], strict=True))
    assert sorted(found.origin + " " + found.destination) == expected
    assert totals(rc.read_gates(file, line)) == (len(journeys), len(journeys))
