"""Incidents against the day without them, and what shows of cancelled trips."""

import numpy as np
import pandas as pd
import pytest

import railcore as rc
from railcore.workflow.outputs import result_files
from tests import checks, feeds
from tests.tiny import DATE, every, read_feed, simulate, write_demand

EXACT = {"dwell_law": lambda _: 0, "buffer": 0, "assumed_dwell": 0, "door_retries": "never"}
# Blue leads to red at B. The 8:10 red train is held there until 8:26, and the next close behind.
NETWORK = {
    **every("red:", 10, 5, "A 0, B 10, C 20", first="7:50"),
    **every("blue:", 10, 4, "X 0, B 5", first="7:50"),
    **every("green:", 10, 4, "P 0, Q 5", first="7:50"),
}
RIDERS = ["A,C,7:59,7:59,10", "A,C,8:09,8:09,4", "X,C,7:59,7:59,3", "P,Q,7:59,7:59,7"]
BLOCKAGE = {"between": ["B", "C"], "from": "08:05", "to": "08:26"}
# One vehicle works `out` and `back`, and comes too late for `back`.
SHUTTLE = {
    "out": "A 8:00, B 8:05, C 8:10",
    "back": "C 8:15, B 8:20, A 8:25",
    "next": "C 8:25, B 8:30, A 8:35",
}
BLOCKS = {
    "trips": "route_id,service_id,trip_id,block_id\nr,week,out,1\nr,week,back,1\nr,week,next,2"
}


@pytest.fixture
def blocked(tmp_path):
    return simulate(tmp_path, NETWORK, RIDERS, blockages=[BLOCKAGE], **EXACT)


def cancelling(folder, **options):
    delays = [{"trip": "out", "delay": "30min"}]
    return simulate(folder, SHUTTLE, ["C,A,8:14,8:14,5"], BLOCKS, delays=delays, **EXACT | options)


def figures(result):
    return {k.removeprefix("incident_"): v for k, v in result.summary.items() if "incident_" in k}


def test_a_small_later_incident_does_not_hide_how_long_recovery_takes(tmp_path):
    trains = NETWORK | {"late": "P 11:00, Q 11:05"}
    options = {"blockages": [BLOCKAGE], "delays": [{"trip": "late", "delay": 30}], **EXACT}
    found = figures(simulate(tmp_path, trains, RIDERS, **options))
    assert (found["end"], found["recovery_minutes"]) == ("11:00:30", 11.5)


def test_a_blockage_worked_out_on_paper(blocked):
    # The second train waits outside B until 8:26, and leaves 90 s later: 7.5 minutes late.
    assert figures(blocked) == {
        **{"start": "08:05:00", "end": "08:26:00", "recovery_minutes": 11.5, "recovered": True},
        **{"held_trips": 2, "late_trips": 2, "cancelled_trips": 0, "max_delay_seconds": 960},
        **{"lost_minutes": 13 * 16 + 4 * 7.5, "lost_minutes_elsewhere": 3 * 16},
        **{"over_5_minutes": 17, "over_15_minutes": 13, "stranded": 0},
    }
    lines = blocked.incident_lines.set_index("route_id")
    assert lines.lost_minutes.to_dict() == {"red": 190, "blue": 48, "green": 0}
    assert lines.late_trips.to_dict() == {"red": 2, "blue": 0, "green": 0}
    losses = blocked.incident_losses[["origin", "destination", "passengers", "lost_minutes"]]
    assert losses.to_numpy().tolist() == [["A", "C", 14, 190], ["X", "C", 3, 48]]
    spread = blocked.incident_spread[["station", "start", "late_trains", "max_delay"]]
    assert spread.to_numpy().tolist() == [["B", 30300, 2, 960], ["C", 30900, 2, 960]]
    assert blocked.passengers.lost_seconds.sum() == 238 * 60
    assert blocked.calls.incident_delay.equals(blocked.calls.delay)


def test_the_undisturbed_days_are_those_of_a_simulation_without_the_incident():
    metro = rc.example("metro")
    options = {"runs": 2, "start": "07:30", "end": "08:30", "seed": 3}
    usual = metro.simulate(**options)
    busiest = usual.calls.loc[usual.calls.load.idxmax()]
    held = {"trip": busiest.trip_id, "station": busiest.station, "delay": "12min"}
    late = metro.simulate(delays=[held], **options)
    for key in ("mean_journey_minutes", "mean_delay_seconds", "left_behind_passengers"):
        assert late.summary[f"undisturbed_{key}"] == usual.summary[key] != late.summary[key]
        assert late.summary[f"proposed_{key}"] == usual.summary[f"proposed_{key}"]
    pd.testing.assert_frame_equal(late.proposed_dwell, usual.proposed_dwell)
    lost = late.passengers.alighting - usual.passengers.alighting
    pd.testing.assert_series_equal(
        late.passengers.lost_seconds, lost, check_names=False, check_dtype=False
    )
    assert late.summary["incident_lost_minutes"] == pytest.approx(lost.sum() / 60)
    assert late.summary["incident_over_5_minutes"] == (lost > 300).sum() > 0


def test_a_missed_last_connection_strands_and_the_line_closes_late(tmp_path):
    trains = {"red:1": "A 23:00, B 23:10", "blue:1": "B 23:15, C 23:25"}
    delays = [{"trip": "red:1", "delay": "10min"}]
    result = simulate(tmp_path, trains, ["A,C,22:55,22:55,6"], delays=delays, **EXACT)
    assert (figures(result)["stranded"], figures(result)["recovered"]) == (6, False)
    assert result.incident_losses.stranded.tolist() == [6]


def test_a_blockage_that_holds_no_train_is_noticed_and_does_not_end_the_incident(tmp_path):
    idle = {"between": ["C", "B"], "from": "08:00", "to": "09:30", "one_way": True}
    result = simulate(tmp_path, NETWORK, blockages=[BLOCKAGE, idle], **EXACT)
    (message,) = result.notices.query("source == 'blockages'").message
    assert "from 'C' to 'B' holds no train from 08:00:00 to 09:30:00" in message
    assert result.summary["incident_end"] == "08:26:00"
    simulate(tmp_path, NETWORK, blockages=[idle], **EXACT).save(tmp_path / "nothing")
    assert rc.read_result(tmp_path / "nothing").incident_spread.empty


def test_an_incident_leads_the_report_and_opens_again(blocked, tmp_path):
    blocked.save(tmp_path / "out")
    page = (tmp_path / "out" / "report.html").read_text()
    assert page.index("How the incident spreads") < page.index("Delays along each line")
    again = rc.read_result(tmp_path / "out")
    for table in ("incident_lines", "incident_spread", "incident_losses"):
        pd.testing.assert_frame_equal(getattr(again, table), getattr(blocked, table))
    assert np.nanmax(again.plot_incident().data[0].z) == 16
    assert not again.plot_incident("green").data


def test_without_an_incident_its_tables_say_what_to_do(tmp_path):
    result = simulate(tmp_path, NETWORK)
    assert not figures(result)
    with pytest.raises(rc.InputError, match="Simulate with delays or blockages"):
        result.plot_incident()


def test_a_cancelled_trip_is_only_planned(tmp_path):
    result = cancelling(tmp_path)
    assert (result.summary["cancelled_trips"], figures(result)["cancelled_trips"]) == (1, 1)
    assert result.totals.trains.sum() == 6
    assert result.proposed_dwell.trains.tolist() == [2, 1]  # as on the day without the incident
    planned, *actual, _ = result.plot_trains(direction=0).data
    runs = [np.isfinite(trace.y).sum() // 3 for trace in (planned, *actual)]
    assert (runs[0], sum(runs[1:])) == (4, 2)
    assert sum(len(own.x) for own in result.plot_dwell("B").data if own.name == "required") == 2
    result.save(tmp_path / "out", report=False)
    checks.assert_feed_is(tmp_path / "out" / "gtfs.zip", result.timetable)
    assert set(rc.read_gtfs(tmp_path / "out" / "gtfs.zip", DATE).trips.id) == {"out", "next"}


def test_the_command_prints_the_incident_and_writes_a_valid_feed(tmp_path, command):
    read_feed(tmp_path, SHUTTLE, **BLOCKS)
    write_demand(tmp_path / "demand.csv", "C,A,8:14,8:14,5")
    (scenario := tmp_path / "scenario.toml").write_text(
        f'format_version = 1\ntimetable = {{gtfs = "feed", date = {DATE}}}\n'
        'demand.file = "demand.csv"\n'
        'simulate.blockages = [{between = ["A", "B"], from = "8:00", to = "8:23", one_way = true}]'
    )
    printed = " ".join(command("simulate", scenario, "--out", out := tmp_path / "out").out.split())
    assert "Trips cancelled 1 Incident" in printed
    assert "5 lose over 5 min, 0 over 15" in printed
    assert "spare" not in printed
    assert "Trips cancelled" in (out / "report.html").read_text()
    files = result_files("simulate", rc.read_scenario(scenario), report=True)
    assert {own.name for own in out.iterdir()} == set(files)
    assert not feeds.kinds_of_error(out / "gtfs.zip")


def test_a_trip_that_crowds_cancel_is_not_among_the_proposals_trains(tmp_path):
    options = EXACT | {"dwell_law": lambda at: 1800 * (at.alighting > 0)}
    result = simulate(tmp_path, SHUTTLE, ["A,B,7:59,7:59,1"], BLOCKS, **options)
    assert result.summary["cancelled_trips"] == 1
    assert result.proposed_dwell.trains.tolist() == [1, 1]


def test_a_count_on_a_cancelled_trip_is_left_out(tmp_path):
    counts = pd.DataFrame(
        {"trip_id": ["back", "next"], "from": "C", "to": "B", "passengers": [9, 4]}
    )
    result = cancelling(tmp_path, counts=counts)
    assert result.counts[["observed", "modelled"]].to_numpy().tolist() == [[4, 5]]
    assert result.notices.message.str.contains("cancelled the trip 'back'").any()
