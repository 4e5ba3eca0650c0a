"""Stations of examples, placed from a few known coordinates."""

from collections.abc import Mapping, Sequence

import numpy as np

from railcore.model.columns import Floats
from railcore.model.timetable import Stations


def stations_along(
    prefix: str, names: Sequence[str], metres: Floats, known: Mapping[int, tuple[float, float]]
) -> Stations:
    """Stations without `known` coordinates lie in a straight line between those with."""
    axes = np.array(list(known.values())).T
    latitude, longitude = (np.interp(metres, metres[list(known)], a).round(5) for a in axes)
    ids = np.array([f"{prefix}{number + 1:02d}" for number in range(len(names))], dtype=object)
    return Stations(ids, np.array(names, dtype=object), latitude, longitude)
