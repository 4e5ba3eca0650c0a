"""A planner's own changes, worked by hand."""

import pytest
from pytest import approx

import railcore as rc
from railcore.model.clock import format_clock
from railcore.model.timetable import call_table
from tests import checks
from tests.data import real_timetable
from tests.operations.test_operations import in_blocks
from tests.tiny import every, read_feed, write_demand, write_feed

OUT = every("red:o", 10, 19, "A 0, B 4-5, C 9-10, D 14-15, E 20")
BACK = every("red:i", 10, 19, "E 25, D 30-31, C 35-36, B 40-41, A 45")
BRANCH = every("blue:", 20, 9, "F 0, C 4-5, D 9-10, G 14")


@pytest.fixture(scope="module")
def railway(tmp_path_factory):
    return read_feed(tmp_path_factory.mktemp("what-ifs"), OUT | BACK | BRANCH)


def edited(timetable, *changes, **operations):
    """Whatever the change, the result can be run, and new trains have blocks."""
    result = rc.edit(timetable, changes, operations=operations)
    assert rc.check_timetable(result, baseline=timetable, operations=operations).empty
    new = [trip not in timetable.trips.id for trip in result.trips.id]
    assert "" not in result.trips.block[new]
    return result


def trains(timetable):
    calls = call_table(timetable)
    calls["call"] = (
        calls.station + " " + calls.departure.map(lambda own: format_clock(own).removesuffix(":00"))
    )
    return calls.groupby("trip_id").call.agg(", ".join).to_dict()


def starts(timetable, station):
    return sorted(own.split(",")[0][2:] for own in trains(timetable).values() if own[0] == station)


def test_new_trains_keep_a_headway_and_clear_of_other_lines(railway):
    change = {"kind": "headway", "route": "red", "direction": 0, "from": "7:00", "to": "7:30"}
    result = edited(railway, change | {"headway": "4min"})
    # The branch's trains leave C at 7:25 and 7:45, a minute from those that start at 7:16 and 7:34.
    assert starts(result, "A")[5:15] == [
        *("06:50", "07:00", "07:04", "07:08", "07:12", "07:16:30"),
        *("07:20", "07:24", "07:28", "07:30"),
    ]
    assert trains(result)["red:o8"] == trains(railway)["red:o8"]
    assert "8 trips, 240 s apart, take the place of 3" in result.notices[-1].message


def test_new_trains_have_the_running_times_of_their_hour(tmp_path):
    day = every("early", 30, 4, "A 0, B 10") | every("peak", 30, 4, "A 0, B 14", "8:00")
    result = trains(edited(read_feed(tmp_path, day), {"kind": "headway", "headway": "20min"}))
    assert {"A 06:20, B 06:30", "A 08:20, B 08:34", "A 09:30, B 09:44"} < set(result.values())


def test_a_headway_that_does_not_fit_is_refused_with_the_nearest_that_does(railway):
    change = {"kind": "headway", "route": "red", "from": "7:00", "to": "8:00"}
    with pytest.raises(rc.InfeasibleError, match=r"Change 1 .* too close .* at \w Street") as error:
        edited(railway, change | {"headway": 60})
    nearest = int(str(error.value).split("headway = ")[1].split()[0])
    edited(railway, change | {"headway": nearest})
    with pytest.raises(rc.InfeasibleError):
        edited(railway, change | {"headway": nearest - 1})


def test_a_shift_moves_trains_or_names_the_nearest_that_fits(railway):
    change = {"kind": "shift", "trips": ["blue:3"]}
    assert trains(edited(railway, change | {"by": "-2min"}))["blue:3"].startswith(
        "F 06:58, C 07:03"
    )
    words = r"blue:3 would be 30 s too close to red:o6 at C Street at 07:10:00\. .* by = 210 "
    with pytest.raises(rc.InfeasibleError, match=words):
        edited(railway, change | {"by": "4min"})


@pytest.mark.parametrize("minus", ["-", "\N{MINUS SIGN}", "\N{EN DASH}"])
def test_a_shift_takes_any_minus_sign(tmp_path, minus):
    timetable = read_feed(tmp_path, {"t": "A 8:00, B 8:05"})
    edited = rc.edit(timetable, [{"kind": "shift", "by": f"{minus}2min"}])
    assert edited.calls.departure[0] == 8 * 3600 - 120
    for wrong in (f"{minus}0:02", True):
        with pytest.raises(rc.InputError, match='or "-2min"'):
            rc.edit(timetable, [{"kind": "shift", "by": wrong}])


def test_more_trains_must_fit_the_fleet(railway):
    change = {"kind": "headway", "route": "red", "headway": "5min"}
    needed = rc.check(edited(railway, change)).summary["fleet"]
    assert needed > rc.check(railway).summary["fleet"]
    with pytest.raises(rc.InfeasibleError, match=f"most of all at .* fleet = {needed}"):
        edited(railway, change, fleet=needed - 1)
    edited(railway, change, fleet=needed)


def test_trains_turn_short_only_at_turnbacks(railway):
    change = {"kind": "short_turn", "trips": ["red:o3", "red:i3"], "at": "D"}
    with pytest.raises(rc.InfeasibleError, match='nearest value that works is at = "C Street"'):
        edited(railway, change, turnbacks=["B", "C"])
    result = trains(edited(railway, change, turnbacks=["D"]))
    assert result["red:o3"] == "A 06:30, B 06:35, C 06:40, D 06:44"
    assert result["red:i3"] == "D 07:01, C 07:06, B 07:11, A 07:15"
    outer = trains(edited(railway, change | {"keep": "E"}, turnbacks=["D"]))
    assert (outer["red:o3"], outer["red:i3"]) == ("D 06:45, E 06:50", "E 06:55, D 07:00")


def test_a_train_that_skips_a_station_gains_its_dwell_if_there_is_room(railway):
    change = {"kind": "skip", "trips": ["red:o2"], "station": "B"}
    assert trains(edited(railway, change))["red:o2"] == "A 06:20, C 06:29, D 06:34, E 06:39"
    tight = edited(railway, change, min_headway=300)
    assert trains(tight)["red:o2"] == "A 06:20, C 06:30, D 06:35, E 06:40"


def test_a_closure_splits_the_trains_that_would_pass_then(railway):
    result = edited(railway, {"kind": "close", "between": ["D", "C"], "from": "7:00", "to": "7:10"})
    changed = {
        trip: own for trip, own in trains(result).items() if own != trains(railway).get(trip)
    }
    assert changed == {
        "blue:3": "F 07:00, C 07:04",
        "blue:3-part-001": "D 07:10, G 07:14",
        "red:i3": "E 06:55, D 07:00",
        "red:i3-part-001": "C 07:06, B 07:11, A 07:15",
        "red:o5": "A 06:50, B 06:55, C 06:59",
        "red:o5-part-001": "D 07:05, E 07:10",
    }


def test_the_operators_blocks_stay_where_they_still_work(tmp_path):
    timetable = read_feed(
        tmp_path,
        (day := every("o", 30, 6, "A 0, B 20") | every("i", 30, 6, "B 25, A 45")),
        **in_blocks(day, lambda trip: f"car{int(trip[1]) % 2}"),
    )
    result = edited(timetable, {"kind": "cancel", "trips": ["o2", "i2"]})
    assert dict(zip(result.trips.id, result.trips.block, strict=True)) == {
        trip: f"car{int(trip[1]) % 2}" for trip in day if trip[1] != "2"
    }


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"kind": "faster"}, "Change 1: kind"),
        ({"kind": "headway"}, 'needs a key such as headway = "4min"'),
        ({"kind": "cancel", "by": 60}, "by is for a change of the kind shift"),
        ({"kind": "cancel"}, "would leave no train"),
        ({"kind": "cancel", "route": "rde"}, "Did you mean 'red'"),
        ({"kind": "cancel", "trips": ["red:o99"]}, "no trip 'red:o99' runs"),
        ({"kind": "cancel", "from": "22:00"}, "no train fits"),
        ({"kind": "skip", "station": "A"}, "none of these trains calls at 'A' on its way"),
        ({"kind": "close", "between": ["A", "G"]}, "no line leads from 'A' to 'G'"),
        ({"kind": "shift", "by": "soon"}, "write a duration"),
    ],
)
def test_a_faulty_change_is_named(railway, change, message):
    with pytest.raises(rc.InputError, match=message):
        rc.edit(railway, [change])


def test_compare_evaluates_a_scenarios_changes_and_writes_their_feed(command, tmp_path):
    write_feed(tmp_path / "feed", OUT | BACK)
    write_demand(tmp_path / "od.csv", "A,E,7:00,8:00,600")
    scenario, out = tmp_path / "s.toml", tmp_path / "out"
    scenario.write_text(text := '[timetable]\ngtfs = "feed"\n[demand]\nfile = "od.csv"\n')
    assert "add [[changes]]" in command("compare", scenario, "--out", out).err
    scenario.write_text(
        text + '[[changes]]\nkind = "headway"\nheadway = "4min"\nfrom = "07:00"\nto = "09:00"'
    )
    assert "240 s apart" in command("compare", scenario, "--out", out).out
    summary = rc.read_result(out).summary
    assert (summary["baseline_mean_wait_minutes"], summary["mean_wait_minutes"]) == approx((5, 2))
    checks.assert_feed_is(out / "gtfs.zip", rc.read_scenario(scenario).edit())


def test_every_model_works_on_a_scenarios_edited_timetable(tmp_path):
    write_feed(tmp_path / "feed", OUT | BACK)
    write_demand(tmp_path / "od.csv", "A,E,7:00,8:00,600")
    (tmp_path / "s.toml").write_text(
        '[timetable]\ngtfs = "feed"\n[demand]\nfile = "od.csv"\n'
        '[[changes]]\nkind = "headway"\nheadway = "5min"\ndirection = 0'
    )
    scenario = rc.read_scenario(tmp_path / "s.toml")
    assert (len(scenario.timetable.trips), scenario.check().summary["trips"]) == (38, 19 + 37)
    assigned = scenario.assign()
    assert assigned.summary["mean_wait_minutes"] == approx(2.5)
    assert assigned.notices.message.str.contains("300 s apart").sum() == 1
    sent = scenario.dispatch()
    assert sent.summary["baseline_trains"] == 12
    sent.save(tmp_path / "out", report=False)
    checks.assert_feed_is(tmp_path / "out" / "gtfs.zip", sent.timetable)
    compared = scenario.compare(scenario.timetable).summary
    assert (compared["baseline_trips"], compared["trips"]) == (19 + 37, 38)


@pytest.mark.slow
def test_four_minutes_on_washingtons_red_line():
    timetable = real_timetable("washington")
    change = {"kind": "headway", "route": "RED", "from": "07:00", "to": "09:00", "headway": "4min"}
    result = rc.edit(timetable, [change])
    assert rc.check_timetable(result, baseline=timetable).empty
    assert len(result.trips) > len(timetable.trips) + 10
