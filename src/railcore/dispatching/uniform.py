"""A line without a feed, where passengers come at a steady rate from time 0."""

import math
from dataclasses import dataclass

import numpy as np

from railcore.dispatching.queues import Queues, send_trains
from railcore.dispatching.settings import DispatchSettings
from railcore.model.columns import Floats
from railcore.model.errors import InputError


@dataclass(frozen=True)
class UniformLine:
    """Seconds after dispatch, and passengers, by station."""

    arrival: Floats
    departure: Floats
    per_second: Floats
    queue: Floats


def uniform_line(settings: DispatchSettings) -> UniformLine:
    needed = ("stations", "trains", "arrival_rate", "ride", "dwell")
    if missing := [name for name in needed if getattr(settings, name) is None]:
        flags = ", ".join("--" + name.replace("_", "-") for name in missing)
        raise InputError(f"Give --gtfs and --demand or, for a line without a feed, {flags}.")
    count = settings.stations or 0

    def each(name: str, size: int) -> Floats:
        value = getattr(settings, name) or 0.0
        if isinstance(value, tuple) and len(value) != size:
            raise InputError(f"{name} has {len(value)} values. Give {size}, or one for all.")
        return np.full(size, value, dtype=np.float64)

    dwell = each("dwell", count)
    departure = np.cumsum(each("ride", count) + dwell)
    rate, queue = each("arrival_rate", count - 1) / 60, each("queue", count - 1)
    if not rate.any():
        raise InputError(
            "No passenger comes after time 0, so no later train fills. Raise --arrival-rate."
        )
    return UniformLine(departure - dwell, departure, rate, queue)


def dispatch_uniform(
    line: UniformLine, capacity: float, settings: DispatchSettings
) -> tuple[Floats, Queues]:
    trains, least, most = settings.trains or 0, settings.min_headway or 0, settings.max_headway
    count = len(line.departure)
    origin, destination = np.nonzero(np.arange(count)[:, np.newaxis] < np.arange(count))
    share, opens = 1 / (count - 1 - origin), -line.departure[origin]
    # The busiest station alone fills a train in this time, so arrivals outlast the trains.
    lasts = (trains + 1) * max(capacity / line.per_second.max(), least) + line.departure[-1]
    queues = Queues(
        count,
        np.concatenate([origin, origin]),
        np.concatenate([destination, destination]),
        np.concatenate([opens, opens]),
        np.concatenate([opens, opens + lasts]),
        np.concatenate([line.queue[origin] * share, line.per_second[origin] * lasts * share]),
    )

    def next_start(starts: list[float], full: float) -> float | None:
        if len(starts) == trains:
            return None
        previous = starts[-1] if starts else opens.min()
        return max(min(full, previous + (most or math.inf)), previous + least * bool(starts))

    return send_trains(queues, capacity, next_start), queues
