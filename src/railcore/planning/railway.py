"""The track and the termini as planned trains find them, with the baseline's trips in between."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from railcore.model.clock import LATEST_TIME
from railcore.model.columns import Ints, Longs
from railcore.model.timetable import ThroughRuns, Timetable, first_calls
from railcore.model.trip_edits import with_trips
from railcore.operations.circulation import Circulation, bound_links
from railcore.operations.editor import Editor
from railcore.operations.rules import Operations
from railcore.planning.kernel import Service, Terminus
from railcore.planning.services import Services
from railcore.planning.span import KEPT, REPLACED, Span


@dataclass(frozen=True)
class Railway:
    operations: Operations
    services: list[Service]  # by pattern
    termini: list[Terminus]
    busiest_call: Longs  # of each pattern: the first from which it shares track with most others
    trips: pd.DataFrame  # the baseline's that a plan may run


def kept_through_runs(baseline: Timetable, span: Span) -> ThroughRuns:
    """Those between trips that every plan keeps. Vehicles make the others anew."""
    runs = baseline.through_runs
    return runs.take((span.owner[runs.from_trip] == KEPT) & (span.owner[runs.to_trip] == KEPT))


def find_railway(
    services: Services, span: Span, circulation: Circulation, min_headway: int
) -> Railway:
    given, patterns = services.operations, services.patterns
    settings = given.settings.model_copy(update={"min_headway": min_headway})
    operations = replace(given, settings=settings)
    way = operations.track.use(patterns).way_out
    sharing = np.where(way >= 0, np.bincount(way + 1)[way + 1], 0)
    busiest = np.array([a + np.argmax(sharing[a:b]) for a, b in pairwise(first_calls(patterns))])
    trips = _trips(services, span, circulation)
    on_track = _services(services, span, operations, patterns.calls.departure[busiest])
    return Railway(operations, on_track, _termini(services, trips), busiest, trips)


def _trips(services: Services, span: Span, circulation: Circulation) -> pd.DataFrame:
    """A trip that is `bound` to the one before, or `goes_on` as another, uses no terminus there."""
    baseline, own = services.baseline, circulation
    previous = bound_links(replace(baseline, through_runs=kept_through_runs(baseline, span)))
    # As in `circulate`, a trip that takes no time must not supply its own vehicle.
    arrival = np.maximum(own.end, own.start + 1)
    longest = services.operations.longest_layover[own.origin]
    columns = {
        "interval": span.owner,
        "origin": own.origin,
        "destination": own.destination,
        "start": own.start,
        "arrival": arrival,
        "ride": own.end - own.start,
        "bound": previous >= 0,
        "turned": (previous >= 0) & (own.start - arrival[previous] <= longest),
        "goes_on": np.isin(np.arange(len(previous)), previous),
    }
    trips: pd.DataFrame = pd.DataFrame(columns)[span.owner != REPLACED]
    return trips


def _rows(table: pd.DataFrame, *columns: str) -> list[list[int]]:
    rows: list[list[int]] = table[list(columns)].to_numpy().tolist()
    return rows


def _services(
    services: Services, span: Span, operations: Operations, to_shared_track: Ints
) -> list[Service]:
    baseline, patterns, count = services.baseline, services.patterns, len(services.ride)
    # A train of each pattern leaves at 0, so its windows are those around any departure.
    trains = (patterns.trips, patterns.calls), (baseline.trips, baseline.calls)
    track = Editor(with_trips(baseline, *trains), operations)
    owner = np.append(np.full(count, REPLACED), span.owner)
    last_slot = pd.Series(services.slot).groupby(services.direction).max().to_numpy()
    latest = (last_slot[services.pattern_direction] + services.lead).clip(0)
    # Where last trains are planned too, max_shift is what holds them back.
    latest[span.replaced_lines[services.line[services.pattern_direction]]] = LATEST_TIME
    found = []
    for at in range(count):
        windows = track.barred(at)
        windows = windows.assign(interval=owner[windows["other"]])
        itself = (windows["other"] == at) & (windows["from"] < 0) & (windows["to"] > 0)
        blocked = windows[windows["interval"] != REPLACED].sort_values("from", kind="stable")
        found.append(
            Service(
                follows=services.follows[at],
                ride=services.ride[at],
                turnaround=services.turnaround[at],
                headway=windows["to"][itself].max(),
                to_shared_track=to_shared_track[at],
                latest=latest[at],
                conflicts=_rows(
                    windows[(windows["other"] < count) & ~itself], "other", "from", "to"
                ),
                blocked=_rows(blocked, "interval", "from", "to"),
            )
        )
    return found


def _termini(services: Services, trips: pd.DataFrame) -> list[Terminus]:
    (origin, destination), operations = services.termini, services.operations
    arriving = trips[~trips["goes_on"]].sort_values("arrival", kind="stable")
    leaving = trips[~trips["bound"]].sort_values("start", kind="stable")
    return [
        Terminus(
            arriving=np.flatnonzero(destination == at).tolist(),
            leaving=np.flatnonzero(origin == at).tolist(),
            turnaround=operations.turnaround[at],
            max_layover=operations.longest_layover[at],
            baseline_arrivals=_rows(arriving[arriving["destination"] == at], "arrival", "interval"),
            baseline_departures=_rows(leaving[leaving["origin"] == at], "start", "interval"),
        )
        for at in np.unique(
            [*origin, *destination, *trips["origin"], *trips["destination"]]
        ).tolist()
    ]
