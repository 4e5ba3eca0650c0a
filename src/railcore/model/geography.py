"""Distances between places given by latitude and longitude."""

import numpy as np

from railcore.model.columns import Floats, Longs

_EARTH_RADIUS_METRES = 6_371_000.0


def points(latitude: Floats, longitude: Floats) -> Floats:
    """Places in space, in metres. Over a railway's distances the chord is as good as the arc."""
    lat, lon = np.radians(latitude), np.radians(longitude)
    directions = np.column_stack(
        [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
    )
    return np.asarray(directions * _EARTH_RADIUS_METRES)


def metres_between(first: Floats, second: Floats) -> Floats:
    metres: Floats = np.linalg.norm(first - second, axis=1)
    return metres


def pairs_within(places: Floats, metres: float) -> Longs:
    """Each unordered pair of places no further apart than `metres`; unknown places have none."""
    from scipy.spatial import KDTree

    known = np.flatnonzero(np.isfinite(places).all(axis=1))
    pairs: Longs = known[KDTree(places[known]).query_pairs(metres, output_type="ndarray")]
    return pairs
