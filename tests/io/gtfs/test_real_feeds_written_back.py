"""Operators' feeds survive being written, with and without a proposal."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import railcore as rc
from railcore.io.gtfs.write import gtfs_bytes
from tests import feeds
from tests.data import FEEDS, SYSTEMS, data

PUBLISHED = [
    *(f"feeds/{name}/gtfs.zip" for name in FEEDS),
    *(f"systems/{name}/gtfs.zip" for name in (*SYSTEMS, "london")),
]
ALL = [*PUBLISHED, "feeds/caltrain/gtfs_nested.zip", "systems/singapore/raw/gtfs_bus_and_rail.zip"]
# The largest feeds take most of the time, so they get one model each.
ONE_MODEL = {
    **{name: ["plan"] for name in ("nyc-subway", "london", "mexico-city")},
    **{name: ["dispatch"] for name in ("washington", "freiburg", "sao-paulo")},
}


def synthetic_demand(timetable):
    """Passengers between the calls of some trips, round the clock."""
    calls, random = timetable.calls, np.random.default_rng(0)
    station = timetable.stations.id[timetable.stops.station[calls.stop]]
    boards = random.choice(np.flatnonzero(calls.trip[:-3] == calls.trip[3:]), 40)
    table = pd.DataFrame({"origin": station[boards], "destination": station[boards + 3]})
    return rc.read_demand(table.assign(start="00:00", end="24:00", passengers=3000), timetable)


@pytest.mark.slow
@pytest.mark.parametrize("name", ALL)
def test_written_with_no_change_every_file_is_the_same(tmp_path, name):
    (tmp_path / "again.zip").write_bytes(gtfs_bytes(rc.read_gtfs(data(name)), "unused"))
    found = feeds.files_of(tmp_path / "again.zip")
    del found["railcore.json"]
    assert found == feeds.files_of(data(name))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "model"),
    [
        (name, model)
        for name in PUBLISHED
        for model in ONE_MODEL.get(name.split("/")[1], ["plan", "dispatch"])
    ],
)
def test_a_proposal_is_valid_reads_back_and_leaves_other_days_alone(tmp_path, name, model):
    feed, out = data(name), tmp_path / "gtfs.zip"
    baseline = rc.read_gtfs(feed)
    busiest = baseline.routes.id[np.bincount(baseline.trips.route[baseline.calls.trip]).argmax()]
    # On some whole systems no plan fits the track, and one route leaves the others to survive.
    routes = [busiest] if model == "plan" else None
    baseline = rc.read_gtfs(feed, baseline.date, routes=routes)
    demand = synthetic_demand(baseline)
    if model == "plan":
        result = rc.plan(
            baseline, demand, generations=1, particles=4, min_headway=30, max_shift="1h"
        )
    else:
        # Caltrain's other trains leave no room for one every 19 minutes.
        longest = "1h" if "caltrain" in name else "19min"
        result = rc.dispatch(baseline, demand, capacity=150, start="9:00", max_headway=longest)
    result.save(tmp_path, report=False)

    errors = feeds.kinds_of_error(out)
    assert not errors or errors <= feeds.kinds_of_error(feed)
    again, proposal = rc.read_gtfs(out, routes=routes), feeds.described(result.timetable)
    assert feeds.described(again) == proposal != feeds.described(baseline)
    one, other = (rc.assign(own, demand, alpha=0).summary for own in (again, result.timetable))
    for key in ("served", "mean_cost_minutes", "mean_journey_minutes", "mean_wait_minutes"):
        assert one[key] == approx(other[key], rel=1e-9)

    studied = set(routes or baseline.routes.id)
    used = {row["service_id"] for row in feeds.rows(feed, "trips") if row["route_id"] in studied}
    by_day = feeds.services_by_day(feed)
    days = {frozenset(own & used): day for day, own in by_day.items()}
    on_the_day = frozenset(by_day[baseline.date] & used)
    assert feeds.described(rc.read_gtfs(out, days.pop(on_the_day), routes=routes)) == proposal
    # The day that shares most services with the day studied is the one most easily harmed.
    for services in sorted(filter(None, days), key=lambda own: (-len(own & on_the_day), days[own]))[
        :1
    ]:
        before, after = (rc.read_gtfs(own, days[services], routes=routes) for own in (feed, out))
        assert feeds.described(after) == feeds.described(before)
