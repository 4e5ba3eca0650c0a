"""Demand from counts, on railways small enough to work out."""

import json
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import railcore as rc
from railcore.estimation import rows
from railcore.io.folder import files_in
from railcore.model.clock import format_clock
from railcore.workflow.outputs import result_files
from tests.tiny import DATE, every, notices, read_feed, write_demand, write_feed

UP = every("up", 5, 200, "A 0, B 4, C 8, D 12", "5:30")
BOTH_WAYS = UP | every("down", 5, 200, "D 0, C 4, B 8, A 12", "5:30")


def gates(*lines):
    """Each line reads "station start end entries exits", with - where nothing was counted."""
    columns = ["station", "start", "end", "entries", "exits"]
    return pd.DataFrame(map(str.split, lines), columns=columns).replace("-", "")


def all_day(**stations):
    return gates(*(f"{name} 07:00 19:00 {on} {off}" for name, (on, off) in stations.items()))


def pairs(result):
    table = result.demand.to_frame()
    totals = table.groupby(table.origin + table.destination).passengers.sum()
    return totals[totals > 0.01].to_dict()


def by_hour(result, end="origin"):
    table = result.demand.to_frame()
    return table.groupby([end, table.start // pd.Timedelta("1h")]).passengers.sum()


def prior(tmp_path, timetable, *lines, **settings):
    return rc.read_demand(write_demand(tmp_path / "prior.csv", *lines), timetable, **settings)


@pytest.fixture
def line(tmp_path):
    return read_feed(tmp_path, BOTH_WAYS)


def test_counts_that_leave_one_answer_give_it(tmp_path):
    """One way, only A's passengers can leave at B. The exits are short by half, and are scaled."""
    one_way = read_feed(tmp_path, every("t", 5, 200, "A 0, B 4, C 8", "5:30"))
    result = rc.estimate_demand(one_way, all_day(A=(1000, 0), B=(500, 150), C=(0, 600)))
    assert pairs(result) == approx({"AB": 300, "AC": 700, "BC": 500}, rel=0.01)
    assert result.summary["passengers"] == approx(1500)
    assert result.summary["entry_error"] < 1e-6
    assert result.summary["exit_error"] < 0.01


def test_the_time_of_an_exit_tells_where_it_came_from(line):
    counts = gates(
        *("A 07:00 07:15 100 0", "B 07:00 07:15 0 0", "C 07:00 07:45 0 100"),
        *("B 09:00 09:15 100 0", "D 09:00 09:45 0 100"),
    )
    assert pairs(rc.estimate_demand(line, counts)) == approx({"AC": 100, "BD": 100}, abs=0.1)


def test_gates_of_a_simulated_day_give_its_loads_back(metro, metro_day):
    """The gates are tallied from single passengers, with nothing of the estimate's code."""
    people, tallies = metro_day.passengers.dropna(subset="alighting"), []
    for station, time in (("origin", "entry"), ("destination", "alighting")):
        quarter = (people[time].astype("int64") // 900 * 900).rename("start")
        tallies.append(
            people.groupby([people[station].astype(object).rename("station"), quarter]).size()
        )
    counts = pd.concat(tallies, axis=1, keys=["entries", "exits"]).fillna(0).reset_index()
    counts["end"] = counts["start"] + 900
    counts[["start", "end"]] = counts[["start", "end"]].map(format_clock)
    true = metro.assign()
    known = 60 * true.summary["mean_journey_minutes"]
    result = rc.estimate_demand(metro.timetable, counts, mean_journey=known)
    found = rc.assign(metro.timetable, result.demand, capacity=metro.rolling_stock)

    def hourly(loads):
        way = loads.groupby("trip_id").station.shift(-1)
        return loads.groupby(["station", way, loads.departure // 3600]).load.sum()

    assert (hourly(found.loads) - hourly(true.loads)).abs().sum() < 0.05 * true.loads.load.sum()
    assert result.summary["exit_error"] < 0.05
    assert found.summary["mean_journey_minutes"] == approx(known / 60, rel=0.01)


@pytest.mark.parametrize("minutes", [7.5, 9.5])
def test_a_known_mean_journey_is_met_by_the_assignment(line, minutes):
    counts = all_day(A=(900, 900), B=(900, 900), C=(900, 900), D=(900, 900))
    result = rc.estimate_demand(line, counts, mean_journey=f"{minutes}min")
    assigned = rc.assign(line, result.demand, capacity=1000)
    assert assigned.summary["mean_journey_minutes"] == approx(minutes, abs=0.05)
    assert not notices(result.demand, "follows from the size")
    assert notices(rc.estimate_demand(line, counts).demand, "follows from the size")


@pytest.mark.parametrize("mean", ["2min", "3h", 20])
def test_an_impossible_mean_journey_names_the_nearest(line, mean):
    with pytest.raises(rc.InputError, match=r"cannot be .* The nearest is about"):
        rc.estimate_demand(line, all_day(A=(9, 9), B=(9, 9), C=(9, 9), D=(9, 9)), mean_journey=mean)


def test_hourly_entries_rise_within_the_hour_and_keep_their_totals(line):
    hours = {7: 100, 8: 400, 9: 1600}
    counts = gates(*(f"A {h}:00 {h + 1}:00 {n} 0" for h, n in hours.items()), "D 7:00 11:00 0 2100")
    result = rc.estimate_demand(line, counts)
    assert by_hour(result)["A"].to_dict() == approx(hours)
    quarters = result.periods.set_index("start").entries.loc[8 * 3600 : 9 * 3600 - 1]
    assert quarters.is_monotonic_increasing
    assert quarters.iloc[-1] > 1.5 * quarters.iloc[0]


def test_with_entries_alone_the_morning_goes_where_the_evening_comes_from(line):
    counts = gates(
        *(
            f"{station} 08:00 09:00 {on} -"
            for station, on in zip("ABD", (900, 900, 10), strict=True)
        ),
        *(
            f"{station} 17:00 18:00 {on} -"
            for station, on in zip("ABD", (10, 10, 1800), strict=True)
        ),
    )
    result = rc.estimate_demand(line, counts)
    assert by_hour(result, "destination")["D", 8] > 0.8 * 1800
    assert result.summary["exit_error"] is None
    assert notices(result.demand, "exits are not counted") == 3
    assert notices(result.demand, "Nothing is counted at 'C Street'") == 1


def test_exits_alone_give_as_many_journeys(line):
    result = rc.estimate_demand(line, all_day(A=("-", 300), D=("-", 300)))
    assert pairs(result) == approx({"AD": 300, "DA": 300})
    assert notices(result.demand, "entries are not counted") == 2


def test_nobody_who_enters_is_lost(line):
    counts = gates(
        *("A 08:00 09:00 100 0", "D 08:00 10:00 0 100", "Nowhere 08:00 09:00 7 3"),
        "A 23:00 23:15 5 0",
    )
    result = rc.assign(line, rc.estimate_demand(line, counts).demand, capacity=100)
    assert result.summary["passengers"] == approx(112)
    reasons = result.unserved.groupby("reason").passengers.sum().to_dict()
    assert reasons == approx({"unknown station": 7, "no connection left": 5})


def test_separate_railways_are_scaled_apart(tmp_path):
    both = read_feed(tmp_path, UP | every("x:", 5, 200, "X 0, Y 4, Z 8", "5:30"))
    counts = all_day(A=(100, 0), B=(0, 5), C=(0, 15), X=(100, 0), Y=(0, 300), Z=(0, 100))
    expected = {"AB": 25, "AC": 75, "XY": 75, "XZ": 25}
    assert pairs(rc.estimate_demand(both, counts)) == approx(expected, rel=0.01)


def test_counts_of_part_of_a_day_do_not_shorten_its_first_journeys(line):
    """Those who leave in the first minutes came in before the counts began."""
    quarters = [f"{h}:{m:02}" for h in (7, 8, 9) for m in (0, 15, 30, 45)][:9]
    spans = list(pairwise(quarters))
    counts = gates(*(f"{station} {a} {b} 100 100" for station in "ABCD" for a, b in spans))
    table = rc.estimate_demand(line, counts).demand.to_frame()
    far = table[(table.origin == "A") & (table.destination == "D")].passengers
    assert len(far) == 8
    assert far.max() < 1.25 * far.min()


def test_an_old_survey_grows_to_the_gates_and_keeps_its_odds(tmp_path, line):
    survey = {"AC": 40, "AD": 10, "BC": 10, "BD": 40}
    old = prior(tmp_path, line, *(f"{o},{d},7:00,19:00,{n}" for (o, d), n in survey.items()))
    counts = all_day(A=(300, 0), B=(100, 0), C=(0, 250), D=(0, 150))
    found = pairs(result := rc.estimate_demand(line, counts, demand=old))
    assert found["AC"] + found["AD"] == approx(300)
    assert found["AC"] + found["BC"] == approx(250, rel=0.005)
    assert found["AC"] * found["BD"] / found["AD"] / found["BC"] == approx(16, rel=0.01)
    assert result.summary["totals"] == "gates"


@pytest.mark.parametrize(("totals", "expected"), [("auto", 104), ("prior", 104), ("gates", 100)])
def test_a_prior_that_agrees_takes_only_its_times_from_the_gates(tmp_path, line, totals, expected):
    known = prior(tmp_path, line, "A,D,7:00,9:00,104", "A,Nowhere,7:00,9:00,1")
    counts = gates("A 07:00 08:00 25 -", "A 08:00 09:00 75 -")
    result = rc.estimate_demand(line, counts, demand=known, totals=totals)
    assert pairs(result)["AD"] == approx(expected)
    table = result.demand.to_frame().query("destination == 'D'")
    assert table[table.start < pd.Timedelta("8h")].passengers.sum() == approx(expected / 4)
    assert ("ANowhere" in pairs(result)) == (totals != "gates")
    assert notices(result.demand, "give way") == (totals == "gates")


def test_a_prior_fills_in_for_gates_and_gates_for_a_prior(tmp_path, line):
    old = prior(tmp_path, line, "A,D,7:00,19:00,100", "B,D,7:00,19:00,50")
    result = rc.estimate_demand(line, all_day(A=(200, "-"), C=(30, 20)), demand=old)
    found = pairs(result)
    assert by_hour(result).groupby("origin").sum().to_dict() == approx(
        {"A": 200, "B": 115, "C": 30}
    )
    assert found["AC"] + found["BC"] == approx(20, rel=0.02)
    assert notices(result.demand, "no journeys from or to 'C Street'")


def test_a_priors_single_taps_keep_their_seconds(tmp_path, line):
    taps = prior(tmp_path, line, "A,D,7:01:07,7:01:07,1", "A,C,7:08:30,7:08:30,1")
    table = rc.estimate_demand(line, gates("A 7:00 7:15 10 -"), demand=taps).demand.to_frame()
    assert table.start.dt.total_seconds().tolist() == [25267, 25710]
    assert table.passengers.tolist() == approx([5, 5])


def link_counts(**links):
    rows = [(*link, "07:00", "20:00", passengers) for link, passengers in links.items()]
    return pd.DataFrame(rows, columns=["from_station", "to_station", "start", "end", "passengers"])


def test_a_count_on_trains_moves_the_pairs_that_pass_it_and_no_others(tmp_path, line):
    old = prior(tmp_path, line, *(f"{o},{d},7:00,19:00,1000" for o, d in ("AB", "AC", "BD", "DA")))
    result = rc.estimate_demand(line, demand=old, counts=link_counts(BC=3000))
    found = pairs(result)
    assert (found["AB"], found["DA"]) == approx((1000, 1000))
    assert found["AC"] == approx(found["BD"], rel=1e-4)
    # The count is believed ten times as much as the prior.
    assert 2880 < found["AC"] + found["BD"] < 3000
    assert result.summary["count_wape"] == approx(1 - 2 * found["AC"] / 3000, abs=1e-4)


def test_a_count_on_trains_settles_what_the_gates_leave_open(line):
    counts = all_day(**dict.fromkeys("ABCD", (1200, 1200)))
    before = rc.estimate_demand(line, counts)
    after = rc.estimate_demand(line, counts, counts=link_counts(BC=600, CB=600))

    def crossing(result):
        return sum(pairs(result)[pair] for pair in ("AC", "AD", "BC", "BD"))

    assert crossing(before) > 1200
    assert crossing(after) < 600 + 0.3 * (crossing(before) - 600)
    assert after.summary["entry_error"] < 1e-6
    assert after.stations.exits.tolist() == approx([1200] * 4, rel=0.01)


def test_boardings_and_alightings_on_a_train_give_its_loads(tmp_path, line):
    counted = pd.DataFrame({"Station": [*"ABCD"], "On": [30, 20, 6, 0], "Off": [0, 10, 10, 36]})
    result = rc.estimate_demand(line, counted.assign(Train="up20"))
    assert pairs(result) == approx({"AB": 10, "AC": 5, "AD": 15, "BC": 5, "BD": 15, "CD": 6})
    assert result.summary["exit_error"] == approx(0, abs=1e-6)
    loads = rc.assign(line, result.demand, capacity=100).loads.query("load > 0")
    assert (set(loads.trip_id), loads.load.tolist()) == ({"up20"}, approx([30, 40, 36]))


def test_boardings_on_platforms_are_rides_without_a_change(tmp_path):
    crossing = read_feed(tmp_path, UP | every("x:", 5, 200, "B 0, X 4", "5:30"))
    table = all_day(A=(100, 0), B=(60, 60), D=(0, 40), X=(0, 60))
    result = rc.estimate_demand(crossing, rc.read_gates(table, crossing, at_trains=True))
    found = pairs(result)
    assert "AX" not in found
    assert (found["AB"], found["BX"]) == approx((60, 60), rel=0.03)

    known = prior(tmp_path, crossing, "A,X,7:00,19:00,30", "A,D,7:00,19:00,20")
    result = rc.estimate_demand(
        crossing, rc.read_gates(table, crossing, at_trains=True), demand=known
    )
    assert pairs(result) == approx({"AX": 60, "AD": 40}, rel=0.01)


def hourly(hours, **stations):
    """Each station has so many entries and exits in each of these hours."""
    return gates(*(f"{s} {h}:00 {h + 1}:00 {n} {n}" for s, n in stations.items() for h in hours))


def hourly_prior(tmp_path, line, passengers, hours=range(7, 19), ends=("AD", "DA")):
    rows = (f"{o},{d},{h}:00,{h + 1}:00,{passengers}" for o, d in ends for h in hours)
    return prior(tmp_path, line, *rows)


def test_between_two_counted_peaks_the_prior_holds(tmp_path, line):
    result = rc.estimate_demand(
        line, hourly([7, 8, 17, 18], A=200, D=200), demand=hourly_prior(tmp_path, line, 100)
    )
    assert by_hour(result)["A"].tolist() == approx([200] * 12)


def test_a_counted_peak_is_no_growth_of_a_whole_days_prior(tmp_path, line):
    day = prior(tmp_path, line, "A,D,7:00,19:00,1200", "D,A,7:00,19:00,1200")
    result = rc.estimate_demand(line, hourly([7, 8], A=350, D=350), demand=day)
    assert by_hour(result)["A"].tolist() == approx([350] * 2 + [50] * 10, rel=0.02)


@pytest.mark.parametrize("with_prior", [False, True])
def test_a_hole_in_a_full_table_is_no_count_of_nobody(tmp_path, line, with_prior):
    counts = hourly(range(7, 19), A=100, B=100, C=100, D=100)
    counts.loc[(counts.station == "A") & counts.start.isin(["11:00", "12:00"]), "entries"] = ""
    known = hourly_prior(tmp_path, line, 100, ends=("AD", "DA", "BC", "CB"))
    given = {"demand": known, "totals": "gates"} if with_prior else {}
    assert by_hour(rc.estimate_demand(line, counts, **given))["A", 11] == approx(100)


def test_a_new_station_joins_a_prior_that_keeps_its_totals(tmp_path, line):
    counts = hourly(range(7, 19), A=100, B=5, D=100)
    result = rc.estimate_demand(line, counts, demand=hourly_prior(tmp_path, line, 100))
    assert (result.summary["totals"], pairs(result)["AD"]) == ("prior", approx(1200))
    assert by_hour(result)["B"].sum() == approx(60)


def test_a_whole_days_count_stays_out_of_the_closed_night(line):
    result = rc.estimate_demand(line, gates("A 0:00 24:00 900 900", "D 0:00 24:00 900 900"))
    assert by_hour(result)["A"].loc[:4].sum() < 1
    assert result.summary["mean_journey_minutes"] < 15


def test_a_side_of_zeros_was_not_counted(line):
    zeros, none = (all_day(A=(900, off), B=(90, off), D=(500, off)) for off in (0, "-"))
    assert pairs(rc.estimate_demand(line, zeros)) == pairs(rc.estimate_demand(line, none))


def test_entries_on_routes_left_out_are_unserved_for_that_reason(tmp_path):
    feed = write_feed(tmp_path / "both", UP | every("x:", 5, 9, "X 0, Y 4"))
    one = rc.read_gtfs(feed, DATE, routes="r")
    demand = rc.estimate_demand(one, all_day(A=(90, 0), D=(0, 90), X=(7, 0))).demand
    unserved = rc.assign(one, demand, capacity=100).unserved
    assert unserved.groupby("reason").passengers.sum().to_dict() == approx({"no train calls": 7})


def test_a_sketch_map_deters_nobody():
    service = {"running": 120, "frequency": 12, "from": "6:00", "to": "20:00"}
    star = rc.timetable_from_lines(
        {"name": name, "stations": [name[0], "C", name[1]], **service}
        for name in ("AB", "EF", "GH")
    )
    found = pairs(rc.estimate_demand(star, all_day(**dict.fromkeys("ABCEFGH", (600, 600)))))
    assert [found[f"A{end}"] for end in "FGH"] == approx([found["AE"]] * 3, rel=0.02)


def test_counts_beyond_the_demands_hours_are_not_pressed_into_them(tmp_path, line):
    morning = hourly_prior(tmp_path, line, 100, hours=[7, 8])
    with pytest.raises(rc.InputError, match="beyond the hours of the demand"):
        rc.estimate_demand(line, demand=morning, counts=link_counts(BC=1200))


@pytest.mark.parametrize("size", [1e-4, 0.5])
def test_counts_all_over_the_railway_scale_a_prior_without_bending_it(tmp_path, line, size):
    small = prior(tmp_path, line, f"A,B,7:00,19:00,{900 * size}", f"A,D,7:00,19:00,{300 * size}")
    result = rc.estimate_demand(line, demand=small, counts=link_counts(AB=1200, BC=300, CD=300))
    assert pairs(result) == approx({"AB": 900, "AD": 300}, rel=0.01)


def test_counts_that_the_gates_cannot_meet_leave_the_gates_and_are_warned_of(line):
    counts = hourly(range(7, 19), A=100, B=100, C=100, D=100)
    result = rc.estimate_demand(line, counts, counts=link_counts(AB=9000, BC=20_000))
    assert result.summary["exit_error"] < 0.05
    assert "differ from the counts on trains" in result.summary["warnings"][0]


def test_trains_counted_in_part_or_unknown_leave_the_others_loads(tmp_path, line):
    columns = ["Station", "On", "Off", "Train", "Time"]
    rows = [
        ("A", 30, 0, "up20", "7:10"),
        ("B", 20, 10, "up20", "7:14"),
        ("A", 8, 0, "what", "12:00"),
    ]
    result = rc.estimate_demand(line, counted := pd.DataFrame(rows, columns=columns))
    loads = rc.assign(line, result.demand, capacity=100).loads.query("trip_id == 'up20'")
    assert (loads.load.tolist(), result.summary["passengers"]) == (
        approx([30, 40, 40, 0]),
        approx(58),
    )
    assert notices(result.demand, "part of their run") == 1
    with pytest.raises(rc.InputError, match="give the file as --counts"):
        rc.estimate_demand(line, counted, demand=hourly_prior(tmp_path, line, 1))


def test_pooling_keeps_each_starts_passengers_and_each_pairs_nearly():
    trips = np.random.default_rng(0).exponential(0.2, (30, 80, 30)).astype(np.float32)
    pooled = rows.pooled(trips, 1.0)
    assert np.count_nonzero(pooled) < 0.25 * trips.size
    assert pooled.min() >= 0
    assert pooled.sum(axis=2) == approx(trips.sum(axis=2), rel=1e-5)
    assert pooled.sum(axis=(0, 1)) == approx(trips.sum(axis=(0, 1)), rel=0.1)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({}, "nothing to estimate from"),
        ({"counts": link_counts(BC=1)}, "nothing to estimate from"),
        ({"gates": all_day(A=(1, 1), B=(1, 1)), "totals": "prior"}, "needs --demand"),
        ({"gates": all_day(Q=(1, 1))}, "nobody is counted .* 'Q'"),
        ({"gates": all_day(A=(0, 0))}, "nobody is counted"),
        ({"gates": gates("A 23:00 23:15 5 5", "B 23:00 23:15 5 5")}, "trains run from 05:30"),
        ({"gates": all_day(A=(1, 1), B=(1, 1)), "counts": link_counts(AD=1)}, "runs straight"),
    ],
)
def test_what_cannot_be_estimated_says_why(line, given, message):
    with pytest.raises(rc.InputError, match=message):
        rc.estimate_demand(line, **given)


@pytest.fixture
def files(tmp_path):
    all_day(A=(900, 700), B=(300, 500), C=(500, 300), D=(700, 900)).to_csv(
        tmp_path / "gates.csv", index=False
    )
    return ["--gtfs", write_feed(tmp_path / "feed", BOTH_WAYS), "--date", DATE]


def summary_in(folder):
    return json.loads((folder / "summary.json").read_text())


@pytest.mark.parametrize("name", ["demand.parquet", "demand.omx"])
def test_a_saved_estimate_gives_the_loads_of_gates_and_says_what_it_is(
    command, tmp_path, files, name
):
    made, read, direct = (tmp_path / own for own in ("made", "read", "direct"))
    counts = ["--gates", tmp_path / "gates.csv", "--mean-journey=10min"]
    assert command("estimate", *files, *counts, "--omx", "--out", made).code == 0
    assert summary_in(made)["mean_journey_minutes"] == approx(10, abs=0.02)
    for out, flags in ((read, ["--demand", made / name]), (direct, counts)):
        assert "The demand is estimated." in command("assign", *files, *flags, "--out", out).out
        assert summary_in(out)["inputs"]["estimated_demand"] is True
        assert "Estimated demand" in (out / "report.html").read_text(encoding="utf-8")
    loads = [rc.read_result(out).loads.load for out in (read, direct)]
    assert loads[0].tolist() == approx(loads[1].tolist())
    saved = rc.read_result(made)
    assert (saved.demand.estimated, saved.demand.passengers) == (True, approx(2400))
    assert len(saved.plot_periods().data) == 4


@pytest.mark.parametrize(
    "name", ["check", "simulate", "optimize", "plan", "dispatch", "night", "study", "sweep"]
)
def test_every_command_estimates_first(command, tmp_path, files, name):
    extra = {"sweep": ["--vary=mean_journey=10min,10.5min", "--workers=1"], "night": ["--route=r"]}
    flags = [*files, "--gates", tmp_path / "gates.csv", *extra.get(name, ()), "--no-report"]
    flags += ["--moves=200"] * (name in ("optimize", "study"))
    outcome = command(name, *flags, "--out", tmp_path / "out")
    assert (outcome.code, outcome.err.strip()) == (0, "")
    assert summary_in(tmp_path / "out")["inputs"]["estimated_demand"] is True
    if name == "sweep":
        means = pd.read_csv(tmp_path / "out/cases.csv")["mean_journey_minutes"]
        assert means.tolist() == approx([10, 10.5], abs=0.05)


def test_a_scenario_from_init_estimates_and_protects_its_gates(command, tmp_path, files):
    assert command("init", *files, "--gates", tmp_path / "gates.csv", "--out", tmp_path).code == 0
    link_counts(BC=900).to_csv(tmp_path / "links.csv", index=False)
    with (tmp_path / "scenario.toml").open("a") as file:
        file.write('\n[counts]\nfile = "links.csv"\n')
    scenario = rc.read_scenario(tmp_path / "scenario.toml")
    assert (scenario.demand.estimated, scenario.demand.passengers) == (True, approx(2400))
    # The counts test the loads of `assign`, and shape the demand only in `estimate`.
    result = scenario.estimate_demand()
    assert result.summary["count_wape"] < scenario.assign().summary["count_wape"] / 2
    result.save(tmp_path / "out")
    assert set(files_in(tmp_path / "out")) == set(result_files("estimate", scenario, report=True))

    (tmp_path / "gates.csv").rename(clash := tmp_path / "stations.csv")
    outcome = command("estimate", *files, "--gates", clash, "--out", tmp_path)
    assert (outcome.code, "stations.csv" in outcome.err) == (2, True)
