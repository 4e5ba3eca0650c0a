"""A day with incidents against the same day without them, train by train and person by person."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from railcore.model.clock import format_clock
from railcore.model.columns import Flags, Longs
from railcore.model.errors import Notice, quote
from railcore.simulation import incident_tables, statistics
from railcore.simulation.blockages import build_blockages
from railcore.simulation.incident_tables import NOTICEABLE_SECONDS
from railcore.simulation.kernel import SERVED, Inputs, Outcome
from railcore.simulation.operation import Operation
from railcore.simulation.settings import Blockage


def has_incidents(operation: Operation, inputs: Inputs) -> bool:
    return bool(operation.settings.blockages or inputs.trains.hold.any())


def without_incidents(operation: Operation, inputs: Inputs) -> Inputs:
    """The itineraries stay: they come from the timetable, which knows of no incident."""
    trains = replace(inputs.trains, hold=np.zeros_like(inputs.trains.hold))
    unblocked = build_blockages(operation.schedule.timetable, ())
    duties = replace(inputs.duties, cut_off=np.zeros_like(inputs.duties.cut_off))
    return replace(inputs, trains=trains, duties=duties, blockages=unblocked)


@dataclass(frozen=True)
class Incident:
    """All delays and blockages together. The kernel keeps the records of the first day alone."""

    operation: Operation
    inputs: Inputs
    disturbed: Outcome
    undisturbed: Outcome

    def add_to(self, summary: dict[str, Any], tables: dict[str, pd.DataFrame]) -> list[Notice]:
        """Adds the figures, tables and columns to a result's."""
        blockages = self.operation.settings.blockages
        blocked = [self._held_by(blockage) for blockage in blockages]
        held = np.logical_or.reduce([self.inputs.trains.hold > 0, *blocked])
        calls, people = self._calls(tables["calls"], held), self._people()
        tables["calls"]["incident_delay"] = calls["incident_delay"]
        tables["passengers"]["lost_seconds"] = people["lost_seconds"]
        tables |= incident_tables.all_tables(calls, people, self.operation)
        summary |= self._recovery(calls, blocked) | incident_tables.totals(tables["incident_lines"])
        if len(self.undisturbed.days) == len(self.disturbed.days):
            means = statistics.means(statistics.run_table(self.undisturbed))
            summary |= {f"undisturbed_{key}": mean for key, mean in means.items()}
        return [
            _idle(own) for own, calls in zip(blockages, blocked, strict=True) if not calls.any()
        ]

    def _held_by(self, blockage: Blockage) -> Flags:
        """The calls of trains that wait for the section to open, at its edge or in the queue."""
        timetable, run = self.operation.schedule.timetable, self.disturbed.calls
        enters = np.diff(build_blockages(timetable, (blockage,)).first) > 0
        due = enters & (timetable.calls.departure < blockage.end) & (run["cancelled"] == 0)
        later = run["departure"] > self.undisturbed.calls["departure"]
        held: Flags = due & later & (run["departure"] >= blockage.end)
        # With no train at its edge there is no queue, and something else has made them late.
        return held & bool((run["arrival"][held] < blockage.end).any())

    def _calls(self, calls: pd.DataFrame, held: Flags) -> pd.DataFrame:
        run, usual = self.disturbed.calls, self.undisturbed.calls
        later = np.stack([run[time] - usual[time] for time in ("arrival", "departure")])
        compared = (run["cancelled"] == 0) & (usual["cancelled"] == 0)
        delay = later.max(axis=0) * compared
        cancelled = run["cancelled"] > usual["cancelled"]
        return calls.assign(
            incident_delay=delay,
            held=held,
            late=delay > NOTICEABLE_SECONDS,
            cancelled=cancelled,
            differs=cancelled | (compared & (np.abs(later).max(axis=0) > NOTICEABLE_SECONDS)),
        )

    def _people(self) -> pd.DataFrame:
        """The same seed draws the same people in the same order."""
        (served, end), (usually_served, usual_end) = map(_ends, (self.disturbed, self.undisturbed))
        columns = {
            "pair": self.undisturbed.passengers["pair"],
            "first_call": self.undisturbed.journeys["first_call"],
            "usually_served": usually_served,
            "stranded": usually_served & ~served,
            "lost_seconds": pd.arrays.IntegerArray(end - usual_end, ~(served & usually_served)),
        }
        return pd.DataFrame(columns)

    def _recovery(self, calls: pd.DataFrame, blocked: list[Flags]) -> dict[str, Any]:
        trains, given = self.inputs.trains, self.operation.settings.blockages
        due, hold = trains.departure[trains.hold > 0], trains.hold[trains.hold > 0]
        # A blockage that holds no train must not pass for the incident's end.
        holding = [own for own, held in zip(given, blocked, strict=True) if held.any()]
        spans = [(own.start, own.end) for own in (holding if holding or len(due) else given)]
        spans += zip(due.tolist(), (due + hold).tolist(), strict=True)
        start, end = min(own[0] for own in spans), max(own[1] for own in spans)
        affected = calls[calls["differs"]]
        last = affected.groupby("route_id")["departure"].max()
        closes = calls.groupby("route_id")["departure"].max()[last.index]
        return {
            "incident_start": format_clock(start),
            "incident_end": format_clock(end),
            "incident_recovery_minutes": _longest_recovery(spans, affected["departure"].to_numpy())
            / 60,
            "incident_recovered": bool((last < closes).all()),
        }


def _longest_recovery(spans: list[tuple[int, int]], affected: Longs) -> int:
    """From each time when no incident is in force to the last affected call before the next."""
    starts, ends = np.array(sorted(spans), dtype=np.int64).T
    over, following = np.maximum.accumulate(ends), np.append(starts[1:], np.iinfo(np.int64).max)
    pauses = zip(over.tolist(), following.tolist(), strict=True)
    return max(int(affected[affected < until].max(initial=end) - end) for end, until in pauses)


def _ends(outcome: Outcome) -> tuple[Flags, Longs]:
    """Who is served, and when they arrive."""
    arrival = outcome.calls["arrival"].astype(np.int64)
    return outcome.journeys["fate"] == SERVED, arrival[outcome.journeys["last_call"]]


def _idle(blockage: Blockage) -> Notice:
    first, second = map(quote, blockage.between)
    way = f"from {first} to {second}" if blockage.one_way else f"between {first} and {second}"
    message = (
        f"The blockage {way} holds no train from {format_clock(blockage.start)} to "
        f"{format_clock(blockage.end)}. Check its stations and times; past midnight, write 24:30."
    )
    return Notice("unmatched", "blockages", message)
