"""Which trains a count on trains has counted, on synthetic railways."""

import numpy as np
import pytest

from railcore.model.clock import parse_clock
from railcore.model.counts import LinkRows, TrainCounts
from railcore.model.demand import Places
from railcore.model.neighbouring_days import with_neighbouring_days
from railcore.model.shared_settings import Period
from railcore.model.timetable import call_table
from railcore.validation.matching import match_counts
from tests.tiny import notices, read_feed

TRAINS = {
    "slow:1": "A 8:00, B 8:05, C 8:10, D 8:15",
    "slow:2": "A 8:15, B 8:20, C 8:25, D 8:30",
    "fast:1": "A 8:10, D 8:19",
    "slow:back": "D 9:00, C 9:05, B 9:10, A 9:15",
}
ROUTES = "route_id,route_short_name,route_type\nslow,Local,1\nfast,Express,1"


def counted(*rows):
    """Each row reads "from,to,start,end,passengers,route,trip", and may leave out the last two."""
    first, second, start, end, passengers, route, trip = zip(
        *([*row.split(","), "", ""][:7] for row in rows), strict=True
    )
    labels, place = np.unique(first + second, return_inverse=True)
    times = ([parse_clock(own) for own in column] for column in (start, end))
    links = LinkRows(*place.reshape(2, -1), *times, list(map(float, passengers)), route, trip)
    return TrainCounts(places=Places(labels.tolist()), rows=links)


def runs(timetable, *rows, **options):
    """For each row, the trips and the stations that they left."""
    calls = call_table(timetable)
    names = (calls.trip_id + " " + calls.station).to_numpy()
    matrix = match_counts(counted(*rows), timetable, **options).matrix.toarray()
    assert set(matrix.flat) <= {0, 1}
    return [set(names[own > 0]) for own in matrix]


@pytest.fixture
def railway(tmp_path):
    return read_feed(tmp_path, TRAINS, routes=ROUTES)


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ("A,B,8:00,8:15,1,slow", {"slow:1 A"}),
        ("A,B,8:00,8:16,1,Local", {"slow:1 A", "slow:2 A"}),
        ("A Street,B,8:00,8:15,1,LOCAL", {"slow:1 A"}),
        ("B,C,8:00,8:15,1", {"slow:1 B", "fast:1 A"}),
        ("B,C,8:00,8:15,1,Express", {"fast:1 A"}),
        ("C,B,8:00,10:00,1", {"slow:back C"}),
        ("B,C,3:00,4:00,1,,slow:2", {"slow:2 B"}),
        ("B,C,8:18,8:18,1,slow", {"slow:2 B"}),
        ("B,C,8:06,8:06,1,slow", {"slow:1 B"}),
        ("A,B,11:00,12:00,1", set()),
    ],
)
def test_a_row_counts_the_trains_that_leave_within_it(railway, row, expected):
    assert runs(railway, row) == [expected]
    assert match_counts(counted(row), railway).comparable.all()


def test_an_express_with_a_link_of_its_own_is_not_counted_twice(railway):
    found = runs(railway, "A,B,8:00,8:15,1", "A,D,8:00,8:15,1")
    assert found == [{"slow:1 A"}, {"fast:1 A"}]


def test_late_trains_count_when_they_leave(railway):
    late = railway.calls.departure + 900
    assert runs(railway, "A,B,8:15,8:30,1,slow", departure=late) == [{"slow:1 A"}]


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("A,Z,8:00,9:00,7", "matches 'Z'"),
        ("A,B,8:00,9:00,7,Tram", "name 'Tram'"),
        ("A,B,8:00,9:00,7,,ghost", "id 'ghost'"),
        ("A,C,8:00,9:00,7,slow", "straight over 'A to C'"),
        ("B,A,8:00,9:00,7,fast", "straight over 'B to A'"),
        ("B,A,8:00,9:00,7,,slow:1", "does not run over 'B to A'"),
        ("A,B,8:40,8:40,7", "does not run over 'A to B'"),
        ("A,B,7:45,8:15,7", "outside the period"),
        ("B,A,8:00,9:00,7,,slow:back", "outside the period"),
    ],
)
def test_passengers_of_rows_that_cannot_be_compared_are_counted(railway, row, words):
    period = Period.checked({"start": "8:00", "end": "9:00"})
    match = match_counts(counted(row, "C,D,8:00,9:00,5,slow"), railway, period)
    assert match.comparable.tolist() == [False, True]
    assert match.matrix.sum(axis=1).tolist() == [0, 2]
    assert notices(match, words) == sum(own.count for own in match.notices) == 7


def test_no_row_need_match(railway):
    match = match_counts(counted("Y,Z,8:00,9:00,7,Tram"), railway)
    assert (match.comparable.tolist(), match.matrix.nnz) == ([False], 0)


def test_trains_of_the_day_before_count_after_midnight(tmp_path):
    timetable = read_feed(tmp_path, {"t": "A 24:10, B 24:20, C 24:30", "x": "A 24:15, C 24:32"})
    whole = with_neighbouring_days(timetable, 0, 3600)
    found = runs(whole, "B,C,0:00,1:00,1", "B,C,24:00,25:00,1")
    assert found == [{"t@previous-day B", "x@previous-day A"}, {"t B", "x A"}]
