"""One demand and one set of rules, by which several timetables are compared."""

from collections.abc import Mapping
from copy import copy
from typing import Any

from railcore.assignment.assign import assign
from railcore.assignment.exit_times import timed_at_entry
from railcore.assignment.result import AssignmentResult
from railcore.assignment.settings import AssignSettings
from railcore.model.demand import Demand
from railcore.model.rolling_stock import RollingStock
from railcore.model.screening import Period
from railcore.model.timetable import Timetable

JUDGED = (
    "served",
    "unserved",
    "mean_wait_minutes",
    "mean_journey_minutes",
    "mean_cost_minutes",
    "max_load_factor",
)
LOST_PASSENGER_MINUTES = 60


class Judge:
    def __init__(
        self,
        today: Timetable,
        demand: Demand,
        capacity: float | RollingStock | None,
        period: Period,
        options: Mapping[str, Any] | None,
        threads: int | None,
    ) -> None:
        # With departure choice nobody waits, and a timetable with fewer trains would look as good.
        own = {**(options or {}), "departure_choice": False}
        own["threads"] = threads or own.get("threads")
        self.settings = AssignSettings.checked(own, "assign_options")
        # Counts at the exits were made under today's timetable, whichever is judged.
        self.demand = timed_at_entry(demand, today, self.settings)
        self.capacity, self.period = capacity, period
        self._last: tuple[Timetable, object, AssignmentResult] | None = None

    def __call__(self, timetable: Timetable, stock: RollingStock | None = None) -> AssignmentResult:
        capacity, last = stock or self.capacity, self._last
        if last is None or last[0] is not timetable or last[1] != capacity:
            options = self.settings.model_dump() | self.period.model_dump()
            result = assign(timetable, self.demand, capacity=capacity, **options)
            last = self._last = timetable, capacity, result
        return last[2]

    def during(self, period: Period) -> "Judge":
        other = copy(self)
        other.period, other._last = period, None
        return other


def before_and_after(before: Mapping[str, Any], after: Mapping[str, Any]) -> dict[str, Any]:
    return {**after, **{f"baseline_{key}": value for key, value in before.items()}}


def judged(result: AssignmentResult) -> dict[str, float]:
    return {key: result.summary[key] for key in JUDGED}


def total_cost(result: AssignmentResult, baseline: AssignmentResult) -> float:
    """Passenger-minutes for as many as the baseline serves. Whoever is lost counts with their
    pair's journey there and a penalty, so that losing long journeys cannot look like a gain."""
    served, mean = result.summary["served"], result.summary["mean_cost_minutes"]
    lost, lost_mean = baseline.summary["served"] - served, mean
    before, after = (
        own.journeys.set_index(["origin", "destination"]) for own in (baseline, result)
    )
    fewer = before["passengers"] - after["passengers"].reindex(before.index, fill_value=0)
    if lost > 0 and (fewer := fewer.clip(lower=0)).any():
        lost_mean = (fewer * before["mean_cost_minutes"]).sum() / fewer.sum()
    return float(mean * served + (lost_mean + LOST_PASSENGER_MINUTES) * lost)
