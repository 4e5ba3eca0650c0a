"""The last and first trains that leave engineers their window at the least loss."""

from collections.abc import Mapping, Sequence
from typing import Any

from railcore.assignment.exit_times import timed_at_entry
from railcore.assignment.settings import AssignSettings
from railcore.model.demand import Demand
from railcore.model.errors import InputError
from railcore.model.options import with_options
from railcore.model.timetable import Timetable
from railcore.night.clearing.outcome import clear_night
from railcore.night.profit import with_feed, without_feed
from railcore.night.result import NightResult
from railcore.night.settings import Curve, NightSettings
from railcore.operations.rules import operations_of
from railcore.operations.settings import with_operations

_DEFAULT = NightSettings.defaults()


@with_options(NightSettings)
def plan_night(
    timetable: Timetable | None = None,
    demand: Demand | None = None,
    *,
    window: str | float | None = None,
    track_window: str | float | None = None,
    between: Sequence[str] | None = None,
    opening_delay: str | int | None = None,
    route: str | None = None,
    direction: int | None = None,
    curve: Curve = _DEFAULT.curve,
    train_cost: float | None = None,
    service_cost: float | None = None,
    value_of_time: float | None = None,
    evening: Mapping[str, Any] | None = None,
    morning: Mapping[str, Any] | None = None,
    min_headway: str | int | None = None,
    max_headway: str | int | None = None,
    tradeoff_points: int = _DEFAULT.tradeoff_points,
    time_limit: str | float | None = None,
    operations: Mapping[str, Any] | None = None,
    assign_options: Mapping[str, Any] | None = None,
) -> NightResult:
    """Fit the late and early trains around a window for maintenance.

    With `track_window`, the trains in the window's way are moved, cut short or cancelled so that
    the fewest passengers are lost. Ctrl-C then returns the best result so far.

    Without `track_window`, the trains that earn the most within `window` are chosen. Give a
    timetable and demand, or `passengers` and `rate` for both `evening` and `morning`. Prices that
    are not given are those fitted to Chengdu line 2, and a notice says so.

    docs/night.md explains both models. Durations are seconds, or text such as `8h`. Raises
    InfeasibleError if a window is too long, or the fleet too small.

    Args:
        timetable: The trains of one service day, from `read_gtfs` or `timetable_from_lines`.
        demand: The passengers, from `read_demand` or `estimate_demand`.
        operations: Track, termini and fleet, with the keys of `[operations]` in a scenario. See
            docs/operations.md.
        assign_options: Options of `assign` that say how passengers change trains.
    """
    given = locals()
    settings, rules = with_operations(NightSettings, given)
    routing = AssignSettings.checked(assign_options or {}, "assign_options")
    settings.require_track_window()
    if timetable is None:
        if demand or route or direction is not None or track_window is not None:
            raise InputError("--demand, --route, --direction and --track-window need --gtfs.")
        return without_feed(settings)
    railway = operations_of(timetable, rules)
    if settings.track_window is not None:
        return clear_night(timetable, demand, railway, settings, routing, rules.fleet)
    counts = demand and timed_at_entry(demand, timetable, routing)
    return with_feed(timetable, counts, railway, settings, routing)
