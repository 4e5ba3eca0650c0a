"""Demand from counts."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from railcore.assignment.settings import AssignSettings
from railcore.estimation import tables
from railcore.estimation.estimator import Estimator
from railcore.estimation.result import EstimateResult
from railcore.estimation.settings import EstimateSettings, Totals
from railcore.io.counts.gates import read_gates
from railcore.io.counts.trains import read_counts
from railcore.io.demand.read import read_demand
from railcore.io.files import PathLike
from railcore.model.counts import Gates, TrainCounts
from railcore.model.demand import Demand
from railcore.model.options import with_options
from railcore.model.shared_settings import Period, Solving
from railcore.model.timetable import Timetable
from railcore.operations.corridors import line_table
from railcore.report.result import notice_table, provenance
from railcore.validation.compare import CountSource, Validation
from railcore.validation.settings import ValidationSettings

Source = PathLike | pd.DataFrame
_DEFAULT = EstimateSettings.defaults()
_WORST_BIAS = 0.15


@with_options(EstimateSettings, ValidationSettings, Solving)
def estimate_demand(
    timetable: Timetable,
    gates: Gates | Source | Sequence[Source] | None = None,
    *,
    demand: Demand | Source | None = None,
    counts: CountSource | None = None,
    mean_journey: str | float | None = None,
    totals: Totals = _DEFAULT.totals,
    add_up: str | int | Sequence[str | int] | None = None,
    omx: bool = _DEFAULT.omx,
    assign_options: Mapping[str, Any] | None = None,
    threads: int | None = None,
    progress: bool = False,
) -> EstimateResult:
    """Estimate who travels from where to where, and when, from counts at gates or on trains.

    Any model takes the result's `demand`. Give `gates`, or else both `demand` and `counts`. Files
    and DataFrames are read with the default settings. For other settings, read them first with
    `read_gates`, `read_demand` or `read_counts`. docs/estimation.md has the method and its errors.

    Args:
        timetable: The trains of one service day, from `read_gtfs` or `timetable_from_lines`.
        gates: Entries and exits by station, or boardings and alightings.
        demand: Known demand from which the estimate starts (the prior), such as an old survey.
        counts: Passengers counted on trains, to which the demand is adjusted.
        assign_options: Options of `assign` that say how passengers change trains.
        progress: Show a progress bar.
    """
    settings = EstimateSettings.checked(
        {"mean_journey": mean_journey, "totals": totals, "omx": omx}
    )
    routing = AssignSettings.checked(
        {"threads": threads, **(assign_options or {})}, "assign_options"
    )
    if gates is not None and not isinstance(gates, Gates):
        gates = read_gates(gates, timetable)
    if demand is not None and not isinstance(demand, Demand):
        demand = read_demand(demand, timetable)
    if counts is not None and not isinstance(counts, TrainCounts):
        counts = read_counts(counts, timetable)
    validation = Validation.checked(counts, add_up, timetable, Period())
    estimate = Estimator(timetable, gates, demand, counts, settings, routing, progress).run()

    found, journeys = estimate.demand, estimate.journeys
    summary = {
        "passengers": found.passengers,
        **estimate.figures,
        **provenance("estimate", timetable, found),
        "settings": settings.model_dump(),
    }
    own = {
        "demand": tables.demand_table(found),
        "stations": tables.station_table(estimate),
        "periods": tables.period_table(estimate),
        "durations": tables.duration_table(estimate),
    }
    notices = [*timetable.notices, *found.notices]
    if validation and estimate.counts:
        validation = replace(validation, counts=estimate.counts)
        own["lines"] = line_table(journeys.timetable)
        loads, leaves = journeys.loads(estimate.trips), journeys.timetable.calls.departure
        calls = pd.DataFrame({"load": loads, "departure": leaves})
        notices += validation.add_to(summary, own, journeys.timetable, found, calls)
        summary["warnings"] = _disagreement(summary["count_bias"])
    own["notices"] = notice_table(dict.fromkeys(notices))
    return EstimateResult(summary, own, inputs=(timetable, found))._holding(found)


def _disagreement(bias: float | None) -> list[str]:
    if bias is None or abs(bias) <= _WORST_BIAS:
        return []
    return [
        f"Even when adjusted, the loads differ from the counts on trains by {bias:+.0%}. Check "
        "that all the inputs are of one day, and count the same passengers."
    ]


def estimated(
    timetable: Timetable,
    gates: Gates,
    prior: Demand | None,
    settings: EstimateSettings,
    assign_options: Mapping[str, Any],
) -> Demand:
    """The demand alone, for a model that was given gates."""
    routing = AssignSettings.checked(assign_options)
    return Estimator(timetable, gates, prior, None, settings, routing).run().demand
