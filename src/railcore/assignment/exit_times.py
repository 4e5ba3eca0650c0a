"""Demand stamped at the exit gate, moved back to when its passengers set out."""

from dataclasses import replace

import numpy as np
import pandas as pd

from railcore.assignment import kernel
from railcore.assignment.network import Windows, build_network
from railcore.assignment.queues import Queues
from railcore.assignment.settings import RoutingSettings
from railcore.assignment.tables import route_measures
from railcore.assignment.travellers import enter
from railcore.model.columns import Floats, Ints, Longs, expand
from railcore.model.demand import Demand, Rows
from railcore.model.timetable import Timetable, station_finder

_HOUR = 3600


def timed_at_entry(demand: Demand, timetable: Timetable, settings: RoutingSettings) -> Demand:
    """Moves each window earlier by its pair's uncrowded journey time, waiting included."""
    if demand.timed_at == "entry":
        return demand
    rows, count = demand.rows, len(timetable.stations)
    station = station_finder(timetable).find_all(demand.places.label).astype(np.int64)
    origin, destination = station[rows.origin], station[rows.destination]
    routable = (origin >= 0) & (destination >= 0) & (origin != destination)
    pairs, pair = np.unique((destination * count + origin)[routable], return_inverse=True)
    shift = np.zeros(len(rows), dtype=np.int32)
    shift[routable] = _journey_seconds(timetable, pairs % count, pairs // count, settings)[pair]
    rows = replace(rows, start=rows.start - shift, end=rows.end - shift)
    return replace(demand, rows=rows, timed_at="entry")


def _journey_seconds(
    timetable: Timetable, origin: Longs, destination: Longs, settings: RoutingSettings
) -> Floats:
    """The median over the hours of service, so that gaps at night do not count; 0 with no route."""
    uncrowded = settings.uncrowded()
    network = build_network(timetable, np.ones(len(timetable.routes)), Windows.empty(), uncrowded)
    pair, start, end = _hours_of_service(network.entrances, origin)
    probes = Rows(
        origin[pair].astype(np.int32),
        destination[pair].astype(np.int32),
        start,
        end,
        np.ones(len(pair)),
    )
    entering = enter(network, probes, np.arange(len(pair), dtype=np.int32))
    solution = kernel.solve(network, entering.entries, uncrowded, measures=route_measures(network))
    served = entering.served > 0
    seconds = (solution.measures[:, 0] + entering.first_wait_seconds)[served] / entering.served[
        served
    ]
    medians = pd.Series(seconds).groupby(pair[served]).median()
    return np.asarray(medians.reindex(range(len(origin)), fill_value=0).round(), np.float64)


def _hours_of_service(entrances: Queues, origin: Longs) -> tuple[Longs, Ints, Ints]:
    """Each origin's time from first to last departure, cut into hours."""
    first, last = entrances.first[origin], entrances.first[origin + 1]
    times = np.append(entrances.time, 0)
    opens, closes = times[first], times[last - 1]
    hours = np.where(last > first, np.maximum(-((opens - closes) // _HOUR), 1), 0)
    pair, hour = expand(np.zeros_like(hours), hours)
    start = opens[pair] + hour * _HOUR
    return pair, start.astype(np.int32), np.minimum(start + _HOUR, closes[pair]).astype(np.int32)
