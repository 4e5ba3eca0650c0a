"""Does a gain survive crowded doors, late trains and missed connections?"""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from railcore.assignment.evaluator import Evaluator
from railcore.assignment.settings import RoutingSettings
from railcore.model.timetable import Timetable
from railcore.simulation.result import SimulationResult
from railcore.simulation.simulate import BREAKDOWN_SECONDS, simulate
from railcore.simulation.statistics import statistics_table

SIMULATED = (
    *("mean_wait_minutes", "mean_journey_minutes", "left_behind_passengers"),
    *("mean_delay_seconds", "max_delay_seconds", "served"),
)


def simulated(
    timetable: Timetable, evaluator: Evaluator, options: Mapping[str, Any]
) -> SimulationResult:
    """With the evaluator's passengers, trains and rules for changing."""
    routing = evaluator.settings.model_dump(include=set(RoutingSettings.model_fields))
    # An incident is a what-if on one timetable, and would tilt the comparison.
    own = {**routing, **options, **dict(evaluator.period), "retime": False}
    own |= {"delays": (), "blockages": ()}
    return simulate(timetable, evaluator.demand, capacity=evaluator.capacity, **own)


def simulation_table(before: SimulationResult, after: SimulationResult) -> pd.DataFrame:
    """Both timetables meet the same passengers on each day, so the interval is of differences."""
    days = min(len(before.runs), len(after.runs))
    old, new = (own.runs[["run", *SIMULATED]].head(days) for own in (before, after))
    difference = statistics_table(new - old)
    columns = {
        "measure": SIMULATED,
        "days": days,
        "mean": statistics_table(new)["mean"],
        "baseline_mean": statistics_table(old)["mean"],
        "difference_low": difference["confidence_low"],
        "difference_high": difference["confidence_high"],
    }
    return pd.DataFrame(columns)


def simulation_warnings(table: pd.DataFrame, gain_expected: bool) -> list[str]:
    figures = table.set_index("measure")
    new, old = figures["mean"], figures["baseline_mean"]
    if old["max_delay_seconds"] > BREAKDOWN_SECONDS:
        return [
            "In the simulation of the baseline trains run over an hour late, so it cannot test "
            "the proposal. Check the capacity."
        ]
    if new["max_delay_seconds"] > BREAKDOWN_SECONDS:
        return ["In the simulation of the proposal trains run over an hour late."]
    if gain_expected and (loss := (new - old)["mean_journey_minutes"]) >= 0.005:
        return [
            f"In simulation the mean journey is {loss:.2f} minutes longer than the baseline's. The "
            "proposal's layovers may be too short to recover from delays. Try a longer "
            "--turnaround, and give the least that a late train needs as turnaround under "
            "[simulate]."
        ]
    return []
