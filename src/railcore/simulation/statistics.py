"""Figures for each simulated day, and their spread over days."""

from typing import Any

import numpy as np
import pandas as pd

from railcore.simulation.kernel import Outcome


def run_table(outcome: Outcome) -> pd.DataFrame:
    days = outcome.days
    served = np.maximum(days["served"], 1)
    columns = {
        "run": days["run"] + 1,
        "served": days["served"],
        "unserved": len(outcome.passengers) - days["served"],
        "stranded": days["stranded"],
        "left_behind_passengers": days["left_behind_passengers"],
        "extra_wait_seconds": days["extra_wait_seconds"],
        "max_delay_seconds": days["max_delay_seconds"],
        "mean_delay_seconds": days["call_delay_seconds"]
        / (len(outcome.calls) - days["cancelled_calls"]),
        "mean_passenger_delay_seconds": days["passenger_delay_seconds"] / served,
        "mean_wait_minutes": days["wait_seconds"] / served / 60,
        "mean_journey_minutes": days["journey_seconds"] / served / 60,
        "door_retries": days["door_retries"],
        "replanned": days["replanned"],
        "cancelled_trips": days["cancelled_trips"],
        "spare_trips": days["spare_trips"],
    }
    return pd.DataFrame(columns)


def means(runs: pd.DataFrame) -> dict[str, Any]:
    """Counts of a single day stay whole numbers."""
    columns = {str(name): own.to_numpy() for name, own in runs.items() if name != "run"}
    return {name: (own[0] if len(own) == 1 else own.mean()).item() for name, own in columns.items()}


def statistics_table(runs: pd.DataFrame) -> pd.DataFrame:
    """The interval is Student's, at 95%, for the mean. One day has none."""
    measures = runs.drop(columns="run")
    values = measures.to_numpy(np.float64)
    mean = values.mean(axis=0)
    margin: Any = np.nan
    if len(runs) > 1:
        from scipy.special import stdtrit

        margin = stdtrit(len(runs) - 1, 0.975) * measures.sem().to_numpy()
    columns = {"measure": measures.columns, "mean": mean}
    columns |= {"confidence_low": mean - margin, "confidence_high": mean + margin}
    columns |= dict(
        zip(("p5", "p50", "p95"), np.percentile(values, (5, 50, 95), axis=0), strict=True)
    )
    return pd.DataFrame(columns)
