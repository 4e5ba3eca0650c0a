"""The compiled schedule, edited at random, against the checker and an independent matching."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

from railcore import _core
from railcore.model.clock import format_clock
from railcore.model.timetable import trip_ends, trip_starts
from railcore.operations.checker import new_conflicts
from railcore.operations.circulation import circulate
from railcore.operations.editor import Editor
from railcore.operations.kernel import Rule
from railcore.operations.rules import operations_of
from railcore.operations.settings import OperationsSettings
from tests.random_railways import random_railway
from tests.tiny import read_feed

pytestmark = pytest.mark.kernels
ROUTES = {"red": "ABCDEF", "blue": "GCDEH"}


def railway(folder, random):
    """Both lines run in full each way. Further trains turn short or pass stations."""
    trains = {}
    for route, line in ROUTES.items():
        for number in range(12):
            stations = line[:: 1 - 2 * (number % 2)]
            if number >= 2:
                stations = stations[random.integers(2) : len(stations) - random.integers(2)]
                inner = [own for own in stations[1:-1] if random.random() < 0.7]
                stations = [stations[0], *inner, stations[-1]]
            time, calls = 8 * 3600 + 30 * random.integers(240), []
            for station in stations:
                dwell = random.choice([0, 30, 200])
                calls.append(f"{station} {format_clock(time)}-{format_clock(time + dwell)}")
                time += dwell + random.choice([60, 120, 300])
            trains[f"{route}:{number}"] = ", ".join(calls)
    rules = {
        "min_headway": random.choice([0, 90, 200]),
        "turnaround": [None, 0, 240][random.integers(3)],
        "passing_loops": [None, ["D"], []][random.integers(3)],
        "single_track": [[], [["A", "C"]], [["C", "F"]]][random.integers(3)],
    }
    timetable = read_feed(folder, trains)
    return timetable, operations_of(timetable, OperationsSettings.checked(rules))


def edit_at_random(editor, random):
    starts, marks = trip_starts(editor.before), []
    for _ in range(40):
        trip, start = random.integers(len(starts)), 8 * 3600 + 30 * random.integers(240)
        match random.integers(7):
            case 0:
                editor.add(trip, start, "new")
            case 1:
                editor.cancel([trip])
            case 2:
                editor.put(trip, random.integers(len(starts)), start)
            case 3 | 4:
                editor.put(trip, trip, starts[trip] + 10 * random.integers(-30, 30))
            case 5:
                marks.append((editor.mark(), editor.schedule.trains(), editor.schedule.fleet()))
            case _ if marks:
                mark, trains, fleet = marks.pop()
                editor.undo(mark)
                assert all(map(np.array_equal, editor.schedule.trains(), trains))
                assert editor.schedule.fleet() == fleet


def fleet_by_matching(timetable, operations):
    """Each pair of trips in a largest matching saves a vehicle."""
    origin, destination = operations.termini.of_trips(timetable, operations.track.use(timetable))
    ready = timetable.calls.arrival[trip_ends(timetable)[1]] + operations.turnaround[destination]
    follows = (destination[:, None] == origin) & (ready[:, None] <= trip_starts(timetable))
    return (maximum_bipartite_matching(csr_array(follows)) < 0).sum()


@given(st.integers(0, 10**6))
def test_conflicts_and_fleet_after_edits_and_undos(tmp_path_factory, seed):
    random = np.random.default_rng(seed)
    baseline, operations = railway(tmp_path_factory.mktemp("edits"), random)
    editor = Editor(baseline, operations)
    assert all(map(editor.schedule.is_free, range(len(baseline.trips))))
    edit_at_random(editor, random)

    (edited, ids), schedule = editor.timetable(), editor.schedule
    names = [rule.name.lower() for rule in Rule]
    compiled = {
        (names[editor.railway.resources.rule[resource]], frozenset(ids[[trip, other]]), shortfall)
        for trip in range(len(ids))
        for resource, other, _, _, shortfall in schedule.conflicts(trip).tolist()
    }
    table = new_conflicts(edited, baseline, operations)
    checked = {
        (r.rule, frozenset([r.trip_id, r.other_trip_id]), r.shortfall) for r in table.itertuples()
    }
    assert compiled == checked
    in_conflict = {trip for _, pair, _ in checked for trip in pair}
    assert [not schedule.is_free(trip) for trip in range(len(ids))] == [
        own in in_conflict for own in ids
    ]

    figures = circulate(edited, operations).figures()
    assert schedule.fleet() == figures["fleet"] == fleet_by_matching(edited, operations)
    assert schedule.empty_runs() == figures["empty_runs"]


@settings(max_examples=10)
@given(st.integers(0, 10**6))
def test_free_windows_are_where_a_new_train_has_no_conflict(tmp_path_factory, seed):
    random = np.random.default_rng(seed)
    baseline, operations = railway(tmp_path_factory.mktemp("windows"), random)
    editor, template = Editor(baseline, operations), random.integers(len(baseline.trips))
    # A schedule in which no conflict counts as existing.
    strict = _core.Schedule(editor.railway)
    strict.add_all(*editor.schedule.trains())
    starts, free = np.arange(6 * 3600, 12 * 3600, 10), []
    for start in starts:
        mark = strict.mark()
        free.append(
            strict.is_free(strict.add(editor.pattern[template], editor.times(template, start)))
        )
        strict.undo(mark)
    after, before = editor.barred(template)[["from", "to"]].to_numpy().T
    assert free == (~((after < starts[:, None]) & (starts[:, None] < before)).any(axis=1)).tolist()
    assert not all(free)
    for start in random.choice(starts[~np.array(free)], 5):
        assert editor.earliest(template, start) == starts[free & (starts > start)].min()
        assert editor.latest(template, start) == starts[free & (starts < start)].max()


@settings(max_examples=10)
@given(st.integers(0, 10**6))
def test_the_fleet_counts_trains_that_run_through_once(tmp_path_factory, seed):
    timetable = random_railway(tmp_path_factory.mktemp("through"), seed)[0]
    operations = operations_of(timetable)
    assert Editor(timetable, operations).schedule.fleet() == circulate(timetable, operations).fleet


def test_the_schedule_refuses_what_would_corrupt_it(tmp_path):
    timetable = read_feed(tmp_path, {"t": "A 8:00, B 8:05"})
    schedule, times = (
        Editor(timetable, operations_of(timetable)).schedule,
        np.arange(4, dtype=np.int32),
    )
    for call, words in (
        (lambda: schedule.add(1, times), "no such pattern"),
        (lambda: schedule.add(0, times[:3]), "3 entries, not 4"),
        (lambda: schedule.add(0, times[::-1].copy()), "in order"),
        (lambda: schedule.add_all(times[:2] * 0, times), "0 entries, not 4"),
        (lambda: schedule.set(5, 0, times), "no such trip"),
        (lambda: schedule.conflicts(-1), "no such trip"),
        (lambda: _core.link_trips(times[::-1].copy(), times, 0, 0), "in order"),
    ):
        with pytest.raises(ValueError, match=words):
            call()
