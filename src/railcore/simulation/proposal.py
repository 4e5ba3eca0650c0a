"""The dwell to schedule by station, direction and period, and the timetable that has it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from railcore.model.columns import Flags, Ints, Longs, ends_group, starts_group, texts_at
from railcore.model.demand import Demand
from railcore.model.shared_settings import Period
from railcore.model.timetable import Timetable, baseline_of
from railcore.operations.checker import new_conflicts
from railcore.operations.rules import operations_of
from railcore.operations.settings import OperationsSettings
from railcore.simulation.call_groups import CallGroups
from railcore.simulation.crowd import build_crowd
from railcore.simulation.dwell import OwnLaw
from railcore.simulation.kernel import Inputs, Outcome, run_days
from railcore.simulation.operation import Operation
from railcore.simulation.payoff import STEP, paying_dwells
from railcore.simulation.rules import Rules, build_rules
from railcore.simulation.schedule import Schedule
from railcore.simulation.settings import SimulateSettings
from railcore.simulation.slack import recoverable, run_slack, running_times, shortest_runs

_MOST_TRIES = 12
LONGER_DWELL = "longer dwell"
MORE_TRAINS = "more trains or metered entry"


def dwell_groups(schedule: Schedule, interval: int) -> Ints:
    """The same number for calls that leave one way in one period; -1 at termini."""
    period = schedule.timetable.calls.departure // interval
    key = (schedule.track.way_out.astype(np.int64) << 32) + period
    group = np.full(len(key), -1, dtype=np.int32)
    group[schedule.track.halts] = np.unique(key[schedule.track.halts], return_inverse=True)[1]
    return group


def _percentile(counts: Longs, percent: float) -> Longs:
    """The shortest dwell that suffices for at least this share of each group's calls."""
    cumulative = counts.cumsum(axis=1)
    enough: Longs = (100 * cumulative >= percent * cumulative[:, -1:]).argmax(axis=1)
    return enough


def _wanted(required: Longs, settings: SimulateSettings) -> Longs:
    return np.minimum(-(-required // STEP) * STEP, settings.max_dwell)


def kept_dwells(operation: Operation, group: Ints, outcome: Outcome) -> Longs:
    """By group, as much of the proposed dwell as pays; 0 where none does."""
    settings = operation.settings
    wanted = _wanted(_percentile(outcome.dwell_counts, settings.dwell_percentile), settings)
    return paying_dwells(operation.schedule, group, wanted, outcome.calls, settings.buffer)


def proposal_table(
    calls: pd.DataFrame, group: Ints, outcome: Outcome, kept: Longs, settings: SimulateSettings
) -> pd.DataFrame:
    groups = CallGroups(calls, group, settings.interval)
    dwell = calls["scheduled_departure"].to_numpy() - calls["scheduled_arrival"].to_numpy()
    scheduled = np.ceil(groups.median(dwell)).astype(np.int64)
    required = _percentile(outcome.dwell_counts, settings.dwell_percentile)
    proposed = np.maximum(_wanted(required, settings), scheduled)
    trains, left = groups.total(~calls["cancelled"]), groups.total(calls["mean_left_behind"])
    # Where a full train leaves people behind, or the longest dwell is too short, time cannot help.
    overloaded = (left >= np.maximum(trains, 1)) | (required > proposed)
    kept = np.maximum(kept, scheduled)
    figures = {
        "trains": trains,
        "scheduled_dwell": scheduled,
        "required_dwell": required,
        "proposed_dwell": proposed,
        "left_behind": left,
        "remedy": _first_of({MORE_TRAINS: overloaded, LONGER_DWELL: proposed > scheduled}, ""),
    }
    outcomes = {"": proposed == scheduled, "yes": kept == proposed, "in part": kept > scheduled}
    return groups.table(figures, kept_dwell=kept, kept=_first_of(outcomes, "no"))


def _first_of(choices: Mapping[str, Flags], otherwise: str) -> Any:
    chosen = np.select(list(choices.values()), list(range(len(choices))), len(choices))
    return texts_at(np.array([*choices, otherwise], dtype=object), chosen)


def runnable(
    timetable: Timetable, operation: Operation, group: Ints, kept: Longs, rules: OperationsSettings
) -> tuple[Longs, Schedule]:
    """The dwells that lead to no new conflict, and the schedule with them.

    Retiming keeps the rules where the timetable does, but may worsen a conflict that it has.
    """
    operations = operations_of(timetable, rules)
    for _ in range(_MOST_TRIES):
        after = retimed(operation, group, kept)
        conflicts = new_conflicts(as_published(timetable, operation, after), timetable, operations)
        if conflicts.empty:
            return kept, after
        suspects = _suspects(
            after.timetable, np.where(np.append(kept, 0)[group], group, -1), conflicts
        )
        kept = np.where(np.isin(np.arange(len(kept)), suspects), 0, kept)
    return np.zeros_like(kept), operation.schedule


def _suspects(timetable: Timetable, group: Ints, conflicts: pd.DataFrame) -> Ints:
    """The groups that lengthen a dwell before each conflict: of its trips, or else of their
    routes, or else of any train."""
    calls, trips, found = timetable.calls, timetable.trips, []
    longer = np.flatnonzero(group >= 0)
    pairs = conflicts.groupby(["trip_id", "other_trip_id"], as_index=False)["time"].min()
    for trip, other, time in pairs.itertuples(index=False):
        own = (trips.id == trip) | (trips.id == other)
        near = 2 * own + np.isin(trips.route, trips.route[own])
        closeness = (calls.arrival[longer] <= time) * (1 + near[calls.trip[longer]])
        found.append(group[longer[closeness == closeness.max(initial=0)]])
    return np.concatenate(found)


def retimed(operation: Operation, group: Ints, kept: Longs) -> Schedule:
    """The earliest times that give every call its dwell. Runs give up their slack until the train
    is back on its times, trains keep their order and distance, and layovers take up what they have
    beyond the turnaround."""
    schedule, settings = operation.schedule, operation.settings
    timetable = schedule.timetable
    exact = SimulateSettings(buffer=0, min_headway=settings.min_headway, dwell_limit="none")
    turnaround = schedule.turnaround if settings.turnaround is None else settings.turnaround
    rules = build_rules(schedule, 0, settings.min_headway, turnaround)
    is_run = (rules.earlier % 2 == 1) & (rules.later == rules.earlier + 1)
    quickest = running_times(schedule) - run_slack(schedule, settings.buffer)
    lag = np.where(is_run, quickest[rules.earlier // 2], rules.lag).astype(np.int32)
    rules = replace(rules, lag=lag)
    nobody = build_crowd(Demand.empty(), timetable, Period(), ())
    inputs = replace(operation, schedule=schedule, crowd=nobody, settings=exact).inputs()
    own = timetable.calls.departure - timetable.calls.arrival
    dwell = np.where(group >= 0, np.maximum(np.append(kept, 0)[group], own), 0)
    inputs = replace(inputs, rules=rules, trains=replace(inputs.trains, min_dwell=dwell))
    times = run_days(inputs, exact, OwnLaw(None, timetable)).calls
    return schedule.with_times(times["arrival"], times["departure"])


def trial_inputs(operation: Operation, after: Schedule) -> Inputs:
    """For a simulation of the retimed schedule, in which no train is quicker than any could be
    before. Otherwise a buffer that has gone into a dwell would be there to recover again."""
    inputs, before = replace(operation, schedule=after).inputs(), operation.schedule
    least, old = shortest_runs(before), running_times(before)
    least = least - recoverable(least, operation.settings.buffer)
    cut = np.flatnonzero(running_times(after) < old)
    floors = Rules(*(own.astype(np.int32) for own in (2 * cut + 1, 2 * cut + 2, least[cut])))
    return replace(inputs, rules=inputs.rules.followed_by(floors))


def as_published(timetable: Timetable, operation: Operation, after: Schedule) -> Timetable:
    """The timetable with the retimed schedule's times.

    A dwell that the feed hides in the run before stays hidden unless it is lengthened. Shown, it
    would let every passenger arrive earlier on paper, and pass for a gain.
    """
    own = np.arange(len(timetable.calls))  # trips of other days come last, and are not ours
    old, new = operation.schedule.timetable.calls.take(own), after.timetable.calls.take(own)
    same = new.departure - new.arrival == old.departure - old.arrival
    hidden = np.where(same | ends_group(new.trip), timetable.calls.arrival - old.arrival, 0)
    # A train keeps its dwell shown where it would otherwise seem too close before the next.
    way = after.track.way_in[own]
    order = np.lexsort((new.arrival, way))
    follows = np.flatnonzero(~starts_group(way[order]) & (way[order] >= 0))
    ahead, behind = order[follows - 1], order[follows]
    gaps = [calls.arrival[behind] - calls.arrival[ahead] for calls in (timetable.calls, new)]
    slack = gaps[1] - np.minimum(np.minimum(*gaps), operation.settings.min_headway)
    while (close := (hidden[ahead] > 0) & (hidden[ahead] - hidden[behind] > slack)).any():
        hidden[ahead[close]] = 0
    arrival = np.maximum(new.arrival + hidden, 0)
    departure = np.maximum(new.departure, arrival)
    calls = replace(timetable.calls, arrival=arrival, departure=departure)
    return replace(timetable, calls=calls, baseline=baseline_of(timetable))
