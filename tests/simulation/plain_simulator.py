"""The simulation, one second and one passenger at a time. The kernel must agree with it exactly.

It takes from railcore the timetable as read, the infrastructure that is inferred from it, the
settings in seconds and the passengers drawn. The schedule, the routes and the day it works out
itself. It knows nothing of a period, of neighbouring days or of the equilibrium's routes.
"""

import math
from collections import Counter
from types import SimpleNamespace

from pytest import approx

from railcore.operations.circulation import circulate
from railcore.operations.rules import operations_of
from railcore.operations.settings import OperationsSettings
from tests.simulation.plain_changes import Changes
from tests.simulation.plain_control import Controller
from tests.simulation.plain_day import Day
from tests.simulation.plain_passengers import Passengers, Person
from tests.simulation.plain_planner import Planner
from tests.simulation.plain_routes import Routes
from tests.simulation.plain_schedule import ARRIVAL, DEPARTURE, build_trips


def simulate_plainly(result, timetable, stock, **options):
    """The day of the passengers that `result` drew: its calls, its people, and how often each rule
    fired. Options name stations by id."""
    settings, fired = _settings(result, options), Counter()
    operations = operations_of(timetable, OperationsSettings(**options.get("operations", {})))
    trips = build_trips(timetable, operations, stock, settings)
    calls = [call for trip in trips for call in trip.calls]
    changes = Changes(timetable, settings)
    routes = Routes(calls, changes, settings.transfer_penalty)
    planner = Planner(calls, routes, changes, settings.transfer_penalty)

    station = {name: number for number, name in enumerate(timetable.stations.id)}
    caps = [
        (station[cap["station"]], range(cap["from"] or 0, cap["to"] or 10**9), cap["per_minute"])
        for cap in settings.entry_caps
    ]
    drawn = result.passengers[["origin", "destination", "entry"]].itertuples()
    people = [Person(n, station.get(a), station.get(b), entry) for n, a, b, entry in drawn]
    passengers = Passengers(routes, planner, caps, settings.replan, fired)
    controller = Controller(trips, settings, _spares(timetable, operations, settings), fired)
    Day(trips, passengers, controller, settings, fired).run(people)
    return SimpleNamespace(calls=calls, people=people, fired=+fired)


def _settings(result, options):
    settings = SimpleNamespace(**result.summary["settings"])
    settings.dwell_law = SimpleNamespace(**settings.dwell_law)
    for name in ("replan", "recovery"):
        given = options.get(name)
        setattr(settings, name, settings.dwell_limit != "none" if given is None else given)
    return settings


def _spares(timetable, operations, settings):
    if settings.spare_vehicles is not None or operations.settings.fleet is None:
        return settings.spare_vehicles or 0
    return max(operations.settings.fleet - circulate(timetable, operations).fleet, 0)


def assert_agreement(result, plain):
    """Compares a SimulationResult with what `simulate_plainly` returned."""
    rows = [_call_row(call) for call in plain.calls]
    for name in rows[0]:
        assert result.calls[name].tolist() == [row[name] for row in rows], name

    table, people = result.passengers, plain.people
    assert (table.outcome == "served").tolist() == [p.alighting is not None for p in people]
    for name in ("trains_missed", "replanned"):
        assert table[name].tolist() == [getattr(person, name) for person in people], name
    table, served = table[table.outcome == "served"], [p for p in people if p.alighting is not None]
    for name in ("on_platform", "boarding", "alighting", "wait_seconds", "extra_wait_seconds"):
        assert table[name].tolist() == [getattr(person, name) for person in served], name

    figures = _call_figures(plain.calls) | _passenger_figures(people, served)
    assert {name: result.summary[name] for name in figures} == approx(figures, rel=1e-12)


def _call_row(call):
    """Whoever stays aboard into another trip leaves one and joins the next."""
    trip, first = call.trip, not call.before
    times, stays = call.due if trip.cancelled else call.times, 0 if call.after else call.load
    stayed = trip.previous.calls[-1].load if first and trip.through else 0
    return {
        "scheduled_arrival": call.due[ARRIVAL],
        "cancelled": trip.cancelled,
        "spare": trip.spare and first,
        "arrival": times[ARRIVAL],
        "departure": times[DEPARTURE],
        "alightings": len(call.getting_off) + stays,
        "boardings": len(call.got_on) + stayed,
        "load": call.load - stays,
        "required_dwell": call.required_dwell,
        "door_retries": call.door_retries,
        "left_behind": call.left_behind,
    }


def _call_figures(calls):
    trips, ran = {call.trip for call in calls}, [call for call in calls if not call.trip.cancelled]
    delays = [max(call.times[e] - call.due[e] for e in (ARRIVAL, DEPARTURE)) for call in ran]
    return {
        "cancelled_trips": sum(trip.cancelled for trip in trips),
        "spare_trips": sum(trip.spare for trip in trips),
        "door_retries": sum(call.door_retries for call in calls),
        "max_delay_seconds": max(delays),
        "mean_delay_seconds": sum(delays) / len(delays),
    }


def _passenger_figures(people, served):
    delay = sum(p.alighting - p.planned_arrival for p in served if p.planned_arrival < math.inf)
    return {
        "served": len(served),
        "unserved": len(people) - len(served),
        "stranded": sum(p.alighting is None and p.planned_arrival < math.inf for p in people),
        "left_behind_passengers": sum(p.trains_missed > 0 for p in people),
        "replanned": sum(p.replanned for p in people),
        "extra_wait_seconds": sum(p.extra_wait_seconds for p in served),
        "mean_wait_minutes": sum(p.wait_seconds for p in served) / len(served) / 60,
        "mean_journey_minutes": sum(p.alighting - p.entry for p in served) / len(served) / 60,
        "mean_passenger_delay_seconds": delay / len(served),
    }
