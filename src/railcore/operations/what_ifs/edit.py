"""A timetable with a planner's own changes, each made to fit the track or refused."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from railcore.model.columns import Flags
from railcore.model.errors import InfeasibleError, InputError, Notice, quote, suggestion
from railcore.model.timetable import Timetable, trip_starts
from railcore.operations.circulation import circulate
from railcore.operations.patterns import chosen_trips
from railcore.operations.rules import Operations, operations_of
from railcore.operations.settings import OperationsSettings
from railcore.operations.what_ifs import cutting, retiming
from railcore.operations.what_ifs.settings import Change

_MAKERS = {
    "headway": retiming.at_headway,
    "shift": retiming.shifted,
    "cancel": cutting.cancelled,
    "short_turn": cutting.turned_short,
    "skip": cutting.skipping,
    "close": cutting.closed,
}


def edit(
    timetable: Timetable,
    changes: Iterable[Mapping[str, Any]],
    *,
    operations: Mapping[str, Any] | None = None,
) -> Timetable:
    """Return a copy of a timetable with your own changes, which are made one after another.

    New trains get paths without conflicts, and vehicle blocks. The copy's `notices` say what each
    change did. Raises InfeasibleError, with the place and the nearest value that works, if a change
    does not fit the track or the fleet.

    Args:
        timetable: The timetable to change.
        changes: Dictionaries, each with a `kind` and the key that it needs: `headway` with
            `headway`, `shift` with `by`, `cancel` alone, `short_turn` with `at`, `skip` with
            `station`, or `close` with `between`. The keys `route`, `direction`, `from`, `to` and
            `trips` choose the trains.
        operations: Track, termini and fleet, with the keys of `[operations]` in a scenario. See
            docs/operations.md.
    """
    rules = operations_of(timetable, OperationsSettings.checked(operations or {}, "operations"))
    given = [changes] if isinstance(changes, Mapping) else list(changes)
    if not all(isinstance(own, Mapping) for own in given):
        raise InputError('changes must be a list of dicts, such as [{"kind": "cancel"}].')
    checked = [Change.checked(own, f"Change {at}") for at, own in enumerate(given, start=1)]
    edited, notices = timetable, list(timetable.notices)
    for at, change in enumerate(checked, start=1):
        try:
            edited, done = _MAKERS[change.kind](edited, _chosen(edited, change), change, rules)
        except (InputError, InfeasibleError) as error:
            raise type(error)(f"Change {at} ({change.kind}): {error}") from None
        notices.append(Notice("read", "changes", f"Change {at}: {done}"))
    _require_fleet(edited, timetable, rules)
    return replace(edited, notices=tuple(notices))


def _chosen(timetable: Timetable, change: Change) -> Flags:
    """A closure's period is about when trains would pass, and any other's about their start."""
    chosen, ids = chosen_trips(timetable, change, flag=""), timetable.trips.id
    if change.trips is not None:
        for name in (own for own in change.trips if own not in ids):
            raise InputError(
                f"no trip {quote(name)} runs on {timetable.date}.{suggestion(name, ids)}"
            )
        chosen &= np.isin(ids, change.trips)
    if change.kind != "close":
        starts = trip_starts(timetable)
        chosen &= (starts >= (change.start or 0)) & (starts < (change.end or np.inf))
    if not chosen.any():
        raise InputError("no train fits all of route, direction, from, to and trips. Widen them.")
    return chosen


def _require_fleet(edited: Timetable, before: Timetable, operations: Operations) -> None:
    """Only of all changes together, since a later one may free the vehicles for an earlier one."""
    if (limit := operations.settings.fleet) is None:
        return
    new, old = circulate(edited, operations), circulate(before, operations)
    if new.fleet > max(limit, old.fleet):
        size = len(operations.turnaround)
        after, earlier = (
            np.bincount(own.origin[own.previous < 0], minlength=size) for own in (new, old)
        )
        place = operations.termini.all[int((after - earlier).argmax())].stations[0]
        raise InfeasibleError(
            f"The changes need more vehicles than the fleet of {limit:,}, most of all at "
            f"{edited.stations.name[place]}. The nearest value that works is fleet = {new.fleet}."
        )
