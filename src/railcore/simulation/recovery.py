"""What the controller at a terminus may do about a vehicle that is late."""

from dataclasses import dataclass

import numpy as np

from railcore.model.columns import Indices, Ints, Longs
from railcore.model.errors import Notice
from railcore.model.timetable import Timetable, trip_ends
from railcore.operations.circulation import circulate
from railcore.operations.rules import Operations
from railcore.simulation.kinds import first_of_kind
from railcore.simulation.schedule import Schedule
from railcore.simulation.settings import SimulateSettings

NEVER = 100_000_000
_LONGEST_GAP = 3600


@dataclass(frozen=True)
class Duties:
    """As cpp/simulation/control.hpp describes them."""

    call: Ints
    terminus: Ints
    spare_from: Ints
    cancel_from: Ints
    needed: Ints
    turnaround: Ints
    cut_off: Ints
    spares: Ints
    system: Ints
    empty_run: Ints


NO_DUTIES = Duties(*np.zeros((10, 0), dtype=np.int32))


def spare_vehicles(
    timetable: Timetable, operations: Operations, settings: SimulateSettings
) -> tuple[int, list[Notice]]:
    """Those of the fleet that the timetable does not need."""
    if settings.spare_vehicles is not None or not settings.recovery:
        return settings.spare_vehicles or 0, []
    if (fleet := operations.settings.fleet) is None:
        return 0, []
    needed = circulate(timetable, operations).fleet
    message = f"The timetable needs {needed:,} of the {fleet:,} vehicles, and the others are spare."
    return max(fleet - needed, 0), [Notice("assumed", "fleet", message)] * (fleet > needed)


def build_duties(schedule: Schedule, settings: SimulateSettings, spares: int) -> Duties:
    """A trip is too late to matter once the next of its kind is due. So the last of each kind
    always runs, as does one whose passengers stay aboard from another or into another."""
    if not settings.recovery:
        return NO_DUTIES
    timetable, (first, last) = schedule.timetable, trip_ends(schedule.timetable)
    leaves = timetable.calls.departure[first]
    next_due = _next_of_kind(timetable, leaves)
    next_due[np.isin(last, schedule.turned_from[schedule.through])] = NEVER
    trips = np.flatnonzero((schedule.turned_from[first] >= 0) & ~schedule.through[first])
    trips = trips[np.argsort(leaves[trips], kind="stable")]
    turnaround = schedule.turnaround[trips]
    system = schedule.system
    longest = np.zeros(system.max() + 1, dtype=np.int64)
    np.maximum.at(longest, system[schedule.terminus], timetable.calls.arrival[last] - leaves)
    sets_out, cut_off = leaves - longest[system[schedule.terminus]], np.zeros(len(leaves), bool)
    for blockage in settings.blockages:
        cut_off |= (blockage.start < leaves) & (blockage.end > sets_out)
    columns = (
        first[trips],
        schedule.terminus[trips],
        leaves[trips] + settings.spare_after,
        np.maximum(leaves[trips] + settings.cancel_after, next_due[trips]),
        next_due[trips] == NEVER,
        turnaround if settings.turnaround is None else np.minimum(turnaround, settings.turnaround),
        cut_off[trips],
        _dealt(spares, schedule.terminus[trips], len(system)),
        system,
        longest[system],
    )
    return Duties(*(own.astype(np.int32) for own in columns))


def _next_of_kind(timetable: Timetable, leaves: Ints) -> Longs:
    """When the next trip of each one's kind is due to start, if that is within the hour."""
    kind = first_of_kind(timetable)
    order = np.lexsort((leaves, kind))
    before, after = order[:-1], order[1:]
    follows = (kind[before] == kind[after]) & (leaves[after] - leaves[before] <= _LONGEST_GAP)
    due = np.full(len(kind), NEVER, dtype=np.int64)
    due[before[follows]] = leaves[after[follows]]
    return due


def _dealt(spares: int, terminus: Indices, termini: int) -> Longs:
    """One to each terminus in turn, from that at which the most trips turn round."""
    turns = np.bincount(terminus, minlength=termini)
    busiest = np.argsort(-turns, kind="stable")[: np.count_nonzero(turns)]
    dealt = np.zeros(len(turns), dtype=np.int64)
    dealt[busiest] = (spares + np.arange(len(busiest))[::-1]) // max(len(busiest), 1)
    return dealt
