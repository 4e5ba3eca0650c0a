"""Timetables whose stations each have one stop."""

import datetime
from collections.abc import Iterable, Mapping

import numpy as np

from railcore.model.columns import Indices
from railcore.model.timetable import Calls, Routes, Stations, Stops, Timetable, Trips

# Route, direction, stations, arrivals and departures.
Train = tuple[int, int, Indices, Indices, Indices]


def railway(
    date: datetime.date,
    timezone: str,
    stations: Stations,
    routes: Mapping[str, str],
    trains: Iterable[Train],
    route_type: int = 1,
) -> Timetable:
    ids, trips, parts = list(routes), [], []
    in_order = sorted(trains, key=lambda train: (*train[:2], train[4][0]))
    for trip, (route, direction, places, arrival, departure) in enumerate(in_order):
        trips.append(
            (f"{ids[route]}-{trip + 1:04d}", route, direction, stations.name[places[-1]], "")
        )
        arrival, departure = (
            np.append(departure[0], arrival[1:]),
            np.append(departure[:-1], arrival[-1]),
        )
        parts.append(
            np.broadcast_arrays(trip, places, np.arange(len(places)) + 1, arrival, departure, 1, 1)
        )
    own = np.arange(len(stations), dtype=np.int32)
    return Timetable(
        date=date,
        stations=stations,
        stops=Stops(stations.id, stations.name, stations.latitude, stations.longitude, own),
        routes=Routes.from_rows((route, name, route_type) for route, name in routes.items()),
        trips=Trips.from_rows(trips),
        calls=Calls(*np.concatenate(parts, axis=1)),
        timezone=timezone,
    )
