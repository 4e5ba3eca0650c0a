import pytest

import railcore as rc


def test_commuter_has_the_published_size(commuter):
    rows = commuter.demand.rows.to_frame()
    assert commuter.demand.synthetic
    assert commuter.demand.passengers == 805_053
    assert (rows.start.min(), rows.end.max()) == (4.5 * 3600, 9.5 * 3600)
    peak = rows.query("7 * 3600 <= start < 8.5 * 3600").passengers.sum()
    assert peak == pytest.approx(627_406, rel=0.02)
    assert len(commuter.timetable.stations) == 87
    assert sum(name.startswith("Keio") for name in commuter.timetable.routes.name) == 6


def test_commuter_peaks_either_side_of_235_percent(commuter):
    chosen, waiting = (
        commuter.assign(departure_choice=choice).summary["max_load_factor"]
        for choice in (True, False)
    )
    assert 2.05 < chosen < 2.35 < waiting < 2.65


def test_commuter_trains_overtake_at_passing_loops_and_never_between_stops(commuter):
    timetable = commuter.timetable
    calls = timetable.calls.to_frame().assign(way=lambda c: timetable.trips.direction[c.trip])
    calls[["next_stop", "next_arrival"]] = calls.groupby("trip")[["stop", "arrival"]].shift(-1)
    calls = calls.dropna()
    for _, run in calls.sort_values("departure").groupby(["stop", "next_stop"]):
        assert run.departure.diff().min() >= 100
        assert run.next_arrival.diff().min() >= 100
    left_after = calls.sort_values("arrival").groupby(["stop", "way"]).departure.diff() < 0
    places = set(timetable.stops.name[calls.stop[left_after[left_after].index]])
    assert {"Sakurajosui", "Tsutsujigaoka", "Eifukucho"} <= places
    assert places <= {
        *("Sasazuka", "Sakurajosui", "Hachimanyama", "Tsutsujigaoka", "Chofu", "Fuchu"),
        *("Takahatafudo", "Kitano", "Wakabadai", "Keio-tama-center", "Eifukucho"),
    }


def test_the_written_example_is_valid_gtfs_and_never_overwrites_edits(command, commuter, tmp_path):
    import gtfs_guru

    assert command("example", "commuter", "--out", tmp_path).code == 0
    assert gtfs_guru.validate(str(tmp_path / "gtfs.zip")).error_count == 0
    scenario = rc.read_scenario(tmp_path / "scenario.toml")
    assert scenario.demand.to_frame().equals(commuter.demand.to_frame())
    assert command("example", "commuter", "--out", tmp_path).code == 0

    (tmp_path / "scenario.toml").write_text("# mine")
    assert command("example", "commuter", "--out", tmp_path).code == 2
    assert (tmp_path / "scenario.toml").read_text() == "# mine"
